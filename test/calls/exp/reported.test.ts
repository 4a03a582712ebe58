/** Faults that phikit itself has had. */
import { describe, expect, it } from 'vitest';
import { expmv, phimv } from '../../../src/index.js';
import { expectAccurate, expectError, expectHonest, GENERAL, inThisRun, ON_AXIS } from '../../support/checks.js';
import { assemble, diag, matrixFree, rough, tri, unit, vector } from '../../support/problems.js';
import { absoluteError, referenceExpmv, referencePhimv } from '../../support/reference.js';

describe.each(inThisRun(ON_AXIS))('%s', (_, method) => {
  it.each([
    [1000, 300, 1e-12],
    [200, 3000, 0],
    [10, 200, 1e-14],
  ])('does not take the decay of its first approximations for that of the result: n = %d', (n, t, atol) => {
    const [A, v] = [tri(1, -2, 1, n), unit(n, n / 2)];
    const exact = referenceExpmv(A, v, t);
    for (const form of [A, matrixFree(A, { bounds: { re: [-Infinity, 0] } })]) {
      const { y, warnings } = expmv(form, v, { t, atol, method });
      expect(warnings).toEqual([]);
      expect(absoluteError(y, exact)).toBeLessThan(atol + 1e-10 * Math.hypot(...exact.re));
    }
  });

  it('takes times of very different sizes in one list', () => {
    const [A, v, times] = [tri(1, -2, 1, 50), rough(50), [1e-320, 1e-200, 1, 100]];
    const { y, warnings } = expmv(A, v, { times, method });
    for (const [k, t] of times.entries()) expectAccurate({ y: y[k], warnings }, referenceExpmv(A, v, t));
  });

  it('finds a faint mode far outside the declared bounds', () => {
    const rates = vector(600, (i) => (i === 0 ? 20 : -i / 150));
    const v = vector(600, (i) => (i === 0 ? 1e-16 : 1));
    const exact = v.map((entry, i) => entry * Math.exp(rates[i]));
    expectHonest(expmv(matrixFree(diag(rates), { bounds: { re: [-4, 0] } }), v, { method }), exact);
  });

  it('keeps to a time limit while it serves a long list of times', () => {
    const times = vector(5000, (k) => k + 1);
    expectError(() => expmv(tri(-1, 0, 1, 600), rough(600), { times, timeLimit: 0.01, method }), 'TIME_LIMIT');
  });
});

describe.each(inThisRun({ ...GENERAL, dense: 'dense' }))('%s', (_, method) => {
  it.each([12, 17, 20, 40])('reaches φ%d at a small norm', (p) => {
    for (const [A, t] of [
      [tri(0, -1, 0, 1), 0.3],
      [tri(1.5, -2, 0.5, 30), 0.01],
    ]) {
      const v = rough(A.shape[0]);
      const b = [...Array(p - 1).fill(v.map(() => 0)), v, v];
      // A sampled residual, or a rational basis, is accurate only beside the forcing, which is p! times the result.
      const check =
        method.restart === 'richardson' || ['shift-invert', 'rational'].includes(method)
          ? expectHonest
          : expectAccurate;
      check(phimv(A, b, { t, method }), referencePhimv(A, b, t));
    }
  });

  it('owns up when the data span more than the range of doubles', () => {
    expectHonest(phimv([[-2000]], [[1e200], [1e-200]], { method }), [5e-204]);
    expectHonest(expmv(diag([-1000, -1]), [1e200, 1e-200], { method }), [0, 1e-200 / Math.E]);
  });
});

it('auto finds a result that is far below ‖exp(tA)‖', () => {
  expectAccurate(expmv(diag([2000, -1]), [0, 1]), [0, 1 / Math.E]);
  expectHonest(expmv(diag([2000, -1]), [0, 1], { method: 'dense' }), [0, 1 / Math.E]);
});

it('auto removes one outlying eigenvalue by Lanczos', () => {
  const rates = vector(3000, (i) => (i === 0 ? -1e8 : -i / 3000));
  const result = expmv(
    diag(rates),
    vector(3000, () => 1),
    { rtol: 1e-6 },
  );
  expectAccurate(result, rates.map(Math.exp), 1e-6);
  expect(result.stats.products).toBeLessThan(200);
});

it('auto solves a stiff decay chain of 520 members', () => {
  const A = assemble(520, (put) => {
    for (let i = 0; i < 519; i++) {
      put(i, i, i === 0 ? -1 : -1e12);
      put(i + 1, i, i === 0 ? 1 : 1e12);
    }
  });
  // The fast members hold what the first gives off in 1e-12 each, which is below the tolerance.
  expectAccurate(
    expmv(A, unit(520, 1), { rtol: 1e-8 }),
    vector(520, (i) => (i === 0 ? 1 / Math.E : i === 519 ? 1 - 1 / Math.E : 0)),
    1e-8,
  );
});

it('auto lets Arnoldi find the small part of a chain that is reached', () => {
  const A = assemble(2000, (put) => {
    for (let i = 0; i < 2000; i++) {
      for (const [j, rate] of [
        [i + 1, i < 1999 ? 10 : 0],
        [i - 1, i],
      ]) {
        put(j, i, rate);
        put(i, i, -rate);
      }
    }
  });
  for (const t of [10, 2000]) {
    const mean = -10 * Math.expm1(-t);
    let term = Math.exp(-mean);
    const poisson = vector(2000, (k) => {
      term *= k > 0 ? mean / k : 1;
      return term;
    });
    const result = expmv(A, unit(2000, 1), { t, rtol: 1e-8, markov: true });
    expectAccurate(result, poisson, 1e-8);
    expect(result.stats.products).toBeLessThan(500);
  }
});

it('auto turns to a series where Arnoldi loses its digits', () => {
  const [A, v] = [tri(0, -1, 2, 50), rough(50)];
  expectAccurate(expmv(A, v, { t: 200, rtol: 1e-6 }), referenceExpmv(A, v, 200), 1e-6);
});
