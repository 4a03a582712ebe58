// The plan for exp and φ: the method that is forecast to be fastest, and those that take over if it falls short.

import { DOUBLE_DOUBLE, LAST_RESORT } from '../../control/planning/costs.js';
import { ASKED_FOR, Plan, type PlanStep, type PlanSteps } from '../../control/planning/plan.js';
import { clamp } from '../../core/numbers.js';
import { dense } from './dense.js';
import { activeBlocks, blocksCost } from './dense-blocks.js';
import { type Evidence, type Forecast, gatherEvidence } from './forecast/evidence.js';
import { forecastsFor } from './forecast/forecasts.js';
import { krylov } from './krylov/method.js';
import type { MethodChoice, MethodName } from './options.js';
import { runRational } from './rational/options.js';
import { richardson } from './richardson.js';
import { chebyshev } from './series/chebyshev.js';
import { chebyshevByResidual, leja } from './series/method.js';
import type { Task } from './task.js';

/** A method, with the parameters that only a plan sets. */
export type ExpMethod = Exclude<MethodChoice, { name: 'auto' }> & {
  /** If a Chebyshev series cancels, it can give up at once, or after it has tried a tighter interval. */
  readonly givesUp?: 'at once' | 'after tightening';
  readonly isDoubleDouble?: boolean;
};
type ExpStep = PlanStep<ExpMethod>;

const ITERATIVE: ExpMethod = { name: 'shift-invert', solver: 'iterative' };
/**
 * A method is given up at so many times its forecast, or later if the next would take longer still. Only Krylov, whose
 * forecast is the roughest, gets more than the second number.
 */
const PATIENCE = { least: 3, most: 40 };
/**
 * Arnoldi sees only the part of A that v reaches, and speeds up near a steady state. It gets this part of the products
 * of a long series to show that, which is about a quarter of its time.
 */
const KRYLOV_CHANCE = 1 / 12;
/** Two bases. A smaller budget shows nothing. */
const LEAST_BUDGET = 128;
/** Finding the end of the spectrum and summing again takes about this many times the first series. */
const TIGHTENING = 3.5;
/** To win back lost digits, another method may take so many times as long, or else this many nanoseconds or products. */
const SECOND_OPINION = { ratio: 20, nanoseconds: 1e8, products: 20_000 };

export function* expSteps(task: Task, choice: MethodChoice): PlanSteps<ExpMethod> {
  if (choice.name !== 'auto') {
    const shortfall = yield { method: choice, reason: ASKED_FOR };
    if ((shortfall === 'inaccurate' || shortfall === 'marginal') && choice.name === 'dense')
      for (const step of twiceThePrecision(task, Infinity)) yield step;
  } else if (task.sources.length > 0) yield stepOf('krylov', 'The sources are arbitrary functions of time');
  else {
    const evidence = gatherEvidence(task);
    const [best, ...slower] = forecastsFor(evidence);
    const others = slower.filter(({ nanoseconds }) => nanoseconds < Infinity);
    const steps = fastestFirst(best, others, task.meter.productsLeft);
    for (const [k, step] of steps.entries()) {
      const shortfall = yield step;
      if (shortfall === 'too slow' || shortfall === 'failed') continue;
      const budget = SECOND_OPINION.products + SECOND_OPINION.ratio * task.meter.stats.products;
      const opinions =
        step.method === ITERATIVE
          ? [{ ...steps[k + 1], reason: 'Iterative solves lost too many digits.' }]
          : secondOpinion(evidence, step.method.name, best, others);
      const cheap = twiceThePrecision(task, SECOND_OPINION.nanoseconds);
      const dear = cheap.length > 0 ? [] : twiceThePrecision(task, LAST_RESORT);
      // What squarings lose, twice the precision wins back more surely than another method.
      const rest = step.method.name === 'dense' ? [...dear, ...opinions] : [...opinions, ...dear];
      for (const opinion of shortfall === 'marginal' ? cheap : [...cheap, ...rest])
        if ((yield { ...opinion, budget: Math.min(opinion.budget ?? Infinity, budget) }) === 'marginal') return;
      return;
    }
  }
}

function stepOf(name: MethodName, remark: string, budget?: number): ExpStep {
  return { method: { name } as ExpMethod, reason: `${remark}.`, budget };
}

/** The steps that start from one forecast. `others` are the slower ones. */
function fastestFirst(best: Forecast, others: readonly Forecast[], productsLeft = Infinity): ExpStep[] {
  const { method, remark, nanoseconds, products = 0, solves = 0, iterations } = best;
  const own = stepOf(method, remark);
  const first = (...names: MethodName[]): Forecast | undefined => others.find((other) => names.includes(other.method));
  if (iterations) {
    const wide = 'tA is stiff, and its graph so well connected that iterative solves may be quick.';
    const trial = { method: ITERATIVE, reason: method === 'shift-invert' ? own.reason : wide, budget: iterations };
    return [trial, ...fastestFirst({ ...best, iterations: 0 }, others, productsLeft)];
  }
  if (method === 'dense') return [own, stepOf('krylov', 'The result is too far below ‖exp(tA)‖ for the dense method')];
  if (method === 'chebyshev') {
    const next = first('krylov', 'shift-invert');
    if (!(next && next.nanoseconds < SECOND_OPINION.ratio * nanoseconds)) return [own];
    const givesUp = next.nanoseconds < TIGHTENING * nanoseconds ? 'at once' : 'after tightening';
    const rest = fastestFirst({ ...next, remark: 'The result decayed too far for a Chebyshev series' }, []);
    return [{ ...own, method: { name: method, givesUp } }, ...rest];
  }
  if (method === 'leja') {
    const chance = KRYLOV_CHANCE * products;
    if (!first('krylov') || chance < LEAST_BUDGET) return [own];
    const why = `Arnoldi may need far fewer products than a series of degree ${Math.round(products)}`;
    return products < productsLeft ? [stepOf('krylov', why, chance), own] : [stepOf('krylov', why)];
  }
  const next = method === 'krylov' ? first('shift-invert', 'chebyshev', 'dense') : others[0];
  // Only a method that can finish is worth giving up for.
  if (!next || (next.products ?? 0) > productsLeft) return [own];
  const patience = clamp(
    next.nanoseconds / nanoseconds,
    PATIENCE.least,
    method === 'krylov' ? Infinity : PATIENCE.most,
  );
  const late = { ...next, remark: `Method '${method}' took far longer than forecast; ${next.remark}` };
  const rest = fastestFirst(
    late,
    others.filter((other) => other !== next),
    productsLeft,
  );
  return [{ ...own, budget: Math.max(patience * (products + solves), LEAST_BUDGET) }, ...rest];
}

/** The dense method in twice the precision, if it takes at most this long. Only stored entries are exact enough for it. */
function twiceThePrecision(task: Task, nanoseconds: number): ExpStep[] {
  if (task.spectrum.discs.length === 0 || task.resolvents?.hasMass) return [];
  // The diagonal of a generator is not exact, and its squarings lose nothing.
  if (task.isMarkov) return [];
  const blocks = activeBlocks(task);
  if (!blocks || !(2 * DOUBLE_DOUBLE * blocksCost(task, blocks) < nanoseconds)) return [];
  const reason = 'Double precision lost too many digits, and A is small enough for twice that.';
  return [{ method: { name: 'dense', isDoubleDouble: true }, reason }];
}

/** A change of basis mixes the rows, and a series does not; products lose ε‖tA‖, and refined solves do not. */
function secondOpinion(evidence: Evidence, last: MethodName, best: Forecast, others: readonly Forecast[]): ExpStep[] {
  const remark = `Method '${last}' lost too many digits`;
  // With a mass there is no run in twice the precision, so refined solves are the last resort of the dense method.
  const allowed = last === 'dense' && evidence.task.resolvents?.hasMass ? LAST_RESORT : SECOND_OPINION.nanoseconds;
  const limit = Math.max(SECOND_OPINION.ratio * best.nanoseconds, allowed);
  const near = (...names: MethodName[]): Forecast | undefined =>
    others.find(({ method, nanoseconds }) => method !== last && names.includes(method) && nanoseconds <= limit);
  const stiff = near('shift-invert', 'dense');
  const isSeriesLeft = last === 'krylov' ? !evidence.task.spectrum.axis : last === 'shift-invert' && near('leja');
  if (isSeriesLeft && !(stiff && evidence.isVeryStiff)) return [stepOf('leja', remark)];
  if (stiff) return stiff.iterations ? fastestFirst({ ...stiff, remark }, []) : [stepOf(stiff.method, remark)];
  return last !== 'shift-invert' && evidence.mayIterate ? [{ method: ITERATIVE, reason: `${remark}.` }] : [];
}

/** Delivers the solutions of a task by the plan's present method, or by those after it. */
export function runPlan(plan: Plan<ExpMethod>, task: Task): void {
  plan.run((method) => runMethod(task, method));
}

/** Returns false if the method would rather have another take over. */
function runMethod(task: Task, method: ExpMethod): boolean {
  if (method.name === 'dense') return dense(task, method.isDoubleDouble);
  if (method.name === 'krylov') krylov(task, method);
  else if (method.name === 'leja') leja(task, method);
  else if (method.name === 'richardson')
    richardson(task, method, (inner) => runPlan(new Plan(expSteps(inner, { name: 'auto' }), inner.meter), inner));
  else if (method.name !== 'chebyshev') runRational(task, method);
  // With a mass, norms are not bounded by the spectrum alone.
  else if (method.control === 'residual' || (task.resolvents?.hasMass && task.resolvents.axis))
    chebyshevByResidual(task);
  else return chebyshev(task, method.givesUp !== 'at once') || !method.givesUp;
  return true;
}
