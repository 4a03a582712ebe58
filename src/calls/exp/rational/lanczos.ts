import { norm, real } from '../../../core/complex.js';
import { LEAST_FACTOR, UNIT_ROUNDOFF } from '../../../core/numbers.js';
import { diagonalOf, type Hessenberg } from '../../../linalg/dense/matrix.js';
import { TridiagonalEigen } from '../../../linalg/dense/tridiagonal-eigen.js';
import type { SmallSolution } from './projection.js';

/** Points at which the error of a Hermitian problem is looked at, for each Ritz value. */
const SAMPLES = 12;
/** Those reach `near` times the outermost one. The error does not oscillate further out, so a geometric grid goes on to `far`. */
const GRID = { near: 1.5, far: 100, ratio: 1.15 };
/** A point this far outside the Ritz values, in ratio, shares no leading digits that could cancel with one. */
const PAST = 1 + 1e-3;

/** One real pole on a Hermitian operator, where H is symmetric and tridiagonal: shift-and-invert or inverse Lanczos. */
export class LanczosProjection {
  /** The Ritz values of L; one at −∞ stands for all modes that rounding cannot tell from that. */
  readonly values: number[];
  private readonly eigen: TridiagonalEigen;
  private readonly subdiagonal: readonly number[];

  /** The pole is to the right of the spectrum if a > 0, and to the left if a < 0. */
  constructor(
    H: Hessenberg,
    private readonly pole: { m: number; a: number },
  ) {
    this.subdiagonal = Array.from({ length: H.size - 1 }, (_, j) => real(H.entry(j + 1, j)));
    this.eigen = new TridiagonalEigen(diagonalOf(H), this.subdiagonal);
    this.values = Array.from(this.eigen.values, (z) => this.eigenvalueAt(z));
  }

  solve(time: number): SmallSolution {
    const factors = this.values.map((lambda) => Math.exp(time * lambda));
    const entries = Array.from(this.eigen.transform(this.eigen.first.map((weight, j) => weight * factors[j])));
    // An error ε in an eigenvalue z of H changes the exponent by t·ε/(a z²).
    const largest = Math.max(...this.eigen.values);
    const slope = (j: number) => (factors[j] * Math.abs(time / this.pole.a) * largest) / this.eigen.values[j] ** 2;
    const weighted = factors.map((factor, j) => factor && slope(j) * this.eigen.first[j]);
    return { entries, rounding: 4 * UNIT_ROUNDOFF * (norm(weighted) + 4 * Math.max(...factors)) };
  }

  /**
   * The error is h·f[H, Z]ₘ₁ vₘ₊₁, a divided difference of f(z) = exp(tλ(z)) at the resolvent Z. This is its largest
   * size for z from 0 to `farthest`, without the h. It sharpens the bound of Zhang (2009), Theorem 4.3.2.
   */
  errorBound(time: number, farthest: number): number {
    const { values: nodes, first, last } = this.eigen;
    const f = (z: number): number => Math.exp(time * this.eigenvalueAt(z));
    const atNodes = nodes.map(f);
    const outermost = Math.max(...nodes, LEAST_FACTOR);
    const top = Math.min(farthest, GRID.far * Math.max(outermost, 1));
    const near = Math.min(top, GRID.near * outermost);
    const count = SAMPLES * (nodes.length + 4);
    const points = Array.from({ length: count + 1 }, (_, k) => near * Math.sin((Math.PI * k) / (2 * count)) ** 2);
    for (let z = top; z > near; z /= GRID.ratio) points.push(z);
    let largest = 0;
    for (const z of points) {
      const value = f(z);
      // Past the nodes f(z) can be huge. Its factor eₘᵀ(z − H)⁻¹e₁ is then taken as a product, which does not cancel.
      const isPast = z > PAST * outermost;
      let sum = isPast
        ? nodes.reduce((product, node, j) => (product * (this.subdiagonal[j] ?? 1)) / (z - node), value)
        : 0;
      for (let j = 0; isPast && j < nodes.length; j++) sum -= (first[j] * last[j] * atNodes[j]) / (z - nodes[j]);
      for (let j = 0; !isPast && j < nodes.length; j++) {
        // f(zⱼ) − f(z) without cancellation: the exponents differ by t(zⱼ − z)/(a z zⱼ).
        const slope = time / (this.pole.a * z * nodes[j]);
        const change = slope * (nodes[j] - z);
        const isClose = z > 0 && nodes[j] > 0 && Math.abs(change) < 1;
        const difference = isClose
          ? value * slope * (Math.expm1(change) / change || 1)
          : (atNodes[j] - value) / (nodes[j] - z) || 0;
        sum += first[j] * last[j] * difference;
      }
      largest = Math.max(largest, Math.abs(sum));
    }
    return largest;
  }

  private eigenvalueAt(z: number): number {
    const { m, a } = this.pole;
    return z > 0 ? (m - 1 / z) / a : -Math.sign(a) * Infinity;
  }
}
