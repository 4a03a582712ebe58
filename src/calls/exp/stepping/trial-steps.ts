// Substeps for methods that keep no basis. They must know the step and the stops within it beforehand, and learn only
// by trying whether it was too long.

import { type Approximation, NO_ERRORS, SHARED_ROUNDING } from '../../../control/accuracy/tolerance.js';
import { type ErrorGrowth, GrowthModel } from '../../../control/spectrum/growth.js';
import { Interruption } from '../../../core/meter.js';
import { clamp, logAdd } from '../../../core/numbers.js';
import { lengthOf, type Ray } from '../../../core/rays.js';
import { heap, normOf, type Scope, scoped, Vector, withTail } from '../../../runtime/index.js';
import type { Task } from '../task.js';
import { followRay, logShare, type SubstepStart } from './march.js';

/** A solution that a trial is to give. */
export interface Target {
  /** The distance from the start of the step. */
  readonly offset: number;
  readonly vector: Vector;
  /** The truncation error that it may have, given its norm. */
  logAllowed(logNorm: number): number;
}

/** Norms and errors here are in the units of `start`, which is e^−logScale times the solution at `position`. */
export interface Trial {
  readonly start: Vector;
  /** Its norm, with the tail. */
  readonly startSize: number;
  readonly logScale: number;
  readonly position: number;
  readonly step: number;
  /** Nearest first. The last is the end of the step. */
  readonly targets: readonly Target[];
  /** Says about how many products the step will take, for the report of progress. */
  expect(products: number): void;
}

/** A target's solution is its vector, times e^logScale if that is given. */
export interface TargetEstimate {
  readonly logScale?: number;
  readonly logNorm: number;
  readonly logTruncation: number;
  readonly logRounding: number;
  /** The part of the rounding that another run would repeat, if that is not in proportion to ‖tA‖. */
  readonly logShared?: number;
  /** Whether a theorem guarantees the truncation error, given the growth. */
  readonly isBound?: boolean;
}

/** Without estimates the trial has failed. Either way, the next step should be `resize` times as long. */
export interface TrialResult {
  readonly estimates?: readonly TargetEstimate[] | undefined;
  readonly resize: number;
}

export interface TrialMethod {
  readonly name: string;
  /** May change with each trial. */
  readonly growth: ErrorGrowth;
  readonly firstStep: number;
  /** How many vectors a trial needs besides its targets. */
  readonly vectors: number;
  /** The most stops that a step may pass. */
  readonly mostStops?: number;
  attempt(trial: Trial, scope: Scope): TrialResult;
}

/** More sums than this in one sweep gain nothing over another step. */
const MOST_TARGETS = 256;
/** A step this much shorter than the ray would never get there. */
const SHORTEST = 2 ** -40;
/** A method may also cut its own first step to this part, however short that was. */
const SHORTEST_OF_FIRST = 2 ** -10;
/** After a failure, steps stay below this part of the one that failed; each success lifts that ceiling by at least this factor. */
const CEILING = { afterFailure: 0.8, lift: 1.1 };
/** The logarithm of a hump is about in proportion to the step. Steps aim at this part of what is allowed, within these factors. */
const HUMP_RESIZE = { aim: 0.7, least: 0.1, mostAfterFailure: 0.6, most: 1.5 };
/** Terms this many times larger than their sum are a hump that a shorter step would avoid. */
export const LOG_HUMP = Math.log(1e3);
/** A step may be this much longer than wanted, in ratio: to save a sliver of a step at the end, and to equal the last one. */
const STRETCH = { toEnd: 1e-9, toRepeat: 1e-6 };

/** The resizing after a trial whose terms were e^logHump times its result, where e^logRoom would do no harm. */
export function resizeForHump(logHump: number, logRoom: number): number {
  const budget = Math.max(logRoom, LOG_HUMP);
  const { aim, least, mostAfterFailure, most } = HUMP_RESIZE;
  if (logHump <= budget && logHump < Infinity) return logHump < mostAfterFailure * budget ? most : 1;
  return clamp((aim * budget) / logHump || 0, least, mostAfterFailure);
}

export function marchByTrials(task: Task, ray: Ray, method: TrialMethod): void {
  const distance = lengthOf(ray);
  // Multiples of this add up without rounding.
  const grain = 2 ** (Math.ceil(Math.log2(distance)) - 52);
  const { firstStepFactor } = task.perturbation;
  let [wanted, ceiling] = [method.firstStep, Infinity];
  if (method.growth.logUncertainty > 0 && firstStepFactor < 1) wanted = Math.min(wanted, distance) * firstStepFactor;

  followRay(task, ray, 'raise maxProducts, or shorten t', (leg) => {
    const [{ name, vectors, mostStops = MOST_TARGETS }, { length, isComplex }] = [method, leg.out];
    const need = `method '${name}', with ${vectors} more vectors of length ${length},`;
    heap.require(vectors * Vector.bytes(length, isComplex), need);
    const room = clamp(Vector.fitting(length, isComplex) - vectors - 4, 0, mostStops);
    for (;;) {
      if (!(wanted >= Math.min(SHORTEST * distance, SHORTEST_OF_FIRST * method.firstStep))) {
        const cause = `method '${name}' cannot take any step at this tolerance`;
        throw new Interruption('STAGNATION', `${cause}; check that A is linear, or use method 'krylov'`);
      }
      const count = Math.ceil((leg.remaining / wanted) * (1 - STRETCH.toEnd));
      const even = count <= 1 ? leg.remaining : grain * Math.max(1, Math.round(leg.remaining / count / grain));
      // A method may keep its coefficients while the step stays exactly the same.
      const repeats = count > 1 && leg.lastStep !== undefined && Math.abs(even / leg.lastStep - 1) < STRETCH.toRepeat;
      const step = Math.min(repeats ? (leg.lastStep as number) : even, leg.stop(room));
      const { end, resize } = scoped((scope) => tryStep(scope, task, method, leg, step, room));
      if (end) {
        const { rate, logConstant, logUncertainty, isSafe } = method.growth;
        if (step === leg.remaining && !isSafe) {
          const logRise = end.logScale + Math.log(normOf(end.vector) / withTail(task.startNorm, task.start));
          if (logRise > rate * distance + logConstant)
            new GrowthModel(task, ray.direction, distance).learn(logRise / distance);
        }
        ceiling *= Math.max(CEILING.lift, Math.sqrt(resize / HUMP_RESIZE.most));
        wanted = Math.min(Math.max(wanted * Math.min(1, resize), step * resize), ceiling);
        return { step, end, logConstant: logConstant + logUncertainty };
      }
      wanted = step * resize;
      if (resize < 1) ceiling = CEILING.afterFailure * step;
    }
  });
}

function tryStep(scope: Scope, task: Task, method: TrialMethod, leg: SubstepStart, step: number, room: number) {
  const { position, distance } = leg;
  const [start, logScale] = [leg.from?.vector ?? task.start, leg.from?.logScale ?? 0];
  const startNorm = normOf(start);
  const startSize = withTail(startNorm, start);
  const targetAt = (offset: number, rest: number, vector: Vector): Target => ({
    offset,
    vector,
    logAllowed(logNorm) {
      const stretch = { step: offset, rest, distance, solutionRate: (logNorm - Math.log(startNorm)) / offset };
      return logShare(task, method.growth, stretch, logNorm + logScale) - logScale;
    },
  });
  const targets: Target[] = [];
  while (targets.length <= room && leg.stop(targets.length) <= step) {
    targets.push(targetAt(leg.stop(targets.length), 0, leg.out.sibling(scope)));
  }
  targets.push(targetAt(step, leg.remaining - step, leg.out));

  const expect = (products: number) => task.meter.expect(position / distance, (position + step) / distance, products);
  const { estimates, resize } = method.attempt({ start, startSize, logScale, position, step, targets, expect }, scope);
  if (!estimates) return { resize };
  const { growth } = method;
  const before = leg.from ?? NO_ERRORS;
  const approximations = estimates.map((estimate, k): Approximation => {
    const { offset, vector } = targets[k];
    const logGrowth = growth.rate * offset;
    const [logTruncation, logRounding] = [estimate.logTruncation + logScale, estimate.logRounding + logScale];
    const drift = task.spectrum.roundoff * (4 + SHARED_ROUNDING * task.spectrum.norm * offset);
    const logShared =
      estimate.logShared === undefined ? estimate.logNorm + logScale + Math.log(drift) : estimate.logShared + logScale;
    // What every run drops of a mode that has been seen to grow, grows as fast.
    const followsSolution = leg.from && startSize > 0 && !growth.observed;
    const logChange = followsSolution ? Math.min(estimate.logNorm - Math.log(startSize), logGrowth) : logGrowth;
    // The uncertainty multiplies the truncation error alone, so that must then include the rounding.
    const logUncertain = growth.logUncertainty > 0 ? logAdd(logTruncation, logRounding) : logTruncation;
    return {
      vector,
      logScale: logScale + (estimate.logScale ?? 0),
      logTruncation: logAdd(before.logTruncation + logGrowth, logUncertain),
      logRounding: logAdd(before.logRounding + logGrowth, logRounding),
      logFloor: logAdd(before.logFloor + logChange, logAdd(logTruncation, logShared)),
      isBound: before.isBound && estimate.isBound === true && growth.isSafe,
    };
  });
  const end = approximations.pop();
  for (const approximation of approximations) leg.deliver(approximation, growth.logConstant + growth.logUncertainty);
  return { end, resize };
}
