// The rational Faber recurrence of Moret and Novati (2004) on an interval: a Chebyshev series in the resolvent Z of a
// Hermitian operator. It takes about twice the solves of Lanczos, but no basis and no inner products.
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
import { inverseOperator } from '../../../linalg/operators/operator.js';
import type { Interval } from '../../../linalg/operators/spectrum.js';
import { normOf } from '../../../runtime/pass.js';
import type { Scope } from '../../../runtime/scope.js';
import { withTail } from '../../../runtime/vector.js';
import type { TargetEstimate, Trial } from '../stepping/trial-steps.js';
import type { StepPlan } from './step-plan.js';

/** A step that needs a higher degree has a poor pole, and is shortened. The nodes leave room for the tail. */
const MOST_DEGREE = 160;
const NODES = 256;

/** The Chebyshev coefficients of z ↦ exp(reach·(1 − 1/z)) on an interval. */
export function resolventCoefficients(reach: number, interval: Interval): SeriesCoefficients {
  return chebyshevCoefficients((z) => Math.exp(reach * (1 - 1 / z)), interval, NODES);
}

/** `reach` is the step over the a of the pole. Undefined if the series shows an eigenvalue of Z beyond `farthest`. */
export function faberStep(
  scope: Scope,
  plan: StepPlan,
  { start, targets, step }: Trial,
  reach: number,
  farthest: number,
): TargetEstimate[] | undefined {
  const { task, metric } = plan;
  const startSize = withTail(normOf(start), start);
  const length = startSize / Math.sqrt(metric?.least ?? 1);
  // The solves may spend a hundredth of the error that a result of a tenth of the start may have.
  const allowed = Math.min(...targets.map(({ logAllowed }) => Math.exp(logAllowed(Math.log(startSize / 10)))));
  let solveError = UNIT_ROUNDOFF;
  const operator = inverseOperator(task.operator, start.isComplex, (x, b) => {
    solveError = Math.max(solveError, plan.solve(0, x, b, allowed / (100 * length * reach)));
  });
  const estimates: TargetEstimate[] = [];
  const sums = targets.map(({ vector, offset, logAllowed }, index): StoppingSum => {
    const coefficients = resolventCoefficients((reach * offset) / step, [0, farthest]);
    const weights = weightsOf(coefficients);
    const noise = ROUNDINGS_PER_DEGREE * UNIT_ROUNDOFF * weights.reduce((sum, weight) => sum + weight);
    const tails = tailSums(weights.map((weight) => Math.max(0, weight - noise)));
    const test = ({ degree, size }: Series): SumStatus => {
      const bound = Math.max(length, size * 1.5 ** task.forcing.length);
      const [logNorm, logTruncation] = [Math.log(normOf(vector)), Math.log(bound * tails[degree])];
      if (!(logTruncation <= logAllowed(logNorm))) return degree < MOST_DEGREE ? 'open' : 'grew';
      const logRounding = Math.log(bound * (degree * noise + 2 * reach * solveError));
      const logShared = Math.log(bound * noise + reach * solveError * Math.exp(logNorm));
      estimates[index] = { logScale: 0, logNorm, logTruncation, logRounding, logShared, isBound: false };
      return 'closed';
    };
    return { vector, coefficients, due: ({ degree }) => degree + 2, test };
  });
  // Each order of forcing adds a derivative of Tₖ at the end of the interval.
  const isBounded = ({ degree, size }: Series): boolean =>
    size <= 2 * length * (1 + 2 * degree ** 2) ** task.forcing.length;
  const recurrence = faberRecurrence(chebyshevOn([0, farthest]));
  return sumSeries(scope, { operator, start, recurrence, isBounded }, sums) ? undefined : estimates;
}
