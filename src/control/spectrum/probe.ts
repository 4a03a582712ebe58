// What the Krylov process of a random vector shows of an operator's spectrum.
import { abs, add, conj, div, I, imag, mul, real } from '../../core/complex.js';
import type { Scalar } from '../../core/values.js';
import { KrylovProcess } from '../../engines/krylov/process.js';
import { hessenbergEigenvalues } from '../../linalg/dense/schur.js';
import { TridiagonalEigen } from '../../linalg/dense/tridiagonal-eigen.js';
import type { CacheKey } from '../../linalg/operators/cache.js';
import { type Axis, alongAxis, type Interval, type Rectangle, WHOLE_LINE } from '../../linalg/operators/spectrum.js';
import { heap } from '../../runtime/heap.js';
import { scoped } from '../../runtime/scope.js';
import { Vector } from '../../runtime/vector.js';
import type { ScaledSystem } from './system.js';

/** −1 for the low end of a spectrum, 1 for the high end. */
export type Side = -1 | 1;

/** The first look at the Ritz values. */
const FIRST_STEPS = 6;
const SEED = 3;
/** An Arnoldi probe keeps its basis, and stops here. */
const MOST_ARNOLDI_STEPS = 24;
const MOST_OUTLINE_STEPS = 40;
/** A Ritz value has settled if it moves by less than this part, and is no rounded 0 if it is above that part of the norm. */
const [SETTLED, NOISE] = [0.02, 1e-7];
const LANCZOS: CacheKey<Probe> = {};
const RITZ_VALUES: CacheKey<RitzValues> = {};
const OUTLINE: CacheKey<{ steps: number; ritz: Scalar[]; field: Scalar[] }> = {};

/** The Lanczos coefficients of a random vector. */
export class Probe {
  readonly diagonal: readonly number[];
  readonly subdiagonal: readonly number[];
  private readonly size: number;

  constructor(diagonal: readonly number[], subdiagonal: readonly number[], size: number) {
    this.diagonal = diagonal;
    this.subdiagonal = subdiagonal;
    this.size = size;
  }

  get steps(): number {
    return this.diagonal.length;
  }

  /** The extreme Ritz values. The spectrum reaches at least this far. */
  get inner(): Interval {
    return [this.edge(-1, Infinity), this.edge(1, Infinity)];
  }

  scaled(factor: number): Probe {
    const scale = (entries: readonly number[]): number[] => entries.map((entry) => entry * factor);
    return new Probe(scale(this.diagonal), scale(this.subdiagonal), this.size);
  }

  /**
   * A point beyond which there is an eigenvalue only with probability about `risk`.
   *
   * The Lanczos polynomials pⱼ are orthonormal for the start vector's spectral weights, so an eigenvalue λ has a
   * weight of at most 1/Σ pⱼ(λ)². And a random vector has a weight below risk²/n only with that probability.
   */
  edge(side: Side, risk: number): number {
    const threshold = this.size / risk ** 2;
    let near = this.diagonal.reduce((largest, entry) => Math.max(largest, side * entry), -Infinity);
    let gap = 2 * this.subdiagonal.reduce((largest, entry) => Math.max(largest, entry));
    if (gap === 0) return side * near;
    while (!this.isBeyond(side, near + gap, threshold)) gap *= 2;
    for (let halvings = 0; halvings < 52; halvings++) {
      gap /= 2;
      if (!this.isBeyond(side, near + gap, threshold)) near += gap;
    }
    return side * (near + gap);
  }

  /** Whether side·x is past every Ritz value, which is when all pⱼ are positive, and Σ pⱼ² reaches the threshold. */
  private isBeyond(side: Side, x: number, threshold: number): boolean {
    let [pivot, value, sum] = [1, 1, 1];
    for (let j = 0; j < this.steps; j++) {
      const previous = j > 0 ? this.subdiagonal[j - 1] : 0;
      pivot = x - side * this.diagonal[j] - (previous / pivot) * previous;
      if (!(pivot > 0)) return false;
      value *= pivot / this.subdiagonal[j];
      sum += value * value;
    }
    return !(sum < threshold);
  }
}

/** The longest probe that earlier work on this operator has left. */
export function knownProbe({ cache, unit: timeUnit }: ScaledSystem): Probe | undefined {
  return cache.get(LANCZOS)?.scaled(timeUnit);
}

/** Runs Lanczos, in three vectors, until `isEnough` says so; or takes an earlier probe if that is enough. */
export function probeUntil(task: ScaledSystem, axis: Axis, isEnough: (probe: Probe) => boolean): Probe {
  const known = knownProbe(task);
  if (known && isEnough(known)) return known;
  return scoped((scope) => {
    const { operator } = task;
    const start = new Vector(scope, operator.size, operator.isComplex).randomize(SEED);
    const process = new KrylovProcess(scope, operator, start, { kind: 'lanczos', axis }, false);
    for (let steps = known ? known.steps + 1 : FIRST_STEPS; ; steps = Math.ceil(1.15 * steps) + 3) {
      process.growTo(steps);
      const H = process.hessenberg;
      const diagonal = Array.from({ length: H.size }, (_, j) => alongAxis(axis, H.entry(j, j)));
      const probe = new Probe(diagonal, [...process.subdiagonal], operator.size);
      if (!process.isInvariant && !isEnough(probe)) continue;
      task.cache.set(LANCZOS, probe.scaled(1 / task.unit));
      return probe;
    }
  });
}

/** The Ritz values of Arnoldi at its end, and after two thirds of its steps unless it has found them exactly. */
interface RitzValues {
  readonly steps: number;
  readonly lists: readonly Scalar[][];
}

function arnoldiProbe(task: ScaledSystem, steps: number): Scalar[][] {
  const { operator, cache, unit: timeUnit } = task;
  const wanted = Math.min(steps, MOST_ARNOLDI_STEPS);
  let known = cache.get(RITZ_VALUES);
  if (!known || known.steps < wanted) {
    const lists = scoped((scope) => {
      const start = new Vector(scope, operator.size, operator.isComplex).randomize(SEED);
      const process = new KrylovProcess(scope, operator, start, {
        kind: 'arnoldi',
        metric: task.resolvents?.metric?.operator,
      });
      process.growTo(wanted);
      const H = process.hessenberg;
      const sizes = process.isInvariant ? [H.size] : [H.size, Math.ceil((2 * H.size) / 3)];
      return sizes.map((size) => hessenbergEigenvalues({ ...H, size }).map((z) => mul(z, 1 / timeUnit)));
    });
    known = { steps: wanted, lists };
    cache.set(RITZ_VALUES, known);
  }
  return known.lists.map((values) => values.map((z) => mul(z, timeUnit)));
}

/** The Ritz values of so many Arnoldi steps, or of an earlier and longer probe. They lie in the field of values. */
export function probeRitzValues(task: ScaledSystem, steps: number): Scalar[] {
  return arnoldiProbe(task, steps)[0];
}

/** A growth that some mode has, or 0. Far from normality a Ritz value may be no eigenvalue, and counts once it has settled. */
export function provenGrowth(task: ScaledSystem, direction: Scalar): number {
  const { spectrum, resolvents, operator } = task;
  if (!spectrum.axis && heap.availableBytes < 2 * MOST_ARNOLDI_STEPS * Vector.bytes(operator.size, operator.isComplex))
    return 0;
  const lists = spectrum.axis ? [probeSpectrum(task, MOST_ARNOLDI_STEPS)] : arnoldiProbe(task, MOST_ARNOLDI_STEPS);
  const [last, earlier = last] = lists.map((values) => Math.max(...values.map((z) => real(mul(direction, z)))));
  const isMode = resolvents?.axis !== undefined || Math.abs(last - earlier) < SETTLED * last;
  return isMode && last > NOISE * spectrum.norm ? last : 0;
}

/** Rectangles around the eigenvalues of a projection of A, and around its field of values. */
export interface RitzRectangles {
  readonly ritz: Rectangle;
  readonly field: Rectangle;
}

/** The outline of any operator, in three vectors: the process orthogonalizes against the last two alone. */
export function probeOutline(task: ScaledSystem, longest: number): RitzRectangles {
  const { operator, cache, unit: timeUnit, spectrum } = task;
  const steps = Math.min(Math.ceil(Math.sqrt(spectrum.norm * longest)) + 4, MOST_OUTLINE_STEPS);
  let known = cache.get(OUTLINE);
  if (!known || known.steps < steps) {
    const H = scoped((scope) => {
      const start = new Vector(scope, operator.size, operator.isComplex).randomize(SEED);
      const metric = task.resolvents?.metric?.operator;
      const process = new KrylovProcess(scope, operator, start, { kind: 'incomplete', window: 2, metric }, false);
      process.growTo(steps);
      return process.hessenberg;
    });
    // The extreme eigenvalues of the Hermitian and the skew-Hermitian part, whose phases do not matter.
    const field = [1, I].flatMap((turn) => {
      const entry = (i: number, j: number): Scalar => div(H.entry(i, j), turn);
      const diagonal = Array.from({ length: H.size }, (_, j) => real(entry(j, j)));
      const off = diagonal.slice(1).map((_, j) => abs(add(entry(j + 1, j), conj(entry(j, j + 1)))) / 2);
      return Array.from(new TridiagonalEigen(diagonal, off).values, (x) => mul(turn, x / timeUnit));
    });
    known = { steps, ritz: hessenbergEigenvalues(H).map((z) => div(z, timeUnit)), field };
    cache.set(OUTLINE, known);
  }
  const around = (points: readonly Scalar[]): Rectangle => {
    const [re, im] = [real, imag].map(
      (part): Interval => [timeUnit * Math.min(...points.map(part)), timeUnit * Math.max(...points.map(part))],
    );
    return { re, im };
  };
  return { ritz: around(known.ritz), field: around(known.field) };
}

/** Points of the field of values that come near the ends of the spectrum. */
function probeSpectrum(task: ScaledSystem, steps: number): Scalar[] {
  const { axis } = task.spectrum;
  if (!axis) return probeRitzValues(task, steps);
  const { inner } = probeUntil(task, axis, (probe) => probe.steps >= steps);
  return inner.map((x) => add(axis.origin, mul(axis.direction, x)));
}

/** The largest Re(direction·θ) over the Ritz values θ of a probe. */
export function probeGrowth(task: ScaledSystem, direction: Scalar, steps: number): number {
  return Math.max(...probeSpectrum(task, steps).map((z) => real(mul(direction, z))));
}

/**
 * The task without the user's bounds, if a short probe refutes them. The methods notice an eigenvalue just outside
 * them by themselves; this finds one far outside, which matters even if v hardly holds its mode.
 */
export function withoutFalseBounds<System extends ScaledSystem>(task: System): System {
  const { spectrum } = task;
  if (!spectrum.isDeclared) return task;
  const { field, axis } = spectrum;
  const slack = 1e3 * spectrum.roundoff * spectrum.norm;
  const holds = ([low, high]: Interval, x: number): boolean => x >= low - slack && x <= high + slack;
  const values = probeSpectrum(task, FIRST_STEPS);
  if (values.every((z) => holds(field.re, real(z)) && holds(field.im, imag(z)))) return task;
  const unknown: Rectangle = {
    re: axis && axis.direction !== 1 ? [0, 0] : WHOLE_LINE,
    im: axis?.direction === 1 ? [0, 0] : WHOLE_LINE,
  };
  const norm = Math.max(spectrum.norm, ...values.map(abs));
  return { ...task, spectrum: { ...spectrum, field: unknown, norm, isDeclared: false } };
}
