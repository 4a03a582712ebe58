/** Problems on which the first choice of `auto` is not the obvious one. */
import { expect, it } from 'vitest';
import { buildProblem } from '../../../src/gallery/index.js';
import { expmv } from '../../../src/index.js';
import { expectAccurate } from '../../support/checks.js';
import { rough, tri, vector } from '../../support/problems.js';
import { ofLaplacian, secondDifference } from '../../support/rational.js';

it.each([1e3, 1e6])('reaches the steady state of a well-connected graph at t = %d without a factorization', (t) => {
  const { A, v } = buildProblem('graph-heat', { size: 8000 });
  const mean = v.reduce((sum, entry) => sum + entry) / v.length;
  const result = expmv(A, v, { t });
  expectAccurate(
    result,
    vector(v.length, () => mean),
  );
  expect(result.stats.factorizations).toBe(0);
  expect(result.stats.products).toBeLessThan(1000);
});

it.each([false, true])('solves at a complex time that damps; with a mass: %s', (hasMass) => {
  const [n, t] = [1500, { re: 0.3, im: -0.2 }];
  const mass = hasMass ? tri(1 / 6, 2 / 3, 1 / 6, n) : undefined;
  const rateOf = (x) => (hasMass ? x / (1 + x / (6 * (n + 1) ** 2)) : x);
  const [re, im] = [Math.cos, Math.sin].map((f) =>
    ofLaplacian((x) => Math.exp(t.re * rateOf(x)) * f(t.im * rateOf(x)), rough(n)),
  );
  const result = expmv(secondDifference(n), rough(n), { t, mass, rtol: 1e-8 });
  expectAccurate(result, { re, im }, 1e-8);
  expect(result.method).toBe('shift-invert');
  expect(result.stats.solves).toBeLessThan(200);
});

it('sees a faint mode that grows at a complex time', () => {
  const [n, t] = [400, { re: 0.05, im: 0.03 }];
  const A = secondDifference(n).add(tri(0, 500, 0, n));
  const [re, im] = [Math.cos, Math.sin].map((f) =>
    ofLaplacian((x) => Math.exp(t.re * (x + 500)) * f(t.im * (x + 500)), rough(n)),
  );
  expectAccurate(expmv(A, rough(n), { t, method: 'shift-invert', rtol: 1e-7 }), { re, im }, 1e-7);
});

it('keeps to a series at a tolerance that no method can vouch for', () => {
  const { A, v, t } = buildProblem('markov-queue', { size: 60 });
  expect(expmv(A, v, { t, rtol: 1e-15 }).stats.solves).toBe(0);
});
