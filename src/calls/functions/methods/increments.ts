// The error of a long Chebyshev series, from the changes of its sum. The bound by the coefficients is reached only by
// a v that lies at the end of the spectrum next to the singularity, and is hundreds of times too large for most others.

import { batchFor } from '../../../engines/series/driver.js';
import type { Interval } from '../../../linalg/operators/spectrum.js';
import { combine, normOf, Pass, type Vector } from '../../../runtime/index.js';
import type { FunctionTask } from '../task.js';
import { canRestart } from './restarted.js';

/** The coefficients fall by `ratio` in `length` degrees. */
interface DegreeSpan {
  readonly length: number;
  readonly ratio: number;
}

/** The coefficients fall by e^−this in a window, which is to a third. */
const WINDOW_DECAY = 1.1;
/** A shorter window does not pay for its vector and its passes. */
const SHORTEST = 16;
/** Covers the coefficients' departure from a geometric sequence. */
const SAFETY = 1.25;

/**
 * Undefined unless f has a density of one sign, so that its coefficients approach a geometric sequence. The length is a
 * whole number of batches, as the series stops between them.
 */
export function windowFor(task: FunctionTask, interval: Interval): DegreeSpan | undefined {
  if (!canRestart(task)) return undefined;
  const [near, far] = interval.map(Math.abs).sort((a, b) => a - b);
  const decay = 2 * Math.atanh(Math.sqrt(near / far));
  const batch = batchFor(task.functions.length);
  const length = batch * Math.ceil(WINDOW_DECAY / decay / batch);
  return length >= SHORTEST ? { length, ratio: Math.exp(-decay * length) } : undefined;
}

/**
 * At an eigenvalue cos θ the change in window j is Δⱼ = Re(a·zʲ), where |z| is the window's ratio q. So what is left
 * is ((2 Re z − q²)Δⱼ − q²Δⱼ₋₁)/|1 − z|², which is largest for z = q. Beyond the interval the changes keep their sign,
 * and fall by q·growth^length at least.
 *
 * Returns the error of a sum at a degree, which is infinite unless the last three calls were a window apart.
 */
export function errorByIncrements(
  sum: Vector,
  earlier: Vector,
  { length, ratio: q }: DegreeSpan,
  growth: number,
): (degree: number) => number {
  const slowest = q * growth ** length;
  let last = { degree: -Infinity, change: Infinity };
  return (degree) => {
    const difference = new Pass().combine(earlier, [
      [-1, earlier],
      [1, sum],
    ]);
    const change = degree === last.degree + length ? normOf(earlier, difference) : Infinity;
    combine(earlier, [[1, sum]]);
    const inside = ((2 * q - q * q) * change + q * q * last.change) / (1 - q) ** 2;
    last = { degree, change };
    return slowest < 1 ? SAFETY * Math.hypot(inside, (slowest * change) / (1 - slowest)) : Infinity;
  };
}
