// Inner products yᴴMx in the metric of a Hermitian positive definite M, or yᴴx without one, and classical Gram–Schmidt
// in them. Each function first finishes the `pass` that it is given, in the same trip through memory where it can.
import { add, div, norm, real, type Scalar } from '../../core/complex.js';
import type { LinearOperator } from '../../linalg/operators/operator.js';
import { dotsOf, normOf, Pass, scoped, type Term, type Vector, withTail } from '../../runtime/index.js';

/** Vectors that are orthogonal in the metric. */
export interface OrthogonalBasis {
  readonly vectors: readonly Vector[];
  /** Their lengths, if these are not 1. */
  readonly norms?: readonly number[];
  readonly metric?: LinearOperator | undefined;
  /** The components that have been removed from w before. */
  readonly removed?: Scalar[];
}

/** A sweep that leaves this much of a vector leaves it orthogonal to working precision ("twice is enough"). */
const REPEAT_BELOW = Math.SQRT1_2;
/** A vector that shrinks in so many sweeps lies in the span of the basis, to far below rounding. */
const MOST_SWEEPS = 3;

/** The vⱼᴴMw. The metric leaves tails as they are. */
export function innerProducts(
  metric: LinearOperator | undefined,
  vectors: readonly Vector[],
  w: Vector,
  pass = new Pass(),
): Scalar[] {
  if (metric || vectors.length === 0) pass.run();
  if (vectors.length === 0) return [];
  if (!metric) return dotsOf(vectors, w, pass);
  return scoped((scope) => {
    const image = w.sibling(scope);
    const product = metric.apply(image, 1, w);
    image.tail = w.tail;
    return dotsOf(vectors, image, product);
  });
}

/** √(wᴴMw), with the tail. */
export function lengthIn(metric: LinearOperator | undefined, w: Vector, pass = new Pass()): number {
  if (!metric) return withTail(normOf(w, pass), w);
  return Math.sqrt(Math.max(0, real(innerProducts(metric, [w], w, pass)[0])));
}

/** The components of w along the normalized vectors of the basis. */
export function componentsOf({ vectors, norms, metric }: OrthogonalBasis, w: Vector, pass?: Pass): Scalar[] {
  return innerProducts(metric, vectors, w, pass).map((product, j) => div(product, norms?.[j] ?? 1));
}

/** One sweep: measures the components of w, and begins the pass that removes them. */
export function sweep(basis: OrthogonalBasis, w: Vector, pass?: Pass): { components: Scalar[]; removal: Pass } {
  const components = componentsOf(basis, w, pass);
  const terms = components.map((c, j): Term => [div(c, -(basis.norms?.[j] ?? 1)), basis.vectors[j]]);
  return { components, removal: new Pass().combine(w, [[1, w], ...terms]) };
}

/**
 * Sweeps until one leaves at least the part `repeatBelow` of w. Returns the components that were removed in all, and
 * the length of the rest, which is 0 if w lies in the span.
 */
export function orthogonalize(
  basis: OrthogonalBasis,
  w: Vector,
  pass?: Pass,
  repeatBelow = REPEAT_BELOW,
): { components: Scalar[]; length: number } {
  let total = basis.removed ?? [];
  for (let count = 0; count < MOST_SWEEPS; count++) {
    const { components, removal } = sweep(basis, w, count === 0 ? pass : undefined);
    const length = lengthIn(basis.metric, w, removal);
    total = components.map((c, j) => add(total[j] ?? 0, c));
    if (length >= repeatBelow * Math.hypot(length, norm(components))) return { components: total, length };
  }
  return { components: total, length: 0 };
}
