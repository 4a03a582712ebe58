// f(tA)v for one vector at all times: checks the domain of f, plans, runs and certifies.

import {
  type Accuracy,
  type Answer,
  answerWithin,
  logDistance,
  logModelError,
  scaleByPowerOfTwo,
} from '../../control/accuracy/answer.js';
import { certify } from '../../control/accuracy/certify.js';
import { type Perturbation, UNPERTURBED } from '../../control/accuracy/perturbation.js';
import {
  judge,
  largestError,
  logWorstMiss,
  toleranceOf,
  unjudged,
  type Verdict,
} from '../../control/accuracy/verdict.js';
import { Plan } from '../../control/planning/plan.js';
import { withSecondOpinions } from '../../control/planning/second-opinion.js';
import { SMALL, Survey } from '../../control/spectrum/survey.js';
import { noiseOf, type Subject } from '../../control/spectrum/system.js';
import { abs, complex, div, isReal, type Scalar } from '../../core/complex.js';
import { InputError, LimitError } from '../../core/errors.js';
import { Interruption } from '../../core/meter.js';
import { logAdd, safeExponent, timesPowerOfTwo, UNIT_ROUNDOFF } from '../../core/numbers.js';
import { scaledOperator } from '../../linalg/operators/operator.js';
import { isHermitian, scaleSpectrum } from '../../linalg/operators/spectrum.js';
import type { Csr } from '../../linalg/sparse/csr.js';
import { combine, normOf, scoped, Vector } from '../../runtime/index.js';
import type { Input } from '../common/input.js';
import type { ChosenMethod, Reached } from '../common/report.js';
import type { System } from '../common/system.js';
import type { Call } from '../exp/call.js';
import type { Column } from '../exp/column.js';
import { Dilated, type ScalarFunction } from './catalogue.js';
import { byExponentials } from './exponentials.js';
import { dense, suitsDense } from './methods/dense.js';
import { needsGap, overflow } from './methods/projection.js';
import type { FunctionMethod, FunctionMethodName } from './options.js';
import { functionSteps, runFunctionPlan } from './plan.js';
import { type FunctionTask, outsideDomain } from './task.js';
import { errorAtZero } from './zero.js';

/** Below this ‖tA‖ a few products give sin and its kin, while their exponentials would cancel. */
const SHORT = 4;
/** φₖ(tA)v is found as tᵏφₖ(tA)v, so tᵏ must be within e^±this, which leaves the result as much room. */
const LOG_RANGE = 300;
/** An imaginary part this many times the estimated error is no error. */
const STRAY_MARGIN = 10;

const BY_DENSE = {
  method: 'dense',
  reason: 'Products fell short, and A is small enough for a Schur form in more digits.',
} as const;

/** Whether rounding alone may have led to an error. */
export function isDoubtful(error: unknown): boolean {
  if (error instanceof Interruption) return error.code === 'STAGNATION';
  const isOurs = error instanceof InputError || error instanceof LimitError;
  return isOurs && ['BRANCH_CUT', 'SINGULAR', 'OVERFLOW'].includes(error.code);
}

/** The system, scaled to a norm of about 1. */
export function subjectOf(system: System, csr: Csr | undefined, meter: Call['meter']): Subject {
  const { operator, spectrum, resolvents, cache } = system;
  const unit = 2 ** -safeExponent(Math.log2(spectrum.norm || 1));
  return {
    operator: scaledOperator(operator, unit),
    unit,
    spectrum: scaleSpectrum(spectrum, unit),
    resolvents,
    isHermitian: isHermitian(resolvents),
    csr: resolvents.hasMass ? undefined : csr,
    cache,
    meter,
  };
}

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
  private chosen: ChosenMethod<FunctionMethodName | 'dense'> | undefined;
  private exponential: Column | undefined;

  constructor(
    private readonly call: Call,
    private readonly subject: Subject,
    private readonly f: ScalarFunction,
    private readonly input: Input,
  ) {}

  get plan(): ChosenMethod<FunctionMethodName | 'dense'> | Column['plan'] {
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
      return unjudged(this.answerFrom(vector, 0, { truncation: 0, rounding: 0, isBound: true }));
    });
  }

  private byWork(times: readonly Scalar[], method: FunctionMethod | undefined): Verdict[] {
    const { call, subject, f, input } = this;
    const isShort = times.every((time) => abs(time) * call.spectrum.norm <= SHORT);
    const isInRange = times.every((time) => Math.abs(Math.log(abs(time))) * (f.exponentials?.order ?? 0) < LOG_RANGE);
    const prefersProducts = f.exponentials?.terms.length !== 1 && (subject.isHermitian || isShort);
    if (!method && f.exponentials && isInRange && !prefersProducts)
      return byExponentials(call, f.exponentials, input, times, (column) => {
        this.exponential = column;
      });
    if (method || !suitsDense(subject)) return this.byPlan(times, method);
    let verdicts: Verdict[];
    try {
      verdicts = this.byPlan(times, method);
    } catch (error) {
      let found: Verdict[] | undefined;
      try {
        if (isDoubtful(error)) found = this.byDense(subject, times);
      } catch (second) {
        // Where both find a pole, the first method's message stands, as it may name the pole.
        if (![error, second].every((one) => one instanceof InputError && one.code === 'SINGULAR')) throw second;
      }
      if (!found) throw error;
      this.chosen = BY_DENSE;
      return found;
    }
    const found = verdicts.every(({ meetsTolerance }) => meetsTolerance) ? undefined : this.byDense(subject, times);
    if (!found) return verdicts;
    // The distance between two methods shows errors that the estimate of the first has missed.
    const checked = verdicts.map((verdict, k) => {
      const logSeen = logDistance(verdict.answer, found[k].answer);
      if (logSeen <= logAdd(verdict.logError, found[k].logError)) return verdict;
      return judge(toleranceOf(call.settings), verdict.answer, logAdd(logSeen, found[k].logError));
    });
    const hasDigits = checked.every(
      ({ meetsTolerance, logError, answer }) => meetsTolerance || logError < answer.logNorm,
    );
    if (hasDigits && logWorstMiss(checked) < logWorstMiss(found)) return checked;
    this.chosen = BY_DENSE;
    return found;
  }

  private byDense(subject: Subject & { csr: Csr }, times: readonly Scalar[]): Verdict[] | undefined {
    const { call, f, input } = this;
    const exponent = Math.round(input.logNorm / Math.LN2);
    const { re, im } = input.parts;
    const scaled = (x: number): number => timesPowerOfTwo(x, -exponent);
    const v = Array.from(re, (x, i) => complex(scaled(x), scaled(im?.[i] ?? 0)));
    const tolerance = { rtol: call.settings.rtol, atol: scaled(call.settings.atol) };
    const verdicts: Verdict[] = [];
    for (const time of times) {
      const result = dense(subject, { f, time, v, allowed: (norm) => largestError(tolerance, norm) });
      if (!result) return undefined;
      const answer = scoped((scope) => {
        const vector = new Vector(scope, v.length, true);
        for (const [i, entry] of result.y.entries()) vector.set(i, entry);
        return this.answerFrom(vector, exponent, result);
      });
      verdicts.push(judge(toleranceOf(call.settings), answer, logModelError(answer)));
    }
    return verdicts;
  }

  private byPlan(times: readonly Scalar[], method: FunctionMethod | undefined): Verdict[] {
    const { call, subject, input } = this;
    const survey = new Survey(subject);
    const functions = times.map((time) => new Dilated(this.f, div(time, subject.unit)));
    if (!functions.every(({ factor }) => abs(factor) < Infinity && abs(factor) > 0))
      throw new LimitError('OVERFLOW', 'the norm of tA is beyond the range of doubles; rescale A or t');
    checkDomain(subject, survey, functions);

    return scoped((scope) => {
      const { rtol, atol } = call.settings;
      const exponent = Math.round(input.logNorm / Math.LN2);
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
            answers[k] = this.answerFrom(vector, exponent, accuracy);
            this.reached = { time: times[indices[k]], answer: answers[k] };
          },
        };
      };
      const tolerance = toleranceOf(call.settings);
      const plan = new Plan(functionSteps(taskFor([...times.keys()], UNPERTURBED, 0, []), method), call.meter);
      this.chosen = plan;
      const certified = (): Verdict[] =>
        certify(times.length, tolerance, (indices, perturbation, tightening) => {
          const answers: Answer[] = [];
          runFunctionPlan(plan, taskFor(indices, perturbation, tightening, answers));
          return answers;
        });
      // Every method of the plan makes the error at 0 alike, so it is no reason to try another.
      return withSecondOpinions(() => plan, certified).map((verdict, k) => {
        const atZero = errorAtZero(subject, survey, functions[k], !method && suitsDense(subject) && size <= SMALL);
        if (atZero === 0) return verdict;
        const judged = judge(tolerance, verdict.answer, logAdd(verdict.logError, Math.log(atZero) + input.logNorm));
        return { ...judged, meetsTolerance: judged.meetsTolerance && verdict.meetsTolerance };
      });
    });
  }

  private answerFrom(vector: Vector, exponent: number, accuracy: Accuracy): Answer {
    const { isComplex, settings } = this.call;
    if (vector.isComplex && !isComplex && this.f.singularities === 'unknown') {
      const stray = scoped((scope) => normOf(combine(vector.sibling(scope, false), [[{ re: 0, im: 1 }, vector]])));
      const cure = 'give t as { re, im } for a complex result';
      if (stray > STRAY_MARGIN * (accuracy.truncation + accuracy.rounding) + settings.rtol * normOf(vector))
        throw new InputError('INVALID_OPTION', `f(tA)v is complex, but A, v and t are real; ${cure}`);
    }
    return answerWithin(vector, accuracy, exponent, isComplex);
  }
}
