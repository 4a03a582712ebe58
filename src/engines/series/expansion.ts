// The coefficients of a series: how they come from values of a function, and what they say of its errors.
import { complex, imag, real, type Scalar } from '../../core/complex.js';
import { fourier } from '../../linalg/dense/fourier.js';
import type { Interval } from '../../linalg/operators/spectrum.js';

/** cₖ = re[k] + i·im[k], and 0 past the end. */
export interface SeriesCoefficients {
  readonly re: Float64Array;
  readonly im: Float64Array;
}

/** A function as e^logScale · Σ cₖPₖ. */
export interface BasisExpansion extends SeriesCoefficients {
  readonly logScale: number;
}

export function coefficientAt({ re, im }: SeriesCoefficients, k: number): Scalar {
  return k < re.length ? complex(re[k], im[k]) : 0;
}

/** |cₖ| */
export function weightsOf({ re, im }: SeriesCoefficients): Float64Array {
  return re.map((part, k) => (im[k] === 0 ? Math.abs(part) : Math.hypot(part, im[k])));
}

/** Entry k is Σ terms[j]·growthʲ⁻ᵏ over j > k: what is left out of a sum that stops at degree k. */
export function tailSums(terms: Float64Array, growth = 1): Float64Array {
  const tails = new Float64Array(terms.length);
  for (let k = terms.length - 1; k > 0; k--) tails[k - 1] = growth * (tails[k] + terms[k]);
  return tails;
}

/** The first n Chebyshev coefficients of f, for a power of two n. It is called at the n + 1 extrema of Tₙ, highest first. */
export function chebyshevCoefficients(f: (x: number) => Scalar, [low, high]: Interval, n: number): SeriesCoefficients {
  const [re, im] = [new Float64Array(2 * n), new Float64Array(2 * n)];
  for (let k = 0; k <= n; k++) {
    const half = (Math.PI * k) / (2 * n);
    // Each half is measured from its own end, so that the nodes near a small end keep their digits.
    const value = f(2 * k < n ? high - (high - low) * Math.sin(half) ** 2 : low + (high - low) * Math.cos(half) ** 2);
    re[k] = re[(2 * n - k) % (2 * n)] = real(value) / n;
    im[k] = im[(2 * n - k) % (2 * n)] = imag(value) / n;
  }
  const isComplex = im.some(Boolean);
  fourier(re, im);
  if (!isComplex) im.fill(0);
  re[0] /= 2;
  im[0] /= 2;
  return { re: re.subarray(0, n), im: im.subarray(0, n) };
}

/** A step of the recurrence rounds a product with A and three terms. */
export const ROUNDINGS_PER_DEGREE = 4;

/** The relative error of a term, in roundoffs, if all add up. Its coefficient counts as eight more degrees. */
export function worstRoundings(degree: number): number {
  return ROUNDINGS_PER_DEGREE * (degree + 8);
}

/**
 * The same in a series of exp(tA) if they are random, where `reach` is ‖tA‖. An error made at term j reaches term k
 * magnified by up to k − j, and about √‖tA‖ terms count. `share` is the part of this that the caller does not measure.
 */
export function randomRoundings(reach: number, share = 1): number {
  return 4 + share * reach ** 0.75;
}
