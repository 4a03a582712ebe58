// How good an eigenpair is: its residual, the error of its eigenvalue, and both against the tolerance.
import { abs, add, div, mul, neg, real, type Scalar, sub } from '../../core/complex.js';
import type { ComplexArray } from '../../core/values.js';
import { innerProducts, lengthIn } from '../../engines/krylov/gram-schmidt.js';
import { addMultiple, combine, normOf, scoped, type Vector } from '../../runtime/index.js';
import { kernels } from '../../runtime/instance.js';
import { distanceTo, type Sensitivity } from './basis.js';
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
  /** Whether it passes as 0 only by its error, which may hide an eigenvalue that the entries do determine. */
  readonly isVague: boolean;
  readonly sensitivity: Sensitivity;
  /** The residual and the error, each over what the tolerance allows. */
  readonly excess: { readonly residual: number; readonly error: number };
}

/** A backward error of this many roundings is all that can be asked of a vector. */
const ROUNDINGS = 256;
/** Assembly leaves about so many roundings in an entry. An eigenvalue that they could make 0 counts as 0. */
const ENTRY_ROUNDINGS = 8;
/** No relative tolerance suits the eigenvalue 0. It may be off by rtol times the lightest row of A, up to this rtol. */
const LOOSEST_FOR_ZERO = 1e-10;
/** Without entries, a residual at the level of rounding is known to no better than this factor, and nothing can lower it. */
const COARSENESS = 10;
/** The rounding error of a row has a standard deviation of at most a third of its bound. This allows six of those. */
const DEVIATIONS = 2;
/** Rounding spreads a defective eigenvalue over a circle, on which neighbours are up to 2π errors of first order apart. */
const LINK = 8;
/**
 * A projected problem with a `condition` above this has seen only part of it, and the whole is often up to `factor` times
 * more. Past `severe`, close values come from a defective eigenvalue rather than from distinct ones.
 */
export const DOUBT = { condition: 3, factor: 30, severe: 1e4 };

/** Whether the error of the eigenvalue does not tell it from 0. */
export function mayBeZero({ value, error }: Pick<Eigenpair, 'value' | 'error'>): boolean {
  return abs(value) <= 2 * error;
}

/** The worst of the pairs, in one measure or in both. */
export function excessOf(pairs: readonly Eigenpair[], only?: keyof Eigenpair['excess']): number {
  return pairs.reduce((most, { excess }) => Math.max(most, excess[only ?? 'residual'], excess[only ?? 'error']), 0);
}

/** The pair with an error that other evidence has shown, if that is larger. */
export function withError(pair: Eigenpair, error: number): Eigenpair {
  if (!(error > pair.error)) return pair;
  const excess = { ...pair.excess, error: pair.excess.error * (error / pair.error) || Infinity };
  return { ...pair, error, excess };
}

/** The value, and those of the others that its error links it to. */
export function clusterOf(value: Scalar, others: readonly Scalar[], error: number): Scalar[] {
  const [cluster, outside] = [[value], new Set(others.keys())];
  for (const member of cluster)
    for (const j of outside)
      if (abs(sub(others[j], member)) <= LINK * error && outside.delete(j)) cluster.push(others[j]);
  return cluster;
}

/** A first-order error holds only while it is well below the gap. Past that, the eigenvalue may be anywhere in its cluster. */
export function withinCluster(value: Scalar, others: readonly Scalar[], error: number, feared = error): number {
  return error + Math.max(...clusterOf(value, others, feared).map((member) => abs(sub(member, value))));
}

/** What a residual r shows, in units of the eigenvalue. */
interface Defect {
  /** For a Hermitian problem, the Rayleigh quotient. */
  readonly value: Scalar;
  /** ‖r‖₂ */
  readonly residual: number;
  /** The norm of the part of r that the rounding of its rows does not account for. The tolerance is for that. */
  readonly rest: number;
  /** How far r can move a well-conditioned eigenvalue, and how far what rounding hides of r can. */
  readonly shown: number;
  readonly hidden: number;
  readonly byEntries: number;
}

/** `knownError` is that of a value which has been found more accurately than its vector could show. */
export function measure(problem: Eigenproblem, sensitivity: Sensitivity, x: Vector, knownError?: number): Eigenpair {
  const { A, B, norms, roundoff, rounding, rtol, atol, reduction } = problem;
  const given = sensitivity.value;
  return scoped((scope) => {
    const [r, Bx] = [x.sibling(scope), B ? x.sibling(scope) : x];
    const [weight, length] = [normOf(Bx, B?.apply(Bx, 1, x)), normOf(x)];
    const isMetric = reduction ? problem.isHermitian : problem.metric;
    const mass = isMetric ? real(innerProducts(undefined, [x], Bx)[0]) : weight * length;
    const plain = normOf(r, A.apply(r, 1, x, [[neg(given), Bx]]));
    const tolerance = rtol * abs(given) * weight + atol * length;
    const byNorms = roundoff * (norms.A + abs(given) * norms.B) * length;
    // The entries matter only if the norms leave a doubt.
    const isClear =
      !reduction && Math.max(plain, (knownError ?? 0) * weight) + 2 * sensitivity.condition * byNorms <= tolerance;
    const hidden = byNorms / weight;
    const defect: Defect = isClear
      ? {
          value: given,
          residual: plain,
          rest: plain,
          shown: asChangeOfL(problem, r, x, mass),
          hidden,
          byEntries: hidden,
        }
      : defectByEntries(problem, given, { x, Bx, r, mass }, problem.isHermitian && knownError === undefined);
    const { value, residual, byEntries } = defect;
    const error = knownError ?? errorOf(problem, sensitivity, defect, weight);

    const lightest = isClear ? 0 : rounding.lightestRow * length;
    const forZero = Math.max(ROUNDINGS * roundoff, Math.min(rtol, LOOSEST_FOR_ZERO)) * lightest;
    const nothing = ENTRY_ROUNDINGS * (byEntries + (roundoff * lightest) / weight);
    const isZero = mayBeZero({ value, error }) || (!isClear && abs(value) <= nothing);
    const coarse = rounding.hasEntries ? 0 : Math.min(ROUNDINGS * byNorms, COARSENESS * tolerance);
    const allowed = tolerance + ROUNDINGS * roundoff * abs(value) * weight;
    const excess = {
      residual: over(defect.rest, allowed + coarse + Math.min(forZero, ROUNDINGS * byNorms)),
      error: over(error * weight, allowed + (isZero ? forZero : 0)),
    };
    const isVague = isZero && error > nothing && error * weight > allowed;
    return { value, vector: x.read(x.isComplex), residual, error, byEntries, isVague, sensitivity, excess };
  });
}

/**
 * r has a part within the rounding of each row, which moves a well-conditioned eigenvalue by at most |x|ᵀ|r|, and a rest,
 * which moves it by its norm. It is overwritten. `mass` is xᴴBx.
 */
function defectByEntries(
  problem: Eigenproblem,
  given: Scalar,
  { x, Bx, r, mass }: { x: Vector; Bx: Vector; r: Vector; mass: number },
  takesQuotient: boolean,
): Defect {
  const { rounding, roundoff, reduction, isHermitian } = problem;
  const isExact = rounding.findExactResidual(r, given, x);
  const correction = takesQuotient ? div(real(innerProducts(undefined, [x], r)[0]), mass) : 0;
  const value = add(given, correction);
  const residual = normOf(r, addMultiple(r, mul(-1, correction), Bx));
  // The left vector has entries in the algebraic rows of which x says nothing.
  const whole = reduction && !isHermitian ? asChangeOfL(problem, r, x, mass) : undefined;
  return scoped((scope) => {
    const sizes = rounding.findSizes(x.sibling(scope, false), value, x);
    const rounded = shrink(r, ROUNDINGS * roundoff, sizes, x) / mass;
    // In a quotient, the rounding errors of the rows add up as independent ones.
    const scattered = takesQuotient && !isExact ? (DEVIATIONS * roundoff * weightedNorm(sizes, x)) / mass : Infinity;
    const byEntries = (roundoff * shrink(sizes, 1, sizes, x)) / mass;
    const hidden = isExact ? roundoff * abs(value) : Math.min(byEntries, scattered + roundoff * abs(value));
    const shown = whole ?? rounded + asChangeOfL(problem, r, x, mass);
    return { value, residual, rest: normOf(r), shown, hidden, byEntries };
  });
}

/**
 * The defect times the condition, or for a Rayleigh quotient its square over the gap (Kato and Temple). The left vector
 * of an ill-conditioned eigenvalue leaves x, and meets all of the residual by its norm. `weight` is ‖Bx‖₂.
 */
function errorOf(
  { isHermitian, reduction }: Eigenproblem,
  sensitivity: Sensitivity,
  defect: Defect,
  weight: number,
): number {
  const { condition, others, bound } = sensitivity;
  const { value, residual, shown, hidden } = defect;
  if (isHermitian) {
    const byGap = hidden + shown * Math.min(1, shown / distanceTo(value, others) || 0);
    return Math.min(byGap, bound ? bound.error + abs(sub(value, bound.value)) : Infinity);
  }
  const sideways = reduction ? 0 : (Math.sqrt(Math.max(condition ** 2 - 1, 0)) * residual) / weight;
  const error = Math.max(condition * (hidden + shown), sideways);
  return withinCluster(value, others, error, condition > DOUBT.severe ? DOUBT.factor * error : error);
}

function over(found: number, allowed: number): number {
  return found === 0 ? 0 : found / allowed;
}

function shrink(r: Vector, factor: number, sizes: Vector, x: Vector): number {
  return kernels().shrinkEntries(r.length, r.re, r.im, factor, sizes.re, x.re, x.im);
}

/** The 2-norm of the products of the entries. */
function weightedNorm(sizes: Vector, x: Vector): number {
  return scoped((scope) => {
    const scale = normOf(sizes) * normOf(x);
    if (!(scale > 0)) return 0;
    const weights = combine(sizes.sibling(scope), [[1 / scale, sizes]]);
    const squares = [x.re, x.im].map((part) => part && kernels().weightedSquares(x.length, weights.re, part));
    return scale * Math.sqrt(squares[0] + squares[1]);
  });
}

/** ‖B⁻¹r‖/‖x‖ in the metric. `mass` is xᴴBx. */
function asChangeOfL({ inverseMass, metric, reduction }: Eigenproblem, r: Vector, x: Vector, mass: number): number {
  const size = normOf(r);
  if (!inverseMass || !(size > 0 && size < Infinity)) return size / normOf(x);
  return scoped((scope) => {
    if (reduction) {
      const [rate, part] = [reduction.forced(scope, r).rate, reduction.restrict(scope, x)].map((v) => {
        const length = normOf(v);
        return length && length * lengthIn(metric?.operator, combine(v, [[1 / length, v]]));
      });
      return rate / part;
    }
    const z = r.sibling(scope);
    inverseMass.apply(z, 1 / size, r).run();
    if (!metric) return (size * normOf(z)) / normOf(x);
    return size * Math.sqrt(abs(innerProducts(undefined, [z], r)[0]) / size / mass);
  });
}
