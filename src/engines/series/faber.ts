// The Faber polynomials of an ellipse x = w + q/w, |w| = 1, for −1 ≤ q ≤ 1, and the exponential in them:
//
//     exp(sx) = Σ cⱼ Fⱼ(x),   F₀ = 1,   Fⱼ = wʲ + (q/w)ʲ.
//
// At q = 1 the ellipse is [−2, 2], Fⱼ = 2Tⱼ(x/2) and cⱼ = Iⱼ(2s). At q = 0 it is a circle, and this is Taylor's series.
import { abs, add, cis, complex, conj, div, imag, mul, real, type Scalar, sub } from '../../core/complex.js';
import { MOST_FACTOR, UNIT_ROUNDOFF } from '../../core/numbers.js';
import type { Interval } from '../../linalg/operators/spectrum.js';
import type { BasisExpansion, SeriesCoefficients } from './expansion.js';
import type { Recurrence } from './series.js';

/**
 * P₀ = 1, P₁ = Y and Pₖ₊₁ = 2Y Pₖ − qPₖ₋₁, where Y = (A − centre)/radius. They are at most 1 on the ellipse whose
 * half-axes are (1 ± q)·radius/2. Past the first, Pₖ = Fₖ(2Y)/2; at q = 1 they are Chebyshev's polynomials.
 */
export interface FaberPolynomials {
  readonly centre: Scalar;
  readonly radius: number;
  readonly q: number;
}

const GOLDEN = (Math.sqrt(5) - 1) / 2;
/** Leaves room for one more huge ratio before overflow. */
const RESCALE_BEYOND = 2 ** 600;
/** The best circle is sought for log u in this range, which covers ‖tA‖ from tiny to 10²⁶, and to 2% in u. */
const SEARCH = { low: -30, high: 5, precision: 0.02 };

export function chebyshevOn([low, high]: Interval): FaberPolynomials {
  return { centre: low / 2 + high / 2, radius: high / 2 - low / 2, q: 1 };
}

/** If an interval ends at 0, its β is exactly ±2, so that small eigenvalues keep their digits. */
export function faberRecurrence({ centre, radius, q }: FaberPolynomials): Recurrence {
  const first = [1 / radius, div(centre, -radius), 0] as const;
  const later = [2 * first[0], mul(2, first[1]), -q] as const;
  return (k) => (k === 0 ? first : later);
}

/** exp(tA) in the Pₖ, up to a degree that is well into the decay of the coefficients. */
export function expandExponential(polynomials: FaberPolynomials, time: Scalar, degree: number): BasisExpansion {
  const { re, im, peak } = faberCoefficients(mul(time, polynomials.radius / 2), polynomials.q, degree);
  // The eigenvalue at the peak comes from the rounded α and β, as the vectors do.
  const [alpha, beta] = faberRecurrence(polynomials)(1);
  const exponent = mul(time, div(sub(peak, beta), alpha));
  scale(re, im, degree, mul(2, cis(imag(exponent))));
  scale(re, im, 0, 0.5);
  return { re, im, logScale: real(exponent) };
}

/** The degree at which those coefficients have fallen by e^−depth. */
export function exponentialDegree({ radius, q }: FaberPolynomials, time: Scalar, depth: number): number {
  return faberDegree(mul(time, radius / 2), q, depth);
}

/** The degree at which the cⱼ have fallen by e^−depth, from Cauchy's estimate on the best circle |w| = eᵘ. */
export function faberDegree(s: Scalar, q: number, depth: number): number {
  if (s === 0) return 0;
  if (!(abs(s) < MOST_FACTOR)) return Infinity;
  const [x, y] = [real(s), imag(s)];
  const highest = (radius: number): number =>
    Math.sqrt((x * (radius + q / radius)) ** 2 + (y * (radius - q / radius)) ** 2);
  const degreeAt = (logU: number): number => {
    const u = Math.exp(logU);
    return (Math.max(0, highest(Math.exp(u)) - highest(1)) + depth) / u;
  };
  // A golden section search.
  let { low, high } = SEARCH;
  while (high - low > SEARCH.precision) {
    const part = GOLDEN * (high - low);
    if (degreeAt(high - part) <= degreeAt(low + part)) high = low + part;
    else low = high - part;
  }
  return Math.ceil(degreeAt(low));
}

/**
 * c₀, …, c_degree over exp(s·peak), where `peak` is the point of the ellipse at which exp(sx) is largest. The ratios
 * cⱼ/cⱼ₋₁ = s/(j + sq·cⱼ₊₁/cⱼ) are stable downwards, and the sum at the peak fixes the scale. So even the smallest
 * coefficients are accurate; those from a cosine transform stall at the roundoff (Botchev 2010 shows the harm).
 */
export function faberCoefficients(s: Scalar, q: number, degree: number): SeriesCoefficients & { peak: Scalar } {
  const re = new Float64Array(degree + 1);
  const im = new Float64Array(degree + 1);
  const [sRe, sIm] = [real(s), imag(s)];
  let [ratioRe, ratioIm] = [0, 0];
  for (let j = degree; j >= 1; j--) {
    // A zero of a Bessel function makes one ratio huge and the next tiny, which is harmless unless it is exact.
    const belowRe = j + q * (sRe * ratioRe - sIm * ratioIm) || UNIT_ROUNDOFF * j;
    const belowIm = q * (sRe * ratioIm + sIm * ratioRe);
    const squared = belowRe * belowRe + belowIm * belowIm;
    ratioRe = re[j] = (sRe * belowRe + sIm * belowIm) / squared;
    ratioIm = im[j] = (sIm * belowRe - sRe * belowIm) / squared;
  }
  re[0] = 1;
  for (let j = 1; j <= degree; j++) {
    const next = re[j - 1] * re[j] - im[j - 1] * im[j];
    im[j] = re[j - 1] * im[j] + im[j - 1] * re[j];
    re[j] = next;
    if (Math.abs(re[j]) + Math.abs(im[j]) > RESCALE_BEYOND) scale(re, im, j, 1 / RESCALE_BEYOND);
  }
  const towards = complex((1 + q) * sRe, -(1 - q) * sIm);
  const w = towards === 0 ? 1 : div(towards, abs(towards));
  const inner = mul(q, conj(w));
  const sum = add(complex(re[0], im[0]), add(powerSeries(re, im, w), powerSeries(re, im, inner)));
  scale(re, im, degree, div(1, sum));
  return { re, im, peak: add(w, inner) };
}

/** Σⱼ₌₁ cⱼ wʲ */
function powerSeries(re: Float64Array, im: Float64Array, w: Scalar): Scalar {
  const [wRe, wIm] = [real(w), imag(w)];
  let [sumRe, sumIm] = [0, 0];
  for (let j = re.length - 1; j >= 1; j--) {
    const next = (sumRe + re[j]) * wRe - (sumIm + im[j]) * wIm;
    sumIm = (sumRe + re[j]) * wIm + (sumIm + im[j]) * wRe;
    sumRe = next;
  }
  return complex(sumRe, sumIm);
}

/** Multiplies the entries up to `last`. */
function scale(re: Float64Array, im: Float64Array, last: number, factor: Scalar): void {
  const [factorRe, factorIm] = [real(factor), imag(factor)];
  for (let j = 0; j <= last; j++) {
    const next = factorRe * re[j] - factorIm * im[j];
    im[j] = factorRe * im[j] + factorIm * re[j];
    re[j] = next;
  }
}
