// The two problems for u′ = Au + p that the inverse of φ₁ solves (Boito, Eidelman and Gemignani 2018).

import { exactAnswer, partsOf, type Values } from '../../control/accuracy/answer.js';
import { despiteCancellation } from '../../control/accuracy/retry.js';
import {
  judge,
  logLargestError,
  logWorstMiss,
  toleranceOf,
  type UserTolerance,
  type Verdict,
} from '../../control/accuracy/verdict.js';
import { growthBound } from '../../control/spectrum/growth.js';
import { abs, div, type Scalar } from '../../core/complex.js';
import { logAdd, UNIT_ROUNDOFF } from '../../core/numbers.js';
import { nullable, refuse, type SchemaFor, withDefault } from '../../core/schema.js';
import type { ArrayOver, FieldOf, VectorLike } from '../../core/values.js';
import { addMultiple, combine, scoped, Vector } from '../../runtime/index.js';
import { atPlaces, distinctTimes } from '../common/block.js';
import { throughDoor } from '../common/door.js';
import { type Input, measureInput } from '../common/input.js';
import { ONE_TIME, readCallOptions, readTimes, withTiming } from '../common/options.js';
import type { Matrix } from '../common/prepare.js';
import { report, type TimedVerdict } from '../common/report.js';
import type { Given, NoOptions } from '../common/typing.js';
import type { Call } from '../exp/call.js';
import { Column } from '../exp/column.js';
import { AUTO } from '../exp/options.js';
import { NAMED } from '../functions/catalogue.js';
import { FunctionColumn } from '../functions/column.js';
import type { FunctionResult } from '../functions/funmv.js';
import { FUNMV_OPTIONS, type FunctionOptions } from '../functions/options.js';
import { subjectOf } from '../functions/task.js';

/** The options of `recoverSource` and `solveNonlocal`. */
export interface InverseOptions extends Omit<FunctionOptions, 'times' | 'mass'> {
  /** Real times at which `path` gives u. Unlike in `expmv`, they go together with `t`. */
  readonly times?: ArrayLike<number> | undefined;
}

/** The result of `recoverSource` and `solveNonlocal`. */
export interface InverseResult<Y> extends FunctionResult<Y> {
  /** u at each of `times`. */
  path: Y[];
}

/** The unknown is (ψ(tA)·argument)/t + offset, and u is `phimv` of the vectors that `pathFrom` makes of it. */
interface Formulation {
  readonly argument: Input;
  readonly offset?: { readonly input: Input; readonly logRounding: number };
  pathFrom(unknown: Input): Input[];
}

export const INVERSE_OPTIONS = {
  ...ONE_TIME,
  times: nullable(withDefault(readTimes, [])),
  method: FUNMV_OPTIONS.method,
} satisfies SchemaFor<InverseOptions>;

/** The probe for the growth of errors needs only its size. */
const PROBE_TOLERANCE = { rtol: 0.01, atol: 0 };
/** A random vector has about 1/√n of its length along the direction that grows most, and seldom this many times less. */
const PROBE_SAFETY = 10;

/** The constant p, as `y`, for which u′ = Au + p leads from u(0) = start to u(t) = end. */
export function recoverSource<
  A extends Matrix,
  G extends VectorLike,
  H extends VectorLike,
  Options extends InverseOptions = NoOptions,
>(
  A: A,
  start: G,
  end: H,
  options?: Options & InverseOptions,
): InverseResult<ArrayOver<FieldOf<A | G | H | Given<Options, 't'>>>> {
  const result = solveInverse(A, { start, end }, options, 'recoverSource', (call, [g, h]) =>
    scoped((scope) => {
      const [first, last] = [g, h].map(({ parts }) => new Vector(scope, parts.re.length, call.isComplex).write(parts));
      const measured = (vector: Vector, name: string): Input =>
        measureInput(partsOf(vector.read(call.isComplex)), name);
      addMultiple(last, -1, first).run();
      const argument = measured(last, '(end − start)');
      call.operator.apply(last, -1, first).run();
      const logRounding = Math.log(call.spectrum.roundoff * call.spectrum.norm) + g.logNorm;
      return { argument, offset: { input: measured(last, '(A·start)'), logRounding }, pathFrom: (p) => [g, p] };
    }),
  );
  return result as InverseResult<ArrayOver<FieldOf<A | G | H | Given<Options, 't'>>>>;
}

/** The u(0), as `y`, for which the solution of u′ = Au has the given integral from 0 to t. */
export function solveNonlocal<A extends Matrix, B extends VectorLike, Options extends InverseOptions = NoOptions>(
  A: A,
  integral: B,
  options?: Options & InverseOptions,
): InverseResult<ArrayOver<FieldOf<A | B | Given<Options, 't'>>>> {
  const formulate = (_: Call, [argument]: Input[]): Formulation => ({ argument, pathFrom: (start) => [start] });
  const result = solveInverse(A, { integral }, options, 'solveNonlocal', formulate);
  return result as InverseResult<ArrayOver<FieldOf<A | B | Given<Options, 't'>>>>;
}

function solveInverse(
  A: Matrix,
  given: Record<string, unknown>,
  options: unknown,
  owner: string,
  formulate: (call: Call, inputs: Input[]) => Formulation,
): InverseResult<Values> {
  const { times: ofPath, method: choice, ...common } = readCallOptions(options, INVERSE_OPTIONS, owner);
  const settings = { ...withTiming(common), method: AUTO };
  const method = choice.name === 'auto' ? undefined : choice;
  const [[time], { times }] = [settings.times, ofPath];
  refuse(time === 0 && `${owner} needs an interval, but t is 0`);
  refuse(ofPath.hasComplexTime && 'the times of the path must be real numbers');
  const { distinct, places } = distinctTimes(times);
  const tolerance = toleranceOf(settings);
  return throughDoor(A, settings, (door) => {
    const inputs = Object.entries(given).map(([name, value]) => door.read(value, name));
    return door.withCall((call) => {
      const formulation = formulate(call, inputs);
      const subject = subjectOf(call, door.source.csr, call.meter);
      const { verdicts, plan } = despiteCancellation({ ...settings, atol: settings.atol * abs(time) }, (inner) => {
        const tighter = { ...call, settings: { ...settings, ...inner } };
        const column = new FunctionColumn(tighter, subject, NAMED.invphi1, formulation.argument);
        const unknown = unknownFrom(call, formulation, column.solve([time], method)[0]);
        const verdicts = [{ ...unknown, time }, ...pathFrom(call, formulation, unknown, distinct)];
        // All errors are taken to be proportional to the tolerance of ψ(tA)·argument.
        const logExcess = verdicts.reduce(
          (most, { answer, logError }) => Math.max(most, logError - logLargestError(tolerance, answer.logNorm)),
          0,
        );
        const needed = { rtol: inner.rtol * Math.exp(-logExcess), atol: inner.atol * Math.exp(-logExcess) };
        return { verdicts, plan: column.plan, logMiss: logWorstMiss(verdicts), needed };
      });
      const [y, ...path] = verdicts.map(({ answer }) => answer.y);
      const magnifier = 'cancellation or by the condition of the inverse problem';
      const wording = { idleMethod: method?.name ?? 'partial-fractions', magnifier };
      return {
        y,
        path: atPlaces(places, path),
        ...report<InverseResult<Values>['method']>(call, wording, verdicts, plan),
      };
    });
  });
}

function unknownFrom(call: Call, { offset }: Formulation, { answer, logError }: Verdict): Verdict {
  const [time] = call.settings.times;
  return scoped((scope) => {
    const image = Vector.from(scope, partsOf(answer.y));
    const sum = combine(image.sibling(scope), [[div(1, time), image]]);
    if (offset) addMultiple(sum, 1, image.write(offset.input.parts)).run();
    const { parts, logNorm } = measureInput(partsOf(sum.read(call.isComplex)), 'the result');
    const logOwn = logAdd(logError, Math.log(UNIT_ROUNDOFF) + answer.logNorm) - Math.log(abs(time));
    const logTotal = logAdd(logOwn, offset?.logRounding ?? -Infinity);
    return judge(toleranceOf(call.settings), exactAnswer(parts, logNorm, call.isComplex), logTotal);
  });
}

function pathFrom(call: Call, formulation: Formulation, unknown: Verdict, times: readonly Scalar[]): TimedVerdict[] {
  if (times.length === 0) return [];
  const { settings, spectrum, operator } = call;
  const solve = (inputs: readonly Input[], tolerance: UserTolerance): Verdict[] =>
    new Column({ ...call, settings: { ...settings, ...tolerance } }, inputs).solve(times);
  const inputs = formulation.pathFrom({ parts: partsOf(unknown.answer.y), logNorm: unknown.answer.logNorm });
  // The other half of the tolerance is for the error of the unknown.
  const verdicts = solve(inputs, { rtol: settings.rtol / 2, atol: settings.atol / 2 });
  // The error of the unknown grows no more than the bounds allow, nor much more than √n times a random vector does.
  const noise = scoped((scope) => new Vector(scope, operator.size, false).randomize(1).read(false));
  const probe = measureInput(partsOf(noise), 'a random vector');
  const zero = { parts: { re: new Float64Array(operator.size) }, logNorm: -Infinity };
  const probes = solve(inputs.length > 1 ? [zero, probe] : [probe], PROBE_TOLERANCE);
  return times.map((time, k) => {
    const { logConstant, rate } = growthBound(spectrum, operator.size, Math.sign(time as number), abs(time));
    const logRise = logConstant + rate * abs(time) || 0;
    const logBound = inputs.length > 1 ? Math.max(0, logRise) + Math.log(abs(time)) : logRise;
    const logSeen = probes[k].answer.logNorm - probe.logNorm + Math.log(PROBE_SAFETY * Math.sqrt(operator.size));
    const logError = logAdd(verdicts[k].logError, unknown.logError + Math.min(logBound, logSeen));
    return { ...judge(toleranceOf(settings), verdicts[k].answer, logError), time };
  });
}
