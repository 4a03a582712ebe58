// The Fréchet derivative from exp(t [A σE; 0 A]) (0, v) = (σ·derivative, y). The weight σ makes the upper half the
// larger one, so that a tolerance on the whole is one on the derivative.

import { partsOf, type Values, zeroAnswer } from '../../control/accuracy/answer.js';
import { retry } from '../../control/accuracy/retry.js';
import { judge, logWorstMiss, toleranceOf, unjudged, type Verdict } from '../../control/accuracy/verdict.js';
import { about } from '../../control/accuracy/warnings.js';
import { abs, type Scalar } from '../../core/complex.js';
import { LimitError } from '../../core/errors.js';
import { safeExponent } from '../../core/numbers.js';
import type { Parts } from '../../core/read.js';
import type { ArrayOver, FieldOf, RealVector, VectorLike } from '../../core/values.js';
import { type OperatorSource, readOperator, storedSource } from '../../linalg/operators/source.js';
import { csrFromTriplets, kroneckerProduct, sumOfTwo } from '../../linalg/sparse/assemble.js';
import type { Csr } from '../../linalg/sparse/csr.js';
import { combine, normOf, type Scope, scoped, Vector } from '../../runtime/index.js';
import type { Member } from '../../solvers/contract.js';
import { throughDoor } from '../common/door.js';
import type { Input } from '../common/input.js';
import type { Matrix } from '../common/prepare.js';
import { withMatrix } from '../common/second-matrix.js';
import { withSystem } from '../common/system.js';
import type { Given, NoOptions } from '../common/typing.js';
import type { Call } from '../exp/call.js';
import { Column } from '../exp/column.js';
import {
  AUTO,
  type MethodChoice,
  readActionOptions,
  SINGLE_TIME_OPTIONS,
  type SingleTimeOptions,
} from '../exp/options.js';
import type { ActionResult } from '../exp/result.js';
import { Forward } from './forward.js';

/** The result of `expmvFrechet`. */
export interface FrechetResult<Y> extends ActionResult<Y> {
  /** d/dε exp(t(A + εE))v at ε = 0. */
  derivative: Y;
  /** As `errorEstimate`, which is that of `y`. */
  derivativeErrorEstimate: number;
}

/** The upper half should be this many times the lower. */
const DOMINANCE = 2;
/** The whole gets this part of the tolerance, which is enough even if the weight is three times too small. */
const SHARE = 1 / 4;
/** Each weight that is tried costs a whole solution. */
const MOST_WEIGHTS = 4;
/** An Ey below this part of ‖E‖‖y‖ may be rounding, and says nothing of the derivative's size. */
const LEAST_GAIN = 1e-8;

interface FrechetProblem {
  readonly call: Call;
  readonly source: OperatorSource;
  readonly E: Member;
  readonly v: Input;
}

/** exp(tA)v, and its derivative as A moves in the direction E. Each meets the tolerance relative to its own size. */
export function expmvFrechet<
  A extends Matrix,
  E extends Matrix,
  V extends VectorLike,
  Options extends SingleTimeOptions = NoOptions,
>(
  A: A,
  E: E,
  v: V,
  options?: Options & SingleTimeOptions,
): FrechetResult<ArrayOver<FieldOf<A | E | V | Given<Options, 't'>>>> {
  const settings = readActionOptions(options, SINGLE_TIME_OPTIONS, 'expmvFrechet');
  const result = throughDoor(A, settings, (door) => {
    const { source, meter } = door;
    const start = door.read(v, 'v');
    const forward = new Forward(door, start);
    return door.withCall((call) =>
      withMatrix(E, 'E', source.size, meter, (direction, own) => {
        door.isComplex ||= own.isComplex;
        return frechet({ call: { ...call, isComplex: door.isComplex }, source, E: direction, v: start }, forward);
      }),
    );
  });
  return result as FrechetResult<ArrayOver<FieldOf<A | E | V | Given<Options, 't'>>>>;
}

function frechet(problem: FrechetProblem, forward: Forward): FrechetResult<Values> {
  const { call } = problem;
  call.meter.beginPart(0, 2);
  const [y] = forward.columnFor(call).solve(call.settings.times);
  call.meter.beginPart(1, 2);
  const derivative = differentiate(problem, y);
  const [ofY, ofDerivative] = [forward.report(y), forward.report(derivative)];
  return {
    y: y.answer.y,
    derivative: derivative.answer.y,
    ...ofY,
    derivativeErrorEstimate: ofDerivative.errorEstimate,
    warnings: [...ofY.warnings, ...about('the derivative', ofDerivative.warnings)],
  };
}

function differentiate(problem: FrechetProblem, { answer: forward }: Verdict): Verdict {
  const { call, E, v } = problem;
  const length = abs(call.settings.times[0]);
  if (length === 0 || v.logNorm === -Infinity || E.spectrum.norm === 0)
    return unjudged(zeroAnswer(call.operator.size, call.isComplex));
  // If E commutes with A, the derivative is tEy.
  const gain = scoped((scope) => {
    const y = Vector.from(scope, partsOf(forward.y));
    const image = y.sibling(scope);
    return normOf(image, E.operator.apply(image, 1, y)) / normOf(y);
  });
  const attempt = (logWeight: number) => {
    const verdict = withWeight(problem, 2 ** safeExponent(logWeight / Math.LN2));
    return { verdict, logWeight, logMiss: logWorstMiss([verdict]) };
  };
  // A tighter tolerance would not help an upper half that is lost in the rounding errors of the lower. A new weight does.
  const reweigh = ({ verdict: { answer, logError }, logWeight }: ReturnType<typeof attempt>) => {
    const logWanted = Math.log(DOMINANCE) + forward.logNorm - Math.max(answer.logNorm, logError);
    return Number.isFinite(logWanted) && Math.abs(logWanted - logWeight) > 1 ? attempt(logWanted) : undefined;
  };
  const logGuess =
    Math.log(DOMINANCE / length) - Math.log(gain > LEAST_GAIN * E.spectrum.norm ? gain : E.spectrum.norm);
  return retry(attempt(logGuess), reweigh, MOST_WEIGHTS).verdict;
}

function withWeight(problem: FrechetProblem, weight: number): Verdict {
  const { call, v } = problem;
  const { settings, meter, isComplex } = call;
  const { size } = call.operator;
  const below = (part: RealVector): Float64Array => {
    const whole = new Float64Array(2 * size);
    whole.set(part, size);
    return whole;
  };
  const start = { parts: { re: below(v.parts.re), im: v.parts.im && below(v.parts.im) }, logNorm: v.logNorm };
  const [rtol, atol] = [SHARE * settings.rtol, SHARE * settings.atol * weight];
  const tighter = { ...settings, method: withoutMatrices(settings.method), rtol, atol };
  return scoped((scope) => {
    const block = blockSource(scope, problem, weight);
    try {
      const [{ answer, logError: logWhole }] = withSystem(block, undefined, meter, (doubled) => {
        // The block matrix has the eigenvalues of A, which its own entries do not show.
        const resolvents = { ...doubled.resolvents, calmStep: call.resolvents.calmStep };
        const column = new Column({ ...doubled, resolvents, settings: tighter, meter, isComplex }, [start]);
        return column.solve(settings.times);
      });
      const upper = Vector.from(scope, half(partsOf(answer.y), 0));
      const logNorm = Math.log(normOf(upper)) - Math.log(weight);
      if (!Number.isFinite(normOf(combine(upper, [[1 / weight, upper]])))) {
        throw new LimitError('OVERFLOW', 'the derivative overflows; scale E or v down');
      }
      const derivative = { ...answer, y: upper.read(isComplex), logNorm };
      return judge(toleranceOf(settings), derivative, logWhole - Math.log(weight));
    } finally {
      block.release();
    }
  });
}

/** The matrices that come with a method have the size of A, and not that of the block matrix. */
function withoutMatrices(method: MethodChoice): MethodChoice {
  if (method.name === 'richardson') return AUTO;
  return 'innerProduct' in method ? { ...method, innerProduct: undefined } : method;
}

function half({ re, im }: Parts, index: number): { re: Float64Array; im: Float64Array | undefined } {
  const size = re.length / 2;
  const cut = (part: RealVector): Float64Array => (part as Float64Array).subarray(index * size, (index + 1) * size);
  return { re: cut(re), im: im && cut(im) };
}

/** [A weight·E; 0 A], stored if both are. Otherwise its solves are two of those of A. */
function blockSource(scope: Scope, { call, source, E }: FrechetProblem, weight: number): OperatorSource {
  const { csr } = source;
  if (csr && E.csr) {
    const placed = (rows: number[], columns: number[], block: Csr): Csr =>
      kroneckerProduct(csrFromTriplets([2, 2], rows, columns, { re: rows.map(() => 1) }), block);
    return storedSource(sumOfTwo(1, placed([0, 1], [0, 1], csr), weight, placed([0], [1], E.csr)));
  }
  const { operator: A, resolvents } = call;
  const isComplex = A.isComplex || E.operator.isComplex;
  const [upper, lower, newUpper, newLower] = [1, 2, 3, 4].map(() => new Vector(scope, A.size, isComplex));
  const onHalves = (x: Values, y: Values, work: () => void): void => {
    upper.write(half(partsOf(x), 0));
    lower.write(half(partsOf(x), 1));
    work();
    [newUpper, newLower].forEach((vector, index) => {
      const [from, to] = [vector.view(), half(partsOf(y), index)];
      to.re.set(from.re);
      if (from.im) to.im?.set(from.im);
    });
  };
  const apply = (x: Values, y: Values): void =>
    onHalves(x, y, () => {
      E.operator.apply(newLower, weight, lower).run();
      A.apply(newUpper, 1, upper, [[1, newLower]]).run();
      A.apply(newLower, 1, lower).run();
    });
  const solveShifted = (shift: Scalar, b: Values, x: Values): void =>
    resolvents.use({ m: typeof shift === 'number' || shift.im !== 0 ? shift : shift.re, a: 1 }, 'auto', (resolvent) => {
      if (!resolvent) return;
      onHalves(b, x, () => {
        resolvent.apply(newLower, lower, 0);
        E.operator.apply(lower, weight, newLower, [[1, upper]]).run();
        resolvent.apply(newUpper, lower, 0);
      });
    });
  const canSolve = csr !== undefined || source.shifted?.solve !== undefined;
  const field = isComplex ? 'complex' : 'real';
  return readOperator({ size: 2 * A.size, field, symmetry: 'general', apply, ...(canSolve && { solveShifted }) });
}
