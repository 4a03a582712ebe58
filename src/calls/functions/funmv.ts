import { zeroAnswer } from '../../control/accuracy/answer.js';
import { solveColumns } from '../common/columns.js';
import { readCallOptions, withTiming } from '../common/options.js';
import type { Matrix } from '../common/prepare.js';
import type { VectorResult } from '../common/report.js';
import type { Exactly, NoOptions, Output, Vectors } from '../common/typing.js';
import { AUTO, type MethodName, type Settings } from '../exp/options.js';
import { FunctionColumn } from './column.js';
import { type MatrixFunction, readFunction } from './function.js';
import { FUNMV_OPTIONS, type FunctionMethodName, type FunctionOptions } from './options.js';
import { subjectOf } from './task.js';

/** The result of `funmv`. Under 'auto', `method` may also be one of those of `expmv`. */
export interface FunctionResult<Y> extends VectorResult<Y> {
  /** The method that ran. */
  method: FunctionMethodName | MethodName;
}

/** f(tA)v, or f(tM⁻¹A)v with a mass. */
export function funmv<A extends Matrix, V extends Vectors, Options extends FunctionOptions = NoOptions>(
  A: A,
  v: V,
  f: MatrixFunction,
  options?: Exactly<Options, FunctionOptions>,
): FunctionResult<Output<A, V, Options>>;
export function funmv(A: Matrix, v: unknown, given: unknown, options?: unknown): FunctionResult<unknown> {
  const f = readFunction(given);
  const { method: choice, ...common } = withTiming(readCallOptions(options, FUNMV_OPTIONS, 'funmv'));
  const settings = { ...common, method: AUTO };
  const method = choice.name === 'auto' ? undefined : choice;
  return solveColumns<Settings, FunctionResult<unknown>['method'], FunctionColumn>(A, { v }, settings, {
    idleMethod: method?.name ?? 'arnoldi',
    magnifier: 'the condition of f(tA)',
    prepare(call, { csr }) {
      const subject = subjectOf(call, csr, call.meter);
      return ([input]) => new FunctionColumn(call, subject, f, input);
    },
    solve: (column, times) => column.solve(times, method),
    atStart({ parts }, isComplex) {
      const zero = zeroAnswer(parts.re.length, isComplex);
      return { time: settings.times[0], answer: { ...zero, logTruncation: Infinity, isBound: false, logNorm: 0 } };
    },
  });
}
