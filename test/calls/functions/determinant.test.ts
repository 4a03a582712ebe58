import { afterEach, describe, expect, it } from 'vitest';
import { configure, logdet, prepare, trace } from '../../../src/index.js';
import { expectError, expectRelative } from '../../support/checks.js';
import { distanceOfLogs, exactLogdet, hardDeterminant } from '../../support/determinants.js';
import { assemble, diag, imaginary, matrixFree, tri, vector } from '../../support/problems.js';
import { grid, rescaled } from '../../support/systems.js';

afterEach(() => configure({ memoryLimit: 2 ** 32 }));

const COMPLEX_ONE = { re: 1, im: 0 };
const sum = (entries) => entries.reduce((a, b) => a + b, 0);
const partsOf = (z) => (typeof z === 'number' ? { re: z, im: 0 } : z);

/** From factors, with no warning, and with an estimate that covers the error. `slack` is the rounding of `exact`. */
function expectExact(result, exact, slack = 0) {
  expect(result).toMatchObject({ method: 'direct', standardError: 0, samples: 0, warnings: [] });
  const [found, wanted] = [result.value, exact].map(partsOf);
  expect(Math.hypot(found.re - wanted.re, found.im - wanted.im)).toBeLessThanOrEqual(result.errorEstimate + slack);
}

/** The logarithm of the determinant of `grid(m, 2, { shift, drift })`, from its eigenvalues. */
function ofGrid(m, { shift = 0, drift = 0 }: { shift?: number | { re: number; im: number }; drift?: number } = {}) {
  const { re, im } = partsOf(shift);
  const line = vector(m, (k) => 2 + drift - 2 * Math.sqrt(1 + drift) * Math.cos((Math.PI * (k + 1)) / (m + 1)));
  const total = (of) => sum(line.map((a) => sum(line.map((b) => of(a + b + re)))));
  return { re: total((x) => Math.log(Math.hypot(x, im))), im: total((x) => Math.atan2(im, x)) };
}

describe('closed forms', () => {
  it.each([1, 2, 1000, 1e4, process.env.PHIKIT_THOROUGH ? 1e6 : 1e5])('the second difference of order %i', (n) => {
    expectExact(logdet(n === 1 ? [[2]] : tri(-1, 2, -1, n)), Math.log(n + 1));
  });

  it('diagonal matrices, whatever their range', () => {
    expectExact(logdet(diag([1e-7, 1, 1e8])), Math.LN10);
    expectExact(logdet(diag([-1, -2])), Math.LN2);
    expectExact(logdet(diag([2 ** -1000, 2 ** 1000, 3])), Math.log(3));
    expectExact(logdet(diag(vector(5000, () => 2 ** 1000))), 5e6 * Math.LN2);
    expectExact(logdet(tri(-1, 2, -1, 50).scale(2 ** -1060)), Math.log(51) - 53_000 * Math.LN2);
  });

  it('a determinant of 1', () => {
    expectExact(logdet(diag(vector(1000, () => 1))), 0);
    expectExact(logdet(tri(0, 1, -2, 2000)), 0);
    expectExact(logdet(tri(-1, 2, -1, 3), { t: 4 ** (-1 / 3) }), 0, 1e-15);
    expect(logdet([]).value).toBe(0);
  });

  it('a Toeplitz matrix so far from normal that row exchanges make a pivot underflow', () => {
    expectExact(logdet(tri(-4, 2, -0.25, 3000)), Math.log(3001));
  });

  it.each([
    ['definite', {}],
    ['indefinite', { shift: -1.2345 }],
    ['with drift', { drift: 1.25 }],
    ['with drift, and indefinite', { drift: 0.5625, shift: -3.21 }],
    ['complex symmetric', { shift: { re: -1, im: 0.25 } }],
    ['complex, with drift', { shift: { re: -3, im: 0.125 }, drift: 0.5625 }],
  ])('the Laplacian of a square, %s', (_, options) => {
    const { value, errorEstimate, warnings } = logdet(grid(70, 2, options), { t: COMPLEX_ONE });
    expect(warnings).toEqual([]);
    expect(distanceOfLogs(value, ofGrid(70, options))).toBeLessThan(Math.min(errorEstimate + 1e-9, 1e-6));
  });

  it('a Kronecker product', () => {
    expectExact(logdet(tri(-1, 2, -1, 30).kron(tri(-2, 2, -0.5, 20))), 20 * Math.log(31) + 30 * Math.log(21));
  });

  it('a badly scaled Laplacian', () => {
    const power = (i) => ((37 * i) % 201) - 100;
    const scale = (i) => 2 ** power(i);
    const logScale = sum(vector(400, power)) * Math.LN2;
    const { re } = ofGrid(20);
    expectExact(logdet(rescaled(grid(20, 2), scale, scale)), re + 2 * logScale, 1e-12);
    expectExact(logdet(rescaled(grid(20, 2), scale, () => 1)), re + logScale, 1e-12);
    expectExact(logdet(rescaled(grid(20, 2), () => 1, scale)), re + logScale, 1e-12);
  });

  it.each([1, 2, 7, 50])('a Laplacian whose rows are rotated by %i', (by) => {
    const { indptr, indices, data } = grid(12, 2).toCsr();
    const A = assemble(144, (put) => {
      for (let i = 0; i < 144; i++)
        for (let k = indptr[i]; k < indptr[i + 1]; k++) put((i + by) % 144, indices[k], data[k]);
    });
    expectExact(logdet(A, { t: COMPLEX_ONE }), { re: ofGrid(12).re, im: (by % 2) * Math.PI }, 1e-12);
  });
});

describe('rounding', () => {
  /** The Hilbert matrix times a common multiple of 1 to 31, which makes its entries whole. */
  const hilbert = (n) =>
    Array.from({ length: n }, (_, i) => Array.from({ length: n }, (_, j) => 72_201_776_446_800 / (i + j + 1)));

  it.each([
    [6, 0],
    [8, 0],
    [11, 1],
  ])('is covered for the Hilbert matrix of order %i, with %i warnings', (n, count) => {
    const { logMantissa, exponent } = exactLogdet(hilbert(n).map((row) => row.map((entry) => [entry, 0])));
    const { value, errorEstimate, warnings } = logdet(hilbert(n));
    expect(Math.abs(value - logMantissa - exponent * Math.LN2)).toBeLessThan(errorEstimate);
    expect(warnings.map(({ code }) => code)).toEqual(Array(count).fill('TOLERANCE_NOT_MET'));
  });

  it('is refused when it leaves no digit', () => {
    expectError(() => logdet(hilbert(16)), 'SINGULAR', /no digit/);
  });

  it('is covered on hard matrices of whole numbers', () => {
    const count = process.env.PHIKIT_THOROUGH ? 10_000 : 400;
    let [regular, doubted] = [0, 0];
    for (let seed = 0; seed < count; seed++) {
      const { A, exact } = hardDeterminant(seed);
      const outcome = (() => {
        try {
          return logdet(A, { t: COMPLEX_ONE });
        } catch (error) {
          expect(error.code, `seed ${seed}`).toBe('SINGULAR');
        }
      })();
      const isDoubted = !outcome || outcome.warnings.length > 0;
      if (!exact) {
        expect(isDoubted, `seed ${seed}`).toBe(true);
        continue;
      }
      regular++;
      if (isDoubted) doubted++;
      if (!outcome) continue;
      const error = distanceOfLogs(outcome.value, exact);
      expect(error, `seed ${seed}`).toBeLessThanOrEqual(outcome.errorEstimate);
      if (!isDoubted) expect(error, `seed ${seed}`).toBeLessThanOrEqual(1e-6 * Math.max(1, Math.abs(exact.re)));
    }
    expect(doubted).toBeLessThan(regular / 8);
  });
});

describe('signs and branches', () => {
  it('takes any real t that makes the determinant positive', () => {
    expectExact(logdet(tri(1, -2, 1, 41), { t: -3 }), Math.log(42) + 41 * Math.log(3));
    expectExact(logdet(tri(-1, 2, -1, 40), { t: -3 }), Math.log(41) + 40 * Math.log(3));
    expectExact(logdet(diag([1, 2, -3]), { t: -1 }), Math.log(6));
  });

  it('names a negative determinant, and gives its complex logarithm on request', () => {
    expectError(() => logdet(diag([1, -2])), 'BRANCH_CUT', /determinant of tA is negative/);
    expectError(() => logdet(tri(-1, 2, -1, 41), { t: -1 }), 'BRANCH_CUT', /negative/);
    expectExact(logdet(diag([1, -2]), { t: COMPLEX_ONE }), { re: Math.LN2, im: Math.PI });
    expectExact(logdet(diag([-1, -2, -1]), { t: COMPLEX_ONE }), { re: Math.LN2, im: Math.PI });
  });

  it('names a determinant of 0', () => {
    for (const A of [
      [[0]],
      diag([1, 0, 2]),
      grid(30, 2, { isFree: true }),
      grid(500, 1, { isFree: true }).scale(0.1),
    ]) {
      expectError(() => logdet(A), 'SINGULAR', /determinant of tA is 0/);
    }
    expectError(() => logdet([[1]], { t: 0 }), 'SINGULAR');
  });

  it.each([
    [grid(5, 2, { shift: { re: -5, im: 1 }, drift: 0.5 }), 1],
    [grid(30, 1, { shift: { re: -1, im: -0.5 } }), { re: 1, im: -1 }],
    [tri(1, 0.5, 1, 20), imaginary(2)],
    [tri(-3, 1, 2, 12), { re: 2, im: 0.5 }],
  ])('agrees with the trace of the principal logarithm up to order 30 (%#)', (A, t) => {
    const { value, errorEstimate } = trace(A, 'log', { t, rtol: 1e-10 });
    expectExact(logdet(A, { t }), value, errorEstimate);
  });

  it('does so at any order if A is definite', () => {
    const exact = { re: Math.log(102), im: (101 * Math.PI) / 2 };
    expectExact(logdet(tri(imaginary(1), 2, imaginary(-1), 101), { t: imaginary(1) }), exact);
    expectExact(logdet(tri(1, -2, 1, 101), { t: imaginary(-1) }), exact);
  });

  it('otherwise reduces the imaginary part, and says so', () => {
    const result = logdet(tri(imaginary(-1), imaginary(2), imaginary(-1), 103));
    expectExact(result, { re: Math.log(104), im: -Math.PI / 2 });
    expect(result.reason).toMatch(/reduced/);
  });
});

describe('the plan', () => {
  it('counts one factorization and four solves if their bound is enough, and five more factorizations if not', () => {
    expect(logdet(grid(20, 2)).stats).toMatchObject({ factorizations: 1, solves: 4, products: 0 });
    const { stats, reason } = logdet(tri(-1, 2, -1, 1000), { rtol: 1e-11 });
    expect(stats).toMatchObject({ factorizations: 6, solves: 4 });
    expect(reason).toMatch(/tridiagonal.*measured/);
  });

  it('factorizes a handle once for every t, with the bits of a first call', () => {
    const A = grid(20, 2);
    const handle = prepare(A);
    logdet(handle, { rtol: 1e-14 });
    const { stats, ...later } = logdet(handle, { t: 2 });
    expect(stats).toMatchObject({ factorizations: 0, solves: 0 });
    expect(logdet(A, { t: 2 })).toMatchObject(later);
  });

  it('samples for an operator, and when samples are asked for', () => {
    const A = tri(-1, 3, -1, 100);
    expect(logdet(matrixFree(A))).toMatchObject({ samples: 30, reason: expect.stringMatching(/matrix-free/) });
    const { reason, ...sampled } = logdet(A, { samples: 5 });
    expect(reason).toMatch(/asked for/);
    expect(trace(A, 'log', { samples: 5 })).toMatchObject(sampled);
  });

  it('samples if the factors do not fit', () => {
    const A = grid(20, 3, { shift: 6 });
    const exact = logdet(A).value;
    configure({ memoryLimit: 5 * 2 ** 20 });
    const { value, standardError, method, reason } = logdet(A);
    expect([method, reason]).toEqual(['gauss', expect.stringMatching(/do not fit/)]);
    expect(Math.abs(value - exact)).toBeLessThan(4 * standardError);
  });

  it('keeps to its limits, and leaves a handle usable', () => {
    const handle = prepare(grid(20, 2));
    expectError(() => logdet(handle, { timeLimit: 0 }), 'TIME_LIMIT');
    expectError(() => logdet(handle, { maxProducts: 2 }), 'PRODUCT_LIMIT');
    expectRelative(logdet(handle).value, ofGrid(20).re, 1e-13);
  });
});
