// One step by a series in any basis: several functions of A on one vector, each until its error bound is met.
import { abs, complex } from '../../../core/complex.js';
import { logAdd, logFactorial } from '../../../core/numbers.js';
import type { Scalar } from '../../../core/values.js';
import type { BasisExpansion, PhiFunction, PolynomialBasis } from '../../../engines/series/basis.js';
import { batchFor, Series, type Sum } from '../../../engines/series/series.js';
import type { LinearOperator } from '../../../linalg/operators/operator.js';
import { normOf } from '../../../runtime/pass.js';
import type { Scope } from '../../../runtime/scope.js';
import { type Vector, withTail } from '../../../runtime/vector.js';
import { LOG_HUMP, resizeForHump, type TargetEstimate, type TrialResult } from '../stepping/trial-steps.js';

/** A function whose action is wanted in `vector`. */
export interface Wanted extends PhiFunction {
  readonly vector: Vector;
  readonly expansion: BasisExpansion;
  /** The truncation error that it may have, given its norm. */
  logAllowed(logNorm: number): number;
}

export interface SeriesStep {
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

/** Why a step failed: its vectors grew too much, or its sum was too small beside them. */
export type Failure = 'grew' | 'cancelled';

/** Norms are taken of at least every so many vectors. */
const NORM_EVERY = 8;
/** Vectors are given up this far from overflow. */
const LONGEST = 1e100;
/** The resizing after a step that was given up, whose hump is not known. */
const BLIND_RESIZE = 0.4;

export function sumSeries(
  scope: Scope,
  step: SeriesStep,
  wanted: readonly Wanted[],
): TrialResult & { failure?: Failure } {
  const { operator, start, basis, mostDegree } = step;
  const startSize = withTail(normOf(start), start);
  const sums = wanted.map((one) => new BoundedSum(step, one, startSize));
  const series = new Series(scope, operator, start, basis.recurrence, batchFor(sums.length));
  let resize = Infinity;
  // Odd degrees alone are looked at, which keeps conjugate pairs of nodes together.
  for (let open = sums, due = 1; open.length > 0; ) {
    const size = series.advanceTo(open, due);
    const degree = series.degree;
    if (!(size <= startSize * Math.min(LONGEST, step.longest(degree))))
      return { resize: BLIND_RESIZE, failure: 'grew' };
    for (const sum of open) {
      sum.observe(degree, size);
      if (sum.isHumped) return { resize: BLIND_RESIZE, failure: 'grew' };
      if (!sum.settle(series, size)) continue;
      resize = Math.min(resize, sum.resize);
      if (resize < 1) return { resize, failure: 'cancelled' };
    }
    open = open.filter((sum) => !sum.outcome);
    due = open.reduce((first, sum) => Math.min(first, sum.dueAfter(degree, size)), degree + NORM_EVERY);
    due = Math.min(due, mostDegree - 1) | 1;
    if (open.length > 0 && due <= degree) return { resize: BLIND_RESIZE, failure: 'grew' };
  }
  return { resize, estimates: sums.map((sum) => sum.outcome as TargetEstimate) };
}

/** A sum that knows its errors. Its sizes leave out the scale of its expansion. */
class BoundedSum implements Sum {
  readonly vector: Vector;
  outcome: TargetEstimate | undefined;
  resize = 1;
  private readonly step: SeriesStep;
  private readonly wanted: Wanted;
  private readonly startSize: number;
  /** |cₖ|, and the largest of those from the k-th on. */
  private readonly weights: Float64Array;
  private readonly envelope: Float64Array;
  /** Σⱼ |cⱼ| for j ≥ k: about how much of a rounding error in Pₖ reaches the sum. */
  private readonly tails: Float64Array;
  /** What Σ |cₖ|·‖Pₖ‖ would be if all vectors were as long as the start. */
  private readonly plainTotal: number;
  /** Over the `count` terms seen, the last of which had this size: Σ |cₖ|·‖Pₖ‖, and the 2-norm of tails[k]·‖Pₖ‖. */
  private seen: { count: number; size: number; total: number; carried: number };
  /** The last term is expected to be this small when the error bound is met. */
  private threshold: number;
  /** The rounding errors for each unit of `seen.total`. */
  private readonly logLoss: number;

  constructor(step: SeriesStep, wanted: Wanted, startSize: number) {
    const { re, im } = wanted.expansion;
    this.startSize = startSize;
    this.step = step;
    this.wanted = wanted;
    this.vector = wanted.vector;
    this.weights = re.map((part, k) => Math.abs(part) + Math.abs(im[k]));
    this.envelope = this.weights.slice();
    this.tails = this.weights.slice();
    for (let k = re.length - 2; k >= 0; k--) {
      this.envelope[k] = Math.max(this.envelope[k], this.envelope[k + 1]);
      this.tails[k] += this.tails[k + 1];
    }
    this.plainTotal = startSize * this.tails[0];
    this.seen = { count: 0, size: startSize, total: 0, carried: 0 };
    this.threshold = Math.exp(this.logAllowed(this.plainTotal));
    // An error made at one term reaches later ones magnified; at random, that adds up to about ‖tA‖^¾ roundoffs.
    this.logLoss = Math.log(step.roundoff * (4 + (step.norm * abs(wanted.time)) ** 0.75 / 4));
  }

  coefficient(k: number): Scalar {
    const { re, im } = this.wanted.expansion;
    return complex(re[k], im[k]);
  }

  observe(degree: number, size: number): void {
    const { seen, weights } = this;
    const typical = Math.max(seen.size, size);
    seen.carried = Math.hypot(seen.carried, this.tails[seen.count] * typical * Math.sqrt(degree + 1 - seen.count));
    for (; seen.count <= degree; seen.count++) seen.total += weights[seen.count] * typical;
    seen.size = size;
  }

  /** Whether the terms have grown so much that their rounding would spoil even a result that has not decayed. */
  get isHumped(): boolean {
    const logTotal = Math.log(this.seen.total);
    return (
      logTotal > Math.log(this.plainTotal) + LOG_HUMP && logTotal + this.logLoss > this.logAllowed(this.plainTotal)
    );
  }

  /** The first degree at which the bound may be met. */
  dueAfter(degree: number, size: number): number {
    let due = degree + 1;
    while (due < degree + NORM_EVERY && this.envelope[due] * size > this.threshold) due++;
    return due;
  }

  /** Closes the sum if its error bound is met. */
  settle(series: Series, size: number): boolean {
    const { step, wanted, weights, seen } = this;
    const { degree } = series;
    const term = this.envelope[degree] * size;
    if (term > this.threshold) return false;
    const { logScale } = wanted.expansion;
    const logFactor = (count: number): number => step.basis.logErrorFactor(wanted, count, step.rate) - logScale;
    let logError = Math.log(size) + logAdd(logFactor(degree), Math.log(weights[degree]));
    if (step.basis.hasTwoResiduals) {
      logError = logAdd(logError, Math.log(2 * Math.abs(step.basis.q) * series.previousSize()) + logFactor(degree + 1));
    }
    const norm = normOf(this.vector);
    // Far below the rounding of the largest terms, more terms change nothing; but those of a tail say nothing of that.
    const isBlurred = this.vector.tail.length === 0;
    const logGoal = Math.max(this.logAllowed(norm), Math.log(isBlurred ? 1e-8 * step.roundoff * seen.total : 0));
    if (logError > logGoal) {
      this.threshold = term * Math.exp(Math.max(logGoal - logError, -10));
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
    this.outcome = { logScale, logNorm, logTruncation, logRounding: logRounding + logScale, isBound: true };
    return true;
  }

  private logAllowed(norm: number): number {
    const { logScale } = this.wanted.expansion;
    return this.wanted.logAllowed(Math.log(norm) + logScale) - logScale;
  }
}
