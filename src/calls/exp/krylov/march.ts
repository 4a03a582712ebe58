// Krylov substeps along a ray: each builds a basis from the state that the last one left.

import { KrylovProcess, type Orthogonalization, ruleFor } from '../../../engines/krylov/process.js';
import type { Scope, Vector } from '../../../runtime/index.js';
import { followRay } from '../stepping/march.js';
import { augmented, isSingleTerm, type Task } from '../task.js';
import { type March, Substep, type SubstepBasis } from './substep.js';

export function firstBasis(scope: Scope, task: Task, rule: Orthogonalization): SubstepBasis {
  const last = task.forcing.at(-1);
  if (!last || !isSingleTerm(task)) return basisAt(scope, task, rule, task.start, 0);
  const process = new KrylovProcess(scope, task.operator, last.vector, rule);
  return { process, order: task.forcing.length, logScale: Math.log(last.weight) };
}

function basisAt(scope: Scope, task: Task, rule: Orthogonalization, vector: Vector, logScale: number): SubstepBasis {
  return { process: new KrylovProcess(scope, augmented(task), vector, ruleFor(rule, vector)), order: 0, logScale };
}

/** `shared` is the first basis, if other rays use it too. */
export function marchByBases(march: March, shared: SubstepBasis | undefined): void {
  const { task, ray, rule } = march;
  followRay(task, ray, 'raise maxDimension or maxProducts, or shorten t', (leg, scope) => {
    const { from, distance, position, remaining, lastStep } = leg;
    const basis = from
      ? basisAt(scope, task, rule, from.vector, from.logScale)
      : (shared ?? firstBasis(scope, task, rule));
    const likelyEnd = Math.min(1, (position + (lastStep ?? remaining / 2)) / distance);
    task.meter.expect(position / distance, likelyEnd, march.maxDimension(basis.process.orthogonalization));
    const substep = new Substep(march, basis, leg);
    const taken = substep.take();
    let out: Vector | undefined;
    for (let k = 0; leg.stop(k) <= taken.step; k++) {
      out ??= leg.out.sibling(scope);
      leg.deliver(substep.interpolate(out, leg.stop(k)), taken.logConstant);
    }
    return taken;
  });
}
