// Tolerances and errors. Their sizes are logarithms, because a solution may leave the range of doubles on its way.

import { logAdd } from '../../core/numbers.js';
import type { Vector } from '../../runtime/index.js';

export interface Tolerance {
  readonly logRelative: number;
  readonly logAbsolute: number;
}

export interface Errors {
  /** Both are pessimistic: where the growth of errors is not known, they assume the worse. */
  readonly logTruncation: number;
  readonly logRounding: number;
  /** The part of the error that a second run might repeat exactly, so that comparing the two would not show it. */
  readonly logFloor: number;
  /** Whether a theorem guarantees the truncation error. */
  readonly isBound: boolean;
}

/** The solution e^logScale · vector, and its absolute errors. */
export interface Approximation extends Errors {
  readonly vector: Vector;
  readonly logScale: number;
}

export const NO_ERRORS: Errors = {
  logTruncation: -Infinity,
  logRounding: -Infinity,
  logFloor: -Infinity,
  isBound: true,
};

/** Rounding errors that two runs share are taken to be at most this part of the worst case. */
export const SHARED_ROUNDING = 1 / 64;

export function logAllowed({ logRelative, logAbsolute }: Tolerance, logNorm: number): number {
  return logAdd(logAbsolute, logRelative + logNorm);
}

/** The logarithm of half the smallest double. Errors below it cannot show. */
export const LOG_SMALLEST = -1075 * Math.LN2;
