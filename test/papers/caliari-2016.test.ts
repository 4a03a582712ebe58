/** Caliari, Kandolf, Ostermann and Rainer (2016): the Leja method and its backward error. */
import { describe, expect, it } from 'vitest';
import { lejaPoints, POINT_COUNT, theta } from '../../scripts/leja-tables.js';
import {
  leastDegree,
  scheduleByEllipse,
  scheduleByNorm,
  thetasFor,
  withoutHump,
} from '../../src/calls/exp/series/schedule.js';
import { BackwardError } from '../../src/engines/series/backward-error.js';
import { conjugateLejaPoints, realLejaPoints } from '../../src/engines/series/leja-points.js';
import { expmv, SparseMatrix } from '../../src/index.js';
import { expectAccurate, expectRelative } from '../support/checks.js';
import { dividedDifferences, lejaBySchedule } from '../support/leja.js';
import { assemble, tri, unit, vector } from '../support/problems.js';
import { referenceExpmv, relativeError } from '../support/reference.js';

const [HALF, SINGLE, DOUBLE] = [2 ** -10, 2 ** -24, 2 ** -53];
const thetaOf = (degree, tolerance, isConjugate = false) =>
  thetasFor(tolerance, isConjugate).find((row) => row.degree === degree).theta;

describe('points and divided differences', () => {
  it('the points start as in the paper', () => {
    const real = [-2, 2, 0, 1.15470054, -1.31741319, 1.67850835, -1.7400143, -0.61122666, 0.64341522, 1.88595836];
    for (const [k, x] of real.entries()) expect(realLejaPoints(10)[k]).toBeCloseTo(x, 8);
    const conjugate = [0, 2, -2, 1.15470054, -1.15470054, 1.67988696, -1.67988696, 0.55212517];
    for (const [k, y] of conjugate.entries()) expect(conjugateLejaPoints(8)[k]).toBeCloseTo(y, 8);
  });

  it.runIf(process.env.PHIKIT_THOROUGH)('the tables of points are those of the generator', () => {
    for (const [isSymmetric, points] of [
      [false, realLejaPoints],
      [true, conjugateLejaPoints],
    ]) {
      for (const [k, x] of lejaPoints(POINT_COUNT, isSymmetric).entries())
        expect(points(POINT_COUNT)[k]).toBeCloseTo(x, 13);
    }
  });

  it.each([realLejaPoints, conjugateLejaPoints])(
    "past the table, Newton's basis still grows only like its degree",
    (points) => {
      const nodes = points(2001).slice(0, 2001);
      for (let x = -2; x <= 2; x += 0.00317) {
        expect(Math.abs(nodes.reduce((product, node) => product * (x - node), 1))).toBeLessThan(2001);
      }
    },
  );

  it('exp has the known differences on [−2, 2]', () => {
    const found = dividedDifferences(0, 2, 4);
    for (const [k, d] of [0.13533528, 1.8134302, 0.69054892, 0.2733266, 0.048411].entries())
      expectRelative(found[k], d, 2e-6);
  });

  it.each([
    [0, 21.26, 100, 0],
    [-500, 500, 150, 3],
  ])('around %d ± %d, all %d differences of φ%d keep their digits', (centre, halfWidth, degree, order) => {
    // They are the first column of the exponential of a bidiagonal matrix. In short steps, no entry is lost.
    const nodes = [
      ...Array(order).fill(0),
      ...realLejaPoints(degree + 1)
        .slice(0, degree + 1)
        .map((x) => centre + (halfWidth * x) / 2),
    ];
    const lowest = centre - halfWidth;
    let exact = unit(nodes.length, 1);
    for (let step = 0; step < 16; step++) {
      let term = exact.map((entry) => entry * Math.exp(lowest / 16));
      exact = term;
      for (let j = 1; j < 400; j++) {
        const last = term;
        term = last.map(
          (entry, k) => ((nodes[k] - lowest) * entry + (k > order ? halfWidth / 2 : 1) * (last[k - 1] ?? 0)) / (16 * j),
        );
        exact = exact.map((entry, k) => entry + term[k]);
      }
    }
    const found = dividedDifferences(centre, halfWidth, degree, order);
    for (let k = 0; k <= degree; k++) {
      // The first differences are of values far below the largest, and need to be accurate only beside that.
      const size = k < 10 ? Math.max(...exact) : exact[order + k];
      expect(Math.abs(found[k] - exact[order + k]) / size, `difference ${k}`).toBeLessThan(1e-11);
    }
  });
});

describe('Tables 1 and 2', () => {
  it.each([
    [
      DOUBLE,
      false,
      5,
      [
        0.0017371, 0.1144, 0.53097, 1.2308, 2.1628, 3.1762, 4.3409, 5.4805, 6.673, 7.9904, 9.2394, 10.588, 11.839,
        13.159, 14.595, 15.839, 17.136, 18.611, 19.862, 21.258,
      ],
    ],
    [SINGLE, false, 5, [0.0962, 0.833, 1.96, 3.26, 4.69, 5.96, 7.44, 8.71, 10.0, 11.5]],
    [HALF, false, 5, [0.643, 2.12, 3.55]],
    [DOUBLE, true, 10, [0.11573, 1.1866, 2.9791, 5.0562, 7.2887, 9.5654, 11.875, 14.259, 16.651, 18.981]],
    [SINGLE, true, 10, [0.81136, 2.9865, 5.4085, 7.8461, 10.316, 12.75, 15.173, 17.651, 20.115, 22.494]],
    [HALF, true, 10, [1.9409, 4.5331, 7.1094, 9.6173, 12.131, 14.588, 17.027, 19.52, 21.995, 24.378]],
  ])('θ at the tolerance %d, conjugate: %s', (tolerance, isConjugate, stride, published) => {
    for (const [k, value] of published.entries())
      expectRelative(thetaOf(stride * (k + 1), tolerance, isConjugate), value, 2e-3);
  });

  it("at high degree the paper's truncated series gives smaller values than the exact one", () => {
    expectRelative(thetaOf(100, SINGLE), 25.347, 1e-4);
    expectRelative(thetaOf(30, HALF), 7.9395, 1e-4);
  });

  it.each([
    [8, DOUBLE, 1e-4],
    [58, SINGLE, 1e-4],
    [20, 1e-6, 0.01],
    [90, 3e-12, 0.01],
  ])('θ at degree %d and tolerance %d is that of the generator', (degree, tolerance, accuracy) => {
    for (const isConjugate of [false, true]) {
      const tabled = thetaOf(degree, tolerance, isConjugate);
      expectRelative(tabled, theta(degree, tolerance, isConjugate, 0.8 * tabled), accuracy);
    }
  });
});

/** Example 2: t(Δ + b(∂x + ∂y)) on m×m points, its shift, the norm of what is left, and v. */
function advectionDiffusion(m, peclet, t) {
  const scale = t * (m + 1) ** 2;
  const [line, identity] = [tri(1 - peclet, -2, 1 + peclet, m).scale(scale), SparseMatrix.identity(m)];
  const bump = (i) => 16 * (((i + 1) / (m + 1)) * (1 - (i + 1) / (m + 1))) ** 2;
  const v = vector(m * m, (k) => bump(k % m) * bump(Math.floor(k / m)));
  return { A: line.kron(identity).add(identity.kron(line)), v, shift: -4 * scale, norm: 4 * scale };
}

describe.each([
  [0, 32, 40, 8.96, 32],
  [0.2, 34, 49, 8.28, 35],
  [0.4, 35, 55, 9.24, 36],
  [0.6, 38, 62, 11.08, 40],
  [0.8, 41, 67, 11.34, 43],
  [1, 44, 72, 12.99, 49],
])('Table 3 at Péclet number %d', (peclet, byNorm, degree, halfWidth, byEllipse) => {
  const { A, v, shift, norm } = advectionDiffusion(20, peclet, 5e-3);
  const exact = referenceExpmv(A, v);
  const expectCount = (schedule, count) => {
    const { y, products } = lejaBySchedule(A, v, shift, schedule, DOUBLE);
    expect(Math.abs(products - count), `${products} products`).toBeLessThanOrEqual(1);
    expect(relativeError(y, exact)).toBeLessThan(1e-13);
  };

  it(`Algorithm 1 takes ${byNorm} products`, () => {
    const schedule = scheduleByNorm(norm, DOUBLE, false);
    expect(schedule).toMatchObject({ degree: 54, steps: 1, halfWidth: expect.closeTo(8.96, 2) });
    expectCount(schedule, byNorm);
  });

  it(`Algorithm 2 takes degree ${degree} and ${byEllipse} products`, () => {
    const schedule = scheduleByEllipse(norm, norm * peclet * (1 - 1e-12), DOUBLE);
    expect(schedule).toMatchObject({ degree, steps: 1 });
    expectCount({ ...schedule, halfWidth }, byEllipse);
  });

  it.each(['norm', 'ellipse', 'combined', 'auto'])("the library's steps '%s' take no more at rtol 1e-12", (steps) => {
    const result = expmv(A, v, { rtol: 1e-12, method: { name: 'leja', steps } });
    expectAccurate(result, exact, 1e-12);
    // Five more go into the estimates of ‖Bᵖ‖.
    expect(result.stats.products).toBeLessThanOrEqual(byEllipse + 5);
  });
});

it('Figure 2: the largest ellipses and the circle of degree 35', () => {
  const admits = (j, major) => {
    const c = thetaOf(j, DOUBLE);
    const minor = major === undefined ? c : Math.sqrt(major ** 2 - c ** 2);
    return leastDegree(new BackwardError(c, false, 100), major ?? c, minor, DOUBLE, false) <= 35;
  };
  expect([admits(35, 5.28), admits(35, 5.3)]).toEqual([true, false]);
  expect([admits(48, 7.47), admits(48, 7.48)]).toEqual([true, false]);
  expect([admits(32), admits(33)]).toEqual([true, false]);
  expect(thetaOf(32, DOUBLE)).toBeCloseTo(3.597, 3);
});

it('Example 3: a narrower interval removes the hump', () => {
  const B = assemble(20, (put) => {
    for (let i = 0; i < 20; i++) for (let j = i + 1; j < 20; j++) put(i, j, -2);
  });
  const v = vector(20, (i) => Math.cos(i + 1));
  const exact = referenceExpmv(B, v);
  const wide = scheduleByNorm(38, DOUBLE, false);
  expect(wide).toMatchObject({ degree: 92, steps: 2, halfWidth: expect.closeTo(19.1, 1) });
  const narrow = withoutHump(wide, [38, 26, 20, 16, 13], DOUBLE);
  expect(narrow.halfWidth).toBe(thetaOf(45, DOUBLE));
  const [before, after] = [wide, narrow].map((schedule) =>
    relativeError(lejaBySchedule(B, v, 0, schedule, DOUBLE).y, exact),
  );
  expect(before).toBeGreaterThan(1e-9);
  expect(after).toBeLessThan(1e-12);
  for (const steps of ['auto', 'combined']) expectAccurate(expmv(B, v, { method: { name: 'leja', steps } }), exact);
});

it.runIf(process.env.PHIKIT_THOROUGH)(
  'Table 4: diffusion on 99×99 points takes 14,945 products in 427 steps, and far fewer in one',
  () => {
    const { A, v, shift } = advectionDiffusion(99, 0, 0.25);
    const direct = expmv(A, v, { method: 'leja' });
    const { y, products } = lejaBySchedule(A, v, shift, { degree: 100, steps: 427, halfWidth: 23.465 }, SINGLE, 'one');
    expect(products).toBe(14_945);
    expect(relativeError(y, direct.y)).toBeLessThan(2e-8);
    expect(direct.stats.products).toBeLessThan(2000);
  },
);

it('Table 4: periodic advection takes 89 steps on conjugate points', () => {
  const A = assemble(1000, (put) => {
    for (let i = 0; i < 1000; i++) {
      put(i, (i + 1) % 1000, 1000);
      put((i + 1) % 1000, i, -1000);
    }
  });
  const v = vector(1000, (i) => Math.exp(-100 * (i / 1000 - 0.5) ** 2));
  const schedule = scheduleByNorm(2000, SINGLE, true);
  expect(schedule.steps).toBe(89);
  const { y, products } = lejaBySchedule(A, v, 0, schedule, SINGLE, 'one');
  expect(products).toBeLessThanOrEqual(4539);
  expect(relativeError(y, expmv(A, v, { method: 'chebyshev' }).y)).toBeLessThan(SINGLE);
});

it.each([1, 10, 100])('Example 1 is accurate at t = %d', (t) => {
  const A = assemble(10, (put) => {
    for (let i = 1; i <= 10; i++) {
      put(i - 1, i - 1, -(2 * i + 3));
      put(i - 1, i, i + 1);
      put(i, i - 1, 1 / (i + 1));
    }
  });
  const v = vector(10, (i) => i + 1);
  expectAccurate(expmv(A, v, { t, method: { name: 'leja', steps: 'norm' } }), referenceExpmv(A, v, t));
});
