// The exponential of a small matrix in twice the working precision, for matrices that magnify rounding too much.

import { abs, type Scalar } from '../../core/complex.js';
import { combine, normOf, type Scope, scoped } from '../../runtime/index.js';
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

/** exp(tA)x, in the first column of `y`. A positive `seed` changes A in the last six of its 106 bits, which outweighs the rounding errors. */
export function doubleDoubleAction(
  scope: Scope,
  { A, time, x }: DenseProblem,
  seed: number,
  poll: () => void,
): Omit<DenseAction, 'logHump'> {
  const halvings = Math.max(0, Math.ceil(Math.log2((abs(time) * A.norm1()) / TAYLOR_RADIUS)));
  const stepping = Math.min(halvings, MOST_STEPPING, Math.floor(Math.log2(Math.max(A.rows, FREE_WORK / A.rows ** 2))));
  const given = DoubleDoubleMatrix.from(scope, A).scale(2 ** -halvings);
  if (seed > 0) combine(given.low.entries, [[2 ** -110, given.high.entries]]).jitter(seed, 2 ** 10);
  let E = taylor(scope, given.sibling(scope).addMultiple(given, time), poll);
  let spare = given;
  const norms = new SquaringNorms();
  for (let k = stepping; k < halvings; k++) {
    poll();
    [E, spare] = [spare.scale(0).addProduct(E, E), E];
    E.scale(norms.record(E.high));
  }
  // A random vector goes along, and shows the norm of exp(tA).
  const pair = A.sibling(scope, 2);
  pair.entries.randomize(1);
  for (let i = 0; i < A.rows; i++) pair.set(i, 0, x.get(i, 0));
  let y = DoubleDoubleMatrix.from(scope, pair);
  let [next, exponent] = [y.sibling(scope), 0];
  for (let step = 0; step < 2 ** stepping; step++) {
    [y, next] = [next.scale(0).addProduct(E, y), y];
    const shift = shiftIntoRange(y.high.norm1());
    if (shift !== 0) y.scale(2 ** -shift);
    exponent += shift;
  }
  const logScale = norms.logScale * 2 ** stepping + exponent * Math.LN2;
  return { y: y.high, logScale, logNorm: Math.log(y.high.norm1() / normOf(x.entries)) };
}

/** Σₖ₌₀¹⁸ Xᵏ/k!, by Horner's rule in X³ on the whole numbers 18!/k!. */
function taylor(scope: Scope, X: DoubleDoubleMatrix, poll: () => void): DoubleDoubleMatrix {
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
  next.scale(0);
  for (let i = 0; i < X.high.columns; i++) next.high.set(i, i, 1);
  return next.addMultiple(sum, high, low);
}
