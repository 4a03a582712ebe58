// Solves on vectors, iterative refinement, and the test for a matrix that is singular but for rounding.
import { clamp, UNIT_ROUNDOFF } from '../../core/numbers.js';
import { addMultiple, combine, normOf, scoped, Vector } from '../../runtime/index.js';
import { kernels } from '../../runtime/instance.js';
import type { Determinant, Factorization } from '../contract.js';
import { determinantOf } from './determinant.js';
import type { Factors, Shifted } from './method.js';

/** Good factors gain several digits a round, so those that need more are of no use. */
const MOST_CORRECTIONS = 10;
/** Where growth in the factors puts the backward error above this, every solve is refined. */
const STABLE_ERROR = 512 * UNIT_ROUNDOFF;
/** Rounding leaves a pivot that should be zero at up to about n times the roundoff, which is below this. */
const SUSPECT_PIVOT = 1e-7;
/** If B is singular, the solution for a random right side cancels by about 1/(roundoff·√n), which is above this. */
const SUSPECT_CANCELLATION = 1e9;
/** B counts as singular if changing each entry by this part of itself makes it so. */
const SINGULAR_DISTANCE = 16 * UNIT_ROUNDOFF;
/** Each round of inverse iteration gains 16 digits, and a null vector may span the whole range of the doubles. */
const MOST_ROUNDS = 20;
/** Where a null vector is zero the iterate has only noise, so it is also tried without its entries below this. */
const NOISE_FLOOR = 1e-12;
/** So many random vectors all have less than 1/PROBE_MARGIN of their share in a direction about once in 100,000 times. */
const PROBES = 4;
const PROBE_MARGIN = 16;

/** Doubtful factors have too much growth to be refined quickly, or to tell whether B is singular. */
export type Soundness = 'sound' | 'doubtful' | 'singular';

export class DirectFactorization implements Factorization {
  readonly entries: number;
  readonly isPositiveDefinite: boolean;
  readonly leastPivot: number;
  private readonly substitute: Factors['substitute'];
  private isStable = true;

  constructor(
    private readonly B: Shifted,
    private readonly factors: Factors,
  ) {
    this.entries = factors.entries;
    this.isPositiveDefinite = factors.isPositiveDefinite;
    this.leastPivot = factors.leastPivot;
    this.substitute = factors.substitute;
  }

  solve(x: Vector, b: Vector): void {
    if (this.isStable) this.solveOnce(x, b);
    else this.solveRefined(x, b, STABLE_ERROR);
  }

  solveRefined(x: Vector, b: Vector, goal: number): number {
    this.solveOnce(x, b);
    return scoped((scope) => this.refine(x, b, x.sibling(scope), goal, MOST_CORRECTIONS));
  }

  determinant(): Determinant {
    return determinantOf(this.B, this.factors);
  }

  /**
   * The factors are those of F = B + E, and to first order log det F − log det B = tr(EF⁻¹), at most √n‖EF⁻¹‖_F. For a
   * b that is uniform in [−1, 1], the residual of x = F⁻¹b is EF⁻¹b, whose mean square is ‖EF⁻¹‖²_F/3. Its own rounding
   * could hide it, so that is added.
   */
  determinantError(count: () => void): { error: number; isStable: boolean } {
    const [size] = this.B.csr.shape;
    return scoped((scope) => {
      const [b, x, residual] = [0, 1, 2].map(() => new Vector(scope, size, this.B.csr.im !== 0));
      let [largest, isStable] = [0, true];
      for (let seed = 1; seed <= PROBES; seed++) {
        count();
        this.solveOnce(x, b.randomize(seed));
        if (!(this.backwardError(residual, x, b) <= STABLE_ERROR)) isStable = false;
        largest = Math.max(largest, normOf(residual) + UNIT_ROUNDOFF * Math.sqrt(size) * this.cancellation(x));
      }
      const error = Number.isNaN(largest) ? Infinity : PROBE_MARGIN * Math.sqrt(3 * size) * largest;
      return { error, isStable };
    });
  }

  /** Tries the factors on a random vector, unless they are safe by their kind. */
  examine(): Soundness {
    if (this.isPositiveDefinite && this.leastPivot > SUSPECT_PIVOT) return 'sound';
    return scoped((scope) => {
      const [b, x, residual] = [0, 1, 2].map(() => new Vector(scope, this.B.csr.shape[0], this.B.csr.im !== 0));
      this.solveOnce(x, b.randomize(1));
      const error = this.backwardError(residual, x, b);
      this.isStable = error <= STABLE_ERROR;
      const isSound = this.isStable || this.refine(x, b, residual, STABLE_ERROR, 2) <= STABLE_ERROR;
      if (this.cancellation(x) < SUSPECT_CANCELLATION) return isSound ? 'sound' : 'doubtful';
      // Refinement could not converge on a matrix that is nearer to singular than the factors are to it.
      if (this.leadsToNullVector(x, b, residual, clamp(2 * error, SINGULAR_DISTANCE, STABLE_ERROR))) return 'singular';
      return this.isStable ? 'sound' : 'doubtful';
    });
  }

  /** Refinement in working precision, with the stopping rule of Arioli, Demmel and Duff (1989). */
  private refine(x: Vector, b: Vector, residual: Vector, goal: number, rounds: number): number {
    let best = this.backwardError(residual, x, b);
    const { tail } = x;
    scoped((scope) => {
      const trial = x.sibling(scope);
      for (let round = 0, last = Infinity; round < rounds && best > goal && best < last / 2; round++) {
        this.solveOnce(trial, residual);
        addMultiple(trial, 1, x).run();
        last = best;
        const next = this.backwardError(residual, trial, b);
        if (!(next < best)) break;
        best = next;
        combine(x, [[1, trial]]);
      }
    });
    x.tail = tail;
    return Number.isNaN(best) ? Infinity : best;
  }

  /**
   * Looks by inverse iteration for an x with |Bx| ≤ δ|B||x|, where δ is `distance`. Then a relative change of δ in
   * the entries makes B singular (Oettli and Prager 1964), so a matrix that is only badly scaled is never refused.
   */
  private leadsToNullVector(x: Vector, other: Vector, residual: Vector, distance: number): boolean {
    for (let round = 0; round < MOST_ROUNDS && trim(x, 0); round++) {
      this.solveOnce(other, x);
      if (this.cancellation(other) < SUSPECT_CANCELLATION) break;
      combine(x, [[1, other]]);
      for (const floor of [0, NOISE_FLOOR]) {
        if (trim(other, floor) && this.backwardError(residual, other, residual.clear()) <= distance) return true;
      }
    }
    return false;
  }

  /** For the solution x of a system whose right side is of size 1, the factor by which the terms of Bx cancel. */
  private cancellation(x: Vector): number {
    return kernels().largestTerm(this.B.record, x.re, x.im);
  }

  private solveOnce(x: Vector, b: Vector): void {
    this.substitute(x.re, x.im, b.re, b.im);
    if (this.B.csr.im || !x.im) return;
    if (b.im) this.substitute(x.im, 0, b.im, 0);
    else x.view().im?.fill(0);
  }

  private backwardError(residual: Vector, x: Vector, b: Vector): number {
    return kernels().findResidual(this.B.record, x.re, x.im, b.re, b.im, residual.re, residual.im);
  }
}

/** Scales v to a largest entry of 1, if it can, and zeroes the entries below `floor`. */
function trim(v: Vector, floor: number): boolean {
  const largest = kernels().trimVector(v.length, v.re, v.im, floor);
  return largest > 0 && largest < Infinity;
}
