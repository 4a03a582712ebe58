// One step of rational Krylov: grows a basis, in cycles if memory is short, until every target is accurate.
import { abs, mul, norm, type Scalar, sub } from '../../../core/complex.js';
import { clamp, NEAR_UNDERFLOW, UNIT_ROUNDOFF } from '../../../core/numbers.js';
import { joined } from '../../../engines/krylov/cycles.js';
import { lengthIn } from '../../../engines/krylov/gram-schmidt.js';
import { growUntilAccurate, type Tested } from '../../../engines/krylov/grow.js';
import { KrylovProcess } from '../../../engines/krylov/process.js';
import { type InnerSolves, PoleOnEigenvalue } from '../../../engines/krylov/rational.js';
import { combine, normOf, Pass, type Scope, scoped, type Term, type Vector } from '../../../runtime/index.js';
import type { TargetEstimate, Trial } from '../stepping/trial-steps.js';
import { augmented } from '../task.js';
import { type Iterate, IterateEstimator } from './estimator.js';
import type { StepSummary } from './step-limits.js';
import type { StepPlan } from './step-plan.js';

interface StepResult extends StepSummary {
  readonly estimates: TargetEstimate[];
  readonly steps: number;
}

/** A resolvent larger than this would swamp the other modes: its pole is as good as an eigenvalue. */
const LARGEST_RESOLVENT = 1e4;
/** An error in one solve changes the result by up to this many times as much. */
export const SENSITIVITY = 15;
/** The solves get this part of the tolerance each, as a step takes about twenty. */
const SOLVE_SHARE = 1 / 20;
/** Until the first test, the solution is taken to have this part of the norm of the start. */
const LIKELY_SIZE = 0.1;
/** The change between two iterates holds the errors of both, and those of the solves: up to these multiples of each. */
const NOISE = { ofRounding: 3, ofSolves: 10 };
/** The error has another direction than the last change, so its 2-norm may be stretched this many times more. */
const STRETCH_MARGIN = 4;
/** Tests grow dearer with the dimension, so they are a step further apart for each so many steps. */
const STEPS_PER_SKIP = 25;
/** The roundings of a step that any run with the same factors repeats. */
const SHARED_ROUNDINGS = 10;

export class RationalStep {
  private readonly plan: StepPlan;
  private readonly solves: InnerSolves;
  private readonly estimator: IterateEstimator;
  /** The norm of the start in the inner product. */
  private readonly startNorm: number;
  /** The start of the next cycle. */
  private readonly carried: Vector;
  /** For each target, its 2-norm over the norm of its coefficients. */
  private readonly biases: number[];
  /** The least error that a target may have, relative to its scale. */
  private leastAllowed: number;
  private testsAtNoise = 0;

  constructor(
    scope: Scope,
    plan: StepPlan,
    private readonly trial: Trial,
  ) {
    this.solves = plan.solves(() => (SOLVE_SHARE * this.leastAllowed) / SENSITIVITY);
    const start = trial.start.copy(scope, plan.isComplex);
    start.tail = start.tail.map((entry) => mul(entry, plan.tailWeight));
    const slope = plan.throughPhi ? start.sibling(scope) : undefined;
    // A steady state has no slope, and spans an invariant space by itself.
    const throughPhi = !!slope && lengthIn(undefined, slope, augmented(plan.task).apply(slope, trial.step, start)) > 0;
    this.plan = { ...plan, throughPhi };
    this.estimator = new IterateEstimator(this.plan, trial, this.solves);
    this.carried = throughPhi ? slope : start;
    this.startNorm = lengthIn(plan.metric?.operator, this.carried);
    const bias = plan.metric || throughPhi ? lengthIn(undefined, start) / this.startNorm : 1;
    this.biases = trial.targets.map(() => bias);
    this.leastAllowed = Math.min(...trial.targets.map((_, k) => this.allowed(k, LIKELY_SIZE)));
    for (const { vector } of trial.targets) {
      if (throughPhi) combine(vector, [[1, start]]);
      else vector.clear();
    }
  }

  /** Undefined if the step is too long for its basis. */
  run(): StepResult | undefined {
    const { plan, solves } = this;
    const rule = plan.isThreeTerm ? ({ kind: 'incomplete', window: 2 } as const) : ({ kind: 'arnoldi' } as const);
    for (;;) {
      const outcome = scoped((scope) => {
        const Z = solves.operator(plan.isComplex);
        const process = new KrylovProcess(scope, Z, this.carried, { ...rule, metric: plan.metric?.operator });
        return growUntilAccurate(process, {
          first: 2 + plan.task.forcing.length,
          most: Math.min(plan.dimension, plan.mostSteps - solves.poles.length),
          test: (isFull) => this.test(process, isFull),
        });
      });
      if (outcome !== 'restart') return outcome;
    }
  }

  private test(process: KrylovProcess, isFull: boolean): Tested<StepResult | 'restart' | undefined> {
    const { plan, estimator } = this;
    const { hessenberg: H, subdiagonal } = process;
    const steps = this.solves.poles.length;
    for (const [j, { m }] of this.solves.poles.slice(-H.size).entries())
      if (!(Math.max(abs(H.entry(j, j)), subdiagonal[j]) * abs(m) < LARGEST_RESOLVENT)) throw new PoleOnEigenvalue();
    const isLast = process.isInvariant || steps >= plan.mostSteps;
    const iterate = this.iterate(process);
    const excess = iterate ? this.excess(iterate) : Infinity;
    const goesOn = excess === 0 && !isLast && this.testsAtNoise++ < plan.task.perturbation.extraTests;
    if (iterate && excess <= 1 && !goesOn && this.confirm(process, iterate))
      return { result: this.result(process, iterate) };
    if (isLast || (estimator.past && excess > 1 && this.isBehind(excess))) return { result: undefined };
    if (iterate && isFull) {
      this.addToTargets(process, iterate);
      estimator.past = joined(estimator.past, process);
      combine(this.carried, [process.next]);
      return { result: 'restart' };
    }
    // Solves cost too much to be taken on a prediction. These are sure to be needed, as none gains more than a digit.
    // An estimate from changes needs two steps between its tests.
    const needed = clamp(Math.log10(excess) / 2, iterate?.isBound ? 1 : 2, 3);
    return { leastSteps: Math.round(needed) + Math.floor(steps / STEPS_PER_SKIP) };
  }

  /** What the solves have added to the error, relative to the scales. */
  private get solveError(): number {
    return SENSITIVITY * this.solves.totalError;
  }

  /** Whether short cycles, after a third of their steps, could not arrive in the rest even at twice their pace. */
  private isBehind(excess: number): boolean {
    const { plan } = this;
    const [steps, gained] = [this.solves.poles.length, -Math.log(this.solves.outerError)];
    return steps >= plan.mostSteps / 3 && Math.log(excess) > (2 * gained * (plan.mostSteps - steps)) / steps;
  }

  /** Solves the small problem, and relaxes the solves as far as its error allows. */
  private iterate(process: KrylovProcess): Iterate | undefined {
    const iterate = this.estimator.evaluate(process);
    if (!iterate) return undefined;
    const { scales } = iterate;
    const sizes = iterate.solutions.map(({ entries }) => norm(entries));
    if (iterate.errors.every((error, k) => error < sizes[k])) {
      this.solves.outerError = clamp(
        Math.max(...iterate.errors.map((error, k) => error / scales[k])),
        NEAR_UNDERFLOW,
        1,
      );
      this.leastAllowed = Math.min(...sizes.map((size, k) => this.allowed(k, size) / scales[k]));
    } else this.solves.outerError = 1;
    return iterate;
  }

  /** The largest error over what it may be. A change that is only rounding cannot fall further. */
  private excess({ errors, residuals, changes, solutions, scales, isBound }: Iterate): number {
    const excesses = solutions.map(({ entries, rounding }, k) => {
      const noise = isBound ? rounding : NOISE.ofRounding * rounding + NOISE.ofSolves * this.solveError * scales[k];
      const isNoise = changes[k] <= noise && errors[k] < 1;
      return isNoise ? 0 : Math.max(errors[k], residuals?.[k] ?? 0) / this.allowed(k, norm(entries));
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
    const { plan, trial } = this;
    const { targets } = trial;
    const stretch = this.stretchOf(process, iterate);
    const fromPencil = this.estimator.pencilErrors(process, iterate);
    const norms = this.addToTargets(process, iterate);
    const estimates = iterate.solutions.map(({ rounding }, k): TargetEstimate => {
      const fromSolves = this.solveError * iterate.scales[k];
      // A lighter tail hides that the forcing is rounded at its own size.
      const fromForcing = plan.tailWeight < 1 ? 2 * UNIT_ROUNDOFF * norm(trial.start.tail) * targets[k].offset : 0;
      // The product Lv is rounded at the size of ‖L‖‖v‖, much alike in every run, and slow modes keep that error.
      const slopeError = plan.task.spectrum.roundoff * (1 + plan.task.spectrum.norm * targets[k].offset);
      const fromSlope = plan.throughPhi ? slopeError * Math.max(normOf(trial.start), norms[k]) : 0;
      return {
        logNorm: Math.log(norms[k]),
        logTruncation: Math.log(stretch * iterate.errors[k]),
        logRounding: Math.log(this.toEuclidean * (rounding + fromSolves + fromPencil[k]) + fromForcing + fromSlope),
        // Another run uses the same factorization, and repeats part of its errors.
        logShared: Math.log(norms[k] * (SHARED_ROUNDINGS * UNIT_ROUNDOFF + this.solves.totalError) + fromSlope),
        isBound: iterate.isBound && stretch === this.toEuclidean,
      };
    });
    const end = targets.length - 1;
    const { entries, rounding } = iterate.solutions[end];
    const time = mul(plan.direction, targets[end].offset);
    const projection = plan.tracksModes ? this.estimator.projection(process, plan.isGalerkin) : undefined;
    const fastestMode = projection?.fastestMode(time, entries, iterate.errors[end] + rounding) ?? 0;
    const logChange = estimates[end].logNorm - Math.log(trial.startSize);
    const { steps, abscissa, isBound } = iterate;
    return { estimates, steps, abscissa, logChange, fastestMode, isBound };
  }

  /** `toEuclidean`, unless that worst case misses the tolerance: then a multiple of what it is for the last change. */
  private stretchOf(process: KrylovProcess, { solutions, errors }: Iterate): number {
    const earlier = this.estimator.iterates.at(-2)?.solutions.at(-1)?.entries;
    const isEnough = solutions.every(({ entries }, k) => errors[k] <= this.allowed(k, norm(entries)));
    if (isEnough || !this.plan.metric || !earlier || this.estimator.past) return this.toEuclidean;
    const change = solutions[solutions.length - 1].entries.map((entry, j) => sub(entry, earlier[j] ?? 0));
    const size = scoped((scope) => normOf(combine(process.next[1].sibling(scope), this.terms(process, change))));
    return Math.min(this.toEuclidean, (STRETCH_MARGIN * size) / norm(change) || Infinity);
  }

  /** Adds this cycle's part of each solution, and returns the norms of the sums. */
  private addToTargets(process: KrylovProcess, { solutions }: Iterate): number[] {
    return this.trial.targets.map(({ vector }, k) =>
      normOf(vector, new Pass().combine(vector, [[1, vector], ...this.terms(process, solutions[k].entries)])),
    );
  }

  private terms(process: KrylovProcess, entries: readonly Scalar[]): Term[] {
    return process.terms(entries.slice(-process.dimension).map((entry) => mul(entry, this.startNorm)));
  }

  /** From an error in the inner product, relative to the start, to one in the 2-norm. */
  private get toEuclidean(): number {
    return this.startNorm / Math.sqrt(this.plan.metric?.least ?? 1);
  }

  /** The error that a target may have, relative to the start, if its coefficients have this norm. */
  private allowed(k: number, size: number): number {
    const logNorm = Math.log(size * this.startNorm * this.biases[k]);
    return Math.exp(this.trial.targets[k].logAllowed(logNorm)) / this.toEuclidean;
  }
}
