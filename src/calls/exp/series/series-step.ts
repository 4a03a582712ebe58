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
import type { Spectrum } from '../../../linalg/operators/spectrum.js';
import { normOf, type Scope, type Vector, withTail } from '../../../runtime/index.js';
import {
  LOG_HUMP,
  resizeForHump,
  type Target,
  type TargetEstimate,
  type TrialResult,
} from '../stepping/trial-steps.js';

/** A function whose action is wanted in `vector`. */
type Wanted = PhiFunction & Omit<Target, 'offset'> & { readonly coefficients: BasisExpansion };

interface SeriesStep extends Pick<Spectrum, 'roundoff' | 'norm'> {
  readonly operator: LinearOperator;
  /** The functions act on e^logWeight times this. */
  readonly start: Vector;
  readonly logWeight: number;
  readonly basis: PolynomialBasis;
  /** The expansions reach this degree. */
  readonly mostDegree: number;
  /** ‖exp(sA)‖ ≤ exp(rate·|s|) in the direction of the times. */
  readonly rate: number;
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

type SeriesResult = TrialResult & { failure?: SeriesFailure };

export function stepBySeries(scope: Scope, step: SeriesStep, wanted: readonly Wanted[]): SeriesResult {
  const { operator, start, basis } = step;
  const startSize = withTail(normOf(start), start);
  const estimates: TargetEstimate[] = [];
  let resize = Infinity;
  const sums = wanted.map((one, k) =>
    boundedSum(step, one, startSize, (estimate, own) => {
      estimates[k] = estimate;
      resize = Math.min(resize, own);
    }),
  );
  const isBounded = ({ size, degree }: Series): boolean => size <= startSize * Math.min(LONGEST, step.longest(degree));
  const failure = sumSeries(scope, { operator, start, recurrence: basis.recurrence, isBounded }, sums);
  return failure ? { resize: failure === 'grew' ? BLIND_RESIZE : resize, failure } : { resize, estimates };
}

/** Stops by the bound from its residual. Sizes here leave out the scale of the expansion. */
function boundedSum(
  { basis, mostDegree, rate, roundoff, norm: normOfA, logWeight }: SeriesStep,
  wanted: Wanted,
  startSize: number,
  deliver: (estimate: TargetEstimate, resize: number) => void,
): StoppingSum {
  const { vector, coefficients, time, order } = wanted;
  const [logScale, reach] = [coefficients.logScale + logWeight, normOfA * abs(time)];
  const logAllowed = (norm: number): number => wanted.logAllowed(Math.log(norm) + logScale) - logScale;
  const logFactor = (count: number): number => basis.logErrorFactor(wanted, count, rate) - coefficients.logScale;
  const weights = weightsOf(coefficients);
  const [tails, envelope] = [tailSums(weights), weights.slice()];
  for (let k = envelope.length - 2; k >= 0; k--) envelope[k] = Math.max(envelope[k], envelope[k + 1]);
  const logLoss = Math.log(roundoff * randomRoundings(reach, UNMEASURED_SHARE));
  // If Σ |cₖ|·‖Pₖ‖ passes this, its rounding would spoil even a result that has not decayed.
  const plainTotal = startSize * (weights[0] + tails[0]);
  const mostTotal = Math.max(plainTotal * Math.exp(LOG_HUMP), Math.exp(logAllowed(plainTotal) - logLoss));
  // Over the `count` terms seen: that sum, and the 2-norm of the parts of their rounding errors that reach the result.
  let [count, lastSize, total, carried] = [0, startSize, 0, 0];
  // The last term is expected to be this small when the error bound is met.
  let threshold = Math.exp(logAllowed(plainTotal));

  const close = (norm: number, logError: number): SumStatus => {
    const logTotal = logAdd(Math.log(total), Math.log(2 * roundoff * carried) - logLoss);
    // Errors that repeat from term to term act as a change of ε‖A‖ in A. The coefficients of φₚ are differences, and
    // have errors in proportion to tᵖ/p! however small they are.
    const logPlain = order * Math.log(abs(time)) - logFactorial(order) - coefficients.logScale;
    const logDrifting = logAdd(Math.log(norm), order > 0 ? Math.log(startSize) + logPlain : -Infinity);
    const logRounding = logAdd(logTotal + logLoss, Math.log(roundoff * reach) + logDrifting) + logScale;
    const whole = withTail(norm, vector);
    const resize = resizeForHump(logTotal - Math.log(whole), logAllowed(whole) - logLoss - Math.log(whole));
    const [logNorm, logTruncation] = [Math.log(norm) + logScale, logError + logScale];
    deliver({ logScale, logNorm, logTruncation, logRounding, isBound: true }, resize);
    return resize < 1 ? 'cancelled' : 'closed';
  };

  const test = (series: Series): SumStatus => {
    const { degree, size } = series;
    const [typical, term] = [Math.max(lastSize, size), envelope[degree] * size];
    carried = Math.hypot(carried, (weights[count] + tails[count]) * typical * Math.sqrt(degree + 1 - count));
    for (lastSize = size; count <= degree; count++) total += weights[count] * typical;
    if (total > mostTotal) return 'grew';
    const unfinished = degree < mostDegree - 1 ? 'open' : 'grew';
    if (term > threshold) return unfinished;
    let logError = Math.log(size) + logAdd(logFactor(degree), Math.log(weights[degree]));
    if (basis.hasTwoResiduals) {
      const previous = series.vector(degree - 1);
      const weight = 2 * Math.abs(basis.q) * withTail(normOf(previous), previous);
      logError = logAdd(logError, Math.log(weight) + logFactor(degree + 1));
    }
    const norm = normOf(vector);
    // The size of the terms includes their tails, and then says nothing of the rounding in the head.
    const logGoal = Math.max(logAllowed(norm), Math.log(vector.tail.length === 0 ? NEGLIGIBLE * roundoff * total : 0));
    if (!(logError > logGoal)) return close(norm, logError);
    threshold = term * Math.exp(Math.max(logGoal - logError, -LONGEST_WAIT));
    return unfinished;
  };

  // The first degree at which the bound may be met. It is odd, which keeps conjugate pairs of nodes together.
  const due = ({ degree, size }: Series): number => {
    let next = degree + 1;
    while (next < degree + NORM_EVERY && envelope[next] * size > threshold) next++;
    return Math.min(next, mostDegree - 1) | 1;
  };
  return { vector, coefficients, due, test };
}
