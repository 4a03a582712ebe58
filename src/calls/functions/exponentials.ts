// exp, φₖ, cos, sin and sinc as sums of φ-functions, by the methods of `phimv`.

import { answerOf, partsOf } from '../../control/accuracy/answer.js';
import { despiteCancellation } from '../../control/accuracy/retry.js';
import {
  judge,
  largestError,
  logWorstMiss,
  toleranceOf,
  type UserTolerance,
  type Verdict,
} from '../../control/accuracy/verdict.js';
import { abs, div, isReal, mul, type Scalar } from '../../core/complex.js';
import { LimitError } from '../../core/errors.js';
import { logAdd, UNIT_ROUNDOFF } from '../../core/numbers.js';
import { combine, normOf, scoped, type Term, Vector } from '../../runtime/index.js';
import { distinctTimes } from '../common/block.js';
import type { Input } from '../common/input.js';
import type { Call } from '../exp/call.js';
import { Column } from '../exp/column.js';
import type { Exponentials } from './catalogue.js';

/** The times are not 0. `announce` is told of each column before it is solved. */
export function byExponentials(
  call: Call,
  { order, terms }: Exponentials,
  input: Input,
  times: readonly Scalar[],
  announce: (column: Column) => void,
): Verdict[] {
  const { settings } = call;
  const zero: Input = { parts: { re: new Float64Array(order > 0 ? input.parts.re.length : 0) }, logNorm: -Infinity };
  // On real data the second of two terms is the conjugate of the first.
  const isMirrored = terms.length === 2 && !call.isComplex;
  const used = isMirrored ? [{ ...terms[0], weight: mul(2, terms[0].weight) }] : terms;
  const solve = ({ rtol, atol }: UserTolerance): Verdict[] => {
    const all = times.flatMap((time) => used.map(({ turn }) => mul(turn, time)));
    const { distinct, places } = distinctTimes(all);
    const least = Math.min(...times.map((time) => abs(time) ** order));
    const isComplex = call.isComplex || !all.every(isReal);
    const inner = { ...call, isComplex, settings: { ...settings, rtol, atol: atol * least } };
    const column = new Column(inner, [...new Array(order).fill(zero), input]);
    announce(column);
    const found = column.solve(distinct);
    if (order === 0 && terms.length === 1) return places.map((place) => found[place]);
    return times.map((time, j) => {
      const parts = used.map(({ weight, turn }, term): [Scalar, Verdict] => {
        let factor = weight;
        for (let k = 0; k < order; k++) factor = div(factor, mul(turn, time));
        return [factor, found[places[j * used.length + term]]];
      });
      return summed(call, parts);
    });
  };
  if (terms.length === 1) return solve(settings);
  return despiteCancellation(settings, (inner) => {
    const verdicts = solve(inner);
    const logNorm = verdicts.reduce((least, { answer }) => Math.min(least, answer.logNorm), Infinity);
    const needed = { rtol: 0, atol: largestError(settings, Math.exp(logNorm)) };
    return { verdicts, logMiss: logWorstMiss(verdicts), needed };
  }).verdicts;
}

function summed({ isComplex, settings }: Call, parts: readonly (readonly [Scalar, Verdict])[]): Verdict {
  return scoped((scope) => {
    const terms = parts.map(([c, { answer }]): Term => [c, Vector.from(scope, partsOf(answer.y))]);
    const vector = combine(terms[0][1].sibling(scope, isComplex), terms);
    if (!(normOf(vector) < Infinity)) throw new LimitError('OVERFLOW', 'the result or tᵏ overflows; rescale A and t');
    const logError = parts.reduce(
      (sum, [c, part]) =>
        logAdd(sum, Math.log(abs(c)) + logAdd(part.logError, Math.log(UNIT_ROUNDOFF) + part.answer.logNorm)),
      -Infinity,
    );
    const isBound = parts.every(([, part]) => part.isBound);
    const errors = { logTruncation: logError, logRounding: -Infinity, logFloor: -Infinity, isBound };
    const answer = answerOf({ vector, logScale: 0, ...errors }, 0, 0, isComplex);
    return judge(toleranceOf(settings), answer, logError, isBound);
  });
}
