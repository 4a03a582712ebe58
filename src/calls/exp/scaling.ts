// The user's problem as a task: time and the solution in units that make them about 1, and the way back.

import { type Answer, answerOf, scaleByPowerOfTwo, withError } from '../../control/accuracy/answer.js';
import type { Perturbation } from '../../control/accuracy/perturbation.js';
import type { Approximation, Tolerance } from '../../control/accuracy/tolerance.js';
import { logGrowthBound } from '../../control/spectrum/growth.js';
import { abs, div, mul, type Scalar } from '../../core/complex.js';
import { LimitError } from '../../core/errors.js';
import {
  clamp,
  LEAST_FACTOR,
  MOST_EXPONENT,
  NEAR_OVERFLOW,
  timesPowerOfTwo,
  UNIT_ROUNDOFF,
} from '../../core/numbers.js';
import { longestTime } from '../../core/rays.js';
import { scaledOperator } from '../../linalg/operators/operator.js';
import { scaleSpectrum } from '../../linalg/operators/spectrum.js';
import { combine, heap, normOf, type Scope, Vector } from '../../runtime/index.js';
import type { Input } from '../common/input.js';
import type { Call } from './call.js';
import { type Task, tailAt } from './task.js';

/** Data more than 2^this below the largest are not held faithfully once that is scaled to 1. */
const RANGE = 900;
/** How much a checking run changes each entry of the data. */
const JITTER = 2 * UNIT_ROUNDOFF;

export interface RunRequest {
  readonly times: readonly Scalar[];
  readonly tolerance: Tolerance;
  readonly perturbation: Perturbation;
  /** Takes each answer, with its index in `times` unless it is only a state on the way. */
  record(time: Scalar, answer: Answer, index?: number): void;
}

/** `inputs` are b₀, …, bₚ. */
export function scaledTask(scope: Scope, call: Call, inputs: readonly Input[], request: RunRequest): Task {
  const { times, tolerance, perturbation, record } = request;
  const timeExponent = clamp(Math.ceil(Math.log2(longestTime(times))), -MOST_EXPONENT, 1023);
  const logFactor = perturbation.logRescaling;
  const stretch = Math.exp(-logFactor / 2);
  const unit = 2 ** timeExponent * stretch;
  const spectrum = scaleSpectrum(call.spectrum, unit);
  if (!(spectrum.norm < NEAR_OVERFLOW)) throw new LimitError('OVERFLOW', 'the norm of tA overflows; shorten t');

  // In the new unit of time, bₖ is multiplied by that unit to the power k.
  const exponentOf = ({ logNorm }: Input): number => Math.round(logNorm / Math.LN2);
  const largest = Math.max(...inputs.map((input, k) => exponentOf(input) + k * timeExponent));
  const exponent = largest > -Infinity ? largest : 0;
  const isComplex = call.operator.isComplex || inputs.some(({ parts }) => parts.im);
  heap.require(inputs.length * Vector.bytes(call.operator.size, isComplex), 'a copy of the input vectors');
  const upload = (input: Input, shift: number): Vector => {
    const vector = new Vector(scope, call.operator.size, isComplex).write(input.parts);
    scaleByPowerOfTwo(vector, shift);
    if (!perturbation.isCheck) return vector;
    const seed = perturbation.seed * inputs.length + inputs.indexOf(input);
    return combine(vector, [[Math.exp(logFactor), vector]]).jitter(seed, JITTER);
  };
  const weightOf = (input: Input, power: number): number =>
    timesPowerOfTwo(stretch ** power, Math.max(-RANGE, exponentOf(input) + power * timeExponent - exponent));
  const forcing = inputs.slice(1).map((input, j) => {
    if (input.logNorm === -Infinity) return undefined;
    const [vector, weight] = [upload(input, -exponentOf(input)), weightOf(input, j + 1)];
    return { vector, weight, norm: weight * normOf(vector) };
  });
  const start = upload(inputs[0], -exponent);
  start.tail = tailAt(forcing, 0, 1);

  const mayHaveLostData = exponent > 52 || forcing.some((term) => term && term.weight <= 2 ** -RANGE);
  const answerAt = (time: Scalar, approximation: Approximation): Answer => {
    const answer = answerOf(approximation, exponent, -logFactor, call.isComplex);
    if (!mayHaveLostData) return answer;
    return withError(answer, (exponent - RANGE + 1) * Math.LN2 + logGrowth(call, time, inputs.length > 1));
  };
  return {
    ...call,
    operator: scaledOperator(call.operator, unit),
    spectrum,
    start,
    startNorm: normOf(start),
    forcing,
    sources: [],
    isMarkov: call.settings.markov,
    times: times.map((time) => div(time, unit)),
    tolerance: { ...tolerance, logAbsolute: tolerance.logAbsolute - exponent * Math.LN2 + logFactor },
    perturbation,
    unit,
    deliver: (index, approximation) => record(times[index], answerAt(times[index], approximation), index),
    salvage: (time, approximation) => record(mul(time, unit), answerAt(mul(time, unit), approximation)),
  };
}

/** Times so far apart that their ratio to this power nears the end of the range of doubles cannot share a unit. */
export function groupBySize(times: readonly Scalar[], power: number): Scalar[][] {
  if (times.length === 0) return [];
  const least = longestTime(times) * LEAST_FACTOR ** (1 / Math.max(1, power));
  const rest = times.filter((time) => abs(time) < least);
  return [times.filter((time) => abs(time) >= least), ...groupBySize(rest, power)];
}

/** The most that a change of the data can grow by this time, or 0 if that is not known. */
function logGrowth(call: Call, time: Scalar, isForced: boolean): number {
  const logBound = logGrowthBound(call, time);
  if (!Number.isFinite(logBound)) return 0;
  return isForced ? Math.max(0, logBound) : logBound;
}
