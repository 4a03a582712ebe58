import { norm } from '../../core/complex.js';
import { TridiagonalEigen } from './tridiagonal-eigen.js';

export interface SymmetricEigen {
  readonly values: Float64Array;
  /** The unit eigenvector of `values[j]`. */
  vector(j: number): Float64Array;
}

/** A real symmetric matrix, given by its lower triangle, is made tridiagonal by Householder reflections. */
export function symmetricEigen(size: number, entry: (row: number, column: number) => number): SymmetricEigen {
  const A = Array.from({ length: size }, (_, i) =>
    new Float64Array(size).map((_, j) => entry(Math.max(i, j), Math.min(i, j))),
  );
  const reflections: Float64Array[] = [];
  const offDiagonal: number[] = [];
  for (let j = 0; j + 1 < size; j++) {
    const below = Array.from(A[j].subarray(j + 1));
    if (below.every((value, i) => i === 0 || value === 0)) {
      offDiagonal.push(below[0]);
      continue;
    }
    const image = (below[0] < 0 ? 1 : -1) * norm(below);
    below[0] -= image;
    const length = norm(below);
    const u = new Float64Array(size).map((_, i) => (i > j ? below[i - j - 1] / length : 0));
    // (I − 2uuᵀ) A (I − 2uuᵀ) = A − uwᵀ − wuᵀ, with w = 2(Au − (uᵀAu)u).
    const Au = u.map((_, i) => (i > j ? dot(A[i], u) : 0));
    const quotient = dot(u, Au);
    const w = Au.map((value, i) => 2 * (value - quotient * u[i]));
    for (let i = j + 1; i < size; i++) for (let l = j + 1; l < size; l++) A[i][l] -= u[i] * w[l] + w[i] * u[l];
    offDiagonal.push(image);
    reflections.unshift(u);
  }
  const eigen = new TridiagonalEigen(
    A.map((row, i) => row[i]),
    offDiagonal,
  );
  return {
    values: eigen.values,
    vector(j) {
      const x = eigen.transform(new Float64Array(size).fill(1, j, j + 1));
      for (const u of reflections) {
        const twice = 2 * dot(u, x);
        for (let i = 0; i < size; i++) x[i] -= twice * u[i];
      }
      return x;
    },
  };
}

function dot(x: Float64Array, y: Float64Array): number {
  let sum = 0;
  for (let i = 0; i < x.length; i++) sum += x[i] * y[i];
  return sum;
}
