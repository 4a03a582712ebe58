// Counts the work of one call, reports its progress, and stops it at its limits.
import type { ConvergenceErrorCode } from './errors.js';

export interface Stats {
  /** Products with A. For a matrix-free operator, the calls of `apply`. */
  products: number;
  /** Solves with a shifted matrix, those of refinement too. A solve with the mass alone is part of a product. */
  solves: number;
  factorizations: number;
  /** Substeps, each with a basis or a series of its own. */
  steps: number;
}

export interface Progress {
  /** From 0 to 1. It never falls, and is 1 only when the call is done. */
  readonly fraction: number;
  readonly products: number;
}

export interface Limits {
  readonly maxProducts: number;
  /** In seconds. */
  readonly timeLimit: number;
  readonly onProgress?: ((progress: Progress) => void) | undefined;
  /** How the user can ask for less work, if not by a looser rtol. */
  readonly easing?: string;
}

/** Unwinds a method. The front door turns it into a ConvergenceError with the partial result. */
export class Interruption extends Error {
  constructor(
    readonly code: ConvergenceErrorCode,
    message: string,
  ) {
    super(message);
  }
}

/** Progress is reported when it has risen by this much, or after this many milliseconds. */
export const REPORT_FRACTION = 0.01;
export const REPORT_INTERVAL = 100;

export class Meter {
  readonly stats: Stats = { products: 0, solves: 0, factorizations: 0, steps: 0 };
  /** Gives the partial result, if the call is cut short. Its work sets this once it has something to show. */
  partial: (() => unknown) | undefined;
  private readonly limits: Limits;
  private readonly started = performance.now();
  /** The work is `parts` equal parts, each with its own allowance of products. */
  private part = { index: 0, parts: 1, firstProduct: 0 };
  private forecast = { from: 0, perProduct: 0, to: 0, firstProduct: 0 };
  /** The count of products at which the work of `within` is dropped. */
  private budget = Infinity;
  private reported = { fraction: 0, at: this.started };

  constructor(limits: Limits) {
    this.limits = { easing: 'loosen rtol', ...limits };
  }

  /** Limits and progress count a solve as a product. */
  get spent(): number {
    return this.stats.products + this.stats.solves;
  }

  get productsLeft(): number {
    return this.limits.maxProducts - (this.spent - this.part.firstProduct);
  }

  beginPart(index: number, parts: number): void {
    this.part = { index, parts, firstProduct: index === 0 ? 0 : this.spent };
    this.expect(0, 0, 1);
  }

  /** Says that about so many products will take the current part from one fraction to another. */
  expect(from: number, to: number, products: number): void {
    this.forecast = { from, to, perProduct: (to - from) / products, firstProduct: this.spent };
  }

  /** Stops at once, rather than at the limit, if so many more products are certain to be too many. */
  require(products: number, cure: string): void {
    if (this.spent + products > this.budget) throw new Interruption('PRODUCT_LIMIT', 'the budget is spent');
    if (products <= this.productsLeft) return;
    const all = products + this.spent - this.part.firstProduct;
    const need = `this needs about ${Number(all.toPrecision(2))} products`;
    throw new Interruption('PRODUCT_LIMIT', `${need}, but maxProducts is ${this.limits.maxProducts}; ${cure}`);
  }

  /** Runs `work` for at most so many products. Returns what stopped it, if it stalled or ran past them. */
  within(products: number, work: () => void): Interruption | undefined {
    const outer = this.budget;
    this.budget = Math.min(outer, this.spent + products);
    try {
      work();
      return undefined;
    } catch (error) {
      if (error instanceof Interruption && error.code !== 'TIME_LIMIT') return error;
      throw error;
    } finally {
      this.budget = outer;
    }
  }

  readonly countProduct = (): void => {
    this.checkLimits();
    this.stats.products++;
  };

  readonly countSolve = (): void => {
    this.checkLimits();
    this.stats.solves++;
  };

  /** A meter for work that is not to be counted, but must keep to the time limit. */
  silent(): Meter {
    const meter = new Meter({ maxProducts: Infinity, timeLimit: Infinity });
    meter.poll = () => this.poll();
    return meter;
  }

  private checkLimits(): void {
    if (this.spent >= this.budget) throw new Interruption('PRODUCT_LIMIT', 'the budget is spent');
    if (this.productsLeft < 1) {
      const cause = `the answer was not reached within maxProducts = ${this.limits.maxProducts}`;
      throw new Interruption('PRODUCT_LIMIT', `${cause}; raise it, or ${this.limits.easing}`);
    }
    this.poll();
  }

  /** Checks the clock and reports progress. Long work without products calls it directly. */
  poll(): void {
    const { timeLimit, onProgress, easing } = this.limits;
    if (timeLimit === Infinity && !onProgress) return;
    const now = performance.now();
    if (now - this.started >= 1000 * timeLimit)
      throw new Interruption('TIME_LIMIT', `the time limit of ${timeLimit} s ran out; raise timeLimit, or ${easing}`);
    const { from, to, perProduct, firstProduct } = this.forecast;
    const ofPart = Math.min(to, from + perProduct * (this.spent - firstProduct));
    const fraction = Math.max(
      this.reported.fraction,
      ((1 - REPORT_FRACTION) * (this.part.index + ofPart)) / this.part.parts,
    );
    if (fraction - this.reported.fraction < REPORT_FRACTION && now - this.reported.at < REPORT_INTERVAL) return;
    this.reported = { fraction, at: now };
    onProgress?.({ fraction, products: this.stats.products });
  }

  finish(): void {
    const { onProgress } = this.limits;
    onProgress?.({ fraction: 1, products: this.stats.products });
  }
}
