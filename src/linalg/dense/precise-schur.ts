// A = Q T Qᴴ in twice the working precision, by plane rotations. Rows of very different sizes are not mixed, so that small
// eigenvalues of a graded matrix keep their digits. No rotation joins two blocks of a block triangular A.
import { abs, add, conj, div, mul, neg, real, type Scalar, sqrt, sub } from '../../core/complex.js';
import { type Scope, scoped } from '../../runtime/index.js';
import {
  copy,
  type Place,
  PRECISE_ROUNDOFF,
  PreciseMatrix,
  Rotations,
  sizeAt,
  valueAt,
  write,
} from './precise-matrix.js';
import { Triangular } from './triangular.js';

/** Wilkinson's shift can cycle, so after so many sweeps without an eigenvalue one takes another. */
const EXCEPTIONAL_SWEEP = 10;
/** After so many sweeps an entry need only be small for the larger of its neighbours, as the other may be 0. */
const PATIENT_SWEEPS = 12;
/** At a defective eigenvalue a sweep gains only about a bit. */
const MOST_SWEEPS = 400;
/**
 * Diagonal entries that differ by more than `ratio` are of different scales. Each round divides the entry between them by
 * that ratio, so this many take it below the roundoff. Mixing the others loses no more than a quarter of the digits.
 */
export const SCALES = { ratio: 1e8, rounds: 6 };

export class PreciseSchur {
  readonly hasConverged: boolean;
  /** The diagonal of T, rounded to doubles. */
  readonly values: readonly Scalar[];
  private readonly rotations = new Rotations();
  private readonly stored: Float64Array;

  /** Overwrites A. Its `nullity` smallest eigenvalues are known to be 0 and not defective, and come first in T. */
  constructor(
    A: PreciseMatrix,
    isHermitian: boolean,
    readonly nullity: number,
    poll: () => void,
  ) {
    this.hasConverged = scoped((scope) => {
      const reduction = new SchurReduction(A, isHermitian, new PreciseMatrix(scope, 4), this.rotations, poll);
      reduction.separateScales();
      reduction.toHessenberg();
      if (!reduction.toTriangular()) return false;
      reduction.gatherZeros(nullity);
      return true;
    });
    this.stored = A.doubles.slice();
    this.values = Array.from({ length: A.rows }, (_, j) => valueAt(A.at(j, j)));
  }

  T(scope: Scope): PreciseMatrix {
    return new PreciseMatrix(scope, this.values.length, this.values.length).load(this.stored);
  }

  /** T in doubles. */
  rounded(): Triangular {
    return scoped((scope) => {
      const T = this.T(scope);
      return new Triangular(T.rows).mapped((_, i, j) => valueAt(T.at(i, j)));
    });
  }

  /** x ← Qᴴx */
  enter(x: PreciseMatrix): PreciseMatrix {
    scoped((scope) => this.rotations.apply(scope, x, false));
    return x;
  }

  /** x ← Qx */
  leave(x: PreciseMatrix): PreciseMatrix {
    scoped((scope) => this.rotations.apply(scope, x, true));
    return x;
  }
}

class SchurReduction {
  private readonly size: number;
  /** The latest rotation, and two numbers to work in. */
  private readonly rotation: Place;
  private readonly spare: readonly [Place, Place];

  constructor(
    private readonly H: PreciseMatrix,
    private readonly isHermitian: boolean,
    numbers: PreciseMatrix,
    private readonly rotations: Rotations,
    private readonly poll: () => void,
  ) {
    this.size = H.rows;
    this.rotation = numbers.at(0);
    this.spare = [numbers.at(2), numbers.at(3)];
  }

  /** Clears the entries below the diagonal that join a large diagonal entry to a much smaller one, as Jacobi would. */
  separateScales(): void {
    const { H, size } = this;
    for (let round = 0, isDone = false; round < SCALES.rounds && !isDone; round++) {
      isDone = true;
      for (let j = 0; j < size; j++) {
        this.poll();
        for (let i = j + 1; i < size; i++) {
          const [large, small] = [sizeAt(H.at(j, j)), sizeAt(H.at(i, i))];
          const coupling = sizeAt(H.at(i, j));
          if (coupling === 0 || SCALES.ratio * small >= large || coupling >= large) continue;
          if (this.isNegligible(i, j, false)) write(H.at(i, j), 0);
          else {
            this.turn(j, i, H.at(j, j), H.at(i, j), [0, size], [0, size]);
            isDone = false;
          }
        }
      }
    }
  }

  toHessenberg(): void {
    const { H, size } = this;
    for (let j = 0; j + 2 < size; j++) {
      this.poll();
      for (let i = size - 2; i > j; i--) {
        this.turn(i, i + 1, H.at(i, j), H.at(i + 1, j), [j, size], [this.isHermitian ? j + 1 : 0, size]);
        write(H.at(i + 1, j), 0);
      }
    }
  }

  /** The QR algorithm. Says whether it has converged. */
  toTriangular(): boolean {
    const { H, size } = this;
    for (let last = size - 1, sweeps = 0; last > 0; ) {
      let first = last;
      while (first > 0 && !this.isNegligible(first, first - 1, sweeps > PATIENT_SWEEPS)) first--;
      if (first > 0) write(H.at(first, first - 1), 0);
      if (first === last) [last, sweeps] = [last - 1, 0];
      else if (++sweeps > MOST_SWEEPS) return false;
      else this.sweep(first, last, sweeps % EXCEPTIONAL_SWEEP === 0);
    }
    for (let j = 0; this.isHermitian && j < size; j++) {
      for (let i = 0; i < j; i++) write(H.at(i, j), 0);
      const mirrored = copy(this.spare[0], H.at(j, j), -1);
      const twice = H.addMultiple(mirrored, 1, H.at(j, j));
      H.addMultiple(write(H.at(j, j), 0), 0.5, twice);
    }
    return true;
  }

  /** Moves the smallest eigenvalues to the front, and clears their block. */
  gatherZeros(count: number): void {
    const { H, size } = this;
    for (let front = 0; front < count; front++) {
      this.poll();
      let least = front;
      for (let j = front; j < size; j++) if (sizeAt(H.at(j, j)) < sizeAt(H.at(least, least))) least = j;
      for (let i = least - 1; i >= front; i--) {
        const gap = H.addMultiple(copy(this.spare[0], H.at(i + 1, i + 1)), -1, H.at(i, i));
        this.turn(i, i + 1, H.at(i, i + 1), gap, [i, size], [0, i + 2]);
        write(H.at(i + 1, i), 0);
      }
      for (let i = 0; i <= front; i++) write(H.at(i, front), 0);
    }
  }

  /**
   * Whether dropping an entry below the diagonal changes its two eigenvalues by less than their own roundoff. The entry
   * opposite counts too, as in the criterion of Ahues and Tisseur.
   */
  private isNegligible(i: number, j: number, isLenient: boolean): boolean {
    const { H } = this;
    const [entry, a, d] = [sizeAt(H.at(i, j)), sizeAt(H.at(j, j)), sizeAt(H.at(i, i))];
    if (entry === 0) return true;
    const opposite = this.isHermitian ? entry : sizeAt(H.at(j, i));
    if (isLenient) return entry <= PRECISE_ROUNDOFF * (a + d + opposite);
    return entry * Math.max(1, opposite / (a + d)) <= PRECISE_ROUNDOFF * Math.min(a, d);
  }

  /** One step with an implicit shift. Of a Hermitian matrix only the band is kept up. */
  private sweep(first: number, last: number, isExceptional: boolean): void {
    const { H, isHermitian, size } = this;
    this.poll();
    for (let i = first; isHermitian && i < last; i++) {
      copy(H.at(i, i + 1), H.at(i + 1, i), -1);
      if (i + 2 <= last) write(H.at(i, i + 2), 0);
    }
    const [top, offset] = this.spare;
    const fromLast = isExceptional ? sizeAt(H.at(last, last - 1)) : this.wilkinsonOffset(last);
    H.addMultiple(copy(top, H.at(first, first)), -1, H.at(last, last));
    H.addMultiple(top, -1, write(offset, fromLast));
    for (let i = first; i < last; i++) {
      const [left, below] = [Math.max(first, i - 1), Math.min(i + 2, last) + 1];
      const a = i === first ? top : H.at(i, left);
      this.turn(i, i + 1, a, H.at(i + 1, left), [left, isHermitian ? below : size], [isHermitian ? i : 0, below]);
      if (i > first) write(H.at(i + 1, left), 0);
    }
  }

  /** The eigenvalue of the trailing [[a, b], [c, d]] that is nearer d, less d: −bc/(h ± √(h² + bc)), with h = (a − d)/2. */
  private wilkinsonOffset(last: number): Scalar {
    const { H } = this;
    const difference = H.addMultiple(copy(this.spare[0], H.at(last - 1, last - 1)), -1, H.at(last, last));
    const mean = mul(sqrt(valueAt(H.at(last - 1, last))), sqrt(valueAt(H.at(last, last - 1))));
    if (mean === 0) return 0;
    const unit = sizeAt(difference) + abs(mean);
    const [h, g] = [div(valueAt(difference), 2 * unit), div(mean, unit)];
    const root = sqrt(add(mul(h, h), mul(g, g)));
    const offset = neg(mul(mean, div(g, (real(mul(h, conj(root))) < 0 ? sub : add)(h, root))));
    return this.isHermitian ? real(offset) : offset;
  }

  /** The similarity in the plane (i, k) that takes (a, b) to (r, 0), on these ranges of columns and of rows. */
  private turn(i: number, k: number, a: Place, b: Place, columns: [number, number], rows: [number, number]): void {
    if (sizeAt(b) === 0) return;
    const { H, rotation } = this;
    H.findRotation(rotation, a, b);
    H.rotateRows(rotation, i, k, columns[0], columns[1]);
    H.rotateColumns(rotation, i, k, rows[0], rows[1]);
    this.rotations.push(rotation, i, k);
  }
}
