// The times at which the user says that the right side may jump.
import { UNIT_ROUNDOFF } from '../../../core/numbers.js';

/** Times that differ by so few roundoffs are one. */
const BLUR = 32 * UNIT_ROUNDOFF;

export class Breakpoints {
  private readonly times: readonly number[];
  private readonly direction: number;
  /** The breakpoints before and after the step at hand. */
  private last: number | undefined;
  private index = 0;

  constructor(times: readonly number[], start: number, end: number) {
    this.direction = Math.sign(end - start);
    this.times = [...times].sort((a, b) => (a - b) * this.direction);
  }

  /** Where a step from t to `goal` has to end. t never goes back. */
  limit(t: number, goal: number): number {
    const isBefore = (a: number, b: number): boolean => (b - a) * this.direction > BLUR * Math.abs(a);
    while (this.index < this.times.length && !isBefore(t, this.times[this.index])) this.last = this.times[this.index++];
    return isBefore(this.times[this.index], goal) ? this.times[this.index] : goal;
  }

  /** Moves a time at a breakpoint to the side of the step, so that `<` and `<=` in a source are the same. */
  inside(t: number): number {
    const [next, shift] = [this.times[this.index], this.direction * (2 * BLUR * Math.abs(t) + Number.MIN_VALUE)];
    const isAt = (time: number | undefined): boolean => time !== undefined && Math.abs(t - time) <= BLUR * Math.abs(t);
    return isAt(this.last) ? t + shift : isAt(next) ? t - shift : t;
  }
}
