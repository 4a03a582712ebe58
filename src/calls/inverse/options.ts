import { InputError } from '../../core/errors.js';
import type { Limits } from '../../core/meter.js';
import { checkChoice, checkInteger, checkNumber, checkOptionNames, describe } from '../../core/options.js';
import type { VectorLike } from '../../core/values.js';
import { SOLVER_KINDS, type SolverKind } from '../../linalg/operators/resolvents.js';
import { readMethodChoice } from '../common/method-choice.js';
import { type ActionOptions, readOptions } from '../exp/options.js';
import { FORMS, type SineForm } from './sine.js';

interface SineSettings {
  /** The pole is −gamma, in the units of ‖A‖². The default is ‖A‖²·noise/‖b‖. */
  readonly gamma?: number | undefined;
  /** 'orthogonal', the default, bears inexact solves; 'cg' saves a product with Aᴴ in each step. */
  readonly form?: SineForm | undefined;
  readonly solver?: SolverKind | undefined;
}

type Method = { readonly name: 'auto' | 'cgne' } | ({ readonly name: 'sine' } & SineSettings);

/** The options of `regularize`. */
export interface RegularizeOptions extends Pick<ActionOptions, 'maxProducts' | 'timeLimit' | 'onProgress'> {
  /** The 2-norm of the error in b: about σ√m for m entries with the standard deviation σ. */
  readonly noise: number;
  /** The iteration stops at the first ‖b − Ay‖₂ ≤ tau·noise. The default is 1.01. */
  readonly tau?: number | undefined;
  /** A prior guess at the solution. The default is 0. */
  readonly start?: VectorLike | undefined;
  /** The default is 'auto'. */
  readonly method?: Method['name'] | Method | undefined;
  /** The default is 10,000. */
  readonly maxSteps?: number | undefined;
  /** Adds `ritzValues` and `filter` to the result, for one more vector of memory a step. */
  readonly diagnostics?: boolean | undefined;
}

export interface RegularizeSettings extends Limits {
  readonly noise: number;
  readonly tau: number;
  readonly start: unknown;
  readonly method: Pick<Method, 'name'> & SineSettings;
  readonly maxSteps: number;
  readonly diagnostics: boolean;
}

const NAMES = ['noise', 'tau', 'start', 'method', 'maxSteps', 'diagnostics', 'maxProducts', 'timeLimit', 'onProgress'];

const isPositive = (x: number): boolean => x > 0 && x < Infinity;

const PARAMETERS = {
  auto: {},
  cgne: {},
  sine: {
    gamma: (value: unknown, name: string) => checkNumber(value, name, 'a positive number', isPositive),
    form: (value: unknown, name: string) => checkChoice(value, FORMS, name),
    solver: (value: unknown, name: string) => checkChoice(value, SOLVER_KINDS, name),
  },
};

export function readRegularizeOptions(options: Partial<RegularizeOptions> = {}): RegularizeSettings {
  checkOptionNames(options, NAMES, 'regularize');
  const { noise, tau = 1.01, start, method = 'auto', maxSteps = 10_000, diagnostics = false, ...shared } = options;
  if (typeof diagnostics !== 'boolean') {
    throw new InputError('INVALID_OPTION', `diagnostics must be true or false, but is ${describe(diagnostics)}`);
  }
  return {
    ...readOptions(shared, 'regularize'),
    noise: checkNumber(noise, 'noise', 'a positive number, the 2-norm of the error in b', isPositive),
    tau: checkNumber(tau, 'tau', 'a finite number, 1 or more', (x) => x >= 1 && x < Infinity),
    start,
    method: readMethodChoice(method, PARAMETERS),
    maxSteps: checkInteger(maxSteps, 'maxSteps', 1),
    diagnostics,
  };
}
