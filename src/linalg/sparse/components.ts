// The independent blocks of a square matrix: sets of unknowns that no entry joins to any other.
import { wordsAt } from '../../runtime/heap.js';
import { type Scope, scoped, uploadWords } from '../../runtime/index.js';
import { kernels } from '../../runtime/instance.js';
import { allocateCsr, type Csr, downloadCsr, type ResidentCsr, uploadCsr } from './csr.js';

/** Block k has the rows from order[firsts[k]] up to, but without, order[firsts[k + 1]]. */
export interface Components {
  readonly csr: Csr;
  readonly order: Uint32Array;
  readonly firsts: Uint32Array;
}

/** The same by their addresses, with the block of each row. */
export function labelComponents(scope: Scope, A: ResidentCsr): Record<'count' | 'labels' | 'order' | 'firsts', number> {
  const [size] = A.shape;
  const [labels, order] = [scope.allocate(4 * size), scope.allocate(4 * size)];
  const count = kernels().labelComponents(size, A.starts, A.columns, A.re, A.im, labels);
  const firsts = scope.allocate(4 * (count + 2));
  kernels().listComponents(size, labels, count, order, firsts);
  return { count, labels, order, firsts };
}

const KNOWN = new WeakMap<Csr, Components | undefined>();

/** Undefined if the matrix is one block. */
export function connectedComponents(csr: Csr): Components | undefined {
  if (!KNOWN.has(csr))
    KNOWN.set(
      csr,
      scoped((scope) => findComponents(scope, csr)),
    );
  return KNOWN.get(csr);
}

function findComponents(scope: Scope, csr: Csr): Components | undefined {
  const { count, order, firsts } = labelComponents(scope, uploadCsr(scope, csr));
  if (count < 2) return undefined;
  return { csr, order: wordsAt(order, csr.shape[0]).slice(), firsts: wordsAt(firsts, count + 1).slice() };
}

/** The principal submatrix on each of some lists of rows, which must rise. */
export function submatrices(csr: Csr, lists: readonly Uint32Array[]): Csr[] {
  return scoped((scope) => {
    const A = uploadCsr(scope, csr);
    const [size] = A.shape;
    const [places, out] = [scope.allocate(4 * size), allocateCsr(scope, A.shape, A.entries, A.im !== 0)];
    const [from, to] = [A, out].map(({ starts, columns, re, im }) => [starts, columns, re, im]);
    return lists.map((rows) =>
      scoped((inner) => {
        const entries = kernels().extractSubmatrix(size, ...from, rows.length, uploadWords(inner, rows), places, ...to);
        return downloadCsr({ ...out, shape: [rows.length, rows.length], entries });
      }),
    );
  });
}
