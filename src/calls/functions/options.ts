// The methods of `funmv`: their parameters, and how each is run.
import { InputError } from '../../core/errors.js';
import { checkChoice, checkInteger, checkNumber, describe } from '../../core/options.js';
import { isList, readScalar } from '../../core/read.js';
import { SOLVER_KINDS } from '../../linalg/operators/resolvents.js';
import type { Check } from '../common/method-choice.js';
import { chebyshev } from './methods/chebyshev.js';
import { multishift } from './methods/multishift.js';
import { partialFractions } from './methods/partial-fractions.js';
import { arnoldi, twoPassLanczos } from './methods/polynomial.js';
import {
  extended,
  type PoleChoice,
  type PolesChoice,
  rational,
  type SolveParameters,
  shiftInvert,
} from './methods/rational.js';
import { restarted } from './methods/restarted.js';
import type { FunctionTask } from './task.js';

interface Parameters {
  chebyshev: Record<never, never>;
  /** In two passes. */
  lanczos: Record<never, never>;
  arnoldi: { readonly maxDimension?: number };
  /** `maxDimension` is the length of a cycle, 30 by default. */
  restarted: { readonly maxDimension?: number };
  /** Poles beyond `maxPoles` wait for another run. */
  multishift: { readonly maxPoles?: number };
  /** For 'invphi1' alone. */
  'partial-fractions': Record<never, never>;
  'shift-invert': SolveParameters & { readonly shift?: number; readonly corrected?: boolean };
  extended: SolveParameters & { readonly pole?: PoleChoice };
  rational: SolveParameters & { readonly poles?: PolesChoice };
}

export type FunctionMethodName = keyof Parameters;
export type FunctionMethod<Name extends FunctionMethodName = FunctionMethodName> = {
  [Key in Name]: { readonly name: Key } & Parameters[Key];
}[Name];

const positive: Check = (value, name) => checkInteger(value, name, 1);
const SOLVING: Record<string, Check> = {
  solver: (value, name) => checkChoice(value, SOLVER_KINDS, name),
  maxDimension: positive,
};

export const METHODS: {
  [Name in FunctionMethodName]: {
    checks: Record<string, Check>;
    run(task: FunctionTask, parameters: Parameters[Name]): void;
  };
} = {
  chebyshev: { checks: {}, run: (task) => chebyshev(task) },
  lanczos: { checks: {}, run: twoPassLanczos },
  arnoldi: { checks: { maxDimension: positive }, run: (task, { maxDimension }) => arnoldi(task, maxDimension) },
  restarted: { checks: { maxDimension: positive }, run: (task, { maxDimension }) => restarted(task, maxDimension) },
  multishift: { checks: { maxPoles: positive }, run: (task, { maxPoles }) => multishift(task, maxPoles) },
  'partial-fractions': { checks: {}, run: partialFractions },
  'shift-invert': {
    checks: {
      ...SOLVING,
      shift: (value, name) => checkNumber(value, name, 'a finite real number', Number.isFinite),
      corrected(value, name) {
        if (typeof value !== 'boolean')
          throw new InputError('INVALID_OPTION', `${name} must be true or false, but is ${describe(value)}`);
      },
    },
    run: shiftInvert,
  },
  extended: {
    checks: {
      ...SOLVING,
      pole: (value, name) =>
        typeof value === 'string' ? checkChoice(value, ['zero', 'optimal', 'blaschke'], name) : readScalar(value, name),
    },
    run: extended,
  },
  rational: {
    checks: {
      ...SOLVING,
      poles: (value, name) =>
        isList(value) && value.length > 0
          ? Array.from(value, (pole, k) => readScalar(pole, `${name}[${k}]`))
          : checkChoice(value, ['four', 'adaptive'], name),
    },
    run: rational,
  },
};

export function runMethod<Name extends FunctionMethodName>(
  task: FunctionTask,
  method: { name: Name } & Parameters[Name],
): void {
  METHODS[method.name].run(task, method);
}
