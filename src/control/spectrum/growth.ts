// How fast errors are taken to grow along a ray. The defect bounds need this rate, and the basis alone cannot give
// it: a mode that v hardly contains may still decide the result.
import { clamp } from '../../core/numbers.js';
import { lengthOf, longestTime, raysOf } from '../../core/rays.js';
import type { Scalar } from '../../core/values.js';
import type { Projection } from '../../engines/krylov/projection.js';
import { reachOf, type Spectrum } from '../../linalg/operators/spectrum.js';
import { probeGrowth, probeOutline } from './probe.js';
import { shownRate } from './shown-rate.js';
import type { ScaledSystem } from './system.js';

/** u′ = Au + forcing, to be followed to some times. */
export interface Evolution extends ScaledSystem {
  readonly times: readonly Scalar[];
  readonly forcing: { readonly length: number };
}

export interface AssumedGrowth extends Growth {
  /** Whether it is a theorem. */
  readonly isSafe: boolean;
  /** The rate that the projection or the probe shows, if they had to be asked. */
  readonly observed: number | undefined;
}

/** A safe bound is used while it overstates the growth by at most this logarithm. That costs about 15% in products. */
const AFFORDABLE = Math.log(1e4);
/** Otherwise errors are taken to outgrow what has been seen by this logarithm, and never to decay. */
const SLACK = Math.log(10);
/** Lanczos finds a slow mode while it works to the demands of that rule; weights below e⁻⁷² ≈ ε² are not sought. */
const DEPTH = 72;
/** Enough to call for a checking run at any tolerance. */
const MOST_DOUBT = 40;

export class GrowthModel {
  readonly safe: Growth;
  private readonly task: Evolution;
  private readonly direction: Scalar;
  private readonly distance: number;
  private probed: number | undefined;

  constructor(task: Evolution, direction: Scalar, distance: number) {
    const { logConstant, rate } = growthBound(task.spectrum, task.operator.size, direction, distance);
    this.task = task;
    this.direction = direction;
    this.distance = distance;
    // The tail neither decays nor grows by more than eᵗ, and it feeds the head through columns of norm at most 1.
    this.safe =
      task.forcing.length > 0
        ? { logConstant: logConstant + distance, rate: Math.max(0, rate) }
        : { logConstant, rate };
  }

  /** Whether the safe bound allows little growth on every ray of a task. */
  static isTame(task: Evolution): boolean {
    return raysOf(task.times).every((ray) => new GrowthModel(task, ray.direction, lengthOf(ray)).isTame);
  }

  /** Whether the safe bound allows so little growth that nothing need be observed. */
  get isTame(): boolean {
    return this.logSafe <= AFFORDABLE;
  }

  /**
   * The growth to assume for a step of this length on this projection. Errors may be taken to decay with the Ritz
   * values only if the approximation then `hasConverged` relative to itself: before that, they say nothing.
   */
  assume(projection: Projection, step: number, hasConverged: boolean): AssumedGrowth {
    const { distance } = this;
    if (this.isTame && !projection.hasRitzValues) return { ...this.safe, isSafe: true, observed: undefined };
    const observed = Math.max(projection.growthRate(step), this.hiddenRate());
    const seeksSlowModes = hasConverged && projection.hasRitzValues && this.task.forcing.length === 0;
    const rate = Math.min(Math.max(0, observed), seeksSlowModes ? observed + DEPTH / distance : Infinity);
    if (this.logSafe <= rate * distance + AFFORDABLE) return { ...this.safe, isSafe: true, observed };
    // Far from normality, errors also grow at first in ways that no rate shows.
    return { logConstant: this.task.spectrum.axis ? 0 : SLACK, rate: rate + SLACK / distance, isSafe: false, observed };
  }

  /** The growth to assume for a method that has no projection to ask, and no memory for a basis. */
  withoutProjection(): ErrorGrowth {
    const { task, direction, distance, logSafe } = this;
    const { axis } = task.spectrum;
    const outline = this.isTame || axis ? undefined : probeOutline(task, longestTime(task.times));
    const seen = Math.max(shownRate(task, direction), outline ? reachOf(outline.ritz, direction) : this.hiddenRate());
    if (logSafe <= seen * distance + AFFORDABLE) return { ...this.safe, isSafe: true, logUncertainty: 0 };
    // Far from normality the Ritz values say little. The field of values, known or probed, says how little.
    const logFeared = logSafe < Infinity || !outline ? logSafe : 2 * reachOf(outline.field, direction) * distance;
    const logDoubt = axis ? 0 : clamp(logFeared - seen * distance, 0, MOST_DOUBT);
    return { logConstant: SLACK, rate: seen + SLACK / distance, isSafe: false, logUncertainty: logDoubt };
  }

  /**
   * The growth that a random vector shows. A mode escapes the basis only if it outgrows the others by about e²⁰, and
   * √‖tA‖ steps then lift it out of a random vector.
   */
  private hiddenRate(): number {
    const { task, direction, distance } = this;
    if (this.isTame) return -Infinity;
    const reach = task.spectrum.norm * distance;
    const steps = Math.ceil(clamp(Math.sqrt(reach), 0, 100)) + 4;
    this.probed ??= reach < 2 ? -Infinity : probeGrowth(task, direction, steps);
    return this.probed;
  }

  private get logSafe(): number {
    return this.safe.logConstant + this.safe.rate * this.distance;
  }
}

/** ‖exp(s·direction·A)‖₂ ≤ exp(logConstant + rate·s) for s ≥ 0. */
export interface Growth {
  readonly logConstant: number;
  readonly rate: number;
}

/**
 * The bound that is sharpest at s = `distance`. Going from the 1- or the ∞-norm to the 2-norm costs a factor √n, and
 * pays for a Markov generator, which can grow in the 2-norm but never in the 1-norm.
 */
export function growthBound(spectrum: Spectrum, size: number, direction: Scalar, distance: number): Growth {
  let best: Growth = { logConstant: 0, rate: reachOf(spectrum.field, direction) };
  const byDiscs = spectrum.discs.map((field) => ({ field, logConstant: Math.log(size) / 2 }));
  for (const { field, logConstant } of spectrum.weighted ? [spectrum.weighted] : byDiscs) {
    const other = { logConstant, rate: reachOf(field, direction) };
    if (other.logConstant + other.rate * distance < best.logConstant + best.rate * distance) best = other;
  }
  return best;
}

/** How errors are taken to grow along a ray. */
export interface ErrorGrowth extends Growth {
  /** Whether it is a theorem. */
  readonly isSafe: boolean;
  /** The logarithm of how much more they might grow. It asks for no more accuracy, but for a checking run. */
  readonly logUncertainty: number;
  /** Whether a mode has been seen to grow at this rate. What every run drops of it then grows as fast. */
  readonly isSeen?: boolean;
}
