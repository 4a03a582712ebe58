// NumPy's .npy, versions 1 to 3: a magic string, a Python dictionary, and the raw values.
import { InputError } from '../../core/errors.js';
import { checkFits } from '../../linalg/sparse/csr.js';
import type { Column, DenseEntries } from '../entries.js';
import { quote } from '../scanner.js';
import { Bytes, isNumberType, latin1, widthOf } from './bytes.js';
import { damaged } from './packing.js';
import { matrixShape } from './variables.js';

const MAGIC = '\x93NUMPY';
/** NumPy pads the header so that the values start at a multiple of this. */
const ALIGNMENT = 64;

export interface NpyArray {
  /** Such as f8, without the byte order. */
  readonly type: string;
  readonly shape: readonly number[];
  readonly isByRows: boolean;
  readonly body: Bytes;
}

export function isNpy(bytes: Uint8Array): boolean {
  return latin1(bytes.subarray(0, MAGIC.length)) === MAGIC;
}

export function parseNpy(array: Uint8Array): NpyArray {
  const bytes = new Bytes(array, '.npy');
  const version = bytes.number('u1', 6);
  if (!isNpy(array) || version < 1 || version > 3) throw damaged('.npy', 'it starts as no known version does');
  const [start, length] = version === 1 ? [10, bytes.number('u2', 8)] : [12, bytes.number('u4', 8)];
  const header = latin1(bytes.part(start, length).array);
  const descriptor = /'descr':\s*(?:'([<>|=]?)([^']*)'|\[)/.exec(header);
  const order = /'fortran_order':\s*(True|False)/.exec(header);
  const sides = /'shape':\s*\(((?:\d{1,15}L?(?:, *|(?=\))))*)\)/.exec(header);
  if (!descriptor || !order || !sides) throw damaged('.npy', 'its header cannot be read');
  return {
    type: descriptor[2] ?? 'structured',
    shape: (sides[1].match(/\d+/g) ?? []).map(Number),
    isByRows: order[1] === 'False',
    body: bytes.part(start + length, array.length - start - length, descriptor[1] !== '>'),
  };
}

const COMPLEX_PARTS = new Map([
  ['c8', 'f4'],
  ['c16', 'f8'],
]);

export function holdsNumbers({ type }: NpyArray): boolean {
  return isNumberType(COMPLEX_PARTS.get(type) ?? type);
}

export function npyValues({ type, shape, body }: NpyArray): Column {
  const part = COMPLEX_PARTS.get(type) ?? type;
  if (!isNumberType(part)) {
    const found = type === 'O' ? 'pickled Python objects' : `values of the type ${quote(type)}`;
    const cure = 'convert it with astype(float), or save a sparse matrix with scipy.sparse.save_npz';
    throw new InputError('MALFORMED_FILE', `the array holds ${found}; ${cure}`);
  }
  const count = shape.reduce((product, side) => product * side, 1);
  const size = count * widthOf(part) * (part === type ? 1 : 2);
  if (size !== body.length) throw damaged('.npy', `it declares ${size} bytes of values and has ${body.length}`);
  if (part === type) return body.numbers(part, count);
  return { re: body.numbers(part, count, 0, 2), im: body.numbers(part, count, 1, 2) };
}

export function npyEntries(array: NpyArray): DenseEntries {
  const shape = matrixShape(array.shape);
  checkFits(shape, 0, false);
  return { shape, isByRows: array.isByRows, data: npyValues(array) };
}

/** A file with room for `size` bytes of values, and a view of that room. */
export function allocateNpy(type: string, shape: readonly number[], size: number): [Uint8Array, DataView] {
  const sides = shape.length === 1 ? `${shape[0]},` : shape.join(', ');
  const header = `{'descr': '${type}', 'fortran_order': ${shape.length > 1 ? 'True' : 'False'}, 'shape': (${sides}), }`;
  const start = ALIGNMENT * Math.ceil((header.length + 11) / ALIGNMENT);
  const text = `${`${MAGIC}\x01\0\0\0${header}`.padEnd(start - 1)}\n`;
  const bytes = new Uint8Array(start + size);
  bytes.set(Array.from(text, (character) => character.charCodeAt(0)));
  new DataView(bytes.buffer).setUint16(8, start - 10, true);
  return [bytes, new DataView(bytes.buffer, start)];
}

/** Columns, all real or all complex, as an array of this shape. */
export function npyOfColumns(columns: readonly Column[], shape: readonly number[]): Uint8Array {
  const isComplex = 're' in columns[0];
  const count = shape.reduce((product, side) => product * side, 1);
  const [bytes, view] = allocateNpy(isComplex ? '<c16' : '<f8', shape, count * (isComplex ? 16 : 8));
  let offset = 0;
  for (const column of columns) {
    const parts = 're' in column ? [column.re, column.im] : [column];
    for (let k = 0; k < parts[0].length; k++) {
      for (let p = 0; p < parts.length; p++, offset += 8) view.setFloat64(offset, parts[p][k], true);
    }
  }
  return bytes;
}
