import { describe, expect, it } from 'vitest';
import { funmv, recoverSource, solveNonlocal } from '../../../src/index.js';
import { expectAccurate, expectError, expectHonest } from '../../support/checks.js';
import { diag, matrixFree, rough, tri, vector } from '../../support/problems.js';
import { referenceExpmv, referencePhimv } from '../../support/reference.js';

const field = (A, t, x) => (A.field === 'complex' || t.re !== undefined ? x : x.re);
/** ∫₀ᵗ exp(sA)x ds = t φ₁(tA)x */
const integralOf = (A, x, t) => field(A, t, referencePhimv(A, [new Float64Array(A.shape[0]), x], t));

const CASES = {
  short: [tri(1, -2, 0.5, 80), 0.5],
  symmetric: [tri(1, -2, 1, 80), 10],
  'far from normal': [tri(2, -2.5, 0.1, 80), 8],
  singular: [diag(vector(80, (i) => -i / 4)), 2],
  complex: [tri({ re: 1, im: 0.3 }, { re: -3, im: 1 }, 0.4, 70), { re: 2, im: 0.5 }],
  'between the poles': [tri(-1, -0.2, 1, 70), 9],
  'negative time': [tri(-1, 2, -0.6, 70), -4],
};

describe.each(Object.entries(CASES))('%s', (_, [A, t]) => {
  const x = rough(A.shape[0]);

  it.each(['auto', 'partial-fractions'])('finds the start from its integral by %s', (method) => {
    expectAccurate(solveNonlocal(A, integralOf(A, x, t), { t, method }), x);
  });

  it('recovers the source of an operator, and the path', () => {
    const p = rough(A.shape[0], 2);
    const result = recoverSource(matrixFree(A), x, field(A, t, referencePhimv(A, [x, p], t)), {
      t,
      times: [0.2, 0],
      rtol: 1e-8,
    });
    expectAccurate(result, p, 1e-8);
    expectAccurate({ ...result, y: result.path[0] }, referencePhimv(A, [x, p], 0.2), 1e-8);
    expectAccurate({ ...result, y: result.path[1] }, x, 0);
  });
});

it('inverts φ₁ of a stiff matrix without a factorization for each pole', () => {
  const rates = vector(400, (i) => -(10 ** (i / 57 - 1)));
  const v = rough(400);
  const result = funmv(diag(rates), v, 'invphi1');
  expectAccurate(
    result,
    rates.map((z, i) => (z / Math.expm1(z)) * v[i]),
  );
  expect(result.stats.factorizations).toBeLessThan(50);
});

it('does not vouch for a path on which the error of the start grows', () => {
  const A = tri(1, 14, 1, 20).subtract(diag(vector(20, (i) => i * 2)));
  const x = rough(20);
  const result = solveNonlocal(A, integralOf(A, x, 2), { t: 2, times: [2] });
  expectHonest({ ...result, y: result.path[0] }, referenceExpmv(A, x, 2));
});

it.each(['auto', 'partial-fractions'])('names a pole on the spectrum, by %s', (method) => {
  const rotation = [
    [0, 1],
    [-1, 0],
  ];
  expectError(() => funmv(rotation, [1, 0], 'invphi1', { t: 4 * Math.PI, method }), 'SINGULAR', /2πi·2.*pole/);
  expectError(() => solveNonlocal(rotation, [1, 0], { t: 2 * Math.PI, method }), 'SINGULAR', /2πi·1.*pole/);
});

it('refuses bad input', () => {
  expectError(() => solveNonlocal([[1]], [1], { t: 0 }), 'INVALID_OPTION', /t is 0/);
  expectError(() => recoverSource([[1]], [1], [1, 2]), 'SHAPE_MISMATCH', /end has 2/);
  expectError(() => funmv([[1]], [1], 'sqrt', { method: 'partial-fractions' }), 'UNSUITABLE_METHOD');
});
