// `method: 'chebyshev'`: one Chebyshev series on an interval that holds the spectrum. All times, in any direction,
// share its products, and it needs no inner products but an occasional norm, which shows if the interval is too narrow.

import { isReal } from '../../../core/complex.js';
import { InputError } from '../../../core/errors.js';
import { sumSeries } from '../../../engines/series/driver.js';
import { faberRecurrence } from '../../../engines/series/faber.js';
import type { Series } from '../../../engines/series/series.js';
import type { Axis } from '../../../linalg/operators/spectrum.js';
import { heap, scoped, VECTORS_SHARE, Vector } from '../../../runtime/index.js';
import { augmented, type Task } from '../task.js';
import { chebyshevSum, longestTerm, polynomialsOn } from './chebyshev-sum.js';
import { type Enclosure, growthAt, IntervalSearch, predictDegree } from './interval.js';

/** 'cancelled': delivered, but the interval reached so far past the spectrum, or past v, that digits were lost. */
type SeriesStatus = 'accurate' | 'cancelled' | 'violated';

/** A vector this many times longer than its bound has met an eigenvalue outside the interval. */
const VIOLATION = 2;
/** Each widens the interval by a probe that is twice as long and a hundred times surer. */
const MOST_VIOLATIONS = 4;
/** Of all the sums that are made at once. Each takes 32 bytes of ordinary memory. */
const MOST_COEFFICIENTS = 2 ** 22;

/** The axis of the spectrum, if a series on it can serve the task. Forcing adds the eigenvalue 0, which must be on it. */
export function chebyshevAxis({ spectrum: { axis }, forcing }: Task): Axis | undefined {
  return axis && (forcing.length === 0 || axis.origin === 0) ? axis : undefined;
}

/** Returns false if the series has cancelled, and a tighter interval does not help or may not be sought. */
export function chebyshev(task: Task, mayTighten: boolean): boolean {
  const axis = chebyshevAxis(task);
  if (!axis) {
    const cause = "method 'chebyshev' needs a Hermitian (symmetric) or skew-Hermitian A, and this one is neither";
    throw new InputError('UNSUITABLE_METHOD', `${cause}; use 'krylov' or 'auto'`);
  }
  const search = new IntervalSearch(task, axis);
  let enclosure = search.first();
  for (let violations = 0; violations <= MOST_VIOLATIONS; ) {
    const outcome = expand(task, axis, enclosure);
    if (outcome === 'accurate') return true;
    if (outcome === 'violated') {
      violations++;
      enclosure = search.widened();
    } else {
      if (!mayTighten) return false;
      const [before, after] = [enclosure.interval, search.resolved()];
      const gains = [after.interval[0] - before[0], before[1] - after.interval[1]];
      if (Math.max(gains[0] * growthAt(task, axis, -1), gains[1] * growthAt(task, axis, 1)) < 1) return false;
      enclosure = after;
    }
  }
  const cause = 'the Chebyshev series grows on every interval, so A is not the fixed Hermitian matrix that it seemed';
  throw new InputError('INVALID_OPERATOR', `${cause}; check the operator, or use method 'krylov'`);
}

/** Takes as many times at once as there is memory for. */
function expand(task: Task, axis: Axis, { interval, isSafe }: Enclosure): SeriesStatus {
  const { start, times, meter } = task;
  const degree = predictDegree(task, axis, interval);
  meter.require(degree, 'raise maxProducts, or shorten t');
  const polynomials = polynomialsOn(task, axis, interval);
  const isBounded = ({ norm, degree }: Series): boolean => norm <= VIOLATION * longestTerm(task, polynomials, degree);
  const problem = { operator: augmented(task), start, recurrence: faberRecurrence(polynomials), isBounded };
  const isComplex = start.isComplex || !times.every(isReal);
  const [termBytes, sumBytes] = [start.isComplex, isComplex].map((field) => Vector.bytes(start.length, field));
  heap.require(2 * termBytes + sumBytes, `method 'chebyshev', with 3 more vectors of length ${start.length},`);
  // The series keeps up to six vectors, and a product may need two more.
  const fitting = Math.min(
    (VECTORS_SHARE * heap.availableBytes - 8 * termBytes) / sumBytes,
    MOST_COEFFICIENTS / degree,
  );
  const room = Math.max(1, Math.floor(fitting));
  let status: SeriesStatus = 'accurate';
  for (let first = 0; first < times.length; first += room) {
    const failure = scoped((scope) => {
      const sums = times.slice(first, first + room).map((time, k) =>
        chebyshevSum(task, polynomials, time, start.sibling(scope, isComplex), (result, hasCancelled) => {
          if (hasCancelled) status = 'cancelled';
          task.deliver(first + k, { ...result, isBound: isSafe });
        }),
      );
      meter.stats.steps++;
      meter.expect(0, 1, 1 + sums.reduce((most, sum) => Math.max(most, sum.expected), 0));
      return sumSeries(scope, problem, sums);
    });
    if (failure) return 'violated';
  }
  return status;
}
