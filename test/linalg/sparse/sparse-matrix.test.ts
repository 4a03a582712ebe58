import fc from 'fast-check';
import { expect, it } from 'vitest';
import { add, complex, conj, mul } from '../../../src/core/complex.js';
import { buildProblem } from '../../../src/gallery/index.js';
import { SparseMatrix } from '../../../src/index.js';
import { uploadCsr } from '../../../src/linalg/sparse/csr.js';
import { layOut } from '../../../src/linalg/sparse/layout.js';
import { csrOf } from '../../../src/linalg/sparse/sparse-matrix.js';
import { scoped } from '../../../src/runtime/scope.js';
import { expectError } from '../../support/checks.js';
import { tri } from '../../support/problems.js';

const small = fc.constantFrom(0, 0, 0, 1, -2, 3);
const entries = fc.oneof(
  small,
  small,
  fc.tuple(small, small).map(([re, im]) => complex(re, im)),
);
const rowsOf = (m, n) => fc.array(fc.array(entries, { minLength: n, maxLength: n }), { minLength: m, maxLength: m });
const plain = (rows) => rows.map((row) => row.map((z) => complex((z.re ?? z) + 0, (z.im ?? 0) + 0)));
const table = (m, n, entry) => Array.from({ length: m }, (_, i) => Array.from({ length: n }, (_, j) => entry(i, j)));
const expectRows = (matrix, rows) => expect(plain(matrix.toDense())).toEqual(plain(rows));

it('has the algebra of dense rows', () => {
  const check = (a, b, c) => {
    const [A, B, C] = [a, b, c].map((rows) => SparseMatrix.fromDense(rows));
    const factor = complex(2, -1);
    expectRows(A, a);
    expectRows(SparseMatrix.fromCsr(A.toCsr()), a);
    expectRows(
      A.add(B),
      table(3, 4, (i, j) => add(a[i][j], b[i][j])),
    );
    expectRows(
      A.subtract(B.scale(factor)),
      table(3, 4, (i, j) => add(a[i][j], mul(-1, mul(factor, b[i][j])))),
    );
    expectRows(
      A.adjoint(),
      table(4, 3, (i, j) => conj(a[j][i])),
    );
    expectRows(
      A.multiply(C),
      table(3, 2, (i, j) => a[i].map((z, k) => mul(z, c[k][j])).reduce(add)),
    );
    expectRows(
      A.kron(C),
      table(12, 8, (i, j) => mul(a[i >> 2][j >> 1], c[i % 4][j % 2])),
    );
  };
  fc.assert(fc.property(rowsOf(3, 4), rowsOf(3, 4), rowsOf(4, 2), check), { seed: 3, numRuns: 100 });
});

it('builds from diagonals and triplets, and multiplies a vector by a rectangle', () => {
  const rows = [
    [1, 7, 0],
    [5, 2, 7],
  ];
  const A = SparseMatrix.diagonals([[5], [1, 2], 7], [-1, 0, 1], [2, 3]);
  expectRows(A, rows);
  const triplets = { shape: [2, 3], rows: [1, 0, 1, 1, 0, 0], columns: [2, 1, 0, 1, 0, 1], data: [7, 3, 5, 2, 1, 4] };
  expectRows(SparseMatrix.fromTriplets(triplets), rows);
  expect(A.multiply([1, 10, 100])).toEqual(Float64Array.of(71, 725));
  expectError(() => A.multiply(A), 'SHAPE_MISMATCH', /2×3 and a 2×3/);
});

it('shares no array with its user', () => {
  const arrays = tri(1, 2, 3, 2).toCsr();
  const A = SparseMatrix.fromCsr(arrays);
  for (const { indptr, indices, data } of [arrays, A.toCsr()])
    for (const array of [indptr, indices, data]) array.fill(9e8);
  expect(A.multiply([1, 1])).toEqual(Float64Array.of(5, 3));
});

it.each([
  ['diagonals', buildProblem('stiff-2d', { size: 40 }).A],
  ['ell', buildProblem('graph-heat', { size: 5000 }).A],
  ['csr', SparseMatrix.fromDense(table(400, 400, (i, j) => Number((i * i + 7 * j * j + i * j * j) % 101 < 15)))],
])('chooses the layout %s from the pattern', (kind, A) => {
  expect(scoped((scope) => layOut(scope, uploadCsr(scope, csrOf(A))).re.kind)).toBe(kind);
});
