/** Göckler (2015): shift-and-invert with Galerkin's extraction, on the whole left half-plane. */
import { describe, expect, it } from 'vitest';
import { imag, real } from '../../src/core/complex.js';
import { phimv } from '../../src/index.js';
import { phi } from '../../src/linalg/dense/phi.js';
import { expectAccurate, expectRelative } from '../support/checks.js';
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
    for (const [k, shift] of [1, m ** 0.6].entries()) {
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
});
