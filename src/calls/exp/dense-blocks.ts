// The dense matrices of `method: 'dense'`: one for each independent block of A that the data touch.

import { exponentialCost } from '../../control/planning/costs.js';
import { isReal } from '../../core/complex.js';
import { longestTime } from '../../core/rays.js';
import { DenseMatrix } from '../../linalg/dense/matrix.js';
import { augmentedOperator } from '../../linalg/operators/operator.js';
import { heap, type Scope, Vector } from '../../runtime/index.js';
import { type Task, tailScale } from './task.js';

/** One exponential of this size takes a few seconds. */
export const LARGEST_DENSE = 1000;

/** The rows of A that form a block. */
export type BlockRows = Uint32Array;

/** A block with the forcing as further columns, and its start. */
export interface DenseBlock {
  readonly rows: BlockRows;
  readonly A: DenseMatrix;
  readonly x: DenseMatrix;
}

/** The blocks on which the solution is not zero, or undefined if one has more than `LARGEST_DENSE` rows. */
export function activeBlocks({ start, forcing, resolvents }: Task): BlockRows[] | undefined {
  const components = resolvents?.components();
  if (!components)
    return start.length > LARGEST_DENSE ? undefined : [Uint32Array.from({ length: start.length }, (_, row) => row)];
  const { order, firsts } = components;
  const data = [start, ...forcing.flatMap((term) => term?.vector ?? [])];
  const isTouched = (row: number): boolean => data.some((vector) => vector.get(row) !== 0);
  const blocks: BlockRows[] = [];
  for (let k = 1; k < firsts.length; k++) {
    const rows = order.subarray(firsts[k - 1], firsts[k]);
    if (!rows.some(isTouched)) continue;
    if (rows.length > LARGEST_DENSE) return undefined;
    blocks.push(rows);
  }
  return blocks;
}

export function largestBlock(blocks: readonly BlockRows[]): number {
  return blocks.reduce((most, { length }) => Math.max(most, length), 0);
}

/** Nanoseconds for the exponentials of all blocks at all times; infinite if the blocks would take over half the memory. */
export function blocksCost(task: Task, blocks: readonly BlockRows[]): number {
  const { forcing, times, spectrum } = task;
  const [isComplex, reach] = [isComplexTask(task), spectrum.norm * longestTime(times)];
  let [nanoseconds, bytes] = [0, 0];
  for (const { length } of blocks) {
    const size = length + forcing.length;
    nanoseconds += times.length * exponentialCost({ size, isComplex, workPerRow: 0 }, reach);
    bytes += Vector.bytes(size * size, isComplex) + Vector.bytes(size, isComplex);
  }
  return bytes > heap.capacityBytes / 2 ? Infinity : nanoseconds;
}

function isComplexTask({ start, times }: Task): boolean {
  return start.isComplex || !times.every(isReal);
}

/** One product gives the same column of every block. The tail is scaled by a power of two, so that nothing is rounded. */
export function denseBlocks(scope: Scope, task: Task, blocks: readonly BlockRows[]): DenseBlock[] {
  const { operator, start, forcing } = task;
  const scale = 2 ** Math.round(Math.log2(tailScale(forcing)));
  const whole = augmentedOperator(
    operator,
    forcing.map((term) => term && [term.weight / scale, term.vector]),
  );
  const found = blocks.map((rows): DenseBlock => {
    const size = rows.length + forcing.length;
    const A = new DenseMatrix(scope, size, size, isComplexTask(task));
    const x = A.sibling(scope, 1).fill((i) => (i < rows.length ? start.get(rows[i]) : i === rows.length ? scale : 0));
    for (let k = rows.length + 1; k < size; k++) A.set(k, k - 1, 1);
    return { rows, A, x };
  });
  const [unit, image] = [start.sibling(scope), start.sibling(scope)];
  const fillColumn = (some: readonly DenseBlock[], columnIn: (rows: BlockRows) => number): void => {
    whole.apply(image, 1, unit).run();
    for (const { rows, A } of some) for (let i = 0; i < rows.length; i++) A.set(i, columnIn(rows), image.get(rows[i]));
  };
  for (let j = 0, left = found; left.length > 0; j++, left = left.filter(({ rows }) => rows.length > j)) {
    unit.clear();
    for (const { rows } of left) unit.set(rows[j], 1);
    fillColumn(left, () => j);
  }
  forcing.forEach((_, j) => {
    unit.clear().tail = forcing.map((_, k) => Number(j === k));
    fillColumn(found, (rows) => rows.length + j);
  });
  return found;
}
