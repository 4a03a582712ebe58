// One Chebyshev series of f on an interval around the spectrum. It needs no inner products, so its sweeps are the
// cheapest that there are, and its truncation error is known beforehand.

import { stretchOf } from '../../../control/spectrum/system.js';
import { abs, type Scalar, sub } from '../../../core/complex.js';
import { Interruption } from '../../../core/meter.js';
import { UNIT_ROUNDOFF } from '../../../core/numbers.js';
import { type SeriesProblem, type StoppingSum, type SumStatus, sumSeries } from '../../../engines/series/driver.js';
import {
  chebyshevCoefficients,
  type SeriesCoefficients,
  tailSums,
  weightsOf,
} from '../../../engines/series/expansion.js';
import { chebyshevOn, faberRecurrence } from '../../../engines/series/faber.js';
import type { Series } from '../../../engines/series/series.js';
import type { Interval } from '../../../linalg/operators/spectrum.js';
import { normOf, type Scope, scoped } from '../../../runtime/index.js';
import type { Dilated } from '../catalogue.js';
import { type FunctionTask, unsuitable } from '../task.js';
import { errorByIncrements, windowFor } from './increments.js';
import { needsGap } from './projection.js';

/** The transform of so many takes 16 MB. */
export const MOST_NODES = 2 ** 19;
/** A function that is known by its values alone may have a narrow peak, which fewer nodes would step over. */
export const CAREFUL_NODES = 2048;
/** The increments are watched from so many windows before the degree that the bound asks for. */
const LEAD = 10;
/** The coefficients have converged if those past this part of them are at the level of rounding. */
const CONVERGED = 0.8;
/** A vector this many times longer than its bound has met an eigenvalue outside the bounds of the spectrum. */
const VIOLATION = 4;
/** Where Tₖ grows on part of the spectrum, the size of one vector may understate that of the next by this factor. */
const SWING = 1.5;
/** A known function has no narrow peak to miss, and starts from this many nodes. Smoothness on a part is judged from twice as many. */
const [FIRST_NODES, PART_NODES] = [256, 512];
/** An interval narrower than this part of ‖A‖ would magnify the rounding of A − centre. */
const LEAST_WIDTH = 1e-3;
/** The roundings in a coefficient from n samples: those of the transform, and the samples' own, which average out. */
const roundingsOf = (n: number): number => 2 + 16 / Math.sqrt(n);

export interface ChebyshevExpansion extends SeriesCoefficients {
  /** The largest |f| and |f′| on the interval. */
  readonly largest: number;
  readonly steepest: number;
}

/** Down to rounding. Undefined if f is not finite on the interval, or too rough for so many nodes. */
export function expansionOf(
  { meter }: FunctionTask,
  f: Dilated,
  interval: Interval,
  most = MOST_NODES,
  least = f.f.singularities === 'unknown' ? CAREFUL_NODES : FIRST_NODES,
): ChebyshevExpansion | undefined {
  for (let n = least; n <= Math.min(most, least + 8 * meter.productsLeft); n *= 2) {
    meter.poll();
    let [largest, steepest, drift, last] = [0, 0, 0, -Infinity];
    let before: Scalar = 0;
    const sample = (x: number): Scalar => {
      const value = f.at(x);
      const slope = x < last ? abs(sub(value, before)) / (last - x) : 0;
      largest = Math.max(largest, abs(value));
      steepest = Math.max(steepest, slope);
      drift += (slope * x) / n;
      before = value;
      last = x;
      return value;
    };
    const { re, im } = chebyshevCoefficients(sample, interval, n);
    if (!(largest < Infinity)) return undefined;
    // A value is rounded itself, and moves by ε·x·f′(x) with its rounded node.
    const noise = UNIT_ROUNDOFF * (largest + Math.abs(drift)) * roundingsOf(n);
    let terms = n;
    while (terms > 3 && Math.abs(re[terms - 1]) + Math.abs(im[terms - 1]) <= noise) terms--;
    if (terms <= CONVERGED * n) return { re: re.slice(0, terms), im: im.slice(0, terms), largest, steepest };
  }
  return undefined;
}

/**
 * The interval of the series, and by how much Tₖ may grow with each degree on the spectrum. Towards 0 the interval ends
 * at the estimate of the smallest eigenvalue and not at its bound, as the series converges beyond its end too.
 */
export function intervalOf(task: FunctionTask): { interval: Interval; growth: number } {
  let [low, high] = task.survey.outline.interval;
  let beyond = 0;
  if (task.functions.some(needsGap)) {
    const { side, least, floor } = task.survey.gap;
    const end = floor > 0 ? Math.min(least, 3 * floor) : 0;
    if (side > 0) low = end;
    if (side < 0) high = -end;
    beyond = side === 0 ? 0 : end - floor;
  }
  const pad = Math.max(0, LEAST_WIDTH * task.spectrum.norm - (high - low));
  [low, high] = high > 0 ? [low, high + pad] : [low - pad, high];
  return { interval: [low, high], growth: Math.exp(Math.acosh(1 + (2 * beyond) / (high - low))) };
}

/** Whether f has a jump, a pole or a steep part away from 0, where the poles of the rational methods do not help. */
export function isRoughInside(task: FunctionTask): boolean {
  const [low, high] = task.survey.outline.interval;
  const { least } = task.survey.gap;
  for (const end of [Math.min(low, 0), Math.max(high, 0)]) {
    for (let x = end; Math.abs(x) > least; x /= 8) {
      const part: Interval = x > 0 ? [Math.max(x / 8, least), x] : [x, Math.min(x / 8, -least)];
      if (task.functions.some((f) => !isSmoothOn(task, f, part))) return true;
    }
  }
  return false;
}

function isSmoothOn(task: FunctionTask, f: Dilated, part: Interval): boolean {
  if (expansionOf(task, f, part, PART_NODES, PART_NODES)) return true;
  // Where f has decayed, its own rounding is no roughness.
  const peak = Math.max(...[1, -1].map((side) => abs(f.at(side * task.survey.gap.least))).filter(Number.isFinite));
  const [from, to] = part;
  const values = Array.from({ length: PART_NODES + 1 }, (_, k) => abs(f.at(from + ((to - from) * k) / PART_NODES)));
  return values.every((value) => value <= UNIT_ROUNDOFF * peak);
}

/** `given` are the expansions on the task's interval, if they are at hand. */
export function chebyshev(task: FunctionTask, given?: readonly ChebyshevExpansion[]): void {
  if (!task.isHermitian) throw unsuitable('chebyshev', 'a Hermitian A');
  const { operator, start, meter, spectrum } = task;
  const { interval, growth } = intervalOf(task);
  const stretch = stretchOf(task);
  const length = normOf(start) * stretch;
  const expansions = task.functions.map((f, k) => {
    const expansion = given?.[k] ?? expansionOf(task, f, interval);
    if (expansion) return expansion;
    const need = `${f.f.name} to be smooth between the ends of the spectrum, and not too steep for maxProducts`;
    throw unsuitable('chebyshev', need);
  });
  const window = windowFor(task, interval);
  const sizeOf = ({ size }: Series): number => Math.max(length, (growth > 1 ? SWING : 1) * stretch * size);
  /** The degree that each sum needs, as far as is known. */
  const needs = expansions.map(() => 0);

  const sumOf = (scope: Scope, coefficients: ChebyshevExpansion, index: number): StoppingSum => {
    const { largest, steepest } = coefficients;
    // These bound what is left, for each unit of v inside the interval and of Tₖv outside.
    const tails = tailSums(weightsOf(coefficients), growth);
    const vector = start.sibling(scope, start.isComplex || coefficients.im.some(Boolean));
    const errorAt = window && errorByIncrements(vector, vector.sibling(scope), window, growth);
    let norm = largest * length;
    const due = (series: Series): number => {
      const [size, allowed] = [sizeOf(series), task.allowed(norm)];
      needs[index] = tails.findIndex((tail) => tail * size <= allowed);
      const watched = window ? Math.max(series.degree + window.length, needs[index] - LEAD * window.length) : Infinity;
      return Math.max(series.degree + 2, Math.min(needs[index], watched));
    };
    const test = (series: Series): SumStatus => {
      const [degree, size] = [series.degree, sizeOf(series)];
      norm = normOf(vector);
      const bound = (tails[degree] ?? 0) * size;
      const measured = stretch * (errorAt?.(degree) ?? Infinity);
      const isBound = bound <= task.allowed(norm);
      const truncation = isBound ? bound : measured;
      if (truncation > task.allowed(norm)) return 'open';
      // Rounding moves the eigenvalues by ε‖A‖, and adds an error to the sum that grows with the degree.
      const [ofEigenvalues, ofTerms] = [spectrum.norm * steepest, (8 + degree / 4) * largest];
      const rounding = spectrum.roundoff * size * (4 * ofEigenvalues + ofTerms);
      // Rounding the recurrence's numbers shifts every eigenvalue alike, and the cut series is the same in every run.
      const shared = UNIT_ROUNDOFF * ((2 * ofEigenvalues * norm) / (largest || 1) + ofTerms * length);
      task.deliver(index, vector, { truncation, rounding, floor: Math.min(rounding, shared), isBound });
      return 'closed';
    };
    return { vector, coefficients, due, test };
  };

  const problem: SeriesProblem = {
    operator,
    start,
    recurrence: faberRecurrence(chebyshevOn(interval)),
    isBounded: (series) => sizeOf(series) <= VIOLATION * stretch * length * growth ** series.degree,
    normEvery: Infinity,
    announce(from, to) {
      const last = Math.max(to, ...needs);
      meter.require(to - from, "raise maxProducts, or use method 'rational'");
      meter.expect(from / last, 1, last - from);
    },
  };
  meter.stats.steps++;
  const failure = scoped((scope) => {
    const sums = expansions.map((one, k) => sumOf(scope, one, k));
    return sumSeries(scope, problem, sums);
  });
  if (failure)
    throw new Interruption('STAGNATION', "the spectrum is not within its bounds; check them, or use method 'lanczos'");
}
