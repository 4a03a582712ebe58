import fc from 'fast-check';
import { expect, test } from 'vitest';
import { SparseMatrix } from '../../../src/index.js';

test.each([3, 500, 65_536, 70_001])('triplets in %i rows are sorted, and summed in their given order', (height) => {
  const row = fc.oneof(fc.nat(height - 1), fc.constant(height - 1));
  const triplets = fc.sample(fc.tuple(row, fc.nat(99), fc.integer()), { seed: height, numRuns: 2000 });
  const [rows, columns, re] = [0, 1, 2].map((part) => triplets.map((triplet) => triplet[part] / (part === 2 ? 7 : 1)));
  const sums = new Map<number, number>();
  for (const [k, value] of re.entries())
    sums.set(100 * rows[k] + columns[k], (sums.get(100 * rows[k] + columns[k]) ?? 0) + value);

  const { indptr, indices, data } = SparseMatrix.fromTriplets({
    shape: [height, 100],
    rows,
    columns,
    data: { re, im: re },
  }).toCsr();
  const found: number[][] = [];
  for (let i = 0; i < height; i++) {
    for (let k = indptr[i]; k < indptr[i + 1]; k++) found.push([100 * i + indices[k], data.re[k]]);
  }
  expect(found).toEqual([...sums].sort(([a], [b]) => a - b));
  expect(data.im).toEqual(data.re);
});
