import { InputError } from '../../core/errors.js';
import { checkChoice, checkInteger, checkNumber, checkOptionNames, describe } from '../../core/options.js';
import { type Parts, readParts, readScalar } from '../../core/read.js';
import type { Scalar, VectorLike } from '../../core/values.js';
import { SOLVER_KINDS, type SolverKind } from '../../linalg/operators/resolvents.js';
import { measureInput } from '../common/input.js';
import { readMethodChoice } from '../common/method-choice.js';
import { type ActionOptions, readOptions, type Settings } from '../exp/options.js';
import type { SubspaceSettings } from './subspace.js';

const WHICH = ['LM', 'SM', 'LR', 'SR', 'LA', 'SA', 'LI', 'SI'] as const;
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
export interface EigsOptions extends Pick<ActionOptions, 'maxProducts' | 'timeLimit' | 'onProgress'> {
  /** The number of eigenpairs, up to n. The default is 6, or n if that is less. */
  readonly k?: number | undefined;
  /** Largest or Smallest in Magnitude, Real (or Algebraic) or Imaginary part. The default is 'LM'. */
  readonly which?: Which | undefined;
  /** In place of `which`: the eigenvalues nearest this number. */
  readonly shift?: Scalar | undefined;
  /** The B of Ax = λBx. It must not be singular. */
  readonly mass?: ActionOptions['mass'];
  /** Detected if absent. True is checked, and makes `values` real; false makes the result complex. */
  readonly hermitian?: boolean | undefined;
  /** A guess at an eigenvector. */
  readonly start?: VectorLike | undefined;
  /** Each pair meets ‖Ax − λBx‖₂ ≤ atol·‖x‖₂ + rtol·‖λBx‖₂ but for rounding. The default is 1e-10. */
  readonly rtol?: number | undefined;
  /** The default is 0. */
  readonly atol?: number | undefined;
  /** The default is 'auto'. */
  readonly method?: EigsMethod['name'] | EigsMethod | undefined;
}

export interface EigsSettings extends Omit<Settings, 'method'> {
  readonly k: number | undefined;
  readonly which: Which;
  /** 0 for 'SM'. */
  readonly shift: Scalar | undefined;
  readonly hermitian: boolean | undefined;
  readonly start: Parts | undefined;
  readonly method: Pick<EigsMethod, 'name'> & Restarted & SolverParameter & SubspaceSettings;
}

const SHARED = ['mass', 'rtol', 'atol', 'maxProducts', 'timeLimit', 'onProgress'];

const maxDimension = (value: unknown, name: string): number => checkInteger(value, name, 1);
const solver = (value: unknown, name: string): SolverKind => checkChoice(value, SOLVER_KINDS, name);
const gamma = (value: unknown, name: string): number =>
  checkNumber(value, name, 'between 0 and 1', (x) => x > 0 && x < 1);

const PARAMETERS = {
  auto: {},
  krylov: { maxDimension },
  'shift-invert': { maxDimension, solver },
  subspace: { blockSize: maxDimension, gamma, solver },
};

export function readEigsOptions(options: EigsOptions): EigsSettings {
  checkOptionNames(options, ['k', 'which', 'shift', 'hermitian', 'start', 'method', ...SHARED], 'eigs');
  const { k, which = 'LM', shift, hermitian, start, method = 'auto', ...shared } = options;
  if (shift !== undefined && options.which !== undefined) {
    throw new InputError(
      'INVALID_OPTION',
      'give which or shift, not both; a shift asks for the eigenvalues nearest it',
    );
  }
  if (hermitian !== undefined && typeof hermitian !== 'boolean') {
    throw new InputError('INVALID_OPTION', `hermitian must be true or false, but is ${describe(hermitian)}`);
  }
  return {
    ...readOptions(shared, 'eigs'),
    k: k === undefined ? k : checkInteger(k, 'k', 1),
    which: checkChoice(which, WHICH, 'which'),
    shift: shift === undefined ? (which === 'SM' ? 0 : undefined) : readScalar(shift, 'shift'),
    hermitian,
    start: start === undefined ? start : measureInput(readParts(start, 'start'), 'start').parts,
    method: readMethodChoice(method, PARAMETERS),
  };
}

/** The number of pairs, once the options are known to suit a matrix of this size. */
export function countFor({ k, start, method }: EigsSettings, size: number): number {
  const count = k ?? Math.min(6, size);
  if (count > size)
    throw new InputError('INVALID_OPTION', `k is ${k} but A is ${size}×${size}; ask for at most ${size}`);
  if (start && start.re.length !== size) {
    throw new InputError('SHAPE_MISMATCH', `start has ${start.re.length} entries but A is ${size}×${size}`);
  }
  if (method.maxDimension) checkInteger(method.maxDimension, 'method.maxDimension', Math.min(size, count + 3));
  if (method.blockSize) checkInteger(method.blockSize, 'method.blockSize', count);
  return count;
}
