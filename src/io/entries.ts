// What every reader gives, and the way from there to a matrix or to vectors.

import type { Scalar } from '../core/complex.js';
import { InputError, LimitError } from '../core/errors.js';
import { type ComplexArray, MEMORY_LIMIT, type RealVector } from '../core/values.js';
import { checkFits, type Shape } from '../linalg/sparse/csr.js';
import { SparseMatrix } from '../linalg/sparse/sparse-matrix.js';

export type Column = Float64Array | ComplexArray;

/** The entries of a whole matrix, both triangles, with indices from 0. */
export interface Triplets {
  readonly shape: Shape;
  readonly rows: Int32Array;
  readonly columns: Int32Array;
  readonly data: Column;
}

export interface DenseEntries {
  readonly shape: Shape;
  readonly isByRows: boolean;
  readonly data: Column;
}

export type Entries = Triplets | DenseEntries;

export function lengthOf(column: Column): number {
  return 're' in column ? column.re.length : column.length;
}

export function entryOf(column: Column, index: number): Scalar {
  return 're' in column ? { re: column.re[index], im: column.im[index] } : column[index];
}

export function mapParts(column: Column, map: (part: Float64Array) => Float64Array): Column {
  return 're' in column ? { re: map(column.re), im: map(column.im) } : map(column);
}

export function toMatrix(entries: Entries): SparseMatrix {
  return SparseMatrix.fromTriplets('rows' in entries ? entries : nonzeros(entries));
}

/** The columns, which must have `length` entries each if that is given. A single row counts as a column. */
export function toVectors(entries: Entries, length?: number): Column[] {
  const [height, width] = entries.shape;
  const isRow = height === 1 && width === (length ?? width);
  const [size, count] = isRow ? [width, 1] : [height, width];
  if (size !== (length ?? size) || count === 0) {
    const found = width === 1 ? `${height} values` : `${height} rows of ${width} values`;
    const need = length === undefined ? 'a vector was expected' : `the matrix needs a vector of ${length}`;
    throw new InputError('SHAPE_MISMATCH', `the file holds ${found}, but ${need}`);
  }
  if (count * (8 * size + ARRAY_OVERHEAD) * ('re' in entries.data ? 2 : 1) > MEMORY_LIMIT || count > MOST_VECTORS) {
    const message = `${count} vectors of ${size} entries do not fit in memory; pass fewer at a time`;
    throw new LimitError('OUT_OF_MEMORY', message);
  }
  const all = mapParts(entries.data, (part) => byColumns(entries, part));
  return Array.from({ length: count }, (_, j) => mapParts(all, (part) => part.subarray(j * size, (j + 1) * size)));
}

/** What a typed array costs beyond its values, roughly. */
const ARRAY_OVERHEAD = 256;
/** That overhead is on the JavaScript heap, whose exhaustion cannot be caught. */
const MOST_VECTORS = 2 ** 19;

function byColumns(entries: Entries, values: Float64Array): Float64Array {
  const [height, width] = entries.shape;
  const dense = new Float64Array(height * width);
  for (let k = 0; k < values.length; k++) {
    let slot = k;
    if ('rows' in entries) slot = entries.columns[k] * height + entries.rows[k];
    else if (entries.isByRows) slot = (k % width) * height + Math.floor(k / width);
    // Repeated entries are summed, but 0 + −0 would lose a sign.
    dense[slot] = dense[slot] === 0 ? values[k] : dense[slot] + values[k];
    if (Number.isFinite(dense[slot])) continue;
    const place = `row ${slot % height}, column ${Math.floor(slot / height)}`;
    throw new InputError('NOT_FINITE', `the entry in ${place} is ${dense[slot]}, but must be finite`);
  }
  return dense;
}

function nonzeros({ shape, isByRows, data }: DenseEntries): Triplets {
  const { re, im } = 're' in data ? data : { re: data, im: undefined };
  const isStored = (k: number): boolean => re[k] !== 0 || (im !== undefined && im[k] !== 0);
  let count = 0;
  for (let k = 0; k < re.length; k++) if (isStored(k)) count++;
  checkFits(shape, count, im !== undefined);
  const slots = new Int32Array(count);
  for (let k = 0, next = 0; next < count; k++) if (isStored(k)) slots[next++] = k;
  const stride = shape[isByRows ? 1 : 0];
  const [slow, fast] = [slots.map((k) => Math.floor(k / stride)), slots.map((k) => k % stride)];
  const [rows, columns] = isByRows ? [slow, fast] : [fast, slow];
  return { shape, rows, columns, data: mapParts(data, (part) => new Float64Array(slots).map((k) => part[k])) };
}

/** Indices from a binary file, which must be whole and below `bound`. */
export function checkedIndices(values: RealVector, bound: number, name: string): Int32Array {
  const indices = Int32Array.from(values);
  for (let k = 0; k < indices.length; k++) {
    if (indices[k] === values[k] && indices[k] >= 0 && indices[k] < bound) continue;
    throw new InputError('INDEX_OUT_OF_RANGE', `${name}[${k}] is ${values[k]}, but must be from 0 to ${bound - 1}`);
  }
  return indices;
}

/** The row, or column, of each entry of a compressed matrix with this many of them. */
export function expandPointers(pointers: RealVector, lines: number, entries: number): Int32Array {
  const fault = () => new InputError('MALFORMED_FILE', `the ${lines + 1} pointers must rise from 0 to ${entries}`);
  if (pointers.length !== lines + 1 || pointers[0] !== 0 || pointers[lines] !== entries) throw fault();
  const expanded = new Int32Array(entries);
  for (let line = 0; line < lines; line++) {
    if (!(pointers[line] <= pointers[line + 1] && Number.isInteger(pointers[line]))) throw fault();
    for (let k = pointers[line]; k < pointers[line + 1] && k < entries; k++) expanded[k] = line;
  }
  return expanded;
}
