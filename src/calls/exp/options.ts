import { InputError } from '../../core/errors.js';
import type { Limits, Progress } from '../../core/meter.js';
import { checkChoice, checkInteger, checkNumber, checkOptionNames, describe, isRecord } from '../../core/options.js';
import { isList, readScalar } from '../../core/read.js';
import type { Scalar } from '../../core/values.js';
import { ESTIMATORS, type EstimatorName } from '../../engines/krylov/estimators.js';
import { type Check, readMethodChoice } from '../common/method-choice.js';
import type { Matrix } from '../common/prepare.js';
import { type KrylovSettings, PROCESSES, RESTARTS } from './krylov/method.js';
import { RATIONAL_PARAMETERS, type RationalChoice, rationalConflict } from './rational/options.js';
import type { RichardsonSettings } from './richardson.js';
import { LEJA_STEPS, type LejaSettings } from './series/method.js';

const CONTROLS = ['bounds', 'residual'] as const;

/** A method with its parameters. */
export type MethodChoice =
  | { readonly name: 'auto' }
  | {
      readonly name: 'chebyshev';
      /** 'bounds', the default, needs a Hermitian or skew-Hermitian A. 'residual' takes any, in substeps. */
      readonly control?: (typeof CONTROLS)[number];
    }
  | ({ readonly name: 'leja' } & LejaSettings)
  | { readonly name: 'dense' }
  | RationalChoice
  | ({ readonly name: 'richardson' } & RichardsonSettings)
  | ({ readonly name: 'krylov' } & KrylovSettings);

/** A method that can run. */
export type MethodName = Exclude<MethodChoice['name'], 'auto'>;

/** The options of `expmv` and `phimv`. */
export interface ActionOptions {
  /** Any real or complex time. The default is 1. */
  readonly t?: Scalar | undefined;
  /** Several times, in any order, in place of `t`. They make `y` a list. */
  readonly times?: ArrayLike<Scalar> | undefined;
  /** The result meets ‖y − exact‖₂ ≤ atol + rtol·‖exact‖₂, or carries a warning. The default is 1e-10. */
  readonly rtol?: number | undefined;
  /** The default is 0. */
  readonly atol?: number | undefined;
  /** The default is 'auto'. */
  readonly method?: MethodChoice['name'] | MethodChoice | undefined;
  /** The M of M u′ = Au + …. It must not be singular. M⁻¹A is never formed. */
  readonly mass?: Matrix | undefined;
  /**
   * For `expmv`: A is the generator of a Markov chain, with columns that sum to 0, and v a distribution. Both are
   * checked, and `y` is then a distribution too: no entry is negative, and they sum to 1.
   */
  readonly markov?: boolean | undefined;
  /** The most products with A, and solves, for each vector. The default is a million. */
  readonly maxProducts?: number | undefined;
  /** A budget in seconds. */
  readonly timeLimit?: number | undefined;
  /** Called about once for each percent, at least ten times a second while products run, and at the end. */
  readonly onProgress?: ((progress: Progress) => void) | undefined;
}

/** Checked options. */
export interface Settings extends Limits {
  readonly times: readonly Scalar[];
  readonly isList: boolean;
  /** Whether a time was given as { re, im }, which makes the result complex whatever its value. */
  readonly hasComplexTime: boolean;
  readonly rtol: number;
  readonly atol: number;
  readonly method: MethodChoice;
  readonly markov: boolean;
  readonly mass: Matrix | undefined;
}

const NAMES = ['t', 'times', 'rtol', 'atol', 'method', 'mass', 'maxProducts', 'timeLimit', 'onProgress'];

/** The parameters of each method. */
const PARAMETERS: Record<MethodChoice['name'], Record<string, Check>> = {
  auto: {},
  chebyshev: { control: (value, name) => checkChoice(value, CONTROLS, name) },
  leja: { steps: (value, name) => checkChoice(value, LEJA_STEPS, name) },
  dense: {},
  ...RATIONAL_PARAMETERS,
  richardson: { preconditioner: (value) => value },
  krylov: {
    process: (value, name) => checkChoice(value, PROCESSES, name),
    window: (value, name) => checkInteger(value, name, 1),
    maxDimension: (value, name) => checkInteger(value, name, 1),
    restart: (value, name) => checkChoice(value, RESTARTS, name),
    estimator: (value, name) => checkChoice(value, Object.keys(ESTIMATORS) as EstimatorName[], name),
  },
};

export function readOptions(options: ActionOptions, owner: string): Settings {
  // MATLAB, Expokit and Julia take the time as an argument.
  if (typeof options === 'number' || isList(options)) {
    throw new InputError(
      'INVALID_TYPE',
      `${owner} takes an object of options last, but got ${describe(options)}; a time goes in { t }, and several in { times }`,
    );
  }
  checkOptionNames(options, owner === 'expmv' ? [...NAMES, 'markov'] : NAMES, owner);
  const {
    t,
    times,
    rtol = 1e-10,
    atol = 0,
    method = 'auto',
    maxProducts = 1e6,
    timeLimit = Infinity,
    onProgress,
    markov = false,
  } = options;
  if (typeof markov !== 'boolean') {
    throw new InputError('INVALID_OPTION', `markov must be true or false, but is ${describe(markov)}`);
  }
  if (markov && options.mass !== undefined)
    throw new InputError('INVALID_OPTION', 'a Markov chain has no mass; give markov or mass');
  if (t !== undefined && times !== undefined) throw new InputError('INVALID_OPTION', 'give t or times, not both');
  if (times !== undefined && !isList(times)) {
    throw new InputError('INVALID_TYPE', `times must be an array, but is ${describe(times)}; one time goes in t`);
  }
  if (isList(t)) throw new InputError('INVALID_TYPE', `t must be one time, but is ${describe(t)}; several go in times`);
  const given = times === undefined ? [t === undefined ? 1 : t] : Array.from(times);
  checkNumber(rtol, 'rtol', 'a number from 0 up to, but not including, 1', (x) => x >= 0 && x < 1);
  checkNumber(atol, 'atol', 'a finite number, 0 or more', (x) => x >= 0 && x < Infinity);
  if (rtol === 0 && atol === 0) throw new InputError('INVALID_OPTION', 'rtol and atol are both 0; make one positive');
  if (onProgress !== undefined && typeof onProgress !== 'function') {
    throw new InputError('INVALID_OPTION', `onProgress must be a function, but is ${describe(onProgress)}`);
  }
  return {
    times: given.map((time, k) => readScalar(time, times ? `times[${k}]` : 't')),
    isList: times !== undefined,
    hasComplexTime: given.some(isRecord),
    rtol,
    atol,
    method: readMethod(method),
    markov,
    mass: options.mass,
    maxProducts: maxProducts === Infinity ? maxProducts : checkInteger(maxProducts, 'maxProducts', 1),
    timeLimit: checkNumber(timeLimit, 'timeLimit', 'a number of seconds, 0 or more', (x) => x >= 0),
    onProgress,
  };
}

export function readMethod(method: unknown, option = 'method'): MethodChoice {
  const choice = readMethodChoice(method, PARAMETERS, option) as MethodChoice;
  const fault = conflictIn(choice);
  if (fault) throw new InputError('INVALID_OPTION', fault);
  return choice;
}

function conflictIn(choice: MethodChoice): string | undefined {
  if (choice.name === 'richardson' && choice.preconditioner === undefined) {
    return "method 'richardson' needs a matrix near A: pass { name: 'richardson', preconditioner }";
  }
  if (choice.name === 'shift-invert') return rationalConflict(choice);
  if (choice.name !== 'krylov') return undefined;
  const { process = 'auto', window, restart = 'time', estimator = 'auto', maxDimension } = choice;
  if (window !== undefined && process !== 'auto' && process !== 'incomplete') {
    return `method.window belongs to process 'incomplete', not to '${process}'`;
  }
  if (restart !== 'time' && estimator !== 'auto')
    return `method.estimator belongs to restart 'time', not to '${restart}'`;
  if (restart === 'time' && maxDimension === 1) return "method.maxDimension must be at least 2 with restart 'time'";
  return undefined;
}
