/** The shape of calls and results: blocks, tolerances, limits, progress, `prepare`, and identities of the exponential. */
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { ConvergenceError, expmv, phimv, prepare } from '../../../src/index.js';
import { errorOf, expectAccurate, inThisRun, ON_AXIS } from '../../support/checks.js';
import { diag, imaginary, matrixFree, rough, tri, vector } from '../../support/problems.js';
import { absoluteError, norm, referenceExpmv, referencePhimv, relativeError } from '../../support/reference.js';

const n = 120;
const A = tri(1, -2, 1, n);
const v = rough(n);

describe('results', () => {
  it('are real only if every input is, and own their memory', () => {
    const { y } = expmv(A, Array.from(v));
    expect(y).toBeInstanceOf(Float64Array);
    expect(y.buffer).toBeInstanceOf(ArrayBuffer);
    expect(y.buffer.byteLength).toBe(8 * n);
    expect(expmv(A, v, { t: { re: 1, im: 0 } }).y).toEqual({ re: y, im: new Float64Array(n) });
  });

  it('name the method, the reason and the work', () => {
    const result = expmv(A, v, { t: 5, method: 'krylov' });
    expect(result).toMatchObject({
      method: 'krylov',
      errorKind: 'bound',
      stats: { solves: 0, factorizations: 0, steps: 1 },
    });
    expect(result.errorEstimate).toBeGreaterThanOrEqual(absoluteError(result.y, referenceExpmv(A, v, 5)));
    expect(expmv(tri(1, -2, 1, 5000), rough(5000), { t: 50 })).toMatchObject({
      method: 'chebyshev',
      reason: expect.stringContaining('Hermitian'),
    });
  });

  it('count every call of apply', () => {
    let calls = 0;
    const { apply } = matrixFree(A);
    const { stats } = expmv({ size: n, apply: (x, y) => ++calls && apply(x, y) }, v, { t: 9 });
    expect(stats.products).toBe(calls);
  });

  it('are empty for an empty matrix or an empty list of times', () => {
    expect(expmv(diag([]), []).y).toEqual(new Float64Array(0));
    expect(expmv(A, v, { times: [] }).y).toEqual([]);
  });

  it('warn when rounding makes rtol unreachable, or the result underflows', () => {
    const { y, warnings, errorEstimate } = expmv(A, v, { t: 30, rtol: 1e-18 });
    expect(warnings).toMatchObject([{ code: 'TOLERANCE_NOT_MET' }]);
    expect(absoluteError(y, referenceExpmv(A, v, 30))).toBeLessThan(errorEstimate);
    expect(errorEstimate).toBeLessThan(1e-12 * norm(y));
    expect(expmv([[-1]], [1], { t: 1e4 })).toMatchObject({ y: new Float64Array(1), warnings: [{ code: 'UNDERFLOW' }] });
    expect(expmv([[-1]], [1], { t: 1e4, atol: 1e-300 }).warnings).toEqual([]);
  });
});

describe.each(inThisRun(ON_AXIS))('%s', (_, method) => {
  it('gives y[time][vector] for a block', () => {
    const b = [0, 1, 2].map((k) => [rough(n, k), rough(n, k + 5)]);
    const times = [4, -0.5, imaginary(3)];
    const { y, warnings } = phimv(A, b, { times, method });
    for (const [k, t] of times.entries()) {
      for (const j of [0, 1]) {
        const column = b.map((block) => block[j]);
        expectAccurate({ y: y[k][j], warnings }, referencePhimv(A, column, t));
      }
    }
  });

  it('meets atol with fewer products', () => {
    const [loose, tight] = [1e-4, 0].map((atol) => expmv(A, v, { t: 40, atol, method }));
    expect(absoluteError(loose.y, referenceExpmv(A, v, 40))).toBeLessThan(1e-4);
    expect(loose.stats.products + loose.stats.solves).toBeLessThan(tight.stats.products + tight.stats.solves);
  });

  it('reports progress that rises to 1', () => {
    const seen = [];
    expmv(A, [v, v], { t: imaginary(60), method, onProgress: ({ fraction }) => seen.push(fraction) });
    expect(seen.length).toBeGreaterThan(10);
    expect(seen).toEqual(seen.toSorted((a, b) => a - b));
    expect(seen.indexOf(1)).toBe(seen.length - 1);
  });

  it.each([
    ['PRODUCT_LIMIT', { maxProducts: 300 }],
    ['TIME_LIMIT', { timeLimit: 0 }],
  ])('stops with %s and a partial result that is right for its time', (code, limit) => {
    const [B, w] = [tri(-1, 0, 1, 600), rough(600)];
    const error = errorOf(() => expmv(B, w, { t: 400, method, ...limit }));
    expect(error).toBeInstanceOf(ConvergenceError);
    expect(error.code).toBe(code);
    expect(relativeError(error.partial.y, referenceExpmv(B, w, error.partial.t))).toBeLessThan(1e-10);
  });
});

describe('prepare', () => {
  it.each(['auto', 'csr', 'ell', 'diagonals'])('stands in for A in layout %s, also once disposed', (layout) => {
    const handle = prepare(A, { layout });
    expect(handle).toMatchObject({ size: n, field: 'real', symmetry: 'hermitian' });
    const first = expmv(handle, v, { t: 3 });
    expectAccurate(first, referenceExpmv(A, v, 3));
    handle.dispose();
    expect(expmv(handle, v, { t: 3 }).y).toEqual(first.y);
  });

  it('keeps the spectral bounds that cost products', () => {
    const handle = prepare(matrixFree(A));
    const [first, second] = [1, 2].map(() => expmv(handle, v, { t: 100, method: 'chebyshev' }));
    expect(second.stats.products).toBeLessThan(first.stats.products);
    expectAccurate(second, referenceExpmv(A, v, 100));
  });

  it('detects the symmetry', () => {
    const forms = [tri(-1, 0, 1, 9), tri(1, 0, 2, 9), A.scale(imaginary(1))];
    for (const wrap of [(B) => B, matrixFree]) {
      expect(forms.map((B) => prepare(wrap(B)).symmetry)).toEqual(['skew-hermitian', 'general', 'skew-hermitian']);
    }
  });
});

describe('for any tridiagonal matrix', () => {
  const entry = fc.double({ min: -2, max: 2, noNaN: true });
  const matrices = fc.tuple(entry, entry, entry, fc.integer({ min: 2, max: 70 })).map((args) => tri(...args));
  const time = fc.double({ min: 1e-3, max: 1, noNaN: true });
  const holds = (check) => fc.assert(fc.property(matrices, time, time, check), { seed: 1, numRuns: 60 });

  it('exp((s + t)A) = exp(sA) exp(tA)', () =>
    holds((B, s, t) => {
      const w = rough(B.shape[0]);
      expect(relativeError(expmv(B, expmv(B, w, { t }).y, { t: s }).y, expmv(B, w, { t: s + t }).y)).toBeLessThan(1e-8);
    }));

  it('w + tφ₁(tA)Aw = exp(tA)w', () =>
    holds((B, t) => {
      const w = rough(B.shape[0]);
      const step = phimv(B, [vector(w.length, () => 0), B.multiply(w)], { t }).y;
      const sum = w.map((value, i) => value + step[i]);
      expect(relativeError(sum, expmv(B, w, { t }).y)).toBeLessThan(1e-8);
    }));

  it('a skew-symmetric one keeps the norm', () =>
    holds((B, t) => {
      const w = rough(B.shape[0]);
      expect(norm(expmv(B.subtract(B.transpose()), w, { t: 20 * t }).y) / norm(w)).toBeCloseTo(1, 9);
    }));
});
