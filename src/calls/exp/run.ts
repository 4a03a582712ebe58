// What every action does: reads its vectors, solves column by column, and shapes the result.

import { copyValues, exactAnswer, logModelError, type Values } from '../../control/accuracy/answer.js';
import { format } from '../../core/complex.js';
import { ConvergenceError } from '../../core/errors.js';
import { Interruption, Meter } from '../../core/meter.js';
import type { LinearOperator } from '../../linalg/operators/operator.js';
import { scoped } from '../../runtime/scope.js';
import { Vector } from '../../runtime/vector.js';
import { checkResultFits, type Input, measureInput, readColumns } from '../common/input.js';
import { type Matrix, withSource } from '../common/prepare.js';
import { withSystem } from '../common/system.js';
import type { Call } from './call.js';
import { Column } from './column.js';
import { checkChain, readDistribution } from './markov.js';
import type { Settings } from './options.js';
import { report, type TimedVerdict } from './report.js';
import type { ActionResult, PartialResult } from './result.js';
import { givenOrder, orderFor } from './unknown-order.js';

export function runAction(
  A: Matrix,
  b: readonly unknown[],
  nameOf: (k: number) => string,
  settings: Settings,
): ActionResult<unknown> {
  const meter = new Meter(settings);
  return withSource(A, (source) => {
    const { size } = source;
    const { columns, isBlock } = readColumns(b, nameOf, size, settings.markov ? readDistribution : undefined);
    const hasComplexData = settings.hasComplexTime || columns.flat().some(({ parts }) => parts.im);
    let isComplex = source.isComplex || hasComplexData;
    checkResultFits(size * columns.length * settings.times.length * (isComplex ? 16 : 8));
    const times = [...new Map(settings.times.map((time) => [format(time), time])).values()];
    const started: Column[] = [];
    let frame = givenOrder(source);
    try {
      frame = orderFor(source, settings, columns.length, meter);
      const verdicts = withSystem(frame.source, settings.mass, meter, (system) => {
        const { operator, inverseMass } = system;
        isComplex ||= system.isComplex;
        const spectrum = settings.markov ? checkChain(source, operator, system.spectrum, settings) : system.spectrum;
        const asRate = (input: Input): Input => (inverseMass ? dividedByMass(inverseMass, input) : input);
        const call: Call = { ...system, spectrum, settings, meter, isComplex, sharing: columns.length };
        return columns.map(([start, ...forcing], index) => {
          meter.beginPart(index, columns.length);
          started.push(new Column(call, [start, ...forcing.map(asRate)].map(frame.enter)));
          return started[index].solve(times).map(
            ({ answer, ...verdict }, k): TimedVerdict => ({
              time: times[k],
              verdict: { ...verdict, answer: { ...answer, y: frame.leave(answer.y) } },
            }),
          );
        });
      });
      meter.finish();
      const rows = arrange(verdicts, settings).map((row) => (isBlock ? row : row[0]));
      const plan = started.findLast((column) => column.plan)?.plan;
      return { y: settings.isList ? rows : rows[0], ...report(verdicts.flat(), size, settings, plan, meter.stats) };
    } catch (error) {
      if (!(error instanceof Interruption)) throw error;
      const column = Math.max(0, started.length - 1);
      const partial = partialOf(started[column], columns[column][0], isComplex, settings, meter);
      const y = started[column] ? frame.leave(partial.y) : partial.y;
      throw new ConvergenceError(error.code, error.message, { ...partial, y, column });
    }
  });
}

/** What a column has reached, or its start if the work on it has not begun. */
export function partialOf(
  column: Column | undefined,
  { parts, logNorm }: Input,
  isComplex: boolean,
  settings: Settings,
  { stats }: Meter,
): PartialResult<Values> {
  const { time, answer } = column?.furthest ?? { time: 0, answer: exactAnswer(parts, logNorm, isComplex) };
  const verdict = { answer, logError: logModelError(answer), isBound: answer.isBound, meetsTolerance: true };
  return {
    y: answer.y,
    t: time,
    column: 0,
    ...report([{ time, verdict }], parts.re.length, settings, column?.plan, stats),
  };
}

function dividedByMass(inverse: LinearOperator, { parts, logNorm }: Input): Input {
  if (logNorm === -Infinity) return { parts, logNorm };
  const values = scoped((scope) => {
    const rate = new Vector(scope, inverse.size, inverse.isComplex || parts.im !== undefined);
    inverse.apply(rate, 1, Vector.from(scope, parts)).run();
    return rate.read(rate.isComplex);
  });
  return measureInput(values instanceof Float64Array ? { re: values } : values, 'mass⁻¹·b');
}

/** y[time][column], in the order of the user's times. A repeated time gets arrays of its own. */
export function arrange(columns: readonly TimedVerdict[][], { times }: Settings): Values[][] {
  const positions = new Map(columns[0].map(({ time }, k) => [format(time), k]));
  const used = new Set<number | undefined>();
  return times.map((time) => {
    const k = positions.get(format(time)) as number;
    const row = columns.map((column) => column[k].verdict.answer.y);
    const isRepeat = used.has(k);
    used.add(k);
    return isRepeat ? row.map(copyValues) : row;
  });
}
