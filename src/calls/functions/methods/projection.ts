// What the projection methods of `funmv` share: the points that stand for the spectrum, and the stopping rule.

import type { Accuracy } from '../../../control/accuracy/answer.js';
import { SHARED_ROUNDING } from '../../../control/accuracy/tolerance.js';
import { noiseOf, stretchOf } from '../../../control/spectrum/system.js';
import { abs, add, conj, div, isReal, mul, norm, real, type Scalar, sub } from '../../../core/complex.js';
import { LimitError } from '../../../core/errors.js';
import { Interruption } from '../../../core/meter.js';
import { clamp } from '../../../core/numbers.js';
import { distanceOf, growUntilAccurate } from '../../../engines/krylov/grow.js';
import type { KrylovProcess } from '../../../engines/krylov/process.js';
import { DenseMatrix, diagonalOf } from '../../../linalg/dense/matrix.js';
import { combine, type Scope, scoped } from '../../../runtime/index.js';
import type { Dilated } from '../catalogue.js';
import { type FunctionTask, outsideDomain } from '../task.js';
import { isGraded, UNRESOLVED } from '../zero.js';
import { type Evaluation, generalProblem, hermitianProblem, type SmallProblem, type SpectralMap } from './small.js';

export interface ProjectionSpace {
  readonly process: KrylovProcess;
  /** Whether B V = V H + r cᴴ holds to rounding. */
  isExact(): boolean;
  project(scope: Scope): SmallProblem;
  /** Iterates this many steps apart are compared by their angle. By default they are further apart, and subtracted. */
  readonly angleLag?: number | undefined;
  /** Is told the relative error so far, which lets inner solves relax. */
  readonly relax?: ((error: number) => void) | undefined;
}

interface Projected extends Accuracy {
  readonly coefficients: Scalar[];
}

/** Points for each factor e between the ends of the spectrum, and points across it. */
const SAMPLES_PER_FOLD = 3;
const EVEN_SAMPLES = 32;
/** Covers the maximum between two samples. */
const SAMPLING_SAFETY = 1.5;
/** For an error function that is known at a few points only, of an operator that may not be normal. */
const ESTIMATE_SAFETY = 5;
/** Iterates are compared at least this many steps apart, which is the longest cycle of the automatic poles. */
const LEAST_LAG = 4;
/** Below this relative error, a test that gains less than this factor may have reached the level of rounding. */
const STALL = { below: 1e-6, gain: 3 };
/** After so many stalls within `reach` times εκ, the error is put down to rounding, and reported `safety` times larger. */
const LOST = { stalls: 2, reach: 100, safety: 10 };
/** About so many Ritz values join the samples, as each costs a solve with the small matrix. */
const RITZ_SAMPLES = 48;
/** A Ritz value that moves by less than this part of itself between two tests has converged. */
const STATIONARY = 1e-8;
/** The steps to the next test are the dimension over these: tests cost dense work, and overshooting costs products. */
const TEST_SPACING = { least: 12, most: 3 };
/** Near 0, eigenvalues are taken to begin this many times above the noise, and no further below the least that a probe saw. */
const NEAR_ZERO = 16;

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
  const floor = gap.floor || UNRESOLVED * noiseOf(task);
  for (let x = floor; x < outline.radius; x *= Math.exp(1 / SAMPLES_PER_FOLD)) samples.push(x, -x);
  const kept = samples.filter((x) => x >= low && x <= high && Math.abs(x) >= floor && x * gap.side >= 0);
  return [...kept, ...outline.points.filter((x) => abs(x) >= floor), ...(gap.floor === 0 ? [0] : [])];
}

export function spectralMapOf(task: FunctionTask, shift?: number, roundoff = task.spectrum.roundoff): SpectralMap {
  const noise = noiseOf(task);
  // Without solves, a probe need not find the eigenvalue 0 of an operator that is not Hermitian.
  const mayHide =
    !task.isHermitian &&
    task.functions.every((f) => !f.isUndefinedAt(0, noise) && f.f.singularities === 'cut') &&
    !isGraded(task);
  const isSingular = task.functions.some(needsGap) && (task.survey.gap.floor === 0 || mayHide);
  const leastNorm = shift === undefined ? Math.max(0, ...task.survey.outline.points.map(abs)) : 0;
  return { shift, noise, roundoff, leastNorm, snap: isSingular ? 4 * noise : 0 };
}

/** The small problem of a process on B itself. */
export function problemOf(scope: Scope, task: FunctionTask, map: SpectralMap, process: KrylovProcess): SmallProblem {
  const { hessenberg: H, subdiagonal } = process;
  const h = subdiagonal[H.size - 1];
  if (task.isHermitian) return hermitianProblem(map, diagonalOf(H), subdiagonal, h);
  const c = subdiagonal.map((_, j) => (j === H.size - 1 ? h : 0));
  return generalProblem(map, DenseMatrix.from(scope, H), c);
}

/** What one function has shown from one test to the next. */
class ErrorMonitor {
  result: Projected | undefined;
  /** The error over what is allowed. */
  excess = Infinity;
  relativeError = 1;
  private stalls = 0;
  /** The rounding at the last stall. At that level the error jumps up and down by chance, so a fall is no progress. */
  private noise = 0;
  private previous: Scalar[] = [];
  private outside: Scalar[] = [];
  private ritzValues: readonly Scalar[] = [];
  private readonly samples: readonly Scalar[];

  constructor(
    private readonly task: FunctionTask,
    private readonly f: Dilated,
    samples: readonly Scalar[],
  ) {
    this.samples = samples.filter((z) => !f.isUndefinedAt(z, noiseOf(task)) && Number.isFinite(abs(f.at(z))));
  }

  update(space: ProjectionSpace, problem: SmallProblem): void {
    const { task, f } = this;
    const { isInvariant, startNorm } = space.process;
    const evaluation = problem.evaluate(f);
    if (!this.isInDomain(isInvariant, problem, evaluation)) return;
    // Where f may be singular inside the interval, only points near eigenvalues can stand for the spectrum.
    const isCovered = task.isHermitian && f.f.singularities !== 'unknown';
    const isBound = isCovered && space.isExact();
    const ends = this.samples.map(real);
    const points =
      isCovered || !task.isHermitian || task.survey.gap.side !== 0
        ? this.samples
        : [Math.min(...ends), Math.max(...ends)].filter(Number.isFinite);
    const others = isCovered
      ? []
      : this.ritzValues.filter((_, j, all) => j % Math.ceil(all.length / RITZ_SAMPLES) === 0);
    const largest = [...points, ...others].reduce<number>((most, z) => Math.max(most, evaluation.errorAt(z) || 0), 0);
    let error = (isCovered ? SAMPLING_SAFETY : ESTIMATE_SAFETY) * largest;
    const coefficients = isBound ? undefined : evaluation.coefficients();
    const measure = (now: Scalar[]): number =>
      space.angleLag ? norm(now) * sineBetween(now, this.previous) : distanceOf(now, this.previous);
    const change = coefficients ? measure(coefficients) : 0;
    const scale = startNorm * stretchOf(task);
    const allowed = task.allowed(startNorm * evaluation.norm) / scale;
    this.previous = coefficients ?? [];
    this.ritzValues = problem.ritzValues;
    if (isInvariant) error = 0;
    // Near the end, the rounding errors are needed too: truncation far below them is wasted.
    const isNear = error <= Math.max(allowed, STALL.below * evaluation.norm);
    const isSettled = isInvariant || Math.max(error, change) <= allowed;
    const hasGained = Math.max(error, change) / allowed <= this.excess / STALL.gain;
    const isStalled = isNear && (!hasGained || (change > this.noise / 4 && change <= this.noise));
    const rounding = isSettled || isStalled ? evaluation.rounding(points.filter((z) => this.isOccupied(z))) : 0;
    if (isStalled) this.noise = rounding;
    if (!isInvariant && change > rounding / 4) error = Math.max(error, change);
    this.excess = error / allowed;
    this.relativeError = Math.min(1, error / evaluation.norm);
    // Changing poles can cancel by as much as κ in a new vector, and later ones do not make up for the digits lost.
    this.stalls = isStalled && !space.isExact() ? this.stalls + 1 : 0;
    const finish = (accuracy: Accuracy): void => {
      const scaled = (coefficients ?? evaluation.coefficients()).map((c) => mul(c, startNorm));
      this.result = { ...accuracy, coefficients: scaled };
    };
    const mayBeLost = (): number =>
      (LOST.reach * task.spectrum.roundoff * task.survey.outline.radius) / task.survey.gap.least;
    if (!isSettled && this.stalls >= LOST.stalls && this.relativeError <= mayBeLost()) {
      const lost = scale * (rounding + LOST.safety * error);
      finish({ truncation: 0, rounding: lost, floor: lost, isBound: false });
    } else if (isSettled || (isStalled && error <= Math.max(allowed, SHARED_ROUNDING * rounding))) {
      // An invariant space gives every run the same small problem, so no check can show its rounding.
      const floor = scale * rounding * (isInvariant ? 1 : SHARED_ROUNDING);
      finish({ truncation: scale * error, rounding: scale * rounding, floor, isBound });
    }
  }

  /** A probe that has told an eigenvalue 0 from its neighbours has seen where they begin. */
  private isOccupied(z: Scalar): boolean {
    const { survey } = this.task;
    return z === 0 || !needsGap(this.f) || survey.gap.floor > 0 || abs(z) >= survey.gap.least / NEAR_ZERO;
  }

  /** A Ritz value may stray where f has no value. One that stays there is an eigenvalue. */
  private isInDomain(isInvariant: boolean, { ritzValues }: SmallProblem, evaluation: Evaluation): boolean {
    const { f, task } = this;
    const noise = noiseOf(task);
    const before = this.outside;
    this.outside = ritzValues.filter((z) => f.isUndefinedAt(z, noise) || !Number.isFinite(abs(f.at(z))));
    if (this.outside.length === 0 && Number.isFinite(evaluation.norm)) return true;
    const stays = (z: Scalar): boolean => before.some((w) => abs(sub(z, w)) <= STATIONARY * abs(z) + noise);
    const culprit = this.outside.find((z) => isInvariant || stays(z));
    if (culprit === undefined && !isInvariant) return false;
    if (culprit === undefined && ritzValues.includes(0)) throw outsideDomain(f, 0, noise);
    if (culprit !== undefined && (f.isUndefinedAt(culprit, noise) || f.f.singularities === 'unknown'))
      throw outsideDomain(f, culprit, noise);
    throw overflow(f);
  }
}

/** The sine of the angle between two iterates (Xu and Xue 2023, section 3). An arccosine would stall near 1e-8. */
export function sineBetween(now: readonly Scalar[], before: readonly Scalar[]): number {
  const normalized = (list: readonly Scalar[], size = norm(list) || 1): Scalar[] =>
    list.map((entry) => div(entry, size));
  const [u, w] = [normalized(now), normalized(before)];
  const cosine = w.reduce<Scalar>((sum, entry, j) => add(sum, mul(conj(entry), u[j])), 0);
  return distanceOf(u, w, cosine);
}

export function overflow({ f }: Dilated): LimitError {
  return new LimitError('OVERFLOW', `${f.name} overflows on the spectrum of tA; rescale A or t`);
}

/** Grows the space until every function is accurate. `cure` is for when `most` dimensions are not enough. */
export function converge(task: FunctionTask, space: ProjectionSpace, most: number, cure: string): Projected[] {
  const samples = samplesOf(task);
  const monitors = task.functions.map((f) => new ErrorMonitor(task, f, samples));
  task.meter.stats.steps++;
  let firstExcess: number | undefined;
  const results = growUntilAccurate(space.process, {
    first: 2 * LEAST_LAG,
    most,
    test() {
      scoped((scope) => {
        const problem = space.project(scope);
        for (const monitor of monitors) if (!monitor.result) monitor.update(space, problem);
      });
      const open = monitors.filter(({ result }) => !result);
      if (open.length === 0) return { result: monitors.map(({ result }) => result as Projected) };
      space.relax?.(Math.max(...open.map((monitor) => monitor.relativeError)));
      const logExcess = Math.log(Math.max(...open.map((monitor) => monitor.excess)));
      if (Number.isFinite(logExcess)) firstExcess ??= logExcess;
      const done = clamp(1 - logExcess / (firstExcess ?? logExcess), 0, 1) || 0;
      task.meter.expect(done, done, 1);
      if (space.angleLag) return { leastSteps: space.angleLag };
      const { dimension } = space.process;
      return {
        logExcess,
        leastSteps: Math.max(LEAST_LAG, dimension / TEST_SPACING.least),
        mostSteps: dimension / TEST_SPACING.most,
      };
    },
  });
  if (!results) throw new Interruption('STAGNATION', `the answer was not reached in ${most} dimensions; ${cure}`);
  return results;
}

/** Converges, and delivers the results from a basis that the process has kept. */
export function deliverFrom(task: FunctionTask, space: ProjectionSpace, most: number, cure: string): void {
  converge(task, space, most, cure).forEach((result, index) => {
    scoped((scope) => {
      const terms = space.process.terms(result.coefficients);
      const isComplex = terms.some(([c, vector]) => vector.isComplex || !isReal(c));
      task.deliver(index, combine(task.start.sibling(scope, isComplex), terms), result);
    });
  });
}

/** The space of a process on B itself. */
export function spaceOf(task: FunctionTask, process: KrylovProcess): ProjectionSpace {
  const map = spectralMapOf(task);
  return { process, isExact: () => true, project: (scope) => problemOf(scope, task, map, process) };
}
