// f(tA)v for one vector at some times that are not 0, in the user's units.

import { type Accuracy, type Answer, answerWithin, logModelError } from '../../control/accuracy/answer.js';
import { judge, toleranceOf, type Verdict } from '../../control/accuracy/verdict.js';
import type { Subject } from '../../control/spectrum/system.js';
import type { Scalar } from '../../core/complex.js';
import { InputError } from '../../core/errors.js';
import { combine, normOf, scoped, type Vector } from '../../runtime/index.js';
import type { Input } from '../common/input.js';
import type { ChosenMethod } from '../common/report.js';
import type { Call } from '../exp/call.js';
import type { MethodName } from '../exp/options.js';
import type { ScalarFunction } from './catalogue.js';
import type { FunctionMethodName } from './options.js';

/** An imaginary part this many times the estimated error is no error. */
const STRAY_MARGIN = 10;

export interface FunctionRequest {
  readonly call: Call;
  readonly subject: Subject;
  readonly f: ScalarFunction;
  readonly input: Input;
  readonly times: readonly Scalar[];
}

export type Chosen = ChosenMethod<FunctionMethodName | MethodName>;

/** A verdict for each time, and what gave them. */
export interface Opinion {
  readonly verdicts: Verdict[];
  readonly chosen: Chosen | undefined;
}

/** The methods work on v over 2 to this power. */
export function exponentOf({ input }: FunctionRequest): number {
  return Math.round(input.logNorm / Math.LN2);
}

/** The answer 2^exponent·vector, which it overwrites. */
export function answerFrom(
  { call, f }: Pick<FunctionRequest, 'call' | 'f'>,
  vector: Vector,
  exponent: number,
  accuracy: Accuracy,
): Answer {
  const { isComplex, settings } = call;
  if (vector.isComplex && !isComplex && f.singularities === 'unknown') {
    const stray = scoped((scope) => normOf(combine(vector.sibling(scope, false), [[{ re: 0, im: 1 }, vector]])));
    const cure = 'give t as { re, im } for a complex result';
    if (stray > STRAY_MARGIN * (accuracy.truncation + accuracy.rounding) + settings.rtol * normOf(vector))
      throw new InputError('INVALID_OPTION', `f(tA)v is complex, but A, v and t are real; ${cure}`);
  }
  return answerWithin(vector, accuracy, exponent, isComplex);
}

/** For a result on the scaled v whose error needs no further check. */
export function verdictOn(request: FunctionRequest, vector: Vector, accuracy: Accuracy): Verdict {
  const answer = answerFrom(request, vector, exponentOf(request), accuracy);
  return judge(toleranceOf(request.call.settings), answer, logModelError(answer));
}
