// Checks on the scalars and vectors that users pass in.
import { complex, format, type Scalar } from './complex.js';
import { InputError } from './errors.js';
import { holdsMathjsComplex, isForeign, readForeignVector } from './foreign.js';
import { describe, isRecord } from './options.js';
import type { RealVector } from './values.js';

/** The parts of a user's vector, not yet copied. `im` is absent when it is real. */
export interface Parts {
  readonly re: RealVector;
  readonly im?: RealVector | undefined;
}

export function readScalar(value: unknown, name: string): Scalar {
  const { re, im } = isRecord(value) ? value : { re: value, im: 0 };
  if (typeof re !== 'number' || typeof im !== 'number') {
    throw new InputError('INVALID_TYPE', `${name} must be a number or { re, im }, but is ${describe(value)}`);
  }
  const scalar = complex(re, im);
  if (Number.isFinite(re) && Number.isFinite(im)) return scalar;
  throw new InputError('NOT_FINITE', `${name} is ${format(scalar)}, but must be finite`);
}

export function isList(value: unknown): value is ArrayLike<unknown> {
  return Array.isArray(value) || (ArrayBuffer.isView(value) && !(value instanceof DataView));
}

/** An array or typed array that holds numbers only: copying it would turn null or '1' into one in silence. */
export function readNumbers(value: unknown, name: string): RealVector {
  if (!isList(value)) {
    throw new InputError('INVALID_TYPE', `${name} must be an array or a typed array, but is ${describe(value)}`);
  }
  if (value instanceof BigInt64Array || value instanceof BigUint64Array) {
    return Float64Array.from(value as ArrayLike<bigint>, Number);
  }
  if (Array.isArray(value)) {
    for (let i = 0; i < value.length; i++) {
      if (typeof value[i] === 'number') continue;
      const cure = isRecord(value[i]) ? '; complex values go in { re, im } of two arrays' : '';
      throw new InputError('INVALID_TYPE', `${name}[${i}] must be a number, but is ${describe(value[i])}${cure}`);
    }
  }
  return value as RealVector;
}

export function readParts(value: unknown, name: string): Parts {
  if (isForeign(value) || holdsMathjsComplex(value)) return readForeignVector(value, name);
  if (!isRecord(value) || !('re' in value || 'im' in value)) return { re: readNumbers(value, name) };
  const re = readNumbers(value.re, `${name}.re`);
  const im = readNumbers(value.im, `${name}.im`);
  if (re.length === im.length) return { re, im };
  throw new InputError('SHAPE_MISMATCH', `${name}.re has ${re.length} entries but ${name}.im has ${im.length}`);
}

/** The first entry that is NaN or infinite, as `v[3] is NaN`. Slow: for use once a kernel has seen that there is one. */
export function findNotFinite({ re, im }: Parts, name: string): string | undefined {
  for (let i = 0; i < re.length; i++) {
    if (!Number.isFinite(re[i])) return `${name}${im ? '.re' : ''}[${i}] is ${re[i]}`;
    if (im && !Number.isFinite(im[i])) return `${name}.im[${i}] is ${im[i]}`;
  }
  return undefined;
}
