import { abs, conj, real, type Scalar } from '../../core/complex.js';
import { combine, heap, normOf, type Scope, scoped, Vector } from '../../runtime/index.js';
import { kernels } from '../../runtime/instance.js';

/** Products of the power method in an estimate of the 2-norm, of which only the first digit matters. */
const POWER_STEPS = 12;

/** A small real or complex matrix in WASM memory, stored by columns. It starts as zero. */
export class DenseMatrix {
  /** All entries as one vector, for sums and norms. */
  readonly entries: Vector;

  constructor(
    scope: Scope,
    readonly rows: number,
    readonly columns: number,
    isComplex: boolean,
  ) {
    this.entries = new Vector(scope, rows * columns, isComplex).clear();
  }

  static from(scope: Scope, H: Hessenberg): DenseMatrix {
    const matrix = new DenseMatrix(scope, H.size, H.size, H.isComplex);
    forEachEntry(H, (i, j, value) => matrix.set(i, j, value));
    return matrix;
  }

  get isComplex(): boolean {
    return this.entries.isComplex;
  }

  sibling(scope: Scope, columns = this.columns): DenseMatrix {
    return new DenseMatrix(scope, this.rows, columns, this.isComplex);
  }

  get(row: number, column: number): Scalar {
    return this.entries.get(row + column * this.rows);
  }

  set(row: number, column: number, value: Scalar): void {
    this.entries.set(row + column * this.rows, value);
  }

  column(index: number): Scalar[] {
    return Array.from({ length: this.rows }, (_, i) => this.get(i, index));
  }

  fill(entry: (row: number, column: number) => Scalar): this {
    for (let j = 0; j < this.columns; j++) for (let i = 0; i < this.rows; i++) this.set(i, j, entry(i, j));
    return this;
  }

  /** this = A·B. All three are over one field, and this is neither of the others. */
  setProduct(A: DenseMatrix, B: DenseMatrix): this {
    this.entries.clear();
    return this.addProduct(A, B);
  }

  /** this += A·B */
  addProduct(A: DenseMatrix, B: DenseMatrix): this {
    const { rows, columns } = this;
    const multiply = (sign: number, a: number, b: number, c: number): number =>
      kernels().multiplyDense(rows, columns, A.columns, sign, a, rows, b, B.rows, c, rows);
    multiply(1, A.entries.re, B.entries.re, this.entries.re);
    if (this.isComplex) {
      multiply(-1, A.entries.im, B.entries.im, this.entries.re);
      multiply(1, A.entries.re, B.entries.im, this.entries.im);
      multiply(1, A.entries.im, B.entries.re, this.entries.im);
    }
    return this;
  }

  /** The largest column sum of |re| + |im|: the 1-norm, or for a complex matrix at most √2 times it. */
  norm1(): number {
    const { doubles } = heap;
    const re = this.entries.re / 8;
    const im = this.entries.im / 8;
    let largest = 0;
    for (let start = 0; start < this.entries.length; start += this.rows) {
      let sum = 0;
      for (let k = start; k < start + this.rows; k++) sum += Math.abs(doubles[re + k]);
      if (im) for (let k = start; k < start + this.rows; k++) sum += Math.abs(doubles[im + k]);
      largest = Math.max(largest, sum);
    }
    return largest;
  }

  /** The 2-norm of a square matrix, from below, by the power method on AᴴA. */
  estimateNorm2(): number {
    return scoped((scope) => {
      const adjoint = this.sibling(scope).fill((i, j) => conj(this.get(j, i)));
      const x = this.sibling(scope, 1);
      const y = this.sibling(scope, 1);
      let size = normOf(y.entries.randomize(1));
      for (let step = 0; step < POWER_STEPS && size > 0; step++) {
        combine(x.entries, [[1 / size, y.entries]]);
        size = normOf(y.setProduct(step % 2 ? adjoint : this, x).entries);
      }
      return size;
    });
  }
}

/** A matrix with one subdiagonal, by its entries. Only `bandwidth` diagonals above the main one are asked for. */
export interface Hessenberg {
  readonly size: number;
  readonly bandwidth: number;
  readonly isComplex: boolean;
  entry(row: number, column: number): Scalar;
}

/** Calls `visit` on each entry within the band. */
export function forEachEntry(H: Hessenberg, visit: (row: number, column: number, value: Scalar) => void): void {
  for (let column = 0; column < H.size; column++) {
    const last = Math.min(column + 1, H.size - 1);
    for (let row = Math.max(0, column - H.bandwidth); row <= last; row++) visit(row, column, H.entry(row, column));
  }
}

/** The 1-norm. */
export function hessenbergNorm(H: Hessenberg): number {
  const sums = new Float64Array(H.size);
  forEachEntry(H, (_, column, value) => {
    sums[column] += abs(value);
  });
  return sums.reduce((largest, sum) => Math.max(largest, sum), 0);
}

/** The real parts of the diagonal. */
export function diagonalOf(H: Hessenberg): number[] {
  return Array.from({ length: H.size }, (_, j) => real(H.entry(j, j)));
}
