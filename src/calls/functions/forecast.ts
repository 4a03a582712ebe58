// How much work each method for f(A)v needs.

import { basisCost, frontCost, schurCost, solveCost, stepCost } from '../../control/planning/costs.js';
import { clamp, ONE_DIGIT, UNIT_ROUNDOFF } from '../../core/numbers.js';
import { roomFor } from './methods/polynomial.js';
import { needsGap } from './methods/projection.js';
import { CYCLE_LENGTH } from './methods/restarted.js';
import type { FunctionMethod } from './options.js';
import { rateOf, restartedProducts, stepsFor } from './rates.js';
import type { FunctionTask } from './task.js';

/** A step of Lanczos in both passes, in terms of a series. */
const LANCZOS_SWEEPS = 4;
/** Past this condition, about 1/ε², the rate of convergence would round to 1. */
const MOST_CONDITION = UNIT_ROUNDOFF ** -2 / 100;
/** A fit to the solves that four poles, used in turn, take for each factor e of accuracy. */
const CYCLIC = { factor: 0.75, power: 1 / 14 };

/** What the methods would take on one task. Costs are in nanoseconds. */
export function forecastOf(task: FunctionTask) {
  const { survey, operator } = task;
  /** Whether f has no singularity, and whether the spectrum lies on both sides of one at 0. */
  const isEntire = !task.functions.some(needsGap);
  const isMixed = !isEntire && survey.gap.side === 0;
  /** The extent of the spectrum over its distance from the singularity. */
  const condition = isEntire ? 1 : Math.max(1, survey.outline.radius / survey.gap.least);
  const tolerance = clamp(task.rtol, UNIT_ROUNDOFF, ONE_DIGIT);
  const rate = rateOf(Math.min(isMixed ? condition ** 2 : condition, MOST_CONDITION));
  /** Those of a polynomial method, and the same in terms of a series, which cannot serve if the spectrum reaches 0. */
  const steps = stepsFor(rate, tolerance);
  const sweeps = steps * (isMixed || (!isEntire && survey.gap.floor === 0) ? LANCZOS_SWEEPS : 1);
  const costOfProducts = sweeps * stepCost('series', operator);
  /** The basis of shift-and-invert, whose pole leaves the root of the condition. */
  const costOfOnePole = basisCost(operator, stepsFor(rateOf(Math.sqrt(condition)), tolerance));
  const restarted = restartedProducts(rate, tolerance, CYCLE_LENGTH);
  return { isEntire, isMixed, condition, tolerance, steps, sweeps, costOfProducts, costOfOnePole, restarted };
}

/** One pole takes about κ^(1/6) solves for each digit, four take κ^(1/14), and a new one each time log κ (Xu and Xue 2023). */
export function cheapestPoles(task: FunctionTask, condition: number, tolerance: number) {
  const { operator, isHermitian } = task;
  const costs = task.resolvents.costs() ?? { factorization: 0, solve: 0 };
  const depth = -Math.log(tolerance);
  const leja = (depth * Math.log(16 * condition)) / Math.PI ** 2;
  const pairs = (depth * condition ** (1 / 6)) / 4;
  const cyclic = Math.max(leja, CYCLIC.factor * depth * condition ** CYCLIC.power);
  const options: [FunctionMethod, factorizations: number, solves: number, dimension: number][] = [
    [{ name: 'rational', poles: 'four' }, 4, cyclic, cyclic],
    [{ name: 'rational', poles: 'adaptive' }, leja, leja, leja],
  ];
  if (isHermitian && task.survey.gap.side !== 0) options.push([{ name: 'extended' }, 1, pairs, 2 * pairs]);
  const room = roomFor(task, task.start.isComplex);
  return options
    .map(([method, factorizations, solves, dimension]) => {
      // Assembly is left out: a new pole at each step loses the fewest digits, and is passed over only for dear fronts.
      const solving =
        factorizations * frontCost(costs.factorization) + solves * solveCost(operator, costs, isHermitian);
      const cost = solving + basisCost(operator, dimension) + schurCost(dimension);
      return { method, cost: dimension > room ? Infinity : cost };
    })
    .reduce((best, next) => (next.cost < best.cost ? next : best));
}
