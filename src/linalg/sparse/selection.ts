// Some of the unknowns: their entries of a vector, and their rows and columns of a matrix.
import { type Scope, uploadWords, Vector } from '../../runtime/index.js';
import { kernels } from '../../runtime/instance.js';
import { csrByRows, entryOf } from './assemble.js';
import type { Csr } from './csr.js';

/** Distinct indices into vectors of `size` entries. */
export class Selection {
  private readonly list: number;

  constructor(
    scope: Scope,
    private readonly indices: Uint32Array,
    private readonly size: number,
  ) {
    this.list = uploadWords(scope, indices);
  }

  pick(scope: Scope, whole: Vector): Vector {
    const part = new Vector(scope, this.indices.length, whole.isComplex);
    kernels().pickEntries(part.length, this.list, whole.re, part.re);
    if (whole.im) kernels().pickEntries(part.length, this.list, whole.im, part.im);
    return part;
  }

  /** The vector with these entries, and zeros elsewhere. */
  spread(scope: Scope, part: Vector, isComplex = part.isComplex): Vector {
    return this.place(new Vector(scope, this.size, isComplex).clear(), part);
  }

  /** Overwrites these entries of `whole`. A real part leaves their imaginary parts as they are. */
  place(whole: Vector, part: Vector): Vector {
    kernels().placeEntries(part.length, this.list, part.re, whole.re);
    if (part.im) kernels().placeEntries(part.length, this.list, part.im, whole.im);
    return whole;
  }
}

export function range(from: number, to: number): Uint32Array {
  return new Uint32Array(to - from).map((_, k) => from + k);
}

/** For each index below `size`, its place in the list, or −1. */
export function placesOf(indices: Uint32Array, size: number): Int32Array {
  const places = new Int32Array(size).fill(-1);
  for (let k = 0; k < indices.length; k++) places[indices[k]] = k;
  return places;
}

export function submatrix(A: Csr, rows: Uint32Array, columns: Uint32Array): Csr {
  const places = placesOf(columns, A.shape[1]);
  return csrByRows([rows.length, columns.length], A.indices.length, A.im !== undefined, (row, add) => {
    for (let k = A.indptr[rows[row]]; k < A.indptr[rows[row] + 1]; k++)
      if (places[A.indices[k]] >= 0) add(places[A.indices[k]], entryOf(A, k));
  });
}

/** Whether a row has an entry other than 0 in a column that passes the test. */
export function hasEntry({ indptr, indices, re, im }: Csr, row: number, test: (column: number) => boolean): boolean {
  for (let k = indptr[row]; k < indptr[row + 1]; k++) if ((re[k] || im?.[k]) && test(indices[k])) return true;
  return false;
}
