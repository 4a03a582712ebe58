import * as math from 'mathjs';
import { Matrix, MatrixTransposeView } from 'ml-matrix';
import { SparseMatrix as MlSparse } from 'ml-sparse-matrix';
import { expect, test } from 'vitest';
import { expmv, integrate, phimv, regularize, SparseMatrix, solve } from '../../../src/index.js';
import { pack } from '../../../src/workers/packet.js';
import { refusal } from '../../io/support.js';

const ROWS = [
  [-2, 1, 0],
  [0, -3, 0.5],
  [4, 0, -1],
];
const V = [1, 0, -2];
const COLUMN = V.map((x) => [x]);

test.each([
  ['dense mathjs', math.matrix(ROWS), math.matrix(V)],
  ['sparse mathjs', math.sparse(ROWS), math.sparse(COLUMN)],
  ['big numbers and fractions', math.bignumber(math.matrix(ROWS)), math.fraction(math.matrix([V]))],
  ['ml-matrix', new Matrix(ROWS), Matrix.columnVector(V)],
  ['a view of ml-matrix', new MatrixTransposeView(new Matrix(ROWS).transpose()), Matrix.rowVector(V)],
  ['ml-sparse-matrix', new MlSparse(ROWS, {}), new MlSparse(COLUMN, {})],
])('%s gives the bits that plain arrays give', (_, A, v) => {
  expect(SparseMatrix.fromDense(A).toDense()).toEqual(ROWS);
  expect(expmv(A, v).y).toEqual(expmv(ROWS, V).y);
  expect(expmv(A, [v, v], { mass: A }).y).toEqual(expmv(ROWS, [V, V], { mass: ROWS }).y);
  expect(phimv(A, [v, v]).y).toEqual(phimv(ROWS, [V, V]).y);
  expect(solve(A, v).y).toEqual(solve(ROWS, V).y);
  expect(regularize(A, v, { noise: 0.1 }).y).toEqual(regularize(ROWS, V, { noise: 0.1 }).y);
  expect(integrate({ linear: A, y0: v, tspan: [0, 1] }).y).toEqual(integrate({ linear: ROWS, y0: V, tspan: [0, 1] }).y);
  const { order, matrices } = pack({ call: 'expmv', A, v }, String);
  expect([order.inputs[1], matrices[0].csr.shape]).toEqual([Float64Array.from(V), [3, 3]]);
});

test.each(['dense', 'sparse'] as const)('a complex %s mathjs matrix rotates as exp(iX) must', (storage) => {
  const A = math.matrix(
    [
      [0, math.complex(0, 1)],
      [math.complex(0, 1), 0],
    ],
    storage,
  );
  const near = (...values: number[]) => values.map((value) => expect.closeTo(value, 10));
  for (const v of [math.matrix([math.complex(0, 1), 0]), [math.complex(0, 1), math.complex(0, 0)]]) {
    const { re, im } = expmv(A, v).y as { re: Float64Array; im: Float64Array };
    expect([...re, ...im]).toEqual(near(0, -Math.sin(1), Math.cos(1), 0));
  }
});

test.each([
  [math.matrix([[math.unit('1 m')]]), [1], /^INVALID_TYPE: A has .* row 0, column 0/],
  [math.matrix([[Number.NaN]]), [1], /^NOT_FINITE/],
  [math.zeros(2, 2, 2), [1], /^SHAPE_MISMATCH: A is 2×2×2/],
  [new Matrix(2, 3), [1], /must be square/],
  [ROWS, new Matrix(3, 2), /v is 3×2, but must be one column or one row/],
])('a matrix that does not fit is refused (%#)', (A, v, message) => {
  expect(refusal(() => expmv(A as never, v as never))).toMatch(message);
});
