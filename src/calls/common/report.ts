// Turns verdicts into what the user reads.

import { type Answer, partsOf } from '../../control/accuracy/answer.js';
import { entrywiseWarnings } from '../../control/accuracy/entrywise.js';
import {
  logUnderflowError,
  type UserTolerance,
  underflows,
  unjudged,
  type Verdict,
} from '../../control/accuracy/verdict.js';
import {
  errorMayBe,
  missedTolerance,
  roundingMagnified,
  underflow,
  type Warning,
} from '../../control/accuracy/warnings.js';
import { format, imag, real, type Scalar } from '../../core/complex.js';
import type { Meter, Stats } from '../../core/meter.js';
import { logAdd } from '../../core/numbers.js';

export interface TimedVerdict extends Verdict {
  readonly time: Scalar;
}

/** The best answer so far. */
export interface Reached {
  readonly time: Scalar;
  readonly answer: Answer;
}

export interface ChosenMethod<Method> {
  readonly method: Method;
  readonly reason: string;
}

/** What a call says in words of its own. */
export interface Wording<Method> {
  /** The method to name if none had to run. */
  readonly idleMethod: Method;
  /** What magnifies the rounding errors. */
  readonly magnifier: string;
}

type Reporting = { readonly settings: UserTolerance; readonly meter: Meter };

export const NO_PRODUCTS = 'The answer needed no products.';

/** Everything in a result but `y`. The answers are vectors of one length. */
export function report<Method>(
  { settings, meter }: Reporting,
  { idleMethod, magnifier }: Wording<Method>,
  verdicts: readonly TimedVerdict[],
  plan: ChosenMethod<Method> | undefined,
): Omit<VectorResult<unknown>, 'y'> & { method: Method } {
  const size = verdicts.length > 0 ? partsOf(verdicts[0].answer.y).re.length : 0;
  const isTiny = ({ answer, logError }: Verdict): boolean =>
    // A result of exactly 0 may be as large as its error.
    logError > -Infinity && underflows(settings, answer.logNorm > -Infinity ? answer.logNorm : logError, size);
  const inNorm = verdicts.filter(({ entrywise }) => !entrywise);
  const [tiny, missed] = [inNorm.filter(isTiny), inNorm.filter((one) => !one.meetsTolerance && !isTiny(one))];
  const warnings = entrywiseWarnings(settings, verdicts, where);
  if (missed.length > 0) {
    const logRelative = ({ answer, logError }: Verdict): number => logError - answer.logNorm;
    const worst = missed.reduce((a, b) => (logRelative(b) > logRelative(a) ? b : a));
    const found = errorMayBe(Math.exp(logRelative(worst)));
    warnings.push(missedTolerance(settings.rtol, found, roundingMagnified(magnifier), where(worst, missed)));
  }
  if (tiny.length > 0) warnings.push(underflow('scale v up, or set atol', where(tiny[0], tiny)));
  const logError = verdicts.reduce((most, one) => Math.max(most, one.logError), -Infinity);
  const estimate = Math.max(Number.MIN_VALUE, Math.exp(logAdd(logError, logUnderflowError(size))));
  return {
    errorEstimate: logError === -Infinity ? 0 : estimate,
    errorKind: verdicts.every(({ isBound }) => isBound) ? 'bound' : 'estimate',
    method: plan?.method ?? idleMethod,
    reason: plan?.reason ?? NO_PRODUCTS,
    stats: meter.stats,
    warnings,
  };
}

function where({ time }: TimedVerdict, { length }: readonly TimedVerdict[]): string {
  return ` at t = ${format(time)}${length > 1 ? ` and in ${length - 1} more of the results` : ''}`;
}

/** What a ConvergenceError carries. */
export function partialResult<Method>(
  call: Reporting,
  wording: Wording<Method>,
  { time, answer }: Reached,
  plan: ChosenMethod<Method> | undefined,
) {
  return { y: answer.y, t: time, column: 0, ...report(call, wording, [{ ...unjudged(answer), time }], plan) };
}

/** What the calls that compute vectors return. */
export interface VectorResult<Y> {
  y: Y;
  /** The absolute error in the 2-norm, rounding included. For several vectors, the largest. */
  errorEstimate: number;
  /** 'bound' if a theorem guarantees the truncation error in `errorEstimate`. Its rounding part is always estimated. */
  errorKind: 'bound' | 'estimate';
  /** Why the method was chosen. */
  reason: string;
  stats: Stats;
  /** Empty if every vector in `y` meets the tolerance. */
  warnings: Warning[];
}

/** A scalar as the user gets it: { re, im } if and only if the problem is complex. */
export function scalarOver(isComplex: boolean, z: Scalar): Scalar {
  return isComplex ? { re: real(z), im: imag(z) } : real(z);
}
