// The independent blocks of a square matrix in canonical CSR: the connected components of its graph.
import { getF64, getU32, setF64, setU32 } from '../access';

/** The first row of a row's block, by union–find with path halving. */
function rootOf(parents: usize, row: u32): u32 {
  for (let parent = getU32(parents, row); parent !== row; parent = getU32(parents, row)) {
    const next = getU32(parents, parent);
    setU32(parents, row, next);
    row = next;
  }
  return row;
}

/** Numbers the blocks in the order of their first rows, writes each row's into `labels`, and returns their count. `im` may be 0. */
export function labelComponents(n: u32, starts: usize, columns: usize, re: usize, im: usize, labels: usize): u32 {
  for (let row: u32 = 0; row < n; row++) setU32(labels, row, row);
  for (let row: u32 = 0; row < n; row++) {
    let own = rootOf(labels, row);
    for (let k = getU32(starts, row); k < getU32(starts, row + 1); k++) {
      if (getF64(re, k) === 0 && (im === 0 || getF64(im, k) === 0)) continue;
      const other = rootOf(labels, getU32(columns, k));
      setU32(labels, max(own, other), min(own, other));
      own = min(own, other);
    }
  }
  // A parent comes before its child, so it has its label by then.
  let count: u32 = 0;
  for (let row: u32 = 0; row < n; row++) {
    const parent = getU32(labels, row);
    setU32(labels, row, parent === row ? count++ : getU32(labels, parent));
  }
  return count;
}

/** Lists the rows block by block in `order`. `firsts` gets the place at which each block begins, and n; it has count + 2 words. */
export function listComponents(n: u32, labels: usize, count: u32, order: usize, firsts: usize): void {
  memory.fill(firsts, 0, (count + 2) << 2);
  for (let row: u32 = 0; row < n; row++) {
    const at = getU32(labels, row) + 2;
    setU32(firsts, at, getU32(firsts, at) + 1);
  }
  for (let at: u32 = 2; at < count + 2; at++) setU32(firsts, at, getU32(firsts, at) + getU32(firsts, at - 1));
  for (let row: u32 = 0; row < n; row++) {
    const at = getU32(labels, row) + 1;
    setU32(order, getU32(firsts, at), row);
    setU32(firsts, at, getU32(firsts, at) + 1);
  }
}

/** Where the diagonal entry of a row is stored, or −1. */
export function diagonalOf(starts: usize, columns: usize, row: u32): i32 {
  for (let k = getU32(starts, row); k < getU32(starts, row + 1); k++) if (getU32(columns, k) === row) return k;
  return -1;
}

/**
 * Subtracts from the diagonal of each block the middle of its range, and writes that into `offsets`. Only a range within
 * a factor of two is moved, for which the subtraction is exact (Sterbenz 1974); other blocks get the offset 0.
 */
export function centreDiagonals(
  starts: usize,
  columns: usize,
  values: usize,
  count: u32,
  order: usize,
  firsts: usize,
  offsets: usize,
): void {
  for (let block: u32 = 0; block < count; block++) {
    const first = getU32(firsts, block);
    const end = getU32(firsts, block + 1);
    let low: f64 = Infinity;
    let high: f64 = -Infinity;
    for (let at = first; at < end; at++) {
      const k = diagonalOf(starts, columns, getU32(order, at));
      const entry = k < 0 ? 0 : getF64(values, k);
      low = min(low, entry);
      high = max(high, entry);
    }
    const offset = (low > 0 && high <= 2 * low) || (high < 0 && low >= 2 * high) ? low + (high - low) / 2 : 0;
    setF64(offsets, block, offset);
    for (let at = first; at < end && offset !== 0; at++) {
      const k = diagonalOf(starts, columns, getU32(order, at));
      setF64(values, k, getF64(values, k) - offset);
    }
  }
}

/** Multiplies each entry of the vector re + i·im by the complex number of its block, whose two parts stand together in `factors`. */
export function turnComponents(n: u32, labels: usize, factors: usize, re: usize, im: usize): void {
  for (let row: u32 = 0; row < n; row++) {
    const cos = getF64(factors, 2 * getU32(labels, row));
    const sin = getF64(factors, 2 * getU32(labels, row) + 1);
    const x = getF64(re, row);
    const y = getF64(im, row);
    setF64(re, row, cos * x - sin * y);
    setF64(im, row, sin * x + cos * y);
  }
}

/**
 * Copies the `count` rows of the rising list `rows`, and of them the entries in those same columns. `places` has a word
 * for each of the n rows. `im` and `outIm` may be 0. Returns the number of entries.
 */
export function extractSubmatrix(
  n: u32,
  starts: usize,
  columns: usize,
  re: usize,
  im: usize,
  count: u32,
  rows: usize,
  places: usize,
  outStarts: usize,
  outColumns: usize,
  outRe: usize,
  outIm: usize,
): u32 {
  memory.fill(places, 0xff, n << 2);
  for (let i: u32 = 0; i < count; i++) setU32(places, getU32(rows, i), i);
  let entries: u32 = 0;
  for (let i: u32 = 0; i < count; i++) {
    setU32(outStarts, i, entries);
    const row = getU32(rows, i);
    for (let k = getU32(starts, row); k < getU32(starts, row + 1); k++) {
      const place = getU32(places, getU32(columns, k));
      if (place >= count) continue;
      setU32(outColumns, entries, place);
      if (im) setF64(outIm, entries, getF64(im, k));
      setF64(outRe, entries++, getF64(re, k));
    }
  }
  setU32(outStarts, count, entries);
  return entries;
}
