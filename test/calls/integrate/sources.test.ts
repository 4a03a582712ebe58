import { describe, expect, it } from 'vitest';
import { integrate } from '../../../src/index.js';
import { expectAccurate, expectError } from '../../support/checks.js';
import { matrixFree, rough, tri } from '../../support/problems.js';
import { referenceExpmv, referencePhimv } from '../../support/reference.js';

/** The states of y′ = Ay + source from t = 0, at the times or at t. */
function forced(linear, y0, source, { t = 1, rtol = 1e-10, ...options } = {}) {
  const { times = [t] } = options;
  const { y, warnings } = integrate(
    { linear, y0, source, tspan: [0, times.at(-1)] },
    { times, rtol, atol: 0, ...options },
  );
  return { y: options.times ? y : y[0], warnings };
}

const thorough = Boolean(process.env.PHIKIT_THOROUGH);
const n = 80;
const [y0, g, zero] = [rough(n), rough(n, 2), new Float64Array(n)];
const MATRICES = { diffusion: tri(30, -60, 30, n), advection: tri(9, -10, 1, n), waves: tri(-7, 0, 7, n) };

it.each(Object.entries(MATRICES))('a polynomial source gives the φ-functions, for %s', (_, A) => {
  const sources = [{ vector: g, f: (t) => 1 + (t * t) / 2 }];
  for (const form of [A, matrixFree(A)]) {
    const times = form === A ? [0.3, 2] : [-0.01, -0.05];
    const { y, warnings } = forced(form, y0, sources, { times });
    for (const [k, t] of times.entries()) expectAccurate({ y: y[k], warnings }, referencePhimv(A, [y0, g, zero, g], t));
  }
});

it.each(Object.entries(MATRICES))('a source may switch on and off, for %s', (_, A) => {
  const pulse = { vector: g, f: (t) => Number(t > 0.7 && t < 1.5) };
  const exact = referenceExpmv(A, referencePhimv(A, [zero, g], 0.8), 0.5);
  expectAccurate(
    forced(A, zero, [pulse], { t: 2, rtol: 1e-9, engine: { name: 'krylov', maxDimension: 12 } }),
    exact,
    1e-9,
  );
});

describe('y′ = −y + f(t) from 0', () => {
  const solve = (source, options) => forced([[-1]], [0], [{ vector: [1], ...source }], options);
  const pulse = (from, to) => (t) => Number(t >= from && t < to);
  const afterPulse = (from, to, t) =>
    t < from ? 0 : -Math.exp(Math.min(to, t) - t) * Math.expm1(from - Math.min(to, t));

  it.each([
    [2 * Math.PI, 256],
    [512 * Math.PI, 1],
    [1, 1000],
  ])('follows cos(%d·t) up to t = %d, which an even grid would alias', (omega, t) => {
    const exact = (Math.cos(omega * t) + omega * Math.sin(omega * t) - Math.exp(-t)) / (1 + omega ** 2);
    expectAccurate(solve({ f: (s) => Math.cos(omega * s) }, { t, rtol: 1e-4 }), [exact], 1e-4);
  });

  it.each([
    [9.5, 9.52, [5, 10], undefined],
    [2e-5, 3e-5, [2.5e-5, 10], undefined],
    [4, 4.00001, [10], [4, 4.00001]],
  ])('sees a pulse from %d to %d', (from, to, times, breakpoints) => {
    const { y, warnings } = solve({ f: pulse(from, to), breakpoints }, { times, rtol: 1e-6 });
    for (const [k, t] of times.entries()) expectAccurate({ y: y[k], warnings }, [afterPulse(from, to, t)], 1e-6);
  });

  it('takes an f of single precision, or of size 1e290', () => {
    const exact = (Math.cos(1) + Math.sin(1) - 1 / Math.E) / 2;
    expectAccurate(solve({ f: (t) => Math.fround(Math.cos(t)) }, { rtol: 1e-5 }), [exact], 1e-5);
    expectAccurate(solve({ f: (t) => 1e290 * Math.cos(t) }), [1e290 * exact]);
  });
});

it('a complex vector and a source of any scale work', () => {
  const A = MATRICES.advection;
  const exact = referencePhimv(A, [zero, { re: g.map((e) => 1e150 * e), im: y0.map((e) => 1e150 * e) }]);
  expectAccurate(forced(A, zero, [{ vector: { re: g, im: y0 }, f: () => 1e150 }]), exact);
});

it.each([
  ['NOT_FINITE', /source\[0\].f\(.*NaN/, [{ vector: g, f: (t) => Math.sqrt(0.5 - t) }], {}],
  ['SHAPE_MISMATCH', /source\[0\].vector has 1/, [{ vector: [1], f: Math.sin }], {}],
  ['INVALID_TYPE', /source\[0\].f must/, [{ vector: g }], {}],
  ['INVALID_TYPE', /is undefined/, [{ vector: g, f() {} }], {}],
  ['UNSUITABLE_METHOD', /krylov/, [{ vector: g, f: Math.sin }], { method: 'projection', engine: 'leja' }],
])('%s: %s', (code, message, sources, options) =>
  expectError(() => forced(MATRICES.waves, y0, sources, options), code, message),
);

it.runIf(thorough)('many times cost about as much as few', () => {
  const problem = { linear: MATRICES.waves, y0, source: [{ vector: g, f: () => 1 }], tspan: [0, 5] };
  const [few, many] = [8, 80].map((count) =>
    integrate(problem, { times: Array.from({ length: count }, (_, k) => (5 * k) / count) }),
  );
  expectAccurate({ ...many, y: many.y[77] }, referencePhimv(problem.linear, [y0, g], many.t[77]), 1e-6);
  expect(many.stats.products).toBeLessThan(2 * few.stats.products);
});

describe('a source that is a function', () => {
  const forms = (f) => [
    { linear: [[-1]], source: (t, out) => out.fill(f(t)) },
    { rhs: (t, [y], out) => out.fill(f(t) - y) },
  ];

  it.each(thorough ? ['auto', 'exprk3a', 'exprb54s4', 'epirk5p1', 'gauss'] : ['exprb54s4'])(
    'may jump anywhere in a step of %j',
    (method) => {
      for (const form of forms(Math.sin).keys()) {
        for (let jump = 1.03; jump < 2 && (form === 0 || method !== 'gauss'); jump += 0.31) {
          const { y } = integrate(
            { ...forms((t) => Number(t > jump))[form], y0: [0], tspan: [0, 2] },
            { method, rtol: 1e-5 },
          );
          expect(Math.abs(y[1][0] / -Math.expm1(jump - 2) - 1)).toBeLessThan(1e-4);
        }
      }
    },
  );

  it.each([{}, { step: 0.7 }, { method: 'exprb43' }])(
    'may be a short pulse between breakpoints, with %j',
    (options) => {
      const pulses = [(t) => Number(t >= 4 && t <= 4.001), (t) => Number(t > 4 && t < 4.001)];
      const listed = { linear: [[-1]], source: [{ vector: [1], f: pulses[0] }] };
      for (const form of [...pulses.flatMap(forms), listed]) {
        for (const [tspan, exact] of [
          [[0, 5], Math.exp(-0.999) - Math.exp(-1)],
          [[5, 3], Math.exp(1) - Math.exp(1.001)],
        ]) {
          const { y, stats } = integrate({ ...form, y0: [0], tspan, breakpoints: [4.001, 4, 99] }, options);
          expect(Math.abs(y[1][0] / exact - 1)).toBeLessThan(1e-5);
          expect(stats.rejected).toBeLessThan(3);
        }
      }
    },
  );
});
