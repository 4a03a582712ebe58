/** Celledoni and Moret (1997): the Krylov projection method for y′ = Ay + f(t)v. */
import { describe, expect, it } from 'vitest';
import { abs } from '../../src/core/complex.js';
import { runCycles } from '../../src/engines/krylov/cycles.js';
import { KrylovProcess } from '../../src/engines/krylov/process.js';
import { project } from '../../src/engines/krylov/projection.js';
import { integrate, SparseMatrix } from '../../src/index.js';
import { solveShifted } from '../../src/linalg/dense/solve.js';
import { combine } from '../../src/runtime/pass.js';
import { scoped } from '../../src/runtime/scope.js';
import { Vector } from '../../src/runtime/vector.js';
import { expectAccurate, expectRelative } from '../support/checks.js';
import { withOperator, withProcess } from '../support/krylov.js';
import { tri, vector } from '../support/problems.js';
import { absoluteError, norm } from '../support/reference.js';

/** Δ + c·∂x, and the product w of x(x − 1) over the coordinates. */
function problem(dimensions, N, c) {
  const second = tri(1, -2, 1, N).scale((N + 1) ** 2);
  const parabola = vector(N, (i) => ((i + 1) / (N + 1)) * ((i + 1) / (N + 1) - 1));
  let [A, w] = [second.add(tri(-1, 0, 1, N).scale((c * (N + 1)) / 2)), parabola];
  for (let k = 1; k < dimensions; k++) {
    A = SparseMatrix.identity(N)
      .kron(A)
      .add(second.kron(SparseMatrix.identity(w.length)));
    w = Float64Array.from([...parabola].flatMap((factor) => [...w].map((entry) => factor * entry)));
  }
  return { A, w };
}

const OMEGA = 20 * Math.PI;
const TESTS = [
  {
    test: 1,
    ...problem(2, 30, 0),
    a: (t) => t / (t + 1),
    slope: (t) => (t + 1) ** -2,
    counts: { Infinity: [42, 54], 10: [193, 347], 1: [2741, 3490] },
    error: 3.22e-5,
  },
  {
    test: 2,
    ...problem(3, 10, 0),
    a: (t) => t * Math.cos(OMEGA * t),
    slope: (t) => Math.cos(OMEGA * t) - OMEGA * t * Math.sin(OMEGA * t),
    counts: { Infinity: [18, 20], 5: [31, 42], 1: [241, 291] },
    error: 0.231,
  },
  {
    test: 3,
    ...problem(3, 10, 50),
    a: (t) => 1 / (t + 1),
    slope: (t) => -((t + 1) ** -2),
    counts: { Infinity: [42, 51], 5: [69, 82], 1: [387, 412] },
    error: 3.07e-5,
  },
  {
    test: 4,
    ...problem(3, 10, 10),
    a: (t) => Math.cos(OMEGA * t),
    slope: (t) => -OMEGA * Math.sin(OMEGA * t),
    counts: { Infinity: [32, 36], 5: [66, 64], 1: [235, 241] },
    error: 0.255,
  },
];

/** The paper's small problem: the midpoint rule on each projected system, which hands on its stage values. */
const midpointResidual = (input) => ({
  load: 0,
  correct({ hessenberg, subdiagonal }) {
    let z = subdiagonal.map(() => 0);
    const output = input.map((value) => {
      const right = z.map((entry, j) => 2 * input.length * entry + (j === 0 ? value : 0));
      const stage = solveShifted(hessenberg, 2 * input.length, right);
      z = z.map((entry, j) => 2 * stage[j] - entry);
      return subdiagonal.at(-1) * stage.at(-1);
    });
    return { coefficients: [z], errors: [Math.max(...output.map(Math.abs))], next: midpointResidual(output) };
  },
});

/** The library's restarts on 32 such steps, with the paper's rule: a test at every step, for a residual of 1e-8. */
function restartedByPaper(operator, w, f, most) {
  return scoped((scope) => {
    const start = Vector.from(scope, { re: w });
    const y = start.sibling(scope).clear();
    const isEnough = ({ errors }) => errors[0] <= 1e-8;
    let products = 0;
    const hasConverged = runCycles(
      start,
      midpointResidual(vector(32, (k) => norm(w) * f((k + 0.5) / 32))),
      start.sibling(scope),
      {
        most,
        begin: (inner, from) => ({
          process: new KrylovProcess(inner, operator, from, { kind: 'arnoldi' }),
          leastSteps: 1,
        }),
        isEnough,
        accept(correction, process) {
          products += process.dimension;
          combine(y, [[1, y], ...process.terms(correction.coefficients[0])]);
          return isEnough(correction) ? 'converged' : 'open';
        },
      },
    );
    expect(hasConverged).toBe(true);
    return { y: y.read(false), products };
  });
}

describe.each(TESTS)('test $test', ({ A, w, a, slope, counts, error }) => {
  const exactAt = (t) => w.map((entry) => a(t) * entry);

  it.runIf(process.env.PHIKIT_THOROUGH)(
    'by the midpoint rule takes the known products, agrees at every restart length, and keeps the error of that rule',
    () => {
      const terms = [
        [w, slope],
        [A.multiply(w), (t) => a(0) - a(t)],
      ];
      const answers = Object.entries(counts).map(([length, expected]) => {
        const parts = withOperator(A, (operator) =>
          terms.map(([start, f]) => restartedByPaper(operator, start, f, Number(length))),
        );
        for (const [k, { products }] of parts.entries()) expectRelative(products, expected[k], 0.05);
        return w.map((entry, i) => a(0) * entry + parts[0].y[i] + parts[1].y[i]);
      });
      for (const y of answers) {
        expect(absoluteError(y, answers.at(-1))).toBeLessThan(1e-8);
        expectRelative(absoluteError(y, exactAt(1)) / norm(w), error, 0.01);
      }
    },
  );

  it.each(process.env.PHIKIT_THOROUGH ? [200, 5] : [30])(
    'by the library, in %d vectors, has no such error',
    (maxDimension) => {
      const sources = [
        { vector: w, f: slope },
        { vector: A.multiply(w), f: (t) => -a(t) },
      ];
      const times = [0.31, 1];
      const { y, warnings } = integrate(
        { linear: A, y0: exactAt(0), source: sources, tspan: [0, 1] },
        { times, rtol: 1e-7, engine: { name: 'krylov', maxDimension } },
      );
      for (const [k, t] of times.entries()) expectAccurate({ y: y[k], warnings }, exactAt(t), 1e-7);
    },
  );
});

it('KPM(1), which solves only scalar equations, converges for diffusion', () => {
  const { A, w } = problem(2, 5, 0);
  const sources = [
    { vector: w, f: Math.cos },
    { vector: A.multiply(w), f: (t) => -Math.sin(t) },
  ];
  const forced = { linear: A, y0: w.map(() => 0), source: sources, tspan: [0, 1] };
  const { y, warnings } = integrate(forced, { engine: { name: 'krylov', restart: 'richardson', maxDimension: 1 } });
  expectAccurate(
    { y: y[1], warnings },
    w.map((entry) => entry * Math.sin(1)),
    1e-6,
  );
});

it.each([
  [1, 1.907e-1, 2.64e-2, 2.84e-2],
  [4, 1.264e-2, 5.01e-5, 1.07e-4],
  [8, 1.92e-4, 5.62e-9, 2.62e-8],
])('at m = %d, Theorem 2 is sharp on [0, 1], and (19) holds on a short window', (m, long, short, bound) => {
  withProcess(TESTS[1].A, TESTS[1].w, 'arnoldi', (grow) => {
    const projection = project(grow(m), 1, 1);
    const residual = (T) => Math.exp(projection.logResidual + Math.max(...projection.sampleDefect(T, 64)));
    expectRelative(residual(1), long, 1e-3);
    expectRelative(grow(m).subdiagonal.at(-1) * abs(solveShifted(projection.matrix, 0, [1]).at(-1)), long, 1e-3);
    expectRelative(residual(0.005), short, 5e-3);
    const factorial = vector(m, (k) => k + 1).reduce((a, b) => a * b);
    expectRelative((0.005 ** m * Math.exp(projection.logProduct)) / factorial, bound, 5e-3);
  });
});
