import { LimitError } from '../core/errors.js';
import { MEMORY_LIMIT } from '../core/values.js';
import { SparseMatrix } from '../linalg/sparse/sparse-matrix.js';

/** Fills the CSR arrays of an n×n matrix row by row. A problem makes it first, since it refuses sizes past memory. */
export class CsrBuilder {
  private readonly indptr: Int32Array;
  private readonly indices: Int32Array;
  private readonly data: Float64Array;
  private rows = 0;
  private entries = 0;

  /** `capacity` is at least the number of entries. */
  constructor(n: number, capacity: number) {
    // These arrays, the matrix's own copy of them, and the start vector.
    const bytes = 2 * (12 * capacity + 4 * n) + 8 * n;
    const refuse = (reason: string, cause?: unknown) => {
      const need = `${n.toLocaleString('en-US')} unknowns need ${(bytes / 2 ** 30).toPrecision(3)} GiB to build`;
      return new LimitError('OUT_OF_MEMORY', `${need}, ${reason}; choose a smaller size`, { cause });
    };
    if (!(bytes <= MEMORY_LIMIT)) throw refuse(`but the limit is ${MEMORY_LIMIT / 2 ** 30} GiB`);
    try {
      this.indptr = new Int32Array(n + 1);
      this.indices = new Int32Array(capacity);
      this.data = new Float64Array(capacity);
    } catch (cause) {
      throw refuse('which this machine refused', cause);
    }
  }

  /** Appends an entry to the current row, unless it is zero. */
  add(column: number, value: number): void {
    if (value === 0) return;
    this.indices[this.entries] = column;
    this.data[this.entries++] = value;
  }

  endRow(): void {
    this.indptr[++this.rows] = this.entries;
  }

  finish(): SparseMatrix<'real'> {
    return SparseMatrix.fromCsr({
      shape: [this.rows, this.rows],
      indptr: this.indptr,
      indices: this.indices.subarray(0, this.entries),
      data: this.data.subarray(0, this.entries),
    });
  }
}
