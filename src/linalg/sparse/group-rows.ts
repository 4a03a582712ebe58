// A stable counting sort of triplets by row.
import type { RealVector } from '../../core/values.js';

/** The entries of 2¹² rows lie within the cache, and so does the last place of each such block. */
const BLOCK_BITS = 12;
const BLOCK = 1 << BLOCK_BITS;
/** With fewer rows than this, the last place of each row stays in the cache, and one pass does. */
const MANY_ROWS = 16 * BLOCK;

interface RowArrays {
  readonly indices: Uint32Array;
  readonly values: Float64Array;
}

/** Fills each row from its end, which leaves `ends` at the starts. */
export function groupRows(
  ends: Uint32Array,
  rows: RealVector,
  columns: RealVector,
  values: RealVector,
  out: RowArrays,
): void {
  const height = ends.length - 1;
  if (height < MANY_ROWS) {
    scatter(ends, rows, columns, values, out);
    return;
  }
  // Straight to its place, each entry of a scattered matrix would miss the cache twice. So it goes to its block first.
  const count = Math.ceil(height / BLOCK);
  const bounds = Uint32Array.from({ length: count + 1 }, (_, block) => ends[Math.min((block + 1) * BLOCK, height) - 1]);
  const within = new Uint16Array(rows.length);
  partition(bounds, rows, columns, values, out, within);
  const largest = bounds.reduce((most, start, block) => Math.max(most, (bounds[block + 1] ?? start) - start), 0);
  const [localRows, localColumns, localValues] = [
    new Int32Array(largest),
    new Int32Array(largest),
    new Float64Array(largest),
  ];
  for (let block = 0; block < count; block++) {
    const [start, end] = [bounds[block], bounds[block + 1]];
    localRows.set(within.subarray(start, end));
    localColumns.set(out.indices.subarray(start, end));
    localValues.set(out.values.subarray(start, end));
    scatter(ends.subarray(block * BLOCK), localRows.subarray(0, end - start), localColumns, localValues, out);
  }
}

function partition(
  ends: Uint32Array,
  rows: RealVector,
  columns: RealVector,
  values: RealVector,
  out: RowArrays,
  within: Uint16Array,
): void {
  for (let k = rows.length - 1; k >= 0; k--) {
    const at = --ends[rows[k] >>> BLOCK_BITS];
    within[at] = rows[k] & (BLOCK - 1);
    out.indices[at] = columns[k];
    out.values[at] = values[k];
  }
}

function scatter(ends: Uint32Array, rows: RealVector, columns: RealVector, values: RealVector, out: RowArrays): void {
  for (let k = rows.length - 1; k >= 0; k--) {
    const at = --ends[rows[k]];
    out.indices[at] = columns[k];
    out.values[at] = values[k];
  }
}
