// Krylov cycles of fixed memory over one window of time, for the state and for each source f(t)·v in turn.

import { type ErrorGrowth, GrowthModel } from '../../../control/spectrum/growth.js';
import { abs, mul, norm, real, type Scalar } from '../../../core/complex.js';
import { MOST_FACTOR } from '../../../core/numbers.js';
import { lengthOf, type Ray } from '../../../core/rays.js';
import {
  accumulatedResidual,
  type Correction,
  type Cycle,
  type CycleResidual,
  type CycleSpan,
  MOST_PIECES,
  runCycles,
  sampledResidual,
} from '../../../engines/krylov/cycles.js';
import { KrylovProcess, type Orthogonalization, ruleFor } from '../../../engines/krylov/process.js';
import { PoleOnEigenvalue } from '../../../engines/krylov/rational.js';
import { errorUpTo, SILENCE, type Signal, signalOf } from '../../../linalg/dense/signal.js';
import { normOf, Pass, type Scope, type Vector, withTail } from '../../../runtime/index.js';
import { logLeastError } from '../stepping/march.js';
import { LOG_HUMP, resizeForHump, type Trial, type TrialMethod, type TrialResult } from '../stepping/trial-steps.js';
import { augmented, type SourceTerm, type Task } from '../task.js';

export interface RestartSettings {
  readonly rule: Orthogonalization;
  readonly dimension: number;
  readonly restart: 'accumulated' | 'richardson';
  /** Cycles on a resolvent for a window of this length, in place of polynomial ones. They need 'richardson'. */
  cycleFor?(scope: Scope, start: Vector, step: number, accuracy: number): Cycle;
}

/** The first window, as a multiple of 1/‖A‖ for each vector of the basis. */
const FIRST_REACH = 20;
/** The signals get this part of the tolerance, as the number of cycles is not known. */
const SIGNAL_SHARE = 1e-3;
/** A window that fails is cut to less than half, so that the next try is not at the edge of failing too. */
const AFTER_FAILURE = 0.4;
/** Cycles that converge at all need fewer products than this many for each unit of ‖tA‖, and some more. */
const MOST_PRODUCTS = { perReach: 20, more: 200 };
/** Cycles on a resolvent that have not converged by then do better on a shorter window, with its nearer pole. */
const MOST_SHIFTED_CYCLES = 12;
/** A longer window follows only if the residual took less than this part of its room, so that it will still fit. */
const LIGHT_LOAD = 0.5;
/** Cycles stop at this part of the least error that counts beside all corrections, however small their sum is. */
const BELOW_LEAST = 1e-3;
/** A source is sampled in this many cells of a step, to learn its size. */
const SOURCE_CELLS = 32;
/** The roundings of a sum of cycles, in a step of this ‖hA‖. They grow like its degree. */
const roundingsOf = (reach: number): number => 10 + 2 * Math.sqrt(reach);
/** The products that such a step is expected to take, for the progress report alone. */
const productsOf = (reach: number): number => 30 + 10 * Math.sqrt(reach);

export class Restarts implements TrialMethod {
  readonly name = 'krylov';
  readonly growth: ErrorGrowth;
  readonly firstStep: number;
  readonly vectors: number;
  /** How much faster errors decay than the growth says. */
  readonly decay: number;
  private hasMetEigenvalue = false;

  constructor(
    readonly task: Task,
    readonly ray: Ray,
    readonly settings: RestartSettings,
  ) {
    const growth = new GrowthModel(task, ray.direction, lengthOf(ray)).withoutProjection();
    // A source is divided by the growth, and must stay in range.
    this.growth = task.sources.length > 0 ? { ...growth, rate: Math.max(0, growth.rate) } : growth;
    this.decay = this.growth.rate - growth.rate;
    this.vectors = Math.min(settings.dimension, task.operator.size + task.forcing.length) + 1;
    // Diffusion converges on any window (Celledoni and Moret 1997, Proposition 3.11).
    const isDiffusion = task.spectrum.axis?.direction === 1 && typeof ray.direction === 'number';
    const isWhole = (isDiffusion || settings.cycleFor) && settings.restart === 'richardson';
    const reach = (FIRST_REACH * settings.dimension) / task.spectrum.norm;
    this.firstStep = isWhole ? lengthOf(ray) : Math.min(lengthOf(ray), reach);
  }

  attempt(trial: Trial, scope: Scope): TrialResult {
    const { task, settings } = this;
    const { start, startSize, step } = trial;
    trial.expect(productsOf(task.spectrum.norm * step));
    const sum = new CycleSum(scope, this, trial);
    const residual =
      settings.restart === 'accumulated'
        ? accumulatedResidual(sum.window, settings.dimension, startSize)
        : sampledResidual(sum.window, startSize, SILENCE);
    try {
      const hasState = startSize === 0 || sum.add(start, residual, startSize);
      if (hasState && task.sources.every((source) => sum.addSource(source))) return sum.verdict();
    } catch (error) {
      // A shorter window has another pole, unless the user has fixed it.
      if (!(error instanceof PoleOnEigenvalue) || this.hasMetEigenvalue) throw error;
      this.hasMetEigenvalue = true;
    }
    return { resize: AFTER_FAILURE };
  }
}

/** The solutions at the targets as the cycles add to them, divided by the growth. */
class CycleSum {
  readonly window: CycleSpan;
  private readonly task: Task;
  /** The start of the next cycle. */
  private readonly carried: Vector;
  private readonly norms: number[];
  private readonly errors: number[];
  /** The sum of the sizes of all corrections. */
  private total = 0;
  private load = 0;

  constructor(
    scope: Scope,
    private readonly method: Restarts,
    private readonly trial: Trial,
  ) {
    const { task, ray, growth } = method;
    const offsets = trial.targets.map(({ offset }) => offset);
    this.window = { direction: ray.direction, rate: growth.rate, offsets, poll: () => task.meter.poll() };
    this.task = task;
    this.carried = (method.settings.cycleFor ? trial.targets[0].vector : trial.start).sibling(scope);
    this.norms = trial.targets.map(() => 0);
    this.errors = trial.targets.map(() => 0);
    for (const { vector } of trial.targets) vector.clear();
  }

  addSource({ vector, f, breakpoints }: SourceTerm): boolean {
    const { position, step, logScale } = this.trial;
    const { direction, rate } = this.window;
    const factor = mul(direction, step * normOf(vector));
    const input = (x: number): Scalar =>
      mul(mul(factor, Math.exp(-logScale - rate * step * x)), f(real(direction) * (position + step * x)));
    const size = Math.max(...Array.from({ length: SOURCE_CELLS + 1 }, (_, k) => abs(input(k / SOURCE_CELLS))));
    // A pulse shows at a breakpoint, or between two.
    const ends = breakpoints.map((time) => real(direction) * time - position);
    const marks = [0, ...ends.map((end) => end / step).filter((x) => x > 0 && x <= 1)].sort((a, b) => a - b);
    const signal = signalOf(input, {
      tolerance: this.signalTolerance(size),
      origin: position / step,
      landmarks: marks.slice(1).flatMap((x, k) => [(marks[k] + x) / 2, x]),
      seed: this.task.perturbation.seed,
      mostPieces: MOST_PIECES / 2,
    });
    if (!signal) return false;
    for (const [k, offset] of this.window.offsets.entries())
      this.errors[k] += errorUpTo(signal, offset / step, this.method.decay * step);
    const mean = meanSize(signal);
    return mean === 0 || this.add(vector, sampledResidual(this.window, 0, signal), mean);
  }

  /** Runs cycles until one term, of about this size, is accurate. Returns false if the window is too long. */
  add(start: Vector, first: CycleResidual, size: number): boolean {
    const { task, method, trial } = this;
    const most = MOST_PRODUCTS.perReach * task.spectrum.norm * trial.step + MOST_PRODUCTS.more;
    const lastProduct = task.meter.stats.products + most + 2 * method.settings.dimension;
    const harmless = this.allowed(this.norms.length - 1, size) / task.spectrum.roundoff;
    const roomForHump = Math.max(Math.exp(LOG_HUMP) * size, harmless);
    this.total += size;
    const { rule, dimension, cycleFor } = method.settings;
    let cyclesLeft = cycleFor ? MOST_SHIFTED_CYCLES : Infinity;
    /** The error that the last cycle left, over what is allowed; 0 before the first. */
    let excess = 0;
    return runCycles(start, first, this.carried, {
      most: dimension,
      begin: (scope, from) => {
        // A test is dear, so a cycle has only a few, and none before its end unless a gain of e a step would be enough.
        const mayEnd = excess === 0 || Math.log(excess) < dimension;
        const leastSteps = mayEnd ? Math.max(4, Math.ceil(dimension / (excess === 0 ? 8 : 4))) : Infinity;
        const tolerance = this.signalTolerance(size);
        const cycle = cycleFor?.(scope, from, trial.step, tolerance / size) ?? {
          process: new KrylovProcess(scope, augmented(task), from, ruleFor(rule, from)),
        };
        return { ...cycle, leastSteps, tolerance };
      },
      isEnough: ({ errors, coefficients }) =>
        errors.every((error, k) => error <= this.allowed(k, Math.max(this.norms[k], norm(coefficients[k])))),
      accept: (correction, process) => {
        if (!(correction.largest <= Math.min(roomForHump, MOST_FACTOR ** 2))) return 'failed';
        this.include(correction, process);
        excess = Math.max(...correction.errors.map((error, k) => error && error / this.allowed(k, this.norms[k])));
        if (!(excess <= 1)) return task.meter.stats.products < lastProduct && --cyclesLeft > 0 ? 'open' : 'failed';
        for (const [k, error] of correction.errors.entries()) this.errors[k] += error;
        return 'converged';
      },
    });
  }

  verdict(): TrialResult {
    const { spectrum } = this.task;
    const { targets, step } = this.trial;
    const loss = spectrum.roundoff * roundingsOf(spectrum.norm * step);
    const end = withTail(this.norms[targets.length - 1], targets[targets.length - 1].vector);
    // With sources the solution may pass through 0, and no shorter step would help.
    const logHump = this.task.sources.length > 0 ? 0 : Math.log(this.total / end);
    const resize = resizeForHump(logHump, Math.log(this.allowed(targets.length - 1, end) / loss / end) || 0);
    if (resize < 1) return { resize };
    const estimates = targets.map(({ offset }, k) => {
      const logScale = this.window.rate * offset;
      const rounding = loss * this.total + 3 * spectrum.roundoff * spectrum.norm * offset * this.norms[k];
      const log = (size: number): number => Math.log(size) + logScale;
      return { logScale, logNorm: log(this.norms[k]), logTruncation: log(this.errors[k]), logRounding: log(rounding) };
    });
    return { estimates, resize: this.load < LIGHT_LOAD ? resize : 1 };
  }

  private include({ coefficients, largest, inexactness, next }: Correction, process: KrylovProcess): void {
    this.trial.targets.forEach(({ vector }, k) => {
      this.norms[k] = normOf(vector, new Pass().combine(vector, [[1, vector], ...process.terms(coefficients[k])]));
    });
    this.total += largest;
    for (const [k, error] of inexactness.entries()) this.errors[k] += error;
    this.load = Math.max(this.load, next.load);
  }

  private signalTolerance(size: number): number {
    const known = this.norms[this.norms.length - 1];
    return SIGNAL_SHARE * this.allowed(this.norms.length - 1, known > 0 ? Math.min(known, size) : size);
  }

  /** The error that one term may leave at a target of this norm. */
  private allowed(k: number, norm: number): number {
    const target = this.trial.targets[k];
    const logScale = this.window.rate * target.offset;
    const share = Math.exp(target.logAllowed(Math.log(norm) + logScale) - logScale) / (1 + this.task.sources.length);
    // A tail may be far larger than the solution, and so may `total`.
    if (this.task.forcing.length > 0) return share;
    return Math.max(share, BELOW_LEAST * this.total * Math.exp(logLeastError(this.task)));
  }
}

/** A bound on the mean of a signal's absolute value. */
function meanSize(signal: Signal): number {
  const sizeOf = ({ level, coefficients }: Signal[number]): number =>
    coefficients.reduce<number>((sum, c) => sum + abs(c), 0) / 2 ** level;
  return signal.reduce((sum, piece) => sum + sizeOf(piece), 0);
}
