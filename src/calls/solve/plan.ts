// Chooses among the solvers, and goes on to the next when one stalls.
import { InputError } from '../../core/errors.js';
import { Interruption } from '../../core/meter.js';
import { formatBytes, UNIT_ROUNDOFF } from '../../core/numbers.js';
import type { CacheKey } from '../../linalg/operators/cache.js';
import { isHermitian } from '../../linalg/operators/spectrum.js';
import { heap } from '../../runtime/heap.js';
import { normOf } from '../../runtime/pass.js';
import { Scope } from '../../runtime/scope.js';
import { DirectSolver } from './direct.js';
import { type IterativeSolver, Stall } from './iterative.js';
import { askedChoice, buildSolver, type IterativeChoice, iterativeChoices } from './iterative-choice.js';
import type { SolverName } from './options.js';
import { inverseBound, isShortage, type RightSide, type SolveProblem, singularError } from './problem.js';

/** Finding an ordering costs about as much as this many steps of CG, so fewer need no comparison. */
const STEPS_OF_ANALYSIS = 400;
/** In multiply-adds on vectors: one in a factorization, an entry of the factors in all the solves for one right side. */
const COST = { factoring: 0.5, solving: 6 };
/** The same for a row of a step, beside its product. */
const STEP = { cg: 10, gmres: 60 };
/** Where the cube of the bandwidth is so many times the work of iterating, that is tried before any ordering. */
const BULKY = 8;
const ITERATION_IS_CHEAPER = 'Iteration is predicted to be cheaper than factoring A.';
/** How many right sides this matrix has had. */
const SERVED: CacheKey<number> = {};

export class SolveRun {
  method: SolverName = 'direct';
  reason = 'It was asked for.';
  private readonly problem: SolveProblem;
  /** The iterative methods that have not failed yet, best first. */
  private readonly choices: IterativeChoice[] = [];
  private current: IterativeSolver | undefined;
  private readonly scope = new Scope();
  /** The products after which a column goes to the direct solver. */
  private budget = Infinity;
  /** Whether the budget is provisional, as the cost of factoring has not been found. */
  private isUncompared = false;
  private hasDirectFailed = false;

  constructor(problem: SolveProblem, columns: number) {
    this.problem = problem;
    const { method, relaxation } = problem.settings;
    if (relaxation !== 'auto' && !problem.inexact) {
      throw new InputError('INVALID_OPTION', 'relaxation needs an inexact operator { size, norm, applyWithin }');
    }
    if (method.name === 'auto') this.choose(columns);
    else if (method.name !== 'direct') this.choices.push(askedChoice(problem, method.name));
    else if (!problem.csr) {
      throw new InputError('UNSUITABLE_METHOD', "method 'direct' needs a stored matrix; use 'auto' for an operator");
    }
    this.method = this.choices[0]?.method ?? 'direct';
  }

  release(): void {
    this.current = undefined;
    this.scope.release();
  }

  solve(job: RightSide): void {
    const { problem } = this;
    const { method, control } = problem.settings;
    while (this.choices.length > 0) if (this.iterate(job)) return;
    if (!problem.csr) return;
    this.method = 'direct';
    job.isBound = false;
    try {
      DirectSolver.of(problem, problem.csr, method.name === 'direct' ? method.ordering : 'auto').solve(problem, job);
    } catch (error) {
      // Pivoting can fill the factors beyond what was predicted, and a singular system can have a small residual.
      const isSingular = control === 'residual' && error instanceof InputError && error.code === 'SINGULAR';
      if (method.name !== 'auto' || !(isShortage(error) || isSingular)) throw error;
      this.hasDirectFailed = true;
      this.budget = Infinity;
      this.reason = isSingular ? 'A is singular, so it has no factors.' : 'The factors of A did not fit in memory.';
      this.choices.push(...iterativeChoices(problem));
      this.solve(job);
    }
  }

  private choose(columns: number): void {
    const { csr, operator, cache, settings } = this.problem;
    // A prepared matrix that is used again and again comes to deserve its factors.
    const served = cache.set(SERVED, (cache.get(SERVED) ?? 0) + columns);
    const { steps, isBounded } = predictSteps(this.problem);
    const { size, lag, workPerRow } = operator;
    const work = served * steps * stepCost(this.problem);
    const isBrief = isBounded && steps < size && work <= STEPS_OF_ANALYSIS * size * (workPerRow + STEP.cg);
    // A band that is narrow beside n shows a mesh in its natural order, and is then about its largest separator.
    const isBulky = lag < size / 8 && lag ** 3 > BULKY * work;
    if (!csr) this.reason = 'A is matrix-free.';
    else if (settings.preconditioner !== 'auto') this.reason = 'A preconditioner was chosen.';
    else if (DirectSolver.known(this.problem)?.hasServed) {
      this.reason = 'A has been factored before.';
      return;
    } else if (isBrief || isBulky) {
      this.reason = isBrief ? 'The diagonal of A dominates, so a few steps are enough.' : ITERATION_IS_CHEAPER;
      this.budget = 4 * STEPS_OF_ANALYSIS;
      this.isUncompared = true;
    } else if (this.prefersFactors(steps, served)) return;
    this.choices.push(...iterativeChoices(this.problem));
  }

  /** Compares the direct solver with so many steps for each of `served` right sides, and sets the budget. */
  private prefersFactors(steps: number, served: number): boolean {
    const analysis = this.affordable()?.analysis;
    const work = analysis
      ? (COST.factoring * analysis.multiplyAdds) / served + COST.solving * analysis.entries
      : Infinity;
    const asSteps = work / stepCost(this.problem);
    this.isUncompared = false;
    this.budget = Math.ceil(2 * asSteps);
    if (!analysis) this.reason = 'The factors of A would not fit in memory.';
    else if (asSteps > steps) this.reason = ITERATION_IS_CHEAPER;
    else this.reason = `Factoring A (${analysis.description}) is predicted to be cheaper than iteration.`;
    return asSteps <= steps;
  }

  /** The direct solver, if `auto` may turn to it. */
  private affordable(): DirectSolver | undefined {
    const { problem } = this;
    if (!problem.csr || problem.settings.method.name !== 'auto' || this.hasDirectFailed) return undefined;
    try {
      const solver = DirectSolver.of(problem, problem.csr);
      return solver.bytes(problem) <= heap.availableBytes + this.scope.bytes ? solver : undefined;
    } catch (error) {
      if (isShortage(error)) return undefined;
      throw error;
    }
  }

  /** Whether the first choice does the job. If not, it is dropped; and if nothing is left to try, this throws. */
  private iterate(job: RightSide): boolean {
    const { meter, settings } = this.problem;
    const { method } = this.choices[0];
    this.method = method;
    this.current ??= buildSolver(this.scope, this.problem, this.choices[0]);
    const solver = this.current;
    let stall: Stall | undefined;
    const attempt = (): void => {
      try {
        solver.solve(job);
      } catch (error) {
        if (!(error instanceof Stall)) throw error;
        stall = error;
      }
    };
    if (this.budget === Infinity) attempt();
    const isInTime = this.budget === Infinity || meter.within(this.budget, attempt);
    // If it was the user's limit that ran out, this throws while the iterate is still there.
    if (!isInTime && meter.productsLeft < 1) meter.countProduct();
    if (!isInTime && this.isUncompared && !this.prefersFactors(this.budget, 1)) return false;
    const isDone = isInTime && !stall;
    const size = normOf(job.x);
    const isLimitedByRounding = job.error <= Math.max(job.allowed(size), 100 * UNIT_ROUNDOFF * size);
    if (isDone && (isLimitedByRounding || settings.control === 'residual')) return true;
    const isTurnOfMinres = stall?.isIndefinite && this.choices[1]?.method === 'minres';
    if (!isTurnOfMinres && this.affordable()) {
      const fault = isDone ? 'could not vouch for its answer' : stall ? 'stalled' : 'was too slow';
      this.reason = `Method '${method}' ${fault}, so A was factored.`;
      this.choices.length = 0;
    } else if (isDone) return true;
    else if (!stall) {
      this.budget = Infinity;
      return false;
    } else {
      if (settings.control === 'error' && !isTurnOfMinres && solver.findsNullVector()) throw singularError(true);
      if (this.choices.length === 1) throw this.failure(stall, solver);
      this.reason = isTurnOfMinres ? 'A is Hermitian and indefinite.' : `Method '${method}' stalled.`;
      this.choices.shift();
    }
    this.release();
    return false;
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
    const cure = csr && settings.method.name !== 'auto' ? "use method 'auto'" : 'give a better preconditioner';
    return new Interruption('STAGNATION', `${stall.message}; A may be nearly singular${need}; ${cure}`);
  }
}

function stepCost({ operator, spectrum }: SolveProblem): number {
  return operator.size * (operator.workPerRow + (isHermitian(spectrum) ? STEP.cg : STEP.gmres));
}

/** From the condition number if that is bounded, and otherwise as for an elliptic problem in three dimensions. */
function predictSteps({ spectrum, operator, settings }: SolveProblem): { steps: number; isBounded: boolean } {
  const condition = spectrum.norm * inverseBound(spectrum, operator.size);
  const digits = Math.log(2 / Math.max(settings.rtol, UNIT_ROUNDOFF)) + Math.log(condition);
  const byCondition = (digits * (isHermitian(spectrum) ? Math.sqrt(condition) : condition)) / 2;
  const guess = 100 + 10 * Math.cbrt(operator.size);
  return byCondition < guess ? { steps: byCondition, isBounded: true } : { steps: guess, isBounded: false };
}
