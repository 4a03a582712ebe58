// What is known about a task without any product.

import type { WorkShape } from '../../../control/planning/costs.js';
import { GrowthModel } from '../../../control/spectrum/growth.js';
import { isReal } from '../../../core/complex.js';
import { longestTime, raysOf } from '../../../core/rays.js';
import { isHermitian, radiusOf } from '../../../linalg/operators/spectrum.js';
import type { MethodName } from '../options.js';
import { depthOf, type Task } from '../task.js';

export interface Evidence {
  readonly task: Task;
  readonly shape: WorkShape;
  /** About ‖tA‖. */
  readonly reach: number;
  /** The logarithm of the accuracy that is wanted. */
  readonly depth: number;
  readonly rays: number;
  /** Whether the bounds on the spectrum allow little growth. */
  readonly isTame: boolean;
  /** The mean row over the heaviest. Far below 1, it points to a few outlying eigenvalues. */
  readonly lightness: number;
  /** The rounding errors of a polynomial method, ε‖tA‖, over the tolerance. */
  readonly loss: number;
  /** Whether products alone take thousands of steps, or lose digits. */
  readonly isVeryStiff: boolean;
  /** Whether iterative solves may then beat them. Only a stored matrix has residuals more accurate than its products. */
  readonly mayIterate: boolean;
}

/** Below this ‖tA‖ the polynomial methods are cheap and lose no digits. */
export const STIFF = 1e3;
/** No method can vouch for a depth beyond the first, so the dearer ones are not worth taking while the second is in reach. */
const [UNATTAINABLE, GOOD_ENOUGH] = [3e-14, 1e-12].map((error) => -Math.log(error));
/** Past this, a better estimate of the spectrum costs little beside the run that it plans. */
export const VERY_STIFF = 10 * STIFF;

export function gatherEvidence(task: Task): Evidence {
  const { operator, spectrum, times, start } = task;
  const reach = spectrum.norm * longestTime(times);
  const depth = depthOf(task);
  const radius = radiusOf(spectrum.field);
  const isComplex = start.isComplex || (!spectrum.axis && !times.every(isReal));
  const isVeryStiff = reach > VERY_STIFF;
  const isStored = task.resolvents !== undefined && spectrum.discs.length > 0;
  return {
    task,
    isVeryStiff,
    mayIterate: isVeryStiff && isStored && isHermitian(spectrum) && times.every(isReal),
    shape: { size: operator.size, workPerRow: operator.workPerRow, isComplex },
    reach,
    depth,
    rays: raysOf(times).length,
    isTame: GrowthModel.isTame(task),
    lightness: radius < Infinity ? spectrum.meanRowSum / radius || 1 : 1,
    loss: spectrum.roundoff * reach * Math.exp(depth > UNATTAINABLE ? GOOD_ENOUGH : depth),
  };
}

/** What a method is expected to spend. */
export interface Forecast {
  readonly method: MethodName;
  /** Infinite if the method is ruled out. */
  readonly nanoseconds: number;
  readonly products?: number;
  readonly solves?: number;
  readonly factorizations?: number;
  /** How many products iterative solves may take before the first factorization. */
  readonly iterations?: number;
  /** Why it suits the problem, or why it is ruled out. */
  readonly remark: string;
}

export function ruledOut(method: MethodName, remark: string): Forecast {
  return { method, nanoseconds: Infinity, remark };
}
