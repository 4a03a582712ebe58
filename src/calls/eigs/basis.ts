// Bases that are orthonormal in the metric of an eigenproblem, and the small matrices that go with them.
import { abs, add, conj, div, mul, norm, real, type Scalar, sub } from '../../core/complex.js';
import { NEAR_UNDERFLOW, UNIT_ROUNDOFF } from '../../core/numbers.js';
import { innerProducts, orthogonalize } from '../../engines/krylov/gram-schmidt.js';
import { DenseMatrix } from '../../linalg/dense/matrix.js';
import { Schur } from '../../linalg/dense/schur.js';
import { symmetricEigen } from '../../linalg/dense/symmetric-eigen.js';
import { combine, normOf, Pass, type Scope, type Term, Vector } from '../../runtime/index.js';
import type { Eigenproblem } from './problem.js';

/** What is left of a unit vector is taken for zero below this, well before its squares underflow. */
const NEGLIGIBLE = 1e-100;
/** Numbers within this many of their errors are taken to be equal. */
export const MARGIN = 16;
/** Keeps a gap that has no rounding from being 0; the square of its reciprocal is still a double. */
const LEAST_GAP = 1e-150;

/** What a projected problem shows of how an eigenvalue answers to a residual. */
export interface Sensitivity {
  readonly value: Scalar;
  /** ‖x‖‖y‖/|yᴴx| for its right and left vectors. */
  readonly condition: number;
  /** The other eigenvalues that were seen. */
  readonly others: readonly Scalar[];
  /** What accurate solves have shown of a Hermitian eigenvalue. Unlike a residual of A, it holds without a gap. */
  readonly bound?: { readonly value: Scalar; readonly error: number } | undefined;
}

export class InnerProductSpace {
  private seed = 11;

  constructor(private readonly problem: Eigenproblem) {}

  /** Leaves out one random vector. */
  skip(): void {
    this.seed++;
  }

  vector(scope: Scope): Vector {
    return new Vector(scope, this.problem.L.size, this.problem.isComplex);
  }

  /** The inner products of the basis with w. */
  components(basis: readonly Vector[], w: Vector): Scalar[] {
    return innerProducts(this.problem.metric?.operator, basis, w);
  }

  /** Makes w a unit vector orthogonal to a basis that is not yet whole. A random one replaces a w in its span. */
  orthonormalize(basis: readonly Vector[], w: Vector): Vector {
    const size = normOf(w);
    if (!(size > NEAR_UNDERFLOW)) return this.random(basis, w);
    const scaling = new Pass().combine(w, [[1 / size, w]]);
    const { length } = orthogonalize({ vectors: basis, metric: this.problem.metric?.operator }, w, scaling);
    return length > NEGLIGIBLE ? combine(w, [[1 / length, w]]) : this.random(basis, w);
  }

  random(basis: readonly Vector[], w: Vector): Vector {
    return this.orthonormalize(basis, w.randomize(this.seed++));
  }
}

export function termsOf(coefficients: readonly Scalar[], basis: readonly Vector[]): Term[] {
  return coefficients.map((c, j) => [c, basis[j]]);
}

/** H = Q T Qᴴ with the eigenvalues in order. T is diagonal if H is Hermitian, and Q is then real if H is. */
export interface SortedSchur {
  readonly values: readonly Scalar[];
  /** A column of Q. */
  vector(j: number): Scalar[];
  entry(row: number, column: number): Scalar;
}

/** `columns` are those of H, of which only the lower triangle is read if it is Hermitian. `order` lists indices. */
export function sortedSchur(
  scope: Scope,
  columns: readonly (readonly Scalar[])[],
  isHermitian: boolean,
  order: (values: readonly Scalar[]) => number[],
): SortedSchur {
  const size = columns.length;
  const entry = (i: number, j: number): Scalar => {
    if (!isHermitian || i > j) return columns[j][i] ?? 0;
    return i === j ? real(columns[j][j]) : conj(columns[i][j] ?? 0);
  };
  if (isHermitian && columns.every((column, j) => column.every((value, i) => i <= j || typeof value === 'number'))) {
    const eigen = symmetricEigen(size, (i, j) => real(entry(i, j)));
    const indices = order(Array.from(eigen.values));
    const values = indices.map((j) => eigen.values[j]);
    return { values, vector: (j) => Array.from(eigen.vector(indices[j])), entry: (i, j) => (i === j ? values[i] : 0) };
  }
  const H = new DenseMatrix(scope, size, size, true);
  for (let j = 0; j < size; j++) for (let i = 0; i < size; i++) H.set(i, j, entry(i, j));
  const schur = new Schur(scope, H);
  const valuesOf = (): Scalar[] => (isHermitian ? schur.values.map(real) : schur.values);
  const ranks: number[] = [];
  for (const [rank, j] of order(valuesOf()).entries()) ranks[j] = rank;
  schur.reorder(ranks);
  const values = valuesOf();
  return {
    values,
    vector: (j) => values.map((_, i) => schur.Q.get(i, j)),
    entry: (i, j) => (i === j ? values[i] : isHermitian || i > j ? 0 : schur.T.get(i, j)),
  };
}

/**
 * The right (−1) or left (1) eigenvector j of T by substitution, of norm 1; the left one is not conjugated.
 * Between the copies of a multiple eigenvalue the coupling is `noise`, and is dropped so that they stay independent.
 */
export function triangularVector(
  { values, entry }: Omit<SortedSchur, 'vector'>,
  j: number,
  way: number,
  rounding: number,
  noise: number,
): Scalar[] {
  let y = new Array<Scalar>(way < 0 ? j + 1 : values.length).fill(0).fill(1, j, j + 1);
  for (let i = j + way; i >= 0 && i < y.length; i += way) {
    let coupling: Scalar = 0;
    for (let l = j; l !== i; l += way) coupling = add(coupling, mul(way < 0 ? entry(i, l) : entry(l, i), y[l]));
    const gap = sub(values[j], values[i]);
    if (abs(coupling) <= noise + rounding && abs(gap) <= MARGIN * (noise + rounding)) continue;
    y[i] = div(coupling, abs(gap) > rounding / MARGIN ? gap : rounding / MARGIN + LEAST_GAP);
    const length = norm(y);
    y = y.map((c) => div(c, length));
  }
  return y;
}

/** The condition of eigenvalue j of T. Only place j is in both of its vectors, which have norm 1. */
export function conditionOf(schur: SortedSchur, j: number, rounding: number, noise: number): number {
  const [x, y] = [-1, 1].map((way) => abs(triangularVector(schur, j, way, rounding, noise)[j]));
  return Math.min(1 / (x * y), 1 / UNIT_ROUNDOFF ** 2);
}

/** The distance from a number to the nearest of some others. */
export function distanceTo(value: Scalar, others: readonly Scalar[]): number {
  return others.reduce<number>((least, other) => Math.min(least, abs(sub(value, other))), Infinity);
}

/** What the Schur form of a transformed problem shows of its first `count` eigenvalues. The `others` are the rest. */
export function sensitivities(
  { isHermitian, rtol }: Eigenproblem,
  schur: SortedSchur,
  count: number,
  eigenvalue: (theta: Scalar) => Scalar,
): Sensitivity[] {
  const values = schur.values.map(eigenvalue);
  const rounding = MARGIN * UNIT_ROUNDOFF * largestOf(schur.values);
  return values.slice(0, count).map((value, j) => ({
    value,
    condition: isHermitian ? 1 : conditionOf(schur, j, rounding, (rtol * abs(schur.values[j])) / 8),
    others: values.slice(count),
  }));
}

export function without<Entry>(list: readonly Entry[], index: number): Entry[] {
  return list.filter((_, i) => i !== index);
}

/** Highest score first. */
export function orderBy(score: (value: Scalar) => number): (values: readonly Scalar[]) => number[] {
  return (values) => {
    const scores = values.map(score);
    return scores.map((_, j) => j).sort((a, b) => scores[b] - scores[a]);
  };
}

export function largestOf(values: readonly Scalar[]): number {
  return values.reduce<number>((largest, value) => Math.max(largest, abs(value)), 0);
}
