import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { seededRandom } from '../../../src/core/random.js';
import { PhikitError, prepare, SparseMatrix, solve } from '../../../src/index.js';
import { readMatrixMarket } from '../../../src/io/index.js';
import { heap } from '../../../src/runtime/heap.js';
import { errorOf, expectAccurate, expectError, expectHonest, expectRelative } from '../../support/checks.js';
import { FixedPoint, square } from '../../support/fixed-point.js';
import { diag, matrixFree, tri, unit, vector } from '../../support/problems.js';
import { absoluteError, norm, relativeError } from '../../support/reference.js';
import { grid, hardSystem, rescaled, system, times, wholeNumbers } from '../../support/systems.js';

const HERMITIAN = ['cg', 'minres', 'orthores', 'rutishauser', 'richardson', 'chebyshev'];
const METHODS = ['auto', 'direct', 'gmres', 'fom', ...HERMITIAN];

function withMemory(bytes, work) {
  const { limitBytes } = heap;
  heap.limitBytes = heap.usedBytes + bytes;
  try {
    return work();
  } finally {
    heap.limitBytes = limitBytes;
  }
}

describe('accuracy', () => {
  test.each(METHODS)('%s meets each tolerance, and reports the true residual', (method) => {
    const { A, x, b } = system(grid(12, 2, { shift: 0.5 }));
    for (const rtol of [1e-3, 1e-10, 1e-14]) {
      const result = solve(A, b, { method, rtol });
      expectAccurate(result, x, rtol);
      expect(absoluteError(result.y, x)).toBeLessThanOrEqual(result.errorEstimate);
      expect(Math.abs(result.residual - absoluteError(times(A, result.y), b))).toBeLessThan(1e-15 * norm(b));
      if (method !== 'auto') expect(result.method).toBe(method);
    }
  });

  test('auto meets the tolerance on ill-conditioned and badly scaled matrices', () => {
    const property = fc.property(fc.nat(1e6), fc.constantFrom(1e-4, 1e-10, 1e-14), (seed, rtol) => {
      const { A, x, b } = hardSystem(seed);
      expectAccurate(solve(A, b, { rtol }), x, rtol);
    });
    fc.assert(property, { seed: 1, numRuns: 100 });
  });

  test('iteration on them is right, or warns, or throws', () => {
    let accurate = 0;
    for (let seed = 0; seed < 24; seed++) {
      const { A, x, b, label } = hardSystem(seed);
      for (const attempt of [() => solve(matrixFree(A), b), () => solve(A, b, { method: 'gmres' })]) {
        try {
          const result = attempt();
          expectHonest(result, x, 1e-10, label);
          accurate += Number(result.warnings.length === 0);
        } catch (error) {
          if (!(error instanceof PhikitError)) throw error;
          expect(['SINGULAR', 'STAGNATION']).toContain(error.code);
        }
      }
    }
    expect(accurate).toBeGreaterThan(32);
  });

  test('the Hilbert matrix is solved to working precision until it is singular to it', () => {
    const hilbert = (n, multiple) => Array.from({ length: n }, (_, i) => [...vector(n, (j) => multiple / (i + j + 1))]);
    // The least common multiple of 1, …, 19 makes the entries whole. The condition number is 1.6e13.
    const { A, x, b } = system(SparseMatrix.fromDense(hilbert(10, 232792560)));
    expectAccurate(solve(A, b, { rtol: 1e-15 }), x, 1e-15);
    expectError(() => solve(hilbert(16, 1), unit(16, 1)), 'SINGULAR');
  });

  test('a lower triangular matrix with a huge inverse is not taken for singular', () => {
    const F = new FixedPoint(640);
    for (let seed = 0; seed < 20; seed++) {
      const random = seededRandom(seed);
      const A = square(12, (i, j) => (i === j ? 0.1 + random() : i > j ? 1e4 * (random() - 0.5) : 0));
      const b = A.map(() => random());
      const exact = F.apply(F.inverse(F.from(A)), F.from(b)).map((entry) => F.toDouble(entry));
      expectAccurate(solve(A, b), exact);
    }
  });

  test.each(['cg', 'minres', 'gmres'])('%s finds a small eigenvalue on which b has no weight to speak of', (method) => {
    const A = diag(vector(300, (i) => (i === 17 ? 2 ** -46 : 1 + i / 256)));
    const x = vector(300, () => 1);
    expectAccurate(solve(matrixFree(A), times(A, x), { method, rtol: 1e-6 }), x, 1e-6);
  });

  test('products in single precision, or a tolerance below rounding, get a warning', () => {
    const { A, x, b } = system(grid(10, 2));
    const { apply } = matrixFree(A);
    const single = { size: 100, apply: (v, y) => apply(v.map(Math.fround), y) };
    for (const result of [
      solve(
        single,
        b.map((entry) => entry / 3),
      ),
      solve(
        A,
        b.map((entry) => entry / 3),
        { rtol: 1e-18 },
      ),
    ]) {
      expect(result.warnings).toMatchObject([{ code: 'TOLERANCE_NOT_MET' }]);
      expect(result.errorEstimate).toBeLessThan(1e-4 * norm(x));
    }
    expectAccurate(solve(single, b, { rtol: 1e-4 }), x, 1e-4);
  });

  test.each(['direct', 'cg', 'gmres'])('%s does not depend on the scales of A and b', (method) => {
    const { A, x, b } = system(grid(6, 2));
    for (const [ofA, ofB] of [
      [1000, 1000],
      [-1000, -1000],
      [-600, 300],
      [600, -300],
      [0, 1010],
    ]) {
      const scaled = b.map((entry) => entry * 2 ** ofB);
      const { y, warnings } = solve(A.scale(2 ** ofA), scaled, { method });
      expectAccurate({ y: y.map((entry) => entry * 2 ** (ofA - ofB)), warnings }, x);
    }
    const far = (ofA) =>
      solve(
        A.scale(2 ** ofA),
        b.map((entry) => entry * 2 ** -ofA),
        { method },
      );
    expectError(() => far(-600), 'OVERFLOW');
    expect(far(600).warnings).toMatchObject([{ code: 'UNDERFLOW' }]);
  });

  test('rows and columns whose sizes span 120 orders are no trouble to the direct solver', () => {
    const scale = (i) => 2 ** (50 * (i % 5) - 100);
    const A = rescaled(grid(6, 2, { drift: 1 }), (i) => scale(3 * i), scale);
    const x = wholeNumbers(36).map((entry, j) => entry / scale(j));
    expectAccurate(solve(A, times(A, x)), x);
  });

  test('atol and a tolerance on the residual save work', () => {
    const { A, x, b } = system(grid(20, 2));
    const [full, loose, byResidual] = [{}, { rtol: 0, atol: 1 }, { control: 'residual' }].map((options) =>
      solve(A, b, { method: 'cg', ...options }),
    );
    expect(absoluteError(loose.y, x)).toBeLessThan(1);
    expect(byResidual).toMatchObject({ errorEstimate: Infinity, warnings: [] });
    expect(absoluteError(times(A, byResidual.y), b)).toBeLessThan(1e-10 * norm(b));
    for (const { stats } of [loose, byResidual]) expect(stats.products).toBeLessThan(full.stats.products);
  });

  test.runIf(process.env.PHIKIT_MATRICES).each(['gr_30_30', 'bcsstk08', 'orsirr_1', 'young1c'])(
    'factors and preconditioned iteration agree on %s',
    (name) => {
      const A = readMatrixMarket(readFileSync(join(process.env.PHIKIT_MATRICES, `${name}.mtx.gz`)));
      const b = wholeNumbers(A.shape[0]);
      const direct = solve(A, b, { method: 'direct', rtol: 1e-15 });
      expect(relativeError(times(A, direct.y), b)).toBeLessThan(1e-10);
      const result = solve(A, b, { preconditioner: 'ilu' });
      expect(result.method).not.toBe('direct');
      expectAccurate(result, direct.y);
    },
  );
});

describe('singular matrices', () => {
  const free = grid(10, 3, { isFree: true }).scale(0.1);
  const { x, b } = system(free);

  test.each(['auto', 'direct', 'cg', 'minres', 'gmres'])('%s says so, whether or not b is in the range', (method) => {
    for (const right of [b, x]) expectError(() => solve(free, right, { method }), 'SINGULAR', /singular/);
    expectError(() => solve(diag([1, 0, 2]), [1, 0, 2], { method }), 'SINGULAR');
    expectError(() => solve([[0]], [1], { method }), 'SINGULAR');
  });

  test('so does a matrix-free one', () => {
    const { A, b } = system(grid(8, 2, { isFree: true, drift: 1 }));
    expectError(() => solve(matrixFree(A), b), 'SINGULAR');
  });

  test('a tolerance on the residual finds one of the solutions, if there are any', () => {
    const { A, x, b } = system(grid(40, 1, { isFree: true }));
    expect(relativeError(times(A, solve(A, b, { control: 'residual' }).y), b)).toBeLessThan(1e-10);
    expectError(() => solve(A, x, { control: 'residual' }), 'SINGULAR', /range/);
  });
});

describe('the choice of method', () => {
  test.each([
    ['direct', /cheaper than iteration/, () => grid(40, 2)],
    ['cg', /cheaper than factoring/, () => grid(28, 3)],
    ['minres', /indefinite/, () => grid(28, 3, { shift: -0.046875 })],
    ['gmres', /cheaper than factoring/, () => grid(30, 3, { drift: 1 })],
    ['cg', /diagonal/, () => grid(40, 2, { shift: 4 })],
    ['direct', /so A was factored/, () => grid(25, 3, { shift: -4.125 })],
  ])('auto takes %s: %s', (method, reason, build) => {
    const { A, x, b } = system(build());
    const result = solve(A, b);
    expect(result).toMatchObject({ method, reason: expect.stringMatching(reason) });
    expectAccurate(result, x);
  });

  test('a dominant diagonal gives a bound', () => {
    const { A, b } = system(grid(40, 2, { shift: 4 }));
    expect(solve(A, b).errorKind).toBe('bound');
  });

  test('factors past the memory limit are refused, and auto iterates', () => {
    const { A, x, b } = system(grid(100, 2));
    withMemory(4e6, () => {
      expectError(() => solve(A, b, { method: 'direct' }), 'OUT_OF_MEMORY', /factorization.*needs.*'cg'/);
      expectError(() => solve(A, b, { method: { name: 'gmres', restart: 500 } }), 'OUT_OF_MEMORY', /restart/);
      const result = solve(A, b);
      expect(result).toMatchObject({ method: 'cg', reason: expect.stringMatching(/not fit/) });
      expectAccurate(result, x);
    });
  });

  test('a prepared matrix keeps its factors until it is disposed of, and any other keeps nothing', () => {
    const { A, x, b } = system(grid(20, 2));
    const before = heap.usedBytes;
    expect(solve(A, [b, b]).stats.factorizations).toBe(1);
    expect(heap.usedBytes).toBe(before);
    const handle = prepare(A);
    expect([1, 2].map(() => solve(handle, b).stats.factorizations)).toEqual([1, 0]);
    handle.dispose();
    expect(heap.usedBytes).toBe(before);
    expectAccurate(solve(handle, b, { method: { name: 'direct', ordering: 'natural' } }), x);
    handle.dispose();
  });

  test("the user's own solver is checked and refined, and a rough one preconditions", () => {
    const { A, x, b } = system(tri(-1, 2, -1, 500));
    const near = prepare(tri(-1, 2 + 1e-6, -1, 500));
    const preconditioner = (r, z) => z.set(solve(near, r).y);
    const result = solve(matrixFree(A), b, { preconditioner });
    expectAccurate(result, x);
    expect(result.stats.products).toBeLessThan(40);
    const gaussSeidel = (r, z) => {
      for (let i = 0; i < 500; i++) z[i] = (r[i] + (z[i - 1] ?? 0)) / 3;
    };
    const other = system(tri(-1, 3, -1, 500));
    const swept = solve(other.A, other.b, { preconditioner: gaussSeidel });
    expect(swept.method).toBe('gmres');
    expectAccurate(swept, x);
  });
});

describe('calls', () => {
  test('a list gives a list, complex if any input is, and zero gives zero', () => {
    const b = Object.freeze([3, 5]);
    const rows = [
      [2, 1],
      [1, 3],
    ];
    expectAccurate(solve(rows, b), [0.8, 1.4]);
    const { y } = solve(rows, [[0, 0], { re: [0, 0], im: b }]);
    expect(y[0]).toEqual({ re: new Float64Array(2), im: new Float64Array(2) });
    expectRelative(y[1].im[1], 1.4, 1e-15);
    expect(solve(SparseMatrix.identity(0), []).y).toEqual(new Float64Array(0));
  });

  test('progress rises to 1, and a limit throws with what was reached', () => {
    const { A, x, b } = system(grid(30, 2));
    const fractions = [];
    solve(A, [b, b], { method: 'cg', onProgress: ({ fraction }) => fractions.push(fraction) });
    expect(fractions).toEqual(fractions.toSorted((p, q) => p - q));
    expect([fractions.length > 20, fractions.at(-1)]).toEqual([true, 1]);
    const before = heap.usedBytes;
    const { code, partial } = errorOf(() => solve(A, b, { method: 'cg', maxProducts: 60 }));
    expect(code).toBe('PRODUCT_LIMIT');
    expect(relativeError(partial.y, x)).toBeLessThan(0.1);
    expectRelative(partial.residual, absoluteError(times(A, partial.y), b), 1e-6);
    const dominant = errorOf(() => solve(grid(30, 2, { shift: 4 }), b, { maxProducts: 5 }));
    expect(dominant.partial).toMatchObject({ method: 'cg', stats: { factorizations: 0 } });
    for (const M of [A, matrixFree(A)]) {
      expect(errorOf(() => solve(M, b, { timeLimit: 0 }))).toMatchObject({
        code: 'TIME_LIMIT',
        partial: { column: 0 },
      });
    }
    expect(heap.usedBytes).toBe(before);
  });

  const [A, skew, b] = [tri(-1, 2, -1, 4), tri(-1, 0, 1, 4), [1, 2, 3, 4]];
  test.each([
    ['SHAPE_MISMATCH', /b has 1 entries/, A, [1], {}],
    ['NOT_FINITE', /b\[1\] is NaN/, A, [1, NaN, 1, 1], {}],
    ['UNKNOWN_OPTION', /'t'/, A, b, { t: 1 }],
    ['UNKNOWN_OPTION', /restart/, A, b, { method: { name: 'cg', restart: 3 } }],
    ['INVALID_OPTION', /did you mean 'gmres'/, A, b, { method: 'gmrs' }],
    ['INVALID_OPTION', /without 0/, A, b, { method: { name: 'chebyshev', interval: [-1, 1] } }],
    ['INVALID_OPTION', /no preconditioner/, A, b, { method: 'direct', preconditioner: 'ilu' }],
    ['INVALID_OPTION', /inexact operator/, A, b, { relaxation: 'fixed' }],
    ['INVALID_OPTION', /norm/, { size: 4, applyWithin() {} }, b, {}],
    ['UNSUITABLE_METHOD', /stored/, matrixFree(A), b, { method: 'direct' }],
    ['UNSUITABLE_METHOD', /stored/, matrixFree(A), b, { preconditioner: 'ilu' }],
    ['UNSUITABLE_METHOD', /diagonal/, skew, b, { preconditioner: 'jacobi' }],
    ['UNSUITABLE_METHOD', /Hermitian/, skew, b, { method: 'minres' }],
    ['UNSUITABLE_METHOD', /definite/, tri(-1, 1, -1, 4), b, { method: 'cg' }],
    ['UNSUITABLE_METHOD', /interval/, A, b, { method: 'chebyshev' }],
    ['INVALID_OPERATOR', /preconditioner.*returned a new vector/, A, b, { preconditioner: (r) => r.slice() }],
    ['STAGNATION', /'gmres' stalled/, matrixFree(skew), b, { method: { name: 'gmres', restart: 1 } }],
  ])('%s: %s', (code, message, M, right, options) => expectError(() => solve(M, right, options), code, message));
});

test('gives complex solutions if a shift is written as { re, im }, whatever its value', () => {
  const [{ re, im }] = solve([[3]], [4], { shifts: [{ re: 1, im: 0 }] }).y;
  expect([re[0], im[0]]).toEqual([expect.closeTo(2, 12), 0]);
});
