// Complex arithmetic in twice the working precision, for a Schur form and its functions. A number takes 32 bytes: the real
// and imaginary parts of its high double, then those of its low one. Strides count bytes. Parts must be below 2⁹⁹⁶.
import { addProduct, getF64, sumLanes } from '../access';
import { sumError, upper } from './double-double';

const BYTES: usize = 32;

/** What `product`, the rounded a·x, lacks of (a + aLow)(x + xLow) in each lane. */
function productError(a: v128, aLow: v128, x: v128, xLow: v128, product: v128): v128 {
  const aUpper = inline.always(upper(a));
  const xUpper = inline.always(upper(x));
  const aRest = f64x2.sub(a, aUpper);
  const xRest = f64x2.sub(x, xUpper);
  let lost = f64x2.sub(f64x2.mul(aUpper, xUpper), product);
  lost = addProduct(addProduct(addProduct(lost, aUpper, xRest), aRest, xUpper), aRest, xRest);
  return f64x2.add(lost, addProduct(f64x2.mul(a, xLow), aLow, x));
}

function storeSum(z: usize, first: v128, second: v128): void {
  const sum = f64x2.add(first, second);
  v128.store(z, sum);
  v128.store(z, inline.always(sumError(first, second, sum)), 16);
}

/** z ← base + lost + a·x + b·y in each lane, where `lost` is small. */
function storeCombination(
  z: usize,
  base: v128,
  lost: v128,
  a: v128,
  aLow: v128,
  x: v128,
  xLow: v128,
  b: v128,
  bLow: v128,
  y: v128,
  yLow: v128,
): void {
  const first = f64x2.mul(a, x);
  const second = f64x2.mul(b, y);
  const both = f64x2.add(first, second);
  const all = f64x2.add(base, both);
  const ofProducts = f64x2.add(
    inline.always(productError(a, aLow, x, xLow, first)),
    inline.always(productError(b, bLow, y, yLow, second)),
  );
  const ofSums = f64x2.add(inline.always(sumError(first, second, both)), inline.always(sumError(base, both, all)));
  inline.always(storeSum(z, all, f64x2.add(f64x2.add(lost, ofProducts), ofSums)));
}

/** i·x */
function timesI(x: v128): v128 {
  return f64x2.mul(f64x2.shuffle(x, x, 1, 0), f64x2(-1, 1));
}

/** The k-th double of a number times a sign, in both lanes. */
function part(z: usize, k: usize, sign: f64): v128 {
  return f64x2.splat(sign * getF64(z, k));
}

function sizeOf(z: usize): f64 {
  return sumLanes(f64x2.abs(v128.load(z)));
}

/** y += (reSign·Re a + i·imSign·Im a)·x for `count` adjacent numbers. The signs are ±1. */
export function addPrecisely(count: u32, y: usize, a: usize, reSign: f64, imSign: f64, x: usize): void {
  if (sizeOf(a) === 0) return;
  const re = part(a, 0, reSign);
  const im = part(a, 1, imSign);
  const reLow = part(a, 2, reSign);
  const imLow = part(a, 3, imSign);
  for (const end = x + count * BYTES; x < end; x += BYTES, y += BYTES) {
    const high = v128.load(x);
    const low = v128.load(x, 16);
    inline.always(
      storeCombination(y, v128.load(y), v128.load(y, 16), re, reLow, high, low, im, imLow, timesI(high), timesI(low)),
    );
  }
}

/** (x, y) ← (cx + sy, cy − s̄x) for `count` pairs. The rotation is a real c and then s, of which `imSign` −1 takes s̄. */
export function rotatePrecisely(count: u32, x: usize, y: usize, stride: usize, rotation: usize, imSign: f64): void {
  const c = part(rotation, 0, 1);
  const cLow = part(rotation, 2, 1);
  const re = part(rotation, 4, 1);
  const im = part(rotation, 5, imSign);
  const reLow = part(rotation, 6, 1);
  const imLow = part(rotation, 7, imSign);
  const minus = f64x2.neg(re);
  const minusLow = f64x2.neg(reLow);
  const zero = f64x2.splat(0);
  const isReal = getF64(rotation, 5) === 0;
  for (; count > 0; count--, x += stride, y += stride) {
    const p = v128.load(x);
    const pLow = v128.load(x, 16);
    const q = v128.load(y);
    const qLow = v128.load(y, 16);
    if (!v128.any_true(v128.or(p, q))) continue;
    const toX = isReal ? zero : f64x2.mul(im, timesI(q));
    const toY = isReal ? zero : f64x2.mul(im, timesI(p));
    const xLost = isReal ? zero : inline.always(productError(im, imLow, timesI(q), timesI(qLow), toX));
    const yLost = isReal ? zero : inline.always(productError(im, imLow, timesI(p), timesI(pLow), toY));
    inline.always(storeCombination(x, toX, xLost, c, cLow, p, pLow, re, reLow, q, qLow));
    inline.always(storeCombination(y, toY, yLost, c, cLow, q, qLow, minus, minusLow, p, pLow));
  }
}

function setNumber(z: usize, high: v128, low: v128): void {
  v128.store(z, high);
  v128.store(z, low, 16);
}

function setReal(z: usize, x: f64): void {
  setNumber(z, f64x2(x, 0), f64x2.splat(0));
}

function copyScaled(z: usize, x: usize, factor: f64): void {
  setNumber(z, f64x2.mul(v128.load(x), f64x2.splat(factor)), f64x2.mul(v128.load(x, 16), f64x2.splat(factor)));
}

/** z ← a·x, or ā·x if `imSign` is −1. */
function setProduct(z: usize, a: usize, imSign: f64, x: usize): void {
  setReal(z, 0);
  addPrecisely(1, z, a, 1, imSign, x);
}

/** Scales one or two numbers, not all 0, to a unit vector, by a step of Newton's method. `scratch` has three numbers. */
function normalize(count: u32, x: usize, scratch: usize): void {
  const squares = scratch;
  const factor = scratch + BYTES;
  const spare = factor + BYTES;
  const last = x + (count - 1) * BYTES;
  // A power of two first keeps the squares in range.
  const size = max(sizeOf(x) + sizeOf(last), f64.MIN_NORMAL_VALUE);
  const unit = 1 / reinterpret<f64>((reinterpret<u64>(size) >> 52) << 52);
  setReal(squares, 0);
  for (let z = x; z <= last; z += BYTES) {
    copyScaled(z, z, unit);
    addPrecisely(1, squares, z, 1, -1, z);
  }
  const rough = 1 / sqrt(getF64(squares, 0));
  setReal(factor, rough);
  setProduct(spare, factor, 1, squares);
  setReal(squares, -1);
  addPrecisely(1, squares, factor, 1, 1, spare);
  setNumber(factor, f64x2(rough, 0), f64x2((-rough * getF64(squares, 0)) / 2, 0));
  for (let z = x; z <= last; z += BYTES) {
    setProduct(spare, factor, 1, z);
    copyScaled(z, spare, 1);
  }
}

/** Writes the rotation that takes (a, b) to (r, 0), for a b that is not 0. `scratch` has six numbers. */
export function findRotation(rotation: usize, a: usize, b: usize, scratch: usize): void {
  const phase = scratch;
  const first = phase + BYTES;
  const second = first + BYTES;
  if (sizeOf(a) === 0) setReal(phase, 1);
  else copyScaled(phase, a, 1);
  copyScaled(first, a, 1);
  copyScaled(second, b, 1);
  normalize(1, phase, second + BYTES);
  normalize(2, first, second + BYTES);
  setProduct(rotation, first, -1, phase);
  setProduct(rotation + BYTES, second, -1, phase);
}

/** The quotient of the high parts. */
function roughQuotient(a: usize, b: usize): v128 {
  const size = f64x2.splat(sizeOf(b));
  const divisor = f64x2.div(v128.load(b), size);
  const x = f64x2.div(v128.load(a), size);
  const product = f64x2.sub(
    f64x2.mul(x, f64x2.shuffle(divisor, divisor, 0, 0)),
    f64x2.mul(timesI(x), f64x2.shuffle(divisor, divisor, 1, 1)),
  );
  return f64x2.div(product, f64x2.splat(sumLanes(f64x2.mul(divisor, divisor))));
}

/**
 * x ← (T + shift·I)⁻¹x for an upper triangular T of order `count`, whose columns are `stride` apart. `scratch` has two
 * numbers.
 */
export function solvePrecisely(count: u32, T: usize, stride: usize, shift: usize, x: usize, scratch: usize): void {
  const pivot = scratch;
  const quotient = scratch + BYTES;
  for (let i = count; i-- > 0; ) {
    const entry = x + i * BYTES;
    if (sizeOf(entry) === 0) continue;
    const column = T + i * stride;
    copyScaled(pivot, shift, 1);
    setReal(quotient, 1);
    addPrecisely(1, pivot, quotient, 1, 1, column + i * BYTES);
    setNumber(quotient, roughQuotient(entry, pivot), f64x2.splat(0));
    addPrecisely(1, entry, quotient, -1, -1, pivot);
    storeSum(entry, v128.load(quotient), roughQuotient(entry, pivot));
    addPrecisely(i, x, entry, -1, -1, column);
  }
}
