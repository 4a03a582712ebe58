import fc from 'fast-check';
import { expect, test } from 'vitest';
import { readMatrixMarket, writeMatrixMarket } from '../../src/io/index.js';
import { SparseMatrix } from '../../src/linalg/sparse/sparse-matrix.js';
import { file, refusal, SEED } from './support.js';

test('a matrix is written in coordinates, under its comment', () => {
  const A = SparseMatrix.fromTriplets({ shape: [2, 3], rows: [1, 0], columns: [0, 2], data: [0.1, -2e-30] });
  expect(writeMatrixMarket(A, { comment: 'one\rtwo' })).toBe(
    file('coordinate real general', '% one', '% two', '2 3 2', '1 3 -2e-30', '2 1 0.1'),
  );
});

test('a vector is written as an array', () => {
  expect(writeMatrixMarket([1, -0])).toBe(file('array real general', '2 1', '1', '-0'));
  expect(writeMatrixMarket({ re: [1], im: Float32Array.of(0.5) })).toBe(file('array complex general', '1 1', '1 0.5'));
});

test('real and complex matrices read back to the bit', () => {
  const finite = fc.double({ noNaN: true, noDefaultInfinity: true });
  const entries = fc.uniqueArray(fc.record({ slot: fc.nat(34), re: finite, im: finite }), { selector: (e) => e.slot });
  fc.assert(
    fc.property(entries, fc.boolean(), (list, isComplex) => {
      const re = list.map((entry) => entry.re);
      const A = SparseMatrix.fromTriplets({
        shape: [5, 7],
        rows: list.map(({ slot }) => slot % 5),
        columns: list.map(({ slot }) => slot % 7),
        data: isComplex ? { re, im: list.map((entry) => entry.im) } : re,
      });
      expect(readMatrixMarket(writeMatrixMarket(A)).toCsr()).toEqual(A.toCsr());
    }),
    { seed: SEED, numRuns: 200 },
  );
});

test('a long vector reads back to the bit', () => {
  const v = Float64Array.from({ length: 10_000 }, (_, i) => Math.cos(i));
  expect(readMatrixMarket(writeMatrixMarket(v)).toCsr().data).toEqual(v);
});

test.each([
  [[1, Number.NaN], {}, /^NOT_FINITE: value\[1\]/],
  [[[1, 2]], {}, /^INVALID_TYPE: .*fromDense/],
  [null, {}, /^INVALID_TYPE/],
  ['12', {}, /^INVALID_TYPE/],
  [{ re: [1], im: [] }, {}, /^SHAPE_MISMATCH/],
  [[1], { coment: '' }, /^UNKNOWN_OPTION: .*coment/],
  [[1], { comment: 1 }, /^INVALID_OPTION/],
  [[1], 'A.mtx', /^INVALID_TYPE/],
])('%j with %j is refused', (value, options, message) => {
  expect(refusal(() => writeMatrixMarket(value as never, options as never))).toMatch(message);
});
