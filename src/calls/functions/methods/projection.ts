// The loop that all projection methods share: grow the space, solve the small problem, judge its error.

import { SHARED_ROUNDING } from '../../../control/accuracy/tolerance.js';
import { noiseOf, stretchOf } from '../../../control/spectrum/system.js';
import { abs, isReal, mul, norm, real, sub } from '../../../core/complex.js';
import { LimitError } from '../../../core/errors.js';
import { Interruption } from '../../../core/meter.js';
import { clamp } from '../../../core/numbers.js';
import type { Scalar } from '../../../core/values.js';
import type { KrylovProcess } from '../../../engines/krylov/process.js';
import { DenseMatrix } from '../../../linalg/dense/matrix.js';
import { combine } from '../../../runtime/pass.js';
import { type Scope, scoped } from '../../../runtime/scope.js';
import type { Dilated } from '../catalogue.js';
import { type Accuracy, type FunctionTask, outsideDomain } from '../task.js';
import { type Evaluation, generalProblem, hermitianProblem, type SmallProblem, type SpectralMap } from './small.js';

export interface ProjectionSpace {
  readonly dimension: number;
  /** Whether the space is invariant. */
  readonly isComplete: boolean;
  readonly startNorm: number;
  /** Whether B V = V H + r cᴴ holds to rounding. */
  readonly isExact: boolean;
  /** `error` is the relative error so far, which lets inner solves relax. */
  expand(error: number): void;
  project(scope: Scope): SmallProblem;
}

export interface Projected extends Accuracy {
  readonly coefficients: Scalar[];
}

/** Points for each factor e between the ends of the spectrum, and points across it. */
const SAMPLES_PER_FOLD = 3;
const EVEN_SAMPLES = 32;
/** Covers the maximum between two samples. */
const SAMPLING_SAFETY = 1.5;
/** For an error function that is known at a few points only, of an operator that may not be normal. */
const ESTIMATE_SAFETY = 5;
/** An invariant space gives every run much the same small problem, whose rounding can come near the worst case. */
const SHARED_IF_INVARIANT = 1 / 4;

export function needsGap({ f }: Dilated): boolean {
  return f.singularities !== 'none';
}

/** Points that stand for the spectrum. */
export function samplesOf(task: FunctionTask): Scalar[] {
  const { outline } = task.survey;
  const gap = task.functions.some(needsGap) ? task.survey.gap : undefined;
  if (!task.isHermitian) return [...outline.points, ...(gap?.points ?? [])];
  const [low, high] = outline.interval;
  const samples = Array.from({ length: EVEN_SAMPLES + 1 }, (_, k) => low + ((high - low) * k) / EVEN_SAMPLES);
  if (!gap) return samples;
  const floor = gap.floor || 16 * noiseOf(task);
  for (let x = floor; x < outline.radius; x *= Math.exp(1 / SAMPLES_PER_FOLD)) samples.push(x, -x);
  const kept = samples.filter((x) => x >= low && x <= high && Math.abs(x) >= floor && x * gap.side >= 0);
  return [...kept, ...outline.points.filter((x) => abs(x) >= floor), ...(gap.floor === 0 ? [0] : [])];
}

export function spectralMapOf(task: FunctionTask, shift?: number, roundoff = task.spectrum.roundoff): SpectralMap {
  const noise = noiseOf(task);
  // Without solves, a probe need not find the eigenvalue 0 of an operator that is not Hermitian.
  const mayHide =
    !task.isHermitian && task.functions.every((f) => !f.isUndefinedAt(0, noise) && f.f.singularities === 'cut');
  const isSingular = task.functions.some(needsGap) && (task.survey.gap.floor === 0 || mayHide);
  return { shift, noise, roundoff, snap: isSingular ? 4 * noise : 0 };
}

/** The small problem of a process on B itself. */
export function problemOf(scope: Scope, task: FunctionTask, map: SpectralMap, process: KrylovProcess): SmallProblem {
  const { hessenberg: H, subdiagonal } = process;
  const h = subdiagonal[H.size - 1];
  if (task.isHermitian)
    return hermitianProblem(
      map,
      subdiagonal.map((_, j) => real(H.entry(j, j))),
      subdiagonal,
      h,
    );
  return generalProblem(
    map,
    DenseMatrix.from(scope, H),
    subdiagonal.map((_, j) => (j === H.size - 1 ? h : 0)),
  );
}

function conditionOf({ survey }: FunctionTask): number {
  return survey.outline.radius / survey.gap.least;
}

/** What one function has shown from one look at the small problem to the next. */
class ErrorMonitor {
  result: Projected | undefined;
  /** The error over what is allowed. */
  excess = Infinity;
  relativeError = 1;
  private stalls = 0;
  private previous: Scalar[] = [];
  private outside: Scalar[] = [];
  private ritzValues: readonly Scalar[] = [];
  private readonly task: FunctionTask;
  private readonly f: Dilated;
  private readonly samples: readonly Scalar[];

  constructor(task: FunctionTask, f: Dilated, samples: readonly Scalar[]) {
    this.task = task;
    this.f = f;
    this.samples = samples.filter((z) => !f.isUndefinedAt(z, noiseOf(task)) && Number.isFinite(abs(f.at(z))));
  }

  update(space: ProjectionSpace, problem: SmallProblem): void {
    const { task, f } = this;
    const evaluation = problem.evaluate(f);
    if (!this.isInDomain(space, problem, evaluation)) return;
    // Where f may be singular inside the interval, only points near eigenvalues can stand for the spectrum.
    const isCovered = task.isHermitian && f.f.singularities !== 'unknown';
    const isBound = isCovered && space.isExact;
    const ends = this.samples.map(real);
    const points =
      isCovered || !task.isHermitian || task.survey.gap.side !== 0
        ? this.samples
        : [Math.min(...ends), Math.max(...ends)].filter(Number.isFinite);
    const others = isCovered ? [] : this.ritzValues.filter((_, j, all) => j % Math.ceil(all.length / 48) === 0);
    const largest = [...points, ...others].reduce<number>((most, z) => Math.max(most, evaluation.errorAt(z) || 0), 0);
    let error = (isCovered ? SAMPLING_SAFETY : ESTIMATE_SAFETY) * largest;
    const coefficients = isBound ? undefined : evaluation.coefficients();
    const change = coefficients ? norm(coefficients.map((c, j) => sub(c, this.previous[j] ?? 0))) : 0;
    const scale = space.startNorm * stretchOf(task);
    const allowed = task.allowed(space.startNorm * evaluation.norm) / scale;
    this.previous = coefficients ?? [];
    this.ritzValues = problem.ritzValues;
    if (space.isComplete) error = 0;
    // Near the end, the rounding errors are needed too: truncation far below them is wasted.
    const isNear = error <= Math.max(allowed, 1e-6 * evaluation.norm);
    const isSettled = space.isComplete || Math.max(error, change) <= allowed;
    const isStalled = isNear && Math.max(error, change) / allowed > this.excess / 3;
    const rounding = isSettled || isStalled ? evaluation.rounding(points.filter((z) => this.isOccupied(z))) : 0;
    if (!space.isComplete && change > rounding / 4) error = Math.max(error, change);
    this.excess = error / allowed;
    this.relativeError = Math.min(1, error / evaluation.norm);
    // Changing poles can cancel by as much as κ in a new vector, and later ones do not make up for the digits lost.
    this.stalls = isStalled && !space.isExact ? this.stalls + 1 : 0;
    if (!isSettled && this.stalls >= 2 && this.relativeError <= 100 * task.spectrum.roundoff * conditionOf(task)) {
      const lost = scale * (rounding + 10 * error);
      const scaled = (coefficients ?? []).map((c) => mul(c, space.startNorm));
      this.result = { coefficients: scaled, truncation: 0, rounding: lost, floor: lost, isBound: false };
      return;
    }
    if (!(isSettled || (isStalled && error <= Math.max(allowed, SHARED_ROUNDING * rounding)))) return;
    this.result = {
      coefficients: (coefficients ?? evaluation.coefficients()).map((c) => mul(c, space.startNorm)),
      truncation: scale * error,
      rounding: scale * rounding,
      floor: scale * rounding * (space.isComplete ? SHARED_IF_INVARIANT : SHARED_ROUNDING),
      isBound,
    };
  }

  /** A probe that has told an eigenvalue 0 from its neighbours has seen where they begin. */
  private isOccupied(z: Scalar): boolean {
    const { survey } = this.task;
    return z === 0 || !needsGap(this.f) || survey.gap.floor > 0 || abs(z) >= survey.gap.least / 16;
  }

  /** A Ritz value may stray where f has no value. One that stays there is an eigenvalue. */
  private isInDomain(space: ProjectionSpace, { ritzValues }: SmallProblem, evaluation: Evaluation): boolean {
    const { f, task } = this;
    const noise = noiseOf(task);
    const before = this.outside;
    this.outside = ritzValues.filter((z) => f.isUndefinedAt(z, noise) || !Number.isFinite(abs(f.at(z))));
    if (this.outside.length === 0 && Number.isFinite(evaluation.norm)) return true;
    const stays = (z: Scalar): boolean => before.some((w) => abs(sub(z, w)) <= 1e-8 * abs(z) + noise);
    const culprit = this.outside.find((z) => space.isComplete || stays(z));
    if (culprit === undefined && !space.isComplete) return false;
    if (culprit === undefined && ritzValues.includes(0)) throw outsideDomain(f, 0, noise);
    if (culprit !== undefined && (f.isUndefinedAt(culprit, noise) || f.f.singularities === 'unknown'))
      throw outsideDomain(f, culprit, noise);
    throw overflow(f);
  }
}

export function overflow({ f }: Dilated): LimitError {
  return new LimitError('OVERFLOW', `${f.name} overflows on the spectrum of tA; rescale A or t`);
}

/** Grows the space until every function is accurate. `cure` is for when `most` dimensions are not enough. */
export function converge(task: FunctionTask, space: ProjectionSpace, most: number, cure: string): Projected[] {
  const samples = samplesOf(task);
  const monitors = task.functions.map((f) => new ErrorMonitor(task, f, samples));
  task.meter.stats.steps++;
  let before = { dimension: 0, excess: Infinity };
  let first: number | undefined;
  for (let target = 8, open = monitors, error = 1; ; ) {
    while (space.dimension < Math.min(target, most) && !space.isComplete) space.expand(error);
    scoped((scope) => {
      const problem = space.project(scope);
      for (const monitor of open) monitor.update(space, problem);
    });
    open = open.filter(({ result }) => !result);
    if (open.length === 0) return monitors.map(({ result }) => result as Projected);
    const { dimension } = space;
    if (dimension >= most)
      throw new Interruption('STAGNATION', `the answer was not reached in ${most} dimensions; ${cure}`);
    const excess = Math.log(Math.max(...open.map((monitor) => monitor.excess)));
    const rate = (before.excess - excess) / (dimension - before.dimension);
    const left = rate > 0 && rate < Infinity ? excess / rate : Infinity;
    target = dimension + Math.ceil(clamp(left, Math.max(4, dimension / 12), Math.max(4, dimension / 3)));
    error = Math.max(...open.map((monitor) => monitor.relativeError));
    before = { dimension, excess };
    if (Number.isFinite(excess)) first ??= excess;
    const done = clamp(1 - excess / (first ?? excess), 0, 1) || 0;
    task.meter.expect(done, done, 1);
  }
}

/** Delivers results whose basis a process has kept. */
export function deliverFrom(task: FunctionTask, process: KrylovProcess, results: readonly Projected[]): void {
  results.forEach((result, index) => {
    scoped((scope) => {
      const terms = process.terms(result.coefficients);
      const isComplex = terms.some(([c, vector]) => vector.isComplex || !isReal(c));
      task.deliver(index, combine(task.start.sibling(scope, isComplex), terms), result);
    });
  });
}

/** The space of a process on B itself. */
export function spaceOf(task: FunctionTask, map: SpectralMap, process: KrylovProcess): ProjectionSpace {
  return {
    get dimension() {
      return process.dimension;
    },
    get isComplete() {
      return process.isInvariant;
    },
    startNorm: process.startNorm,
    isExact: true,
    expand: () => process.expand(),
    project: (scope) => problemOf(scope, task, map, process),
  };
}
