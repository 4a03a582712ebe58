// A new order for the unknowns of a matrix whose products would jump about in memory, as those of a mesh often do.
import type { Parts } from '../../core/read.js';
import { doublesAt, wordsAt } from '../../runtime/heap.js';
import { heap, scoped, uploadWords } from '../../runtime/index.js';
import { kernels } from '../../runtime/instance.js';
import { allocateCsr, type Csr, csrBytes, downloadCsr, transposed, transposeInto, uploadCsr } from './csr.js';

/** Shorter vectors stay in the cache in any order. */
const LEAST_ROWS = 2 ** 14;
/** A matrix is judged by so many runs of consecutive rows, of at most so many entries. */
const SAMPLE = { runs: 8, rows: 32, entries: 512 };
/** A graph with this part of its vertices in one level has no narrow band. */
const WIDEST_LEVEL = 1 / 12;
/** Rows are scattered if they touch more cache lines of x than this for each entry. */
const SCATTERED = 0.45;
/** Renumbering holds about so many copies of the matrix at once. */
const COPIES = 5;

export interface Numbering {
  /** The matrix in the new order. */
  readonly csr: Csr;
  /** The old index of each new one, and the reverse. */
  readonly order: Uint32Array;
  readonly places: Uint32Array;
}

/** The mean absolute sum of some rows, if most of their entries need a cache line of x to themselves; or else 0. */
export function scatteredWeight({ shape: [size], indptr, indices, re, im }: Csr): number {
  if (size < LEAST_ROWS || COPIES * csrBytes(size, indices.length, im !== undefined) > heap.capacityBytes) return 0;
  let [entries, lines, sum] = [0, 0, 0];
  for (let run = 0; run < SAMPLE.runs; run++) {
    const row = Math.floor(((run + 0.5) * size) / SAMPLE.runs);
    const end = Math.min(indptr[row + SAMPLE.rows], indptr[row] + SAMPLE.entries);
    const touched = new Set<number>();
    for (let k = indptr[row]; k < end; k++) {
      touched.add(indices[k] >> 3);
      sum += Math.abs(re[k]) + Math.abs(im?.[k] ?? 0);
    }
    entries += end - indptr[row];
    lines += touched.size;
  }
  return lines > SCATTERED * entries ? (sum / entries) * (indices.length / size) : 0;
}

/** Undefined if the graph of the matrix is too well connected for any order to help. */
export function narrowNumbering(csr: Csr, poll: () => void): Numbering | undefined {
  const [size] = csr.shape;
  return scoped((scope) => {
    const A = uploadCsr(scope, csr);
    const [order, places, keys] = [4 * size, 4 * size, 64].map((bytes) => scope.allocate(bytes));
    const record = uploadWords(scope, [size, A.starts, A.columns, 0, 0, order, places, keys]);
    const root = kernels().orderByLevels(record, 0, WIDEST_LEVEL * size, 0);
    if (root < 0) return undefined;
    poll();
    const T = transposed(scope, A);
    if (!kernels().guessMirror(size, A.starts, A.columns, A.re)) heap.words.set([T.starts, T.columns], record / 4 + 3);
    if (kernels().orderByLevels(record, root, WIDEST_LEVEL * size, 1) < 0) return undefined;
    poll();
    // Transposing the renumbered transpose sorts the rows.
    const out = allocateCsr(scope, A.shape, A.entries, A.im !== 0);
    kernels().renumber(order, places, size, T.starts, T.columns, T.re, T.im, out.starts, out.columns, out.re, out.im);
    poll();
    return {
      csr: downloadCsr(transposeInto(A, out)),
      order: wordsAt(order, size).slice(),
      places: wordsAt(places, size).slice(),
    };
  });
}

/** The entries of a vector at the given indices. */
export function picked(parts: Parts, indices: Uint32Array): { re: Float64Array; im: Float64Array | undefined } {
  const { length } = indices;
  return scoped((scope) => {
    const [list, from, to] = [
      uploadWords(scope, indices),
      scope.allocate(8 * parts.re.length),
      scope.allocate(8 * length),
    ];
    const pick = (values: ArrayLike<number>): Float64Array => {
      heap.doubles.set(values, from / 8);
      kernels().pickEntries(length, list, from, to);
      return doublesAt(to, length).slice();
    };
    return { re: pick(parts.re), im: parts.im && pick(parts.im) };
  });
}
