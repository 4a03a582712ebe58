import { describe, expect, test } from 'vitest';
import { funmv, quadraticForm, SparseMatrix, trace } from '../../../src/index.js';
import { expectAccurate, expectError } from '../../support/checks.js';
import { exactFunctionProblem } from '../../support/exact-functions.js';
import { diag, rough, tri, vector } from '../../support/problems.js';

const square = (n, entry) => Array.from({ length: n }, (_, i) => Array.from({ length: n }, (_, j) => entry(i, j)));
const two = (a, b, c, d) => square(2, (i, j) => [a, b, c, d][2 * i + j]);
const distance = (y, x) => Math.hypot(...x.map((entry, i) => entry - y[i]));

test('exact constructions are met, or warned of with an estimate that covers the error', { timeout: 300_000 }, () => {
  const count = process.env.PHIKIT_THOROUGH ? 3000 : 100;
  let warned = 0;
  for (let seed = 1; seed <= count; seed++) {
    const problem = exactFunctionProblem(seed);
    if (!problem) continue;
    const { A, v, f, rtol, exact, label } = problem;
    const { y, warnings, errorEstimate } = funmv(A, v, f, { rtol });
    const allowed = rtol * Math.hypot(...exact);
    expect(distance(y, exact), label).toBeLessThanOrEqual(warnings.length ? Math.max(allowed, errorEstimate) : allowed);
    warned += warnings.length;
  }
  expect(warned).toBeLessThan(count / 20);
});

describe('an eigenvalue far below the norm', () => {
  test.each([1e15, 1e30, 1e200])('is kept in a small matrix with a penalty of %d', (p) => {
    // The eigenvalues are p and 2, and the eigenvectors (1, 1/p) and (−1/p, 1), to a relative 1/p.
    const A = two(p, 1, 1, 2);
    expectAccurate(funmv(A, [0, 1], 'sqrt'), [p ** -0.5 - Math.SQRT2 / p, Math.SQRT2]);
    expectAccurate(funmv(A, [1, 1], 'log'), [Math.log(p), Math.LN2]);
    expectAccurate(funmv(A, [1, 1], 'invsqrt'), [p ** -0.5, Math.SQRT1_2]);
    expectError(() => funmv(two(p, 1, 1, -2), [0, 1], { power: 0.01 }), 'BRANCH_CUT');
    expect(trace(A, 'log').value).toBeCloseTo(Math.log(2 * p), 9);
    const v = [0, 1];
    expect(quadraticForm(A, v, v, 'sqrt').value).toBeCloseTo(Math.SQRT2, 9);
  });

  test('is kept in a complex matrix, at several times', () => {
    const A = SparseMatrix.fromDense(two(1e20, { re: 0, im: 1 }, { re: 0, im: -1 }, 4));
    const { y, warnings } = funmv(A, [0, 1], 'invsqrt', { times: [1, { re: 0, im: 2 }] });
    expectAccurate({ y: y[0], warnings }, { re: [0, 0.5], im: [0, 0] });
    expectAccurate({ y: y[1], warnings }, { re: [0, 0.25], im: [0, -0.25] });
  });

  test.each(['lanczos', 'rational'])('counts as error in a large matrix, by %s', (method) => {
    const [values, v] = [vector(400, (i) => (i % 2 ? 1e15 : 1)), rough(400)];
    const { y, warnings, errorEstimate } = funmv(diag(values), v, 'sqrt', { method });
    expect(warnings.map(({ code }) => code)).toEqual(['TOLERANCE_NOT_MET']);
    const exact = v.map((x, i) => x * Math.sqrt(values[i]));
    expect(errorEstimate).toBeGreaterThan(distance(y, exact));
  });
});

test('triangular matrices are not refused', () => {
  expectAccurate(funmv(two(4, 0, 1e20, 9), [1, 0], 'sqrt'), [2, 2e19]);
  expectAccurate(funmv(two(2, 1e12, 0, 2), [0, 1], 'log'), [5e11, Math.LN2]);
  // The root of I + cN has the binomial series in its last column.
  const exact = [1];
  for (let k = 1; k < 20; k++) exact.unshift((exact[0] * 100 * (1.5 - k)) / k);
  const last = vector(20, (i) => Number(i === 19));
  expectAccurate(funmv(tri(0, 1, 100, 20), last, 'sqrt'), exact);
});

test('a hidden defective eigenvalue on the cut or at 0 is still refused', () => {
  expectError(() => funmv(two(0, 1, -1, -2), [1, 0], 'sqrt'), 'BRANCH_CUT');
  expectError(() => funmv(two(2, 4, -1, -2), [1, 0], 'sqrt'), 'SINGULAR');
  const faint = square(3, (i, j) => (i + j === 4 ? 1 : i === 0 && j === 1 ? 1e-15 : 0));
  expectError(() => funmv(faint, [1, 1, 1], 'sqrt'), 'SINGULAR');
});

test('an eigenvalue that is exactly 0 costs nothing, however steep f is there', () => {
  expectAccurate(funmv(two(1, -1, -1, 1), [2, 0], { power: 0.01 }), [2 ** 0.01, -(2 ** 0.01)]);
});

test('a result that is exactly 0 has not underflowed', () => {
  for (const A of [two(1, 0, 0, 1), two(1, 5, 0, 3)]) {
    const { y, warnings } = funmv(A, [3, 0], 'log');
    expect([distance(y, [0, 0]), warnings]).toEqual([0, []]);
  }
  const { warnings } = funmv(SparseMatrix.identity(400), rough(400), 'log');
  expect(warnings.map(({ code }) => code)).not.toContain('UNDERFLOW');
});

test('a covariance that rounding has made indefinite has a root within a loose tolerance', () => {
  const [u, v] = [vector(12, (i) => Math.cos(i)), vector(12, (i) => Number(i === 0))];
  const C = square(12, (i, j) => Math.fround(u[i] * u[j]));
  const exact = u.map((x) => x / Math.hypot(...u));
  expectAccurate(funmv(C, v, 'sqrt', { rtol: 1e-2 }), exact, 1e-2);
  expectError(() => funmv(C, v, 'sqrt'), 'BRANCH_CUT');
});

test('a small Laplacian whose rows sum to 0 only within rounding has a root', () => {
  for (const [a, b] of [
    [0.1, 0.2],
    [0.1, 0.7],
  ]) {
    const L = square(3, (i, j) => [a, -a, 0, -a, a + b, -b, 0, -b, b][3 * i + j]);
    const { y, warnings } = funmv(L, [1, 0, 0], 'sqrt');
    expect(warnings).toEqual([]);
    expectAccurate(funmv(L, y, 'sqrt'), [a, -a, 0]);
  }
});

test('one small entry of exp(tQ) comes out, though Lanczos repeats its eigenvalues', () => {
  const [J, I] = [SparseMatrix.fromDense(square(4, (i, j) => (i === j ? -1 : 1 / 3))), SparseMatrix.identity(4)];
  const Q = J.kron(I).kron(I).add(I.kron(J).kron(I)).add(I.kron(I).kron(J));
  const [from, to] = [0, 5].map((k) => vector(64, (i) => Number(i === k)));
  const p = -Math.expm1(-0.04 / 3) / 4;
  expect(quadraticForm(Q, to, from, 'exp', { t: 0.01 }).value).toBeCloseTo(p * p * (1 - 3 * p), 14);
});
