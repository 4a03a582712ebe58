/** Stampa Guilarte (2023): explicit exponential Runge–Kutta schemes. */
import { describe, expect, it } from 'vitest';
import * as schemes from '../../src/calls/integrate/schemes/tableaux.js';
import { errorOf, expectRelative } from '../support/checks.js';
import { errorAfter, laplacian, orderOf, parabola, reactingRod, whole } from '../support/equations.js';
import { classicalDefects, orderMet, stiffDefects } from '../support/order-conditions.js';

const thorough = Boolean(process.env.PHIKIT_THOROUGH);

it.each([
  ['euler', schemes.euler, 1, 1],
  ['exprk2a', schemes.exprk2a(0.3), 2, 2],
  ['exprk2b', schemes.exprk2b(0.8), 2, 2],
  ['exprk3a', schemes.exprk3a(0.4), 3, 3],
  ['exprk3b', schemes.exprk3b(0.4, 0.9), 3, 3],
  ['exprk4', schemes.exprk4, 4, 4],
  ['exprk43', schemes.exprk43(), 4, 4],
  ['krogstad', schemes.krogstad, 4, 3],
  ['etdrk4', schemes.etdrk4, 4, 2],
])('%s meets the conditions of Tables 1.1 and 1.2', (_, tableau, classical, stiff) => {
  expect(orderMet(classicalDefects(tableau))).toBe(classical);
  const [strong, weak] = [false, true].map((isWeak) => orderMet(stiffDefects(tableau, -3, isWeak)));
  expect(Math.min(strong + 1, weak)).toBe(stiff);
});

it.each([
  ['euler', 5.17e-7],
  [{ name: 'gauss', stages: 1 }, 2.725e-8],
  [{ name: 'lobatto', stages: 2 }, 5.088e-8],
])('(2.3): %j has the error %d in 200 steps', (method, error) => {
  const source = (t, g) => g.fill(Math.sin(t));
  const problem = { linear: [[-100]], source, y0: [1], tspan: [0, Math.PI / 2], exact: [100 / 10001] };
  expectRelative(errorAfter(problem, method, 200), error, 0.02);
});

const spiral = {
  linear: [
    [100, -1],
    [1, 100],
  ],
  nonlinear: (_, [u, v], g) => g.set([(u * u + v * v) * (v / 2 - 100 * u), (u * u + v * v) * (-u / 2 - 100 * v)]),
  y0: [2, 1],
  tspan: [0, 1],
  exact: [0.5738279499082916, 0.8189758750439766],
};

const d = (t) => 1 + (10 * t - 3) ** 2;
const burgers = {
  linear: laplacian(63),
  nonlinear(t, u, g) {
    for (let j = 0; j < 63; j++) {
      const source = (220 + u[j] * (110 * (1 - (j + 1) / 32) - 20 * (10 * t - 3))) / d(t);
      g[j] = 32 * u[j] * ((u[j - 1] ?? 0) - (u[j + 1] ?? 0)) + source;
    }
  },
  y0: parabola(63).map((q) => (110 * q) / d(0)),
  tspan: [0, 1],
  exact: parabola(63).map((q) => (110 * q) / d(1)),
};

describe.each([
  ['euler', 6.389e-3, 8.335e-4, 1.039e-2],
  ['exprk2a', 3.165e-5, 1.628e-6, 1.905e-5],
  ['exprk2b', 6.006e-5, 3.411e-6, 4.347e-4],
  ['exprk3a', 2.234e-6, 5.133e-9, 2.646e-6],
  ['exprk3b', 1.517e-6, 5.101e-9, 2.773e-6],
  ['exprk4', 1.685e-7, 5.647e-11, 2.178e-8],
])('%s has the known error', (method, ofSpiral, ofBurgers, ofRod) => {
  it.runIf(thorough)('on the oscillator (2.8)', () => expectRelative(errorAfter(spiral, method, 3200), ofSpiral, 0.02));
  it.runIf(thorough)("on Burgers' equation (2.14)", () =>
    expectRelative(errorAfter(burgers, method, 512), ofBurgers, 0.02),
  );
  it.runIf(thorough || method === 'exprk4')('on a stiff rod', () =>
    expectRelative(errorAfter(reactingRod(200), method, 32), ofRod, 0.02),
  );
});

describe('the classical scheme, which is that of Krogstad with A = 0,', () => {
  const { rhs, ...rest } = whole(burgers);
  const problem = { ...rest, linear: laplacian(63).scale(0), nonlinear: rhs };

  it('overflows on (2.14) at h = 2⁻¹²', () => {
    expect(errorOf(() => orderOf(problem, 'krogstad', 2 ** 12)).code).toBe('NOT_FINITE');
  });

  it.runIf(thorough)('is accurate at half of that', () => {
    expect(errorAfter(problem, 'krogstad', 2 ** 13)).toBeLessThan(2e-12);
  });
});
