// Series in substeps on an ellipse: `method: 'leja'`, and Chebyshev's series under the control of its residual.

import type { ErrorGrowth } from '../../../control/spectrum/growth.js';
import { div, I, isReal, mul, real, type Scalar } from '../../../core/complex.js';
import { clamp, UNIT_ROUNDOFF } from '../../../core/numbers.js';
import { lengthOf, type Ray, raysOf } from '../../../core/rays.js';
import { type Ellipse, FaberBasis, LejaBasis, type PolynomialBasis } from '../../../engines/series/basis.js';
import type { BasisExpansion } from '../../../engines/series/expansion.js';
import { exponentialDegree } from '../../../engines/series/faber.js';
import type { Scope } from '../../../runtime/index.js';
import { marchByTrials, type Trial, type TrialMethod, type TrialResult } from '../stepping/trial-steps.js';
import { augmented, isSingleTerm, type Task } from '../task.js';
import { ellipseIn, knownRectangle, type Region, regionOf } from './region.js';
import { type Algorithm, scheduleFor } from './schedule.js';
import { stepBySeries } from './series-step.js';

export const LEJA_STEPS = ['auto', 'norm', 'ellipse', 'combined'] as const;

export interface LejaSettings {
  /**
   * 'auto' takes steps as long as rounding allows, at any degree. The others take the degree, the number of steps and
   * the interval from a backward error analysis: by the norm of A, by a rectangle around it, or the cheaper of the two.
   */
  readonly steps?: (typeof LEJA_STEPS)[number];
}

/** The divided differences of a step cost the square of its degree. */
export const MOST_DEGREE = 16_000;
/** A series is prepared this much deeper than the tolerance, for vectors that grow and results that decay. */
const SPARE_DEPTH = 20;
/** The least and the most logarithm of the accuracy that a series is planned for; the most is far below the roundoff. */
const DEPTHS = [5, 45] as const;
/** On the spectrum, Newton's basis grows like its degree. Vectors this many times longer show an eigenvalue outside. */
const VIOLATION = 30;
/** The error model allows for this much cancellation in the coefficients. */
const MOST_LOSS = 4;
/** Terms beyond the predicted degree, which is asymptotic and too low for short steps. */
const SPARE_TERMS = 10;
/** A loss that the error model does not count must stay this far below the tolerance. */
const UNCOUNTED_MARGIN = 100;

export function leja(task: Task, { steps = 'auto' }: LejaSettings): void {
  const region = regionOf(task);
  for (const ray of raysOf(task.times)) marchByTrials(task, ray, new SeriesMethod('leja', task, ray, region, steps));
}

export function chebyshevByResidual(task: Task): void {
  const region = regionOf(task);
  for (const ray of raysOf(task.times)) marchByTrials(task, ray, new SeriesMethod('chebyshev', task, ray, region));
}

/** From the bounds that are known without any product. */
export function predictLejaDegree(task: Task): number {
  const basis = new LejaBasis(ellipseIn(task, knownRectangle(task)), 1);
  const depth = clamp(-task.tolerance.logRelative, ...DEPTHS);
  const ends = raysOf(task.times).map((ray) => mul(ray.direction, lengthOf(ray)));
  return Math.max(...ends.map((time) => exponentialDegree(basis, time, depth)));
}

class SeriesMethod implements TrialMethod {
  readonly vectors = 2;
  growth!: ErrorGrowth;
  firstStep!: number;
  private ellipse!: Ellipse;
  /** The expansion of the last whole step. */
  private kept: { step: number; order: number; degree: number; expansion: BasisExpansion } | undefined;

  constructor(
    readonly name: 'leja' | 'chebyshev',
    private readonly task: Task,
    private readonly ray: Ray,
    private readonly region: Region,
    private readonly algorithm: Algorithm | 'auto' = 'auto',
  ) {
    this.fit();
    const products = this.degreeOf(this.basisFor(lengthOf(ray)), lengthOf(ray), this.depth);
    task.meter.require(products / 2, 'raise maxProducts, or shorten t');
  }

  attempt({ start, position, step, targets, expect }: Trial, scope: Scope): TrialResult {
    const { task, region } = this;
    const basis = this.basisFor(step);
    const mayExpandPhi = position === 0 && this.name === 'leja' && isReal(basis.centre) && isSingleTerm(task);
    const single = mayExpandPhi && this.keepsDigits(basis, step) ? task.forcing.at(-1) : undefined;
    const order = single ? task.forcing.length : 0;
    const logWeight = Math.log(single?.weight ?? 1);
    const mostDegree = this.degreeOf(basis, step, this.depth + SPARE_DEPTH) + 4 * task.forcing.length + SPARE_TERMS;
    expect(exponentialDegree(basis, this.timeAt(step), this.depth) + 1);

    const functions = targets.map(({ offset }) => ({ time: this.timeAt(offset), order }));
    const { kept } = this;
    const isKept = targets.length === 1 && kept?.step === step && kept.order === order && kept.degree === mostDegree;
    const expansions = isKept ? [kept.expansion] : basis.expand(functions, mostDegree, () => task.meter.poll());
    this.kept = { step, order, degree: mostDegree, expansion: expansions[targets.length - 1] };

    const wanted = targets.map((target, k) => ({ ...target, ...functions[k], coefficients: expansions[k] }));
    // Each order of forcing adds a derivative, of size degree².
    const power = 1 + 2 * (task.forcing.length - order);
    const longest = (degree: number): number => (region.isRefutable ? VIOLATION * (degree + 1) ** power : Infinity);
    const { roundoff, norm } = task.spectrum;
    const series = { basis, mostDegree, rate: this.growth.rate, roundoff, norm, longest, logWeight };
    const subject = single ? { operator: task.operator, start: single.vector } : { operator: augmented(task), start };
    const { estimates, resize, failure } = stepBySeries(scope, { ...series, ...subject }, wanted);

    if (failure && region.improve(failure)) {
      this.fit();
      return { resize: Math.min(1, this.firstStep / step) };
    }
    return { resize: Math.min(resize, this.firstStep / step), estimates };
  }

  /** The coefficients of φₚ are p-th differences at 0. At the end of an interval they cancel if the exponential oscillates. */
  private keepsDigits({ q, capacity }: PolynomialBasis, step: number): boolean {
    const loss = q > 0 ? Math.min(1 / Math.abs(real(this.ray.direction)), Math.max(1, step * capacity)) : 1;
    const { forcing, tolerance } = this.task;
    // The error model counts one such factor.
    const isCounted = loss ** (forcing.length - 1) <= MOST_LOSS;
    return isCounted || UNIT_ROUNDOFF * loss ** forcing.length <= Math.exp(tolerance.logRelative) / UNCOUNTED_MARGIN;
  }

  private get depth(): number {
    const { tolerance, perturbation } = this.task;
    return clamp(this.growth.logConstant - tolerance.logRelative, ...DEPTHS) + perturbation.extraDepth;
  }

  /** Sets the ellipse and the longest step from the region. */
  private fit(): void {
    const { task, region, algorithm } = this;
    const distance = lengthOf(this.ray);
    this.growth = region.growth(this.ray.direction, distance);
    this.ellipse = ellipseIn(task, region.rectangle);
    this.firstStep = distance;
    this.kept = undefined;
    if (algorithm !== 'auto') {
      const { steps, halfWidth, isConjugate } = scheduleFor(task, this.ellipse, distance, algorithm);
      this.firstStep = distance / steps;
      const focus = halfWidth / this.firstStep;
      this.ellipse = { centre: this.ellipse.centre, width: isConjugate ? 0 : focus, height: isConjugate ? focus : 0 };
    }
    while (this.degreeOf(this.basisFor(this.firstStep), this.firstStep, this.depth) > MOST_DEGREE) this.firstStep /= 2;
  }

  /** A smaller capacity would save nothing, and vectors could overflow where the ellipse is far too small. */
  private basisFor(step: number): PolynomialBasis {
    return this.name === 'leja' ? new LejaBasis(this.ellipse, 1 / step) : new FaberBasis(this.ellipse, 1 / step);
  }

  /**
   * The degree at which the error bound has fallen by e^−depth. It sees only the real parts of the nodes, so where
   * the exponential oscillates between them it is that of a circle.
   */
  private degreeOf(basis: PolynomialBasis, step: number, depth: number): number {
    const time = this.timeAt(step);
    const turned = basis.q < 0 ? div(time, I) : time;
    const oscillation = isReal(turned) ? 0 : Math.abs(turned.im) * Math.sqrt(Math.abs(basis.q));
    return Math.ceil(exponentialDegree(basis, time, depth) + oscillation * basis.capacity);
  }

  private timeAt(offset: number): Scalar {
    return mul(this.ray.direction, offset);
  }
}
