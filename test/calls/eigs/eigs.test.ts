import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { abs } from '../../../src/core/complex.js';
import { eigs, prepare } from '../../../src/index.js';
import { readMatrixMarket } from '../../../src/io/index.js';
import { errorOf, expectError, expectRelative } from '../../support/checks.js';
import { faultOf, hardEigenproblem, listOf, residualOf } from '../../support/eigen.js';
import { diag, matrixFree, tri, unit, vector } from '../../support/problems.js';
import { kroneckerSum } from '../../support/rational.js';

function expectRight(A, values, options, operator = A) {
  const result = eigs(operator, options);
  expect(result.warnings).toEqual([]);
  expect(faultOf({ A, options, values }, result)).toBeUndefined();
  return result;
}

const modes = (n) => Array.from({ length: n }, (_, j) => 4 * Math.sin(((j + 1) * Math.PI) / (2 * n + 2)) ** 2);
const plate = kroneckerSum(tri(-1, 2, -1, 16));
const plateValues = modes(16).flatMap((a) => modes(16).map((b) => a + b));

describe('closed forms', () => {
  it.each([
    { which: 'LM' },
    { which: 'SA', method: { name: 'krylov', maxDimension: 16 } },
    { which: 'LA', method: 'shift-invert' },
    { which: 'SM', method: 'subspace' },
    { shift: 4, k: 18 },
    { shift: 1, hermitian: false },
  ])('finds every copy on a square plate with %j', (options) => {
    expectRight(plate, plateValues, { k: 6, ...options });
  });

  it('works matrix-free at a shift, and keeps the factors of a prepared matrix', () => {
    expectRight(plate, plateValues, { k: 3, shift: 0.2 }, matrixFree(plate));
    const prepared = prepare(plate);
    expect([1, 2].map(() => eigs(prepared, { shift: 0 }).stats.factorizations)).toEqual([1, 0]);
  });

  it('turns to a factorization where Lanczos is slow', () => {
    expect(expectRight(tri(-1, 2, -1, 5000), modes(5000), { k: 3, which: 'SA' }).method).toBe('shift-invert');
  });

  it.each(['LI', 'SI'])('finds the %s of a real matrix', (which) => {
    const values = modes(80).map((value) => ({ re: 1, im: value - 2 }));
    expectRight(tri(-1, 1, 1, 80), values, { k: 3, which });
  });

  it('is not misled by a start that is an unwanted eigenvector', () => {
    const values = vector(100, (i) => i + 1);
    expectRight(diag(values), [...values], { k: 1, start: unit(100, 50) });
  });

  it('takes an empty, a zero and a defective matrix', () => {
    expect(eigs(diag([])).vectors).toEqual([]);
    expect(listOf(eigs(diag(new Float64Array(90)), { k: 2, shift: 0 }).values).map(abs)).toEqual([0, 0]);
    for (const value of listOf(
      eigs([
        [2, 1],
        [0, 2],
      ]).values,
    ))
      expectRelative(abs(value), 2, 1e-7);
  });
});

// Every interior shift on a matrix-free operator takes thousands of products, so those cases keep to small sizes.
it.each(process.env.PHIKIT_THOROUGH ? [0, 100] : [100])(
  'solves hard problems from seed %d',
  (first) => {
    for (let seed = first; seed < first + (process.env.PHIKIT_THOROUGH ? 100 : 25); seed++) {
      const problem = hardEigenproblem(seed);
      const { A, operator, options, label } = problem;
      if (options.method === 'subspace' && options.k > 9) continue;
      const result = eigs(A.shape[0] > 200 ? A : operator, options);
      expect([faultOf(problem, result), ...result.warnings], label).toEqual([undefined]);
    }
  },
  60_000,
);

it('refuses bad input, and stops at its limits', () => {
  expectError(() => eigs(plate, { k: 257 }), 'INVALID_OPTION', /at most 256/);
  expectError(() => eigs(plate, { which: 'LM', shift: 1 }), 'INVALID_OPTION', /not both/);
  expectError(() => eigs(tri(1, 2, 3, 5), { hermitian: true }), 'INVALID_OPTION', /not Hermitian/);
  expectError(() => eigs(plate, { method: 'subspace' }), 'UNSUITABLE_METHOD', /shift/);
  expectError(() => eigs(diag([1, 0]), { mass: diag([1, 0]) }), 'HIGHER_INDEX');
  expect(errorOf(() => eigs(plate, { maxProducts: 9 }))).toMatchObject({
    code: 'PRODUCT_LIMIT',
    partial: { vectors: [] },
  });
});

// The values are those of LAPACK's dense solvers.
it.runIf(process.env.PHIKIT_MATRICES).each([
  ['bcsstk08', 'bcsstm08', { which: 'SA' }, [6.9007026102, 18.142029607, 18.142366446]],
  ['bcsstk08', undefined, { which: 'SM' }, [2946.4105189, 3494.1081381, 3539.6299157]],
  ['orsirr_1', undefined, { shift: 0 }, [6.4230288477, 7.7101934835, 8.2447748679]],
  ['young1c', undefined, { which: 'LM' }, [470.10288764, 463.60292032, 463.36519416]],
])('%s with mass %s and %j', (name, massName, options, moduli) => {
  const load = (file) => file && readMatrixMarket(readFileSync(`${process.env.PHIKIT_MATRICES}/${file}.mtx.gz`));
  const [A, mass] = [load(name), load(massName)];
  const { values, vectors, warnings } = eigs(A, { ...options, mass, k: 3 });
  expect(warnings).toEqual([]);
  for (const [j, value] of listOf(values).entries()) {
    expectRelative(abs(value), moduli[j], 1e-8);
    expect(residualOf(A, mass, value, vectors[j])).toBeLessThan(1e-4 * abs(value));
  }
});
