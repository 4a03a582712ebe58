import type { Scalar } from '../../core/complex.js';
import type { VectorResult } from '../common/report.js';
import type { EntrywiseMethodName } from './entrywise/method.js';
import type { MethodName } from './options.js';

/** The result of `expmv` and `phimv`. With `times` and a block, `y` nests as `y[time][vector]`. */
export interface ActionResult<Y> extends VectorResult<Y> {
  /** The method that ran. */
  method: MethodName | EntrywiseMethodName;
}

/** What a ConvergenceError carries: the solution at the furthest time that was reached, which may be 0. */
export interface PartialResult<Y> extends ActionResult<Y> {
  t: Scalar;
  /** Which vector of a block was being worked on. */
  column: number;
}
