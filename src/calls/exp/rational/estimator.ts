// Solves the small problem of a rational Krylov step as its basis grows, and estimates the errors.
import { abs, add, complex, div, mul, norm, real, type Scalar, sub } from '../../../core/complex.js';
import { NEAR_UNDERFLOW, UNIT_ROUNDOFF } from '../../../core/numbers.js';
import { joined } from '../../../engines/krylov/cycles.js';
import { distanceOf } from '../../../engines/krylov/grow.js';
import type { Decomposition, KrylovProcess } from '../../../engines/krylov/process.js';
import {
  borderedPencil,
  galerkinColumn,
  type InnerSolves,
  projectedPencil,
  residualDirection,
} from '../../../engines/krylov/rational.js';
import { forEachEntry, type Hessenberg } from '../../../linalg/dense/matrix.js';
import { scoped } from '../../../runtime/index.js';
import type { Target, Trial } from '../stepping/trial-steps.js';
import { augmented } from '../task.js';
import { LanczosProjection } from './lanczos.js';
import { PencilProjection, type SmallSolution } from './projection.js';
import { RESIDUAL_ESTIMATORS } from './residual.js';
import type { StepPlan } from './step-plan.js';

/** What the projection says at one dimension, for a start of norm 1. */
export interface Iterate {
  readonly steps: number;
  readonly solutions: SmallSolution[];
  /** The largest real part of the Ritz values of tL, at the end of the step. */
  readonly abscissa: number;
  /** For each target, the size to which errors in the solves have decayed or grown. */
  readonly scales: number[];
  readonly errors: number[];
  /** What the user's choice of estimator gives. It can delay the stop, but is too rough to report. */
  readonly residuals?: number[] | undefined;
  /** The changes since an earlier iterate. */
  readonly changes: number[];
  readonly isBound: boolean;
}

type IterateErrors = Omit<Iterate, 'scales' | 'steps'>;

/** A mode that gains more than e^this on the solution can matter while it is too faint to show in the iterates. */
const FAINT = 5;
/** The error is sampled at a few unresolved eigenvalues only, and may be this much larger between them. */
const BETWEEN_SAMPLES = 3;
/** Changes between iterates count as at least 1/this of the sampled error, which they miss when restarts stall at one mode. */
const MOST_OPTIMISM = 100;
/** Where slow modes are sampled, as parts of the way from the slowest possible rate to that of the solution. */
const SLOW_SAMPLES = [0, 0.5, 0.75];
/** One random change of the pencil stands for the errors of the solves to within this factor. */
const PENCIL_MARGIN = 4;
/** The paper compares iterates one or two steps apart. Slow convergence has longer plateaus, so the lag grows with the steps. */
const lagAt = (steps: number): number => Math.max(2, steps / 6);

/** Van den Eshof and Hochbruck (2006), (4.9): the error of an iterate of this norm, from its last change. */
export function differenceEstimate(change: number, size: number): number {
  return change < size ? Math.min(change / (1 - change / size), 1 + size) : 1 + size;
}

// That estimate is for Hermitian problems, which converge fast and evenly. Three safeguards carry it over to others.
// Their numbers come from our own tests, and not from the paper.

/** Early iterates can be tiny, and so agree in absolute terms alone. A change counts only below this part of the norm. */
const SETTLED = 0.1;
/** If each change is r times the last, those to come add r/(1 − r) times as much. Unless r is tiny, that needs a margin. */
const SLOW = { fromRatio: 0.05, margin: 8, mostFactor: 20 };
/**
 * At worst the error falls like the root of the steps (Göckler 2015, Corollary 12). It is then 1/(√2 − 1) times the
 * change since half as many steps, and so needs no larger factor.
 */
const SINCE_HALFWAY = 2.5;

function safeguardedEstimate(size: number, change: number, changeBefore: number, sinceHalfway: number): number {
  if (!(change < SETTLED * size)) return Math.max(1, change);
  const ratio = change / changeBefore;
  const toCome = ratio < SLOW.fromRatio ? 0 : ratio / Math.max(1 - ratio, 0);
  const slowness = Math.min(1 + SLOW.margin * toCome, SLOW.mostFactor);
  return Math.min(slowness * differenceEstimate(change, size), SINCE_HALFWAY * Math.max(change, sinceHalfway));
}

function disturbed(H: Hessenberg, change: number): Hessenberg {
  const largest = new Float64Array(H.size);
  forEachEntry(H, (_, j, entry) => {
    largest[j] = Math.max(largest[j], abs(entry));
  });
  // The sine of a large whole number is as good as random.
  return { ...H, entry: (i, j) => add(H.entry(i, j), change * largest[j] * Math.sin(1 + (i * H.size + j) ** 2)) };
}

export class IterateEstimator {
  readonly iterates: Iterate[] = [];
  /** The cycles before the present one. */
  past: Decomposition | undefined;
  private readonly times: readonly Scalar[];
  private readonly poll = (): void => this.plan.task.meter.poll();

  constructor(
    private readonly plan: StepPlan,
    private readonly trial: Trial,
    private readonly solves: InnerSolves,
  ) {
    this.times = trial.targets.map(({ offset }) => mul(plan.direction, offset));
  }

  /** Undefined if the small problem cannot be solved at this dimension. */
  evaluate(process: KrylovProcess): Iterate | undefined {
    const { plan, trial } = this;
    this.poll();
    const farthest = this.past || plan.isGalerkin ? undefined : plan.farthest;
    const found = farthest === undefined ? this.byChanges(process) : this.byBound(process, farthest);
    if (!found) return undefined;
    const decay = Math.min(0, found.abscissa) / trial.step;
    const sizes = found.solutions.map(({ entries }) => norm(entries));
    const scales = sizes.map((size, k) => Math.max(size, Math.exp(decay * trial.targets[k].offset), NEAR_UNDERFLOW));
    const iterate = { ...found, scales, residuals: this.residuals(process), steps: this.solves.poles.length };
    this.iterates.push(iterate);
    return iterate;
  }

  private residuals(process: KrylovProcess): number[] | undefined {
    const { estimator, task } = this.plan;
    if (!estimator || process.isInvariant) return undefined;
    const pole = this.solves.poles[this.solves.poles.length - 1];
    const length = scoped((scope) => residualDirection(process.next[1].sibling(scope), process, augmented(task), pole));
    const { pencil } = this.projection(process);
    return this.times.map((time) => length * RESIDUAL_ESTIMATORS[estimator](pencil, time));
  }

  private byBound({ hessenberg, subdiagonal }: KrylovProcess, farthest: number): IterateErrors {
    const [{ m, a }, times] = [this.plan.firstPole, this.times.map(real)];
    const projection = new LanczosProjection(hessenberg, { m: real(m), a: real(a) });
    const errors = times.map((time) => subdiagonal[hessenberg.size - 1] * projection.errorBound(time, farthest));
    const abscissa = Math.max(...projection.values.map((lambda) => lambda * times[times.length - 1]));
    const solutions = times.map((time) => projection.solve(time));
    return { solutions, abscissa, errors, changes: errors, isBound: true };
  }

  /** Raises the errors of an iterate to those at the unresolved eigenvalues, and at slow modes that v may hold faintly. */
  weighUnresolved(process: KrylovProcess, iterate: Iterate): void {
    const { plan, trial, times } = this;
    const slow = iterate.scales.map((scale, k) => (iterate.isBound ? [] : this.slowModes(trial.targets[k], scale)));
    if (process.isInvariant || plan.unresolved.length + slow.flat().length === 0) return;
    const projection = this.projection(process);
    const h = process.subdiagonal[process.dimension - 1];
    const solutions = plan.isGalerkin ? projection.solve(times, this.poll)?.solutions : iterate.solutions;
    times.forEach((time, k) => {
      const u = solutions?.[k].entries;
      const errorAt = (lambda: Scalar): number =>
        u ? h * projection.errorAt(lambda, time, u, this.solves.poles[iterate.steps - 1]) : Infinity;
      const sizes = plan.unresolved.map(errorAt).sort((a, b) => a - b);
      // The median, as the error has a peak beside each Ritz value that holds nothing of v.
      // Restarts, though, can converge everywhere but at one outlying mode.
      const typical = BETWEEN_SAMPLES * (sizes[this.past ? sizes.length - 1 : sizes.length >> 1] ?? 0);
      const error = Math.max(typical, ...slow[k].map(errorAt));
      iterate.errors[k] = Math.max(iterate.errors[k], error);
      iterate.changes[k] = Math.max(iterate.changes[k], error / MOST_OPTIMISM);
    });
  }

  /** Eigenvalues whose modes would outlast a solution that has decayed to `scale`, if that is far below its bound. */
  private slowModes({ offset }: Target, scale: number): Scalar[] {
    const { slowest, direction } = this.plan;
    const gap = slowest.rate - Math.log(scale) / offset;
    if (!(gap * offset > FAINT)) return [];
    const turns = slowest.turn > 0 ? [0, slowest.turn, -slowest.turn] : [0];
    return SLOW_SAMPLES.flatMap((part) => turns.map((im) => div(complex(slowest.rate - part * gap, im), direction)));
  }

  private byChanges(process: KrylovProcess): IterateErrors | undefined {
    const steps = this.solves.poles.length;
    const found = this.projection(process, this.plan.isGalerkin).solve(this.times, this.poll);
    if (!found) return undefined;
    // An error δ in the resolvent moves tλ by δ(tλ)²a/t, which counts for modes that turn fast and stay alive.
    const drift = this.resolventError(process) * abs(this.plan.firstPole.a);
    const solutions = found.solutions.map(({ entries, rounding, curvature = 0 }, k) => ({
      entries,
      rounding: rounding + (drift * curvature) / abs(this.times[k]),
    }));
    const earlier = this.iterates.findLast((iterate) => iterate.steps <= steps - lagAt(steps));
    const halfway = this.iterates.findLast((iterate) => iterate.steps <= steps / 2);
    const changeSince = (iterate: Iterate | undefined, k: number): number =>
      iterate ? distanceOf(solutions[k].entries, iterate.solutions[k].entries) : Infinity;
    const changes = solutions.map((_, k) => changeSince(earlier, k));
    const errors = solutions.map(({ entries }, k) =>
      process.isInvariant
        ? 0
        : safeguardedEstimate(norm(entries), changes[k], earlier?.changes[k] ?? 0, changeSince(halfway, k)),
    );
    return { solutions, abscissa: Math.max(...found.ritzValues.map(real)), errors, changes, isBound: false };
  }

  private resolventError({ hessenberg }: KrylovProcess): number {
    let largest = 0;
    forEachEntry(hessenberg, (_i, _j, entry) => {
      largest = Math.max(largest, abs(entry));
    });
    return largest * Math.max(2 * UNIT_ROUNDOFF, this.solves.totalError);
  }

  /**
   * How far the errors of the solves move each solution through the pencil. With one pole that is well conditioned. With
   * several, new vectors can cancel, and the iterates then settle on a wrong answer, even in an invariant space.
   */
  pencilErrors(process: KrylovProcess, { solutions }: Iterate): number[] {
    const { poles } = this.solves;
    if (poles.every(({ m, a }) => sub(mul(m, poles[0].a), mul(a, poles[0].m)) === 0)) return solutions.map(() => 0);
    const moved = this.projection(process, this.plan.isGalerkin, 2 * UNIT_ROUNDOFF).solve(this.times, this.poll);
    return solutions.map(({ entries }, k) =>
      moved ? PENCIL_MARGIN * distanceOf(entries, moved.solutions[k].entries) : norm(entries),
    );
  }

  /** `change` disturbs each column of the Hessenberg matrix by that part of its largest entry. */
  projection(process: KrylovProcess, isGalerkin = false, change = 0): PencilProjection {
    const { poles } = this.solves;
    const needsColumn = isGalerkin && !process.isInvariant;
    const column = needsColumn ? galerkinColumn(process, augmented(this.plan.task), poles[poles.length - 1]) : [];
    const { hessenberg } = joined(this.past, process);
    const pencil = projectedPencil(change > 0 ? disturbed(hessenberg, change) : hessenberg, poles, column);
    return new PencilProjection(this.plan.throughPhi ? borderedPencil(pencil, 1, this.trial.step) : pencil);
  }
}
