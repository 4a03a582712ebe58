// What the pattern of a stored matrix says: its strong components, and the blocks that nothing joins.
import { type Csr, matrixRecord, transposed, uploadCsr } from '../../linalg/sparse/csr.js';
import { wordsAt } from '../../runtime/heap.js';
import { scoped } from '../../runtime/index.js';
import { kernels } from '../../runtime/instance.js';
import { mergePatterns } from '../../solvers/direct/symbolic.js';

/** The component of each row. Strong ones are numbered so that a row refers to no later one. Stored zeros join nothing. */
export function componentsOf(csr: Csr, kind: 'strong' | 'weak'): { count: number; labels: Uint32Array } {
  return scoped((scope) => {
    const [size] = csr.shape;
    const stored = uploadCsr(scope, csr);
    const A = { ...stored, entries: kernels().keepWithinBlocks(matrixRecord(scope, stored), 0) };
    const graph = mergePatterns(scope, A, kind === 'weak' ? transposed(scope, A) : A);
    const [labels, scratch] = [scope.allocate(4 * size), scope.allocate(16 * size)];
    const count = kernels().findBlocks(matrixRecord(scope, graph), labels, scratch);
    return { count, labels: wordsAt(labels, size).slice() };
  });
}
