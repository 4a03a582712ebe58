// Decides whether an answer meets its tolerance, and works on until it does or clearly cannot.
//
// A method's own error model is pessimistic: it does not know whether errors decay as the solution does, nor whether
// roundings add up or cancel. When the model alone cannot vouch for an answer, the method runs again, more tightly and
// from data changed in their last bits, and the distance between the runs measures the error.
import { clamp, logAdd } from '../../core/numbers.js';
import { type Answer, logDistance, logModelError } from './answer.js';
import { type Perturbation, perturbationOf, UNPERTURBED } from './perturbation.js';
import { logAllowed, type Tolerance } from './tolerance.js';
import { judge, type Verdict } from './verdict.js';

/** Runs the method for some of the times, with the tolerance divided by e^tightening. */
export type Run = (indices: readonly number[], perturbation: Perturbation, tightening: number) => Answer[];

/** In the first run, truncation gets half the tolerance and rounding the other half. */
const FIRST_TIGHTENING = Math.log(2);

/** A run that checks the one before it. */
interface Check {
  /** Its tolerance is so many times tighter than the last. The first is much tighter, so that only rounding is left. */
  readonly tighter: number;
  /** The error is taken to be so many times the distance between runs. One distance alone can be small by chance. */
  readonly safety: number;
  /**
   * The same, if the model puts rounding above the tolerance. Such rounding often lies along one slow mode. A distance
   * is then one random number, which is x times too small about once in x tries. An exact first run gives a
   * further distance, and `safety` is then as safe.
   */
  readonly safetyOfRounding: number;
}

const CHECKS: readonly Check[] = [
  { tighter: 1000, safety: 30, safetyOfRounding: 1000 },
  { tighter: 2, safety: 30, safetyOfRounding: 300 },
  { tighter: 2, safety: 5, safetyOfRounding: 10 },
];

/** Checks can only lower an estimate to the error that all runs share. They are not worth it for less than this factor. */
const LOG_LEAST_GAIN = Math.log(100);
/** An answer that has overflowed is believed if its error is below e^−this of it. */
const LOG_OVERFLOW_MARGIN = 1;
/** A truncation error may be infinite, but the tightening that makes up for it must not be. */
const MOST_SHORTFALL = 100;
/** The first run agrees with the checks if it is within this factor of their distance from each other. */
const LOG_AGREEMENT = Math.log(3);
/** A distance from the first run is not its truncation error if it is this far above the estimate of that. */
const LOG_ABOVE_TRUNCATION = Math.log(100);

export function certify(count: number, tolerance: Tolerance, run: Run): Verdict[] {
  const all = Array.from({ length: count }, (_, index) => index);
  let tightening = FIRST_TIGHTENING;
  const histories = run(all, UNPERTURBED, tightening).map((answer) => new RunHistory(answer, tolerance));
  for (const [k, check] of CHECKS.entries()) {
    const open = all.filter((index) => !histories[index].isSettled);
    if (open.length === 0) break;
    const shortfall = open.reduce((most, index) => Math.max(most, histories[index].shortfall), 0);
    tightening += shortfall + Math.log(check.tighter);
    const answers = run(open, perturbationOf(k + 1), tightening);
    for (const [j, index] of open.entries()) histories[index].add(answers[j], check);
  }
  return histories.map(({ verdict }) => verdict);
}

/** What the runs have shown about the solution at one time. */
class RunHistory {
  verdict: Verdict;
  private readonly first: Answer;
  private latest: Answer;
  /** The largest distance between two checks. The first run counts only if its truncation error is negligible. */
  private logScatter = -Infinity;
  /** Whether further checks could not show that the tolerance is met. */
  private isHopeless: boolean;

  constructor(
    first: Answer,
    private readonly tolerance: Tolerance,
  ) {
    this.first = this.latest = first;
    this.verdict = this.verdictOn(first, Infinity);
    const surelyOverflows = first.hasOverflowed && logModelError(first) < first.logNorm - LOG_OVERFLOW_MARGIN;
    const isLimitedByRounding = first.logFloor > this.logAllowed && first.logTruncation < first.logRounding;
    this.isHopeless = surelyOverflows || (isLimitedByRounding && first.logRounding < first.logFloor + LOG_LEAST_GAIN);
  }

  get isSettled(): boolean {
    return this.verdict.meetsTolerance || this.isHopeless;
  }

  /** By how much, as a logarithm, the latest truncation error was too large. */
  get shortfall(): number {
    return clamp(this.latest.logTruncation - this.logAllowed, 0, MOST_SHORTFALL) || 0;
  }

  add(answer: Answer, { safety, safetyOfRounding }: Check): void {
    const { first, latest: previous } = this;
    let logSeen = logDistance(answer, previous);
    let countsFirst = false;
    if (previous !== first) {
      // Where huge entries cancel, rounding takes only a few values, and two checks can share one.
      const logFromFirst = logDistance(answer, first);
      countsFirst = logFromFirst > first.logTruncation + LOG_ABOVE_TRUNCATION && logFromFirst < first.logRounding;
      logSeen = this.logScatter = Math.max(this.logScatter, logSeen, countsFirst ? logFromFirst : -Infinity);
    }
    this.latest = answer;
    this.isHopeless = this.logScatter > this.logAllowed;
    const margin = answer.logRounding > this.logAllowed && !countsFirst ? safetyOfRounding : safety;
    this.verdict = this.verdictOn(answer, Math.log(margin) + logSeen);
    if (this.verdict.meetsTolerance) return;
    // A warning needs the likely error, and not the margin that a promise takes.
    const likely = { ...this.verdictOn(answer, Math.log(safety) + logSeen), meetsTolerance: false };
    // When rounding decides, the run on the user's own data is as good as any, unless it was truncated early.
    const logToFirst = logDistance(first, answer);
    const keepsFirst = first.logTruncation < this.logScatter && logToFirst < this.logScatter + LOG_AGREEMENT;
    this.verdict = keepsFirst ? { ...likely, answer: first, logError: logAdd(likely.logError, logToFirst) } : likely;
  }

  /** The error is that of the model, or the measured one with what no measurement shows, whichever is less. */
  private verdictOn(answer: Answer, logMeasured: number): Verdict {
    const logModel = logModelError(answer);
    const logError = Math.min(logModel, logAdd(answer.logFloor, logMeasured));
    return judge(this.tolerance, answer, logError, answer.isBound && logError === logModel);
  }

  private get logAllowed(): number {
    return logAllowed(this.tolerance, this.latest.logNorm);
  }
}
