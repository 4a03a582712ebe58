// One step of rational Krylov: grows a basis, in cycles if memory is short, until every target is accurate.
import { abs, mul, norm, sub } from '../../../core/complex.js';
import { clamp, UNIT_ROUNDOFF } from '../../../core/numbers.js';
import type { Scalar } from '../../../core/values.js';
import { joined } from '../../../engines/krylov/cycles.js';
import { KrylovProcess } from '../../../engines/krylov/process.js';
import { inverseOperator } from '../../../linalg/operators/operator.js';
import { combine, normOf, Pass } from '../../../runtime/pass.js';
import { type Scope, scoped } from '../../../runtime/scope.js';
import { type Vector, withTail } from '../../../runtime/vector.js';
import type { TargetEstimate, Trial } from '../stepping/trial-steps.js';
import { type Iterate, IterateEstimator } from './estimator.js';
import type { StepPlan } from './step-plan.js';

export interface StepResult {
  readonly estimates: TargetEstimate[];
  /** The eigenvalues of the projection of tL at the end of the step. */
  readonly ritzValues: readonly Scalar[];
  readonly steps: number;
  /** See `PencilProjection.fastestMode`; 0 if it was not asked for. */
  readonly fastestMode: number;
  readonly isLanczos: boolean;
}

/** Why a step failed: a pole is too near an eigenvalue, or the basis is full. */
export type BasisFailure = 'near' | 'full';

/** A resolvent larger than this would swamp the other modes. */
const LARGEST_RESOLVENT = 1e4;
/** An error in one solve changes the result by up to this many times as much. */
const SENSITIVITY = 15;
/** The solves get this part of the tolerance each. */
const SOLVE_SHARE = 1 / 20;

export class RationalStep {
  private readonly plan: StepPlan;
  private readonly trial: Trial;
  private readonly estimator: IterateEstimator;
  /** The norm of the start in the inner product. */
  private startNorm = 0;
  /** For each target, its 2-norm over the norm of its coefficients. */
  private readonly biases: number[];
  /** The error so far and the error allowed, relative to the scales; the first relaxes the solves. */
  private progress = { error: 1, allowed: 0 };
  /** The squares of the errors that the solves have caused, relative to the scales. */
  private solveErrors = 0;
  private testsAtNoise = 0;

  constructor(plan: StepPlan, trial: Trial) {
    this.plan = plan;
    this.trial = trial;
    this.estimator = new IterateEstimator(plan, trial);
    this.biases = trial.targets.map(() => 1);
  }

  run(scope: Scope): StepResult | BasisFailure {
    const { plan, trial } = this;
    const carried = combine(trial.start.sibling(scope, plan.isComplex), [[1, trial.start]]);
    carried.tail = carried.tail.map((entry) => mul(entry, plan.tailWeight));
    for (const { vector } of trial.targets) vector.clear();
    for (;;) {
      const result = scoped((inner) => this.cycle(inner, carried));
      if (result) return result;
    }
  }

  /** Returns nothing if another cycle must follow, and then leaves its start in `carried`. */
  private cycle(scope: Scope, carried: Vector): StepResult | BasisFailure | undefined {
    const { plan, trial, estimator } = this;
    const operator = inverseOperator(plan.task.operator, plan.isComplex, (x, b) => {
      const { error, allowed } = this.progress;
      // Later solves matter only as much as the error that is left (van den Eshof and Hochbruck 2006, (5.4)).
      const goal = clamp((SOLVE_SHARE * allowed) / (SENSITIVITY * error), 2 * UNIT_ROUNDOFF, 1e-3);
      this.solveErrors += (SENSITIVITY * error * plan.solve(estimator.steps++, x, b, goal)) ** 2;
      estimator.solveError = Math.sqrt(this.solveErrors) / SENSITIVITY;
    });
    const rule = plan.isThreeTerm ? ({ kind: 'incomplete', window: 2 } as const) : ({ kind: 'arnoldi' } as const);
    const process = new KrylovProcess(scope, operator, carried, { ...rule, metric: plan.metric?.operator });
    if (!estimator.past) {
      this.startNorm = process.startNorm;
      this.biases.fill(withTail(normOf(carried), carried) / this.startNorm);
      this.progress.allowed = Math.min(...trial.targets.map((_, k) => this.allowed(k, 0.1)));
    }
    for (let due = estimator.steps + 2 + plan.task.forcing.length; ; ) {
      process.expand();
      const size = abs(process.hessenberg.entry(process.dimension - 1, process.dimension - 1));
      if (
        !(
          Math.max(size, process.subdiagonal[process.dimension - 1]) * abs(plan.pole(estimator.steps - 1).m) <
          LARGEST_RESOLVENT
        )
      )
        return 'near';
      const isLast = process.isInvariant || estimator.steps >= plan.mostSteps;
      const isFull = isLast || process.dimension >= plan.dimension;
      if (estimator.steps < due && !isFull) continue;
      const iterate = this.iterate(process);
      if (!iterate && isFull) return 'full';
      const excess = iterate ? this.excess(iterate) : Infinity;
      const goesOn = excess === 0 && !isLast && this.testsAtNoise++ < plan.task.perturbation.extraTests;
      if (iterate && excess <= 1 && !goesOn && this.confirm(process, iterate)) return this.result(process, iterate);
      if (isLast || (estimator.past && excess > 1 && this.isBehind(excess))) return 'full';
      if (iterate && isFull) {
        this.addTo(
          trial.targets.map(({ vector }) => vector),
          process,
          iterate,
        );
        estimator.past = joined(estimator.past, process);
        combine(carried, [process.next]);
        return undefined;
      }
      // No step gains more than a factor of about 10.
      due =
        estimator.steps +
        Math.round(clamp(Math.log10(excess) / 2, iterate?.isBound ? 1 : 2, 3) + Math.floor(estimator.steps / 25));
    }
  }

  /** Whether short cycles, whose small problem only grows, are too slow to arrive within their steps. */
  private isBehind(excess: number): boolean {
    const { plan, progress } = this;
    const { steps } = this.estimator;
    const gained = -Math.log(progress.error);
    return steps >= plan.mostSteps / 3 && Math.log(excess) > (2 * gained * (plan.mostSteps - steps)) / steps;
  }

  /** Looks at the projection, and notes the progress. */
  private iterate(process: KrylovProcess): Iterate | undefined {
    const iterate = this.estimator.evaluate(process);
    if (!iterate) return undefined;
    const { scales } = iterate;
    const sizes = iterate.solutions.map(({ entries }) => norm(entries));
    if (iterate.errors.every((error, k) => error < sizes[k])) {
      const error = clamp(Math.max(...iterate.errors.map((entry, k) => entry / scales[k])), 1e-300, 1);
      this.progress = { error, allowed: Math.min(...sizes.map((size, k) => this.allowed(k, size) / scales[k])) };
    } else this.progress.error = 1;
    return iterate;
  }

  /** The largest error over what it may be. A change that is only rounding cannot fall further. */
  private excess({ errors, changes, solutions, scales, isBound }: Iterate): number {
    const excesses = solutions.map(({ entries, rounding }, k) => {
      const isNoise =
        changes[k] <= (isBound ? 1 : 3) * rounding + 10 * Math.sqrt(this.solveErrors) * scales[k] * Number(!isBound) &&
        errors[k] < 1;
      return isNoise ? 0 : errors[k] / this.allowed(k, norm(entries));
    });
    return Math.max(...excesses) || (excesses.some(Number.isNaN) ? Infinity : 0);
  }

  /** Looks at the unresolved eigenvalues, and at the true norms of the targets, and says whether the errors are still small enough. */
  private confirm(process: KrylovProcess, iterate: Iterate): boolean {
    const { trial } = this;
    this.estimator.weighUnresolved(process, iterate);
    scoped((scope) => {
      const sum = trial.targets[0].vector.sibling(scope);
      trial.targets.forEach(({ vector }, k) => {
        const { entries } = iterate.solutions[k];
        const size = normOf(sum, new Pass().combine(sum, [[1, vector], ...this.terms(process, entries)]));
        this.biases[k] = size / (this.startNorm * norm(entries)) || 0;
      });
    });
    return this.excess(iterate) <= 1;
  }

  private result(process: KrylovProcess, iterate: Iterate): StepResult {
    const { targets } = this.trial;
    const stretch = this.stretchOf(process, iterate);
    const norms = this.addTo(
      targets.map(({ vector }) => vector),
      process,
      iterate,
    );
    const estimates = iterate.solutions.map(({ rounding }, k): TargetEstimate => {
      const fromSolves = Math.sqrt(this.solveErrors) * iterate.scales[k];
      // A lighter tail hides that the forcing is rounded at its own size.
      const fromForcing =
        this.plan.tailWeight < 1 ? 2 * UNIT_ROUNDOFF * norm(this.trial.start.tail) * targets[k].offset : 0;
      return {
        logScale: 0,
        logNorm: Math.log(norms[k]),
        logTruncation: Math.log(stretch * iterate.errors[k]),
        logRounding: Math.log(this.toEuclidean * (rounding + fromSolves) + fromForcing),
        // Another run uses the same factorization, and repeats part of its errors.
        logShared: Math.log(norms[k] * (10 * UNIT_ROUNDOFF + Math.sqrt(this.solveErrors) / SENSITIVITY)),
        isBound: iterate.isBound && stretch === this.toEuclidean,
      };
    });
    const [end, { plan }] = [targets.length - 1, this];
    const { entries, rounding } = iterate.solutions[end];
    const time = mul(plan.direction, targets[end].offset);
    const fastestMode = plan.tracksModes
      ? this.estimator.project(process, plan.isGalerkin).fastestMode(time, entries, iterate.errors[end] + rounding)
      : 0;
    return {
      estimates,
      ritzValues: iterate.ritzValues,
      steps: this.estimator.steps,
      fastestMode,
      isLanczos: iterate.isBound,
    };
  }

  /** `toEuclidean`, unless that worst case misses the tolerance: then a multiple of what it is for the last change. */
  private stretchOf(process: KrylovProcess, { solutions, errors }: Iterate): number {
    const earlier = this.estimator.iterates.at(-2)?.solutions.at(-1)?.entries;
    const isEnough = solutions.every(({ entries }, k) => errors[k] <= this.allowed(k, norm(entries)));
    if (isEnough || !this.plan.metric || !earlier || this.estimator.past) return this.toEuclidean;
    const change = solutions[solutions.length - 1].entries.map((entry, j) => sub(entry, earlier[j] ?? 0));
    const size = scoped((scope) => normOf(combine(process.next[1].sibling(scope), this.terms(process, change))));
    return Math.min(this.toEuclidean, (4 * size) / norm(change) || Infinity);
  }

  /** Adds this cycle's part of each solution, and returns the norms of the sums. */
  private addTo(vectors: readonly Vector[], process: KrylovProcess, { solutions }: Iterate): number[] {
    return vectors.map((vector, k) =>
      normOf(vector, new Pass().combine(vector, [[1, vector], ...this.terms(process, solutions[k].entries)])),
    );
  }

  private terms(process: KrylovProcess, entries: readonly Scalar[]): ReturnType<KrylovProcess['terms']> {
    return process.terms(entries.slice(-process.dimension).map((entry) => mul(entry, this.startNorm)));
  }

  /** From an error in the inner product, relative to the start, to one in the 2-norm. */
  private get toEuclidean(): number {
    return this.startNorm / Math.sqrt(this.plan.metric?.least ?? 1);
  }

  /** The error that a target may have, relative to the start, if its coefficients have this norm. */
  private allowed(k: number, size: number): number {
    return (
      Math.exp(this.trial.targets[k].logAllowed(Math.log(size * this.startNorm * this.biases[k]))) / this.toEuclidean
    );
  }
}
