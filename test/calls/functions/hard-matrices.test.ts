import { describe, expect, test } from 'vitest';
import { funmv, quadraticForm, SparseMatrix, trace } from '../../../src/index.js';
import { expectAccurate, expectError, expectRelative } from '../../support/checks.js';
import { exactFunctionProblem } from '../../support/exact-functions.js';
import { diag, matrixFree, rough, tri, vector } from '../../support/problems.js';

const square = (n, entry) => Array.from({ length: n }, (_, i) => Array.from({ length: n }, (_, j) => entry(i, j)));
const two = (a, b, c, d) => square(2, (i, j) => [a, b, c, d][2 * i + j]);
const distance = (y, x) => Math.hypot(...x.map((entry, i) => entry - y[i]));

test('exact constructions are met, or warned of with an estimate that covers the error', { timeout: 300_000 }, () => {
  const count = process.env.PHIKIT_THOROUGH ? 1500 : 100;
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
    const [values, v] = [vector(420, (i) => (i % 2 ? 1e15 : 1)), rough(420)];
    const exact = v.map((x, i) => x * Math.sqrt(values[i]));
    const free = { size: 420, symmetry: 'hermitian', apply: (x, y) => y.set(x.map((entry, i) => entry * values[i])) };
    for (const A of method === 'lanczos' ? [diag(values), free] : [diag(values)]) {
      const { y, warnings, errorEstimate } = funmv(A, v, 'sqrt', { method });
      expect(warnings.map(({ code }) => code)).toEqual(['TOLERANCE_NOT_MET']);
      expect(errorEstimate).toBeGreaterThan(distance(y, exact));
    }
  });

  test('is told from 0 in a large matrix whose rows are of one size', () => {
    // A ring with signs that are no Laplacian's. Its null vector alternates.
    const n = 420;
    const ring = (shift) =>
      SparseMatrix.fromDense(square(n, (i, j) => (i === j ? 2 + shift : Number([1, n - 1].includes(Math.abs(i - j))))));
    const v = vector(n, (i) => 1 + (-1) ** i);
    const exact = (shift) => vector(n, (i) => Math.sqrt(4 + shift) + Math.sqrt(shift) * (-1) ** i);
    expectAccurate(funmv(ring(0), v, 'sqrt'), exact(0));
    const { y, warnings, errorEstimate } = funmv(ring(2 ** -47), v, 'sqrt');
    expect(warnings).toHaveLength(1);
    expect(errorEstimate).toBeGreaterThan(distance(y, exact(2 ** -47)));
  });

  test.each([
    [40, 'expsqrt', (x) => Math.exp(-Math.sqrt(x))],
    [40, { density: (s) => 1 / (1 + s) }, (x) => Math.log(x) / (x - 1)],
    [420, 'log', Math.log],
    [420, { power: 0.3 }, (x) => x ** 0.3],
    [420, { power: -1.5 }, (x) => x ** -1.5],
  ])('is kept between penalty rows, at the order %d, by %j', (n, f, scalar) => {
    // The penalties pin the ends, so the sines of the inner rows are eigenvectors to a relative 1e-40.
    const A = tri(-1, 2, -1, n).add(diag(vector(n, (i) => (i % (n - 1) ? 0 : 1e40))));
    const mode = (k, i) => (i % (n - 1) ? Math.sin((k * i * Math.PI) / (n - 1)) : 0);
    const value = (k) => scalar(4 * Math.sin((k * Math.PI) / (2 * n - 2)) ** 2);
    const v = vector(n, (i) => mode(1, i) + mode(7, i));
    expectAccurate(
      funmv(A, v, f),
      vector(n, (i) => value(1) * mode(1, i) + value(7) * mode(7, i)),
    );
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
  const { y, warnings } = funmv(SparseMatrix.identity(400), rough(400), 'log');
  expect([Math.hypot(...y), warnings]).toEqual([0, []]);
});

test.each([12, 410])(
  'a covariance of order %d that rounding has made indefinite has a root within a loose tolerance',
  (n) => {
    const [u, v] = [vector(n, (i) => Math.cos(i)), vector(n, (i) => Number(i === 0))];
    const C = SparseMatrix.fromDense(square(n, (i, j) => Math.fround(u[i] * u[j])));
    const length = Math.hypot(...u);
    const exact = u.map((x) => x / length);
    expectAccurate(funmv(C, v, 'sqrt', { rtol: 1e-2 }), exact, 1e-2);
    expectAccurate(funmv(matrixFree(C, { symmetry: 'hermitian' }), v, 'sqrt', { rtol: 1e-2 }), exact, 1e-2);
    expectError(() => funmv(C, v, 'sqrt'), 'BRANCH_CUT');
  },
);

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

test.runIf(process.env.PHIKIT_THOROUGH)(
  'one small entry of exp(tQ) comes out, though Lanczos repeats its eigenvalues',
  () => {
    const [J, I] = [SparseMatrix.fromDense(square(4, (i, j) => (i === j ? -1 : 1 / 3))), SparseMatrix.identity(4)];
    const Q = J.kron(I).kron(I).add(I.kron(J).kron(I)).add(I.kron(I).kron(J));
    const [from, to] = [0, 5].map((k) => vector(64, (i) => Number(i === k)));
    const p = -Math.expm1(-0.04 / 3) / 4;
    expect(quadraticForm(Q, to, from, 'exp', { t: 0.01 }).value).toBeCloseTo(p * p * (1 - 3 * p), 14);
  },
);

test('a rare transition of a chain that is not reversible meets the relative tolerance', () => {
  const [from, to] = [0, 15].map((k) => vector(200, (i) => Number(i === k)));
  const { value, warnings } = quadraticForm(tri(0, -1, 1, 200), from, to, 'exp', { t: 0.5 });
  const poisson = vector(15, (k) => 0.5 / (k + 1)).reduce((a, b) => a * b, Math.exp(-0.5));
  expect(warnings).toEqual([]);
  expectRelative(value, poisson, 1e-10);
});

test('a hard block beside a large one is solved by itself', () => {
  const n = 300;
  const inBlock = (i, j) => [1, 1e12, 0, 4][2 * i + j];
  const A = square(n, (i, j) => (i < 2 && j < 2 ? inBlock(i, j) : i < 2 || j < 2 ? 0 : i === j ? 3 : 6 / (n - 2)));
  const v = vector(n, () => 1);
  const { y, warnings } = funmv(A, v, {
    complex: ({ re, im }) => ({ re: re / (re * re + im * im), im: -im / (re * re + im * im) }),
  });
  expectAccurate(
    { y, warnings },
    vector(n, (i) => [1 - 0.25e12, 0.25][i] ?? 1 / (9 - 6 / (n - 2))),
  );
  expectRelative(y[5], 1 / (9 - 6 / (n - 2)), 1e-10);
});

test('strong drift is no branch cut, and a method that cannot tell says so', () => {
  // The root of I − 3N has the binomial series in its last column.
  const [n, exact] = [250, [1]];
  for (let k = 1; k < n; k++) exact.unshift((exact[0] * -3 * (1.5 - k)) / k);
  const last = vector(n, (i) => Number(i === n - 1));
  expectAccurate(funmv(tri(0, 1, -3, n), last, 'sqrt'), exact);
  expectError(() => funmv(two(1e20, 1, 1, 2), [1, 1], 'log', { method: 'lanczos' }), 'UNSUITABLE_METHOD');
});

test('cos and sin survive the cancellation of their exponentials, and sign that of its square', () => {
  // N² = 0, and S² = I.
  const [N, S] = [two(1e6, 1e6, -1e6, -1e6), two(1e5, 1 - 1e5, 1 + 1e5, -1e5)];
  expectAccurate(funmv(N, [1, 2], 'cos', { rtol: 1e-12 }), [1, 2], 1e-12);
  expectAccurate(funmv(N, [1, -1 + 2 ** -30], 'sin', { rtol: 1e-12 }), [1e6 * 2 ** -30, -1e6 * 2 ** -30], 1e-12);
  expectAccurate(funmv(S, [1, 1], 'sign', { rtol: 1e-12 }), [1, 1], 1e-12);
});

test('a small operator that rounds as a stored matrix does gets the same closer look', () => {
  expectAccurate(funmv(matrixFree(SparseMatrix.fromDense(two(4, 0, 1e20, 9))), [1, 0], 'sqrt'), [2, 2e19]);
});

test('a stiff spring rounds the products, also if v never stretches it', () => {
  const p = 2003580878598;
  const v = [Math.PI, Math.PI];
  expectAccurate(funmv(two(p + 2, -p, -p, p + 2), v, 'sqrt'), [Math.SQRT2 * Math.PI, Math.SQRT2 * Math.PI]);
});
