// LU of a band matrix with partial pivoting (Golub and Van Loan, Matrix Computations, section 4.3).
import { getF64, getU32, setF64, setU32 } from '../access';
import {
  entryAt,
  exchange,
  fromParts,
  get,
  getParts,
  imaginaryPart,
  isBounded,
  magnitude,
  minus,
  modulus,
  realPart,
  reciprocal,
  set,
  subtractProduct,
  times,
  timesReal,
} from '../dense/scalar';
import { Matrix } from './pencil';
import { fillNatural } from './tree';

/** Row i keeps the columns from i − below to i + above + below: exchanges widen U by `below`. */
@unmanaged
export class Band {
  matrix: Matrix;
  below: u32;
  above: u32;
  /** L, the reciprocal pivots, and the rows of U divided by their pivots. */
  values: usize;
  /** The row that was exchanged with each. */
  partners: usize;
  rowSizes: usize;
  columnSizes: usize;
  scales: usize;
  /** One vector. */
  work: usize;
  /** Set by the factorization: how far U reaches. */
  reach: u32;
}

/** Where row i would start if it had all its columns. */
export function bandRow<T>(band: Band, i: u32): usize {
  return entryAt<T>(band.values, i * (2 * band.below + band.above) + band.below);
}

/**
 * Returns the least pivot over the largest entry of its row and column, or −1 if the matrix is singular. With
 * `isDefinite` a pivot that is not positive gives −1 too. Without `isPivoted` only a zero causes an exchange.
 */
export function factorBand(band: Band, isDefinite: bool, isPivoted: bool): f64 {
  return band.matrix.im ? factor<v128>(band, isDefinite, isPivoted) : factor<f64>(band, isDefinite, isPivoted);
}

function factor<T>(band: Band, isDefinite: bool, isPivoted: bool): f64 {
  const B = band.matrix;
  const size = B.size;
  const origins = band.work;
  memory.fill(band.values, 0, size * (2 * band.below + band.above + 1) * sizeof<T>());
  fillNatural(size, origins);
  for (let i: u32 = 0; i < size; i++) {
    for (let at = getU32(B.starts, i), end = getU32(B.starts, i + 1); at < end; at++) {
      const value = timesReal<T>(getParts<T>(B.re, B.im, at), getF64(band.scales, i));
      set<T>(bandRow<T>(band, i), getU32(B.columns, at), value);
    }
  }
  band.reach = band.above;
  let least: f64 = Infinity;
  for (let k: u32 = 0; k < size; k++) {
    const row = bandRow<T>(band, k);
    const last = min(k + band.below, size - 1);
    let best = k;
    const mayExchange = isPivoted || (!isDefinite && magnitude<T>(get<T>(row, k)) === 0);
    for (let i = k + 1; i <= last && mayExchange; i++) {
      if (magnitude<T>(get<T>(bandRow<T>(band, i), k)) > magnitude<T>(get<T>(bandRow<T>(band, best), k))) best = i;
    }
    setU32(band.partners, k, best);
    band.reach = max(band.reach, band.above + best - k);
    const right = min(k + band.reach, size - 1);
    if (best !== k) {
      for (let j = k; j <= right; j++) exchange<T>(entryAt<T>(row, j), entryAt<T>(bandRow<T>(band, best), j));
      exchange<u32>(origins + 4 * k, origins + 4 * best);
    }
    const pivot = get<T>(row, k);
    const inverse = reciprocal<T>(pivot);
    if (!isBounded(magnitude<T>(inverse) + magnitude<T>(pivot)) || (isDefinite && realPart<T>(pivot) <= 0)) return -1;
    const origin = getU32(origins, k);
    const scale = max(getF64(band.rowSizes, origin), getF64(band.columnSizes, k));
    least = min(least, modulus<T>(pivot) / getF64(band.scales, origin) / scale);
    for (let i = k + 1; i <= last; i++) {
      const other = bandRow<T>(band, i);
      const multiplier = times<T>(get<T>(other, k), inverse);
      set<T>(other, k, multiplier);
      for (let j = k + 1; j <= right; j++) subtractProduct<T>(other, j, get<T>(row, j), multiplier);
    }
    set<T>(row, k, inverse);
    for (let j = k + 1; j <= right; j++) set<T>(row, j, times<T>(get<T>(row, j), inverse));
  }
  return least;
}

/** x = B⁻¹b. The imaginary parts count only if B is complex, and that of b may be absent. */
export function solveBand(band: Band, xRe: usize, xIm: usize, bRe: usize, bIm: usize): void {
  if (band.below === 1 && band.above === 1) {
    if (band.matrix.im) solveTridiagonal<v128>(band, xRe, xIm, bRe, bIm);
    else solveTridiagonal<f64>(band, xRe, 0, bRe, 0);
  } else if (band.matrix.im) solve<v128>(band, xRe, xIm, bRe, bIm);
  else solve<f64>(band, xRe, 0, bRe, 0);
}

function solve<T>(band: Band, xRe: usize, xIm: usize, bRe: usize, bIm: usize): void {
  const size = band.matrix.size;
  const y = band.work;
  const below = band.below;
  const reach = band.reach;
  const step: usize = (2 * below + band.above) * sizeof<T>();
  for (let i: u32 = 0; i < size; i++) set<T>(y, i, timesReal<T>(getParts<T>(bRe, bIm, i), getF64(band.scales, i)));
  let row = bandRow<T>(band, 0);
  for (let k: u32 = 0; k < size; k++, row += step) {
    const partner = getU32(band.partners, k);
    if (partner !== k) exchange<T>(entryAt<T>(y, k), entryAt<T>(y, partner));
    const value = get<T>(y, k);
    set<T>(y, k, times<T>(value, get<T>(row, k)));
    for (let i = k + 1, other = row + step, end = min(i + below, size); i < end; i++, other += step) {
      inline.always(subtractProduct<T>(y, i, get<T>(other, k), value));
    }
  }
  for (let k = size; k-- > 0; ) {
    row -= step;
    let value = get<T>(y, k);
    for (let j = min(k + reach, size - 1); j > k; j--) value = minus<T>(value, times<T>(get<T>(row, j), get<T>(y, j)));
    set<T>(y, k, value);
    setF64(xRe, k, realPart<T>(value));
    if (isVector<T>()) setF64(xIm, k, imaginaryPart<T>(value));
  }
}

/** The same with the recurrences in registers. A row is (L, 1/pivot, U, U), and the entries past the matrix are zero. */
function solveTridiagonal<T>(band: Band, xRe: usize, xIm: usize, bRe: usize, bIm: usize): void {
  const last = band.matrix.size - 1;
  const y = band.work;
  const scales = band.scales;
  const partners = band.partners;
  let row = band.values;
  let value = timesReal<T>(getParts<T>(bRe, bIm, 0), getF64(scales, 0));
  for (let k: u32 = 0; k < last; k++, row = entryAt<T>(row, 4)) {
    const fresh = timesReal<T>(getParts<T>(bRe, bIm, k + 1), getF64(scales, k + 1));
    let other = fresh;
    if (getU32(partners, k) !== k) {
      other = value;
      value = fresh;
    }
    set<T>(y, k, times<T>(value, get<T>(row, 1)));
    value = minus<T>(other, times<T>(value, get<T>(row, 4)));
  }
  set<T>(y, last, times<T>(value, get<T>(row, 1)));
  let next = fromParts<T>(0, 0);
  let beyond = next;
  for (let k = last + 1; k-- > 0; row -= 4 * sizeof<T>()) {
    value = minus<T>(minus<T>(get<T>(y, k), times<T>(beyond, get<T>(row, 3))), times<T>(next, get<T>(row, 2)));
    beyond = next;
    next = value;
    setF64(xRe, k, realPart<T>(value));
    if (isVector<T>()) setF64(xIm, k, imaginaryPart<T>(value));
  }
}
