// log det(tA) from the pivots of a factorization.
//
// The factors are those of A + E, where E comes from rounding, so to first order the error is tr(A⁻¹E). A few solves
// bound that. The bound goes by norms, and so is far too large if A is badly scaled or far from normal. Then the error
// is measured instead, by factoring A again with other roundings.

import { largestError } from '../../control/accuracy/verdict.js';
import { abs, complex, imag, isReal, mul, real, type Scalar } from '../../core/complex.js';
import { InputError } from '../../core/errors.js';
import type { Meter } from '../../core/meter.js';
import { clamp, MOST_EXPONENT, UNIT_ROUNDOFF } from '../../core/numbers.js';
import { DenseMatrix } from '../../linalg/dense/matrix.js';
import { denseEigenvalues } from '../../linalg/dense/schur.js';
import type { CacheKey } from '../../linalg/operators/cache.js';
import { isHermitian } from '../../linalg/operators/spectrum.js';
import { entryOf } from '../../linalg/sparse/assemble.js';
import type { Csr } from '../../linalg/sparse/csr.js';
import { scoped } from '../../runtime/index.js';
import type { Factorization, FactorVariant, PencilAnalysis, Pivoting } from '../../solvers/contract.js';
import { analysePencil } from '../../solvers/direct/analysis.js';
import type { Call } from '../exp/call.js';
import type { Form } from './forms.js';

/** With an error this large in its logarithm, the determinant has no correct digit, and may be 0. */
const NO_DIGIT = 1;
/** A bound to first order is trusted up to here. */
const FIRST_ORDER = 0.01;
/** The multiples of A that are factored to measure the error. Any will do that are not powers of two apart. */
const MULTIPLES = [0.93, 0.83, 0.73, 0.63, 0.53];
/** Their entries are also changed at random by up to this part, so that no result is exact by luck. */
const JITTER = 4 * UNIT_ROUNDOFF;
/**
 * The error is taken as this many times the largest difference. If all six results had independent normal errors of
 * one size, that would be too little about once in 100,000 times.
 */
const SPREAD = 4;
/** Up to this order the eigenvalues choose the branch, as they do where `trace` sums the diagonal of the logarithm. */
const SUMMED_ORDER = 30;
/** Computed eigenvalues of a normal matrix are off by less than this part of its norm. */
const EIGENVALUE_NOISE = 32 * UNIT_ROUNDOFF;

interface Estimate {
  /** Of the determinant of sign·A. */
  readonly logModulus: number;
  readonly phase: number;
  readonly isDefinite: boolean;
  readonly error: number;
  /** Whether the error comes from further factorizations, and not from the bound. */
  readonly isMeasured?: boolean;
}

/** What is known of det A. It serves every t, so a handle keeps it, and needs no factors for a later call. */
class Determinants {
  readonly analysis: PencilAnalysis;
  /** A is factored with this sign, which makes a negative definite matrix positive definite. */
  readonly sign: number;
  /** It is also scaled up by this power of two, which is exact, and keeps tiny entries clear of underflow. */
  private readonly exponent: number;
  private readonly size: number;
  private first: { estimate: (Estimate & { isStable: boolean }) | undefined } | undefined;
  private readonly measured = new Map<Pivoting, Estimate | undefined>();

  constructor(csr: Csr, norm: number) {
    this.analysis = analysePencil(csr, undefined);
    this.size = csr.shape[0];
    this.sign = csr.re[0] < 0 ? -1 : 1;
    this.exponent = clamp(-Math.ceil(Math.log2(norm)), 0, MOST_EXPONENT);
  }

  /** The first estimate that is good enough, or else the best. Undefined if none has a correct digit. */
  estimate(meter: Meter, isEnough: (estimate: Estimate) => boolean): Estimate | undefined {
    const first = this.bounded(meter);
    if (first && first.error <= FIRST_ORDER && isEnough(first)) return first;
    let best: Estimate | undefined;
    // Pivots that are chosen by size can be misled by the scaling, so the diagonal ones get a try too.
    const ways: Pivoting[] = first?.isDefinite ? ['bold'] : [first?.isStable ? 'bold' : 'careful', 'diagonal'];
    for (const pivoting of ways) {
      if (!this.measured.has(pivoting)) this.measured.set(pivoting, this.measure(meter, pivoting));
      const found = this.measured.get(pivoting);
      if (found && found.error < (best?.error ?? NO_DIGIT)) best = found;
      if (best && isEnough(best)) break;
    }
    return best;
  }

  private bounded(meter: Meter): (Estimate & { isStable: boolean }) | undefined {
    this.first ??= {
      estimate: this.factor(meter, 1, { pivoting: 'bold' }, (estimate, factors) => {
        const { error, isStable } = factors.determinantError(meter.countSolve);
        return { ...estimate, error: estimate.error + error, isStable };
      }),
    };
    return this.first.estimate;
  }

  private measure(meter: Meter, pivoting: Pivoting): Estimate | undefined {
    const plain = (estimate: Estimate): Estimate => estimate;
    const found = pivoting === 'bold' ? this.bounded(meter) : this.factor(meter, 1, { pivoting }, plain);
    if (!found) return undefined;
    let error = 0;
    for (const [seed, multiple] of MULTIPLES.entries()) {
      const other = this.factor(meter, multiple, { pivoting, jitter: { seed, size: JITTER } }, plain);
      if (!other) return undefined;
      const difference = Math.hypot(other.logModulus - found.logModulus, reduced(other.phase - found.phase));
      error = Math.max(error, other.error + SPREAD * difference);
    }
    return { ...found, error, isMeasured: true };
  }

  /** Factors a multiple of A, and takes the multiple out again. The error is only that of the product of the pivots. */
  private factor<Result>(
    meter: Meter,
    multiple: number,
    variant: FactorVariant,
    work: (estimate: Estimate, factors: Factorization) => Result,
  ): Result | undefined {
    const { size } = this;
    return scoped((scope) => {
      meter.stats.factorizations++;
      const a = this.sign * multiple * 2 ** this.exponent;
      const factors = this.analysis.factorUntested(scope, a, variant, () => meter.poll());
      if (!factors) return undefined;
      const { modulus, exponent, phase, rounding } = factors.determinant();
      const logModulus = Math.log(modulus) + (exponent - size * this.exponent) * Math.LN2 - size * Math.log(multiple);
      const error = rounding + 2 * UNIT_ROUNDOFF * (1 + Math.abs(logModulus));
      const estimate = { logModulus, phase, error, isDefinite: factors.isPositiveDefinite };
      return work(estimate, factors);
    });
  }
}

const DETERMINANTS: CacheKey<Determinants> = {};

/** Throws a LimitError if the factors do not fit. The `size` of the result is what the tolerance is relative to. */
export function logDeterminant(call: Call, csr: Csr): Form & { reason: string } {
  const { settings, meter, cache, spectrum } = call;
  const [size] = csr.shape;
  if (settings.times[0] === 0) throw singular();
  const known = cache.obtain(DETERMINANTS, () => new Determinants(csr, spectrum.norm));
  const t = mul(settings.times[0], known.sign);
  const logScale = size * Math.log(abs(t));
  const angle = Math.atan2(imag(t), real(t));
  // An absolute error in the logarithm is a relative one in the determinant, so a value near 0 needs no more than that.
  const sizeOf = ({ logModulus }: Estimate): number => Math.max(1, Math.abs(logModulus + logScale));
  const errorOf = ({ error }: Estimate): number =>
    error + 4 * UNIT_ROUNDOFF * (Math.abs(logScale) + (isReal(t) ? 0 : size * (1 + Math.abs(angle))));

  const found = known.estimate(meter, (estimate) => errorOf(estimate) <= largestError(settings, sizeOf(estimate)));
  if (!found) throw singular();

  const principal = reduced(found.phase + (isReal(t) ? size % 2 : size) * angle);
  if (!call.isComplex && principal !== 0) {
    const cure = 'give t as { re, im } for the complex logarithm, whose real part is log |det(tA)|';
    throw new InputError('BRANCH_CUT', `the determinant of tA is negative, so it has no real logarithm; ${cure}`);
  }
  const isOnCut = isReal(t) && t < 0;
  const sum = !call.isComplex ? 0 : found.isDefinite ? (isOnCut ? undefined : size * angle) : sumOfArguments(call, csr);
  const turns = sum === undefined ? 0 : Math.round((sum - principal) / (2 * Math.PI));
  const reason = [
    `The determinant is the product of their pivots (${known.analysis.description}).`,
    found.isMeasured && 'Its rounding error was measured by factoring A again, with its last digits changed.',
    sum === undefined && 'The imaginary part is reduced to (−π, π].',
  ];
  return {
    value: complex(found.logModulus + logScale, principal + 2 * Math.PI * turns),
    error: errorOf(found),
    size: sizeOf(found),
    reason: reason.filter(Boolean).join(' '),
  };
}

/** The same angle in (−π, π]. */
function reduced(angle: number): number {
  return angle - 2 * Math.PI * Math.ceil(angle / (2 * Math.PI) - 1 / 2);
}

/** Σ arg λ over the eigenvalues of tA. Undefined if A is large, or if one may lie on (−∞, 0]. */
function sumOfArguments({ settings, spectrum }: Call, csr: Csr): number | undefined {
  const [size] = csr.shape;
  if (size > SUMMED_ORDER) return undefined;
  const [t] = settings.times;
  const direction = complex(real(t) / abs(t), imag(t) / abs(t));
  const values = scoped((scope) => {
    const A = new DenseMatrix(scope, size, size, true);
    for (let row = 0; row < size; row++) {
      for (let k = csr.indptr[row]; k < csr.indptr[row + 1]; k++) A.set(row, csr.indices[k], entryOf(csr, k));
    }
    return denseEigenvalues(A).map((value) => mul(direction, isHermitian(spectrum) ? real(value) : value));
  });
  const distanceToCut = (z: Scalar): number => (real(z) > 0 ? abs(z) : Math.abs(imag(z)));
  if (!values.every((z) => distanceToCut(z) > EIGENVALUE_NOISE * spectrum.norm)) return undefined;
  return values.reduce<number>((sum, z) => sum + Math.atan2(imag(z), real(z)), 0);
}

function singular(): InputError {
  const cause =
    'the determinant of tA is 0, or rounding leaves no digit of it: tA is singular to working precision, or very badly scaled';
  return new InputError('SINGULAR', `${cause}; check A and t, rescale A, or add a multiple of the identity to A`);
}
