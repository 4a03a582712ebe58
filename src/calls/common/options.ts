// The options that several calls share: their public types, their schemas, and what reading them gives.

import type { Scalar } from '../../core/complex.js';
import { InputError } from '../../core/errors.js';
import type { Limits, Progress } from '../../core/meter.js';
import { checkInteger, describe, isRecord } from '../../core/options.js';
import { isList, readScalar } from '../../core/read.js';
import {
  aFunction,
  aNumber,
  checkedLater,
  oneOf,
  type Read,
  readOptions,
  refuse,
  type Schema,
  withDefault,
} from '../../core/schema.js';
import { SOLVER_KINDS } from '../../linalg/operators/resolvents.js';
import type { Matrix } from './prepare.js';

export interface LimitOptions {
  /** The most products with A, and solves, for each vector. The default is a million. */
  readonly maxProducts?: number | undefined;
  /** A budget in seconds. */
  readonly timeLimit?: number | undefined;
  /** Called about once for each percent, at least ten times a second while products run, and at the end. */
  readonly onProgress?: ((progress: Progress) => void) | undefined;
}

export interface ToleranceOptions {
  /** The result meets ‖y − exact‖₂ ≤ atol + rtol·‖exact‖₂, or carries a warning. The default is 1e-10. */
  readonly rtol?: number | undefined;
  /** The default is 0. */
  readonly atol?: number | undefined;
}

/** For a function of tA at one time. */
export interface OneTimeOptions extends ToleranceOptions, LimitOptions {
  /** Any real or complex time. The default is 1. */
  readonly t?: Scalar | undefined;
}

/** For a function of tM⁻¹A at any number of times. */
export interface ManyTimesOptions extends OneTimeOptions {
  /** Several times, in any order, in place of `t`. They make `y` a list. */
  readonly times?: ArrayLike<Scalar> | undefined;
  /** The M of M u′ = Au + …. M⁻¹A is never formed. For `expmv` and `phimv` it may be singular, if the index is 1. */
  readonly mass?: Matrix | undefined;
}

/** The option `t` or `times`, checked. */
export interface Timing {
  readonly times: readonly Scalar[];
  readonly isList: boolean;
  /** Whether a time was given as { re, im }, which makes the result complex whatever its value. */
  readonly hasComplexTime: boolean;
}

/** `ManyTimesOptions`, checked. */
export interface CommonSettings extends Timing, Limits {
  readonly rtol: number;
  readonly atol: number;
  readonly mass?: Matrix | undefined;
  /** Whether the call can work on the reduced system of a singular mass. */
  readonly takesSingularMass?: boolean;
}

export const aRelativeTolerance = aNumber('a number from 0 up to, but not including, 1', (x) => x >= 0 && x < 1);
export const anAbsoluteTolerance = aNumber('a finite number, 0 or more', (x) => x >= 0 && x < Infinity);
const aDuration = aNumber('a number of seconds, 0 or more', (x) => x >= 0);
export const aSolver = oneOf(SOLVER_KINDS);
export const aMatrix = checkedLater<Matrix>();

export const LIMITS = {
  maxProducts: withDefault((value, name) => (value === Infinity ? value : checkInteger(value, name, 1)), 1e6),
  timeLimit: withDefault(aDuration, Infinity),
  onProgress: aFunction<(progress: Progress) => void>(),
};
export const TOLERANCES = { rtol: withDefault(aRelativeTolerance, 1e-10), atol: withDefault(anAbsoluteTolerance, 0) };
export const ONE_TIME = { t: readTime, ...TOLERANCES, ...LIMITS };
export const MANY_TIMES = { ...ONE_TIME, times: readTimes, mass: aMatrix };

function readTime(t: unknown, name: string): Timing {
  if (isList(t)) throw new InputError('INVALID_TYPE', `t must be one time, but is ${describe(t)}; several go in times`);
  return { times: [readScalar(t, name)], isList: false, hasComplexTime: isRecord(t) };
}

export function readTimes(times: unknown, name: string): Timing {
  if (!isList(times)) {
    throw new InputError('INVALID_TYPE', `times must be an array, but is ${describe(times)}; one time goes in t`);
  }
  const given = Array.from(times);
  const read = given.map((t, k) => readScalar(t, `${name}[${k}]`));
  return { times: read, isList: true, hasComplexTime: given.some(isRecord) };
}

export const BOTH_ZERO = 'rtol and atol are both 0; make one positive';

/** The last argument of the call `owner`. */
export function readCallOptions<S extends Schema>(options: unknown, schema: S, owner: string): Read<S> {
  // MATLAB, Expokit and Julia take the time as an argument.
  if ('t' in schema && (typeof options === 'number' || isList(options))) {
    const found = `${owner} takes an object of options last, but got ${describe(options)}`;
    throw new InputError('INVALID_TYPE', `${found}; a time goes in { t }, and several in { times }`);
  }
  const read = readOptions(options ?? {}, schema, owner);
  const { rtol, atol } = read as ToleranceOptions;
  refuse(rtol === 0 && atol === 0 && BOTH_ZERO);
  return read;
}

/** Makes one list of times of the options `t` and `times`. */
export function withTiming<O extends { t?: Timing; times?: Timing }>(options: O): Omit<O, 't' | 'times'> & Timing {
  const { t, times, ...rest } = options;
  refuse(t && times && 'give t or times, not both');
  return { ...rest, ...(times ?? t ?? readTime(1, 't')) };
}
