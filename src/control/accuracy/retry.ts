// For a result that is put together from inner ones. Whether those cancel, or their errors grow, shows only afterwards.
import { UNIT_ROUNDOFF } from '../../core/numbers.js';
import type { UserTolerance } from './verdict.js';

export interface Judged {
  /** The largest error that misses the tolerance, and −∞ if none does. */
  readonly logMiss: number;
}

/** The best of at most `most` attempts. It stops once one meets the tolerance, or fails to halve the error. */
export function retry<Try extends Judged>(first: Try, again: (last: Try) => Try | undefined, most: number): Try {
  let best = first;
  for (let count = 1, gain = Infinity; count < most && best.logMiss !== -Infinity && gain > Math.LN2; count++) {
    const next = again(best) ?? best;
    gain = best.logMiss - next.logMiss;
    if (gain > 0) best = next;
  }
  return best;
}

/** The inner results get this part of the tolerance, which leaves room for two terms that cancel a little. */
const SHARE = 1 / 4;

interface JudgedWithNeed extends Judged {
  /** The tolerance that the inner results would have had to meet. */
  readonly needed: UserTolerance;
}

/** Solves the inner problems to a part of the tolerance, and if the result then misses it, to a part of what is needed. */
export function despiteCancellation<Try extends JudgedWithNeed>(
  tolerance: UserTolerance,
  solve: (inner: UserTolerance) => Try,
): Try {
  const again = ({ needed }: Try): Try =>
    solve({ rtol: Math.max(SHARE * needed.rtol, UNIT_ROUNDOFF), atol: SHARE * needed.atol });
  return retry(solve({ rtol: SHARE * tolerance.rtol, atol: SHARE * tolerance.atol }), again, 2);
}
