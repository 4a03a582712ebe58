/** Derivatives of matrices that magnify rounding, against fixed-point arithmetic with hundreds of places. */
import { expect, it } from 'vitest';
import { expmv, expmvFrechet, expmvGradient, SparseMatrix } from '../../../src/index.js';
import { FAMILIES } from '../../literature/matrices.js';
import { expectAccurate } from '../../support/checks.js';
import { exactPhimv, FixedPoint, list, square } from '../../support/fixed-point.js';
import { rough, tri } from '../../support/problems.js';
import { absoluteError, norm } from '../../support/reference.js';

const F = new FixedPoint(640);
const exactDerivative = (rows, direction, t) =>
  F.expDerivative(...[rows, direction].map((X) => F.scaled(F.from(X), t)));

function exactGradient(rows, v, w, t) {
  const [transpose, direction] = [(i, j) => rows[j][i], (i, j) => w[i] * v[j]].map((entry) => square(v.length, entry));
  const G = exactDerivative(transpose, direction, t);
  return rows.flatMap((row, i) => row.flatMap((entry, j) => (entry ? [F.toDouble(G[i][j])] : [])));
}

const dataFor = (rows) => [rows.map(() => 1), rows.map((_, i) => (i % 2 ? -1 : i + 2))];
const { gallery, godunov } = FAMILIES;
const HARD = [
  ['gallery(3)', gallery['gallery(3)'](), 10],
  ['gallery(5)', gallery['gallery(5)'](), 1],
  ["Godunov's matrix", godunov.whole().rows, 1 / 8],
  ["Kenney and Laub's matrix", FAMILIES['kenney-laub']['order 4'](), 10],
  ['a hump whose gradient lies mostly off the pattern', FAMILIES['kenney-laub'].defective(), 10],
];

it.each(HARD)('both derivatives are right on %s', (_, rows, t) => {
  const [v, w] = dataFor(rows);
  const { gradient, warnings } = expmvGradient(rows, v, w, { t });
  expectAccurate({ y: gradient.A, warnings }, exactGradient(rows, v, w, t));
  const E = square(v.length, (i, j) => ((i + 2 * j) % 3) - 1);
  const exact = F.apply(exactDerivative(rows, E, t), F.from(v)).map((entry) => F.toDouble(entry));
  const found = expmvFrechet(rows, E, v, { t });
  expectAccurate({ y: found.derivative, warnings: found.warnings }, exact);
});

it('conjugates w and takes a complex time in twice the precision too', () => {
  const [[, rows, t]] = HARD;
  const [v, w] = dataFor(rows);
  const zeros = v.map(() => 0);
  // With t → it, A → −iA and w → iw, the value is divided by i and a change of A counts i times.
  const A = rows.map((row) => row.map((entry) => ({ re: 0, im: -entry })));
  const { gradient, warnings } = expmvGradient(A, v, { re: zeros, im: w }, { t: { re: 0, im: t } });
  expectAccurate({ y: gradient.A, warnings }, exactGradient(rows, v, w, t));
});

it('has the gradient 0 for v = 0, whatever λ needs', () => {
  const [, [, rows]] = HARD;
  const { gradient, warnings } = expmvGradient(rows, [0, 0, 0, 0, 0], dataFor(rows)[1]);
  expect([norm(gradient.A), warnings]).toEqual([0, []]);
});

it('gives an estimate that covers the error where A is too large for twice the precision', () => {
  const [[, rows, t]] = HARD;
  const [v, w] = dataFor(rows);
  const copies = 400;
  const A = SparseMatrix.identity(copies).kron(SparseMatrix.fromDense(rows));
  const repeated = (x) => list(copies, () => x).flat();
  const { gradient, errorEstimates } = expmvGradient(A, repeated(v), repeated(w), { t, rtol: 1e-6 });
  const error = absoluteError(gradient.A, repeated(exactGradient(rows, v, w, t)));
  expect(error).toBeLessThanOrEqual(errorEstimates.A);
});

it('keeps slow rates in twice the precision when bad scaling forces a hundred squarings', () => {
  const scales = [1, 2 ** 45, 2 ** -45];
  const rows = gallery['gallery(3)']().map((row, i) => row.map((entry, j) => (entry * scales[i]) / scales[j]));
  expectAccurate(expmv(rows, scales, { t: 10, rtol: 1e-13 }), exactPhimv(rows, [scales], 10), 1e-13);
});

it('counts the rounding errors that leak into modes slower than those of v and w', () => {
  // A stiff symmetric block in a Kronecker sum with a hypercube, whose constant vector belongs to the fastest decay.
  const stiff = [
    [-7e10, 1, 0],
    [1, -2, 1],
    [0, 1, -7e10],
  ];
  const corners = square(256, (i, j) => ((i ^ j) & ((i ^ j) - 1) || i === j ? 0 : -1 / 8));
  const [S, C] = [stiff, corners].map((rows) => SparseMatrix.fromDense(rows));
  const A = SparseMatrix.identity(256)
    .kron(S)
    .add(C.kron(SparseMatrix.identity(3)));
  const [v, w] = dataFor(stiff);
  const shifted = F.scaled(F.shifted(F.from(stiff), -F.one), 10);
  const G = F.expDerivative(shifted, F.from(square(3, (i, j) => 10 * w[i] * v[j])));
  const { indptr, indices } = A.toCsr();
  const exact = list(768, (i) =>
    Array.from(indices.subarray(indptr[i], indptr[i + 1]), (j) => F.toDouble(G[i % 3][j % 3])),
  );
  const [everyV, everyW] = [v, w].map((x) => list(768, (i) => x[i % 3]));
  const { gradient, errorEstimates } = expmvGradient(A, everyV, everyW, { t: 10, rtol: 1e-6 });
  expect(absoluteError(gradient.A, exact.flat())).toBeLessThanOrEqual(errorEstimates.A);
});

it('gives a small independent block twice the precision, however large the rest is', () => {
  const [, [, rows]] = HARD;
  const [v, w] = dataFor(rows);
  const rest = tri(1, -2, 1, 600);
  const n = 605;
  const whole = square(n, (i, j) =>
    i < 5 && j < 5 ? rows[i][j] : i < 5 || j < 5 ? 0 : ([-2, 1][Math.abs(i - j)] ?? 0),
  );
  const [restV, restW] = [1, 2].map((seed) => rough(600, seed).map((entry) => 1e3 * entry));
  const { gradient, warnings } = expmvGradient(whole, [...v, ...restV], [...w, ...restW]);
  const apart = expmvGradient(rest, restV, restW).gradient.A;
  expectAccurate({ y: gradient.A, warnings }, [...exactGradient(rows, v, w, 1), ...apart]);
});
