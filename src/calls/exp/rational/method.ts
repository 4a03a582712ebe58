// `method: 'shift-invert'` and `'rational'`: chooses the poles and the steps of rational Krylov.

import type { ErrorGrowth } from '../../../control/spectrum/growth.js';
import { abs, div, isReal, real } from '../../../core/complex.js';
import { InputError } from '../../../core/errors.js';
import { clamp } from '../../../core/numbers.js';
import { lengthOf, type Ray, raysOf } from '../../../core/rays.js';
import { PoleOnEigenvalue, withResolvent } from '../../../engines/krylov/rational.js';
import type { Pole, Resolvent, Resolvents, SolverKind } from '../../../linalg/operators/resolvents.js';
import { type Scope, Vector } from '../../../runtime/index.js';
import { marchByTrials, type Trial, type TrialMethod, type TrialResult } from '../stepping/trial-steps.js';
import type { Task } from '../task.js';
import { faberStep } from './faber.js';
import { type HalfStrip, stripAround } from './faber-bound.js';
import { type PoleSettings, poleAt, USUAL_DIMENSION } from './poles.js';
import { RationalStep } from './step.js';
import { SEEN, StepLimits } from './step-limits.js';
import type { StepOptions, StepPlan } from './step-plan.js';
import { forcedSolves, mayNeedWeight, tailWeight, withTailWeight } from './tail.js';

export interface RationalSettings extends PoleSettings, StepOptions {
  readonly name: string;
  readonly solver: SolverKind;
  readonly isFaber?: boolean;
}

/** Short cycles converge more slowly, and get this many steps in all. */
const RESTARTED_STEPS = 120;
/** A larger maxDimension is cut to this, since each test costs the cube of the dimension. */
export const MOST_RATIONAL_DIMENSION = 200;
/** Beside the basis: a solve with its refinement, and the sums. */
const OTHER_VECTORS = 8;
/** Up to this size full orthogonalization costs next to nothing. */
const SMALL_SPACE = 2000;
/** Only a step that took at most this part of its solves is followed by a longer one. */
const EASY = 0.7;
/** A pole that meets an eigenvalue is moved so many times, before the step is shortened or the call refused. */
const MOST_MOVES = 4;
/** The solves that a step is expected to take, for the progress report alone. */
const EXPECTED_SOLVES = 30;
/** A step that does not converge shrinks by this. */
const AFTER_FAILURE = 0.3;
/** One pole serves times down to this part of the step; earlier ones would pull it too far from the end. */
const EARLIEST = 1 / 32;
/** A finer solve would be refined in vain, and a coarser one may answer with nothing at all. */
const SOLVE_LIMITS = [Number.EPSILON, 1e-3] as const;

export function rational(task: Task, settings: RationalSettings): void {
  for (const ray of raysOf(task.times)) marchByTrials(task, ray, new RationalMethod(task, ray, settings));
}

class RationalMethod implements TrialMethod {
  readonly name: string;
  readonly vectors = OTHER_VECTORS + 2;
  growth: ErrorGrowth;
  private readonly resolvents: Resolvents;
  private readonly bound: StepLimits;
  private readonly strip: HalfStrip | undefined;
  private moves = 0;

  constructor(
    private readonly task: Task,
    private readonly ray: Ray,
    private readonly settings: RationalSettings,
  ) {
    this.name = settings.name;
    this.resolvents = task.resolvents as Resolvents;
    this.bound = new StepLimits(task, ray, settings.solver !== 'iterative' && typeof settings.poles === 'string');
    this.strip = settings.isFaber && !this.bound.isHermitian ? stripAround(task, ray) : undefined;
    // A series has no Ritz values to show a faint mode that grows.
    if (this.strip && !this.bound.model.isTame) this.bound.model.learnFromProbe();
    this.growth = this.bound.model.fromResolvents(0);
  }

  get firstStep(): number {
    return this.bound.firstStep;
  }

  attempt(trial: Trial, scope: Scope): TrialResult {
    trial.expect(EXPECTED_SOLVES);
    try {
      const plan = this.planFor(trial);
      if (!plan) {
        this.bound.noteFastGrowth(trial.step);
        return { resize: 1 / 4 };
      }
      return this.settings.isFaber ? this.byFaber(scope, plan, trial) : this.byArnoldi(scope, plan, trial);
    } catch (error) {
      if (!(error instanceof PoleOnEigenvalue)) throw error;
      if (++this.moves <= MOST_MOVES) return { resize: 1 };
      if (typeof this.settings.poles === 'string') {
        this.moves = 0;
        return { resize: 1 / 4 };
      }
      const cause = 'σM − A is singular, or nearly so, at the pole σ and wherever near it that was moved';
      throw new InputError('SINGULAR', `${cause}; choose other poles`);
    }
  }

  private byArnoldi(scope: Scope, plan: StepPlan, trial: Trial): TrialResult {
    const result = new RationalStep(scope, plan, trial).run();
    if (!result) return { resize: AFTER_FAILURE };
    const { estimates, steps, abscissa } = result;
    this.growth = this.bound.model.fromResolvents(abscissa / trial.step, true);
    const resize = this.bound.resizeAfter(trial, result);
    return resize < 1 ? { resize } : { estimates, resize: steps <= EASY * plan.mostSteps ? resize : 1 };
  }

  private byFaber(scope: Scope, plan: StepPlan, trial: Trial): TrialResult {
    const { rate, ...result } = faberStep(scope, plan, trial, this.bound.fastestGrowth, this.strip);
    if (rate !== undefined) this.growth = this.bound.model.fromResolvents(rate);
    return result;
  }

  /** Undefined if a mode grows too fast for this step. */
  private planFor({ start, step, position, targets }: Trial): StepPlan | undefined {
    const { task, settings, resolvents, bound } = this;
    const { direction } = this.ray;
    // Early times need a nearer pole, until a step has smoothed the solution.
    const length = position === 0 ? Math.sqrt(step * Math.max(targets[0].offset, EARLIEST * step)) : step;
    const pole = (j: number): Pole => poleAt(task, settings, direction, length, j, this.moves);
    const withFirst = <Result>(work: (resolvent: Resolvent) => Result): Result =>
      withResolvent(resolvents, pole(0), settings.solver, work);
    const firstPole = { m: pole(0).m, a: div(pole(0).a, task.unit) };
    const { m, a } = firstPole;
    const { poles, throughPhi } = settings;
    const isSingle = typeof poles === 'string' ? poles === 'single' || poles === 'dimension' : poles.length === 1;
    const isAhead = bound.isHermitian && isReal(a) && a * real(direction) > 0;
    // Every eigenvalue of ωL is below that of the pole, by the bounds or by the pivots.
    const gap = real(m) - abs(a) * bound.fastestGrowth;
    if (bound.hasInertia && !bound.isHermitian && !bound.isSlow(step, settings.solver)) return undefined;
    const isDefinite = isAhead && (gap > 0 || withFirst((resolvent) => resolvent.isDefinite) === true);
    if (bound.hasInertia && bound.isHermitian && !isDefinite) return undefined;
    const isLanczos = isDefinite && isSingle && task.forcing.length === 0 && !settings.metric && !throughPhi;
    const isUsual = poles === 'single' && !settings.isGalerkin && !task.perturbation.isCheck;
    const isComplex = start.isComplex || !Array.from({ length: poles.length }, (_, j) => pole(j).a).every(isReal);
    const fitting = Vector.fitting(start.length, isComplex) - OTHER_VECTORS;
    const dimension = Math.min(settings.maxDimension ?? clamp(fitting, 2, USUAL_DIMENSION), MOST_RATIONAL_DIMENSION);
    const metric = settings.metric ?? resolvents.metric;
    const weight =
      !settings.isFaber && mayNeedWeight(task, metric)
        ? withFirst((resolvent) => tailWeight(task, resolvent, firstPole, metric, isComplex))
        : 1;
    const weighted = withTailWeight(task, weight);
    return {
      ...settings,
      task: weighted,
      tailWeight: weight,
      direction,
      metric,
      isThreeTerm: isLanczos && isUsual && dimension >= USUAL_DIMENSION && start.length > SMALL_SPACE,
      isComplex,
      dimension,
      mostSteps: settings.isGalerkin || dimension >= USUAL_DIMENSION ? dimension : RESTARTED_STEPS,
      farthest: isLanczos ? (gap > 0 ? 1 / gap : Infinity) : undefined,
      tracksModes: !bound.isHermitian && !bound.oscillates && position + step < lengthOf(this.ray),
      unresolved: bound.unresolvedFor(step),
      slowest: { rate: Math.min(0, bound.fastestGrowth), turn: Math.min(bound.fastestTurn, SEEN.turn / step) },
      firstPole,
      solves: (accuracy) => forcedSolves(weighted, { solver: settings.solver, pole, accuracy, limits: SOLVE_LIMITS }),
    };
  }
}
