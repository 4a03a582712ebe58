import { InputError } from '../../core/errors.js';
import type { Limits } from '../../core/meter.js';
import { checkChoice, checkInteger, checkNumber, checkOptionNames, describe } from '../../core/options.js';
import { isList, readNumbers } from '../../core/read.js';
import type { Field, RealVector } from '../../core/values.js';
import { type ActionOptions, type MethodChoice, readMethod, readOptions } from '../exp/options.js';
import { CONTROLLERS, type ControllerName } from './control/controller.js';
import { type CheckedEvent, type EventDefinition, readEvents } from './control/events.js';
import type { Problem } from './problem/problem.js';
import { readScheme, type Scheme, type SchemeChoice } from './schemes/methods.js';

const ESTIMATES = ['auto', 'embedded', 'richardson'] as const;

export interface StepperOptions<F extends Field = 'real'> {
  /** The default depends on the form of the problem. */
  readonly method?: SchemeChoice | undefined;
  /** A step's error, divided by atol + rtol·|y| entry by entry, has a root mean square below 1. The default is 1e-6. */
  readonly rtol?: number | RealVector | undefined;
  /** The default is rtol/1000. */
  readonly atol?: number | RealVector | undefined;
  /** A fixed step, without error control. The tolerances then bound only the error of the φ-functions. */
  readonly step?: number | undefined;
  readonly firstStep?: number | undefined;
  readonly maxStep?: number | undefined;
  /** How the error of a step is estimated. 'auto' takes the embedded pair if the scheme has one. */
  readonly estimate?: (typeof ESTIMATES)[number] | undefined;
  /** 'cost' may take shorter steps than accuracy allows, if they are cheaper for the time that they cover. */
  readonly controller?: ControllerName | undefined;
  /** The method of `phimv` that evaluates the φ-functions. */
  readonly engine?: ActionOptions['method'];
  readonly events?: EventDefinition<F> | readonly EventDefinition<F>[] | undefined;
  /** The most steps, rejected ones included. The default is a million. */
  readonly maxSteps?: number | undefined;
}

export interface IntegrationProgress {
  /** The part of `tspan` that is done. */
  readonly fraction: number;
  readonly t: number;
  readonly products: number;
}

/** The options of `integrate`. */
export interface IntegrationOptions<F extends Field = 'real'> extends StepperOptions<F> {
  /** The times at which the state is kept, beside the end. By default that is the start. */
  readonly times?: RealVector | undefined;
  /** Keeps the state of every step, so that the result's `at(t)` works. */
  readonly dense?: boolean | undefined;
  /** A budget in seconds. */
  readonly timeLimit?: number | undefined;
  readonly onProgress?: ((progress: IntegrationProgress) => void) | undefined;
}

/** Checked options. Steps are lengths, without a sign. */
export interface IntegrationSettings extends Pick<Limits, 'timeLimit'> {
  readonly scheme: Scheme;
  readonly rtol: Float64Array;
  readonly atol: Float64Array;
  readonly step: number | undefined;
  readonly firstStep: number | undefined;
  readonly maxStep: number;
  readonly estimate: (typeof ESTIMATES)[number];
  readonly controller: ControllerName;
  readonly engine: MethodChoice;
  readonly events: readonly CheckedEvent[];
  readonly maxSteps: number;
  /** In the direction of the integration. */
  readonly times: readonly number[];
  readonly dense: boolean;
  readonly onProgress: IntegrationOptions['onProgress'];
}

const ADAPTIVE_NAMES = ['firstStep', 'maxStep', 'estimate', 'controller'] as const;
export const STEPPER_NAMES = ['method', 'rtol', 'atol', 'step', 'engine', 'events', 'maxSteps', ...ADAPTIVE_NAMES];
export const INTEGRATE_NAMES = [...STEPPER_NAMES, 'times', 'dense', 'timeLimit', 'onProgress'];
/** With a fixed step, the φ-functions should not add to the error of the scheme. */
const RTOL = { adaptive: 1e-6, fixed: 1e-12 };

export function readSettings(
  given: unknown,
  problem: Problem,
  names: readonly string[],
  owner: string,
): IntegrationSettings {
  checkOptionNames(given, names, owner);
  const options = given as IntegrationOptions;
  const { step, firstStep, maxStep = Infinity, estimate = 'auto', controller = 'traditional', dense = false } = options;
  const idle = step !== undefined && ADAPTIVE_NAMES.find((name) => options[name] !== undefined);
  if (idle) throw new InputError('INVALID_OPTION', `${idle} is for adaptive steps, but step fixes them; leave one out`);
  if (typeof dense !== 'boolean')
    throw new InputError('INVALID_OPTION', `dense must be true or false, but is ${describe(dense)}`);
  const length = (value: number | undefined, name: string): number | undefined =>
    value === undefined ? value : checkNumber(value, name, 'a positive number, also for backward time', (x) => x > 0);
  const rtol = readTolerance(
    options.rtol ?? (step === undefined ? RTOL.adaptive : RTOL.fixed),
    'rtol',
    problem.size,
    1,
  );
  const atol =
    options.atol === undefined
      ? rtol.map((entry) => entry / 1000)
      : readTolerance(options.atol, 'atol', problem.size, Infinity);
  if (rtol.some((entry, i) => entry === 0 && atol[i] === 0))
    throw new InputError('INVALID_OPTION', 'rtol and atol are both 0; make one positive');
  const { timeLimit } = readOptions(
    { timeLimit: options.timeLimit, onProgress: options.onProgress as ActionOptions['onProgress'] },
    owner,
  );
  const engine = readMethod(options.engine ?? 'auto', 'engine');
  const isRestarted = engine.name === 'krylov' && (engine.restart ?? 'richardson') === 'richardson';
  const canProject = problem.sources.length === 0 || engine.name === 'auto' || isRestarted;
  const scheme = readScheme(options.method ?? 'auto', problem, rtol, canProject);
  // The two solutions of this pair differ only through the Jacobian, so their distance is 0 if that is.
  const hasBlindPair = scheme.name === 'epirk5p1';
  return {
    scheme,
    rtol,
    atol,
    step: length(step, 'step'),
    firstStep: length(firstStep, 'firstStep'),
    maxStep: length(maxStep, 'maxStep') as number,
    estimate: estimate === 'auto' && hasBlindPair ? 'richardson' : checkChoice(estimate, ESTIMATES, 'estimate'),
    controller: checkChoice(controller, Object.keys(CONTROLLERS) as ControllerName[], 'controller'),
    engine,
    events: readEvents(options.events),
    maxSteps: checkInteger(options.maxSteps ?? 1e6, 'maxSteps', 1),
    times: readTimes(options.times ?? [problem.start], problem),
    dense,
    timeLimit,
    onProgress: options.onProgress,
  };
}

function readTolerance(value: unknown, name: string, size: number, limit: number): Float64Array {
  const entries = isList(value) ? Array.from(readNumbers(value, name)) : [value];
  const expected = limit === 1 ? 'a number from 0 up to, but not including, 1' : 'a finite number, 0 or more';
  for (const entry of entries) checkNumber(entry, name, expected, (x) => x >= 0 && x < limit);
  if (!isList(value)) return new Float64Array(size).fill(value as number);
  if (value.length === size) return Float64Array.from(entries as number[]);
  throw new InputError('SHAPE_MISMATCH', `${name} has ${value.length} entries but y0 has ${size}`);
}

function readTimes(value: unknown, { start, end }: Problem): number[] {
  // A grid made by multiplying or adding steps may pass an end by rounding.
  const slack = 1e-12 * Math.max(Math.abs(start), Math.abs(end));
  const [low, high] = [Math.min(start, end), Math.max(start, end)];
  const times = Array.from(readNumbers(value, 'times'), (time, k) => {
    checkNumber(time, `times[${k}]`, `within tspan, [${start}, ${end}]`, (x) => x >= low - slack && x <= high + slack);
    return Math.abs(time - end) <= slack / 1000 ? end : Math.min(Math.max(time, low), high);
  });
  return times.sort((a, b) => (end < start ? b - a : a - b));
}
