/** Van den Eshof and Hochbruck (2006): shift-and-invert Lanczos, its stopping tests and its relaxed solves. */
import { describe, expect, it } from 'vitest';
import { differenceEstimate } from '../../src/calls/exp/rational/estimator.js';
import { distanceOf } from '../../src/engines/krylov/grow.js';
import { expmv } from '../../src/index.js';
import { expectAccurate, expectRelative } from '../support/checks.js';
import { assemble, diag, rough, vector } from '../support/problems.js';
import { byTime, kroneckerSum, ofLaplacian, secondDifference, withRational } from '../support/rational.js';
import { absoluteError, norm, referencePhimv } from '../support/reference.js';

/** (4.9), from the coefficients of two steps. */
const estimate = (now, before) => differenceEstimate(distanceOf(now, before), norm(now));

/** Runs with γ = t/10 until (4.9) is below the tolerance. */
function byPaperRule(A, v, t, tolerance, { solver = 'direct', isRelaxed = false } = {}) {
  return withRational({ A, v, pole: byTime(t / 10), solver, goal: () => tolerance }, (run) => {
    let before = [];
    const steps = run.until(() => {
      const now = run.coefficients(t);
      const error = estimate(now, before);
      before = now;
      if (isRelaxed) run.solves.outerError = error + tolerance;
      return error < tolerance;
    });
    return { steps, y: run.approximation(t), products: run.stats.products };
  });
}

it.each([
  [2, 2.0e-2, 0.493],
  [5, 1.4e-3, 0.13],
  [10, 9.7e-6, 0.119],
  [12, 1.6e-6, 0.119],
  [16, 4.0e-8, 0.0867],
  [20, 1.1e-9, 0.0682],
])('Table 3.1 and Lemma 3.1: degree %d has an error of the size %d on the whole axis', (degree, best, gamma) => {
  // These points are Chebyshev's for the resolvent, so the process comes close to the best uniform approximation.
  const values = vector(400, (k) => -(Math.tan((Math.PI * (k + 0.5)) / 800) ** 2) / gamma);
  const v = vector(400, () => 1 / 20);
  const exact = values.map((value) => Math.exp(value) / 20);
  const error = withRational({ A: diag(values), v, pole: byTime(gamma) }, (run) =>
    run.grow(degree + 1).error(1, exact),
  );
  expect(error).toBeLessThan(2 * best);
  expect(error).toBeGreaterThan(best / 3);
});

describe('Table 6.1', () => {
  const A = assemble(1600, (put) => {
    for (let k = 0; k < 1600; k++) {
      const [i, j] = [k % 40, Math.floor(k / 40)];
      const [x, y] = [(i + 1) / 41, (j + 0.5) / 40];
      for (const side of [-1, 1]) {
        const [alongX, alongY] = [41 ** 2 * (1 + y - x - side / 82), 40 ** 2 * (1 + x + x * x)];
        put(k, k, -alongX);
        if (i + side >= 0 && i + side < 40) put(k, k + side, alongX);
        if (j + side < 0 || j + side >= 40) continue;
        put(k, k, -alongY);
        put(k, k + 40 * side, alongY);
      }
    }
  });
  const v = vector(1600, () => 1 / 40);

  it.each([
    [1, 5],
    [1 / 5, 10],
    [1 / 10, 12],
    [1 / 50, 13],
    [1 / 100, 14],
  ])('t = %d takes %d outer steps, and relaxing saves a quarter of the inner ones', (t, steps) => {
    const exact = expmv(A, v, { t, method: 'chebyshev' }).y;
    const [fixed, relaxed] = [false, true].map((isRelaxed) =>
      byPaperRule(A, v, t, 1e-6, { solver: 'iterative', isRelaxed }),
    );
    expect(fixed.steps).toBe(steps);
    expect(Math.abs(relaxed.steps - steps)).toBeLessThanOrEqual(1);
    for (const { y } of [fixed, relaxed]) expect(absoluteError(y, exact)).toBeLessThanOrEqual(2e-6);
    expect(relaxed.products).toBeLessThanOrEqual(0.75 * fixed.products);
  });
});

describe.each([32, 64, 128])('Table 6.2 on %d² points', (m) => {
  const A = kroneckerSum(secondDifference(m));
  const entries = rough(m * m).map((entry) => entry + 0.5);
  const size = norm(entries);
  const v = entries.map((entry) => entry / size);
  const exactAt = (t) => ofLaplacian((value) => Math.exp(t * value), v, 2);

  it.each([
    [1, 3, 5],
    [0.1, 12, 14],
    [0.01, 14, 20],
    [0.001, 7, 20],
  ])('t = %d takes %d to %d steps', (t, least, most) => {
    const { steps, y } = byPaperRule(A, v, t, 1e-8);
    expect(steps).toBeGreaterThanOrEqual(least);
    expect(steps).toBeLessThanOrEqual(most);
    expect(absoluteError(y, exactAt(t))).toBeLessThanOrEqual(1e-8);
  });

  it("the library's own rule takes at most 24 solves and one factorization", () => {
    const result = expmv(A, v, { t: 0.01, rtol: 1e-8, method: 'shift-invert' });
    expectAccurate(result, exactAt(0.01), 1e-8);
    expect(result.stats.solves).toBeLessThanOrEqual(24);
    expect(result.stats.factorizations).toBe(1);
  });
});

it.each([
  [5, 5.44e-3, 1.74e-2, 2.41e-2],
  [10, 3.19e-6, 1.1e-5, 3.39e-6],
  [15, 3.0e-9, 2.0e-9, 1.16e-8],
])('Figure 4.1: the error and the two estimates after %d steps', (m, error, leadingTerm, difference) => {
  const [A, v, t] = [kroneckerSum(secondDifference(30)), vector(900, () => 1 / 30), 0.01];
  withRational({ A, v, pole: byTime(t / 10) }, (run) => {
    const before = run.grow(m - 1).coefficients(t);
    expectRelative(run.grow(m).error(t, referencePhimv(A, [v], t)), error, 0.05);
    expectRelative(run.estimate('leading-term', t), leadingTerm, 0.05);
    expectRelative(estimate(run.coefficients(t), before), difference, 0.05);
  });
});

it('(4.8) is far too large at a long time, so a call that waits for it takes more solves', () => {
  const [A, v, t] = [kroneckerSum(secondDifference(30)), vector(900, () => 1 / 30), 0.2];
  const exact = ofLaplacian((value) => Math.exp(t * value), v, 2);
  const [usual, waiting] = ['auto', 'leading-term'].map((estimator) => {
    const result = expmv(A, v, { t, rtol: 1e-8, method: { name: 'shift-invert', shift: 10 / t, estimator } });
    expectAccurate(result, exact, 1e-8);
    return result.stats.solves;
  });
  expect(waiting).toBeGreaterThan(usual);
});
