import type { Warning } from '../../control/accuracy/warnings.js';
import { imag, real } from '../../core/complex.js';
import type { Stats } from '../../core/meter.js';
import type { Scalar } from '../../core/values.js';

/** What the calls that compute vectors return. */
export interface VectorResult<Y> {
  y: Y;
  /** The absolute error in the 2-norm, rounding included. For several vectors, the largest. */
  errorEstimate: number;
  /** 'bound' if a theorem guarantees the truncation error in `errorEstimate`. Its rounding part is always estimated. */
  errorKind: 'bound' | 'estimate';
  /** Why the method was chosen. */
  reason: string;
  stats: Stats;
  /** Empty if every vector in `y` meets the tolerance. */
  warnings: Warning[];
}

/** A scalar as the user gets it: { re, im } if and only if the problem is complex. */
export function scalarOver(isComplex: boolean, z: Scalar): Scalar {
  return isComplex ? { re: real(z), im: imag(z) } : real(z);
}
