// The forecast for shift-and-invert.

import {
  analysisCost,
  factorizationCost,
  rationalStepCost,
  solveCost,
  stepCost,
  type WorkShape,
} from '../../../control/planning/costs.js';
import { isReal } from '../../../core/complex.js';
import { lengthOf, type Ray, raysOf } from '../../../core/rays.js';
import type { SolveCosts } from '../../../linalg/operators/resolvents.js';
import { MOST_GROWTH, ModeBounds, SEEN } from '../rational/step-limits.js';
import { type Evidence, type Forecast, ruledOut } from './evidence.js';

const METHOD = 'shift-invert';
/** Below this ‖tA‖ a series is shorter than the solves are many. */
const LEAST_REACH = 100;
/** A matrix of this bandwidth is factorized as it stands. */
const NARROW = 8;
/** An analysis that may come to nothing is risked if it costs less than this part of what it could save. */
const RISK = 1 / 4;
/**
 * A graph that fills much is often well connected, and then needs few iterations. They get this part of the time that
 * they could save, if that is enough for so many a solve. Each takes about two steps of Lanczos.
 */
const [ITERATION_CHANCE, LEAST_ITERATIONS, ITERATION_COST] = [1 / 5, 15, 2];
/** For ten digits; and for each factor e of accuracy, as measured. */
const USUAL_SOLVES = 25;
const SOLVES_PER_FOLD = { symmetric: 1.05, general: 1.6 };
/** Where ε‖tA‖ is more than this part of the tolerance, the early solves are refined, which makes them so many more. */
const REFINED = { loss: 0.01, factor: 1.25 };

/** The fill is known only after an analysis, which is skipped unless the result may beat `rival` nanoseconds. */
export function forecastSolves(evidence: Evidence, rival: number): Forecast {
  const { task, shape, reach } = evidence;
  const { resolvents, operator, sharing = 1 } = task;
  if (!resolvents || reach < LEAST_REACH) return ruledOut(METHOD, 'tA is not stiff');
  const rays = raysOf(task.times).map((ray) => ({ ray, bound: new ModeBounds(task, ray) }));
  if (resolvents.axis && !rays.every(({ bound }) => bound.isDamped)) {
    return ruledOut(METHOD, 'rational functions gain nothing on oscillations, unless v is very smooth');
  }
  const analysis = resolvents.isAnalysed() ? 0 : analysisCost(shape, operator.lag <= NARROW) / sharing;
  if (analysis > 0) {
    const [best, likely] = guessedCosts(shape, operator.lag).map((costs) => withCosts(evidence, rays, costs));
    const isWorthIt = rival > likely.nanoseconds + analysis || RISK * (rival - best.nanoseconds) > analysis;
    if (!isWorthIt)
      return {
        ...likely,
        nanoseconds: Math.max(likely.nanoseconds + analysis, rival),
        remark: 'the fill is only guessed, as ordering A would hardly pay',
      };
  }
  const costs = resolvents.costs();
  return costs ? withCosts(evidence, rays, costs) : ruledOut(METHOD, 'A is matrix-free, or its factors would not fit');
}

/** Those of a planar mesh, the best that is usual; and those of a mesh whose separators are as long as the band is wide. */
function guessedCosts({ size }: WorkShape, bandwidth: number): SolveCosts[] {
  const ofMesh = (separator: number): SolveCosts => ({
    factorization: 4 * size ** 1.5 + separator ** 3,
    solve: 4 * size * Math.log(size + 2) + 6 * separator ** 2,
    isKept: false,
  });
  const banded = { factorization: 4 * size, solve: 8 * size, isKept: false };
  if (bandwidth <= NARROW) return [banded, banded];
  return [bandwidth < Infinity ? ofMesh(0) : banded, ofMesh(bandwidth < Infinity ? Math.min(bandwidth, size) : 0)];
}

function withCosts(
  { task, shape, reach, depth, loss }: Evidence,
  rays: readonly { ray: Ray; bound: ModeBounds }[],
  costs: SolveCosts,
): Forecast {
  const isSymmetric = rays.every(({ bound }) => bound.isHermitian);
  const isLanczos = isSymmetric && task.forcing.length === 0;
  const steps = rays.reduce((sum, { ray, bound }) => sum + stepsAlong(ray, bound, costs, depth), 0);
  const solves =
    steps *
    Math.ceil(
      2 + SOLVES_PER_FOLD[isSymmetric ? 'symmetric' : 'general'] * depth * (loss > REFINED.loss ? REFINED.factor : 1),
    );
  const factorizations = costs.factorization > 0 && !costs.isKept ? steps : 0;
  const isComplex = task.operator.isComplex || !task.times.every(isReal);
  const factoring =
    (factorizations * factorizationCost({ ...shape, isComplex }, costs, isSymmetric)) / (task.sharing ?? 1);
  const remark = `‖tA‖ is about ${reach.toPrecision(1)}, and the cost of shift-and-invert does not grow with that`;
  return {
    method: METHOD,
    iterations: iterationsBefore(factoring, shape, solves),
    solves,
    factorizations,
    remark,
    nanoseconds: factoring + solves * (solveCost(shape, costs, isSymmetric) + rationalStepCost(shape, isLanczos)),
  };
}

/** How many products iterative solves may try before work of so many nanoseconds; 0 if too few to be worth it. */
export function iterationsBefore(nanoseconds: number, shape: WorkShape, solves = USUAL_SOLVES): number {
  const iterations = (ITERATION_CHANCE * nanoseconds) / (ITERATION_COST * stepCost('lanczos', shape));
  return iterations >= LEAST_ITERATIONS * solves ? iterations : 0;
}

function stepsAlong(ray: Ray, bound: ModeBounds, { factorization }: SolveCosts, depth: number): number {
  const distance = lengthOf(ray);
  const first = bound.cautiousFirstStep(bound.isDamped && factorization > 0);
  const runs = bound.model.isTame || bound.isDamped ? 1 : 2;
  // Steps lengthen only once the fast turns have died, which takes at least this long.
  const lifetime = Math.min(distance, depth / Math.max(0, bound.fastestDecay));
  const whileTurning = Math.floor((bound.fastestTurn * lifetime) / SEEN.turn) || 0;
  return runs * Math.max(whileTurning, 1 + Math.ceil(Math.log(distance / first) / Math.log(MOST_GROWTH)));
}
