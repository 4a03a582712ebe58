// Errors can grow at least as fast as the solution of an earlier run did, whatever a probe of the spectrum says.
import { format } from '../../core/complex.js';
import type { Meter } from '../../core/meter.js';
import type { Scalar } from '../../core/values.js';
import type { CacheKey } from '../../linalg/operators/cache.js';
import type { ScaledSystem } from './system.js';

/** By direction, in the user's units. They hold for one call, as another may have another time. */
class ShownRates extends Map<string, number> {
  readonly meter: Meter;

  constructor(meter: Meter) {
    super();
    this.meter = meter;
  }
}

const SHOWN: CacheKey<ShownRates> = {};

function ratesOf({ cache, meter }: ScaledSystem): ShownRates | undefined {
  const rates = cache.get(SHOWN);
  return rates?.meter === meter ? rates : undefined;
}

export function shownRate(task: ScaledSystem, direction: Scalar): number {
  return task.unit * (ratesOf(task)?.get(format(direction)) ?? 0);
}

export function noteRate(task: ScaledSystem, direction: Scalar, rate: number): void {
  if (!(rate > shownRate(task, direction))) return;
  const rates = ratesOf(task) ?? new ShownRates(task.meter);
  task.cache.set(SHOWN, rates.set(format(direction), rate / task.unit));
}
