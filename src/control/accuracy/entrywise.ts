// The tolerance |yᵢ − exactᵢ| ≤ atol + rtol·|exactᵢ|: each entry's error, how runs measure it, and the warnings.

import type { Parts } from '../../core/read.js';
import { copyValues, partsOf, type Values } from './answer.js';
import type { EntryMisses, UserTolerance } from './verdict.js';
import { errorMayBe, missedTolerance, underflow, type Warning } from './warnings.js';

/** A vector, and the absolute error of each entry. That is 0 only in an entry that is exact, and else at least the smallest double. */
export interface Entries {
  readonly y: Values;
  readonly errors: Float64Array;
}

/**
 * An entry's error is taken to be so many times its largest distance from the last one, two or three runs. A distance
 * is one random number, which is x times too small about once in x tries.
 */
const SAFETY = [1000, 40, 10];

/** Below this, an entry of a scaled vector counts as lost: its products and the low half of its residual underflow. */
export const LOST = 2 ** -900;

export function modulusAt({ re, im }: Parts, i: number): number {
  return im ? Math.hypot(re[i], im[i]) : Math.abs(re[i]);
}

/** Less what rounding both entries to the smallest doubles explains. */
export function distanceAt(a: Parts, b: Parts, i: number): number {
  const distance = a.im && b.im ? Math.hypot(a.re[i] - b.re[i], a.im[i] - b.im[i]) : Math.abs(a.re[i] - b.re[i]);
  return Number.isNaN(distance) ? Infinity : Math.max(0, distance - Number.MIN_VALUE);
}

/** Whether scaling `given` into `held` has taken an entry that is not 0 below `LOST`. */
export function hasLostEntry(given: Parts, held: Parts): boolean {
  for (let i = 0; i < given.re.length; i++) if (modulusAt(held, i) < LOST && modulusAt(given, i) > 0) return true;
  return false;
}

/** The error that an entry may have. The exact entry may be smaller than the computed one by its error. */
export function allowedError({ rtol, atol }: UserTolerance, modulus: number, error: number): number {
  return atol + (modulus > error && modulus < Infinity ? rtol * (modulus - error) : 0);
}

/** The entries that more work might improve, and has to. */
export function openEntries(tolerance: UserTolerance, { y, errors }: Entries): number[] {
  const [parts, open] = [partsOf(y), [] as number[]];
  for (let i = 0; i < errors.length; i++) {
    const allowed = Math.max(Number.MIN_VALUE, allowedError(tolerance, modulusAt(parts, i), errors[i]));
    if (!(errors[i] <= allowed)) open.push(i);
  }
  return open;
}

/** A vector of which only the norm of the error is known. */
export function withErrorNorm(y: Values, norm: number): Entries {
  return { y, errors: new Float64Array(partsOf(y).re.length).fill(norm) };
}

/** Takes each entry from the vector in which its error is smaller. */
export function bestOf(first: Entries, second: Entries | undefined): Entries {
  if (!second) return first;
  const [y, errors] = [copyValues(first.y), first.errors.slice()];
  const [to, from] = [partsOf(y), partsOf(second.y)];
  for (let i = 0; i < errors.length; i++) {
    if (errors[i] <= second.errors[i]) continue;
    errors[i] = second.errors[i];
    to.re[i] = from.re[i];
    if (to.im && from.im) to.im[i] = from.im[i];
  }
  return { y, errors };
}

/** The last of some runs that round differently. Its own `errors` are those that the runs share, and the rest is measured. */
export function measuredBy(runs: readonly Entries[]): Entries {
  const [latest, ...earlier] = runs.slice(-1 - SAFETY.length).reverse();
  const [parts, others] = [partsOf(latest.y), earlier.map(({ y }) => partsOf(y))];
  const errors = latest.errors.map((shared, i) => {
    let [scatter, measured] = [0, Infinity];
    for (let k = 0; k < others.length; k++) {
      scatter = Math.max(scatter, distanceAt(parts, others[k], i));
      measured = Math.min(measured, SAFETY[k] * scatter);
    }
    return shared + measured;
  });
  return { y: latest.y, errors };
}

/** Whether the errors are not measured yet, or the lower safety factors of more runs could settle all open entries. */
export function isWorthAnotherRun(
  tolerance: UserTolerance,
  runs: readonly Entries[],
  open: readonly number[],
): boolean {
  if (open.length === 0 || runs.length > SAFETY.length) return false;
  if (runs.length === 1) return true;
  const [previous, latest] = runs.slice(-2);
  const [parts, other] = [partsOf(latest.y), partsOf(previous.y)];
  return open.every((i) => {
    const least = latest.errors[i] + SAFETY[SAFETY.length - 1] * distanceAt(parts, other, i);
    return least <= Math.max(Number.MIN_VALUE, allowedError(tolerance, modulusAt(parts, i), least));
  });
}

/** ‖errors‖₂ */
export function errorNorm({ errors }: Entries): number {
  const largest = errors.reduce((most, error) => Math.max(most, error), 0);
  if (largest === 0 || largest === Infinity) return largest;
  return largest * Math.sqrt(errors.reduce((sum, error) => sum + (error / largest) ** 2, 0));
}

export function missesOf(tolerance: UserTolerance, entries: Entries, cause: string): EntryMisses {
  const [{ errors }, parts] = [entries, partsOf(entries.y)];
  const open = openEntries(tolerance, entries);
  let worst = { index: -1, relativeError: -1 };
  for (const index of open) {
    const relativeError = errors[index] / modulusAt(parts, index);
    if (!(relativeError <= worst.relativeError)) worst = { index, relativeError };
  }
  const underflowed = errors.findIndex(
    (error, i) => error === Number.MIN_VALUE && error > allowedError(tolerance, modulusAt(parts, i), error),
  );
  return { count: open.length, worst, underflowed, cause };
}

/** `where` says which of several results have the fault, as in ' at t = 2'. */
export function entrywiseWarnings<Result extends { readonly entrywise?: EntryMisses }>(
  { rtol }: UserTolerance,
  results: readonly Result[],
  where: (one: Result, all: readonly Result[]) => string = () => '',
): Warning[] {
  const warnings: Warning[] = [];
  const missed = results.filter(({ entrywise }) => entrywise && entrywise.count > 0);
  const tiny = results.filter(({ entrywise }) => entrywise && entrywise.underflowed >= 0);
  if (missed[0]?.entrywise) {
    const { count, worst, cause } = missed[0].entrywise;
    const which = `in entry ${worst.index}${count > 1 ? `, the worst of ${count},` : ''}`;
    const found = `${which} ${errorMayBe(worst.relativeError, 'the entry')}`;
    warnings.push(missedTolerance(rtol, found, cause, where(missed[0], missed)));
  }
  if (tiny[0]?.entrywise) {
    const place = ` in entry ${tiny[0].entrywise.underflowed}${where(tiny[0], tiny)}`;
    warnings.push(underflow('set atol, for instance to 1e-300', place));
  }
  return warnings;
}
