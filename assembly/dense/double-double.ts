// Dense products in twice the working precision. Each number is the unevaluated sum of a high and a low double, and the
// errors of products and sums are found exactly (Dekker 1971). WASM has no FMA.
import { addProduct, getF64 } from '../access';

/** The upper 26 bits of each lane. */
export function upper(x: v128): v128 {
  const spread = f64x2.mul(x, f64x2.splat(134217729));
  return f64x2.sub(spread, f64x2.sub(spread, x));
}

/** a + b − sum, exactly, where `sum` is a + b rounded. */
export function sumError(a: v128, b: v128, sum: v128): v128 {
  const fromB = f64x2.sub(sum, a);
  return f64x2.add(f64x2.sub(a, f64x2.sub(sum, fromB)), f64x2.sub(b, fromB));
}

/**
 * C += sign·A B for real column-major matrices: A is m×k, B is k×n, and m is even. `ldb` counts the doubles from one
 * column of B to the next. Entries must be below 2⁹⁹⁶, and C must not overlap A or B.
 */
export function multiplyDoubleDouble(
  m: u32,
  n: u32,
  k: u32,
  sign: f64,
  aHigh: usize,
  aLow: usize,
  bHigh: usize,
  bLow: usize,
  ldb: u32,
  cHigh: usize,
  cLow: usize,
): void {
  const bytes: usize = m << 3;
  for (let j: u32 = 0; j < n; j++, cHigh += bytes, cLow += bytes) {
    for (let p: u32 = 0; p < k; p++) {
      const factor = sign * getF64(bHigh, p + j * ldb);
      if (factor === 0) continue;
      const b = f64x2.splat(factor);
      const bUpper = inline.always(upper(b));
      const bRest = f64x2.sub(b, bUpper);
      const bTail = f64x2.splat(sign * getF64(bLow, p + j * ldb));
      for (let i: usize = 0, at = p * bytes; i < bytes; i += 16, at += 16) {
        const a = v128.load(aHigh + at);
        const aUpper = inline.always(upper(a));
        const aRest = f64x2.sub(a, aUpper);
        const product = f64x2.mul(a, b);
        let lost = f64x2.sub(f64x2.mul(aUpper, bUpper), product);
        lost = addProduct(addProduct(addProduct(lost, aUpper, bRest), aRest, bUpper), aRest, bRest);
        lost = addProduct(addProduct(lost, a, bTail), v128.load(aLow + at), b);
        const before = v128.load(cHigh + i);
        const sum = f64x2.add(before, product);
        v128.store(cHigh + i, sum);
        lost = f64x2.add(lost, inline.always(sumError(before, product, sum)));
        v128.store(cLow + i, f64x2.add(v128.load(cLow + i), lost));
      }
    }
    // After cancellation the low part may be the larger one.
    for (let i: usize = 0; i < bytes; i += 16) {
      const high = v128.load(cHigh + i);
      const low = v128.load(cLow + i);
      const sum = f64x2.add(high, low);
      v128.store(cHigh + i, sum);
      v128.store(cLow + i, inline.always(sumError(high, low, sum)));
    }
  }
}
