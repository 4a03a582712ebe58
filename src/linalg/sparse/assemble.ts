// Ways to put a matrix together. They run once, at set-up, and all give checked, canonical rows.
import { complex, imag, isReal, mul, real, type Scalar } from '../../core/complex.js';
import { InputError } from '../../core/errors.js';
import { isForeign, readForeign } from '../../core/foreign.js';
import { describe, isRecord } from '../../core/options.js';
import { isList, type Parts, readParts, readScalar } from '../../core/read.js';
import type { RealVector } from '../../core/values.js';
import { type Csr, canonicalCsr, checkFits, readShape, type Shape } from './csr.js';
import { groupRows } from './group-rows.js';
import { tidyRows } from './tidy-rows.js';

/** `writeRow` gives the entries of each row in turn, in any order. Zeros are left out. */
export function csrByRows(
  shape: Shape,
  capacity: number,
  isComplex: boolean,
  writeRow: (row: number, add: (column: number, value: Scalar) => void) => void,
): Csr {
  const checked = readShape(shape);
  checkFits(shape, capacity, isComplex);
  const [indptr, indices] = [new Uint32Array(shape[0] + 1), new Uint32Array(capacity)];
  const [re, im] = [new Float64Array(capacity), isComplex ? new Float64Array(capacity) : undefined];
  let entries = 0;
  const add = (column: number, value: Scalar): void => {
    if (value === 0) return;
    indices[entries] = column;
    if (im) im[entries] = imag(value);
    re[entries++] = real(value);
  };
  for (let row = 0; row < shape[0]; row++) {
    writeRow(row, add);
    indptr[row + 1] = entries;
  }
  const data = { re: re.subarray(0, entries), im: im?.subarray(0, entries) };
  return canonicalCsr(checked, indptr, indices.subarray(0, entries), data);
}

export function entryOf({ re, im }: Parts, k: number): Scalar {
  return im ? complex(re[k], im[k]) : re[k];
}

export function csrFromTriplets(shape: Shape, rows: RealVector, columns: RealVector, data: Parts): Csr {
  const count = data.re.length;
  if (rows.length !== count || columns.length !== count) {
    const found = `${rows.length}, ${columns.length} and ${count}`;
    throw new InputError('SHAPE_MISMATCH', `rows, columns and data must be equally long, but have ${found} entries`);
  }
  checkFits(shape, count, data.im !== undefined);
  const indptr = rowEnds(shape, rows, columns);
  const indices = new Uint32Array(count);
  const re = new Float64Array(count);
  const im = data.im && new Float64Array(count);
  if (im && data.im) groupRows(indptr.slice(), rows, columns, data.im, { indices, values: im });
  groupRows(indptr, rows, columns, data.re, { indices, values: re });
  const csr = tidyRows({ shape, indptr, indices, re, im });
  // The kernels' check names the entry at fault.
  return areFinite(csr.re) && (!csr.im || areFinite(csr.im)) ? csr : canonicalCsr(shape, indptr, csr.indices, csr);
}

function rowEnds(shape: Shape, rows: RealVector, columns: RealVector): Uint32Array {
  const [height, width] = shape;
  const ends = new Uint32Array(height + 1);
  for (let k = 0; k < rows.length; k++) {
    if (!(rows[k] >= 0 && rows[k] < height && columns[k] >= 0 && columns[k] < width)) {
      const found = `triplet ${k} is at row ${rows[k]}, column ${columns[k]}`;
      throw new InputError('INDEX_OUT_OF_RANGE', `${found}, outside a ${shape.join('×')} matrix; indices count from 0`);
    }
    ends[rows[k]]++;
  }
  for (let row = 1; row <= height; row++) ends[row] += ends[row - 1];
  return ends;
}

function areFinite(values: Float64Array): boolean {
  let sum = 0;
  for (let k = 0; k < values.length; k++) sum += 0 * values[k];
  return sum === 0;
}

/** Whether `csrFromDense` is the reader for this. */
export function hasRows(value: unknown): boolean {
  return Array.isArray(value) || isForeign(value) || (isRecord(value) && Array.isArray(value.re));
}

/** From rows of scalars, from { re, im } of two lists of rows, or from the matrix of another package. */
export function csrFromDense(value: unknown, name: string): Csr {
  if (isForeign(value)) {
    const { shape, rows, columns, ...data } = readForeign(value, name);
    return csrFromTriplets(readShape(shape), rows, columns, data);
  }
  const rows = isRecord(value) ? readRowsOfParts(value, name) : readRows(value, name);
  const width = rows[0]?.re.length ?? 0;
  let entries = 0;
  rows.forEach((row, i) => {
    if (row.re.length !== width) {
      throw new InputError('SHAPE_MISMATCH', `row ${i} of ${name} has ${row.re.length} entries but row 0 has ${width}`);
    }
    for (let j = 0; j < width; j++) entries += Number(entryOf(row, j) !== 0);
  });
  const isComplex = rows.some((row) => row.im);
  return csrByRows([rows.length, width], entries, isComplex, (row, add) => {
    for (let j = 0; j < width; j++) add(j, entryOf(rows[row], j));
  });
}

function readRows(value: unknown, name: string): Parts[] {
  if (!Array.isArray(value)) {
    throw new InputError('INVALID_TYPE', `${name} must be an array of rows, but is ${describe(value)}`);
  }
  return Array.from(value, (row: unknown, i) => {
    if (!Array.isArray(row) || !row.some(isRecord)) return readParts(row, `${name}[${i}]`);
    const entries = Array.from(row, (entry: unknown, j) => readScalar(entry, `${name}[${i}][${j}]`));
    return { re: entries.map(real), im: entries.map(imag) };
  });
}

function readRowsOfParts({ re, im }: Record<string, unknown>, name: string): Parts[] {
  if (!Array.isArray(re) || !Array.isArray(im) || re.length !== im.length) {
    throw new InputError('INVALID_TYPE', `${name} must be an array of rows, or { re, im } of two equally long ones`);
  }
  return Array.from(re, (row: unknown, i) => readParts({ re: row, im: im[i] }, `${name}[${i}]`));
}

/** Diagonal k holds the entries (i, i + offsets[k]): one scalar for all of them, or a vector with one for each. */
export function csrFromDiagonals(shape: Shape, offsets: RealVector, diagonals: unknown): Csr {
  if (!isList(diagonals) || diagonals.length !== offsets.length) {
    const found = `there are ${offsets.length} offsets, but the diagonals are ${describe(diagonals)}`;
    throw new InputError('SHAPE_MISMATCH', `${found}; give one scalar or vector for each offset`);
  }
  const bands = Array.from(offsets, (offset, k) => readBand(shape, offset, diagonals[k], `diagonals[${k}]`));
  bands.sort((a, b) => a.offset - b.offset);
  const entries = bands.reduce((sum, band) => sum + band.length, 0);
  const isComplex = bands.some((band) => band.isComplex);
  return csrByRows(shape, entries, isComplex, (row, add) => {
    for (const { offset, length, at } of bands) {
      const position = row + Math.min(offset, 0);
      if (position >= 0 && position < length) add(row + offset, at(position));
    }
  });
}

function readBand([rows, columns]: Shape, offset: number, value: unknown, name: string) {
  const length = Math.min(rows + Math.min(offset, 0), columns - Math.max(offset, 0));
  if (!Number.isInteger(offset) || length < 0) {
    throw new InputError('INDEX_OUT_OF_RANGE', `a ${rows}×${columns} matrix has no diagonal at offset ${offset}`);
  }
  if (!isList(isRecord(value) ? value.re : value)) {
    const scalar = readScalar(value, name);
    return { offset, length, isComplex: isRecord(value), at: () => scalar };
  }
  const parts = readParts(value, name);
  if (parts.re.length !== length) {
    const expected = `the diagonal at offset ${offset} has ${length}`;
    throw new InputError('SHAPE_MISMATCH', `${name} has ${parts.re.length} entries but ${expected}`);
  }
  return { offset, length, isComplex: parts.im !== undefined, at: (position: number) => entryOf(parts, position) };
}

/** Σ cⱼ Aⱼ, for matrices of one shape. */
export function linearCombination(terms: readonly (readonly [Scalar, Csr])[], isComplex = false): Csr {
  const { shape } = terms[0][1];
  const entries = terms.reduce((sum, [, A]) => sum + A.indices.length, 0);
  const hasImaginaryPart = isComplex || terms.some(([c, A]) => A.im || !isReal(c));
  return csrByRows(shape, entries, hasImaginaryPart, (row, add) => {
    for (const [c, A] of terms) {
      for (let k = A.indptr[row]; k < A.indptr[row + 1]; k++) add(A.indices[k], mul(c, entryOf(A, k)));
    }
  });
}

/** a·A + b·B */
export function sumOfTwo(a: Scalar, A: Csr, b: Scalar, B: Csr, isComplex = false): Csr {
  const terms: [Scalar, Csr][] = [
    [a, A],
    [b, B],
  ];
  return linearCombination(terms, isComplex);
}

export function kroneckerProduct(A: Csr, B: Csr): Csr {
  const shape: Shape = [A.shape[0] * B.shape[0], A.shape[1] * B.shape[1]];
  return csrByRows(shape, A.indices.length * B.indices.length, Boolean(A.im ?? B.im), (row, add) => {
    const i = Math.floor(row / B.shape[0]);
    const j = row % B.shape[0];
    for (let p = A.indptr[i]; p < A.indptr[i + 1]; p++) {
      for (let q = B.indptr[j]; q < B.indptr[j + 1]; q++) {
        add(A.indices[p] * B.shape[1] + B.indices[q], mul(entryOf(A, p), entryOf(B, q)));
      }
    }
  });
}

/** A·B by Gustavson's algorithm: once to count the entries, once to fill them in. */
export function matrixProduct(A: Csr, B: Csr): Csr {
  const shape: Shape = [A.shape[0], B.shape[1]];
  const lastRow = new Int32Array(shape[1]).fill(-1);
  const re = new Float64Array(shape[1]);
  const im = new Float64Array(shape[1]);
  const accumulateRow = (row: number): number[] => {
    const touched: number[] = [];
    for (let p = A.indptr[row]; p < A.indptr[row + 1]; p++) {
      for (let q = B.indptr[A.indices[p]]; q < B.indptr[A.indices[p] + 1]; q++) {
        const column = B.indices[q];
        if (lastRow[column] !== row) {
          lastRow[column] = row;
          re[column] = im[column] = 0;
          touched.push(column);
        }
        const value = mul(entryOf(A, p), entryOf(B, q));
        re[column] += real(value);
        im[column] += imag(value);
      }
    }
    return touched;
  };
  const isComplex = Boolean(A.im ?? B.im);
  let entries = 0;
  for (let row = 0; row < shape[0]; row++) {
    entries += accumulateRow(row).length;
    checkFits(shape, entries, isComplex);
  }
  lastRow.fill(-1);
  return csrByRows(shape, entries, isComplex, (row, add) => {
    for (const column of accumulateRow(row)) add(column, complex(re[column], im[column]));
  });
}
