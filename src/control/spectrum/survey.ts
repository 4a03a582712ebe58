// Where the spectrum lies, and how near it comes to 0, where most functions have their singularity.
import { abs, div, real, type Scalar, sub } from '../../core/complex.js';
import type { CacheKey } from '../../linalg/operators/cache.js';
import { inverseOperator, type LinearOperator, squared } from '../../linalg/operators/operator.js';
import { type Interval, rectangleAround } from '../../linalg/operators/spectrum.js';
import { boundOfMMatrix } from './m-matrix.js';
import { BASIS_STEPS, type Probe, probe, probeOperator } from './probe.js';
import { noiseOf, type Subject } from './system.js';

interface Sightings {
  /** Ritz values. */
  readonly points: readonly Scalar[];
  /** Eigenvalues; for a Hermitian operator, points that the spectrum reaches or passes. */
  readonly witnesses: readonly Scalar[];
}

export interface Outline extends Sightings {
  /** Holds the spectrum of a Hermitian operator. Otherwise it spans the real parts of the points. */
  readonly interval: Interval;
  readonly radius: number;
}

/** Its Ritz values are those near 0. */
export interface Gap extends Sightings {
  /** The sign that the eigenvalues other than 0 have in their real parts, or 0 if there are both. */
  readonly side: -1 | 0 | 1;
  /** About the smallest modulus of an eigenvalue other than 0. */
  readonly least: number;
  /** No eigenvalue of a Hermitian operator has a smaller modulus. 0 if the operator is singular. */
  readonly floor: number;
  /** The Lanczos steps that it took to find, if that is how it was found. */
  readonly steps?: number;
}

type HermitianGap = Omit<Gap, keyof Sightings> & Partial<Gap>;

/** The chance that a probe misses an eigenvalue. */
const RISK = 1e-4;
/** The eigenvalues nearest 0 are well apart in the inverse, and show after this many solves, each this accurate. */
const [INVERSE_STEPS, SOLVE_GOAL] = [16, 1e-10];
/** Beside an eigenvalue 0, rounding shows as further Ritz values up to this many times the noise. */
const ZERO_CLUSTER = 100;
/** Beyond so many steps, the eigenvalues of a probe cost more than it did. */
const MOST_RITZ_VALUES = 2000;
/** The spectrum counts as one-sided if this part of the Ritz values is; the others may stray in the field of values. */
const ONE_SIDED = 0.85;
/** Up to this size a probe keeps its basis, and so ends after n steps with every eigenvalue. */
export const SMALL = 64;
export const SMALL_HERMITIAN = 300;
/** A Ritz value that so many steps change by less than this part is an eigenvalue. */
const SETTLED = { steps: 4, change: 1e-8 };
/** About the products that a factorization and its solves are worth. */
const productsWorth = (size: number): number => 200 + 3 * Math.sqrt(size);
/** Without solves nothing rules out a far smaller eigenvalue, so errors are also estimated at these parts of the least seen. */
const UNSEEN = [1e-3, 1e-6];
const SURVEYED: CacheKey<{ outline?: Outline; gap?: Gap }> = {};

export class Survey {
  private readonly known: { outline?: Outline; gap?: Gap };
  private readonly noise: number;

  constructor(private readonly subject: Subject) {
    this.noise = noiseOf(subject);
    this.known = subject.cache.obtain(SURVEYED, () => ({}));
  }

  get outline(): Outline {
    this.known.outline ??= this.subject.isHermitian ? this.hermitianOutline() : this.generalOutline();
    return this.known.outline;
  }

  /** This can cost as much as the function itself. */
  get gap(): Gap {
    this.known.gap ??= this.subject.isHermitian
      ? { points: [], witnesses: [], ...this.hermitianGap() }
      : this.generalGap();
    return this.known.gap;
  }

  private hermitianOutline(): Outline {
    const { subject, noise } = this;
    const { spectrum } = subject;
    const found = this.lanczos(BASIS_STEPS);
    const { inner } = found;
    const given = spectrum.field.re;
    const isTrusted = !spectrum.weighted && given[0] <= inner[0] + noise && given[1] >= inner[1] - noise;
    const [low, high] = isTrusted ? given : [-Infinity, Infinity];
    const [left, right] = [found.edge(-1, RISK) - noise, found.edge(1, RISK) + noise];
    const interval: Interval = [Math.max(low, left), Math.min(high, right)];
    return { interval, radius: Math.max(-interval[0], interval[1]), points: inner, witnesses: inner };
  }

  private hermitianGap(): HermitianGap {
    const { subject, noise } = this;
    const { operator, resolvents, spectrum } = subject;
    const { interval, points } = this.outline;
    const [low, high] = points.map(real);
    const side = high > -low ? 1 : -1;
    const [outer, inner] = side > 0 ? [interval[0], low] : [-interval[1], -high];
    // A bound that is a quarter of a Ritz value costs at most twice the degree.
    if (outer > noise && (outer >= inner / 4 || spectrum.isDeclared)) return { side, least: outer, floor: outer };
    if (inner < -noise && operator.size <= SMALL_HERMITIAN) return this.byWholeSpectrum();
    const budget = productsWorth(operator.size);
    const bound = inner > noise ? boundOfMMatrix(subject, side, budget) : undefined;
    if (bound && bound.floor > noise) return { side, ...bound };
    const first = this.byProducts(side, inner < -noise, budget);
    const second = first ?? (resolvents.costs() && this.bySolves(side, inner < -noise));
    return second ?? (this.byProducts(side, inner < -noise, Infinity) as HermitianGap);
  }

  private byWholeSpectrum(): HermitianGap {
    const { noise } = this;
    const moduli = this.lanczos(this.subject.operator.size).ritzValues.map(abs);
    const least = Math.min(1, ...moduli.filter((x) => x > noise));
    return { side: 0, least, floor: Math.min(...moduli) > noise ? least - noise / 2 : 0 };
  }

  /** By Lanczos on the operator, or on its square if it is indefinite. */
  private byProducts(side: -1 | 1, isMixed: boolean, budget: number): HermitianGap | undefined {
    const { subject, noise } = this;
    const sign = isMixed ? 1 : side;
    const ends = (found: Probe): number[] => [Infinity, RISK].map((risk) => sign * found.edge(sign > 0 ? -1 : 1, risk));
    const isSettled = (found: Probe): boolean => {
      const [inner, outer] = ends(found);
      return inner <= noise || outer >= inner / 2;
    };
    const square = isMixed ? squared(subject.operator) : undefined;
    const found = this.lanczos(BASIS_STEPS, (p) => isSettled(p) || p.steps >= budget, square);
    if (!isSettled(found)) return undefined;
    const [inner, outer] = ends(found);
    const { steps } = found;
    if (inner > noise && isMixed) return { side: 0, least: Math.sqrt(inner), floor: Math.sqrt(outer), steps };
    if (inner > noise) return { side, least: inner, floor: outer, steps };
    // The square hides an eigenvalue below the root of the noise, which solves can still tell from 0.
    if (isMixed) return budget < Infinity ? undefined : { side: 0, least: Math.sqrt(noise), floor: 0, steps };
    if (inner < -noise) {
      const gap = this.byProducts(side, true, budget);
      return gap && { ...gap, witnesses: [side * inner] };
    }
    const values = found.steps <= MOST_RITZ_VALUES ? found.ritzValues.map(abs) : [Math.sqrt(noise)];
    return { side, least: Math.min(1, ...values.filter((x) => x > ZERO_CLUSTER * noise)), floor: 0, steps };
  }

  private bySolves(side: -1 | 1, isMixed: boolean): HermitianGap | undefined {
    const { noise } = this;
    return this.withInverse(side, (inverse, shift, isDefinite) => {
      const found = probeOperator(this.subject, inverse, { steps: INVERSE_STEPS, keepsBasis: true });
      const values = found.ritzValues.map((y) => 1 / real(y) - shift);
      const moduli = values.map(Math.abs);
      const isSingular = Math.min(...moduli) <= noise;
      const reach = Math.max(-found.edge(-1, RISK), found.edge(1, RISK));
      const negative = isSingular ? [] : values.filter((x) => x < -noise);
      const hasBoth = isMixed || !(isDefinite ?? negative.length === 0);
      return {
        side: hasBoth ? 0 : side,
        least: Math.min(1, ...moduli.filter((x) => x > (isSingular ? ZERO_CLUSTER : 1) * noise)),
        floor: isSingular ? 0 : Math.max(noise, 1 / reach - shift),
        witnesses: hasBoth ? [side * Math.max(-1, ...negative, negative.length > 0 ? -1 : -2 * shift)] : [],
      };
    });
  }

  private generalOutline(): Outline {
    const { points, witnesses } = this.arnoldi(this.subject.operator, BASIS_STEPS);
    return { interval: rectangleAround(points).re, radius: Math.max(...points.map(abs)), points, witnesses };
  }

  private generalGap(): Gap {
    const { operator, resolvents } = this.subject;
    const { outline, noise } = this;
    const byInverse = (inverse: LinearOperator, shift: number): Sightings => {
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
    const all = [...outline.points, ...(near?.points ?? [])].filter(
      (z) => abs(z) > (isSingular ? ZERO_CLUSTER : 1) * noise,
    );
    const least = Math.min(1, ...all.map(abs));
    const share = all.filter((z) => real(z) > 0).length / all.length;
    const side = share > ONE_SIDED ? 1 : share < 1 - ONE_SIDED ? -1 : 0;
    const points = near?.points ?? (isWhole ? [] : UNSEEN.map((part) => (side || 1) * part * least));
    return { side, least, floor: isSingular ? 0 : least, points, witnesses };
  }

  /** Lends (side·operator + shift)⁻¹, with a shift just large enough to make a semidefinite operator definite. */
  private withInverse<Result>(
    side: number,
    work: (inverse: LinearOperator, shift: number, isDefinite: boolean | undefined) => Result,
  ): Result | undefined {
    const { operator, resolvents, unit } = this.subject;
    const shift = 2 * this.noise;
    return resolvents.use({ m: shift, a: -side * unit }, 'auto', (resolvent) => {
      const inverse =
        resolvent && inverseOperator(operator, operator.isComplex, (x, b) => resolvent.apply(x, b, SOLVE_GOAL));
      return inverse && work(inverse, shift, resolvent.isDefinite);
    });
  }

  /** Lanczos, on the subject's operator unless another is given. */
  private lanczos(steps: number, isEnough?: (found: Probe) => boolean, operator?: LinearOperator): Probe {
    const { subject } = this;
    const request = { steps, isEnough, keepsBasis: subject.operator.size <= SMALL_HERMITIAN };
    return operator ? probeOperator(subject, operator, request) : probe(subject, request);
  }

  /** Eigenvalues count as found if the last steps have not moved them. */
  private arnoldi(operator: LinearOperator, wanted: number): Sightings {
    const steps = operator.size <= SMALL ? operator.size : wanted;
    const found = probeOperator(this.subject, operator, { steps, keepsBasis: true });
    const [points, before] = [found.ritzValues, found.after(steps - SETTLED.steps).ritzValues];
    return { points, witnesses: points.filter((z) => before.some((w) => abs(sub(z, w)) <= SETTLED.change * abs(z))) };
  }
}
