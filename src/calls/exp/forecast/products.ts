// Forecasts for the methods that only multiply.

import { differencesCost, projectionCost, stepCost } from '../../../control/planning/costs.js';
import { BASIS_STEPS } from '../../../control/spectrum/probe.js';
import { complex, imag, isReal, mul } from '../../../core/complex.js';
import { clamp } from '../../../core/numbers.js';
import { longestTime } from '../../../core/rays.js';
import { faberDegree } from '../../../engines/series/faber.js';
import { type Axis, type Interval, radiusOf, sideAlong } from '../../../linalg/operators/spectrum.js';
import { activeBlocks, blocksCost, LARGEST_DENSE, largestBlock } from '../dense-blocks.js';
import { hasRoomForBasis, INCOMPLETE_DIMENSION, lanczosDimension, suitsIncomplete } from '../krylov/method.js';
import { chebyshevAxis } from '../series/chebyshev.js';
import { growthAt, predictDegree, TOLERABLE_LOSS } from '../series/interval.js';
import { MOST_DEGREE, predictLejaDegree } from '../series/method.js';
import { knownRectangle } from '../series/region.js';
import { isSingleTerm, type Task } from '../task.js';
import { type Evidence, type Forecast, ruledOut, STIFF } from './evidence.js';

/** Rows this much lighter than the heaviest mean outliers, which a Krylov basis removes one a step. */
const OUTLIER_RATIO = 0.05;
/**
 * The steps of Lanczos over the degree of a series, as measured: usually; with outliers, for each root of the mean row
 * over the heaviest; at least; and for an oscillation that takes several bases.
 */
const LANCZOS = { usual: 0.9, withOutliers: 2.5, least: 0.02, restarted: 1.4 };
/** A method that loses digits takes all four runs to find that out. It counts as at most this many times slower. */
const [RUNS, MOST_PENALTY] = [4, 100];
/** Arnoldi soon exhausts a space of this dimension. */
const SMALL_SPACE = 40;
/** Without a bound on the growth, a series takes short steps and checking runs: about this many times the work. */
const UNBOUNDED = 25;
/** An ellipse through the corners of a flat rectangle takes about this many times t·√(width·height) products. */
const CORNERS = 2.5;
/** Arnoldi's method on diffusion takes more products than a Chebyshev series, as it restarts: so many times, and so many more. */
const RESTARTS = { factor: 1.5, products: 40 };
/** Multiply-adds a row for copying one column of A into a dense matrix. */
const DENSE_COLUMN = 40;

export function forecastProducts(evidence: Evidence): Forecast[] {
  const axis = chebyshevAxis(evidence.task);
  const forecasts = axis ? onAxis(evidence, axis) : offAxis(evidence);
  const penalty = clamp(RUNS * evidence.loss, 1, MOST_PENALTY);
  return [...forecasts.map((one) => ({ ...one, nanoseconds: penalty * one.nanoseconds })), forecastDense(evidence)];
}

function onAxis(evidence: Evidence, axis: Axis): Forecast[] {
  const { task, shape, lightness, rays } = evidence;
  const subject = `A is ${axis.direction === 1 ? 'Hermitian' : 'skew-Hermitian'}`;
  const known = sideAlong(axis, task.spectrum.field);
  const degree = predictDegree(task, axis, likelyInterval(task, axis)) + 2;
  const isBounded = Number.isFinite(known[1] - known[0]);
  const mayGrow =
    growthAt(task, axis, 1) * known[1] > TOLERABLE_LOSS || -growthAt(task, axis, -1) * known[0] > TOLERABLE_LOSS;
  // An end that must be known closely takes a probe as long as Lanczos itself.
  const needsEnd = isBounded ? mayGrow : task.times.some((time) => imag(mul(time, axis.direction)) === 0);
  const probe = needsEnd ? degree : isBounded ? 0 : BASIS_STEPS;
  const sums = task.times.length * (task.times.every(isReal) ? 1 : 2) + task.forcing.length;
  const chebyshev: Forecast = {
    method: 'chebyshev',
    products: degree + probe,
    nanoseconds: degree * stepCost('series', shape, sums - 1) + probe * stepCost('lanczos', shape),
    remark: `${subject}, and a Chebyshev series needs no basis and no inner products`,
  };
  const leja = ruledOut('leja', 'on an interval, Chebyshev needs fewer products');
  if (!hasRoomForBasis(task)) return [chebyshev, leja, ruledOut('krylov', 'there is no memory for a basis')];

  const hasOutliers = lightness < 2 * OUTLIER_RATIO;
  const steps = Math.min(
    degree * (hasOutliers ? Math.max(LANCZOS.withOutliers * Math.sqrt(lightness), LANCZOS.least) : LANCZOS.usual),
    2 * shape.size,
  );
  const kind = isSingleTerm(task) ? 'lanczos' : 'incomplete';
  const dimension = kind === 'lanczos' ? lanczosDimension(task) : INCOMPLETE_DIMENSION;
  const oscillates = task.times.some((time) => Math.abs(imag(mul(time, axis.direction))) > longestTime(task.times) / 2);
  // A basis covers a time that grows like the square of its dimension for decay, and in proportion for oscillation.
  const products = steps <= dimension ? steps : rays * steps * (oscillates ? LANCZOS.restarted : steps / dimension);
  const projections = (products / Math.min(steps, dimension)) * projectionCost(Math.min(steps, dimension));
  const why = hasOutliers
    ? 'its few outlying eigenvalues cost Lanczos a step each'
    : needsEnd
      ? 'Lanczos finds by itself how fast it grows'
      : 'Lanczos needs few products';
  const nanoseconds = products * stepCost(kind, shape, 3 * (sums - 1)) + projections;
  return [chebyshev, leja, { method: 'krylov', products, nanoseconds, remark: `${subject}, and ${why}` }];
}

function offAxis(evidence: Evidence): Forecast[] {
  const { task, shape, lightness, isTame, rays } = evidence;
  const subject = task.resolvents?.hasMass ? 'A has a mass' : 'A is neither Hermitian nor skew-Hermitian';
  const degree = degreeOffAxis(evidence);
  const products = degree * rays * (isTame ? 1 : UNBOUNDED);
  const leja: Forecast = {
    method: 'leja',
    products,
    nanoseconds:
      products * stepCost('series', shape, task.times.length - 1 + task.forcing.length) +
      differencesCost(Math.min(degree, MOST_DEGREE)),
    remark: `${subject}, and a Leja series needs no basis and no inner products`,
  };
  const chebyshev = ruledOut('chebyshev', 'the spectrum is not known to lie on a line');
  if (!hasRoomForBasis(task)) return [chebyshev, leja, ruledOut('krylov', 'there is no memory for a basis')];
  if (shape.size <= SMALL_SPACE) {
    const nanoseconds = shape.size * stepCost('arnoldi', shape) * clamp(evidence.reach / STIFF, 1, MOST_PENALTY);
    const krylov: Forecast = {
      method: 'krylov',
      products: shape.size,
      nanoseconds,
      remark: 'A is so small that Arnoldi exhausts its space',
    };
    return [chebyshev, ruledOut('leja', 'A is too small for a series to pay'), krylov];
  }
  // A series pays for the whole rectangle, and Arnoldi only for what it finds there; but its restarts undo the √‖tA‖.
  const restarted = Math.max(degree, Math.min(degree ** 2 / INCOMPLETE_DIMENSION, evidence.reach));
  const found = restarted * (lightness < OUTLIER_RATIO ? Math.sqrt(lightness) / 2 : isTame ? 1 : 0.5);
  const kind = suitsIncomplete(task) ? 'incomplete' : 'arnoldi';
  const remark = `${subject}, and Arnoldi adapts to a spectrum that is not well bounded`;
  return [chebyshev, leja, { method: 'krylov', products: found, nanoseconds: found * stepCost(kind, shape), remark }];
}

function degreeOffAxis({ task, reach, depth, isVeryStiff }: Evidence): number {
  const { re, im } = knownRectangle(task);
  if (radiusOf({ re, im }) < Infinity) {
    const [width, height] = [re[1] - re[0], im[1] - im[0]].map((side) => side * longestTime(task.times));
    return Math.max(
      predictLejaDegree(task),
      Math.min(Math.max(width, height) / 2, CORNERS * Math.sqrt(width) * Math.sqrt(height)) * Number(isVeryStiff),
    );
  }
  const diffuses = task.resolvents?.axis?.direction === 1 && task.times.every(isReal);
  return diffuses ? RESTARTS.factor * faberDegree(complex(reach / 4, 0), 1, depth) + RESTARTS.products : reach + depth;
}

function forecastDense({ task, shape, reach, isVeryStiff }: Evidence): Forecast {
  const tooLarge = ruledOut('dense', `A has more than ${LARGEST_DENSE} rows`);
  // Looking for small blocks in a large matrix pays only beside a long run.
  if (shape.size > LARGEST_DENSE && !isVeryStiff) return tooLarge;
  if (!(reach > STIFF)) return ruledOut('dense', 'tA is not stiff');
  const blocks = activeBlocks(task);
  if (!blocks) return tooLarge;
  const largest = largestBlock(blocks);
  const products = largest + task.forcing.length;
  const subject = largest < shape.size ? `A splits into independent blocks of at most ${largest} rows` : 'A is small';
  return {
    method: 'dense',
    products,
    nanoseconds: blocksCost(task, blocks) + products * stepCost('series', shape, DENSE_COLUMN),
    remark: `${subject}, and ‖tA‖ is about ${reach.toPrecision(1)}`,
  };
}

/** The known bounds, with the estimated norm for a missing one. */
function likelyInterval({ spectrum }: Task, axis: Axis): Interval {
  const [low, high] = sideAlong(axis, spectrum.field);
  if (Number.isFinite(high - low)) return [low, high];
  // A Hermitian operator is usually semidefinite, which halves the width.
  const radius = axis.direction === 1 ? spectrum.norm / 2 : spectrum.norm;
  return [-radius, radius];
}
