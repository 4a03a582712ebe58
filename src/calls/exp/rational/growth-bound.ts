// How long a step of a rational method may be.
//
// A rational function of modest degree is near 0 far from its poles. So it drops a mode that oscillates or grows much
// faster than the step, and no comparison of approximations shows that. Unless the spectrum is known to hold no such
// mode, the first step is therefore short enough for the fastest that there could be, and each later one is only so
// much longer that a mode which it would drop has shown itself in the one before. src/control/spectrum/fast-modes.ts can
// show that there is none.

import { type ErrorGrowth, type Growth, growthBound } from '../../../control/spectrum/growth.js';
import { isReal, mul, real } from '../../../core/complex.js';
import { clamp } from '../../../core/numbers.js';
import { lengthOf, type Ray } from '../../../core/rays.js';
import type { Scalar } from '../../../core/values.js';
import type { Resolvents } from '../../../linalg/operators/resolvents.js';
import { reachOf } from '../../../linalg/operators/spectrum.js';
import type { Task } from '../task.js';

/** A safe bound on the growth is used while it is below e^this. */
const TAME = Math.log(1e4);
/** Where nothing bounds the growth of a non-normal operator, errors are feared to be e^this times larger. */
const DOUBT = Math.log(1e4);

/** The cosine of 50°. */
const DAMPED = 0.64;

export class GrowthBound {
  /** Whether ωL is Hermitian in the inner product of the mass, and so does not oscillate. */
  readonly isHermitian: boolean;
  /** Whether it is Hermitian but for a turn so small that each mode decays at least about as fast as it oscillates. */
  readonly isDamped: boolean;
  /** Bounds on the real part of the spectrum of ωL, and on the size of its imaginary part. */
  readonly fastestGrowth: number;
  readonly fastestTurn: number;
  readonly isTame: boolean;
  private readonly safe: Growth;
  private readonly distance: number;
  private readonly isNormal: boolean;

  constructor(task: Task, ray: Ray) {
    const { spectrum, operator, forcing, resolvents } = task;
    const { direction } = ray;
    this.distance = lengthOf(ray);
    const axis = resolvents?.axis;
    this.isNormal = axis !== undefined;
    this.isHermitian = axis?.origin === 0 && axis.direction === 1 && isReal(direction);
    this.isDamped = axis?.origin === 0 && axis.direction === 1 && Math.abs(real(direction)) >= DAMPED;
    const rectangles = [spectrum.field, ...spectrum.discs, ...(spectrum.weighted ? [spectrum.weighted.field] : [])];
    // The norm of a matrix-free operator is a mean over its eigenvalues, and one of them may be √n times as large.
    const isMean = spectrum.discs.length === 0 && !resolvents?.hasMass;
    const largest = 2 * spectrum.norm * (isMean ? Math.sqrt(operator.size) : 1);
    const reach = (towards: Scalar): number =>
      Math.min(largest, ...rectangles.map((rectangle) => reachOf(rectangle, towards)));
    this.fastestGrowth = reach(direction);
    this.fastestTurn = this.isHermitian ? 0 : Math.max(0, ...[1, -1].map((im) => reach(mul(direction, { re: 0, im }))));
    const { logConstant, rate } = growthBound(spectrum, operator.size, direction, this.distance);
    this.safe =
      forcing.length > 0
        ? { logConstant: logConstant + this.distance, rate: Math.max(0, rate) }
        : { logConstant, rate };
    this.isTame = this.safe.logConstant + this.safe.rate * this.distance <= TAME;
  }

  /** The longest first step of a method that sees modes up to these sizes of tλ. */
  firstStep(seen: { readonly turn: number; readonly growth: number }): number {
    const step = Math.min(seen.turn / this.fastestTurn, seen.growth / Math.max(0, this.fastestGrowth));
    return clamp(step, 2 ** -48 * this.distance, this.distance);
  }

  /** Whether the signs of the pivots will show any mode that grows faster than the pole. */
  hasInertia(resolvents: Resolvents): boolean {
    return this.isDamped && (resolvents.costs()?.factorization ?? 0) > 0;
  }

  /** `rate` is the fastest growth that the steps have shown. */
  errorGrowth(rate: number): ErrorGrowth {
    // A single step has its errors in the 2-norm already, and the constant applies only to their later growth.
    if (this.isTame)
      return {
        ...this.safe,
        logConstant: Math.min(this.safe.logConstant, Math.log(10)),
        isSafe: this.safe.logConstant === 0,
        logUncertainty: 0,
      };
    return {
      logConstant: Math.log(2),
      rate: Math.max(0, rate),
      isSafe: false,
      logUncertainty: this.isNormal ? 0 : DOUBT,
    };
  }
}
