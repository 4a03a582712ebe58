/** Xu and Xue 2023, on flexible extended Krylov for Markov functions: Tables 2 and 3. */
import { expect, test } from 'vitest';
import { Dilated, NAMED } from '../../src/calls/functions/catalogue.js';
import { GalerkinProcess } from '../../src/calls/functions/methods/galerkin.js';
import { adaptivePoles, blaschkePole, optimalPole } from '../../src/calls/functions/methods/poles.js';
import { sineBetween } from '../../src/calls/functions/methods/projection.js';
import { rateOf } from '../../src/calls/functions/rates.js';
import { growUntilAccurate } from '../../src/engines/krylov/grow.js';
import { funmv } from '../../src/index.js';
import { scoped } from '../../src/runtime/scope.js';
import { expectAccurate, expectRelative } from '../support/checks.js';
import { gaussian } from '../support/noise.js';
import { diag, vector } from '../support/problems.js';
import { withRational } from '../support/rational.js';

test.each([
  [1e1, 0.1896, 0.0537, 0.2801, 1.4714, 0.6058],
  [1e2, 0.366, 0.1853, 0.5195, 3.8188, 1.5527],
  [1e3, 0.5195, 0.3435, 0.698, 9.0909, 3.6568],
  [1e4, 0.6455, 0.4945, 0.8182, 20.589, 8.2269],
  [1e5, 0.744, 0.6235, 0.8935, 45.437, 18.0917],
  [1e6, 0.8182, 0.7265, 0.9387, 99.01, 39.354],
  [1e8, 0.9113, 0.8628, 0.9802, 463.16, 183.87],
  [1e10, 0.9578, 0.9339, 0.9937, 2153.4, 854.7],
])('Table 2 at condition %d', (condition, ...row) => {
  const [optimal, blaschke] = [optimalPole(1, condition), blaschkePole(1, condition)];
  for (const [k, rate] of [optimal.rate, blaschke.rate, rateOf(Math.sqrt(condition))].entries())
    expect(Math.abs(rate - row[k])).toBeLessThan(1e-4);
  expectRelative(optimal.pole, row[3], 1e-4);
  expectRelative(blaschke.pole, row[4], 1e-4);
});

const mode = (points, i) => (2 * points * Math.sin((i * Math.PI) / (2 * points))) ** 2;

test.each([
  [128, 352.26, 140.89],
  [256, 569.84, 227.29],
  [512, 915.56, 364.53],
  [1024, 1464.6, 582.43],
])('the poles of Table 3 at h = 1/%d', (points, optimal, blaschke) => {
  const ends = [2 * mode(points, 1), 2 * mode(points, points - 1)];
  expectRelative(optimalPole(...ends).pole, optimal, 1e-3);
  expectRelative(blaschkePole(...ends).pole, blaschke, 1e-3);
});

/** The dimension at which two iterates a `stride` apart are within an angle of 1e-9. Poles are distances below 0. */
function dimensionAtStop(values, f, poleAt, stride) {
  const [A, v] = [diag(values), vector(values.length, gaussian(1))];
  const pole = (j) => ((s) => (s === Infinity ? { m: 1, a: 0 } : { m: s, a: -1 }))(poleAt(j));
  return withRational({ A, v, pole }, ({ operator, resolvent, start }) =>
    scoped((scope) => {
      const projected = { B: operator, isHermitian: true, map: { shift: undefined, snap: 0, noise: 0, roundoff: 0 } };
      const process = new GalerkinProcess(projected, scope, resolvent, start, { kind: 'arnoldi' });
      let before = [];
      const test = () => {
        const now = process.project(scope).evaluate(new Dilated(NAMED[f], 1)).coefficients();
        const angle = sineBetween(now, before);
        before = now;
        return angle < 1e-9 ? { result: process.dimension } : { leastSteps: stride };
      };
      return growUntilAccurate(process, { first: stride, most: 100, test });
    }),
  );
}

test.each([['invsqrt', [52, 42, 46, 22]], ...(process.env.PHIKIT_THOROUGH ? [['log', [48, 36, 42, 21]]] : [])])(
  'the dimensions of Table 3 for %s',
  (f, dimensions) => {
    const values = vector(127 ** 2, (k) => mode(128, 1 + (k % 127)) + mode(128, 1 + Math.floor(k / 127)));
    const ends = [values[0], values.at(-1)];
    const found = [0, optimalPole(...ends).pole, blaschkePole(...ends).pole].map((pole) =>
      dimensionAtStop(values, f, (step) => (step % 2 ? Infinity : pole), 2),
    );
    const adaptive = adaptivePoles(...ends);
    found.push(dimensionAtStop(values, f, () => adaptive.next().value, 1));
    // The paper's b is random too.
    for (const [k, dimension] of found.entries())
      expect(Math.abs(dimension - dimensions[k]), `${found}`).toBeLessThanOrEqual(4);
  },
);

test.each(['extended', 'rational'])('%s by the angle meets the tolerance with fewer solves', (name) => {
  const values = vector(31 ** 2, (k) => mode(32, 1 + (k % 31)) + mode(32, 1 + Math.floor(k / 31)));
  const b = vector(values.length, gaussian(1));
  const exact = b.map((entry, k) => entry / Math.sqrt(values[k]));
  const [usual, byAngle] = ['auto', 'angle'].map((estimator) => {
    const result = funmv(diag(values), b, 'invsqrt', { rtol: 1e-9, method: { name, estimator } });
    expectAccurate(result, exact, 1e-9);
    return result.stats.solves;
  });
  expect(byAngle).toBeLessThan(usual);
});
