/** Hochbruck (2013): exponential Rosenbrock schemes, Arnoldi approximations and their stopping test. */
import { describe, expect, it } from 'vitest';
import { exprk4 } from '../../src/calls/integrate/schemes/tableaux.js';
import { abs, complex, mul } from '../../src/core/complex.js';
import { generalizedResidual } from '../../src/engines/krylov/estimators.js';
import { project } from '../../src/engines/krylov/projection.js';
import { SparseMatrix, solve } from '../../src/index.js';
import { fomIterate } from '../../src/solvers/iterative/shifted-fom.js';
import { expectRelative } from '../support/checks.js';
import { endOf, errorAfter, laplacian, logistic, orderOf, parabola, whole } from '../support/equations.js';
import { withProcess } from '../support/krylov.js';
import { stiffDefects } from '../support/order-conditions.js';
import { diag, rough, tri, vector } from '../support/problems.js';
import { absoluteError, norm, referencePhimv, relativeError } from '../support/reference.js';

const h = 1e-3;
const A = tri(1, -2, 1, 100).scale(101 ** 2);
const b = vector(100, () => 0.1);

it.each([
  [0, 10, 5.243e-3, 4.377e-2],
  [0, 20, 2.855e-6, 5.109e-5],
  [0, 30, 6.306e-11, 1.773e-9],
  [1, 10, 1.174e-3, 1.291e-2],
  [1, 20, 2.769e-7, 5.552e-6],
  [1, 30, 3.533e-12, 1.057e-10],
])('φ%d(hA)b in dimension %d has the error %d and the residual %d', (p, m, error, residual) => {
  const exact = referencePhimv(A, p ? [new Float64Array(100), b] : [b], h);
  for (const kind of ['arnoldi', 'lanczos']) {
    withProcess(A, b, kind, (grow, sum) => {
      const projection = project(grow(m), 1, p);
      const { entries, logScale } = projection.solve(h);
      const found = sum(entries.map((entry) => mul(entry, Math.exp(logScale))));
      expectRelative(absoluteError(found, exact) / h ** p, error, 0.02);
      expectRelative(Math.exp(generalizedResidual(projection, h)) / h ** p, residual, 0.02);
    });
  }
});

describe('(3.7), FOM for shifted systems', () => {
  const [B, v] = [tri(1.5, -2, 0.5, 80), rough(80)];
  const shifted = (shift) => B.subtract(SparseMatrix.identity(80).scale(shift));

  it.each(['arnoldi', 'incomplete'])('approximates the resolvent, on a basis by %s', (kind) => {
    const shift = complex(3, 2);
    withProcess(B, v, kind, (grow, sum) => {
      const residualAt = (m) => {
        const { coefficients, residual } = fomIterate(grow(m), shift, 1);
        return [absoluteError(shifted(shift).multiply(sum(coefficients)), v), abs(residual)];
      };
      const [measured, predicted] = residualAt(6);
      expectRelative(predicted, measured, 1e-10);
      expect(residualAt(30)[0] / norm(v)).toBeLessThan(1e-12);
    });
  });

  it.each([40, 5])('solves for 20 shifts with the products of the hardest, in cycles of %d', (restart) => {
    const shifts = Array.from({ length: 20 }, (_, k) => complex(0.2 + k / 10, k % 3));
    const options = { method: { name: 'fom', restart }, control: 'residual', rtol: 1e-9 };
    const { y, stats } = solve(B, v, { ...options, shifts });
    for (const [k, shift] of shifts.entries())
      expect(relativeError(shifted(shift).multiply(y[k]), v)).toBeLessThan(1e-9);
    const hardest = solve(B, v, { ...options, shifts: [shifts[0]] }).stats.products;
    expect(stats.products).toBeLessThanOrEqual(hardest + 4 * shifts.length);
  });
});

describe('Theorems 2.6 and 2.11', () => {
  const rod = {
    linear: laplacian(100),
    nonlinear: (_, u, g) => g.set(u.map((entry) => 1 / (1 + entry ** 2))),
    jacobian: (_, u) => diag(u.map((entry) => (-2 * entry) / (1 + entry ** 2) ** 2)),
    y0: parabola(100).map((entry) => 4 * entry),
    tspan: [0, 0.1],
  };
  const exact = endOf(rod, { rtol: 1e-12 });

  it('have the known solution', () => expect(Math.max(...exact)).toBeCloseTo(0.444381182015, 11));

  it.each([
    ['euler', 32, 3.188e-4, 1.585e-4],
    ['rosenbrock-euler', 16, 5.785e-7, 1.188e-7],
    ['exprb32', 16, 4.733e-8, 5.671e-9],
    ['exprb43', 16, 2.058e-10, 2.196e-11],
    ['exp4', 16, 1.891e-9, 1.163e-10],
  ])('give the errors of %s in %d steps and twice as many', (method, steps, ...errors) => {
    // The reference is good to 1e-12.
    for (const [k, error] of errors.entries())
      expect(Math.abs(errorAfter({ ...rod, exact }, method, steps << k) - error)).toBeLessThan(0.02 * error + 1e-12);
  });
});

/** Example 2.12 with γ = 1/2, α₂₁ = 1, β₂₁ = 3/4 and b = (2/3, 1/3), by (z/2)·φ₁(z/2) = φ₀(z/2) − 1 and φ₁(z/2)·(φ₀(z/2) + 1) = 2φ₁(z). */
const MEMBER = {
  name: 'tableau',
  kind: 'rosenbrock',
  order: 3,
  stages: [{ c: 1, terms: [{ phi: 1, at: 1 / 2, of: [1] }] }],
  result: [{ phi: 1, at: 1 / 2, of: [0, 1 / 3] }],
};

it.each([
  ['rosenbrock-euler', 1.484e-5, 2],
  ['exprb32', 2.456e-8, 2.94],
  ['exprb43', 5.205e-10, 4],
  ['exp4', 2.906e-10, 4],
  [MEMBER, 2.735e-8, 3.02],
])('without stiffness %j has the error %d and the order %d, split or whole', (method, error, order) => {
  for (const problem of [logistic, whole(logistic)]) {
    expectRelative(errorAfter(problem, method, 32), error, 0.02);
    expect(orderOf(problem, method, 32)).toBeCloseTo(order, 1);
  }
});

it('Table 1: the scheme of five stages meets conditions 6 and 7 in their weak form alone', () => {
  const [strong, weak] = [false, true].map((isWeak) => stiffDefects(exprk4, -3, isWeak)[3]);
  expectRelative(strong[0], -1.09e-3, 0.01);
  expectRelative(strong[1], 3.01e-3, 0.01);
  expect(Math.hypot(...weak)).toBeLessThan(1e-14);
});
