// How good an eigenpair is: its residual, the error of its eigenvalue, and both against the tolerance.
import { abs, add, div, mul, neg, real, type Scalar } from '../../core/complex.js';
import type { ComplexArray } from '../../core/values.js';
import { innerProducts, lengthIn } from '../../engines/krylov/gram-schmidt.js';
import { addMultiple, combine, normOf, scoped, type Vector } from '../../runtime/index.js';
import { kernels } from '../../runtime/instance.js';
import type { Eigenproblem } from './problem.js';

export interface Eigenpair {
  readonly value: Scalar;
  readonly vector: Float64Array | ComplexArray;
  /** ‖Ax − λBx‖₂ */
  readonly residual: number;
  /** An estimate of the distance from `value` to the eigenvalue. */
  readonly error: number;
  /** How far a rounding of each entry of the matrices could move the eigenvalue, if that is well-conditioned. */
  readonly byEntries: number;
  readonly sensitivity: Sensitivity;
  /** The residual and the error, each over what the tolerance allows. */
  readonly excess: { readonly residual: number; readonly error: number };
}

/** What a projected problem shows of how an eigenvalue answers to a residual. */
export interface Sensitivity {
  readonly value: Scalar;
  /** ‖x‖‖y‖/|yᴴx| for its right and left vectors. */
  readonly condition: number;
  /** The distance to the next eigenvalue that was seen. */
  readonly gap: number;
}

/** A backward error of this many roundings is all that can be asked, as for the eigenvalue 0. */
const ROUNDINGS = 256;
/** No relative tolerance suits the eigenvalue 0. It may be off by rtol times the lightest row of A, up to this rtol. */
const LOOSEST_FOR_ZERO = 1e-10;
/** An eigenvalue that is small beside the entries may miss the tolerance by their rounding, up to this part of itself. */
const LOOSEST_FOR_SMALL = 1e-6;
/** Without entries, an error at the level of rounding is known to no better than this factor, and nothing can lower it. */
const COARSENESS = 10;

/** Whether the error of the eigenvalue does not tell it from 0. */
export function mayBeZero({ value, error }: Pick<Eigenpair, 'value' | 'error'>): boolean {
  return abs(value) <= 2 * error;
}

/** The worst of the pairs, in one measure or in both. */
export function excessOf(pairs: readonly Eigenpair[], only?: keyof Eigenpair['excess']): number {
  return pairs.reduce((most, { excess }) => Math.max(most, excess[only ?? 'residual'], excess[only ?? 'error']), 0);
}

/**
 * The residual r has a part within the rounding of each row, and a rest, which the tolerance is for. The first moves a
 * well-conditioned eigenvalue by at most |x|ᵀ|r|, and the second by its norm. Their sum ρ gives the error: ρ times the
 * condition, or for the Rayleigh quotient of a Hermitian problem ρ²/gap (Kato and Temple). The left vector
 * of an ill-conditioned one leaves x, and meets the first part by its norm too. `knownError` replaces all this.
 */
export function measure(problem: Eigenproblem, sensitivity: Sensitivity, x: Vector, knownError?: number): Eigenpair {
  const { condition, gap } = sensitivity;
  let { value } = sensitivity;
  const { A, B, norms, roundoff, rounding, rtol, atol, isHermitian, reduction } = problem;
  return scoped((scope) => {
    const [r, Bx] = [x.sibling(scope), B ? x.sibling(scope) : x];
    const [weight, length] = [normOf(Bx, B?.apply(Bx, 1, x)), normOf(x)];
    const mass = (reduction ? isHermitian : problem.metric)
      ? real(innerProducts(undefined, [x], Bx)[0])
      : weight * length;
    let residual = normOf(r, A.apply(r, 1, x, [[neg(value), Bx]]));
    const tolerance = rtol * abs(value) * weight + atol * length;
    const byNorms = roundoff * (norms.A + abs(value) * norms.B) * length;
    // These are in units of the eigenvalue: what rounding may hide of r, and the part of r that is within rounding.
    let [hidden, rounded] = [byNorms / weight, 0];
    let [byEntries, lightest] = [hidden, 0];
    // The entries matter only if the norms leave a doubt.
    let whole: number | undefined;
    if (reduction || !(Math.max(residual, (knownError ?? 0) * weight) + 2 * condition * byNorms <= tolerance)) {
      const isExact = rounding.findExactResidual(r, value, x);
      if (isExact && isHermitian) {
        const correction = div(real(innerProducts(undefined, [x], r)[0]), mass);
        value = add(value, correction);
        addMultiple(r, mul(-1, correction), Bx).run();
      }
      residual = normOf(r);
      if (reduction && !isHermitian) whole = asChangeOfL(problem, r, x, mass);
      const sizes = rounding.findSizes(x.sibling(scope, false), value, x);
      rounded = shrink(r, ROUNDINGS * roundoff, sizes, x) / mass;
      byEntries = (roundoff * shrink(sizes, 1, sizes, x)) / mass;
      hidden = isExact ? roundoff * abs(value) : byEntries;
      lightest = rounding.lightestRow * length;
    }
    const rho = whole ?? rounded + asChangeOfL(problem, r, x, mass);
    const sideways = whole ?? (Math.sqrt(Math.max(condition ** 2 - 1, 0)) * residual) / weight;
    const modelled = isHermitian
      ? hidden + rho * (rho < gap ? rho / gap : 1)
      : Math.max(condition * (hidden + rho), sideways);
    const error = knownError ?? modelled;
    const floor = ROUNDINGS * roundoff * lightest;
    const forZero = Math.max(floor, Math.min(rtol, LOOSEST_FOR_ZERO) * lightest);
    const forSmall = Math.min(floor, LOOSEST_FOR_SMALL * abs(value) * weight);
    const coarse = rounding.hasEntries ? 0 : Math.min(ROUNDINGS * byNorms, COARSENESS * tolerance);
    const allowed = tolerance + coarse + ROUNDINGS * roundoff * abs(value) * weight;
    const excess = {
      residual: over(normOf(r), allowed + Math.min(forZero, ROUNDINGS * byNorms)),
      error: over(error * weight, allowed + (mayBeZero({ value, error }) ? forZero : forSmall)),
    };
    return { value, vector: x.read(x.isComplex), residual, error, byEntries, sensitivity, excess };
  });
}

function over(found: number, allowed: number): number {
  return found === 0 ? 0 : found / allowed;
}

function shrink(r: Vector, factor: number, sizes: Vector, x: Vector): number {
  return kernels().shrinkEntries(r.length, r.re, r.im, factor, sizes.re, x.re, x.im);
}

/** ‖B⁻¹r‖/‖x‖ in the metric. `mass` is xᴴBx. */
function asChangeOfL({ inverseMass, metric, reduction }: Eigenproblem, r: Vector, x: Vector, mass: number): number {
  const size = normOf(r);
  if (!inverseMass || !(size > 0 && size < Infinity)) return size / normOf(x);
  return scoped((scope) => {
    if (reduction) {
      const [rate, part] = [reduction.forced(scope, r).rate, reduction.restrict(scope, x)];
      const inMetric = (v: Vector): number =>
        normOf(v) && normOf(v) * lengthIn(metric?.operator, combine(v, [[1 / normOf(v), v]]));
      return inMetric(rate) / inMetric(part);
    }
    const z = r.sibling(scope);
    inverseMass.apply(z, 1 / size, r).run();
    if (!metric) return (size * normOf(z)) / normOf(x);
    return size * Math.sqrt(abs(innerProducts(undefined, [z], r)[0]) / size / mass);
  });
}
