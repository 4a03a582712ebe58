/** Botchev (2016): shift-and-invert for Maxwell's equations. */
import { beforeAll, describe, expect, it } from 'vitest';
import { buildProblem } from '../../src/gallery/index.js';
import { expmv, phimv, prepare } from '../../src/index.js';
import { expectAccurate, expectRelative } from '../support/checks.js';
import { heatedRod, orderOf } from '../support/equations.js';
import { diag } from '../support/problems.js';
import { byTime, withRational } from '../support/rational.js';
import { norm, referenceExpmv } from '../support/reference.js';

describe('Test 2', () => {
  const problem = buildProblem('maxwell-3d');
  const A = prepare(problem.A);
  const method = { name: 'shift-invert', shift: 1 / 10 };
  let v: Float64Array;

  // The current in the loop rises for 7.5, holds for 750 and falls for 7.5.
  beforeAll(() => {
    const [zero, current] = [0, 1].map((factor) => problem.v.map((entry) => factor * entry));
    const slope = (sign) => current.map((entry) => (sign * entry) / 7.5);
    const step = (b, t) => phimv(A, b, { t, method, rtol: 1e-6 }).y;
    v = step([step([step([zero, zero, slope(1)], 7.5), current], 750), current, slope(-1)], 7.5);
  }, 120_000);

  it.runIf(process.env.PHIKIT_THOROUGH)(
    'the field decays by 7.91e-3 in the time 100, and 25 steps give it to 3e-10',
    () => {
      const exact = expmv(A, v, { t: 100, rtol: 1e-11, method: 'shift-invert' }).y;
      expectRelative(norm(exact) / norm(v), 7.91e-3, 0.02);
      withRational({ A, v, pole: byTime(10) }, (run) => {
        expect(run.grow(25).error(100, exact) / norm(exact)).toBeLessThanOrEqual(3e-10);
      });
    },
  );

  it('after one step the residual is tiny at the end time alone', () => {
    withRational({ A, v, pole: byTime(20) }, (run) => {
      expect(run.grow(1).residual(200)).toBeLessThan(1e-14);
      expect(run.residual(200 / 3)).toBeGreaterThan(1e-7);
      expect(run.estimate('residual', 200)).toBeGreaterThan(200 * 1e-7);
    });
  });
});

describe('on a coarse grid', () => {
  const { A, v } = buildProblem('maxwell-3d', { size: 4, conductivity: 100 });
  const exact = referenceExpmv(A, v, 5);

  it.each([64, 10, 2])('cycles of %d vectors meet the tolerance', (maxDimension) => {
    expectAccurate(expmv(A, v, { t: 5, rtol: 1e-6, method: { name: 'shift-invert', maxDimension } }), exact, 1e-6);
  });

  it('the residual at three times can be the test as well', () => {
    const method = { name: 'shift-invert', maxDimension: 10, estimator: 'residual' };
    expectAccurate(expmv(A, v, { t: 5, rtol: 1e-6, method }), exact, 1e-6);
  });
});

describe('(2), (3) and (7): with mass matrices', () => {
  const material = { size: 5, permittivity: 8.9, permeability: 2 };
  const { A, mass, v } = buildProblem('maxwell-3d', { ...material, conductivity: 0 });
  const weights = mass.toCsr().data;
  const energy = (y) => y.reduce((sum, entry, i) => sum + weights[i] * entry ** 2, 0);

  it('the material fills the layer x > ¾', () => {
    const count = (value) => weights.filter((weight) => weight === value).length;
    // At x = 0.8 lie 25 faces and 40 edges, and at x = 0.9 lie 40 faces and 16 edges.
    expect([count(2), count(8.9), count(1)]).toEqual([65, 56, v.length - 121]);
    expect(buildProblem('maxwell-3d', { size: 3 }).mass).toBeUndefined();
  });

  it('without conduction the energy of the mass is kept, and the 2-norm is not', () => {
    const { y } = expmv(A, v, { mass, t: 1, method: 'shift-invert', rtol: 1e-9 });
    expectRelative(energy(y), energy(v), 1e-8);
    expect(norm(y)).toBeLessThan((1 - 1e-3) * norm(v));
  });

  it.each(['shift-invert', 'auto'])('%s gives exp(tM⁻¹S)v', (method) => {
    const { A: S, mass: M, v: start } = buildProblem('maxwell-3d', { ...material, size: 4, conductivity: 100 });
    const exact = referenceExpmv(diag(M.toCsr().data.map((weight) => 1 / weight)).multiply(S), start, 5);
    expectAccurate(expmv(S, start, { mass: M, t: 5, rtol: 1e-7, method }), exact, 1e-7);
  });
});

it.each([
  ['euler', 1],
  ['ek2', 2],
])('%s has the order %d on a stiff problem with a source', (method, order) => {
  expect(Math.abs(orderOf(heatedRod(60), method, 32) - order)).toBeLessThan(0.1);
});
