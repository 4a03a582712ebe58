// The one engine behind Chebyshev, Leja and Faber series: a three-term recurrence, with any number of sums of its
// vectors accumulated in the same sweeps.
import { clamp } from '../../core/numbers.js';
import type { Scalar } from '../../core/values.js';
import type { LinearOperator } from '../../linalg/operators/operator.js';
import { normOf, Pass } from '../../runtime/pass.js';
import type { Scope } from '../../runtime/scope.js';
import { Supports } from '../../runtime/supports.js';
import { type Term, type Vector, withTail } from '../../runtime/vector.js';

/** For each k, the numbers in Pₖ₊₁ = α A Pₖ + β Pₖ + γ Pₖ₋₁. */
export type Recurrence = (k: number) => readonly [alpha: Scalar, beta: Scalar, gamma: number];

/** Σ cₖ Pₖ so far. */
export interface Sum {
  readonly vector: Vector;
  coefficient(k: number): Scalar;
}

/** The rows in flight should fit a core's own cache, which holds this much and more. */
const CACHE_BYTES = 2 ** 20;
const MOST_DEPTH = 8;

export class Series {
  /** The index of the newest vector. */
  degree = 0;
  private readonly operator: LinearOperator;
  private readonly recurrence: Recurrence;
  private readonly start: Vector;
  /** Pₖ for k ≥ 1 is in ring[k mod its length]. */
  private readonly ring: Vector[];
  /** Sweeps that wait to share one trip through memory, and how many may. */
  private waiting: Pass[] = [];
  private readonly depth: number;
  /** Present while there are rows to skip. */
  private supports: Supports | undefined;

  /** P₀ is `start`, which stays unchanged. The sums are updated once for each `batch` ≥ 2 vectors. */
  constructor(
    scope: Scope,
    operator: LinearOperator,
    start: Vector,
    recurrence: Recurrence,
    batch: number,
    isComplex = start.isComplex,
  ) {
    this.operator = operator;
    this.recurrence = recurrence;
    this.start = start;
    this.ring = Array.from({ length: batch }, () => start.sibling(scope, isComplex));
    const rowBytes = 8 * (operator.workPerRow + (batch + 1) * (isComplex ? 2 : 1));
    this.depth = clamp(Math.floor(CACHE_BYTES / (rowBytes * operator.lag)), 1, MOST_DEPTH);
    this.supports = operator.lag < Infinity ? Supports.from(start) : undefined;
  }

  get batch(): number {
    return this.ring.length;
  }

  /**
   * Makes the next `count` vectors, at most a batch, and adds them to the sums; the first call starts the sums.
   * Returns the norm of the newest vector if `measures`, and otherwise NaN. Only then are the sums sure to be written.
   */
  advance(sums: readonly Sum[], measures: boolean, count = this.batch): number {
    const first = this.degree === 0 ? 0 : this.degree + 1;
    for (let made = 1; ; made++) {
      const k = this.degree++;
      const [alpha, beta, gamma] = this.recurrence(k);
      const terms: Term[] = [];
      if (k > 0) terms.push([gamma, this.vector(k - 1)]);
      terms.push([beta, this.vector(k)]);
      const pass = this.operator.apply(this.vector(k + 1), alpha, this.vector(k), terms);
      if (made < count) {
        this.enqueue(pass);
        continue;
      }
      for (const sum of sums) {
        const summands: Term[] = first === 0 ? [] : [[1, sum.vector]];
        for (let j = first; j <= this.degree; j++) summands.push([sum.coefficient(j), this.vector(j)]);
        pass.combine(sum.vector, summands);
      }
      if (measures && this.waiting.length === 0 && !this.supports) return normOf(this.vector(k + 1), pass);
      this.enqueue(pass, measures);
      return measures ? normOf(this.vector(k + 1)) : Number.NaN;
    }
  }

  /** Goes on to a higher degree, and returns the norm of that vector with its tail. */
  advanceTo(sums: readonly Sum[], degree: number): number {
    while (degree - this.degree > this.batch) this.advance(sums, false);
    return withTail(this.advance(sums, true, degree - this.degree), this.vector(degree));
  }

  /** The norm of the vector before the newest, with its tail. Only after an advance that measured. */
  previousSize(): number {
    const previous = this.vector(this.degree - 1);
    return withTail(normOf(previous), previous);
  }

  private enqueue(pass: Pass, isUrgent = false): void {
    if (this.supports) pass.confine(this.supports);
    if (this.waiting.push(pass) < this.depth && !isUrgent) return;
    Pass.runTogether(this.waiting, this.operator.lag);
    this.waiting = [];
    if (this.supports?.measure(this.vector(this.degree))) this.supports = undefined;
  }

  private vector(k: number): Vector {
    return k === 0 ? this.start : this.ring[k % this.ring.length];
  }
}

/** Two vectors keep the least in the cache; more make the updates of many sums cheaper. */
export function batchFor(sums: number): number {
  return sums <= 2 ? 2 : 6;
}
