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

/** Takes the entries of a matrix row by row, in any order within a row. */
class RowWriter {
  private readonly shape: Shape;
  private readonly indptr: Uint32Array;
  private readonly indices: Uint32Array;
  private readonly re: Float64Array;
  private readonly im: Float64Array | undefined;
  private rows = 0;
  private entries = 0;

  constructor(shape: Shape, capacity: number, isComplex: boolean) {
    this.shape = readShape(shape);
    checkFits(shape, capacity, isComplex);
    this.indptr = new Uint32Array(shape[0] + 1);
    this.indices = new Uint32Array(capacity);
    this.re = new Float64Array(capacity);
    this.im = isComplex ? new Float64Array(capacity) : undefined;
  }

  /** Zeros are left out. */
  add(column: number, value: Scalar): void {
    if (value === 0) return;
    this.indices[this.entries] = column;
    if (this.im) this.im[this.entries] = imag(value);
    this.re[this.entries++] = real(value);
  }

  endRow(): void {
    this.indptr[++this.rows] = this.entries;
  }

  finish(): Csr {
    const { entries } = this;
    const data = { re: this.re.subarray(0, entries), im: this.im?.subarray(0, entries) };
    return canonicalCsr(this.shape, this.indptr, this.indices.subarray(0, entries), data);
  }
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
  const writer = new RowWriter([rows.length, width], entries, isComplex);
  for (const row of rows) {
    for (let j = 0; j < width; j++) writer.add(j, entryOf(row, j));
    writer.endRow();
  }
  return writer.finish();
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
  const writer = new RowWriter(shape, entries, isComplex);
  for (let row = 0; row < shape[0]; row++) {
    for (const { offset, length, at } of bands) {
      const position = row + Math.min(offset, 0);
      if (position >= 0 && position < length) writer.add(row + offset, at(position));
    }
    writer.endRow();
  }
  return writer.finish();
}

interface Diagonal {
  readonly offset: number;
  readonly length: number;
  readonly isComplex: boolean;
  at(position: number): Scalar;
}

function readBand([rows, columns]: Shape, offset: number, value: unknown, name: string): Diagonal {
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
  return { offset, length, isComplex: parts.im !== undefined, at: (position) => entryOf(parts, position) };
}

/** Σ cⱼ Aⱼ, for matrices of one shape. */
export function linearCombination(terms: readonly (readonly [Scalar, Csr])[], isComplex = false): Csr {
  const { shape } = terms[0][1];
  const entries = terms.reduce((sum, [, A]) => sum + A.indices.length, 0);
  const writer = new RowWriter(shape, entries, isComplex || terms.some(([c, A]) => A.im || !isReal(c)));
  for (let row = 0; row < shape[0]; row++) {
    for (const [c, A] of terms) {
      for (let k = A.indptr[row]; k < A.indptr[row + 1]; k++) writer.add(A.indices[k], mul(c, entryOf(A, k)));
    }
    writer.endRow();
  }
  return writer.finish();
}

export function kroneckerProduct(A: Csr, B: Csr): Csr {
  const shape: Shape = [A.shape[0] * B.shape[0], A.shape[1] * B.shape[1]];
  const writer = new RowWriter(shape, A.indices.length * B.indices.length, Boolean(A.im ?? B.im));
  for (let row = 0; row < shape[0]; row++) {
    const i = Math.floor(row / B.shape[0]);
    const j = row % B.shape[0];
    for (let p = A.indptr[i]; p < A.indptr[i + 1]; p++) {
      for (let q = B.indptr[j]; q < B.indptr[j + 1]; q++) {
        writer.add(A.indices[p] * B.shape[1] + B.indices[q], mul(entryOf(A, p), entryOf(B, q)));
      }
    }
    writer.endRow();
  }
  return writer.finish();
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
  const writer = new RowWriter(shape, entries, isComplex);
  for (let row = 0; row < shape[0]; row++) {
    for (const column of accumulateRow(row)) writer.add(column, complex(re[column], im[column]));
    writer.endRow();
  }
  return writer.finish();
}
