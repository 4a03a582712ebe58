// Fits Faber series to exp(hA) for the reverse sweep, and finds the steps h at which their terms do not cancel.

import type { Perturbation } from '../../control/accuracy/perturbation.js';
import { abs, mul, type Scalar } from '../../core/complex.js';
import { LEAST_FACTOR, UNIT_ROUNDOFF } from '../../core/numbers.js';
import { ROUNDINGS_PER_DEGREE, tailSums, weightsOf, worstRoundings } from '../../engines/series/expansion.js';
import {
  expandExponential,
  exponentialDegree,
  type FaberPolynomials,
  faberRecurrence,
} from '../../engines/series/faber.js';
import { Series } from '../../engines/series/series.js';
import { heap, type Scope, Vector } from '../../runtime/index.js';
import { ellipseIn, knownRectangle } from '../exp/series/region.js';
import type { GradientProblem } from './problem.js';
import { type FaberExpansion, type Swept, vectorsFor } from './sweep.js';

/** The coefficients are computed until they have fallen by e^−this. */
const DEPTH = 70;
/** All series together may be this many times as long as the products that y took, and so much more. */
const LONGEST = { ratio: 6, products: 300 };
/** Terms may always be this much larger than the integrand, whatever the tolerance. */
const HARMLESS = 8;
/** Past this, the polynomials are of no use. */
const MOST_GROWTH = 1e40;
/** The growth of a random vector is measured at every so many degrees. */
const STRIDE = 4;
/** An ellipse narrower than this part of ‖A‖ would magnify the rounding of A − centre. */
const LEAST_RADIUS = 1 / 16;
/** A checking run widens the ellipse by a part of 1/‖tA‖, past which the exponential is larger, but never of more than 1/this. */
const LEAST_REACH = 10;
/** The counts of parts that are tried rise by this ratio, so the one found is within it of the least. */
const PARTS_RATIO = 1.3;
/** The last term computed must be this far below what counts, so that the unseen ones add nothing. */
const TAIL_MARGIN = 10;

/** The relative rounding error of each term of a series. */
const noiseOf = (degree: number): number => UNIT_ROUNDOFF * worstRoundings(degree);

/** About the largest polynomial of the second kind up to a degree, on the ellipse. */
const secondKind = ({ q }: FaberPolynomials, degree: number): number => Math.min(degree / 2 + 1, 1 / (1 - Math.abs(q)));

/** The rounding errors of a sweep over a step of this length, for unit vectors: by its sizes, or else by the worst case. */
export function roundingOf(expansion: FaberExpansion, { seen, total, carried }: Swept, length: number): number {
  const { degree, hump } = expansion;
  const noise = noiseOf(degree + 1);
  const measured =
    noise * total + ROUNDINGS_PER_DEGREE * UNIT_ROUNDOFF * hump * secondKind(expansion, degree + 1) * carried;
  return seen * Math.min(measured, noise * Math.max(total, hump * length));
}

export class SeriesPlan {
  private readonly shape: FaberPolynomials;
  private readonly budget: number;
  /** The most that Pₖ has magnified a random vector, for each k up to a multiple of STRIDE. */
  private readonly growth = [1];
  /** The series of that vector. Absent on an axis, where none grows. */
  private readonly probe: Series | undefined;

  constructor(
    scope: Scope,
    private readonly problem: GradientProblem,
    private readonly tolerance: number,
    perturbation: Perturbation,
  ) {
    const { spectrum, operator } = problem.systems[0];
    const { axis, norm } = spectrum;
    const { centre, width, height } = ellipseIn({ forcing: [], operator }, knownRectangle({ spectrum }));
    const q = axis ? (axis.direction === 1 ? 1 : -1) : (width - height) / (height + width) || 0;
    const widening = 1 + perturbation.widening / (LEAST_REACH + abs(problem.settings.times[0]) * norm);
    this.shape = { centre, radius: Math.max(width + height, LEAST_RADIUS * norm) * widening, q };
    this.budget = LONGEST.ratio * problem.effort.products + LONGEST.products;
    if (axis) return;
    const random = new Vector(scope, operator.size, operator.isComplex).randomize(1);
    this.probe = new Series(scope, operator, random, faberRecurrence(this.shape));
  }

  /** Into how many equal parts a step must be cut; Infinity if series do not pay. See `expand` for `logLoss`. */
  partsFor(step: Scalar, logLoss: (logScale: number) => number): number {
    for (let parts = 1; 8 * parts < this.budget; parts = Math.ceil(PARTS_RATIO * parts)) {
      const expansion = this.expand(mul(step, 1 / parts), (logScale) => logLoss(parts * logScale) / parts);
      if (expansion) return parts * (expansion.degree + 1) <= this.budget ? parts : Infinity;
    }
    return Infinity;
  }

  /**
   * Undefined if rounding would spoil the series. `logLoss` gives the logarithm of how far the integrand is below the
   * product of the start vectors and e^logScale.
   */
  expand(step: Scalar, logLoss: (logScale: number) => number): FaberExpansion | undefined {
    const { shape, problem } = this;
    const { size } = problem.systems[0].operator;
    const half = mul(step, shape.radius / 2);
    const most = exponentialDegree(shape, step, DEPTH) + 4;
    const bytes = this.probe ? vectorsFor(most) * Vector.bytes(size, problem.isComplex) : 0;
    if (!(abs(half) > LEAST_FACTOR && most <= this.budget && bytes <= heap.availableBytes / 2)) return undefined;
    const expansion = expandExponential(shape, step, most);
    const weights = weightsOf(expansion);
    const loss = Math.exp(logLoss(expansion.logScale));
    const room = Math.max(HARMLESS, this.tolerance / noiseOf(most)) / loss;
    let hump = weights[0];
    // The gradient of Pₖ is a sum of k products of two polynomials, one of them of the second kind.
    const slopes = new Float64Array(most + 1);
    for (let k = 1; k <= most; k++) {
      const term = weights[k] * this.growthOfProducts(k);
      if (!(term <= room)) return undefined;
      hump += term;
      slopes[k] = (term * k * secondKind(shape, k)) / (2 * abs(half));
    }
    // The coefficients of an oscillation add up to more than 1, and yet do not cancel.
    hump /= weights.reduce((sum, weight) => sum + weight);
    if (!(hump <= room)) return undefined;
    // A given vector may grow √n times as much as a random one.
    const negligible = UNIT_ROUNDOFF / loss / (this.probe ? Math.sqrt(size) : 1);
    if (!(slopes[most] < negligible / TAIL_MARGIN)) return undefined;
    const degree = tailSums(slopes).findIndex((tail, k) => k > 0 && tail <= negligible);
    return { ...shape, ...expansion, degree, hump };
  }

  /** About the largest ‖Pⱼ‖·‖Pₖ₋ⱼ‖. */
  private growthOfProducts(k: number): number {
    if (!this.probe) return 1;
    return Math.max(...[0, 1 / 8, 1 / 4, 1 / 2].map((part) => this.growthAt(part * k) * this.growthAt(k - part * k)));
  }

  private growthAt(degree: number): number {
    const [growth, probe] = [this.growth, this.probe as Series];
    const { length, isComplex } = probe.vector(0);
    // Entries uniform in [−1, 1) have the mean square 1/3.
    const startNorm = Math.sqrt((length * (isComplex ? 2 : 1)) / 3);
    while (probe.degree < degree && growth[growth.length - 1] < MOST_GROWTH) {
      probe.advanceTo([], probe.degree + STRIDE);
      growth.push(Math.max(growth[growth.length - 1], probe.norm / startNorm));
    }
    return growth[Math.ceil(degree / STRIDE)] ?? Infinity;
  }
}
