// The spectrum of a matrix-free Jacobian, which changes little from step to step (Deka and Einkemmer 2022).

import { randomPowerRatios, WARM_START } from '../../../control/spectrum/power-method.js';
import type { Meter } from '../../../core/meter.js';
import type { Parts } from '../../../core/read.js';
import { OperatorCache } from '../../../linalg/operators/cache.js';
import { type LinearOperator, scaledOperator } from '../../../linalg/operators/operator.js';
import { radiusOf, type Spectrum, scaleSpectrum, unknownSpectrum } from '../../../linalg/operators/spectrum.js';
import { PlaneRegion } from '../../exp/series/region.js';

/** The most steps between two estimates. */
const LIFETIME = 50;
/** Gives the probe about 20 steps. */
const PROBE_REACH = 250;
/** An estimate within this part of the last one confirms it, and the next may wait twice as long. */
const UNCHANGED = 0.1;

/** The error bound of a series holds on any region, so a stale one costs products and never accuracy. */
export class JacobianSpectrum {
  private known: Spectrum | undefined;
  /** Holds the warm start of the power method. */
  private warm: Parts | undefined;
  private steps = 0;
  /** After an estimate that changed little, doubts are ignored for so many steps. */
  private patience = 0;
  private isDue = true;

  age(): void {
    this.isDue ||= ++this.steps >= LIFETIME;
  }

  doubt(): void {
    this.isDue ||= this.steps > this.patience;
  }

  spectrum(operator: LinearOperator, roundoff: number, meter: Meter): Spectrum {
    if (this.known && !this.isDue) return this.known;
    const found = this.estimate(operator, roundoff, meter);
    const isSame = this.known && Math.abs(found.norm / this.known.norm - 1) < UNCHANGED;
    [this.known, this.patience, this.steps, this.isDue] = [found, isSame ? 2 * this.patience + 2 : 0, 0, false];
    return found;
  }

  private estimate(operator: LinearOperator, roundoff: number, meter: Meter): Spectrum {
    const scale = this.known?.norm || randomPowerRatios(operator, 1)[0] || 1;
    const timeUnit = PROBE_REACH / scale;
    const unknown = unknownSpectrum(PROBE_REACH, roundoff);
    const cache = new OperatorCache();
    cache.set(WARM_START, this.warm);
    const system = { operator: scaledOperator(operator, timeUnit), spectrum: unknown, unit: timeUnit, meter, cache };
    const { rectangle } = new PlaneRegion({ ...system, resolvents: undefined, times: [1], forcing: [] });
    this.warm = cache.get(WARM_START);
    return scaleSpectrum({ ...unknownSpectrum(radiusOf(rectangle), roundoff), field: rectangle }, 1 / timeUnit);
  }
}
