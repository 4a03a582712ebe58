// The weight of the tail in a rational step. Stiff forcing moves the solution far less than its own norm, which the tail
// has. A basis would then be mostly tail, and its rounding errors large beside the solution.
import { abs, add, div, mul, type Scalar } from '../../../core/complex.js';
import { clamp } from '../../../core/numbers.js';
import { lengthIn } from '../../../engines/krylov/gram-schmidt.js';
import { InnerSolves, type RationalParts } from '../../../engines/krylov/rational.js';
import type { Metric, Pole, Resolvent, Resolvents } from '../../../linalg/operators/resolvents.js';
import { combine, scoped, type Term } from '../../../runtime/index.js';
import { type Task, tailScale } from '../task.js';

/** With an even metric and a looser tolerance than this, the solve that finds the weight is not worth its time. */
const LOG_LOOSE = Math.log(1e-7);
const EVEN = 1e-2;
/** A weight above the first would gain about a digit at most. The second keeps the tail in range. */
const [MOST_WEIGHT, LEAST_WEIGHT] = [1 / 16, 2 ** -40];
/** The weight is rounded to a power of two, so this accuracy is plenty. */
const ROUGHLY = 1e-2;

export function mayNeedWeight({ forcing, tolerance }: Task, metric: Metric | undefined): boolean {
  return forcing.length > 0 && (tolerance.logRelative < LOG_LOOSE || (metric?.least ?? 1) < EVEN);
}

/** The part of the forcing that the resolvent at this pole lets through, as a power of two. */
export function tailWeight(
  task: Task,
  resolvent: Resolvent,
  pole: Pole,
  metric: Metric | undefined,
  isComplex: boolean,
): number {
  return scoped((scope) => {
    const [x, b] = [1, 2].map(() => task.start.sibling(scope, isComplex).clear());
    b.tail = task.forcing.map(() => 1);
    withForcing(task, resolvent, pole).apply(x, b, ROUGHLY);
    x.tail = [];
    const passed = (lengthIn(metric?.operator, x) * abs(pole.m) ** 2) / abs(pole.a);
    return passed < MOST_WEIGHT && passed > 0 ? clamp(2 ** Math.round(Math.log2(passed)), LEAST_WEIGHT, 1) : 1;
  });
}

/** The same problem, for a tail that is `weight` times as large. */
export function withTailWeight(task: Task, weight: number): Task {
  return { ...task, forcing: task.forcing.map((term) => term && { ...term, norm: weight * term.norm }) };
}

/** (m − aL)⁻¹ for the augmented operator L of a task, in the task's units. The tail is solved first, and forces the head. */
export function withForcing({ forcing }: Pick<Task, 'forcing'>, resolvent: Resolvent, { m, a }: Pole): Resolvent {
  const scale = tailScale(forcing);
  const apply: Resolvent['apply'] = (x, b, goal) => {
    const tail: Scalar[] = [];
    for (let k = 0; k < forcing.length; k++) tail[k] = div(add(b.tail[k] ?? 0, mul(a, tail[k - 1] ?? 0)), m);
    const terms = forcing.flatMap((term, k): Term[] =>
      term ? [[mul(mul(a, tail[k]), term.weight / scale), term.vector]] : [],
    );
    const error = scoped((scope) =>
      resolvent.apply(x, terms.length > 0 ? combine(x.sibling(scope), [[1, b], ...terms]) : b, goal),
    );
    x.tail = tail;
    return error;
  };
  return { isDefinite: resolvent.isDefinite, apply };
}

/** The solves with the augmented operator of a task. */
export function forcedSolves(task: Task, parts: Omit<RationalParts, 'system' | 'adapt'>): InnerSolves {
  const system = { ...task, resolvents: task.resolvents as Resolvents };
  return new InnerSolves({ ...parts, system, adapt: (resolvent, pole) => withForcing(task, resolvent, pole) });
}
