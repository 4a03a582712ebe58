import type { Scalar } from '../../core/complex.js';
import type { Field } from '../../core/values.js';
import type { SparseMatrix } from '../../linalg/sparse/sparse-matrix.js';
import { type Column, entryOf, lengthOf } from '../entries.js';
import { formatReal } from '../literals.js';

/** The lines of an array file with these columns, which are all real or all complex. */
export function* arrayLines(columns: readonly Column[], comment?: string): Generator<string> {
  const length = lengthOf(columns[0]);
  yield header('array', 're' in columns[0] ? 'complex' : 'real', [length, columns.length], comment);
  for (const column of columns) {
    for (let row = 0; row < length; row++) yield `${formatValue(entryOf(column, row))}\n`;
  }
}

export function* coordinateLines(matrix: SparseMatrix, comment?: string): Generator<string> {
  const { shape, indptr, indices, data } = matrix.toCsr();
  yield header('coordinate', matrix.field, [...shape, indptr[shape[0]]], comment);
  for (let row = 0; row < shape[0]; row++) {
    for (let k = indptr[row]; k < indptr[row + 1]; k++) {
      yield `${row + 1} ${indices[k] + 1} ${formatValue(entryOf(data, k))}\n`;
    }
  }
}

function header(format: string, field: Field, sizes: readonly number[], comment?: string): string {
  const comments = comment ? comment.split(/\r\n?|\n/).map((line) => `% ${line}\n`) : [];
  return `%%MatrixMarket matrix ${format} ${field} general\n${comments.join('')}${sizes.join(' ')}\n`;
}

function formatValue(value: Scalar): string {
  return typeof value === 'number' ? formatReal(value) : `${formatReal(value.re)} ${formatReal(value.im)}`;
}
