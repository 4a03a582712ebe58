// What a job is, and the types of what comes back.

import type { Matrix } from '../calls/common/prepare.js';
import type { NoOptions, Output, Vectors } from '../calls/common/typing.js';
import type { ActionOptions } from '../calls/exp/options.js';
import type { ActionResult } from '../calls/exp/result.js';
import type { MatrixFunction } from '../calls/functions/function.js';
import type { FunctionResult } from '../calls/functions/funmv.js';
import type { FunctionOptions } from '../calls/functions/options.js';
import type { IntegrationResult } from '../calls/integrate/integrate.js';
import type { IntegrationOptions } from '../calls/integrate/options.js';
import type { InitialValueProblem } from '../calls/integrate/problem/problem.js';
import type { SolveOptions } from '../calls/solve/options.js';
import type { Solution, SolveResult } from '../calls/solve/solve.js';
import type { ArrayOver, ComplexVector, Field } from '../core/values.js';

declare const VALUE: unique symbol;

/**
 * Stands for a value that a worker gets from an ES module: an operator, a problem, a function. `Value` is its type,
 * which matters only if it is complex. Any further properties are laid over those of the value.
 */
export interface ModuleReference<Value = unknown> {
  /** A relative URL starts from the page, or in Node from the working directory. */
  readonly module: string | { readonly href: string };
  /** The default is 'default'. */
  readonly export?: string | undefined;
  /** With these the export is a factory, `(parameters, phikit) => value`. A worker remembers what it has built. */
  readonly parameters?: unknown;
  readonly [VALUE]?: Value;
}

/** The part of an AbortSignal that is used, so that the types need neither the DOM's nor Node's. */
export interface Signal {
  readonly aborted: boolean;
  readonly reason: unknown;
  addEventListener(type: 'abort', listener: () => void): void;
  removeEventListener(type: 'abort', listener: () => void): void;
}

/** The same, with a module in place of any part but `onProgress`. */
type Portable<T> = T extends ArrayLike<unknown> | number | boolean | undefined
  ? T extends readonly (infer Entry extends object)[]
    ? T | readonly (Portable<Entry> | ModuleReference)[]
    : T
  : T extends Matrix | ((...parameters: never[]) => unknown)
    ? T
    : { [Key in keyof T]: Key extends 'onProgress' ? T[Key] : Portable<T[Key]> | ModuleReference };

export type PoolOptions<Options> = Portable<Options> & { readonly signal?: Signal | undefined };
export type PoolMatrix = Matrix | ModuleReference;
export type PoolFunction = Portable<MatrixFunction> | ModuleReference;
export type PoolProblem<F extends Field> =
  | Portable<InitialValueProblem<F>>
  | (ModuleReference<InitialValueProblem<F>> & Partial<Portable<InitialValueProblem<F>>>);
export type PoolIntegrationOptions<F extends Field> = PoolOptions<Omit<IntegrationOptions<F>, 'dense'>>;
export type PoolIntegration<F extends Field> = Omit<IntegrationResult<ArrayOver<F>>, 'at'>;
export type Resolved<A> = A extends ModuleReference<infer Value> ? Value : A;

type JobOf<Call, Inputs, Options> = Readonly<{ call: Call; options?: Options | undefined } & Inputs>;

/** One call, with its arguments by name. */
export type Job =
  | JobOf<'expmv', { A: PoolMatrix; v: Vectors }, PoolOptions<ActionOptions>>
  | JobOf<'phimv', { A: PoolMatrix; b: readonly Vectors[] }, PoolOptions<ActionOptions>>
  | JobOf<'funmv', { A: PoolMatrix; v: Vectors; f: PoolFunction }, PoolOptions<FunctionOptions>>
  | JobOf<'solve', { A: PoolMatrix; b: Vectors }, PoolOptions<SolveOptions>>
  | JobOf<'integrate', { problem: PoolProblem<'real'> | PoolProblem<'complex'> }, PoolIntegrationOptions<Field>>;

type OptionsOf<J> = J extends { readonly options: infer Options } ? Options : NoOptions;

export type ResultOf<J> = J extends { call: 'expmv'; A: infer A; v: infer V }
  ? ActionResult<Output<Resolved<A>, V, OptionsOf<J>>>
  : J extends { call: 'phimv'; A: infer A; b: readonly (infer V)[] }
    ? ActionResult<Output<Resolved<A>, V, OptionsOf<J>>>
    : J extends { call: 'funmv'; A: infer A; v: infer V }
      ? FunctionResult<Output<Resolved<A>, V, OptionsOf<J>>>
      : J extends { call: 'solve'; A: infer A; b: infer B }
        ? SolveResult<Solution<Resolved<A>, B>>
        : J extends { problem: infer Problem }
          ? PoolIntegration<Problem | Resolved<Problem> extends infer P ? FieldOfProblem<P> : never>
          : never;

type FieldOfProblem<P> = [Extract<P, { readonly y0: ComplexVector }>] extends [never] ? 'real' : 'complex';

/** The arguments of each call, in order. Its options follow them. */
export const ARGUMENTS = {
  expmv: ['A', 'v'],
  phimv: ['A', 'b'],
  funmv: ['A', 'v', 'f'],
  solve: ['A', 'b'],
  integrate: ['problem'],
} as const;

export type CallName = keyof typeof ARGUMENTS;
