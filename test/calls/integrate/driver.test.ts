/** Events, progress, stepping by hand, failures and bad input. */
import { describe, expect, it } from 'vitest';
import { createStepper, integrate } from '../../../src/index.js';
import { heap } from '../../../src/runtime/heap.js';
import { errorOf, expectError, expectRelative } from '../../support/checks.js';
import { endOf, logistic, maxError, reactingRod, whole } from '../../support/equations.js';
import { matrixFree, tri, vector } from '../../support/problems.js';

const { exact: _, ...decay } = logistic;
const { exact: __, ...rod } = reactingRod(3);
const spring = { linear: tri(-1, 0, 1, 2), y0: [1, 0], tspan: [0, 14] };

describe('events', () => {
  const forms = [spring, { ...spring, nonlinear() {} }, whole({ ...spring, nonlinear() {} })];
  const event = (_, y) => y[0];

  it.each([0, 1, 2])('are all found, by direction, though form %d could take one step', (form) => {
    const { events } = integrate(forms[form], { events: [event, { event, direction: 1 }, (_, y) => y[0] - 0.999] });
    const times = (index) => events.filter((found) => found.index === index).map(({ t }) => t / Math.PI);
    expect([0, 1, 2].map((index) => times(index).length)).toEqual([4, 2, 5]);
    expect(
      maxError(
        times(0),
        vector(4, (k) => k + 0.5),
      ),
    ).toBeLessThan(1e-5);
    expect(
      maxError(
        times(1),
        vector(2, (k) => 2 * k + 1.5),
      ),
    ).toBeLessThan(1e-5);
  });

  it.each([{}, { method: 'exprk4' }, { step: 0.3 }])(
    'end the integration at a count, backward too, with %j',
    (options) => {
      const events = Object.assign((_, y) => y[0], { terminal: 2 });
      const { t, y } = integrate({ ...spring, tspan: [0, -40] }, { ...options, events, times: [-1, -4.7, -4.72] });
      expect(maxError(t, [-1, -4.7, -1.5 * Math.PI])).toBeLessThan(1e-6);
      expect(maxError(y[2], [0, -1])).toBeLessThan(1e-6);
    },
  );

  it('see a pulse pass a sensor that was flat until then', () => {
    const n = 400;
    const y0 = vector(n, (i) => Math.exp(-(((i - 30) / 6) ** 2)));
    const problem = { linear: tri(0.5, 0, -0.5, n), y0, tspan: [0, 330] };
    for (const sensor of [290])
      expect(integrate(problem, { events: (_, y) => y[sensor] - 0.5, rtol: 1e-3 }).events).toHaveLength(2);
  });

  it('may be quick functions of t on a state at rest', () => {
    const { events } = integrate(
      { linear: [[0]], y0: [1], tspan: [0, 1e4] },
      { events: { event: (t) => Math.cos(t), terminal: true } },
    );
    expectRelative(events[0].t, Math.PI / 2, 1e-10);
  });

  it('do not stall the steps if they jump or are noise', () => {
    const events = [(_, [u]) => Math.sign(u - 0.3), (t) => 1 + Math.sin(1e15 * t) ** 2];
    const result = integrate(decay, { events, maxSteps: 300 });
    expect(result.events).toHaveLength(1);
    expectRelative(result.events[0].t, Math.log(7 / 3), 1e-5);
  });

  it('leave a zero at the start alone, so that a ball can bounce', () => {
    const ball = { rhs: (_, [, v], dy) => dy.set([v, -10]), y0: [0, 5], tspan: [0, 100] };
    expectRelative(integrate(ball, { events: { event, terminal: true } }).t[1], 1, 1e-6);
  });
});

it('progress rises to 1', () => {
  const fractions = [];
  integrate(rod, { onProgress: ({ fraction }) => fractions.push(fraction) });
  expect(fractions).toEqual(fractions.toSorted((a, b) => a - b));
  expect([fractions.length > 3, fractions.indexOf(1)]).toEqual([true, fractions.length - 1]);
});

it('firstStep and maxStep bound the steps', () => {
  const stepper = createStepper(decay, { firstStep: 1e-7, maxStep: 0.05 });
  const times = [0];
  while (stepper.step()) times.push(stepper.t);
  expect(times[1]).toBe(1e-7);
  expect(Math.max(...times.slice(1).map((t, k) => t - times[k]))).toBeLessThan(0.050001);
});

it.each([rod, whole(rod), spring])('stepping by hand gives the same bits, whatever runs in between (%#)', (problem) => {
  const stepper = createStepper(problem, { rtol: 1e-4 });
  const plain = integrate(problem, { rtol: 1e-4, dense: true });
  for (let before = 0; stepper.step(); before = stepper.t) {
    const middle = (before + stepper.t) / 2;
    const expected = plain.at(middle);
    expect(maxError(stepper.at(middle), expected)).toBeLessThan(1e-3);
    stepper.y.fill(Number.NaN);
  }
  expect([stepper.done, stepper.y]).toEqual([true, plain.y[1]]);
  expectError(() => stepper.at(-1), 'INVALID_OPTION', /t must be from/);
});

describe('a failure gives the time reached and the solution so far', () => {
  const cause = new RangeError('no data');
  const failing = (fail) => ({ ...decay, nonlinear: (t, y, g) => (t > 0.5 ? fail(g) : decay.nonlinear(t, y, g)) });
  const thrower = failing(() => {
    throw cause;
  });

  it.each([
    ['CALLBACK_FAILED', thrower, {}],
    ['NOT_FINITE', failing((g) => g.fill(Number.NaN)), {}],
    ['NOT_FINITE', failing((g) => g.fill(Infinity)), { step: 0.05 }],
    ['STEP_LIMIT', decay, { maxSteps: 8, maxStep: 0.05 }],
  ])('%s', (code, problem, options) => {
    for (const form of [problem, whole(problem)]) {
      const error = errorOf(() => integrate(form, { ...options, times: [1e-3] }));
      const { t, y } = error.partial;
      expect([error.code, t.length, error.cause]).toEqual([code, 2, problem === thrower ? cause : undefined]);
      expect(error.message).toContain(`t = ${t[1]}`);
      expectRelative(y[1][0], 1 / (1 + Math.exp(t[1])), 1e-5);
    }
  });

  it('for a blow-up', () => {
    const { code, partial } = errorOf(() =>
      integrate({ rhs: (_, [y], dy) => dy.fill(y * y), y0: [1], tspan: [0, 2] }, { rtol: 1e-3 }),
    );
    expect(code).toBe('STAGNATION');
    expectRelative(partial.t[1], 1, 1e-2);
  });

  it('for an overflow', () => {
    const { partial, message } = errorOf(() => integrate({ linear: [[2]], y0: [1], tspan: [0, 400] }));
    expect(message).toMatch(/overflow/);
    expectRelative(partial.y[1][0], Math.exp(2 * partial.t[1]), 1e-4);
  });

  it('for a time limit', () => {
    expect(errorOf(() => integrate(rod, { timeLimit: 1e-9 }))).toMatchObject({
      code: 'TIME_LIMIT',
      partial: { t: [0] },
    });
  });
});

it('a step that leaves the domain of rhs, or whose φ-functions fail, is taken again shorter', () => {
  const draining = { rhs: (_, [y], dy) => dy.fill(-Math.sqrt(y)), y0: [1], tspan: [0, 1.9] };
  expectRelative(endOf(draining, { firstStep: 1.9 })[0], 0.0025, 1e-4);
  const saturating = { rhs: (_, [y], dy) => dy.fill(y * (1 - y)), y0: [1e-3], tspan: [0, 1e4] };
  const { y, stats } = integrate(saturating, { firstStep: 1e4 });
  expectRelative(y[1][0], 1, 1e-6);
  expect(stats.rejected).toBeGreaterThan(3);
});

it('inputs stay unchanged, and a callback may change or keep its arguments', () => {
  const [y0, times, kept] = [rod.y0.slice(), [0.5, 0.2], []];
  const nonlinear = (t, y, g) => {
    rod.nonlinear(t, y, g);
    for (const array of kept.splice(0, 2, y.fill(7))) array.fill(9);
  };
  const { y } = integrate(Object.freeze({ ...rod, y0, nonlinear }), Object.freeze({ times }));
  expect([y0, times, y]).toEqual([rod.y0, [0.5, 0.2], integrate(rod, { times }).y]);
});

it('WASM memory is flat afterwards, also after an error and by hand', () => {
  const run = () => {
    const problem = { ...rod, mass: tri(0.1, 1, 0.1, 3), tspan: [0, 0.01] };
    integrate(problem, { engine: 'shift-invert', dense: true }).at(0.005);
    errorOf(() => integrate(problem, { maxSteps: 1, method: 'exprb43' }));
    errorOf(() => integrate(problem, { method: 'euler', estimate: 'embedded' }));
    for (const stepper = createStepper(whole(problem)); stepper.step(); );
  };
  run();
  const before = heap.usedBytes;
  run();
  expect(heap.usedBytes).toBe(before);
});

it.each([
  ['INVALID_OPTION', /either rhs/, { rhs() {} }, {}],
  ['UNKNOWN_OPTION', /tSpan/, { tSpan: [0, 1] }, {}],
  ['SHAPE_MISMATCH', /outputs go in times/, { tspan: [0, 1, 2] }, {}],
  ['NOT_FINITE', /tspan/, { tspan: [0, Infinity] }, {}],
  ['NOT_FINITE', /y0/, { y0: [Number.NaN] }, {}],
  ['NOT_FINITE', /breakpoints/, { breakpoints: [Number.NaN] }, {}],
  ['SHAPE_MISMATCH', /linear/, { y0: [1, 2] }, {}],
  ['SINGULAR', /mass/, { mass: [[0]] }, {}],
  ['INVALID_OPERATOR', /last argument/, { nonlinear: () => [1] }, {}],
  ['SHAPE_MISMATCH', /Jacobian/, { jacobian: () => matrixFree(tri(1, 1, 1, 2)) }, { method: 'exprb43' }],
  ['INVALID_TYPE', /Jacobian/, { jacobian() {} }, { method: 'exprb43' }],
  ['INVALID_OPTION', /method/, {}, { method: 'BDF' }],
  ['INVALID_OPTION', /c2/, {}, { method: { name: 'exprk3b', c2: 2 / 3 } }],
  ['INVALID_OPTION', /nodes/, {}, { method: { name: 'collocation', nodes: [0.5, 0.5] } }],
  [
    'INVALID_OPTION',
    /explicit/,
    {},
    { method: { name: 'tableau', kind: 'rosenbrock', order: 2, stages: [], result: [{ phi: 1, of: [0, 1] }] } },
  ],
  ['UNSUITABLE_METHOD', /source/, {}, { method: 'simpson' }],
  ['UNSUITABLE_METHOD', /embedded/, {}, { method: 'etdrk4', estimate: 'embedded' }],
  ['INVALID_OPTION', /rtol/, {}, { rtol: -1 }],
  ['SHAPE_MISMATCH', /atol/, {}, { atol: [1, 1] }],
  ['INVALID_OPTION', /times\[0\]/, {}, { times: [2] }],
  ['INVALID_OPTION', /maxStep/, {}, { step: 0.1, maxStep: 1 }],
  ['INVALID_TYPE', /events\[0\]/, {}, { events: { terminal: true } }],
])('%s: %s', (code, message, change, options) =>
  expectError(() => integrate({ ...decay, ...change }, options), code, message),
);
