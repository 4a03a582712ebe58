// The spectral radius from products alone (Samsinger 2020), in two vectors.

import type { Parts } from '../../core/read.js';
import type { CacheKey } from '../../linalg/operators/cache.js';
import type { LinearOperator } from '../../linalg/operators/operator.js';
import { combine, combineTwo, normOf, scoped, Vector } from '../../runtime/index.js';
import type { ScaledSystem } from './system.js';

/** From a random vector, four products give 0.88 to 0.93 of the radius of a difference operator. */
const FIRST_PRODUCTS = 4;
const SAFETY = 1.2;
/** The ratios have settled once they change by less than this part. */
const SETTLED = 0.01;
/** Ratios that differ by more than this factor alternate, as for a spectrum near the imaginary axis (Deka and Einkemmer 2022). */
const ALTERNATING = 1.5;
/** A warm start may have lost a mode that now matters, so it gets this much of a random vector. */
const FRESH_PART = 0.01;
/** For a radius that is not refined later: so many products fall short of it by less than this factor. */
const ONCE = { products: 12, safety: 1.3 };

export const WARM_START: CacheKey<Parts | undefined> = {};

/** ‖Aᵏ⁺¹x‖/‖Aᵏx‖ for k = 0, 1, …, until they settle or there are `most`. Leaves the last iterate in x. */
export function powerRatios(operator: LinearOperator, x: Vector, most: number, least = 2): number[] {
  return scoped((scope) => {
    const ratios: number[] = [];
    let [from, to, size] = [x, x.sibling(scope), normOf(x)];
    while (ratios.length < most && size > 0) {
      const last = size;
      size = normOf(to, operator.apply(to, 1 / size, from));
      [from, to] = [to, from];
      if (ratios.push(size) >= least && Math.abs(size - last) < SETTLED * size) break;
    }
    combine(x, [[size > 0 ? 1 / size : 0, from]]);
    return ratios;
  });
}

/** The same from a random vector. */
export function randomPowerRatios(operator: LinearOperator, most: number, least = 2): number[] {
  const { size, isComplex } = operator;
  return scoped((scope) => powerRatios(operator, new Vector(scope, size, isComplex).randomize(1), most, least));
}

/** A little more than the spectral radius. */
export function spectralRadius(operator: LinearOperator): number {
  const [before = 0, last = before] = randomPowerRatios(operator, ONCE.products, FIRST_PRODUCTS).slice(-2);
  return ONCE.safety * Math.sqrt(before) * Math.sqrt(last);
}

/** The same, from the vector that the last estimate has left in the cache if there is one. Each refinement runs thrice as long. */
export function warmSpectralRadius({ operator, cache }: ScaledSystem, refinements = 0): number {
  return scoped((scope) => {
    const x = new Vector(scope, operator.size, operator.isComplex).randomize(5);
    const warm = cache.get(WARM_START);
    if (warm) scoped((inner) => combineTwo(x, FRESH_PART / normOf(x), x, 1, x.sibling(inner).write(warm)));
    const most = FIRST_PRODUCTS * 3 ** refinements;
    const [before = 0, last = 0] = powerRatios(operator, x, most, warm && refinements === 0 ? 2 : most).slice(-2);
    const values = x.read(x.isComplex);
    cache.set(WARM_START, values instanceof Float64Array ? { re: values } : values);
    const alternates = Math.max(last / before, before / last) > ALTERNATING;
    return SAFETY * (alternates ? Math.sqrt(before) * Math.sqrt(last) : last);
  });
}
