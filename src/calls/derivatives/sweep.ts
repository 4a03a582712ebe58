// The gradient of a Faber series of exp(tA) by its reverse sweep, which needs no basis and no inner products. With
// Y = (A − centre)/r, P₀ = v, P₁ = YP₀ and Pₖ₊₁ = 2Y Pₖ − qPₖ₋₁, the value is Σ aₖ wᴴPₖ, and its gradient is
//
//     Σₖ₌₁ (mₖ/r) conj(Bₖ) Pₖ₋₁ᵀ,   Bₖ = conj(aₖ) w + 2YᴴBₖ₊₁ − qBₖ₊₂,   m₁ = 1, and otherwise mₖ = 2.
//
// The Pₖ are wanted in falling order. On an axis the recurrence is as stable backwards as forwards. Elsewhere they
// are made again, a block at a time, from pairs that the first run has kept.
import { conj } from '../../core/complex.js';
import { NORM_EVERY } from '../../engines/series/driver.js';
import { type BasisExpansion, coefficientAt } from '../../engines/series/expansion.js';
import { type FaberPolynomials, faberRecurrence } from '../../engines/series/faber.js';
import { recur, Series } from '../../engines/series/series.js';
import type { LinearOperator } from '../../linalg/operators/operator.js';
import type { ResidentCsr } from '../../linalg/sparse/csr.js';
import { normOf, type Scope, scoped, Vector } from '../../runtime/index.js';
import type { Input } from '../common/input.js';
import type { System } from '../common/system.js';
import { addOuter, shareOnPattern, writeUnit } from './outer.js';

/** exp(tA) ≈ e^logScale Σ aₖPₖ, up to `degree`. */
export interface FaberExpansion extends FaberPolynomials, BasisExpansion {
  readonly degree: number;
  /** How much the polynomials that matter magnify a random vector, such as a rounding error. */
  readonly hump: number;
}

/** What a sweep has found of its errors, for unit v and w. */
export interface Swept {
  /** The part of a dense error that the pattern is likely to see. */
  readonly seen: number;
  /** The sum of the sizes of the terms. */
  readonly total: number;
  /** What that would be if each factor in turn were the sum of all roundings in its recurrence, over the roundoff. */
  readonly carried: number;
}

/** How many vectors a sweep of this degree keeps off an axis. */
export function vectorsFor(degree: number): number {
  return 2 * blockFor(degree) + 8;
}

/** The length that makes a block and the kept pairs fewest in sum. */
const blockFor = (degree: number): number => Math.ceil(Math.sqrt(2 * degree)) + 1;

/** Writes the gradient for unit v and w. In each pair A and v come first. */
export function reverseSweep(
  systems: readonly System[],
  starts: readonly Input[],
  expansion: FaberExpansion,
  pattern: ResidentCsr,
  sum: Vector,
): Swept {
  const { centre, radius, degree } = expansion;
  const [A, adjoint] = systems.map(({ operator }) => operator);
  const adjointStep = faberRecurrence({ ...expansion, centre: conj(centre) })(1);
  return scoped((scope) => {
    const v = writeUnit(new Vector(scope, A.size, A.isComplex || starts[0].parts.im !== undefined), starts[0]);
    let [B, after, w] = [1, 2, 3].map(() => new Vector(scope, A.size, sum.isComplex).clear());
    const shares = [v, writeUnit(w, starts[1])].map((x) => shareOnPattern(pattern, sum, x));
    const sizes: number[][] = [];
    let k = degree;
    for (const P of (systems[0].spectrum.axis ? byReversal : byBlocks)(scope, A, expansion, v)) {
      if (k === degree) {
        shares[0] = Math.max(shares[0], shareOnPattern(pattern, sum, P));
        sum.clear();
      }
      const pass = recur(adjoint, adjointStep, after, B, after, [conj(coefficientAt(expansion, k)), w]);
      if ((k - 1) % NORM_EVERY > 0) pass.run();
      else sizes.push([normOf(after, pass), normOf(P)]);
      [B, after] = [after, B];
      addOuter(pattern, sum, B, P, (k-- > 1 ? 2 : 1) / radius);
    }
    const sumOf = (term: (ofB: number, ofP: number) => number): number =>
      Math.min(NORM_EVERY, degree) * sizes.reduce((all, [ofB, ofP]) => all + term(ofB, ofP), 0);
    const [noiseInB, noiseInP] = [sumOf((ofB) => ofB ** 2), sumOf((_, ofP) => ofP ** 2)].map(Math.sqrt);
    return {
      seen: Math.sqrt(shares[0] * Math.max(shares[1], shareOnPattern(pattern, sum.sibling(scope), B))),
      total: (2 / radius) * sumOf((ofB, ofP) => ofB * ofP),
      carried: (2 / radius) * sumOf((ofB, ofP) => noiseInB * ofP + ofB * noiseInP),
    };
  });
}

/** The Pₖ below the degree, in falling order. */
function* byReversal(scope: Scope, A: LinearOperator, expansion: FaberExpansion, v: Vector): Generator<Vector> {
  const { degree, radius, q } = expansion;
  const series = new Series(scope, A, v, faberRecurrence(expansion));
  if (degree > 1) series.advanceTo([], degree - 1);
  // Pₖ₋₁ = 2qY Pₖ − qPₖ₊₁, as q = ±1.
  const backwards = faberRecurrence({ ...expansion, radius: q * radius })(1);
  let [P, below] = [series.vector(degree - 1), series.vector(degree - 2)];
  for (let k = degree - 1; k >= 0; k--) {
    yield P;
    if (k > 1) recur(A, backwards, P, below, P).run();
    [P, below] = [below, P];
  }
}

function* byBlocks(scope: Scope, A: LinearOperator, expansion: FaberExpansion, v: Vector): Generator<Vector> {
  const { degree } = expansion;
  const [length, recurrence] = [blockFor(degree), faberRecurrence(expansion)];
  const series = new Series(scope, A, v, recurrence);
  const pairs = [[v, v]];
  for (let first = length; first < degree; first += length) {
    series.advanceTo([], first);
    pairs.push([first - 1, first].map((k) => series.vector(k).copy(scope, v.isComplex)));
  }
  const block = Array.from({ length: length - 1 }, () => v.sibling(scope));
  for (let index = pairs.length - 1; index >= 0; index--) {
    const [first, run] = [index * length, [...pairs[index], ...block]];
    const count = Math.min(length, degree - first);
    for (let j = 0; j + 1 < count; j++) recur(A, recurrence(first + j), run[j + 2], run[j + 1], run[j]).run();
    yield* run.slice(1, count + 1).reverse();
  }
}
