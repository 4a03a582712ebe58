/** Moret and Novati (2004): rational Arnoldi and the rational Faber recurrence. */
import { describe, expect, it } from 'vitest';
import { resolventCoefficients } from '../../src/calls/exp/rational/faber.js';
import { interpolationFactor } from '../../src/calls/exp/rational/faber-bound.js';
import { abs, add, complex, div, exp, mul, sub } from '../../src/core/complex.js';
import { logFactorial } from '../../src/core/numbers.js';
import { sumSeries } from '../../src/engines/series/driver.js';
import { chebyshevOn, faberRecurrence } from '../../src/engines/series/faber.js';
import { expmv } from '../../src/index.js';
import { scoped } from '../../src/runtime/scope.js';
import { Vector } from '../../src/runtime/vector.js';
import { expectAccurate, expectRelative } from '../support/checks.js';
import { tri, vector } from '../support/problems.js';
import { byTime, kroneckerSum, outer, withRational } from '../support/rational.js';
import { absoluteError, referenceExpmv } from '../support/reference.js';

const SIZES = [20, 30, 40, 50, 60, 70, 80];
const FABER = { name: 'shift-invert', recurrence: 'faber' };

function problem(n, speeds, t) {
  const d = 1 / (n + 1);
  const [X, Y] = speeds.map((p) => tri(1 + (p * d) / 2, -2, 1 - (p * d) / 2, n).scale(d ** -2));
  const [alongX, alongY] = [X, Y].map(
    (C) =>
      referenceExpmv(
        C,
        vector(n, () => n ** -0.5),
        t,
      ).re,
  );
  return { A: kroneckerSum(X, Y), v: vector(n * n, () => 1 / n), exact: outer(alongY, alongX) };
}

/** The paper interpolates at the eigenvalues of Hₘ. They are the zeros of Tₘ, where T₂ⱼₘ±ₖ = (−1)ʲTₖ. */
function interpolant(series, m) {
  const re = new Float64Array(m);
  for (const [k, c] of series.re.entries()) {
    const j = Math.round(k / (2 * m));
    if (k % (2 * m) !== m) re[Math.abs(k - 2 * j * m)] += (-1) ** j * c;
  }
  return { re, im: new Float64Array(m) };
}

const errorAfter = ({ A, v, exact }, m, t, h = t) =>
  withRational({ A, v, pole: byTime(h) }, (run) => run.grow(m).error(t, exact));

describe.each([
  { table: 1, speeds: [0, 0], arnoldi: [11, 11, 12, 12, 12, 12, 12], faber: [19, 20, 20, 21, 22, 22, 22] },
  { table: 2, speeds: [10, 5], arnoldi: [17, 17, 18, 19, 19, 19, 19], faber: [23, 23, 23, 23, 23, 26, 26] },
])('Table $table, the steps to an error of 1e-6', ({ speeds, arnoldi, faber }) => {
  const t = 0.01;

  it('of rational Arnoldi', () => {
    const counts = SIZES.map((n) => {
      const { A, v, exact } = problem(n, speeds, t);
      return withRational({ A, v, pole: byTime(t) }, (run) => {
        for (let m = 1; ; m++) if (run.grow(m).error(t, exact) <= 1e-6) return m;
      });
    });
    expect(counts).toEqual(arnoldi);
  });

  it.each(SIZES.map((n, k) => [n, faber[k]]))('of rational Faber for n = %d are %d ± 1', (n, published) => {
    const { A, v, exact } = problem(n, speeds, t);
    const d = 1 / (n + 1);
    const nu = Math.cos(Math.PI * d) * speeds.reduce((sum, p) => sum + Math.sqrt(1 - ((p * d) / 2) ** 2), 0);
    const [low, high] = [1, -1].map((sign) => 1 / (1 + (t * (4 + 2 * sign * nu)) / d ** 2));
    const steps = withRational({ A, v, pole: byTime(t) }, ({ resolvent }) =>
      scoped((scope) => {
        const start = Vector.from(scope, { re: v });
        const whole = resolventCoefficients(1, [low, high]);
        const errors = [];
        const sums = Array.from({ length: 30 }, (_, k) => {
          const y = start.sibling(scope);
          const test = ({ degree }) => {
            if (degree < k) return 'open';
            errors[k] = absoluteError(y.read(false), exact);
            return 'closed';
          };
          return { vector: y, coefficients: interpolant(whole, k + 1), due: () => k, test };
        });
        const recurrence = faberRecurrence(chebyshevOn([low, high]));
        sumSeries(scope, { operator: resolvent, start, recurrence, isBounded: () => true }, sums);
        return 1 + errors.findIndex((error) => error <= 1e-6);
      }),
    );
    expect(Math.abs(steps - published)).toBeLessThanOrEqual(1);
  });

  it.each([0, 3, 6].map((k) => [SIZES[k], faber[k]]))(
    "of recurrence 'faber' for n = %d are near %d, with its own pole and error bound",
    (n, published) => {
      const { A, v, exact } = problem(n, speeds, t);
      const { y, stats, warnings } = expmv(A, v, { t, rtol: 0, atol: 1e-6, method: FABER });
      expect(warnings).toEqual([]);
      expect(absoluteError(y, exact)).toBeLessThan(1e-6);
      expect(stats.factorizations).toBe(1);
      expect(stats.solves).toBeLessThanOrEqual(published + 2);
    },
  );
});

it.each([
  [[0, 0], 2, [0.0315, 0.0404, 0.0281, 0.009]],
  [[0, 0], 3, [0.0139, 0.00515, 0.00162, 0.000519]],
  [[20, 10], 2, [0.0605, 0.112, 0.032, 0.00108]],
  [[20, 10], 3, [0.0534, 0.0333, 0.0114, 0.000276]],
])('Tables 3 and 4: the errors for the speeds %j after %d steps', (speeds, m, errors) => {
  for (const [k, t] of [0.01, 0.02, 0.05, 0.1].entries())
    expectRelative(errorAfter(problem(20, speeds, t), m, t), errors[k], 0.01);
});

it.each([
  [0.005, 8.11e-5],
  [0.01, 5.98e-5],
  [0.02, 5.52e-6],
])('Table 5: seven steps at t = %d', (t, error) => {
  expectRelative(errorAfter(problem(20, [0, 0], t), 7, t), error, 0.01);
});

it.each([
  [5, 5.44e-3, 1.38e-2],
  [10, 3.19e-6, 1.48e-5],
  [15, 3.0e-9, 1.23e-7],
  [20, 3.5e-12, 1.74e-9],
])('Figure 5.1: after %d steps the error lies under the bound (3.24)', (m, error, bound) => {
  const [t, tau] = [0.01, 10];
  const { A, v, exact } = problem(30, [0, 0], t);
  withRational({ A, v, pole: byTime(t / tau) }, (run) => {
    expectRelative(run.grow(m).error(t, exact), error, 0.05);
    const logProduct = run.process.subdiagonal.reduce((sum, h) => sum + Math.log(h), 0);
    const logBound = logProduct + tau + (m + 0.5) * Math.LN2 + logFactorial(m - 1) - Math.log(Math.PI * tau ** m);
    expectRelative(Math.exp(logBound), bound, 0.01);
  });
});

it.each([
  [10, 12, 0, 0.3],
  [20, 30, 0.05, 1],
  [2, 20, 0.2, 4],
])('the contour integral bounds (f − p)/Tₘ closely, for τ = %d and m = %d', (tau, m, right, height) => {
  const { re } = interpolant(resolventCoefficients(tau, [0, 1]), m);
  const quotient = (w) => {
    const x = sub(div(2, sub(1, w)), 1);
    let [T, next, p] = [1, x, 0];
    for (const c of re) [T, next, p] = [next, sub(mul(mul(2, x), next), T), add(p, mul(c, T))];
    return abs(div(sub(exp(mul(tau, w)), p), T));
  };
  const edge = Array.from({ length: 101 }, (_, k) => [
    complex(right, (height * k) / 100),
    complex(right - k / 20, height),
  ]);
  const ratio =
    interpolationFactor({ right, height, logConstant: 0 }, 1, 1, tau, m) / Math.max(...edge.flat().map(quotient));
  expect(ratio).toBeGreaterThan(1);
  expect(ratio).toBeLessThan(100);
});

it.each([[[0, 0]], [[10, 5]]])(
  "recurrence 'faber' takes as many solves on a fine grid as on a coarse one, at the speeds %j",
  (speeds) => {
    const solves = [20, 80].map((n) => {
      const { A, v, exact } = problem(n, speeds, 0.01);
      const result = expmv(A, v, { t: 0.01, rtol: 1e-8, method: FABER });
      expectAccurate(result, exact, 1e-8);
      return result.stats.solves;
    });
    expect(solves[1]).toBeLessThanOrEqual(solves[0] + 2);
  },
);
