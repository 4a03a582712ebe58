// Decides whether an answer meets its tolerance, and works on until it does or clearly cannot.
//
// A method's own error model is pessimistic: it does not know whether errors decay as the solution does, nor whether
// roundings add up or cancel. When the model alone cannot vouch for an answer, the method runs again, more tightly and
// from data changed in their last bits, and the distance between the runs measures the error.
import { logAdd } from '../../core/numbers.js';
import { type Answer, logDistance, logModelError } from './answer.js';
import { type Perturbation, perturbationOf, UNPERTURBED } from './perturbation.js';
import { logAllowed, type Tolerance } from './tolerance.js';

export interface Verdict {
  readonly answer: Answer;
  readonly logError: number;
  readonly isBound: boolean;
  readonly meetsTolerance: boolean;
}

/** Runs the method for some of the times, with the tolerance divided by e^tightening. */
export type Run = (indices: readonly number[], perturbation: Perturbation, tightening: number) => Answer[];

/** Truncation gets half the tolerance, and rounding the other half. */
const FIRST_TIGHTENING = Math.LN2;
/** A checking run is at least this much tighter, so that what separates two of them is rounding. */
const CHECK_TIGHTENING = Math.log(1e3);
/**
 * The error is taken to be this many times the largest distance seen, after 1, 2 and 3 checking runs. The first two
 * rest on one distance each, which can be small by chance.
 */
const LOG_SAFETY = [30, 30, 5].map(Math.log);
/**
 * Rounding that the model puts above the tolerance often lies along one slow mode. A distance is then one random number,
 * which is x times too small about once in x tries.
 */
const LOG_SAFETY_OF_ROUNDING = [1000, 300, 10].map(Math.log);

export function certify(count: number, tolerance: Tolerance, run: Run): Verdict[] {
  const all = Array.from({ length: count }, (_, index) => index);
  const cases = run(all, UNPERTURBED, FIRST_TIGHTENING).map((answer) => new Case(answer, tolerance));
  let tightening = FIRST_TIGHTENING;
  for (let attempt = 1; attempt <= LOG_SAFETY.length; attempt++) {
    const open = all.filter((index) => !cases[index].isClosed);
    if (open.length === 0) break;
    const shortfall = open.reduce((most, index) => Math.max(most, cases[index].shortfall), 0);
    tightening += shortfall + (attempt === 1 ? CHECK_TIGHTENING : Math.LN2);
    run(open, perturbationOf(attempt), tightening).forEach((answer, k) => {
      cases[open[k]].weigh(answer, attempt);
    });
  }
  return cases.map(({ verdict }) => verdict);
}

/** The evidence about the solution at one time. */
class Case {
  verdict: Verdict;
  private readonly tolerance: Tolerance;
  private readonly first: Answer;
  private latest: Answer;
  /** The largest distance between two checking runs. */
  private logScatter = -Infinity;
  private isHopeless: boolean;

  constructor(first: Answer, tolerance: Tolerance) {
    this.tolerance = tolerance;
    this.first = this.latest = first;
    this.verdict = this.judge(first, Infinity);
    const isSurelyHuge = first.hasOverflowed && logModelError(first) < first.logNorm - 1;
    // Rounding that no check can rule out exceeds the tolerance, and the model is not far above it.
    const isAtLimit = first.logFloor > this.allowed(first) && first.logTruncation < first.logRounding;
    this.isHopeless = isSurelyHuge || (isAtLimit && first.logRounding < first.logFloor + Math.log(100));
  }

  get isClosed(): boolean {
    return this.verdict.meetsTolerance || this.isHopeless;
  }

  /** By how much, as a logarithm, the latest truncation error was too large. */
  get shortfall(): number {
    const excess = this.latest.logTruncation - this.allowed(this.latest);
    return excess > 0 ? Math.min(excess, 100) : 0;
  }

  weigh(answer: Answer, attempt: number): void {
    const { first } = this;
    const logGap = logDistance(answer, this.latest);
    if (attempt > 1) this.logScatter = Math.max(this.logScatter, logGap);
    const safety = answer.logRounding > this.allowed(answer) ? LOG_SAFETY_OF_ROUNDING : LOG_SAFETY;
    const logMeasured = safety[attempt - 1] + (attempt > 1 ? this.logScatter : logGap);
    this.latest = answer;
    this.verdict = this.judge(answer, logMeasured);
    this.isHopeless = this.logScatter > this.allowed(answer);
    // A warning needs the likely error, and not the margin that a promise takes.
    if (!this.verdict.meetsTolerance)
      this.verdict = {
        ...this.judge(answer, logMeasured - safety[attempt - 1] + LOG_SAFETY[attempt - 1]),
        meetsTolerance: false,
      };
    // When rounding decides, the run on the user's own data is as good as any, unless it was truncated early.
    if (this.verdict.meetsTolerance || !(first.logTruncation < this.logScatter)) return;
    const isAmongThem = logDistance(first, answer) < this.logScatter + Math.log(3);
    if (isAmongThem)
      this.verdict = { ...this.verdict, answer: first, logError: logAdd(this.verdict.logError, first.logTruncation) };
  }

  private judge(answer: Answer, logMeasured: number): Verdict {
    const logModel = logModelError(answer);
    const logError = Math.min(logModel, logAdd(answer.logFloor, logMeasured));
    // The tolerance is relative to the exact solution, which may be smaller than this one by the error.
    const logExact = answer.logNorm + Math.log1p(-Math.min(1, Math.exp(logError - answer.logNorm) || 0));
    const meetsTolerance = logError <= logAllowed(this.tolerance, logExact);
    return { answer, logError, isBound: answer.isBound && logError === logModel, meetsTolerance };
  }

  private allowed(answer: Answer): number {
    return logAllowed(this.tolerance, answer.logNorm);
  }
}
