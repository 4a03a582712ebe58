// Solves with L − pole, and the search for a pole near the shift at which they are sound.
import { abs, add, isReal, mul, type Scalar, sub } from '../../core/complex.js';
import { Interruption } from '../../core/meter.js';
import { clamp } from '../../core/numbers.js';
import { inverseOperator, type LinearOperator, shiftedOperator } from '../../linalg/operators/operator.js';
import type { Resolvent, Resolvents, SolverKind } from '../../linalg/operators/resolvents.js';
import { combine, heap, normOf, Vector } from '../../runtime/index.js';
import { iterate, LONG_RESTART } from '../../solvers/iterative/iterate.js';
import { type Eigenpair, excessOf } from './accuracy.js';
import { MARGIN } from './basis.js';
import { type Eigenproblem, inverted, leastUnit, type Transformation, unitAt } from './problem.js';

/** Once pairs are known, a move lies between these parts of their distance from the shift. Odd, to miss a regular spectrum. */
const OF_REACH = { least: 0.013, mostPerAttempt: 0.11 };
/** A stable solve leaves a residual of up to so many roundings of ‖x‖. One that misses its goal `MOST_MISS` times has failed. */
const [SOLVE_ROUNDINGS, MOST_MISS] = [16, 100];

/** The pole is an eigenvalue, or too near one for the solver. */
export class UnusablePole extends Error {}

/** The first move of a pole, over the size of the eigenvalues near it, and the factor from one to the next. */
const MOVE = { first: 1.37e-9, growth: 97 };
/** Each pole that is tried costs a factorization. */
const MOST_POLES = 5;

/** A solve that is worse than this is of no use to Krylov–Schur. */
const WORST_SOLVE = 1e-5;
/** The solves get this part of the tolerance, as the errors of all of them reach each pair. */
const SOLVE_SHARE = 1e-3;

export class ShiftedSolver {
  /** Without a resolvent the solves are by MINRES or long GMRES, which an indefinite matrix does not stall. */
  constructor(
    private readonly problem: Eigenproblem,
    readonly pole: Scalar,
    private resolvent: Resolvent | undefined,
  ) {}

  /** x = unit·(L − pole)⁻¹b. Returns the relative error or residual. */
  solve(x: Vector, b: Vector, goal: number): number {
    const { problem, resolvent, pole } = this;
    const floor = (): number => SOLVE_ROUNDINGS * problem.roundoff * (normOf(x) / normOf(b));
    let error = resolvent ? resolvent.apply(x, b, goal) : this.iterate(x, b, goal);
    combine(x, [[unitAt(problem, pole), x]]);
    if (resolvent && resolvent.isDefinite === undefined && !(error <= goal + floor())) {
      this.resolvent = undefined;
      error = this.solve(x, b, goal);
    }
    return Number.isFinite(normOf(x)) ? error : Infinity;
  }

  /** The inverse as an operator for Krylov–Schur. If `isCareful`, the solves and the pairs converge to the roundoff. */
  transformation(isCareful: boolean): Transformation {
    const { problem, pole } = this;
    const goal = Math.max(isCareful ? 0 : SOLVE_SHARE * Math.min(problem.rtol, WORST_SOLVE), 4 * problem.roundoff);
    let [longest, worst] = [0, problem.roundoff];
    const operator = inverseOperator(problem.L, problem.isComplex, (x, b) => {
      const error = this.solve(x, b, goal);
      // On a graded matrix some solutions are tiny beside the others, and only their absolute error matters.
      longest = Math.max(longest, normOf(x));
      const weighted = problem.rounding.hasEntries && isCareful ? (error * normOf(x)) / longest : error;
      if (!(weighted <= Math.max(WORST_SOLVE, MOST_MISS * goal))) throw new UnusablePole();
      // An iterative solver reports only its residual.
      worst = this.resolvent?.isDefinite === undefined ? Infinity : Math.max(worst, error);
    });
    const stretch = 1 / Math.sqrt(problem.metric?.least ?? 1);
    return {
      ...inverted(problem, operator, pole, Number(!isCareful)),
      error: (theta, residual, largest) =>
        ((residual + MARGIN * stretch * worst * largest) / abs(theta)) * (unitAt(problem, pole) / abs(theta)) +
        problem.roundoff * abs(pole),
    };
  }

  private iterate(x: Vector, b: Vector, tolerance: number): number {
    const { L, B, isHermitian, isComplex, meter } = this.problem;
    meter.countSolve();
    const shifted: LinearOperator = shiftedOperator(L, this.pole);
    if (isHermitian && !B && isReal(this.pole)) return iterate(shifted, x, b, { method: 'minres', tolerance }).residual;
    const restart = clamp(Math.floor(heap.availableBytes / Vector.bytes(L.size, isComplex) / 4), 2, LONG_RESTART);
    return iterate(shifted, x, b, { method: 'gmres', tolerance, restart }).residual;
  }
}

export interface PoleSearch {
  readonly resolvents: Resolvents;
  readonly solver: SolverKind;
  readonly shift: Scalar;
  /** The side to which a pole moves. */
  readonly direction: number;
  /** Whether an iterative solver has a preconditioner or a solver of the user's to lean on. */
  readonly hasHelp: boolean;
}

/**
 * Runs `work` at the shift, and then at poles beside it until the pairs meet the tolerance. A pole at or very near an
 * eigenvalue drowns the others in its rounding errors. The ranking stays by the distance to the shift.
 */
export function searchPoles(
  problem: Eigenproblem,
  search: PoleSearch,
  work: (solver: ShiftedSolver, isFirst: boolean) => readonly Eigenpair[],
): void {
  const { shift, direction } = search;
  let hasPairs = false;
  for (let attempt = 0, move = 0; attempt < MOST_POLES; attempt++) {
    const pole = add(shift, mul(direction, move));
    try {
      const pairs = withSolver(problem, { ...search, pole }, (solver) => work(solver, !hasPairs));
      // No other pole helps an eigenvalue whose residual is small, but whose condition is large.
      if (excessOf(pairs, problem.isHermitian ? undefined : 'residual') <= 1) return;
      hasPairs = true;
      const reach = Math.max(...pairs.map(({ value }) => abs(sub(value, shift))));
      move = Math.max(furtherMove(problem, shift, move), OF_REACH.least * reach);
      if (attempt > 0 && reach > 0)
        move = Math.min(move, Math.max(OF_REACH.mostPerAttempt * attempt * reach, 3 * abs(sub(pole, shift))));
    } catch (error) {
      if (!(error instanceof UnusablePole)) throw error;
      move = furtherMove(problem, shift, move);
    }
  }
  if (hasPairs) return;
  const cure = problem.rounding.hasEntries
    ? 'the matrix is singular to working precision all around the shift, so ask for an end of the spectrum'
    : 'give the operator a solveShifted or a precondition, or move the shift';
  throw new Interruption('STAGNATION', `the solves with A − shift·B did not converge; ${cure}`);
}

/** How far a pole lies from the shift, if this distance was not enough. */
export function furtherMove(problem: Eigenproblem, shift: Scalar, move: number): number {
  return Math.max(MOVE.growth * move, MOVE.first * (leastUnit(problem) + abs(shift)));
}

/** Lends the solver at a pole, or throws `UnusablePole`. */
export function withSolver<Result>(
  problem: Eigenproblem,
  at: Pick<PoleSearch, 'resolvents' | 'direction'> & Partial<PoleSearch> & { readonly pole: Scalar },
  work: (solver: ShiftedSolver) => Result,
): Result {
  const { resolvents, pole, direction, solver = 'auto', hasHelp = true } = at;
  return resolvents.use({ m: mul(direction, pole), a: direction }, solver, (resolvent) => {
    if (!resolvent) throw new UnusablePole();
    return work(new ShiftedSolver(problem, pole, hasHelp ? signed(resolvent, direction) : undefined));
  });
}

/** The matrix that is factored is ±(pole·B − A), so that it is positive definite beyond an end of the spectrum. */
function signed(resolvent: Resolvent, direction: number): Resolvent {
  return {
    isDefinite: resolvent.isDefinite,
    apply(x, b, goal) {
      const error = resolvent.apply(x, b, goal);
      if (direction > 0) combine(x, [[-1, x]]);
      return error;
    },
  };
}
