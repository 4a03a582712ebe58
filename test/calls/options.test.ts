/**
 * No option is accepted and then ignored. The schemas drive this file: an option or a method's parameter that has no
 * case here fails, and so does one that the manual does not name.
 */
import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { ONE_TIME } from '../../src/calls/common/options.js';
import { PREPARE_OPTIONS, sourceOf } from '../../src/calls/common/prepare.js';
import { EIGS_OPTIONS } from '../../src/calls/eigs/options.js';
import { EXPMV_OPTIONS, PHIMV_OPTIONS, SINGLE_TIME_OPTIONS } from '../../src/calls/exp/options.js';
import { FUNMV_OPTIONS } from '../../src/calls/functions/options.js';
import { TRACE_OPTIONS } from '../../src/calls/functions/quadratic.js';
import { INTEGRATE_OPTIONS, STEPPER_OPTIONS } from '../../src/calls/integrate/options.js';
import { FUNCTIONS as RATIONAL_FUNCTIONS } from '../../src/calls/integrate/schemes/rational/fractions.js';
import { REGULARIZE_OPTIONS } from '../../src/calls/inverse/options.js';
import { INVERSE_OPTIONS } from '../../src/calls/inverse/sources.js';
import { SOLVE_OPTIONS } from '../../src/calls/solve/options.js';
import * as phikit from '../../src/index.js';
import { expectError } from '../support/checks.js';
import { heatedRod, oscillator, reactingRod } from '../support/equations.js';
import { noisy } from '../support/noise.js';
import { assemble, diag, matrixFree, rough, tri, vector } from '../support/problems.js';
import { grid } from '../support/systems.js';

const n = 64;
const [v, w] = [rough(n), rough(n, 2)];
const [decay, drift, definite] = [tri(4, -9, 4, n), tri(4.5, -9, 3.5, n), tri(-1, 2.5, -1, n)];
const mild = decay.scale(1 / 16);
const weights = diag(vector(n, (i) => 1 + i / n));
/** A graph with hubs, which is no lattice. */
const irregular = assemble(300, (put) => {
  for (let i = 0; i < 300; i++) {
    put(i, i, 20);
    for (const j of [i >> 1, (i * i) % 97]) {
      put(i, j, -1);
      put(j, i, -1);
    }
  }
});
const uneven = grid(8, 2).add(weights);

/*
 * A case says how to see that an option matters. All its fields are optional.
 *   value:   what to give, if the option is not a choice, or not only one. The outcome must differ from that without it.
 *   on:      setups to try, each some other options, and `A` for another problem. A difference on one of them is enough.
 *   usual:   the choice that is the default, if that is not 'auto'. It must change nothing.
 *   aliases: choices that are other names for earlier ones.
 *   stops:   for a limit, the code of the error that `value` must bring about.
 *   effect:  checks the documented effect itself, where that is not another result.
 * A method's parameter is found under 'method.parameter', or else under '.parameter'. `required` has the
 * parameters that a method cannot do without.
 */
const LIMITS = {
  maxProducts: { value: 3, stops: 'PRODUCT_LIMIT' },
  timeLimit: { value: 0, stops: 'TIME_LIMIT' },
  onProgress: {
    effect(run) {
      const fractions = [];
      run({ onProgress: ({ fraction }) => fractions.push(fraction) });
      expect(fractions.at(-1)).toBe(1);
    },
  },
};
const COMMON = {
  ...LIMITS,
  t: { value: 0.5 },
  times: { value: [0.5] },
  rtol: { value: 1e-2 },
  atol: { value: 1e-1 },
  mass: { value: weights },
};
/** A stored matrix is factorized by default, and an operator is not. */
const solverOn = (stored, more = {}) => ({ on: [stored, matrixFree(stored)].map((A) => ({ A, ...more })) });

const EXPONENTIAL = {
  required: { richardson: { preconditioner: mild } },
  ...COMMON,
  method: { on: [{ A: mild }] },
  control: { usual: 'norm', on: [{ v: vector(n, (i) => Number(i === 0)) }] },
  markov: {
    usual: false,
    on: [{ A: decay.add(diag(vector(n, (i) => (i % (n - 1) ? 1 : 5)))), v: vector(n, (i) => Number(i === 0)) }],
  },
  'chebyshev.control': { usual: 'bounds' },
  'leja.steps': { on: [tri(2, -2, 0, n), tri(10, -20, 9, n)].map((A) => ({ A, rtol: 1e-4 })) },
  '.solver': solverOn(mild, { rtol: 1e-3 }),
  '.maxDimension': { value: 4, on: [{ A: mild }] },
  '.extraction': { usual: 'hessenberg', on: [{ A: mild }] },
  '.innerProduct': { value: weights, on: [{ A: mild }] },
  'shift-invert.shift': { value: 11 },
  'shift-invert.recurrence': { usual: 'arnoldi' },
  'shift-invert.restart': { usual: 'accumulated', on: [{ A: mild }] },
  'rational.poles': { value: [11, 23] },
  'rational.firstShift': { value: 12 },
  '.form': { usual: 'exp', on: [{ A: mild }] },
  // A second estimate shows only where it is the last to meet the tolerance.
  '.estimator': { on: [1e-3, 1e-5, 1e-7].flatMap((rtol) => [10, 300].map((size) => ({ A: mild.scale(size), rtol }))) },
  'richardson.preconditioner': { value: mild.scale(0.9999), on: [{ A: mild }] },
  'krylov.process': { on: [{}, { A: drift }] },
  'krylov.window': { value: 3 },
  'krylov.restart': { usual: 'time' },
  // Tight estimators stop at the same dimension. They part where the basis fills, and they set the length of a step.
  'krylov.estimator': { on: [{}, { A: tri(450, -900, 350, 200), v: rough(200) }] },
};

const FUNCTIONS = {
  ...COMMON,
  'restarted.maxDimension': { value: 4 },
  '.maxDimension': { value: 4, stops: 'STAGNATION' },
  'multishift.maxPoles': { value: 2 },
  '.solver': solverOn(definite),
  'shift-invert.shift': { value: -3 },
  'shift-invert.corrected': { usual: false },
  'extended.pole': { value: -3, usual: 'optimal' },
  'rational.poles': { value: [-1, -3], usual: 'four' },
  '.estimator': {},
};

const SOLVING = {
  ...COMMON,
  rtol: { value: 1e-2, on: [{ method: 'cg' }] },
  atol: { value: 1e-2, on: [{ method: 'cg' }] },
  maxProducts: { ...LIMITS.maxProducts, on: [{ method: 'cg' }] },
  control: { usual: 'error', on: [{ method: 'cg' }] },
  preconditioner: {
    value: (r, z) => z.set(r.map((x, i) => x / (2 + (i % 2)))),
    on: [{ method: 'cg' }, { method: 'gmres', A: grid(8, 2, { drift: 1 }) }, { A: matrixFree(uneven) }],
  },
  relaxation: {
    // The rules differ where the residual rises, as it does at first for this right side.
    on: ['cg', 'orthores'].map((method) => ({
      method,
      control: 'residual',
      rtol: 1e-4,
      A: noisy(tri(-1, 2.01, -1, n), v, { norm: 4, symmetry: 'hermitian' }),
      v: vector(n, () => 1),
    })),
  },
  shifts: { value: [-1] },
  'direct.ordering': {
    on: [
      { A: grid(20, 2), v: rough(400) },
      { A: irregular, v: rough(300) },
    ],
  },
  '.restart': { value: 3 },
  '.interval': { value: [0.1, 12] },
};

const outlying = diag(vector(n, (i) => (i === 0 ? -40 : i === n - 1 ? 20 : i / 8 - 2.01)));
const turning = outlying.add(diag(vector(n, (i) => (i === 9 ? 15 : i === 30 ? -15 : 0))).scale({ re: 0, im: 1 }));
const NEAR = { shift: 19 };
const EIGENVALUES = {
  ...COMMON,
  rtol: { value: 1e-2, on: [{ A: definite }] },
  atol: { value: 1e-1, on: [{ A: definite }] },
  method: { on: [NEAR, {}] },
  k: { value: 2 },
  which: { usual: 'LM', aliases: { LA: 'LR', SA: 'SR' }, on: [{ A: turning }] },
  shift: { value: 1 },
  hermitian: { on: [{}, { A: drift }] },
  start: { value: v },
  'krylov.maxDimension': { value: 8 },
  'shift-invert.maxDimension': { value: 5, on: [NEAR] },
  '.solver': solverOn(outlying, NEAR),
  'subspace.solver': { ...solverOn(outlying, NEAR), usual: 'iterative' },
  'subspace.blockSize': { value: 9, on: [NEAR] },
  'subspace.gamma': { value: 0.5, on: [{ ...NEAR, A: matrixFree(outlying) }] },
};

const REGULARIZING = {
  ...LIMITS,
  noise: { value: 0.1 },
  tau: { value: 9 },
  start: { value: w },
  maxSteps: { value: 1, stops: 'STAGNATION' },
  diagnostics: { usual: false },
  'sine.gamma': { value: 1 },
  'sine.form': { usual: 'orthogonal' },
  'sine.solver': { on: [{}, { A: { ...matrixFree(definite), applyAdjoint: matrixFree(definite).apply } }] },
};

const withoutExact = ({ exact: _, ...problem }) => problem;
const [forced, reacting, nonlinear] = [heatedRod(4), reactingRod(4), oscillator].map(withoutExact);
const separable = { ...forced, source: [{ vector: forced.y0, f: Math.cos }] };
const fixed = { step: 0.5 };
const INTEGRATING = {
  required: {
    collocation: { nodes: [0.3, 0.9] },
    rule: { nodes: [0.3, 0.9], weights: [0.6, 0.4] },
    rational: { order: 2, poles: [{ w: 1 / 2, residues: [2] }] },
    tableau: { kind: 'rosenbrock', order: 3, stages: [{ c: 0.8 }], result: [{ phi: 3, of: [0, 2 / 0.64] }] },
  },
  ...COMMON,
  step: { value: 0.25 },
  firstStep: { value: 1e-3 },
  maxStep: { value: 0.05 },
  estimate: { on: [{ A: nonlinear }, { method: 'epirk5p1', A: nonlinear }] },
  controller: { usual: 'traditional' },
  events: { value: (t) => t - 0.5 },
  maxSteps: { value: 1, stops: 'STEP_LIMIT' },
  dense: {
    effect(run) {
      expect(run({ dense: true }).at(0.5)).toHaveLength(4);
      expectError(() => run({}).at(0.5), 'INVALID_OPTION', /dense/);
    },
  },
  method: { on: [fixed, { step: 1, A: separable }] },
  '.c2': { value: 0.4, on: [fixed] },
  '.c3': { value: 0.9, on: [fixed] },
  '.stages': { value: 2, on: [fixed] },
  '.sweeps': { value: 1, on: [fixed] },
  'collocation.nodes': { value: [0.2, 0.7], on: [fixed] },
  'rule.nodes': { value: [0.2, 0.7], on: [{ ...fixed, A: forced }] },
  'rule.weights': { value: [0.5, 0.5], on: [{ ...fixed, A: forced }] },
  '.nodes': { usual: 'implicit', on: [{ step: 0.125, A: forced }] },
  '.mode': { usual: 'semiexplicit', on: [{ step: 0.125, rtol: 1e-13 }] },
  'rational.order': { value: 1, on: [fixed] },
  'rational.poles': { value: RATIONAL_FUNCTIONS.gauss3.poles, on: [fixed] },
  'tableau.kind': { usual: 'rosenbrock', on: [fixed] },
  'tableau.order': { value: 2, on: [{ estimate: 'richardson', rtol: 1e-3 }] },
  'tableau.stages': { value: [{ c: 0.9 }], on: [fixed] },
  'tableau.result': { value: [{ phi: 2, of: [0, 1] }], on: [fixed] },
  'tableau.embedded': { value: { order: 2, terms: [] }, on: [{ rtol: 1e-3 }] },
};

/** The option `engine` has the cases of `expmv`, whose matrices become an equation. This takes one step of it. */
const ON_ENGINE = { A: decay, method: 'euler', step: 1, rtol: 1e-5 };
/** With a source the operator is not Hermitian, and for a long step 'auto' then takes the integral of the defect. */
const ENGINE = {
  ...EXPONENTIAL,
  'krylov.estimator': { ...EXPONENTIAL['krylov.estimator'], aliases: { defect: 'the default' } },
};
const asProblem = (A, y0) => (A.y0 ? A : { linear: A, source: (t, g) => g.fill(1 + t), y0, tspan: [0, 1] });

function stepByHand(problem, options, y0) {
  const stepper = phikit.createStepper(asProblem(problem, y0), options);
  while (stepper.step());
  return { y: stepper.y, events: stepper.events, stats: stepper.stats };
}

const manual = (page) => readFileSync(new URL(`../../docs/${page}.md`, import.meta.url), 'utf8');
const namesIn = (text) => [...text.matchAll(/`([a-z]\w*)`/g)].map(([, name]) => name);

/** The names in one column of a page's tables, which is found by its heading. */
function namesUnder(page, heading) {
  return (manual(page).match(/(^\|.*\n)+/gm) ?? []).flatMap((table) => {
    const [headings, , ...rows] = table
      .trim()
      .split('\n')
      .map((row) => row.split('|').map((cell) => cell.trim()));
    const column = headings.indexOf(heading);
    return column < 0 ? [] : rows.flatMap((row) => namesIn(row[column]));
  });
}

/** The names from some words of a page to the end of their sentence. */
const namesAfter = (page, words) =>
  namesIn(
    manual(page)
      .replaceAll('\n', ' ')
      .split(words)[1]
      .split(/\. |, and [a-z]/)[0],
  );
const but = (names, left) => names.filter((name) => !left.includes(name));

const ofExpmv = namesUnder('library', 'option');
const ofPhimv = but(ofExpmv, ['markov']);
const ofFunmv = but(ofPhimv, ['control']);
const ofForms = namesAfter('functions', 'and the options');
const ofIntegrate = namesUnder('integrators', 'option');

const exponential = { cases: EXPONENTIAL, A: decay, base: { rtol: 1e-5 } };
const derivative = { ...exponential, schema: SINGLE_TIME_OPTIONS, documented: namesAfter('derivatives', 'Both take') };
const inverse = {
  schema: INVERSE_OPTIONS,
  documented: but(ofFunmv, namesAfter('inverse-problems', 'the options of `funmv` but')),
  cases: { ...FUNCTIONS, atol: { value: 0.1, on: [{ method: 'chebyshev' }] } },
  A: definite,
  unsuitable: ['restarted', 'multishift'],
};
const traces = {
  schema: TRACE_OPTIONS,
  documented: [...ofForms, ...namesAfter('functions', '`trace` and `logdet` also take')],
  cases: { ...COMMON, samples: { value: 3 }, seed: { value: 1 } },
  A: definite,
  base: { samples: 2 },
};
const integrating = { cases: INTEGRATING, A: reacting, base: { rtol: 1e-3 } };

/**
 * `run` takes the problem, the options and a vector. `base` has options that every run gets.
 * `unsuitable` has the methods that the call cannot use with their defaults.
 */
const CALLS = {
  expmv: { ...exponential, schema: EXPMV_OPTIONS, documented: ofExpmv, run: (A, o, v) => phikit.expmv(A, v, o) },
  phimv: { ...exponential, schema: PHIMV_OPTIONS, documented: ofPhimv, run: (A, o, v) => phikit.phimv(A, [v, w], o) },
  expmvFrechet: { ...derivative, unsuitable: ['chebyshev'], run: (A, o, v) => phikit.expmvFrechet(A, weights, v, o) },
  expmvGradient: { ...derivative, run: (A, o, v) => phikit.expmvGradient(A, v, w, o) },
  funmv: {
    schema: FUNMV_OPTIONS,
    documented: ofFunmv,
    cases: { ...FUNCTIONS, method: { on: [{}, { f: 'invphi1' }] } },
    A: definite,
    run: (A, { f = 'invsqrt', ...o }, v) => phikit.funmv(A, v, f, o),
  },
  quadraticForm: {
    schema: ONE_TIME,
    documented: ofForms,
    cases: COMMON,
    A: definite,
    run: (A, o, v) => phikit.quadraticForm(A, v, v, 'log', o),
  },
  trace: { ...traces, run: (A, o) => phikit.trace(A, 'sqrt', o) },
  logdet: { ...traces, run: (A, o) => phikit.logdet(A, o) },
  recoverSource: { ...inverse, run: (A, o, v) => phikit.recoverSource(A, v, w, o) },
  solveNonlocal: { ...inverse, run: (A, o, v) => phikit.solveNonlocal(A, v, o) },
  solve: {
    schema: SOLVE_OPTIONS,
    documented: namesUnder('solvers', 'option'),
    cases: SOLVING,
    A: uneven,
    run: (A, o, v) => phikit.solve(A, v, o),
  },
  eigs: {
    schema: EIGS_OPTIONS,
    documented: namesUnder('eigenvalues', 'option'),
    cases: EIGENVALUES,
    A: outlying,
    base: { k: 1 },
    run: (A, o) => phikit.eigs(A, o),
  },
  regularize: {
    schema: REGULARIZE_OPTIONS,
    documented: namesUnder('inverse-problems', 'option'),
    cases: REGULARIZING,
    A: definite,
    base: { noise: 0.01 },
    run: (A, o, v) => phikit.regularize(A, v, o),
  },
  integrate: {
    ...integrating,
    schema: INTEGRATE_OPTIONS,
    documented: ofIntegrate,
    run: (A, o, y0) => phikit.integrate(asProblem(A, y0), o),
  },
  createStepper: {
    ...integrating,
    schema: STEPPER_OPTIONS,
    documented: but(ofIntegrate, namesAfter('integrators', 'takes the same options, but for')),
    run: stepByHand,
  },
  prepare: {
    schema: PREPARE_OPTIONS,
    documented: ['layout'],
    cases: { layout: { on: [{}, { A: irregular }] } },
    A: decay,
    run: (A, o) =>
      sourceOf(phikit.prepare(A, o)).use(
        () => {},
        ({ workPerRow, lag }) => ({ workPerRow, lag }),
      ),
  },
};

/** Other calls use the methods of these, and need only show that each parameter gets there. */
const LENDERS = { expmv: EXPMV_OPTIONS.method, funmv: FUNMV_OPTIONS.method, integrate: INTEGRATE_OPTIONS.method };

/** Each option and each parameter of a method, with its case, and `put`, which makes options of a value for it. */
function entriesOf(callName, { schema, cases, unsuitable = [] }) {
  return Object.entries(schema).flatMap(([option, reader]) => {
    const put = (value) => (value === undefined ? {} : { [option]: value });
    if (!reader.methods) return [{ path: option, choices: reader.choices, found: cases[option], put }];
    const [own, base] = option === 'engine' ? [ENGINE, ON_ENGINE] : [cases, {}];
    const isBorrowed = Object.entries(LENDERS).some(([lender, lent]) => lent === reader && lender !== callName);
    const choose = (name, more = {}) => put({ name, ...own.required?.[name], ...more });
    const parameters = Object.entries(reader.methods).flatMap(([method, readers]) =>
      Object.entries(readers).map(([name, { choices }]) => ({
        path: `${option} ${method}.${name}`,
        choices,
        found: unsuitable.includes(method)
          ? { effect: (run) => expectError(() => run(choose(method)), 'UNSUITABLE_METHOD') }
          : (own[`${method}.${name}`] ?? own[`.${name}`]),
        put: (value) => choose(method, value === undefined ? {} : { [name]: value }),
      })),
    );
    // One method is bound to be what 'auto' takes, so the first stands in for the default.
    const [first, ...choices] = but(Object.keys(reader.methods), ['auto', ...unsuitable]);
    const whole = { path: option, choices, found: own.method ?? {}, put: (name = first) => choose(name) };
    // `createStepper` is the driver of `integrate` itself, so its parameters are left to the thorough run.
    const isBrief = callName === 'createStepper' && !process.env.PHIKIT_THOROUGH;
    return [whole, ...(isBrief ? [] : parameters)].map((entry) => ({ ...entry, base, isBorrowed }));
  });
}

/** The bits of a result and its counts of work, without the words that only repeat what was asked for. */
function outcomeOf(work) {
  try {
    const { method: _, reason: __, ...rest } = work();
    return JSON.stringify(rest);
  } catch (error) {
    if (error instanceof phikit.PhikitError) return error.code;
    throw error;
  }
}

const isResult = (outcome) => outcome.startsWith('{');

function expectHeeded(run, { base, choices = [], found, put, isBorrowed }) {
  const { value, usual = 'auto', aliases = {}, on = [{}] } = found;
  const outcomeOn = (setup, given?) => outcomeOf(() => run({ ...base, ...setup, ...put(given) }));
  const values = value === undefined ? choices : [...choices, value];
  if (found.stops) {
    expect([isResult(outcomeOn(on[0])), outcomeOn(on[0], value)]).toEqual([true, found.stops]);
  } else if (isBorrowed) {
    const matters = (setup) => {
      const plain = outcomeOn(setup);
      const differs = (outcome) => isResult(outcome) && outcome !== plain;
      return but(values, [usual]).some((given) => differs(outcomeOn(setup, given)));
    };
    expect(on.some(matters), 'some value changes the outcome').toBe(true);
  } else {
    expect(values).not.toEqual([]);
    const seen = new Map();
    for (const given of [undefined, ...values]) {
      const outcomes = on.map((setup) => outcomeOn(setup, given));
      const twins = [...seen.keys()].filter((other) => `${seen.get(other)}` === `${outcomes}`);
      const expected = given === usual ? ['the default'] : given in aliases ? [aliases[given]] : [];
      expect.soft(outcomes.some(isResult), `${given} gives a result, and not ${outcomes[0].slice(0, 20)}`).toBe(true);
      expect.soft(twins, `what ${given} is the same as`).toEqual(expected);
      if (twins.length === 0) seen.set(given ?? 'the default', outcomes);
    }
  }
}

describe.each(Object.entries(CALLS))('%s', (name, call) => {
  const run = (options) => {
    const { A = call.A, v: start = v, ...rest } = { ...call.base, ...options };
    return call.run(A, rest, start);
  };

  test('has the options that the manual names', () => {
    expect(Object.keys(call.schema).sort()).toEqual([...call.documented].sort());
  });

  test.each(entriesOf(name, call).map((entry) => [entry.path, entry]))('heeds %s', (_, entry) => {
    expect(entry.found, 'its case in this file').toBeDefined();
    if (entry.found.effect) entry.found.effect(run);
    else expectHeeded(run, entry);
  });
});

/** The names in a schema, its choices, and the same for each of its methods. */
const wordsOf = (schema) =>
  Object.entries(schema).flatMap(([key, { choices = [], methods = {} }]) => [
    key,
    ...choices.filter((choice) => typeof choice === 'string'),
    ...Object.entries(key === 'engine' ? {} : methods).flatMap(([method, readers]) => [method, ...wordsOf(readers)]),
  ]);

test.each([
  ['expmv', ['methods', 'library'], 'parameter'],
  ['funmv', ['functions', 'library'], 'parameters'],
  ['solve', ['solvers'], 'parameters'],
  ['eigs', ['eigenvalues'], 'parameters'],
  ['regularize', ['inverse-problems'], 'parameters'],
  ['integrate', ['integrators', 'rational-integrators'], 'name (parameters)'],
])(
  'the manual names every method, parameter and choice of %s, and lists no other parameter',
  (name, pages, heading) => {
    const words = wordsOf(CALLS[name].schema);
    const code = pages.flatMap((page) => manual(page).match(/```[\s\S]*?```|`[^`]*`/g));
    expect(but(words, code.join(' ').split(/[^\w-]+/)).join()).toBe('');
    expect(but(namesUnder(pages[0], heading), words).join()).toBe('');
  },
);
