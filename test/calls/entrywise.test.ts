/** `control: 'entrywise'`, against closed forms and arithmetic in whole numbers. */
import { describe, expect, test } from 'vitest';
import { PADE_FACTORS } from '../../src/calls/exp/entrywise/pade-step.js';
import { add, conj, div, mul, real, sub } from '../../src/core/complex.js';
import { expmv, phimv, prepare, SparseMatrix, solve } from '../../src/index.js';
import { expectError } from '../support/checks.js';
import { exactSolve, expectEntries, heatKernel, poisson, spreadProblem, worstEntry } from '../support/entrywise.js';
import { exactAtComplexTime, exactPhimv } from '../support/fixed-point.js';
import { assemble, diag, matrixFree, tri, unit, vector } from '../support/problems.js';

const control = 'entrywise';
const TINY = { atol: 1e-305 };
const codes = ({ warnings }) => warnings.map(({ code }) => code);

describe('the far field of the heat kernel', () => {
  const half = 400;
  const [A, point] = [tri(1, -2, 1, 2 * half + 1), unit(2 * half + 1, half + 1)];

  test.each([
    ['stored', A, {}, 'uniformization'],
    ['prepared', prepare(A), {}, 'uniformization'],
    ['matrix-free', matrixFree(A), {}, 'taylor'],
    ['with a lumped mass', A.scale(3), { mass: diag(point.map(() => 3)) }, 'uniformization'],
  ])('is right down to 1e-300, %s', (_, matrix, options, method) => {
    const result = expmv(matrix, point, { t: 10, control, ...TINY, ...options });
    expectEntries(result, heatKernel(10, half), TINY);
    expect(result.y.some((entry) => entry > 1e-304 && entry < 1e-299)).toBe(true);
    expect(result.method).toBe(method);
  });

  test('is right at several times, for each vector of a block, and backward in time', () => {
    const times = [-8, 0, -1e-3, -2];
    const { y, warnings } = expmv(A.scale(-1), [point, point.map((x) => -2 * x)], { times, control, ...TINY });
    for (const [k, t] of times.entries()) {
      const exact = t === 0 ? point : heatKernel(-t, half);
      expectEntries({ y: y[k][0], warnings }, exact, TINY);
      expectEntries({ y: y[k][1].map((x) => x / -2), warnings }, exact, TINY);
    }
  });

  test('is right beside a rate of 1e12, which no series could follow', () => {
    const n = point.length;
    const stiff = A.kron(diag([1, 0])).add(SparseMatrix.identity(n).kron(diag([0, -1e12])));
    const result = expmv(
      stiff,
      vector(2 * n, (i) => (i % 2 ? 1 : point[i / 2])),
      { t: 10, control, ...TINY },
    );
    const kernel = heatKernel(10, half);
    expectEntries(
      result,
      vector(2 * n, (i) => (i % 2 ? 0 : kernel[i / 2])),
      TINY,
    );
    expect(result.method).toBe('pade');
  });

  test('warns of underflow without an atol, and the entries in range are still right', () => {
    const result = expmv(A, point, { t: 10, control });
    expect(codes(result)).toEqual(['UNDERFLOW']);
    expect(worstEntry(result.y, heatKernel(10, half))).toBeLessThan(1);
  });

  test('a named method is held to the entries too, and warns where its norm cannot vouch for them', () => {
    const options = { t: 10, control, method: 'chebyshev', rtol: 1e-6 };
    expect(expmv(A, point, options).warnings[0].message).toMatch(/in entry \d+.*method 'chebyshev'.*'auto'/);
    expectEntries(expmv(A, point, { ...options, atol: 1e-12 }), heatKernel(10, half), { rtol: 1e-6, atol: 1e-12 });
  });
});

describe('Markov chains', () => {
  test.each([3, 900])('a Poisson process of mean %d has both tails right', (t) => {
    const n = 2600;
    const Q = tri(
      1,
      vector(n, (i) => (i < n - 1 ? -1 : 0)),
      0,
      n,
    );
    const result = expmv(Q, unit(n, 1), { t, control, markov: true, ...TINY });
    expectEntries(result, poisson(t, n), TINY);
    expect(Math.min(...result.y)).toBe(0);
  });

  test('a stiff queue with a server for each job has the Poisson law', () => {
    const [n, rate] = [60, 2 ** 30];
    const Q = assemble(n, (put) => {
      for (let k = 1; k < n; k++) {
        for (const [to, from, flow] of [
          [k, k - 1, rate],
          [k - 1, k, k * rate],
        ]) {
          put(to, from, flow);
          put(from, from, -flow);
        }
      }
    });
    expectEntries(expmv(Q, unit(n, 1), { control }), poisson(1, n));
  });

  test('states that cannot be reached are exactly 0, with no warning', () => {
    for (const rate of [1, 1e9]) {
      const { y, warnings } = expmv(
        [
          [-rate, 0, 0],
          [rate, -1, rate],
          [0, 1, -rate],
        ],
        [0, 1, 0],
        { control },
      );
      expect([y[0], warnings]).toEqual([0, []]);
    }
  });

  test('a fast ring that holds next to nothing is not damped away', () => {
    const [n, t] = [60, 2000];
    const Q = assemble(n + 2, (put) => {
      for (let k = 0; k < n; k++) [put(k, k, -1), put((k + 1) % n, k, 1)];
      put(n, n, -1e9);
    });
    const exact = new Float64Array(n + 2);
    for (const [k, p] of poisson(t, 2 * t).entries()) exact[k % n] += 1e-50 * p;
    exact[n + 1] = 1;
    const v = vector(n + 2, (i) => ({ 0: 1e-50, [n + 1]: 1 })[i] ?? 0);
    expectEntries(expmv(Q, v, { t, control, rtol: 1e-8 }), exact, { rtol: 1e-8 });
  });
});

describe('decay chains', () => {
  const rates = [5e-18, 3e-7, 1e-2, 9e-14, 3e-13, 1e-11, 2e-6, 4e3, 0];
  const A = SparseMatrix.diagonals([rates.slice(0, -1), rates.map((rate) => -rate)], [-1, 0], rates.length);
  const start = unit(rates.length, 1);

  test.each([1, 86_400, 3e16])('every daughter has its digits after %d s', (t) => {
    expectEntries(expmv(A, start, { t, control }), exactPhimv(A.toDense(), [start], t));
  });

  test('so it has with a source, and Bateman gives the first daughter', () => {
    const b = [start, unit(rates.length, 4).map((x) => 1e-60 * x), unit(rates.length, 6).map((x) => 1e-80 * x)];
    const result = phimv(A, b, { t: 1e5, control });
    expectEntries(result, exactPhimv(A.toDense(), b, 1e5));
    const bateman = (rates[0] / (rates[1] - rates[0])) * (Math.exp(-1e5 * rates[0]) - Math.exp(-1e5 * rates[1]));
    expect(result.y[1] / bateman).toBeCloseTo(1, 10);
  });

  test('the factors of the rational step multiply to exp', () => {
    for (const z of [-3, 0, 0.5, 3]) {
      const fraction = (weight, pole) => div(weight, sub(pole, z));
      const r = PADE_FACTORS.reduce(
        (product, { pole, weight, constant }) =>
          mul(product, add(constant, add(fraction(weight, pole), fraction(conj(weight), conj(pole))))),
        1,
      );
      expect(Math.abs(real(r) / Math.exp(z) - 1)).toBeLessThan(1e-14);
    }
  });
});

describe('general matrices', () => {
  test('a wave packet in imaginary time has its tail right', () => {
    const [A, t] = [tri(1e-9, -2, 1e-9, 8), { re: 0, im: 3 }];
    expectEntries(expmv(A, unit(8, 1), { t, control }), exactAtComplexTime(A.toDense(), [...unit(8, 1)], t));
  });

  test('a mass that is not diagonal, or is singular, is solved with entry by entry', () => {
    const [B, mass] = [tri(2 ** -20, -2, 2 ** -20, 5), tri(2 ** -22, 1, 0, 5)];
    expectEntries(expmv(mass.multiply(B), unit(5, 1), { mass, control }), exactPhimv(B.toDense(), [unit(5, 1)], 1));
    // 0 = u₀ − u₁ and u₂′ = 1e-50·u₁.
    const rows = [
      [-1, 0, 0],
      [1, -1, 0],
      [0, 1e-50, 0],
    ];
    const exact = [Math.exp(-1), Math.exp(-1), -1e-50 * Math.expm1(-1)];
    expectEntries(expmv(rows, [1, 1, 0], { mass: diag([1, 0, 1]), control }), exact);
  });

  test('an operator whose terms turn negative takes short steps', () => {
    const A = tri(-1e-6, -20, 1e-6, 6);
    expectEntries(expmv(matrixFree(A), unit(6, 1), { control }), exactPhimv(A.toDense(), [unit(6, 1)], 1));
  });

  test('times that are hundreds of orders apart each have their digits', () => {
    const { y, warnings } = phimv([[-1]], [[0], [1]], { times: [1e-250, 1], control });
    expectEntries({ y: [y[0][0], y[1][0]], warnings }, [1e-250, -Math.expm1(-1)]);
  });

  test('an entry that cancels to nothing is warned of, by its index', () => {
    const { warnings } = expmv(
      [
        [0, -1],
        [1, 0],
      ],
      [1, 0],
      { t: Math.PI / 2, control },
    );
    expect(warnings).toEqual([{ code: 'TOLERANCE_NOT_MET', message: expect.stringMatching(/in entry 0 .*set atol/) }]);
  });

  test('a result that overflows is refused, as in norm', () => {
    expectError(
      () =>
        expmv(
          [
            [800, 0],
            [1, 0],
          ],
          [1, 0],
          { control },
        ),
      'OVERFLOW',
    );
  });
});

describe('solve', () => {
  const n = 1200;
  const [A, b, halves] = [tri(-1, 2.5, -1, n), unit(n, 1), vector(n, (i) => 0.5 ** (i + 1))];

  test.each([
    ['by factors', A, { method: 'direct' }],
    ['by iteration', A, { method: 'gmres' }],
    ['matrix-free', matrixFree(A), {}],
  ])("finds a Green's function down to 1e-300 %s", (_, matrix, options) => {
    expectEntries(solve(matrix, b, { control, ...TINY, ...options }), halves, TINY);
  });

  test('serves shifts and complex blocks', () => {
    const tolerance = { atol: 1e-60 };
    const shifted = solve(tri(-1, 2, -1, n), b, { control, ...tolerance, shifts: [-1, -0.5] });
    expectEntries({ ...shifted, y: shifted.y[1] }, halves, tolerance);
    const block = solve(A, [b, { re: b, im: b }], { control, ...tolerance });
    expectEntries({ ...block, y: block.y[1] }, { re: halves, im: halves }, tolerance);
  });

  test('warns of underflow, but not of exact zeros', () => {
    expect(codes(solve(A, b, { control, method: 'direct' }))).toEqual(['UNDERFLOW']);
    expectEntries(
      solve(
        [
          [4, 1, 2],
          [1, 3, 1],
          [2, 1, 7],
        ],
        [8, 3, 16],
        { control },
      ),
      [1, 0, 2],
    );
    expectEntries(
      solve(
        [
          [0, 3, 0],
          [7, 0, 1],
          [0, 1, 3],
        ],
        [0, 1, 0],
        { control },
      ),
      [1 / 7, 0, 0],
    );
  });

  test('warns if b spans more orders than can be held, and so does expmv', () => {
    const wide = [1e300, 1e-300];
    expect(codes(solve(diag([1, 3]), wide, { control }))).toEqual(['TOLERANCE_NOT_MET']);
    expect(codes(expmv(diag([-1000, 1000]), wide, { control, atol: 1e-100 }))).toEqual(['TOLERANCE_NOT_MET']);
  });

  test('refuses an inexact operator by name', () => {
    const inexact = { size: 1, norm: 1, applyWithin: (x, y) => y.set(x) };
    expectError(() => solve(inexact, [1], { control }), 'INVALID_OPTION', /entrywise/);
  });
});

test('random problems with entries of many orders meet the tolerance or warn, and few warn', () => {
  const count = process.env.PHIKIT_THOROUGH ? 300 : 24;
  let warned = 0;
  for (let seed = 0; seed < count; seed++) {
    const { rows, b, t, tolerance } = spreadProblem(seed);
    const B = rows.map((row, i) => row.map((entry, j) => (i === j ? 1e-3 : 0) - entry));
    for (const [{ y, warnings }, exact] of [
      [phimv(rows, b, { t, control, ...tolerance }), exactPhimv(rows, b, t)],
      [solve(B, b[0], { control, ...tolerance }), exactSolve(B, b[0])],
    ]) {
      if (warnings.length > 0) warned++;
      else expect(worstEntry(y, exact, tolerance), `seed ${seed}`).toBeLessThanOrEqual(1);
    }
  }
  expect(warned).toBeLessThan(0.1 * count);
});
