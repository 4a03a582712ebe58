/** The kinds of problem that `integrate` takes, and their edge cases. */
import { describe, expect, it } from 'vitest';
import { integrate, SparseMatrix } from '../../../src/index.js';
import { expectRelative } from '../../support/checks.js';
import { endOf, laplacian, logistic, maxError, parabola, whole } from '../../support/equations.js';
import { diag, imaginary, matrixFree, rough, tri, vector } from '../../support/problems.js';
import { referenceExpmv, relativeError } from '../../support/reference.js';

const thorough = Boolean(process.env.PHIKIT_THOROUGH);
const nothing = () => {};
/** y′ = Ay as a linear, a semilinear and a general problem. */
const inAllForms = (linear, rest) => [
  { linear, ...rest },
  { linear, nonlinear: nothing, ...rest },
  whole({ linear, nonlinear: nothing, ...rest }),
];

it.each(thorough ? [8, 52] : [3])('a mass of size %d works in all forms', (n) => {
  const [mass, linear, q] = [tri(1 / 6, 2 / 3, 1 / 6, n), laplacian(n).scale(0.01), parabola(n)];
  const [Mq, Aq] = [mass.multiply(q), linear.multiply(q)];
  const source = (t, g) => g.set(q.map((_, i) => Mq[i] * Math.cos(t) - Aq[i] * Math.sin(t)));
  const nonlinear = (t, u, g) => {
    source(t, g);
    for (let i = 0; i < n; i++) g[i] += u[i] ** 2 - (q[i] * Math.sin(t)) ** 2;
  };
  const split = { mass, linear, y0: q.map(() => 0), tspan: [0, 1] };
  const jacobian = (_, u) => diag(u.map((entry) => 2 * entry));
  const list = [
    { vector: Mq, f: Math.cos },
    { vector: Aq, f: (t) => -Math.sin(t) },
  ];
  for (const [problem, method] of [
    [{ ...split, source }],
    [{ ...split, source: list }],
    [{ ...split, nonlinear }],
    [{ ...split, nonlinear }, 'exprb43'],
    [{ ...split, nonlinear, jacobian }, 'exprb43'],
    [whole({ ...split, nonlinear })],
    [whole({ ...split, nonlinear, jacobian: (t, u) => linear.add(jacobian(t, u)) })],
  ])
    expect(
      relativeError(
        endOf(problem, { method, rtol: 1e-4, atol: 1e-5 }),
        q.map((entry) => entry * Math.sin(1)),
      ),
    ).toBeLessThan(3e-4);
});

describe('u′ = −2iu + i|u|²u, which is not analytic,', () => {
  const turn =
    (shift) =>
    (_, { re, im }, g) => {
      for (const [i, x] of re.entries()) {
        const rate = x * x + im[i] ** 2 + shift;
        [g.re[i], g.im[i]] = [-rate * im[i], rate * x];
      }
    };
  const y0 = [1, 0.5];
  const exact = { re: y0.map((r) => r * Math.cos(r * r - 2)), im: y0.map((r) => r * Math.sin(r * r - 2)) };
  const split = { linear: diag([1, 1]).scale(imaginary(-2)), nonlinear: turn(0), y0, tspan: [0, 1] };

  it.each(['auto', 'exprb43', 'radau'])('makes a real start complex, with %s', (method) => {
    expect(relativeError(endOf(split, { method }), exact)).toBeLessThan(1e-5);
  });

  it('is solved from rhs alone', () => {
    expect(relativeError(endOf({ rhs: turn(-2), y0: { re: y0, im: [0, 0] }, tspan: [0, 1] }), exact)).toBeLessThan(
      1e-5,
    );
  });
});

it('time may run backward, and outputs follow it', () => {
  const { exact, ...problem } = logistic;
  for (const form of [problem, whole(problem)]) {
    const { t, y } = integrate({ ...form, y0: exact, tspan: [1, -2] }, { times: [-1, 1, 0, 0] });
    expect(t).toEqual([1, 0, 0, -1, -2]);
    for (const [k, time] of t.entries()) expectRelative(y[k][0], 1 / (1 + Math.exp(time)), 3e-6);
  }
});

it.each(['auto', 'exprb43', 'exprk4', 'exp4'])('values between the steps of %s are as good as the steps', (method) => {
  const linear = tri(1, 0, 0, 2).add(diag([-1, -100]));
  const exact = [
    [0.990049833749168, 0.00628454941997703],
    [0.367879441171442, 0.00371595395122669],
  ];
  for (const problem of inAllForms(linear, { y0: [1, 0], tspan: [0, 20] })) {
    const result = integrate(problem, { method, times: [0.01, 1], dense: true });
    for (const [k, t] of [0.01, 1].entries())
      for (const y of [result.y[k], result.at(t)]) expect(maxError(y, exact[k])).toBeLessThan(1e-6);
  }
});

it('a solution that decays far keeps its relative accuracy', () => {
  const [linear, y0] = [tri(10, -40, 12, 6), rough(6)];
  const exact = referenceExpmv(linear, y0, 2);
  for (const problem of inAllForms(linear, { y0, tspan: [0, 2] }))
    expect(relativeError(endOf(problem, { atol: 1e-40, rtol: 1e-4 }), exact)).toBeLessThan(1e-3);
  const fixed = integrate({ linear, y0, tspan: [0, 2] }, { step: 2, method: 'exprk4', atol: 1e-40, rtol: 1e-4 });
  expect(fixed.warnings).toMatchObject([{ code: 'TOLERANCE_NOT_MET' }]);
});

it('a fixed step warns if the φ-functions cannot meet the tolerance, and only then', () => {
  const problem = { linear: matrixFree(tri(-1, 0, 1, 4)), y0: [1, 2, 3, 4], nonlinear: nothing };
  const run = (end) =>
    integrate({ ...problem, tspan: [0, end] }, { step: end, method: 'euler', engine: 'dense', rtol: 1e-8 });
  expect(run(10).warnings).toEqual([]);
  expect(run(1e13).warnings).toMatchObject([{ code: 'TOLERANCE_NOT_MET' }]);
  expect(
    integrate({ linear: laplacian(200), y0: rough(200), tspan: [0, 0.1] }, { step: 0.01, method: 'ek2', rtol: 1e-8 })
      .warnings,
  ).toEqual([]);
});

it.each([1e-200, 1e-9, 1e9, 1e200])('the unit of time may be %d', (unit) => {
  const nonlinear = (t, [u], g) => g.fill((u - u * u + (2 + Math.sin(t / unit)) ** 2 + Math.cos(t / unit)) / unit);
  const problem = { linear: diag([-1 / unit]), nonlinear, y0: [2], tspan: [0, 3 * unit] };
  for (const form of [problem, whole(problem)])
    expectRelative(endOf(form, { maxSteps: 500 })[0], 2 + Math.sin(3), 1e-5);
});

it.each([1e-200, 1e200])('the unit of the state may be %d', (unit) => {
  const problem = {
    linear: diag([-1]),
    nonlinear: (_, [u], g) => g.fill(u * (u / unit)),
    y0: [unit / 2],
    tspan: [0, 1],
  };
  for (const form of [problem, whole(problem)])
    expectRelative(endOf(form, { atol: 1e-9 * unit, maxSteps: 500 })[0], unit / (1 + Math.E), 1e-5);
});

it.each([{}, { step: 0.1 }])('time may start far from 0, with %j', (options) => {
  const { exact, ...problem } = logistic;
  expectRelative(endOf({ ...problem, tspan: [1e9, 1e9 + 1] }, options)[0], exact[0], 3e-6);
});

it('a start at rest, with any atol, gets going', () => {
  for (const atol of [undefined, 1e-20]) {
    for (const form of [{ linear: [[0]], source: (t, g) => g.fill(t ** 3) }, { rhs: (t, _, dy) => dy.fill(t ** 3) }])
      expectRelative(endOf({ ...form, y0: [0], tspan: [0, 2] }, { atol, maxSteps: 2000 })[0], 4, 1e-5);
  }
});

it('an equilibrium stays, in few steps', () => {
  const { exact, ...problem } = logistic;
  for (const form of [problem, whole(problem)]) {
    for (const u of [0, 1]) {
      const { y, stats } = integrate({ ...form, y0: [u], tspan: [0, 1e6] });
      expect([y[1][0], stats.steps < 15]).toEqual([u, true]);
    }
  }
});

it('a decay chain may have rates that span twelve orders', () => {
  const rates = [1e6, 1, 1e-6];
  const linear = SparseMatrix.diagonals([rates.slice(0, 2), rates.map((rate) => -rate)], [-1, 0], 3);
  for (const problem of inAllForms(linear, { y0: [1, 0, 0], tspan: [0, 1e6] }))
    expectRelative(endOf(problem)[2], Math.exp(-1) / (1 - 1e-6), 1e-5);
});

it('no unknowns and no time are no trouble', () => {
  for (const problem of inAllForms(diag([]), { y0: [], tspan: [0, 1] }))
    expect(endOf(problem)).toEqual(vector(0, Number));
  for (const problem of inAllForms(diag([1]), { y0: [3], tspan: [2, 2] })) {
    const { t, y, at } = integrate(problem, { dense: true });
    expect([t, y, at(2)]).toEqual([[2], [Float64Array.of(3)], Float64Array.of(3)]);
  }
});
