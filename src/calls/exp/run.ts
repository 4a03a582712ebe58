// The parts with which `expmv` and `phimv` pass through the common front door.

import { exactAnswer, partsOf } from '../../control/accuracy/answer.js';
import type { LinearOperator } from '../../linalg/operators/operator.js';
import { scoped, Vector } from '../../runtime/index.js';
import { solveColumns } from '../common/columns.js';
import { type Input, measureInput } from '../common/input.js';
import type { Matrix } from '../common/prepare.js';
import type { Reached, Wording } from '../common/report.js';
import type { Call } from './call.js';
import { Column } from './column.js';
import { Constraints } from './constraints.js';
import { EntrywiseColumn } from './entrywise/column.js';
import { structureOf } from './entrywise/problem.js';
import { balanced } from './generator.js';
import { chainResolvents, checkChain, readDistribution } from './markov.js';
import type { MethodName, Settings } from './options.js';
import type { ActionResult } from './result.js';
import { orderFor } from './unknown-order.js';

export function runAction(A: Matrix, b: Record<string, unknown>, settings: Settings): ActionResult<unknown> {
  return solveColumns<Settings, ActionResult<unknown>['method'], Column | EntrywiseColumn>(
    A,
    b,
    { ...settings, takesSingularMass: true },
    {
      ...wordingFor(settings),
      check: settings.markov ? readDistribution : undefined,
      order: ({ source, meter }, columns) =>
        orderFor(settings.markov ? balanced(source) : source, settings, columns.length, meter, columns.some(isForced)),
      prepare(given, source, members) {
        const call = settings.markov
          ? { ...given, spectrum: checkChain(source, given), resolvents: chainResolvents(given, members) }
          : given;
        if (settings.control !== 'entrywise') return (inputs) => columnOf(call, inputs);
        const structure = structureOf(call, members);
        return (inputs) =>
          new EntrywiseColumn({ call, members, structure, inputs }, (tolerance) =>
            columnOf({ ...call, settings: { ...call.settings, ...tolerance } }, inputs),
          );
      },
      solve: (column, times) => column.solve(times),
      atStart: atTimeZero,
    },
  );
}

function columnOf(call: Call, inputs: readonly Input[]): Column {
  const { reduced, inverseMass } = call;
  if (reduced) {
    const constraints = new Constraints(call, reduced, inputs);
    return new Column(call, constraints.inputs, constraints);
  }
  return new Column(
    call,
    inputs.map((input, k) => (k > 0 && inverseMass ? dividedByMass(inverseMass, input) : input)),
  );
}

function isForced([, ...forcing]: readonly Input[]): boolean {
  return forcing.some(({ logNorm }) => logNorm > -Infinity);
}

export function wordingFor({ method }: Settings): Wording<MethodName> {
  const idleMethod = method.name === 'auto' ? 'krylov' : method.name;
  return { idleMethod, magnifier: 'the size of tA or by decay that they do not share' };
}

export function atTimeZero({ parts, logNorm }: Input, isComplex: boolean): Reached {
  return { time: 0, answer: exactAnswer(parts, logNorm, isComplex) };
}

function dividedByMass(inverse: LinearOperator, { parts, logNorm }: Input): Input {
  if (logNorm === -Infinity) return { parts, logNorm };
  const values = scoped((scope) => {
    const rate = new Vector(scope, inverse.size, inverse.isComplex || parts.im !== undefined);
    inverse.apply(rate, 1, Vector.from(scope, parts)).run();
    return rate.read(rate.isComplex);
  });
  return measureInput(partsOf(values), 'mass⁻¹·b');
}
