import fc from 'fast-check';
import { expect, it } from 'vitest';
import { funmv, logdet, quadraticForm, trace } from '../../../src/index.js';
import { expectError, expectRelative } from '../../support/checks.js';
import { diag, imaginary, matrixFree, rough, tri, unit, vector } from '../../support/problems.js';
import { referenceExpmv } from '../../support/reference.js';

const sum = (entries) => entries.reduce((a, b) => a + b, 0);
const SCALARS = { sqrt: Math.sqrt, invsqrt: (x) => x ** -0.5, log: Math.log, cos: Math.cos };

it('meets its tolerance or warns, on graded spectra', () => {
  const names = fc.constantFrom(...Object.keys(SCALARS));
  const property = fc.property(
    names,
    fc.nat(process.env.PHIKIT_THOROUGH ? 6 : 3),
    fc.nat(1e3),
    fc.boolean(),
    (name, decades, seed, isSame) => {
      const values = rough(120, seed).map((x) => 30 * 10 ** (-decades * Math.abs(2 * x) ** 0.5));
      const v = rough(120, seed + 1);
      const u = isSame ? v : rough(120, seed + 2);
      const exact = sum(values.map((x, i) => u[i] * SCALARS[name](x) * v[i]));
      const { value, warnings, errorEstimate } = quadraticForm(diag(values), u, v, name, { rtol: 1e-7 });
      expect(Math.abs(value - exact)).toBeLessThanOrEqual(warnings.length > 0 ? errorEstimate : 1e-7 * Math.abs(exact));
    },
  );
  fc.assert(property, { seed: 1, numRuns: process.env.PHIKIT_THOROUGH ? 60 : 8 });
});

it('finds a tiny eigenvalue on which v has little weight', () => {
  const values = vector(500, (i) => (i ? 1 + i / 500 : 1e-9));
  const v = vector(500, (i) => (i ? 1 : 1e-4));
  const { value } = quadraticForm(diag(values), v, v, 'invsqrt', { rtol: 1e-8 });
  expectRelative(value, sum(values.map((x, i) => v[i] ** 2 / Math.sqrt(x))), 1e-8);
});

it('gives an entry of f(A)b (Güttel and Schweitzer 2020, Remark 2.2), and vᴴf(A)v in fewer products than f(A)v', () => {
  const values = vector(1000, (j) => 100.1 - 100 * Math.cos((j * Math.PI) / 999));
  const [A, b] = [diag(values), vector(1000, () => 1000 ** -0.5)];
  expectRelative(
    quadraticForm(A, unit(1000, 3), b, 'invsqrt', { rtol: 1e-6 }).value,
    b[2] / Math.sqrt(values[2]),
    1e-6,
  );
  const { method, stats } = quadraticForm(A, b, b, 'invsqrt', { rtol: 1e-6 });
  expect(method).toBe('gauss');
  expect(stats.products).toBeLessThan(funmv(A, b, 'invsqrt', { rtol: 1e-6, method: 'lanczos' }).stats.products / 2);
});

it.each([
  ['complex Hermitian', tri({ re: 1, im: 0.5 }, -2, { re: 1, im: -0.5 }, 90), 3],
  ['unitary', tri(1, 0, 1, 90), imaginary(-9)],
  ['non-Hermitian', tri(1.5, -2, 0.2, 90), 3],
])('conjugates u in a %s problem', (_, A, t) => {
  const [u, v] = [1, 3].map((seed) => ({ re: rough(90, seed), im: rough(90, seed + 1) }));
  const y = referenceExpmv(A, v, t);
  const re = sum(y.re.map((x, i) => u.re[i] * x + u.im[i] * y.im[i]));
  const im = sum(y.im.map((x, i) => u.re[i] * x - u.im[i] * y.re[i]));
  for (const matrix of [A, matrixFree(A)]) {
    const { value, warnings } = quadraticForm(matrix, u, v, 'exp', { t });
    expect(warnings).toEqual([]);
    expect(Math.hypot(value.re - re, value.im - im)).toBeLessThan(1e-10 * Math.hypot(re, im));
  }
});

it('takes the root of a semidefinite matrix, and warns of a form that cancels', () => {
  const values = vector(100, (i) => i);
  const ones = vector(100, () => 1);
  expectRelative(quadraticForm(diag(values), ones, ones, 'sqrt').value, sum(values.map(Math.sqrt)), 1e-10);
  expect(quadraticForm(diag(values), unit(100, 2), unit(100, 3), 'sqrt').warnings).toHaveLength(1);
  expect(quadraticForm(diag(values), unit(100, 2), unit(100, 3), 'sqrt', { atol: 1e-12 }).warnings).toEqual([]);
});

/** log det tri(a, 3, b) */
const exactLogdet = (product, n) =>
  sum(vector(n, (k) => Math.log(3 + 2 * Math.sqrt(product) * Math.cos((Math.PI * (k + 1)) / (n + 1)))));

it('has a standard error that describes its misses', () => {
  const A = tri(-1, 3, -1, 200);
  const scores = Array.from({ length: 40 }, (_, seed) => {
    const { value, standardError, errorEstimate } = logdet(A, { seed, samples: 12 });
    expect(errorEstimate).toBeLessThan(standardError / 100);
    return (value - exactLogdet(1, 200)) / standardError;
  });
  expect(Math.abs(sum(scores)) / 40).toBeLessThan(0.55);
  expectRelative(Math.sqrt(sum(scores.map((z) => z * z)) / 40), 1.1, 0.35);
});

it('estimates the log-determinant of a non-Hermitian operator, the same for the same seed', () => {
  const A = matrixFree(tri(-1.2, 3, -0.5, 150));
  const { value, standardError } = logdet(A, { samples: 10 });
  expect(Math.abs(value - exactLogdet(0.6, 150))).toBeLessThan(4 * standardError);
  expect(logdet(A, { samples: 10 }).value).toBe(value);
  expect(logdet(A, { samples: 10, seed: 1 }).value).not.toBe(value);
});

it('reports the bias, which is all of the error for a diagonal matrix', () => {
  const values = vector(400, (i) => 0.01 + i / 10);
  const { value, standardError, errorEstimate } = trace(diag(values), 'invsqrt', { rtol: 1e-2, samples: 3 });
  const error = Math.abs(value - sum(values.map(SCALARS.invsqrt)));
  expect(standardError).toBeLessThan(error / 1e3);
  expect(error).toBeLessThan(errorEstimate);
});

it('sums a small trace exactly', () => {
  const result = logdet(tri(-1, 3, -1, 20), { rtol: 1e-12, samples: 30 });
  expect([result.standardError, result.samples, result.warnings]).toEqual([0, 20, []]);
  expectRelative(result.value, exactLogdet(1, 20), 1e-12);
});

it('refuses bad input', () => {
  expectError(() => logdet(diag(vector(100, (i) => i)), { samples: 30 }), 'SINGULAR');
  expectError(() => logdet(tri(1, 0.5, 1, 100), { samples: 30 }), 'BRANCH_CUT');
  expectError(() => trace([[1]], 'log', { samples: 1 }), 'INVALID_OPTION', /samples/);
  expectError(() => trace([[1]], 'log', { seed: 0.5 }), 'INVALID_OPTION', /seed/);
  expectError(() => quadraticForm([[1]], [1, 2], [1], 'log'), 'SHAPE_MISMATCH', /u has 2/);
});
