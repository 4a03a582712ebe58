import { InputError, LimitError } from '../core/errors.js';
import { checkOptionNames, describe, isRecord } from '../core/options.js';
import { findNotFinite, isList, readParts } from '../core/read.js';
import type { VectorLike } from '../core/values.js';
import { csrOf, SparseMatrix } from '../linalg/sparse/sparse-matrix.js';
import { npyOfColumns } from './binary/npy.js';
import { npzOfCsr } from './binary/npz.js';
import { type Column, lengthOf } from './entries.js';
import { arrayLines, coordinateLines } from './matrix-market/write.js';
import { inPieces } from './pieces.js';

/** The options of `writeMatrixMarket`. */
export interface WriteOptions {
  /** Text for the comment lines under the banner. */
  readonly comment?: string;
}

/** V8's limit, the lowest among the engines. */
const LONGEST_STRING = 2 ** 29 - 24;

/**
 * Writes a matrix in Matrix Market's coordinate format, or a vector as an array of one column. Each value has the
 * fewest digits that read back to the same bits.
 */
export function writeMatrixMarket(value: SparseMatrix | VectorLike, options: WriteOptions = {}): string {
  checkOptionNames(options, ['comment'], 'writeMatrixMarket');
  const { comment } = options;
  if (comment !== undefined && typeof comment !== 'string') {
    throw new InputError('INVALID_OPTION', `comment must be a string, but is ${describe(comment)}`);
  }
  if (Array.isArray(value) && isList(value[0])) {
    throw new InputError('INVALID_TYPE', 'value is a list of lists; make a matrix of it with SparseMatrix.fromDense');
  }
  const lines =
    value instanceof SparseMatrix ? coordinateLines(value, comment) : arrayLines([toColumn(value, 'value')], comment);
  let text = '';
  for (const piece of inPieces(lines)) {
    if (text.length + piece.length > LONGEST_STRING) {
      throw new LimitError('OUT_OF_MEMORY', 'the text would pass the 512 MiB that a string holds; write it in parts');
    }
    text += piece;
  }
  return text;
}

/** Writes a vector, or a list of vectors as the columns of a matrix, for `numpy.load`. */
export function writeNpy(value: VectorLike | readonly VectorLike[]): Uint8Array {
  if (value instanceof SparseMatrix) throw new InputError('INVALID_TYPE', 'value is a SparseMatrix; use writeNpz');
  const first: unknown = Array.isArray(value) ? value[0] : undefined;
  if (!Array.isArray(value) || !isList(isRecord(first) ? first.re : first)) {
    const column = toColumn(value, 'value');
    return npyOfColumns([column], [lengthOf(column)]);
  }
  const columns = Array.from(value, (vector, k) => toColumn(vector, `value[${k}]`));
  const length = lengthOf(columns[0]);
  const odd = columns.findIndex((column) => lengthOf(column) !== length);
  if (odd >= 0) {
    throw new InputError(
      'SHAPE_MISMATCH',
      `value[${odd}] has ${lengthOf(columns[odd])} entries but value[0] has ${length}`,
    );
  }
  const widen = (column: Column): Column => ('re' in column ? column : { re: column, im: new Float64Array(length) });
  return npyOfColumns(columns.some((column) => 're' in column) ? columns.map(widen) : columns, [
    length,
    columns.length,
  ]);
}

/** Writes a matrix in compressed rows, for `scipy.sparse.load_npz`. */
export function writeNpz(matrix: SparseMatrix): Uint8Array {
  if (matrix instanceof SparseMatrix) return npzOfCsr(csrOf(matrix));
  throw new InputError(
    'INVALID_TYPE',
    `writeNpz takes a SparseMatrix, but got ${describe(matrix)}; vectors go to writeNpy`,
  );
}

function toColumn(vector: unknown, name: string): Column {
  const parts = readParts(vector, name);
  const fault = findNotFinite(parts, name);
  if (fault) throw new InputError('NOT_FINITE', `${fault}, but must be finite`);
  const re = Float64Array.from(parts.re);
  return parts.im ? { re, im: Float64Array.from(parts.im) } : re;
}
