// The one model of how fast errors grow along a ray of times. Every error bound of a method needs that rate.
//
// Bounds on the spectrum give a rate that is a theorem, but often far too large. Then the model takes the growth that
// has been observed, by a probe, by the method or by an earlier run, with a margin.

import { abs, div, format, mul, real, type Scalar } from '../../core/complex.js';
import type { Meter } from '../../core/meter.js';
import { clamp } from '../../core/numbers.js';
import { lengthOf, longestTime, raysOf } from '../../core/rays.js';
import type { Projection } from '../../engines/krylov/projection.js';
import type { CacheKey } from '../../linalg/operators/cache.js';
import { type Rectangle, reachOf, rectangleAround, type Spectrum } from '../../linalg/operators/spectrum.js';
import { heap, Vector } from '../../runtime/index.js';
import { BASIS_STEPS, type Probe, probe, probeOutermost } from './probe.js';
import type { ScaledSystem } from './system.js';

/** ‖exp(s·direction·A)‖₂ ≤ exp(logConstant + rate·s) for s ≥ 0. */
export interface Growth {
  readonly logConstant: number;
  readonly rate: number;
}

/** How errors are taken to grow. */
export interface ErrorGrowth extends Growth {
  /** Whether it is a theorem. */
  readonly isSafe: boolean;
  /** The logarithm of how much more they might grow. It asks for no more accuracy, but for a checking run. */
  readonly logUncertainty: number;
  /** The rate of the fastest mode that a projection has shown, if one was asked. */
  readonly observed?: number | undefined;
}

/** u′ = Au + forcing, to be followed to some times. */
export interface Evolution extends ScaledSystem {
  readonly times: readonly Scalar[];
  readonly forcing: { readonly length: number };
}

/** What is added to an observed rate. All are logarithms. */
interface Margin {
  /** For the growth at the start that no rate shows, far from normality; and the same for a normal operator. */
  readonly logConstant: number;
  readonly logConstantIfNormal: number;
  /** For a rate that was observed too low, over the whole ray. */
  readonly logRise: number;
  readonly mostUncertainty: number;
}

/** A bound is used while it overstates the growth by at most this logarithm. That costs about 15% in products. */
const AFFORDABLE = Math.log(1e4);

/** The margins, by what a method sees of the growth. */
const MARGINS = {
  /** A Krylov basis shows ‖exp(sH)‖, and the method measures its own sensitivity. */
  projection: { logConstant: Math.LN10, logConstantIfNormal: 0, logRise: Math.LN10, mostUncertainty: 0 },
  /** A method without a basis has only a short probe. e⁴⁰ calls for a checking run at any tolerance. */
  probe: { logConstant: Math.LN10, logConstantIfNormal: Math.LN10, logRise: Math.LN10, mostUncertainty: 40 },
  /** Resolvents converge to the rightmost eigenvalues first, so the rate itself is right. */
  resolvent: { logConstant: Math.LN2, logConstantIfNormal: Math.LN2, logRise: 0, mostUncertainty: AFFORDABLE },
} satisfies Record<string, Margin>;

/** Lanczos finds a slow mode while it works to a rate this much above the Ritz values: weights below e⁻⁷² ≈ ε² are not sought. */
const LOG_FAINTEST_MODE = 72;
/** Below this ‖tA‖ no mode can outgrow the others by enough to be missed. */
const SHORT_REACH = 2;
/** The most steps of a probe for growth, and of one in three vectors off an axis, whose basis soon degenerates. */
const [MOST_STEPS, MOST_SHORT_STEPS] = [104, 40];
/** A Ritz value has settled if it moves by less than this part, and is no rounded 0 if it is above that part of the norm. */
const [SETTLED, NOISE] = [0.02, 1e-7];

/** Rates by direction, in the user's units. They hold for one call, as another may have another time. */
const LEARNT: CacheKey<{ meter: Meter; rates: Map<string, number> }> = {};

/**
 * The bound that is sharpest at s = `distance`. Going from the 1- or the ∞-norm to the 2-norm costs a factor √n, and
 * pays for a Markov generator, which can grow in the 2-norm but never in the 1-norm.
 */
export function growthBound(spectrum: Spectrum, size: number, direction: Scalar, distance: number): Growth {
  let best: Growth = { logConstant: 0, rate: reachOf(spectrum.field, direction) };
  const byDiscs = spectrum.discs.map((field) => ({ field, logConstant: Math.log(size) / 2 }));
  for (const { field, logConstant } of spectrum.weighted ? [spectrum.weighted] : byDiscs) {
    const other = { logConstant, rate: reachOf(field, direction) };
    if (logGrowth(other, distance) < logGrowth(best, distance)) best = other;
  }
  return best;
}

/** A bound on log ‖exp(tA)‖₂, for a t that is not 0. */
export function logGrowthBound({ spectrum, operator }: Pick<ScaledSystem, 'spectrum' | 'operator'>, t: Scalar): number {
  return logGrowth(growthBound(spectrum, operator.size, div(t, abs(t)), abs(t)), abs(t));
}

function logGrowth({ logConstant, rate }: Growth, distance: number): number {
  return logConstant + rate * distance;
}

/** A mode escapes a method only if it outgrows the others by about e²⁰, and √‖tA‖ steps then lift it out of a random vector. */
function stepsToShow(reach: number, most: number): number {
  return Math.min(Math.ceil(Math.sqrt(reach)) + 4, most);
}

/** A probe in three vectors that is long enough for all the times. */
export function probeEvolution(evolution: Evolution): Probe {
  const reach = evolution.spectrum.norm * longestTime(evolution.times);
  return probe(evolution, { steps: stepsToShow(reach, MOST_SHORT_STEPS) });
}

export class GrowthModel {
  /** By the bounds on the spectrum alone. */
  readonly safe: Growth;
  private probed: number | undefined;

  constructor(
    private readonly evolution: Evolution,
    private readonly direction: Scalar,
    private readonly distance: number,
  ) {
    this.safe = this.forced(growthBound(evolution.spectrum, evolution.operator.size, direction, distance));
  }

  /** Whether the bounds allow little growth on every ray. */
  static isTame(evolution: Evolution): boolean {
    return raysOf(evolution.times).every((ray) => new GrowthModel(evolution, ray.direction, lengthOf(ray)).isTame);
  }

  /** Whether the bounds allow so little growth that nothing need be observed. */
  get isTame(): boolean {
    return this.logSafe <= AFFORDABLE;
  }

  /** The fastest growth that this call has met on the ray, however faint its mode is in v; or −∞. */
  get learnt(): number {
    const { cache, meter, unit } = this.evolution;
    const known = cache.get(LEARNT);
    return unit * ((known?.meter === meter && known.rates.get(format(this.direction))) || -Infinity);
  }

  /** Later steps and runs, by any method, assume at least this rate. */
  learn(rate: number): void {
    const { cache, meter, unit } = this.evolution;
    if (!(rate > Math.max(0, this.learnt))) return;
    const known = cache.get(LEARNT);
    const { rates } = known?.meter === meter ? known : cache.set(LEARNT, { meter, rates: new Map() });
    rates.set(format(this.direction), rate / unit);
  }

  /** Learns of a growing mode that a probe finds. Far from normality a Ritz value may be no eigenvalue, and counts once it has settled. */
  learnFromProbe(): void {
    const { evolution } = this;
    const { spectrum, resolvents, operator } = evolution;
    if (!spectrum.axis && heap.availableBytes < 2 * BASIS_STEPS * Vector.bytes(operator.size, operator.isComplex))
      return;
    const found = probeOutermost(evolution, BASIS_STEPS);
    const rate = this.rateOf(found);
    const earlier = (): number => this.rateOf(found.after(Math.ceil((2 * found.steps) / 3)));
    if (rate > NOISE * spectrum.norm && (resolvents?.axis || Math.abs(rate - earlier()) < SETTLED * rate))
      this.learn(rate);
  }

  /**
   * For a step of this length on a Krylov projection. Errors may be taken to decay with the Ritz values only if the
   * approximation then `hasConverged` relative to itself: before that, they say nothing.
   */
  assume(projection: Projection, step: number, hasConverged: boolean): ErrorGrowth {
    if (this.isTame && !projection.hasRitzValues) return this.certain(this.safe);
    const observed = Math.max(projection.growthRate(step), this.hiddenRate(), this.learnt);
    const seeksSlowModes = hasConverged && projection.hasRitzValues && this.evolution.forcing.length === 0;
    const rate = Math.min(
      Math.max(0, observed),
      seeksSlowModes ? observed + LOG_FAINTEST_MODE / this.distance : Infinity,
    );
    return { ...this.withMargin(rate, MARGINS.projection), observed };
  }

  /** For a method that has no projection to ask, and no memory for a basis. */
  withoutProjection(): ErrorGrowth {
    const { evolution, direction, logSafe } = this;
    const found = this.isTame || evolution.spectrum.axis ? undefined : probeEvolution(evolution);
    const probed = found ? reachOf(rectangleAround(found.ritzValues), direction) : this.hiddenRate();
    // The probe's field of values falls short of the operator's, so it is doubled.
    const logWorst = logSafe < Infinity || !found ? logSafe : 2 * reachOf(found.field, direction) * this.distance;
    return this.withMargin(Math.max(0, probed, this.learnt), MARGINS.probe, logWorst);
  }

  /** For a rational method, whose steps have shown this rate. One that is read off norms may be transient, and no mode's. */
  fromResolvents(rate: number, isOfMode = false): ErrorGrowth {
    const most = Math.max(0, rate, this.learnt);
    // Relaxed solves leave errors in a growing mode that only a tighter run removes, so no bound takes its place.
    if (!this.isTame)
      return { ...this.withMargin(most, MARGINS.resolvent, Infinity), observed: isOfMode ? most : undefined };
    // A single step has its errors in the 2-norm already, and the constant applies only to their later growth.
    const { logConstant } = this.safe;
    return { ...this.certain(this.safe), logConstant: Math.min(logConstant, Math.LN10), isSafe: logConstant === 0 };
  }

  /** For a normal operator whose spectrum is taken to lie in this rectangle. */
  within(rectangle: Rectangle, isSafe: boolean): ErrorGrowth {
    return { ...this.certain(this.forced({ logConstant: 0, rate: reachOf(rectangle, this.direction) })), isSafe };
  }

  /** The safe bound if it is near the observed rate, and otherwise that rate with a margin. */
  private withMargin(rate: number, margin: Margin, logWorst = this.logSafe): ErrorGrowth {
    const { distance } = this;
    const { spectrum, resolvents } = this.evolution;
    if (Math.max(this.logSafe, logWorst) <= rate * distance + AFFORDABLE) return this.certain(this.safe);
    // With a mass, only solves work in the inner product in which the operator is normal.
    const isNormal = (margin === MARGINS.resolvent ? resolvents?.axis : spectrum.axis) !== undefined;
    return {
      logConstant: isNormal ? margin.logConstantIfNormal : margin.logConstant,
      rate: rate + margin.logRise / distance,
      isSafe: false,
      logUncertainty: isNormal ? 0 : clamp(logWorst - rate * distance, 0, margin.mostUncertainty),
    };
  }

  private certain(growth: Growth): ErrorGrowth {
    return { ...growth, isSafe: true, logUncertainty: 0 };
  }

  /** The tail of an augmented vector neither decays nor grows by more than eᵗ, and feeds the head through columns of norm at most 1. */
  private forced({ logConstant, rate }: Growth): Growth {
    if (this.evolution.forcing.length === 0) return { logConstant, rate };
    return { logConstant: logConstant + this.distance, rate: Math.max(0, rate) };
  }

  /** The growth that a random vector shows, and v may hide. */
  private hiddenRate(): number {
    const reach = this.evolution.spectrum.norm * this.distance;
    if (this.isTame || reach < SHORT_REACH) return -Infinity;
    this.probed ??= this.rateOf(probeOutermost(this.evolution, stepsToShow(reach, MOST_STEPS)));
    return this.probed;
  }

  private rateOf({ outermost }: Probe): number {
    return Math.max(...outermost.map((z) => real(mul(this.direction, z))));
  }

  private get logSafe(): number {
    return logGrowth(this.safe, this.distance);
  }
}
