// Where to put a pole for an end of the spectrum, and whether the eigenvalues nearest it are the wanted ones.
import { abs, complex, imag, real, type Scalar, sub } from '../../core/complex.js';
import { clamp } from '../../core/numbers.js';
import { type Interval, intersect, middleOf, type Rectangle } from '../../linalg/operators/spectrum.js';
import type { System } from '../common/system.js';
import { type Eigenproblem, leastUnit } from './problem.js';

/** An end of the spectrum that rounding has moved past 0 lies within this part of the least unit. */
const NEAR_ZERO = 1e-12;
/** A check of an enclosure looks at no more pieces of it than this. */
const MOST_PIECES = 20_000;

/** Holds all eigenvalues. */
export function enclosureOf({ spectrum }: System): Rectangle {
  return spectrum.discs.reduce(intersect, (spectrum.weighted ?? spectrum).field);
}

/** Whether a factorization shows that a real spectrum has nothing on that side of the point. */
export function isBeyond({ resolvents }: System, side: number, point: number): boolean {
  return resolvents.use({ m: side * point, a: side }, 'auto', (resolvent) => resolvent?.isDefinite === true);
}

/** A point beyond the lower (−1) or upper (1) end of a real spectrum: 0 if that is, and otherwise `bound`. */
export function zeroOrBound(problem: Eigenproblem, system: System, side: number, bound: number): number {
  if (side * bound <= 0) return bound;
  const zero = side * NEAR_ZERO * leastUnit(problem);
  return isBeyond(system, side, zero) ? zero : bound;
}

/** The middle of the side of the enclosure that is wanted most. */
export function bestSide({ score }: Eigenproblem, { re, im }: Rectangle): Scalar {
  const middles = [...re.map((x) => complex(x, middleOf(im))), ...im.map((y) => complex(middleOf(re), y))];
  return middles.reduce((best, z) => (score(z) > score(best) ? z : best));
}

/** Whether every eigenvalue that scores above `least` must lie within `reach` of the pole. The score is convex. */
export function isCovered(
  { score, L }: Eigenproblem,
  system: System,
  least: number,
  pole: Scalar,
  reach: number,
): boolean {
  // Gershgorin's discs of a real matrix lie in one that spans them, which narrows to a point at each end.
  const diameters = L.isComplex ? [] : system.spectrum.discs.map(({ re }) => re);
  const isInDisc = (z: Scalar, [low, high]: Interval): boolean => imag(z) ** 2 <= (real(z) - low) * (high - real(z));
  const halves = (side: Interval): Interval[] => [
    [side[0], middleOf(side)],
    [middleOf(side), side[1]],
  ];
  const pieces = [enclosureOf(system)];
  for (const { re, im } of pieces) {
    const corners = re.flatMap((x) => im.map((y) => complex(x, y)));
    const outside = corners.filter((z) => abs(sub(z, pole)) > reach);
    if (outside.length === 0 || corners.every((z) => score(z) <= least)) continue;
    const central = (span: Interval): Scalar => complex(clamp(middleOf(span), ...re), clamp(0, ...im));
    if (diameters.some((span) => !isInDisc(central(span), span))) continue;
    if (
      outside.some((z) => score(z) > least && diameters.every((span) => isInDisc(z, span))) ||
      pieces.length > MOST_PIECES
    )
      return false;
    const isWide = re[1] - re[0] > im[1] - im[0];
    pieces.push(...halves(isWide ? re : im).map((half) => (isWide ? { re: half, im } : { re, im: half })));
  }
  return true;
}
