// Compressed sparse rows: the form in which matrices are kept, checked, and handed to the kernels.
import { InputError, LimitError } from '../../core/errors.js';
import { formatBytes } from '../../core/numbers.js';
import { describe } from '../../core/options.js';
import { isList, type Parts, readNumbers } from '../../core/read.js';
import { MEMORY_LIMIT, type RealVector } from '../../core/values.js';
import { doublesAt, wordsAt } from '../../runtime/heap.js';
import { heap, type Scope, scoped, uploadWords } from '../../runtime/index.js';
import { kernels } from '../../runtime/instance.js';

export type Shape = readonly [rows: number, columns: number];

/** Checked arrays that nobody else holds. The columns rise strictly within each row, and the values are finite. */
export interface Csr {
  readonly shape: Shape;
  readonly indptr: Uint32Array;
  readonly indices: Uint32Array;
  readonly re: Float64Array;
  readonly im: Float64Array | undefined;
}

/** The same arrays by their addresses in WASM memory. `im` is 0 in a real matrix. */
export interface ResidentCsr {
  readonly shape: Shape;
  readonly entries: number;
  readonly starts: number;
  readonly columns: number;
  readonly re: number;
  readonly im: number;
}

export function readShape(shape: unknown): Shape {
  const sides = isList(shape) ? Array.from(shape) : [];
  const [rows, columns] = sides;
  if (sides.length !== 2 || !isCount(rows) || !isCount(columns)) {
    const found = sides.length === 2 ? `[${sides.map(describe).join(', ')}]` : describe(shape);
    throw new InputError('INVALID_TYPE', `shape must be [rows, columns], two whole numbers, but is ${found}`);
  }
  checkFits([rows, columns], 0, false);
  return Object.freeze([rows, columns] as const);
}

function isCount(value: unknown): value is number {
  return Number.isInteger(value) && (value as number) >= 0;
}

export function csrBytes(rows: number, entries: number, isComplex: boolean): number {
  return 4 * (rows + 1) + entries * (isComplex ? 20 : 12);
}

/** Refuses a matrix that could never be in memory together with one vector, before anything is allocated for it. */
export function checkFits(shape: Shape, entries: number, isComplex: boolean): void {
  const bytes = csrBytes(shape[0], entries, isComplex) + 8 * Math.max(...shape);
  if (bytes <= MEMORY_LIMIT) return;
  const matrix = `a ${shape.join('×')} matrix${entries > 0 ? ` with ${entries} entries` : ''}`;
  const need = `needs ${formatBytes(bytes)} of memory, but the limit is ${formatBytes(MEMORY_LIMIT)}`;
  throw new LimitError('OUT_OF_MEMORY', `${matrix} ${need}; use a smaller problem`);
}

/** Indices that survive a copy into 32 bits. Their range is for the caller to check. */
export function readIndices(value: unknown, name: string): RealVector {
  if (value instanceof Int32Array || value instanceof Uint32Array) return value;
  const indices = readNumbers(value, name);
  for (let k = 0; k < indices.length; k++) {
    const index = indices[k];
    if (index >>> 0 === index) continue;
    throw new InputError('INDEX_OUT_OF_RANGE', `${name}[${k}] is ${index}, which is not an index; they count from 0`);
  }
  return indices;
}

export function allocateCsr(scope: Scope, shape: Shape, entries: number, isComplex: boolean): ResidentCsr {
  heap.require(csrBytes(shape[0], entries, isComplex), `a ${shape.join('×')} matrix with ${entries} entries`);
  const starts = scope.allocate(4 * (shape[0] + 1));
  const columns = scope.allocate(4 * entries);
  const re = scope.allocate(8 * entries);
  return { shape, entries, starts, columns, re, im: isComplex ? scope.allocate(8 * entries) : 0 };
}

export function uploadCsr(
  scope: Scope,
  csr: Parts & { shape: Shape; indptr: RealVector; indices: RealVector },
): ResidentCsr {
  const resident = allocateCsr(scope, csr.shape, csr.indices.length, csr.im !== undefined);
  heap.words.set(csr.indptr, resident.starts / 4);
  heap.words.set(csr.indices, resident.columns / 4);
  heap.doubles.set(csr.re, resident.re / 8);
  if (csr.im) heap.doubles.set(csr.im, resident.im / 8);
  return resident;
}

/** A matrix as the arguments of a kernel. */
export function arraysOf({ shape, starts, columns, re, im }: ResidentCsr): number[] {
  return [shape[0], starts, columns, re, im];
}

/** The address of a `Matrix` of the kernels. */
export function matrixRecord(scope: Scope, csr: ResidentCsr): number {
  return uploadWords(scope, arraysOf(csr));
}

export function downloadCsr({ shape, entries, starts, columns, re, im }: ResidentCsr): Csr {
  return {
    shape,
    indptr: wordsAt(starts, shape[0] + 1).slice(),
    indices: wordsAt(columns, entries).slice(),
    re: doublesAt(re, entries).slice(),
    im: im ? doublesAt(im, entries).slice() : undefined,
  };
}

/** Checks CSR arrays and copies them, with each row sorted and its duplicates summed. */
export function canonicalCsr(shape: Shape, indptr: RealVector, indices: RealVector, data: Parts): Csr {
  const [rows] = shape;
  checkLengths(shape, indptr, indices.length, data.re.length);
  return scoped((scope) => {
    // Copying out of shared memory is slow, so the copy that is kept comes first, and is the one that is checked.
    checkFits(shape, indices.length, data.im !== undefined);
    const [re, im] = [new Float64Array(data.re), data.im && new Float64Array(data.im)];
    const own: Csr = { shape, indptr: copyIndices(indptr), indices: copyIndices(indices), re, im };
    const csr = uploadCsr(scope, own);
    const row = kernels().findBadRow(rows, csr.starts, csr.entries);
    if (row >= 0) {
      const found = `indptr[${row}] is ${indptr[row]} and indptr[${row + 1}] is ${indptr[row + 1]}`;
      throw new InputError('INDEX_OUT_OF_RANGE', `${found}, but indptr must rise from 0 to ${csr.entries}`);
    }
    checkEntries(csr);
    if (kernels().isCanonical(rows, csr.starts, csr.columns)) return own;
    transposeInto(csr, transposed(scope, csr));
    const merged = { ...csr, entries: kernels().sumDuplicates(rows, csr.starts, csr.columns, csr.re, csr.im) };
    // A sum of duplicates can overflow.
    if (merged.entries < csr.entries) checkEntries(merged);
    return downloadCsr(merged);
  });
}

function copyIndices(indices: RealVector): Uint32Array {
  return indices instanceof Int32Array ? new Uint32Array(new Int32Array(indices).buffer) : new Uint32Array(indices);
}

export function transposeCsr(csr: Csr): Csr {
  return scoped((scope) => downloadCsr(transposed(scope, uploadCsr(scope, csr))));
}

export function adjointCsr(csr: Csr): Csr {
  const transpose = transposeCsr(csr);
  return { ...transpose, im: transpose.im?.map((entry) => 0 - entry) };
}

export function transposed(scope: Scope, csr: ResidentCsr): ResidentCsr {
  const shape = Object.freeze([csr.shape[1], csr.shape[0]] as const);
  return transposeInto(allocateCsr(scope, shape, csr.entries, csr.im !== 0), csr);
}

export function transposeInto(out: ResidentCsr, csr: ResidentCsr): ResidentCsr {
  kernels().transpose(...arraysOf(csr), ...arraysOf(out));
  return out;
}

function checkLengths(shape: Shape, indptr: RealVector, indexCount: number, valueCount: number): void {
  const [rows] = shape;
  let fault: string | undefined;
  if (indptr.length !== rows + 1) fault = `indptr has ${indptr.length} entries but ${rows} rows need ${rows + 1}`;
  else if (indexCount !== valueCount) fault = `indices has ${indexCount} entries but data has ${valueCount}`;
  else if (indptr[0] !== 0) fault = `indptr starts at ${indptr[0]} but must start at 0`;
  else if (indptr[rows] !== indexCount) fault = `indptr ends at ${indptr[rows]} but indices has ${indexCount} entries`;
  if (fault) throw new InputError('SHAPE_MISMATCH', fault);
}

function checkEntries({ shape, entries, starts, columns, re, im }: ResidentCsr): void {
  for (const values of im ? [re, im] : [re]) {
    const k = kernels().findBadEntry(entries, columns, shape[1], values);
    if (k < 0) continue;
    const row = wordsAt(starts, shape[0] + 1).findLastIndex((start) => start <= k);
    const column = heap.words[columns / 4 + k];
    if (column >= shape[1]) {
      const found = `indices[${k}] is ${column | 0} (in row ${row})`;
      throw new InputError('INDEX_OUT_OF_RANGE', `${found}, but the columns run from 0 to ${shape[1] - 1}`);
    }
    const entry = `${values === im ? 'the imaginary part of ' : ''}the matrix entry in row ${row}, column ${column}`;
    throw new InputError('NOT_FINITE', `${entry} is ${heap.doubles[values / 8 + k]}, but must be finite`);
  }
}
