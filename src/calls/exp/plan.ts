// Chooses the method that is forecast to be fastest, and says which takes over if that forecast fails.
import { isReal } from '../../core/complex.js';
import { isOutOfMemory } from '../../core/errors.js';
import { longestTime } from '../../core/rays.js';
import { isHermitian } from '../../linalg/operators/spectrum.js';
import { dense } from './dense.js';
import { type Forecast, gatherEvidence } from './forecast/evidence.js';
import { forecastProducts, STIFF } from './forecast/products.js';
import { forecastSolves, iterationsBefore } from './forecast/solves.js';
import { krylov } from './krylov/method.js';
import type { MethodChoice, MethodName } from './options.js';
import { runRational } from './rational/options.js';
import { richardson } from './richardson.js';
import { chebyshev } from './series/chebyshev.js';
import { chebyshevByResidual, leja } from './series/method.js';
import type { Task } from './task.js';

/** A method and why it was chosen. Both change if it hands over to another. */
export interface Plan {
  method: MethodName;
  reason: string;
  run(task: Task): void;
  /** Worth a try if this one misses the tolerance. */
  readonly second?: Plan | undefined;
}

/** A method is given up once it has spent this many times its forecast, if another would then have been done. */
const PATIENCE = 3;
/**
 * Arnoldi sees only the part of A that v reaches, and speeds up near a steady state. It gets this part of the products
 * of a long series to show that, which is about a quarter of its time, if that is enough for two bases.
 */
const KRYLOV_CHANCE = 1 / 12;
const LEAST_CHANCE = 128;
/** Finding the end of the spectrum and summing again takes about this many times the first series. */
const TIGHTENING = 3.5;
/** Another method may take this many times as long, or this many nanoseconds, to win back lost digits. */
const SECOND_OPINION = { ratio: 20, nanoseconds: 1e8 };

export function planFor(task: Task, choice: MethodChoice): Plan {
  if (choice.name !== 'auto')
    return { method: choice.name, reason: 'It was asked for.', run: (next) => runChoice(next, choice) };
  if (task.sources.length > 0) return plain('krylov', 'The sources are arbitrary functions of time.');
  const [best, ...others] = forecastsFor(task);
  const open = others.filter(({ nanoseconds }) => nanoseconds < Infinity);
  const plan = guarded(task, best, open);
  const second = secondOpinion(task, plan.method, best, open);
  const { size, lag } = task.operator;
  const hasWideBand = best.method !== 'shift-invert' && lag > size / 4 && mayIterate(task);
  const chance = hasWideBand ? iterationsBefore(best.nanoseconds, gatherEvidence(task).shape) : 0;
  const why = 'tA is stiff, and its graph so well connected that iterative solves may be quick.';
  return Object.assign(chance > 0 ? budgeted('shift-invert', why, chance, plan, iterate) : plan, { second });
}

/** Only the residuals of a stored matrix can be more accurate than its products. */
function mayIterate({ spectrum, times, resolvents }: Task): boolean {
  const isStored = resolvents !== undefined && spectrum.discs.length > 0;
  return isStored && isHermitian(spectrum) && times.every(isReal) && spectrum.norm * longestTime(times) > 10 * STIFF;
}

/** Methods of another kind lose their digits in other ways. A change of basis mixes the rows, and a series does not. */
function secondOpinion(task: Task, first: MethodName, best: Forecast, others: readonly Forecast[]): Plan | undefined {
  const { spectrum, times } = task;
  const remark = `Method '${first}' lost too many digits`;
  const limit = Math.max(SECOND_OPINION.ratio * best.nanoseconds, SECOND_OPINION.nanoseconds);
  const near = (...names: MethodName[]): Forecast | undefined =>
    others.find(({ method, nanoseconds }) => names.includes(method) && nanoseconds <= limit);
  const stiff = near('shift-invert', 'dense');
  const isStiff = spectrum.norm * longestTime(times) > 10 * STIFF;
  const isSeriesLeft = first === 'krylov' ? !spectrum.axis : first === 'shift-invert' && near('leja');
  if (best.iterations) return plain('shift-invert', 'Iterative solves lost too many digits.');
  if (isSeriesLeft && !(stiff && isStiff)) return plain('leja', `${remark}.`);
  if (stiff) return stiff.iterations ? guarded(task, { ...stiff, remark }, []) : plain(stiff.method, `${remark}.`);
  if (first === 'shift-invert' || !mayIterate(task)) return undefined;
  return { method: 'shift-invert', reason: `${remark}.`, run: iterate };
}

function iterate(task: Task): void {
  runChoice(task, { name: 'shift-invert', solver: 'iterative' });
}

/** Every method that `auto` may take, the fastest first. */
export function forecastsFor(task: Task): Forecast[] {
  const evidence = gatherEvidence(task);
  const forecasts = forecastProducts(evidence);
  const rival = Math.min(...forecasts.map(({ nanoseconds }) => nanoseconds));
  return [...forecasts, forecastSolves(evidence, rival)].sort((a, b) => a.nanoseconds - b.nanoseconds || 0);
}

/** The plan for the best forecast, with its way out. `others` are the slower ones. */
function guarded(task: Task, best: Forecast, others: readonly Forecast[]): Plan {
  const { method, nanoseconds, products = 0, solves = 0, iterations } = best;
  const reason = `${best.remark}.`;
  const find = (...names: MethodName[]): Forecast | undefined => others.find((other) => names.includes(other.method));
  if (iterations)
    return budgeted(method, reason, iterations, guarded(task, { ...best, iterations: 0 }, others), iterate);
  if (method === 'dense') {
    return withWayOut(
      method,
      reason,
      dense,
      plain('krylov', 'The result is too far below ‖exp(tA)‖ for the dense method.'),
    );
  }
  if (method === 'chebyshev') {
    const next = find('krylov', 'shift-invert');
    if (!(next && next.nanoseconds < SECOND_OPINION.ratio * nanoseconds)) return plain(method, reason);
    const remark = 'The result decayed too far for a Chebyshev series';
    return withWayOut(
      method,
      reason,
      (same, handOver) => chebyshev(same, handOver, next.nanoseconds < TIGHTENING * nanoseconds),
      next.iterations ? guarded(task, { ...next, remark }, []) : plain(next.method, `${remark}.`),
    );
  }
  if (method === 'leja') {
    const chance = KRYLOV_CHANCE * products;
    if (!find('krylov') || chance < LEAST_CHANCE) return plain(method, reason);
    const why = `Arnoldi may need far fewer products than a series of degree ${Math.round(products)}.`;
    return products < task.meter.productsLeft
      ? budgeted('krylov', why, chance, plain(method, reason))
      : plain('krylov', why);
  }
  const next = method === 'krylov' ? find('shift-invert', 'chebyshev', 'dense') : others[0];
  if (!next) return plain(method, reason);
  const budget =
    (products + solves) *
    Math.min(Math.max(PATIENCE, next.nanoseconds / nanoseconds), method === 'krylov' ? Infinity : 40);
  const rest = guarded(
    task,
    { ...next, remark: `Method '${method}' took far longer than forecast; ${next.remark}` },
    others.filter((other) => other !== next),
  );
  return budgeted(method, reason, Math.max(budget, LEAST_CHANCE), rest);
}

function plain(method: MethodName, reason: string): Plan {
  return {
    method,
    reason,
    run: (task) => runChoice(task, { name: method } as Exclude<MethodChoice, { name: 'auto' }>),
  };
}

/** Hands over if the method stalls, runs out of memory, or needs more than so many products and solves. */
function budgeted(
  method: MethodName,
  reason: string,
  budget: number,
  next: Plan,
  run = plain(method, reason).run,
): Plan {
  const attempt = (task: Task, handOver: () => void): void => {
    try {
      if (task.meter.within(budget, () => run(task))) return;
    } catch (error) {
      if (!isOutOfMemory(error)) throw error;
    }
    handOver();
  };
  return withWayOut(method, reason, attempt, next);
}

/** A plan that turns into `next` if its method calls for that. */
function withWayOut(
  method: MethodName,
  reason: string,
  run: (task: Task, handOver: () => void) => void,
  next: Plan,
): Plan {
  const takeOver = (task: Task): void => {
    try {
      next.run(task);
    } finally {
      Object.assign(plan, { method: next.method, reason: next.reason, run: takeOver });
    }
  };
  const plan: Plan = { method, reason, run: (task) => run(task, () => takeOver(task)) };
  return plan;
}

function runChoice(task: Task, choice: Exclude<MethodChoice, { name: 'auto' }>): void {
  if (choice.name === 'krylov') krylov(task, choice);
  else if (choice.name === 'richardson')
    richardson(task, choice, (inner) => planFor(inner, { name: 'auto' }).run(inner));
  else if (choice.name === 'leja') leja(task, choice);
  else if (choice.name === 'dense') dense(task);
  else if (choice.name !== 'chebyshev') runRational(task, choice);
  // With a mass, norms are not bounded by the spectrum alone.
  else if (choice.control === 'residual' || (task.resolvents?.hasMass && task.resolvents.axis))
    chebyshevByResidual(task);
  else chebyshev(task);
}
