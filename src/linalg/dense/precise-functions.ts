// Powers, the logarithm and the sign of a triangular matrix times a vector, in fixed point, for when they cancel in doubles.
// Square roots bring the eigenvalues near 1, where T^(1/2ᵏ) = I + E, and then a series in E acts on the vector.
import {
  conjugate,
  type Fixed,
  minus,
  over,
  plus,
  principalRoot,
  sizeOf,
  times,
  toFixed,
  ZERO,
} from './fixed-point.js';

/** A number is the exponent of a power. */
export type Elementary = number | 'log' | 'sign';
type Upper = readonly (readonly Fixed[])[];

/** The eigenvalues of E are below 1 over this. */
const NEARNESS = 16n;
/** So many roots bring every double that near 1. */
const MOST_ROOTS = 16;

/** f(T)x, where all numbers have so many binary places. There is none if T is singular to that precision. */
export function preciseAction(
  f: Elementary,
  T: Upper,
  x: readonly Fixed[],
  places: number,
  poll: () => void,
): readonly Fixed[] | undefined {
  const one = 1n << BigInt(places);
  const apply = (M: Upper, y: readonly Fixed[]): Fixed[] =>
    M.map((row, i) =>
      over(
        inner(row, (k) => y[k], i, y.length),
        one,
      ),
    );
  if (f === 'sign') {
    const square = T.map((row, i) =>
      row.map((_, j) =>
        over(
          inner(row, (k) => T[k][j], i, j + 1),
          one,
        ),
      ),
    );
    return preciseAction(-0.5, square, apply(T, x), places, poll);
  }
  let [R, roots]: [Upper | undefined, number] = [T, 0];
  for (; R?.some((row, i) => NEARNESS * sizeOf(minus(row[i], [one, 0n])) > one); roots++) {
    poll();
    R = roots < MOST_ROOTS ? rootOf(R, one) : undefined;
  }
  if (!R) return undefined;
  const E = R.map((row, i) => row.with(i, minus(row[i], [one, 0n])));
  // (I + E)^β = Σ C(β, j)Eʲ with β = 2ᵏf. The logarithm is 2ᵏ times its derivative at β = 0.
  const [beta] = toFixed(f === 'log' ? 0 : f * 2 ** roots, -places);
  let [term, sum] = [x, f === 'log' ? x.map(() => ZERO) : x];
  for (let j = 0n; term.some((z) => sizeOf(z) > 0n); j++) {
    if (j > places + 4 * x.length) return undefined;
    poll();
    const factor = f === 'log' && j === 0n ? one << BigInt(roots) : beta - j * one;
    const next = apply(E, term).map((z) => over(times(z, [factor, 0n]), (j + 1n) * one));
    [term, sum] = [next, sum.map((z, i) => plus(z, next[i]))];
  }
  return sum;
}

/** The recurrence of Björck and Hammarling. */
function rootOf(T: Upper, one: bigint): Upper | undefined {
  const R = T.map((row) => row.map(() => ZERO));
  for (let j = 0; j < T.length; j++) {
    R[j][j] = principalRoot(times(T[j][j], [one, 0n]));
    for (let i = j - 1; i >= 0; i--) {
      const left = minus(
        times(T[i][j], [one, 0n]),
        inner(R[i], (k) => R[k][j], i + 1, j),
      );
      const sum = plus(R[i][i], R[j][j]);
      if (sizeOf(sum) === 0n) return undefined;
      R[i][j] = over(times(left, conjugate(sum)), times(sum, conjugate(sum))[0]);
    }
  }
  return R;
}

/** Σ rowₖ·columnₖ over from ≤ k < to, with twice the places. */
function inner(row: readonly Fixed[], column: (k: number) => Fixed, from: number, to: number): Fixed {
  let sum = ZERO;
  for (let k = from; k < to; k++) if (row[k][0] !== 0n || row[k][1] !== 0n) sum = plus(sum, times(row[k], column(k)));
  return sum;
}
