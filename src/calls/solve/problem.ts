// What the ways of solving A x = b share: the matrix in all the forms that they need, and the target.
import { InputError } from '../../core/errors.js';
import type { Meter } from '../../core/meter.js';
import type { OperatorCache } from '../../linalg/operators/cache.js';
import type { LinearOperator } from '../../linalg/operators/operator.js';
import type { Interval, Rectangle, Spectrum } from '../../linalg/operators/spectrum.js';
import type { Csr } from '../../linalg/sparse/csr.js';
import type { Vector } from '../../runtime/index.js';
import type { InexactProducts } from '../../solvers/iterative/relaxation.js';
import type { Subtraction } from '../../solvers/residuals.js';
import type { SolveSettings } from './options.js';

export interface SolveProblem {
  readonly operator: LinearOperator;
  readonly isComplex: boolean;
  readonly spectrum: Spectrum;
  readonly cache: OperatorCache;
  readonly csr?: Csr | undefined;
  readonly inexact?: InexactProducts | undefined;
  /** The most exact product that there is. */
  readonly subtract: Subtraction;
  readonly settings: SolveSettings;
  readonly meter: Meter;
  /** Writes an x to start from, which should leave a residual of `goal`. b is the user's right side or the random one. */
  guess?(role: 'given' | 'probe', x: Vector, b: Vector, goal: number): void;
}

/** One right side, in units that keep it and its solution far from the ends of the range of doubles. */
export interface RightSide {
  readonly b: Vector;
  readonly x: Vector;
  /** The error that is allowed in an x, or the residual that is allowed for a b, of this norm. */
  allowed(size: number): number;
  /** What is known of x, at any time. */
  error: number;
  residual: number;
  isBound: boolean;
}

/** An enclosure nearer to 0 than this part of the norm may owe its distance to rounding. */
const LEAST_DISTANCE = 1e-10;

/** Bounds ‖A⁻¹‖₂ by the field of values, or by diagonal dominance (Varah 1975). Infinite if both hold 0. */
export function inverseBound({ field, discs, norm }: Spectrum, size: number): number {
  const gap = ([low, high]: Interval): number => Math.max(0, low, -high);
  const distance = ({ re, im }: Rectangle): number => Math.hypot(gap(re), gap(im));
  const [rows = 0, columns = 0] = discs.map(distance);
  const byDiscs = Math.max(Math.sqrt(rows) * Math.sqrt(columns), Math.max(rows, columns) / Math.sqrt(size));
  const least = Math.max(distance(field), byDiscs);
  return least > LEAST_DISTANCE * norm ? 1 / least : Infinity;
}

/** Iteration judges by norms, to which rows or columns of very different sizes look singular too. */
export function singularError(isByNorms = false): InputError {
  const other = isByNorms ? ', or too badly scaled for iteration' : '';
  const cure = "if b is in its range, an iterative method with control 'residual' finds one of the solutions";
  return new InputError('SINGULAR', `A is singular to working precision${other}; ${cure}`);
}
