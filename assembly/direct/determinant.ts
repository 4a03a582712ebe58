// Determinants from factors. These hold the reciprocals of their pivots, so the product that is formed is 1/det B.
import { getF64, getU32, setF64, setU32 } from '../access';
import { fromParts, get, imaginaryPart, magnitude, realPart, times, timesReal } from '../dense/scalar';
import { uniform } from '../pass/random';
import { Band, bandRow } from './band';
import { Matrix, NONE } from './pencil';
import { frontAt, Job, packedEntries } from './records';
import { STRIP } from './strips';

/** (re + i·im)·2^exponent, which neither overflows nor underflows. */
@unmanaged
export class Product {
  re: f64;
  im: f64;
  exponent: f64;
}

/** Moves the power of two of z into the product, and returns what is left, which is near 1. */
function takeExponent<T>(product: Product, z: T): T {
  const biased = min<u64>(reinterpret<u64>(magnitude<T>(z)) >> 52, 2045);
  product.exponent += f64(biased) - 1023;
  return timesReal<T>(z, reinterpret<f64>((2046 - biased) << 52));
}

function multiply<T>(product: Product, factor: T): void {
  const z = takeExponent<T>(product, times<T>(fromParts<T>(product.re, product.im), takeExponent<T>(product, factor)));
  product.re = realPart<T>(z);
  product.im = imaginaryPart<T>(z);
}

function negate(product: Product): void {
  product.re = -product.re;
  product.im = -product.im;
}

/** The rows were multiplied by these powers of two before they were factored. */
function multiplyScales(product: Product, scales: usize, size: u32): void {
  for (let i: u32 = 0; i < size; i++) takeExponent<f64>(product, getF64(scales, i));
}

/** Divides the product by the determinant of a factored band matrix. */
export function divideByBand(product: Product, band: Band): void {
  const size = band.matrix.size;
  for (let k: u32 = 0; k < size; k++) {
    if (band.matrix.im) multiply<v128>(product, get<v128>(bandRow<v128>(band, k), k));
    else multiply<f64>(product, get<f64>(bandRow<f64>(band, k), k));
    if (getU32(band.partners, k) !== k) negate(product);
  }
  multiplyScales(product, band.scales, size);
}

/** The same for multifrontal factors. `partners` has a word for each row. */
export function divideByFronts(product: Product, job: Job, partners: usize): void {
  if (job.isComplex) multiplyFronts<v128>(product, job, partners);
  else multiplyFronts<f64>(product, job, partners);
  if (job.isSymmetric) return;
  multiplyScales(product, job.scales, job.matrix.size);
  if (isOdd(partners, job.matrix.size)) negate(product);
}

/** Also writes, for each row, the column of its pivot. */
function multiplyFronts<T>(product: Product, job: Job, partners: usize): void {
  for (let index: u32 = 0; index < job.count; index++) {
    const front = frontAt(job.fronts, index);
    for (let k: u32 = 0; k < front.pivots; k++) {
      // A strip starts with its triangle, by rows.
      const row = k % STRIP;
      multiply<T>(product, get<T>(front.lower, packedEntries(front.size, k - row) + ((row * (row + 3)) >> 1)));
      setU32(partners, getU32(front.rows, k), getU32(front.columns, k));
    }
  }
}

/** Whether a permutation is odd: a cycle of m entries is m − 1 exchanges. It is overwritten. */
function isOdd(permutation: usize, size: u32): bool {
  let exchanges: u32 = 0;
  for (let start: u32 = 0; start < size; start++) {
    for (let k = getU32(permutation, start); k !== start && k !== NONE; exchanges++) {
      const next = getU32(permutation, k);
      setU32(permutation, k, NONE);
      k = next;
    }
  }
  return (exchanges & 1) !== 0;
}

/** Changes every entry at random by up to `size` times itself, and its mirror image alike, which keeps any symmetry. */
export function jitterMatrix(B: Matrix, seed: u32, size: f64): void {
  for (let row: u32 = 0; row < B.size; row++) {
    for (let k = getU32(B.starts, row), end = getU32(B.starts, row + 1); k < end; k++) {
      const column = getU32(B.columns, k);
      const change = size * uniform(seed * B.size + min(row, column), max(row, column));
      setF64(B.re, k, getF64(B.re, k) + change * getF64(B.re, k));
      if (B.im) setF64(B.im, k, getF64(B.im, k) + change * getF64(B.im, k));
    }
  }
}
