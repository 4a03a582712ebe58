// The moduli of a CSR matrix's entries, which say how large the rounding errors of a product are in each row.
import { addF64, getF64, getU32, setF64 } from '../access';
import { Matrix } from '../direct/pencil';
import { modulus } from '../iterative/diagonal';

export function modulusAt(re: usize, im: usize, index: u32): f64 {
  return modulus(getF64(re, index), im ? getF64(im, index) : 0);
}

/** sums += factor·|A||x| */
export function addModuli(A: Matrix, factor: f64, xRe: usize, xIm: usize, sums: usize): void {
  for (let row: u32 = 0; row < A.size; row++) {
    let sum: f64 = 0;
    for (let k = getU32(A.starts, row), end = getU32(A.starts, row + 1); k < end; k++) {
      sum += modulusAt(A.re, A.im, k) * modulusAt(xRe, xIm, getU32(A.columns, k));
    }
    addF64(sums, row, factor * sum);
  }
}

/** sums += factor·|x| */
export function addEntryModuli(size: u32, factor: f64, xRe: usize, xIm: usize, sums: usize): void {
  for (let row: u32 = 0; row < size; row++) addF64(sums, row, factor * modulusAt(xRe, xIm, row));
}

/** Takes up to factor·sizes off the modulus of each entry of r. Returns the sum of what was taken, weighted by |x|. */
export function shrinkEntries(size: u32, re: usize, im: usize, factor: f64, sizes: usize, xRe: usize, xIm: usize): f64 {
  let weighted: f64 = 0;
  for (let row: u32 = 0; row < size; row++) {
    const whole = modulusAt(re, im, row);
    const taken = min(whole, factor * getF64(sizes, row));
    if (taken === 0) continue;
    weighted += taken * modulusAt(xRe, xIm, row);
    setF64(re, row, getF64(re, row) * (1 - taken / whole));
    if (im) setF64(im, row, getF64(im, row) * (1 - taken / whole));
  }
  return weighted;
}
