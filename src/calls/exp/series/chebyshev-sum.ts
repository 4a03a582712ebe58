// The Chebyshev series of exp(tA) for one time: its coefficients, where it may stop, and its errors.

import { type Approximation, logAllowed, SHARED_ROUNDING } from '../../../control/accuracy/tolerance.js';
import { abs, add, cis, complex, div, I, imag, isReal, mul, neg, real, sub } from '../../../core/complex.js';
import { UNIT_ROUNDOFF } from '../../../core/numbers.js';
import type { Scalar } from '../../../core/values.js';
import { faberCoefficients, faberDegree, scale } from '../../../engines/series/faber.js';
import type { Recurrence, Sum } from '../../../engines/series/series.js';
import type { Axis, Interval } from '../../../linalg/operators/spectrum.js';
import type { Vector } from '../../../runtime/vector.js';
import type { Task } from '../task.js';

/** Coefficients are computed until they have fallen by e^−this, far below the roundoff. */
const DEPTH = 50;
/** i⁻ᵏ */
const QUARTER_TURNS: readonly Scalar[] = [1, neg(I), -1, I];

/**
 * The vectors Pₖ = dᵏ Tₖ(X) v, where d is the direction of the axis and X = (αA + β)/2d has its spectrum in [−1, 1].
 * The factor dᵏ keeps the vectors of a real skew-symmetric A real.
 */
export class ChebyshevBasis {
  readonly direction: Scalar;
  readonly radius: number;
  readonly recurrence: Recurrence;
  private readonly task: Task;
  private readonly alpha: number;
  private readonly beta: Scalar;

  constructor(task: Task, { origin, direction }: Axis, [from, to]: Interval) {
    const isForced = task.forcing.length > 0;
    let [low, high] = isForced ? [Math.min(from, 0), Math.max(to, 0)] : [from, to];
    if (!isReal(direction) && !task.operator.isComplex) [low, high] = [Math.min(low, -high), Math.max(high, -low)];
    const centre = add(origin, mul(direction, low / 2 + high / 2));
    this.task = task;
    this.direction = direction;
    // A narrower interval would save nothing, and would magnify the rounding of A − centre and the forcing.
    this.radius = Math.max(high / 2 - low / 2, isForced ? 1 : 2 ** -6, 8 * UNIT_ROUNDOFF * abs(centre));
    this.alpha = 2 / this.radius;
    this.beta = mul(-this.alpha, centre);
    const first = [this.alpha / 2, div(this.beta, 2), 0] as const;
    const later = [this.alpha, this.beta, isReal(direction) ? -1 : 1] as const;
    this.recurrence = (k) => (k === 0 ? first : later);
  }

  /** The eigenvalue at which X is ±1. Taking it from the rounded α and β keeps an end at 0 exact. */
  end(sign: number): Scalar {
    return div(sub(mul(2 * sign, this.direction), this.beta), this.alpha);
  }

  /** The z in exp(tA) = const·exp(±zX), with the sign that makes Re z ≥ 0. */
  argument(time: Scalar): { z: Scalar; sign: number } {
    const z = mul(mul(time, this.direction), this.radius);
    return real(z) < 0 ? { z: neg(z), sign: -1 } : { z, sign: 1 };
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
}

export class ChebyshevSum implements Sum {
  readonly vector: Vector;
  /** The degree that is needed, as far as is known. */
  degree: number;
  private readonly task: Task;
  private readonly basis: ChebyshevBasis;
  private readonly time: Scalar;
  private readonly z: Scalar;
  private readonly sign: number;
  private readonly logScale: number;
  private readonly phase: Scalar;
  private readonly bessel: { re: Float64Array; im: Float64Array };
  /** Entry k bounds the terms after the k-th. */
  private readonly tails: Float64Array;
  private readonly weights: Float64Array;
  /** Σ |cₖ|, and the same with each weighted by ‖Pₖ‖, over the terms seen. */
  private seen = { count: 0, weight: 0, size: 0 };

  constructor(task: Task, basis: ChebyshevBasis, time: Scalar, vector: Vector) {
    task.meter.poll();
    this.task = task;
    this.basis = basis;
    this.time = time;
    this.vector = vector;
    ({ z: this.z, sign: this.sign } = basis.argument(time));
    const exponent = mul(time, basis.end(this.sign));
    this.logScale = real(exponent);
    this.phase = cis(imag(exponent));
    const order = task.forcing.length;
    const last = faberDegree(div(this.z, 2), 1, DEPTH + 5 * order) + order + 4;
    // Past the first, a Faber polynomial is twice Chebyshev's.
    const { re, im } = faberCoefficients(div(this.z, 2), 1, last);
    scale(re, im, last, 2);
    scale(re, im, 0, 0.5);
    this.bessel = { re, im };
    this.weights = re.map((part, k) => (im[k] === 0 ? Math.abs(part) : Math.hypot(part, im[k])));
    this.tails = new Float64Array(last + 1);
    for (let k = last; k > 0; k--) this.tails[k - 1] = this.tails[k] + this.weights[k] * basis.size(k);
    const largest = order > 0 ? this.weights[0] * task.startNorm + this.tails[0] : task.startNorm;
    this.degree = this.degreeAt(largest, 0);
  }

  coefficient(k: number): Scalar {
    if (k >= this.weights.length) return 0;
    const turn = isReal(this.basis.direction) ? 1 : QUARTER_TURNS[k % 4];
    const bessel = complex(this.bessel.re[k], this.bessel.im[k]);
    return mul(mul(bessel, k % 2 ? mul(turn, this.sign) : turn), this.phase);
  }

  /** Notes that the vectors up to this degree had about this norm. */
  observe(degree: number, norm: number): void {
    const { seen, weights } = this;
    for (; seen.count <= Math.min(degree, weights.length - 1); seen.count++) {
      const size = this.basis.size(seen.count);
      seen.weight += weights[seen.count];
      seen.size += weights[seen.count] * Math.min(size, Math.max(this.task.startNorm, 2 * norm));
    }
  }

  /** Sets the degree from the norm that the sum has after so many terms, and says whether they are enough. */
  settle(degree: number, norm: number): boolean {
    const likely = Math.max(norm - this.tail(degree), norm / 2);
    this.degree = this.degreeAt(likely, (UNIT_ROUNDOFF * this.meanSize) / 16);
    return this.degree <= degree;
  }

  /** Whether the result is so much smaller than its terms that their rounding spoils it. */
  hasCancelled(norm: number): boolean {
    return norm < this.meanSize / 20 && this.rounding(norm) > this.allowed(norm);
  }

  /** `overshoot` is how far the last vector exceeded its bound. */
  approximation(degree: number, norm: number, overshoot: number, isSafe: boolean): Approximation {
    const truncation = this.tail(degree) * Math.max(1, overshoot);
    const shared = this.task.spectrum.roundoff * norm * (2 + SHARED_ROUNDING * this.reach);
    const [logTruncation, logRounding, logFloor] = [truncation, this.rounding(norm), truncation + shared].map(
      (error) => Math.log(error) + this.logScale,
    );
    return { vector: this.vector, logScale: this.logScale, logTruncation, logRounding, logFloor, isBound: isSafe };
  }

  /** ‖tA‖ */
  private get reach(): number {
    return abs(this.time) * Math.max(abs(this.basis.end(-1)), abs(this.basis.end(1)));
  }

  private get meanSize(): number {
    return this.seen.size / this.seen.weight;
  }

  /**
   * An error made at term j reaches term k magnified by up to k − j; over the terms that count, random ones add up to
   * ‖tA‖^¾ roundoffs. Those that repeat from term to term act as a change of ε‖A‖ in the eigenvalues.
   */
  private rounding(norm: number): number {
    return this.task.spectrum.roundoff * ((4 + this.reach ** 0.75) * this.meanSize + this.reach * norm);
  }

  private tail(degree: number): number {
    return this.tails[Math.min(degree, this.tails.length - 1)];
  }

  private allowed(norm: number): number {
    return Math.exp(logAllowed(this.task.tolerance, Math.log(norm) + this.logScale) - this.logScale);
  }

  private degreeAt(norm: number, least: number): number {
    const allowed = Math.max(this.allowed(norm), least);
    return this.tails.findIndex((tail) => tail <= allowed);
  }
}
