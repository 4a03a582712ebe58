// uᴴexp(tA)v where u picks entries far below the norm of exp(tA)v, as the probability of a rare transition is. An error
// in norm says nothing about them, so they come from the methods of `control: 'entrywise'`.

import { partsOf } from '../../control/accuracy/answer.js';
import { modulusAt } from '../../control/accuracy/entrywise.js';
import { retry } from '../../control/accuracy/retry.js';
import { largestError } from '../../control/accuracy/verdict.js';
import { abs, type Scalar } from '../../core/complex.js';
import { UNIT_ROUNDOFF } from '../../core/numbers.js';
import { type Input, innerProduct } from '../common/input.js';
import type { Members } from '../common/system.js';
import type { Call } from '../exp/call.js';
import { Column } from '../exp/column.js';
import { EntrywiseColumn } from '../exp/entrywise/column.js';
import { structureOf } from '../exp/entrywise/problem.js';

/** The relative and the absolute error of the entries each get this part of the tolerance. */
const SHARE = 1 / 4;
/** Each try sets its absolute tolerance by the value before, which may have been noise. */
const MOST_TRIES = 3;

/** `rough` is the value so far. There is none if u has entries that could cancel. */
export function formByEntries(call: Call, members: Members, u: Input, v: Input, rough: Scalar) {
  const weights = Float64Array.from(u.parts.re);
  if (u.parts.im || !call.settings.times.every(Boolean) || weights.some((weight) => weight < 0)) return undefined;
  const { settings } = call;
  const [structure, total] = [structureOf(call, members), weights.reduce((sum, weight) => sum + weight)];
  const attempt = (before: Scalar) => {
    const tolerance = { rtol: SHARE * settings.rtol, atol: (SHARE * largestError(settings, abs(before))) / total };
    const given = { call: { ...call, settings: { ...settings, ...tolerance } }, members, structure, inputs: [v] };
    const column = new EntrywiseColumn(
      given,
      (inner) => new Column({ ...call, settings: { ...settings, ...inner } }, [v]),
    );
    const [{ y, errors }] = column.entriesOf({ ...given, times: settings.times });
    const parts = partsOf(y);
    const weighted = (of: (i: number) => number): number =>
      weights.reduce((sum, weight, i) => (weight > 0 ? sum + weight * of(i) : sum), 0);
    const [value, size] = [innerProduct(u.parts, parts), weighted((i) => modulusAt(parts, i))];
    const error = weighted((i) => errors[i]) + 2 * UNIT_ROUNDOFF * size;
    const logMiss = error <= largestError(settings, abs(value)) ? -Infinity : Math.log(error);
    return { form: { value, error, size }, chosen: column.plan, logMiss };
  };
  return retry(attempt(rough), ({ form }) => attempt(form.value), MOST_TRIES);
}
