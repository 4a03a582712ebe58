// Leja points of [−2, 2]: each maximises the product of its distances from those before it. The first come from a
// table. Past it, only the middle of each gap is a candidate, which costs O(m²) for m points and serves as well.
import { CONJUGATE_POINTS, REAL_POINTS } from './leja-tables.js';

/** A gap's ends, its candidate, and that candidate's product of distances. At capacity 1 it stays in range. */
type Subinterval = { low: number; high: number; point: number; product: number };

class Sequence {
  private gaps: Subinterval[] | undefined;

  constructor(
    private readonly points: number[],
    private readonly isSymmetric: boolean,
  ) {}

  atLeast(count: number): readonly number[] {
    while (this.points.length < count) this.extend();
    return this.points;
  }

  private extend(): void {
    const { points } = this;
    if (!this.gaps) {
      const sorted = points.filter((x) => x >= 0 || !this.isSymmetric).sort((a, b) => a - b);
      this.gaps = sorted.slice(1).map((high, k) => this.gap(sorted[k], high));
    }
    const { gaps } = this;
    let best = 0;
    for (let k = 1; k < gaps.length; k++) if (gaps[k].product > gaps[best].product) best = k;
    const { low, high, point } = gaps[best];
    for (const added of this.isSymmetric ? [point, -point] : [point]) {
      points.push(added);
      for (const gap of gaps) gap.product *= Math.abs(gap.point - added);
    }
    gaps[best] = this.gap(low, point);
    gaps.push(this.gap(point, high));
  }

  /** The points are evenly spread in the angle whose cosine they are, so the middle is taken there. */
  private gap(low: number, high: number): Subinterval {
    const point = 2 * Math.cos((Math.acos(low / 2) + Math.acos(high / 2)) / 2);
    let product = 1;
    for (const other of this.points) product *= point - other;
    return { low, high, point, product: Math.abs(product) };
  }
}

let real: Sequence | undefined;
let conjugate: Sequence | undefined;

/** −2, 2, 0, 2/√3, …; at least `count` of them. */
export function realLejaPoints(count: number): readonly number[] {
  real ??= new Sequence([...REAL_POINTS], false);
  return real.atLeast(count);
}

/** The imaginary parts 0, 2, −2, 2/√3, −2/√3, …; at least `count` of them. */
export function conjugateLejaPoints(count: number): readonly number[] {
  conjugate ??= new Sequence([0, ...CONJUGATE_POINTS.flatMap((y) => [y, -y])], true);
  return conjugate.atLeast(count);
}
