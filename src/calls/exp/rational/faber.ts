// The rational Faber recurrence of Moret and Novati (2004) on an interval: a Chebyshev series in the resolvent
// Z = (1 − aL)⁻¹. It takes about twice the solves of Arnoldi, but no basis and no inner products.
import { abs } from '../../../core/complex.js';
import { UNIT_ROUNDOFF } from '../../../core/numbers.js';
import { type StoppingSum, type SumStatus, sumSeries } from '../../../engines/series/driver.js';
import {
  chebyshevCoefficients,
  ROUNDINGS_PER_DEGREE,
  type SeriesCoefficients,
  tailSums,
  weightsOf,
} from '../../../engines/series/expansion.js';
import { chebyshevOn, faberRecurrence } from '../../../engines/series/faber.js';
import type { Series } from '../../../engines/series/series.js';
import type { Interval } from '../../../linalg/operators/spectrum.js';
import { normOf, type Scope, withTail } from '../../../runtime/index.js';
import { LOG_HUMP, resizeForHump, type TargetEstimate, type Trial, type TrialResult } from '../stepping/trial-steps.js';
import { type HalfStrip, interpolationFactor } from './faber-bound.js';
import type { StepPlan } from './step-plan.js';

/** A step that needs a higher degree has a poor pole, and is shortened. The nodes leave room for the tail. */
const MOST_DEGREE = 160;
const NODES = 256;
/** A bound on the growth that is beyond this part of the pole is taken to be loose, and the spectrum to end at 0. */
const TIGHT = 0.1;
/** A step is shortened by this factor if its series fails, and lengthened by it if the solution hardly decays. */
const RESIZE = 4;
/** The error is planned for a result this many times smaller than the start, and the solves spend 1/`solves` of it. */
const MARGIN = { decay: 10, solves: 100 };
/** Each order of forcing makes the later terms larger by up to this. */
const FORCED_GROWTH = 1.5;

/** The Chebyshev coefficients of z ↦ exp(reach·(1 − 1/z)) on an interval. */
export function resolventCoefficients(reach: number, interval: Interval): SeriesCoefficients {
  return chebyshevCoefficients((z) => Math.exp(reach * (1 - 1 / z)), interval, NODES);
}

/**
 * `strip` holds the field of values, unless the operator is Hermitian. If the step succeeds, `rate` is the growth that
 * its errors may have.
 */
export function faberStep(
  scope: Scope,
  plan: StepPlan,
  { start, startSize, targets, step }: Trial,
  fastestGrowth: number,
  strip: HalfStrip | undefined,
): TrialResult & { rate?: number } {
  const { task, metric } = plan;
  const [a, order] = [abs(plan.firstPole.a), task.forcing.length];
  const top = a * fastestGrowth < TIGHT ? Math.max(0, fastestGrowth) : 0;
  const [reach, farthest] = [step / a, 1 / (1 - a * top)];
  const length = startSize / Math.sqrt(metric?.least ?? 1);
  const allowed = Math.min(
    ...targets.map(({ logAllowed }) => Math.exp(logAllowed(Math.log(startSize / MARGIN.decay)))),
  );
  if (strip && !(startSize * interpolationFactor(strip, a, farthest, reach, MOST_DEGREE) <= allowed))
    return { resize: 1 / RESIZE };
  const solves = plan.solves(() => allowed / (MARGIN.solves * length * reach));
  const operator = solves.operator(plan.isComplex);

  // The size of any term. Forcing makes the later ones grow; off the interval, every one must be measured.
  let largest = length;
  const isBounded = ({ degree, size }: Series): boolean => {
    largest = strip ? Math.max(largest, size) : Math.max(length, size * FORCED_GROWTH ** order);
    // Each order of forcing adds a derivative of Tₖ at the end of the interval.
    const onInterval = length * (1 + 2 * degree ** 2) ** order;
    return size <= (strip ? Math.max(onInterval * Math.exp(LOG_HUMP), allowed / UNIT_ROUNDOFF) : 2 * onInterval);
  };
  const estimates: TargetEstimate[] = [];
  const sums = targets.map(({ vector, offset, logAllowed }, index): StoppingSum => {
    const coefficients = resolventCoefficients(offset / a, [0, farthest]);
    const weights = weightsOf(coefficients);
    const noise = ROUNDINGS_PER_DEGREE * UNIT_ROUNDOFF * weights.reduce((sum, weight) => sum + weight);
    const tails = tailSums(weights.map((weight) => Math.max(0, weight - noise)));
    const test = ({ degree, size }: Series): SumStatus => {
      const logNorm = Math.log(normOf(vector));
      const goal = Math.exp(logAllowed(logNorm));
      // The sum differs from the interpolant of one degree less by the terms from this one on, in place of earlier ones.
      let truncation = largest * tails[strip ? degree - 1 : degree];
      if (strip && truncation <= goal) truncation += size * interpolationFactor(strip, a, farthest, offset / a, degree);
      if (!(truncation <= goal)) return degree < MOST_DEGREE ? 'open' : 'grew';
      const logGrowth = strip ? strip.right * offset : 0;
      const solveError = Math.max(UNIT_ROUNDOFF, solves.largestError);
      const logRounding = Math.log(largest * (degree * noise + 2 * reach * solveError)) + logGrowth;
      const logShared = Math.log(largest * noise + reach * solveError * Math.exp(logNorm));
      estimates[index] = { logNorm, logTruncation: Math.log(truncation), logRounding, logShared };
      return 'closed';
    };
    return { vector, coefficients, due: ({ degree }) => degree + 1, test };
  });
  const first = plan.isComplex && !start.isComplex ? start.copy(scope, true) : start;
  const recurrence = faberRecurrence(chebyshevOn([0, farthest]));
  if (sumSeries(scope, { operator, start: first, recurrence, isBounded }, sums)) return { resize: 1 / RESIZE };

  const [end, { logNorm, logRounding }] = [targets[targets.length - 1], estimates[targets.length - 1]];
  const logDecay = Math.log(startSize) - logNorm;
  const logHump = strip ? Math.log(largest / withTail(Math.exp(logNorm), end.vector)) : logDecay;
  const resize = order > 0 && !strip ? 1 : resizeForHump(logHump, logHump + end.logAllowed(logNorm) - logRounding || 0);
  if (resize < 1) return { resize };
  return { estimates, resize: logDecay < 1 && !strip ? RESIZE : resize, rate: Math.max(top, -logDecay / step) };
}
