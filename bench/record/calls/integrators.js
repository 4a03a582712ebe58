import { createStepper, integrate } from 'phikit';
import { buildOde } from 'phikit/gallery';
import { label, matrixFree, tri, vector } from './inputs.js';

const RUNGE_KUTTA = [
  'euler',
  'exprk2a',
  'exprk2b',
  'ek2',
  'exprk3a',
  'exprk3b',
  'exprk4',
  'exprk43',
  'exprk54',
  'etdrk4',
  'krogstad',
];
const COLLOCATION = ['gauss', 'radau', 'lobatto', { name: 'collocation', nodes: [0.25, 0.75] }];
const ROSENBROCK = ['rosenbrock-euler', 'exprb32', 'exprb43', 'exprb54s4', 'epirk5p1', 'exp4'];
const RATIONAL = ['sdirk3', 'radau-ia3', 'gauss3'];
const RULES = ['trapezoid', 'simpson', { name: 'rule', nodes: [0.5], weights: [1] }];

const n = 100;
const linear = tri(1, -2, 1, n).scale(0.02 * n * n);
const y0 = vector(
  n,
  (i) => Math.sin((Math.PI * (i + 1)) / (n + 1)) + 0.3 * Math.sin((5 * Math.PI * (i + 1)) / (n + 1)),
);
const profile = vector(n, (i) => (i * (n - i)) / n ** 2);
const heat = { linear, y0, tspan: [0, 1] };

function nonlinear(_t, y, g) {
  for (let i = 0; i < n; i++) g[i] = y[i] - y[i] ** 3;
}

function rhs(t, y, dy) {
  nonlinear(t, y, dy);
  for (const [i, x] of linear.multiply(y).entries()) dy[i] += x;
}

const jacobian = (_t, y) =>
  linear.add(
    tri(
      0,
      y.map((x) => 1 - 3 * x * x),
      0,
      n,
    ),
  );

function cubicSchrodinger(_t, { re, im }, g) {
  for (let i = 0; i < n; i++) {
    const density = re[i] ** 2 + im[i] ** 2;
    g.re[i] = -density * im[i];
    g.im[i] = density * re[i];
  }
}

const PROBLEMS = {
  'no source': heat,
  separable: { ...heat, source: [{ vector: profile, f: (t) => Math.cos(5 * t) }] },
  source: { ...heat, source: (t, g) => g.set(profile.map((x) => Math.cos(5 * t * x))) },
  split: { ...heat, nonlinear },
  'split, very stiff': { ...heat, linear: linear.scale(1e4), nonlinear, tspan: [0, 0.01] },
  'split, matrix-free': { ...heat, linear: matrixFree(linear), nonlinear },
  'split, mass': { ...heat, nonlinear, mass: tri(1 / 6, 2 / 3, 1 / 6, n) },
  'split, complex': { ...heat, linear: linear.scale({ re: 0, im: 0.1 }), nonlinear: cubicSchrodinger },
  rhs: { y0, tspan: [0, 1], rhs },
  'rhs, jacobian': { y0, tspan: [0, 1], rhs, jacobian },
  'rhs, jacobianProduct': {
    y0,
    tspan: [0, 1],
    rhs,
    jacobianProduct: (t, y, v, product) => product.set(jacobian(t, y).multiply(v)),
  },
  boundary: { ...heat, boundary: (t, out) => out.set([200 * Math.sin(t)]) },
  pulse: { ...heat, source: (t, g) => g.fill(Number(t > 0.3 && t < 0.4)), breakpoints: [0.3, 0.4] },
};

export function integratorCalls(add) {
  const addCall = (name, options) =>
    add(`integrate ${name}, ${label(options)}`, () => integrate(PROBLEMS[name], { rtol: 1e-4, ...options }), {
      rtol: options.rtol ?? 1e-4,
    });
  for (const name of Object.keys(PROBLEMS)) for (const rtol of [1e-3, 1e-7]) addCall(name, { rtol });
  for (const method of [...RUNGE_KUTTA, ...COLLOCATION, ...RATIONAL]) addCall('split', { method });
  for (const method of ROSENBROCK) addCall('rhs', { method });
  for (const method of RULES) addCall('source', { method, step: 0.05 });
  for (const method of RATIONAL) addCall('boundary', { method });
  for (const nodes of ['explicit', 'centered', 'chebyshev'])
    addCall('source', { method: { name: 'radau-ia3', nodes } });
  for (const mode of ['explicit', 'implicit']) addCall('split', { method: { name: 'sdirk3', mode } });
  addCall('source', { method: { name: 'rational', order: 2, poles: [{ w: 0.5, residues: [2] }] }, step: 0.05 });
  addCall('rhs', {
    method: { name: 'tableau', kind: 'rosenbrock', order: 3, stages: [{ c: 1 }], result: [{ phi: 3, of: [0, 2] }] },
  });
  for (const engine of ['krylov', 'leja', 'chebyshev', 'shift-invert', 'rational', 'contour', 'dense']) {
    addCall('split', { engine, step: 0.25, method: 'exprk2a' });
  }
  for (const engine of ['krylov', 'leja']) addCall('rhs', { engine });
  for (const name of ['split', 'rhs']) {
    addCall(name, { estimate: 'richardson' });
    addCall(name, { step: 0.1 });
    addCall(name, { times: [0.1, 0.35, 0.8] });
    const events = { event: (_t, y) => y[50] - 1, terminal: true };
    add(`integrate ${name}, event`, () => integrate(PROBLEMS[name], { events }), { rtol: 1e-6 });
    add(
      `integrate ${name}, dense output`,
      () => {
        const result = integrate(PROBLEMS[name], { dense: true });
        return { ...result, y: result.at(0.4) };
      },
      { rtol: 1e-6 },
    );
    add(
      `createStepper ${name}`,
      () => {
        const stepper = createStepper(PROBLEMS[name]);
        while (stepper.step());
        return { y: stepper.y, stats: stepper.stats, warnings: [] };
      },
      { rtol: 1e-6 },
    );
  }
  const { problem } = buildOde('burgers-1d', { size: 300 });
  for (const controller of ['traditional', 'cost', 'cost-penalized']) {
    add(`integrate burgers-1d, controller=${controller}`, () => integrate(problem, { controller, rtol: 1e-4 }), {
      rtol: 1e-4,
    });
  }
}
