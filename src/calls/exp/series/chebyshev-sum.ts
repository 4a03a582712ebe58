// The Chebyshev series of exp(tA) for one time: its coefficients, where it may stop, and its errors.

import { type Approximation, logAllowed, SHARED_ROUNDING } from '../../../control/accuracy/tolerance.js';
import { abs, add, I, isReal, mul, type Scalar } from '../../../core/complex.js';
import { UNIT_ROUNDOFF } from '../../../core/numbers.js';
import { NORM_EVERY, type StoppingSum, type SumStatus } from '../../../engines/series/driver.js';
import { randomRoundings, tailSums, weightsOf } from '../../../engines/series/expansion.js';
import { expandExponential, exponentialDegree, type FaberPolynomials } from '../../../engines/series/faber.js';
import type { Series } from '../../../engines/series/series.js';
import type { Axis, Interval } from '../../../linalg/operators/spectrum.js';
import { normOf, type Vector } from '../../../runtime/index.js';
import type { Task } from '../task.js';

/** Coefficients are computed until they have fallen by e^−this, far below the roundoff. */
const DEPTH = 50;
/** A result this many times smaller than its terms has cancelled. */
const CANCELLATION = 20;
/** A narrower interval would save nothing, and would magnify the rounding of A − centre, and even more the forcing. */
const LEAST_RADIUS = { free: 2 ** -6, forced: 1 };
/** Each order of forcing makes the vectors grow by a further k², for which the series goes this much deeper. */
const DEPTH_PER_ORDER = 5;
/** A truncation error below this part of the terms is lost in their rounding. */
const NEGLIGIBLE = UNIT_ROUNDOFF / 16;

/** Chebyshev's polynomials of an interval along an axis. On the imaginary axis they are iᵏTₖ, which keeps a real A real. */
export function polynomialsOn(task: Task, { origin, direction }: Axis, [from, to]: Interval): FaberPolynomials {
  const isForced = task.forcing.length > 0;
  let [low, high] = isForced ? [Math.min(from, 0), Math.max(to, 0)] : [from, to];
  if (!isReal(direction) && !task.operator.isComplex) [low, high] = [Math.min(low, -high), Math.max(high, -low)];
  const centre = add(origin, mul(direction, low / 2 + high / 2));
  const radius = Math.max(
    high / 2 - low / 2,
    LEAST_RADIUS[isForced ? 'forced' : 'free'],
    8 * UNIT_ROUNDOFF * abs(centre),
  );
  return { centre, radius, q: isReal(direction) ? 1 : -1 };
}

/** A bound on ‖Pₖ‖. The forcing bⱼ enters through a j-th divided difference of Tₖ, which is largest at 1. */
export function longestTerm({ startNorm, forcing }: Task, { radius }: FaberPolynomials, k: number): number {
  let [sum, derivative] = [startNorm, 1];
  for (let j = 0; j < forcing.length; j++) {
    derivative *= (k * k - j * j) / ((2 * j + 1) * (j + 1) * radius);
    sum += derivative * (forcing[j]?.norm ?? 0);
  }
  return sum;
}

/**
 * Stops when the bound on the remaining terms is small beside its own norm. `expected` is the degree that it needs if
 * it does not decay. It `hasCancelled` if it is so much smaller than its terms that their rounding spoils it.
 */
export function chebyshevSum(
  task: Task,
  polynomials: FaberPolynomials,
  time: Scalar,
  vector: Vector,
  deliver: (result: Omit<Approximation, 'isBound'>, hasCancelled: boolean) => void,
): StoppingSum & { expected: number } {
  const { startNorm, forcing, spectrum } = task;
  task.meter.poll();
  const last = exponentialDegree(polynomials, time, DEPTH + DEPTH_PER_ORDER * forcing.length) + forcing.length + 4;
  const coefficients = expandExponential(polynomials, time, last);
  const [{ logScale }, weights] = [coefficients, weightsOf(coefficients)];
  const longest = (k: number): number => longestTerm(task, polynomials, k);
  const tails = tailSums(weights.map((weight, k) => weight * longest(k)));
  const allowed = (norm: number): number => Math.exp(logAllowed(task.tolerance, Math.log(norm) + logScale) - logScale);
  const degreeWithin = (error: number): number => tails.findIndex((tail) => tail <= error);
  let needed = degreeWithin(allowed(forcing.length > 0 ? weights[0] * startNorm + tails[0] : startNorm));
  // Over the `count` terms seen: Σ |cₖ|, and Σ |cₖ|·‖Pₖ‖.
  let [count, weight, total] = [0, 0, 0];

  const test = ({ degree, norm: termNorm }: Series): SumStatus => {
    for (; count <= Math.min(degree, last); count++) {
      weight += weights[count];
      total += weights[count] * Math.min(longest(count), Math.max(startNorm, 2 * termNorm));
    }
    if (needed > degree) return 'open';
    const [norm, meanSize, tail] = [normOf(vector), total / weight, tails[Math.min(degree, last)]];
    needed = degreeWithin(Math.max(allowed(Math.max(norm - tail, norm / 2)), NEGLIGIBLE * meanSize));
    if (needed > degree) return 'open';
    const { centre, radius, q } = polynomials;
    const reach = abs(time) * Math.max(...[-radius, radius].map((end) => abs(add(centre, mul(q > 0 ? 1 : I, end)))));
    const truncation = tail * Math.max(1, termNorm / longest(degree) || 0);
    // Errors that repeat from term to term act as a change of ε‖A‖ in the eigenvalues.
    const rounding = spectrum.roundoff * (randomRoundings(reach) * meanSize + reach * norm);
    const floor = truncation + spectrum.roundoff * norm * (2 + SHARED_ROUNDING * reach);
    const [logTruncation, logRounding, logFloor] = [truncation, rounding, floor].map((x) => Math.log(x) + logScale);
    const hasCancelled = norm < meanSize / CANCELLATION && rounding > allowed(norm);
    deliver({ vector, logScale, logTruncation, logRounding, logFloor }, hasCancelled);
    return 'closed';
  };
  // Each of the first batches is measured, so that an interval that is far too narrow shows at once.
  const due = ({ degree, batch }: Series): number => Math.min(needed, degree < NORM_EVERY ? degree + batch : Infinity);
  return { vector, coefficients, due, test, expected: needed };
}
