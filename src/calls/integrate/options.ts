import { InputError } from '../../core/errors.js';
import { checkNumber } from '../../core/options.js';
import { isList, readNumbers } from '../../core/read.js';
import {
  aBoolean,
  aFunction,
  aNumber,
  anInteger,
  nullable,
  oneOf,
  type Read,
  type Reader,
  readOptions,
  refuse,
  type SchemaFor,
  withDefault,
} from '../../core/schema.js';
import type { Field, RealVector } from '../../core/values.js';
import { anAbsoluteTolerance, aRelativeTolerance, BOTH_ZERO, LIMITS } from '../common/options.js';
import { type ActionOptions, anExponentialMethod } from '../exp/options.js';
import { CONTROLLERS, type ControllerName } from './control/controller.js';
import { type EventDefinition, readEvents } from './control/events.js';
import type { Problem } from './problem/problem.js';
import { aScheme, type Scheme, type SchemeChoice, schemeFor } from './schemes/methods.js';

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

const aLength = aNumber('a positive number, also for backward time', (x) => x > 0);
const ADAPTIVE = {
  firstStep: aLength,
  maxStep: withDefault(aLength, Infinity),
  estimate: withDefault(oneOf(ESTIMATES), 'auto'),
  controller: withDefault(oneOf(Object.keys(CONTROLLERS) as ControllerName[]), 'traditional'),
};

export const STEPPER_OPTIONS = {
  method: nullable(aScheme),
  rtol: nullable(oneOrEach(aRelativeTolerance)),
  atol: oneOrEach(anAbsoluteTolerance),
  step: aLength,
  engine: nullable(anExponentialMethod),
  events: withDefault(readEvents, []),
  maxSteps: nullable(withDefault(anInteger(1), 1e6)),
  ...ADAPTIVE,
} satisfies SchemaFor<StepperOptions>;

export const INTEGRATE_OPTIONS = {
  ...STEPPER_OPTIONS,
  times: nullable(readNumbers),
  dense: withDefault(aBoolean, false),
  timeLimit: LIMITS.timeLimit,
  onProgress: aFunction<(progress: IntegrationProgress) => void>(),
} satisfies SchemaFor<IntegrationOptions>;

/** Checked options. Steps are lengths, without a sign. */
export interface IntegrationSettings
  extends Omit<Read<typeof INTEGRATE_OPTIONS>, 'method' | 'rtol' | 'atol' | 'times'> {
  readonly scheme: Scheme;
  readonly rtol: Float64Array;
  readonly atol: Float64Array;
  /** In the direction of the integration. */
  readonly times: readonly number[];
}

/** With a fixed step, the φ-functions should not add to the error of the scheme. */
const RTOL = { adaptive: 1e-6, fixed: 1e-12 };
/** The default atol is rtol over this, as in SciPy's `solve_ivp` (1e-3 and 1e-6). */
const RTOL_PER_ATOL = 1000;
/** A grid made by adding steps may pass an end by rounding, by up to `outside` of it. A time within `same` of the end is the end. */
const GRID_ROUNDING = { outside: 1e-12, same: 1e-15 };

export function readSettings(
  given: unknown,
  problem: Problem,
  schema: typeof STEPPER_OPTIONS,
  owner: string,
): IntegrationSettings {
  const options = { dense: false, timeLimit: Infinity, times: [problem.start], ...readOptions(given, schema, owner) };
  const { step, engine, estimate } = options;
  const idle = Object.keys(ADAPTIVE).find((name) => (given as Record<string, unknown>)[name] !== undefined);
  refuse(step !== undefined && idle && `${idle} is for adaptive steps, but step fixes them; leave one out`);
  const rtol = forEachEntry(options.rtol ?? (step === undefined ? RTOL.adaptive : RTOL.fixed), 'rtol', problem);
  const atol = forEachEntry(options.atol ?? rtol.map((entry) => entry / RTOL_PER_ATOL), 'atol', problem);
  refuse(rtol.some((entry, i) => entry === 0 && atol[i] === 0) && BOTH_ZERO);
  const isRestarted = engine.name === 'krylov' && (engine.restart ?? 'richardson') === 'richardson';
  const canProject = problem.sources.length === 0 || engine.name === 'auto' || isRestarted;
  const scheme = schemeFor(options.method, problem, rtol, canProject);
  // The two solutions of this pair differ only through the Jacobian, so their distance is 0 if that is.
  const hasBlindPair = scheme.name === 'epirk5p1';
  return {
    ...options,
    scheme,
    rtol,
    atol,
    estimate: estimate === 'auto' && hasBlindPair ? 'richardson' : estimate,
    times: sortedTimes(options.times, problem),
  };
}

function oneOrEach(reader: Reader<number>): Reader<number | Float64Array> {
  return (value, name) =>
    isList(value) ? Float64Array.from(readNumbers(value, name), (entry) => reader(entry, name)) : reader(value, name);
}

function forEachEntry(value: number | Float64Array, name: string, { size }: Problem): Float64Array {
  if (typeof value === 'number') return new Float64Array(size).fill(value);
  if (value.length === size) return value;
  throw new InputError('SHAPE_MISMATCH', `${name} has ${value.length} entries but y0 has ${size}`);
}

function sortedTimes(given: RealVector, { start, end }: Problem): number[] {
  const reach = Math.max(Math.abs(start), Math.abs(end));
  const slack = GRID_ROUNDING.outside * reach;
  const [low, high] = [Math.min(start, end), Math.max(start, end)];
  const times = Array.from(given, (time, k) => {
    checkNumber(time, `times[${k}]`, `within tspan, [${start}, ${end}]`, (x) => x >= low - slack && x <= high + slack);
    return Math.abs(time - end) <= GRID_ROUNDING.same * reach ? end : Math.min(Math.max(time, low), high);
  });
  return times.sort((a, b) => (end < start ? b - a : a - b));
}
