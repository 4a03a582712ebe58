// The Chebyshev series of exp(tA) for one time: its coefficients, where it may stop, and its errors.

import { type Approximation, logAllowed, SHARED_ROUNDING } from '../../../control/accuracy/tolerance.js';
import { abs, add, isReal, mul } from '../../../core/complex.js';
import { UNIT_ROUNDOFF } from '../../../core/numbers.js';
import type { Scalar } from '../../../core/values.js';
import { NORM_EVERY, type StoppingSum, type SumStatus } from '../../../engines/series/driver.js';
import { type BasisExpansion, randomRoundings, tailSums, weightsOf } from '../../../engines/series/expansion.js';
import { expandExponential, exponentialDegree, type FaberPolynomials } from '../../../engines/series/faber.js';
import type { Series } from '../../../engines/series/series.js';
import type { Axis, Interval } from '../../../linalg/operators/spectrum.js';
import { normOf } from '../../../runtime/pass.js';
import type { Vector } from '../../../runtime/vector.js';
import type { Task } from '../task.js';

/** Coefficients are computed until they have fallen by e^−this, far below the roundoff. */
const DEPTH = 50;
/** A vector this many times longer than its bound has met an eigenvalue outside the interval. */
const VIOLATION = 2;
/** A result this many times smaller than its terms has cancelled. */
const CANCELLATION = 20;
/** A truncation error below this part of the terms is lost in their rounding. */
const NEGLIGIBLE = UNIT_ROUNDOFF / 16;

/** Chebyshev's polynomials of an interval along an axis. On the imaginary axis they are iᵏTₖ, which keeps a real A real. */
export class ChebyshevBasis implements FaberPolynomials {
  readonly centre: Scalar;
  readonly radius: number;
  readonly q: number;
  /** The largest modulus on the interval. */
  readonly norm: number;
  private readonly task: Task;

  constructor(task: Task, { origin, direction }: Axis, [from, to]: Interval) {
    const isForced = task.forcing.length > 0;
    let [low, high] = isForced ? [Math.min(from, 0), Math.max(to, 0)] : [from, to];
    if (!isReal(direction) && !task.operator.isComplex) [low, high] = [Math.min(low, -high), Math.max(high, -low)];
    this.task = task;
    this.centre = add(origin, mul(direction, low / 2 + high / 2));
    // A narrower interval would save nothing, and would magnify the rounding of A − centre and the forcing.
    this.radius = Math.max(high / 2 - low / 2, isForced ? 1 : 2 ** -6, 8 * UNIT_ROUNDOFF * abs(this.centre));
    this.q = isReal(direction) ? 1 : -1;
    this.norm = Math.max(...[-1, 1].map((side) => abs(add(this.centre, mul(direction, side * this.radius)))));
  }

  /** A bound on ‖Pₖ‖. The forcing bⱼ enters through a j-th divided difference of Tₖ, which is largest at 1. */
  size(k: number): number {
    const { startNorm, forcing } = this.task;
    let [sum, derivative] = [startNorm, 1];
    for (let j = 0; j < forcing.length; j++) {
      derivative *= (k * k - j * j) / ((2 * j + 1) * (j + 1) * this.radius);
      sum += derivative * (forcing[j]?.norm ?? 0);
    }
    return sum;
  }

  readonly isBounded = ({ norm, degree }: Series): boolean => norm <= VIOLATION * this.size(degree);
}

/** Stops when the bound on the remaining terms is small enough beside its own norm. */
export class ChebyshevSum implements StoppingSum {
  readonly vector: Vector;
  readonly coefficients: BasisExpansion;
  /** The degree that is needed, as far as is known. */
  degree: number;
  /** Whether the result is so much smaller than its terms that their rounding spoils it. */
  hasCancelled = false;
  private readonly task: Task;
  private readonly basis: ChebyshevBasis;
  /** ‖tA‖ */
  private readonly reach: number;
  private readonly deliver: (result: Approximation) => void;
  private readonly weights: Float64Array;
  /** Entry k bounds the terms after the k-th. */
  private readonly tails: Float64Array;
  /** Σ |cₖ|, and the same with each weighted by ‖Pₖ‖, over the terms seen. */
  private readonly seen = { count: 0, weight: 0, size: 0 };

  constructor(task: Task, basis: ChebyshevBasis, time: Scalar, vector: Vector, deliver: ChebyshevSum['deliver']) {
    task.meter.poll();
    this.task = task;
    this.basis = basis;
    this.reach = abs(time) * basis.norm;
    this.vector = vector;
    this.deliver = deliver;
    // Each order of forcing makes the vectors grow by a further k², for which the series goes deeper.
    const order = task.forcing.length;
    this.coefficients = expandExponential(basis, time, exponentialDegree(basis, time, DEPTH + 5 * order) + order + 4);
    this.weights = weightsOf(this.coefficients);
    this.tails = tailSums(this.weights.map((weight, k) => weight * basis.size(k)));
    const largest = order > 0 ? this.weights[0] * task.startNorm + this.tails[0] : task.startNorm;
    this.degree = this.degreeWithin(this.allowed(largest));
  }

  /** Each of the first batches is measured, so that an interval that is far too narrow shows at once. */
  due({ degree, batch }: Series): number {
    return Math.min(this.degree, degree < NORM_EVERY ? degree + batch : Infinity);
  }

  test({ degree, norm: termNorm }: Series): SumStatus {
    const { seen, weights, basis, reach, vector } = this;
    for (; seen.count <= Math.min(degree, weights.length - 1); seen.count++) {
      seen.weight += weights[seen.count];
      seen.size += weights[seen.count] * Math.min(basis.size(seen.count), Math.max(this.task.startNorm, 2 * termNorm));
    }
    if (this.degree > degree) return 'open';
    const [norm, meanSize] = [normOf(vector), seen.size / seen.weight];
    const tail = this.tails[Math.min(degree, weights.length - 1)];
    this.degree = this.degreeWithin(Math.max(this.allowed(Math.max(norm - tail, norm / 2)), NEGLIGIBLE * meanSize));
    if (this.degree > degree) return 'open';

    const { roundoff } = this.task.spectrum;
    const truncation = tail * Math.max(1, termNorm / basis.size(degree) || 0);
    // Errors that repeat from term to term act as a change of ε‖A‖ in the eigenvalues.
    const rounding = roundoff * (randomRoundings(reach) * meanSize + reach * norm);
    const floor = truncation + roundoff * norm * (2 + SHARED_ROUNDING * reach);
    this.hasCancelled = norm < meanSize / CANCELLATION && rounding > this.allowed(norm);
    const { logScale } = this.coefficients;
    const [logTruncation, logRounding, logFloor] = [truncation, rounding, floor].map((x) => Math.log(x) + logScale);
    this.deliver({ vector, logScale, logTruncation, logRounding, logFloor, isBound: true });
    return 'closed';
  }

  private allowed(norm: number): number {
    const { logScale } = this.coefficients;
    return Math.exp(logAllowed(this.task.tolerance, Math.log(norm) + logScale) - logScale);
  }

  private degreeWithin(error: number): number {
    return this.tails.findIndex((tail) => tail <= error);
  }
}
