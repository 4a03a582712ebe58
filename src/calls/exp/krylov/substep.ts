// One substep of the Krylov method: grow the basis until it reaches the end of the ray, or else go as far as it can.

import { perturbed } from '../../../control/accuracy/perturbation.js';
import {
  type Approximation,
  type Errors,
  logAllowed,
  NO_ERRORS,
  SHARED_ROUNDING,
} from '../../../control/accuracy/tolerance.js';
import { stepsPerKrylovTest } from '../../../control/planning/costs.js';
import type { ErrorGrowth, GrowthModel } from '../../../control/spectrum/growth.js';
import { abs, mul, norm, type Scalar } from '../../../core/complex.js';
import { Interruption } from '../../../core/meter.js';
import { logAdd, UNIT_ROUNDOFF } from '../../../core/numbers.js';
import type { Ray } from '../../../core/rays.js';
import { type ErrorEstimator, powerBound } from '../../../engines/krylov/estimators.js';
import { growUntilAccurate } from '../../../engines/krylov/grow.js';
import type { KrylovProcess, Orthogonalization } from '../../../engines/krylov/process.js';
import { type Coefficients, type Projection, project } from '../../../engines/krylov/projection.js';
import { phi } from '../../../linalg/dense/phi.js';
import { normOf, Pass, type Vector } from '../../../runtime/index.js';
import { logShare, type SubstepStart, type Taken } from '../stepping/march.js';
import type { Task } from '../task.js';
import { longestStep } from './step-size.js';

/** What stays the same along a ray. */
export interface March {
  readonly task: Task;
  readonly ray: Ray;
  readonly growth: GrowthModel;
  readonly estimator: ErrorEstimator;
  readonly rule: Orthogonalization;
  maxDimension(rule: Orthogonalization): number;
}

/** The solution at distance s into a substep is e^logScale · (ωs)ᵖφₚ(ωsA) times the start vector of the process. */
export interface SubstepBasis {
  readonly process: KrylovProcess;
  readonly order: number;
  readonly logScale: number;
}

/** A step that has been judged on the projection. Its errors and norms are in the units of the task. */
interface ProjectedStep {
  readonly step: number;
  readonly growth: ErrorGrowth;
  readonly coefficients: Coefficients;
  readonly logError: number;
  readonly isBound: boolean;
  /** The norm of the coefficients, which predicts that of the solution. */
  readonly logNorm: number;
}

/** Nothing is gained by comparing errors and norms that are further apart than this. */
const LEAST_ERROR = Math.log(UNIT_ROUNDOFF / 100);
/** A relative error that shows the Ritz values to have found the modes that matter. */
const CONVERGED = Math.log(0.1);
/** One random change of H stands for all of them to within this factor. */
const SENSITIVITY_MARGIN = Math.log(30);
/** A subdiagonal entry this far below the norm of A is a near breakdown. */
const NEAR_BREAKDOWN = 1e-5;
/** Steps taken past a near breakdown, to see whether the remainder that it set aside grows. */
const LOOK_AHEAD = 3;
/** A basis may reach this many times as far as the one before. If the end is further, it is filled without tests. */
const WITHIN_REACH = 1.5;
/** A step is judged again if its true norm leaves it with twice the error allowed, so many times in all. */
const MOST_TRIES = 3;
/** Convergence speeds up, so only this part of the predicted steps is taken before the next test. */
const TRUST = 0.6;
/** A step may fall short of the longest by this part, which costs as much in products and saves trials. */
const STEP_PRECISION = 0.03;
/**
 * Eigenvectors err by ε over the weight of the modes that count, and alike in every run. So a checking run does without
 * them where that is `margin` times its own tight tolerance, unless the weight is above `most`.
 */
const CHECKED_WEIGHT = { margin: 100, most: 1e-2 };

export class Substep {
  private readonly logStart: number;
  private projection!: Projection;
  private taken!: ProjectedStep;
  /** The logarithm of the solution's norm over its prediction, which a tail or a skewed basis spoils. */
  private bias = 0;
  private hasLookedAhead = false;

  constructor(
    private readonly march: March,
    private readonly basis: SubstepBasis,
    private readonly leg: SubstepStart,
  ) {
    this.logStart = basis.logScale + Math.log(basis.process.startNorm);
  }

  take(): Taken {
    for (let tries = 1; ; tries++) {
      const trial = this.reachEnd() ?? this.shorten();
      const { approximation: end, logNorm } = this.form(this.leg.out, trial);
      this.bias = Math.max(logNorm - trial.logNorm, LEAST_ERROR);
      if (!(this.excess(trial) > Math.LN2) || tries === MOST_TRIES) {
        this.taken = trial;
        return { step: trial.step, end, logConstant: trial.growth.logConstant };
      }
    }
  }

  /** The solution part of the way through the step that was taken. */
  interpolate(out: Vector, step: number): Approximation {
    // The integral of the defect only grows, so the error at the end usually vouches for the way there.
    const { taken } = this;
    const logError = taken.logError - taken.growth.rate * (taken.step - step);
    const trial = { ...taken, ...this.solve(step), logError };
    const isVouchedFor = logError - trial.logNorm <= taken.logError - taken.logNorm;
    return this.form(out, isVouchedFor ? trial : this.judge(step)).approximation;
  }

  /** The step to the end of the ray, unless the basis fills first. */
  private reachEnd(): ProjectedStep | undefined {
    const { process, order } = this.basis;
    const { task, ray, maxDimension } = this.march;
    const isFar = this.leg.remaining > WITHIN_REACH * (this.leg.lastStep ?? Infinity);
    return growUntilAccurate(process, {
      // The forcing enters the head of an augmented vector one product at a time.
      first: isFar ? Infinity : 2 + task.forcing.length - order,
      most: maxDimension(process.orthogonalization),
      trust: (steps) => Math.round(TRUST * steps),
      test: (isLast) => {
        if (this.projection?.dimension !== process.dimension)
          this.projection = project(perturbed(process, task.perturbation), ray.direction, order);
        if (isFar && !process.isInvariant) return { result: undefined };
        const trial = this.judge(this.leg.remaining);
        const logExcess = this.excess(trial);
        if (!(process.isInvariant || logExcess <= 0))
          return { logExcess, leastSteps: this.stepsPerTest(), mostSteps: Math.round(2 + process.dimension / 3) };
        return isLast || !this.mustLookAhead(trial) ? { result: trial } : { leastSteps: LOOK_AHEAD };
      },
    });
  }

  private mustLookAhead({ growth }: ProjectedStep): boolean {
    if (growth.isSafe || this.hasLookedAhead) return false;
    const smallest = Math.min(...this.basis.process.subdiagonal.slice(-LOOK_AHEAD));
    this.hasLookedAhead = smallest < NEAR_BREAKDOWN * this.march.task.spectrum.norm;
    return this.hasLookedAhead;
  }

  /** The steps that take as long as a test, but no more than would be taken without any prediction. */
  private stepsPerTest(): number {
    const { dimension: m, hasRitzValues } = this.projection;
    return Math.round(Math.min(stepsPerKrylovTest(this.march.task.operator, m, hasRitzValues), 4 + m / 3));
  }

  private shorten(): ProjectedStep {
    const { projection } = this;
    const { remaining, lastStep } = this.leg;
    const order = projection.dimension + projection.order - 1;
    // The power bound's step, in closed form.
    const logPerUnit = logAllowed(this.march.task.tolerance, this.logStart) - this.logStart;
    const safeStep = Math.exp((Math.max(logPerUnit, LEAST_ERROR) - powerBound(projection, 1, 0)) / order);
    let accepted: ProjectedStep | undefined;
    const excess = (step: number): number => {
      const trial = this.judge(step);
      const value = this.excess(trial);
      if (value <= 0) accepted = trial;
      return value;
    };
    longestStep({ excess, guess: lastStep ?? safeStep, limit: remaining, order, precision: STEP_PRECISION });
    if (accepted) return accepted;
    const cause = `a Krylov basis of ${projection.dimension} vectors cannot take any step at this tolerance`;
    throw new Interruption('STAGNATION', `${cause}; raise maxDimension, or shorten t`);
  }

  private judge(step: number, hasConverged = true): ProjectedStep {
    const { projection, march, logStart } = this;
    const growth = march.growth.assume(projection, step, hasConverged);
    const { logError, isBound } = this.basis.process.isInvariant
      ? { logError: -Infinity, isBound: true }
      : march.estimator(projection, step, growth.rate);
    const trial = { ...this.solve(step), growth, logError: logStart + logError, isBound };
    const isPremature = !growth.isSafe && growth.rate < 0 && !(trial.logError < trial.logNorm + CONVERGED);
    return hasConverged && isPremature ? this.judge(step, false) : trial;
  }

  private solve(step: number): Pick<ProjectedStep, 'step' | 'coefficients' | 'logNorm'> {
    const coefficients = this.projection.solve(step);
    const logNorm = this.logStart + coefficients.logScale + Math.log(norm(coefficients.entries));
    return { step, coefficients, logNorm };
  }

  /** The logarithm of a trial's error over its share of the tolerance. */
  private excess({ step, growth, logError, logNorm }: ProjectedStep): number {
    const { remaining, distance } = this.leg;
    const solutionRate = this.basis.order > 0 ? 0 : (logNorm - this.logStart) / step;
    const stretch = { step, rest: remaining - step, distance, solutionRate };
    return logError - logShare(this.march.task, growth, stretch, logNorm + this.bias);
  }

  private form(out: Vector, trial: ProjectedStep): { approximation: Approximation; logNorm: number } {
    const { process, order, logScale: logOrigin } = this.basis;
    let factor: Scalar = process.startNorm;
    for (let k = 0; k < order; k++) factor = mul(factor, this.march.ray.direction);
    const coefficients = this.finalCoefficients(trial);
    const terms = process.terms(coefficients.entries.map((entry) => mul(entry, factor)));
    const logScale = logOrigin + coefficients.logScale;
    const logNorm = logScale + Math.log(normOf(out, new Pass().combine(out, terms)));
    return { approximation: { vector: out, logScale, ...this.errorsAfter(trial, logNorm) }, logNorm };
  }

  private finalCoefficients({ step, coefficients }: ProjectedStep): Coefficients {
    const { perturbation, tolerance } = this.march.task;
    if (!perturbation.isCheck || !this.projection.hasRitzValues) return coefficients;
    const weight = UNIT_ROUNDOFF / (CHECKED_WEIGHT.margin * Math.exp(tolerance.logRelative));
    return this.projection.solve(step, this.basis.order, Math.min(weight, CHECKED_WEIGHT.most));
  }

  private errorsAfter(trial: ProjectedStep, logNorm: number): Errors {
    const { logStart, projection, leg } = this;
    const { order, process } = this.basis;
    const { task, growth: model } = this.march;
    const { step, growth } = trial;
    const logChange = trial.logNorm - logStart;
    // The Ritz values of a Lanczos process that went the whole way have seen every mode that rounding can excite.
    const hasSeenAll = projection.hasRitzValues && leg.remaining === leg.distance && step === leg.remaining && !order;
    const seen = growth.observed ?? logChange / step;
    let logGrowth = step * (hasSeenAll ? seen : Math.min(model.safe.rate, Math.max(0, seen)));
    // A space that closes early may owe that to rounding, and has seen nothing of the modes outside it.
    const hasClosedEarly = process.isInvariant && process.dimension < task.operator.size;
    if (hasClosedEarly) logGrowth = Math.min(step * model.safe.rate, Math.max(0, logChange) - LEAST_ERROR);
    // Sums of m terms lose about √m roundoffs. Products lose ε‖A‖ per unit time (Jawecki 2022, (3.9)), of a solution
    // whose norm is taken to change exponentially.
    const logGain = order * Math.log(step) + Math.log(abs(phi(order, logGrowth, logGrowth))) + logGrowth;
    const logLargest = Math.max(trial.logNorm, order > 0 && logGrowth < 1 ? -Infinity : logStart + logGain);
    const fall = logLargest - trial.logNorm;
    const reach = 3 * step * Math.max(projection.norm, process.subdiagonal[projection.dimension - 1]);
    const logRise = Math.max(0, order > 0 ? logChange - order * Math.log(step) : logChange);
    const sums = 4 + 2 * Math.sqrt(projection.dimension) + 4 * logRise;
    const logRoundoff = Math.log(task.spectrum.roundoff);
    const logNormal = logRoundoff + logLargest + Math.log(sums + reach * (fall > 0 ? -Math.expm1(-fall) / fall : 1));
    // Where exp(sA) has a hump, rounding is magnified more than its norms at both ends of the step can show.
    const logSensitive = model.isTame ? -Infinity : projection.sensitivity(step, task.spectrum.roundoff);
    const logRounding = logAdd(logNormal, logStart + logSensitive + SENSITIVITY_MARGIN);
    const logFloor = logAdd(trial.logError, logRoundoff + logNorm + Math.log(2 + (SHARED_ROUNDING * reach) / 3));
    // Past ε‖hA‖ = 1 the slow Ritz values have no digit, and every run may find that the solution vanishes.
    const blur = task.spectrum.roundoff * reach;
    const logLost = blur > 1 ? Math.min(trial.logNorm + blur, logStart + step * model.safe.rate) : -Infinity;
    const errors = leg.from ?? NO_ERRORS;
    return {
      logTruncation: logAdd(errors.logTruncation + growth.rate * step, trial.logError),
      logRounding: logAdd(errors.logRounding + logGrowth, logAdd(logRounding, logLost)),
      logFloor: logAdd(errors.logFloor + logChange, logAdd(logFloor, logLost)),
      isBound: errors.isBound && trial.isBound && growth.isSafe,
    };
  }
}
