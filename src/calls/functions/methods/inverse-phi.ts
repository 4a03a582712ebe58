// ψ(z) = 1/φ₁(z) = z/(eᶻ − 1) by the family ψₙ,ₛ of Boito, Eidelman and Gemignani (2018). With w = (z/2π)²,
//   ψₙ,ₛ(z) = 1 − z/2 + 2 Σₖ₌₁ˢ w/(w + k²) + 2 Σᵢ₌₁ⁿ (−1)ⁱ⁻¹ ζ(2i, s + 1) wⁱ.
// This is their (2.29) with the first s poles taken out of the Bernoulli polynomial, so that nothing cancels.

import type { Subject } from '../../../control/spectrum/system.js';
import { abs, complex, div, format, mul, neg, type Scalar } from '../../../core/complex.js';
import { InputError } from '../../../core/errors.js';
import { MOST_FACTOR } from '../../../core/numbers.js';
import { addMultiple, combineTwo, normOf, scoped, type Vector } from '../../../runtime/index.js';

export interface InversePhiProblem extends Pick<Subject, 'operator' | 'spectrum' | 'resolvents' | 'unit'> {
  /** t is this times `unit`. */
  readonly time: Scalar;
}

export interface Truncation {
  /** s */
  readonly poles: number;
  /** The most that n may be. */
  readonly terms: number;
  /** The series ends once its remainder is below this part of the result. Solves aim below it too. */
  readonly tolerance: number;
}

/** B₂ⱼ/(2j)! */
const BERNOULLI = [1 / 12, -1 / 720, 1 / 30240, -1 / 1209600, 1 / 47900160, -691 / 1307674368000];
/** A solution that rounding in tA could change by this much of itself has met a pole. */
export const ON_POLE = 1 / 64;

/** qᵃ ζ(a, q) = Σₖ≥q (q/k)ᵃ. The Euler–Maclaurin formula takes over at k = 4a + 16, where six terms are enough. */
export function scaledHurwitz(a: number, q: number): number {
  const far = Math.max(q, 4 * a + 16);
  let tail = far / (a - 1) + 1 / 2;
  let derivative = a / far;
  BERNOULLI.forEach((weight, j) => {
    tail += weight * derivative;
    derivative *= ((a + 2 * j + 1) * (a + 2 * j + 2)) / far ** 2;
  });
  let sum = tail * (q / far) ** a;
  for (let k = far - 1; k >= q; k--) sum += (q / k) ** a;
  return sum;
}

/** The s for which each term of the series is at most a quarter of the last, if ‖tA‖ ≤ reach. */
export function polesFor(reach: number): number {
  return Math.max(0, Math.ceil(reach / Math.PI) - 1);
}

/** y = ψₙ,ₛ(tA)v, where both are complex if A or t is. The truncation error is infinite if the series does not fall. */
export function inversePhi(
  problem: InversePhiProblem,
  { poles, terms, tolerance }: Truncation,
  y: Vector,
  v: Vector,
): { truncation: number; rounding: number } {
  const { operator, spectrum, time } = problem;
  return scoped((scope) => {
    const [image, power] = [v.sibling(scope), v.sibling(scope)];
    operator.apply(image, time, v).run();
    combineTwo(y, 1, v, -1 / 2, image);
    let rounding = spectrum.roundoff * (2 + abs(time) * spectrum.norm) * normOf(v);
    for (let k = poles; k >= 1; k--) rounding += addPolePair(problem, k, tolerance / (8 * poles), y, v);
    // The powers are those of w/(s + 1)², which keeps them in range.
    const step = div(time, 2 * Math.PI * (poles + 1));
    let [truncation, last] = [Infinity, normOf(v)];
    for (let i = 1; i <= terms && !(truncation <= tolerance * normOf(y)); i++) {
      operator.apply(image, step, i === 1 ? v : power).run();
      const size = normOf(power, operator.apply(power, step, image));
      const weight = 2 * scaledHurwitz(2 * i, poles + 1);
      addMultiple(y, i % 2 ? weight : -weight, power).run();
      // ‖Wʲ‖ ≤ 2·4⁻ʲ by the power inequality, if the norm holds the field of values. An estimated one may not.
      const ratio = Math.max(1 / 4, size / last || 0);
      truncation = ratio < 1 ? (2 * weight * size * ratio) / (1 - ratio) : Infinity;
      rounding += spectrum.roundoff * weight * size;
      last = size;
      if (!(size < MOST_FACTOR)) break;
    }
    return { truncation, rounding };
  });
}

/** y += 2w/(w + k²) v = Σ± z(z ∓ 2πik)⁻¹v. Returns the error. For real data the two terms are conjugate. */
function addPolePair(problem: InversePhiProblem, k: number, goal: number, y: Vector, v: Vector): number {
  const { operator, spectrum, resolvents, unit, time } = problem;
  const pole = complex(0, 2 * Math.PI * k);
  const reach = abs(time) * spectrum.norm + abs(pole);
  const poles = v.isComplex ? [pole, neg(pole)] : [pole];
  return scoped((scope) => {
    const [right, x] = [v.sibling(scope, true), v.sibling(scope, true)];
    operator.apply(right, time, v).run();
    const given = normOf(right);
    let error = 0;
    for (const m of poles) {
      const accuracy = resolvents.use({ m, a: mul(time, unit) }, 'auto', (resolvent) =>
        resolvent?.apply(x, right, goal),
      );
      const size = accuracy === undefined ? Infinity : normOf(x);
      const sensitivity = (spectrum.roundoff * reach * size) / given || 0;
      if (!(sensitivity < ON_POLE) || !Number.isFinite(size)) {
        const found = `tA has the eigenvalue ${m === pole ? '' : '−'}2πi·${k} at t = ${format(mul(time, unit))}, or one within rounding of it`;
        const cause = `${found}, and that is a pole of 1/φ₁: that mode averages to zero`;
        throw new InputError('SINGULAR', `${cause}; choose another t`);
      }
      addMultiple(y, -2 / poles.length, x).run();
      error += (2 / poles.length) * size * ((accuracy as number) + sensitivity + spectrum.roundoff);
    }
    return error;
  });
}
