/** Faults that users have reported against other libraries, in every method that they can reach. */
import { describe, expect, it } from 'vitest';
import { buildProblem } from '../../../src/gallery/index.js';
import { expmv, PhikitError, phimv, SparseMatrix } from '../../../src/index.js';
import {
  errorOf,
  expectAccurate,
  expectError,
  expectHonest,
  GENERAL,
  inThisRun,
  ON_AXIS,
} from '../../support/checks.js';
import { assemble, diag, imaginary, matrixFree, rough, tri, unit, vector } from '../../support/problems.js';
import { norm, referenceExpmv, referencePhimv, relativeError } from '../../support/reference.js';

const R = tri(-1, 0, 1, 2);
const X = tri(1, 0, 1, 2);
const chain = tri(1, 0, 1, 1001).scale(imaginary(-1));
const J0_OF_200 = -0.0154374399305651;

/** J₀(x), as the mean of cos(x sin θ), for which the trapezoidal rule converges geometrically. */
const besselJ0 = (x) =>
  vector(1000, (k) => Math.cos(x * Math.sin((Math.PI * k) / 1000))).reduce((a, b) => a + b) / 1000;
const scaled = (v, factor) => v.map((entry) => entry * factor);

describe.each(inThisRun(ON_AXIS))('%s', (_, method) => {
  it.each([[[100, 100.5, 101]], [[0, -50, 3, 3]]])('rotates by the times %j, in their order', (times) => {
    const { y, warnings } = expmv(R, [1, 0], { times, method });
    expect(y).toHaveLength(times.length);
    for (const [k, t] of times.entries()) expectAccurate({ y: y[k], warnings }, [Math.cos(t), -Math.sin(t)]);
    expect(new Set(y).size).toBe(times.length);
  });

  it('takes a complex time on real data, alone and in a list', () => {
    const [t, exact] = [imaginary(-Math.PI / 2), { re: [0, 0], im: [0, -1] }];
    expectAccurate(expmv(X, [1, 0], { t, method }), exact);
    const { y, warnings } = expmv(X, [1, 0], { times: [1, t], method });
    expectAccurate({ y: y[0], warnings }, [Math.cosh(1), Math.sinh(1)]);
    expectAccurate({ y: y[1], warnings }, exact);
  });

  it.runIf(process.env.PHIKIT_THOROUGH)(
    'propagates far, and to a hundred times for at most 1.2 times the products',
    () => {
      const one = expmv(chain, unit(1001, 501), { t: 100, method });
      expect(Math.abs(one.y.re[500] - J0_OF_200)).toBeLessThan(1e-10);
      expect(Math.abs(norm(one.y) - 1)).toBeLessThan(1e-10);
      const times = vector(100, (k) => k + 1);
      const many = expmv(chain, unit(1001, 501), { times, method });
      for (const [k, t] of times.entries()) expect(Math.abs(many.y[k].re[500] - besselJ0(2 * t))).toBeLessThan(1e-10);
      expect([...one.warnings, ...many.warnings]).toEqual([]);
      expect(many.stats.products).toBeLessThanOrEqual(1.2 * one.stats.products);
    },
  );

  it('gives exactly zero for a zero vector, and φ₁ for a zero b₀', () => {
    expect(expmv(diag([-1, -2]), [0, 0], { method }).y).toEqual(new Float64Array(2));
    const b = [new Float64Array(2), [1, 1]];
    expectAccurate(phimv(diag([-1, -2]), b, { method }), [0.632120558828558, 0.432332358381694]);
  });

  it('gives exactly v for A = 0 and for t = 0', () => {
    const v = rough(5);
    expect(expmv(diag([0, 0, 0, 0, 0]), v, { method }).y).toEqual(v);
    expect(expmv({ size: 5, apply() {} }, v, { method }).y).toEqual(v);
    const { y } = expmv(tri(1, -2, 1, 5), v, { t: 0, method });
    expect(y).toEqual(v);
    expect(y).not.toBe(v);
    expectAccurate(phimv(diag([0, 0]), [unit(2, 1), unit(2, 2), unit(2, 1)], { t: 3, method }), [5.5, 3]);
  });

  it('ends when the basis fills the space or breaks down early', () => {
    expectAccurate(expmv([[-3]], [2], { method }), [0.0995741367357279]);
    expectAccurate(expmv(tri(1, -2, 1, 2), [1, 0], { method }), [0.208833254769653, 0.159046186401789]);
    const rates = [-1, -1, -1, -2, -2];
    const exact = rates.map((rate, i) => (i + 1) * Math.exp(rate));
    expectAccurate(expmv(diag(rates), [1, 2, 3, 4, 5], { method }), exact);
  });

  it('says so when the result overflows', () => {
    expectError(() => expmv(diag([1, 2]), [1, 1], { t: 400, method }), 'OVERFLOW', /overflow/);
  });

  it('needs apply alone, and fewer products at a looser tolerance', () => {
    const [A, v] = [tri(1, -2, 1, 201), unit(201, 101)];
    const exact = referenceExpmv(A, v, 10);
    expect(exact.re[100]).toBeCloseTo(0.089780311884826, 14);
    const products = [1e-3, 1e-7, 1e-12].map((rtol) => {
      const result = expmv(matrixFree(A), v, { t: 10, rtol, method });
      expectAccurate(result, exact, rtol);
      return result.stats.products + result.stats.solves;
    });
    expect(products[0]).toBeLessThan(products[1]);
    expect(products[1]).toBeLessThan(products[2]);
  });

  it('conjugates the right factor', () => {
    const A = SparseMatrix.diagonals([{ re: 1, im: -0.7 }, rough(40), { re: 1, im: 0.7 }], [-1, 0, 1], 40);
    const v = { re: rough(40, 2), im: rough(40, 3) };
    for (const t of [2, imaginary(-9), { re: -1, im: 4 }]) {
      for (const form of [A, matrixFree(A)]) expectAccurate(expmv(form, v, { t, method }), referenceExpmv(A, v, t));
    }
  });

  it('survives the loss of orthogonality that one far eigenvalue causes', () => {
    const rates = vector(600, (i) => (i === 7 ? -2e4 : -i / 20));
    const v = rough(600);
    expectAccurate(
      expmv(diag(rates), v, { method }),
      v.map((entry, i) => entry * Math.exp(rates[i])),
    );
  });

  it('keeps a steady state', () => {
    const A = tri(1, -2, 1, 300).add(diag(vector(300, (i) => Number(i % 299 === 0))));
    const v = vector(300, () => 0.1);
    for (const form of [A, matrixFree(A)]) expectAccurate(expmv(form, v, { t: 200, method }), v);
  });

  it.each([1e200, 1e-200])('has no absolute threshold: A, t and v may be scaled by %d', (factor) => {
    const [A, v] = [tri(1, -2, 1, 50), rough(50)];
    const exact = referenceExpmv(A, v, 3).re;
    for (const form of [A.scale(factor), matrixFree(A.scale(factor))]) {
      expectAccurate(expmv(form, v, { t: 3 / factor, method }), exact);
    }
    expectAccurate(expmv(A, scaled(v, factor), { t: 3, method }), scaled(exact, factor));
  });

  it('does not overflow on the way from a tiny vector, nor underflow on the way from a huge one', () => {
    const [A, v] = [tri(1, -2, 1, 30), rough(30)];
    for (const sign of [1, -1]) {
      const shifted = A.add(SparseMatrix.identity(30).scale(sign * 900));
      const exact = scaled(
        scaled(referenceExpmv(A, v).re, Math.exp(sign * 450) * 2 ** (-sign * 1000)),
        Math.exp(sign * 450),
      );
      expectAccurate(expmv(shifted, scaled(v, 2 ** (-sign * 1000)), { method }), exact);
    }
  });

  it('is accurate relative to a result that has decayed by 40 orders', () => {
    const [A, v] = [tri(1, -2, 1, 20), vector(20, () => 1)];
    const exact = referenceExpmv(A, v, 4200);
    expect(norm(exact)).toBeLessThan(1e-40);
    expectAccurate(expmv(A, v, { t: 4200, rtol: 1e-8, method }), exact, 1e-8);
  });

  it.each([1e-3, 1e-9, 1e-17])('does not cancel in φₖ at ‖tA‖ = %d', (size) => {
    const A = tri(1, -2, 1, 12).scale(size);
    for (const k of [1, 2, 5]) {
      const b = [...Array(k).fill(new Float64Array(12)), rough(12)];
      expectAccurate(phimv(A, b, { rtol: 1e-13, method }), referencePhimv(A, b), 1e-13);
    }
  });
});

describe.each(inThisRun({ ...GENERAL, dense: 'dense' }))('%s on a matrix that is not symmetric', (_, method) => {
  it('does not assume symmetry', () => {
    const A = tri(1, -1, 0, 100);
    for (const form of [A, matrixFree(A)]) {
      expect(expmv(form, unit(100, 1), { t: 10, method }).y[10]).toBeCloseTo(0.125110035721133, 10);
    }
  });

  it('ends on a nilpotent one', () => {
    expectAccurate(expmv(tri(0, 0, 1, 3), [0, 0, 1], { t: 7, method }), [24.5, 7, 1]);
  });

  it('is accurate between steps', () => {
    const { y, warnings } = expmv(SparseMatrix.diagonals([1, [-1, -100]], [-1, 0], 2), [1, 0], {
      times: [0.01, 1, 20],
      method,
    });
    expectAccurate({ y: y[0], warnings }, [0.990049833749168, 0.00628454941997703]);
    expectAccurate({ y: y[1], warnings }, [0.367879441171442, 0.00371595395122669]);
  });

  it('does not stop on one small term', () => {
    const A = SparseMatrix.diagonals([[1e-12, 1e3, 1e3, 1e3], -1], [-1, 0], 5);
    expectHonest(expmv(A, unit(5, 1), { method }), referenceExpmv(A, unit(5, 1)));
  });
});

it.each(['chebyshev', { name: 'krylov', process: 'lanczos' }])(
  '%j refuses a matrix that is not Hermitian',
  (method) => {
    for (const form of [tri(1, -1, 0, 100), matrixFree(tri(1, -1, 0, 100))]) {
      expectError(() => expmv(form, unit(100, 1), { t: 10, method }), 'UNSUITABLE_METHOD', /Hermitian/);
    }
  },
);

it.each([2, ...(process.env.PHIKIT_THOROUGH ? [5] : []), 300, 2000])(
  'a basis of %d vectors gives the answer, or a typed error long before the limit',
  (maxDimension) => {
    try {
      const { y } = expmv(chain, unit(1001, 501), { t: 100, method: { name: 'krylov', maxDimension } });
      expect(Math.abs(y.re[500] - J0_OF_200)).toBeLessThan(1e-10);
    } catch (error) {
      if (!(error instanceof PhikitError) || maxDimension > 5) throw error;
      expect(error.partial.stats.products).toBeLessThan(1000);
    }
  },
);

it('polynomial Krylov does not take a small residual at the end time for convergence', () => {
  const { A, v, t } = buildProblem('stiff-2d', { size: 14, contrast: 1e4 });
  const exact = expmv(A, v, { t, method: 'dense' }).y;
  expect(norm(exact)).toBeGreaterThan(1);
  for (const estimator of ['auto', 'residual', 'effective-order']) {
    const { y } = expmv(A, v, { t, rtol: 1e-6, method: { name: 'krylov', estimator, maxDimension: 60 } });
    expect(relativeError(y, exact)).toBeLessThan(1e-6);
  }
  const large = buildProblem('stiff-2d', { size: 100 });
  const { partial } = errorOf(() => expmv(large.A, large.v, { t, method: 'krylov', maxProducts: 600 }));
  expect(norm(partial.y)).toBeGreaterThan(1);
});

it('a decay chain whose rates span twelve orders keeps its digits', () => {
  const A = assemble(14, (put) => {
    for (let i = 0; i < 13; i++) {
      const rate = 10 ** (((5 * i) % 13) - 6);
      put(i, i, -rate);
      put(i + 1, i, rate);
    }
  });
  for (const t of [1e-3, 1e6]) expectAccurate(expmv(A, unit(14, 1), { t }), referenceExpmv(A, unit(14, 1), t));
});

it('finds a growing mode that v hardly contains', () => {
  const A = tri(1, -2, 1, 600).add(diag(vector(600, (i) => (i === 2 ? 300 : 0))));
  // The reference drops entries below 1e-32 of the norm in each of its steps, so these must be short.
  let exact = unit(600, 40);
  for (let step = 0; step < 256; step++) exact = referenceExpmv(A, exact, 1 / 256).re;
  expect(norm(exact)).toBeGreaterThan(1e37);
  for (const form of [A, matrixFree(A)]) expectAccurate(expmv(form, unit(600, 40)), exact);
});
