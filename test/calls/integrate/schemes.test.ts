/** Every scheme has its order, and meets a tolerance under every estimate, controller and engine. */
import { describe, expect, it } from 'vitest';
import { integrate } from '../../../src/index.js';
import { endOf, heatedRod, maxError, orderOf, reactingRod, whole } from '../../support/equations.js';
import { diag, matrixFree, tri } from '../../support/problems.js';

const thorough = Boolean(process.env.PHIKIT_THOROUGH);

/** u = 2 + sin 2t. */
const mild = {
  linear: tri(0, -1, 0, 1),
  nonlinear: (t, [u], g) => g.fill(u - u * u + (2 + Math.sin(2 * t)) ** 2 + 2 * Math.cos(2 * t)),
  y0: [2],
  tspan: [0, 1],
  exact: [2 + Math.sin(2)],
};
const withJacobian = (rod) => ({
  ...rod,
  jacobian: (_, u) => diag(u.map((entry) => (-2 * entry) / (1 + entry ** 2) ** 2)),
});

/** The name, the classical and the stiff order, and whether there is an embedded pair. */
const SCHEMES = [
  ['euler', 1, 1, false],
  ['exprk2a', 2, 2, true],
  ['exprk2b', 2, 2, true],
  ['ek2', 2, 2, true],
  ['exprk3a', 3, 3, true],
  ['exprk3b', 3, 3, true],
  ['exprk4', 4, 4, false],
  ['exprk43', 4, 4, true],
  ['exprk54', 5, 5, true],
  ['etdrk4', 4, 2, false],
  ['krogstad', 4, 3, false],
  ['rosenbrock-euler', 2, 2, false],
  ['exprb32', 3, 3, true],
  ['exprb43', 4, 4, true],
  ['exprb54s4', 5, 5, true],
  ['epirk5p1', 5, 3, true],
  ['exp4', 4, 3, false],
  ['gauss', 6, 4, false],
  ['radau', 5, 4, false],
  ['lobatto', 4, 4, false],
];

describe.each(SCHEMES)('%s', (method, classical, stiff, hasPair) => {
  it(`has the order ${classical} on a mild problem that depends on t`, () => {
    expect(orderOf(mild, method, classical > 5 ? 8 : 24)).toBeGreaterThan(classical - 0.35);
  });

  it(`has the order ${stiff} on a stiff one`, () => {
    // The error of exprk54 changes its sign near 6 steps.
    const steps = stiff > 2 && method !== 'exprk54' ? 6 : 16;
    expect(orderOf(withJacobian(reactingRod(24)), method, steps)).toBeGreaterThan(stiff - 0.4);
  });

  const controllers = ['traditional', 'cost', 'cost-penalized'];
  const estimates = hasPair ? ['embedded', 'richardson'] : ['auto'];
  const all = estimates.flatMap((estimate) => controllers.map((controller) => ({ estimate, controller })));

  it.each(thorough ? all : [all[method.length % all.length]])(
    'meets the tolerance, also between steps, with %j',
    (options) => {
      const rtol = stiff > 2 ? 1e-5 : 1e-3;
      const { exact, ...rod } = reactingRod(6);
      const { t, y } = integrate(rod, { ...options, method, rtol, times: [0.013, 0.37, 0.81] });
      for (const [k, time] of t.entries())
        expect(
          maxError(
            y[k],
            rod.y0.map((q) => q * Math.exp(time)),
          ),
        ).toBeLessThan(3 * rtol);
    },
  );
});

it.each([
  ['trapezoid', 2],
  ['simpson', 4],
])('%s has the order %d without stiffness, and adapts', (method, order) => {
  const problem = { linear: [[-1]], source: (t, g) => g.fill(Math.cos(t) + Math.sin(t)), y0: [0], tspan: [0, 1] };
  expect(orderOf({ ...problem, exact: [Math.sin(1)] }, method, 8)).toBeCloseTo(order, 1);
  const { exact, ...rod } = heatedRod(12);
  expect(maxError(endOf(rod, { method, rtol: 1e-3 }), exact)).toBeLessThan(3e-3);
});

it.each(['leja', 'shift-invert', ...(thorough ? ['krylov', 'chebyshev', 'rational', 'contour', 'dense'] : [])])(
  'the engine %s serves',
  (engine) => {
    const { exact, ...rod } = reactingRod(10);
    const source = [{ vector: rod.y0.map((q) => 2 + q), f: Math.exp }];
    for (const [problem, method] of [
      [rod, 'auto'],
      [withJacobian(rod), 'exprb43'],
      [{ ...rod, nonlinear: undefined, source }, 'auto'],
    ]) {
      const { y, reason } = integrate(problem, { engine, method, rtol: 1e-4 });
      expect(maxError(y[1], exact)).toBeLessThan(3e-4);
      expect(reason).toContain(engine);
    }
  },
);

describe.each([10, 52])('with %d unknowns, a Jacobian may be', (n) => {
  const { exact, jacobian, ...rod } = withJacobian(reactingRod(n));
  const ofWhole = (t, u) => rod.linear.add(jacobian(t, u));
  const FORMS = {
    'left to differences': () => ({}),
    'a function': (J) => ({ jacobian: J }),
    'an operator': (J) => ({ jacobian: (t, u) => matrixFree(J(t, u)) }),
    'a product': (J) => ({ jacobianProduct: (t, u, v, product) => product.set(J(t, u).multiply(v)) }),
  };

  it.each(Object.keys(FORMS).slice(0, n > 10 && !thorough ? 1 : undefined))('%s, split or whole', (form) => {
    for (const problem of [
      { ...rod, ...FORMS[form](jacobian) },
      { ...whole(rod), ...FORMS[form](ofWhole) },
    ])
      expect(maxError(endOf(problem, { method: 'exprb43', rtol: 1e-5 }), exact)).toBeLessThan(2e-5);
  });
});

it('epirk5p1 adapts where the Jacobian is 0', () => {
  const problem = { rhs: (t, _, dy) => dy.fill(Math.cos(t)), y0: [0], tspan: [0, 8] };
  expect(endOf(problem, { method: 'epirk5p1' })[0]).toBeCloseTo(Math.sin(8), 5);
});

it('a constant Jacobian is read once', () => {
  const { exact, source, linear, ...rest } = heatedRod(20);
  const problem = whole({ ...rest, linear, nonlinear: (t, _, g) => source(t, g), jacobian: linear });
  const { y, stats } = integrate(problem);
  expect(maxError(y[1], exact)).toBeLessThan(2e-6);
  expect(stats.jacobians).toBe(1);
});
