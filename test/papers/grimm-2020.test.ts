/** Grimm (2020), section 6: (Tf)(t) = t·f(t) on L²(0, 1), at Gauss–Legendre nodes scaled by the roots of the weights. */
import { expect, it } from 'vitest';
import { regularize } from '../../src/index.js';
import { TridiagonalEigen } from '../../src/linalg/dense/tridiagonal-eigen.js';
import { expectRelative } from '../support/checks.js';
import { diag, vector } from '../support/problems.js';
import { absoluteError } from '../support/reference.js';

const n = 200;
const { values: t, first } = new TridiagonalEigen(new Array(n).fill(0.5), [
  ...vector(n, (i) => (i + 1) / 2 / Math.sqrt(4 * (i + 1) ** 2 - 1)),
]);
const sampled = (f) => vector(n, (i) => f(t[i]) * Math.abs(first[i]));
const run = (method, noise = 1e-3, power = 1) =>
  regularize(
    diag(t),
    sampled((s) => s ** (power + 1) + noise),
    { noise, tau: 1.001, method, diagnostics: true },
  );

it.each(['orthogonal', 'cg'])('SINE in the %s form stops at step 2, with a cubic', (form) => {
  const { y, steps, history, ritzValues, filter } = run({ name: 'sine', gamma: 1e-3, form });
  expect(steps).toBe(2);
  expect(
    absoluteError(
      y,
      sampled((s) => (-21 / 5000) * s ** 3 + (1507 / 1500) * s),
    ),
  ).toBeLessThan(1e-12);
  expect([...history]).toEqual([0.44795945, 0.1282084, 5.3333333e-4].map((value) => expect.closeTo(value, 8)));
  // Equation (10).
  expectRelative(1 - filter(0.1), ((1 - 0.1 / ritzValues[0]) * (1 - 0.1 / ritzValues[1])) / 101, 1e-8);
});

it('CGNE stops at step 19', () => {
  const { y, steps, history } = run('cgne');
  expect(steps).toBe(19);
  expectRelative(history[18], 1.00518e-3, 1e-5);
  expectRelative(
    absoluteError(
      y,
      sampled((s) => s),
    ),
    8.41406e-3,
    1e-5,
  );
});

it.each([
  [1, 1e-2, 2, 4.483e-2],
  [1, 1e-4, 3, 1.224e-3],
  [1, 1e-5, 5, 5.727e-4],
  [3, 1e-4, 2, 4.363e-4],
  [3, 1e-6, 3, 3.974e-6],
])('Figure 1: t^%d with noise %d takes %d steps to the error %d', (power, noise, steps, error) => {
  const result = run({ name: 'sine', gamma: 1e-3 }, noise, power);
  expect(result.steps).toBe(steps);
  expectRelative(
    absoluteError(
      result.y,
      sampled((s) => s ** power),
    ),
    error,
    1e-3,
  );
});

it.each([
  [1e-5, 2],
  [1e-2, 3],
  [0.1, 7],
  [1, 14],
  [1e3, 19],
])('Theorem 5.1: γ = %d stops at step %d, never behind CGNE', (gamma, steps) => {
  const [sine, cgne] = [run({ name: 'sine', gamma }), run('cgne')];
  expect(sine.steps).toBe(steps);
  for (const [j, norm] of sine.history.entries()) expect(norm).toBeLessThanOrEqual(cgne.history[j] * (1 + 1e-12));
});
