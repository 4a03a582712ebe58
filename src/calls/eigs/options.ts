import type { Scalar } from '../../core/complex.js';
import { InputError } from '../../core/errors.js';
import { checkInteger } from '../../core/options.js';
import { type Parts, readParts, readScalar } from '../../core/read.js';
import { aBoolean, aMethod, aNumber, anInteger, oneOf, type Read, refuse, type SchemaFor } from '../../core/schema.js';
import type { VectorLike } from '../../core/values.js';
import type { SolverKind } from '../../linalg/operators/resolvents.js';
import { measureInput } from '../common/input.js';
import { aMatrix, aSolver, LIMITS, type LimitOptions, readCallOptions, TOLERANCES } from '../common/options.js';
import type { Matrix } from '../common/prepare.js';
import type { SubspaceSettings } from './subspace.js';

const WHICH = ['LM', 'SM', 'LR', 'SR', 'LA', 'SA', 'LI', 'SI'] as const;
/** The default k, as in SciPy. */
const USUAL_COUNT = 6;
export type Which = (typeof WHICH)[number];

interface Restarted {
  /** The most basis vectors. By default it starts near 2k + 20, and grows if convergence is slow. */
  readonly maxDimension?: number | undefined;
}

interface SolverParameter {
  readonly solver?: SolverKind | undefined;
}

export type EigsMethod =
  | { readonly name: 'auto' }
  | ({ readonly name: 'krylov' } & Restarted)
  | ({ readonly name: 'shift-invert' } & Restarted & SolverParameter)
  | ({ readonly name: 'subspace' } & SubspaceSettings & SolverParameter);

/** The options of `eigs`. */
export interface EigsOptions extends LimitOptions {
  /** The number of eigenpairs, up to n. The default is 6, or n if that is less. */
  readonly k?: number | undefined;
  /** Largest or Smallest in Magnitude, Real (or Algebraic) or Imaginary part. The default is 'LM'. */
  readonly which?: Which | undefined;
  /** In place of `which`: the eigenvalues nearest this number. */
  readonly shift?: Scalar | undefined;
  /** The B of Ax = λBx. It may be singular if the index is 1, and then only finite eigenvalues are found. */
  readonly mass?: Matrix | undefined;
  /** Detected if absent. True is checked, and makes `values` real; false makes the result complex. */
  readonly hermitian?: boolean | undefined;
  /** A guess at an eigenvector. */
  readonly start?: VectorLike | undefined;
  /** Each pair meets ‖Ax − λBx‖₂ ≤ atol·‖x‖₂ + rtol·‖λBx‖₂ but for rounding, and λ is within atol + rtol·|λ|. The default is 1e-10. */
  readonly rtol?: number | undefined;
  /** The default is 0. */
  readonly atol?: number | undefined;
  /** The default is 'auto'. */
  readonly method?: EigsMethod['name'] | EigsMethod | undefined;
}

const maxDimension = anInteger(1);

export const EIGS_OPTIONS = {
  k: anInteger(1),
  which: oneOf(WHICH),
  shift: readScalar,
  hermitian: aBoolean,
  start: (value: unknown, name: string): Parts => measureInput(readParts(value, name), name).parts,
  method: aMethod<EigsMethod>({
    auto: {},
    krylov: { maxDimension },
    'shift-invert': { maxDimension, solver: aSolver },
    subspace: { blockSize: anInteger(1), gamma: aNumber('between 0 and 1', (x) => x > 0 && x < 1), solver: aSolver },
  }),
  mass: aMatrix,
  ...TOLERANCES,
  ...LIMITS,
} satisfies SchemaFor<EigsOptions>;

/** Checked options. For 'SM', `shift` is 0. */
export type EigsSettings = Omit<Read<typeof EIGS_OPTIONS>, 'method'> & {
  readonly which: Which;
  readonly takesSingularMass: true;
  readonly method: Pick<EigsMethod, 'name'> & Restarted & SolverParameter & SubspaceSettings;
};

export function readEigsOptions(options: unknown): EigsSettings {
  const { which, shift, ...rest } = readCallOptions(options, EIGS_OPTIONS, 'eigs');
  refuse(which && shift !== undefined && 'give which or shift, not both; a shift asks for the eigenvalues nearest it');
  return { ...rest, which: which ?? 'LM', shift: which === 'SM' ? 0 : shift, takesSingularMass: true };
}

/** The number of pairs, once the options are known to suit a matrix of this size with so many finite eigenvalues. */
export function countFor({ k, start, method }: EigsSettings, size: number, finite = size): number {
  const count = k ?? Math.min(USUAL_COUNT, finite);
  if (count > finite) {
    const found = finite < size ? `mass is singular, and leaves ${finite} finite eigenvalues` : `A is ${size}×${size}`;
    throw new InputError('INVALID_OPTION', `k is ${k} but ${found}; ask for at most ${finite}`);
  }
  if (start && start.re.length !== size) {
    throw new InputError('SHAPE_MISMATCH', `start has ${start.re.length} entries but A is ${size}×${size}`);
  }
  if (method.maxDimension) checkInteger(method.maxDimension, 'method.maxDimension', Math.min(finite, count + 3));
  if (method.blockSize) checkInteger(method.blockSize, 'method.blockSize', count);
  return count;
}
