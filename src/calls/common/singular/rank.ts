// The rank of a singular mass M, as a regular submatrix M̂ of that order.
import { abs, add, div, mul, type Scalar, sub } from '../../../core/complex.js';
import { InputError } from '../../../core/errors.js';
import { UNIT_ROUNDOFF } from '../../../core/numbers.js';
import { seededRandom } from '../../../core/random.js';
import { csrByRows, entryOf, sumOfTwo } from '../../../linalg/sparse/assemble.js';
import { type Csr, transposeCsr } from '../../../linalg/sparse/csr.js';
import { hasEntry, placesOf, range } from '../../../linalg/sparse/selection.js';
import { minimumDegreeOrder } from '../../../solvers/ordering.js';

/** The rows and the columns of M̂. The columns rise, and each is paired with the row that has its pivot. */
export interface Pivots {
  readonly rows: Uint32Array;
  readonly columns: Uint32Array;
}

/** An entry within this factor of its sample of rounding is 0. A sample is so much too small about once in as many tries. */
const NOISE_MARGIN = 4096;
/** The usual threshold of sparse LU: a pivot on the diagonal is kept while it is this part of its row. */
const PIVOT_THRESHOLD = 0.1;
/** Elimination gives up after so many updates of an entry, which take several seconds. */
const MOST_UPDATES = 5e7;

/** The entries of the diagonal that are not 0, if some are, and their rows or their columns hold all of M. */
export function pivotsOnDiagonal(M: Csr): Pivots | undefined {
  const [size] = M.shape;
  const all = range(0, size);
  const kept = all.filter((i) => hasEntry(M, i, (j) => j === i));
  if (kept.length === size) return undefined;
  const places = placesOf(kept, size);
  const holdsAll =
    all.every((i) => places[i] >= 0 || !hasEntry(M, i, () => true)) ||
    all.every((i) => !hasEntry(M, i, (j) => places[j] < 0));
  return holdsAll ? { rows: kept, columns: kept } : undefined;
}

/** A number, and a random sample of what rounding has done to it, to first order. */
interface Sampled {
  value: Scalar;
  noise: Scalar;
}

/** A row of the factor U. */
interface PivotRow {
  readonly step: number;
  readonly row: number;
  readonly column: number;
  readonly pivot: Sampled;
  readonly others: Map<number, Sampled>;
}

/** Gaussian elimination, row by row. A row of which only rounding errors are left depends on those before it. */
export function pivotsByElimination(M: Csr, poll: () => void): Pivots {
  const random = seededRandom(1);
  const rounding = (value: Scalar): number => UNIT_ROUNDOFF * abs(value) * (2 * random() - 1);
  const isNoise = ({ value, noise }: Sampled): boolean => abs(value) <= NOISE_MARGIN * abs(noise);
  const byColumn = new Array<PivotRow | undefined>(M.shape[1]).fill(undefined);
  const diagonal = new Float64Array(M.shape[0]);
  for (const row of diagonal.keys())
    for (let k = M.indptr[row]; k < M.indptr[row + 1]; k++)
      if (M.indices[k] === row) diagonal[row] = abs(entryOf(M, k));
  let updates = 0;
  for (const [step, row] of sparseOrder(M).entries()) {
    poll();
    const entries = new Map<number, Sampled>();
    for (let k = M.indptr[row]; k < M.indptr[row + 1]; k++)
      entries.set(M.indices[k], { value: entryOf(M, k), noise: rounding(entryOf(M, k)) });
    for (let earlier = firstPivot(entries, byColumn); earlier; earlier = firstPivot(entries, byColumn)) {
      const { column, pivot, others } = earlier;
      const own = entries.get(column) as Sampled;
      entries.delete(column);
      const factor = div(own.value, pivot.value);
      const factorNoise = div(sub(own.noise, mul(factor, pivot.noise)), pivot.value);
      for (const [j, { value, noise }] of others) {
        const [entry, term] = [entries.get(j) ?? { value: 0, noise: 0 }, mul(factor, value)];
        entry.value = sub(entry.value, term);
        entry.noise = sub(entry.noise, add(add(mul(factor, noise), mul(factorNoise, value)), rounding(term)));
        entries.set(j, entry);
      }
      updates += others.size + entries.size;
      if (updates > MOST_UPDATES) throw tooLarge();
    }
    for (const [j, entry] of entries) if (isNoise(entry)) entries.delete(j);
    if (entries.size === 0) continue;
    const column = pivotColumn(row, entries, diagonal);
    byColumn[column] = { step, row, column, pivot: entries.get(column) as Sampled, others: entries };
    entries.delete(column);
  }
  const found = byColumn.filter((one) => one !== undefined);
  return { rows: Uint32Array.from(found, ({ row }) => row), columns: Uint32Array.from(found, ({ column }) => column) };
}

/** The earliest of the pivots in whose columns a row has entries. */
function firstPivot(entries: Map<number, Sampled>, byColumn: readonly (PivotRow | undefined)[]): PivotRow | undefined {
  let first: PivotRow | undefined;
  for (const column of entries.keys()) {
    const other = byColumn[column];
    if (other && !(first && first.step < other.step)) first = other;
  }
  return first;
}

/** The diagonal keeps M̂ Hermitian if M is. In a semidefinite M it always passes, as |mᵢⱼ|² ≤ mᵢᵢ·mⱼⱼ. */
function pivotColumn(row: number, entries: Map<number, Sampled>, diagonal: Float64Array): number {
  const sizeAt = (column: number): number => abs(entries.get(column)?.value ?? 0);
  const [columns, own] = [[...entries.keys()], sizeAt(row)];
  const isStable = (j: number): boolean =>
    PIVOT_THRESHOLD * sizeAt(j) <= Math.max(own, Math.sqrt(own) * Math.sqrt(diagonal[j]));
  return columns.every(isStable) ? row : columns.reduce((best, j) => (sizeAt(j) > sizeAt(best) ? j : best));
}

/** An order of the rows that causes little fill. */
function sparseOrder(M: Csr): Uint32Array {
  const pattern = csrByRows(M.shape, M.indices.length, false, (row, add) => {
    for (let k = M.indptr[row]; k < M.indptr[row + 1]; k++) add(M.indices[k], Number(M.indices[k] !== row));
  });
  const { indptr, indices } = sumOfTwo(1, pattern, 1, transposeCsr(pattern));
  return minimumDegreeOrder({ size: M.shape[0], starts: indptr, neighbours: indices });
}

function tooLarge(): InputError {
  const cause = 'mass is singular by cancellation between its rows, and too large for its rank to be found';
  return new InputError(
    'SINGULAR',
    `${cause}; combine the equations so that each algebraic one has a zero row of mass`,
  );
}
