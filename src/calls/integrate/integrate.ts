// The front doors: a whole integration, and stepping by hand.
import { copyValues, exactAnswer, partsOf, type Values } from '../../control/accuracy/answer.js';
import type { Warning } from '../../control/accuracy/warnings.js';
import { ConvergenceError, InputError, LimitError } from '../../core/errors.js';
import { Interruption, REPORT_FRACTION, REPORT_INTERVAL } from '../../core/meter.js';
import { formatBytes } from '../../core/numbers.js';
import { checkNumber } from '../../core/options.js';
import { type ArrayOver, type ComplexArray, type Field, MEMORY_LIMIT } from '../../core/values.js';
import { Driver, type IntegrationEvent, type IntegrationStats } from './control/driver.js';
import {
  INTEGRATE_OPTIONS,
  type IntegrationOptions,
  type IntegrationSettings,
  readSettings,
  STEPPER_OPTIONS,
  type StepperOptions,
} from './options.js';
import { StepFailure } from './phi/engine.js';
import { CallbackFailure } from './problem/callbacks.js';
import { type ComplexProblem, type InitialValueProblem, type Problem, readProblem } from './problem/problem.js';
import type { SchemeName } from './schemes/methods.js';

/** The result of `integrate`: `y[k]` is the state at `t[k]`. */
export interface IntegrationResult<Y> {
  /** The times that were asked for, in the order of the integration, and the end. A terminal event is the end. */
  t: number[];
  y: Y[];
  events: IntegrationEvent<Y>[];
  method: SchemeName;
  /** Why that scheme was chosen, and which methods evaluated its φ-functions. */
  reason: string;
  stats: IntegrationStats;
  warnings: Warning[];
  /** The state at any time that was reached. It needs the option `dense`, and calls the problem's functions again. */
  at(t: number): Y;
}

/** An integration under way, from `createStepper`. */
export interface IntegrationStepper<Y> {
  readonly t: number;
  /** A copy of the state at `t`. */
  readonly y: Y;
  /** Whether the end or a terminal event has been reached. */
  readonly done: boolean;
  readonly events: readonly IntegrationEvent<Y>[];
  readonly stats: IntegrationStats;
  /** Takes one step, unless it is done, and returns whether it took one. */
  step(): boolean;
  /** The state at a time within the last step. */
  at(t: number): Y;
}

/** Below this, rounding decides the error estimates. */
const LEAST_RTOL = 1e-13;

/** Solves an initial value problem. */
export function integrate(
  problem: ComplexProblem,
  options?: IntegrationOptions<'complex'>,
): IntegrationResult<ComplexArray>;
export function integrate(
  problem: InitialValueProblem<'real'>,
  options?: IntegrationOptions<'real'>,
): IntegrationResult<Float64Array>;
export function integrate<F extends Field = 'complex'>(
  problem: InitialValueProblem<F>,
  options?: IntegrationOptions<F>,
): IntegrationResult<ArrayOver<F>>;
export function integrate(given: unknown, options: unknown = {}): IntegrationResult<Values> {
  const problem = readProblem(given);
  return run(problem, readSettings(options, problem, INTEGRATE_OPTIONS, 'integrate'));
}

/** Solves an initial value problem a step at a time. Between calls it holds no WASM memory but the caches of its matrices. */
export function createStepper(
  problem: ComplexProblem,
  options?: StepperOptions<'complex'>,
): IntegrationStepper<ComplexArray>;
export function createStepper(
  problem: InitialValueProblem<'real'>,
  options?: StepperOptions<'real'>,
): IntegrationStepper<Float64Array>;
export function createStepper<F extends Field = 'complex'>(
  problem: InitialValueProblem<F>,
  options?: StepperOptions<F>,
): IntegrationStepper<ArrayOver<F>>;
export function createStepper(given: unknown, options: unknown = {}): IntegrationStepper<Values> {
  const problem = readProblem(given);
  const settings = readSettings(options, problem, STEPPER_OPTIONS, 'createStepper');
  const driver = new Driver(problem, settings);
  let state = driver.use(true, () => driver.state());
  const guarded = <Result>(work: () => Result): Result => {
    try {
      const partial = (): IntegrationResult<Values> => resultOf(driver, settings, [driver.t], [copyValues(state)]);
      return withPartial(driver, () => driver.use(true, work), partial);
    } finally {
      if (driver.isDone) driver.dispose();
    }
  };
  return {
    get t() {
      return driver.t;
    },
    get y() {
      return copyValues(state);
    },
    get done() {
      return driver.isDone;
    },
    get stats() {
      return driver.stats;
    },
    events: driver.events,
    step() {
      if (driver.isDone) return false;
      guarded(() => {
        driver.step();
        state = driver.state();
      });
      return true;
    },
    at: (t) => guarded(() => driver.statesAt([checkWithin(t, driver.before, driver.t)])[0]),
  };
}

function run(problem: Problem, settings: IntegrationSettings): IntegrationResult<Values> {
  const { start, end, size, isComplex } = problem;
  const { times, onProgress } = settings;
  const checkRoom = (count: number): void => {
    const bytes = count * size * (isComplex ? 16 : 8);
    if (bytes <= MEMORY_LIMIT) return;
    const need = `${count} states need ${formatBytes(bytes)} of memory`;
    throw new LimitError('OUT_OF_MEMORY', `${need}; ask for fewer times, without dense`);
  };
  checkRoom(times.length);
  let reported = { fraction: 0, at: performance.now() };
  const report = (): void => {
    const [fraction, at] = [driver.isDone ? 1 : (driver.t - start) / (end - start), performance.now()];
    const isEarly = fraction < Math.min(1, reported.fraction + REPORT_FRACTION) && at < reported.at + REPORT_INTERVAL;
    if (!onProgress || isEarly || reported.fraction === 1) return;
    reported = { fraction, at };
    onProgress({ fraction, t: driver.t, products: driver.stats.products });
  };
  const driver: Driver = new Driver(problem, settings, onProgress && (() => driver.isDone || report()));
  const [t, y]: [number[], Values[]] = [[], []];
  const steps: { t: number; y: Values }[] = [];
  let latest = { t: start, y: exactAnswer(problem.y0.parts, 0, isComplex).y };
  const finish = (): IntegrationResult<Values> => {
    const isListed = t.at(-1) === latest.t;
    const result = resultOf(driver, settings, isListed ? t : [...t, latest.t], isListed ? y : [...y, latest.y]);
    return settings.dense ? { ...result, at: (time) => stateAt(problem, settings, steps, time) } : result;
  };
  const keep = (): void => {
    let count = t.length;
    while (count < times.length && (times[count] - driver.t) * Math.sign(end - start) <= 0) count++;
    const due = times.slice(t.length, count);
    for (const [k, state] of driver.statesAt(due).entries()) [t[t.length], y[y.length]] = [due[k], state];
    if (settings.dense) checkRoom(steps.push({ t: driver.t, y: driver.state() }));
  };
  const march = (): void => {
    try {
      for (keep(); !driver.isDone; report()) {
        driver.step();
        keep();
      }
    } finally {
      latest = { t: driver.t, y: driver.state() };
    }
  };
  try {
    withPartial(driver, () => driver.use(false, march), finish);
    report();
    return finish();
  } finally {
    driver.dispose();
  }
}

/** Integrates anew from the step before, so that any scheme has dense output as accurate as its steps. */
function stateAt(
  problem: Problem,
  settings: IntegrationSettings,
  steps: readonly { t: number; y: Values }[],
  time: number,
): Values {
  checkWithin(time, steps[0].t, steps[steps.length - 1].t);
  const { t, y } = steps.findLast((step) => (time - step.t) * (problem.end - problem.start) >= 0) ?? steps[0];
  const y0 = { parts: partsOf(y), logNorm: 0 };
  const firstStep = settings.step === undefined ? Math.abs(time - t) : undefined;
  const plain = { events: [], times: [], dense: false, timeLimit: Infinity, onProgress: undefined };
  return run({ ...problem, y0, start: t, end: time }, { ...settings, ...plain, firstStep }).y[0];
}

function checkWithin(time: unknown, from: number, to: number): number {
  return checkNumber(time, 't', `from ${from} to ${to}`, (x) => x >= Math.min(from, to) && x <= Math.max(from, to));
}

function resultOf(driver: Driver, settings: IntegrationSettings, t: number[], y: Values[]): IntegrationResult<Values> {
  const { scheme, rtol, atol, step } = settings;
  const engines = [...driver.engine.uses].sort((a, b) => b[1] - a[1]).map(([name]) => name);
  const isTooTight =
    step === undefined && rtol.some((entry, i) => entry > 0 && entry < LEAST_RTOL && atol[i] < LEAST_RTOL);
  const doubts = [
    isTooTight && `an rtol below ${LEAST_RTOL} is at the level of rounding, and may be missed`,
    driver.inaccurateAt !== undefined &&
      `the φ-functions may have missed the tolerance in the step from t = ${driver.inaccurateAt}; take shorter steps`,
  ];
  return {
    t,
    y,
    events: [...driver.events],
    method: scheme.name,
    reason: engines.length > 0 ? `${scheme.reason} Its φ-functions came from ${engines.join(' and ')}.` : scheme.reason,
    stats: driver.stats,
    warnings: doubts.flatMap((message) => (message ? [{ code: 'TOLERANCE_NOT_MET', message }] : [])),
    at() {
      throw new InputError('INVALID_OPTION', 'at(t) needs the state of every step; integrate with dense: true');
    },
  };
}

/** Whatever ends an integration early becomes a ConvergenceError with the solution so far. */
function withPartial<Result>(driver: Driver, work: () => Result, partial: () => IntegrationResult<Values>): Result {
  try {
    return work();
  } catch (error) {
    if (!(error instanceof Interruption || error instanceof StepFailure || error instanceof CallbackFailure))
      throw error;
    const code = error instanceof CallbackFailure ? 'CALLBACK_FAILED' : error.code;
    const message = `the integration stopped at t = ${driver.t}: ${error.message}`;
    throw new ConvergenceError(code, message, partial(), { cause: error.cause });
  }
}
