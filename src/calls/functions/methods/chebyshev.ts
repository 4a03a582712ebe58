// One Chebyshev series of f on an interval around the spectrum. It needs no inner products, so its sweeps are the
// cheapest that there are, and its truncation error is known beforehand.

import { stretchOf } from '../../../control/spectrum/system.js';
import { abs, complex, imag, isReal, real, sub } from '../../../core/complex.js';
import { Interruption } from '../../../core/meter.js';
import { UNIT_ROUNDOFF } from '../../../core/numbers.js';
import type { Scalar } from '../../../core/values.js';
import { batchFor, type Recurrence, Series } from '../../../engines/series/series.js';
import { fourier } from '../../../linalg/dense/fourier.js';
import type { Interval } from '../../../linalg/operators/spectrum.js';
import { normOf } from '../../../runtime/pass.js';
import { scoped } from '../../../runtime/scope.js';
import type { Dilated } from '../catalogue.js';
import { type FunctionTask, unsuitable } from '../task.js';
import { Increments, windowFor } from './increments.js';
import { needsGap } from './projection.js';

export const MOST_NODES = 2 ** 19;
/** A function that is known by its values alone may have a narrow peak, which fewer nodes would step over. */
export const CAREFUL_NODES = 2048;
/** The increments are watched from so many windows before the degree that the bound asks for. */
const LEAD = 10;

export interface ChebyshevExpansion {
  readonly coefficients: readonly Scalar[];
  /** The largest |f| and |f′| on the interval. */
  readonly largest: number;
  readonly steepest: number;
}

/** Down to rounding. Undefined if f is not finite on the interval, or too rough for so many nodes. */
export function expansionOf(
  { meter }: FunctionTask,
  f: Dilated,
  [low, high]: Interval,
  most = MOST_NODES,
  least = f.f.singularities === 'unknown' ? CAREFUL_NODES : 256,
): ChebyshevExpansion | undefined {
  // Each half is measured from its own end, so that the nodes near a small end keep their digits.
  const node = (angle: number): number =>
    angle < Math.PI / 2
      ? high - (high - low) * Math.sin(angle / 2) ** 2
      : low + (high - low) * Math.cos(angle / 2) ** 2;
  for (let n = least; n <= Math.min(most, least + 8 * meter.productsLeft); n *= 2) {
    meter.poll();
    const [re, im] = [new Float64Array(2 * n), new Float64Array(2 * n)];
    let [largest, steepest, squares] = [0, 0, 0];
    for (let k = 0, before: Scalar = 0, last = 0; k <= n; k++) {
      const x = node((Math.PI * k) / n);
      const value = f.at(x);
      re[k] = re[(2 * n - k) % (2 * n)] = real(value) / n;
      im[k] = im[(2 * n - k) % (2 * n)] = imag(value) / n;
      largest = Math.max(largest, abs(value));
      const slope = k > 0 && x < last ? abs(sub(value, before)) / (last - x) : 0;
      steepest = Math.max(steepest, slope);
      squares += (slope * x) / n;
      before = value;
      last = x;
    }
    if (!(largest < Infinity)) return undefined;
    const isComplex = im.some(Boolean);
    fourier(re, im);
    const noise = UNIT_ROUNDOFF * (largest + Math.abs(squares)) * (2 + 16 / Math.sqrt(n));
    let terms = n;
    while (terms > 1 && Math.abs(re[terms - 1]) + Math.abs(im[terms - 1]) <= noise) terms--;
    if (terms > 0.8 * n) continue;
    const term = (k: number): Scalar => complex(re[k] / (k ? 1 : 2), isComplex ? im[k] / (k ? 1 : 2) : 0);
    return { coefficients: Array.from({ length: Math.max(terms, 3) }, (_, k) => term(k)), largest, steepest };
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
  const pad = Math.max(0, 1e-3 * task.spectrum.norm - (high - low));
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
  const expansion = expansionOf(task, f, part, 512, 512);
  if (expansion) return true;
  // Where f has decayed, its own rounding is no roughness.
  const peak = Math.max(...[1, -1].map((side) => abs(f.at(side * task.survey.gap.least))).filter(Number.isFinite));
  const [from, to] = part;
  const values = Array.from({ length: 513 }, (_, k) => abs(f.at(from + ((to - from) * k) / 512)));
  return values.every((value) => value <= UNIT_ROUNDOFF * peak);
}

/** `given` are the expansions on the task's interval, if they are at hand. */
export function chebyshev(task: FunctionTask, given?: readonly ChebyshevExpansion[]): void {
  if (!task.isHermitian) throw unsuitable('chebyshev', 'a Hermitian A');
  const { start, meter, spectrum } = task;
  const { interval, growth } = intervalOf(task);
  const [centre, half] = [(interval[0] + interval[1]) / 2, (interval[1] - interval[0]) / 2];
  const recurrence: Recurrence = (k) =>
    k === 0 ? [1 / half, -centre / half, 0] : [2 / half, (-2 * centre) / half, -1];
  const stretch = stretchOf(task);
  const length = normOf(start) * stretch;
  const expansions = task.functions.map((f, k) => {
    const expansion = given?.[k] ?? expansionOf(task, f, interval);
    if (expansion) return expansion;
    throw unsuitable(
      'chebyshev',
      `${f.f.name} to be smooth between the ends of the spectrum, and not too steep for maxProducts`,
    );
  });
  const window = windowFor(task, interval);
  scoped((scope) => {
    let open = expansions.map(({ coefficients, largest, steepest }, index) => {
      // Σⱼ₌ₖ₊₁ |cⱼ| growthʲ⁻ᵏ bounds what is left, for each unit of v inside the interval and of Tₖv outside.
      const tails = new Float64Array(coefficients.length);
      for (let k = tails.length - 2; k >= 0; k--) tails[k] = growth * (tails[k + 1] + abs(coefficients[k + 1]));
      const vector = start.sibling(scope, start.isComplex || !coefficients.every(isReal));
      const coefficient = (k: number): Scalar => coefficients[k] ?? 0;
      const increments = window && new Increments(vector.sibling(scope), window, growth);
      return { index, vector, coefficient, tails, increments, largest, steepest, norm: largest * length };
    });
    const series = new Series(scope, task.operator, start, recurrence, batchFor(open.length));
    meter.stats.steps++;
    for (let size = length; open.length > 0; ) {
      const needs = open.map(({ tails, norm }) => tails.findIndex((tail) => tail * size <= task.allowed(norm)));
      const enough = Math.min(...needs);
      const watched = window ? Math.max(series.degree + window.length, enough - LEAD * window.length) : Infinity;
      const degree = Math.max(series.degree + 2, Math.min(enough, watched));
      meter.require(degree - series.degree, "raise maxProducts, or use method 'rational'");
      meter.expect(series.degree / Math.max(degree, ...needs), 1, Math.max(degree, ...needs) - series.degree);
      size = Math.max(length, (growth > 1 ? 1.5 : 1) * stretch * series.advanceTo(open, degree));
      if (!(size <= 4 * stretch * length * growth ** degree))
        throw new Interruption(
          'STAGNATION',
          "the spectrum is not within its bounds; check them, or use method 'lanczos'",
        );
      open = open.filter((sum) => {
        sum.norm = normOf(sum.vector);
        const bound = (sum.tails[degree] ?? 0) * size;
        const measured = stretch * (sum.increments?.errorOf(sum.vector, degree) ?? Infinity);
        const isBound = bound <= task.allowed(sum.norm);
        const truncation = isBound ? bound : measured;
        if (truncation > task.allowed(sum.norm)) return true;
        const rounding = spectrum.roundoff * size * (4 * spectrum.norm * sum.steepest + (8 + degree / 4) * sum.largest);
        // Rounding the recurrence's numbers shifts every eigenvalue alike, and the cut series is the same in every run.
        const floor = Math.min(
          rounding,
          UNIT_ROUNDOFF *
            ((2 * spectrum.norm * sum.steepest * sum.norm) / (sum.largest || 1) +
              (8 + degree / 4) * sum.largest * length),
        );
        task.deliver(sum.index, sum.vector, { truncation, rounding, floor, isBound });
        return false;
      });
    }
  });
}
