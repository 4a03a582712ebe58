// The one probe of a spectrum: the Krylov process of a seeded random vector. The user's v would not do, since a mode
// that it hardly holds can still decide the result.

import { abs, add, conj, div, I, imag, mul, real, type Scalar } from '../../core/complex.js';
import { KrylovProcess } from '../../engines/krylov/process.js';
import type { Hessenberg } from '../../linalg/dense/matrix.js';
import { hessenbergEigenvalues } from '../../linalg/dense/schur.js';
import { TridiagonalEigen } from '../../linalg/dense/tridiagonal-eigen.js';
import type { CacheKey } from '../../linalg/operators/cache.js';
import type { LinearOperator } from '../../linalg/operators/operator.js';
import {
  type Axis,
  alongAxis,
  type Interval,
  REAL_AXIS,
  type Rectangle,
  scaleRectangle,
  WHOLE_LINE,
} from '../../linalg/operators/spectrum.js';
import { scoped, Vector } from '../../runtime/index.js';
import { fullRecurrence, isSelfAdjoint, noiseOf, type ScaledSystem, shortRecurrence } from './system.js';

/** −1 for the low end of a spectrum, 1 for the high end. */
export type Side = -1 | 1;

export interface ProbeRequest {
  /** Whether to keep the basis orthogonal. Otherwise the probe takes three vectors, however long it runs. */
  readonly keepsBasis?: boolean;
  /** The steps before the first test. */
  readonly steps?: number;
  /** By default those steps are enough. */
  readonly isEnough?: (probe: Probe) => boolean;
}

const SEED = 3;
/** Fewer steps show little of either end. */
const FEWEST_STEPS = 6;
/** Tests come after half as many steps again at first, and a tenth later: that keeps both their cost and the overshoot small. */
const nextTest = (steps: number): number => steps + Math.ceil(Math.min(steps / 2 + 1, steps / 10 + 6));
/** A probe that keeps its basis gets no further in looking for growth: its outer Ritz values are then near their ends. */
export const BASIS_STEPS = 24;
/** Both the product and the Ritz value are rounded, so a declared bound is false only if missed by this many times the noise. */
const BOUND_SLACK = 16;

/** The longest probes so far, in the user's units. */
const PROBES: Record<'short' | 'full', CacheKey<Probe>> = { short: {}, full: {} };

/** The matrix H of a process, and what has been worked out from it. */
interface ProbeMatrix {
  readonly hessenberg: Hessenberg;
  readonly subdiagonal: readonly number[];
  /** The line on which the spectrum lies, if it does. */
  readonly axis: Axis | undefined;
  /** The number of rows of A; with a mass, times its condition. */
  readonly size: number;
  diagonal?: readonly number[];
  ritzValues?: readonly Scalar[];
  field?: Rectangle;
  earlier?: ProbeMatrix;
}

export class Probe {
  constructor(
    private readonly projected: ProbeMatrix,
    private readonly factor = 1,
  ) {}

  get steps(): number {
    return this.projected.hessenberg.size;
  }

  /** Whether the space is invariant, so that the Ritz values are eigenvalues. */
  get isComplete(): boolean {
    return this.projected.subdiagonal[this.steps - 1] === 0;
  }

  /** The eigenvalues of H. They lie in the field of values of A. */
  get ritzValues(): Scalar[] {
    const { projected } = this;
    const { axis, hessenberg, subdiagonal } = projected;
    projected.ritzValues ??= axis
      ? Array.from(new TridiagonalEigen(this.diagonal, subdiagonal).values, (x) => mul(axis.direction, x))
      : hessenbergEigenvalues(hessenberg);
    return projected.ritzValues.map((z) => mul(add(z, axis?.origin ?? 0), this.factor));
  }

  /** Ritz values among which is the outermost in any direction. */
  get outermost(): Scalar[] {
    const { axis } = this.projected;
    return axis ? this.inner.map((x) => add(mul(axis.origin, this.factor), mul(axis.direction, x))) : this.ritzValues;
  }

  /** Holds the field of values of a tridiagonal H, by the eigenvalues of its Hermitian and its skew-Hermitian part. */
  get field(): Rectangle {
    const H = this.projected.hessenberg;
    const side = (turn: Scalar): Interval => {
      const entry = (i: number, j: number): Scalar => div(H.entry(i, j), turn);
      const diagonal = Array.from({ length: H.size }, (_, j) => real(entry(j, j)));
      const off = diagonal.slice(1).map((_, j) => abs(add(entry(j + 1, j), conj(entry(j, j + 1)))) / 2);
      const { values } = new TridiagonalEigen(diagonal, off);
      return [Math.min(...values), Math.max(...values)];
    };
    this.projected.field ??= { re: side(1), im: side(I) };
    return scaleRectangle(this.projected.field, this.factor);
  }

  /** On an axis: the extreme Ritz values. The spectrum reaches at least this far. */
  get inner(): Interval {
    return [this.edge(-1, Infinity), this.edge(1, Infinity)];
  }

  /** The probe as it was after so many steps. */
  after(steps: number): Probe {
    const { hessenberg, subdiagonal, axis, size, earlier } = this.projected;
    if (this.isComplete) return this;
    const isKept = earlier?.hessenberg.size === steps;
    this.projected.earlier = isKept ? earlier : { hessenberg: { ...hessenberg, size: steps }, subdiagonal, axis, size };
    return new Probe(this.projected.earlier, this.factor);
  }

  /** That of factor·A. */
  scaled(factor: number): Probe {
    return new Probe(this.projected, this.factor * factor);
  }

  /**
   * On an axis: a point beyond which there is an eigenvalue only with probability about `risk`.
   *
   * The Lanczos polynomials pⱼ are orthonormal for the start vector's spectral weights, so an eigenvalue λ has a
   * weight of at most 1/Σ pⱼ(λ)². And a random vector has a weight below risk²/n only with that probability.
   */
  edge(side: Side, risk: number): number {
    const { subdiagonal, size } = this.projected;
    const threshold = size / risk ** 2;
    let near = this.diagonal.reduce((largest, entry) => Math.max(largest, side * entry), -Infinity);
    let gap = 2 * subdiagonal.reduce((largest, entry) => Math.max(largest, entry));
    while (gap > 0 && !this.isBeyond(side, near + gap, threshold)) gap *= 2;
    // Bisection, to the last bit.
    for (let halvings = 0; halvings < 52; halvings++) {
      gap /= 2;
      if (!this.isBeyond(side, near + gap, threshold)) near += gap;
    }
    return side * (near + gap) * this.factor;
  }

  private get diagonal(): readonly number[] {
    const { hessenberg: H, axis = REAL_AXIS } = this.projected;
    this.projected.diagonal ??= Array.from({ length: H.size }, (_, j) => alongAxis(axis, H.entry(j, j)));
    return this.projected.diagonal;
  }

  /** Whether side·x is past every Ritz value, which is when all pⱼ are positive, and Σ pⱼ² reaches the threshold. */
  private isBeyond(side: Side, x: number, threshold: number): boolean {
    const [diagonal, { subdiagonal }] = [this.diagonal, this.projected];
    let [pivot, value, sum] = [1, 1, 1];
    for (let j = 0; j < diagonal.length; j++) {
      const previous = j > 0 ? subdiagonal[j - 1] : 0;
      pivot = x - side * diagonal[j] - (previous / pivot) * previous;
      if (!(pivot > 0)) return false;
      value *= pivot / subdiagonal[j];
      sum += value * value;
    }
    return !(sum < threshold);
  }
}

/** The longest probe that earlier work on this operator has left. */
export function knownProbe({ cache, unit }: ScaledSystem, keepsBasis = false): Probe | undefined {
  return cache.get(PROBES[keepsBasis ? 'full' : 'short'])?.scaled(unit);
}

/** Probes the system's operator, unless an earlier probe is enough. */
export function probe(system: ScaledSystem, request: ProbeRequest): Probe {
  const { keepsBasis, steps = FEWEST_STEPS, isEnough = (known) => known.steps >= steps } = request;
  const known = knownProbe(system, keepsBasis);
  if (known && (known.isComplete || isEnough(known))) return known;
  const first = known && request.isEnough ? nextTest(known.steps) : steps;
  const found = probeOperator(system, system.operator, { ...request, steps: first });
  system.cache.set(PROBES[keepsBasis ? 'full' : 'short'], found.scaled(1 / system.unit));
  return found;
}

/** The same for a function of the operator that has its symmetry, such as its square or its inverse. */
export function probeOperator(system: ScaledSystem, operator: LinearOperator, request: ProbeRequest): Probe {
  const { keepsBasis = false, steps = FEWEST_STEPS, isEnough = () => true } = request;
  const size = operator.size / (system.resolvents?.metric?.least ?? 1);
  // Only a short recurrence follows an axis other than the real one.
  const axis = isSelfAdjoint(system) ? REAL_AXIS : keepsBasis ? undefined : system.spectrum.axis;
  return scoped((scope) => {
    const start = new Vector(scope, operator.size, operator.isComplex).randomize(SEED);
    const rule = (keepsBasis ? fullRecurrence : shortRecurrence)(system);
    const process = new KrylovProcess(scope, operator, start, rule, keepsBasis);
    for (let wanted = steps; ; wanted = nextTest(wanted)) {
      process.growTo(wanted);
      const found = new Probe({ hessenberg: process.hessenberg, subdiagonal: [...process.subdiagonal], axis, size });
      if (found.isComplete || isEnough(found)) return found;
    }
  });
}

/** The probe of about so many steps that best finds the outer eigenvalues. Off an axis that needs a basis. */
export function probeOutermost(system: ScaledSystem, steps: number): Probe {
  return system.spectrum.axis
    ? probe(system, { isEnough: (found) => found.steps >= steps })
    : probe(system, { keepsBasis: true, steps: Math.min(steps, BASIS_STEPS) });
}

/**
 * The system without the user's bounds, if a short probe refutes them. The methods notice an eigenvalue just outside
 * them by themselves; this finds one far outside, which matters even if v hardly holds its mode.
 */
export function withoutFalseBounds<System extends ScaledSystem>(system: System): System {
  const { spectrum } = system;
  if (!spectrum.isDeclared) return system;
  const { field, axis } = spectrum;
  const slack = BOUND_SLACK * noiseOf(system);
  const holds = ([low, high]: Interval, x: number): boolean => x >= low - slack && x <= high + slack;
  const values = probeOutermost(system, FEWEST_STEPS).outermost;
  if (values.every((z) => holds(field.re, real(z)) && holds(field.im, imag(z)))) return system;
  const unknown: Rectangle = {
    re: axis && axis.direction !== 1 ? [0, 0] : WHOLE_LINE,
    im: axis?.direction === 1 ? [0, 0] : WHOLE_LINE,
  };
  const norm = Math.max(spectrum.norm, ...values.map(abs));
  return { ...system, spectrum: { ...spectrum, field: unknown, norm, isDeclared: false } };
}
