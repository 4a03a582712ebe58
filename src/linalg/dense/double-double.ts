// The exponential of a small matrix in twice the working precision, for matrices that magnify rounding too much.

import { abs, mul, norm, type Scalar, sub } from '../../core/complex.js';
import { UNIT_ROUNDOFF } from '../../core/numbers.js';
import { addMultiple, combine, normOf, type Scope, scoped } from '../../runtime/index.js';
import { kernels } from '../../runtime/instance.js';
import { type DenseAction, type DenseProblem, SquaringNorms, shiftIntoRange } from './exponential.js';
import { DenseMatrix } from './matrix.js';

/** 18! is the last factorial that a double holds exactly. At this norm the first term that is left out is below 2⁻¹⁰⁶. */
const [DEGREE, TAYLOR_RADIUS] = [18, 1 / 8];
/**
 * Squaring X errs by ε‖X‖², which is far more than ε‖X²‖ on a hump (Moler and Van Loan 2003). So the last squarings
 * give way to steps on the vector: at most 2 to this power, and as many as cost one product or this many multiply-adds.
 */
const [MOST_STEPPING, FREE_WORK] = [10, 1e6];
/** Runs can come near each other by chance, so the larger of two distances counts this many times. */
const SAFETY = 30;

/** A matrix whose entries are the sums of a high and a low double. It starts as zero. */
class DoubleDoubleMatrix {
  readonly high: DenseMatrix;
  readonly low: DenseMatrix;

  constructor(scope: Scope, rows: number, columns: number, isComplex: boolean) {
    // The kernel takes rows in pairs.
    [this.high, this.low] = [1, 2].map(() => new DenseMatrix(scope, rows + (rows % 2), columns, isComplex));
  }

  static from(scope: Scope, A: DenseMatrix): DoubleDoubleMatrix {
    const matrix = new DoubleDoubleMatrix(scope, A.rows, A.columns, A.isComplex);
    for (let j = 0; j < A.columns; j++) for (let i = 0; i < A.rows; i++) matrix.high.set(i, j, A.get(i, j));
    return matrix;
  }

  sibling(scope: Scope): DoubleDoubleMatrix {
    return new DoubleDoubleMatrix(scope, this.high.rows, this.high.columns, this.high.isComplex);
  }

  /** Exact if the factor is 0 or a power of two. */
  scale(factor: number): this {
    for (const { entries } of [this.high, this.low]) combine(entries, factor === 0 ? [] : [[factor, entries]]);
    return this;
  }

  /** Takes the entries of A, each times a factor that is 0 or a power of two. */
  setScaled(A: DoubleDoubleMatrix, factor: (row: number, column: number) => number): this {
    const { rows, columns } = this.high;
    for (const half of ['high', 'low'] as const) {
      const [to, from] = [this[half].entries.view(), A[half].entries.view()];
      for (let j = 0, k = 0; j < columns; j++) {
        for (let i = 0; i < rows; i++, k++) {
          to.re[k] = factor(i, j) * from.re[k];
          if (to.im && from.im) to.im[k] = factor(i, j) * from.im[k];
        }
      }
    }
    return this;
  }

  addDiagonal(entries: readonly number[]): this {
    if (!entries.some(Boolean)) return this;
    return scoped((scope) => {
      const diagonal = this.sibling(scope);
      for (const [i, entry] of entries.entries()) diagonal.high.set(i, i, entry);
      return this.addMultiple(diagonal, 1);
    });
  }

  /** this += A·B */
  addProduct(A: DoubleDoubleMatrix, B: DoubleDoubleMatrix): this {
    return this.multiply(A, B, this.high.rows, this.high.columns, A.high.columns);
  }

  /** this += (high + low)·A */
  addMultiple(A: DoubleDoubleMatrix, high: Scalar, low = 0): this {
    return scoped((scope) => {
      const factor = new DoubleDoubleMatrix(scope, 1, 1, this.high.isComplex);
      factor.high.set(0, 0, high);
      factor.low.set(0, 0, low);
      return this.multiply(A, factor, this.high.entries.length, 1, 1);
    });
  }

  private multiply(A: DoubleDoubleMatrix, B: DoubleDoubleMatrix, m: number, n: number, k: number): this {
    const parts = ({ high, low }: DoubleDoubleMatrix, part: 're' | 'im'): number[] => [
      high.entries[part],
      low.entries[part],
    ];
    const run = (sign: number, a: 're' | 'im', b: 're' | 'im', c: 're' | 'im'): number =>
      kernels().multiplyDoubleDouble(m, n, k, sign, ...parts(A, a), ...parts(B, b), B.high.rows, ...parts(this, c));
    run(1, 're', 're', 're');
    if (!this.high.isComplex) return this;
    run(-1, 'im', 'im', 're');
    run(1, 're', 'im', 'im');
    run(1, 'im', 're', 'im');
    return this;
  }
}

type DoubleDoubleAction = Omit<DenseAction, 'logHump'>;

/** exp(tA)x, in the first columns of `y`. A positive `seed` changes A in the last six of its 106 bits, which outweighs the rounding errors. */
export function doubleDoubleAction(
  scope: Scope,
  { A, time, x }: DenseProblem,
  seed: number,
  poll: () => void,
): DoubleDoubleAction {
  return act(scope, DoubleDoubleMatrix.from(scope, A), { time, x }, seed, poll);
}

/** d/dε exp(t(A + εabᵀ)) for the columns a and b, in the upper left of `y`. It is a block of exp(t [A abᵀ; 0 A]). */
export function doubleDoubleDerivative(
  scope: Scope,
  A: DenseMatrix,
  time: Scalar,
  [a, b]: readonly DenseMatrix[],
  seed: number,
  poll: () => void,
): DoubleDoubleAction {
  const n = A.rows;
  const filled = (rows: number, columns: number, entry: (i: number, j: number) => Scalar): DenseMatrix =>
    new DenseMatrix(scope, rows, columns, A.isComplex).fill(entry);
  const [block, left, right] = [
    filled(2 * n, 2 * n, (i, j) => (i < n === j < n ? A.get(i % n, j % n) : 0)),
    filled(2 * n, 1, (i) => (i < n ? a.get(i, 0) : 0)),
    filled(1, 2 * n, (_, j) => (j < n ? 0 : b.get(j - n, 0))),
  ].map((matrix) => DoubleDoubleMatrix.from(scope, matrix));
  const x = filled(2 * n, n, (i, j) => Number(i === n + j));
  return act(scope, block.addProduct(left, right), { time, x }, seed, poll);
}

/** The result e^logScale · entries of a run. */
interface SeededRun {
  readonly entries: readonly Scalar[];
  readonly logScale: number;
}

/** The run for the seed 0, with its error as the runs for other seeds measure it. */
export function measured<Result extends SeededRun>(run: (seed: number) => Result): Result & { logError: number } {
  const first = run(0);
  const distanceTo = ({ entries, logScale }: SeededRun): number =>
    norm(first.entries.map((entry, i) => sub(entry, mul(Math.exp(logScale - first.logScale), entries[i]))));
  // So much of a distance comes from rounding both results, and their scales, to doubles.
  const rounded = UNIT_ROUNDOFF * (4 + 2 * Math.abs(first.logScale)) * norm(first.entries);
  const distance = distanceTo(run(1));
  const error = distance <= rounded ? distance : SAFETY * (Math.max(distance, distanceTo(run(2))) || Infinity);
  return { ...first, logError: first.logScale + Math.log(error) };
}

/** It overwrites A. */
function act(
  scope: Scope,
  A: DoubleDoubleMatrix,
  { time, x }: Omit<DenseProblem, 'A'>,
  seed: number,
  poll: () => void,
): DoubleDoubleAction {
  const { rows, columns } = x;
  const halvings = Math.max(0, Math.ceil(Math.log2((abs(time) * A.high.norm1()) / TAYLOR_RADIUS)));
  const affordable = Math.floor(Math.log2(Math.max(rows, FREE_WORK / rows ** 2) / columns));
  const stepping = Math.min(halvings, MOST_STEPPING, affordable);
  A.scale(2 ** -halvings);
  if (seed > 0) {
    const change = combine(A.high.entries.sibling(scope), [[2 ** -110, A.high.entries]]).jitter(seed, 2 ** 10);
    addMultiple(A.low.entries, 1, change).run();
  }
  const first = taylorWithoutOne(scope, A.sibling(scope).addMultiple(A, time), poll);
  const { E, logScale: logOfE } = squared(first, A, halvings - stepping, poll);
  // A random vector goes along, and shows the norm of exp(tA).
  const start = x.sibling(scope, columns + 1);
  start.entries.randomize(1);
  for (let j = 0; j < columns; j++) for (let i = 0; i < rows; i++) start.set(i, j, x.get(i, j));
  let y = DoubleDoubleMatrix.from(scope, start);
  let [next, exponent] = [y.sibling(scope), 0];
  for (let step = 0; step < 2 ** stepping; step++) {
    [y, next] = [next.scale(0).addProduct(E, y), y];
    const shift = shiftIntoRange(y.high.norm1());
    if (shift !== 0) y.scale(2 ** -shift);
    exponent += shift;
  }
  const logScale = logOfE * 2 ** stepping + exponent * Math.LN2;
  return { y: y.high, logScale, logNorm: Math.log(y.high.norm1() / normOf(x.entries)) };
}

/**
 * I + F, squared so many times, as e^logScale · E. A 1 on the diagonal stays apart for as long as its entry of F is
 * small. Their sum would round a slow rate, alike in every run, and each squaring would double that error.
 */
function squared(F: DoubleDoubleMatrix, spare: DoubleDoubleMatrix, count: number, poll: () => void) {
  const norms = new SquaringNorms();
  let apart = Array.from({ length: F.high.columns }, () => 1);
  const keepApart = (isKept: (i: number) => boolean): void => {
    const kept = apart.map((one, i) => (one && isKept(i) ? 1 : 0));
    F.addDiagonal(apart.map((one, i) => one - kept[i]));
    apart = kept;
  };
  for (let k = 0; k < count; k++) {
    poll();
    // With the ones in D, (D + F)² = D + DF + FD + F².
    [F, spare] = [spare.setScaled(F, (i, j) => (apart[i] ?? 0) + apart[j]).addProduct(F, F), F];
    const isInRange = shiftIntoRange(1 + F.high.norm1()) === 0;
    keepApart((i) => isInRange && abs(F.high.get(i, i)) < 1 / 2);
    if (!apart.includes(1)) F.scale(norms.record(F.high));
  }
  return { E: F.addDiagonal(apart), logScale: norms.logScale };
}

/** Σₖ₌₁¹⁸ Xᵏ/k!, by Horner's rule in X³ on the whole numbers 18!/k!. */
function taylorWithoutOne(scope: Scope, X: DoubleDoubleMatrix, poll: () => void): DoubleDoubleMatrix {
  const square = X.sibling(scope).addProduct(X, X);
  const powers = [X, square, X.sibling(scope).addProduct(square, X)];
  let [sum, next, weight] = [X.sibling(scope), X.sibling(scope), 1];
  for (let degree = DEGREE; degree > 0; ) {
    poll();
    next.scale(0).addProduct(powers[2], sum);
    for (const power of powers.toReversed()) {
      next.addMultiple(power, weight);
      weight *= degree--;
    }
    [sum, next] = [next, sum];
  }
  // 1/18! to 106 bits: its rounded value is a whole number over 2¹⁰⁵, and what that misses is found in integers.
  const high = 1 / weight;
  const low = Number(2n ** 105n - BigInt(high * 2 ** 105) * BigInt(weight)) / 2 ** 105 / weight;
  return next.scale(0).addMultiple(sum, high, low);
}
