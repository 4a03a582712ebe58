// Which entries are negligible or 0, when every entry has to be right, however small it is.
import { getF64, setF64 } from '../access';
import { modulusAt } from './moduli';

/** The first i with |termᵢ| > ratio·|sumᵢ| + floor, or −1. The search begins at `from`, and wraps around. */
export function findLargeTerm(
  size: u32,
  from: u32,
  termRe: usize,
  termIm: usize,
  sumRe: usize,
  sumIm: usize,
  ratio: f64,
  floor: f64,
): i32 {
  for (let left = size, row = from; left > 0; left--, row = row + 1 < size ? row + 1 : 0) {
    if (!(modulusAt(termRe, termIm, row) <= ratio * modulusAt(sumRe, sumIm, row) + floor)) return row;
  }
  return -1;
}

/** Sets to 0 the entries whose modulus is at most `least`. */
export function dropSmallEntries(size: u32, re: usize, im: usize, least: f64): void {
  for (let row: u32 = 0; row < size; row++) {
    if (modulusAt(re, im, row) > least) continue;
    setF64(re, row, 0);
    if (im) setF64(im, row, 0);
  }
}

/** The smallest modulus that is not 0, or infinity. */
export function leastModulus(size: u32, re: usize, im: usize): f64 {
  let least: f64 = Infinity;
  for (let row: u32 = 0; row < size; row++) {
    const modulus = modulusAt(re, im, row);
    if (modulus > 0 && modulus < least) least = modulus;
  }
  return least;
}

/** Writes 1 into `marks` where an entry is not 0, and leaves the others. Returns how many marks there then are. */
export function markNonzeros(size: u32, re: usize, im: usize, marks: usize): u32 {
  let count: u32 = 0;
  for (let row: u32 = 0; row < size; row++) {
    if (getF64(re, row) !== 0 || (im !== 0 && getF64(im, row) !== 0)) setF64(marks, row, 1);
    if (getF64(marks, row) !== 0) count++;
  }
  return count;
}
