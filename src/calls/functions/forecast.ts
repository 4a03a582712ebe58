// How much work each method for f(A)v needs.

import { basisCost, frontCost, schurCost, solveCost, stepCost } from '../../control/planning/costs.js';
import { clamp, UNIT_ROUNDOFF } from '../../core/numbers.js';
import { roomFor } from './methods/polynomial.js';
import { needsGap } from './methods/projection.js';
import { CYCLE_LENGTH } from './methods/restarted.js';
import type { FunctionMethod } from './options.js';
import { rateOf, restartedProducts, stepsFor } from './rates.js';
import type { FunctionTask } from './task.js';

/** A step of Lanczos in both passes, in terms of a series. */
const LANCZOS_SWEEPS = 4;

/** What the methods would take on one task. Costs are in nanoseconds. */
export class FunctionForecast {
  /** Whether f has no singularity, and whether the spectrum lies on both sides of one at 0. */
  readonly isEntire: boolean;
  readonly isMixed: boolean;
  /** The extent of the spectrum over its distance from the singularity. */
  readonly condition: number;
  readonly tolerance: number;
  /** Those of a polynomial method. */
  readonly steps: number;
  private readonly rate: number;

  constructor(private readonly task: FunctionTask) {
    const { survey } = task;
    this.isEntire = !task.functions.some(needsGap);
    this.isMixed = !this.isEntire && survey.gap.side === 0;
    this.condition = this.isEntire ? 1 : Math.max(1, survey.outline.radius / survey.gap.least);
    this.tolerance = clamp(task.rtol, UNIT_ROUNDOFF, 0.1);
    this.rate = rateOf(Math.min(this.isMixed ? this.condition ** 2 : this.condition, UNIT_ROUNDOFF ** -2 / 100));
    this.steps = stepsFor(this.rate, this.tolerance);
  }

  /** The same in terms of a series, which cannot serve if the spectrum reaches 0. */
  get sweeps(): number {
    return this.steps * (this.isMixed || (!this.isEntire && this.task.survey.gap.floor === 0) ? LANCZOS_SWEEPS : 1);
  }

  get costOfProducts(): number {
    return this.sweeps * stepCost('series', this.task.operator);
  }

  /** The basis of shift-and-invert, whose pole leaves the root of the condition. */
  get costOfOnePole(): number {
    return basisCost(this.task.operator, stepsFor(rateOf(Math.sqrt(this.condition)), this.tolerance));
  }

  get restartedProducts(): number {
    return restartedProducts(this.rate, this.tolerance, CYCLE_LENGTH);
  }

  /** One pole takes about κ^(1/6) solves for each digit, four take κ^(1/14), and a new one each time log κ (Xu and Xue 2023). */
  cheapestPoles(): { method: FunctionMethod; cost: number } {
    const { task, condition } = this;
    const { operator, isHermitian } = task;
    const costs = task.resolvents.costs() ?? { factorization: 0, solve: 0 };
    const depth = -Math.log(this.tolerance);
    const leja = (depth * Math.log(16 * condition)) / Math.PI ** 2;
    const pairs = (depth * condition ** (1 / 6)) / 4;
    const cyclic = Math.max(leja, 0.75 * depth * condition ** (1 / 14));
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
        return {
          method,
          cost: dimension > room ? Infinity : solving + basisCost(operator, dimension) + schurCost(dimension),
        };
      })
      .reduce((best, next) => (next.cost < best.cost ? next : best));
  }
}
