// What is known for certain about where an operator's spectrum lies, before any iteration.
import { I, imag, mul, real, type Scalar } from '../../core/complex.js';
import { clamp, UNIT_ROUNDOFF } from '../../core/numbers.js';
import { doublesAt } from '../../runtime/heap.js';
import { heap, scoped, uploadWords } from '../../runtime/index.js';
import { kernels } from '../../runtime/instance.js';
import { JOBS, runBeside } from '../../runtime/jobs.js';
import type { ResidentCsr } from '../sparse/csr.js';

export type Interval = readonly [low: number, high: number];

/** A rectangle in the complex plane. A side that is not known is infinite. */
export interface Rectangle {
  readonly re: Interval;
  readonly im: Interval;
}

export const WHOLE_LINE: Interval = [-Infinity, Infinity];
export const WHOLE_PLANE: Rectangle = { re: WHOLE_LINE, im: WHOLE_LINE };

/** A = origin + direction·H with H Hermitian. The direction is 1 or i, and the origin is at right angles to it. */
export interface Axis {
  readonly origin: Scalar;
  readonly direction: Scalar;
}

export const REAL_AXIS: Axis = { origin: 0, direction: 1 };
export const IMAGINARY_AXIS: Axis = { origin: 0, direction: I };

export interface Spectrum {
  /** Present if A is Hermitian or skew-Hermitian, up to a multiple of the identity. */
  readonly axis: Axis | undefined;
  /** Holds the field of values, and so bounds the growth of exp(tA) in the 2-norm. */
  readonly field: Rectangle;
  /** Hold Gershgorin's discs by rows and by columns, and so bound the growth in the ∞-norm and the 1-norm. */
  readonly discs: readonly Rectangle[];
  /** Holds the field of values in the inner product of a mass, whose norm is within e^logConstant of the 2-norm. */
  readonly weighted?: { readonly field: Rectangle; readonly logConstant: number } | undefined;
  /** Whether `field` is the user's word and not a theorem. */
  readonly isDeclared: boolean;
  /** About ‖A‖. */
  readonly norm: number;
  /** The mean absolute sum of a row's entries. Far below the norm, it points to a few outliers. */
  readonly meanRowSum: number;
  /** The relative error of a product. */
  readonly roundoff: number;
}

/** That of an operator of which only the size is known. */
export function unknownSpectrum(norm: number, roundoff: number): Spectrum {
  return { axis: undefined, field: WHOLE_PLANE, discs: [], isDeclared: false, norm, meanRowSum: norm, roundoff };
}

/** Assembly leaves a symmetric matrix this far from its transpose, relative to its norm. */
const ASYMMETRY_OF_ROUNDING = 8 * UNIT_ROUNDOFF;

/** An entry takes as long as this many multiply-adds on vectors. */
const ENCLOSURE_COST = 30;
/** With these bytes for each entry and row, the scratch of the enclosure leaves room for any layout. */
const ROOM_PER_ENTRY = 64;

/** What `enclose` in assembly/sparse/gershgorin.ts writes. */
function enclose(csr: ResidentCsr, meanwhile: () => void): number[] {
  const n = csr.shape[0];
  return scoped((scope) => {
    const out = scope.allocate(8 * 15);
    /** Returns the mirror, or 0 if the kernel has found the guess wrong. */
    const run = (mirror: number, beside = (): void => {}): number =>
      scoped((scratch) => {
        const arrays = mirror ? [0, 0] : [scratch.allocate(32 * n), scratch.allocate(4 * n)];
        const record = uploadWords(scratch, [n, csr.starts, csr.columns, csr.re, csr.im, out, mirror, ...arrays]);
        runBeside(JOBS.enclose, record, ENCLOSURE_COST * csr.entries, beside);
        return heap.words[record / 4 + 6];
      });
    const mirror = csr.im ? 0 : kernels().guessMirror(n, csr.starts, csr.columns, csr.re);
    const isShort = !mirror && heap.availableBytes < ROOM_PER_ENTRY * (n + csr.entries);
    const confirmed = run(mirror, isShort ? undefined : meanwhile);
    if (isShort) meanwhile();
    else if (mirror && !confirmed) run(0);
    return Array.from(doublesAt(out, 15));
  });
}

/** `meanwhile` is called once, perhaps while the enclosure is found, and must not start a pass. */
export function spectrumOfMatrix(csr: ResidentCsr, meanwhile = (): void => {}): Spectrum {
  const n = csr.shape[0];
  const numbers = enclose(csr, meanwhile);
  const [field, ...discs] = [0, 4, 8].map(
    (at): Rectangle => ({ re: [0 - numbers[at], numbers[at + 1]], im: [0 - numbers[at + 2], numbers[at + 3]] }),
  );
  const norm = n > 0 ? radiusOf(field) : 0;
  const isThin = (side: Interval): boolean => side[1] - side[0] <= 2 * ASYMMETRY_OF_ROUNDING * norm;
  const offset = (side: Interval): number => (side[0] <= 0 && side[1] >= 0 ? 0 : middleOf(side));
  let axis: Axis | undefined;
  if (isThin(field.im)) axis = { origin: offset(field.im) === 0 ? 0 : { re: 0, im: offset(field.im) }, direction: 1 };
  else if (isThin(field.re)) axis = { origin: offset(field.re), direction: I };
  // One huge entry makes any matrix look symmetric by its norm. Solves can tell the difference, so each row must agree.
  if (axis?.origin === 0 && numbers[axis.direction === 1 ? 13 : 14] > 2 * ASYMMETRY_OF_ROUNDING) axis = undefined;
  return { axis, field, discs, isDeclared: false, norm, meanRowSum: numbers[12] / n, roundoff: UNIT_ROUNDOFF };
}

export function isHermitian({ axis }: Pick<Spectrum, 'axis'>): boolean {
  return axis?.direction === 1 && axis.origin === 0;
}

export function middleOf([low, high]: Interval): number {
  return low / 2 + high / 2;
}

/** Where the two do not meet, the first has the last word. */
export function intersect(a: Rectangle, b: Rectangle): Rectangle {
  const common = ([low, high]: Interval, other: Interval): Interval => [
    clamp(other[0], low, high),
    clamp(other[1], low, high),
  ];
  return { re: common(a.re, b.re), im: common(a.im, b.im) };
}

/** The distance from 0 to the furthest corner. */
export function radiusOf({ re, im }: Rectangle): number {
  return Math.hypot(Math.max(-re[0], re[1]), Math.max(-im[0], im[1]));
}

/** The position of a point along an axis. */
export function alongAxis(axis: Axis, z: Scalar): number {
  return axis.direction === 1 ? real(z) : imag(z);
}

/** The side of a rectangle that runs along an axis. */
export function sideAlong(axis: Axis, rectangle: Rectangle): Interval {
  return axis.direction === 1 ? rectangle.re : rectangle.im;
}

export function scaleRectangle({ re, im }: Rectangle, factor: number): Rectangle {
  return { re: [re[0] * factor, re[1] * factor], im: [im[0] * factor, im[1] * factor] };
}

export function rectangleAround(points: readonly Scalar[]): Rectangle {
  const [re, im] = [real, imag].map((part): Interval => [Math.min(...points.map(part)), Math.max(...points.map(part))]);
  return { re, im };
}

/** The spectrum of factor·A, for a positive factor. */
export function scaleSpectrum(spectrum: Spectrum, factor: number): Spectrum {
  const scale = (rectangle: Rectangle): Rectangle => scaleRectangle(rectangle, factor);
  const { axis } = spectrum;
  return {
    ...spectrum,
    axis: axis && { origin: mul(axis.origin, factor), direction: axis.direction },
    field: scale(spectrum.field),
    discs: spectrum.discs.map(scale),
    weighted: spectrum.weighted && { ...spectrum.weighted, field: scale(spectrum.weighted.field) },
    norm: spectrum.norm * factor,
    meanRowSum: spectrum.meanRowSum * factor,
  };
}

/** The largest Re(direction·z) over a rectangle. */
export function reachOf({ re, im }: Rectangle, direction: Scalar): number {
  const furthest = (side: Interval, factor: number): number => (factor === 0 ? 0 : factor * side[factor > 0 ? 1 : 0]);
  return furthest(re, real(direction)) + furthest(im, -imag(direction));
}
