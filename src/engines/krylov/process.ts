// The one Krylov process: A Vₘ = Vₘ Hₘ + h vₘ₊₁ eₘᵀ, grown a column at a time. It knows nothing of the function that
// will be applied. The relation holds to rounding however little is orthogonalized, and the error bounds need no more.
import { add, div, isReal, mul, type Scalar } from '../../core/complex.js';
import { LimitError } from '../../core/errors.js';
import { MOST_EXPONENT } from '../../core/numbers.js';
import type { Hessenberg } from '../../linalg/dense/matrix.js';
import type { LinearOperator } from '../../linalg/operators/operator.js';
import { type Axis, alongAxis } from '../../linalg/operators/spectrum.js';
import { addMultiple, combine, dotsOf, normOf, type Scope, type Term, type Vector } from '../../runtime/index.js';
import { componentsOf, lengthIn, type OrthogonalBasis, orthogonalize, sweep } from './gram-schmidt.js';

/** What each new vector is made orthogonal to, in the inner product yᴴBx if there is a `metric` B. */
export type Orthogonalization =
  /** The last two, by the three-term recurrence of an operator on this axis. */
  | { readonly kind: 'lanczos'; readonly axis: Axis }
  /** The last `window`. */
  | { readonly kind: 'incomplete'; readonly window: number; readonly metric?: LinearOperator | undefined }
  /** All of them, to working precision. */
  | { readonly kind: 'arnoldi'; readonly metric?: LinearOperator | undefined };

/** Basis vectors are not normalized, which would take a pass, unless their norms leave [1/this, this]. */
const NORM_RANGE = 2 ** 40;

/** What a projection needs to know of a process. */
export interface Decomposition {
  readonly orthogonalization: Orthogonalization;
  readonly hessenberg: Hessenberg;
  readonly subdiagonal: readonly number[];
}

export class KrylovProcess implements Decomposition {
  /** The norm of the start vector. */
  readonly startNorm: number;
  /** h₂₁, h₃₂, …; the last is the h of the relation. */
  readonly subdiagonal: number[] = [];
  /** Column j of H from its diagonal entry upwards, as far as it is not zero. */
  private readonly columns: Scalar[][] = [];
  /** vⱼ is vectors[j] / norms[j]. */
  private readonly vectors: Vector[];
  private readonly norms: number[];
  private readonly metric: LinearOperator | undefined;

  /**
   * The start vector is not zero, is complex if the operator is, and stays unchanged. A process that looks back two
   * vectors and does not keep its basis needs three vectors in all, and overwrites the start vector.
   */
  constructor(
    protected readonly scope: Scope,
    private readonly operator: LinearOperator,
    start: Vector,
    readonly orthogonalization: Orthogonalization,
    private readonly keepsBasis = true,
  ) {
    this.metric = orthogonalization.kind === 'lanczos' ? undefined : orthogonalization.metric;
    this.startNorm = lengthIn(this.metric, start);
    this.vectors = [start];
    this.norms = [this.startNorm];
  }

  get dimension(): number {
    return this.columns.length;
  }

  /** Whether A maps the space into itself, so that the projection is exact and the process has ended. */
  get isInvariant(): boolean {
    return this.subdiagonal.at(-1) === 0;
  }

  /** Hₘ as it is now. */
  get hessenberg(): Hessenberg {
    const { columns, subdiagonal } = this;
    return {
      size: columns.length,
      bandwidth: columns[columns.length - 1].length - 1,
      isComplex: this.vectors[0].isComplex,
      entry: (row, column) => (row === column + 1 ? subdiagonal[column] : (columns[column][column - row] ?? 0)),
    };
  }

  /**
   * Before the first step of Arnoldi, puts orthonormal vectors ahead of the start vector, which is orthogonal to them.
   * Their columns of H are for the caller to know: this is a thick restart.
   */
  prepend(basis: readonly Vector[]): void {
    this.vectors.unshift(...basis);
    this.norms.unshift(...basis.map(() => 1));
    this.columns.push(...basis.map(() => []));
    this.subdiagonal.push(...basis.map(() => Number.NaN));
  }

  expand(): void {
    const j = this.dimension;
    const { orthogonalization: rule, vectors } = this;
    const w = this.keepsBasis || j < 2 ? vectors[j].sibling(this.scope) : vectors[j - 2];
    const column: Scalar[] = [];
    let h = rule.kind === 'lanczos' ? this.recur(w, column, rule.axis) : this.orthogonalize(w, column, rule);
    if (!Number.isFinite(h)) throw new LimitError('OVERFLOW', 'a product with tA overflows; rescale A or t');
    // What is left of a vector that is orthogonal to a whole basis is rounding.
    if (h < 2 ** -MOST_EXPONENT || (rule.kind === 'arnoldi' && j + 1 === w.length + w.tail.length)) h = 0;
    const isInRange = h === 0 || (h < NORM_RANGE && h > 1 / NORM_RANGE);
    vectors.push(isInRange ? w : combine(w, [[1 / h, w]]));
    this.norms.push(isInRange ? h : 1);
    this.columns.push(column);
    this.subdiagonal.push(h);
  }

  /** Expands to this dimension, or until the space is invariant. */
  growTo(dimension: number): void {
    while (this.dimension < dimension && !this.isInvariant) this.expand();
  }

  /** Gives the stored vₘ₊₁ the norm 1, so that it can outlive the process. */
  normalizeNext(): void {
    const [factor, v] = this.next;
    combine(v, [[factor, v]]);
    this.norms[this.dimension] = 1;
  }

  /** vₘ₊₁, the direction of every residual. */
  get next(): Term {
    return this.vector(this.dimension);
  }

  /** vⱼ₊₁ */
  vector(j: number): Term {
    return [1 / this.norms[j], this.vectors[j]];
  }

  /** The terms of Σ cⱼ vⱼ. */
  terms(coefficients: readonly Scalar[]): Term[] {
    return coefficients.map((c, j) => [div(c, this.norms[j]), this.vectors[j]]);
  }

  /** Vₘ */
  get basis(): OrthogonalBasis {
    return { vectors: this.vectors.slice(0, this.dimension), norms: this.norms, metric: this.metric };
  }

  /** The inner products of the basis with w. */
  components(w: Vector): Scalar[] {
    return componentsOf(this.basis, w);
  }

  /** One step of Lanczos: w = A vⱼ ∓ hⱼ₋₁ vⱼ₋₁ − α vⱼ, with the lower sign if A is skew. Returns ‖w‖. */
  private recur(w: Vector, column: Scalar[], axis: Axis): number {
    const j = this.dimension;
    const v = this.vectors[j];
    const above = j > 0 ? (axis.direction === 1 ? 1 : -1) * this.subdiagonal[j - 1] : 0;
    const terms: Term[] = j > 0 ? [[-above / this.norms[j - 1], this.vectors[j - 1]]] : [];
    if (axis.origin !== 0) terms.push([div(axis.origin, -this.norms[j]), v]);
    let pass = this.operator.apply(w, 1 / this.norms[j], v, terms);
    let alpha: Scalar = 0;
    // vᵀAv vanishes when A is real and skew.
    if (v.isComplex || isReal(axis.direction)) {
      alpha = mul(axis.direction, alongAxis(axis, dotsOf([v], w, pass)[0]) / this.norms[j]);
      pass = addMultiple(w, div(alpha, -this.norms[j]), v);
    }
    column.push(add(axis.origin, alpha));
    if (j > 0) column.push(above);
    return normOf(w, pass);
  }

  /**
   * One step of blocked classical Gram–Schmidt. Returns ‖w‖. Arnoldi first removes the last two vectors, which hold
   * most of A vⱼ; one sweep through the whole basis is then usually enough.
   */
  private orthogonalize(w: Vector, column: Scalar[], rule: Exclude<Orthogonalization, { kind: 'lanczos' }>): number {
    const j = this.dimension;
    const product = this.operator.apply(w, 1 / this.norms[j], this.vectors[j]);
    const first = sweep(this.latest(rule.kind === 'incomplete' ? rule.window : 2), w, product);
    const { components, length } =
      rule.kind === 'incomplete'
        ? { components: first.components, length: lengthIn(this.metric, w, first.removal) }
        : orthogonalize({ ...this.latest(j + 1), removed: first.components }, w, first.removal);
    column.push(...components);
    return length;
  }

  /** The last `count` vectors, the newest first. */
  private latest(count: number): OrthogonalBasis {
    const { vectors, norms, metric } = this;
    return { vectors: vectors.slice(-count).reverse(), norms: norms.slice(-count).reverse(), metric };
  }
}

/** Augmenting breaks the symmetry; the same short recurrence then needs its coefficients measured. */
export function ruleFor(rule: Orthogonalization, start: Vector): Orthogonalization {
  return rule.kind === 'lanczos' && start.tail.length > 0 ? { kind: 'incomplete', window: 2 } : rule;
}
