/** Short stand-ins for a large value: one that shows whether it changed, and one that shows by how much. */
import { createHash } from 'node:crypto';
import { seededRandom } from '../../src/core/random.ts';

const PROJECTIONS = 4;

/** All the numbers in a number, an array, or lists and objects of those. */
function arraysIn(value) {
  if (typeof value === 'number') return [Float64Array.of(value)];
  if (ArrayBuffer.isView(value)) return [Float64Array.from(value)];
  if (Array.isArray(value)) return value.flatMap(arraysIn);
  if (!value || typeof value !== 'object') return [];
  const keys = Object.keys(value).sort();
  return keys.flatMap((key) => arraysIn(value[key]));
}

export function hashOf(value) {
  const hash = createHash('sha256');
  for (const array of arraysIn(value)) hash.update(array);
  return hash.digest('hex').slice(0, 16);
}

/** Inner products with fixed vectors of random signs. Two sketches differ by about as much as their values do. */
export function sketchOf(value) {
  const [arrays, random] = [arraysIn(value), seededRandom(20_011)];
  return Array.from({ length: PROJECTIONS }, () => {
    let sum = 0;
    for (const array of arrays) for (const x of array) sum += random() < 0.5 ? x : -x;
    return sum;
  });
}
