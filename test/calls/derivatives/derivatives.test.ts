import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { buildProblem } from '../../../src/gallery/index.js';
import { expmv, expmvFrechet, expmvGradient, prepare, SparseMatrix } from '../../../src/index.js';
import { errorOf, expectAccurate, expectError, expectHonest } from '../../support/checks.js';
import { diag, hardProblem, imaginary, matrixFree, rough, tri, unit, vector } from '../../support/problems.js';
import { absoluteError, norm, referenceExpmv } from '../../support/reference.js';

const parts = (x) => (x.re ? x : { re: x, im: new Float64Array(x.length) });
const complexRough = (n, seed) => ({ re: rough(n, seed), im: rough(n, seed + 50) });
const withData = (A, data) => SparseMatrix.fromCsr({ ...A.toCsr(), data });

/** The upper half of exp(t [A E; 0 A]) (0, v), in double-double arithmetic. */
function blockDerivative(A, E, v, t) {
  const n = A.shape[0];
  const corner = SparseMatrix.diagonals([1], [1], 2);
  const block = SparseMatrix.identity(2).kron(A).add(corner.kron(E));
  const below = (x) => [...new Float64Array(n), ...x];
  const { re, im } = referenceExpmv(block, v.re ? { re: below(v.re), im: below(v.im) } : below(v), t);
  return { re: re.slice(0, n), im: im.slice(0, n) };
}

/** Σ aᵢbᵢ, with a conjugated if the sign is −1. */
function dot(a, b, sign = 1) {
  const [x, y] = [parts(a), parts(b)];
  const sum = (p, q) => p.reduce((all, entry, i) => all + entry * q[i], 0);
  return { re: [sum(x.re, y.re) - sign * sum(x.im, y.im)], im: [sum(x.re, y.im) + sign * sum(x.im, y.re)] };
}

/** The gradient along a random direction of entries is wᴴ times the Fréchet derivative. */
function gradientMiss(A, v, w, t, { gradient }) {
  const data = rough(A.nnz, 9);
  const exact = dot(w, blockDerivative(A, withData(A, data), v, t), -1);
  return absoluteError(dot(gradient.A, data), exact);
}

const CASES = {
  'small and dense': [tri(1, -2, 0.5, 7), 1.5],
  symmetric: [tri(1, -2, 1, 70), 4],
  'far from normal': [tri(2, -2.1, 0.1, 70), 20],
  'a long oscillation': [tri(-1, 0, 1, 80), 50],
  'complex time': [tri(1, -1, 1, 60), imaginary(-6)],
  complex: [tri({ re: 1, im: 0.3 }, { re: -2, im: 1 }, 0.4, 60), { re: 2, im: 0.5 }],
  'complex Hermitian, shifted': [tri({ re: 1, im: 0.3 }, { re: 5, im: -0.5 }, { re: 1, im: -0.3 }, 60), imaginary(7)],
  'a damped oscillation': [tri(-1, -0.2, 1, 60), 9],
  'backwards in time': [tri(1, -2, 0.7, 60), -3],
};

describe.each(Object.entries(CASES))('%s', (name, [A, t]) => {
  const n = A.shape[0];
  const [v, w] = [1, 2].map((seed) => (name === 'complex' ? complexRough(n, seed) : rough(n, seed)));

  it('has the Fréchet derivative of the block identity, stored or matrix-free', () => {
    const E = withData(A, rough(A.nnz, 3));
    const exact = blockDerivative(A, E, v, t);
    for (const result of [expmvFrechet(A, E, v, { t }), expmvFrechet(matrixFree(A), matrixFree(E), v, { t })]) {
      expectAccurate({ ...result, y: result.derivative }, exact);
      expectAccurate(result, referenceExpmv(A, v, t));
    }
  });

  it('has the gradient of the block identity', () => {
    const result = expmvGradient(A, v, w, { t });
    const y = referenceExpmv(A, v, t);
    const boxed = (z) => ({ re: [z.re ?? z], im: [z.im ?? 0] });
    expect(result.warnings).toEqual([]);
    expect(gradientMiss(A, v, w, t, result)).toBeLessThan(1e-10 * norm(result.gradient.A));
    expect(absoluteError(boxed(result.value), dot(w, y, -1))).toBeLessThan(1e-10 * norm(w) * norm(y));
    expect(absoluteError(boxed(result.gradient.t), dot(w, A.multiply(y), -1))).toBeLessThan(1e-9 * norm(w) * norm(y));
    const conjugate = { re: parts(w).re, im: parts(w).im.map((x) => -x) };
    expectAccurate({ ...result, y: result.gradient.v }, referenceExpmv(A.transpose(), conjugate, t));
  });
});

/** The gradient for tri(c, −2c, c), from its sine modes and the divided differences of exp. */
function heatGradient(A, c, v, w) {
  const n = v.length;
  const modes = Array.from({ length: n }, (_, k) =>
    vector(n, (i) => Math.sqrt(2 / (n + 1)) * Math.sin((Math.PI * (((i + 1) * (k + 1)) % (2 * n + 2))) / (n + 1))),
  );
  const rates = vector(n, (k) => -4 * c * Math.sin((Math.PI * (k + 1)) / (2 * n + 2)) ** 2);
  const [a, b] = [w, v].map((x) => modes.map((mode) => dot(mode, x).re[0]));
  const difference = (x, y) =>
    Math.exp(Math.max(x, y)) * (x === y ? 1 : -Math.expm1(-Math.abs(x - y)) / Math.abs(x - y));
  const right = modes.map((_, k) => {
    const weights = vector(n, (l) => a[k] * b[l] * difference(rates[k], rates[l]));
    return vector(n, (j) => weights.reduce((sum, weight, l) => sum + weight * modes[l][j], 0));
  });
  const { indptr, indices } = A.toCsr();
  return Float64Array.from(indices, (j, at) => {
    const i = indptr.findLastIndex((start) => start <= at);
    return modes.reduce((sum, mode, k) => sum + mode[i] * right[k][j], 0);
  });
}

describe('stiff problems', () => {
  it.each([1e2, 1e4])('gives every entry for a heat equation with diffusivity %d', (c) => {
    const [A, v, w] = [tri(c, -2 * c, c, 150), rough(150, 1), rough(150, 2)];
    const result = expmvGradient(A, v, w);
    expectAccurate({ ...result, y: result.gradient.A }, heatGradient(A, c, v, w));
  });

  it.each([0, 3])('costs a small multiple of the forward solves at ‖tA‖ = 10⁶, with a drift of %d', (drift) => {
    const [n, c] = [1000, 2.5e5];
    const [A, v, w] = [tri(c + drift * n, -2 * c - drift * n, c, n), rough(n, 1), rough(n, 2)];
    const options = { rtol: 1e-8, method: 'shift-invert' };
    const { stats, warnings, gradient } = expmvGradient(A, v, w, options);
    const E = withData(A, rough(A.nnz, 3));
    const frechet = expmvFrechet(A, E, v, options);
    expect([...warnings, ...frechet.warnings]).toEqual([]);
    const miss = absoluteError(dot(gradient.A, E.toCsr().data), dot(w, frechet.derivative));
    expect(miss).toBeLessThan(1e-7 * norm(gradient.A));
    expect(stats.products + stats.solves).toBeLessThan(12 * expmv(A, v, options).stats.solves);
  });

  it('follows a decay chain whose rates span twelve orders', () => {
    const rates = [1e9, 1e-3, 1e4, 1, 0];
    const A = SparseMatrix.diagonals([rates.slice(0, 4), rates.map((rate) => -rate)], [-1, 0], 5);
    const result = expmvGradient(A, unit(5, 1), rough(5, 2));
    expect(result.warnings).toEqual([]);
    expect(gradientMiss(A, unit(5, 1), rough(5, 2), 1, result)).toBeLessThan(1e-10 * norm(result.gradient.A));
  });

  it('has a Fréchet derivative in a small multiple of the forward solves', () => {
    const { A, v, t } = buildProblem('stiff-2d', { size: 40 });
    const result = expmvFrechet(A, A, v, { t });
    expectAccurate(
      { ...result, y: result.derivative },
      A.multiply(result.y).map((x) => t * x),
      1e-6,
    );
    expect(result.stats.solves).toBeLessThan(7 * expmv(A, v, { t }).stats.solves);
  });
});

it.each([
  ['markov-queue', 12, 0.2],
  ['advection-2d', 12, 1],
])('differentiates %s by series, in a small multiple of the forward products', (name, size, part) => {
  const problem = buildProblem(name, { size });
  const [{ A, v }, t, w] = [problem, part * problem.t, rough(size ** 2)];
  const result = expmvGradient(A, v, w, { t, method: 'leja' });
  expect([result.stats.solves, result.warnings]).toEqual([0, []]);
  expect(result.stats.products).toBeLessThan(12 * expmv(A, v, { t, method: 'leja' }).stats.products);
  expect(gradientMiss(A, v, w, t, result)).toBeLessThan(1e-10 * norm(result.gradient.A));
});

it('differentiates a unitary evolution in one sweep of its series', () => {
  const { A, v, t } = buildProblem('spin-chain', { size: 6 });
  const w = rough(v.length);
  const result = expmvGradient(A, v, w, { t, method: 'chebyshev' });
  expect([result.stats.steps, result.warnings]).toEqual([3, []]);
  expect(gradientMiss(A, v, w, t, result)).toBeLessThan(1e-10 * norm(result.gradient.A));
});

it('is accurate or warns on hard random problems', () => {
  const property = fc.property(fc.nat(1e6), (seed) => {
    const { A, b, t } = hardProblem(seed, 60);
    const [v, w] = [b[0], rough(A.shape[0], seed)];
    const E = withData(A, rough(A.nnz, 9));
    const exact = blockDerivative(A, E, v, t);
    const { derivative, derivativeErrorEstimate, warnings } = expmvFrechet(A, E, v, { t });
    expectHonest(
      { y: derivative, errorEstimate: derivativeErrorEstimate, warnings },
      exact,
      warnings.length ? 0 : 1e-10,
      `${seed}`,
    );
    const result = expmvGradient(A, v, w, { t });
    const limit = result.warnings.length > 0 ? 10 * result.errorEstimates.A : 2e-10 * norm(result.gradient.A);
    expect(absoluteError(dot(result.gradient.A, E.toCsr().data), dot(w, exact, -1))).toBeLessThanOrEqual(limit);
  });
  fc.assert(property, { seed: 1, numRuns: process.env.PHIKIT_THOROUGH ? 150 : 4, endOnFailure: true });
});

describe('edges', () => {
  const [A, v, w] = [tri(1, -2, 0.5, 60), rough(60, 1), rough(60, 2)];

  it.each([1e-150, 1e150])('does not mind a direction or a vector of size %d', (size) => {
    const scaled = (x) => x.map((entry) => entry * size);
    const result = expmvFrechet(A, A.scale(size), v);
    expectAccurate({ ...result, y: result.derivative }, scaled(A.multiply(result.y)), 1e-9);
    const { gradient, warnings } = expmvGradient(A, scaled(v), w);
    expectAccurate({ y: gradient.A, warnings }, scaled(expmvGradient(A, v, w).gradient.A));
  });

  it('gives exact zeros for t = 0, v = 0 and E = 0', () => {
    expect(norm(expmvFrechet(A, A.scale(0), v).derivative)).toBe(0);
    for (const result of [expmvGradient(A, v, w, { t: 0 }), expmvGradient(A, new Float64Array(60), w)]) {
      expect([norm(result.gradient.A), result.warnings]).toEqual([0, []]);
    }
  });

  it('differentiates with respect to stored zeros', () => {
    const zero = withData(diag([1, 1]), [0, 0]);
    expect([...expmvGradient(zero, [1, 2], [3, 4], { t: 2 }).gradient.A]).toEqual(
      [6, 16].map((x) => expect.closeTo(x, 12)),
    );
  });

  it('warns where the gradient is far below the solutions that make it', () => {
    const { warnings } = expmvGradient(tri(1, -2, 1, 200), unit(200, 1), unit(200, 200));
    expect(warnings.map(({ message }) => message).join()).toMatch(/gradient\.A/);
  });

  it('takes the adjoint of an operator from applyAdjoint, and checks it', () => {
    const operator = { ...matrixFree(A), applyAdjoint: matrixFree(A.adjoint()).apply };
    const { gradient, warnings } = expmvGradient(prepare(operator), v, w);
    expectAccurate({ y: gradient.v, warnings }, referenceExpmv(A.transpose(), w));
    expect(gradient.A).toHaveLength(0);
    expectError(() => expmvGradient(matrixFree(A), v, w), 'INVALID_OPERATOR', /applyAdjoint/);
    expectError(
      () => expmvGradient({ ...operator, applyAdjoint: operator.apply }, v, w),
      'INVALID_OPERATOR',
      /not the/,
    );
  });

  it('refuses bad input, and stops at its limits', () => {
    expectError(() => expmvFrechet(A, tri(1, 1, 1, 3), v), 'SHAPE_MISMATCH', /E is 3×3/);
    expectError(() => expmvGradient(A, v, [1]), 'SHAPE_MISMATCH', /w has 1/);
    expectError(() => expmvGradient(A, v, w, { times: [1] }), 'UNKNOWN_OPTION');
    expectError(() => expmvGradient(A, v, w, { maxProducts: 3 }), 'PRODUCT_LIMIT');
  });

  it('leaves y as the partial result when a derivative is cut short', () => {
    const { y, stats } = expmv(A, v);
    const { partial } = errorOf(() => expmvGradient(A, v, w, { maxProducts: stats.products + 8 }));
    expect([partial.t, partial.y]).toEqual([1, y]);
    expect(errorOf(() => expmvFrechet(matrixFree(A), A, v, { maxProducts: 1 })).partial).toMatchObject({ t: 0, y: v });
  });
});

it.each([
  { name: 'richardson', preconditioner: tri(1, -2, 1, 20) },
  { name: 'shift-invert', innerProduct: tri(0.1, 1, 0.1, 20) },
])('expmvFrechet takes the method $name with a matrix of the size of A', (method) => {
  const [A, v] = [tri(1, -2.01, 1, 20), rough(20)];
  // In the direction of the identity, the derivative is y itself.
  const { derivative, warnings } = expmvFrechet(A, tri(0, 1, 0, 20), v, { method });
  expectAccurate({ y: derivative, warnings }, referenceExpmv(A, v));
});
