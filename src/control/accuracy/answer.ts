// A method's approximation in the user's units and in ordinary memory.
import { clamp, logAdd, safeExponent } from '../../core/numbers.js';
import { findNotFinite, type Parts } from '../../core/read.js';
import type { ComplexArray } from '../../core/values.js';
import { addMultiple, combine, normOf, scoped, Vector } from '../../runtime/index.js';
import { type Approximation, type Errors, NO_ERRORS, SHARED_ROUNDING } from './tolerance.js';

export type Values = Float64Array | ComplexArray;

export interface Answer extends Errors {
  readonly y: Values;
  /** Right even if `y` has overflowed or underflowed. */
  readonly logNorm: number;
  readonly hasOverflowed: boolean;
}

/** Past 2^±this every double overflows or vanishes. */
const WIDEST_EXPONENT = 2200;
/** A scale within e^±`direct` is applied as it is. A norm below e^`finite` has no entry that overflows. */
const LOG_LIMITS = { direct: 600, finite: 700 };
/** Past this power of two the result is 0 or infinite, and the remainder of the scale has no digits. */
const MOST_TWOS = 1e9;

/** The answer 2^exponent · e^logFactor · approximation, whose vector it overwrites. */
export function answerOf(
  approximation: Approximation,
  exponent: number,
  logFactor: number,
  isComplex: boolean,
): Answer {
  const { vector, logScale, logTruncation, logRounding, logFloor, isBound } = approximation;
  const logUnit = exponent * Math.LN2 + logFactor;
  const logNorm = Math.log(normOf(vector)) + logScale + logUnit;
  const twos = Math.abs(logScale) < LOG_LIMITS.direct ? 0 : Math.round(logScale / Math.LN2);
  const factor = Math.exp(logFactor) * (Math.abs(twos) < MOST_TWOS ? Math.exp(logScale - twos * Math.LN2) : 1);
  if (factor !== 1) combine(vector, [[factor, vector]]);
  const y = scaleByPowerOfTwo(vector, exponent + twos).read(isComplex);
  return {
    y,
    logNorm,
    hasOverflowed: !(logNorm < LOG_LIMITS.finite) && findNotFinite(partsOf(y), 'y') !== undefined,
    logTruncation: logTruncation + logUnit,
    logRounding: logRounding + logUnit,
    logFloor: logFloor + logUnit,
    isBound,
  };
}

/** Absolute errors in the 2-norm. */
export interface Accuracy {
  readonly truncation: number;
  readonly rounding: number;
  /** The part of `rounding` that another run might repeat. By default it is the usual share. */
  readonly floor?: number;
  readonly isBound: boolean;
}

/** The answer 2^exponent · vector, which it overwrites. */
export function answerWithin(vector: Vector, accuracy: Accuracy, exponent: number, isComplex: boolean): Answer {
  const { truncation, rounding, floor = SHARED_ROUNDING * rounding, isBound } = accuracy;
  const errors = { logTruncation: Math.log(truncation), logRounding: Math.log(rounding), logFloor: Math.log(floor) };
  return answerOf({ vector, logScale: 0, ...errors, isBound }, exponent, 0, isComplex);
}

/** Exact, unless an entry overflows or underflows. */
export function scaleByPowerOfTwo(vector: Vector, exponent: number): Vector {
  for (let left = clamp(exponent, -WIDEST_EXPONENT, WIDEST_EXPONENT); left !== 0; ) {
    const part = safeExponent(left);
    combine(vector, [[2 ** part, vector]]);
    left -= part;
  }
  return vector;
}

/** A copy of a vector that is known to be the solution. */
export function exactAnswer(parts: Parts, logNorm: number, isComplex: boolean): Answer {
  const re = Float64Array.from(parts.re);
  const y = isComplex ? { re, im: parts.im ? Float64Array.from(parts.im) : new Float64Array(re.length) } : re;
  return { ...NO_ERRORS, y, logNorm, hasOverflowed: false };
}

export function zeroAnswer(size: number, isComplex: boolean): Answer {
  return exactAnswer({ re: new Float64Array(size) }, -Infinity, isComplex);
}

/** Adds an error that every run has alike. */
export function withError(answer: Answer, logError: number): Answer {
  return { ...answer, logRounding: logAdd(answer.logRounding, logError), logFloor: logAdd(answer.logFloor, logError) };
}

export function copyValues(y: Values): Values {
  return y instanceof Float64Array ? y.slice() : { re: y.re.slice(), im: y.im.slice() };
}

export function logModelError({ logTruncation, logRounding }: Errors): number {
  return logAdd(logTruncation, logRounding);
}

/** log ‖a − b‖₂ */
export function logDistance(a: Answer, b: Answer): number {
  if (a.hasOverflowed || b.hasOverflowed) return Infinity;
  return scoped((scope) => {
    const [first, second] = [a.y, b.y].map((y) => Vector.from(scope, partsOf(y)));
    return Math.log(normOf(first, addMultiple(first, -1, second)));
  });
}

export function partsOf(y: Values): { re: Float64Array; im?: Float64Array } {
  return y instanceof Float64Array ? { re: y } : y;
}
