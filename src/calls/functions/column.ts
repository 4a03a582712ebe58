// f(tA)v for one vector at all times: checks the domain of f, plans, runs and certifies.

import { type Answer, scaleByPowerOfTwo } from '../../control/accuracy/answer.js';
import { certify } from '../../control/accuracy/certify.js';
import { type Perturbation, UNPERTURBED } from '../../control/accuracy/perturbation.js';
import { judge, toleranceOf, unjudged, type Verdict } from '../../control/accuracy/verdict.js';
import { Plan } from '../../control/planning/plan.js';
import { withSecondOpinions } from '../../control/planning/second-opinion.js';
import { SMALL, Survey } from '../../control/spectrum/survey.js';
import { noiseOf, type Subject } from '../../control/spectrum/system.js';
import { abs, div, isReal, type Scalar } from '../../core/complex.js';
import { InputError, LimitError } from '../../core/errors.js';
import { Interruption } from '../../core/meter.js';
import { logAdd, ONE_DIGIT, timesPowerOfTwo, UNIT_ROUNDOFF } from '../../core/numbers.js';
import { combine, normOf, scoped, Vector } from '../../runtime/index.js';
import type { Input } from '../common/input.js';
import type { Reached } from '../common/report.js';
import type { Call } from '../exp/call.js';
import type { Column } from '../exp/column.js';
import { Dilated, type Exponentials, type ScalarFunction } from './catalogue.js';
import { better, closerLook, isDoubtful, isSurelyOnCut, measured, meetsTolerance } from './closer-look.js';
import { byExponentials } from './exponentials.js';
import { needsGap, overflow } from './methods/projection.js';
import { suitsIntegral } from './methods/resolvent-integral.js';
import type { FunctionMethod } from './options.js';
import { functionSteps, runFunctionPlan } from './plan.js';
import { answerFrom, type Chosen, exponentOf, type FunctionRequest, type Opinion } from './request.js';
import { withMoreNoise } from './semidefinite.js';
import { type FunctionTask, outsideDomain, unsuitable } from './task.js';
import { AT_ZERO, errorAtZero, isGraded, isIsolated, isNullVector } from './zero.js';

/** Below this ‖tA‖ a few products give sin and its kin, while their exponentials would cancel. */
const SHORT = 4;
/** φₖ(tA)v is found as tᵏφₖ(tA)v, so tᵏ must be within e^±this, which leaves the result as much room. */
const LOG_RANGE = 300;
/** The part of v in a null space is found to this part of v. The error of its Rayleigh quotient is the square. */
const NULL_ERROR = 1e-11;

/** Throws if the spectrum is seen to meet a singularity. The cheap look comes first. */
export function checkDomain(subject: Subject, survey: Survey, functions: readonly Dilated[]): void {
  const noise = noiseOf(subject);
  const check = (points: readonly Scalar[]): void => {
    for (const f of functions) {
      const culprit = points.find((z) => f.isUndefinedAt(z, noise));
      if (culprit !== undefined) throw outsideDomain(f, culprit, noise);
    }
  };
  if (functions.some(({ f, factor }) => f.isRealOnly && !(subject.isHermitian && isReal(factor)))) {
    const cause = 'f takes a real number, but tA is not Hermitian, and needs f at complex ones';
    throw new InputError('INVALID_OPTION', `${cause}; pass { complex: ({ re, im }) => … }`);
  }
  if (!functions.some(needsGap)) return;
  // A Ritz value of an indefinite matrix may be 0 by chance.
  check(survey.outline.witnesses.filter((z) => abs(z) > noise));
  check([...survey.gap.witnesses, ...(survey.gap.floor === 0 ? [0] : [])]);
}

export class FunctionColumn {
  /** The best answer so far, for a call that is interrupted. */
  reached: Reached | undefined;
  private chosen: Chosen | undefined;
  private exponential: Column | undefined;

  constructor(
    private readonly call: Call,
    private readonly subject: Subject,
    private readonly f: ScalarFunction,
    private readonly input: Input,
  ) {}

  get plan(): Chosen | undefined {
    return this.chosen ?? this.exponential?.plan;
  }

  /** A verdict for each of some distinct times. */
  solve(times: readonly Scalar[], method: FunctionMethod | undefined): Verdict[] {
    const known = times.map((time) => this.withoutWork(time));
    const open = times.filter((_, k) => !known[k]);
    const verdicts = open.length > 0 ? this.byWork(open, method) : [];
    if ([...verdicts, ...known].some((verdict) => verdict?.answer.hasOverflowed))
      throw new LimitError('OVERFLOW', 'the result overflows; scale v down, or rescale A or t');
    return known.map((verdict) => verdict ?? (verdicts.shift() as Verdict));
  }

  /** f(0)v, if tA or v is zero. */
  private withoutWork(time: Scalar): Verdict | undefined {
    const { f, input, call } = this;
    const isEmpty = input.logNorm === -Infinity;
    if (!isEmpty && time !== 0 && call.spectrum.norm > 0) return undefined;
    const value = isEmpty ? 0 : f.at(0);
    if (!Number.isFinite(abs(value))) throw outsideDomain(new Dilated(f, 1), 0, 0);
    return scoped((scope) => {
      const v = Vector.from(scope, input.parts);
      const vector = combine(v.sibling(scope, v.isComplex || !isReal(value)), [[value, v]]);
      return unjudged(answerFrom({ call, f }, vector, 0, { truncation: 0, rounding: 0, isBound: true }));
    });
  }

  private byWork(times: readonly Scalar[], method: FunctionMethod | undefined): Verdict[] {
    const { call, subject, f, input } = this;
    const isShort = times.every((time) => abs(time) * call.spectrum.norm <= SHORT);
    const isInRange = times.every((time) => Math.abs(Math.log(abs(time))) * (f.exponentials?.order ?? 0) < LOG_RANGE);
    const prefersProducts = f.exponentials?.terms.length !== 1 && (subject.isHermitian || isShort);
    const request = { call, subject, f, input, times };
    const exponentials = !method && isInRange && !prefersProducts ? f.exponentials : undefined;
    const { verdicts, chosen } = exponentials
      ? this.byExponentials(request, exponentials)
      : this.bestOpinion(request, method);
    this.chosen = chosen;
    return verdicts;
  }

  private byExponentials(request: FunctionRequest, exponentials: Exponentials): Opinion {
    const verdicts = byExponentials(request.call, exponentials, request.input, request.times, (column) => {
      this.exponential = column;
    });
    const first = { verdicts, chosen: this.exponential?.plan };
    // One exponential has had its second opinions. Two may cancel, which those know nothing of.
    const second =
      meetsTolerance(first) || exponentials.terms.length === 1 ? undefined : closerLook(request, solveBlock);
    return second ? better(request, first, second) : first;
  }

  private bestOpinion(request: FunctionRequest, method: FunctionMethod | undefined): Opinion {
    const { subject, f } = request;
    const look = once(() => closerLook(request, solveBlock));
    const attempt = (isBrief: boolean): Opinion => {
      let first: Opinion;
      try {
        first = this.byPlan(request, method, isBrief);
      } catch (error) {
        if (!isDoubtful(error)) throw error;
        if (isBrief && error instanceof Interruption && !look()) return attempt(false);
        return this.despite(error, request, method, look);
      }
      const second = meetsTolerance(first) ? undefined : look();
      if (second) return (method ? measured : better)(request, first, second);
      return isBrief && !meetsTolerance(first) ? attempt(false) : first;
    };
    // Far from normal, every projection loses digits alike, and a long basis is slower than the closer look.
    return attempt(!method && !subject.isHermitian && subject.operator.size > SMALL && suitsIntegral(subject, f));
  }

  /** After the plan has refused. Throws that error again, unless it proves to be one of rounding. */
  private despite(
    error: unknown,
    request: FunctionRequest,
    method: FunctionMethod | undefined,
    look: () => Opinion | undefined,
  ): Opinion {
    const isOnCut = error instanceof InputError && error.code === 'BRANCH_CUT';
    const noisy = isOnCut ? this.asSemidefinite(request, method) : undefined;
    if (noisy && (method || meetsTolerance(noisy))) return noisy;
    if ((isOnCut && !noisy && isSurelyOnCut(request)) || (method && error instanceof Interruption)) throw error;
    let found: Opinion | undefined;
    try {
      found = look();
    } catch (second) {
      if (noisy && isDoubtful(second)) return noisy;
      // Where both find a pole, the first method's message stands, as it may name the pole.
      if (![error, second].every((one) => one instanceof InputError && one.code === 'SINGULAR')) throw second;
    }
    if (noisy) return found ? better(request, noisy, found) : noisy;
    if (!found) throw error;
    if (!method || found.verdicts.some(({ answer }) => answer.hasOverflowed)) return found;
    throw unsuitable(method.name, 'an A whose eigenvalues are less sensitive to rounding');
  }

  private asSemidefinite(request: FunctionRequest, method: FunctionMethod | undefined): Opinion | undefined {
    for (const subject of withMoreNoise(request)) {
      try {
        return this.byPlan({ ...request, subject }, method);
      } catch (error) {
        if (!(error instanceof InputError && error.code === 'BRANCH_CUT')) throw error;
      }
    }
    return undefined;
  }

  private byPlan(request: FunctionRequest, method: FunctionMethod | undefined, isBrief = false): Opinion {
    const { call, subject, f, input, times } = request;
    const survey = new Survey(subject);
    const functions = times.map((time) => new Dilated(f, div(time, subject.unit)));
    if (!functions.every(({ factor }) => abs(factor) < Infinity && abs(factor) > 0))
      throw new LimitError('OVERFLOW', 'the norm of tA is beyond the range of doubles; rescale A or t');
    checkDomain(subject, survey, functions);

    return scoped((scope) => {
      const { rtol, atol } = call.settings;
      const exponent = exponentOf(request);
      const { size, isComplex } = subject.operator;
      const start = new Vector(scope, size, isComplex || input.parts.im !== undefined);
      const taskFor = (
        indices: readonly number[],
        perturbation: Perturbation,
        tightening: number,
        answers: Answer[],
      ): FunctionTask => {
        scaleByPowerOfTwo(start.write(input.parts), -exponent);
        if (perturbation.isCheck) start.jitter(perturbation.seed, 4 * UNIT_ROUNDOFF);
        const [relative, absolute] = [rtol, timesPowerOfTwo(atol, -exponent)].map((x) => x * Math.exp(-tightening));
        return {
          ...subject,
          survey,
          perturbation,
          start,
          functions: indices.map((index) => functions[index]),
          rtol: relative || absolute / (abs(functions[0].at(survey.outline.points.at(-1) ?? 1)) || 1),
          allowed: (norm) => Math.max(absolute + Math.max(relative, UNIT_ROUNDOFF) * norm, Number.MIN_VALUE),
          deliver: (k, vector, accuracy) => {
            if (!(normOf(vector) < Infinity)) throw overflow(functions[indices[k]]);
            answers[k] = answerFrom(request, vector, exponent, accuracy);
            this.reached = { time: times[indices[k]], answer: answers[k] };
          },
        };
      };
      const tolerance = toleranceOf(call.settings);
      const plan = new Plan(functionSteps(taskFor([...times.keys()], UNPERTURBED, 0, []), method, isBrief), call.meter);
      this.chosen = plan;
      const certified = (): Verdict[] =>
        certify(times.length, tolerance, (indices, perturbation, tightening) => {
          const answers: Answer[] = [];
          runFunctionPlan(plan, taskFor(indices, perturbation, tightening, answers));
          return answers;
        });
      // Every method of the plan makes the error at 0 alike, so it is no reason to try another.
      const found = withSecondOpinions(() => plan, certified).map((verdict, k) =>
        unlessLost(request, survey, functions[k], verdict),
      );
      const counted = found.map((verdict, k) => {
        const atZero = errorAtZero(subject, survey, functions[k]);
        if (atZero === 0) return verdict;
        const judged = judge(tolerance, verdict.answer, logAdd(verdict.logError, Math.log(atZero) + input.logNorm));
        return { ...judged, meetsTolerance: judged.meetsTolerance && verdict.meetsTolerance };
      });
      const isAtStake = counted.some((verdict, k) => found[k].meetsTolerance && !verdict.meetsTolerance);
      const isExact = isAtStake && subject === this.subject && holdsExactZero(taskFor([0], UNPERTURBED, 0, []));
      return { verdicts: isExact ? found : counted, chosen: plan };
    });
  }
}

function once<Result>(work: () => Result): () => Result {
  let known: [Result] | undefined;
  return () => {
    known ??= [work()];
    return known[0];
  };
}

/**
 * An estimate of rounding is one of first order. If it leaves no digit, and is not just the usual rounding of terms that
 * cancel, the exact result of a matrix that is not normal may be of any size.
 */
function unlessLost(request: FunctionRequest, survey: Survey, g: Dilated, verdict: Verdict): Verdict {
  if (
    request.subject.isHermitian ||
    verdict.meetsTolerance ||
    verdict.logError < verdict.answer.logNorm + Math.log(ONE_DIGIT)
  )
    return verdict;
  // The median, as a stray Ritz value can make f huge.
  const sizes = Float64Array.from(survey.outline.points, (z) => abs(g.at(z))).sort();
  const isRounding =
    verdict.logError < Math.log(Math.sqrt(UNIT_ROUNDOFF) * sizes[sizes.length >> 1]) + request.input.logNorm;
  return isRounding ? verdict : { ...verdict, logError: Infinity };
}

function solveBlock({ call, subject, f, input, times }: FunctionRequest): Opinion {
  const column = new FunctionColumn(call, subject, f, input);
  return { verdicts: column.solve(times, undefined), chosen: column.plan };
}

/** Whether the part of the start that the methods take for a null vector is one. Finding it takes a run of its own. */
function holdsExactZero(task: FunctionTask): boolean {
  const { survey, meter, start } = task;
  if (!task.isHermitian || !task.functions.some(needsGap) || !isIsolated(task, survey) || isGraded(task)) return false;
  let isExact = false;
  const projection: FunctionTask = {
    ...task,
    functions: [new Dilated(AT_ZERO, survey.gap.side || 1)],
    rtol: NULL_ERROR,
    allowed: () => NULL_ERROR * normOf(start),
    deliver(_, x) {
      isExact = normOf(x) <= NULL_ERROR * normOf(start) || isNullVector(task, survey, x);
    },
  };
  meter.within(Infinity, () => runFunctionPlan(new Plan(functionSteps(projection, undefined), meter), projection));
  return isExact;
}
