// The stored matrices that a pencil with a singular mass is taken apart into. `prepare` keeps them.
import { mul } from '../../../core/complex.js';
import { safeExponent } from '../../../core/numbers.js';
import { OperatorCache } from '../../../linalg/operators/cache.js';
import { type OperatorSource, storedSource } from '../../../linalg/operators/source.js';
import { csrByRows, entryOf } from '../../../linalg/sparse/assemble.js';
import type { Csr } from '../../../linalg/sparse/csr.js';
import { hasEntry, placesOf, range, submatrix } from '../../../linalg/sparse/selection.js';
import type { Member } from '../../../solvers/contract.js';
import type { Pivots } from './rank.js';

export interface StoredMember extends Member {
  readonly csr: Csr;
}

export class Blocks {
  readonly size: number;
  /** The unknowns that are not fixed by a boundary row, which has no mass and only a diagonal entry in A. */
  readonly free: Uint32Array;
  /** The rows outside M̂. */
  readonly algebraic: Uint32Array;
  /** The row of the bordered matrix that holds each row of A. */
  readonly equations: Uint32Array;
  /** Whether the rows and the columns of M̂ are the same. */
  readonly isPrincipal: boolean;
  /** Whether M̂ is all the mass of the free unknowns, so that the reduced pencil is theirs. */
  readonly isExplicit: boolean;
  /** Powers of two that bring A and M to a norm of about 1. */
  readonly scales: { readonly A: number; readonly M: number };
  /** M̂ */
  readonly mass: OperatorSource;
  /** The pencil of the free unknowns, if any are fixed. */
  readonly freePencil: { readonly A: OperatorSource; readonly M: OperatorSource } | undefined;
  /** What is known about the reduced pencil. */
  readonly cache = new OperatorCache();
  private readonly A: Csr;
  private readonly M: Csr;
  private built: OperatorSource | undefined;

  constructor(
    members: { A: StoredMember; M: StoredMember },
    readonly pivots: Pivots,
  ) {
    const [A, M] = [members.A.csr, members.M.csr];
    [this.A, this.M, this.size] = [A, M, A.shape[0]];
    const { rows, columns } = pivots;
    const all = range(0, this.size);
    const [ofRow, ofColumn] = [rows, columns].map((indices) => placesOf(indices, this.size));
    const isFixed = (i: number): boolean =>
      ofColumn[i] < 0 &&
      !hasEntry(M, i, () => true) &&
      hasEntry(A, i, (j) => j === i) &&
      !hasEntry(A, i, (j) => j !== i);
    const free = all.filter((i) => !isFixed(i));
    this.free = free;
    this.algebraic = all.filter((i) => ofRow[i] < 0);
    // An algebraic row stays in its place if that is vacant, so that its diagonal entry does.
    const vacant = all.filter((i) => ofColumn[i] < 0 && ofRow[i] >= 0);
    let taken = 0;
    this.equations = all.map((i) => (ofRow[i] >= 0 ? this.size + ofRow[i] : ofColumn[i] < 0 ? i : vacant[taken++]));
    this.isPrincipal = rows.every((row, k) => row === columns[k]);
    this.isExplicit = this.isPrincipal && free.length === rows.length;
    this.scales = { A: scaleOf(members.A), M: scaleOf(members.M) };
    this.mass = storedSource(submatrix(M, rows, columns));
    const part = (B: Csr): OperatorSource => storedSource(submatrix(B, free, free));
    this.freePencil = free.length < this.size ? { A: part(A), M: this.isExplicit ? this.mass : part(M) } : undefined;
  }

  /**
   * K = [A −M_C; M_R 0], where M_R and M_C are the whole rows and columns of M that M̂ lies in. It is regular if and only
   * if the index is 1. Its entries are the user's times powers of two, and M̂ is twice on its diagonal.
   */
  get bordered(): OperatorSource {
    if (this.built) return this.built;
    const { A, M, size, scales } = this;
    const { rows, columns } = this.pivots;
    const order = size + rows.length;
    const [ofEquation, ofColumn] = [placesOf(this.equations, order), placesOf(columns, size)];
    const capacity = A.indices.length + 2 * M.indices.length;
    const K = csrByRows([order, order], capacity, Boolean(A.im ?? M.im), (place, add) => {
      const addRow = (B: Csr, row: number, factor: number, columnOf = (j: number): number => j): void => {
        for (let k = B.indptr[row]; k < B.indptr[row + 1]; k++)
          if (columnOf(B.indices[k]) >= 0) add(columnOf(B.indices[k]), mul(factor, entryOf(B, k)));
      };
      const row = ofEquation[place];
      if (row < 0) return addRow(M, rows[ofColumn[place]], scales.M);
      addRow(A, row, scales.A);
      addRow(M, row, -scales.M, (j) => (ofColumn[j] < 0 ? -1 : size + ofColumn[j]));
    });
    this.built = storedSource(K);
    return this.built;
  }

  release(): void {
    for (const source of [this.mass, this.freePencil?.A, this.freePencil?.M, this.built]) source?.release();
    this.cache.evict();
  }
}

function scaleOf({ spectrum }: Member): number {
  return 2 ** -safeExponent(Math.log2(spectrum.norm || 1));
}
