import { type Csr, matrixRecord, uploadCsr } from '../../linalg/sparse/csr.js';
import { wordsAt } from '../../runtime/heap.js';
import { scoped } from '../../runtime/index.js';
import { kernels } from '../../runtime/instance.js';
import { mergePatterns } from '../../solvers/direct/symbolic.js';

/** The strong component of each row, numbered so that a row refers to no later one. Stored zeros join nothing. */
export function strongComponents(csr: Csr): { count: number; labels: Uint32Array } {
  return scoped((scope) => {
    const [size] = csr.shape;
    const stored = uploadCsr(scope, csr);
    const A = { ...stored, entries: kernels().keepWithinBlocks(matrixRecord(scope, stored), 0) };
    const [labels, scratch] = [scope.allocate(4 * size), scope.allocate(16 * size)];
    const count = kernels().findBlocks(matrixRecord(scope, mergePatterns(scope, A, A)), labels, scratch);
    return { count, labels: wordsAt(labels, size).slice() };
  });
}
