// The front door of `expmv`, `phimv` and `funmv`: solves column by column, and shapes the result.

import type { Values } from '../../control/accuracy/answer.js';
import { judge, toleranceOf, type UserTolerance, type Verdict } from '../../control/accuracy/verdict.js';
import type { Scalar } from '../../core/complex.js';
import type { Meter } from '../../core/meter.js';
import { logAdd } from '../../core/numbers.js';
import type { OperatorSource } from '../../linalg/operators/source.js';
import { atPlaces, distinctTimes, VectorBlock } from './block.js';
import { type CallWith, throughDoor } from './door.js';
import { checkResultFits, type Input } from './input.js';
import type { CommonSettings } from './options.js';
import type { Matrix } from './prepare.js';
import { type ChosenMethod, partialResult, type Reached, report, type VectorResult, type Wording } from './report.js';
import type { Members } from './system.js';

/** What the work on one column shows, also when it is cut short. */
export interface ColumnState<Method> {
  /** Absent until a method has had to run. */
  readonly plan: ChosenMethod<Method> | undefined;
  readonly reached: Reached | undefined;
}

/** How such calls differ. */
export interface ColumnParts<Settings, Method, Column extends ColumnState<Method>> extends Wording<Method> {
  /** Checks a vector further, and may change it. */
  check?: ((input: Input, name: string) => Input) | undefined;
  /** The order of the unknowns in which to work on these columns. */
  order?(door: { source: OperatorSource; meter: Meter }, columns: readonly (readonly Input[])[]): UnknownOrder;
  /** Does what the columns share, and returns what makes one. */
  prepare(call: CallWith<Settings>, source: OperatorSource, members: Members): (inputs: readonly Input[]) => Column;
  /** A verdict for each of some distinct times. */
  solve(column: Column, times: readonly Scalar[]): Verdict[];
  /** The partial result of a column that has reached nothing. */
  atStart(first: Input, isComplex: boolean): Reached;
}

export function solveColumns<Settings extends CommonSettings, Method, Column extends ColumnState<Method>>(
  A: Matrix,
  vectors: Record<string, unknown>,
  settings: Settings,
  parts: ColumnParts<Settings, Method, Column>,
): VectorResult<unknown> & { method: Method } {
  return throughDoor(A, settings, (door) => {
    const { source, meter } = door;
    const { check = (input) => input } = parts;
    const block = new VectorBlock(vectors, (vector, name) => check(door.read(vector, name), name));
    const sharing = block.columns.length;
    checkResultFits(source.size * sharing * settings.times.length * (door.isComplex ? 16 : 8));
    const { distinct, places } = distinctTimes(settings.times);
    const started: Column[] = [];
    const plan = (): Column['plan'] => started.findLast((column) => column.plan)?.plan;
    let current = 0;
    let order = givenOrder(source);

    meter.partial = () => {
      const reached = started[current]?.reached;
      const state = reached ?? parts.atStart(block.columns[current][0], door.isComplex);
      const partial = partialResult(door, parts, state, plan());
      return { ...partial, y: reached ? order.leave(partial.y, reached.time) : partial.y, column: current };
    };

    order = parts.order?.(door, block.columns) ?? order;
    const solved = door.withCall((call, members) => {
      const columnOf = parts.prepare({ ...call, sharing }, source, members);
      return block.columns.map((inputs, index) => {
        current = index;
        meter.beginPart(index, sharing);
        const column = columnOf(inputs.map(order.enter));
        started.push(column);
        return parts.solve(column, distinct).map((verdict, k) => restored(order, settings, verdict, distinct[k]));
      });
    }, order.source);

    const ys = solved.map((verdicts) => verdicts.map(({ answer }) => answer.y));
    const columns = ys.map((column) => atPlaces(places, column));
    const rows = places.map((_, k) => block.shape(columns.map((column) => column[k])));
    return { y: settings.isList ? rows : rows[0], ...report(door, parts, solved.flat(), plan()) };
  });
}

/** A with its unknowns in another order or with other phases, and the way of a vector there and back. */
export interface UnknownOrder {
  readonly source: OperatorSource;
  enter(input: Input): Input;
  leave(y: Values, time: Scalar): Values;
  /** The relative error that leaving adds. */
  readonly rounding?: number;
}

function restored(order: UnknownOrder, tolerance: UserTolerance, verdict: Verdict, time: Scalar) {
  const answer = { ...verdict.answer, y: order.leave(verdict.answer.y, time) };
  if (!order.rounding || time === 0) return { ...verdict, answer, time };
  const logError = logAdd(verdict.logError, Math.log(order.rounding) + answer.logNorm);
  const meetsTolerance = verdict.meetsTolerance && judge(toleranceOf(tolerance), answer, logError).meetsTolerance;
  return { ...verdict, answer, logError, meetsTolerance, time };
}

export function givenOrder(source: OperatorSource): UnknownOrder {
  return { source, enter: (input) => input, leave: (y) => y };
}
