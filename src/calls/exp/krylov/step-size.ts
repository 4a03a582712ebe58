import { clamp } from '../../../core/numbers.js';

export interface StepSearch {
  /** The logarithm of a step's error over what it may have. */
  excess(step: number): number;
  readonly guess: number;
  /** Known to be too long. */
  readonly limit: number;
  /** About how fast the excess rises with the logarithm of the step. */
  readonly order: number;
  /** The relative shortfall that is good enough. */
  readonly precision: number;
}

/** A step this much shorter than the limit would never get there. */
const SHORTEST = 2 ** -60;
/** Bisection alone would have reached the last bit by then. */
const MOST_TRIALS = 80;

/**
 * The step t(m) of Jawecki (2022), (2.13): a step whose excess is at most 0, and nearly the longest. The excess is
 * almost linear in log t, so a secant method finds it in two or three trials. Undefined if there is none.
 */
export function longestStep({ excess, guess, limit, order, precision }: StepSearch): number | undefined {
  const shortest = Math.log(limit * SHORTEST);
  let [good, bad] = [-Infinity, Math.log(limit)];
  let trial = clamp(Math.log(guess), shortest, bad - precision);
  let slope = Math.max(1, order);
  let previous: { trial: number; value: number } | undefined;
  for (let trials = 0; trials < MOST_TRIALS; trials++) {
    const value = excess(Math.exp(trial));
    const secant = previous && (value - previous.value) / (trial - previous.trial);
    if (secant !== undefined) slope = secant > 0 && secant < Infinity ? secant : slope / 4;
    if (value <= 0) good = trial;
    else bad = trial;
    if (bad - good <= precision || (value <= 0 && -value <= slope * precision) || bad <= shortest) break;
    previous = { trial, value };
    // Aim a little short, move by at most a factor e⁴, and stay well inside the bracket.
    const move = Number.isNaN(value) ? -4 : clamp(-value / slope - precision / 2, -4, 4);
    const margin = Math.min((bad - good) / 8, trials < 4 ? precision / 4 : 0.5);
    trial = Math.max(shortest, clamp(trial + move, good + margin, bad - margin));
  }
  return good > -Infinity ? Math.exp(good) : undefined;
}
