// Finds the times within a step at which functions of the state change their sign.
import { InputError } from '../../../core/errors.js';
import { clamp, UNIT_ROUNDOFF } from '../../../core/numbers.js';
import { checkNumber, checkOptionNames, describe } from '../../../core/options.js';
import type { ArrayOver, Field } from '../../../core/values.js';
import type { UserFunction } from '../problem/problem.js';

interface EventTraits {
  /** 1 for rising crossings alone and −1 for falling ones, in the order of the integration. The default is both. */
  readonly direction?: number | undefined;
  /** Whether the integration ends at the first crossing; or after how many it does. */
  readonly terminal?: boolean | number | undefined;
}

type EventFunction<F extends Field> = (t: number, y: ArrayOver<F>) => number;

/** An event happens where the function crosses 0. As in SciPy, the traits may also be properties of the function. */
export type EventDefinition<F extends Field = 'real'> =
  (EventFunction<F> & EventTraits) | ({ readonly event: EventFunction<F> } & EventTraits);

export interface CheckedEvent {
  readonly call: UserFunction;
  readonly direction: number;
  /** The crossing that ends the integration. */
  readonly last: number;
}

export function readEvents(value: unknown): CheckedEvent[] {
  const list: unknown[] = Array.isArray(value) ? value : [value];
  return list.map((given, k) => {
    const name = `events[${k}]`;
    if (typeof given !== 'function') checkOptionNames(given, ['event', 'direction', 'terminal'], name);
    const { event = given, direction = 0, terminal = false } = given as Record<string, unknown>;
    const expected = `${name} must be a function (t, y) or { event(t, y) }`;
    if (typeof event !== 'function') throw new InputError('INVALID_TYPE', `${expected}, but is ${describe(given)}`);
    const count =
      typeof terminal === 'boolean'
        ? Number(terminal)
        : checkNumber(terminal, `${name}.terminal`, 'true, false or a count', (x) => Number.isInteger(x) && x >= 0);
    return {
      call: (t, y) => event.call(given, t, y),
      direction: Math.sign(checkNumber(direction, `${name}.direction`, '1, −1 or 0', Number.isFinite)),
      last: count || Infinity,
    };
  });
}

/** A crossing at t + θh. */
export interface Crossing {
  readonly index: number;
  readonly theta: number;
  readonly isTerminal: boolean;
}

/** Where a step is sampled. Exponential schemes can take steps that hold several crossings. */
export const SAMPLES = [1 / 4, 1 / 2, 3 / 4, 1];
/** The third difference of the samples, over their size, that the next step aims at. */
const ROUGHNESS = 0.05;
/** What stays rough while the steps shrink by this factor is noise. */
const FUTILE = 1e-3;
/** From one step to the next, the events change the length by at most this factor. */
const MOST_CHANGE = 2;
/** A parabola whose vertex is below this part of its middle sample may hide two crossings. */
const DIP = 0.2;
/** False position can crawl, so every so many iterations one bisects. */
const BISECT_EVERY = 8;
/** Far more than a crossing needs. It only ends a search that would not. */
const MOST_ITERATIONS = 200;
/** The record of shrinking stops here, so that a few good steps undo it. */
const LEAST_SHRINKAGE = FUTILE / 10;

export class EventMonitor {
  /** How much longer the next step may be, so that it still resolves the functions. */
  growth = Infinity;
  private shrinkage = 1;
  private readonly counts: number[];

  constructor(
    private readonly events: readonly CheckedEvent[],
    /** The values at the start of the step. */
    private values: readonly number[],
  ) {
    this.counts = events.map(() => 0);
  }

  /**
   * The crossings of a step in their order, up to a terminal one. `survey` has all functions at the SAMPLES, and the
   * roughness of the state there. `sample` gives them at any θ.
   */
  search(
    survey: { rows: number[][]; roughness: number },
    sample: (theta: number) => number[],
    resolution: number,
  ): Crossing[] {
    const rows = [this.values, ...survey.rows];
    const found: Omit<Crossing, 'isTerminal'>[] = [];
    let { roughness } = survey;
    this.events.forEach(({ direction }, index) => {
      const values = rows.map((row) => row[index]);
      const third = (k: number): number => Math.abs(values[k + 3] - 3 * values[k + 2] + 3 * values[k + 1] - values[k]);
      roughness = Math.max(roughness, Math.max(third(0), third(1)) / Math.max(...values.map(Math.abs)) || 0);
      const f = (theta: number): number => sample(theta)[index];
      const points = values.map((value, k): Point => [SAMPLES[k - 1] ?? 0, value]);
      for (const [low, high] of brackets(points, f)) {
        if (direction * low[1] <= 0) found.push({ index, theta: rootBetween(f, low, high, resolution) });
      }
    });
    this.values = rows[SAMPLES.length];
    const growth = clamp(Math.cbrt(ROUGHNESS / roughness), 1 / MOST_CHANGE, MOST_CHANGE);
    this.shrinkage = clamp(this.shrinkage * growth, LEAST_SHRINKAGE, 1);
    this.growth = this.shrinkage < FUTILE ? MOST_CHANGE : growth;
    found.sort((a, b) => a.theta - b.theta);
    const isLast = (index: number): boolean => ++this.counts[index] === this.events[index].last;
    const crossings = found.map(({ index, theta }) => ({ index, theta, isTerminal: isLast(index) }));
    const end = crossings.find(({ isTerminal }) => isTerminal)?.theta ?? 1;
    return crossings.filter(({ theta }) => theta <= end);
  }
}

type Point = readonly [theta: number, value: number];

/** Neighbours between which f leaves its sign. Where a parabola through three dips to 0, its vertex is tried too. */
function brackets(points: readonly Point[], f: (theta: number) => number): [Point, Point][] {
  const all = [...points];
  for (let k = 1; k + 1 < points.length; k++) {
    const [a, b, c] = [points[k - 1][1], points[k][1], points[k + 1][1]];
    const offset = (a - c) / (2 * (a - 2 * b + c));
    const dips = a * b > 0 && b * c > 0 && Math.abs(offset) < 1 && (b - ((a - c) * offset) / 4) / b < DIP;
    if (dips) all.push([points[k][0] + offset * SAMPLES[0], f(points[k][0] + offset * SAMPLES[0])]);
  }
  all.sort((p, q) => p[0] - q[0]);
  const neighbours = all.slice(1).map((high, k): [Point, Point] => [all[k], high]);
  return neighbours.filter(([[, before], [, after]]) => before !== 0 && Math.sign(after) !== Math.sign(before));
}

/** The Illinois variant of false position. The answer is on the far side of the crossing. */
function rootBetween(f: (theta: number) => number, [a, atA]: Point, [b, atB]: Point, resolution: number): number {
  const width = Math.max(resolution, 4 * UNIT_ROUNDOFF);
  for (let k = 0, side = 0; k < MOST_ITERATIONS && atB !== 0 && b - a > width; k++) {
    const secant = (a * atB - b * atA) / (atB - atA);
    const theta = (k + 1) % BISECT_EVERY === 0 ? (a + b) / 2 : clamp(secant, a + width / 2, b - width / 2);
    const value = f(theta);
    if (Math.sign(value) === Math.sign(atA)) [a, atA, atB, side] = [theta, value, side === -1 ? atB / 2 : atB, -1];
    else [b, atB, atA, side] = [theta, value, side === 1 ? atA / 2 : atA, 1];
  }
  return b;
}
