// Numbers out of binary files, in either byte order, with every read checked against the end.
import { damaged } from './packing.js';

type Read = (view: DataView, offset: number, isLittle: boolean) => number;

/** By NumPy's codes: the kind, and the width in bytes. */
const READERS = {
  i1: (view, at) => view.getInt8(at),
  u1: (view, at) => view.getUint8(at),
  b1: (view, at) => Number(view.getUint8(at) !== 0),
  i2: (view, at, isLittle) => view.getInt16(at, isLittle),
  u2: (view, at, isLittle) => view.getUint16(at, isLittle),
  i4: (view, at, isLittle) => view.getInt32(at, isLittle),
  u4: (view, at, isLittle) => view.getUint32(at, isLittle),
  i8: (view, at, isLittle) => Number(view.getBigInt64(at, isLittle)),
  u8: (view, at, isLittle) => Number(view.getBigUint64(at, isLittle)),
  f2: (view, at, isLittle) => fromHalf(view.getUint16(at, isLittle)),
  f4: (view, at, isLittle) => view.getFloat32(at, isLittle),
  f8: (view, at, isLittle) => view.getFloat64(at, isLittle),
} satisfies Record<string, Read>;

export type NumberType = keyof typeof READERS;

export function isNumberType(code: string): code is NumberType {
  return Object.hasOwn(READERS, code);
}

export function widthOf(type: NumberType): number {
  return Number(type[1]);
}

export function latin1(bytes: Uint8Array): string {
  return String.fromCharCode(...bytes.subarray(0, 2 ** 14));
}

export class Bytes {
  private readonly view: DataView;

  constructor(
    readonly array: Uint8Array,
    /** The name of the format, for messages. */
    readonly format: string,
    readonly isLittle = true,
  ) {
    this.view = new DataView(array.buffer, array.byteOffset, array.length);
  }

  get length(): number {
    return this.array.length;
  }

  part(start: number, length: number, isLittle = this.isLittle): Bytes {
    this.require(start, length);
    return new Bytes(this.array.subarray(start, start + length), this.format, isLittle);
  }

  number(type: NumberType, start: number): number {
    this.require(start, widthOf(type));
    return READERS[type](this.view, start, this.isLittle);
  }

  /** `count` numbers from the start, or every `step`th from number `first` on. */
  numbers(type: NumberType, count: number, first = 0, step = 1): Float64Array {
    const [read, width] = [READERS[type], widthOf(type)];
    this.require(0, count * step * width);
    const values = new Float64Array(count);
    for (let k = 0; k < count; k++) values[k] = read(this.view, (first + k * step) * width, this.isLittle);
    return values;
  }

  private require(start: number, length: number): void {
    if (start >= 0 && length >= 0 && start + length <= this.length) return;
    throw damaged(this.format, `a part of ${length} bytes passes the end`);
  }
}

/** IEEE 754 binary16: a sign, 5 bits of exponent and 10 of fraction. */
function fromHalf(bits: number): number {
  const [sign, exponent, fraction] = [bits >> 15 ? -1 : 1, (bits >> 10) & 31, bits & 1023];
  if (exponent === 31) return fraction ? Number.NaN : sign * Infinity;
  return sign * (exponent ? (1024 + fraction) * 2 ** (exponent - 25) : fraction * 2 ** -24);
}
