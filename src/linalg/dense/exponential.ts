// The exponential of a small matrix, by a Taylor polynomial and repeated squaring. Unlike a Padé approximant, this
// keeps the tiny corner entries of exp(H) accurate, on which the Krylov error estimates rest (Jawecki 2022).
import { abs, add, complex, mul, type Scalar } from '../../core/complex.js';
import { LimitError } from '../../core/errors.js';
import { MOST_EXPONENT } from '../../core/numbers.js';
import { combine, heap, normOf, type Scope, type Term } from '../../runtime/index.js';
import type { DenseMatrix } from './matrix.js';

/** At this norm the first term that degree 16 omits, 0.75¹⁷/17!, is below the unit roundoff. */
const TAYLOR_RADIUS = 0.75;
const RECIPROCAL_FACTORIALS = Array.from({ length: 17 }, (_, k) => 1 / factorial(k));
/** Far enough inside the range of doubles that a square stays in it. */
const RESCALE_BEYOND = 2 ** 200;

/** The matrix e^logScale · matrix, which need not fit into doubles. */
export interface ScaledMatrix {
  readonly matrix: DenseMatrix;
  readonly logScale: number;
}

/**
 * exp(A), in `scope`. A diagonal entry near 1 is carried through the squarings as its distance from 1. Otherwise a
 * rate 10¹² times slower than the fastest would keep four digits. Entries that only the power `depth` of A reaches
 * keep their digits too, however small they are.
 */
export function exponential(scope: Scope, A: DenseMatrix, depth = 0, onProduct?: () => void): ScaledMatrix {
  const norm = A.norm1();
  if (!(norm < 2 ** MOST_EXPONENT)) throw new LimitError('OVERFLOW', 'the entries of tA overflow; rescale A or t');
  const squarings = Math.max(0, Math.ceil(Math.log2((norm + depth) / TAYLOR_RADIUS)));
  const X = A.sibling(scope);
  combine(X.entries, [[2 ** -squarings, A.entries]]);
  let E = taylorWithoutOne(scope, X, onProduct);
  let spare = X;
  const excess: (Scalar | undefined)[] = Array.from({ length: A.rows }, (_, i) => E.get(i, i));
  restoreDiagonal(E, excess);
  let exponent = 0;
  for (let k = 0; k < squarings; k++) {
    onProduct?.();
    // With E = I + F, the diagonal of E² − I is fᵢᵢ(2 + fᵢᵢ) + Σⱼ≠ᵢ eᵢⱼ eⱼᵢ.
    for (let i = 0; i < A.rows; i++) {
      const f = excess[i];
      excess[i] = f !== undefined && abs(f) < 0.5 ? add(mul(f, add(2, f)), roundTrips(E, i)) : undefined;
    }
    [E, spare] = [spare.setProduct(E, E), E];
    restoreDiagonal(E, excess);
    exponent *= 2;
    const size = normOf(E.entries);
    if (size > RESCALE_BEYOND || (size > 0 && size < 1 / RESCALE_BEYOND)) {
      const shift = Math.round(Math.log2(size));
      combine(E.entries, [[2 ** -shift, E.entries]]);
      exponent += shift;
      excess.fill(undefined);
    }
  }
  return { matrix: E, logScale: exponent * Math.LN2 };
}

/** Σₖ₌₁¹⁶ Xᵏ/k! in six products, by Horner's rule in X⁴. */
function taylorWithoutOne(scope: Scope, X: DenseMatrix, onProduct?: () => void): DenseMatrix {
  const square = X.sibling(scope).addProduct(X, X);
  const powers = [X, square, X.sibling(scope).addProduct(square, X), X.sibling(scope).addProduct(square, square)];
  let sum = X.sibling(scope);
  let next = X.sibling(scope);
  for (let degree = 12; degree >= 0; degree -= 4) {
    combine(
      next.entries,
      powers.map((power, k): Term => [RECIPROCAL_FACTORIALS[degree + k + 1], power.entries]),
    );
    onProduct?.();
    if (degree < 12) next.addProduct(powers[3], sum);
    [sum, next] = [next, sum];
  }
  return sum;
}

function restoreDiagonal(E: DenseMatrix, excess: readonly (Scalar | undefined)[]): void {
  excess.forEach((f, i) => {
    if (f !== undefined) E.set(i, i, add(1, f));
  });
}

/** Σⱼ≠ᵢ eᵢⱼ eⱼᵢ */
function roundTrips(E: DenseMatrix, i: number): Scalar {
  const { doubles } = heap;
  const n = E.rows;
  const sum = (a: number, b: number): number => {
    let total = 0;
    for (let j = 0; j < n; j++) if (j !== i) total += doubles[(a >>> 3) + i + j * n] * doubles[(b >>> 3) + j + i * n];
    return total;
  };
  const { re, im } = E.entries;
  return im ? complex(sum(re, re) - sum(im, im), sum(re, im) + sum(im, re)) : sum(re, re);
}

function factorial(k: number): number {
  return k < 2 ? 1 : k * factorial(k - 1);
}
