import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { createStepper, integrate, SparseMatrix } from '../../../src/index.js';
import { expectError } from '../../support/checks.js';
import { errorAfter, heat } from '../../support/manufactured.js';
import { diag, matrixFree, tri, vector } from '../../support/problems.js';
import { norm } from '../../support/reference.js';

const ORDERS = { sdirk3: 4, 'radau-ia3': 5, gauss3: 6 };
const NAMES = Object.keys(ORDERS);
const SAMPLINGS = [
  ...['explicit', 'implicit', 'centered', 'chebyshev'].map((nodes) => ({ nodes })),
  ...['explicit', 'semiexplicit', 'implicit'].map((mode) => ({ mode })),
];
const distance = (a, b) => Math.max(...a.map((entry, i) => Math.abs(entry - b[i])));

/** One inner point gives y′ = −8y + …, and many a stiff problem. */
const wave = (n, isSemilinear, more = {}) =>
  heat({
    n,
    u: (t, x) => 2 + Math.cos(5 * t + 2 * x),
    ut: (t, x) => -5 * Math.sin(5 * t + 2 * x),
    reaction: isSemilinear ? (y) => y.map(Math.sin) : undefined,
    isLifted: true,
    ...more,
  });

/** y′ = −y + …, with the solution e^{3t}. */
function mild(isSemilinear, tspan = [0, 1]) {
  const exact = (t) => [Math.exp(3 * t)];
  const nonlinear = (t, y, g) => g.set([4 * exact(t)[0] + Math.sin(y[0] - exact(t)[0]) / 2]);
  const part = isSemilinear ? { nonlinear } : { source: (t, g) => nonlinear(t, exact(t), g) };
  return { problem: { linear: [[-1]], y0: exact(tspan[0]), tspan, ...part }, exact };
}

describe.each(NAMES)('%s', (name) => {
  it.each(SAMPLINGS)('has its order with %o, stiff or not', (sampling) => {
    for (const model of [mild('mode' in sampling), wave(30, 'mode' in sampling)]) {
      const steps = { sdirk3: 160, 'radau-ia3': 40, gauss3: 24 }[name];
      const [coarse, fine] = [steps, 2 * steps].map((count) => norm(errorAfter(model, { name, ...sampling }, count)));
      expect(Math.log2(coarse / fine)).toBeGreaterThan(ORDERS[name] - 0.5);
    }
  });

  it.each(process.env.PHIKIT_THOROUGH || name === 'radau-ia3' ? SAMPLINGS : [SAMPLINGS[1], SAMPLINGS[5]])(
    'adapts with %o, on few factorizations, with output as accurate as its steps',
    (sampling) => {
      const { problem, exact } = wave(30, 'mode' in sampling, { start: 0.1 });
      const times = vector(23, (k) => 0.1 + (k * k) / 600);
      for (const rtol of [1e-3, name === 'sdirk3' ? 1e-5 : 1e-8]) {
        const { t, y, stats } = integrate(problem, { method: { name, ...sampling }, rtol, times });
        for (const [k, time] of t.entries()) expect(distance(y[k], exact(time))).toBeLessThan(10 * rtol);
        expect(stats.factorizations).toBeLessThan(32);
      }
    },
  );

  it.each([false, true])(
    'takes any fixed step, samples within tspan, and is dense (semilinear: %s)',
    (isSemilinear) => {
      const counts = fc.oneof(fc.double({ min: 0.01, max: 9, noNaN: true }), fc.constantFrom(1, 3, 5, 6 + 1e-9));
      const check = (count, part) => {
        const end = 0.01 * count;
        const within = (t, x) => (t >= 0 && t <= end ? 2 + Math.cos(5 * t + 2 * x) : Number.NaN);
        const { problem, exact } = wave(5, isSemilinear, { end, u: within });
        const result = integrate(problem, { method: name, step: 0.01, dense: true, times: [part * end] });
        for (const [k, t] of result.t.entries()) {
          expect(distance(result.y[k], exact(t))).toBeLessThan(0.05 ** ORDERS[name] / 5);
          expect(distance(result.at(t), exact(t))).toBeLessThan(0.05 ** ORDERS[name] / 5);
        }
      };
      fc.assert(fc.property(counts, fc.double({ min: 0, max: 1, noNaN: true }), check), { seed: 16, numRuns: 10 });
    },
  );

  it('finds events, and factorizes once for each pole at a fixed step', () => {
    const { t, stats } = integrate(wave(9, true).problem, {
      method: name,
      step: 0.01,
      events: { event: (_, y) => y[4] - 2, direction: 1, terminal: true },
    });
    expect(t.at(-1)).toBeCloseTo((1.5 * Math.PI - 1) / 5, 6);
    expect(stats.factorizations).toBe(name === 'sdirk3' ? 1 : 2);
  });

  it('steps by hand to the same bits', () => {
    const { problem, exact } = wave(9, true);
    const stepper = createStepper(problem, { method: name, rtol: 1e-4 });
    for (let before = 0; stepper.step(); before = stepper.t) {
      const t = (before + stepper.t) / 2;
      expect(distance(stepper.at(t), exact(t))).toBeLessThan(1e-3);
    }
    expect(stepper.y).toEqual(integrate(problem, { method: name, rtol: 1e-4 }).y.at(-1));
  });

  it('turns a complex state, forward and backward', () => {
    // y′ = 3iy + i|y|²y keeps |y| = 1.
    const nonlinear = (_, { re, im }, g) => {
      const square = re[0] ** 2 + im[0] ** 2;
      [g.re[0], g.im[0]] = [-square * im[0], square * re[0]];
    };
    for (const end of [1, -1]) {
      const problem = { linear: { re: [[0]], im: [[3]] }, nonlinear, y0: { re: [1], im: [0] }, tspan: [0, end] };
      const { t, y } = integrate(problem, { method: name, rtol: 1e-6, times: [end / 3] });
      for (const [k, { re, im }] of y.entries())
        expect(Math.hypot(re[0] - Math.cos(4 * t[k]), im[0] - Math.sin(4 * t[k]))).toBeLessThan(1e-5);
    }
  });

  it.each(['explicit', 'implicit', 'centered', 'chebyshev'])('passes a jump of the source with %s nodes', (nodes) => {
    const problem = { linear: diag([-1, -1e4]), y0: [0, 0], tspan: [0, 1], source: (t, g) => g.fill(Number(t > 0.37)) };
    const { y } = integrate(problem, { method: { name, nodes }, rtol: 1e-5 });
    expect(distance(y.at(-1), [1 - Math.exp(-0.63), 1e-4])).toBeLessThan(1e-5);
  });

  it('resolves rough data without a source', () => {
    const rates = vector(13, (i) => -(4 ** i));
    const problem = { linear: diag(rates), y0: rates.map(() => 1), tspan: [0, 1] };
    const { t, y } = integrate(problem, { method: name, rtol: 1e-4, atol: 1e-4, times: [1e-6, 1e-4, 0.01] });
    for (const [k, time] of t.entries()) {
      const exact = rates.map((rate) => Math.exp(rate * time));
      expect(distance(y[k], exact)).toBeLessThan(1e-3);
    }
  });
});

it('iterates for a matrix-free operator', () => {
  const { problem, exact } = wave(20, true);
  const { y, stats, method } = integrate({ ...problem, linear: matrixFree(problem.linear) }, { rtol: 1e-5 });
  expect([method, stats.factorizations]).toEqual(['radau-ia3', 0]);
  expect(distance(y.at(-1), exact(1))).toBeLessThan(1e-4);
});

it('takes a matrix that is symmetric only up to rounding', () => {
  const { problem, exact } = wave(9, false);
  const { y } = integrate({ ...problem, linear: tri(100, -200, 100 + 2e-14, 9) }, { step: 0.02 });
  expect(distance(y.at(-1), exact(1))).toBeLessThan(1e-5);
});

it("takes Richardson's estimate for a source", () => {
  const { problem, exact } = wave(20, false);
  const { y, stats } = integrate(problem, { method: 'sdirk3', estimate: 'richardson', rtol: 1e-6 });
  expect(distance(y.at(-1), exact(1))).toBeLessThan(1e-5);
  expect(stats.factorizations).toBeLessThan(16);
});

it('keeps its order with Neumann data, where A is singular', () => {
  const n = 40;
  const linear = SparseMatrix.diagonals([1, vector(n, (i) => (i % (n - 1) ? -2 : -1)), 1], [-1, 0, 1], n).scale(n * n);
  // u = x² sin 3t on cell centres, with the flux 2 sin 3t at x = 1.
  const squares = vector(n, (i) => ((i + 0.5) / n) ** 2);
  const exact = (t) => squares.map((square) => square * Math.sin(3 * t));
  const source = (t, g) => g.set(squares.map((square) => 3 * square * Math.cos(3 * t) - 2 * Math.sin(3 * t)));
  const boundary = (t, out) => out.set([2 * n * Math.sin(3 * t)], n - 1);
  const model = { problem: { linear, source, boundary, y0: exact(0), tspan: [0, 1] }, exact };
  const [coarse, fine] = [40, 80].map((steps) => norm(errorAfter(model, 'radau-ia3', steps)));
  expect(Math.log2(coarse / fine)).toBeGreaterThan(4.7);
});

it.each([1, 2, 3])('keeps its order with a source that is a derivative of order %d', (order) => {
  // With y = sin 3t in both entries, the source is 3 cos 3t − λ sin 3t.
  const rates = [-1, -1e4];
  const exact = (t) => rates.map(() => Math.sin(3 * t));
  const of = (t, out) => {
    const phase = 3 * t - (order * Math.PI) / 2;
    out.set(rates.map((rate) => (3 * Math.cos(phase) - rate * Math.sin(phase)) / 3 ** order));
  };
  const problem = { linear: diag(rates), derivatives: [{ order, of }], y0: exact(0), tspan: [0, 1] };
  const [coarse, fine] = [40, 80].map((steps) => norm(errorAfter({ problem, exact }, 'sdirk3', steps)));
  expect(Math.log2(coarse / fine)).toBeGreaterThan(3.6);
  const { at } = integrate(problem, { step: 0.02, dense: true });
  expect(distance(at(0.5 + 1e-15), exact(0.5))).toBeLessThan(1e-6);
});

describe("a user's function", () => {
  const FUNCTIONS = {
    'implicit Euler': { order: 1, poles: [{ w: 1, residues: [1] }] },
    'the trapezoid': { order: 2, poles: [{ w: 1 / 2, residues: [2] }] },
    'Padé (0, 2)': { order: 2, poles: [{ w: { re: 1 / 2, im: 1 / 2 }, residues: [{ re: 1 / 2, im: -1 / 2 }] }] },
  };

  it.each(Object.keys(FUNCTIONS))('%s has its order, and adapts', (key) => {
    const method = { name: 'rational', ...FUNCTIONS[key] };
    for (const model of [wave(9, false), wave(9, true)]) {
      const [coarse, fine] = [50, 100].map((steps) => norm(errorAfter(model, method, steps)));
      expect(Math.log2(coarse / fine)).toBeGreaterThan(method.order - 0.3);
      const { t, y } = integrate(model.problem, { method, rtol: 1e-2, times: [0.3] });
      for (const [k, time] of t.entries()) expect(distance(y[k], model.exact(time))).toBeLessThan(0.1);
    }
  });

  it('may come with nodes of its own', () => {
    const method = { name: 'rational', ...FUNCTIONS['the trapezoid'], nodes: [0, 1] };
    const problem = { linear: [[-1]], y0: [1], tspan: [0, 1], source: (t, g) => g.set([t * t]) };
    expect(integrate(problem, { method, step: 1 }).y[1][0]).toBeCloseTo(2 / 3, 14);
  });
});

describe('what cannot work is refused', () => {
  const [linear, semilinear] = [false, true].map((isSemilinear) => wave(5, isSemilinear).problem);
  const own = (order, w, ...residues) => ({ method: { name: 'rational', order, poles: [{ w, residues }] } });
  const general = { rhs() {}, y0: [1], tspan: [0, 1] };
  const backward = { linear: tri(1, -2, 1, 9).scale(100), y0: vector(9, () => 1), tspan: [1, 0] };
  const stiff = { linear: [[-1]], y0: [1], tspan: [0, 1], nonlinear: (_, y, g) => g.set([-100 * y[0]]) };

  it.each([
    [linear, { method: 'exprk4' }, 'UNSUITABLE_METHOD', /cannot take boundary/],
    [general, { method: 'gauss3' }, 'UNSUITABLE_METHOD', /needs a problem with linear/],
    [{ ...general, boundary() {} }, {}, 'INVALID_OPTION', /go with linear/],
    [linear, { method: { name: 'sdirk3', mode: 'implicit' } }, 'INVALID_OPTION', /use method.nodes/],
    [semilinear, { method: { name: 'sdirk3', nodes: 'centered' } }, 'INVALID_OPTION', /use method.mode/],
    [linear, { method: { name: 'sdirk3', nodes: [0, 1] } }, 'INVALID_OPTION', /must be 4 numbers/],
    [semilinear, { method: 'sdirk3', estimate: 'richardson' }, 'UNSUITABLE_METHOD', /history/],
    [{ ...linear, derivatives: [{ order: 2, of() {} }] }, {}, 'UNSUITABLE_METHOD', /fixed step/],
    [{ ...linear, derivatives: [{ order: 0, of() {} }] }, {}, 'INVALID_OPTION', /order must be/],
    [{ ...linear, boundary: [1] }, {}, 'INVALID_TYPE', /boundary must be a function/],
    [{ ...linear, boundary: (_, out) => out.fill(Number.NaN) }, { step: 0.1 }, 'NOT_FINITE', /boundary/],
    [linear, own(2, 1, 1), 'INVALID_OPTION', /order 1, not 2/],
    [linear, own(1, -1, -1), 'INVALID_OPTION', /positive real part/],
    [linear, own(1, 1 / 4, 4), 'INVALID_OPTION', /r\(∞\) = -3/],
    [backward, { method: 'radau-ia3', step: 0.1 }, 'STAGNATION', /grows too fast/],
    [stiff, { method: 'sdirk3', step: 0.1 }, 'STAGNATION', /nonlinear is stiff/],
  ])('case %#', (problem, options, code, message) => {
    expectError(() => integrate(problem, options), code, message);
  });
});
