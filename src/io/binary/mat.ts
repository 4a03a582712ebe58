// MATLAB's Level 5 MAT-files, from save -v6 and -v7: a header of 128 bytes, then tagged elements, which nest.
import { InputError } from '../../core/errors.js';
import { checkFits } from '../../linalg/sparse/csr.js';
import { type Column, checkedIndices, type Entries, expandPointers } from '../entries.js';
import { Bytes, latin1, type NumberType, widthOf } from './bytes.js';
import { adler32, checkUnpackedSize, damaged, inflate } from './packing.js';
import { matrixShape, type Variable } from './variables.js';

const FORMAT = '.mat';
const HEADER = 128;
const [MATRIX, COMPRESSED] = [14, 15];
/** By the type in an element's tag. */
const NUMBER_TYPES: Partial<Record<number, NumberType>> = {
  1: 'i1',
  2: 'u1',
  3: 'i2',
  4: 'u2',
  5: 'i4',
  6: 'u4',
  7: 'f4',
  9: 'f8',
  12: 'i8',
  13: 'u8',
};
/** The classes of arrays. All from sparse to uint64 hold numbers. */
const [STRUCT, SPARSE, UINT64] = [2, 5, 15];
const [LOGICAL_FLAG, COMPLEX_FLAG] = [0x200, 0x800];
/** Deeper structs are passed over. */
const DEEPEST = 8;
const MOST_ELEMENTS = 2 ** 16;
const MOST_DIMENSIONS = 64;

interface Element {
  readonly type: number;
  readonly body: Bytes;
}

export function isMat(bytes: Uint8Array): boolean {
  const header = latin1(bytes.subarray(0, HEADER));
  return /^MATLAB \d\.\d MAT-file/.test(header) || ['\0\x01IM', '\x01\0MI'].includes(header.slice(124));
}

/** The arrays of numbers, with those in structs under names such as Problem.A. */
export function matVariables(array: Uint8Array): Variable[] {
  if (latin1(array.subarray(0, 10)) === 'MATLAB 7.3') {
    const message = "the file is a MATLAB v7.3 MAT-file, which is HDF5; save it with save('A.mat', 'A', '-v7')";
    throw new InputError('MALFORMED_FILE', message);
  }
  const file = new Bytes(array, FORMAT, array[126] === 'I'.charCodeAt(0));
  if (file.number('u2', 124) !== 0x100) throw damaged(FORMAT, 'its header has no known version');
  const elements = split(file.part(HEADER, file.length - HEADER));
  let total = 0;
  const sizes = elements.map(({ type, body }) => {
    if (type !== COMPRESSED) return 0;
    const size = 8 + unpack(body, 8).number('u4', 4);
    total += size;
    checkUnpackedSize(total, array.length, FORMAT);
    return size;
  });
  // An array without a name has the data of MATLAB's objects.
  return elements
    .flatMap((element, k) => (element.type === COMPRESSED ? split(unpackWhole(element.body, sizes[k])) : element))
    .flatMap((element) => variablesIn(element, undefined, 0))
    .filter(({ name }) => name !== '');
}

/** A zlib stream is two bytes, deflated data, and a big-endian checksum (RFC 1950). */
function unpack(stream: Bytes, size: number): Bytes {
  return new Bytes(inflate(stream.part(2, stream.length - 2).array, size, FORMAT), FORMAT, stream.isLittle);
}

function unpackWhole(stream: Bytes, size: number): Bytes {
  const bytes = unpack(stream, size);
  if (adler32(bytes.array) === stream.part(stream.length - 4, 4, false).number('u4', 0)) return bytes;
  throw damaged(FORMAT, 'its checksum does not match');
}

function split(bytes: Bytes): Element[] {
  const elements: Element[] = [];
  for (let at = 0; at < bytes.length; ) {
    if (elements.length === MOST_ELEMENTS) {
      throw new InputError('MALFORMED_FILE', `the file has over ${MOST_ELEMENTS} variables; save the matrix alone`);
    }
    const tag = bytes.number('u4', at);
    // Up to four bytes of data share eight with their tag, whose upper half then has their count.
    const isSmall = tag > 0xffff;
    const size = isSmall ? tag >>> 16 : bytes.number('u4', at + 4);
    if (isSmall && size > 4) throw damaged(FORMAT, 'an element has no valid tag');
    elements.push({ type: tag & 0xffff, body: bytes.part(at + (isSmall ? 4 : 8), size) });
    at += isSmall ? 8 : 8 + (tag === COMPRESSED ? size : 8 * Math.ceil(size / 8));
  }
  return elements;
}

function variablesIn({ type, body }: Element, path: string | undefined, depth: number): Variable[] {
  if (type !== MATRIX) throw damaged(FORMAT, `an element of type ${type} stands where an array should`);
  if (body.length === 0) return [];
  const flags = body.number('u4', 8);
  const kind = flags & 0xff;
  const isStruct = kind === STRUCT && depth < DEEPEST;
  if (!isStruct && (kind < SPARSE || kind > UINT64)) return [];
  if (isStruct && !isSingle(body)) return [];
  const [, sides, label, ...parts] = split(body);
  if (parts.length < (isStruct ? 2 : 1) || sides.body.length > 4 * MOST_DIMENSIONS) {
    throw damaged(FORMAT, 'an array is incomplete');
  }
  const name = path ?? latin1(label.body.array);
  const shape = Array.from(sides.body.numbers('u4', sides.body.length >> 2));
  if (!isStruct) return [{ name, shape, read: () => readArray(shape, flags, parts) }];
  const [width, names, ...fields] = parts;
  const length = width.body.number('u4', 0);
  return fields.flatMap((field, k) => {
    const [key] = latin1(names.body.part(k * length, length).array).split('\0');
    return variablesIn(field, `${name}.${key}`, depth + 1);
  });
}

/** Whether the dimensions, which follow the 16 bytes of the flags, are 1×1. */
function isSingle(array: Bytes): boolean {
  return [20, 24, 28].map((at) => array.number('u4', at)).join() === '8,1,1';
}

function readArray(sides: readonly number[], flags: number, parts: readonly Element[]): Entries {
  const shape = matrixShape(sides);
  checkFits(shape, 0, false);
  const values = (first: number, count: number, isExact = false): Column => {
    const re = numbersIn(parts[first], count, isExact);
    return flags & COMPLEX_FLAG ? { re, im: numbersIn(parts[first + 1], count, isExact) } : re;
  };
  if ((flags & 0xff) !== SPARSE) return { shape, isByRows: false, data: values(0, shape[0] * shape[1], true) };
  const pointers = numbersIn(parts[1], shape[1] + 1);
  const count = pointers[shape[1]];
  const rows = checkedIndices(numbersIn(parts[0], count), shape[0], 'ir');
  // MATLAB tags the bytes of a logical sparse matrix as doubles.
  const data =
    flags & LOGICAL_FLAG && parts[2]?.body.length < 8 * count ? parts[2].body.numbers('u1', count) : values(2, count);
  return { shape, rows, columns: expandPointers(pointers, shape[1], count), data };
}

/** MATLAB stores values in the narrowest type that holds them. A sparse matrix may have room for more than it has. */
function numbersIn(element: Element | undefined, count: number, isExact = false): Float64Array {
  const type = element && NUMBER_TYPES[element.type];
  if (!type || !Number.isInteger(count) || (isExact && element.body.length !== count * widthOf(type))) {
    throw damaged(FORMAT, 'the values of an array do not match its size');
  }
  return element.body.numbers(type, count);
}
