import type { Stats } from '../../core/meter.js';
import type { Scalar } from '../../core/values.js';
import type { MethodName } from './options.js';

/** Why a result may miss its tolerance. */
export interface Warning {
  readonly code: 'TOLERANCE_NOT_MET' | 'UNDERFLOW';
  readonly message: string;
}

/** The result of `expmv` and `phimv`. With `times` and a block, `y` nests as `y[time][vector]`. */
export interface ActionResult<Y> {
  y: Y;
  /** The absolute error in the 2-norm, rounding included. For several vectors, the largest. */
  errorEstimate: number;
  /** 'bound' if a theorem guarantees the truncation error in `errorEstimate`. Its rounding part is always estimated. */
  errorKind: 'bound' | 'estimate';
  /** The method that ran. */
  method: MethodName;
  /** Why that method was chosen. */
  reason: string;
  stats: Stats;
  /** Empty if every vector in `y` meets the tolerance. */
  warnings: Warning[];
}

/** What a ConvergenceError carries: the solution at the furthest time that was reached, which may be 0. */
export interface PartialResult<Y> extends ActionResult<Y> {
  t: Scalar;
  /** Which vector of a block was being worked on. */
  column: number;
}
