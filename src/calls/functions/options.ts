// The options of `funmv`: its methods, their parameters, and how each is run.
import { readScalar } from '../../core/read.js';
import {
  aBoolean,
  aMethod,
  aNumber,
  anInteger,
  listOf,
  nullable,
  oneOf,
  oneOfOr,
  type SchemaFor,
} from '../../core/schema.js';
import { aSolver, MANY_TIMES, type ManyTimesOptions } from '../common/options.js';
import { chebyshev } from './methods/chebyshev.js';
import { multishift } from './methods/multishift.js';
import { partialFractions } from './methods/partial-fractions.js';
import { arnoldi, twoPassLanczos } from './methods/polynomial.js';
import {
  extended,
  type GalerkinParameters,
  type PoleChoice,
  type PolesChoice,
  rational,
  type SolveParameters,
  shiftInvert,
} from './methods/rational.js';
import { restarted } from './methods/restarted.js';
import type { FunctionTask } from './task.js';

export interface FunctionParameters {
  chebyshev: Record<never, never>;
  /** In two passes. */
  lanczos: Record<never, never>;
  arnoldi: { readonly maxDimension?: number };
  /** `maxDimension` is the length of a cycle, 30 by default. */
  restarted: { readonly maxDimension?: number };
  /** Poles beyond `maxPoles` wait for another run. */
  multishift: { readonly maxPoles?: number };
  /** For 'invphi1' and the smoothing operators. */
  'partial-fractions': Record<never, never>;
  'shift-invert': SolveParameters & { readonly shift?: number; readonly corrected?: boolean };
  extended: GalerkinParameters & { readonly pole?: PoleChoice };
  rational: GalerkinParameters & { readonly poles?: PolesChoice };
}

export type FunctionMethodName = keyof FunctionParameters;
export type FunctionMethod<Name extends FunctionMethodName = FunctionMethodName> = {
  [Key in Name]: { readonly name: Key } & FunctionParameters[Key];
}[Name];

/** The options of `funmv`. */
export interface FunctionOptions extends ManyTimesOptions {
  /** The default is 'auto'. */
  readonly method?: 'auto' | FunctionMethodName | { readonly name: 'auto' } | FunctionMethod | undefined;
}

const SOLVING = { solver: aSolver, maxDimension: anInteger(1) };
const GALERKIN = { ...SOLVING, estimator: oneOf(['auto', 'angle']) };

const aFunctionMethod = aMethod<{ readonly name: 'auto' } | FunctionMethod>({
  auto: {},
  chebyshev: {},
  lanczos: {},
  arnoldi: { maxDimension: anInteger(1) },
  restarted: { maxDimension: anInteger(1) },
  multishift: { maxPoles: anInteger(1) },
  'partial-fractions': {},
  'shift-invert': { ...SOLVING, shift: aNumber('a finite real number', Number.isFinite), corrected: aBoolean },
  extended: { ...GALERKIN, pole: oneOfOr(['zero', 'optimal', 'blaschke'], readScalar) },
  rational: { ...GALERKIN, poles: oneOfOr(['four', 'adaptive'], listOf(readScalar)) },
});

export const FUNMV_OPTIONS = { ...MANY_TIMES, method: nullable(aFunctionMethod) } satisfies SchemaFor<FunctionOptions>;

const METHODS: { [Name in FunctionMethodName]: (task: FunctionTask, parameters: FunctionParameters[Name]) => void } = {
  chebyshev: (task) => chebyshev(task),
  lanczos: twoPassLanczos,
  arnoldi: (task, { maxDimension }) => arnoldi(task, maxDimension),
  restarted: (task, { maxDimension }) => restarted(task, maxDimension),
  multishift: (task, { maxPoles }) => multishift(task, maxPoles),
  'partial-fractions': partialFractions,
  'shift-invert': shiftInvert,
  extended,
  rational,
};

export function runMethod<Name extends FunctionMethodName>(
  task: FunctionTask,
  method: { name: Name } & FunctionParameters[Name],
): void {
  METHODS[method.name](task, method);
}
