import type { Meter } from '../../../core/meter.js';

/** Substeps before the first test of the pace. Each later one comes after twice as many. */
const FIRST_TEST = 16;
/** The steps of a stiff problem lengthen as it smooths out; a pace that rose by less than this has settled. */
const SETTLED = 1.5;

/** Ends a march in substeps early once it clearly cannot arrive within the product limit. */
export class Pace {
  private steps = 0;
  private covered = 0;
  private firstProduct: number;
  private lastSpeed = 0;

  constructor(
    private readonly meter: Meter,
    private readonly cure: string,
  ) {
    this.firstProduct = meter.spent;
  }

  record(step: number, remaining: number): void {
    const { stats } = this.meter;
    stats.steps++;
    this.covered += step;
    if (++this.steps < FIRST_TEST || (this.steps & (this.steps - 1)) !== 0) return;
    const speed = this.covered / (this.meter.spent - this.firstProduct);
    const needed = remaining / speed;
    if (speed < SETTLED * this.lastSpeed && needed > 2 * this.meter.productsLeft) this.meter.require(needed, this.cure);
    [this.lastSpeed, this.covered, this.firstProduct] = [speed, 0, this.meter.spent];
  }
}
