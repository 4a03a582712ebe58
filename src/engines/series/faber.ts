// The exponential in the Faber polynomials of an ellipse x = w + q/w, |w| = 1, for −1 ≤ q ≤ 1:
//
//     exp(sx) = Σ cⱼ Fⱼ(x),   F₀ = 1,   Fⱼ = wʲ + (q/w)ʲ.
//
// At q = 1 the ellipse is [−2, 2], Fⱼ = 2Tⱼ(x/2) and cⱼ = Iⱼ(2s). At q = 0 it is a circle, and this is Taylor's series.
import { abs, add, complex, conj, div, imag, mul, real } from '../../core/complex.js';
import type { Scalar } from '../../core/values.js';

/** The numbers e^exponent · (re[j] + i·im[j]). */
export interface ScaledList {
  readonly re: Float64Array;
  readonly im: Float64Array;
  readonly exponent: Scalar;
}

const GOLDEN = (Math.sqrt(5) - 1) / 2;
const RESCALE_BEYOND = 2 ** 600;

/** The degree at which the coefficients have fallen by e^−depth, from Cauchy's estimate on the best circle |w| = eᵘ. */
export function faberDegree(s: Scalar, q: number, depth: number): number {
  if (s === 0) return 0;
  if (!(abs(s) < 1e100)) return Infinity;
  const [x, y] = [real(s), imag(s)];
  const highest = (radius: number): number =>
    Math.sqrt((x * (radius + q / radius)) ** 2 + (y * (radius - q / radius)) ** 2);
  const degreeAt = (logU: number): number => {
    const u = Math.exp(logU);
    return (Math.max(0, highest(Math.exp(u)) - highest(1)) + depth) / u;
  };
  let [low, high] = [-30, 5];
  while (high - low > 0.02) {
    const part = GOLDEN * (high - low);
    if (degreeAt(high - part) <= degreeAt(low + part)) high = low + part;
    else low = high - part;
  }
  return Math.ceil(degreeAt(low));
}

/**
 * c₀, …, c_degree, where the degree is well into their decay. The ratios cⱼ/cⱼ₋₁ = s/(j + sq·cⱼ₊₁/cⱼ) are stable
 * downwards, and the sum at the point of the ellipse where exp(sx) is largest fixes the scale. So even the smallest
 * coefficients are accurate; those from a cosine transform stall at the roundoff (Botchev 2010 shows the harm).
 */
export function faberCoefficients(s: Scalar, q: number, degree: number): ScaledList {
  const re = new Float64Array(degree + 1);
  const im = new Float64Array(degree + 1);
  const [sRe, sIm] = [real(s), imag(s)];
  let [ratioRe, ratioIm] = [0, 0];
  for (let j = degree; j >= 1; j--) {
    // A zero of a Bessel function makes one ratio huge and the next tiny, which is harmless unless it is exact.
    const belowRe = j + q * (sRe * ratioRe - sIm * ratioIm) || 1e-16 * j;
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
  return { re, im, exponent: mul(s, add(w, inner)) };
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
export function scale(re: Float64Array, im: Float64Array, last: number, factor: Scalar): void {
  const [factorRe, factorIm] = [real(factor), imag(factor)];
  for (let j = 0; j <= last; j++) {
    const next = factorRe * re[j] - factorIm * im[j];
    im[j] = factorRe * im[j] + factorIm * re[j];
    re[j] = next;
  }
}
