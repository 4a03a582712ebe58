// One piece of the integral ∫₀¹ conj(λ(s)) u(s)ᵀ ds, with u and λ each in a small space. If u(s) = V exp(sH)e and
// λ(s) = W exp((1−s)K)f, it is conj(W) X Vᵀ, where X is the upper right block of exp [conj(K), conj(f)eᵀ; 0, Hᵀ].
import { add, conj, mul, real, type Scalar } from '../../core/complex.js';
import { NEAR_OVERFLOW } from '../../core/numbers.js';
import { seededRandom } from '../../core/random.js';
import type { KrylovProcess } from '../../engines/krylov/process.js';
import { exponential } from '../../linalg/dense/exponential.js';
import { DenseMatrix } from '../../linalg/dense/matrix.js';
import { Schur } from '../../linalg/dense/schur.js';
import { Triangular } from '../../linalg/dense/triangular.js';
import { type Scope, scoped } from '../../runtime/index.js';

/** The small problem x′ = Hx from a unit vector `start`. Its coordinates are those of the space after a `rotation`. */
export interface SmallEvolution {
  readonly size: number;
  readonly isComplex: boolean;
  readonly start: readonly Scalar[];
  readonly rotation?: DenseMatrix;
  entry(row: number, column: number): Scalar;
}

/** All times e^logScale. */
export interface Coupling {
  /** The rows of X. */
  readonly rows: Scalar[][];
  /** The coordinates of u(1) and of λ(0). */
  readonly ends: readonly Scalar[][];
  readonly logScale: number;
  /** The norm and the hump of the block's exponential, by which errors can grow whatever the starts are. */
  readonly norm: number;
  readonly logHump: number;
}

/** Errors of a small problem. They are relative to each entry, absolute in each column, and in the start. */
export interface Disturbance {
  readonly relative: number;
  readonly absolute: number;
  readonly start: number;
}

export function disturbed(problem: SmallEvolution, errors: Disturbance, seed: number): SmallEvolution {
  const [{ size }, random] = [problem, seededRandom(seed)];
  const within = (limit: number): number => limit * (2 * random() - 1);
  // Vectors of such numbers have the norm 1 on average.
  const spread = Math.sqrt(3 / size);
  const entries = Array.from({ length: size * size }, (_, k) =>
    add(
      mul(problem.entry(Math.floor(k / size), k % size), 1 + within(errors.relative)),
      within(spread * errors.absolute),
    ),
  );
  const start = Array.from({ length: size }, (_, i) => add(problem.start[i] ?? 0, within(spread * errors.start)));
  return { ...problem, start, entry: (i, j) => entries[i * size + j] };
}

export function polynomialProblem(process: KrylovProcess, step: Scalar): SmallEvolution {
  const { size, isComplex, entry } = process.hessenberg;
  return { size, isComplex, start: [1], entry: (i, j) => (i > j + 1 ? 0 : mul(step, entry(i, j))) };
}

/**
 * For a process on (shift − hA)⁻¹, hA is projected to shift − H⁻¹. In Schur form its huge eigenvalues stay on the
 * diagonal, where they cost the small ones no digits.
 */
export function rationalProblem(scope: Scope, process: KrylovProcess, shift: number): SmallEvolution {
  const size = process.dimension;
  const { T, Q } = new Schur(scope, DenseMatrix.from(scope, process.hessenberg));
  const projected = Triangular.from(T).power(-1).scaled(-1, shift);
  const start = Array.from({ length: size }, (_, j) => conj(Q.get(0, j)));
  return { size, isComplex: true, start, rotation: Q, entry: (i, j) => projected.get(i, j) };
}

/** Undefined if the small problems are not finite. */
export function couple(forward: SmallEvolution, adjoint: SmallEvolution, isComplex: boolean): Coupling | undefined {
  const [p, q] = [adjoint.size, forward.size];
  return scoped((scope) => {
    const over = forward.isComplex || adjoint.isComplex;
    const filled = (rows: number, columns: number, entry: SmallEvolution['entry']): DenseMatrix =>
      new DenseMatrix(scope, rows, columns, over).fill(entry);
    const block = filled(p + q, p + q, (i, j) => {
      if (i >= p) return j >= p ? forward.entry(j - p, i - p) : 0;
      return j < p ? conj(adjoint.entry(i, j)) : mul(conj(adjoint.start[i] ?? 0), forward.start[j - p] ?? 0);
    });
    if (!(block.norm1() < NEAR_OVERFLOW)) return undefined;
    const { matrix: whole, logScale, logHump } = exponential(scope, block);
    let X = filled(p, q, (i, j) => whole.get(i, p + j));
    const [V, W] = [forward.rotation, adjoint.rotation];
    const [left, right] = [W && filled(p, p, (i, j) => conj(W.get(i, j))), V && filled(q, q, (i, j) => V.get(j, i))];
    if (left) X = X.sibling(scope).addProduct(left, X);
    if (right) X = X.sibling(scope).addProduct(X, right);
    const settle = (z: Scalar): Scalar => (isComplex ? z : real(z));
    const endOf = ({ size, start, rotation }: SmallEvolution, entry: SmallEvolution['entry']): Scalar[] => {
      const times = (matrix: SmallEvolution['entry'], x: readonly Scalar[]): Scalar[] =>
        Array.from({ length: size }, (_, i) => x.reduce<Scalar>((sum, z, j) => add(sum, mul(matrix(i, j), z)), 0));
      const end = times(entry, start);
      return (rotation ? times((i, j) => rotation.get(i, j), end) : end).map(settle);
    };
    return {
      rows: Array.from({ length: p }, (_, i) => Array.from({ length: q }, (_, j) => settle(X.get(i, j)))),
      ends: [endOf(forward, (i, j) => whole.get(p + j, p + i)), endOf(adjoint, (i, j) => conj(whole.get(i, j)))],
      logScale,
      norm: whole.norm1(),
      logHump,
    };
  });
}
