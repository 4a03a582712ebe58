// The forecasts for exp and φ, side by side.
import type { Evidence, Forecast } from './evidence.js';
import { forecastProducts } from './products.js';
import { forecastSolves, iterationsBefore } from './solves.js';

/** Every method that `auto` may take, the fastest first. */
export function forecastsFor(evidence: Evidence): Forecast[] {
  const byProducts = forecastProducts(evidence);
  const rival = Math.min(...byProducts.map(({ nanoseconds }) => nanoseconds));
  const [best, ...others] = [...byProducts, forecastSolves(evidence, rival)].sort(
    (a, b) => a.nanoseconds - b.nanoseconds || 0,
  );
  // A graph whose band is this wide is often well connected, so iterative solves may beat a long series too.
  const hasWideBand = evidence.task.operator.lag > evidence.shape.size / 4;
  if (best.method === 'shift-invert' || !hasWideBand || !evidence.mayIterate) return [best, ...others];
  return [{ ...best, iterations: iterationsBefore(best.nanoseconds, evidence.shape) }, ...others];
}
