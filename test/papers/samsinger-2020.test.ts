/** Samsinger (2020): matrix-free Leja interpolation, and the Rosenbrock schemes built on it. */
import { describe, expect, it } from 'vitest';
import { scheduleByNorm } from '../../src/calls/exp/series/schedule.js';
import { exprb43 } from '../../src/calls/integrate/schemes/tableaux.js';
import { powerRatios } from '../../src/control/spectrum/power-method.js';
import { expmv } from '../../src/index.js';
import { Vector } from '../../src/runtime/vector.js';
import { expectAccurate, expectRelative } from '../support/checks.js';
import { errorAfter } from '../support/equations.js';
import { withOperator } from '../support/krylov.js';
import { lejaBySchedule } from '../support/leja.js';
import { assemble, matrixFree, rough, unit, vector } from '../support/problems.js';
import { absoluteError, norm } from '../support/reference.js';

/** (4): a·∂xx + b·∂x on N points, with a forward difference. */
function linearProblem(N, a, b, isPeriodic = true) {
  const [second, first] = [a * (N - 1) ** 2, b * (N - 1)];
  const A = assemble(N, (put) => {
    const wrap = (j) => (isPeriodic ? (j + N) % N : j);
    for (let i = 0; i < N; i++) {
      put(i, wrap(i - 1), second);
      put(i, i, -2 * second - first);
      put(i, wrap(i + 1), second + first);
    }
  });
  return { A, v: vector(N, (i) => Math.exp(-80 * (i / (N - 1) - 0.45) ** 2)) };
}

const ratiosFrom = (A, start, count) =>
  withOperator(A, (operator, scope) => powerRatios(operator, Vector.from(scope, { re: start }), count, count));

it('the power method gains on the spectral radius as section 4.1 says', () => {
  const ratios = ratiosFrom(linearProblem(100, 1, 0).A, unit(100, 1), 5);
  for (const [n, printed] of [0.6123724357, 0.8539125638, 0.9082951062, 0.9330250341, 0.9472181492].entries()) {
    const formula = Math.sqrt((1 - 1 / (4 * n + 4)) * (1 - 1 / (4 * n + 2)));
    expectRelative(ratios[n] / (4 * 99 ** 2), formula, 1e-12);
    expect(formula).toBeCloseTo(printed, 9);
  }
});

it('from the smooth initial value it would miss the radius by far', () => {
  const { A, v } = linearProblem(100, 0.01, 1);
  expect(ratiosFrom(A, v, 4)[3] / (0.04 * 99 ** 2 + 2 * 99)).toBeLessThan(0.1);
});

describe.each([
  [1, 100, 2530],
  [0.01, 100, 58],
  [0.01, 400, 495],
])('the method of section 3.2 at a = %d and N = %d', (a, N, count) => {
  const { A, v } = linearProblem(N, a, 1);
  const B = A.scale(0.1);
  const exact = expmv(B, v, { method: 'krylov' }).y;
  const runFrom = (start) => {
    const radius = (1.1 * ratiosFrom(B, start, 4)[3]) / 2;
    const schedule = scheduleByNorm(radius, 2 ** -24, false);
    return lejaBySchedule(B, v, -radius, { ...schedule, halfWidth: radius / schedule.steps }, 2 ** -24);
  };

  it(`takes about ${count} products after four steps of the power method`, () => {
    const { y, products } = runFrom(rough(N));
    expectRelative(products, count, 0.1);
    expect(absoluteError(y, exact)).toBeLessThan(1e-7);
  });

  it('fails if those start from the initial value', () => {
    expect(absoluteError(runFrom(v).y, exact)).not.toBeLessThan(1e-3);
  });
});

describe('the linear problem, from apply alone', () => {
  it.each([
    [1, 100, 1.9624939854, 2530],
    [1, 400, 3.9546051396, 43041],
    [0.01, 100, 3.3762901765, 58],
    [0.01, 400, 6.9239487615, 495],
  ])('at a = %d and N = %d has the norm %d', (a, N, size, thesisProducts) => {
    const { A, v } = linearProblem(N, a, 1);
    const { y, stats } = expmv(matrixFree(A), v, { t: 0.1, rtol: 2 ** -24, method: 'leja' });
    expectRelative(norm(y), size, 1e-7);
    // The probes, which the thesis does without, take up to 50 products.
    expect(stats.products).toBeLessThan(thesisProducts + 50);
  });

  it.each([1, 0.01].flatMap((a) => [50, 100, 200, 400].map((N) => [a, N])))(
    'reaches single precision at a = %d, N = %d',
    (a, N) => {
      for (const isPeriodic of [true, false]) {
        const { A, v } = linearProblem(N, a, 1, isPeriodic);
        const exact = expmv(A, v, { t: 0.1, method: 'krylov' }).y;
        for (const steps of ['auto', 'norm']) {
          expectAccurate(
            expmv(matrixFree(A), v, { t: 0.1, rtol: 2 ** -24, method: { name: 'leja', steps } }),
            exact,
            2 ** -24,
          );
        }
      }
    },
  );
});

const sum = (...terms) => terms[0][1].map((_, i) => terms.reduce((total, [c, x]) => total + c * x[i], 0));

describe('the nonlinear problem of section 6', () => {
  const spread = (w) => w.map((entry, i) => 0.1 * 101 ** 2 * ((w[i - 1] ?? 0) - 2 * entry + (w[i + 1] ?? 0)));
  const carry = (w) => w.map((entry, i) => 0.01 * 101 * ((w[i + 1] ?? 0) - entry));
  const problem = {
    F: (u) =>
      sum(
        [1, spread(u.map((e) => e + (e * e) / 2))],
        [1, carry(u.map((e) => e * e))],
        [1, u.map((e) => e * (e - 0.5))],
      ),
    jacobian: (u, x) => {
      const times = (factor) => x.map((e, i) => e * factor(u[i]));
      return sum([1, spread(times((e) => 1 + e))], [1, carry(times((e) => 2 * e))], [1, times((e) => 2 * e - 0.5)]);
    },
  };
  const start = vector(100, (i) => Math.exp(-80 * (((i + 1) / 101) ** 2 - 0.45) ** 2));
  const rk4 = (u, h) => {
    const slopes = [problem.F(u)];
    for (const c of [0.5, 0.5, 1]) slopes.push(problem.F(sum([1, u], [c * h, slopes.at(-1)])));
    return sum([1, u], ...slopes.map((slope, k) => [(h * [1, 2, 2, 1][k]) / 6, slope]));
  };
  let exact = start;
  for (let k = 0; k < 4000; k++) exact = rk4(exact, 0.1 / 4000);
  const given = {
    rhs: (_, u, du) => du.set(problem.F(u)),
    jacobianProduct: (_, u, x, product) => product.set(problem.jacobian(u, x)),
    y0: start,
    tspan: [0, 0.1],
    exact,
  };

  it('has the known solution', () => {
    expect(Math.max(...exact)).toBeCloseTo(0.3446232425, 9);
    expect(norm(exact)).toBeCloseTo(1.9149985621, 9);
  });

  it.each([
    ['rosenbrock-euler', 6.2e-6, 2.05],
    [{ ...exprb43, name: 'tableau', result: exprb43.embedded.terms }, 6.88e-7, 3.01],
    ['exprb43', 2.25e-9, 3.7],
  ])('%j has the error %d in 64 steps, and the order %d', (method, error, observed) => {
    const [coarse, fine] = [32, 64].map((steps) => errorAfter(given, method, steps, absoluteError));
    expectRelative(fine / norm(exact), error, 0.05);
    expect(Math.log2(coarse / fine)).toBeCloseTo(observed, 1);
  });
});
