// Constant stencils on m or m×m points, both as a fast loop and as a matrix. x runs fastest.
import { LimitError } from '../../core/errors.js';
import { MEMORY_LIMIT } from '../../core/values.js';
import type { SparseMatrix } from '../../linalg/sparse/sparse-matrix.js';
import { CsrBuilder } from '../csr-builder.js';

/** The weights of the points i − 1, i, i + 1 and i + 2, along each axis. */
export type Stencil = readonly [number, number, number, number];

/** diffusivity·∂xx + velocity·∂x. The latter is of order 3, and leans upwind for a velocity ≥ 0. */
export function stencilOf(spacing: number, diffusivity: number, velocity = 0): Stencil {
  const [d, v] = [diffusivity / spacing ** 2, velocity / (6 * spacing)];
  return [d - 2 * v, -2 * d - 3 * v, d + 6 * v, -v];
}

/** The most that a model takes for its start, its matrix and its scratch. */
const BYTES_A_POINT = 420;

export class Grid {
  readonly rows: number;
  readonly points: number;

  /** A grid that is not periodic has its points at the centres of cells, and walls that reflect. */
  constructor(
    readonly size: number,
    dimensions: 1 | 2,
    private readonly isPeriodic: boolean,
  ) {
    this.rows = dimensions === 1 ? 1 : size;
    this.points = size * this.rows;
    if (this.points * BYTES_A_POINT > MEMORY_LIMIT) {
      const need = `${this.points.toLocaleString('en-US')} points need more than ${MEMORY_LIMIT / 2 ** 30} GiB`;
      throw new LimitError('OUT_OF_MEMORY', `${need}; choose a smaller size`);
    }
  }

  /** The point that stands for point i of an axis, which may lie up to two beyond its ends. */
  wrap(i: number): number {
    const m = this.size;
    if (this.isPeriodic) return (i + 2 * m) % m;
    return Math.max(0, Math.min(i < 0 ? -1 - i : i < m ? i : 2 * m - 1 - i, m - 1));
  }

  /** The fields one after the other, as functions on the unit interval or square. */
  sample(...fields: ((x: number, y: number) => number)[]): Float64Array {
    const { size, points } = this;
    const at = (i: number): number => (this.isPeriodic ? i : i + 0.5) / size;
    return new Float64Array(fields.length * points).map((_, k) =>
      fields[Math.floor(k / points)](at(k % size), at(Math.floor((k % points) / size))),
    );
  }

  /** Adds the stencil of each field in u to `out`. */
  add(stencil: Stencil, u: Float64Array, out: Float64Array): void {
    const { size: m, rows, points } = this;
    const [before, after, beyond] = [stencil[0], stencil[2], stencil[3]];
    const isPlane = rows > 1;
    const centre = isPlane ? 2 * stencil[1] : stencil[1];
    for (let field = 0; field < u.length; field += points) {
      for (let j = 0; j < rows; j++) {
        const row = field + m * j;
        let left = u[row + this.wrap(-1)];
        let here = u[row];
        let right = u[row + this.wrap(1)];
        const south = m * (this.wrap(j - 1) - j);
        const north = m * (this.wrap(j + 1) - j);
        const further = m * (this.wrap(j + 2) - j);
        for (let k = row, inner = row + m - 2; k < row + m; k++) {
          const next = u[k < inner ? k + 2 : row + this.wrap(k + 2 - row)];
          out[k] += isPlane
            ? before * (left + u[k + south]) +
              centre * here +
              after * (right + u[k + north]) +
              beyond * (next + u[k + further])
            : before * left + centre * here + after * right + beyond * next;
          left = here;
          here = right;
          right = next;
        }
      }
    }
  }

  /** The same as a matrix. */
  matrix(stencil: Stencil, fields = 1): SparseMatrix<'real'> {
    const { size: m, rows, points } = this;
    const builder = new CsrBuilder(fields * points, 8 * fields * points);
    for (let k = 0; k < fields * points; k++) {
      const [i, j] = [k % m, Math.floor((k % points) / m)];
      stencil.forEach((weight, place) => {
        builder.add(k + this.wrap(i + place - 1) - i, weight);
        if (rows > 1) builder.add(k + m * (this.wrap(j + place - 1) - j), weight);
      });
      builder.endRow();
    }
    return builder.finish();
  }
}
