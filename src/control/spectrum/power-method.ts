// The spectral radius from products alone (Samsinger 2020), in two vectors.
import type { Parts } from '../../core/read.js';
import type { CacheKey } from '../../linalg/operators/cache.js';
import type { LinearOperator } from '../../linalg/operators/operator.js';
import { combine, normOf } from '../../runtime/pass.js';
import { scoped } from '../../runtime/scope.js';
import { Vector } from '../../runtime/vector.js';
import type { ScaledSystem } from './system.js';

/** From a random vector, four products give 0.88 to 0.93 of the radius of a difference operator. */
const FIRST_PRODUCTS = 4;
const SAFETY = 1.2;
const SETTLED = 0.01;
/** A warm start may have lost a mode that now matters, so it gets this much of a random vector. */
const FRESH_PART = 0.01;
const SEED = 5;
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

export class PowerMethod {
  /** The estimate with its safety factor. */
  radius = 0;
  private readonly task: ScaledSystem;
  private products = FIRST_PRODUCTS;

  private constructor(task: ScaledSystem) {
    this.task = task;
  }

  /** Starts from the vector that the last estimate in this cache left, or else from a random one. */
  static of(task: ScaledSystem): PowerMethod {
    return new PowerMethod(task).iterate(2);
  }

  /** Goes on for longer, after the estimate has proved too small. */
  refine(): this {
    this.products *= 3;
    return this.iterate(this.products);
  }

  private iterate(least: number): this {
    const { operator, cache } = this.task;
    scoped((scope) => {
      const x = new Vector(scope, operator.size, operator.isComplex).randomize(SEED);
      const warm = cache.get(WARM_START);
      if (warm) {
        scoped((inner) => {
          const fresh = FRESH_PART / normOf(x);
          combine(x, [
            [fresh, x],
            [1, x.sibling(inner).write(warm)],
          ]);
        });
      }
      const ratios = powerRatios(operator, x, this.products, warm ? least : FIRST_PRODUCTS);
      // For a spectrum near the imaginary axis the ratios alternate (Deka and Einkemmer 2022).
      const [before, last] = [ratios.at(-2) ?? 0, ratios.at(-1) ?? 0];
      const estimate = last > 1.5 * before || before > 1.5 * last ? Math.sqrt(before) * Math.sqrt(last) : last;
      this.radius = Math.max(this.radius, SAFETY * estimate);
      const values = x.read(x.isComplex);
      cache.set(WARM_START, values instanceof Float64Array ? { re: values } : values);
    });
    return this;
  }
}
