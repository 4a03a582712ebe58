import { InputError } from '../../core/errors.js';
import { checkChoice, checkInteger, checkOptionNames, describe } from '../../core/options.js';
import { isList } from '../../core/read.js';
import type { ArrayOver, Field } from '../../core/values.js';
import type { Interval } from '../../linalg/operators/spectrum.js';
import type { Ordering } from '../../solvers/direct/symbolic.js';
import type { IterativeMethod } from '../../solvers/iterative/iterate.js';
import { type RelaxationRule, RULES } from '../../solvers/iterative/relaxation.js';
import { readMethodChoice } from '../common/method-choice.js';
import { type ActionOptions, readOptions, type Settings } from '../exp/options.js';

const CONTROLS = ['error', 'residual'] as const;
const PRECONDITIONERS = ['auto', 'none', 'jacobi', 'ilu'] as const;
const ORDERINGS = ['auto', 'minimum-degree', 'dissection', 'natural'] as const;

export type PreconditionerName = (typeof PRECONDITIONERS)[number];
export type SolverName = 'direct' | IterativeMethod;

/** A solver with its parameters. */
export type SolverChoice =
  | { readonly name: 'auto' | 'cg' | 'minres' | 'orthores' | 'rutishauser' }
  | { readonly name: 'direct'; readonly ordering?: Ordering | 'auto' | undefined }
  | {
      readonly name: 'gmres' | 'fom';
      /** The most basis vectors. The default is 40. */
      readonly restart?: number | undefined;
    }
  | {
      readonly name: 'richardson' | 'chebyshev';
      /** Holds the eigenvalues of the preconditioned A, and not 0. By default the bounds of A serve. */
      readonly interval?: Interval | undefined;
    };

/** The options of `solve`. */
export interface SolveOptions<F extends Field = Field>
  extends Pick<ActionOptions, 'rtol' | 'atol' | 'maxProducts' | 'timeLimit' | 'onProgress'> {
  /** The default is 'auto'. */
  readonly method?: SolverChoice['name'] | SolverChoice | undefined;
  /** With 'residual' the tolerance is ‖b − Ay‖₂ ≤ atol + rtol·‖b‖₂, whatever the error. The default is 'error'. */
  readonly control?: (typeof CONTROLS)[number] | undefined;
  /** A name, or a function that writes into z the solution of Az = r, or something near it. */
  readonly preconditioner?: PreconditionerName | ((r: ArrayOver<F>, z: ArrayOver<F>) => void) | undefined;
  /** For an inexact operator: the rule by which its products grow coarser. */
  readonly relaxation?: RelaxationRule | 'auto' | undefined;
}

/** Checked options. */
export interface SolveSettings extends Omit<Settings, 'method'> {
  readonly method: SolverChoice;
  readonly control: (typeof CONTROLS)[number];
  readonly preconditioner: PreconditionerName | ((r: unknown, z: unknown) => unknown);
  readonly relaxation: RelaxationRule | 'auto';
}

const SHARED = ['rtol', 'atol', 'maxProducts', 'timeLimit', 'onProgress'];

const CHECKS: Record<string, (value: unknown, name: string) => unknown> = {
  ordering: (value, name) => checkChoice(value, ORDERINGS, name),
  restart: (value, name) => checkInteger(value, name, 1),
  interval: readInterval,
};

const PARAMETERS: Record<SolverChoice['name'], string[]> = {
  auto: [],
  direct: ['ordering'],
  cg: [],
  minres: [],
  gmres: ['restart'],
  fom: ['restart'],
  orthores: [],
  rutishauser: [],
  richardson: ['interval'],
  chebyshev: ['interval'],
};

export function readSolveOptions(options: SolveOptions<never>): SolveSettings {
  checkOptionNames(options, [...SHARED, 'method', 'control', 'preconditioner', 'relaxation'], 'solve');
  const { method = 'auto', control = 'error', preconditioner = 'auto', relaxation = 'auto', ...shared } = options;
  const settings: SolveSettings = {
    ...readOptions(shared, 'solve'),
    method: readSolver(method),
    control: checkChoice(control, CONTROLS, 'control'),
    preconditioner:
      typeof preconditioner === 'function'
        ? (preconditioner as SolveSettings['preconditioner'])
        : checkChoice(preconditioner, PRECONDITIONERS, 'preconditioner, unless it is a function,'),
    relaxation: checkChoice(relaxation, ['auto', ...RULES], 'relaxation'),
  };
  if (settings.method.name === 'direct' && preconditioner !== 'auto' && preconditioner !== 'none') {
    throw new InputError('INVALID_OPTION', "method 'direct' takes no preconditioner; leave one of the two out");
  }
  if (relaxation === 'step-length' && settings.method.name !== 'cg') {
    throw new InputError('INVALID_OPTION', "relaxation 'step-length' needs method 'cg'");
  }
  return settings;
}

function readSolver(method: unknown): SolverChoice {
  const checks = Object.entries(PARAMETERS).map(([name, keys]) => [
    name,
    Object.fromEntries(keys.map((key) => [key, CHECKS[key]])),
  ]);
  return readMethodChoice(method, Object.fromEntries(checks)) as SolverChoice;
}

function readInterval(value: unknown, name: string): Interval {
  const [low, high] = isList(value) && value.length === 2 ? Array.from(value) : [];
  const areNumbers = typeof low === 'number' && typeof high === 'number';
  if (areNumbers && excludesZero([low, high])) return [low, high];
  const found = areNumbers ? `[${low}, ${high}]` : describe(value);
  throw new InputError('INVALID_OPTION', `${name} must be [low, high], finite and without 0, but is ${found}`);
}

export function excludesZero([low, high]: Interval): boolean {
  return low <= high && (low > 0 || high < 0) && Number.isFinite(high - low);
}
