// From the eigenpairs of a balanced matrix to those of A. The eigenvalues stay, with their errors.
import { partsOf } from '../../control/accuracy/answer.js';
import { abs, add, isReal } from '../../core/complex.js';
import type { Parts } from '../../core/read.js';
import type { Resolvents } from '../../linalg/operators/resolvents.js';
import { combine, normOf, scoped, Vector } from '../../runtime/index.js';
import { type Eigenpair, measure } from './accuracy.js';
import type { Balanced } from './balance.js';
import type { Sensitivity } from './basis.js';
import { normalized } from './pairs.js';
import { type Eigenproblem, leastUnit } from './problem.js';
import { refine } from './refine.js';

/** The pole lies so many roundings beside the eigenvalue, so that the factors exist. The second is for bad luck. */
const OFFSETS = [4, -64];
/** Steps of inverse iteration. For an ill-conditioned eigenvalue the first has the least residual. */
const STEPS = 3;

/** diag(2^(sign·exponents))·x, scaled to a largest entry near 1. */
export function rescale({ re, im }: Parts, exponents: Float64Array, sign: number): Parts {
  const sizes = exponents.map((u, i) => sign * u + Math.log2(Math.hypot(re[i], im?.[i] ?? 0)));
  const top = Math.round(sizes.reduce((a, b) => Math.max(a, b)));
  const scale = (part: Parts['re']): Float64Array =>
    exponents.map((u, i) => part[i] && part[i] * 2 ** ((sign * u - top) / 2) * 2 ** ((sign * u - top) / 2));
  return { re: scale(re), im: im && scale(im) };
}

/** The vector is Dx. But D magnifies the errors of x where that is small (Watkins 2006), and x knows nothing of entries that were left out. */
export function unbalance(
  problem: Eigenproblem,
  resolvents: Resolvents,
  { exponents, isRounded }: Balanced,
  pair: Eigenpair,
  seed: number,
): Eigenpair {
  const { value, vector } = pair;
  // The entries have two roundings more: of the square roots, and of their product.
  const error = pair.error + (isRounded ? 2 * pair.byEntries : 0);
  return scoped((scope) => {
    const x = new Vector(scope, exponents.length, true).write(rescale(partsOf(vector), exponents, 1));
    return refine(problem, resolvents, pairFrom(problem, resolvents, x, { ...pair.sensitivity, value }, error, seed));
  });
}

/** For a value of known error, and a guess x at its vector. If the residual is large, inverse iteration overwrites x. */
export function pairFrom(
  problem: Eigenproblem,
  resolvents: Resolvents,
  x: Vector,
  sensitivity: Sensitivity,
  error: number,
  seed: number,
): Eigenpair {
  const { value } = sensitivity;
  const judge = (): Eigenpair => scoped((scope) => measure(problem, sensitivity, normalized(scope, problem, x), error));
  let best = judge();
  // It would not keep the vectors of a Hermitian problem orthogonal.
  for (const roundings of problem.isHermitian ? [] : OFFSETS) {
    if (best.excess.residual <= 1 || !resolvents.costs()) break;
    const offset = roundings * problem.roundoff * (abs(value) + leastUnit(problem));
    resolvents.use({ m: add(value, offset), a: 1 }, 'auto', (resolvent) => {
      x.randomize(seed);
      if (isReal(value) && !problem.L.isComplex) x.view().im?.fill(0);
      for (let step = 0; resolvent && step < STEPS && !(best.excess.residual <= 1); step++) {
        scoped((scope) => resolvent.apply(x, combine(x.sibling(scope), [[offset / normOf(x), x]]), Infinity));
        if (!(normOf(x) > 0 && normOf(x) < Infinity)) return;
        const next = judge();
        if (!(next.excess.residual >= best.excess.residual)) best = next;
      }
    });
  }
  return best;
}
