// Balancing: exponents u for which the entries aᵢⱼ·2^(uⱼ − uᵢ) off the diagonal have the least sum of moduli.
//
// A `graph` has the pattern of A + Aᵀ, with |aᵢⱼ| as its real part and |aⱼᵢ| as its imaginary part.
import { addF64, getF64, getU32, setF64, setU32 } from '../access';
import { Matrix, NONE } from '../direct/pencil';
import { modulusAt } from './moduli';

/** By the series of 2 atanh((m − 1)/(m + 1)) for the mantissa m. The library's own needs tables in memory. */
function log2(x: f64): f64 {
  const exponent = i32(reinterpret<u64>(x * Math.SQRT2) >> 52) - 1023;
  const m = timesPower(x, -exponent);
  const z = (m - 1) / (m + 1);
  let sum: f64 = 0;
  for (let k: f64 = 21; k > 0; k -= 2) sum = sum * z * z + 1 / k;
  return exponent + (2 * z * sum) / Math.LN2;
}

/** x·2^exponent, in two halves so that the power itself cannot overflow. */
function timesPower(x: f64, exponent: i32): f64 {
  const whole = max(-2044, min(2044, exponent));
  const half = whole >> 1;
  return x * reinterpret<f64>(u64(half + 1023) << 52) * reinterpret<f64>(u64(whole - half + 1023) << 52);
}

/** x·2^u, to eight digits, and exactly for a whole u. */
function scaled(x: f64, u: f64): f64 {
  const whole = nearest(u);
  const t = (u - whole) * Math.LN2;
  const tail = 1.0 / 24 + t * (1.0 / 120 + t * (1.0 / 720 + t * (1.0 / 5040)));
  return timesPower(
    x * (1 + t * (1 + t * (0.5 + t * (1.0 / 6 + t * tail)))),
    i32(max<f64>(-4096, min<f64>(4096, whole))),
  );
}

/** The u at which out·2^−u + back·2^u is least, or 0 if there is none. */
function evening(out: f64, back: f64): f64 {
  return out > 0 && back > 0 && out + back <= f64.MAX_VALUE / 2 ? (log2(out) - log2(back)) / 2 : 0;
}

/** Removes in place the zeros, and the entries that join two of the `blocks` if those are given. Returns the number left. */
export function keepWithinBlocks(A: Matrix, blocks: usize): u32 {
  let kept: u32 = 0;
  for (let row: u32 = 0, k: u32 = 0; row < A.size; row++) {
    for (const end = getU32(A.starts, row + 1); k < end; k++) {
      const column = getU32(A.columns, k);
      if (modulusAt(A.re, A.im, k) === 0 || (blocks && getU32(blocks, column) !== getU32(blocks, row))) continue;
      setU32(A.columns, kept, column);
      if (A.im) setF64(A.im, kept, getF64(A.im, k));
      setF64(A.re, kept++, getF64(A.re, k));
    }
    setU32(A.starts, row + 1, kept);
  }
  return kept;
}

/**
 * A breadth-first search of every component, the first from `root`. Writes the order of the visits and the levels,
 * which go on counting from one component to the next. With `u`, it gives each edge of the tree equal moduli both ways.
 */
export function searchLevels(graph: Matrix, root: u32, order: usize, levels: usize, u: usize): void {
  const size = graph.size;
  memory.fill(levels, 0xff, size << 2);
  for (let next: u32 = 0, seen: u32 = 0, seed = root; next < size; next++) {
    if (next === seen) {
      while (getU32(levels, seed) !== NONE) seed = (seed + 1) % size;
      setU32(levels, seed, next ? getU32(levels, getU32(order, next - 1)) + 1 : 0);
      setU32(order, seen++, seed);
    }
    const row = getU32(order, next);
    for (let k = getU32(graph.starts, row), end = getU32(graph.starts, row + 1); k < end; k++) {
      const column = getU32(graph.columns, k);
      if (getU32(levels, column) !== NONE) continue;
      setU32(levels, column, getU32(levels, row) + 1);
      setU32(order, seen++, column);
      if (u) setF64(u, column, getF64(u, row) - evening(getF64(graph.re, k), getF64(graph.im, k)));
    }
  }
}

/**
 * Moves each level as a whole, by the best amount. Edges join only neighbouring levels, so the cuts between them are
 * independent, and a drift along a chain of any length goes in one pass. `shifts` has a double a row, and one more.
 */
export function balanceLevels(graph: Matrix, order: usize, levels: usize, u: usize, shifts: usize): void {
  setF64(shifts, 0, 0);
  for (let next: u32 = 0, level: u32 = 0; next < graph.size; level++) {
    let out: f64 = 0;
    let back: f64 = 0;
    for (; next < graph.size && getU32(levels, getU32(order, next)) === level; next++) {
      const row = getU32(order, next);
      for (let k = getU32(graph.starts, row), end = getU32(graph.starts, row + 1); k < end; k++) {
        const column = getU32(graph.columns, k);
        if (getU32(levels, column) <= level) continue;
        const step = getF64(u, column) - getF64(u, row);
        out += scaled(getF64(graph.re, k), step);
        back += scaled(getF64(graph.im, k), -step);
      }
    }
    setF64(shifts, level + 1, getF64(shifts, level) - evening(out, back));
  }
  for (let row: u32 = 0; row < graph.size; row++) addF64(u, row, getF64(shifts, getU32(levels, row)));
}

/** A sweep of Osborne (1960), if `isMoving`: each row is evened with its column. Returns the sum of the moduli that it met. */
export function balanceRows(graph: Matrix, u: usize, isMoving: bool): f64 {
  let total: f64 = 0;
  for (let row: u32 = 0; row < graph.size; row++) {
    let out: f64 = 0;
    let back: f64 = 0;
    for (let k = getU32(graph.starts, row), end = getU32(graph.starts, row + 1); k < end; k++) {
      const column = getU32(graph.columns, k);
      if (column === row) continue;
      const step = getF64(u, column) - getF64(u, row);
      out += scaled(getF64(graph.re, k), step);
      back += scaled(getF64(graph.im, k), -step);
    }
    if (isMoving) addF64(u, row, evening(out, back));
    total += out + back;
  }
  return total;
}

/** Whether u makes |aᵢⱼ| and |aⱼᵢ| equal everywhere, within `slack` of the size of the exponents. */
export function evensAllEdges(graph: Matrix, u: usize, slack: f64): bool {
  for (let row: u32 = 0; row < graph.size; row++) {
    for (let k = getU32(graph.starts, row), end = getU32(graph.starts, row + 1); k < end; k++) {
      const out = getF64(graph.re, k);
      const back = getF64(graph.im, k);
      const misfit = getF64(u, getU32(graph.columns, k)) - getF64(u, row) + evening(out, back);
      if (!(out > 0 && back > 0 && abs(misfit) <= slack * (1 + abs(getF64(u, row))))) return false;
    }
  }
  return true;
}

/** Gives each entry of A the modulus √|aᵢⱼaⱼᵢ|. A has the pattern of the graph. */
export function takeGeometricMeans(A: Matrix, graph: Matrix): void {
  for (let k: u32 = 0, end = getU32(A.starts, A.size); k < end; k++) {
    const size = modulusAt(A.re, A.im, k);
    if (getF64(graph.re, k) === getF64(graph.im, k)) continue;
    const mean = sqrt(getF64(graph.re, k)) * sqrt(getF64(graph.im, k));
    setF64(A.re, k, (getF64(A.re, k) / size) * mean);
    if (A.im) setF64(A.im, k, (getF64(A.im, k) / size) * mean);
  }
}

/** aᵢⱼ ← aᵢⱼ·2^(uⱼ − uᵢ), for whole u. */
export function scaleSimilarly(A: Matrix, u: usize): void {
  for (let row: u32 = 0; row < A.size; row++) {
    for (let k = getU32(A.starts, row), end = getU32(A.starts, row + 1); k < end; k++) {
      const step = getF64(u, getU32(A.columns, k)) - getF64(u, row);
      setF64(A.re, k, scaled(getF64(A.re, k), step));
      if (A.im) setF64(A.im, k, scaled(getF64(A.im, k), step));
    }
  }
}
