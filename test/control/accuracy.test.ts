/** The rule for whether an error meets a tolerance, and the loop that solves again after cancellation. */
import { expect, test } from 'vitest';
import { despiteCancellation, retry } from '../../src/control/accuracy/retry.js';
import { largestError, underflows } from '../../src/control/accuracy/verdict.js';
import { expectRelative } from '../support/checks.js';

test.each([
  [0.5, 0, 3],
  [1e-3, 1e-2, 7],
  [0.5, 4, 3],
  [0, 1e-300, 1e300],
])(
  'with rtol %d and atol %d, the largest error of a result of norm %d suits the smallest exact solution',
  (rtol, atol, norm) => {
    const error = largestError({ rtol, atol }, norm);
    expectRelative(error, atol + rtol * Math.max(0, norm - error), 1e-12);
  },
);

test('a result underflows if the spacing of the smallest doubles exceeds its tolerance', () => {
  const at = (norm, atol = 0) => underflows({ rtol: 1e-10, atol }, Math.log(norm), 100);
  expect([at(1e-310), at(1e-315), at(1e-315, 1e-320)]).toEqual([false, true, false]);
});

test.each([
  ['the first meets the tolerance', [0], 0, 1],
  ['a later one does', [9, 3, 0], 0, 3],
  ['one is worse', [9, 3, 5], 3, 3],
  ['one gains little', [9, 8], 8, 2],
  ['there have been enough', [81, 27, 9, 3], 3, 4],
])('attempts end with the best when %s', (_, errors, best, count) => {
  let made = 0;
  const attempt = () => ({ error: errors[made], logMiss: Math.log(errors[made++]) });
  expect([retry(attempt(), attempt, 4).error, made]).toEqual([best, count]);
});

test('terms that cancel are solved again, to the absolute error that their sum allows', () => {
  const [rtol, term, sum] = [1e-6, 1, 1e-5];
  const { error } = despiteCancellation({ rtol, atol: 0 }, (inner) => {
    const error = 2 * (inner.atol + inner.rtol * term);
    return { error, logMiss: error <= rtol * sum ? -Infinity : Math.log(error), needed: { rtol: 0, atol: rtol * sum } };
  });
  expect(error).toBeLessThanOrEqual(rtol * sum);
});
