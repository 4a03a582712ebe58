// How long a step of a rational method may be.
//
// A rational function of modest degree is near 0 far from its poles. So it drops a mode that oscillates or grows much
// faster than the step, and no comparison of approximations shows that. Unless the spectrum is known to hold no such
// mode, the first step is therefore short enough for the fastest that there could be, and each later one is only so
// much longer that a mode which it would drop has shown itself in the one before. src/control/spectrum/fast-modes.ts can
// show that there is none.
import { GrowthModel } from '../../../control/spectrum/growth.js';
import { isSelfAdjoint } from '../../../control/spectrum/system.js';
import { add, isReal, mul, neg, real, type Scalar } from '../../../core/complex.js';
import { clamp } from '../../../core/numbers.js';
import { lengthOf, type Ray } from '../../../core/rays.js';
import type { Resolvents, SolverKind } from '../../../linalg/operators/resolvents.js';
import { reachOf } from '../../../linalg/operators/spectrum.js';
import { LOG_VANISHED } from '../stepping/march.js';
import type { Trial } from '../stepping/trial-steps.js';
import type { Task } from '../task.js';
import { DEAD } from './projection.js';

/** The sizes of tλ up to which a step of rational Krylov resolves a mode that oscillates or grows. */
export const SEEN = { turn: 40, growth: 8 };
/** A step is at most this many times longer than the last, or than the first time within it. */
export const MOST_GROWTH = 16;
/** The cosine of 50°: within that angle of the real axis, a mode decays at least about as fast as it oscillates. */
const DAMPED = 0.64;
/** A shorter first step, as a part of the ray, would be lost in the rounding of the time. */
const SHORTEST = 2 ** -48;
/** Modes that the first step cannot resolve decay by e^−this, which is enough while the solution keeps e^−CALM_DECAY. */
const UNSEEN_DECAY = 60;
const CALM_DECAY = 18;
/** Logarithms of what the solution may do in one step: the small problem must not underflow, and must keep its digits. */
const MOST_DECAY = 300;
const MOST_RISE = 11;
/** Points on the axis at which the error of unresolved modes is sampled. */
const UNRESOLVED_SAMPLES = 18;
/** Steps aim at these parts of `MOST_DECAY`, lower after a failure, so as not to fail by a hair. */
const DECAY_AIM = { next: 0.9, again: 0.8 };
/** A failed step is cut by no more than this at once. A rise says less of the right length than a decay does. */
const DEEPEST_CUT = { decay: 1e-3, rise: 0.1 };

/** What the bounds on the spectrum say about the modes along a ray. */
export class ModeBounds {
  /** Whether ωL is Hermitian in the inner product of the mass, and so does not oscillate. */
  readonly isHermitian: boolean;
  /** Whether it is Hermitian but for a small turn of the time. */
  readonly isDamped: boolean;
  /** Bounds on the real part of the spectrum of ωL, and on the size of its imaginary part. */
  readonly fastestGrowth: number;
  readonly fastestTurn: number;
  /** A bound on how fast any mode decays. */
  readonly fastestDecay: number;
  readonly model: GrowthModel;

  constructor(
    protected readonly task: Task,
    protected readonly ray: Ray,
  ) {
    const { spectrum, operator, resolvents } = task;
    const { direction } = ray;
    this.model = new GrowthModel(task, direction, lengthOf(ray));
    this.isHermitian = isSelfAdjoint(task) && isReal(direction);
    this.isDamped = isSelfAdjoint(task) && Math.abs(real(direction)) >= DAMPED;
    const rectangles = [spectrum.field, ...spectrum.discs, ...(spectrum.weighted ? [spectrum.weighted.field] : [])];
    // The norm of a matrix-free operator is a mean over its eigenvalues, and one of them may be √n times as large.
    const isMean = spectrum.discs.length === 0 && !resolvents?.hasMass;
    const largest = 2 * spectrum.norm * (isMean ? Math.sqrt(operator.size) : 1);
    const reach = (towards: Scalar): number =>
      Math.min(largest, ...rectangles.map((rectangle) => reachOf(rectangle, towards)));
    this.fastestGrowth = reach(direction);
    this.fastestDecay = reach(neg(direction));
    this.fastestTurn = this.isHermitian ? 0 : Math.max(0, ...[1, -1].map((im) => reach(mul(direction, { re: 0, im }))));
  }

  /** The longest step of a method that resolves modes up to these sizes of tλ. */
  stepThatResolves(seen: typeof SEEN): number {
    const step = Math.min(seen.turn / this.fastestTurn, seen.growth / Math.max(0, this.fastestGrowth));
    return clamp(step, SHORTEST * lengthOf(this.ray), lengthOf(this.ray));
  }

  /** The first step of rational Krylov that no mode escapes. With `hasInertia`, the pivots show those that grow. */
  cautiousFirstStep(hasInertia: boolean): number {
    const seen = { turn: this.oscillates ? Infinity : SEEN.turn, growth: hasInertia ? Infinity : SEEN.growth };
    return Math.min(this.stepThatResolves(seen), 2 * MOST_GROWTH * this.ray.stops[0].distance);
  }

  /** Whether the spectrum lies on a known line that turns as well as decays. */
  get oscillates(): boolean {
    return !this.isHermitian && this.task.resolvents?.axis !== undefined;
  }
}

/** What a step has found. */
export interface StepSummary {
  /** The largest real part of the Ritz values of the step's tL. */
  readonly abscissa: number;
  /** The logarithm of the solution's norm after the step over that before it. */
  readonly logChange: number;
  /** The size of tλ of the fastest mode that is still alive. */
  readonly fastestMode: number;
  /** Whether a bound, and not an estimate, gave the error. */
  readonly isBound: boolean;
}

/** The steps of rational Krylov along a ray. */
export class StepLimits extends ModeBounds {
  /** Whether the signs of the pivots will show any mode that grows faster than the pole. */
  readonly hasInertia: boolean;
  /** Longer than the cautious one if the entries of A show that faster modes die. */
  firstStep: number;
  private readonly cautious: number;

  /** `mayFactor` says that the poles are the method's own, and that it does not insist on iterative solves. */
  constructor(task: Task, ray: Ray, mayFactor: boolean) {
    super(task, ray);
    const resolvents = task.resolvents as Resolvents;
    const hasPivots = mayFactor && this.isDamped && (resolvents.costs()?.factorization ?? 0) > 0;
    this.hasInertia = hasPivots && resolvents.showsInertia(Math.sign(real(ray.direction)));
    if (!this.hasInertia && this.fastestGrowth * lengthOf(ray) > SEEN.growth && !this.model.isTame)
      this.model.learnFromProbe();
    const first = ray.stops[0].distance;
    this.firstStep = this.cautious = this.cautiousFirstStep(this.hasInertia);
    if (this.cautious < first && !resolvents.axis && isReal(ray.direction)) {
      const time = real(ray.direction) * first * task.unit;
      const share = resolvents.calmStep(time, { ...SEEN, decay: UNSEEN_DECAY }) / Math.abs(time);
      this.firstStep = Math.max(this.cautious, share * first);
    }
  }

  /** Is told that the pivots have shown a mode that grows too fast for this step. */
  noteFastGrowth(step: number): void {
    if (this.model.learnt > 0) return;
    this.model.learnFromProbe();
    this.model.learn(1 / step);
  }

  /** By how much the next step may be longer. Below 1, this one must be taken again, so much shorter. */
  resizeAfter({ step, position }: Trial, { abscissa: own, logChange, fastestMode, isBound }: StepSummary): number {
    const abscissa = Math.max(own, this.model.learnt * step);
    const wasBold = position === 0 && Math.min(this.firstStep, step) > this.cautious;
    if (wasBold && -logChange * this.firstStep > CALM_DECAY * step) {
      this.firstStep = this.cautious;
      return this.cautious / step;
    }
    // The small problem may underflow only if the result is sure to vanish, which takes a bound to show.
    if (abscissa < -MOST_DECAY && !(isBound && abscissa < LOG_VANISHED))
      return clamp((DECAY_AIM.again * MOST_DECAY) / -abscissa, DEEPEST_CUT.decay, 0.5);
    // Far from normality a solution grows faster than any Ritz value, and the basis may then settle on a wrong one.
    if (!this.isHermitian && logChange > MOST_RISE) return clamp(MOST_RISE / (2 * logChange), DEEPEST_CUT.rise, 0.5);
    const byGrowth = this.isHermitian && !this.hasInertia ? SEEN.growth / Math.max(0, abscissa) : Infinity;
    const isUncertain = this.model.fromResolvents(abscissa / step).logUncertainty > 0;
    const most = MOST_GROWTH * (isUncertain ? this.task.perturbation.stepGrowthFactor : 1);
    return clamp(
      Math.min(SEEN.turn / fastestMode, byGrowth, (DECAY_AIM.next * MOST_DECAY) / Math.abs(abscissa)),
      1,
      most,
    );
  }

  /** Whether no mode of a Hermitian pencil grows too fast for a step in a complex direction: by the bounds, or by pivots. */
  isSlow(step: number, solver: SolverKind): boolean {
    if (step * this.fastestGrowth <= SEEN.growth) return true;
    const time = real(this.ray.direction) * step * this.task.unit;
    const a = Math.sign(time) * 2 ** Math.ceil(Math.log2(Math.abs(time) / SEEN.growth));
    return (this.task.resolvents as Resolvents).use({ m: 1, a }, solver, (resolvent) => resolvent?.isDefinite === true);
  }

  /** Points of the axis where modes turn too fast to be resolved, and do not die. */
  unresolvedFor(step: number): Scalar[] {
    const { spectrum, unit, resolvents } = this.task;
    const axis = resolvents?.axis;
    const [near, far] = [SEEN.turn / step, 2 * spectrum.norm];
    if (!axis || !this.oscillates || !(far > 2 * near)) return [];
    const fastest = this.hasInertia ? 0 : this.fastestGrowth;
    const at = (k: number): number => (k % 2 ? 1 : -1) * near * (far / near) ** (k / (UNRESOLVED_SAMPLES - 1));
    return Array.from({ length: UNRESOLVED_SAMPLES }, (_, k) =>
      add(mul(axis.origin, unit), mul(axis.direction, at(k))),
    ).filter((lambda) => {
      const rate = real(mul(this.ray.direction, lambda));
      return rate * step > -DEAD && rate <= Math.max(fastest, 1 / step);
    });
  }
}
