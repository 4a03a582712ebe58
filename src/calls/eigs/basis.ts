// Bases that are orthonormal in the metric of an eigenproblem, and the small matrices that go with them.
import { abs, conj, real, type Scalar } from '../../core/complex.js';
import { NEAR_UNDERFLOW } from '../../core/numbers.js';
import { innerProducts, orthogonalize } from '../../engines/krylov/gram-schmidt.js';
import { DenseMatrix } from '../../linalg/dense/matrix.js';
import { Schur } from '../../linalg/dense/schur.js';
import { symmetricEigen } from '../../linalg/dense/symmetric-eigen.js';
import { combine, normOf, Pass, type Scope, type Term, Vector } from '../../runtime/index.js';
import type { Eigenproblem } from './problem.js';

/** What is left of a unit vector is taken for zero below this, well before its squares underflow. */
const NEGLIGIBLE = 1e-100;

export class InnerProductSpace {
  private seed = 11;

  constructor(private readonly problem: Eigenproblem) {}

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
