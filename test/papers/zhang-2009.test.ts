/** Zhang (2009), chapter 4: inverse and shift-and-invert Lanczos, and their bounds. */
import { describe, expect, it } from 'vitest';
import { LanczosProjection } from '../../src/calls/exp/rational/lanczos.js';
import { expmv } from '../../src/index.js';
import { expectAccurate, expectRelative } from '../support/checks.js';
import { errorAfter, laplacian, parabola } from '../support/equations.js';
import { diag, rough, vector } from '../support/problems.js';
import { byShift, ofLaplacian, secondDifference, withRational } from '../support/rational.js';
import { absoluteError, norm } from '../support/reference.js';

const normalized = (v) => v.map((entry) => entry / norm(v));

describe('Example 9', () => {
  const A = secondDifference(1000);
  const golden = normalized(vector(1000, (i) => (((i + 1) ** 2 * (Math.sqrt(5) - 1)) / 2) % 1));
  const exactFor = (v, t) => ofLaplacian((value) => Math.exp(t * value), v);

  it.each([
    [0.1, 6.79e-12, 9.0e-12],
    [0.01, 4.299e-6, 7.4e-6],
    [0.001, 1.146e-3, 2.6e-3],
  ])('ten steps of inverse Lanczos at t = %d have the error %d, under a sharp bound', (t, error, bound) => {
    withRational({ A, v: golden, pole: byShift(0, 1) }, (run) => {
      expectRelative(run.grow(10).error(t, exactFor(golden, t)), error, 0.02);
      const h = run.process.subdiagonal.at(-1);
      expectRelative(h, 4.32e-4, 0.02);
      const projection = new LanczosProjection(run.process.hessenberg, { m: 0, a: 1 });
      expectRelative(h * projection.errorBound(t, 1 / 9.8696), bound, 0.05);
    });
  });

  it.each([
    [0, 0.1, 2.23e-11],
    [0, 0.001, 2.89e-13],
    [1, 0.1, 3.69e-11],
    [1, 0.001, 3.93e-13],
  ])('Tables 4.6 and 4.8: fifty steps with the shift %d at t = %d do as well as published', (shift, t, error) => {
    const v = normalized(rough(1000).map((entry) => entry + 0.5));
    withRational({ A, v, pole: byShift(shift, 1), goal: () => 0 }, (run) => {
      expect(run.grow(50).error(t, exactFor(v, t))).toBeLessThanOrEqual(error);
    });
  });

  it('shift 0 is inverse Lanczos, which is quickest for a long time', () => {
    const [inverse, usual] = [0, undefined].map((shift) =>
      expmv(A, golden, { t: 0.1, method: { name: 'shift-invert', shift } }),
    );
    expectAccurate(inverse, exactFor(golden, 0.1));
    expect(inverse.stats.solves).toBeLessThanOrEqual(usual.stats.solves);
  });
});

it.each([
  ['plat362', 362, 3.55e-12, 0.774, 0, 10, 0.1, 1.08e-2],
  ['lund_a', 147, 80, 2.24e8, 0, 10, 0.1, 5.4e-9],
  ['lund_a', 147, 80, 2.24e8, 0, 20, 0.001, 5.7e-4],
  ['bcsstm27', 1224, 9.91e-7, 1.54e11, 0, 10, 0.1, 0.768],
  ['bcsstm27', 1224, 9.91e-7, 1.54e11, 1, 10, 0.1, 4.3e-3],
  ['bcsstm27', 1224, 9.91e-7, 1.54e11, 1, 50, 0.1, 7.4e-6],
  ['mhd3200b', 3200, 1.37e-13, 2.19, 0, 50, 0.1, 2.6e-2],
])('Examples 5 to 8, on a spectrum like that of %s', (_, n, low, high, shift, m, t, error) => {
  const values = vector(n, (i) => -low * (high / low) ** (i / (n - 1)));
  const exact = values.map((value) => Math.exp(t * value) / Math.sqrt(n));
  const found = withRational({ A: diag(values), v: vector(n, () => n ** -0.5), pole: byShift(shift, 1) }, (run) =>
    run.grow(m).error(t, exact),
  );
  expect(Math.abs(Math.log2(found / error))).toBeLessThanOrEqual(1);
});

it.each([
  [0, 6.73e-5, 2.08e-3],
  [1, 4.64e-6, 2.32e-4],
])("with the shift %d the library's bound lies between the error and that of the thesis", (shift, error, published) => {
  const values = vector(200, (i) => -1 - (9 * i) / 199);
  withRational({ A: diag(values), v: vector(200, () => 200 ** -0.5), pole: byShift(shift, 1) }, (run) => {
    expectRelative(
      run.grow(10).error(
        0.5,
        values.map((value) => Math.exp(value / 2) / Math.sqrt(200)),
      ),
      error,
      0.02,
    );
    const projection = new LanczosProjection(run.process.hessenberg, { m: shift, a: 1 });
    const bound = run.process.subdiagonal.at(-1) * projection.errorBound(0.5, 1 / (1 + shift));
    expect(bound).toBeGreaterThan(error);
    expect(bound).toBeLessThan(published);
  });
});

it.each([
  ['simpson', 0.1, 1, 0.2864],
  ['simpson', 0.01, 1, 1.7335e-2],
  ['simpson', 1, 10, 0.1579],
  ['simpson', 1, 100, 8.758e-3],
  ['trapezoid', 0.1, 1, 1.1087],
  ['trapezoid', 0.01, 1, 7.018e-2],
])('Example 10: %s up to t = %d in %d steps has the error %d', (method, end, steps, error) => {
  const q = parabola(1000);
  const at = (t) => q.map((entry) => -entry / (1 + t));
  const source = (t, g) => g.set(q.map((entry) => entry / (1 + t) ** 2 - 2 / (1 + t)));
  const problem = { linear: laplacian(1000), source, y0: at(0), tspan: [0, end], exact: at(end) };
  expectRelative(errorAfter(problem, method, steps, absoluteError), error, 0.01);
});
