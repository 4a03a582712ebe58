// What one cycle of a restarted Krylov method hands to the next (Botchev 2010; Celledoni and Moret 1997).
//
// After a cycle the residual is ψ(s)·vₘ₊₁ with a scalar ψ, so the error solves e′ = ωAe + ψ(s)vₘ₊₁, and the next cycle
// projects that. All sizes here are divided by exp(rate·s), which makes the error at most ∫|ψ|.
import { isReal, mul, norm, type Scalar, sub } from '../../core/complex.js';
import { drive, type SquareMatrix } from '../../linalg/dense/driven.js';
import type { Hessenberg } from '../../linalg/dense/matrix.js';
import { errorUpTo, type Signal } from '../../linalg/dense/signal.js';
import { firstColumns } from '../../linalg/dense/trajectory.js';
import { combine, type Scope, scoped, type Term, type Vector } from '../../runtime/index.js';
import { defectIntegral } from './estimators.js';
import { growUntilAccurate } from './grow.js';
import type { Decomposition, KrylovProcess } from './process.js';
import { project } from './projection.js';

export interface CycleSpan {
  readonly direction: Scalar;
  readonly rate: number;
  /** Where the solution is wanted, rising. The last is the length of the window. */
  readonly offsets: readonly number[];
  poll(): void;
}

/** What a cycle would add, if it ended now. */
export interface Correction {
  /** For each offset, the coefficients in the basis, and the bound on the error that is left. */
  readonly coefficients: Scalar[][];
  readonly errors: number[];
  /** The largest that the coefficients become, and for each offset the error made in finding them. */
  readonly largest: number;
  readonly inexactness: number[];
  readonly next: CycleResidual;
}

/** L V = V S + w qᵀ with a unit w, for a basis that is not that of a process on L itself. */
export interface Relation {
  readonly matrix: SquareMatrix;
  readonly q: readonly Scalar[];
  readonly w: Term;
  /** The relative error that inexact solves leave in a result. */
  readonly error: number;
}

export interface Cycle {
  readonly process: KrylovProcess;
  /** Needed if the process runs on a resolvent. Only `sampledResidual` takes it. */
  relation?(): Relation;
}

export interface CycleResidual {
  /** The size of what is carried, as a part of the most that can be. */
  readonly load: number;
  /** Undefined if the window is too long. */
  correct(process: KrylovProcess, tolerance: number, relation?: Relation): Correction | undefined;
}

/** The parts of a restarted method, besides the residual that it carries. */
export interface CycleRule {
  /** The most vectors of a cycle. */
  readonly most: number;
  /** The process of the next cycle, the steps between its tests, and the tolerance of its small problem. */
  begin(scope: Scope, start: Vector): Cycle & { leastSteps: number; tolerance: number };
  /** Whether a cycle may end early. */
  isEnough(correction: Correction): boolean;
  /** Adds the correction to the result. */
  accept(correction: Correction, process: KrylovProcess): 'converged' | 'failed' | 'open';
}

/** Runs cycles, each from the last vector of the one before, which is kept in `carried`. Returns whether they converge. */
export function runCycles(start: Vector, first: CycleResidual, carried: Vector, rule: CycleRule): boolean {
  for (let [from, residual] = [start, first]; ; from = carried) {
    const outcome = scoped((scope) => {
      const { process, relation, leastSteps, tolerance } = rule.begin(scope, from);
      let latest: Relation | undefined;
      const correction = growUntilAccurate(process, {
        first: leastSteps,
        most: rule.most,
        test(isLast) {
          latest = relation?.();
          const result = residual.correct(process, tolerance, latest);
          return !result || isLast || rule.isEnough(result) ? { result } : { leastSteps };
        },
      });
      if (!correction) return 'failed';
      const verdict = rule.accept(correction, process);
      if (!process.isInvariant) combine(carried, [latest?.w ?? process.next]);
      residual = correction.next;
      return verdict;
    });
    if (outcome !== 'open') return outcome === 'converged';
  }
}

/** Each cycle costs the cube of the accumulated dimension. */
const MOST_ACCUMULATED = 160;
/** A residual that takes more polynomial pieces oscillates too fast to follow, and the step is shortened. */
export const MOST_PIECES = 2000;

/** Keeps every Hessenberg matrix, as the diagonal blocks of one whose exponential gives all cycles exactly. */
export function accumulatedResidual(
  window: CycleSpan,
  dimension: number,
  startNorm: number,
  past?: Decomposition,
): CycleResidual {
  const { direction, rate, offsets, poll } = window;
  const load = (past?.hessenberg.size ?? 0) / Math.max(MOST_ACCUMULATED, dimension);
  const correct: CycleResidual['correct'] = (process) => {
    if (load >= 1) return undefined;
    const whole = joined(past, process);
    const projection = project(whole, direction, 0);
    const coefficients = firstColumns(shifted(projection.matrix, 1, rate), offsets, poll).map((column) =>
      column.slice(-process.dimension).map((entry) => mul(startNorm, entry)),
    );
    const length = offsets[offsets.length - 1];
    const error = startNorm * Math.exp(defectIntegral(projection, length, rate) - rate * length);
    const largest = coefficients.reduce((most, list) => Math.max(most, norm(list)), 0);
    const next = accumulatedResidual(window, dimension, startNorm, whole);
    return { coefficients, errors: offsets.map(() => error), largest, inexactness: offsets.map(() => 0), next };
  };
  return { load, correct };
}

/** factor·H − shift·I */
function shifted<Matrix extends SquareMatrix>(H: Matrix, factor: Scalar, shift: number): Matrix {
  const entry = (i: number, j: number): Scalar => sub(mul(factor, H.entry(i, j)), i === j ? shift : 0);
  return { ...H, isComplex: H.isComplex || !isReal(factor), entry };
}

/** The decomposition of a process that was restarted from the last vector of `past`. */
export function joined(past: Decomposition | undefined, { hessenberg: H, subdiagonal }: Decomposition): Decomposition {
  const at = past?.hessenberg.size ?? 0;
  const all = [...(past?.subdiagonal ?? []), ...subdiagonal];
  const entry = (i: number, j: number): Scalar => {
    if (i === j + 1) return all[j];
    if (j >= at) return i >= at ? H.entry(i - at, j - at) : 0;
    return past?.hessenberg.entry(i, j) ?? 0;
  };
  const bandwidth = Math.max(H.bandwidth, past?.hessenberg.bandwidth ?? 0);
  const hessenberg: Hessenberg = { size: at + H.size, bandwidth, isComplex: H.isComplex, entry };
  return { orthogonalization: { kind: 'arnoldi' }, hessenberg, subdiagonal: all };
}

/**
 * Keeps ψ alone, as a piecewise polynomial, so that every cycle has a small problem of the same size. The input is per
 * unit of the window's length, and drives the normalized start vector of the next process.
 */
export function sampledResidual(window: CycleSpan, initial: number, input: Signal): CycleResidual {
  const { direction, rate, offsets, poll } = window;
  const length = offsets[offsets.length - 1];
  const stops = offsets.map((offset) => offset / length);
  const correct: CycleResidual['correct'] = (process, tolerance, relation) => {
    const { matrix: S = process.hessenberg, q = process.subdiagonal.slice(-1), error = 0 } = relation ?? {};
    const matrix = shifted(S, mul(direction, length), rate * length);
    const gains = q.map((entry) => mul(direction, mul(length, entry)));
    const response = drive({ matrix, initial, input, gains, stops, tolerance, mostPieces: MOST_PIECES, poll });
    if (!response) return undefined;
    const { states, integrals, output, largest } = response;
    const inexactness = stops.map((stop) => errorUpTo(output, stop) + error * largest);
    return { coefficients: states, errors: integrals, largest, inexactness, next: sampledResidual(window, 0, output) };
  };
  return { load: input.length / MOST_PIECES, correct };
}
