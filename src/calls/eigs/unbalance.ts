// From the eigenpairs of a balanced matrix to those of A. The eigenvalues stay, with their errors.
import { abs, add, type Scalar } from '../../core/complex.js';
import type { Parts } from '../../core/read.js';
import type { Resolvents } from '../../linalg/operators/resolvents.js';
import { combine, normOf, scoped, Vector } from '../../runtime/index.js';
import { type Eigenpair, measure } from './accuracy.js';
import { normalized } from './pairs.js';
import { type Eigenproblem, leastUnit } from './problem.js';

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

/**
 * The vector is Dx. But D magnifies the errors of x where that is small (Watkins 2006), and x knows nothing of entries
 * that were left out. If the residual shows either, inverse iteration with A finds the vector.
 */
export function unbalance(
  problem: Eigenproblem,
  pairs: readonly Eigenpair[],
  exponents: Float64Array,
  resolvents: Resolvents,
): Eigenpair[] {
  return pairs.map(({ value, vector, error, excess, sensitivity }, j) =>
    scoped((scope) => {
      const [x, b] = [1, 2].map(() => new Vector(scope, exponents.length, true));
      const judge = (): Eigenpair => {
        const pair = measure(problem, { ...sensitivity, value, condition: 1 }, normalized(scope, problem, x));
        return { ...pair, error, sensitivity, excess: { residual: pair.excess.residual, error: excess.error } };
      };
      x.write(rescale(vector instanceof Float64Array ? { re: vector } : vector, exponents, 1));
      let best = judge();
      for (const offset of OFFSETS) {
        if (best.excess.residual <= 1 || !resolvents.costs()) break;
        const pole: Scalar = add(value, offset * problem.roundoff * (abs(value) + leastUnit(problem)));
        resolvents.use({ m: pole, a: 1 }, 'auto', (resolvent) => {
          x.randomize(j + 1);
          if (typeof value === 'number' && !problem.L.isComplex) x.view().im?.fill(0);
          for (let step = 0; resolvent && step < STEPS && !(best.excess.residual <= 1); step++) {
            resolvent.apply(x, combine(b, [[problem.roundoff * (abs(value) + leastUnit(problem)), x]]), Infinity);
            if (!(normOf(x) > 0 && normOf(x) < Infinity)) return;
            combine(x, [[1 / normOf(x), x]]);
            const pair = judge();
            if (!(pair.excess.residual >= best.excess.residual)) best = pair;
          }
        });
      }
      return best;
    }),
  );
}
