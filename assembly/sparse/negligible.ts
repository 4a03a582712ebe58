// The test that ends a series or a refinement when every entry has to be right, however small it is.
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
