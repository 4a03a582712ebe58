// The gradient of a Faber series of exp(tA) by its reverse sweep, which needs no basis and no inner products. With
// Y = (A − centre)/r, P₀ = v, P₁ = YP₀ and Pₖ₊₁ = 2Y Pₖ + σPₖ₋₁, the value is Σ aₖ wᴴPₖ, and its gradient is
//
//     Σₖ₌₁ (mₖ/r) conj(Bₖ) Pₖ₋₁ᵀ,   Bₖ = conj(aₖ) w + 2YᴴBₖ₊₁ + σBₖ₊₂,   m₁ = 1, and otherwise mₖ = 2.
//
// The Pₖ are wanted in falling order. On an axis the recurrence is as stable backwards as forwards. Elsewhere they
// are made again, a block at a time, from pairs that the first run has kept.
import { conj, mul } from '../../core/complex.js';
import type { Scalar } from '../../core/values.js';
import type { LinearOperator } from '../../linalg/operators/operator.js';
import type { ResidentCsr } from '../../linalg/sparse/csr.js';
import { combine, normOf, type Pass } from '../../runtime/pass.js';
import { type Scope, scoped } from '../../runtime/scope.js';
import { Vector } from '../../runtime/vector.js';
import type { Input } from '../common/input.js';
import type { System } from '../common/system.js';
import { addOuter, shareOnPattern, writeUnit } from './outer.js';

export interface Polynomials {
  readonly centre: Scalar;
  readonly radius: number;
  readonly sigma: number;
}

/** exp(tA) ≈ e^logScale Σ aₖPₖ */
export interface FaberExpansion extends Polynomials {
  readonly coefficients: readonly Scalar[];
  readonly logScale: number;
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

/** The norms of so many terms are taken from one of them. */
const NORM_EVERY = 8;

/** Begins the pass that writes Pₖ₊₁. `target` may be `before`. */
export function raise(
  A: LinearOperator,
  { centre, radius, sigma }: Polynomials,
  k: number,
  [target, P, before]: readonly Vector[],
): Pass {
  const factor = (k > 0 ? 2 : 1) / radius;
  return A.apply(target, factor, P, [...(k > 0 ? [[sigma, before] as const] : []), [mul(centre, -factor), P]]);
}

/** How many vectors a sweep of this degree keeps off an axis. */
export function vectorsFor(degree: number): number {
  return 2 * blockFor(degree) + 8;
}

const blockFor = (degree: number): number => Math.ceil(Math.sqrt(2 * degree)) + 1;

/** Writes the gradient for unit v and w. In each pair A and v come first. */
export function reverseSweep(
  systems: readonly System[],
  starts: readonly Input[],
  expansion: FaberExpansion,
  pattern: ResidentCsr,
  sum: Vector,
): Swept {
  const { centre, radius, sigma, coefficients } = expansion;
  const [A, adjoint] = systems.map(({ operator }) => operator);
  const degree = coefficients.length - 1;
  return scoped((scope) => {
    const v = writeUnit(new Vector(scope, A.size, A.isComplex || starts[0].parts.im !== undefined), starts[0]);
    let [B, after, w] = [1, 2, 3].map(() => new Vector(scope, A.size, sum.isComplex).clear());
    const shares = [v, writeUnit(w, starts[1])].map((x) => shareOnPattern(pattern, sum, x));
    const sizes: number[][] = [];
    let k = degree;
    for (const P of (systems[0].spectrum.axis ? byReversal : byBlocks)(scope, A, expansion, v, degree)) {
      if (k === degree) {
        shares[0] = Math.max(shares[0], shareOnPattern(pattern, sum, P));
        sum.clear();
      }
      const pass = adjoint.apply(after, 2 / radius, B, [
        [sigma, after],
        [mul(conj(centre), -2 / radius), B],
        [conj(coefficients[k]), w],
      ]);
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

/** P_count−1 down to P₀, in two vectors, of which v is one. */
function* byReversal(scope: Scope, A: LinearOperator, shape: Polynomials, v: Vector, count: number): Generator<Vector> {
  let [P, other] = [v, v.sibling(scope)];
  for (let k = 0; k + 1 < count; k++) {
    raise(A, shape, k, [other, P, other]).run();
    [P, other] = [other, P];
  }
  // Pₖ₋₁ = σPₖ₊₁ − 2σY Pₖ, as σ = ±1.
  const backwards = { ...shape, radius: -shape.sigma * shape.radius };
  for (let k = count - 1; k >= 0; k--) {
    yield P;
    if (k > 1) raise(A, backwards, k, [P, other, P]).run();
    [P, other] = [other, P];
  }
}

function* byBlocks(scope: Scope, A: LinearOperator, shape: Polynomials, v: Vector, count: number): Generator<Vector> {
  const length = blockFor(count);
  const block = Array.from({ length }, () => v.sibling(scope));
  const copy = (x: Vector): Vector => combine(x.sibling(scope), [[1, x]]);
  /** The Pₖ from k = first on, given that and the one before. */
  const fill = (first: number, pair: readonly Vector[], most: number): Vector[] => {
    const run = [...pair];
    for (let j = 0; j < most; j++) {
      raise(A, shape, first + j, [block[j], run[j + 1], run[j]]).run();
      run.push(block[j]);
    }
    return run.slice(1);
  };
  const pairs = [[v, v]];
  for (let first = 0; first + length < count; first += length)
    pairs.push(
      fill(first, pairs[pairs.length - 1], length)
        .slice(-2)
        .map(copy),
    );
  for (let index = pairs.length - 1; index >= 0; index--) {
    const first = index * length;
    yield* fill(first, pairs[index], Math.min(length, count - first) - 1).reverse();
  }
}
