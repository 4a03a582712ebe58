// The backward error of Leja interpolation (Caliari, Kandolf, Ostermann and Rainer 2016). The interpolant Lₘ of exp on
// [−c, c] or i[−c, c] is exp(z + hₘ(z)), so s steps of it give the exponential of B + s·hₘ(B/s).
import { abs, add, complex, exp, imag, mul, neg, real, type Scalar } from '../../core/complex.js';
import { LejaBasis } from './basis.js';
import type { BasisExpansion } from './expansion.js';

/** exp − Lₘ is summed to this many terms past the highest degree. */
const TAIL_TERMS = 70;
/** Below this, about √ε, log(1 + r) is r to half the digits, which a bound does not miss. */
const LINEAR = 1e-8;

export class BackwardError {
  private readonly capacity: number;
  private readonly expansion: BasisExpansion;
  /** The recurrence of Newton's basis, and room for its values at one point. */
  private readonly shifts: Float64Array;
  private readonly gammas: Float64Array;
  private readonly re: Float64Array;
  private readonly im: Float64Array;

  constructor(halfWidth: number, isConjugate: boolean, mostDegree: number) {
    const [width, height] = isConjugate ? [0, halfWidth] : [halfWidth, 0];
    const terms = mostDegree + TAIL_TERMS;
    const basis = new LejaBasis({ centre: 0, width, height }, 0);
    this.capacity = basis.capacity;
    [this.expansion] = basis.expand([{ time: 1, order: 0 }], terms, () => {});
    this.shifts = Float64Array.from({ length: terms }, (_, k) => real(basis.recurrence(k)[1]));
    this.gammas = this.shifts.map((_, k) => basis.recurrence(k)[2]);
    this.re = new Float64Array(terms + 1);
    this.im = new Float64Array(terms + 1);
  }

  /** hₘ(z). With conjugate points only an even degree gives an interpolant. */
  at(z: Scalar, degree: number): Scalar {
    this.sumTails(z);
    const tail = complex(this.re[degree + 1], this.im[degree + 1]);
    return log1p(mul(neg(exp(add(neg(z), this.expansion.logScale))), tail));
  }

  /** Raises largest[m] to |hₘ(z)/z| for every degree m, to first order in hₘ. */
  raise(largest: Float64Array, z: Scalar): void {
    this.sumTails(z);
    const { re, im } = this;
    const factor = Math.exp(this.expansion.logScale - real(z)) / abs(z);
    for (let m = 0; m < largest.length; m++) {
      largest[m] = Math.max(largest[m], factor * Math.sqrt(re[m + 1] * re[m + 1] + im[m + 1] * im[m + 1]));
    }
  }

  /** Leaves the sum of the terms from the k-th on in entry k. */
  private sumTails(z: Scalar): void {
    const { re, im, shifts, gammas, expansion } = this;
    const [x, y] = [real(z) / this.capacity, imag(z) / this.capacity];
    re[0] = 1;
    im[0] = 0;
    for (let k = 0; k < shifts.length; k++) {
      re[k + 1] = (x + shifts[k]) * re[k] - y * im[k] + (k > 0 ? gammas[k] * re[k - 1] : 0);
      im[k + 1] = (x + shifts[k]) * im[k] + y * re[k] + (k > 0 ? gammas[k] * im[k - 1] : 0);
    }
    for (let k = shifts.length, tailRe = 0, tailIm = 0; k > 0; k--) {
      re[k] = tailRe += expansion.re[k] * re[k];
      im[k] = tailIm += expansion.re[k] * im[k];
    }
  }
}

function log1p(r: Scalar): Scalar {
  if (abs(r) < LINEAR) return r;
  const [x, y] = [real(r), imag(r)];
  return complex(Math.log1p(2 * x + x * x + y * y) / 2, Math.atan2(y, 1 + x));
}
