// The rational Faber recurrence of Moret and Novati (2004) on an interval: a Chebyshev series in the resolvent Z of a
// Hermitian operator. It takes about twice the solves of Lanczos, but no basis and no inner products.
import { UNIT_ROUNDOFF } from '../../../core/numbers.js';
import { Series } from '../../../engines/series/series.js';
import { inverseOperator } from '../../../linalg/operators/operator.js';
import type { Interval } from '../../../linalg/operators/spectrum.js';
import { normOf } from '../../../runtime/pass.js';
import type { Scope } from '../../../runtime/scope.js';
import { withTail } from '../../../runtime/vector.js';
import type { TargetEstimate, Trial } from '../stepping/trial-steps.js';
import type { StepPlan } from './step-plan.js';

const NODES = 256;
const MOST_DEGREE = 160;

/** The Chebyshev coefficients of z ↦ exp(reach·(1 − 1/z)) on an interval, from its values at so many nodes. */
export function resolventCoefficients(reach: number, [low, high]: Interval, nodes = NODES): Float64Array {
  const points = Array.from(
    { length: nodes },
    (_, j) => low + (high - low) * Math.cos((Math.PI * (j + 0.5)) / (2 * nodes)) ** 2,
  );
  const values = points.map((z) => Math.exp(reach * (1 - 1 / z)));
  // The angle is reduced exactly, so that small coefficients have errors of ε and not of k·ε.
  const cosines = Float64Array.from({ length: 4 * nodes }, (_, k) => Math.cos((Math.PI * k) / (2 * nodes)));
  const sumFor = (k: number): number =>
    values.reduce((sum, value, j) => sum + value * cosines[(k * (2 * j + 1)) % (4 * nodes)], 0);
  return Float64Array.from(
    { length: Math.min(nodes, MOST_DEGREE + 1) },
    (_, k) => ((k > 0 ? 2 : 1) / nodes) * sumFor(k),
  );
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
  const stretch = 1 / Math.sqrt(metric?.least ?? 1);
  const goal =
    Math.min(...targets.map(({ logAllowed }) => Math.exp(logAllowed(Math.log(startSize / 10))))) /
    (startSize * stretch * 100 * reach);
  let solveError = UNIT_ROUNDOFF;
  const Z = inverseOperator(task.operator, start.isComplex, (x, b) => {
    solveError = Math.max(solveError, plan.solve(0, x, b, goal));
  });
  const series = new Series(scope, Z, start, (k) => (k === 0 ? [2 / farthest, -1, 0] : [4 / farthest, -2, -1]), 2);
  const sums = targets.map(({ vector, offset, logAllowed }) => {
    const c = resolventCoefficients((reach * offset) / step, [0, farthest]);
    const noise = 4 * UNIT_ROUNDOFF * c.reduce((sum, entry) => sum + Math.abs(entry), 0);
    const tail = (degree: number): number =>
      c.subarray(degree + 1).reduce((sum, entry) => sum + Math.max(0, Math.abs(entry) - noise), 0);
    return { vector, logAllowed, noise, tail, coefficient: (k: number) => c[k] };
  });
  // Each order of forcing adds a derivative of Tₖ at the end of the interval.
  const longest = (degree: number): number => startSize * stretch * (1 + 2 * degree ** 2) ** task.forcing.length;
  for (let degree = 2; degree < MOST_DEGREE; degree += 2) {
    const size = series.advanceTo(sums, degree);
    if (!(size <= 2 * longest(degree))) return undefined;
    const bound = Math.max(startSize * stretch, size * 1.5 ** task.forcing.length);
    const estimates = sums.map(({ vector, tail, noise }): TargetEstimate => {
      const logNorm = Math.log(normOf(vector));
      const logRounding = Math.log(bound * (degree * noise + 2 * reach * solveError));
      const logShared = Math.log(bound * noise + reach * solveError * Math.exp(logNorm));
      return {
        logScale: 0,
        logNorm,
        logTruncation: Math.log(bound * tail(degree)),
        logRounding,
        logShared,
        isBound: false,
      };
    });
    if (estimates.every(({ logTruncation, logNorm }, k) => logTruncation <= sums[k].logAllowed(logNorm)))
      return estimates;
  }
  return undefined;
}
