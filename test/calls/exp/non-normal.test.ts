/** Small matrices that are so far from normal that they magnify rounding by many orders. */
import { expect, it } from 'vitest';
import { seededRandom } from '../../../src/core/random.js';
import { expmv, expmvFrechet, funmv, PhikitError, phimv, SparseMatrix } from '../../../src/index.js';
import { expectAccurate, expectHonest } from '../../support/checks.js';
import { exactAtComplexTime, exactPhimv } from '../../support/fixed-point.js';
import { matrixFree } from '../../support/problems.js';

const COUNT = Number(process.env.PHIKIT_NON_NORMAL ?? (process.env.PHIKIT_THOROUGH ? 150 : 30));

/** A triangular matrix with small eigenvalues, under a similarity by whole numbers. Every entry is exact. */
function disguised(seed) {
  const random = seededRandom(seed);
  const whole = (most) => Math.round(most * (2 * random() - 1));
  const [n, coupling] = [2 + Math.floor(5 * random()), Math.ceil(10 ** (3.5 * random()))];
  const A = Array.from({ length: n }, (_, i) =>
    Array.from({ length: n }, (_, j) => (j === i ? whole(3) - 1 : j > i ? whole(coupling) : 0)),
  );
  // Neighbours alone leave a Hessenberg matrix, which Arnoldi finds without rounding from a unit vector.
  const isHessenberg = random() < 0.3;
  for (let count = isHessenberg ? 1 : n + 2; count > 0; count--) {
    const i = 1 + Math.floor((n - 1) * random());
    const [j, factor] = [isHessenberg ? i - 1 : Math.floor(i * random()), whole(2) || 1];
    for (let k = 0; k < n; k++) A[i][k] += factor * A[j][k];
    for (let k = 0; k < n; k++) A[k][j] -= factor * A[k][i];
  }
  const vector = () => (random() < 0.4 ? A.map((_, i) => Number(i === 0)) : A.map(() => random() - 0.5));
  const b = Array.from({ length: [1, 1, 2, 3][seed % 4] }, vector);
  const [t, rtol] = [[1, 0.1, 3, -0.7][whole(1.9) + 2] ?? 1, [1e-10, 1e-6][seed % 2]];
  return { A, b, t, rtol, exact: exactPhimv(A, b, t) };
}

it('has a reference that agrees with a closed form', () => {
  const [y] = exactPhimv([[-2]], [[3], [5], [7]], 0.5);
  expect(y).toBeCloseTo(3 / Math.E + 2.5 * (1 - 1 / Math.E) + 1.75 / Math.E, 14);
});

it.each([1e3, 1e5, 1e7])('is right on N − I with N² = 0 and entries of %d', (c) => {
  const A = [
    [-c - 1, c],
    [-c, c - 1],
  ];
  for (const method of ['auto', 'dense']) expectAccurate(expmv(A, [1, 0], { method }), [(1 - c) / Math.E, -c / Math.E]);
  // cos(N − I) = cos(1)·I + sin(1)·N
  expectAccurate(funmv(A, [1, 0], 'cos'), [Math.cos(1) - c * Math.sin(1), -c * Math.sin(1)]);
  // In the direction I the derivative is the solution itself.
  const { derivative, warnings } = expmvFrechet(A, SparseMatrix.identity(2), [1, 0]);
  expectAccurate({ y: derivative, warnings }, [(1 - c) / Math.E, -c / Math.E]);
});

it.each([1e8, 1e10])(
  'is right or warns on it with entries of %d, where every run in double precision is noise',
  (c) => {
    const A = [
      [-c - 1, c],
      [-c, c - 1],
    ];
    expectHonestOrRefused(() => funmv(A, [1, 0], 'cos'), [Math.cos(1) - c * Math.sin(1), -c * Math.sin(1)]);
    expectHonestOrRefused(() => expmv(A, [1, 0]), [(1 - c) / Math.E, -c / Math.E]);
  },
);

it('is right at a complex time, and on an odd number of rows', () => {
  const A = [
    [-1, 4096, 0],
    [-4096, -2, -4096],
    [-2, -4096, -3],
  ];
  const [v, t] = [[0.3, -1, 1], { re: 0.5, im: -2 }];
  expectAccurate(expmv(A, v, { t }), exactAtComplexTime(A, v, t));
});

it.each([300, 3000])('does not trust a Krylov space that every run finds exactly, with entries of %d', (c) => {
  const A = [
    [-1, c, 0],
    [-c, -2, -c],
    [-2, -c, -3],
  ];
  const exact = exactPhimv(A, [[0, 0, 1]], 1);
  expectAccurate(expmv(A, [0, 0, 1]), exact);
  for (const method of METHODS)
    expectHonestOrRefused(
      () => expmv(A, [0, 0, 1], { method, maxProducts: 20_000 }),
      exact,
      1e-10,
      JSON.stringify(method),
    );
});

const METHODS = [
  'krylov',
  'dense',
  'shift-invert',
  'rational',
  'leja',
  { name: 'krylov', restart: 'accumulated' },
  { name: 'krylov', restart: 'richardson' },
];

function expectHonestOrRefused(run, ...truth) {
  try {
    expectHonest(run(), ...truth);
  } catch (error) {
    if (!(error instanceof PhikitError)) throw error;
  }
}

const seeds = Array.from({ length: COUNT }, (_, seed) => seed);

it.each(seeds)(
  'disguised triangular matrix %d is solved, and no method or operator form is silently wrong on it',
  (seed) => {
    const { A, b, t, rtol, exact } = disguised(seed);
    expectAccurate(phimv(A, b, { t, rtol }), exact, rtol);
    const options = { t, rtol, maxProducts: 5000 };
    const method = METHODS[seed % METHODS.length];
    expectHonestOrRefused(() => phimv(A, b, { ...options, method }), exact, rtol, JSON.stringify(method));
    expectHonestOrRefused(() => phimv(matrixFree(SparseMatrix.fromDense(A)), b, options), exact, rtol, 'matrix-free');
  },
);
