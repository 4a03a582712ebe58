/** The probe and the model of growth, on matrices whose eigenvalues are known. */
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { withSource } from '../../src/calls/common/prepare.js';
import { withSystem } from '../../src/calls/common/system.js';
import { GrowthModel } from '../../src/control/spectrum/growth.js';
import { probe } from '../../src/control/spectrum/probe.js';
import { Meter } from '../../src/core/meter.js';
import { scaledOperator } from '../../src/linalg/operators/operator.js';
import { diag, matrixFree, tri, vector } from '../support/problems.js';

const newMeter = () => new Meter({ maxProducts: Infinity, timeLimit: Infinity, onProgress: undefined });

function withEvolution(A, work) {
  const meter = newMeter();
  return withSource(A, (source) =>
    withSystem(source, undefined, meter, (system) => work({ ...system, unit: 1, meter, times: [1], forcing: [] })),
  );
}

it('has Ritz values inside the spectrum, and edges outside it', () => {
  const spectrum = fc.record({
    n: fc.integer({ min: 2, max: 300 }),
    power: fc.double({ min: 0.2, max: 6, noNaN: true }),
  });
  const property = fc.property(spectrum, fc.integer({ min: 6, max: 40 }), ({ n, power }, steps) =>
    withEvolution(diag(vector(n, (i) => 7 * (i / (n - 1)) ** power - 5)), (system) => {
      const found = probe(system, { steps });
      const points = [found.edge(-1, 1e-6), -5, ...found.inner, 2, found.edge(1, 1e-6)];
      for (let k = 1; k < points.length; k++) expect(points[k - 1]).toBeLessThan(points[k] + 1e-12);
    }),
  );
  fc.assert(property, { seed: 1, numRuns: 40 });
});

it('finds every eigenvalue of a small matrix that is not normal', () => {
  withEvolution(tri(4, -3, 1, 8), (system) => {
    const found = probe(system, { steps: 20, keepsBasis: true });
    const values = found.ritzValues.map((z) => z.re ?? z).sort((a, b) => b - a);
    expect([found.isComplete, values.length]).toEqual([true, 8]);
    for (const [k, value] of values.entries()) expect(value).toBeCloseTo(4 * Math.cos(((k + 1) * Math.PI) / 9) - 3, 10);
  });
});

it('serves a later request in another unit without a product', () => {
  withEvolution(tri(1, -2, 1, 500), (system) => {
    const [low] = probe(system, { steps: 30 }).inner;
    const scaled = { ...system, unit: 8, operator: scaledOperator(system.operator, 8) };
    expect(probe(scaled, { steps: 20 }).inner[0]).toBe(8 * low);
    expect(system.meter.stats.products).toBe(30);
  });
});

it('takes a bound where there is one, and otherwise at least the growth of the fastest mode', () => {
  const withOutlier = diag(vector(400, (i) => (i === 123 ? 30 : -i)));
  const growthOf = (A) => withEvolution(A, (system) => new GrowthModel(system, 1, 1).withoutProjection());
  expect(growthOf(withOutlier)).toMatchObject({ isSafe: true, rate: 30 });
  const { isSafe, rate } = growthOf(matrixFree(withOutlier));
  expect(isSafe).toBe(false);
  expect(rate).toBeGreaterThan(30);
  expect(rate).toBeLessThan(35);
});

it('tells every method of a rate that one has learnt, on that ray and in that call alone', () => {
  withEvolution(matrixFree(tri(1, -2, 1, 100)), (system) => {
    new GrowthModel(system, 1, 1).learn(50);
    const model = new GrowthModel(system, 1, 1);
    for (const { rate } of [model.withoutProjection(), model.fromResolvents(0)])
      expect(rate).toBeGreaterThanOrEqual(50);
    expect(new GrowthModel(system, -1, 1).learnt).toBe(-Infinity);
    expect(new GrowthModel({ ...system, meter: newMeter() }, 1, 1).learnt).toBe(-Infinity);
  });
});
