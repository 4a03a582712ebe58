// `method: 'shift-invert'` and `'rational'`: chooses the poles and the steps of rational Krylov.

import type { ErrorGrowth } from '../../../control/spectrum/growth.js';
import { provenGrowth } from '../../../control/spectrum/probe.js';
import { abs, add, div, isReal, mul, real } from '../../../core/complex.js';
import { InputError } from '../../../core/errors.js';
import { clamp } from '../../../core/numbers.js';
import { lengthOf, type Ray, raysOf } from '../../../core/rays.js';
import type { Scalar } from '../../../core/values.js';
import type { Metric, Pole, Resolvent, Resolvents, SolverKind } from '../../../linalg/operators/resolvents.js';
import { heap } from '../../../runtime/heap.js';
import { normOf } from '../../../runtime/pass.js';
import type { Scope } from '../../../runtime/scope.js';
import { Vector, withTail } from '../../../runtime/vector.js';
import {
  marchByTrials,
  resizeForHump,
  type TargetEstimate,
  type Trial,
  type TrialMethod,
  type TrialResult,
} from '../stepping/trial-steps.js';
import type { Task } from '../task.js';
import { faberStep } from './faber.js';
import { GrowthBound } from './growth-bound.js';
import { type PoleRule, poleAt } from './poles.js';
import { DEAD } from './projection.js';
import { RationalStep } from './step.js';
import type { StepPlan } from './step-plan.js';
import { mayNeedWeight, resolve, tailWeight, withTailWeight } from './tail.js';

export interface RationalSettings {
  readonly name: string;
  readonly poles: PoleRule;
  readonly solver: SolverKind;
  readonly isGalerkin?: boolean;
  readonly isFaber?: boolean;
  readonly maxDimension?: number | undefined;
  /** The user's inner product, in place of that of the mass. */
  readonly metric?: Metric | undefined;
}

/** The sizes of tλ up to which a step sees a mode that oscillates or grows. */
export const SEEN = { turn: 40, growth: 8 };
/** A step is at most this many times longer than the last, or than the first time within it. */
export const MOST_GROWTH = 16;
const USUAL_DIMENSION = 64;
/** Short cycles converge more slowly, and get this many steps in all. */
const RESTARTED_STEPS = 120;
const MOST_DIMENSION = 200;
/** Beside the basis: a solve with its refinement, and the sums. */
const OTHER_VECTORS = 8;
/** Up to this size full orthogonalization costs next to nothing. */
const SMALL_SPACE = 2000;
const MOST_MOVES = 4;
/** Logarithms of what the solution may do in one step. */
const MOST_DECAY = 300;
const VANISHED = 3000;
const MOST_RISE = 11;
/** Modes that the first step cannot see decay by e^−this, which is enough while the solution keeps e^−CALM_DECAY. */
const UNSEEN_DECAY = 60;
const CALM_DECAY = 18;

export function rational(task: Task, settings: RationalSettings): void {
  for (const ray of raysOf(task.times)) marchByTrials(task, ray, new RationalMethod(task, ray, settings));
}

/** Ends a trial whose pole is an eigenvalue. */
class OnEigenvalue extends Error {}

class RationalMethod implements TrialMethod {
  readonly name: string;
  readonly vectors = OTHER_VECTORS + 2;
  firstStep: number;
  growth: ErrorGrowth;
  private readonly task: Task;
  private readonly resolvents: Resolvents;
  private readonly ray: Ray;
  private readonly settings: RationalSettings;
  private readonly bound: GrowthBound;
  /** Whether the spectrum lies on a known line that turns as well as decays. */
  private readonly oscillates: boolean;
  private readonly hasInertia: boolean;
  /** The first step that sees every mode that there could be. `firstStep` is longer if those past it are known to die. */
  private readonly cautiousFirstStep: number;
  /** A growth that some mode is known to have, however faint it is in v. */
  private leastRate = 0;
  private moves = 0;

  constructor(task: Task, ray: Ray, settings: RationalSettings) {
    this.name = settings.name;
    this.task = task;
    this.resolvents = task.resolvents as Resolvents;
    this.ray = ray;
    this.settings = settings;
    this.bound = new GrowthBound(task, ray);
    this.growth = this.bound.errorGrowth(0);
    const { isHermitian } = this.bound;
    if (settings.isFaber && !isHermitian) {
      throw new InputError('UNSUITABLE_METHOD', "recurrence 'faber' needs a Hermitian A and a real t; use 'arnoldi'");
    }
    this.oscillates = !isHermitian && this.resolvents.axis !== undefined;
    this.hasInertia =
      settings.solver !== 'iterative' && typeof settings.poles === 'string' && this.bound.hasInertia(this.resolvents);
    if (!this.hasInertia && this.bound.fastestGrowth * lengthOf(ray) > SEEN.growth && !this.bound.isTame)
      this.leastRate = provenGrowth(task, ray.direction);
    const seen = { turn: this.oscillates ? Infinity : SEEN.turn, growth: this.hasInertia ? Infinity : SEEN.growth };
    const first = ray.stops[0].distance;
    this.firstStep = this.cautiousFirstStep = Math.min(this.bound.firstStep(seen), 2 * MOST_GROWTH * first);
    if (this.cautiousFirstStep < first && !this.resolvents.axis && isReal(ray.direction)) {
      const time = real(ray.direction) * first * task.unit;
      const share = this.resolvents.calmStep(time, { ...SEEN, decay: UNSEEN_DECAY }) / Math.abs(time);
      this.firstStep = Math.max(this.cautiousFirstStep, share * first);
    }
  }

  attempt(trial: Trial, scope: Scope): TrialResult {
    const distance = lengthOf(this.ray);
    this.task.meter.expect(trial.position / distance, (trial.position + trial.step) / distance, 30);
    try {
      const plan = this.planFor(trial);
      if (!plan) {
        this.leastRate ||= Math.max(provenGrowth(this.task, this.ray.direction), 1 / trial.step);
        return { resize: 1 / 4 };
      }
      return this.settings.isFaber ? this.byFaber(scope, plan, trial) : this.byArnoldi(scope, plan, trial);
    } catch (error) {
      if (!(error instanceof OnEigenvalue)) throw error;
      if (++this.moves <= MOST_MOVES) return { resize: 1 };
      if (typeof this.settings.poles === 'string') {
        this.moves = 0;
        return { resize: 1 / 4 };
      }
      throw new InputError(
        'SINGULAR',
        'σM − A is singular, or nearly so, at the pole σ and wherever near it that was moved; choose other poles',
      );
    }
  }

  private byArnoldi(scope: Scope, plan: StepPlan, trial: Trial): TrialResult {
    const result = new RationalStep(plan, trial).run(scope);
    if (result === 'near') throw new OnEigenvalue();
    if (result === 'full') return { resize: 0.3 };
    const { estimates, ritzValues, steps, fastestMode, isLanczos } = result;
    const abscissa = Math.max(...ritzValues.map(real), this.leastRate > 0 ? this.leastRate * trial.step : -Infinity);
    this.growth = { ...this.bound.errorGrowth(abscissa / trial.step), isSeen: !this.bound.isTame && abscissa > 0 };
    const logChange = estimates[estimates.length - 1].logNorm - Math.log(withTail(normOf(trial.start), trial.start));
    const isBlind = trial.position === 0 && Math.min(this.firstStep, trial.step) > this.cautiousFirstStep;
    if (isBlind && -logChange * this.firstStep > CALM_DECAY * trial.step) {
      this.firstStep = this.cautiousFirstStep;
      return { resize: this.cautiousFirstStep / trial.step };
    }
    // The small problem must not underflow, unless the result is sure to vanish: only Lanczos has a bound to show that.
    if (abscissa < -MOST_DECAY && !(isLanczos && abscissa < -VANISHED))
      return { resize: clamp((0.8 * MOST_DECAY) / -abscissa, 1e-3, 0.5) };
    // Far from normality a solution grows faster than any Ritz value, and the basis may then settle on a wrong one.
    const logRise = this.bound.isHermitian ? 0 : logChange;
    if (logRise > MOST_RISE) return { resize: clamp(MOST_RISE / (2 * logRise), 0.1, 0.5) };
    const isEasy = steps <= 0.7 * plan.mostSteps;
    const growth = this.bound.isHermitian && !this.hasInertia ? SEEN.growth / Math.max(0, abscissa) : Infinity;
    return {
      estimates,
      resize: isEasy
        ? clamp(Math.min(SEEN.turn / fastestMode, growth, (0.9 * MOST_DECAY) / Math.abs(abscissa)), 1, this.mostGrowth)
        : 1,
    };
  }

  /** Where only a checking run can vouch for the result, that takes other steps. */
  private get mostGrowth(): number {
    return MOST_GROWTH * (this.growth.logUncertainty > 0 ? this.task.perturbation.stepGrowthFactor : 1);
  }

  private byFaber(scope: Scope, plan: StepPlan, trial: Trial): TrialResult {
    const a = abs(plan.pole(0).a);
    // If the bound on the growth is loose, the spectrum is taken to end at 0 until the series shows otherwise.
    const top = a * this.bound.fastestGrowth < 0.1 ? Math.max(0, this.bound.fastestGrowth) : 0;
    const estimates = faberStep(scope, plan, trial, trial.step / a, 1 / (1 - a * top));
    if (!estimates) return { resize: 1 / 4 };
    const logDecay = Math.log(withTail(normOf(trial.start), trial.start)) - estimates[estimates.length - 1].logNorm;
    this.growth = this.bound.errorGrowth(Math.max(top, -logDecay / trial.step));
    const resize = this.task.forcing.length > 0 ? 1 : this.resizeFor(trial, estimates, logDecay);
    return resize < 1 ? { resize } : { estimates, resize: logDecay < 1 ? 4 : resize };
  }

  private resizeFor({ targets }: Trial, estimates: readonly TargetEstimate[], logDecay: number): number {
    const { logNorm, logRounding } = estimates[estimates.length - 1];
    return resizeForHump(logDecay, logDecay + targets[targets.length - 1].logAllowed(logNorm) - logRounding || 0);
  }

  /** Undefined if a mode grows too fast for this step. */
  private planFor({ start, step, position, targets }: Trial): StepPlan | undefined {
    const { task, settings, resolvents, bound } = this;
    const { direction } = this.ray;
    // Early times need a nearer pole, until a step has smoothed the solution.
    const length = position === 0 ? Math.sqrt(step * Math.max(targets[0].offset, step / 32)) : step;
    const userPole = (j: number): Pole => poleAt(task, settings.poles, direction, length, j, this.moves);
    const pole = (j: number): Pole => ({ m: userPole(j).m, a: div(userPole(j).a, task.unit) });
    const withResolvent = <Result>(j: number, work: (resolvent: Resolvent) => Result): Result =>
      resolvents.use(userPole(j), settings.solver, (resolvent) => {
        if (!resolvent) throw new OnEigenvalue();
        return work(resolvent);
      });
    const { m, a } = pole(0);
    const isSingle = settings.poles === 'single' || (typeof settings.poles !== 'string' && settings.poles.length === 1);
    const isAhead = bound.isHermitian && isReal(a) && a * real(direction) > 0;
    // Every eigenvalue of ωL is below that of the pole, by the bounds or by the pivots.
    const gap = real(m) - abs(a) * bound.fastestGrowth;
    if (this.hasInertia && !bound.isHermitian && !this.isSlow(step)) return undefined;
    const isDefinite = isAhead && (gap > 0 || withResolvent(0, (resolvent) => resolvent.isDefinite) === true);
    if (this.hasInertia && bound.isHermitian && !isDefinite) return undefined;
    const isLanczos = isDefinite && isSingle && task.forcing.length === 0 && !settings.metric;
    const isUsual = settings.poles === 'single' && !settings.isGalerkin && !task.perturbation.isCheck;
    const isComplex =
      start.isComplex || !Array.from({ length: settings.poles.length }, (_, j) => pole(j).a).every(isReal);
    const fitting = Math.floor((0.9 * heap.availableBytes) / Vector.bytes(start.length, isComplex)) - OTHER_VECTORS;
    const dimension = Math.min(settings.maxDimension ?? clamp(fitting, 2, USUAL_DIMENSION), MOST_DIMENSION);
    const metric = settings.metric ?? resolvents.metric;
    const weight =
      !settings.isFaber && mayNeedWeight(task, metric)
        ? withResolvent(0, (resolvent) => tailWeight(task, resolvent, pole(0), metric, isComplex))
        : 1;
    const weighted = withTailWeight(task, weight);
    return {
      task: weighted,
      tailWeight: weight,
      direction,
      metric,
      isGalerkin: settings.isGalerkin === true,
      isThreeTerm: isLanczos && isUsual && dimension >= USUAL_DIMENSION && start.length > SMALL_SPACE,
      isComplex,
      dimension,
      mostSteps: settings.isGalerkin || dimension >= USUAL_DIMENSION ? dimension : RESTARTED_STEPS,
      farthest: isLanczos ? (gap > 0 ? 1 / gap : Infinity) : undefined,
      tracksModes: !bound.isHermitian && !this.oscillates && position + step < lengthOf(this.ray),
      unresolved: this.unresolvedFor(step),
      slowest: { rate: Math.min(0, bound.fastestGrowth), turn: Math.min(bound.fastestTurn, SEEN.turn / step) },
      pole,
      solve: (j, x, b, goal) => withResolvent(j, (resolvent) => resolve(weighted, resolvent, pole(j), x, b, goal)),
    };
  }

  /** Whether no mode of a Hermitian pencil grows too fast for a step in a complex direction: by the bounds, or by pivots. */
  private isSlow(step: number): boolean {
    if (step * this.bound.fastestGrowth <= SEEN.growth) return true;
    const time = real(this.ray.direction) * step * this.task.unit;
    const a = Math.sign(time) * 2 ** Math.ceil(Math.log2(Math.abs(time) / SEEN.growth));
    return this.resolvents.use({ m: 1, a }, this.settings.solver, (resolvent) => resolvent?.isDefinite === true);
  }

  /** Points of the axis where modes turn too fast to be seen, and do not die. */
  private unresolvedFor(step: number): Scalar[] {
    const { axis } = this.resolvents;
    const { spectrum, unit: timeUnit } = this.task;
    if (!axis || !this.oscillates) return [];
    const [near, far] = [SEEN.turn / step, 2 * spectrum.norm];
    if (!(far > 2 * near)) return [];
    const fastest = this.hasInertia ? 0 : this.bound.fastestGrowth;
    const points = Array.from({ length: 18 }, (_, k) => (k % 2 ? 1 : -1) * near * (far / near) ** (k / 17));
    return points
      .map((x) => add(mul(axis.origin, timeUnit), mul(axis.direction, x)))
      .filter((lambda) => {
        const rate = real(mul(this.ray.direction, lambda));
        return rate * step > -DEAD && rate <= Math.max(fastest, 1 / step);
      });
  }
}
