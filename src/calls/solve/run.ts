// Runs the plan for a linear system on one right side after another.

import { Plan } from '../../control/planning/plan.js';
import { InputError, isOutOfMemory } from '../../core/errors.js';
import { Interruption } from '../../core/meter.js';
import { formatBytes, UNIT_ROUNDOFF } from '../../core/numbers.js';
import { heap, normOf, Scope } from '../../runtime/index.js';
import { DirectSolver } from './direct.js';
import { type IterativeSolver, Stall } from './iterative.js';
import { buildSolver, type IterativeChoice } from './iterative-choice.js';
import { type SolveMethod, type SolveState, solveSteps } from './plan.js';
import { inverseBound, type RightSide, type SolveProblem, singularError } from './problem.js';

/** Factors would not improve on a relative error this small. */
const ROUNDED = 100 * UNIT_ROUNDOFF;

export class SolveRun implements SolveState {
  readonly plan: Plan<SolveMethod>;
  fault: unknown;
  private readonly scope = new Scope();
  /** The iterative solver at hand, which keeps its preconditioner from one right side to the next. */
  private current: { choice: IterativeChoice; solver: IterativeSolver } | undefined;
  private hasDirectFailed = false;

  constructor(
    private readonly problem: SolveProblem,
    columns: number,
  ) {
    const { method, relaxation } = problem.settings;
    if (relaxation !== 'auto' && !problem.inexact)
      throw new InputError('INVALID_OPTION', 'relaxation needs an inexact operator { size, norm, applyWithin }');
    if (method.name === 'direct' && !problem.csr)
      throw new InputError('UNSUITABLE_METHOD', "method 'direct' needs a stored matrix; use 'auto' for an operator");
    this.plan = new Plan(solveSteps(problem, columns, this), problem.meter);
  }

  release(): void {
    this.current = undefined;
    this.scope.release();
  }

  solve(side: RightSide): void {
    this.plan.run((method) => {
      this.fault = undefined;
      if (method.name === 'direct' || method.choice !== this.current?.choice) this.release();
      try {
        return method.name === 'direct' ? this.factor(side) : this.iterate(side, method.choice);
      } catch (error) {
        this.fault = error;
        const { control, method: asked } = this.problem.settings;
        const isSingular = control === 'residual' && error instanceof InputError && error.code === 'SINGULAR';
        const isDirect = method.name === 'direct' && asked.name === 'auto' && (isOutOfMemory(error) || isSingular);
        if (!isDirect && !(error instanceof Stall)) throw error;
        this.hasDirectFailed ||= isDirect;
        return false;
      }
    });
    if (!(this.fault instanceof Stall && this.current)) return;
    if (this.problem.settings.method.name !== 'auto') this.checkSingular();
    throw this.failure(this.fault, this.current.solver);
  }

  affordable(): DirectSolver | undefined {
    const { problem } = this;
    if (!problem.csr || problem.settings.method.name !== 'auto' || this.hasDirectFailed) return undefined;
    try {
      const solver = DirectSolver.of(problem);
      return solver.bytes(problem) <= heap.availableBytes + this.scope.bytes ? solver : undefined;
    } catch (error) {
      if (isOutOfMemory(error)) return undefined;
      throw error;
    }
  }

  checkSingular(): void {
    if (this.problem.settings.control === 'error' && this.current?.solver.findsNullVector()) throw singularError(true);
  }

  private factor(side: RightSide): boolean {
    const { problem } = this;
    const { method } = problem.settings;
    side.isBound = false;
    DirectSolver.of(problem, method.name === 'direct' ? method.ordering : 'auto').solve(problem, side);
    return true;
  }

  /** Returns false if factors should do better. */
  private iterate(side: RightSide, choice: IterativeChoice): boolean {
    this.current ??= { choice, solver: buildSolver(this.scope, this.problem, choice) };
    this.current.solver.solve(side);
    const size = normOf(side.x);
    const isAtLimit = side.error <= Math.max(side.allowed(size), ROUNDED * size);
    return isAtLimit || this.problem.settings.control === 'residual' || !this.affordable();
  }

  private failure(stall: Stall, solver: IterativeSolver): Error {
    const { csr, settings } = this.problem;
    if (settings.control === 'residual' && solver.findsNullVector()) {
      return new InputError('SINGULAR', 'A is singular to working precision, and b does not seem to be in its range');
    }
    if (stall.isIndefinite && inverseBound(this.problem.spectrum, this.problem.operator.size) === Infinity) {
      return new InputError('UNSUITABLE_METHOD', "method 'cg' needs a definite matrix, but A is not; use 'minres'");
    }
    const known = DirectSolver.known(this.problem);
    const need = known ? `, and its factors need ${formatBytes(known.bytes(this.problem))} of memory` : '';
    const byIteration = settings.shifts ? 'raise method.restart' : 'give a better preconditioner';
    const cure = csr && settings.method.name !== 'auto' ? "use method 'auto'" : byIteration;
    return new Interruption('STAGNATION', `${stall.message}; A may be nearly singular${need}; ${cure}`);
  }
}
