// Complex matrices in twice the working precision: the typed layer over the kernels in assembly/dense/precise.ts.
import { complex, imag, real, type Scalar } from '../../core/complex.js';
import { doublesAt } from '../../runtime/heap.js';
import { heap, type Scope } from '../../runtime/index.js';
import { kernels } from '../../runtime/instance.js';

/** The relative error of one operation, which is a few times 2⁻¹⁰⁶. */
export const PRECISE_ROUNDOFF = 2 ** -104;

/** A number is the real and imaginary parts of a high and a low double. */
const [DOUBLES, BYTES] = [4, 32];
/** The numbers of scratch that the kernels need at most. */
const SCRATCH = 6;

/** The address of an entry. */
export type Place = number;

export function valueAt(entry: Place): Scalar {
  return complex(heap.doubles[entry / 8], heap.doubles[entry / 8 + 1]);
}

/** |re| + |im| */
export function sizeAt(entry: Place): number {
  return Math.abs(heap.doubles[entry / 8]) + Math.abs(heap.doubles[entry / 8 + 1]);
}

export function write(entry: Place, high: Scalar, low: Scalar = 0): Place {
  const [{ doubles }, at] = [heap, entry / 8];
  doubles[at] = real(high);
  doubles[at + 1] = imag(high);
  doubles[at + 2] = real(low);
  doubles[at + 3] = imag(low);
  return entry;
}

/** Copies a number, or with `imSign` −1 its conjugate. */
export function copy(to: Place, from: Place, imSign = 1): Place {
  const { doubles } = heap;
  for (let k = 0; k < DOUBLES; k++) doubles[to / 8 + k] = doubles[from / 8 + k] * (k % 2 ? imSign : 1);
  return to;
}

/** Stored by columns. It starts as zero. */
export class PreciseMatrix {
  private readonly start: number;
  private readonly scratch: Place;
  /** The bytes from one column to the next. An odd count of numbers keeps a row from falling into one set of the cache. */
  private readonly stride: number;

  constructor(
    scope: Scope,
    readonly rows: number,
    readonly columns = 1,
  ) {
    this.stride = BYTES * (rows | 1);
    this.scratch = scope.allocate(BYTES * SCRATCH + this.stride * columns);
    this.start = this.scratch + BYTES * SCRATCH;
    this.doubles.fill(0);
  }

  static vector(scope: Scope, entries: readonly Scalar[]): PreciseMatrix {
    const x = new PreciseMatrix(scope, entries.length);
    for (const [i, z] of entries.entries()) write(x.at(i), z);
    return x;
  }

  /** A view of all that it holds, to be dropped before its scope ends. */
  get doubles(): Float64Array {
    return doublesAt(this.start, (this.stride / 8) * this.columns);
  }

  /** The first column, rounded to doubles. */
  get entries(): Scalar[] {
    return Array.from({ length: this.rows }, (_, i) => valueAt(this.at(i)));
  }

  at(row: number, column = 0): Place {
    return this.start + BYTES * row + this.stride * column;
  }

  load(doubles: Float64Array): this {
    this.doubles.set(doubles);
    return this;
  }

  /** Adds factor·x to `count` entries of a column from `to` down. The factor is a double. */
  addMultiple(to: Place, factor: Scalar, x: Place, count = 1): Place {
    return this.addProduct(to, 1, write(this.scratch, factor), x, count);
  }

  /** The same for the factor sign·a. */
  addProduct(to: Place, sign: 1 | -1, a: Place, x: Place, count = 1): Place {
    kernels().addPrecisely(count, to, a, sign, sign, x);
    return to;
  }

  /** y += this·x for the leading block of this order, which is upper triangular. */
  addImage(y: Place, x: Place, order = this.rows): void {
    for (let j = 0; j < order; j++) this.addProduct(y, 1, x + BYTES * j, this.at(0, j), j + 1);
  }

  /** x ← (B + shift·I)⁻¹x for the upper triangular block B of this order that begins at the diagonal entry `first`. */
  solve(x: Place, shift: Place | undefined, order = this.rows, first = 0): void {
    const added = shift ?? write(this.scratch + 2 * BYTES, 0);
    kernels().solvePrecisely(order, this.at(first, first), this.stride, added, x, this.scratch);
  }

  /** Writes to two entries of a column, from `rotation` down, the c and s that take (a, b) to (r, 0). */
  findRotation(rotation: Place, a: Place, b: Place): void {
    kernels().findRotation(rotation, a, b, this.scratch);
  }

  /** Multiplies two rows by [[c, s], [−s̄, c]], in the columns from ≤ j < to. */
  rotateRows(rotation: Place, upper: number, lower: number, from = 0, to = this.columns): void {
    kernels().rotatePrecisely(to - from, this.at(upper, from), this.at(lower, from), this.stride, rotation, 1);
  }

  /** Multiplies two columns by the adjoint of that, in the rows from ≤ i < to. */
  rotateColumns(rotation: Place, left: number, right: number, from: number, to: number): void {
    kernels().rotatePrecisely(to - from, this.at(from, left), this.at(from, right), BYTES, rotation, -1);
  }
}

/** A product of plane rotations, kept in ordinary memory. */
export class Rotations {
  private readonly planes: number[] = [];
  private numbers = new Float64Array(16 * DOUBLES);

  push(rotation: Place, upper: number, lower: number): void {
    const at = DOUBLES * this.planes.length;
    if (at === this.numbers.length) {
      const before = this.numbers;
      this.numbers = new Float64Array(2 * at);
      this.numbers.set(before);
    }
    const { doubles } = heap;
    for (let k = 0; k < 2 * DOUBLES; k++) this.numbers[at + k] = doubles[rotation / 8 + k];
    this.planes.push(upper, lower);
  }

  /** Applies them to a vector, or undoes them. */
  apply(scope: Scope, x: PreciseMatrix, isInverse: boolean): void {
    const { planes } = this;
    const all = new PreciseMatrix(scope, planes.length).load(this.numbers.subarray(0, DOUBLES * planes.length));
    if (!isInverse) for (let k = 0; k < planes.length; k += 2) x.rotateRows(all.at(k), planes[k], planes[k + 1]);
    // The inverse is the rotation by s̄ with the two entries exchanged.
    else
      for (let k = planes.length - 2; k >= 0; k -= 2)
        kernels().rotatePrecisely(1, x.at(planes[k + 1]), x.at(planes[k]), 0, all.at(k), -1);
  }
}
