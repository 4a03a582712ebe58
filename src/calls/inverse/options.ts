import {
  aBoolean,
  aMethod,
  aNumber,
  anInteger,
  aPositiveNumber,
  checkedLater,
  oneOf,
  type Read,
  required,
  type SchemaFor,
  withDefault,
} from '../../core/schema.js';
import type { VectorLike } from '../../core/values.js';
import type { SolverKind } from '../../linalg/operators/resolvents.js';
import { aSolver, LIMITS, type LimitOptions } from '../common/options.js';
import { FORMS, type SineForm } from './sine.js';

interface SineParameters {
  /** The pole is −gamma, in the units of ‖A‖². The default is ‖A‖²·noise/‖b‖. */
  readonly gamma?: number | undefined;
  /** 'orthogonal', the default, bears inexact solves; 'cg' saves a product with Aᴴ in each step. */
  readonly form?: SineForm | undefined;
  readonly solver?: SolverKind | undefined;
}

type Method = { readonly name: 'auto' | 'cgne' } | ({ readonly name: 'sine' } & SineParameters);

/** The options of `regularize`. */
export interface RegularizeOptions extends LimitOptions {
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

export const REGULARIZE_OPTIONS = {
  noise: required(aNumber('a positive number, the 2-norm of the error in b', (x) => x > 0 && x < Infinity)),
  tau: withDefault(
    aNumber('a finite number, 1 or more', (x) => x >= 1 && x < Infinity),
    1.01,
  ),
  start: checkedLater<VectorLike>(),
  method: aMethod<Method>({
    auto: {},
    cgne: {},
    sine: { gamma: aPositiveNumber, form: oneOf(FORMS), solver: aSolver },
  }),
  maxSteps: withDefault(anInteger(1), 10_000),
  diagnostics: withDefault(aBoolean, false),
  ...LIMITS,
} satisfies SchemaFor<RegularizeOptions>;

export type RegularizeSettings = Read<typeof REGULARIZE_OPTIONS> & { readonly method: SineParameters };
