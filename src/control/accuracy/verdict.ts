// The one rule for whether an error meets a tolerance, and for whether a result is too small to meet it.
import { logAdd } from '../../core/numbers.js';
import { type Answer, logModelError } from './answer.js';
import { LOG_SMALLEST, logAllowed, type Tolerance } from './tolerance.js';

/** ‖y − exact‖ ≤ atol + rtol·‖exact‖, as the user gives it. */
export interface UserTolerance {
  readonly rtol: number;
  readonly atol: number;
}

/** The entries that may miss the tolerance. */
export interface EntryMisses {
  readonly count: number;
  /** The one with the largest error relative to itself. */
  readonly worst: { readonly index: number; readonly relativeError: number };
  /** The first entry whose only fault is that it lies below the range of doubles, or −1. It is not in `count`. */
  readonly underflowed: number;
  /** What prevents more. */
  readonly cause: string;
}

export interface Verdict {
  readonly answer: Answer;
  readonly logError: number;
  readonly isBound: boolean;
  readonly meetsTolerance: boolean;
  /** Present if the tolerance is on each entry. */
  readonly entrywise?: EntryMisses;
}

/** An error too small to show in a double is always allowed. */
export function toleranceOf({ rtol, atol }: UserTolerance): Tolerance {
  return { logRelative: Math.log(rtol), logAbsolute: logAdd(Math.log(atol), LOG_SMALLEST) };
}

/**
 * The largest error e with which a computed y surely meets the tolerance. That is relative to the exact solution,
 * which may be smaller than y by e, so e = atol + rtol·max(0, ‖y‖ − e).
 */
export function logLargestError(tolerance: Tolerance, logNorm: number): number {
  return Math.max(tolerance.logAbsolute, logAllowed(tolerance, logNorm) - logAdd(0, tolerance.logRelative));
}

export function largestError(tolerance: UserTolerance, norm: number): number {
  return Math.exp(logLargestError(toleranceOf(tolerance), Math.log(norm)));
}

export function judge(tolerance: Tolerance, answer: Answer, logError: number, isBound = false): Verdict {
  return { answer, logError, isBound, meetsTolerance: logError <= logLargestError(tolerance, answer.logNorm) };
}

/** For an answer of which no tolerance is asked: it needed no work, or it is a partial result. */
export function unjudged(answer: Answer): Verdict {
  return { answer, logError: logModelError(answer), isBound: answer.isBound, meetsTolerance: true };
}

/** The largest error among the verdicts that miss their tolerance, and −∞ if none does. */
export function logWorstMiss(verdicts: readonly Verdict[]): number {
  return verdicts.reduce((most, one) => Math.max(most, one.meetsTolerance ? -Infinity : one.logError), -Infinity);
}

/** Entries too small for full precision are rounded to a multiple of the smallest double. This is the norm of that error. */
export function logUnderflowError(size: number): number {
  return LOG_SMALLEST + Math.log(size) / 2;
}

/** Whether that error alone is more than the tolerance allows a vector of this norm. */
export function underflows({ rtol, atol }: UserTolerance, logNorm: number, size: number): boolean {
  return logUnderflowError(size) > logAdd(Math.log(atol), Math.log(rtol) + logNorm);
}
