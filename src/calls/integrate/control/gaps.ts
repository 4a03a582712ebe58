// Right sides that jump in time where a scheme has no node to notice it.

import { combine, combineTwo, normOf } from '../../../runtime/index.js';
import type { StepGap } from '../schemes/nodes.js';
import type { StepContext } from '../schemes/stepper.js';

/** A fourth difference below this part of the whole change is that of a smooth function. */
const SMOOTH = 1e-3;

/** The error, in units of the tolerance, that a jump or a kink of g(·, y) in a gap would cause. */
export function errorInGap(context: StepContext, t: number, y: string, h: number, [from, to]: StepGap): number {
  const [difference, sample] = [context.vector('fourth difference'), context.vector('sample')];
  const remainderAt = (k: number, out = sample) =>
    context.equation.remainder(t + (from + ((to - from) * k) / 4) * h, context.vector(y), out);
  const add = (weight: number) => combineTwo(difference, 1, difference, weight, sample);
  remainderAt(0, difference);
  remainderAt(4);
  const change = normOf(add(-1));
  if (change === 0) return 0;
  add(2);
  for (const [k, weight] of [-4, 6, -4].entries()) {
    remainderAt(k + 1);
    add(weight);
  }
  if (normOf(difference) < SMOOTH * change) return 0;
  return context.norm.of(combine(difference, [[(to - from) * h, difference]]));
}
