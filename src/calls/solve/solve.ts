// The front door for linear systems: reads the input, scales each right side, and shapes the result.

import { scaleByPowerOfTwo, type Values, zeroAnswer } from '../../control/accuracy/answer.js';
import { entrywiseWarnings, errorNorm, missesOf } from '../../control/accuracy/entrywise.js';
import { logLargestError, toleranceOf, underflows } from '../../control/accuracy/verdict.js';
import {
  about,
  errorMayBe,
  missedTolerance,
  roundingMagnified,
  underflow,
  type Warning,
} from '../../control/accuracy/warnings.js';
import type { Scalar } from '../../core/complex.js';
import { LimitError } from '../../core/errors.js';
import { Interruption, type Meter } from '../../core/meter.js';
import { clamp, MOST_EXPONENT, timesPowerOfTwo } from '../../core/numbers.js';
import { refuse } from '../../core/schema.js';
import type { ArrayOver, ComplexArray, FieldOf, VectorLike } from '../../core/values.js';
import type { OperatorSource } from '../../linalg/operators/source.js';
import { normOf, type Scope, scoped, Vector } from '../../runtime/index.js';
import { exactSubtraction, inexactSubtraction, plainSubtraction } from '../../solvers/residuals.js';
import { VectorBlock } from '../common/block.js';
import { metered } from '../common/door.js';
import { type Input, readInput } from '../common/input.js';
import { type Matrix, withSource } from '../common/prepare.js';
import type { VectorResult } from '../common/report.js';
import type { Vectors } from '../common/typing.js';
import { ROUNDS, solveEntrywise } from './entrywise.js';
import { type InexactOperator, InexactSource, isInexact } from './inexact.js';
import { readSolveOptions, type SolveOptions, type SolverName, type SolveSettings } from './options.js';
import { type RightSide, type SolveProblem, singularError } from './problem.js';
import { SolveRun } from './run.js';
import { shiftedProblems } from './shifts.js';

/** The result of `solve`. */
export interface SolveResult<Y> extends VectorResult<Y> {
  /** The method that ran last. */
  method: SolverName;
  /** ‖b − Ay‖₂, measured on `y` as it is returned; for an inexact operator, a bound. For several vectors, the largest. */
  residual: number;
}

export type Solution<A, B> = B extends VectorLike ? ArrayOver<FieldOf<A | B>> : ArrayOver<FieldOf<A | B>>[];

type AnySource = OperatorSource | InexactSource;

interface ColumnSolution extends Pick<RightSide, 'error' | 'residual' | 'isBound'> {
  readonly y: Values;
  readonly warnings?: Warning[];
}

/** ‖b‖ and ‖b‖/‖A‖ are brought within 2^± this, which leaves room for any condition number and for residuals. */
const RANGE = 700;

/** The solution of Ay = b, for one vector b or a list of them; or with `shifts`, that of (A − σI)y = b for each σ. */
export function solve<A extends Matrix, B extends VectorLike, S extends ArrayLike<Scalar>>(
  A: A,
  b: B,
  options: SolveOptions<FieldOf<A>> & { readonly shifts: S },
): SolveResult<ArrayOver<FieldOf<A | B | S>>[]>;
export function solve<A extends Matrix | InexactOperator, B extends Vectors>(
  A: A,
  b: B,
  options?: SolveOptions<FieldOf<A>>,
): SolveResult<Solution<A, B>>;
export function solve(A: Matrix | InexactOperator, b: Vectors, options?: unknown): SolveResult<unknown> {
  const settings = readSolveOptions(options);
  return metered(settings, (meter) => {
    const onSource = (source: AnySource): SolveResult<unknown> => solveAll(source, b, settings, meter);
    return isInexact(A) ? onSource(new InexactSource(A)) : withSource(A, onSource);
  });
}

function solveAll(source: AnySource, b: unknown, settings: SolveSettings, meter: Meter): SolveResult<unknown> {
  const block = new VectorBlock({ b }, (vector, name) => readInput(vector, name, source.size));
  const inputs = block.columns.flat();
  const { shifts } = settings;
  refuse(shifts && (block.isList || source instanceof InexactSource) && 'shifts need one vector b, and exact products');
  const isEntrywise = settings.control === 'entrywise';
  refuse(
    isEntrywise &&
      source instanceof InexactSource &&
      "control 'entrywise' needs exact products; give an operator with apply",
  );
  const isComplex = source.isComplex || inputs.some(({ parts }) => parts.im) || settings.hasComplexShift === true;
  const answers: ColumnSolution[] = [];
  let run: SolveRun | undefined;
  meter.partial = () => {
    const { y } = zeroAnswer(source.size, isComplex);
    const last = answers.at(-1) ?? { y, error: Infinity, residual: Math.exp(inputs[0].logNorm), isBound: false };
    return { y: last.y, column: Math.max(0, answers.length - 1), ...summarize([last], run, meter) };
  };
  try {
    withProblem(source, isEntrywise ? { ...settings, ...ROUNDS } : settings, meter, (whole, scope) => {
      const problems = shifts ? shiftedProblems(scope, whole, shifts) : [whole];
      for (const problem of problems) {
        run?.release();
        run = new SolveRun(problem, inputs.length);
        for (const input of inputs) {
          meter.beginPart(answers.length, problems.length * inputs.length);
          solveColumn(problem, run, input, isComplex, answers);
          if (isEntrywise && input.logNorm > -Infinity)
            answers[answers.length - 1] = refineEntries(problem, run, settings, input, answers[answers.length - 1]);
        }
      }
    });
  } finally {
    run?.release();
  }
  const vectors = answers.map(({ y }) => y);
  return { y: shifts ? vectors : block.shape(vectors), ...summarize(answers, run, meter, shifts && 'shifts') };
}

function withProblem(
  source: AnySource,
  settings: SolveSettings,
  meter: Meter,
  work: (problem: SolveProblem, scope: Scope) => void,
): void {
  const count = meter.countProduct;
  const shared = { isComplex: source.isComplex, cache: source.cache, settings, meter };
  scoped((scope) => {
    if (source instanceof InexactSource) {
      const inexact = source.products(scope, count);
      const subtract = inexactSubtraction(inexact);
      return work({ ...shared, operator: inexact.within(0), spectrum: source.spectrum, inexact, subtract }, scope);
    }
    const { csr } = source;
    shared.settings = withOwnSolver(source, settings);
    source.use(count, (operator, spectrum) => {
      const subtract = csr ? exactSubtraction(scope, csr, spectrum.norm, count) : plainSubtraction(operator);
      work({ ...shared, operator, spectrum, csr, subtract }, scope);
    });
  });
}

/** An operator's own solver or preconditioner, which at the shift 0 is for −A, stands in for an automatic one. */
function withOwnSolver({ shifted, isComplex }: OperatorSource, settings: SolveSettings): SolveSettings {
  const call = shifted?.solve ?? shifted?.precondition;
  if (!call || settings.preconditioner !== 'auto') return settings;
  const preconditioner = (r: unknown, z: unknown): unknown => {
    const returned = call(isComplex ? { re: 0, im: 0 } : 0, r, z);
    const parts = isComplex ? Object.values(z as ComplexArray) : [z as Float64Array];
    for (const part of parts) part.set(part.map((entry: number) => -entry));
    return returned;
  };
  return { ...settings, preconditioner };
}

/** Adds an answer, also when the work is interrupted. */
function solveColumn(
  problem: SolveProblem,
  run: SolveRun,
  { parts, logNorm }: Input,
  asComplex: boolean,
  answers: ColumnSolution[],
): void {
  const { operator, spectrum, settings } = problem;
  scoped((scope) => {
    const b = new Vector(scope, operator.size, problem.isComplex || parts.im !== undefined).write(parts);
    const x = b.sibling(scope).clear();
    if (logNorm === -Infinity) {
      answers.push({ y: x.read(asComplex), error: 0, residual: 0, isBound: true });
      return;
    }
    if (spectrum.norm === 0) throw singularError();
    const [ofB, ofA] = [Math.round(logNorm / Math.LN2), Math.round(Math.log2(spectrum.norm))];
    const shift = clamp(ofB, Math.max(-RANGE, ofA - RANGE), Math.min(MOST_EXPONENT, ofA + RANGE)) - ofB;
    scaleByPowerOfTwo(b, shift);
    const allowed = (size: number): number => timesPowerOfTwo(settings.atol, shift) + settings.rtol * Math.max(0, size);
    const job: RightSide = { b, x, allowed, error: Infinity, residual: normOf(b), isBound: false };
    const record = (warnings: Warning[]): void => {
      const y = scaleByPowerOfTwo(x, -shift).read(asComplex);
      const [error, residual] = [job.error, job.residual].map((value) => timesPowerOfTwo(value, -shift));
      answers.push({ y, error: Math.max(error, Number.MIN_VALUE), residual, isBound: job.isBound, warnings });
    };
    try {
      run.solve(job);
    } catch (error) {
      if (error instanceof Interruption) record([]);
      throw error;
    }
    record(warningsOn(job, shift, settings));
  });
}

function refineEntries(
  problem: SolveProblem,
  run: SolveRun,
  settings: SolveSettings,
  b: Input,
  first: ColumnSolution,
): ColumnSolution {
  const found = solveEntrywise(problem, settings, b, first, (residual) => {
    const corrections: ColumnSolution[] = [];
    solveColumn(problem, run, residual, residual.parts.im !== undefined, corrections);
    return corrections[0];
  });
  const entrywise = missesOf(settings, found, roundingMagnified('cancellation or by the condition number of A'));
  const warnings = entrywiseWarnings(settings, [{ entrywise }]);
  return { y: found.y, error: errorNorm(found), residual: found.residual, isBound: false, warnings };
}

/** `shift` is the power of two by which the right side has been scaled. */
function warningsOn({ x, b, allowed, error, residual }: RightSide, shift: number, settings: SolveSettings): Warning[] {
  const size = normOf(x);
  if (!(timesPowerOfTwo(size, -shift) < Infinity))
    throw new LimitError('OVERFLOW', 'the solution overflows; scale b down');
  const [logNorm, logError] = [size, error].map((value) => Math.log(value) - shift * Math.LN2);
  if (shift > 0 && underflows(settings, logNorm, x.length)) return [underflow('scale b up, or set atol')];
  const isOnError = settings.control === 'error';
  if (isOnError ? logError <= logLargestError(toleranceOf(settings), logNorm) : residual <= allowed(normOf(b)))
    return [];
  const found = isOnError
    ? errorMayBe(error / size)
    : `the residual is ${(residual / normOf(b)).toExponential(0)} of b`;
  return [missedTolerance(settings.rtol, found, roundingMagnified('the condition number of A'))];
}

function summarize(
  answers: readonly ColumnSolution[],
  run: SolveRun | undefined,
  meter: Meter,
  list = 'b',
): Omit<SolveResult<never>, 'y'> {
  const largest = (key: 'error' | 'residual'): number =>
    answers.reduce((most, answer) => Math.max(most, answer[key]), 0);
  const warnings = answers.flatMap(({ warnings = [] }, k) =>
    answers.length > 1 ? about(`${list}[${k}]`, warnings) : warnings,
  );
  return {
    errorEstimate: largest('error'),
    errorKind: answers.every(({ isBound }) => isBound) ? 'bound' : 'estimate',
    residual: largest('residual'),
    method: run?.plan.method ?? 'direct',
    reason: run?.plan.reason ?? 'No method had been chosen yet.',
    stats: meter.stats,
    warnings,
  };
}
