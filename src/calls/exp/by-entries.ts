// The last resort for a large stored matrix. The ordinary methods err by a part of the norm, which a badly scaled A
// can magnify by many orders. Padé steps with refined solves err by a part of each entry, whatever the scaling.

import { partsOf } from '../../control/accuracy/answer.js';
import { errorNorm, withErrorNorm } from '../../control/accuracy/entrywise.js';
import { judge, largestError, logWorstMiss, toleranceOf, type Verdict } from '../../control/accuracy/verdict.js';
import { LAST_RESORT } from '../../control/planning/costs.js';
import type { Scalar } from '../../core/complex.js';
import { isOutOfMemory } from '../../core/errors.js';
import { type Input, measureInput } from '../common/input.js';
import type { Call } from './call.js';
import { pade } from './entrywise/pade.js';
import { structureOf } from './entrywise/problem.js';

export const BY_ENTRIES = {
  method: 'rational',
  reason: 'Other methods lost too many digits, and Padé steps with refined solves do not mind how A is scaled.',
} as const;

/** Better verdicts than `first`, if there are any. An answer without a digit does not show what its entries may err by. */
export function byEntries(
  given: Call,
  inputs: readonly Input[],
  times: readonly Scalar[],
  first: readonly Verdict[],
): Verdict[] | undefined {
  const { operator, spectrum, csr, settings } = given;
  const hasDigits = first.every(({ answer, logError }) => logError < answer.logNorm && !answer.hasOverflowed);
  if (!csr || settings.markov || settings.method.name !== 'auto' || !hasDigits) return undefined;
  const allowed = Math.min(...first.map(({ answer }) => largestError(settings, Math.exp(answer.logNorm))));
  const ofEntry = { rtol: settings.rtol / 2, atol: allowed / (2 * Math.sqrt(operator.size)) };
  const call = { ...given, settings: { ...settings, ...ofEntry, times } };
  const members = { A: { operator, spectrum, csr }, M: undefined };
  try {
    const method = pade({ call, members, structure: structureOf(call, members), inputs, times });
    if (!(method && method.nanoseconds < LAST_RESORT && method.rounding < ofEntry.rtol)) return undefined;
    const known = first.map(({ answer, logError }) => withErrorNorm(answer.y, Math.exp(logError)));
    const verdicts = method.improve(known, LAST_RESORT).known.map((entries, k) => {
      const found = entries ?? known[k];
      const { logNorm } = measureInput(partsOf(found.y), 'y');
      return judge(toleranceOf(settings), { ...first[k].answer, y: found.y, logNorm }, Math.log(errorNorm(found)));
    });
    return logWorstMiss(verdicts) < logWorstMiss(first) ? verdicts : undefined;
  } catch (error) {
    if (isOutOfMemory(error)) return undefined;
    throw error;
  }
}
