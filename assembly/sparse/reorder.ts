// Rearrangements of checked CSR arrays. An imaginary part at address 0 is absent.
import { addF64, getF64, getU32, setF64, setU32 } from '../access';

/** Writes the transpose, with the columns of each row in rising order. Doing so twice sorts a matrix. */
export function transpose(
  rows: u32,
  starts: usize,
  columns: usize,
  re: usize,
  im: usize,
  outRows: u32,
  outStarts: usize,
  outColumns: usize,
  outRe: usize,
  outIm: usize,
): void {
  const entries = getU32(starts, rows);
  memory.fill(outStarts, 0, (outRows + 1) << 2);
  for (let k: u32 = 0; k < entries; k++) {
    const column = getU32(columns, k);
    setU32(outStarts, column, getU32(outStarts, column) + 1);
  }
  for (let row: u32 = 1; row <= outRows; row++) {
    setU32(outStarts, row, getU32(outStarts, row) + getU32(outStarts, row - 1));
  }
  // Filling each new row from its end leaves outStarts at its start.
  for (let row = rows; row > 0; row--) {
    for (let k = getU32(starts, row); k > getU32(starts, row - 1); ) {
      const column = getU32(columns, --k);
      const at = getU32(outStarts, column) - 1;
      setU32(outStarts, column, at);
      setU32(outColumns, at, row - 1);
      setF64(outRe, at, getF64(re, k));
      if (im) setF64(outIm, at, getF64(im, k));
    }
  }
}

/** Adds up, in place, neighbouring entries of a row that share a column. Returns the number of entries left. */
export function sumDuplicates(rows: u32, starts: usize, columns: usize, re: usize, im: usize): u32 {
  let kept: u32 = 0;
  let k: u32 = 0;
  for (let row: u32 = 0; row < rows; row++) {
    const rowStart = kept;
    for (const end = getU32(starts, row + 1); k < end; k++) {
      if (kept > rowStart && getU32(columns, k) === getU32(columns, kept - 1)) {
        addF64(re, kept - 1, getF64(re, k));
        if (im) addF64(im, kept - 1, getF64(im, k));
      } else {
        setU32(columns, kept, getU32(columns, k));
        setF64(re, kept, getF64(re, k));
        if (im) setF64(im, kept, getF64(im, k));
        kept++;
      }
    }
    setU32(starts, row + 1, kept);
  }
  return kept;
}

/** Copies the nonzero entries of one part of a matrix, and returns their number. */
export function dropZeros(
  rows: u32,
  starts: usize,
  columns: usize,
  values: usize,
  outStarts: usize,
  outColumns: usize,
  outValues: usize,
): u32 {
  let kept: u32 = 0;
  setU32(outStarts, 0, 0);
  for (let row: u32 = 0; row < rows; row++) {
    for (let k = getU32(starts, row); k < getU32(starts, row + 1); k++) {
      if (getF64(values, k) === 0) continue;
      setU32(outColumns, kept, getU32(columns, k));
      setF64(outValues, kept++, getF64(values, k));
    }
    setU32(outStarts, row + 1, kept);
  }
  return kept;
}

/** Writes a square matrix with its unknowns in a new order. The columns of a row are left unsorted. */
export function renumber(
  order: usize,
  places: usize,
  rows: u32,
  starts: usize,
  columns: usize,
  re: usize,
  im: usize,
  outStarts: usize,
  outColumns: usize,
  outRe: usize,
  outIm: usize,
): void {
  let at: u32 = 0;
  for (let row: u32 = 0; row < rows; row++) {
    setU32(outStarts, row, at);
    at += getU32(starts, getU32(order, row) + 1) - getU32(starts, getU32(order, row));
  }
  setU32(outStarts, rows, at);
  // Scattered writes wait for nothing, where scattered reads would.
  for (let row: u32 = 0, k: u32 = 0; row < rows; row++) {
    at = getU32(outStarts, getU32(places, row));
    for (const end = getU32(starts, row + 1); k < end; k++, at++) {
      setU32(outColumns, at, getU32(places, getU32(columns, k)));
      setF64(outRe, at, getF64(re, k));
      if (im) setF64(outIm, at, getF64(im, k));
    }
  }
}

/** out[k] = values[indices[k]] */
export function pickEntries(count: u32, indices: usize, values: usize, out: usize): void {
  for (let k: u32 = 0; k < count; k++) setF64(out, k, getF64(values, getU32(indices, k)));
}

/** out[indices[k]] = values[k] */
export function placeEntries(count: u32, indices: usize, values: usize, out: usize): void {
  for (let k: u32 = 0; k < count; k++) setF64(out, getU32(indices, k), getF64(values, k));
}
