// The one loop that sums Chebyshev, Faber and Leja series. When a sum may stop is a part that comes with it.
import type { LinearOperator } from '../../linalg/operators/operator.js';
import type { Scope, Vector } from '../../runtime/index.js';
import { type Recurrence, Series, type Sum } from './series.js';

/** Why a series was given up: its vectors grew too much, or a sum was too small beside them. */
export type SeriesFailure = 'grew' | 'cancelled';
export type SumStatus = 'open' | 'closed' | SeriesFailure;

/** A sum with its stopping rule. */
export interface StoppingSum extends Sum {
  /** The next degree at which it wants to be tested. */
  due(series: Series): number;
  /** Is called whenever a norm has been taken, which may be before or a little after it is due. */
  test(series: Series): SumStatus;
}

export interface SeriesProblem {
  readonly operator: LinearOperator;
  readonly start: Vector;
  readonly recurrence: Recurrence;
  /** Whether the newest vector is as short as it must be if the spectrum lies where it is thought to. */
  isBounded(series: Series): boolean;
  /** Takes the place of NORM_EVERY. */
  readonly normEvery?: number;
  /** Is told of each run of products before it is made. */
  announce?(from: number, to: number): void;
}

/** A norm interrupts the sweeps that share a trip through memory. One in so many vectors still comes before overflow. */
export const NORM_EVERY = 8;

/** Two vectors keep the least in the cache; more make the updates of many sums cheaper. */
export function batchFor(sums: number): number {
  return sums <= 2 ? 2 : 6;
}

/** Runs the recurrence until every sum is closed. Returns why it could not, if so. */
export function sumSeries(
  scope: Scope,
  problem: SeriesProblem,
  sums: readonly StoppingSum[],
): SeriesFailure | undefined {
  const batch = batchFor(sums.length);
  const series = new Series(scope, problem.operator, problem.start, problem.recurrence, batch);
  for (let open = sums; open.length > 0; ) {
    const gaps = open.map((sum) => Math.max(1, sum.due(series) - series.degree));
    const nearest = gaps.reduce((least, gap) => Math.min(least, gap), problem.normEvery ?? NORM_EVERY);
    const furthest = gaps.reduce((most, gap) => Math.max(most, gap));
    // A batch is cut short only if no sum needs the rest of it.
    const degree = series.degree + Math.min(batch * Math.ceil(nearest / batch), furthest);
    problem.announce?.(series.degree, degree);
    series.advanceTo(open, degree);
    if (!problem.isBounded(series)) return 'grew';
    const left: StoppingSum[] = [];
    for (const sum of open) {
      const status = sum.test(series);
      if (status === 'open') left.push(sum);
      else if (status !== 'closed') return status;
    }
    open = left;
  }
  return undefined;
}
