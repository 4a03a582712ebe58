// Zip archives of .npy files: a sparse matrix from SciPy's save_npz, or named arrays from NumPy's savez.
import { zipSync } from 'fflate';
import { InputError } from '../../core/errors.js';
import { type Csr, checkFits, readShape, type Shape } from '../../linalg/sparse/csr.js';
import { type Column, checkedIndices, expandPointers, lengthOf, mapParts, type Triplets } from '../entries.js';
import { quote } from '../scanner.js';
import { latin1 } from './bytes.js';
import { allocateNpy, holdsNumbers, type NpyArray, npyEntries, npyOfColumns, npyValues, parseNpy } from './npy.js';
import { damaged } from './packing.js';
import type { Variable } from './variables.js';
import { listZip } from './zip.js';

export function npzVariables(bytes: Uint8Array): Variable[] {
  const members = listZip(bytes);
  const names = [...members.keys()].filter((name) => name.endsWith('.npy')).map((name) => name.slice(0, -4));
  if (names.length === 0) {
    const cure = members.has('[Content_Types].xml') ? 'save a spreadsheet as CSV' : 'unpack it first';
    throw new InputError('MALFORMED_FILE', `the file is a zip archive without NumPy arrays; ${cure}`);
  }
  const array = (name: string): NpyArray => {
    const unpack = members.get(`${name}.npy`);
    if (unpack) return parseNpy(unpack());
    throw new InputError('MALFORMED_FILE', `the sparse matrix has no array "${name}"; save it with save_npz`);
  };
  if (names.includes('indptr') || (names.includes('format') && names.includes('shape'))) {
    const sides = realValues(array('shape'));
    const shape = readShape(sides.length === 1 ? [1, sides[0]] : sides);
    return [{ name: 'matrix', shape, read: () => readSparse(shape, array, names.includes('coords')) }];
  }
  return names.flatMap((name) => {
    const found = array(name);
    return holdsNumbers(found) || names.length === 1 ? { name, shape: found.shape, read: () => npyEntries(found) } : [];
  });
}

function realValues(array: NpyArray): Float64Array {
  const values = npyValues(array);
  if ('re' in values) throw damaged('.npz', 'it has complex indices');
  return values;
}

function readSparse(shape: Shape, array: (name: string) => NpyArray, hasCoords: boolean): Triplets {
  // The name is in bytes or in UTF-32, depending on the version of SciPy.
  const format = latin1(array('format').body.array).replaceAll('\0', '');
  const values = array('data');
  const data = npyValues(values);
  const count = lengthOf(data);
  if (format === 'dia') return fromDiagonals(shape, realValues(array('offsets')), values, data);
  const indices = (list: Float64Array, axis: number, name: string): Int32Array => {
    if (list.length !== count) throw damaged('.npz', `it has ${count} values and ${list.length} indices`);
    return checkedIndices(list, shape[axis], name);
  };
  if (format === 'coo') {
    const coords = hasCoords ? realValues(array('coords')) : undefined;
    const rows = indices(coords?.subarray(0, count) ?? realValues(array('row')), 0, 'row');
    return { shape, rows, columns: indices(coords?.subarray(count) ?? realValues(array('col')), 1, 'col'), data };
  }
  if (format !== 'csr' && format !== 'csc') {
    throw new InputError('MALFORMED_FILE', `the sparse format is ${quote(format)}; save the matrix after tocsr()`);
  }
  const axis = format === 'csr' ? 0 : 1;
  const major = expandPointers(realValues(array('indptr')), shape[axis], count);
  const minor = indices(realValues(array('indices')), 1 - axis, 'indices');
  return axis === 0 ? { shape, rows: major, columns: minor, data } : { shape, rows: minor, columns: major, data };
}

/** data[d, j] is the entry (j − offsets[d], j). What lies outside the matrix is padding, and zeros are not stored. */
function fromDiagonals(shape: Shape, offsets: Float64Array, layout: NpyArray, data: Column): Triplets {
  const [count, width] = layout.shape;
  if (layout.shape.length !== 2 || count !== offsets.length || !offsets.every(Number.isInteger)) {
    throw damaged('.npz', 'its diagonals do not match their offsets');
  }
  const { re, im } = 're' in data ? data : { re: data, im: undefined };
  checkFits(shape, re.length, im !== undefined);
  const [rows, columns, slots] = [0, 1, 2].map(() => new Int32Array(re.length));
  let stored = 0;
  offsets.forEach((offset, d) => {
    for (let j = Math.max(0, offset); j < Math.min(width, shape[1], shape[0] + offset); j++) {
      const slot = layout.isByRows ? d * width + j : j * count + d;
      if (re[slot] === 0 && (!im || im[slot] === 0)) continue;
      rows[stored] = j - offset;
      columns[stored] = j;
      slots[stored++] = slot;
    }
  });
  const kept = mapParts(data, (part) => new Float64Array(slots.subarray(0, stored)).map((slot) => part[slot]));
  return { shape, rows: rows.subarray(0, stored), columns: columns.subarray(0, stored), data: kept };
}

/** The archive that `scipy.sparse.load_npz` reads. */
export function npzOfCsr({ shape, indptr, indices, re, im }: Csr): Uint8Array {
  const [format, letters] = allocateNpy('|S3', [], 3);
  for (let k = 0; k < 3; k++) letters.setUint8(k, 'csr'.charCodeAt(k));
  const data = npyOfColumns([im ? { re, im } : re], [re.length]);
  return npzOf({ indices: integers(indices), indptr: integers(indptr), format, shape: integers(shape), data });
}

/** With a fixed date, the same arrays give the same bytes. */
export function npzOf(arrays: Record<string, Uint8Array>): Uint8Array {
  const members = Object.entries(arrays).map(([name, bytes]) => [`${name}.npy`, bytes]);
  return zipSync(Object.fromEntries(members), { level: 1, mtime: new Date(2000, 0, 1) });
}

function integers(values: ArrayLike<number>): Uint8Array {
  const [bytes, view] = allocateNpy('<i4', [values.length], 4 * values.length);
  for (let k = 0; k < values.length; k++) view.setInt32(4 * k, values[k], true);
  return bytes;
}
