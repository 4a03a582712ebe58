// The Fréchet derivative from exp(t [A σE; 0 A]) (0, v) = (σ·derivative, y). The weight σ makes the upper half the
// larger one, so that a tolerance on the whole is one on the derivative.

import { exactAnswer, type Values } from '../../control/accuracy/answer.js';
import type { Verdict } from '../../control/accuracy/certify.js';
import { abs } from '../../core/complex.js';
import { LimitError } from '../../core/errors.js';
import type { Meter } from '../../core/meter.js';
import { clamp } from '../../core/numbers.js';
import type { Parts } from '../../core/read.js';
import type { ArrayOver, FieldOf, RealVector, Scalar, VectorLike } from '../../core/values.js';
import { type OperatorSource, readOperator, storedSource } from '../../linalg/operators/source.js';
import { csrFromTriplets, kroneckerProduct, linearCombination } from '../../linalg/sparse/assemble.js';
import type { Csr } from '../../linalg/sparse/csr.js';
import { combine, normOf } from '../../runtime/pass.js';
import { type Scope, scoped } from '../../runtime/scope.js';
import { Vector } from '../../runtime/vector.js';
import type { Member } from '../../solvers/contract.js';
import { type Input, readInput } from '../common/input.js';
import { type Matrix, withSource } from '../common/prepare.js';
import { withMatrix } from '../common/second-matrix.js';
import { type System, withSystem } from '../common/system.js';
import type { Given, NoOptions } from '../common/typing.js';
import { evolve, Forward, metered, partsOf } from '../exp/composite.js';
import { readActionOptions, type Settings, SINGLE_TIME_OPTIONS, type SingleTimeOptions } from '../exp/options.js';
import { report } from '../exp/report.js';
import type { ActionResult } from '../exp/result.js';

/** The result of `expmvFrechet`. */
export interface FrechetResult<Y> extends ActionResult<Y> {
  /** d/dε exp(t(A + εE))v at ε = 0. */
  derivative: Y;
  /** As `errorEstimate`, which is that of `y`. */
  derivativeErrorEstimate: number;
}

/** The upper half should be this many times the lower, and the whole gets this part of the tolerance. */
const DOMINANCE = 2;
const SHARE = 1 / 4;
const MOST_WEIGHTS = 4;

interface FrechetProblem {
  readonly system: System;
  readonly csr: Csr | undefined;
  readonly canSolve: boolean;
  readonly E: Member;
  readonly v: Input;
  readonly settings: Settings;
  readonly meter: Meter;
  readonly isComplex: boolean;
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
  const result = metered(settings, (meter) =>
    withSource(A, (source) => {
      const start = readInput(v, 'v', source.size);
      const forward = new Forward(start, settings, meter);
      return forward.guard(source.isComplex, () =>
        withSystem(source, undefined, meter, (system) =>
          withMatrix(E, 'E', source.size, meter, (direction, own) => {
            const isComplex =
              system.isComplex || own.isComplex || settings.hasComplexTime || start.parts.im !== undefined;
            const canSolve = source.csr !== undefined || source.shifted?.solve !== undefined;
            return frechet(
              { system, csr: source.csr, canSolve, E: direction, v: start, settings, meter, isComplex },
              forward,
            );
          }),
        ),
      );
    }),
  );
  return result as FrechetResult<ArrayOver<FieldOf<A | E | V | Given<Options, 't'>>>>;
}

function frechet(problem: FrechetProblem, forward: Forward): FrechetResult<Values> {
  const { system, settings, meter, isComplex } = problem;
  const [time] = settings.times;
  meter.beginPart(0, 2);
  const { verdicts, plan } = forward.solve(system, isComplex);
  meter.beginPart(1, 2);
  const verdict = differentiate(problem, verdicts[0]);
  const [ofY, ofDerivative] = [verdicts[0], verdict].map((one) =>
    report([{ time, verdict: one }], system.operator.size, settings, plan, meter.stats),
  );
  const doubts = ofDerivative.warnings.map(({ code, message }) => ({
    code,
    message: `for the derivative, ${message}`,
  }));
  return {
    y: verdicts[0].answer.y,
    derivative: verdict.answer.y,
    ...ofY,
    derivativeErrorEstimate: ofDerivative.errorEstimate,
    warnings: [...ofY.warnings, ...doubts],
  };
}

function differentiate(problem: FrechetProblem, { answer: forward }: Verdict): Verdict {
  const { system, E, v, settings, isComplex } = problem;
  const { size } = system.operator;
  const length = abs(settings.times[0]);
  if (length === 0 || v.logNorm === -Infinity || E.spectrum.norm === 0) {
    const answer = exactAnswer({ re: new Float64Array(size) }, -Infinity, isComplex);
    return { answer, logError: -Infinity, isBound: true, meetsTolerance: true };
  }
  // If E commutes with A, the derivative is tEy.
  const gain = scoped((scope) => {
    const y = Vector.from(scope, partsOf(forward.y));
    const image = y.sibling(scope);
    return normOf(image, E.operator.apply(image, 1, y)) / normOf(y);
  });
  let logWeight = Math.log(DOMINANCE / length) - Math.log(gain > 1e-8 * E.spectrum.norm ? gain : E.spectrum.norm);
  let best: Verdict | undefined;
  for (let attempt = 0; attempt < MOST_WEIGHTS; attempt++) {
    const verdict = withWeight(problem, 2 ** clamp(Math.round(logWeight / Math.LN2), -1000, 1000));
    const isBetter = !best || verdict.logError < best.logError - Math.LN2;
    if (isBetter || verdict.meetsTolerance) best = verdict;
    const logShortfall =
      Math.log(DOMINANCE) + forward.logNorm - logWeight - Math.max(verdict.answer.logNorm, verdict.logError);
    if (verdict.meetsTolerance || !isBetter || !(Math.abs(logShortfall) > 1 && Number.isFinite(logShortfall))) break;
    logWeight += logShortfall;
  }
  return best as Verdict;
}

function withWeight(problem: FrechetProblem, weight: number): Verdict {
  const { system, v, settings, meter, isComplex } = problem;
  const { size } = system.operator;
  const below = (part: RealVector): Float64Array => {
    const whole = new Float64Array(2 * size);
    whole.set(part, size);
    return whole;
  };
  const start = { parts: { re: below(v.parts.re), im: v.parts.im && below(v.parts.im) }, logNorm: v.logNorm };
  const tighter = { ...settings, rtol: SHARE * settings.rtol, atol: SHARE * settings.atol * weight };
  return scoped((scope) => {
    const block = blockSource(scope, problem, weight);
    try {
      const [{ answer, logError: logWhole }] = withSystem(block, undefined, meter, (doubled) => {
        // The block matrix has the eigenvalues of A, which its own entries do not show.
        const resolvents = { ...doubled.resolvents, calmStep: system.resolvents.calmStep };
        return evolve({ ...doubled, resolvents }, start, tighter, meter, isComplex);
      }).verdicts;
      const upper = Vector.from(scope, half(partsOf(answer.y), 0));
      const logNorm = Math.log(normOf(upper)) - Math.log(weight);
      if (!Number.isFinite(normOf(combine(upper, [[1 / weight, upper]])))) {
        throw new LimitError('OVERFLOW', 'the derivative overflows; scale E or v down');
      }
      const logError = logWhole - Math.log(weight);
      const meetsTolerance = Math.exp(logError) <= settings.atol || logError <= Math.log(settings.rtol) + logNorm;
      return { answer: { ...answer, y: upper.read(isComplex), logNorm }, logError, isBound: false, meetsTolerance };
    } finally {
      block.release();
    }
  });
}

function half({ re, im }: Parts, index: number): { re: Float64Array; im: Float64Array | undefined } {
  const size = re.length / 2;
  const cut = (part: RealVector): Float64Array => (part as Float64Array).subarray(index * size, (index + 1) * size);
  return { re: cut(re), im: im && cut(im) };
}

/** [A weight·E; 0 A], stored if both are. Otherwise its solves are two of those of A. */
function blockSource(scope: Scope, { system, csr, canSolve, E }: FrechetProblem, weight: number): OperatorSource {
  if (csr && E.csr) {
    const placed = (rows: number[], columns: number[], block: Csr): Csr =>
      kroneckerProduct(csrFromTriplets([2, 2], rows, columns, { re: rows.map(() => 1) }), block);
    const sum = linearCombination([
      [1, placed([0, 1], [0, 1], csr)],
      [weight, placed([0], [1], E.csr)],
    ]);
    return storedSource(sum);
  }
  const { operator: A, resolvents } = system;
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
  const field = isComplex ? 'complex' : 'real';
  return readOperator({ size: 2 * A.size, field, symmetry: 'general', apply, ...(canSolve && { solveShifted }) });
}
