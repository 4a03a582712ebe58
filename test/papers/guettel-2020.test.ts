/** Güttel and Schweitzer 2020, on limited-memory methods for Stieltjes functions: Experiment 5.1 and Table 5.2. */
import { expect, test } from 'vitest';
import { withSource } from '../../src/calls/common/prepare.js';
import { withSystem } from '../../src/calls/common/system.js';
import { Dilated, NAMED } from '../../src/calls/functions/catalogue.js';
import { GalerkinProcess } from '../../src/calls/functions/methods/galerkin.js';
import { shiftedSystems } from '../../src/calls/functions/methods/multishift.js';
import { problemOf } from '../../src/calls/functions/methods/projection.js';
import { hermitianProblem } from '../../src/calls/functions/methods/small.js';
import { zolotarev } from '../../src/calls/functions/methods/zolotarev.js';
import { rateOf, restartedProducts, stepsFor } from '../../src/calls/functions/rates.js';
import { Meter } from '../../src/core/meter.js';
import { growUntilAccurate } from '../../src/engines/krylov/grow.js';
import { KrylovProcess } from '../../src/engines/krylov/process.js';
import { InnerSolves } from '../../src/engines/krylov/rational.js';
import { funmv, prepare } from '../../src/index.js';
import { REAL_AXIS } from '../../src/linalg/operators/spectrum.js';
import { combine } from '../../src/runtime/pass.js';
import { scoped } from '../../src/runtime/scope.js';
import { Vector } from '../../src/runtime/vector.js';
import { expectAccurate, expectError, expectRelative } from '../support/checks.js';
import { withOperator } from '../support/krylov.js';
import { diag, matrixFree, rough, vector } from '../support/problems.js';
import { norm, relativeError } from '../support/reference.js';

const [n, low, high] = [1000, 0.1, 200.1];
const values = vector(n, (j) => 100.1 - 100 * Math.cos((j * Math.PI) / (n - 1)));
const [A, b] = [diag(values), vector(n, () => n ** -0.5)];
const exact = values.map((x, j) => b[j] / Math.sqrt(x));
const [c, a, shift] = [rateOf(high / low), rateOf(Math.sqrt(high / low)), -Math.sqrt(low * high)];
const K = ((low - shift) * low ** -1.5 + (high - shift) * (-shift) ** -1.5) / 2;

/** The iterates of Lanczos on A, or on its resolvent, of these dimensions. */
function iterates(dimensions, pole = undefined) {
  return withOperator(pole === undefined ? A : diag(values.map((x) => 1 / (x - pole))), (B) =>
    scoped((scope) => {
      const start = Vector.from(scope, { re: b });
      const process = new KrylovProcess(scope, B, start, { kind: 'lanczos', axis: REAL_AXIS });
      return dimensions.map((m) => {
        process.growTo(m);
        const diagonal = process.subdiagonal.map((_, j) => process.hessenberg.entry(j, j));
        const problem = hermitianProblem(
          { shift: pole, snap: 0, noise: 0, roundoff: 0 },
          diagonal,
          process.subdiagonal,
          0,
        );
        const coefficients = problem.evaluate(new Dilated(NAMED.invsqrt, 1)).coefficients();
        return combine(start.sibling(scope), process.terms(coefficients)).read(false);
      });
    }),
  );
}

test('the predictor gives the predicted column of Table 5.2', () => {
  expectRelative(norm(exact), 0.477839, 1e-6);
  expect(2 * stepsFor(c, 1e-6)).toBe(564);
  expect(Math.ceil(restartedProducts(c, 1e-6, 30))).toBe(501);
  const inner = (steps, rate, power, more) =>
    vector(steps, (j) => stepsFor(rate, 1e-6 / (2 * K) / a ** (power * j)) + more).reduce((sum, x) => sum + x);
  expect(inner(stepsFor(a, 1e-6), a, 1, 0)).toBe(1800);
  expect(inner(Math.ceil(stepsFor(a, 1e-6) / 2), c, 2, 1)).toBe(5729);
});

test('two passes need 552 products, and keep to Theorem 2.1', () => {
  const [before, after] = iterates([275, 276]);
  expect(relativeError(before, exact)).toBeGreaterThan(1e-6);
  expectRelative(relativeError(after, exact), 9.69e-7, 0.01);
  const energy = norm(after.map((y, j) => (y - exact[j]) * Math.sqrt(values[j])));
  expect(energy).toBeLessThan((0.067 * Math.sqrt(high / -shift)) / Math.cosh(276 * Math.log(c)));
});

test('restarts of length 30 need 480 products', () => {
  const handle = prepare(matrixFree(A, { bounds: { re: [low, high] } }));
  const errors = new Map();
  for (let rtol = 1e-4; !errors.has(480) && rtol > 1e-6; rtol /= 1.9) {
    const { y, stats } = funmv(handle, b, 'invsqrt', { rtol, method: 'restarted' });
    errors.set(stats.products, relativeError(y, exact));
  }
  expectRelative(errors.get(450), 1.42e-6, 0.01);
  expectRelative(errors.get(480), 6.67e-7, 0.01);
});

test('shift-and-invert needs 42 exact solves', () => {
  expect(iterates([41, 42], shift).map((y) => relativeError(y, exact) < 1e-6)).toEqual([false, true]);
});

/**
 * The library's rational Krylov loop with the rule of section 5.3: a fixed number of steps, and CG down to a residual
 * that is relaxed by a power of the outer rate. Returns the products, and the error of the last iterate.
 */
function byPaperSchedule(dimension, pole, begin) {
  const meter = new Meter({ maxProducts: Infinity, timeLimit: Infinity, onProgress: undefined });
  const run = ({ operator, resolvents }, scope) => {
    const system = { operator, resolvents, unit: 1 };
    const solves = new InnerSolves({ system, solver: 'iterative', pole, accuracy: () => 1e-6 / (2 * K) });
    const { process, project } = begin(scope, solves, Vector.from(scope, { re: b }));
    const test = (isLast) => {
      solves.outerError = a ** process.dimension;
      return isLast ? { result: project().evaluate(new Dilated(NAMED.invsqrt, 1)) } : { leastSteps: 1 };
    };
    const terms = process.terms(growUntilAccurate(process, { first: 1, most: dimension, test }).coefficients());
    return relativeError(combine(new Vector(scope, n, false), terms).read(false), exact);
  };
  return withSource(matrixFree(A, { bounds: { re: [low, high] } }), (source) =>
    withSystem(source, undefined, meter, (system) => {
      const before = meter.stats.products;
      const error = scoped((scope) => run(system, scope));
      // The library measures the residual of each solve, with a product that the paper does not make.
      return { error, products: meter.stats.products - before - meter.stats.solves };
    }),
  );
}

const EXACT_MAP = { snap: 0, noise: 0, roundoff: 0 };

test('inexact shift-and-invert needs 1883 products', () => {
  const { products, error } = byPaperSchedule(
    42,
    () => ({ m: -shift, a: -1 }),
    (scope, solves, start) => {
      const process = new KrylovProcess(scope, solves.operator(false), start, { kind: 'arnoldi' });
      return { process, project: () => problemOf(scope, { isHermitian: false }, { ...EXACT_MAP, shift }, process) };
    },
  );
  expectRelative(products, 1883, 0.02);
  expectRelative(error, 8.5e-7, 0.05);
});

test('inexact extended Krylov needs 6903 products', () => {
  const { products, error } = withOperator(A, (B) =>
    byPaperSchedule(
      44,
      (j) => (j % 2 ? { m: 1, a: 0 } : { m: 0, a: -1 }),
      (scope, solves, start) => {
        const step = solves.operator(false, (j) => process.vector(Math.max(0, j - 1)));
        const process = new GalerkinProcess({ B, isHermitian: true, map: EXACT_MAP }, scope, step, start, {
          kind: 'arnoldi',
        });
        return { process, project: () => process.project(scope) };
      },
    ),
  );
  expectRelative(products, 6903, 0.05);
  expect(error).toBeLessThan(1e-6);
});

test("Zolotarev's errors", () => {
  for (const [poles, error] of [
    [8, 9.8e-7],
    [9, 1.46e-7],
    [15, 1.6e-12],
  ])
    expectRelative(zolotarev(low, high, poles).error, error, 0.04);
});

test('multi-shift CG needs 276 products, as many as one pass of Lanczos', () => {
  const errorAfter = (steps) =>
    withOperator(A, (B) =>
      scoped((scope) => {
        const start = Vector.from(scope, { re: b });
        const sum = start.sibling(scope).clear();
        let step = 0;
        shiftedSystems(B, start, zolotarev(low, high, 15).nodes, sum, {
          low,
          share: () => (step++ < steps ? 1e-14 : Infinity),
        });
        return relativeError(sum.read(false), exact);
      }),
    );
  expect([273, 279].map((steps) => errorAfter(steps) < 1e-6)).toEqual([false, true]);
});

test.runIf(process.env.PHIKIT_THOROUGH)(
  'with inner CG, extended Krylov costs more than shift-and-invert, and that more than products alone',
  () => {
    const methods = ['multishift', 'lanczos', { name: 'shift-invert' }, { name: 'extended', pole: 'zero' }];
    const products = methods.map((method) => {
      const result = funmv(matrixFree(A, { bounds: { re: [low, high] } }), b, 'invsqrt', { rtol: 1e-6, method });
      expectAccurate(result, exact, 1e-6);
      return result.stats.products;
    });
    expect(products).toEqual(products.toSorted((x, y) => x - y));
  },
);

test('(3.3): the corrected iterate of m steps is exact for the m-th power of the resolvent, and the plain one is not', () => {
  const eigenvalues = vector(40, (i) => 1 + i / 4);
  const run = (corrected) =>
    funmv(
      diag(eigenvalues),
      rough(40),
      { power: -5 },
      { method: { name: 'shift-invert', shift: 0, maxDimension: 5, corrected } },
    );
  expectAccurate(
    run(true),
    rough(40).map((entry, i) => entry / eigenvalues[i] ** 5),
    1e-13,
  );
  expectError(() => run(false), 'STAGNATION');
});
