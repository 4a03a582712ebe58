// Solves the small problem of a rational Krylov step as its basis grows, and estimates the errors.
import { abs, complex, div, mul, norm, real, sub } from '../../../core/complex.js';
import { UNIT_ROUNDOFF } from '../../../core/numbers.js';
import type { Scalar } from '../../../core/values.js';
import { joined } from '../../../engines/krylov/cycles.js';
import type { Decomposition, KrylovProcess } from '../../../engines/krylov/process.js';
import { galerkinColumn, projectedPencil } from '../../../engines/krylov/rational.js';
import { forEachEntry } from '../../../linalg/dense/matrix.js';
import type { Trial } from '../stepping/trial-steps.js';
import { augmented } from '../task.js';
import { LanczosProjection } from './lanczos.js';
import { PencilProjection, type SmallSolution } from './projection.js';
import type { StepPlan } from './step-plan.js';

/** What the projection says at one dimension, for a start of norm 1. */
export interface Iterate {
  readonly steps: number;
  readonly solutions: SmallSolution[];
  readonly ritzValues: readonly Scalar[];
  /** For each target, the size to which errors in the solves have decayed or grown. */
  readonly scales: number[];
  readonly errors: number[];
  /** The changes since an earlier iterate. */
  readonly changes: number[];
  readonly isBound: boolean;
}

/** A mode that gains more than e^this on the solution can matter while it is too faint to show in the iterates. */
const FAINT = 5;

export class IterateEstimator {
  readonly iterates: Iterate[] = [];
  private readonly plan: StepPlan;
  private readonly trial: Trial;
  /** The cycles before the present one. */
  past: Decomposition | undefined;
  /** The solves of all cycles. */
  steps = 0;
  /** The relative error of the solves, each weighted by its part in the result. */
  solveError = 0;

  constructor(plan: StepPlan, trial: Trial) {
    this.plan = plan;
    this.trial = trial;
  }

  /** Undefined if the small problem cannot be solved at this dimension. */
  evaluate(process: KrylovProcess): Iterate | undefined {
    const { plan, trial, steps } = this;
    plan.task.meter.poll();
    const times = trial.targets.map(({ offset }) => mul(plan.direction, offset));
    const h = process.subdiagonal[process.dimension - 1];
    let found: Omit<Iterate, 'scales'> | undefined;
    if (plan.farthest !== undefined && !this.past && !plan.isGalerkin) {
      const { m, a } = plan.pole(0);
      const projection = new LanczosProjection(process.hessenberg, { m: real(m), a: real(a) });
      const errors = times.map((time) => h * projection.errorBound(real(time), plan.farthest as number));
      const ritzValues = projection.values.map((lambda) => lambda * real(times[times.length - 1]));
      found = {
        steps,
        solutions: times.map((time) => projection.solve(real(time))),
        ritzValues,
        errors,
        changes: errors,
        isBound: true,
      };
    } else found = this.compare(process, times);
    if (!found) return undefined;
    const decay = Math.min(0, Math.max(...found.ritzValues.map(real))) / trial.step;
    const sizes = found.solutions.map(({ entries }) => norm(entries));
    const scales = sizes.map((size, k) => Math.max(size, Math.exp(decay * trial.targets[k].offset), 1e-300));
    const iterate = { ...found, scales };
    this.iterates.push(iterate);
    return iterate;
  }

  /** Raises the errors of an iterate to those at the unresolved eigenvalues, and at slow modes that v may hold faintly. */
  weighUnresolved(process: KrylovProcess, iterate: Iterate): void {
    const { plan, trial } = this;
    const slow = trial.targets.map(({ offset }, k) =>
      iterate.isBound ? [] : this.slowModes(offset, iterate.scales[k]),
    );
    if (process.isInvariant || plan.unresolved.length + slow.flat().length === 0) return;
    const projection = this.project(process, false);
    const h = process.subdiagonal[process.dimension - 1];
    const times = trial.targets.map(({ offset }) => mul(plan.direction, offset));
    const ritzValues = plan.isGalerkin && projection.ritzValues(times[times.length - 1]);
    const solutions = ritzValues
      ? projection.solve(times, ritzValues, () => plan.task.meter.poll())
      : iterate.solutions;
    times.forEach((time, k) => {
      const u = solutions?.[k].entries;
      const errorAt = (lambda: Scalar): number =>
        u ? h * projection.errorAt(lambda, time, u, plan.pole(this.steps - 1)) : Infinity;
      const sizes = plan.unresolved.map(errorAt).sort((a, b) => a - b);
      // The median, as the error has a peak beside each Ritz value that holds nothing of v.
      // Restarts, though, can converge everywhere but at one outlying mode.
      const typical = 3 * (sizes[this.past ? sizes.length - 1 : sizes.length >> 1] ?? 0);
      const error = Math.max(typical, ...slow[k].map(errorAt));
      iterate.errors[k] = Math.max(iterate.errors[k], error);
      iterate.changes[k] = Math.max(iterate.changes[k], error / 100);
    });
  }

  /** Eigenvalues whose modes would outlast a solution that has decayed to `scale`, if that is far below its bound. */
  private slowModes(offset: number, scale: number): Scalar[] {
    const { slowest, direction } = this.plan;
    const gap = slowest.rate - Math.log(scale) / offset;
    if (!(gap * offset > FAINT)) return [];
    const turns = slowest.turn > 0 ? [0, slowest.turn, -slowest.turn] : [0];
    return [0, 0.5, 0.75].flatMap((part) => turns.map((im) => div(complex(slowest.rate - part * gap, im), direction)));
  }

  /** Estimates each error by the change since an earlier iterate (van den Eshof and Hochbruck 2006, (4.9)). */
  private compare(process: KrylovProcess, times: readonly Scalar[]): Omit<Iterate, 'scales'> | undefined {
    const { steps } = this;
    const projection = this.project(process, this.plan.isGalerkin);
    const end = times[times.length - 1];
    const ritzValues = projection.ritzValues(end);
    const found = ritzValues && projection.solve(times, ritzValues, () => this.plan.task.meter.poll());
    if (!ritzValues || !found) return undefined;
    // An error δ in the resolvent moves tλ by δ(tλ)²a/t, which counts for modes that turn fast and stay alive.
    const drift = this.resolventError(process) * abs(this.plan.pole(0).a);
    const solutions = found.map(({ entries, rounding, curvature = 0 }, k) => ({
      entries,
      rounding: rounding + (drift * curvature) / abs(times[k]),
    }));
    const earlier = this.iterates.findLast((iterate) => iterate.steps <= steps - Math.max(2, steps / 6));
    const halfway = this.iterates.findLast((iterate) => iterate.steps <= steps / 2);
    const changeSince = (iterate: Iterate | undefined, k: number): number =>
      iterate
        ? norm(solutions[k].entries.map((entry, j) => sub(entry, iterate.solutions[k].entries[j] ?? 0)))
        : Infinity;
    const changes = solutions.map((_, k) => changeSince(earlier, k));
    const errors = changes.map((change, k) => {
      if (process.isInvariant) return 0;
      // Early iterates can be tiny, and so agree in absolute terms alone.
      if (!earlier || !(change < norm(solutions[k].entries) / 10)) return Math.max(1, change);
      const ratio = change / earlier.changes[k];
      const ifGeometric = change * (ratio < 0.05 ? 1 : Math.min(1 + (8 * ratio) / Math.max(1 - ratio, 0), 20));
      // Rough waves converge like a power of the steps, at worst about their root (Göckler 2015, Corollary 12).
      return Math.min(ifGeometric, 2.5 * Math.max(change, changeSince(halfway, k)));
    });
    return { steps, solutions, ritzValues, errors, changes, isBound: false };
  }

  private resolventError({ hessenberg }: KrylovProcess): number {
    let largest = 0;
    forEachEntry(hessenberg, (_i, _j, entry) => {
      largest = Math.max(largest, abs(entry));
    });
    return largest * Math.max(2 * UNIT_ROUNDOFF, this.solveError);
  }

  project(process: KrylovProcess, isGalerkin: boolean): PencilProjection {
    const { plan } = this;
    const poles = Array.from({ length: this.steps }, (_, j) => plan.pole(j));
    const { hessenberg } = joined(this.past, process);
    if (!isGalerkin || process.isInvariant) return new PencilProjection(projectedPencil(hessenberg, poles));
    const column = galerkinColumn(process, augmented(plan.task), poles[poles.length - 1]);
    return new PencilProjection(projectedPencil(hessenberg, poles, column));
  }
}
