// The user's vectors: read, checked and measured.

import { scaleByPowerOfTwo } from '../../control/accuracy/answer.js';
import { conj, type Scalar } from '../../core/complex.js';
import { InputError, LimitError } from '../../core/errors.js';
import { formatBytes } from '../../core/numbers.js';
import { findNotFinite, type Parts, readParts } from '../../core/read.js';
import { MEMORY_LIMIT } from '../../core/values.js';
import { dotsOf, heap, normOf, scoped, Vector } from '../../runtime/index.js';

/** A user's vector, known to be finite, and its norm. */
export interface Input {
  readonly parts: Parts;
  readonly logNorm: number;
}

export function measureInput(parts: Parts, name: string): Input {
  heap.require(Vector.bytes(parts.re.length, parts.im !== undefined), name);
  return scoped((scope) => {
    const vector = Vector.from(scope, parts);
    const norm = normOf(vector);
    if (Number.isFinite(norm)) return { parts, logNorm: Math.log(norm) };
    const fault = findNotFinite(parts, name);
    if (fault) throw new InputError('NOT_FINITE', `${fault}, but must be finite`);
    scaleByPowerOfTwo(vector, -64);
    return { parts, logNorm: Math.log(normOf(vector)) + 64 * Math.LN2 };
  });
}

export function readInput(value: unknown, name: string, size: number, shape = `${size}×${size}`): Input {
  const parts = readParts(value, name);
  if (parts.re.length === size) return measureInput(parts, name);
  throw new InputError('SHAPE_MISMATCH', `${name} has ${parts.re.length} entries but A is ${shape}`);
}

export function checkResultFits(bytes: number): void {
  if (bytes <= MEMORY_LIMIT) return;
  const need = `the result needs ${formatBytes(bytes)} of memory, but the limit is ${formatBytes(MEMORY_LIMIT)}`;
  throw new LimitError('OUT_OF_MEMORY', `${need}; ask for fewer times or vectors in one call`);
}

/** aᴴb */
export function innerProduct(a: Parts, b: Parts): Scalar {
  return scoped((scope) => conj(dotsOf([Vector.from(scope, b)], Vector.from(scope, a))[0]));
}
