import type { Warning } from '../../control/accuracy/warnings.js';
import type { Stats } from '../../core/meter.js';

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
