/** M u′ = Au + …, in every method. */
import { describe, expect, it } from 'vitest';
import { buildProblem } from '../../../src/gallery/index.js';
import { expmv, phimv, prepare, SparseMatrix } from '../../../src/index.js';
import { expectAccurate, expectError, GENERAL, ON_AXIS, RATIONAL } from '../../support/checks.js';
import { diag, imaginary, matrixFree, rough, tri, vector } from '../../support/problems.js';
import { ofLaplacian } from '../../support/rational.js';
import { referencePhimv } from '../../support/reference.js';

const n = 60;
/** Linear elements. Both matrices are polynomials in the Laplacian, whose eigenvalue x gives the rate. */
const [K, M] = [tri(1, -2, 1, n).scale(n + 1), tri(1, 4, 1, n).scale(1 / (6 * (n + 1)))];
const massAt = (x) => (1 + x / (6 * (n + 1) ** 2)) / (n + 1);
const rateAt = (x) => x / (n + 1) / massAt(x);
const v = rough(n).map((entry) => entry + 0.5);
const { lanczos: _, ...methods } = ON_AXIS;
const richardson = { name: 'richardson', preconditioner: K.scale(2 * (n + 1)) };

describe.each(Object.entries({ ...methods, ...RATIONAL, dense: 'dense', lanczos: ON_AXIS.lanczos }))(
  '%s',
  (_name, method) => {
    it('solves with a consistent mass and a source', () => {
      const t = 0.01;
      const exact = ofLaplacian((x) => Math.exp(t * rateAt(x)) + Math.expm1(t * rateAt(x)) / rateAt(x) / massAt(x), v);
      expectAccurate(phimv(K, [v, v], { t, mass: M, method }), exact);
    });

    it('takes both matrices as operators', () => {
      const result = expmv(matrixFree(K), v, { t: 1e-3, rtol: 1e-8, mass: matrixFree(M), method });
      expectAccurate(
        result,
        ofLaplacian((x) => Math.exp(1e-3 * rateAt(x)), v),
        1e-8,
      );
    });

    it("solves Schrödinger's equation with an overlap matrix", () => {
      const part = (f) => ofLaplacian((x) => f(2e-4 * rateAt(x)), v);
      expectAccurate(expmv(K, v, { t: imaginary(2e-4), mass: M, method }), { re: part(Math.cos), im: part(Math.sin) });
    });
  },
);

it("'richardson' takes a preconditioner near M⁻¹A", () => {
  const result = expmv(K, v, { t: 1e-4, rtol: 1e-6, mass: M, method: richardson });
  expectAccurate(
    result,
    ofLaplacian((x) => Math.exp(1e-4 * rateAt(x)), v),
    1e-6,
  );
});

describe.each([
  ['indefinite', diag(vector(20, (i) => (i % 3 ? 1 : -2)))],
  ['not symmetric', tri(0.3, 1, -0.6, 20)],
  ['complex', SparseMatrix.diagonals([{ re: 0.2, im: 0.3 }, 1, { re: 0.2, im: -0.3 }], [-1, 0, 1], 20)],
  ['badly scaled', diag(vector(20, (i) => 10 ** (3 * (i % 4))))],
])('a mass that is %s', (_name, mass) => {
  const [B, start] = [tri(1.5, -2, 0.5, 20), rough(20)];

  it.each(Object.entries({ ...GENERAL, contour: 'contour' }))('works in %s', (_method, method) => {
    const result = phimv(mass.multiply(B), [start, mass.multiply(start)], { t: 3, mass, method });
    expectAccurate(result, referencePhimv(B, [start, start], 3));
  });
});

it.runIf(process.env.PHIKIT_THOROUGH)(
  'a graded mesh takes one factorization and few solves, and a prepared pencil keeps it',
  () => {
    const problem = buildProblem('fem-2d', { size: 30, grading: 1000 });
    const [A, { mass, t }] = [prepare(problem.A), problem];
    const [first, second] = [1, 2].map(() => expmv(A, problem.v, { t, mass }));
    expect(first).toMatchObject({ method: 'shift-invert', stats: { factorizations: 1 } });
    expect(first.stats.solves).toBeLessThan(60);
    expect(second.stats.factorizations).toBe(0);
    expectAccurate(second, expmv(A, problem.v, { t, mass, method: 'contour', rtol: 1e-11 }).y);
    expectAccurate(expmv(A, problem.v, { t: 2 * t, mass: mass.scale(2) }), first.y);
  },
);

it.each([
  ['has another size', diag([1, 1]), 'SHAPE_MISMATCH'],
  ['is no matrix', 2, 'INVALID_TYPE'],
  ['is not square', SparseMatrix.fromDense([[1, 2]]), 'SHAPE_MISMATCH'],
])('refuses a mass that %s', (_name, mass, code) => {
  expectError(() => expmv(tri(1, -2, 1, 3), [1, 2, 3], { mass }), code, /mass/);
});

describe('a hard mass', () => {
  const [B, start] = [tri(1.5, -2, 0.5, 30), rough(30)];
  const exact = referencePhimv(B, [start], 3);

  it.each([2 ** -660, 2 ** 660])('may have the scale %d', (scale) => {
    const mass = tri(1, 4, 1, 30).scale(scale);
    for (const method of ['auto', 'shift-invert']) {
      expectAccurate(expmv(mass.multiply(B), start, { t: 3, mass, method }), exact);
    }
    expectAccurate(expmv(mass.multiply(B), start, { t: 3, mass: matrixFree(mass) }), exact);
  });

  it.each([
    ['auto', (i) => 2 ** -Math.round(1.3 * i)],
    ['shift-invert', (i) => 2 ** (-12 * (i % 4))],
  ])('may be an operator with very light rows, in %s', (method, entry) => {
    const mass = diag(vector(30, entry));
    expectAccurate(expmv(mass.multiply(B), start, { t: 3, mass: matrixFree(mass), method }), exact);
  });

  it('is not taken for definite because its largest and smallest eigenvalues are positive', () => {
    const entries = vector(30, (i) => (i % 4 === 3 ? -1 : ({ 2: 1 / 16, 9: 16 }[i] ?? 1)));
    const A = tri(1, -2, 1, 30);
    const result = expmv(A, start, { t: 5, mass: matrixFree(diag(entries)), method: 'shift-invert' });
    expectAccurate(result, referencePhimv(diag(entries.map((entry) => 1 / entry)).multiply(A), [start], 5));
  });
});

it('a pencil that is symmetric but for the rounding of its assembly costs no more than an exact one', () => {
  const { A, mass, v: start, t } = buildProblem('fem-2d', { size: 20 });
  const [roughA, roughMass] = [A, mass].map((matrix) => {
    const csr = matrix.toCsr();
    const noise = rough(matrix.nnz);
    return SparseMatrix.fromCsr({ ...csr, data: csr.data.map((entry, k) => entry * (1 + 4e-16 * noise[k])) });
  });
  const result = expmv(roughA, start, { t, mass: roughMass });
  expectAccurate(result, expmv(A, start, { t, mass, rtol: 1e-11 }).y);
  expect(result.stats).toMatchObject({ factorizations: 1, steps: 1 });
});
