/** Deka and Einkemmer (2022): φ-functions interpolated directly, at high degree and from products alone; step control by cost; the orders of the Rosenbrock pairs. */
import { expect, it } from 'vitest';
import { stepBySeries } from '../../src/calls/exp/series/series-step.js';
import { costFactor } from '../../src/calls/integrate/control/controller.js';
import { epirk5p1, exprb43, exprb54s4 } from '../../src/calls/integrate/schemes/tableaux.js';
import { LejaBasis } from '../../src/engines/series/basis.js';
import { buildProblem } from '../../src/gallery/index.js';
import { expmv, phimv } from '../../src/index.js';
import { heap } from '../../src/runtime/heap.js';
import { Vector } from '../../src/runtime/vector.js';
import { expectAccurate, expectRelative } from '../support/checks.js';
import { errorAfter, orderOf, oscillator } from '../support/equations.js';
import { withOperator } from '../support/krylov.js';
import { dividedDifferences } from '../support/leja.js';
import { matrixFree, rough, tri, vector } from '../support/problems.js';
import { absoluteError, referencePhimv, relativeError } from '../support/reference.js';

it('φ₁ has the known differences around −10', () => {
  const found = dividedDifferences(-10, 10, 3, 1);
  for (const [k, d] of [0.05, 0.2375, 0.10625113, 0.09182825].entries()) expectRelative(found[k], d, 1e-7);
});

it('several orders and times share one sequence of products', () => {
  const [A, v] = [tri(1.1, -2, 0.9, 200), rough(200)];
  const run = (functions) =>
    withOperator(A, (counted, scope) => {
      let products = 0;
      const operator = { ...counted, apply: (...args) => ++products && counted.apply(...args) };
      const start = Vector.from(scope, { re: v });
      const basis = new LejaBasis({ centre: -2, width: 2, height: 0.2 }, 0);
      const wanted = basis
        .expand(functions, 200, () => {})
        .map((coefficients, k) => ({
          ...functions[k],
          coefficients,
          vector: start.sibling(scope),
          logAllowed: (x) => x + Math.log(1e-11),
        }));
      const step = {
        operator,
        start,
        logWeight: 0,
        basis,
        mostDegree: 200,
        rate: 0,
        roundoff: 2 ** -53,
        norm: 4,
        longest: () => Infinity,
      };
      const { estimates } = stepBySeries(scope, step, wanted);
      for (const [k, { time, order, vector: sum }] of wanted.entries()) {
        const y = sum.read(false).map((entry) => entry * Math.exp(estimates[k].logScale));
        expect(relativeError(y, referencePhimv(A, [...Array(order).fill(v.map(() => 0)), v], time))).toBeLessThan(
          1e-11,
        );
      }
      return products;
    });
  const all = [0, 1, 3, 4].flatMap((order) => [10, 25, 50].map((time) => ({ time, order })));
  expect(run(all)).toBeLessThanOrEqual(run([{ time: 50, order: 0 }]) + 2);
});

it.each([0, 1, 3])('φ%d of a stiff dissipative operator costs about √‖tA‖ products', (order) => {
  const n = 4000;
  const b = [...Array(order).fill(new Float64Array(n)), vector(n, (i) => 1 + Math.sin(i * i))];
  for (const A of [tri(1, -2, 1, n), tri(1.001, -2, 0.999, n)]) {
    for (const t of [1e3, 1e5]) {
      const exact = phimv(A, b, { t, rtol: 1e-9, method: { name: 'chebyshev', control: 'residual' } }).y;
      for (const form of [A, matrixFree(A)]) {
        const result = phimv(form, b, { t, rtol: 1e-7, method: 'leja' });
        expectAccurate(result, exact, 1e-7);
        expect(result.stats.products).toBeLessThan(8 * Math.sqrt(4 * t));
      }
    }
  }
});

it.runIf(process.env.PHIKIT_THOROUGH)(
  'heat-2d takes at most 1,500 products and eight vectors, stored or matrix-free',
  () => {
    const { A, v, t } = buildProblem('heat-2d');
    const exact = expmv(A, v, { t, rtol: 1e-11, method: 'chebyshev' }).y;
    const stored = expmv(A, v, { t, method: 'leja' });
    heap.peakBytes = heap.usedBytes;
    const free = expmv(matrixFree(A), v, { t, method: 'leja' });
    // The result, and the x and y of the callback, are in ordinary memory.
    expect(heap.peakBytes - heap.usedBytes).toBeLessThan(6.01 * v.byteLength);
    for (const result of [stored, free]) {
      expectAccurate(result, exact);
      expect(result.stats.products).toBeLessThanOrEqual(1500);
    }
  },
);

it.each([
  ['cost', [1.90862765, 1.37412002, 1.37412002, 0.64446017, 0.52393666]],
  ['cost-penalized', [3.31030548, 1.65092942, 1.38440318, 0.60571941, 0.30208692]],
])('the controller %s has the known factors', (name, factors) => {
  for (const [k, slope] of [-10, -1, 0, 1, 10].entries()) expectRelative(costFactor(name, slope), factors[k], 2e-8);
});

const embeddedIn = (name) => {
  const { embedded, ...tableau } = { epirk5p1, exprb43, exprb54s4 }[name];
  return { ...tableau, name: 'tableau', result: embedded.terms };
};

it.each([
  ['rosenbrock-euler', 1.308e-4, 2.01],
  ['exprb43', 1.938e-8, 4.02],
  ['exprb54s4', 2.113e-10, 4.98],
  ['epirk5p1', 1.936e-10, 4.94],
  ['embedded exprb43', 7.558e-6, 3.01],
  ['embedded exprb54s4', 3.962e-8, 4.01],
  ['embedded epirk5p1', 1.839e-8, 4.01],
])('on an oscillator %s has the error %d and the order %d', (name, error, order) => {
  const method = name.startsWith('embedded') ? embeddedIn(name.split(' ')[1]) : name;
  expectRelative(errorAfter(oscillator, method, 32, absoluteError), error, 0.02);
  expect(orderOf(oscillator, method, 32, absoluteError)).toBeCloseTo(order, 1);
});
