// The user's vectors: read, checked and measured.

import { scaleByPowerOfTwo } from '../../control/accuracy/answer.js';
import { InputError, LimitError } from '../../core/errors.js';
import { isForeign } from '../../core/foreign.js';
import { formatBytes } from '../../core/numbers.js';
import { isRecord } from '../../core/options.js';
import { findNotFinite, isList, type Parts, readParts } from '../../core/read.js';
import { MEMORY_LIMIT } from '../../core/values.js';
import { heap } from '../../runtime/heap.js';
import { normOf } from '../../runtime/pass.js';
import { scoped } from '../../runtime/scope.js';
import { Vector } from '../../runtime/vector.js';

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

export function readInput(value: unknown, name: string, size: number): Input {
  const parts = readParts(value, name);
  if (parts.re.length === size) return measureInput(parts, name);
  throw new InputError('SHAPE_MISMATCH', `${name} has ${parts.re.length} entries but A is ${size}×${size}`);
}

export function checkResultFits(bytes: number): void {
  if (bytes <= MEMORY_LIMIT) return;
  const need = `the result needs ${formatBytes(bytes)} of memory, but the limit is ${formatBytes(MEMORY_LIMIT)}`;
  throw new LimitError('OUT_OF_MEMORY', `${need}; ask for fewer times or vectors in one call`);
}

/** For each vector of the block, its b₀, …, bₚ. */
export function readColumns(
  b: readonly unknown[],
  nameOf: (k: number) => string,
  size: number,
  check?: (input: Input, name: string) => Input,
): { columns: Input[][]; isBlock: boolean } {
  const holdsVectors = (value: unknown): value is unknown[] =>
    Array.isArray(value) && (isList(value[0]) || isForeign(value[0]) || (isRecord(value[0]) && isList(value[0].re)));
  const blocks = b.map((value) => (holdsVectors(value) ? value : undefined));
  const width = blocks[0]?.length;
  const odd = blocks.findIndex((block) => block?.length !== width);
  if (odd >= 0) {
    const kind = (count: number | undefined): string => (count === undefined ? 'one vector' : `a block of ${count}`);
    throw new InputError(
      'SHAPE_MISMATCH',
      `${nameOf(0)} is ${kind(width)} but ${nameOf(odd)} is ${kind(blocks[odd]?.length)}`,
    );
  }
  const columns = Array.from({ length: width ?? 1 }, (_, j) =>
    b.map((value, k) => {
      const name = width === undefined ? nameOf(k) : `${nameOf(k)}[${j}]`;
      const input = readInput(blocks[k] ? blocks[k][j] : value, name, size);
      return check?.(input, name) ?? input;
    }),
  );
  return { columns, isBlock: width !== undefined };
}
