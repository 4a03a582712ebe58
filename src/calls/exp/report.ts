// Turns verdicts into what the user reads.

import type { Verdict } from '../../control/accuracy/certify.js';
import { LOG_SMALLEST, logAllowed } from '../../control/accuracy/tolerance.js';
import type { Warning } from '../../control/accuracy/warnings.js';
import { format } from '../../core/complex.js';
import type { Stats } from '../../core/meter.js';
import { logAdd } from '../../core/numbers.js';
import type { Scalar } from '../../core/values.js';
import type { MethodName, Settings } from './options.js';
import type { ActionResult } from './result.js';

export interface TimedVerdict {
  readonly time: Scalar;
  readonly verdict: Verdict;
}

/** Everything in a result but `y`. */
export function report(
  timed: readonly TimedVerdict[],
  size: number,
  settings: Settings,
  plan: { method: MethodName; reason: string } | undefined,
  stats: Stats,
  cause = 'rounding errors, magnified by the size of tA or by decay that they do not share, prevent more',
): Omit<ActionResult<unknown>, 'y'> {
  const tolerance = { logRelative: Math.log(settings.rtol), logAbsolute: Math.log(settings.atol) };
  // Entries too small for full precision are rounded to a multiple of the smallest double.
  const logUnderflow = LOG_SMALLEST + Math.log(size) / 2;
  const underflowed = timed.filter(
    ({ verdict: { answer, logError } }) => logError > -Infinity && logUnderflow > logAllowed(tolerance, answer.logNorm),
  );
  const missed = timed.filter((one) => !one.verdict.meetsTolerance && !underflowed.includes(one));
  const warnings: Warning[] = [];
  if (missed.length > 0) warnings.push(missedTolerance(missed, settings, cause));
  if (underflowed.length > 0) {
    const message = `the result underflows${where(underflowed)}, so it cannot meet rtol; scale v up, or set atol`;
    warnings.push({ code: 'UNDERFLOW', message });
  }
  const logError = timed.reduce((most, { verdict }) => Math.max(most, verdict.logError), -Infinity);
  const asked = settings.method.name;
  return {
    errorEstimate: logError === -Infinity ? 0 : Math.max(Number.MIN_VALUE, Math.exp(logAdd(logError, logUnderflow))),
    errorKind: timed.every(({ verdict }) => verdict.isBound) ? 'bound' : 'estimate',
    method: plan?.method ?? (asked === 'auto' ? 'krylov' : asked),
    reason: plan?.reason ?? 'The answer needed no products.',
    stats,
    warnings,
  };
}

function missedTolerance(missed: readonly TimedVerdict[], { rtol }: Settings, cause: string): Warning {
  const logRelative = ({ verdict }: TimedVerdict): number => verdict.logError - verdict.answer.logNorm;
  const worst = missed.reduce((a, b) => (logRelative(b) > logRelative(a) ? b : a));
  const relative = Math.exp(logRelative(worst));
  const size = relative < 1 ? `${relative.toExponential(0)} of the result` : 'larger than the result';
  const found = `the tolerance (rtol ${rtol}) may be missed${where([worst, ...missed.slice(1)])}: the error may be ${size}`;
  return { code: 'TOLERANCE_NOT_MET', message: `${found}; ${cause}; loosen rtol, or set atol` };
}

function where(timed: readonly TimedVerdict[]): string {
  const others = timed.length > 1 ? ` and in ${timed.length - 1} more of the results` : '';
  return ` at t = ${format(timed[0].time)}${others}`;
}
