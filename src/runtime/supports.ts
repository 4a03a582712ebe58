// The rows outside which vectors are known to be zero. A series that starts from a point source, or from one block of a
// system, then skips the rows that it has not reached.
import { kernels } from './instance.js';
import { type Confiner, hull, NO_ROWS, type RealLayout, type Rows, TILE_ROWS } from './program.js';
import type { Vector } from './vector.js';

/** In shorter vectors there is too little to skip. */
const LEAST_ROWS = 8 * TILE_ROWS;
/** A vector counts as full from this part of its rows on. */
const FULL = 0.9;

/** It holds only while the vectors are written by confined passes alone. */
export class Supports implements Confiner {
  /** By the address of a part. One that is not here may be anything. */
  private readonly known = new Map<number, Rows>();

  private constructor(private readonly length: number) {}

  /** Undefined unless the start leaves rows to skip. */
  static from(start: Vector): Supports | undefined {
    if (start.length < LEAST_ROWS) return undefined;
    const supports = new Supports(start.length);
    return supports.measure(start) ? undefined : supports;
  }

  /** Looks at a vector whose passes have run, and says whether it is full. */
  measure({ re, im }: Vector): boolean {
    const [from, to] = (im ? [re, im] : [re]).reduce((all: Rows, address) => {
      const [top, bottom] = this.of(address);
      const first = kernels().skipZeros(address, top, bottom);
      const rows: Rows = first < bottom ? [first, kernels().dropLastZeros(address, first, bottom)] : NO_ROWS;
      this.known.set(address, rows);
      return hull(all, rows);
    }, NO_ROWS);
    return to - from >= FULL * this.length;
  }

  of(address: number): Rows {
    return this.known.get(address) ?? [0, this.length];
  }

  set(address: number, rows: Rows): void {
    this.known.set(address, rows);
  }

  ofProduct({ spans, bandwidth }: RealLayout, address: number): Rows {
    const [from, to] = this.of(address);
    const meets = (tile: number): boolean => spans[2 * tile] < to && spans[2 * tile + 1] > from;
    const [top, bottom] = [Math.max(0, from - bandwidth), Math.min(this.length, to + bandwidth)];
    let [first, last] = [Math.floor(top / TILE_ROWS), Math.ceil(bottom / TILE_ROWS) - 1];
    while (first <= last && !meets(first)) first++;
    while (first <= last && !meets(last)) last--;
    return first <= last ? [Math.max(top, first * TILE_ROWS), Math.min(bottom, (last + 1) * TILE_ROWS)] : NO_ROWS;
  }
}
