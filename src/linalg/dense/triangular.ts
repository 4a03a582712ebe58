// Small complex upper triangular matrices, and those of their functions that need no gap between eigenvalues.
import { abs, add, complex, div, imag, real, type Scalar, sqrt, sub } from '../../core/complex.js';
import { UNIT_ROUNDOFF } from '../../core/numbers.js';
import { combine, type Scope, scoped } from '../../runtime/index.js';
import { exponential } from './exponential.js';
import { DenseMatrix } from './matrix.js';

/** Within this distance of I, the series of the logarithm gains three digits a term. */
const LOG_RADIUS = 0.1;
/** This only ends the roots of a matrix that is not finite. */
const MOST_ROOTS = 100;
/** An entry of a computed Schur form below this part of its norm may be zero but for rounding. */
export const SCHUR_NOISE = 1e3 * UNIT_ROUNDOFF;

export class Triangular {
  /** By columns. */
  private readonly re: Float64Array;
  private readonly im: Float64Array;

  /** diagonal·I */
  constructor(
    readonly size: number,
    diagonal: Scalar = 0,
  ) {
    this.re = new Float64Array(size * size);
    this.im = new Float64Array(size * size);
    for (let i = 0; i < size; i++) this.set(i, i, diagonal);
  }

  static from(A: DenseMatrix): Triangular {
    const T = new Triangular(A.rows);
    const { re, im } = A.entries.view();
    T.re.set(re);
    if (im) T.im.set(im);
    for (let j = 0; j < T.size; j++)
      for (const part of [T.re, T.im]) part.fill(0, j * T.size + j + 1, (j + 1) * T.size);
    return T;
  }

  get(i: number, j: number): Scalar {
    return complex(this.re[i + j * this.size], this.im[i + j * this.size]);
  }

  set(i: number, j: number, value: Scalar): void {
    this.re[i + j * this.size] = real(value);
    this.im[i + j * this.size] = imag(value);
  }

  get values(): Scalar[] {
    return Array.from({ length: this.size }, (_, i) => this.get(i, i));
  }

  get isDiagonal(): boolean {
    return this.re.every((x, k) => k % (this.size + 1) === 0 || (x === 0 && this.im[k] === 0));
  }

  mapped(change: (entry: Scalar, i: number, j: number) => Scalar): Triangular {
    const T = new Triangular(this.size);
    for (let j = 0; j < T.size; j++) for (let i = 0; i <= j; i++) T.set(i, j, change(this.get(i, j), i, j));
    return T;
  }

  norm(): number {
    return scoped((scope) => this.resident(scope).norm1());
  }

  /** factor·this + shift·I */
  scaled(factor: Scalar, shift: Scalar = 0): Triangular {
    return new Triangular(this.size, shift).accumulate(factor, this);
  }

  /** this += factor·other */
  accumulate(factor: Scalar, other: Triangular): this {
    const [a, b] = [real(factor), imag(factor)];
    for (let k = 0; k < this.re.length; k++) {
      this.re[k] += a * other.re[k] - b * other.im[k];
      this.im[k] += a * other.im[k] + b * other.re[k];
    }
    return this;
  }

  times(other: Triangular): Triangular {
    return scoped((scope) => {
      const A = this.resident(scope);
      return Triangular.from(A.sibling(scope).setProduct(A, other.resident(scope)));
    });
  }

  /** Σ thisᵢₖ otherₖⱼ over from ≤ k < to. */
  inner(other: Triangular, i: number, j: number, from: number, to: number): Scalar {
    return this.rowTimes(i, other.re, other.im, j * this.size, from, to);
  }

  /** The same for a column that begins at `offset` in two arrays. */
  private rowTimes(i: number, re: Float64Array, im: Float64Array, offset: number, from: number, to: number): Scalar {
    const n = this.size;
    let x = 0;
    let y = 0;
    for (let k = from, p = i + from * n, q = from + offset; k < to; k++, p += n, q++) {
      x += this.re[p] * re[q] - this.im[p] * im[q];
      y += this.re[p] * im[q] + this.im[p] * re[q];
    }
    return complex(x, y);
  }

  apply(x: readonly Scalar[]): Scalar[] {
    const [re, im] = [Float64Array.from(x, real), Float64Array.from(x, imag)];
    return x.map((_, i) => this.rowTimes(i, re, im, 0, i, x.length));
  }

  /** (this − shift·I)⁻¹b */
  solve(shift: Scalar, b: readonly Scalar[]): Scalar[] {
    const [x, re, im] = [[...b], new Float64Array(b.length), new Float64Array(b.length)];
    for (let i = x.length - 1; i >= 0; i--) {
      x[i] = div(sub(b[i], this.rowTimes(i, re, im, 0, i + 1, x.length)), sub(this.get(i, i), shift));
      re[i] = real(x[i]);
      im[i] = imag(x[i]);
    }
    return x;
  }

  /** Any whole power. */
  power(k: number): Triangular {
    if (k < 0) return this.inverse().power(-k);
    if (k < 2) return k === 1 ? this : new Triangular(this.size, 1);
    const even = this.times(this).power(Math.floor(k / 2));
    return k % 2 ? even.times(this) : even;
  }

  /** The principal root, by the recurrence of Björck and Hammarling. A repeated 0 must not be defective. */
  sqrt(): Triangular {
    const R = new Triangular(this.size);
    const noise = SCHUR_NOISE * this.norm();
    for (let j = 0; j < this.size; j++) {
      R.set(j, j, sqrt(this.get(j, j)));
      for (let i = j - 1; i >= 0; i--) {
        const [left, sum] = [sub(this.get(i, j), R.inner(R, i, j, i + 1, j)), add(R.get(i, i), R.get(j, j))];
        R.set(i, j, sum === 0 && abs(left) <= noise ? 0 : div(left, sum));
      }
    }
    return R;
  }

  /** From S² = I within each half-plane, and from ST = TS across them (Higham 2008, Algorithm 5.5). */
  sign(): Triangular {
    const S = new Triangular(this.size);
    const sides = this.values.map((z) => Math.sign(real(z)) || Number.NaN);
    for (let j = 0; j < this.size; j++) {
      S.set(j, j, sides[j]);
      for (let i = j - 1; i >= 0; i--) {
        if (sides[i] === sides[j]) S.set(i, j, div(S.inner(S, i, j, i + 1, j), -2 * sides[j]));
        else {
          const sum = sub(this.inner(S, i, j, i + 1, j + 1), S.inner(this, i, j, i, j));
          S.set(i, j, div(sum, sub(this.get(j, j), this.get(i, i))));
        }
      }
    }
    return S;
  }

  /** By inverse scaling and squaring, with log R = 2 artanh((R − I)(R + I)⁻¹). */
  log(): Triangular {
    const logs = this.values.map((z) => complex(Math.log(abs(z)), Math.atan2(imag(z), real(z))));
    const mean = logs.reduce<number>((sum, z) => sum + real(z) / this.size, 0);
    let R = this.scaled(Math.exp(-mean));
    let roots = 0;
    for (; roots < MOST_ROOTS && R.scaled(1, -1).norm() > LOG_RADIUS; roots++) R = R.sqrt();
    let term = R.scaled(1, -1).times(R.scaled(1, 1).inverse());
    const square = term.times(term);
    const L = new Triangular(this.size);
    for (let k = 1; k <= 13; k += 2, term = term.times(square)) L.accumulate(2 ** (roots + 1) / k, term);
    for (const [i, value] of logs.entries()) L.set(i, i, value);
    return L;
  }

  exp(): Triangular {
    if (!(this.norm() < Infinity)) return this;
    return scoped((scope) => {
      const { matrix, logScale } = exponential(scope, this.resident(scope));
      combine(matrix.entries, [[Math.exp(logScale), matrix.entries]]);
      return Triangular.from(matrix);
    });
  }

  private inverse(): Triangular {
    const X = new Triangular(this.size);
    for (let j = 0; j < this.size; j++)
      for (let i = j; i >= 0; i--)
        X.set(i, j, div(sub(Number(i === j), this.inner(X, i, j, i + 1, j + 1)), this.get(i, i)));
    return X;
  }

  private resident(scope: Scope): DenseMatrix {
    const A = new DenseMatrix(scope, this.size, this.size, true);
    A.entries.write({ re: this.re, im: this.im });
    return A;
  }
}
