// Where the spectrum lies, and how near it comes to 0. Random probes find out, and not v: an eigenvalue that v hardly
// holds can still decide f(A)v.
import { abs, div, real, sub } from '../../core/complex.js';
import type { Scalar } from '../../core/values.js';
import { KrylovProcess } from '../../engines/krylov/process.js';
import { hessenbergEigenvalues } from '../../linalg/dense/schur.js';
import { TridiagonalEigen } from '../../linalg/dense/tridiagonal-eigen.js';
import type { CacheKey } from '../../linalg/operators/cache.js';
import { inverseOperator, type LinearOperator, squared } from '../../linalg/operators/operator.js';
import type { Interval } from '../../linalg/operators/spectrum.js';
import { scoped } from '../../runtime/scope.js';
import { Vector } from '../../runtime/vector.js';
import { boundOfMMatrix } from './m-matrix.js';
import { Probe } from './probe.js';
import { fullRecurrence, noiseOf, type Subject, shortRecurrence } from './system.js';

export interface Outline {
  /** Holds the spectrum of a Hermitian operator. Otherwise it spans the real parts of the points. */
  readonly interval: Interval;
  readonly radius: number;
  /** Ritz values. */
  readonly points: readonly Scalar[];
  /** Eigenvalues; for a Hermitian operator, points that the spectrum reaches or passes. */
  readonly witnesses: readonly Scalar[];
}

export interface Gap {
  /** The sign that the eigenvalues other than 0 have in their real parts, or 0 if there are both. */
  readonly side: -1 | 0 | 1;
  /** About the smallest modulus of an eigenvalue other than 0. */
  readonly least: number;
  /** No eigenvalue of a Hermitian operator has a smaller modulus. 0 if the operator is singular. */
  readonly floor: number;
  readonly points: readonly Scalar[];
  readonly witnesses: readonly Scalar[];
  /** The Lanczos steps that it took to find, if that is how it was found. */
  readonly steps?: number;
}

/** The chance that a probe misses an eigenvalue. */
const RISK = 1e-4;
const OUTLINE_STEPS = 24;
const INVERSE_STEPS = 16;
/** Up to this size a probe keeps its basis, and so ends after n steps with every eigenvalue. */
export const SMALL = 64;
const SMALL_HERMITIAN = 300;
const SEED = 3;
const SURVEYED: CacheKey<{ outline?: Outline; gap?: Gap }> = {};

export class Survey {
  private readonly subject: Subject;
  private readonly known: { outline?: Outline; gap?: Gap };

  constructor(subject: Subject) {
    this.subject = subject;
    this.known = subject.cache.obtain(SURVEYED, () => ({}));
  }

  get outline(): Outline {
    this.known.outline ??= this.subject.isHermitian ? this.hermitianOutline() : this.generalOutline();
    return this.known.outline;
  }

  /** This can cost as much as the function itself. */
  get gap(): Gap {
    this.known.gap ??= this.subject.isHermitian ? this.hermitianGap() : this.generalGap();
    return this.known.gap;
  }

  private hermitianOutline(): Outline {
    const { operator, spectrum } = this.subject;
    const probe = this.lanczos(operator, ({ steps }) => steps >= OUTLINE_STEPS);
    const { inner } = probe;
    const noise = noiseOf(this.subject);
    const given = (spectrum.weighted?.field ?? spectrum.field).re;
    const isTrusted = !spectrum.weighted && given[0] <= inner[0] + noise && given[1] >= inner[1] - noise;
    const [low, high] = isTrusted ? given : [-Infinity, Infinity];
    const interval = [
      Math.max(low, probe.edge(-1, RISK) - noise),
      Math.min(high, probe.edge(1, RISK) + noise),
    ] as const;
    return { interval, radius: Math.max(-interval[0], interval[1]), points: inner, witnesses: inner };
  }

  private hermitianGap(): Gap {
    const { subject } = this;
    const { operator, resolvents, spectrum } = subject;
    const { interval, points } = this.outline;
    const noise = noiseOf(subject);
    const [low, high] = points.map(real);
    const side = high > -low ? 1 : -1;
    const [outer, inner] = side > 0 ? [interval[0], low] : [-interval[1], -high];
    if (outer > noise && (outer >= inner / 4 || spectrum.isDeclared))
      return { side, least: outer, floor: outer, points: [], witnesses: [] };
    if (inner < -noise && operator.size <= SMALL_HERMITIAN) return this.byWholeSpectrum();
    // About the products that a factorization and its solves are worth.
    const budget = 200 + 3 * Math.sqrt(operator.size);
    const bound = inner > noise ? boundOfMMatrix(subject, side, budget) : undefined;
    if (bound && bound.floor > noise) return { side, ...bound, points: [], witnesses: [] };
    const first = this.byProducts(side, inner < -noise, budget);
    const second = first ?? (resolvents.costs() && this.bySolves(side, inner < -noise));
    return second ?? (this.byProducts(side, inner < -noise, Infinity) as Gap);
  }

  private byWholeSpectrum(): Gap {
    const noise = noiseOf(this.subject);
    const moduli = Array.from(ritzValues(this.lanczos(this.subject.operator, () => false)), Math.abs);
    const least = Math.min(1, ...moduli.filter((x) => x > noise));
    return { side: 0, least, floor: Math.min(...moduli) > noise ? least - noise / 2 : 0, points: [], witnesses: [] };
  }

  /** By Lanczos on the operator, or on its square if it is indefinite. */
  private byProducts(side: -1 | 1, isMixed: boolean, budget: number): Gap | undefined {
    const { operator } = this.subject;
    const noise = noiseOf(this.subject);
    const sign = isMixed ? 1 : side;
    const ends = (probe: Probe): number[] => [Infinity, RISK].map((risk) => sign * probe.edge(sign > 0 ? -1 : 1, risk));
    const isSettled = (probe: Probe): boolean => {
      const [inner, outer] = ends(probe);
      return inner <= noise || outer >= inner / 2;
    };
    const probe = this.lanczos(isMixed ? squared(operator) : operator, (p) => isSettled(p) || p.steps >= budget);
    if (!isSettled(probe)) return undefined;
    const [inner, outer] = ends(probe);
    const rest = { points: [], witnesses: [], steps: probe.steps };
    if (inner > noise)
      return isMixed
        ? { side: 0, least: Math.sqrt(inner), floor: Math.sqrt(outer), ...rest }
        : { side, least: inner, floor: outer, ...rest };
    // The square hides an eigenvalue below the root of the noise, which solves can still tell from 0.
    if (isMixed) return budget < Infinity ? undefined : { side: 0, least: Math.sqrt(noise), floor: 0, ...rest };
    if (inner < -noise) {
      const gap = this.byProducts(side, true, budget);
      return gap && { ...gap, witnesses: [side * inner] };
    }
    const values = probe.steps <= 2000 ? Array.from(ritzValues(probe), Math.abs) : [Math.sqrt(noise)];
    return { side, least: Math.min(1, ...values.filter((x) => x > 100 * noise)), floor: 0, ...rest };
  }

  private bySolves(side: -1 | 1, isMixed: boolean): Gap | undefined {
    const noise = noiseOf(this.subject);
    return this.withInverse(side, (inverse, shift, isDefinite) => {
      const probe = this.lanczos(inverse, ({ steps }) => steps >= INVERSE_STEPS, true);
      const values = Array.from(ritzValues(probe), (y) => 1 / y - shift);
      const moduli = values.map(Math.abs);
      const isSingular = Math.min(...moduli) <= noise;
      const reach = Math.max(-probe.edge(-1, RISK), probe.edge(1, RISK));
      const negative = isSingular ? [] : values.filter((x) => x < -noise);
      const hasBoth = isMixed || !(isDefinite ?? negative.length === 0);
      return {
        side: hasBoth ? 0 : side,
        least: Math.min(1, ...moduli.filter((x) => x > (isSingular ? 100 : 1) * noise)),
        floor: isSingular ? 0 : Math.max(noise, 1 / reach - shift),
        points: [],
        witnesses: hasBoth ? [side * Math.max(-1, ...negative, negative.length > 0 ? -1 : -2 * shift)] : [],
      };
    });
  }

  private generalOutline(): Outline {
    const { points, witnesses } = this.arnoldi(this.subject.operator, OUTLINE_STEPS);
    const parts = points.map(real);
    return {
      interval: [Math.min(...parts), Math.max(...parts)],
      radius: Math.max(...points.map(abs)),
      points,
      witnesses,
    };
  }

  private generalGap(): Gap {
    const { operator, resolvents } = this.subject;
    const { outline } = this;
    const noise = noiseOf(this.subject);
    const byInverse = (inverse: LinearOperator, shift: number): Pick<Gap, 'points' | 'witnesses'> => {
      const found = this.arnoldi(inverse, INVERSE_STEPS);
      const back = (values: readonly Scalar[]): Scalar[] =>
        values.map((y) => sub(div(1, y), shift)).filter((z) => abs(z) <= 2 * outline.radius);
      return { points: back(found.points), witnesses: back(found.witnesses) };
    };
    const isWhole = operator.size <= SMALL;
    const near = !isWhole && resolvents.costs() ? this.withInverse(1, byInverse) : undefined;
    const witnesses = near?.witnesses ?? [];
    const isSingular = [...outline.witnesses, ...witnesses].some((z) => abs(z) <= noise);
    // The inverse of a singular operator is so large that its rounding shows as further tiny Ritz values.
    const all = [...outline.points, ...(near?.points ?? [])].filter((z) => abs(z) > (isSingular ? 100 : 1) * noise);
    const least = Math.min(1, ...all.map(abs));
    const share = all.filter((z) => real(z) > 0).length / all.length;
    const side = share > 0.85 ? 1 : share < 0.15 ? -1 : 0;
    // Without solves nothing rules out a far smaller eigenvalue, so errors are estimated as if there were one.
    const points = near?.points ?? (isWhole ? [] : [1e-3, 1e-6].map((part) => (side || 1) * part * least));
    return { side, least, floor: isSingular ? 0 : least, points, witnesses };
  }

  /** Lends (side·operator + shift)⁻¹, with a shift just large enough to make a semidefinite operator definite. */
  private withInverse<Result>(
    side: number,
    work: (inverse: LinearOperator, shift: number, isDefinite: boolean | undefined) => Result,
  ): Result | undefined {
    const { operator, resolvents, unit } = this.subject;
    const shift = 2 * noiseOf(this.subject);
    return resolvents.use({ m: shift, a: -side * unit }, 'auto', (resolvent) => {
      const inverse =
        resolvent && inverseOperator(operator, operator.isComplex, (x, b) => resolvent.apply(x, b, 1e-10));
      return inverse && work(inverse, shift, resolvent.isDefinite);
    });
  }

  private lanczos(operator: LinearOperator, isEnough: (probe: Probe) => boolean, isShort = false): Probe {
    const { size, isComplex } = operator;
    const keepsBasis = isShort || size <= SMALL_HERMITIAN;
    return scoped((scope) => {
      const rule = (keepsBasis ? fullRecurrence : shortRecurrence)(this.subject);
      const process = new KrylovProcess(
        scope,
        operator,
        new Vector(scope, size, isComplex).randomize(SEED),
        rule,
        keepsBasis,
      );
      for (let steps = INVERSE_STEPS; ; steps = Math.ceil(1.1 * steps) + 6) {
        process.growTo(steps);
        const H = process.hessenberg;
        const diagonal = Array.from({ length: H.size }, (_, j) => real(H.entry(j, j)));
        const probe = new Probe(
          diagonal,
          [...process.subdiagonal],
          size / (this.subject.resolvents.metric?.least ?? 1),
        );
        if (process.isInvariant || isEnough(probe)) return probe;
      }
    });
  }

  /** The witnesses are the Ritz values that the last steps have not moved. */
  private arnoldi(operator: LinearOperator, steps: number): Pick<Gap, 'points' | 'witnesses'> {
    const { size, isComplex } = operator;
    return scoped((scope) => {
      const start = new Vector(scope, size, isComplex).randomize(SEED);
      const process = new KrylovProcess(scope, operator, start, fullRecurrence(this.subject));
      const [before, points] = (size <= SMALL ? [size, size] : [steps - 4, steps]).map((dimension) => {
        process.growTo(dimension);
        return hessenbergEigenvalues(process.hessenberg);
      });
      const stays = (z: Scalar): boolean => before.some((w) => abs(sub(z, w)) <= 1e-8 * abs(z));
      return { points, witnesses: process.isInvariant ? points : points.filter(stays) };
    });
  }
}

function ritzValues({ diagonal, subdiagonal }: Probe): Float64Array {
  return new TridiagonalEigen(diagonal, subdiagonal).values;
}
