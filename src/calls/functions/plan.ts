// The plan for f(A)v: the cheapest method by the forecast, and others for when it stalls or loses digits.

import { schurCost } from '../../control/planning/costs.js';
import { ASKED_FOR, type Plan, type PlanStep, type PlanSteps, type Shortfall } from '../../control/planning/plan.js';
import { SMALL, SMALL_HERMITIAN } from '../../control/spectrum/survey.js';
import { cheapestPoles, forecastOf } from './forecast.js';
import {
  CAREFUL_NODES,
  type ChebyshevExpansion,
  chebyshev,
  expansionOf,
  intervalOf,
  isRoughInside,
  MOST_NODES,
} from './methods/chebyshev.js';
import { MOST_POLES, poleForDecay, polesNeeded } from './methods/partial-fractions.js';
import { MOST_LANCZOS_STEPS, roomFor } from './methods/polynomial.js';
import { integralCost } from './methods/resolvent-integral.js';
import { canRestart } from './methods/restarted.js';
import { type FunctionMethod, runMethod } from './options.js';
import type { FunctionTask } from './task.js';

/** A series may bring the expansions that planning has found. */
export type PlannedFunctionMethod = FunctionMethod & { readonly expansions?: readonly ChebyshevExpansion[] };
type FunctionStep = PlanStep<PlannedFunctionMethod>;

/** A series of this degree is done before a matrix can be ordered, factorized and solved with. */
const leastDegree = (size: number): number => 300 + 12 * Math.sqrt(size);
/** The same for steps that orthogonalize, or that must keep their digits. */
const LEAST_STEPS = 60;
/** Below the first condition products reach what solves would, and below the second they lose few digits. */
const [MILD_CONDITION, HIGH_CONDITION] = [100, 1e4];
/** Shift-and-invert is no second opinion if its basis takes longer than this, in nanoseconds. */
const MOST_BASIS_COST = 3e9;
/** The poles of 1/φ₁ that are worth a factorization each, unless a Hermitian series serves. */
const FEW_POLES = 64;
/** A probe that ends in this part of the predicted steps has met a clustered spectrum. */
const CLUSTERED = 1 / 8;
/** To win back lost digits, a run may take this many products, and so many times all that went before. */
const SECOND_OPINION = { products: 2000, ratio: 2 };
/** A brief basis has at `least` the vectors that ordinary problems take. All its tests cost as much as so many last `forms`. */
const BRIEF = { least: 120, forms: 8 };
/** Products alone are taken to lose digits once ε times the condition is within this factor of the tolerance. */
const ROUNDING_MARGIN = 10;

/** With `isBrief`, a basis that would cost more than the closer look ends the plan. */
export function* functionSteps(
  task: FunctionTask,
  asked: FunctionMethod | undefined,
  isBrief = false,
): PlanSteps<PlannedFunctionMethod> {
  let hasAnswer = false;
  for (const step of asked ? [{ method: asked, reason: ASKED_FOR }] : candidates(task)) {
    const budget: number = SECOND_OPINION.products + SECOND_OPINION.ratio * task.meter.spent;
    const brief = isBrief ? { ...step, method: { ...step.method, maxDimension: briefDimension(task) } } : step;
    const shortfall: Shortfall = yield hasAnswer ? { ...step, budget } : brief;
    if (shortfall === 'marginal' || isBrief) return;
    hasAnswer ||= shortfall === 'inaccurate';
  }
}

/** Where the Schur forms of a growing basis have cost as much as the integral over resolvents. */
function briefDimension(task: FunctionTask): number {
  const cost = task.functions.length * integralCost(task, task.functions[0].f);
  const dimension = Math.max(BRIEF.least, Math.ceil(Math.cbrt(cost / (BRIEF.forms * schurCost(1)))));
  return Math.min(dimension, roomFor(task, true, 2));
}

/** 1/φ₁ and the smoothing operators have methods of their own. */
function* candidates(task: FunctionTask): Generator<FunctionStep> {
  if (task.functions[0].f.smoothingWeights)
    return yield { method: { name: 'partial-fractions' }, reason: 'f is rational, with one pole.' };
  const poles = polesNeeded(task);
  const reason = `The inverse of φ₁ needs ${poles} pairs of its poles.`;
  const isFirst = poles === 0 || (poles <= FEW_POLES && (!task.isHermitian || task.operator.size <= SMALL));
  if (isFirst) yield { method: { name: 'partial-fractions' }, reason };
  const pole = poles < Infinity && poles > (task.isHermitian ? MOST_POLES : FEW_POLES) ? poleForDecay(task) : undefined;
  const decays = 'tA is stiff, and 1/φ₁ is −z plus a function that decays like exp.';
  if (pole) yield { method: { name: 'extended', pole }, reason: decays };
  yield* generalCandidates(task);
  if (!isFirst && poles <= MOST_POLES) yield { method: { name: 'partial-fractions' }, reason };
}

function* generalCandidates(task: FunctionTask): Generator<FunctionStep> {
  const { operator, survey, resolvents, isHermitian } = task;
  const forecast = forecastOf(task);
  const { isEntire, isMixed, condition, tolerance, steps } = forecast;
  const about = `the condition is about ${condition.toExponential(0)}`;
  const canFactor = (): boolean => !isEntire && resolvents.costs() !== undefined;
  const poles = () => cheapestPoles(task, condition, tolerance);
  const byPoles = (why: string): FunctionStep => ({ method: poles().method, reason: `${why}, as ${about}.` });
  const lastResort = (): FunctionStep[] =>
    canFactor() && condition > MILD_CONDITION ? [byPoles('Products alone fall short')] : [];
  if (operator.size <= SMALL) {
    yield { method: { name: 'arnoldi' }, reason: 'A is small enough for a basis of the whole space.' };
    return yield* lastResort();
  }

  // A function that is known by its values alone may be steep anywhere, and poles help only near 0.
  const { singularities } = task.functions[0].f;
  const isUnknown = isHermitian && singularities === 'unknown';
  if (isUnknown) yield* seriesWithin(task, CAREFUL_NODES);
  const isRough = isUnknown && isRoughInside(task);
  if (isRough) yield* seriesWithin(task, MOST_NODES / 2);

  const losesDigits =
    ROUNDING_MARGIN * task.spectrum.roundoff * condition > tolerance && condition > HIGH_CONDITION && !isMixed;
  const paysToFactor = (): boolean =>
    losesDigits || !isHermitian || resolvents.hasMass
      ? steps > LEAST_STEPS && canFactor()
      : forecast.sweeps > leastDegree(operator.size) && canFactor() && poles().cost < forecast.costOfProducts;
  const factorizes = !isRough && paysToFactor();
  if (factorizes) yield byPoles('A factorization pays');
  if (factorizes && losesDigits && forecast.costOfOnePole <= MOST_BASIS_COST)
    yield { method: { name: 'shift-invert' }, reason: `One pole keeps the most digits, as ${about}.` };

  if (isHermitian) {
    // Lanczos adapts to a clustered spectrum, and a series does not.
    const isClustered = !isEntire && (survey.gap.steps ?? Infinity) < CLUSTERED * steps;
    const isSmooth = isEntire || (!isUnknown && !isMixed && survey.gap.floor > 0);
    if (isSmooth && !isClustered && steps < MOST_NODES) yield* seriesWithin(task, MOST_NODES);
    const name = operator.size <= SMALL_HERMITIAN ? 'arnoldi' : 'lanczos';
    yield { method: { name }, reason: 'A is Hermitian, and Lanczos adapts to its spectrum.' };
    if (isMixed && singularities === 'axis' && steps > MOST_LANCZOS_STEPS)
      yield { method: { name: 'multishift' }, reason: 'Lanczos would need too many steps.' };
  } else yield { method: { name: 'arnoldi' }, reason: 'A is not Hermitian, and products are its cheapest operation.' };
  if (!factorizes) yield* lastResort();
  if (!isEntire && canRestart(task) && forecast.restarted < task.meter.productsLeft)
    yield { method: { name: 'restarted' }, reason: 'A longer basis does not fit.' };
}

/** A Chebyshev series, if so many nodes resolve every function. */
function* seriesWithin(task: FunctionTask, nodes: number): Generator<FunctionStep> {
  const { interval } = intervalOf(task);
  const expansions = task.functions.map((f) => expansionOf(task, f, interval, nodes));
  if (!expansions.every((expansion) => expansion !== undefined)) return;
  const reason = 'A is Hermitian and f is smooth across its spectrum, so a series needs the least work.';
  yield { method: { name: 'chebyshev', expansions }, reason };
}

export function runFunctionPlan(plan: Plan<PlannedFunctionMethod>, task: FunctionTask): void {
  plan.run((method) => {
    // A checking run may have fewer times.
    if (method.expansions?.length === task.functions.length) chebyshev(task, method.expansions);
    else runMethod(task, method);
    return true;
  });
}
