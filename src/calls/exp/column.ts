// Solves for one vector b₀ with its forcing, at all times: plans, runs and certifies.

import { type Answer, exactAnswer, logModelError, zeroAnswer } from '../../control/accuracy/answer.js';
import { certify } from '../../control/accuracy/certify.js';
import type { Perturbation } from '../../control/accuracy/perturbation.js';
import { LOG_SMALLEST, type Tolerance } from '../../control/accuracy/tolerance.js';
import { logWorstMiss, toleranceOf, unjudged, type Verdict } from '../../control/accuracy/verdict.js';
import { Plan } from '../../control/planning/plan.js';
import { withSecondOpinions } from '../../control/planning/second-opinion.js';
import { logGrowthBound } from '../../control/spectrum/growth.js';
import { withoutFalseBounds } from '../../control/spectrum/probe.js';
import { abs, format, mul, type Scalar } from '../../core/complex.js';
import { LimitError } from '../../core/errors.js';
import { type Scope, scoped } from '../../runtime/index.js';
import type { Input } from '../common/input.js';
import type { ChosenMethod, Reached } from '../common/report.js';
import { BY_ENTRIES, byEntries } from './by-entries.js';
import type { Call } from './call.js';
import type { Constraints } from './constraints.js';
import { asDistribution, bySteadyState } from './markov.js';
import type { MethodName } from './options.js';
import { type ExpMethod, expSteps, runPlan } from './plan.js';
import { groupBySize, scaledTask } from './scaling.js';
import { type Split, smallBlocksDominate, solveInParts, splitOf } from './split.js';

export class Column {
  /** The solution at the furthest time that the work has reached. */
  reached: Reached | undefined;
  private running: Plan<ExpMethod> | undefined;
  /** What gave the answer, if the plan did not. */
  private other: ChosenMethod<MethodName> | undefined;
  private hasPrecisePart = false;
  /** b₀, …, bₚ, without zero vectors at the end. */
  private readonly inputs: readonly Input[];

  constructor(
    private readonly call: Call,
    inputs: readonly Input[],
    /** With a singular mass the inputs are those of the reduced equation, and its answers are lifted. */
    private readonly constraints?: Constraints,
  ) {
    const last = inputs.findLastIndex(({ logNorm }, k) => k === 0 || logNorm > -Infinity);
    this.inputs = inputs.slice(0, last + 1);
  }

  /** Absent until a method has had to run. */
  get plan(): ChosenMethod<MethodName> | undefined {
    return this.other ?? this.running;
  }

  get isDoubleDouble(): boolean {
    return this.running?.step.method.isDoubleDouble === true || this.hasPrecisePart;
  }

  /** A verdict for each of some distinct times. */
  solve(times: readonly Scalar[]): Verdict[] {
    const known = times.map((time) => this.known(time));
    const open = times.filter((_, k) => !known[k]);
    const verdicts = open.length > 0 ? this.byWork(open) : [];
    for (const [k, verdict] of verdicts.entries()) if (verdict.answer.hasOverflowed) throw overflow(verdict, open[k]);
    let next = 0;
    return known.map((answer) => (answer ? unjudged(answer) : verdicts[next++]));
  }

  private byWork(times: readonly Scalar[]): Verdict[] {
    const { call } = this;
    const certified = (): Verdict[] => this.certified(times).map((verdict, k) => this.settled(verdict, times[k]));
    const early = smallBlocksDominate(call, times) && splitOf(call);
    if (early) return this.inParts(early, times);
    const first = certified();
    const split = logWorstMiss(first) > -Infinity && splitOf(call);
    const best = split ? first : withSecondOpinions(() => this.running, certified, first);
    if (logWorstMiss(best) === -Infinity) return best;
    const second = split ? this.inParts(split, times) : byEntries(call, this.inputs, times, best);
    if (second && logWorstMiss(second) <= logWorstMiss(best)) {
      if (!split) this.other = BY_ENTRIES;
      return second;
    }
    this.other = undefined;
    return best;
  }

  private inParts(split: Split, times: readonly Scalar[]): Verdict[] {
    return solveInParts(this.call, split, this.inputs, (call, inputs) => {
      const column = new Column(call, inputs);
      const verdicts = column.solve(times);
      const { plan } = column;
      const reason = `The small independent blocks of A were solved apart from the large ones. ${plan?.reason}`;
      if (plan) this.other = { method: plan.method, reason };
      this.hasPrecisePart ||= column.isDoubleDouble;
      return verdicts;
    });
  }

  private settled(verdict: Verdict, time: Scalar): Verdict {
    const { settings } = this.call;
    if (!settings.markov) return verdict;
    return bySteadyState(verdict, toleranceOf(settings), (part) => this.certified([mul(part, time)])[0]);
  }

  private certified(times: readonly Scalar[]): Verdict[] {
    const tolerance = toleranceOf(this.call.settings);
    const { logRelative, logAbsolute } = tolerance;
    return certify(times.length, tolerance, (indices, perturbation, ofRun) => {
      const tightening = ofRun + (this.constraints?.logGain ?? 0);
      const tighter = { logRelative: logRelative - tightening, logAbsolute: logAbsolute - tightening };
      const some = indices.map((index) => times[index]);
      const answers = new Map<Scalar, Answer>();
      for (const group of groupBySize(some, this.inputs.length - 1)) {
        const found = scoped((scope) => this.run(scope, group, tighter, perturbation));
        for (const [k, time] of group.entries()) answers.set(time, found[k]);
      }
      return some.map((time) => answers.get(time) as Answer);
    });
  }

  private known(time: Scalar): Answer | undefined {
    const { constraints, call } = this;
    if (constraints && time === 0)
      return exactAnswer(constraints.start.parts, constraints.start.logNorm, call.isComplex);
    const answer = this.withoutWork(time);
    return answer && (constraints?.lift(time, answer) ?? answer);
  }

  /** The answer, if it is b₀ itself or provably too small to represent. */
  private withoutWork(time: Scalar): Answer | undefined {
    const { spectrum, operator, isComplex } = this.call;
    const [{ parts, logNorm }] = this.inputs;
    if (time !== 0 && this.inputs.length > 1) return undefined;
    if (time === 0 || logNorm === -Infinity || spectrum.norm === 0) return exactAnswer(parts, logNorm, isComplex);
    const logBound = Math.max(logNorm + logGrowthBound(this.call, time), -Number.MAX_VALUE);
    if (!(logBound < LOG_SMALLEST) || spectrum.isDeclared) return undefined;
    return { ...zeroAnswer(operator.size, isComplex), logNorm: logBound, logTruncation: logBound };
  }

  private run(scope: Scope, times: readonly Scalar[], tolerance: Tolerance, perturbation: Perturbation): Answer[] {
    const { call } = this;
    const answers: Answer[] = [];
    const record = (time: Scalar, raw: Answer, index?: number): void => {
      const answer = call.settings.markov ? asDistribution(raw) : (this.constraints?.lift(time, raw) ?? raw);
      const isUsable = !answer.hasOverflowed && logModelError(answer) < answer.logNorm;
      if (isUsable && abs(time) >= abs(this.reached?.time ?? 0)) this.reached = { time, answer };
      if (index !== undefined) answers[index] = answer;
    };
    const task = withoutFalseBounds(scaledTask(scope, call, this.inputs, { times, tolerance, perturbation, record }));
    this.running ??= new Plan(expSteps(task, call.settings.method), call.meter);
    runPlan(this.running, task);
    return answers;
  }
}

function overflow({ answer, logError }: Verdict, time: Scalar): LimitError {
  const [size, at] = [`1e${Math.round(answer.logNorm / Math.LN10)}`, `at t = ${format(time)}`];
  const ofErrors = `exp(tA) is so large ${at} that it makes the rounding errors overflow; shorten t`;
  const ofResult = `the result overflows: its norm is about ${size} ${at}; shorten t, scale v down`;
  return new LimitError('OVERFLOW', `${logError > answer.logNorm ? ofErrors : ofResult}, or check the sign of A`);
}
