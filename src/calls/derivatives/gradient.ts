// The gradient of wᴴexp(tA)v, from the forward solution u(s) = exp(stA)v and the adjoint one λ(s) = exp((1−s)t̄Aᴴ)w.

import { partsOf, type Values, zeroAnswer } from '../../control/accuracy/answer.js';
import type { Verdict } from '../../control/accuracy/verdict.js';
import { about } from '../../control/accuracy/warnings.js';
import { abs, conj } from '../../core/complex.js';
import { LimitError } from '../../core/errors.js';
import type { ArrayOver, Field, FieldOf, VectorLike } from '../../core/values.js';
import type { CacheKey } from '../../linalg/operators/cache.js';
import { invalidOperator } from '../../linalg/operators/matrix-free.js';
import { adjointMismatch } from '../../linalg/operators/operator.js';
import type { OperatorSource } from '../../linalg/operators/source.js';
import { isHermitian } from '../../linalg/operators/spectrum.js';
import type { Csr } from '../../linalg/sparse/csr.js';
import { normOf, scoped, Vector } from '../../runtime/index.js';
import { throughDoor } from '../common/door.js';
import { type Input, innerProduct } from '../common/input.js';
import type { Matrix } from '../common/prepare.js';
import { scalarOver } from '../common/report.js';
import { type System, withSystem } from '../common/system.js';
import type { Given, NoOptions, ScalarOver } from '../common/typing.js';
import type { Call } from '../exp/call.js';
import { Column } from '../exp/column.js';
import { readActionOptions, SINGLE_TIME_OPTIONS, type SingleTimeOptions } from '../exp/options.js';
import type { ActionResult } from '../exp/result.js';
import { smallBlocksDominate } from '../exp/split.js';
import { gradientByBlocks } from './blocks.js';
import { entryGradient } from './entries.js';
import { Forward } from './forward.js';
import type { GradientProblem } from './problem.js';

/** A wrong adjoint misses by about ‖A‖, so the test can leave rounding this much room. */
const ADJOINT_ROUNDINGS = 1e3;

/** The result of `expmvGradient`. */
export interface GradientResult<F extends Field> extends ActionResult<ArrayOver<F>> {
  /** wᴴy, where y = exp(tA)v. */
  value: ScalarOver<F>;
  /** Plain derivatives, not conjugated: the value changes by Σ gradient.v[i]·dv[i] + gradient.t·dt + Σ gradient.A[k]·dA[k]. */
  gradient: {
    v: ArrayOver<F>;
    t: ScalarOver<F>;
    /** In the order of `A.toCsr().data`. Empty for a matrix-free operator, which stores no entries. */
    A: ArrayOver<F>;
  };
  /** Absolute, in the 2-norm. `errorEstimate` is that of y. */
  errorEstimates: { value: number; v: number; t: number; A: number };
}

/** wᴴexp(tA)v and its gradient with respect to v, t and the stored entries of A. */
export function expmvGradient<
  A extends Matrix,
  V extends VectorLike,
  W extends VectorLike,
  Options extends SingleTimeOptions = NoOptions,
>(A: A, v: V, w: W, options?: Options & SingleTimeOptions): GradientResult<FieldOf<A | V | W | Given<Options, 't'>>> {
  const settings = readActionOptions(options, SINGLE_TIME_OPTIONS, 'expmvGradient');
  const result = throughDoor(A, settings, (door) => {
    const { source } = door;
    const starts = [door.read(v, 'v'), door.read(w, 'w')] as const;
    const forward = new Forward(door, starts[0]);
    return door.withCall((call) =>
      withAdjoint(source, call, (adjoint) => gradient(source, call, adjoint, starts, forward)),
    );
  });
  return result as unknown as GradientResult<FieldOf<A | V | W | Given<Options, 't'>>>;
}

/** Aᴴ is cached, so that a prepared A keeps its layout and factorizations too. */
const ADJOINT: CacheKey<OperatorSource | undefined> = { evict: (adjoint) => adjoint?.release() };

function withAdjoint<Result>(source: OperatorSource, call: Call, work: (adjoint: System) => Result): Result {
  if (isHermitian(call.spectrum)) return work(call);
  return withSystem(adjointOf(source), undefined, call.meter, (adjoint) => {
    if (!source.csr) checkAdjoint(call, adjoint);
    return work(adjoint);
  });
}

function adjointOf(source: OperatorSource): OperatorSource {
  const adjoint = source.cache.obtain(ADJOINT, () => source.adjoint());
  if (adjoint) return adjoint;
  const cure = 'give the operator an applyAdjoint(x, y) that writes Aᴴx into y';
  throw invalidOperator(`a gradient needs products with Aᴴ, and A is not Hermitian; ${cure}`);
}

function checkAdjoint({ operator: A, spectrum }: System, adjoint: System): void {
  const { mismatch } = adjointMismatch(A, adjoint.operator, A.isComplex);
  if (mismatch <= ADJOINT_ROUNDINGS * spectrum.roundoff * spectrum.norm * Math.sqrt(A.size)) return;
  throw invalidOperator('applyAdjoint is not the adjoint of apply: yᴴ(Ax) differs from (Aᴴy)ᴴx');
}

/** Finds y and λ(0). */
function solveBothWays(
  call: Call,
  adjoint: System,
  starts: readonly Input[],
  forward: Column,
  begin?: (part: number) => void,
): Omit<GradientProblem, 'csr'> {
  const { settings, meter, isComplex } = call;
  const [spent, solves] = [meter.spent, meter.stats.solves];
  begin?.(0);
  const [y] = forward.solve(settings.times);
  const [products, isStiff] = [meter.spent - spent, meter.stats.solves > solves || forward.plan?.method === 'dense'];
  begin?.(1);
  const backward = new Column({ ...adjoint, settings, meter, isComplex }, [starts[1]]);
  const [back] = backward.solve([conj(settings.times[0])]);
  const isDoubleDouble = forward.isDoubleDouble || backward.isDoubleDouble;
  const effort = { products, isStiff, isDoubleDouble };
  return { systems: [call, adjoint], starts, ends: [y, back], effort, settings, meter, isComplex };
}

/** Independent blocks go apart when `expmv` would part them: if the small ones are very stiff, or after a miss. */
function entriesOf(problem: GradientProblem, call: Call): Verdict {
  const byBlocks = (): Verdict | undefined =>
    gradientByBlocks(problem.csr, call, problem.starts, (source, own, starts) =>
      withAdjoint(source, own, (adjoint) =>
        entryGradient({ ...solveBothWays(own, adjoint, starts, new Column(own, [starts[0]])), csr: source.csr as Csr }),
      ),
    );
  const early = smallBlocksDominate(call, call.settings.times) && byBlocks();
  if (early) return early;
  const whole = entryGradient(problem);
  const late = !whole.meetsTolerance && byBlocks();
  return late && late.logError < whole.logError ? late : whole;
}

function gradient(
  { csr }: OperatorSource,
  call: Call,
  adjoint: System,
  [v, w]: readonly [Input, Input],
  forward: Forward,
): GradientResult<Field> {
  const { meter, isComplex } = call;
  const problem = solveBothWays(call, adjoint, [v, w], forward.columnFor(call), (part) => meter.beginPart(part, 3));
  const [y, back] = problem.ends;
  meter.beginPart(2, 3);
  const entries = csr && entriesOf({ ...problem, csr }, call);

  const [ofY, ofV, ofA] = [forward.report(y), forward.report(back), entries && forward.report(entries)];
  // ∂/∂t = wᴴAy = λ(0)ᴴAv. The error of y meets Aᴴw, and that of λ(0) meets Av; the smaller product decides.
  const slopes = [slope(adjoint, w, y), slope(call, v, back)];
  const isFirst = slopes[0].error <= slopes[1].error;
  const rate = isFirst ? slopes[0].value : conj(slopes[1].value);
  const value = innerProduct(w.parts, partsOf(y.answer.y));
  if (!Number.isFinite(abs(value) + abs(rate)))
    throw new LimitError('OVERFLOW', 'wᴴexp(tA)v or its slope overflows; scale v or w down');
  return {
    y: y.answer.y,
    value: scalarOver(isComplex, value),
    gradient: {
      v: conjugated(back.answer.y),
      t: scalarOver(isComplex, rate),
      A: entries?.answer.y ?? zeroAnswer(0, isComplex).y,
    },
    ...ofY,
    errorEstimates: {
      value: Math.exp(w.logNorm) * (ofY.errorEstimate + Number.EPSILON * Math.exp(y.answer.logNorm)),
      v: ofV.errorEstimate,
      t: slopes[isFirst ? 0 : 1].error,
      A: ofA?.errorEstimate ?? 0,
    },
    warnings: [
      ...about('y and the value', ofY.warnings),
      ...about('gradient.v', ofV.warnings),
      ...about('gradient.A', ofA?.warnings ?? []),
    ],
  };
}

/** (Bx)ᴴy for the operator B of a system, and its error. */
function slope({ operator, spectrum }: System, x: Input, { answer, logError }: Verdict) {
  return scoped((scope) => {
    const y = Vector.from(scope, partsOf(answer.y));
    const image = y.sibling(scope);
    const pass = operator.apply(image, 1, Vector.from(scope, x.parts));
    const products = pass.dots([image], y);
    const gain = normOf(image, pass);
    const rounding = spectrum.roundoff * spectrum.norm * Math.exp(x.logNorm + answer.logNorm);
    return { value: products()[0], error: gain * Math.exp(logError) + rounding };
  });
}

function conjugated(y: Values): Values {
  return y instanceof Float64Array ? y : { re: y.re, im: y.im.map((entry) => 0 - entry) };
}
