// The exponential of a small matrix, by a Taylor polynomial and repeated squaring. Unlike a Padé approximant, this
// keeps the tiny corner entries of exp(H) accurate, on which the Krylov error estimates rest (Jawecki 2022).
import { abs, add, complex, mul, type Scalar } from '../../core/complex.js';
import { LimitError } from '../../core/errors.js';
import { MOST_EXPONENT } from '../../core/numbers.js';
import { combine, heap, type Scope, type Term } from '../../runtime/index.js';
import type { DenseMatrix } from './matrix.js';

/** At this norm the first term that degree 16 omits, 0.75¹⁷/17!, is below the unit roundoff. */
const TAYLOR_RADIUS = 0.75;
const RECIPROCAL_FACTORIALS = Array.from({ length: 17 }, (_, k) => 1 / factorial(k));
/** Far enough inside the range of doubles that a square stays in it. */
const RESCALE_BEYOND = 2 ** 200;
/** exp(tA) has one scale for all entries, and those this far below its norm may have underflowed. */
export const LOG_RANGE = 550;

/** The matrix e^logScale · matrix, which need not fit into doubles. */
export interface ScaledMatrix {
  readonly matrix: DenseMatrix;
  readonly logScale: number;
  /** The logarithm of how far ‖exp(sA)‖ rises above ‖exp(A)‖ˢ for s in [0, 1]. Rounding is magnified by such a hump. */
  readonly logHump: number;
}

/** A and x are over one field, and t is real unless that is complex. */
export interface DenseProblem {
  readonly A: DenseMatrix;
  readonly time: Scalar;
  readonly x: DenseMatrix;
}

/** exp(tA)x is e^logScale · y, and the norm of exp(tA) about e^(logScale + logNorm). */
export interface DenseAction extends Omit<ScaledMatrix, 'matrix'> {
  readonly y: DenseMatrix;
  readonly logNorm: number;
}

/** The exponent of the power of two by which something of this size must be divided; 0 while there is room. */
export function shiftIntoRange(size: number): number {
  return size > RESCALE_BEYOND || (size > 0 && size < 1 / RESCALE_BEYOND) ? Math.round(Math.log2(size)) : 0;
}

/** Follows the norms of a matrix through its squarings, and keeps it in the range of doubles. */
export class SquaringNorms {
  private exponent = 0;
  private readonly logNorms: number[] = [];

  get logScale(): number {
    return this.exponent * Math.LN2;
  }

  get logHump(): number {
    const last = this.logNorms.length - 1;
    return Math.max(0, ...this.logNorms.map((logNorm, k) => logNorm - this.logNorms[last] * 2 ** (k - last) || 0));
  }

  /** Takes the newest square, and returns the power of two by which that must be multiplied. */
  record(square: DenseMatrix): number {
    const size = square.norm1();
    this.exponent *= 2;
    this.logNorms.push(Math.log(size) + this.logScale);
    const shift = shiftIntoRange(size);
    this.exponent += shift;
    return 2 ** -shift;
  }
}

/**
 * exp(A), in `scope`. A diagonal entry near 1 is carried through the squarings as its distance from 1. Otherwise a
 * rate 10¹² times slower than the fastest would keep four digits. Entries that only the power `depth` of A reaches
 * keep their digits too, however small they are. With `isStochastic`, A is a generator, and columns keep the sum 1.
 */
export function exponential(
  scope: Scope,
  A: DenseMatrix,
  depth = 0,
  onProduct?: () => void,
  isStochastic = false,
): ScaledMatrix {
  const norm = A.norm1();
  if (!(norm < 2 ** MOST_EXPONENT)) throw new LimitError('OVERFLOW', 'the entries of tA overflow; rescale A or t');
  const squarings = Math.max(0, Math.ceil(Math.log2((norm + depth) / TAYLOR_RADIUS)));
  const X = A.sibling(scope);
  combine(X.entries, [[2 ** -squarings, A.entries]]);
  let E = taylorWithoutOne(scope, X, onProduct);
  let spare = X;
  const excess: (Scalar | undefined)[] = Array.from({ length: A.rows }, (_, i) => E.get(i, i));
  restoreDiagonal(E, excess);
  const norms = new SquaringNorms();
  for (let k = 0; k < squarings; k++) {
    onProduct?.();
    // With E = I + F, the diagonal of E² − I is fᵢᵢ(2 + fᵢᵢ) + Σⱼ≠ᵢ eᵢⱼ eⱼᵢ.
    for (let i = 0; i < A.rows && !isStochastic; i++) {
      const f = excess[i];
      excess[i] = f !== undefined && abs(f) < 0.5 ? add(mul(f, add(2, f)), roundTrips(E, i)) : undefined;
    }
    [E, spare] = [spare.setProduct(E, E), E];
    if (isStochastic) restoreColumnSums(E);
    else restoreDiagonal(E, excess);
    const factor = norms.record(E);
    if (factor === 1) continue;
    combine(E.entries, [[factor, E.entries]]);
    excess.fill(undefined);
  }
  return { matrix: E, logScale: norms.logScale, logHump: norms.logHump };
}

export function denseAction(
  scope: Scope,
  { A, time, x }: DenseProblem,
  options: { depth: number; onProduct(): void; isStochastic?: boolean | undefined },
): DenseAction {
  const tA = A.sibling(scope);
  combine(tA.entries, [[time, A.entries]]);
  const { matrix, ...sizes } = exponential(scope, tA, options.depth, options.onProduct, options.isStochastic);
  return { ...sizes, y: x.sibling(scope).setProduct(matrix, x), logNorm: Math.log(matrix.estimateNorm2()) };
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

/** Each squaring would double an error in these sums. A large diagonal entry takes it up, and otherwise the whole column does. */
function restoreColumnSums(E: DenseMatrix): void {
  const { re } = E.entries.view();
  for (let j = 0; j < E.rows; j++) {
    const column = re.subarray(j * E.rows, (j + 1) * E.rows);
    let leaving = 0;
    for (let i = 0; i < E.rows; i++) if (i !== j) leaving += column[i];
    if (leaving < 1 / 2) column[j] = 1 - leaving;
    else for (let i = 0, sum = leaving + column[j]; i < E.rows; i++) column[i] /= sum;
  }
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
