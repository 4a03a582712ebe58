// Complex numbers in fixed point, with as many places as the caller chooses.
import { complex, imag, real, type Scalar } from '../../core/complex.js';
import { timesPowerOfTwo } from '../../core/numbers.js';

/** A real and an imaginary part, as multiples of the last place. */
export type Fixed = readonly [bigint, bigint];

export const ZERO: Fixed = [0n, 0n];

/** Powers of two that enclose the parts other than 0. */
export function exponentRange(values: readonly Scalar[]): [number, number] {
  const logs = values.flatMap((z) => [real(z), imag(z)].filter(Boolean).map((x) => Math.log2(Math.abs(x))));
  return [Math.floor(Math.min(...logs)), Math.ceil(Math.max(...logs))];
}

export function toFixed(z: Scalar, exponent: number): Fixed {
  const [re, im] = [real(z), imag(z)].map((x) => {
    if (x === 0) return 0n;
    const last = Math.floor(Math.log2(Math.abs(x))) - 54;
    return BigInt(timesPowerOfTwo(x, -last)) << BigInt(last - exponent);
  });
  return [re, im];
}

export function toScalar(z: Fixed, exponent: number): Scalar {
  const [re, im] = z.map((x) => {
    const excess = excessBits(x);
    return timesPowerOfTwo(Number(x >> BigInt(excess)), exponent + excess);
  });
  return complex(re, im);
}

/** An even number of bits to drop, which leaves about a hundred. */
const excessBits = (x: bigint): number => Math.max(0, 4 * x.toString(16).length - 100);

/** ⌊√x⌋, by Newton's method from above. */
export function wholeRoot(x: bigint): bigint {
  if (x <= 0n) return 0n;
  const excess = BigInt(excessBits(x));
  let root = BigInt(Math.ceil(Math.sqrt(Number(x >> excess))) + 1) << (excess / 2n);
  for (;;) {
    const next = (root + x / root) >> 1n;
    if (next >= root) return root;
    root = next;
  }
}

export const plus = (a: Fixed, b: Fixed): Fixed => [a[0] + b[0], a[1] + b[1]];
export const minus = (a: Fixed, b: Fixed): Fixed => [a[0] - b[0], a[1] - b[1]];
export const times = (a: Fixed, b: Fixed): Fixed => [a[0] * b[0] - a[1] * b[1], a[0] * b[1] + a[1] * b[0]];
export const conjugate = (a: Fixed): Fixed => [a[0], -a[1]];
export const sizeOf = ([re, im]: Fixed): bigint => (re < 0n ? -re : re) + (im < 0n ? -im : im);

/** The principal root, which has half the places. */
export function principalRoot([x, y]: Fixed): Fixed {
  const larger = wholeRoot((wholeRoot(x * x + y * y) + (x < 0n ? -x : x)) / 2n);
  if (larger === 0n) return ZERO;
  const smaller = y / (2n * larger);
  return x >= 0n ? [larger, smaller] : y < 0n ? [-smaller, -larger] : [smaller, larger];
}

/** Rounds towards 0, so that a series that converges comes to an end. */
export const over = ([re, im]: Fixed, divisor: bigint): Fixed => [re / divisor, im / divisor];

/** A prime of the form 4k + 3, so that complex whole numbers modulo it form a field. */
const PRIME = 10n ** 18n + 3n;

/** The dimension of the null space, by exact elimination modulo a prime. It is too large only if that divides a minor. */
export function nullityOf(A: readonly (readonly Scalar[])[]): number {
  const exponent = exponentRange(A.flat())[0] - 54;
  const reduced = ([re, im]: Fixed): Fixed => [re % PRIME, im % PRIME];
  let rows = A.map((row) => row.map((entry) => reduced(toFixed(entry, exponent))));
  for (let j = 0; j < A.length; j++) {
    const pivot = rows.find((row) => sizeOf(row[j]) > 0n);
    if (!pivot) continue;
    rows = rows
      .filter((row) => row !== pivot)
      .map((row) =>
        sizeOf(row[j]) === 0n
          ? row
          : row.map((entry, k) => reduced(minus(times(pivot[j], entry), times(row[j], pivot[k])))),
      );
  }
  return rows.length;
}
