// Sparse products in twice the precision, by the error-free transformations of Dekker and Knuth. WASM has no FMA.
import { getF64, getU32, setF64, shareStart } from '../access';

/** The upper 26 bits. */
function upper(x: f64): f64 {
  const spread = 134217729 * x;
  return spread - (spread - x);
}

/** a·b − product, exactly, where `product` is a·b rounded. */
function productError(a: f64, b: f64, product: f64): f64 {
  const aUpper = upper(a);
  const bUpper = upper(b);
  return aUpper * bUpper - product + aUpper * (b - bUpper) + (a - aUpper) * bUpper + (a - aUpper) * (b - bUpper);
}

/** a + b − sum, exactly, where `sum` is a + b rounded. */
export function sumError(a: f64, b: f64, sum: f64): f64 {
  const fromB = sum - a;
  return a - (sum - fromB) + (b - fromB);
}

/** (high + low) += factor·Ax for a real CSR matrix, or for the identity if `starts` is 0. */
@unmanaged
export class ExactProduct {
  factor: f64;
  rows: u32;
  starts: usize;
  columns: usize;
  values: usize;
  x: usize;
  high: usize;
  low: usize;
}

export function addExactProduct(job: ExactProduct, chunk: u32, chunks: u32): void {
  const starts = job.starts;
  const columns = job.columns;
  const values = job.values;
  const factor = job.factor;
  const x = job.x;
  const high = job.high;
  const low = job.low;
  for (let row = shareStart(job.rows, chunk, chunks), to = shareStart(job.rows, chunk + 1, chunks); row < to; row++) {
    let sum = starts ? 0 : getF64(x, row);
    let lost: f64 = 0;
    for (let k = starts ? getU32(starts, row) : 0, end = starts ? getU32(starts, row + 1) : 0; k < end; k++) {
      const a = getF64(values, k);
      const b = getF64(x, getU32(columns, k));
      const product = a * b;
      const next = sum + product;
      lost += inline.always(productError(a, b, product)) + inline.always(sumError(sum, product, next));
      sum = next;
    }
    const scaled = factor * sum;
    const before = getF64(high, row);
    const total = before + scaled;
    const errors = inline.always(productError(factor, sum, scaled)) + inline.always(sumError(before, scaled, total));
    setF64(high, row, total);
    setF64(low, row, getF64(low, row) + errors + factor * lost);
  }
}
