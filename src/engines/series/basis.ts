// Polynomial bases that suit an ellipse around the spectrum, and exp and the φ-functions expanded in them.
import { abs, add, div, imag, mul, real, type Scalar } from '../../core/complex.js';
import { logDividedDifference, logDividedDifferenceBound } from '../../linalg/dense/divided-difference.js';
import { doublesAt } from '../../runtime/heap.js';
import { scoped } from '../../runtime/index.js';
import { kernels } from '../../runtime/instance.js';
import type { BasisExpansion, SeriesCoefficients } from './expansion.js';
import { expandExponential, exponentialDegree, type FaberPolynomials, faberRecurrence } from './faber.js';
import { conjugateLejaPoints, realLejaPoints } from './leja-points.js';
import type { Recurrence } from './series.js';

/** Its half-axes are along the real and the imaginary axis. */
export interface Ellipse {
  readonly centre: Scalar;
  readonly width: number;
  readonly height: number;
}

/** tᵖφₚ(tA), for the p that is `order`. */
export interface PhiFunction {
  readonly time: Scalar;
  readonly order: number;
}

/** Coefficients are accurate if the Faber series goes on until it has fallen by a further e^−this. */
const GUARD_DEPTH = 38;
/** Past this degree the terms fall so slowly that the sharper error bound pays. */
const LONG_SERIES = 200;
/** The time limit is looked at after so many terms of a change of basis. */
const POLL_TERMS = 256;
/** A series is past its peak once it has fallen by e^−this. */
const PAST_PEAK = 10;

/** Polynomials in X = (A − centre)/capacity, for which the ellipse is w + q/w, |w| = 1. */
export abstract class PolynomialBasis implements FaberPolynomials {
  readonly centre: Scalar;
  readonly capacity: number;
  readonly radius: number;
  readonly q: number;

  /** A capacity of at least `leastCapacity` keeps the foci, and widens the ellipse. */
  constructor({ centre, width, height }: Ellipse, leastCapacity: number) {
    this.centre = centre;
    this.capacity = Math.max(width / 2 + height / 2, leastCapacity);
    this.radius = 2 * this.capacity;
    this.q = ((width - height) / 2 / this.capacity) * ((width / 2 + height / 2) / this.capacity);
  }

  /** Whether the residual of a sum involves its last two vectors, and not just the last. */
  abstract readonly hasTwoResiduals: boolean;

  abstract readonly recurrence: Recurrence;

  /** The coefficients up to a degree, of several functions that will share one sequence of products. */
  abstract expand(functions: readonly PhiFunction[], degree: number, poll: () => void): BasisExpansion[];

  /** Nodes in units of the focus 2√q, whose divided difference bounds the coefficient of P_count−1. */
  protected abstract nodes(count: number): ArrayLike<number>;

  /**
   * The sum of the first `count` terms leaves the residual capacity·c(s)·P_count in its differential equation, where
   * c is its last coefficient. If ‖exp(sA)‖ ≤ exp(rate·|s|), the error is therefore at most ‖P_count‖ times the
   * exponential of this value. It is Theorem 4 of Jawecki (2022), with the nodes in the place of Ritz values.
   */
  logErrorFactor({ time, order }: PhiFunction, count: number, rate: number): number {
    const middle = real(mul(time, this.centre));
    const reach = this.radius * Math.sqrt(Math.abs(this.q)) * (this.q < 0 ? -imag(time) : real(time));
    const [nodes, points] = [new Float64Array(count + order + 1), this.nodes(count)];
    for (let k = 0; k < count; k++) nodes[k] = middle + reach * points[k];
    nodes[count + order] = rate * abs(time);
    const logDifference = count > LONG_SERIES ? logDividedDifference(nodes) : logDividedDifferenceBound(nodes);
    return count * Math.log(this.capacity) + (count + order) * Math.log(abs(time)) + logDifference;
  }

  /** The Faber series of exp(tA), accurate up to the degree given. */
  protected faberSeries(time: Scalar, degree: number): BasisExpansion {
    const degreeAt = (depth: number): number => exponentialDegree(this, time, depth);
    // Past its peak the series falls faster than it did, so it needs at most this many more terms.
    const guard = degreeAt(2 * GUARD_DEPTH) - degreeAt(GUARD_DEPTH) + 8;
    return expandExponential(this, time, Math.max(degree, degreeAt(PAST_PEAK)) + guard);
  }
}

/** The Faber polynomials of the ellipse. It expands exp alone. */
export class FaberBasis extends PolynomialBasis {
  readonly hasTwoResiduals = true;
  readonly recurrence = faberRecurrence(this);

  /** Pₖ is half the monic polynomial. */
  override logErrorFactor(f: PhiFunction, count: number, rate: number): number {
    return super.logErrorFactor(f, count, rate) + Math.LN2;
  }

  expand(functions: readonly PhiFunction[], degree: number, poll: () => void): BasisExpansion[] {
    return functions.map(({ time }) => {
      poll();
      return this.faberSeries(time, degree);
    });
  }

  /** Interpolation at the extrema adds only positive aliases to the last coefficient. */
  protected nodes(count: number): number[] {
    return Array.from({ length: count }, (_, k) => (count > 1 ? Math.cos((Math.PI * k) / (count - 1)) : 1));
  }
}

/**
 * Newton's basis at the Leja points between the foci. If those are imaginary, each conjugate pair ±iy takes the two
 * real steps Pₖ₊₁ = XPₖ and Pₖ₊₂ = XPₖ₊₁ + y²Pₖ (Caliari, Kandolf, Ostermann and Rainer 2016, section 3.3).
 */
export class LejaBasis extends PolynomialBasis {
  readonly hasTwoResiduals = false;
  readonly recurrence: Recurrence = (k) => {
    const [x, g] = this.step(k);
    return [1 / this.capacity, add(div(this.centre, -this.capacity), -x), g];
  };

  /** The xₖ and gₖ in Pₖ₊₁ = (X − xₖ)Pₖ + gₖPₖ₋₁. */
  private step(k: number): readonly [number, number] {
    const point = this.points(k + 1)[k];
    if (this.q >= 0) return [Math.sqrt(this.q) * point, 0];
    return [0, k % 2 === 0 ? -this.q * point * point : 0];
  }

  /**
   * The divided differences. The textbook table loses all digits in their tail, and a Taylor series of the bidiagonal
   * matrix costs ‖tA‖ sweeps. Here each Faber polynomial is written in Newton's basis by its recurrence, and the Faber
   * series is summed. Fⱼ adds nothing to the differences past the j-th, so small ones get only small errors.
   *
   * φₚ has p more nodes at 0 before the others, which needs a real centre.
   */
  expand(functions: readonly PhiFunction[], degree: number, poll: () => void): BasisExpansion[] {
    const expansions: BasisExpansion[] = [];
    for (const order of new Set(functions.map((f) => f.order))) {
      const members = functions.flatMap((f, index) => (f.order === order ? [index] : []));
      // A conjugate pair must not be cut in two.
      const size = order + degree + 1 + (degree % 2);
      const series = members.map((index) => this.faberSeries(functions[index].time, size));
      this.convert(series, order, size, poll).forEach(({ re, im }, k) => {
        const logScale = series[k].logScale - order * Math.log(this.capacity);
        expansions[members[k]] = { re: re.subarray(order), im: im.subarray(order), logScale };
      });
    }
    return expansions;
  }

  protected nodes(count: number): number[] {
    const points = this.points(count);
    return Array.from({ length: count }, (_, k) => points[k] / 2);
  }

  private points(count: number): readonly number[] {
    return this.q < 0 ? conjugateLejaPoints(count) : realLejaPoints(count);
  }

  private convert(series: SeriesCoefficients[], order: number, size: number, poll: () => void): SeriesCoefficients[] {
    const stride = size + 4 + (size % 2);
    const terms = series.reduce((most, { re }) => Math.max(most, re.length), 0);
    const count = 2 * series.length;
    return scoped((scope) => {
      const lengths = [(4 + count) * stride, count * terms];
      const [rows, factors] = lengths.map((length) => scope.allocate(8 * length));
      const [table, coefficients] = [rows, factors].map((address, k) => doublesAt(address, lengths[k]).fill(0));
      table.fill(-real(this.centre) / this.capacity, 0, order);
      for (let k = order; k < size; k++) [table[k], table[stride + k]] = this.step(k - order);
      table[2 * stride + 1] = 1;
      series.forEach(({ re, im }, i) => {
        // The kernel sums the Fⱼ, which past the first are twice the Pⱼ.
        for (let j = 0; j < re.length; j++) {
          coefficients[j * count + 2 * i] = j > 0 ? re[j] / 2 : re[j];
          coefficients[j * count + 2 * i + 1] = j > 0 ? im[j] / 2 : im[j];
        }
      });
      for (let from = 0; from < terms; from += POLL_TERMS) {
        if (from > 0) poll();
        kernels().addFaberTerms(rows, stride, size, this.q, factors, count, from, Math.min(from + POLL_TERMS, terms));
      }
      const sum = (k: number): Float64Array => table.slice((4 + k) * stride, (4 + k) * stride + size);
      return series.map((_, i) => ({ re: sum(2 * i), im: sum(2 * i + 1) }));
    });
  }
}
