// The ellipse that a series is fitted to, and how errors grow, from whatever can be learnt cheaply about A.
//
// The error bound of a series holds for any ellipse: a poor one costs products or shorter steps, never accuracy. Only
// the growth has to be right, and where it is a guess it is marked as one.

import { type ErrorGrowth, type Evolution, GrowthModel, probeEvolution } from '../../../control/spectrum/growth.js';
import { warmSpectralRadius } from '../../../control/spectrum/power-method.js';
import { complex, imag, real, type Scalar } from '../../../core/complex.js';
import { clamp } from '../../../core/numbers.js';
import type { Ellipse } from '../../../engines/series/basis.js';
import type { SeriesFailure } from '../../../engines/series/driver.js';
import {
  type Axis,
  type Interval,
  intersect,
  middleOf,
  type Rectangle,
  radiusOf,
  rectangleAround,
} from '../../../linalg/operators/spectrum.js';
import type { Task } from '../task.js';
import { type Enclosure, IntervalSearch } from './interval.js';

export interface Region {
  /** Holds the spectrum, as far as is known. */
  readonly rectangle: Rectangle;
  growth(direction: Scalar, distance: number): ErrorGrowth;
  /** Whether vectors that grow much show the rectangle to be wrong, and not just A to be far from normal. */
  readonly isRefutable: boolean;
  /** Looks at the spectrum again after a failed step, and says whether the rectangle has changed. */
  improve(failure: SeriesFailure): boolean;
}

export function regionOf(task: Task): Region {
  const { axis } = task.spectrum;
  return axis ? new AxisRegion(task, axis) : new PlaneRegion(task);
}

/** The ellipse that touches the sides. Forcing adds the eigenvalue 0, and a real operator has a real centre. */
export function ellipseIn({ forcing, operator }: Pick<Task, 'forcing' | 'operator'>, rectangle: Rectangle): Ellipse {
  const withZero = ([low, high]: Interval): Interval =>
    forcing.length > 0 ? [Math.min(low, 0), Math.max(high, 0)] : [low, high];
  const [re, im] = [withZero(rectangle.re), withZero(rectangle.im)];
  const middle = operator.isComplex ? middleOf(im) : 0;
  return {
    centre: complex(middleOf(re), middle),
    width: re[1] / 2 - re[0] / 2,
    height: Math.max(im[1] - middle, middle - im[0]),
  };
}

export function knownRectangle({ spectrum }: Pick<Task, 'spectrum'>): Rectangle {
  return spectrum.discs.reduce(intersect, spectrum.field);
}

/** After so many revisions of a region, only shorter steps are tried. */
const MOST_REVISIONS = 3;
/** A radius that rises by less than this factor would not mend a failed step. */
const LEAST_GAIN = 1.02;
/** Ritz values lie inside the spectrum, so a side that rests on them is moved out by this factor. */
const BEYOND_PROBE = 1.1;

/** A Hermitian or skew-Hermitian operator: its interval gives the growth as well. */
class AxisRegion implements Region {
  private readonly search: IntervalSearch;
  private enclosure: Enclosure;
  private revisions = { grew: 0, cancelled: 0 };

  constructor(
    private readonly task: Task,
    private readonly axis: Axis,
  ) {
    this.search = new IntervalSearch(task, axis);
    this.enclosure = this.search.first();
  }

  get rectangle(): Rectangle {
    const { origin, direction } = this.axis;
    const { interval } = this.enclosure;
    return direction === 1
      ? { re: interval, im: [imag(origin), imag(origin)] }
      : { re: [real(origin), real(origin)], im: interval };
  }

  get isRefutable(): boolean {
    const { spectrum, forcing } = this.task;
    const mayBeWrong = !this.enclosure.isSafe || spectrum.isDeclared;
    return mayBeWrong && this.revisions.grew < MOST_REVISIONS && (this.axis.origin === 0 || forcing.length === 0);
  }

  growth(direction: Scalar, distance: number): ErrorGrowth {
    return new GrowthModel(this.task, direction, distance).within(this.rectangle, this.enclosure.isSafe);
  }

  improve(failure: SeriesFailure): boolean {
    if (failure === 'grew' ? !this.isRefutable : this.revisions.cancelled > 0) return false;
    this.revisions[failure]++;
    const [low, high] = this.enclosure.interval;
    this.enclosure = failure === 'grew' ? this.search.widened() : this.search.resolved();
    const { interval } = this.enclosure;
    return failure === 'grew' || interval[0] !== low || interval[1] !== high;
  }
}

/** Any other operator. Gershgorin's rectangles serve if they show little growth, and otherwise estimates do. */
export class PlaneRegion implements Region {
  readonly isRefutable = false;
  rectangle: Rectangle;
  private readonly known: Rectangle;
  /** By the power method; absent if the bounds serve. */
  private radius: number | undefined;
  private revisions = 0;

  constructor(private readonly task: Evolution) {
    const { weighted } = task.spectrum;
    // The bounds with a mass have the right signs, but are too loose to set the size.
    this.known = weighted?.field ?? knownRectangle(task);
    const isEnough = !weighted && radiusOf(this.known) < Infinity && GrowthModel.isTame(task);
    this.rectangle = isEnough ? this.known : this.estimated();
  }

  growth(direction: Scalar, distance: number): ErrorGrowth {
    return new GrowthModel(this.task, direction, distance).withoutProjection();
  }

  improve(failure: SeriesFailure): boolean {
    if (failure !== 'grew' || this.radius === undefined || this.revisions++ >= MOST_REVISIONS) return false;
    const refined = warmSpectralRadius(this.task, this.revisions);
    if (!(refined > LEAST_GAIN * this.radius)) return false;
    this.radius = refined;
    this.rectangle = this.estimated();
    return true;
  }

  /**
   * A probe gives the shape, and the power method the size. If the Ritz values all lie on one side of 0, the
   * rectangle ends there: the semidefinite shift of Samsinger (2020), which halves it.
   */
  private estimated(): Rectangle {
    this.radius ??= warmSpectralRadius(this.task);
    const { radius } = this;
    const { ritzValues, field } = probeEvolution(this.task);
    const ritz = rectangleAround(ritzValues);
    const toRadius = (x: number): number => (Math.abs(x) > radius / 2 ? Math.sign(x) * radius : BEYOND_PROBE * x);
    const re: Interval = [toRadius(Math.min(0, ritz.re[0])), toRadius(Math.max(0, ritz.re[1]))];
    const im: Interval = [clamp(BEYOND_PROBE * field.im[0], -radius, 0), clamp(BEYOND_PROBE * field.im[1], 0, radius)];
    return intersect(this.known, { re, im });
  }
}
