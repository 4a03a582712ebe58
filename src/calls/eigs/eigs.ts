// The front door for eigenpairs: reads the input, states the problem, and shapes the result.

import { partsOf } from '../../control/accuracy/answer.js';
import { missedTolerance, roundingMagnified } from '../../control/accuracy/warnings.js';
import { randomPowerRatios } from '../../control/spectrum/power-method.js';
import { abs, imag, real, type Scalar, sub } from '../../core/complex.js';
import { InputError } from '../../core/errors.js';
import type { Meter, Stats } from '../../core/meter.js';
import type { Parts } from '../../core/read.js';
import type { ArrayOver, ComplexArray, Field, FieldOf } from '../../core/values.js';
import { isHermitian } from '../../linalg/operators/spectrum.js';
import { scoped, Vector } from '../../runtime/index.js';
import type { Member } from '../../solvers/contract.js';
import { type CallWith, throughDoor } from '../common/door.js';
import type { Matrix } from '../common/prepare.js';
import type { Reduction } from '../common/singular/reduction.js';
import type { Members } from '../common/system.js';
import type { Given, NoOptions } from '../common/typing.js';
import { excessOf } from './accuracy.js';
import { countFor, type EigsOptions, type EigsSettings, readEigsOptions, type Which } from './options.js';
import type { EigsStep } from './plan.js';
import type { Eigenproblem } from './problem.js';
import { Rounding } from './rounding.js';
import { Search } from './search.js';

interface EigsSummary {
  /** ‖Ax − λBx‖₂ for each pair, measured on it as it is returned. */
  residuals: Float64Array;
  /** An estimate of the absolute error of each eigenvalue. */
  errorEstimates: Float64Array;
  /** The method that found the pairs. */
  method: EigsStep['name'];
  /** Why that method was chosen. */
  reason: string;
  stats: Stats;
  /** Empty if every pair meets the tolerance, and the search for missed eigenvalues came to an end. */
  warnings: { readonly code: 'TOLERANCE_NOT_MET' | 'INCOMPLETE'; readonly message: string }[];
}

/** The pairs, the most wanted first. `vectors` are orthonormal in the mass if `hermitian`, and else of norm 1. */
export type EigsResult<F extends Field = Field, Hermitian extends boolean = boolean> = EigsSummary &
  (Hermitian extends true
    ? { hermitian: true; values: Float64Array; vectors: ArrayOver<F>[] }
    : { hermitian: false; values: ComplexArray; vectors: ComplexArray[] });

type HermitianOf<Options> = Options extends { hermitian: infer Value extends boolean } ? Value : boolean;

const SCORES: Record<Which, (value: Scalar) => number> = {
  LM: abs,
  SM: (value) => -abs(value),
  LR: real,
  SR: (value) => -real(value),
  LA: real,
  SA: (value) => -real(value),
  LI: imag,
  SI: (value) => -imag(value),
};

/** A few eigenpairs of Ax = λBx, where B is the option `mass` or the identity. */
export function eigs<A extends Matrix, const Options extends EigsOptions = NoOptions>(
  A: A,
  options?: Options & EigsOptions,
): EigsResult<FieldOf<A | Given<Options, 'mass' | 'start'>>, HermitianOf<Options>>;
export function eigs(A: Matrix, options?: EigsOptions): EigsResult {
  const settings = readEigsOptions(options);
  return throughDoor(A, settings, (door) => {
    let search: Search | undefined;
    let hermitian = settings.hermitian ?? false;
    const summary = (): EigsResult => summarize(search, hermitian, settings, door.meter);
    door.meter.partial = summary;
    door.withCall((call, members) => {
      const problem = stateProblem(call, members);
      hermitian = problem.isHermitian;
      if (problem.count === 0) return;
      search = new Search(problem, call, members, stateProblem);
      search.run();
    });
    return summary();
  });
}

function stateProblem(system: CallWith<EigsSettings>, { A, M }: Members): Eigenproblem {
  const { settings, meter, reduced } = system;
  const count = countFor(settings, A.operator.size, system.operator.size);
  const { shift, which, start, rtol, atol } = settings;
  const { metric } = system.resolvents;
  const fault =
    !isHermitian(system.resolvents) &&
    (isHermitian(A.spectrum) ? 'mass is not Hermitian positive semidefinite' : 'A is not Hermitian');
  if (count > 0 && settings.hermitian && fault)
    throw new InputError('INVALID_OPTION', `hermitian is true, but ${fault}; leave it out`);
  if (count > 0 && !fault && settings.hermitian !== false && (which === 'LI' || which === 'SI')) {
    throw new InputError(
      'INVALID_OPTION',
      `which is '${which}', but the problem is Hermitian and its eigenvalues real; use 'LA' or 'SA'`,
    );
  }
  const hermitian = settings.hermitian ?? !fault;
  const normOfA = normOf(A);
  return {
    A: A.operator,
    B: M?.operator,
    L: system.operator,
    inverseMass: system.inverseMass,
    metric,
    reduction: reduced?.reduction,
    start: start && reduced ? restrict(reduced.reduction, start) : start,
    norms: {
      A: normOfA,
      B: (reduced?.reduction.mass ?? M)?.spectrum.norm ?? 1,
      L: (M ? system.spectrum.norm : normOfA) || 1,
    },
    roundoff: Math.max(A.spectrum.roundoff, M?.spectrum.roundoff ?? 0),
    rounding: new Rounding({ A, M }),
    isHermitian: hermitian,
    isComplex: !hermitian || system.isComplex || start?.im !== undefined,
    count,
    score: shift === undefined ? SCORES[which] : (value) => -abs(sub(value, hermitian ? real(shift) : shift)),
    rtol,
    atol,
    meter,
  };
}

function restrict(reduction: Reduction, parts: Parts): Parts {
  return scoped((scope) => {
    const x = reduction.restrict(scope, Vector.from(scope, parts));
    return partsOf(x.read(x.isComplex));
  });
}

/** The norm of a matrix-free operator comes from random vectors, which hardly see an outlier. */
function normOf({ operator, spectrum, csr }: Member): number {
  if (csr || operator.size === 0) return spectrum.norm || 0;
  return Math.max(spectrum.norm, ...randomPowerRatios(operator, 4));
}

function summarize(search: Search | undefined, hermitian: boolean, { rtol }: EigsSettings, meter: Meter): EigsResult {
  const { pairs = [], isComplete = true, step = search?.step } = search?.outcome ?? {};
  const [re, im] = [real, imag].map((part) => Float64Array.from(pairs, ({ value }) => part(value)));
  const warnings: EigsSummary['warnings'] = [];
  if (!(excessOf(pairs, 'error') <= 1)) {
    const worst = pairs.reduce((a, b) => (b.excess.error <= a.excess.error ? a : b));
    const found = `eigenvalue ${pairs.indexOf(worst)} may be off by ${worst.error.toExponential(0)}`;
    warnings.push(missedTolerance(rtol, found, roundingMagnified(hermitian ? 'the largest entries' : 'its condition')));
  } else if (!(excessOf(pairs) <= 1)) {
    const found = `a residual is ${excessOf(pairs).toPrecision(2)} times what it allows`;
    warnings.push(missedTolerance(rtol, found, 'errors in the products or solves'));
  }
  if (!isComplete) {
    const message =
      'the search for missed eigenvalues did not end, so a wanted one may be absent; raise k, or pass a shift';
    warnings.push({ code: 'INCOMPLETE', message });
  }
  return {
    hermitian,
    values: hermitian ? re : { re, im },
    vectors: pairs.map(({ vector }) => vector),
    residuals: Float64Array.from(pairs, ({ residual }) => residual),
    errorEstimates: Float64Array.from(pairs, ({ error }) => error),
    method: step?.method.name ?? 'krylov',
    reason: step?.reason ?? 'No method had been chosen yet.',
    stats: meter.stats,
    warnings,
  } as EigsResult;
}
