// Scalar functions of time as piecewise polynomials, on pieces that halve an interval again and again.
import { abs, add, complex, imag, mul, real, type Scalar, sub } from '../../core/complex.js';
import { UNIT_ROUNDOFF } from '../../core/numbers.js';

/** Of the polynomial on one piece. Its samples are evenly spaced, which a higher degree would not bear. */
export const DEGREE = 8;
/** A piece is sampled at the ends of this many equal cells. Every other sample fixes it, and the rest check it. */
export const CELLS = 2 * DEGREE;
/** A piece this many halvings deep is as short as the rounding of its ends. */
export const DEEPEST = 48;
/** The rounding of a sample, as interpolation on equidistant points magnifies it. */
const NOISE = 100 * UNIT_ROUNDOFF;
/** A piece shorter than 1/this of the interval may miss by more, so that a jump costs only a few dozen pieces. */
const SHORT_PIECES = 256;

/** Σ coefficients[k]·τᵏ for τ from 0 to 1, on the part of the interval from `start` that is 2^−level of it. */
export interface SignalPiece {
  readonly start: number;
  readonly level: number;
  readonly coefficients: readonly Scalar[];
  /** How far it was seen to be from the function that it stands for. */
  readonly miss: number;
}

/** In order, without gaps. `start` runs from 0 to 1. */
export type Signal = readonly SignalPiece[];

export const SILENCE: Signal = [{ start: 0, level: 0, coefficients: [], miss: 0 }];

export function halves({ start, level, coefficients, miss }: SignalPiece): [SignalPiece, SignalPiece] {
  const [re, im] = [real, imag].map((part) => coefficients.map((c, k) => part(c) / 2 ** k));
  const first = re.map((part, k) => complex(part, im[k]));
  // p(τ + 1), by repeated synthetic division.
  for (const parts of [re, im]) {
    for (let i = 0; i < parts.length; i++) for (let k = parts.length - 2; k >= i; k--) parts[k] += parts[k + 1];
  }
  const second = re.map((part, k) => complex(part, im[k]));
  return [
    { start, level: level + 1, coefficients: first, miss },
    { start: start + 2 ** -(level + 1), level: level + 1, coefficients: second, miss },
  ];
}

/** The polynomial through the even samples, and how far it misses the odd ones. */
export function fitSamples(samples: readonly Scalar[]): { coefficients: Scalar[]; miss: number } {
  const [re, im] = [real, imag].map((part) => {
    const c = Array.from({ length: DEGREE + 1 }, (_, k) => part(samples[2 * k]));
    // Newton's form first, and then powers: the algorithm of Björck and Pereyra.
    for (let i = 1; i <= DEGREE; i++) for (let k = DEGREE; k >= i; k--) c[k] = ((c[k] - c[k - 1]) * DEGREE) / i;
    for (let i = DEGREE - 1; i > 0; i--) for (let k = i; k < DEGREE; k++) c[k] -= (i / DEGREE) * c[k + 1];
    return c;
  });
  const coefficients = re.map((part, k) => complex(part, im[k]));
  let miss = 0;
  for (let k = 1; k < CELLS; k += 2) miss = Math.max(miss, abs(sub(valueAt(coefficients, k / CELLS), samples[k])));
  return { coefficients, miss };
}

/**
 * Whether a miss is small enough, if the mean miss over the interval may be `tolerance` and the samples come from
 * numbers of this size.
 */
export function isResolved(level: number, miss: number, tolerance: number, size: number): boolean {
  return miss <= Math.max(tolerance * Math.max(1, 2 ** level / SHORT_PIECES), NOISE * size) || level >= DEEPEST;
}

/** The integral of the misses from 0 to x, each of which fades at the rate `decay` afterwards. */
export function errorUpTo(signal: Signal, x: number, decay = 0): number {
  let sum = 0;
  for (const { start, level, miss } of signal) {
    if (start < x) sum += (miss / 2 ** level) * Math.exp(-decay * Math.max(0, x - start - 2 ** -level));
  }
  return sum;
}

export interface Sampling {
  /** The mean error that the signal may have. */
  readonly tolerance: number;
  /** f adds this to its argument, which rounds it as coarsely. */
  readonly origin: number;
  /** Points at which the signal must be right, besides those that are chosen here. */
  readonly landmarks: readonly number[];
  /** Shifts the points that are chosen here. */
  readonly seed: number;
  readonly mostPieces: number;
}

/** A function is first fitted on the pieces of this level. */
const FIRST_LEVEL = 3;
/** Points off the grid, which show a pulse between the samples and a frequency that they alias. */
const SPOT_CHECKS = 4096;
const GOLDEN = (Math.sqrt(5) - 1) / 2;
/** A relative miss below this, which halving does not lessen, is the noise of f. */
const LOUDEST_NOISE = 1e-5;

type Spot = readonly [x: number, value: Scalar];

/** f on [0, 1]. Undefined if it needs too many pieces. */
export function signalOf(
  f: (x: number) => Scalar,
  { tolerance, origin, landmarks, seed, mostPieces }: Sampling,
): Signal | undefined {
  const scattered = Array.from({ length: SPOT_CHECKS }, (_, k) => (k + (((k + seed + 1) * GOLDEN) % 1)) / SPOT_CHECKS);
  const spots = [...scattered, ...landmarks].map((x): Spot => [x, f(x)]);
  const noise = LOUDEST_NOISE * spots.reduce((most, [, value]) => Math.max(most, abs(value)), 0);

  const fitted = (start: number, level: number, near: readonly Spot[]) => {
    const at = (tau: number): number => start + tau / 2 ** level;
    const samples = Array.from({ length: CELLS + 1 }, (_, k) => f(at(k / CELLS)));
    const inside = near.filter(([x]) => x >= start && x <= at(1));
    const { coefficients, miss: onGrid } = fitSamples(samples);
    const missAt = ([x, value]: Spot): number => abs(sub(value, valueAt(coefficients, (x - start) * 2 ** level)));
    const offGrid = missAt([at(GOLDEN), f(at(GOLDEN))]);
    const miss = inside.reduce((most, spot) => Math.max(most, missAt(spot)), Math.max(onGrid, offGrid));
    // A steep function magnifies the rounding of its argument. The median slope is blind to a jump.
    const rises = samples
      .slice(1)
      .map((value, k) => abs(sub(value, samples[k])))
      .sort((a, b) => a - b);
    const size = Math.max(...samples.map(abs)) + rises[CELLS / 2] * CELLS * 2 ** level * (origin + start);
    const piece: SignalPiece = { start, level, coefficients, miss };
    return { piece, isGood: isResolved(level, miss, tolerance, size), spots: inside };
  };

  const signal: SignalPiece[] = [];
  const pending = Array.from({ length: 2 ** FIRST_LEVEL }, (_, k) =>
    fitted(1 - (k + 1) / 2 ** FIRST_LEVEL, FIRST_LEVEL, spots),
  );
  for (let next = pending.pop(); next; next = pending.pop()) {
    const { start, level, miss } = next.piece;
    const parts = next.isGood
      ? []
      : [start + 2 ** -(level + 1), start].map((from) => fitted(from, level + 1, next.spots));
    if (parts.some(({ piece }) => miss > noise || piece.miss < miss / 8)) pending.push(...parts);
    else if (signal.push(next.piece) > mostPieces) return undefined;
  }
  return signal;
}

function valueAt(coefficients: readonly Scalar[], tau: number): Scalar {
  return coefficients.reduceRight((sum, c) => add(mul(sum, tau), c));
}
