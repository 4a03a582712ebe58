// The smoothing operator of order q is rational with one pole, so it needs no projection: 2q − 1 solves with I − tA.
import { abs, div, isReal, mul } from '../../../core/complex.js';
import { UNIT_ROUNDOFF } from '../../../core/numbers.js';
import { combine, normOf, scoped } from '../../../runtime/index.js';
import { type FunctionTask, outsideDomain } from '../task.js';
import { ON_POLE } from './inverse-phi.js';

/** Iterative solves are held to this part of the tolerance, as there are up to 19, and the result is smaller than v. */
const SOLVE_SHARE = 1e-3;

/** W^q Σ cₖ (I − W)ᵏ v with W = (I − tA)⁻¹, by Horner's rule. For a dissipative A, neither W nor I − W enlarges an error. */
export function smooth(task: FunctionTask, weights: readonly number[]): void {
  const { start, spectrum, resolvents, unit } = task;
  const order = weights.length;
  const goal = Math.max(UNIT_ROUNDOFF, (SOLVE_SHARE * task.rtol) / weights[order - 1]);
  task.functions.forEach((f, index) => {
    scoped((scope) => {
      const [y, x] = [0, 1].map(() => start.sibling(scope, start.isComplex || !isReal(f.factor)));
      const noise = spectrum.roundoff * (1 + abs(f.factor) * spectrum.norm);
      let rounding = 0;
      combine(y, [[weights[order - 1], start]]);
      resolvents.use({ m: 1, a: mul(f.factor, unit) }, 'auto', (resolvent) => {
        for (let k = order - 2; k >= -order; k--) {
          const accuracy = resolvent?.apply(x, y, goal) ?? Number.NaN;
          const size = resolvent ? normOf(x) : Infinity;
          const gain = size === 0 ? 0 : size / normOf(y);
          if (!(noise * gain < ON_POLE)) throw outsideDomain(f, div(1, f.factor), 0);
          rounding = Math.max(1, gain) * rounding + size * (accuracy + noise * gain) + UNIT_ROUNDOFF * normOf(y);
          if (k < 0) combine(y, [[1, x]]);
          else
            combine(y, [
              [1, y],
              [-1, x],
              [weights[k], start],
            ]);
        }
      });
      task.meter.stats.steps++;
      task.deliver(index, y, { truncation: 0, rounding, isBound: false });
    });
  });
}
