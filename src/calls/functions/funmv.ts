import { exactAnswer, logModelError } from '../../control/accuracy/answer.js';
import { format } from '../../core/complex.js';
import { ConvergenceError } from '../../core/errors.js';
import { Interruption, Meter } from '../../core/meter.js';
import { checkResultFits, readColumns } from '../common/input.js';
import { readCallOptions, withTiming } from '../common/options.js';
import { type Matrix, withSource } from '../common/prepare.js';
import { withSystem } from '../common/system.js';
import type { Exactly, NoOptions, Output, Vectors } from '../common/typing.js';
import type { Call } from '../exp/call.js';
import { AUTO } from '../exp/options.js';
import { report, type TimedVerdict } from '../exp/report.js';
import type { ActionResult } from '../exp/result.js';
import { arrange } from '../exp/run.js';
import { FunctionColumn, subjectOf } from './column.js';
import { type MatrixFunction, readFunction } from './function.js';
import { FUNMV_OPTIONS, type FunctionMethodName, type FunctionOptions } from './options.js';

/** The result of `funmv`. Under 'auto', `method` may also be one of those of `expmv`. */
export interface FunctionResult<Y> extends Omit<ActionResult<Y>, 'method'> {
  method: FunctionMethodName | ActionResult<Y>['method'];
}

/** f(tA)v, or f(tM⁻¹A)v with a mass. */
export function funmv<A extends Matrix, V extends Vectors, Options extends FunctionOptions = NoOptions>(
  A: A,
  v: V,
  f: MatrixFunction,
  options?: Exactly<Options, FunctionOptions>,
): FunctionResult<Output<A, V, Options>> {
  return runFunction(A, v, f, options) as FunctionResult<Output<A, V, Options>>;
}

function runFunction(A: Matrix, v: unknown, given: unknown, options: unknown): FunctionResult<unknown> {
  const f = readFunction(given);
  const { method: choice, ...common } = withTiming(readCallOptions(options, FUNMV_OPTIONS, 'funmv'));
  const settings = { ...common, method: AUTO };
  const method = choice.name === 'auto' ? undefined : choice;
  const meter = new Meter(settings);
  return withSource(A, (source) => {
    const { size } = source;
    const { columns, isBlock } = readColumns([v], () => 'v', size);
    let isComplex = source.isComplex || settings.hasComplexTime || columns.some(([{ parts }]) => parts.im);
    checkResultFits(size * columns.length * settings.times.length * (isComplex ? 16 : 8));
    const times = [...new Map(settings.times.map((time) => [format(time), time])).values()];
    const started: FunctionColumn[] = [];
    const summary = (timed: readonly TimedVerdict[]): Omit<FunctionResult<unknown>, 'y'> => {
      const plan = started.findLast((column) => column.plan)?.plan;
      const cause = 'rounding errors, magnified by the condition of f(tA), prevent more';
      const common = report(timed, size, settings, undefined, meter.stats, cause);
      return { ...common, method: plan?.method ?? method?.name ?? 'arnoldi', reason: plan?.reason ?? common.reason };
    };
    try {
      const timed = withSystem(source, settings.mass, meter, (system) => {
        isComplex ||= system.isComplex;
        const call: Call = { ...system, settings, meter, isComplex };
        const subject = subjectOf(system, source.csr, meter);
        return columns.map(([input], index) => {
          meter.beginPart(index, columns.length);
          started.push(new FunctionColumn(call, subject, f, input));
          return started[index].solve(times, method).map((verdict, k): TimedVerdict => ({ time: times[k], verdict }));
        });
      });
      meter.finish();
      const rows = arrange(timed, settings).map((row) => (isBlock ? row : row[0]));
      return { y: settings.isList ? rows : rows[0], ...summary(timed.flat()) };
    } catch (error) {
      if (!(error instanceof Interruption)) throw error;
      const column = Math.max(0, started.length - 1);
      const nothing = {
        ...exactAnswer({ re: new Float64Array(size) }, 0, isComplex),
        logTruncation: Infinity,
        isBound: false,
      };
      const { time, answer } = started[column]?.reached ?? { time: times[0], answer: nothing };
      const verdict = { answer, logError: logModelError(answer), isBound: answer.isBound, meetsTolerance: true };
      throw new ConvergenceError(error.code, error.message, {
        y: answer.y,
        t: time,
        column,
        ...summary([{ time, verdict }]),
      });
    }
  });
}
