// The error of the Krylov approximation to tᵖφₚ(tA)v with ‖v‖ = 1, from the projection alone (Jawecki 2022).
//
// If ‖exp(sA)‖ ≤ exp(rate·s), the error is at most h ∫₀ᵗ exp(rate·(t − s)) |δ(s)| ds, where δ is the defect. The paper
// has rate 0, and its errors are these divided by tᵖ. All values are logarithms.
import { abs, add, div, imag, mul, norm, real, type Scalar } from '../../core/complex.js';
import { logAdd, logFactorial } from '../../core/numbers.js';
import { logDividedDifference } from '../../linalg/dense/divided-difference.js';
import { distanceOf } from './grow.js';
import type { Projection } from './projection.js';

export interface ErrorEstimate {
  readonly logError: number;
  /** Whether a theorem guarantees it, given the rate. */
  readonly isBound: boolean;
}

export type ErrorEstimator = (projection: Projection, time: number, rate: number) => ErrorEstimate;

/** Quadrature cells on [0, t]. The first eighth is integrated again on cells of its own. */
const CELLS = 64;
/** An indicator above this says that its bound is loose (Remarks 7 and 8). */
const LOOSE = 0.1;
/** The start of an integral is bounded, and not sampled further, once it is below this part of the rest. */
const NEGLIGIBLE_START = 0.01;
/** Effective orders that differ by less than this differ by rounding. */
const SAME_ORDER = 1e-6;
/** A measured defect this far above its own bound is rounding. */
const LOG_ABOVE_BOUND = Math.log(1e3);
/** A change between iterates tells the error if it is between rounding and one digit. It may undercut the safer estimate by `gain`. */
const CHANGE = { least: 1e-13, digit: 10, gain: 100 };

/** Corollary 1 by the trapezoidal rule, on cells that shrink towards 0, where the defect of a stiff problem peaks. */
export function defectIntegral(projection: Projection, time: number, rate: number): number {
  return surveyDefect(projection, time, rate).logIntegral;
}

/** The integral of the residual h·|δ(s)|, weighted by the growth from s to t, and its largest value. */
function surveyDefect(projection: Projection, time: number, rate: number): { logIntegral: number; logLargest: number } {
  let [logSum, logLargest] = [-Infinity, -Infinity];
  for (let end = time; ; end /= 8) {
    const samples = projection.sampleDefect(end, CELLS);
    for (let k = CELLS / 8; k <= CELLS; k++) {
      const width = (end / CELLS) * (k === CELLS / 8 || k === CELLS ? 0.5 : 1);
      const logResidual = projection.logResidual + samples[k - 1] + rate * (time - (end * k) / CELLS);
      logSum = logAdd(logSum, logResidual + Math.log(width));
      logLargest = Math.max(logLargest, logResidual);
    }
    const logRest = powerBound(projection, end / 8, rate) + rate * (time - end / 8);
    const isResolved = end * Math.max(projection.norm, Math.abs(rate)) < 1;
    if (!(logRest > logSum + Math.log(NEGLIGIBLE_START)) || isResolved)
      return { logIntegral: logAdd(logSum, logRest), logLargest };
  }
}

/** Botchev (2010), section 4: t times the largest residual on all of [0, t]. At t alone it can be tiny by accident. */
export function largestResidual(projection: Projection, time: number, rate: number): number {
  const { logIntegral, logLargest } = surveyDefect(projection, time, rate);
  return Math.max(logIntegral, logLargest + Math.log(time));
}

/** Botchev (2010), (2.9): the error after m − j steps is about the change that j more make. Also returns the norm. */
export function changeOfLastSteps(projection: Projection, time: number, steps: number) {
  const [now, before] = [projection, projection.leading(projection.dimension - steps)].map((own) => own.solve(time));
  const change = distanceOf(now.entries, before.entries, Math.exp(before.logScale - now.logScale));
  return { logChange: now.logScale + Math.log(change), logNorm: now.logScale + Math.log(norm(now.entries)) };
}

/**
 * Theorem 4: hγ times the divided difference of exp(t·) at the real parts of the Ritz values, p zeros and the rate.
 * For real Ritz values it equals the integral, and is Corollary 3.
 */
export function ritzBound(projection: Projection, time: number, rate: number): number {
  const nodes = projection.ritzValues.map((z) => time * real(z));
  for (let k = 0; k < projection.order; k++) nodes.push(0);
  nodes.push(time * rate);
  return projection.logProduct + (nodes.length - 1) * Math.log(time) + logDividedDifference(nodes);
}

/** Corollary 4: hγ tᴹ/M! with M = m + p. The paper's factor exp(t·ξmax) is left out, as it makes the bound false. */
export function powerBound(projection: Projection, time: number, rate: number): number {
  const M = projection.dimension + projection.order;
  return projection.logProduct + M * Math.log(time) - logFactorial(M) + Math.max(0, rate * time);
}

/** Proposition 5: h tᵖ⁺¹/(p + 1)!, which is small for all times after a near breakdown. */
export function breakdownBound(projection: Projection, time: number, rate: number): number {
  const power = projection.order + 1;
  return projection.logResidual + power * Math.log(time) - logFactorial(power) + Math.max(0, rate * time);
}

/** Remark 9: h t |δ(t)|. */
export function generalizedResidual(projection: Projection, time: number): number {
  const { entries, logScale } = projection.solve(time);
  return projection.logResidual + Math.log(time * abs(entries[entries.length - 1])) + logScale;
}

/** Remark 10: ρ = t |δ|′/|δ|, the power of t with which the defect grows. */
export function effectiveOrder(projection: Projection, time: number): number {
  const { dimension: m, order, matrix } = projection;
  const y = projection.solve(time);
  if (order > 0) {
    const lower = projection.solve(time, order - 1);
    return time * real(div(lower.entries[m - 1], y.entries[m - 1])) * Math.exp(lower.logScale - y.logScale);
  }
  const inflow = m > 1 ? mul(matrix.entry(m - 1, m - 2), div(y.entries[m - 2], y.entries[m - 1])) : 0;
  return time * real(add(matrix.entry(m - 1, m - 1), inflow));
}

/** Remark 7, ac.est.1: how much the imaginary parts of the Ritz values loosen `ritzBound`. */
export function ritzLooseness(projection: Projection, time: number): number {
  const M = projection.dimension + projection.order;
  const parts = projection.ritzValues.map((z) => time * imag(z));
  const mean = parts.reduce((sum, part) => sum + part, 0) / M;
  const squares = parts.reduce((sum, part) => sum + (part - mean) ** 2, projection.order * mean ** 2);
  return squares / (2 * (M + 1) * (M + 2));
}

/** Remark 8, ac.est.2: how loose `powerBound` is, from the traces of H and H² (Proposition 4). */
export function powerLooseness({ matrix, dimension, order }: Projection, time: number): number {
  const M = dimension + order;
  const entry = (i: number, j: number): Scalar => mul(time, matrix.entry(i, j));
  let S1: Scalar = 0;
  let S2: Scalar = 0;
  for (let j = 0; j < dimension; j++) {
    S1 = add(S1, entry(j, j));
    S2 = add(S2, mul(entry(j, j), entry(j, j)));
    if (j > 0) S2 = add(S2, mul(2, mul(entry(j, j - 1), entry(j - 1, j))));
  }
  const rho1 = real(S1) / M;
  const rho2 = (imag(S1) ** 2 - real(S1) ** 2) / M ** 2 + real(add(mul(S1, S1), S2)) / (M * (M + 1));
  return Math.abs((rho1 * M) / (M + 1) + ((rho1 ** 2 + rho2) * M) / (2 * (M + 2)));
}

const bound = (logError: number): ErrorEstimate => ({ logError, isBound: true });
const estimate = (logError: number): ErrorEstimate => ({ logError, isBound: false });

/**
 * The two estimates that look at the end time alone hold while the order of the defect falls and stays within
 * [0, M − 1]. Elsewhere the defect has peaked earlier or oscillates, and the bound takes over.
 */
function whileOrderFalls(divisor: (order: number) => number): ErrorEstimator {
  return (projection, time, rate) => {
    const [earlier, order] = [time / 2, time].map((s) => effectiveOrder(projection, s));
    const highest = projection.dimension + projection.order - 1;
    const isRegular = order >= 0 && order <= earlier + SAME_ORDER && earlier <= highest + SAME_ORDER;
    if (!isRegular) return bound(ritzBound(projection, time, rate));
    return estimate(generalizedResidual(projection, time) - Math.log(divisor(order)) + Math.max(0, rate * time));
  };
}

/** A defect summed over eigenvectors cannot fall below the roundoff, but the bound on it can, and then takes over. */
function belowRitzBound(measure: typeof defectIntegral): ErrorEstimator {
  return (projection, time, rate) => {
    const logMeasured = measure(projection, time, rate);
    const logCeiling = projection.hasRitzValues ? ritzBound(projection, time, rate) + LOG_ABOVE_BOUND : Infinity;
    return logMeasured <= logCeiling ? estimate(logMeasured) : bound(logCeiling - LOG_ABOVE_BOUND);
  };
}

/**
 * The change means nothing before the iterates converge, or once it is only rounding; nor does it see how errors
 * grow. So it is believed only within a factor of a hundred below the bound.
 */
function byExtraSteps(projection: Projection, time: number, rate: number): ErrorEstimate {
  const safer = sharpest(projection, time, rate);
  const steps = Math.ceil(projection.dimension / 8);
  if (steps >= projection.dimension) return safer;
  const { logChange, logNorm } = changeOfLastSteps(projection, time, steps);
  const isTelling = logChange < logNorm - Math.log(CHANGE.digit) && logChange > logNorm + Math.log(CHANGE.least);
  return isTelling ? estimate(Math.max(logChange, safer.logError - Math.log(CHANGE.gain))) : safer;
}

/** The cheapest estimator that the indicators call tight. */
function sharpest(projection: Projection, time: number, rate: number): ErrorEstimate {
  if (projection.hasRitzValues) {
    const logBound = ritzBound(projection, time, rate);
    if (ritzLooseness(projection, time) <= LOOSE) return bound(logBound);
    const logIntegral = defectIntegral(projection, time, rate);
    return logIntegral < logBound ? estimate(logIntegral) : bound(logBound);
  }
  const isShort = time * projection.norm <= projection.dimension;
  if (isShort && powerLooseness(projection, time) <= LOOSE) return bound(powerBound(projection, time, rate));
  return estimate(defectIntegral(projection, time, rate));
}

export const ESTIMATORS = {
  auto: sharpest,
  defect: belowRitzBound(defectIntegral),
  ritz: (projection, time, rate) => bound(ritzBound(projection, time, rate)),
  power: (projection, time, rate) =>
    bound(Math.min(powerBound(projection, time, rate), breakdownBound(projection, time, rate))),
  residual: whileOrderFalls(() => 1),
  'effective-order': whileOrderFalls((order) => order + 1),
  'max-residual': belowRitzBound(largestResidual),
  'extra-steps': byExtraSteps,
} satisfies Record<string, ErrorEstimator>;

export type EstimatorName = keyof typeof ESTIMATORS;
