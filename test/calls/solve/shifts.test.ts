import { expect, it } from 'vitest';
import { SparseMatrix, solve } from '../../../src/index.js';
import { expectAccurate, expectError } from '../../support/checks.js';
import { diag, matrixFree, rough, tri } from '../../support/problems.js';
import { norm } from '../../support/reference.js';

const n = 120;
const [A, b] = [tri(1.25, -2, 0.75, n), rough(n)];
const byFactors = (matrix, shift, right = b) =>
  solve(matrix.subtract(SparseMatrix.identity(matrix.shape[0]).scale(shift)), right, { method: 'direct', rtol: 1e-14 })
    .y;

it.each([
  ['real shifts', A, [0, 0.125, 4, -5]],
  ['complex shifts', A, [0.5, { re: -2, im: 1 }, { re: 0, im: -0.25 }]],
  ['a complex matrix', A.scale({ re: 1, im: 0.5 }), [1, 0.25]],
  ['a tiny matrix', A.scale(2 ** -600), [2 ** -600, 2 ** -602]],
])('meets the tolerance on the error with %s, stored or matrix-free', (_, matrix, shifts) => {
  for (const given of [matrix, matrixFree(matrix)]) {
    const { y, warnings, method } = solve(given, b, { shifts, rtol: 1e-9 });
    expect([method, y.length]).toEqual(['fom', shifts.length]);
    for (const [k, shift] of shifts.entries()) expectAccurate({ y: y[k], warnings }, byFactors(matrix, shift), 1e-9);
  }
});

it('shares the solve that estimates the error, too', () => {
  const productsFor = (shifts) => solve(matrixFree(A), b, { shifts, rtol: 1e-6 }).stats.products;
  const shifts = Array.from({ length: 10 }, (_, k) => 0.05 * (k + 1));
  expect(productsFor(shifts)).toBeLessThan(1.5 * productsFor([0.05]));
});

it('solves inside the spectrum with a long basis', () => {
  const B = tri(1, -2, 1, n);
  const { y, warnings } = solve(B, b, { shifts: [-1.5], rtol: 1e-8, method: { name: 'fom', restart: n } });
  expectAccurate({ y: y[0], warnings }, byFactors(B, -1.5), 1e-8);
});

it('gives zeros for b = 0, and refuses a shift that is an eigenvalue', () => {
  expect(solve(A, new Float64Array(n), { shifts: [1, 2] }).y.map(norm)).toEqual([0, 0]);
  expectError(() => solve(diag([1, 2, 3]), [1, 1, 1], { shifts: [0.5, 2] }), 'SINGULAR');
});

it.each([{ method: 'gmres' }, { preconditioner: 'ilu' }, { shifts: [] }, { shifts: 1 }])('refuses %j', (options) => {
  expectError(() => solve(A, b, { shifts: [1], ...options }), 'INVALID_OPTION');
});

it('refuses a list of right sides', () => {
  expectError(() => solve(A, [b, b], { shifts: [1] }), 'INVALID_OPTION');
});
