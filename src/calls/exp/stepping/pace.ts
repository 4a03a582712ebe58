import { normOf, scoped, type Vector } from '../../../runtime/index.js';
import { augmented, depthOf, type Task } from '../task.js';

/** Substeps before the first test of the pace. Each later one comes after twice as many. */
const FIRST_TEST = 16;
/** The steps of a stiff problem lengthen as it smooths out; a pace that rose by less than this has settled. */
const SETTLED = 1.5;

/**
 * Ends a march in substeps early once it clearly cannot arrive within the product limit. Short steps are needed only
 * while the solution moves, so the present pace is taken to last until ‖u′‖/‖u‖, falling as it has, meets the tolerance.
 */
export class Pace {
  private steps = 0;
  private covered = 0;
  private firstProduct: number;
  private lastSpeed = 0;
  private lastActivity = 0;

  constructor(
    private readonly task: Task,
    private readonly cure: string,
  ) {
    this.firstProduct = task.meter.spent;
  }

  record(step: number, remaining: number, state: Vector): void {
    const { meter } = this.task;
    meter.stats.steps++;
    this.covered += step;
    if (++this.steps < FIRST_TEST || (this.steps & (this.steps - 1)) !== 0) return;
    const speed = this.covered / (meter.spent - this.firstProduct);
    const activity = remaining / speed > meter.productsLeft ? this.activityOf(state) : 0;
    const fall = Math.max(0, Math.log(this.lastActivity / activity)) || 0;
    const needed = Math.min(remaining, (this.covered * depthOf(this.task)) / fall) / speed;
    const isSettled = speed < SETTLED * this.lastSpeed && this.lastActivity > 0;
    if (isSettled && needed > 2 * meter.productsLeft) meter.require(needed, this.cure);
    [this.lastSpeed, this.lastActivity, this.covered, this.firstProduct] = [speed, activity, 0, meter.spent];
  }

  private activityOf(state: Vector): number {
    return scoped((scope) => {
      const slope = state.sibling(scope);
      return normOf(slope, augmented(this.task).apply(slope, 1, state)) / normOf(state);
    });
  }
}
