/** Göckler (2015): shift-and-invert with Galerkin's extraction, on the whole left half-plane. */
import { describe, expect, it } from 'vitest';
import { shiftForDimension } from '../../src/calls/exp/rational/poles.js';
import { imag, real } from '../../src/core/complex.js';
import { expmv, phimv } from '../../src/index.js';
import { phi } from '../../src/linalg/dense/phi.js';
import { gauntletCase } from '../gauntlet/cases.js';
import { expectAccurate, expectHonest, expectRelative } from '../support/checks.js';
import { assemble, diag, imaginary, vector } from '../support/problems.js';
import { byShift, ofLaplacian, secondDifference, withRational } from '../support/rational.js';

const isGalerkin = true;

it.each([127, 1023])('Figure 1: the errors of the heat equation on %d points', (n) => {
  const [t, v] = [0.05, vector(n, (i) => ((i + 1) / (n + 1)) * (1 - (i + 1) / (n + 1)))];
  const exact = ofLaplacian((value) => Math.exp(t * value), v);
  withRational({ A: secondDifference(n), v, pole: byShift(1, t) }, (run) => {
    for (const [k, error] of [2.26e-4, 1.55e-7, 6.5e-10].entries()) {
      expectRelative(run.grow(2 * k + 2).error(t, exact, { isGalerkin }) / Math.sqrt(n + 1), error, 0.1);
    }
  });
});

it.each([
  [1, [1.14e-2, 7.79e-3, 5.67e-3]],
  [3, [8.3e-5, 1.53e-5, 2.81e-6]],
  [5, [1.07e-6, 5.07e-8, 2.33e-9]],
])('section 5.1: φ%d converges algebraically on the imaginary axis', (order, errors) => {
  const n = 2000;
  const A = diag(vector(n, (i) => i + 1)).scale(imaginary(1));
  const exactBy = (part) => vector(n, (i) => part(phi(order, imaginary(i + 1))) / Math.sqrt(n));
  withRational({ A, v: vector(n, () => n ** -0.5), pole: byShift(1, 1) }, (run) => {
    for (const [k, error] of errors.entries()) {
      expectRelative(
        run.grow(10 * 2 ** k).error(1, { re: exactBy(real), im: exactBy(imag) }, { order, isGalerkin }),
        error,
        0.1,
      );
    }
  });
});

describe.each([1023, 16383])('section 5.2, the wave equation with %d modes', (n) => {
  const [t, frequency] = [0.2, (j) => (j + 1) * Math.PI];
  const A = assemble(2 * n, (put) => {
    for (let j = 0; j < n; j++) {
      put(j, n + j, frequency(j));
      put(n + j, j, -frequency(j));
    }
  });
  const d = vector(n, (j) => (j % 2 ? 0 : 2 * Math.sqrt(1260) * (24 / frequency(j) ** 5 - 2 / frequency(j) ** 3)));
  const c = vector(n, (j) => (Math.SQRT2 * (-1) ** j) / frequency(j) ** 2);
  const v = Float64Array.of(...d, ...c);
  const exact = vector(2 * n, (k) => {
    const [j, value] = [k % n, phi(1, imaginary(t * frequency(k % n)))];
    return k < n ? real(value) * d[j] + imag(value) * c[j] : real(value) * c[j] - imag(value) * d[j];
  });

  it.each([
    [10, 1.5e-3, 4.98e-4],
    [20, 3.68e-4, 8.33e-5],
    [40, 6.22e-5, 1.55e-5],
  ])('after %d steps the shift m^(3/5) beats the shift 1', (m, ...errors) => {
    for (const [k, shift] of [1, shiftForDimension(m, 1)].entries()) {
      const error = withRational({ A, v, pole: byShift(shift, t) }, (run) =>
        run.grow(m).error(t, exact, { order: 1, isGalerkin }),
      );
      expectRelative(error, errors[k], 0.1);
    }
  });

  it('the library reaches a modest tolerance with far fewer solves than ‖tA‖', () => {
    const method = { name: 'shift-invert', extraction: 'galerkin' };
    const result = phimv(A, [new Float64Array(2 * n), v], { t, rtol: 1e-3, method });
    expectAccurate(
      result,
      exact.map((entry) => t * entry),
      1e-3,
    );
    expect(result.stats.solves).toBeLessThan(100);
  });

  it("the shift 'dimension' needs fewer solves than the shift 1", () => {
    const [byRule, byOne] = ['dimension', 1 / t].map((shift) => {
      const method = { name: 'shift-invert', extraction: 'galerkin', shift };
      const result = phimv(A, [new Float64Array(2 * n), v], { t, rtol: 1e-2, method });
      expectAccurate(
        result,
        exact.map((entry) => t * entry),
        1e-2,
      );
      return result.stats.solves;
    });
    expect(byRule).toBeLessThan(byOne);
  });

  it('the exponential through φ₁ is u + tφ₁(tA)Au', () => {
    const u = vector(2 * n, (k) => (k < n ? -c[k] : d[k - n]) / frequency(k % n));
    const [plain, throughPhi] = ['exp', 'phi1'].map((form) => {
      const result = expmv(A, u, { t, rtol: 1e-3, method: { name: 'shift-invert', extraction: 'galerkin', form } });
      expectAccurate(
        result,
        u.map((entry, k) => entry + t * exact[k]),
        1e-3,
      );
      return result.y;
    });
    expect(throughPhi).not.toEqual(plain);
  });
});

it('through φ₁, a steady state stays as it is', () => {
  const method = { name: 'shift-invert', form: 'phi1' };
  expectAccurate(expmv(diag([0, -1, -2]), [1, 0, 0], { method }), [1, 0, 0]);
});

it('through φ₁, a solution that decays far below its start is lost to cancellation, and the estimate says so', () => {
  const { run, exact, rtol } = gauntletCase(247);
  expectHonest(run({ method: { name: 'shift-invert', form: 'phi1' } }), exact, rtol);
});
