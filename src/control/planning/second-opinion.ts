// Methods of different kinds lose digits in different ways. So where one has lost many, the next of the plan has a try.

import { isOutOfMemory } from '../../core/errors.js';
import { Interruption } from '../../core/meter.js';
import { logWorstMiss, type Verdict } from '../accuracy/verdict.js';
import type { Plan } from './plan.js';

/** A relative error above e^this is one that another method in the same precision might well improve on. */
const LOG_POOR = Math.log(1e-12);

/**
 * The best verdicts that `certified` gives, by the plan as it stands and by its further steps. The plan is left at the
 * step that gave them. `planOf` has no plan if no method had to run.
 */
export function withSecondOpinions<Method extends { readonly name: string }>(
  planOf: () => Plan<Method> | undefined,
  certified: () => Verdict[],
  first = certified(),
): Verdict[] {
  let best = first;
  const plan = planOf();
  if (!plan) return best;
  let { step } = plan;
  while (best.some(misses) && plan.advance(best.some(isPoor) ? 'inaccurate' : 'marginal')) {
    try {
      const others = certified();
      if (others.some(hasDigits) && logWorstMiss(others) < logWorstMiss(best)) [best, step] = [others, plan.step];
    } catch (error) {
      if (!(error instanceof Interruption ? error.code !== 'TIME_LIMIT' : isOutOfMemory(error))) throw error;
      break;
    }
  }
  plan.step = step;
  return best;
}

function misses({ meetsTolerance }: Verdict): boolean {
  return !meetsTolerance;
}

function isPoor({ meetsTolerance, logError, answer }: Verdict): boolean {
  return !meetsTolerance && !(logError - answer.logNorm < LOG_POOR);
}

/** An estimate that is larger than its result is too rough to compare. */
function hasDigits({ meetsTolerance, logError, answer }: Verdict): boolean {
  return meetsTolerance || logError < answer.logNorm;
}
