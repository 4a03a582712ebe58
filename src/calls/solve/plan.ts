// The plan for a linear system: factors or iteration, whichever is forecast to be cheaper, and the other if that fails.

import { factorizationCost, frontCost, solveCost, stepCost } from '../../control/planning/costs.js';
import { ASKED_FOR, type PlanStep, type PlanSteps, type Shortfall } from '../../control/planning/plan.js';
import { isOutOfMemory } from '../../core/errors.js';
import { UNIT_ROUNDOFF } from '../../core/numbers.js';
import type { CacheKey } from '../../linalg/operators/cache.js';
import { isHermitian } from '../../linalg/operators/spectrum.js';
import type { IterativeMethod } from '../../solvers/iterative/iterate.js';
import { DirectSolver } from './direct.js';
import { Stall } from './iterative.js';
import { askedChoice, type IterativeChoice, iterativeChoices } from './iterative-choice.js';
import { inverseBound, type SolveProblem } from './problem.js';

export type SolveMethod =
  { readonly name: 'direct' } | { readonly name: IterativeMethod; readonly choice: IterativeChoice };

/** What planning asks of the run. */
export interface SolveState {
  /** Why the last method fell short, if it threw. */
  readonly fault: unknown;
  /** The direct solver, if its factors fit and it has not failed. */
  affordable(): DirectSolver | undefined;
  /** Throws if iteration that has stalled shows A to be singular. */
  checkSingular(): void;
}

/** Finding an ordering costs about as much as this many steps of CG, so fewer need no comparison. */
const STEPS_OF_ANALYSIS = 400;
/** Factors never stall, and their cost is known while that of iteration is a guess. So they may be this many times dearer. */
const PREFERENCE = 2.5;
/** With its refinement, a right side takes this many solves. */
const SOLVES = 2;
/** Where dense fronts as wide as the band take so many times as long as iterating, that is tried before any ordering. */
const BULKY = 8;
/** Without a bound on the condition, iteration is taken to be like that on a 3D mesh: in proportion to its side. */
const guessedSteps = (size: number): number => 100 + 10 * Math.cbrt(size);
const ITERATION_IS_CHEAPER = 'Iteration is predicted to be cheaper than factoring A.';
const DIRECT = { name: 'direct' } as const;
/** How many right sides this matrix has had. One that is used again and again comes to deserve its factors. */
const SERVED: CacheKey<number> = {};

export function* solveSteps(problem: SolveProblem, columns: number, state: SolveState): PlanSteps<SolveMethod> {
  const { name } = problem.settings.method;
  if (name !== 'auto') {
    const reason = problem.settings.shifts ? 'FOM serves all shifts from one basis.' : ASKED_FOR;
    yield { method: name === 'direct' ? DIRECT : { name, choice: askedChoice(problem, name) }, reason };
    return;
  }
  const first = firstChoice(problem, columns, state);
  const reason = first.budget === 0 ? first.reason : yield* iterations(problem, state, first);
  if (reason === undefined) return;
  yield { method: DIRECT, reason };
  // Pivoting can fill the factors beyond what was predicted, and a singular system can have a small residual.
  const why = isOutOfMemory(state.fault)
    ? 'The factors of A did not fit in memory.'
    : 'A is singular, so it has no factors.';
  yield* iterations(problem, state, { reason: why });
}

interface IterationBudget {
  readonly reason: string;
  /** The products that iteration gets; 0 if A is to be factored. */
  readonly budget?: number | undefined;
  /** Whether the cost of factoring is yet to be found. */
  readonly isProvisional?: boolean;
}

/** The iterative methods in turn. Returns a reason if A is to be factored instead. */
function* iterations(
  problem: SolveProblem,
  state: SolveState,
  first: IterationBudget,
): Generator<PlanStep<SolveMethod>, string | undefined, Shortfall> {
  const choices = iterativeChoices(problem);
  for (let [k, allowance] = [0, first]; k < choices.length; ) {
    const { reason, budget, isProvisional } = allowance;
    const name = choices[k].method;
    const isSlow = (yield { method: { name, choice: choices[k] }, reason, budget }) === 'too slow';
    const stall = state.fault instanceof Stall ? state.fault : undefined;
    const compared = isSlow && isProvisional ? compare(problem, state, budget as number, 1) : undefined;
    if (compared && compared.budget !== 0) allowance = compared;
    else if (stall?.isIndefinite && choices[k + 1]?.method === 'minres')
      [k, allowance] = [k + 1, { ...allowance, reason: 'A is Hermitian and indefinite.' }];
    else if (state.affordable())
      return `Method '${name}' ${isSlow ? 'was too slow' : stall ? 'stalled' : 'could not vouch for its answer'}, so A was factored.`;
    else if (isSlow) allowance = { reason };
    else {
      state.checkSingular();
      [k, allowance] = [k + 1, { ...allowance, reason: `Method '${name}' stalled.` }];
    }
  }
  return undefined;
}

function firstChoice(problem: SolveProblem, columns: number, state: SolveState): IterationBudget {
  const { csr, operator, cache, settings } = problem;
  const served = cache.set(SERVED, (cache.get(SERVED) ?? 0) + columns);
  if (!csr) return { reason: 'A is matrix-free.' };
  if (settings.preconditioner !== 'auto') return { reason: 'A preconditioner was chosen.' };
  if (DirectSolver.known(problem)?.hasServed) return { reason: 'A has been factored before.', budget: 0 };
  const { steps, isBounded } = predictSteps(problem);
  const { size, lag } = operator;
  const cost = served * steps * iterationCost(problem);
  const isBrief = isBounded && steps < size && cost <= STEPS_OF_ANALYSIS * stepCost('cg', operator);
  // A band that is narrow beside n shows a mesh in its natural order, and is then about its largest separator.
  const isBulky = lag < size / 8 && frontCost(lag ** 3) > BULKY * cost;
  if (!isBrief && !isBulky) return compare(problem, state, steps, served);
  const reason = isBrief ? 'The diagonal of A dominates, so a few steps are enough.' : ITERATION_IS_CHEAPER;
  return { reason, budget: 4 * STEPS_OF_ANALYSIS, isProvisional: true };
}

/** Compares the direct solver with so many steps for each of `served` right sides. Iteration gets what factors would cost. */
function compare(problem: SolveProblem, state: SolveState, steps: number, served: number): IterationBudget {
  const analysis = state.affordable()?.analysis;
  if (!analysis) return { reason: 'The factors of A would not fit in memory.' };
  const [{ operator }, isSymmetric] = [problem, isHermitian(problem.spectrum)];
  const costs = { factorization: analysis.multiplyAdds, solve: analysis.entries };
  const cost =
    factorizationCost(operator, costs, isSymmetric) / served + SOLVES * solveCost(operator, costs, isSymmetric);
  const asSteps = cost / iterationCost(problem);
  if (asSteps > PREFERENCE * steps) return { reason: ITERATION_IS_CHEAPER, budget: Math.ceil(asSteps) };
  return { reason: `Factoring A (${analysis.description}) is predicted to be cheaper than iteration.`, budget: 0 };
}

function iterationCost({ operator, spectrum }: SolveProblem): number {
  return stepCost(isHermitian(spectrum) ? 'cg' : 'gmres', operator);
}

/** From the condition number if that is bounded, and otherwise as for an elliptic problem in three dimensions. */
function predictSteps({ spectrum, operator, settings }: SolveProblem): { steps: number; isBounded: boolean } {
  const condition = spectrum.norm * inverseBound(spectrum, operator.size);
  const digits = Math.log(2 / Math.max(settings.rtol, UNIT_ROUNDOFF)) + Math.log(condition);
  const byCondition = (digits * (isHermitian(spectrum) ? Math.sqrt(condition) : condition)) / 2;
  const guess = guessedSteps(operator.size);
  return byCondition < guess ? { steps: byCondition, isBounded: true } : { steps: guess, isBounded: false };
}
