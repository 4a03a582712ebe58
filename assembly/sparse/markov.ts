// Checks on the generator of a Markov chain, in canonical CSR, and on its distributions. The finders return −1 when all
// is well.
import { addF64, getF64, getU32, setF64 } from '../access';
import { diagonalOf } from './components';
import { sumError } from './exact';

/** The first negative entry off the diagonal. */
export function findNegativeRate(n: u32, starts: usize, columns: usize, values: usize): i32 {
  for (let row: u32 = 0; row < n; row++) {
    for (let k = getU32(starts, row); k < getU32(starts, row + 1); k++) {
      if (getF64(values, k) < 0 && getU32(columns, k) !== row) return k;
    }
  }
  return -1;
}

/**
 * The first column, or row, whose sum is more than `slack` times the sum of its absolute values. Leaves those two in
 * sums[2j] and sums[2j + 1].
 */
export function findUnbalanced(
  n: u32,
  starts: usize,
  columns: usize,
  values: usize,
  byRows: bool,
  slack: f64,
  sums: usize,
): i32 {
  memory.fill(sums, 0, n << 4);
  for (let row: u32 = 0; row < n; row++) {
    for (let k = getU32(starts, row); k < getU32(starts, row + 1); k++) {
      const j = byRows ? row : getU32(columns, k);
      addF64(sums, 2 * j, getF64(values, k));
      addF64(sums, 2 * j + 1, abs(getF64(values, k)));
    }
  }
  for (let j: u32 = 0; j < n; j++) {
    if (abs(getF64(sums, 2 * j)) > slack * getF64(sums, 2 * j + 1)) return j;
  }
  return -1;
}

/** The sum of each column, in twice the precision and then rounded. `lows` is scratch for n numbers. */
export function sumColumns(n: u32, starts: usize, columns: usize, values: usize, sums: usize, lows: usize): void {
  memory.fill(sums, 0, n << 3);
  memory.fill(lows, 0, n << 3);
  for (let k: u32 = 0, end = getU32(starts, n); k < end; k++) {
    const j = getU32(columns, k);
    const sum = getF64(sums, j) + getF64(values, k);
    addF64(lows, j, sumError(getF64(sums, j), getF64(values, k), sum));
    setF64(sums, j, sum);
  }
  for (let j: u32 = 0; j < n; j++) addF64(sums, j, getF64(lows, j));
}

/** Takes its column's sum off each diagonal entry that is less than `ratio` times that sum. Returns whether there was one. */
export function balanceDiagonal(n: u32, starts: usize, columns: usize, values: usize, sums: usize, ratio: f64): bool {
  let isChanged = false;
  for (let row: u32 = 0; row < n; row++) {
    const k = diagonalOf(starts, columns, row);
    if (k < 0 || abs(getF64(values, k)) >= ratio * abs(getF64(sums, row))) continue;
    addF64(values, k, -getF64(sums, row));
    isChanged = true;
  }
  return isChanged;
}

/** Sets the negative entries to 0, and returns the sum of the others, with Kahan's compensation. */
export function clipNegative(vector: usize, length: u32): f64 {
  let sum: f64 = 0;
  let lost: f64 = 0;
  for (let i: u32 = 0; i < length; i++) {
    const entry = max(getF64(vector, i), 0);
    setF64(vector, i, entry);
    const next = sum + (entry - lost);
    lost = next - sum - (entry - lost);
    sum = next;
  }
  return sum;
}
