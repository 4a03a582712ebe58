// What the entrywise methods work on, and what its entries show.

import { spectralRadius } from '../../../control/spectrum/power-method.js';
import { isReal, type Scalar } from '../../../core/complex.js';
import { longestTime } from '../../../core/rays.js';
import { scaledOperator } from '../../../linalg/operators/operator.js';
import type { Interval, Rectangle } from '../../../linalg/operators/spectrum.js';
import type { Csr } from '../../../linalg/sparse/csr.js';
import type { Input } from '../../common/input.js';
import type { Members } from '../../common/system.js';
import type { Call } from '../call.js';
import { scaledDiscs } from './discs.js';

/** M u′ = Au + Σₖ tᵏ⁻¹/(k−1)! bₖ with u(0) = b₀, at some distinct times that are not 0. */
export interface EntrywiseProblem {
  readonly call: Call;
  readonly members: Members;
  readonly structure: EntryStructure;
  /** b₀, …, bₚ, not divided by the mass. */
  readonly inputs: readonly Input[];
  readonly times: readonly Scalar[];
}

export interface EntryStructure {
  /** About ‖M⁻¹A‖, and not far below its spectral radius. */
  readonly norm: number;
  /** Holds the eigenvalues of M⁻¹A. A side that is not known is infinite. */
  readonly box: Rectangle;
  /** Whether there is no mass, or a positive diagonal one, so that a product with M⁻¹A mixes only neighbours. */
  readonly isLocal: boolean;
  /** Present if no tM⁻¹A of the call has a negative entry off its diagonal. Then its exponential has none at all. */
  readonly metzler?: {
    /** That of every time. */
    readonly sign: number;
    /** The largest of 0 and the entries on the diagonal of −sign·M⁻¹A. */
    readonly rate: number;
    readonly longestRow: number;
  };
}

export function structureOf({ operator, spectrum, settings: { times } }: Call, { A, M }: Members): EntryStructure {
  const masses = M?.csr && positiveDiagonal(M.csr);
  const isLocal = !M || masses !== undefined;
  const { field } = spectrum.weighted ?? spectrum;
  // The norm of an operator comes from random vectors, which hardly show one fast rate among many slow ones.
  const ratio = A.csr || M || spectrum.norm === 0 ? 1 : spectralRadius(scaledOperator(operator, 1 / spectrum.norm));
  const norm = spectrum.norm * Math.max(1, ratio);
  if (!isLocal || !A.csr) return { isLocal, norm, box: field };
  const metzler = metzlerOf(A.csr, masses, times);
  if (metzler) return { isLocal, norm, box: field, metzler };
  const discs = scaledDiscs(A.csr, masses, 1 / longestTime(times));
  const both = (a: Interval, b: Interval): Interval => [Math.max(a[0], b[0]), Math.min(a[1], b[1])];
  return { isLocal, norm, box: { re: both(field.re, discs.re), im: both(field.im, discs.im) } };
}

function metzlerOf(A: Csr, masses: Float64Array | undefined, times: readonly Scalar[]): EntryStructure['metzler'] {
  const sign = times.some((time) => isReal(time) && time < 0) ? -1 : 1;
  if (A.im || !times.every((time) => isReal(time) && sign * time >= 0)) return undefined;
  const { indptr, indices, re } = A;
  let [rate, longestRow] = [0, 0];
  for (let row = 0; row < A.shape[0]; row++) {
    longestRow = Math.max(longestRow, indptr[row + 1] - indptr[row]);
    for (let k = indptr[row]; k < indptr[row + 1]; k++) {
      if (sign * re[k] >= 0) continue;
      if (indices[k] !== row) return undefined;
      rate = Math.max(rate, (-sign * re[k]) / (masses?.[row] ?? 1));
    }
  }
  return { sign, rate, longestRow };
}

function positiveDiagonal({ shape, indptr, indices, re, im }: Csr): Float64Array | undefined {
  const isDiagonal = indices.length === shape[0] && indices.every((column, k) => column === k && indptr[k] === k);
  return isDiagonal && !im && re.every((entry) => entry > 0) ? re : undefined;
}

/** Whether the solution is a sum of terms none of which is negative. */
export function isPositive({ structure: { metzler }, inputs }: EntrywiseProblem): boolean {
  if (!metzler) return false;
  return inputs.every(({ parts: { re, im } }, k) => {
    const sign = metzler.sign ** k;
    for (let i = 0; i < re.length; i++) if (sign * re[i] < 0 || im?.[i]) return false;
    return true;
  });
}
