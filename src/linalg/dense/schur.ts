import { add, conj, mul, type Scalar } from '../../core/complex.js';
import { MOST_EXPONENT } from '../../core/numbers.js';
import { combine, type Scope, scoped } from '../../runtime/index.js';
import { kernels } from '../../runtime/instance.js';
import { DenseMatrix, type Hessenberg } from './matrix.js';

/** A = Q T Qᴴ with a unitary Q and an upper triangular T, both complex. */
export class Schur {
  readonly T: DenseMatrix;
  readonly Q: DenseMatrix;

  constructor(scope: Scope, A: DenseMatrix) {
    this.Q = new DenseMatrix(scope, A.rows, A.rows, true).fill((i, j) => Number(i === j));
    this.T = triangular(scope, A, this.Q);
  }

  get values(): Scalar[] {
    return diagonalOf(this.T);
  }

  /** Qᴴx. */
  coordinates(x: readonly Scalar[]): Scalar[] {
    return x.map((_, j) => x.reduce<Scalar>((sum, entry, i) => add(sum, mul(conj(this.Q.get(i, j)), entry)), 0));
  }

  /** Sorts the eigenvalues by their ranks, smallest first. Those of equal rank keep their order. */
  reorder(ranks: readonly number[]): void {
    const [t, q, sorted] = [this.T.entries, this.Q.entries, [...ranks]];
    for (let k = 1; k < sorted.length; k++) {
      for (let i = k - 1; i >= 0 && sorted[i] > sorted[i + 1]; i--) {
        kernels().swapEigenvalues(sorted.length, t.re, t.im, q.re, q.im, i);
        [sorted[i], sorted[i + 1]] = [sorted[i + 1], sorted[i]];
      }
    }
  }
}

export function denseEigenvalues(A: DenseMatrix): Scalar[] {
  return scoped((scope) => diagonalOf(triangular(scope, A)));
}

export function hessenbergEigenvalues(H: Hessenberg): Scalar[] {
  return scoped((scope) => denseEigenvalues(DenseMatrix.from(scope, H)));
}

function triangular(scope: Scope, A: DenseMatrix, Q?: DenseMatrix): DenseMatrix {
  const T = new DenseMatrix(scope, A.rows, A.rows, true);
  const unit = 2 ** Math.round(Math.log2(Math.max(A.norm1(), 2 ** -MOST_EXPONENT)));
  const { re, im } = combine(T.entries, [[1 / unit, A.entries]]);
  kernels().schurForm(A.rows, re, im, Q?.entries.re ?? 0, Q?.entries.im ?? 0);
  combine(T.entries, [[unit, T.entries]]);
  return T;
}

function diagonalOf(T: DenseMatrix): Scalar[] {
  return Array.from({ length: T.rows }, (_, i) => T.get(i, i));
}
