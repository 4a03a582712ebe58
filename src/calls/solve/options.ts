import type { Scalar } from '../../core/complex.js';
import { isRecord } from '../../core/options.js';
import { readScalar } from '../../core/read.js';
import {
  aFunction,
  aMethod,
  anInteger,
  listOf,
  oneOf,
  oneOfOr,
  type Read,
  refuse,
  type SchemaFor,
  withDefault,
} from '../../core/schema.js';
import type { ArrayOver, Field } from '../../core/values.js';
import { readInterval } from '../../linalg/operators/matrix-free.js';
import type { Interval } from '../../linalg/operators/spectrum.js';
import type { Ordering } from '../../solvers/direct/symbolic.js';
import type { IterativeMethod } from '../../solvers/iterative/iterate.js';
import { type RelaxationRule, RULES } from '../../solvers/iterative/relaxation.js';
import { LIMITS, type LimitOptions, readCallOptions, TOLERANCES, type ToleranceOptions } from '../common/options.js';

const CONTROLS = ['error', 'residual', 'entrywise'] as const;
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
export interface SolveOptions<F extends Field = Field> extends ToleranceOptions, LimitOptions {
  /** The default is 'auto'. */
  readonly method?: SolverChoice['name'] | SolverChoice | undefined;
  /**
   * With 'residual' the tolerance is ‖b − Ay‖₂ ≤ atol + rtol·‖b‖₂, whatever the error. With 'entrywise' it is
   * |yᵢ − exactᵢ| ≤ atol + rtol·|exactᵢ| for every i. The default is 'error'.
   */
  readonly control?: (typeof CONTROLS)[number] | undefined;
  /** A name, or a function that writes into z the solution of Az = r, or something near it. */
  readonly preconditioner?: PreconditionerName | ((r: ArrayOver<F>, z: ArrayOver<F>) => void) | undefined;
  /** For an inexact operator: the rule by which its products grow coarser. */
  readonly relaxation?: RelaxationRule | 'auto' | undefined;
  /** Solves (A − σI)y = b for each σ of this list by method 'fom', from one Krylov basis. `y` is then a list. */
  readonly shifts?: ArrayLike<Scalar> | undefined;
}

const RESTARTED = { restart: anInteger(1) };
const ON_INTERVAL = {
  interval: (value: unknown, name: string) => readInterval(value, name, ', finite and without 0', excludesZero),
};

export const SOLVE_OPTIONS = {
  method: aMethod<SolverChoice>({
    auto: {},
    direct: { ordering: oneOf(ORDERINGS) },
    cg: {},
    minres: {},
    gmres: RESTARTED,
    fom: RESTARTED,
    orthores: {},
    rutishauser: {},
    richardson: ON_INTERVAL,
    chebyshev: ON_INTERVAL,
  }),
  control: withDefault(oneOf(CONTROLS), 'error'),
  preconditioner: withDefault(oneOfOr(PRECONDITIONERS, aFunction<(r: unknown, z: unknown) => unknown>()), 'auto'),
  relaxation: withDefault(oneOf(['auto', ...RULES]), 'auto'),
  shifts: listOf(readScalar),
  ...TOLERANCES,
  ...LIMITS,
} satisfies SchemaFor<SolveOptions>;

export type SolveSettings = Read<typeof SOLVE_OPTIONS> & { readonly hasComplexShift?: boolean };

export function readSolveOptions(options: unknown): SolveSettings {
  const settings = readCallOptions(options, SOLVE_OPTIONS, 'solve');
  const { method, preconditioner, relaxation } = settings;
  const isPreconditioned = preconditioner !== 'auto' && preconditioner !== 'none';
  refuse(
    method.name === 'direct' && isPreconditioned && "method 'direct' takes no preconditioner; leave one of the two out",
  );
  refuse(relaxation === 'step-length' && method.name !== 'cg' && "relaxation 'step-length' needs method 'cg'");
  if (!settings.shifts) return settings;
  refuse(method.name !== 'auto' && method.name !== 'fom' && `shifts need method 'fom', not '${method.name}'`);
  refuse(isPreconditioned && 'shifts take no preconditioner, which would give each system a basis of its own');
  const hasComplexShift = Array.from((options as { shifts: ArrayLike<unknown> }).shifts).some(isRecord);
  return { ...settings, method: { ...method, name: 'fom' }, preconditioner: 'none', hasComplexShift };
}

export function excludesZero([low, high]: Interval): boolean {
  return low <= high && (low > 0 || high < 0) && Number.isFinite(high - low);
}
