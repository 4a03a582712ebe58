/** Shift-and-invert, rational Krylov and the contour rule on stiff problems, and their options. */
import { afterEach, describe, expect, it } from 'vitest';
import { buildProblem } from '../../../../src/gallery/index.js';
import { configure, expmv, phimv, prepare, SparseMatrix, solve } from '../../../../src/index.js';
import { expectAccurate, expectError, expectHonest, RATIONAL } from '../../../support/checks.js';
import {
  assemble,
  diag,
  hardProblem,
  imaginary,
  matrixFree,
  rough,
  tri,
  unit,
  vector,
} from '../../../support/problems.js';
import { kroneckerSum, ofLaplacian, secondDifference } from '../../../support/rational.js';
import { norm, referenceExpmv, referencePhimv, relativeError } from '../../../support/reference.js';
import { stiffReference } from '../../../support/stiff-reference.js';

const [heat, v] = [secondDifference(400), rough(400).map((entry) => entry + 0.5)];
const heatAt = (t) => ofLaplacian((value) => Math.exp(t * value), v);

afterEach(() => configure({ memoryLimit: 2 ** 32 }));

describe.each(Object.entries(RATIONAL))('%s', (_, method) => {
  it('solves a stiff problem at many times', () => {
    const times = [0.5, 1e-7, 0.01, 0.011, 1e-4];
    const { y, warnings } = expmv(heat, v, { times, method });
    for (const [k, t] of times.entries()) expectAccurate({ y: y[k], warnings }, heatAt(t));
  });

  it('sums φ-functions of a stiff matrix', () => {
    const t = 0.1;
    const terms = [(x) => Math.exp(t * x), (x) => Math.expm1(t * x) / x, (x) => (Math.expm1(t * x) - t * x) / x ** 2];
    expectAccurate(
      phimv(heat, [v, v, v], { t, method }),
      ofLaplacian((x) => terms.reduce((sum, f) => sum + f(x), 0), v),
    );
  });

  it.each([1e6, 1e10, 1e14])('keeps the slow rates of a decay chain at ‖tA‖ = %d', (reach) => {
    const rates = vector(30, (i) => reach ** (((7 * i) % 30) / 29));
    const A = SparseMatrix.diagonals([rates.slice(0, -1), rates.map((rate) => -rate)], [-1, 0], 30);
    const start = vector(30, () => 1);
    expectAccurate(expmv(A, start, { method, rtol: 1e-9 }), referenceExpmv(A, start), 1e-9);
  });

  it.each([
    [
      'turns fast',
      [
        [-0.1, 300],
        [-300, -0.1],
      ],
    ],
    [
      'grows',
      [
        [25, 1],
        [0, -1],
      ],
    ],
  ])('does not drop a faint mode that %s', (_, block) => {
    const stiff = diag(vector(40, (i) => -(1.5 ** i))).toDense();
    const A = assemble(42, (put) => {
      for (let i = 0; i < 40; i++) put(i, i, stiff[i][i]);
      for (const [i, row] of block.entries()) for (const [j, entry] of row.entries()) put(40 + i, 40 + j, entry);
    });
    const start = vector(42, (i) => (i < 40 ? 1 : block[0][0] > 0 ? 1e-14 : 1e-5));
    const [result, exact] = [expmv(A, start, { method, rtol: 1e-7 }), referenceExpmv(A, start)];
    expectHonest(result, exact, 1e-7);
    // Without the mode that grows, the error would be 1e-3.
    expect(relativeError(result.y, exact)).toBeLessThan(1e-5);
  });
});

it.runIf(process.env.PHIKIT_THOROUGH).each([0, 1])(
  'very stiff hard problems, batch %d, meet their tolerance or warn',
  (batch) => {
    let runs = 0;
    for (let seed = 1000 + 200 * batch; seed < 1200 + 200 * batch; seed++) {
      const { A, b, t, rtol, label } = hardProblem(seed, 1e9);
      if (A.shape[0] > 25 || !/(diffusion|graph|outlying|Markov|decay).* at 0π/.test(label) || /shifted/.test(label))
        continue;
      const exact = referencePhimv(A, b, t);
      if (norm(exact) < 1e-280) continue;
      for (const method of ['auto', 'shift-invert', 'rational', RATIONAL.galerkin]) {
        expectHonest(phimv(A, b, { t, rtol, method }), exact, rtol, label);
        runs++;
      }
    }
    expect(runs).toBeGreaterThan(40);
  },
);

it('finds the slow mode that v holds only by rounding, and does not return zero', () => {
  const { A, b, t } = hardProblem(1059, 1e9);
  expectHonest(phimv(A, b, { t, method: 'shift-invert' }), referencePhimv(A, b, t));
});

describe('poles', () => {
  it.each([
    [[100]],
    [[30, 300]],
    [
      [
        { re: 100, im: 50 },
        { re: 100, im: -50 },
      ],
    ],
  ])('may be %j', (poles) => {
    const result = expmv(heat, v, { t: 0.1, method: { name: 'rational', poles } });
    expectAccurate(result, heatAt(0.1));
    expect(result.y).toBeInstanceOf(Float64Array);
    expect(result.stats.factorizations).toBe(poles.length);
  });

  it.each([2, 2 + 1e-13, 0])('are moved off the eigenvalue %d', (shift) => {
    const rates = [2, 0, -1, -50, -1e6];
    const result = expmv(diag(rates), [1, 1, 1, 1, 1], { method: { name: 'shift-invert', shift } });
    expectAccurate(result, rates.map(Math.exp));
  });

  it('follow a complex time', () => {
    const t = { re: 0.01, im: 0.005 };
    const part = (f) => ofLaplacian((x) => Math.exp(t.re * x) * f(t.im * x), v);
    const result = expmv(heat, v, { t, method: 'shift-invert' });
    expectAccurate(result, { re: part(Math.cos), im: part(Math.sin) });
    expect(result.stats.solves).toBeLessThan(100);
  });
});

describe('solves', () => {
  /** Thomas's algorithm for (shift − heat)x = b. */
  function thomas(shift, b, x) {
    const [off, pivots] = [401 ** 2, []];
    for (let i = 0; i < 400; i++) {
      pivots.push(shift + 2 * off - (i > 0 ? off ** 2 / pivots[i - 1] : 0));
      x[i] = b[i] + (i > 0 ? (off * x[i - 1]) / pivots[i - 1] : 0);
    }
    for (let i = 399; i >= 0; i--) x[i] = (x[i] + off * (x[i + 1] ?? 0)) / pivots[i];
  }
  const options = { t: 0.1, rtol: 1e-8, method: 'shift-invert' };

  it('iterate when A is matrix-free', () => {
    const result = expmv(matrixFree(heat), v, options);
    expectAccurate(result, heatAt(0.1), 1e-8);
    expect(result.stats.factorizations).toBe(0);
  });

  it.each(['solveShifted', 'precondition'])("use the operator's %s", (name) => {
    const result = expmv(matrixFree(heat, { [name]: thomas }), v, options);
    expectAccurate(result, heatAt(0.1), 1e-8);
    expect(result.stats.products).toBeLessThan(400);
  });

  it("of `solve` use the operator's solver too", () => {
    const result = solve(matrixFree(heat, { solveShifted: thomas }), v, { rtol: 1e-8 });
    expectAccurate(
      result,
      ofLaplacian((x) => 1 / x, v),
      1e-8,
    );
    expect(result.stats.products).toBeLessThan(40);
  });

  it("are chosen by 'auto' for an operator with its own solver", () => {
    const result = expmv(matrixFree(heat, { solveShifted: thomas }), v, { t: 1, rtol: 1e-8 });
    expectAccurate(result, heatAt(1), 1e-8);
    expect(result.method).toBe('shift-invert');
  });

  it("mend a user's solver that is wrong", () => {
    const solveShifted = (shift, b, x) => thomas(2 * shift, b, x);
    expectAccurate(expmv(matrixFree(heat, { solveShifted }), v, options), heatAt(0.1), 1e-8);
  });

  it('iterate when the factors do not fit, or say so if they were asked for', () => {
    const { A, v: start } = buildProblem('heat-3d', { size: 24 });
    const exact = expmv(A, start, { t: 0.05, method: 'chebyshev' }).y;
    configure({ memoryLimit: 9 * 2 ** 20 });
    const result = expmv(A, start, { t: 0.05, rtol: 1e-6, method: 'shift-invert' });
    expectAccurate(result, exact, 1e-6);
    expect(result.stats.factorizations).toBe(0);
    expectError(
      () => expmv(A, start, { method: { name: 'shift-invert', solver: 'direct' } }),
      'OUT_OF_MEMORY',
      /factor/,
    );
  });

  it("precondition complex poles with a real operator's solver", () => {
    const result = expmv(matrixFree(heat, { solveShifted: thomas }), v, { t: 0.1, rtol: 1e-6, method: 'contour' });
    expectAccurate(result, heatAt(0.1), 1e-6);
    expect(result.stats.products).toBeLessThan(200 * result.stats.solves);
  });

  it("iterate, or leave 'auto' a series, when not even the ordering fits", () => {
    const { A, v: start } = buildProblem('stiff-2d', { size: 100 });
    const exact = expmv(A, start, { t: 2e-4, method: 'chebyshev' }).y;
    configure({ memoryLimit: 4 * 2 ** 20 });
    for (const method of ['auto', 'shift-invert']) {
      expectAccurate(expmv(A, start, { t: 2e-4, rtol: 1e-6, method }), exact, 1e-6);
    }
  });

  it('count against maxProducts', () => {
    expectError(() => expmv(heat, v, { ...options, maxProducts: 5 }), 'PRODUCT_LIMIT');
  });
});

it('a prepared matrix keeps its factorization, also for a similar time', () => {
  const A = prepare(heat);
  const counts = [0.1, 0.1, 0.105].map((t) => expmv(A, v, { t, method: 'shift-invert' }).stats.factorizations);
  expect(counts).toEqual([1, 0, 0]);
  A.dispose();
  expect(expmv(A, [v, v], { t: 0.1, method: 'shift-invert' }).stats.factorizations).toBe(1);
});

it("'auto' solves when that is cheaper, and only then", () => {
  const methodFor = (A, t) => expmv(A, rough(A.shape[0]), { t }).method;
  expect(methodFor(secondDifference(5000), 0.01)).toBe('shift-invert');
  expect(methodFor(buildProblem('stiff-2d', { size: 60 }).A, 0.02)).toBe('shift-invert');
  expect(methodFor(kroneckerSum(secondDifference(100)), 1e-3)).toBe('chebyshev');
  expect(methodFor(tri(1, 0, 1, 2000), imaginary(1000))).toBe('chebyshev');
});

it.each([
  [{ name: 'shift-invert', shift: Number.NaN }, 'NOT_FINITE'],
  [{ name: 'shift-invert', recurrence: 'faber', shift: 1 }, 'INVALID_OPTION'],
  [{ name: 'shift-invert', innerProduct: diag([1, -1]) }, 'INVALID_OPTION'],
  [{ name: 'shift-invert', innerProduct: diag([1]) }, 'SHAPE_MISMATCH'],
  [{ name: 'rational', poles: [] }, 'INVALID_OPTION'],
  [{ name: 'contour', shift: 1 }, 'UNKNOWN_OPTION'],
])('refuses the method %j', (method, code) => {
  expectError(() => expmv(tri(1, -2, 0, 2), [1, 1], { method }), code);
});

describe('a stiff chain beside one slow unknown', () => {
  const rates = vector(20, (i) => (i === 0 ? 0 : i % 5 ? 2 ** 40 + 12345 * i : 1));
  const diagonal = vector(21, (i) => (i === 0 ? -1 : -rates[i - 1] - (rates[i] ?? 0)));
  const [A, start] = [SparseMatrix.diagonals([rates, diagonal, rates], [-1, 0, 1], 21), rough(21)];
  const exact = referenceExpmv(A, start, 1, 'squaring');

  it('has its solves refined, although those of an earlier call were exact', () => {
    const prepared = prepare(A);
    expmv(prepared, unit(21, 1), { method: 'shift-invert' });
    expectAccurate(expmv(prepared, start, { method: 'shift-invert' }), exact);
  });

  it('keeps its digits with iterative solves', () => {
    expectAccurate(expmv(A, start, { method: { name: 'shift-invert', solver: 'iterative' } }), exact);
  });
});

it("'auto' solves for strongly damped waves", () => {
  const { A, v: start, t } = buildProblem('maxwell-3d', { size: 8 });
  expect(expmv(A, start, { t, rtol: 1e-6 })).toMatchObject({ method: 'shift-invert', warnings: [] });
});

it.runIf(process.env.PHIKIT_THOROUGH)("'contour' arrives when the forcing of a stiff chain almost cancels", () => {
  const { A, b, t, rtol } = hardProblem(1269, 1e9);
  expectHonest(phimv(A, b, { t, rtol, method: 'contour' }), referencePhimv(A, b, t), rtol);
});

it('does not vouch for the phase of a fast mode that the resolvent has blurred', () => {
  const { A, b, t, rtol } = hardProblem(1017, 1e6);
  expectHonest(phimv(A, b, { t, rtol, method: 'shift-invert' }), referencePhimv(A, b, t), rtol);
});

it.each([1, 3])('keeps its digits on a stiff Neumann problem with a source at the time 1 + %di', (im) => {
  const diagonal = vector(24, (i) => (i % 23 ? -2 : -1));
  const [A, b] = [SparseMatrix.diagonals([1, diagonal, 1], [-1, 0, 1], 24).scale(2 ** 33), [rough(24), unit(24, 3)]];
  const t = { re: 1, im };
  expectAccurate(phimv(A, b, { t, method: 'shift-invert' }), referencePhimv(A, b, t, 'squaring'));
});

it.runIf(process.env.PHIKIT_THOROUGH)('short restarts do not drop one fast mode', () => {
  const { A, b, t, rtol } = hardProblem(1542, 1e6);
  const result = phimv(A, b, { t, rtol, method: { name: 'shift-invert', maxDimension: 4 } });
  expectAccurate(result, referencePhimv(A, b, t), rtol);
});

it('does not take a matrix for symmetric because one entry is huge', () => {
  const [slow, start] = [tri(1, -2, 0, 30), rough(30)];
  const A = slow.add(diag(vector(30, (i) => (i === 29 ? -1e17 : 0))));
  const exact = referenceExpmv(slow, start).re.fill(0, 29);
  expectAccurate(expmv(A, start, { method: 'shift-invert', rtol: 1e-8 }), exact, 1e-8);
});

it.each(['shift-invert', 'rational'])(
  '%s keeps its digits under a load on the smallest elements of a graded mesh',
  (method) => {
    const { A, t, mass } = buildProblem('fem-2d', { size: 30 });
    const load = unit(900, 32);
    // y = (exp(tM⁻¹A) − I)A⁻¹b
    const steady = solve(A, load, { rtol: 1e-14 }).y;
    const exact = stiffReference(A, mass, steady, t).map((entry, i) => entry - steady[i]);
    expectAccurate(phimv(A, [new Float64Array(900), load], { t, mass, method }), exact);
  },
);
