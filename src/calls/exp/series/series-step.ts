// One step by a series in any basis: several functions of A on one vector, each until its error bound is met.
import { abs } from '../../../core/complex.js';
import { logAdd, logFactorial } from '../../../core/numbers.js';
import type { PhiFunction, PolynomialBasis } from '../../../engines/series/basis.js';
import {
  NORM_EVERY,
  type SeriesFailure,
  type StoppingSum,
  type SumStatus,
  sumSeries,
} from '../../../engines/series/driver.js';
import { type BasisExpansion, randomRoundings, tailSums, weightsOf } from '../../../engines/series/expansion.js';
import type { Series } from '../../../engines/series/series.js';
import type { LinearOperator } from '../../../linalg/operators/operator.js';
import { normOf } from '../../../runtime/pass.js';
import type { Scope } from '../../../runtime/scope.js';
import { type Vector, withTail } from '../../../runtime/vector.js';
import { LOG_HUMP, resizeForHump, type TargetEstimate, type TrialResult } from '../stepping/trial-steps.js';

/** A function whose action is wanted in `vector`. */
interface Wanted extends PhiFunction {
  readonly vector: Vector;
  readonly expansion: BasisExpansion;
  /** The truncation error that it may have, given its norm. */
  logAllowed(logNorm: number): number;
}

interface SeriesStep {
  readonly operator: LinearOperator;
  readonly start: Vector;
  readonly basis: PolynomialBasis;
  /** The expansions reach this degree. */
  readonly mostDegree: number;
  /** ‖exp(sA)‖ ≤ exp(rate·|s|) in the direction of the times. */
  readonly rate: number;
  /** The relative error of a product, and ‖A‖. */
  readonly roundoff: number;
  readonly norm: number;
  /** How many times longer than the start a vector of this degree can be, if the ellipse holds the spectrum. */
  longest(degree: number): number;
}

/** Vectors are given up this far from overflow. */
const LONGEST = 1e100;
/** The resizing after a step that was given up, whose hump is not known. */
const BLIND_RESIZE = 0.4;
/** A truncation error below this part of the rounding of the terms changes nothing. */
const NEGLIGIBLE = 1e-8;
/** The part of the magnified rounding that is counted by a formula, beside what is measured as `carried`. */
const UNMEASURED_SHARE = 1 / 4;
/** After a failed test, the next comes when the terms have fallen as far as the error must, but at most by e^−this. */
const LONGEST_WAIT = 10;

export function stepBySeries(
  scope: Scope,
  step: SeriesStep,
  wanted: readonly Wanted[],
): TrialResult & { failure?: SeriesFailure } {
  const { operator, start, basis } = step;
  const startSize = withTail(normOf(start), start);
  const sums = wanted.map((one) => new BoundedSum(step, one, startSize));
  const isBounded = ({ size, degree }: Series): boolean => size <= startSize * Math.min(LONGEST, step.longest(degree));
  const failure = sumSeries(scope, { operator, start, recurrence: basis.recurrence, isBounded }, sums);
  const resize = failure === 'grew' ? BLIND_RESIZE : Math.min(...sums.map((sum) => sum.resize));
  return failure ? { resize, failure } : { resize, estimates: sums.map((sum) => sum.estimate as TargetEstimate) };
}

/** A sum that knows its errors. Its sizes leave out the scale of its expansion. */
class BoundedSum implements StoppingSum {
  readonly vector: Vector;
  readonly coefficients: BasisExpansion;
  estimate: TargetEstimate | undefined;
  resize = 1;
  private readonly step: SeriesStep;
  private readonly wanted: Wanted;
  private readonly startSize: number;
  /** |cₖ|, and the largest of those from the k-th on. */
  private readonly weights: Float64Array;
  private readonly envelope: Float64Array;
  /** Σⱼ |cⱼ| for j > k. With |cₖ|, it is about how much of a rounding error in Pₖ reaches the sum. */
  private readonly tails: Float64Array;
  /** What Σ |cₖ|·‖Pₖ‖ would be if all vectors were as long as the start. */
  private readonly plainTotal: number;
  /** Over the `count` terms seen, the last of which had this size: Σ |cₖ|·‖Pₖ‖, and the 2-norm of what reaches the sum. */
  private seen: { count: number; size: number; total: number; carried: number };
  /** The last term is expected to be this small when the error bound is met. */
  private threshold: number;
  /** The rounding errors for each unit of `seen.total`. */
  private readonly logLoss: number;

  constructor(step: SeriesStep, wanted: Wanted, startSize: number) {
    this.coefficients = wanted.expansion;
    this.startSize = startSize;
    this.step = step;
    this.wanted = wanted;
    this.vector = wanted.vector;
    this.weights = weightsOf(wanted.expansion);
    this.tails = tailSums(this.weights);
    const envelope = this.weights.slice();
    for (let k = envelope.length - 2; k >= 0; k--) envelope[k] = Math.max(envelope[k], envelope[k + 1]);
    this.envelope = envelope;
    this.plainTotal = startSize * (this.weights[0] + this.tails[0]);
    this.seen = { count: 0, size: startSize, total: 0, carried: 0 };
    this.threshold = Math.exp(this.logAllowed(this.plainTotal));
    this.logLoss = Math.log(step.roundoff * randomRoundings(step.norm * abs(wanted.time), UNMEASURED_SHARE));
  }

  /** The first degree at which the bound may be met. It is odd, which keeps conjugate pairs of nodes together. */
  due({ degree, size }: Series): number {
    let due = degree + 1;
    while (due < degree + NORM_EVERY && this.envelope[due] * size > this.threshold) due++;
    return Math.min(due, this.step.mostDegree - 1) | 1;
  }

  test(series: Series): SumStatus {
    this.observe(series);
    if (this.isHumped) return 'grew';
    if (this.settle(series)) return this.resize < 1 ? 'cancelled' : 'closed';
    return series.degree < this.step.mostDegree - 1 ? 'open' : 'grew';
  }

  private observe({ degree, size }: Series): void {
    const { seen, weights } = this;
    const typical = Math.max(seen.size, size);
    const reaching = weights[seen.count] + this.tails[seen.count];
    seen.carried = Math.hypot(seen.carried, reaching * typical * Math.sqrt(degree + 1 - seen.count));
    for (; seen.count <= degree; seen.count++) seen.total += weights[seen.count] * typical;
    seen.size = size;
  }

  /** Whether the terms have grown so much that their rounding would spoil even a result that has not decayed. */
  private get isHumped(): boolean {
    const logTotal = Math.log(this.seen.total);
    return (
      logTotal > Math.log(this.plainTotal) + LOG_HUMP && logTotal + this.logLoss > this.logAllowed(this.plainTotal)
    );
  }

  /** Sets the estimate if the error bound is met. */
  private settle(series: Series): boolean {
    const { step, wanted, weights, seen } = this;
    const { degree, size } = series;
    const term = this.envelope[degree] * size;
    if (term > this.threshold) return false;
    const { logScale } = wanted.expansion;
    const logFactor = (count: number): number => step.basis.logErrorFactor(wanted, count, step.rate) - logScale;
    let logError = Math.log(size) + logAdd(logFactor(degree), Math.log(weights[degree]));
    if (step.basis.hasTwoResiduals) {
      const previous = series.vector(degree - 1);
      const weight = 2 * Math.abs(step.basis.q) * withTail(normOf(previous), previous);
      logError = logAdd(logError, Math.log(weight) + logFactor(degree + 1));
    }
    const norm = normOf(this.vector);
    // The size of the terms includes their tails, and then says nothing of the rounding in the head.
    const negligible = this.vector.tail.length === 0 ? NEGLIGIBLE * step.roundoff * seen.total : 0;
    const logGoal = Math.max(this.logAllowed(norm), Math.log(negligible));
    if (logError > logGoal) {
      this.threshold = term * Math.exp(Math.max(logGoal - logError, -LONGEST_WAIT));
      return false;
    }
    const logTotal = logAdd(Math.log(seen.total), Math.log(2 * step.roundoff * seen.carried) - this.logLoss);
    // Errors that repeat from term to term act as a change of ε‖A‖ in A. The coefficients of φₚ are differences, and
    // have errors in proportion to tᵖ/p! however small they are.
    const logPlain = wanted.order * Math.log(abs(wanted.time)) - logFactorial(wanted.order) - logScale;
    const logDrifting = logAdd(Math.log(norm), wanted.order > 0 ? Math.log(this.startSize) + logPlain : -Infinity);
    const logRounding = logAdd(
      logTotal + this.logLoss,
      Math.log(step.roundoff * step.norm * abs(wanted.time)) + logDrifting,
    );
    const whole = withTail(norm, this.vector);
    this.resize = resizeForHump(logTotal - Math.log(whole), this.logAllowed(whole) - this.logLoss - Math.log(whole));
    const [logNorm, logTruncation] = [Math.log(norm) + logScale, logError + logScale];
    this.estimate = { logScale, logNorm, logTruncation, logRounding: logRounding + logScale, isBound: true };
    return true;
  }

  private logAllowed(norm: number): number {
    const { logScale } = this.wanted.expansion;
    return this.wanted.logAllowed(Math.log(norm) + logScale) - logScale;
  }
}
