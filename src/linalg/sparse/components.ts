// The independent blocks of a square matrix: sets of unknowns that no entry joins to any other.
import { wordsAt } from '../../runtime/heap.js';
import { type Scope, scoped } from '../../runtime/index.js';
import { kernels } from '../../runtime/instance.js';
import { type Csr, type ResidentCsr, uploadCsr } from './csr.js';

/** Block k has the rows from order[firsts[k]] up to, but without, order[firsts[k + 1]]. */
export interface Components {
  readonly order: Uint32Array;
  readonly firsts: Uint32Array;
}

/** The same by their addresses, with the block of each row. */
export function labelComponents(scope: Scope, A: ResidentCsr): Record<'count' | 'labels' | keyof Components, number> {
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
  return { order: wordsAt(order, csr.shape[0]).slice(), firsts: wordsAt(firsts, count + 1).slice() };
}
