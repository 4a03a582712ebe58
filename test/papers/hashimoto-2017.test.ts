/** Hashimoto and Nodera (2017): rational Krylov with the real shifts N − j. */
import { describe, expect, it } from 'vitest';
import { poleAt } from '../../src/calls/exp/rational/poles.js';
import { expmv, phimv, SparseMatrix } from '../../src/index.js';
import { phi } from '../../src/linalg/dense/phi.js';
import { expectAccurate, expectRelative } from '../support/checks.js';
import { assemble, diag, rough, tri, vector } from '../support/problems.js';
import { byShift, withRational } from '../support/rational.js';
import { absoluteError, norm } from '../support/reference.js';

/** The library's shifts N − j for the time 1, stretched to t. */
const decreasing = (N, t) => (j) => poleAt({ unit: 1 }, { poles: 'decreasing', firstShift: N - 1 }, t, 1, j, 0);

it('the projection (7) satisfies its relation with A', () => {
  const A = SparseMatrix.fromDense(Array.from({ length: 40 }, (_, i) => rough(40, i + 1)));
  withRational({ A, v: rough(40, 99), pole: decreasing(12, 1) }, (run) => {
    // Galerkin's extraction adds the rank-one term of the relation, and must then give VᴴAV.
    const S = run.grow(6).projected(true);
    const V = run.process.terms(Array(6).fill(1)).map(([factor, basis]) => basis.read(false).map((x) => factor * x));
    for (const [j, column] of V.entries()) {
      const image = A.multiply(column);
      const projected = V.map((row) => row.reduce((sum, x, i) => sum + x * image[i], 0));
      expect(
        absoluteError(
          S.map((row) => row[j]),
          projected,
        ),
      ).toBeLessThan(1e-12);
    }
  });
});

describe('on a stiff diagonal matrix', () => {
  const values = vector(1023, (j) => -0.04 * (1024 * Math.sin(((j + 1) * Math.PI) / 2048)) ** 2);
  const [A, v] = [diag(values), vector(1023, () => 1023 ** -0.5)];
  const exactFor = (order) => values.map((value) => phi(order, value) * v[0]);

  it.each([
    [0, 21, [1.14e-2, 1.7e-5, 7.79e-10]],
    [0, 51, [2.64e-2, 4.09e-3, 1.22e-7]],
    [0, 101, [3.55e-2, 1.31e-2, 3.46e-4, 3.1e-7]],
    [1, 51, [1.55e-2, 1.11e-3, 6.85e-9]],
  ])('φ%d with N = %d has the known errors', (order, first, errors) => {
    withRational({ A, v, pole: decreasing(first, 1) }, (run) => {
      for (const [k, error] of errors.entries()) {
        expectRelative(run.grow([5, 10, 20, 30][k]).error(1, exactFor(order), { order }), error, 0.1);
      }
    });
  });

  it("poles 'decreasing' meet the tolerance in under 60 solves, those of refinement included", () => {
    const result = expmv(A, v, { method: { name: 'rational', poles: 'decreasing' } });
    expectAccurate(result, exactFor(0));
    expect(result.stats.solves).toBeLessThan(60);
  });

  it('N is free, and a generous one slows the start', () => {
    const [modest, generous] = [20, 100].map((firstShift) => {
      const result = expmv(A, v, { rtol: 1e-5, method: { name: 'rational', firstShift } });
      expectAccurate(result, exactFor(0), 1e-5);
      return result.stats.factorizations;
    });
    expect(generous).toBeGreaterThan(1.5 * modest);
  });
});

it.runIf(process.env.PHIKIT_THOROUGH)('Example 7: the shifts 50 − j do as well as the best fixed one on a wave', () => {
  const [nx, ny, t] = [180, 119, 0.1];
  const neumann = tri(1, -2, 1, nx).add(diag(vector(nx, (i) => Number(i === 0 || i === nx - 1))));
  const L = SparseMatrix.identity(ny)
    .kron(neumann)
    .add(tri(1, -2, 1, ny).kron(SparseMatrix.identity(nx)))
    .scale(360);
  const corner = (i, j) => assemble(2, (put) => put(i, j, 1));
  const A = corner(0, 1)
    .kron(SparseMatrix.identity(nx * ny))
    .add(corner(1, 0).kron(L));
  const bump = (k) =>
    Math.exp(-10 * (((k % nx) + 0.5) / 60 - 2) ** 2 - 10 * ((Math.floor(k / nx) + 1) / 60 - 1.5) ** 2);
  const v = A.multiply(vector(2 * nx * ny, (k) => (k < nx * ny ? bump(k) : 0)));
  const exact = phimv(A, [v.map(() => 0), v], { t, method: 'krylov', rtol: 1e-9 }).y.map((entry) => entry / t);
  const stepsWith = (pole) =>
    withRational({ A, v, pole, goal: () => 1e-10 }, (run) =>
      run.until(() => run.error(t, exact, { order: 1 }) <= 1e-6 * norm(exact)),
    );
  const found = [decreasing(50, t), ...[10, 20, 40, 80].map((shift) => byShift(shift, t))].map(stepsWith);
  for (const [k, steps] of [10, 9, 9, 10, 11].entries()) expect(Math.abs(found[k] - steps)).toBeLessThanOrEqual(1);
});

it('refuses a first shift beside a list of poles', () => {
  const method = { name: 'rational', poles: [1, 2], firstShift: 20 };
  expect(() => expmv([[-1]], [1], { method })).toThrow("method.firstShift belongs to poles 'decreasing'");
});
