// Solves with m·M − a·A whose error does not grow with the stiffness of A.
//
// Forming that matrix, or a residual, in double precision changes the small eigenvalues by ε‖A‖. A residual in twice
// the precision, from A and M as they are stored, does not; refinement on it gives x to about ε‖x‖.
import { I, imag, mul, neg, real, type Scalar } from '../core/complex.js';
import { UNIT_ROUNDOFF } from '../core/numbers.js';
import type { Pole } from '../linalg/operators/resolvents.js';
import type { ResidentCsr } from '../linalg/sparse/csr.js';
import { addMultiple, combine, heap, normOf, scoped, type Vector } from '../runtime/index.js';
import { JOBS, shareJob } from '../runtime/jobs.js';
import type { Inverse } from './contract.js';

export interface ResidentPencil {
  readonly A: ResidentCsr;
  /** Absent for the identity. */
  readonly M: ResidentCsr | undefined;
}

/** Rounds of refinement. Each costs a solve, and usually gains several digits. */
export const MOST_CORRECTIONS = 8;
/** The error of one plain solve stands for that of others to within this factor. */
const SPREAD = 3;
/** An error this far below ε times the stiffness may come from a b that misses the stiff part of A. */
const SUSPICIOUS = 1e-3;
/** An exact product and sum take as long as this many multiply-adds on vectors. */
const EXACT_COST = 30;
/** Enough chunks for the threads to share evenly. */
const EXACT_CHUNKS = 16;

export class RefinedSolver {
  private isMeasured = false;
  /** A measured error below this stands for others only once a random b has been tried too. */
  private leastCredible: number;

  /** `stiffness` is ‖aA‖/‖mM‖. */
  constructor(
    private readonly factors: Inverse,
    private readonly pole: Pole,
    /** The relative error of a plain solve: at first a bound from the norms, and then the largest that was measured. */
    private plainError: number,
    stiffness = 0,
  ) {
    this.leastCredible = SUSPICIOUS * UNIT_ROUNDOFF * stiffness;
  }

  /** Returns the relative error that x likely has. `count` is told of each solve with the factors. */
  solve(pencil: ResidentPencil, x: Vector, b: Vector, goal: number, count: () => void): number {
    if (this.isMeasured && this.plainError <= goal && this.plainError < this.leastCredible) {
      this.leastCredible = 0;
      scoped((scope) => {
        const [solution, random] = [x.sibling(scope), x.sibling(scope).randomize(1)];
        count();
        this.factors.solve(solution, random);
        this.refine(pencil, solution, random, Infinity, count);
      });
    }
    count();
    this.factors.solve(x, b);
    return this.plainError <= goal ? this.plainError : this.refine(pencil, x, b, goal, count);
  }

  private refine(pencil: ResidentPencil, x: Vector, b: Vector, goal: number, count: () => void): number {
    return scoped((scope) => {
      const [residual, correction] = [x.sibling(scope), x.sibling(scope)];
      let error = Infinity;
      for (let round = 0, last = 1; round < MOST_CORRECTIONS; round++) {
        findResidual(pencil, this.pole, residual, correction, x, b);
        count();
        this.factors.solve(correction, residual);
        const size = normOf(x, addMultiple(x, 1, correction));
        // The factors of a singular matrix can overflow.
        if (!Number.isFinite(size)) return Infinity;
        const change = normOf(correction) / size || 0;
        if (round === 0)
          this.plainError = Math.max(this.isMeasured ? this.plainError : 0, SPREAD * change + UNIT_ROUNDOFF);
        this.isMeasured = true;
        // Each round multiplies the error by about the same factor.
        error = UNIT_ROUNDOFF + SPREAD * change * Math.min(1, Math.max(change / last, this.plainError));
        // What is left below one rounding of x cannot be removed.
        if (error <= Math.max(goal, 2 * UNIT_ROUNDOFF) || change <= 4 * UNIT_ROUNDOFF || !(change < last / 2)) break;
        last = change;
      }
      return error;
    });
  }
}

/** residual = b − (m·M − a·A)x, rounded only at the end. `low` is scratch. */
export function findResidual(
  { A, M }: ResidentPencil,
  pole: Pole,
  residual: Vector,
  low: Vector,
  x: Vector,
  b: Vector,
): void {
  combine(residual, [[1, b]]);
  low.clear();
  addExactProduct(residual, low, pole.a, A, x);
  addExactProduct(residual, low, neg(pole.m), M, x);
  addMultiple(residual, 1, low).run();
}

/** (high + low) += factor·B·x, in twice the precision. B is the identity if it is absent. */
export function addExactProduct(
  high: Vector,
  low: Vector,
  factor: Scalar,
  B: ResidentCsr | undefined,
  x: Vector,
): void {
  const add = (scale: number, values: number, source: number, sum: number, error: number): void =>
    scoped((scope) => {
      const record = scope.allocate(36);
      heap.doubles[record / 8] = scale;
      heap.words.set([x.length, B?.starts ?? 0, B?.columns ?? 0, values, source, sum, error], record / 4 + 2);
      shareJob(JOBS.exactProduct, record, EXACT_CHUNKS, EXACT_COST * (x.length + (B?.entries ?? 0)));
    });
  for (const [turns, values] of (B?.im ? [B.re, B.im] : [B?.re ?? 0]).entries()) {
    for (const [more, source] of (x.im ? [x.re, x.im] : [x.re]).entries()) {
      const turned = mul(factor, [1, I, -1][turns + more]);
      if (real(turned) !== 0) add(real(turned), values, source, high.re, low.re);
      if (imag(turned) !== 0) add(imag(turned), values, source, high.im, low.im);
    }
  }
}
