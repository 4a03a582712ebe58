// The error of a Chebyshev series in the resolvent Z = (1 − aL)⁻¹, where L is not Hermitian.
//
// Let p interpolate f(z) = exp(τw), w = 1 − 1/z, at the zeros of Tₘ. Then f(Z)v − p(Z)v = g(Z) Tₘ(Z)v, where
//
//     g(Z) = (1/2πi) ∮ exp(τw)/Tₘ(z) · ((w − aL)⁻¹ + z) dw
//
// on any contour around the field of values of aL and those zeros. On it, ‖(w − aL)⁻¹‖ is at most 1 over the distance
// from that field. This is the argument of (3.20) in Moret and Novati (2004). As ‖Tₘ(Z)v‖ is measured, the bound holds
// however poorly the interval fits the spectrum.
import { abs, complex, I, mul, neg } from '../../../core/complex.js';
import { InputError } from '../../../core/errors.js';
import { lengthOf, type Ray } from '../../../core/rays.js';
import { reachOf } from '../../../linalg/operators/spectrum.js';
import type { Task } from '../task.js';

/** The field of values lies in Re ≤ right, |Im| ≤ height, in a norm that is within e^logConstant of the 2-norm. */
export interface HalfStrip {
  readonly right: number;
  readonly height: number;
  readonly logConstant: number;
}

/** A step covers at most about 100 of t·height or t·right, so a larger field would take thousands of steps. */
const LARGEST_FIELD = 1e5;
/** The parabola with the curvature this·τ/m passes near the saddle points of exp(τw)/Tₘ, for m/τ from 1 to 4. */
const CURVATURE = 1.4;
/** The contour keeps 1/τ from the strip, over which exp(τw) changes by a factor e, or this if that is less. */
const WIDEST_MARGIN = 0.1;
/** The contour is followed until exp(τw) has fallen to e^−this, far below the roundoff. */
const DEPTH = 60;

/** For the augmented operator along a ray. It holds 0. Throws if the bounds on A give none of a useful size. */
export function stripAround({ spectrum, forcing }: Task, ray: Ray): HalfStrip {
  const { field, logConstant } = spectrum.weighted ?? { field: spectrum.field, logConstant: 0 };
  // The p columns of forcing add at most √p/2 to the numerical radius, and the shift of the tail at most 1.
  const pad = forcing.length > 0 ? Math.sqrt(forcing.length) / 2 + 1 : 0;
  const [right, ...sides] = [1, I, neg(I)].map((turn) => Math.max(0, reachOf(field, mul(ray.direction, turn))) + pad);
  const height = Math.max(...sides);
  const size = Math.max(right, height) * lengthOf(ray);
  if (size <= LARGEST_FIELD) return { right, height, logConstant };
  const found = size < Infinity ? `they reach ${size.toExponential(0)}` : 'none are known';
  const cause = `recurrence 'faber' needs bounds on how fast tA can grow and oscillate, and ${found}`;
  throw new InputError('UNSUITABLE_METHOD', `${cause}; use 'arnoldi', or give an operator its bounds`);
}

/** A bound on ‖g(Z)‖₂, for the polynomial of this degree on [0, farthest] and τ = `reach`. Infinite if the strip is too near the pole. */
export function interpolationFactor(
  strip: HalfStrip,
  a: number,
  farthest: number,
  reach: number,
  degree: number,
): number {
  const [right, height, margin] = [a * strip.right, a * strip.height, Math.min(1 / reach, WIDEST_MARGIN)];
  // The contour is w = 1 − κy² + iy. It passes through the pole, where 1/Tₘ vanishes, and its halves are alike.
  const kappa = Math.min((CURVATURE * reach) / degree, (1 - right - margin) / (height + margin) ** 2);
  if (!(kappa > 0)) return Infinity;
  let integral = 0;
  for (let y = margin / 4, x = 1; reach * x > -DEPTH; ) {
    x = 1 - kappa * y * y;
    const distance = Math.hypot(Math.max(0, x - right), Math.max(0, y - height));
    const arc = Math.min(distance, 1 / reach) / 2;
    // |Tₘ(z)| ≥ sinh(m·acosh s), where s is the half-axis of the ellipse through z whose foci are the ends of the interval.
    const modulus = 1 / Math.hypot(1 - x, y);
    const halfAxis = (modulus * (1 + abs(complex(1 - farthest * (1 - x), farthest * y)))) / farthest;
    integral += (Math.exp(reach * x) / Math.sinh(degree * Math.acosh(halfAxis))) * (1 / distance + modulus) * arc;
    y += arc / Math.hypot(1, 2 * kappa * y);
  }
  return (Math.exp(strip.logConstant) * integral) / Math.PI;
}
