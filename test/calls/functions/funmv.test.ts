import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { funmv, prepare, solve } from '../../../src/index.js';
import { readMatrixMarket } from '../../../src/io/index.js';
import { heap } from '../../../src/runtime/heap.js';
import { errorOf, expectAccurate, expectError, expectHonest } from '../../support/checks.js';
import {
  builtProblem,
  decomposed,
  FUNCTION_METHODS,
  FUNCTIONS,
  hardFunctionProblem,
  KINDS,
} from '../../support/functions.js';
import { diag, matrixFree, rough, tri, vector } from '../../support/problems.js';
import { grid, times } from '../../support/systems.js';

const THOROUGH = process.env.PHIKIT_THOROUGH;

/** g(A)v for A = tri(−1, 2, −1), by its eigenvectors. */
function bySines(g, v) {
  const n = v.length;
  const turn = (x) =>
    x.map((_, k) =>
      x.reduce((sum, entry, j) => sum + entry * Math.sin((Math.PI * (((j + 1) * (k + 1)) % (2 * n + 2))) / (n + 1)), 0),
    );
  return turn(turn(v).map((c, k) => (2 * c * g(4 * Math.sin((Math.PI * (k + 1)) / (2 * n + 2)) ** 2, k)) / (n + 1)));
}

describe.each(KINDS)('on a %s matrix', (kind) => {
  test.each(Object.keys(FUNCTIONS))('%s is accurate up to condition 1e8', (name) => {
    const [f, g, t = 1] = FUNCTIONS[name];
    for (const [condition, rtol] of [
      [100, 1e-10],
      [1e8, 1e-5],
    ]) {
      const { A, v, exact } = builtProblem({ n: 16, kind, condition, isMixed: name === 'sign' });
      expectAccurate(funmv(A, v, f, { t, rtol }), exact(g, t), rtol);
    }
  });
});

describe.each(Object.keys(FUNCTION_METHODS))('%s', (name) => {
  const method = FUNCTION_METHODS[name];
  const [A, v] = [tri(-1, 2.01, -1, 320), rough(320)];
  const exact = bySines((x) => (x + 0.01) ** -0.5, v);

  test('serves several times, at any scale', () => {
    const { y, warnings } = funmv(A.scale(-(2 ** 600)), v, 'invsqrt', { times: [-(2 ** -600), -(2 ** -598)], method });
    expectAccurate({ y: y[0], warnings }, exact);
    expectAccurate({ y: y[1].map((x) => 2 * x), warnings }, exact);
  });

  test('takes a mass', () => {
    const mass = tri(1, 4, 1, 70);
    const wanted = bySines((x) => ((x + 0.01) / (6 - x)) ** -0.5, rough(70));
    expectAccurate(funmv(tri(-1, 2.01, -1, 70), rough(70), 'invsqrt', { mass, method, rtol: 1e-8 }), wanted, 1e-8);
  });
});

test('hard problems are met, or the result warns', { timeout: 120_000 }, () => {
  const methods = Object.entries(FUNCTION_METHODS);
  for (let seed = 1; seed <= (THOROUGH ? 60 : 6); seed++) {
    const { A, v, f, t, rtol, exact, label } = hardFunctionProblem(seed);
    expectHonest(funmv(A, v, f, { t, rtol }), exact, rtol, label);
    const [name, method] = methods[seed % methods.length];
    try {
      expectHonest(funmv(A, v, f, { t, rtol, method, maxProducts: 3000 }), exact, rtol, `${name} ${label}`);
    } catch (error) {
      if (!['UNSUITABLE_METHOD', 'PRODUCT_LIMIT'].includes(error.code)) throw error;
    }
  }
});

test('an eigenvalue that v hardly holds is found', () => {
  const values = vector(400, (i) => (i === 0 ? 1e-11 : 1 + i / 400));
  const v = vector(400, (i) => (i === 0 ? 1e-7 : 1));
  for (const A of [diag(values), matrixFree(diag(values))])
    expectHonest(
      funmv(A, v, 'invsqrt', { rtol: 1e-5 }),
      v.map((x, i) => x / Math.sqrt(values[i])),
      1e-5,
    );
});

test.each([
  ['a rough v', (i) => Math.sin(i * i)],
  ['the lowest mode', (i) => Number(i === 0)],
  ['a trace of the lowest mode', (i) => (i === 0 ? 1e-3 : Number(i === 700))],
  ['one inner mode', (i) => Number(i === 9)],
])('a long series stops by its increments and still meets the tolerance, for %s', (_, entry) => {
  const [values, v] = [vector(1000, (i) => 1e-3 + (i / 999) ** 2), vector(1000, entry)];
  const A = prepare(diag(values));
  for (const name of ['invsqrt', 'log', 'power 0.25'])
    for (const rtol of [1e-3, 1e-6, 1e-9]) {
      const [f, g] = FUNCTIONS[name];
      const exact = v.map((x, i) => x * g([values[i], 0])[0]);
      expectAccurate(funmv(A, v, f, { rtol, method: 'chebyshev' }), exact, rtol);
    }
});

test('adaptive poles come in pairs for an indefinite matrix, and do not stall', () => {
  const values = vector(400, (i) => (i - 160.03) / 240);
  const result = funmv(diag(values), rough(400), 'sign', {
    rtol: 1e-11,
    method: { name: 'rational', poles: 'adaptive', maxDimension: 128 },
  });
  expectAccurate(
    result,
    rough(400).map((x, i) => x * Math.sign(values[i])),
    1e-11,
  );
});

test('the eigenvalue 0 stays off the cut with iterative solves, and without symmetry or solves', () => {
  const [sqrt, g] = FUNCTIONS.sqrt;
  const symmetric = builtProblem({ seed: 428, n: 12, condition: 1e4, shape: 'outlier', isSingular: true });
  const method = FUNCTION_METHODS['inexact shift-invert'];
  expectAccurate(funmv(symmetric.A, symmetric.v, sqrt, { rtol: 1e-3, method }), symmetric.exact(g), 1e-3);
  const { A, v, exact } = builtProblem({ n: 68, kind: 'non-symmetric', condition: 3, isSingular: true });
  expectAccurate(funmv(matrixFree(A), v, sqrt), exact(g));
  const hard = hardFunctionProblem(492);
  expectHonest(funmv(hard.A, hard.v, hard.f, { t: hard.t, rtol: hard.rtol }), hard.exact, hard.rtol);
});

test.each(['auto', 'lanczos', 'shift-invert', 'extended', 'rational'])(
  'the root of a graph Laplacian, by %s',
  (method) => {
    const [L, v] = [grid(20, 2, { isFree: true }), rough(400).map((x) => x + 1)];
    for (const A of method === 'auto' ? [L, matrixFree(L)] : [L]) {
      const { y, warnings } = funmv(A, v, 'sqrt', { method });
      expect(warnings).toEqual([]);
      expect(Math.abs(y.reduce((sum, x) => sum + x))).toBeLessThan(1e-8);
      expectAccurate(funmv(A, y, 'sqrt', { method }), times(L, v), 1e-9);
    }
  },
);

describe('a spectrum on a singularity', () => {
  test.each([10, 400])('is named, at size %d', (n) => {
    const v = rough(n);
    const lone = (x) => diag(vector(n, (i) => (i === 3 ? x : 1 + i)));
    for (const wrap of [(A) => A, matrixFree]) {
      for (const f of ['sqrt', 'log', { power: 0.3 }])
        expectError(() => funmv(wrap(lone(-1e-4)), v, f), 'BRANCH_CUT', /negative real axis/);
      for (const f of ['invsqrt', 'log', 'sign', { power: -1 }])
        expectError(() => funmv(wrap(lone(0)), v, f), 'SINGULAR', /eigenvalue 0/);
      expectError(() => funmv(wrap(lone(1)), v, 'sqrt', { t: -1 }), 'BRANCH_CUT');
      expectError(() => funmv(wrap(lone(-1)), v, Math.log), 'SINGULAR', /not finite/);
      expectError(() => funmv(wrap(lone(-3).add(tri(0, 0, 0.1, n))), v, 'log'), 'BRANCH_CUT');
    }
  });

  test('includes the imaginary axis for sign, t = 0, and a defective 0', () => {
    expectError(
      () =>
        funmv(
          [
            [0, 1],
            [-1, 0],
          ],
          [1, 0],
          'sign',
        ),
      'BRANCH_CUT',
      /imaginary axis/,
    );
    expectError(() => funmv([[1]], [1], 'log', { t: 0 }), 'SINGULAR');
    expectError(
      () =>
        funmv(
          [
            [0, 1],
            [0, 0],
          ],
          [0, 1],
          'sqrt',
        ),
      'SINGULAR',
    );
  });
});

describe("the user's function", () => {
  test.each([Math.tanh, (x) => x ** 3, Math.sqrt, (x) => 1 / x])(
    'of a real number serves a Hermitian matrix alone',
    (f) => {
      expectAccurate(funmv(tri(-1, 2, -1, 320), rough(320), f, { rtol: 1e-8 }), bySines(f, rough(320)), 1e-8);
      expectError(
        () =>
          funmv(
            [
              [1, 2],
              [-2, 1],
            ],
            [1, 0],
            f,
          ),
        'INVALID_OPTION',
        /complex/,
      );
    },
  );

  test.each([
    ['a Fermi function', (x) => 1 / (1 + Math.exp(200 * (x - 1)))],
    ['a narrow peak', (x) => 1 + Math.exp(-1e6 * (x - 1.3) ** 2)],
  ])('may be steep inside the spectrum: %s', (_, f) => {
    const [values, v] = [vector(400, (i) => i / 100 - 1), rough(400)];
    expectAccurate(
      funmv(diag(values), v, f, { rtol: 1e-6 }),
      v.map((x, i) => x * f(values[i])),
      1e-6,
    );
  });

  test.each([0, 1e-12, 1e-6])('survives eigenvalues %d apart', (gap) => {
    const complex = ({ re, im }) => ({ re: Math.exp(re) * Math.cos(im), im: Math.exp(re) * Math.sin(im) });
    const exact = [Math.E * (gap ? Math.expm1(gap) / gap : 1), Math.exp(1 + gap)];
    expectAccurate(
      funmv(
        [
          [1, 1],
          [0, 1 + gap],
        ],
        [0, 1],
        { complex },
      ),
      exact,
    );
  });

  test('may not lose an imaginary part', () => {
    const f = { complex: ({ re, im }) => ({ re: -im, im: re }) };
    expectError(() => funmv([[2]], [1], f), 'INVALID_OPTION', /is complex/);
    expectAccurate(funmv([[2]], [1], f, { t: { re: 1, im: 0 } }), { re: [0], im: [2] });
  });
});

test('blocks, zero vectors and t = 0', () => {
  const { y } = funmv(prepare([[4]]), [[1], [0]], 'cos', { times: [0, 0.5] });
  expect(y.flat().map(([x]) => x)).toEqual([1, 0, expect.closeTo(Math.cos(2), 14), 0]);
});

test('bad input and limits give typed errors', () => {
  const [A, v] = [tri(-1, 2, -1, 400), rough(400)];
  expectError(() => funmv(A, v, 'sqr'), 'INVALID_OPTION', /did you mean 'sqrt'/);
  expectError(() => funmv(A, v, { rtol: 1e-8 }), 'UNKNOWN_OPTION');
  expectError(() => funmv(A, v, () => 'one'), 'INVALID_TYPE');
  expectError(() => funmv(A, v, { complex: Math.tanh }), 'INVALID_TYPE');
  expectError(() => funmv(A, v, { density: () => 1 }), 'INVALID_OPTION', /diverges/);
  expectError(() => funmv(A, v, 'cos', { method: 'multishift' }), 'UNSUITABLE_METHOD');
  expect(errorOf(() => funmv(matrixFree(A), v, 'log', { maxProducts: 50 })).partial.errorEstimate).toBe(Infinity);
});

test('two-pass Lanczos stays within six vectors', () => {
  const n = 40_000;
  const before = heap.availableBytes;
  let least = before;
  let calls = 0;
  const { apply } = matrixFree(tri(-1, 2.01, -1, n));
  const watched = {
    size: n,
    apply(x, y) {
      // The first three products test the operator.
      if (calls++ > 3) least = Math.min(least, heap.availableBytes);
      apply(x, y);
    },
  };
  expect(funmv(watched, rough(n), 'log', { method: 'lanczos', rtol: 1e-4 }).warnings).toEqual([]);
  expect(Math.round((before - least) / (8 * n))).toBeLessThanOrEqual(6);
});

test.runIf(process.env.PHIKIT_MATRICES)('bcsstk08, against a dense decomposition', { timeout: 120_000 }, () => {
  const A = readMatrixMarket(readFileSync(join(process.env.PHIKIT_MATRICES, 'bcsstk08.mtx.gz')));
  const v = rough(A.shape[0]);
  const handle = prepare(A);
  expectAccurate(funmv(handle, funmv(handle, v, 'invsqrt').y, 'invsqrt'), solve(A, v, { rtol: 1e-12 }).y, 1e-9);
  if (!THOROUGH) return;
  const exact = decomposed(A.toDense(), v);
  for (const [f, g, scale] of Object.values(FUNCTIONS)) {
    const t = scale ? scale / 2 ** 36 : 1;
    expectAccurate(
      funmv(handle, v, f, { t, rtol: 1e-7 }),
      exact((x) => g([t * x, 0])[0]),
      1e-7,
    );
  }
});

test('longer cycles of the restarted method take fewer products', () => {
  const [A, v] = [tri(-1, 2, -1, 40), rough(40)];
  const exact = bySines((x) => x ** -0.5, v);
  const [short, long] = [10, 25].map((maxDimension) => {
    const result = funmv(A, v, 'invsqrt', { rtol: 1e-6, method: { name: 'restarted', maxDimension } });
    expectAccurate(result, exact, 1e-6);
    return result.stats.products;
  });
  expect(long).toBeLessThan(short);
});
