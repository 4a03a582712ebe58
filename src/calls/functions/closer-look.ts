// What follows a warning or a refusal of the plan. Its methods round by the norm of A. Those here go by the entries and
// the pattern, so they need those of A. They give the result under 'auto', and the error of a method that was asked for.

import { type Accuracy, logDistance, scaleByPowerOfTwo } from '../../control/accuracy/answer.js';
import { judge, largestError, logWorstMiss, toleranceOf, type Verdict } from '../../control/accuracy/verdict.js';
import { SMALL } from '../../control/spectrum/survey.js';
import { noiseOf } from '../../control/spectrum/system.js';
import { isReal } from '../../core/complex.js';
import { InputError, isOutOfMemory, LimitError } from '../../core/errors.js';
import { Interruption } from '../../core/meter.js';
import { logAdd, timesPowerOfTwo } from '../../core/numbers.js';
import { scoped, Vector } from '../../runtime/index.js';
import { byBlocks } from './blocks.js';
import { dense, storedForDense } from './methods/dense.js';
import { type IntegralProblem, resolventIntegral, suitsIntegral } from './methods/resolvent-integral.js';
import { type Chosen, exponentOf, type FunctionRequest, type Opinion, verdictOn } from './request.js';
import { isGraded } from './zero.js';

const BY_DENSE: Chosen = {
  method: 'dense',
  reason: 'Products fell short, and A is small enough for a Schur form in twice the precision.',
};
const BY_INTEGRAL: Chosen = {
  method: 'partial-fractions',
  reason: 'Products fell short, and refined solves lose nothing to the scaling of A.',
};

/** A distance is rounded, and so is the error that the user finds. */
const LOG_SLACK = 1e-3;

/** Solves a block of A as a problem of its own. */
export type BlockSolver = (part: FunctionRequest) => Opinion;

/** Whether rounding alone may have led to an error. */
export function isDoubtful(error: unknown): boolean {
  if (error instanceof Interruption) return error.code === 'STAGNATION';
  const isOurs = error instanceof InputError || error instanceof LimitError;
  return isOurs && ['BRANCH_CUT', 'SINGULAR', 'OVERFLOW'].includes(error.code);
}

export function meetsTolerance({ verdicts }: Opinion): boolean {
  return verdicts.every((verdict) => verdict.meetsTolerance);
}

/** The best of the closer looks, if one has a result. Throws if one finds an eigenvalue outside the domain of f. */
export function closerLook(request: FunctionRequest, solveBlock: BlockSolver): Opinion | undefined {
  const isSmall = request.subject.operator.size <= SMALL;
  let best: Opinion | undefined;
  try {
    const split = isSmall ? undefined : byBlocks(request, solveBlock);
    if (split) return split;
    for (const look of isSmall ? [byDense, byIntegral] : [byIntegral, byDense]) {
      const next = look(request);
      if (next) best = best ? better(request, best, next) : next;
      if (best && meetsTolerance(best)) break;
    }
  } catch (error) {
    if (!(error instanceof Interruption ? error.code !== 'TIME_LIMIT' : isOutOfMemory(error))) throw error;
  }
  return best;
}

/** The one with the smaller error, once the first has been measured by the second. */
export function better(request: FunctionRequest, first: Opinion, second: Opinion): Opinion {
  const { verdicts } = measured(request, first, second);
  const hasDigits = verdicts.every(
    ({ meetsTolerance, logError, answer }) => meetsTolerance || logError < answer.logNorm,
  );
  const isFirst = hasDigits && logWorstMiss(verdicts) < logWorstMiss(second.verdicts);
  return isFirst ? { ...first, verdicts } : second;
}

/** The error of a result is at most its distance from another plus the error of that, and at least their difference. */
export function measured({ call }: FunctionRequest, opinion: Opinion, other: Opinion): Opinion {
  const verdicts = opinion.verdicts.map((verdict, k) => {
    const { answer, logError } = other.verdicts[k];
    const logSeen = logDistance(verdict.answer, answer);
    const logMost = logAdd(logSeen + LOG_SLACK, logError);
    const stands = verdict.logError < logMost && logSeen <= Math.max(verdict.logError, logError);
    return stands ? verdict : judge(toleranceOf(call.settings), verdict.answer, logMost);
  });
  return { ...opinion, verdicts };
}

function byDense(request: FunctionRequest): Opinion | undefined {
  const { f } = request;
  const subject = storedForDense(request.subject);
  if (!subject) return undefined;
  return atEachTime(request, BY_DENSE, ({ time, v, allowed }, y) => {
    const result = dense(subject, { f, time, v: Array.from({ length: v.length }, (_, i) => v.get(i)), allowed });
    for (const [i, entry] of result?.y.entries() ?? []) y.set(i, entry);
    return result;
  });
}

/** A Hermitian A with rows of one size gains too little for so many factorizations. */
function byIntegral(request: FunctionRequest): Opinion | undefined {
  const { subject, f } = request;
  if ((subject.isHermitian && !isGraded(subject)) || !suitsIntegral(subject, f)) return undefined;
  return atEachTime(request, BY_INTEGRAL, (problem, y) => resolventIntegral(subject, problem, y));
}

function atEachTime(
  request: FunctionRequest,
  chosen: Chosen,
  method: (problem: IntegralProblem, y: Vector) => Accuracy | undefined,
): Opinion | undefined {
  const { rtol, atol } = request.call.settings;
  const exponent = exponentOf(request);
  const allowed = (norm: number): number => largestError({ rtol, atol: timesPowerOfTwo(atol, -exponent) }, norm);
  return scoped((scope) => {
    const v = scaleByPowerOfTwo(Vector.from(scope, request.input.parts), -exponent);
    const y = v.sibling(scope, true);
    const verdicts: Verdict[] = [];
    for (const time of request.times) {
      const accuracy = method({ f: request.f, time, v, allowed }, y);
      if (!accuracy) return undefined;
      verdicts.push(verdictOn(request, y, accuracy));
    }
    return { verdicts, chosen };
  });
}

/**
 * Whether an eigenvalue that products have found on the cut needs no closer look: A is Hermitian, or it is large and no
 * eigenvalue of tA has a positive real part, as when the sign of A is wrong.
 */
export function isSurelyOnCut({ subject, f, times }: FunctionRequest): boolean {
  if (f.singularities !== 'cut' || !times.every(isReal)) return false;
  const { field, discs } = subject.spectrum;
  const isLeft = (time: number): boolean =>
    [field, ...discs].some(({ re }) => re.every((x) => x * Math.sign(time) <= noiseOf(subject)));
  return subject.isHermitian || (subject.operator.size > SMALL && times.some(isLeft));
}
