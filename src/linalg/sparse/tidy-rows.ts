// Brings freshly built rows into canonical form where they lie. A detour through WASM memory would triple their size.
import type { Csr } from './csr.js';

/** Up to this length, insertion is the fastest sort. */
const SHORT_ROW = 48;

/** Sorts each row and sums its duplicates in their given order. The arrays are overwritten. */
export function tidyRows(csr: Csr): Csr {
  const { shape, indptr, indices, re, im } = csr;
  let kept = 0;
  for (let row = 0; row < shape[0]; row++) {
    const start = indptr[row];
    const end = indptr[row + 1];
    let rising = start + 1;
    while (rising < end && indices[rising - 1] < indices[rising]) rising++;
    if (rising >= end && kept === start) {
      kept = end;
      continue;
    }
    if (end - start <= SHORT_ROW) sortByInsertion(csr, start, end);
    else sortLongRow(csr, start, end);
    indptr[row] = kept;
    for (let k = start; k < end; k++) {
      if (k > start && indices[k] === indices[kept - 1]) {
        re[kept - 1] += re[k];
        if (im) im[kept - 1] += im[k];
        continue;
      }
      indices[kept] = indices[k];
      if (im) im[kept] = im[k];
      re[kept++] = re[k];
    }
  }
  indptr[shape[0]] = kept;
  if (kept === indices.length) return csr;
  return { shape, indptr, indices: indices.slice(0, kept), re: re.slice(0, kept), im: im?.slice(0, kept) };
}

function sortByInsertion({ indices, re, im }: Csr, start: number, end: number): void {
  for (let k = start + 1; k < end; k++) {
    const column = indices[k];
    if (column >= indices[k - 1]) continue;
    const real = re[k];
    const imaginary = im ? im[k] : 0;
    let at = k;
    for (; at > start && indices[at - 1] > column; at--) {
      indices[at] = indices[at - 1];
      re[at] = re[at - 1];
      if (im) im[at] = im[at - 1];
    }
    indices[at] = column;
    re[at] = real;
    if (im) im[at] = imaginary;
  }
}

/** The column in the upper half of a 64-bit key and the position in the lower make the native sort a stable one. */
function sortLongRow({ indices, re, im }: Csr, start: number, end: number): void {
  let rising = start + 1;
  while (rising < end && indices[rising - 1] <= indices[rising]) rising++;
  if (rising === end) return;
  const length = end - start;
  const keys = new BigUint64Array(length);
  const halves = new Uint32Array(keys.buffer);
  for (let k = 0; k < length; k++) {
    halves[2 * k] = k;
    halves[2 * k + 1] = indices[start + k];
  }
  keys.sort();
  for (const part of im ? [re, im] : [re]) {
    const values = part.slice(start, end);
    for (let k = 0; k < length; k++) part[start + k] = values[halves[2 * k]];
  }
  for (let k = 0; k < length; k++) indices[start + k] = halves[2 * k + 1];
}
