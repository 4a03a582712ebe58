// A three-term recurrence, with any number of sums of its vectors accumulated in the same sweeps.

import type { Scalar } from '../../core/complex.js';
import { clamp } from '../../core/numbers.js';
import type { LinearOperator } from '../../linalg/operators/operator.js';
import { normOf, Pass, type Scope, type Term, type Vector, withTail } from '../../runtime/index.js';
import { Supports } from '../../runtime/supports.js';
import { coefficientAt, type SeriesCoefficients } from './expansion.js';

/** For each k, the numbers in Pₖ₊₁ = α A Pₖ + β Pₖ + γ Pₖ₋₁. */
export type Recurrence = (k: number) => readonly [alpha: Scalar, beta: Scalar, gamma: number];

/** Σ cₖ Pₖ so far. */
export interface Sum {
  readonly vector: Vector;
  readonly coefficients: SeriesCoefficients;
}

/** Begins the pass of one step: target = α A current + β current + γ previous + source. `target` may be `previous`. */
export function recur(
  operator: LinearOperator,
  [alpha, beta, gamma]: ReturnType<Recurrence>,
  target: Vector,
  current: Vector,
  previous: Vector,
  source?: Term,
): Pass {
  const terms: Term[] = gamma === 0 ? [] : [[gamma, previous]];
  terms.push([beta, current]);
  if (source) terms.push(source);
  return operator.apply(target, alpha, current, terms);
}

/** The rows in flight should fit a core's own cache, which holds this much and more. */
const CACHE_BYTES = 2 ** 20;
/** Sweeps in one trip through memory. At this many, the trip is already a small part of their time. */
const MOST_DEPTH = 8;

export class Series {
  /** The index of the newest vector. */
  degree = 0;
  /** Its norm without and with its tail, after `advanceTo`. */
  norm = 0;
  size = 0;
  /** Pₖ for k ≥ 1 is in ring[k mod batch]. */
  private readonly ring: Vector[];
  /** Sweeps that wait to share one trip through memory, and how many may. */
  private waiting: Pass[] = [];
  private readonly depth: number;
  /** Present while there are rows to skip. */
  private supports: Supports | undefined;

  /** P₀ is `start`, which stays unchanged. The sums are updated once for each `batch` ≥ 2 vectors. */
  constructor(
    scope: Scope,
    private readonly operator: LinearOperator,
    private readonly start: Vector,
    private readonly recurrence: Recurrence,
    readonly batch = 2,
  ) {
    this.ring = Array.from({ length: batch }, () => start.sibling(scope));
    const rowBytes = 8 * (operator.workPerRow + (batch + 1) * (start.isComplex ? 2 : 1));
    this.depth = clamp(Math.floor(CACHE_BYTES / (rowBytes * operator.lag)), 1, MOST_DEPTH);
    this.supports = operator.lag < Infinity ? Supports.from(start) : undefined;
  }

  /**
   * Makes the next `count` vectors, at most a batch, and adds them to the sums; the first call starts the sums.
   * Returns the norm of the newest vector if `measures`, and otherwise NaN. Only then are the sums sure to be written.
   */
  advance(sums: readonly Sum[], measures: boolean, count = this.batch): number {
    const first = this.degree === 0 ? 0 : this.degree + 1;
    for (let made = 1; ; made++) {
      const k = this.degree++;
      const pass = recur(this.operator, this.recurrence(k), this.vector(k + 1), this.vector(k), this.vector(k - 1));
      if (made < count) {
        this.enqueue(pass);
        continue;
      }
      for (const sum of sums) {
        const summands: Term[] = first === 0 ? [] : [[1, sum.vector]];
        for (let j = first; j <= this.degree; j++) summands.push([coefficientAt(sum.coefficients, j), this.vector(j)]);
        pass.combine(sum.vector, summands);
      }
      if (measures && this.waiting.length === 0 && !this.supports) return normOf(this.vector(k + 1), pass);
      this.enqueue(pass, measures);
      return measures ? normOf(this.vector(k + 1)) : Number.NaN;
    }
  }

  /** Goes on to a higher degree, and measures that vector. */
  advanceTo(sums: readonly Sum[], degree: number): void {
    while (degree - this.degree > this.batch) this.advance(sums, false);
    this.norm = this.advance(sums, true, degree - this.degree);
    this.size = withTail(this.norm, this.vector(degree));
  }

  /** Pₖ, for k = 0 or one of the last `batch` degrees. It is written only once a norm has been taken. */
  vector(k: number): Vector {
    return k <= 0 ? this.start : this.ring[k % this.batch];
  }

  private enqueue(pass: Pass, isUrgent = false): void {
    if (this.supports) pass.confine(this.supports);
    if (this.waiting.push(pass) < this.depth && !isUrgent) return;
    Pass.runTogether(this.waiting, this.operator.lag);
    this.waiting = [];
    if (this.supports?.measure(this.vector(this.degree))) this.supports = undefined;
  }
}
