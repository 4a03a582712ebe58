// The null space of a matrix of doubles, by exact elimination modulo a prime. No precision can tell 0 from a tiny number.
import { imag, real, type Scalar } from '../../core/complex.js';
import { timesPowerOfTwo } from '../../core/numbers.js';

/** Primes whose squares a double holds, each with a root of −1. A rank is too small only if both divide a minor. */
const FIELDS = [
  { prime: 61_234_541, i: 49_731_165 },
  { prime: 53_456_737, i: 32_018_978 },
];
/** Every double is a whole number times 2 to this power. */
const LEAST_EXPONENT = -1074;

export interface NullSpace {
  readonly dimension: number;
  /** Whether 0 has a Jordan block of more than one row. */
  readonly isDefective: boolean;
}

export function nullSpaceOf(A: readonly (readonly Scalar[])[], isHermitian: boolean): NullSpace {
  let [dimension, ofSquare] = [A.length, A.length];
  for (const field of FIELDS) {
    const residues = residuesOf(A, field);
    const echelon = rowEchelon(
      residues.map((row) => row.slice()),
      field.prime,
    );
    dimension = Math.min(dimension, A.length - echelon.length);
    if (dimension === 0) return { dimension, isDefective: false };
    if (isHermitian) continue;
    // The rows of A² span what the rows of the echelon form times A do.
    const images = rowsTimes(echelon, residues, field.prime);
    ofSquare = Math.min(ofSquare, A.length - rowEchelon(images, field.prime).length);
  }
  return { dimension, isDefective: !isHermitian && ofSquare > dimension };
}

/** The algebraic multiplicity of z as an eigenvalue of A: the nullity at which the powers of A − z settle. */
export function multiplicityOf(A: readonly (readonly Scalar[])[], z: Scalar): number {
  const nullities = FIELDS.map((field) => {
    const [residues, [[shift]]] = [residuesOf(A, field), residuesOf([[z]], field)];
    for (const [i, row] of residues.entries()) row[i] = reduced(row[i] - shift, field.prime);
    let rows = residues.map((row): Float64Array => row.slice());
    for (let rank = A.length; ; rank = rows.length) {
      rows = rowsTimes(rowEchelon(rows, field.prime), residues, field.prime);
      if (rows.length === rank) return A.length - rank;
    }
  });
  return Math.min(...nullities);
}

function rowsTimes(rows: readonly Float64Array[], A: readonly Float64Array[], prime: number): Float64Array[] {
  return rows.map((row) => {
    const image = new Float64Array(A.length);
    for (const [k, factor] of row.entries()) addRow(image, factor, A[k], prime);
    return image;
  });
}

/** Those of 2¹⁰⁷⁴A, which is whole. */
function residuesOf(A: readonly (readonly Scalar[])[], { prime, i }: (typeof FIELDS)[number]): Float64Array[] {
  const residue = (x: number): number => {
    if (x === 0) return 0;
    const exponent = Math.max(Math.floor(Math.log2(Math.abs(x))) - 53, LEAST_EXPONENT);
    return ((timesPowerOfTwo(x, -exponent) % prime) * powerOf(2, exponent - LEAST_EXPONENT, prime)) % prime;
  };
  return A.map((row) => Float64Array.from(row, (z) => (residue(real(z)) + i * residue(imag(z))) % prime));
}

/** Overwrites the rows, and returns those that are left. */
function rowEchelon(rows: Float64Array[], prime: number): Float64Array[] {
  const pivots: Float64Array[] = [];
  for (let j = 0; j < (rows[0]?.length ?? 0); j++) {
    const index = rows.findIndex((row) => row[j] !== 0);
    if (index < 0) continue;
    const [pivot] = rows.splice(index, 1);
    const inverse = powerOf(pivot[j], prime - 2, prime);
    for (const row of rows) addRow(row, (-row[j] * inverse) % prime, pivot, prime, j);
    pivots.push(pivot);
  }
  return pivots;
}

function addRow(row: Float64Array, factor: number, other: Float64Array, prime: number, from = 0): void {
  if (factor !== 0) for (let k = from; k < row.length; k++) row[k] = reduced(row[k] + factor * other[k], prime);
}

function powerOf(base: number, exponent: number, prime: number): number {
  let power = 1;
  for (let square = base, left = exponent; left > 0; left >>= 1, square = reduced(square * square, prime))
    if (left & 1) power = reduced(power * square, prime);
  return power;
}

/** As `%` up to the sign, and many times faster. */
function reduced(x: number, prime: number): number {
  return x - prime * Math.floor(x / prime);
}
