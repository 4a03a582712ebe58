import { isReal, neg, type Scalar, sub } from '../../core/complex.js';
import { scoped, Vector } from '../../runtime/index.js';
import { kernels } from '../../runtime/instance.js';
import { forEachEntry, type Hessenberg } from './matrix.js';

/**
 * Solves (σI − H)x = b with partial pivoting, in time and memory proportional to the band: O(n) for a tridiagonal H.
 * Missing entries of b are zero. Returns undefined if the matrix is singular.
 */
export function solveShifted(H: Hessenberg, shift: Scalar, b: readonly Scalar[]): Scalar[] | undefined {
  return scoped((scope) => {
    const x = new Vector(scope, H.size, H.isComplex || !isReal(shift) || !b.every(isReal));
    for (let i = 0; i < H.size; i++) x.set(i, b[i] ?? 0);
    return solveInPlace(H, shift, x) ? Array.from({ length: H.size }, (_, i) => x.get(i)) : undefined;
  });
}

/** The same for columns that lie end to end in x, which is complex if H or σ is. Says whether it succeeded. */
export function solveInPlace(H: Hessenberg, shift: Scalar, x: Vector): boolean {
  const n = H.size;
  // Pivoting fills one more diagonal. Rows this far apart hold their bands without overlap.
  const upper = Math.min(H.bandwidth + 1, n);
  const rowStep = upper + 1;
  return scoped((scope) => {
    const band = new Vector(scope, n * (rowStep + 1), x.isComplex).clear();
    forEachEntry(H, (i, j, value) => band.set(i * rowStep + j, i === j ? sub(shift, value) : neg(value)));
    return kernels().solveHessenberg(n, band.re, band.im, rowStep, upper, x.re, x.im, x.length / n) !== 0;
  });
}
