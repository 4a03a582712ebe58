// Degree, number of steps and interval for Leja's method, known beforehand from its backward error (Caliari, Kandolf,
// Ostermann and Rainer 2016). Everything here is about B = tA − μI, whose rectangle is centred at 0.

import { randomPowerRatios } from '../../../control/spectrum/power-method.js';
import { complex, imag, real } from '../../../core/complex.js';
import { clamp, UNIT_ROUNDOFF } from '../../../core/numbers.js';
import { BackwardError } from '../../../engines/series/backward-error.js';
import type { Ellipse } from '../../../engines/series/basis.js';
import { CONJUGATE_THETAS, REAL_THETAS, THETA_EXPONENTS } from '../../../engines/series/leja-tables.js';
import { shiftedOperator } from '../../../linalg/operators/operator.js';
import type { Task } from '../task.js';

export type Algorithm = 'norm' | 'ellipse' | 'combined';

interface Schedule {
  readonly degree: number;
  readonly steps: number;
  /** The c of [−c, c], for one step. */
  readonly halfWidth: number;
  readonly isConjugate: boolean;
  /** Whether the bound holds on a whole disc, and so for any smaller c too. */
  readonly isOnDisc: boolean;
}

/** θₘ for each degree m that the points allow: ‖B‖ ≤ θₘ keeps the relative backward error within the tolerance. */
type Thetas = readonly { readonly degree: number; readonly theta: number }[];

/** The paper's m_max. */
const MOST_DEGREE = 100;
/** The ε of the pseudospectrum that the ellipses must hold. */
const MARGIN = 1 / 50;
/** Points on half an ellipse. */
const SAMPLES = 64;
/** The least count of steps is sought to 1/`precision` of itself. A count `beyond` times as large may allow a lower degree. */
const SEARCH = { precision: 1000, beyond: 1.1 };
/** The loosest tolerance in the tables of Caliari et al. (2016), and the highest power of A whose norm they use. */
const [HALF_PRECISION, MOST_POWER] = [2 ** -10, 5];

/** Between the tolerances of the table, log θ is very nearly linear in that of the tolerance. */
export function thetasFor(tolerance: number, isConjugate: boolean): Thetas {
  const table = isConjugate ? CONJUGATE_THETAS : REAL_THETAS;
  const exponent = clamp(-Math.log2(tolerance), THETA_EXPONENTS[0], THETA_EXPONENTS[THETA_EXPONENTS.length - 1]);
  const row = THETA_EXPONENTS.findIndex((own, k) => k > 0 && own >= exponent);
  const part = (exponent - THETA_EXPONENTS[row - 1]) / (THETA_EXPONENTS[row] - THETA_EXPONENTS[row - 1]);
  return table[row].map((tighter, k) => ({
    degree: isConjugate ? 2 * k + 2 : k + 2,
    theta: table[row - 1][k] ** (1 - part) * tighter ** part,
  }));
}

/** Algorithm 1. */
export function scheduleByNorm(norm: number, tolerance: number, isConjugate: boolean): Schedule {
  const rows = thetasFor(tolerance, isConjugate).filter(({ degree }) => degree <= MOST_DEGREE);
  const plans = rows.map(({ degree, theta: c }) => ({ degree, steps: Math.max(1, Math.ceil(norm / c)), halfWidth: c }));
  return { ...cheapest(plans), isConjugate, isOnDisc: true };
}

/**
 * Algorithm 2, for a rectangle with these half-sides. The paper stores the largest admissible ellipse for each degree
 * and interval; here the ellipse through the corner is tested, for all degrees at once.
 */
export function scheduleByEllipse(width: number, height: number, tolerance: number, poll = (): void => {}): Schedule {
  const isConjugate = height > width;
  const [along, across] = (isConjugate ? [height, width] : [width, height]).map((side) => side + MARGIN);
  const candidates: Schedule[] = [];
  for (const { degree: index, theta: c } of thetasFor(tolerance, isConjugate)) {
    // An interval far wider than the whole rectangle only costs more.
    if (c > 2 * Math.hypot(along, across) && candidates.length > 0) break;
    poll();
    const error = new BackwardError(c, isConjugate, MOST_DEGREE);
    const shape = { halfWidth: c, isConjugate };
    const onDisc = Math.max(index, leastDegree(error, c, c, tolerance, isConjugate));
    const discSteps = Math.ceil(Math.hypot(along, across) / c);
    if (onDisc <= MOST_DEGREE) candidates.push({ ...shape, degree: onDisc, steps: discSteps, isOnDisc: true });

    const degreeAt = (steps: number): number => {
      const [x, y] = [along / steps, across / steps];
      const major = (Math.hypot(x - c, y) + Math.hypot(x + c, y)) / 2;
      return leastDegree(error, major, Math.sqrt(Math.max(0, major * major - c * c)), tolerance, isConjugate);
    };
    const fits = (steps: number): boolean => degreeAt(steps) <= Math.min(index, MOST_DEGREE);
    // An admissible ellipse reaches less than twice as far as its foci, and is thin only if it reaches little further.
    let [few, many] = [Math.ceil(discSteps / 2) - 1, 4 * discSteps];
    if (!fits(many)) continue;
    while (many - few > Math.max(1, many / SEARCH.precision)) {
      const middle = Math.round((few + many) / 2);
      if (fits(middle)) many = middle;
      else few = middle;
    }
    for (const steps of [many, many + 1, Math.ceil(SEARCH.beyond * many)]) {
      candidates.push({ ...shape, degree: degreeAt(steps), steps, isOnDisc: false });
    }
  }
  return cheapest(candidates);
}

/** The least degree for which (22) holds on the ellipse with these half-axes, the first along the interval. */
export function leastDegree(
  error: BackwardError,
  major: number,
  minor: number,
  tolerance: number,
  isConjugate: boolean,
): number {
  const largest = new Float64Array(MOST_DEGREE + 1);
  const [a, b] = isConjugate ? [minor, major] : [major, minor];
  // The lower half mirrors the upper.
  for (let k = 0; k <= SAMPLES; k++) {
    error.raise(largest, complex(a * Math.cos((Math.PI * k) / SAMPLES), b * Math.sin((Math.PI * k) / SAMPLES)));
  }
  // Ramanujan's formula.
  const length = Math.PI * (3 * (a + b) - Math.sqrt((3 * a + b) * (a + 3 * b)));
  const isAllowed = (m: number): boolean => m >= 2 && (m % 2 === 0 || !isConjugate);
  const constant = length / (2 * Math.PI * MARGIN);
  const degree = largest.findIndex((ratio, m) => isAllowed(m) && constant * ratio <= tolerance);
  return degree < 0 ? Infinity : degree;
}

/** Section 4.3: where ‖Bᵖ‖^(1/p) falls far below ‖B‖, a narrower interval avoids the hump; at 0 it is Taylor's series. */
export function withoutHump(schedule: Schedule, rootsOfPowers: readonly number[], tolerance: number): Schedule {
  if (!schedule.isOnDisc) return schedule;
  const reach = Math.min(...rootsOfPowers) / schedule.steps;
  const theta = reach === 0 ? 0 : thetasFor(tolerance, schedule.isConjugate).find((row) => row.theta >= reach)?.theta;
  return { ...schedule, halfWidth: Math.min(schedule.halfWidth, theta ?? Infinity) };
}

/** The schedule for a ray of this length. The forward error is bounded as it runs, so a poor one only costs work. */
export function scheduleFor(task: Task, ellipse: Ellipse, distance: number, algorithm: Algorithm): Schedule {
  const [width, height] = [ellipse.width * distance, ellipse.height * distance];
  const norm = shiftedNorm(task, ellipse) * distance;
  // A backward error of δ‖B‖ changes the result by about that much of itself.
  const tolerance = clamp(Math.exp(task.tolerance.logRelative) / Math.max(1, norm), UNIT_ROUNDOFF, HALF_PRECISION);
  const schedule = cheapest([
    ...(algorithm === 'ellipse' ? [] : [scheduleByNorm(norm, tolerance, height > width)]),
    ...(algorithm === 'norm' ? [] : [scheduleByEllipse(width, height, tolerance, () => task.meter.poll())]),
  ]);
  if (task.spectrum.axis) return { ...schedule, halfWidth: Math.max(width, height) / schedule.steps };
  const roots = rootsOfPowers(task, ellipse).map((root) => root * distance);
  return withoutHump(schedule, roots, tolerance);
}

function cheapest<S extends Pick<Schedule, 'degree' | 'steps'>>(schedules: readonly S[]): S {
  return schedules.reduce((best, next) => (next.degree * next.steps < best.degree * best.steps ? next : best));
}

/** The lesser of ‖A − centre‖ by rows and by columns, or the radius of the ellipse if the entries are not known. */
function shiftedNorm({ spectrum, operator }: Task, { centre, width, height }: Ellipse): number {
  const norms = spectrum.discs.map(({ re, im }) => {
    const along = Math.max(re[1] - real(centre), real(centre) - re[0]);
    return operator.isComplex ? Math.hypot(along, Math.max(im[1] - imag(centre), imag(centre) - im[0])) : along;
  });
  return Math.min(...norms) < Infinity ? Math.min(...norms) : Math.max(width, height);
}

/** Estimates of ‖(A − centre)ᵖ‖^(1/p). A random vector shows about half of the norm. */
function rootsOfPowers({ operator }: Task, { centre }: Ellipse): number[] {
  const ratios = randomPowerRatios(shiftedOperator(operator, centre), MOST_POWER, 5);
  let logProduct = 0;
  return ratios.map((ratio, k) => {
    logProduct += Math.log(ratio);
    return 2 * Math.exp(logProduct / (k + 1));
  });
}
