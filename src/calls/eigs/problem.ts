// The eigenproblem Ax = λBx as the methods see it, and the operator on which they iterate.
import { abs, add, div, mul, type Scalar } from '../../core/complex.js';
import type { Meter } from '../../core/meter.js';
import type { Parts } from '../../core/read.js';
import { type LinearOperator, scaledOperator } from '../../linalg/operators/operator.js';
import type { Metric } from '../../linalg/operators/resolvents.js';
import type { Reduction } from '../common/singular/reduction.js';
import type { Rounding } from './rounding.js';

export interface Eigenproblem {
  readonly A: LinearOperator;
  readonly B: LinearOperator | undefined;
  /** B⁻¹A. If B is singular, this and the next two are those of the reduced pencil, on whose shorter vectors the methods work. */
  readonly L: LinearOperator;
  readonly inverseMass: LinearOperator | undefined;
  readonly metric: Metric | undefined;
  readonly reduction: Reduction | undefined;
  /** A guess at an eigenvector of L. */
  readonly start: Parts | undefined;
  /** About ‖A‖ and ‖B‖, and the spectral radius of L, which is not 0. */
  readonly norms: { readonly A: number; readonly B: number; readonly L: number };
  readonly roundoff: number;
  readonly rounding: Rounding;
  /** Whether L is Hermitian in the metric. */
  readonly isHermitian: boolean;
  /** Whether the vectors are. */
  readonly isComplex: boolean;
  readonly count: number;
  /** Higher for an eigenvalue that is wanted more. */
  score(value: Scalar): number;
  readonly rtol: number;
  readonly atol: number;
  /** The part of the tolerance at which the iteration aims, if not all of it. */
  readonly aim?: number;
  readonly meter: Meter;
}

/** An operator with the eigenvectors of the problem, and eigenvalues θ of which the wanted ones lie outermost. */
export interface Transformation {
  readonly operator: LinearOperator;
  eigenvalue(theta: Scalar): Scalar;
  /** The residual of the operator at which a Ritz pair is good enough. `largest` is the largest |θ| that was seen. */
  allowed(theta: Scalar, largest: number): number;
  /** How far the eigenvalue of a Hermitian Ritz value with this residual can be off, if the operator's own error is known. */
  error?(theta: Scalar, residual: number, largest: number): number;
}

/** Without a metric, the smallest singular value of B is taken to be this part of its norm. */
const LEAST_MASS = 1e-4;
/** A true θ of the inverse is about 1 or more. A Ritz value can be 0, and is raised to this. */
const LEAST_THETA = 1e-4;
/** The largest value of a transformed spectrum leaves about this part of its rounding in the others. */
const OF_LARGEST = 1 / 64;

/** A residual of L at which that of the pencil meets its tolerance, with room to spare. */
function allowedResidual({ B, metric, norms, rtol, atol, aim = 1 }: Eigenproblem, value: Scalar): number {
  return (aim * (rtol * abs(value) + atol / norms.B) * (B ? (metric?.least ?? LEAST_MASS) : 1)) / 4;
}

/** L itself, at norm 1. With a `share` of 0 the pairs converge to the roundoff. */
export function untransformed(problem: Eigenproblem, share: number): Transformation {
  const unit = problem.norms.L;
  return {
    operator: scaledOperator(problem.L, 1 / unit),
    eigenvalue: (theta) => mul(theta, unit),
    allowed: (theta, largest) =>
      (share * allowedResidual(problem, mul(theta, unit))) / unit + 2 * problem.roundoff * largest,
  };
}

/** The size of L − pole, which makes the inverse free of units. */
export function unitAt({ norms }: Eigenproblem, pole: Scalar): number {
  return norms.L + abs(pole);
}

/** The size of the eigenvalues that belong to the lightest rows of A. Unlike `norms.L`, a penalty does not raise it. */
export function leastUnit({ rounding, norms }: Eigenproblem): number {
  return rounding.lightestRow / norms.B || norms.L;
}

/** The λ of an eigenvalue θ of unit·(L − pole)⁻¹. */
export function eigenvalueAt(problem: Eigenproblem, pole: Scalar, theta: Scalar): Scalar {
  return add(pole, div(unitAt(problem, pole), abs(theta) > LEAST_THETA ? theta : LEAST_THETA));
}

/** `operator` is unit·(L − pole)⁻¹. A residual r of it is one of at most ‖L − pole‖·r/|θ| of L. */
export function inverted(problem: Eigenproblem, operator: LinearOperator, pole: Scalar, share: number): Transformation {
  const eigenvalue = (theta: Scalar): Scalar => eigenvalueAt(problem, pole, theta);
  return {
    operator,
    eigenvalue,
    allowed: (theta, largest) =>
      (abs(theta) * share * allowedResidual(problem, eigenvalue(theta))) / unitAt(problem, pole) +
      problem.roundoff * (abs(theta) + OF_LARGEST * largest),
  };
}
