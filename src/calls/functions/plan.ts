// What `auto` runs: the cheapest method by the predicted work, and others to fall back on. Work is in multiply-adds.

import { SMALL } from '../../control/spectrum/survey.js';
import { clamp } from '../../core/numbers.js';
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
import { needsGap } from './methods/projection.js';
import { canRestart } from './methods/restarted.js';
import { type FunctionMethod, type FunctionMethodName, runMethod } from './options.js';
import { rateOf, restartedProducts, stepsFor } from './predictor.js';
import type { FunctionTask } from './task.js';

export interface FunctionPlan {
  readonly method: FunctionMethodName;
  readonly reason: string;
  run(task: FunctionTask): void;
}

/** A series of this degree is done before a matrix can be ordered, factorized and solved with. */
const leastDegree = (size: number): number => 300 + 12 * Math.sqrt(size);
/** Measured costs of a multiply-add in a factorization and in a solve, and of a term of a series beside its product. */
const FACTOR_COST = 0.8;
const SOLVE_COST = 3.5;
const SERIES_WORK = 4;
const PASS_WORK = 5000;
/** A step of Lanczos in both passes, in terms of a series. */
const LANCZOS_SWEEPS = 4;
/** Shift-and-invert is no second opinion if orthogonalizing its basis takes more work than this. */
const MOST_BASIS_WORK = 1e10;
/** The poles of 1/φ₁ that are worth a factorization each, unless a Hermitian series serves. */
const FEW_POLES = 64;

export function planOf(method: FunctionMethod, reason: string): FunctionPlan {
  return { method: method.name, reason, run: (task) => runMethod(task, method) };
}

/** Later plans are made only if the earlier ones stall or lose more digits than they must. */
export function* plansFor(task: FunctionTask): Generator<FunctionPlan> {
  const poles = polesNeeded(task);
  const byFractions = planOf({ name: 'partial-fractions' }, `The inverse of φ₁ needs ${poles} pairs of its poles.`);
  const isFirst = poles === 0 || (poles <= FEW_POLES && (!task.isHermitian || task.operator.size <= SMALL));
  if (isFirst) yield byFractions;
  const pole = poles < Infinity && poles > (task.isHermitian ? MOST_POLES : FEW_POLES) ? poleForDecay(task) : undefined;
  if (pole)
    yield planOf({ name: 'extended', pole }, 'tA is stiff, and 1/φ₁ is −z plus a function that decays like exp.');
  yield* generalPlans(task);
  if (!isFirst && poles <= MOST_POLES) yield byFractions;
}

function* generalPlans(task: FunctionTask): Generator<FunctionPlan> {
  const { operator, survey, resolvents, isHermitian } = task;
  const isEntire = !task.functions.some(needsGap);
  const condition = isEntire ? 1 : Math.max(1, survey.outline.radius / survey.gap.least);
  const isMixed = !isEntire && survey.gap.side === 0;
  const tolerance = clamp(task.rtol, 1e-16, 0.1);
  const rate = rateOf(Math.min(isMixed ? condition ** 2 : condition, 1e30));
  const steps = stepsFor(rate, tolerance);
  const about = `the condition is about ${condition.toExponential(0)}`;
  const byPoles = (reason: string): FunctionPlan => planOf(cheapestPoles(task, condition, tolerance).method, reason);
  const canFactor = (): boolean => !isEntire && resolvents.costs() !== undefined;
  const losesDigits = 10 * task.spectrum.roundoff * condition > tolerance && condition > 1e4 && !isMixed;
  const isDear = (): boolean => {
    if (losesDigits || !isHermitian || resolvents.hasMass) return steps > 60 && canFactor();
    const sweeps = steps * (isMixed || (!isEntire && survey.gap.floor === 0) ? LANCZOS_SWEEPS : 1);
    const series = sweeps * (operator.size * (operator.workPerRow + SERIES_WORK) + PASS_WORK);
    return (
      sweeps > leastDegree(operator.size) && canFactor() && cheapestPoles(task, condition, tolerance).work < series
    );
  };
  const isKnown = task.functions[0].f.singularities !== 'unknown';
  const isSmall = operator.size <= SMALL;
  if (isSmall) yield planOf({ name: 'arnoldi' }, 'A is small enough for a basis of the whole space.');
  const series = (most: number): FunctionPlan[] => {
    const { interval } = intervalOf(task);
    const expansions = task.functions.map((f) => expansionOf(task, f, interval, most));
    if (!expansions.every((expansion): expansion is ChebyshevExpansion => expansion !== undefined)) return [];
    const reason = 'A is Hermitian and f is smooth across its spectrum, so a series needs the least work.';
    return [
      {
        method: 'chebyshev',
        reason,
        run: (next) => chebyshev(next, next.functions.length === expansions.length ? expansions : undefined),
      },
    ];
  };
  if (!isSmall && isHermitian && !isKnown) yield* series(CAREFUL_NODES);
  const isRough = !isSmall && isHermitian && !isKnown && isRoughInside(task);
  if (isRough) yield* series(MOST_NODES / 2);
  const factorizes = !isSmall && !isRough && isDear();
  if (factorizes) yield byPoles(`A factorization pays, as ${about}.`);
  const basisWork = operator.size * stepsFor(rateOf(Math.sqrt(condition)), tolerance) ** 2;
  if (factorizes && losesDigits && basisWork <= MOST_BASIS_WORK)
    yield planOf({ name: 'shift-invert' }, `One pole keeps the most digits, as ${about}.`);
  if (!isSmall && isHermitian) {
    // A probe that was done early has met a clustered spectrum, which Lanczos adapts to and a series does not.
    const isClustered = !isEntire && 8 * (survey.gap.steps ?? Infinity) < steps;
    const isSmooth = isEntire || (isKnown && !isMixed && survey.gap.floor > 0);
    if (isSmooth && !isClustered && steps < MOST_NODES) yield* series(MOST_NODES);
    const keepsBasis = operator.size <= 300;
    yield planOf({ name: keepsBasis ? 'arnoldi' : 'lanczos' }, 'A is Hermitian, and Lanczos adapts to its spectrum.');
    if (isMixed && task.functions[0].f.singularities === 'axis' && steps > MOST_LANCZOS_STEPS)
      yield planOf({ name: 'multishift' }, 'Lanczos would need too many steps.');
  } else if (!isSmall)
    yield planOf({ name: 'arnoldi' }, 'A is not Hermitian, and products are its cheapest operation.');
  if (!factorizes && canFactor() && condition > 100) yield byPoles(`Products alone fall short, as ${about}.`);
  if (!isSmall && !isEntire && canRestart(task) && restartedProducts(rate, tolerance, 30) < task.meter.productsLeft)
    yield planOf({ name: 'restarted' }, 'A longer basis does not fit.');
}

/** One pole takes about κ^(1/6) solves for each digit, four take κ^(1/14), and a new one each time log κ. */
function cheapestPoles(
  task: FunctionTask,
  condition: number,
  tolerance: number,
): { method: FunctionMethod; work: number } {
  const { factorization = 0, solve = 0 } = task.resolvents.costs() ?? {};
  const depth = -Math.log(tolerance);
  const { size } = task.operator;
  const leja = (depth * Math.log(16 * condition)) / Math.PI ** 2;
  const pairs = (depth * condition ** (1 / 6)) / 4;
  const cyclic = Math.max(leja, 0.75 * depth * condition ** (1 / 14));
  const options: [FunctionMethod, factorizations: number, solves: number, dimension: number][] = [
    [{ name: 'rational', poles: 'four' }, 4, cyclic, cyclic],
    [{ name: 'rational', poles: 'adaptive' }, leja, leja, leja],
  ];
  if (task.isHermitian && task.survey.gap.side !== 0) options.push([{ name: 'extended' }, 1, pairs, 2 * pairs]);
  const room = roomFor(task, task.start.isComplex);
  return options
    .map(([method, factorizations, solves, dimension]) => {
      const projection = 3 * size * dimension ** 2 + 100 * dimension ** 3;
      const work = factorizations * FACTOR_COST * factorization + solves * SOLVE_COST * solve + projection;
      return { method, work: dimension > room ? Infinity : work };
    })
    .reduce((best, next) => (next.work < best.work ? next : best));
}
