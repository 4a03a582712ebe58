// `method: 'partial-fractions'`: the inverse of φ₁ by its own rational family, and the smoothing operators.

import { abs, isReal } from '../../../core/complex.js';
import { Interruption } from '../../../core/meter.js';
import { shiftFor } from '../../../engines/krylov/rational.js';
import { normOf, scoped } from '../../../runtime/index.js';
import { NAMED } from '../catalogue.js';
import { type FunctionTask, unsuitable } from '../task.js';
import { inversePhi, polesFor } from './inverse-phi.js';
import { smooth } from './smoothing.js';

/** Terms that fall by a quarter reach rounding in half as many. */
const MOST_TERMS = 60;
/** Each pole costs a factorization, and no other method is as slow as this many. */
export const MOST_POLES = 4096;

/** The pairs of poles for all times together, or Infinity if the function is another. */
export function polesNeeded({ functions, spectrum }: FunctionTask): number {
  if (functions[0].f !== NAMED.invphi1) return Infinity;
  return functions.reduce((sum, { factor }) => sum + polesFor(abs(factor) * spectrum.norm), 0);
}

/**
 * ψ(z) = −z + ψ(−z), and the second term decays like z·eᶻ. So where tA is stiff and decays, one pole serves as it does for
 * exp. Undefined if tA does not, or cannot be factorized.
 */
export function poleForDecay({ functions, survey, resolvents, unit, rtol }: FunctionTask): number | undefined {
  const { side } = survey.gap;
  const lengths = functions.map(({ factor }) => (typeof factor === 'number' ? -side * factor * unit : 0));
  if (!lengths.every((length) => length > 0) || !resolvents.costs()) return undefined;
  return (-side * shiftFor(Math.log(rtol))) / Math.sqrt(Math.min(...lengths)) / Math.sqrt(Math.max(...lengths));
}

export function partialFractions(task: FunctionTask): void {
  const { f } = task.functions[0];
  if (f.smoothingWeights) smooth(task, f.smoothingWeights);
  else if (f === NAMED.invphi1) invertPhi(task);
  else throw unsuitable('partial-fractions', "f = 'invphi1' or a smoothing operator");
}

function invertPhi(task: FunctionTask): void {
  task.functions.forEach(({ factor: time }, index) => {
    const least = polesFor(abs(time) * task.spectrum.norm);
    if (least > MOST_POLES) throw unsuitable('partial-fractions', `‖tA‖ below ${Math.round(Math.PI * MOST_POLES)}`);
    scoped((scope) => {
      const v = task.start.copy(scope, task.start.isComplex || !isReal(time));
      const y = v.sibling(scope);
      const tolerance = Math.min(1e-3, Math.max(task.rtol, Number.EPSILON / 4));
      // An estimated norm may be too small, and the series then shows it.
      for (let poles = least; poles <= 2 * MOST_POLES; poles = 2 * poles + 1) {
        const { truncation, rounding } = inversePhi({ ...task, time }, { poles, terms: MOST_TERMS, tolerance }, y, v);
        if (!(truncation <= rounding || truncation <= tolerance * normOf(y))) continue;
        task.meter.stats.steps++;
        task.deliver(index, y, { truncation, rounding, isBound: false });
        return;
      }
      const cause = 'the series of the inverse of φ₁ does not converge';
      throw new Interruption('STAGNATION', `${cause}; give the operator bounds`);
    });
  });
}
