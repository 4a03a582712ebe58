// A = Q T Qᴴ to any precision, by plane rotations on whole numbers. Rotations keep norms, so fixed point suits them.
// T comes out right entry by entry, also where A is graded, nearly singular or far from normal.
import { abs, complex, imag, real, type Scalar } from '../../core/complex.js';
import { timesPowerOfTwo } from '../../core/numbers.js';
import {
  conjugate,
  exponentRange,
  type Fixed,
  minus,
  over,
  plus,
  principalRoot,
  sizeOf,
  times,
  toFixed,
  toScalar,
  wholeRoot,
  ZERO,
} from './fixed-point.js';
import { type Elementary, preciseAction } from './precise-functions.js';
import { Triangular } from './triangular.js';

type Rows = readonly (readonly Scalar[])[];

/** [[c, s], [−s̄, c]] on the unknowns `at` and `at` + 1. */
interface Rotation {
  readonly at: number;
  readonly c: bigint;
  readonly s: Fixed;
}

/** A subdiagonal entry of so few last places is rounding. */
const NEGLIGIBLE = 1024n;
/** Wilkinson's shift can cycle, so after so many sweeps without an eigenvalue one takes another. */
const EXCEPTIONAL_SWEEP = 10;

export class PreciseSchur {
  /** Parts of T below this are not told from 0. It leaves a quarter of the extra bits to rounding. */
  readonly resolution: number;
  readonly hasConverged: boolean;
  private readonly places: bigint;
  /** The last place is worth 2 to this power. */
  private readonly exponent: number;
  private readonly order: readonly number[];
  private readonly entries: Fixed[][];
  private readonly rotations: Rotation[] = [];

  /** The smallest entry of A keeps `bits` bits, and the others more. A is not zero. */
  constructor(
    A: Rows,
    private readonly isHermitian: boolean,
    bits: number,
    private readonly poll: () => void,
  ) {
    const [low, high] = exponentRange(A.flat());
    this.exponent = low - bits;
    this.places = BigInt(high - this.exponent);
    this.resolution = Math.max(timesPowerOfTwo(1, low - 0.75 * bits), Number.MIN_VALUE);
    this.order = blockTriangularOrder(A);
    this.entries = this.order.map((i) => this.order.map((j) => toFixed(A[i][j], this.exponent)));
    this.reduceToHessenberg();
    this.hasConverged = this.iterate();
    if (this.hasConverged && !isHermitian) this.gatherZeros();
  }

  /** Rounded to doubles. */
  get T(): Triangular {
    const T = new Triangular(this.order.length);
    for (let j = 0; j < T.size; j++) {
      if (this.isHermitian) T.set(j, j, real(this.rounded(j, j)));
      else for (let i = 0; i <= j; i++) T.set(i, j, this.rounded(i, j));
    }
    return T;
  }

  /** Whether a double holds an eigenvalue to the resolution. */
  isExact(j: number): boolean {
    const lost = minus(this.entries[j][j], toFixed(this.rounded(j, j), this.exponent));
    return abs(toScalar(lost, this.exponent)) < this.resolution;
  }

  /** Qᴴx, in which small entries are as accurate as large ones. */
  coordinates(x: readonly Scalar[]): Scalar[] {
    return this.rotated(
      this.order.map((i) => x[i]),
      this.rotations,
    );
  }

  /** Qx */
  combination(x: readonly Scalar[]): Scalar[] {
    const inverses = this.rotations.map(({ at, c, s }) => ({ at, c, s: minus(ZERO, s) })).reverse();
    const y: Scalar[] = [];
    for (const [k, entry] of this.rotated(x, inverses).entries()) y[this.order[k]] = entry;
    return y;
  }

  /** f(tT)Qᴴx in the full precision, for a T without the eigenvalue 0. There is none if the precision is too low. */
  action(f: Elementary, time: Scalar, x: readonly Scalar[]): Scalar[] | undefined {
    const [timeExponent, xExponent] = [[time], x].map((list) => exponentRange(list)[0] - 54);
    const exponent = Math.min(this.exponent + timeExponent, xExponent - Number(this.places));
    const factor = toFixed(time, exponent - this.exponent);
    const T = this.entries.map((row, i) =>
      row.map((entry, j) => (j === i || (j > i && !this.isHermitian) ? times(factor, entry) : ZERO)),
    );
    const start = this.order.map((i) => toFixed(x[i], exponent));
    return preciseAction(f, T, this.turnAll(start, this.rotations), -exponent, this.poll)?.map((z) =>
      toScalar(z, exponent),
    );
  }

  private rotated(x: readonly Scalar[], rotations: readonly Rotation[]): Scalar[] {
    if (x.every((entry) => entry === 0)) return [...x];
    const [low, high] = exponentRange(x);
    const exponent = Math.min(low - 64, high - Number(this.places));
    const y = x.map((entry) => toFixed(entry, exponent));
    return this.turnAll(y, rotations).map((entry) => toScalar(entry, exponent));
  }

  private turnAll(y: Fixed[], rotations: readonly Rotation[]): Fixed[] {
    for (const { at, c, s } of rotations) [y[at], y[at + 1]] = this.turn(c, s, y[at], y[at + 1]);
    return y;
  }

  private rounded(i: number, j: number): Scalar {
    const z = toScalar(this.entries[i][j], this.exponent);
    const [re, im] = [real(z), imag(z)].map((part) => (Math.abs(part) < this.resolution ? 0 : part));
    return complex(re, im);
  }

  private reduceToHessenberg(): void {
    const { entries: H } = this;
    for (let j = 0; j + 2 < H.length; j++) {
      this.poll();
      for (let i = H.length - 2; i > j; i--) {
        if (sizeOf(H[i + 1][j]) === 0n) continue;
        const rotation = this.rotation(i, H[i][j], H[i + 1][j]);
        this.turnRows(rotation, j, H.length);
        this.turnColumns(rotation, this.isHermitian ? j + 1 : 0, H.length);
        H[i + 1][j] = ZERO;
      }
    }
  }

  /** The QR algorithm. At a defective eigenvalue it converges linearly, so the sweeps allowed grow with the precision. */
  private iterate(): boolean {
    const { entries: H } = this;
    for (let last = H.length - 1, sweeps = 0; last > 0; ) {
      let first = last;
      while (first > 0 && sizeOf(H[first][first - 1]) > NEGLIGIBLE) first--;
      if (first > 0) H[first][first - 1] = ZERO;
      if (first === last) [last, sweeps] = [last - 1, 0];
      else if (++sweeps > 4 * Number(this.places)) return false;
      else this.sweep(first, last, sweeps % EXCEPTIONAL_SWEEP === 0);
    }
    return true;
  }

  /** H − σI = QR, then RQ + σI. The shift is explicit, as subtracting it is exact, while a bulge could vanish. */
  private sweep(first: number, last: number, isExceptional: boolean): void {
    const { entries: H, isHermitian } = this;
    this.poll();
    // Of a Hermitian matrix only the lower triangle is kept up.
    for (let i = first; isHermitian && i < last; i++) {
      H[i][i + 1] = conjugate(H[i + 1][i]);
      if (i + 2 <= last) H[i][i + 2] = ZERO;
    }
    const shift = isExceptional ? plus(H[last][last], [sizeOf(H[last][last - 1]), 0n]) : this.wilkinsonShift(last);
    for (let i = first; i <= last; i++) H[i][i] = minus(H[i][i], shift);
    for (let i = first; i < last; i++) {
      this.turnRows(this.rotation(i, H[i][i], H[i + 1][i]), i, isHermitian ? Math.min(i + 3, last + 1) : H.length);
      H[i + 1][i] = ZERO;
    }
    for (const rotation of this.rotations.slice(first - last))
      this.turnColumns(rotation, isHermitian ? rotation.at : 0, rotation.at + 2);
    for (let i = first; i <= last; i++) H[i][i] = plus(H[i][i], shift);
  }

  /** The eigenvalue of the trailing [[a, b], [c, d]] that is nearer d: d + h ∓ √(h² + bc), with h = (a − d)/2. */
  private wilkinsonShift(last: number): Fixed {
    const [[a, b], [c, d]] = [last - 1, last].map((i) => this.entries[i].slice(last - 1));
    const h = over(minus(a, d), 2n);
    const root = principalRoot(plus(times(h, h), times(b, c)));
    const shift = (times(h, conjugate(root))[0] > 0n ? minus : plus)(plus(d, h), root);
    return this.isHermitian ? [shift[0], 0n] : shift;
  }

  /** Moves the eigenvalues 0 to the front, where their block of T vanishes unless they are defective. */
  private gatherZeros(): void {
    const { entries: T } = this;
    for (let k = 1; k < T.length; k++) {
      for (let i = k - 1; i >= 0 && this.rounded(i + 1, i + 1) === 0 && this.rounded(i, i) !== 0; i--) {
        const rotation = this.rotation(i, T[i][i + 1], minus(T[i + 1][i + 1], T[i][i]));
        this.turnRows(rotation, i, T.length);
        this.turnColumns(rotation, 0, i + 2);
        T[i + 1][i] = ZERO;
      }
    }
  }

  /** Records the rotation that takes (a, b) to (r, 0). It is unitary to the last place, however small a and b are. */
  private rotation(at: number, a: Fixed, b: Fixed): Rotation {
    const { places } = this;
    const [aa, bb] = [a, b].map(([re, im]) => (re * re + im * im) << (2n * places));
    let rotation: Rotation = { at, c: 0n, s: [1n << places, 0n] };
    if (aa > 0n) {
      const [length, r] = [wholeRoot(aa), wholeRoot(aa + bb)];
      const [re, im] = times(a, conjugate(b)).map((part) => (part << (3n * places)) / (length * r));
      rotation = { at, c: (length << places) / r, s: [re, im] };
    }
    this.rotations.push(rotation);
    return rotation;
  }

  private turnRows({ at, c, s }: Rotation, from: number, to: number): void {
    const [upper, lower] = [this.entries[at], this.entries[at + 1]];
    for (let j = from; j < to; j++) [upper[j], lower[j]] = this.turn(c, s, upper[j], lower[j]);
  }

  private turnColumns({ at, c, s }: Rotation, from: number, to: number): void {
    const mirrored = conjugate(s);
    for (const row of this.entries.slice(from, to))
      [row[at], row[at + 1]] = this.turn(c, mirrored, row[at], row[at + 1]);
  }

  private turn(c: bigint, s: Fixed, x: Fixed, y: Fixed): [Fixed, Fixed] {
    const { places } = this;
    const [p, q] = s;
    if (q === 0n && x[1] === 0n && y[1] === 0n)
      return [
        [(c * x[0] + p * y[0]) >> places, 0n],
        [(c * y[0] - p * x[0]) >> places, 0n],
      ];
    return [
      [(c * x[0] + p * y[0] - q * y[1]) >> places, (c * x[1] + p * y[1] + q * y[0]) >> places],
      [(c * y[0] - p * x[0] - q * x[1]) >> places, (c * y[1] - p * x[1] + q * x[0]) >> places],
    ];
  }
}

/** An order of the unknowns in which A is block upper triangular, with blocks as small as can be. */
function blockTriangularOrder(A: Rows): number[] {
  // Warshall's transitive closure. An unknown comes before those that it reaches, and so before all that reach fewer.
  const reaches = A.map((row, i) => row.map((entry, j) => i === j || entry !== 0));
  for (const [k, through] of reaches.entries())
    for (const row of reaches) if (row[k]) for (let j = 0; j < row.length; j++) row[j] ||= through[j];
  const counts = reaches.map((row) => row.filter(Boolean).length);
  const blocks = reaches.map((row, i) => row.findIndex((isReached, j) => isReached && reaches[j][i]));
  return [...A.keys()].sort((i, j) => counts[j] - counts[i] || blocks[i] - blocks[j]);
}
