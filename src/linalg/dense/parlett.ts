// f(T) from values of f alone, after Davies and Higham (2003): a Taylor series on each cluster of eigenvalues, and
// Parlett's recurrence between clusters. The Taylor coefficients come from Cauchy's integral, not from derivatives.
import { abs, add, cis, complex, div, imag, mul, real, type Scalar, sub } from '../../core/complex.js';
import { UNIT_ROUNDOFF } from '../../core/numbers.js';
import { fourier } from './fourier.js';
import { SCHUR_NOISE, Triangular } from './triangular.js';

type Analytic = (z: Scalar) => Scalar;

/** f(z) = Σ coefficients[k]·((z − centre)/radius)ᵏ */
interface TaylorSeries {
  readonly centre: Scalar;
  readonly radius: number;
  readonly coefficients: readonly Scalar[];
}

export interface Cluster {
  readonly members: readonly number[];
  readonly expansion?: TaylorSeries;
}

/** Samples of f on a circle, whose Fourier transform gives its Taylor coefficients. */
const POINTS = 64;
/** The coefficients from here on must be noise, which shows that f is analytic in the disc. */
const TERMS = 52;
/** On the circle f may be this much larger than near the centre. More would cancel. */
const MOST_GROWTH = 300;
/** A circle that has been halved so often is within rounding of its centre. */
const MOST_HALVINGS = 50;
/** A cluster joins eigenvalues within this part of their reach. One that is too wide is split at ever smaller parts. */
const CLOSENESS = { first: 0.5, divisor: 1.5, least: 1e-9 };
/** The roundings that a Taylor coefficient from the transform may hold. Those above one rounding are kept. */
const ROUNDINGS = 16;
/** An eigenvalue that takes over a neighbour's radius shrinks it by this, as it may lie nearer the singularity. */
const INHERITED = 0.9;

/** On the widest disc that will do, of at most this radius. */
function expand(f: Analytic, centre: Scalar, widest: number): TaylorSeries | undefined {
  const value = f(centre);
  for (let halvings = 0, radius = widest; halvings < MOST_HALVINGS; halvings++, radius /= 2) {
    const values = Array.from({ length: POINTS }, (_, k) =>
      f(add(centre, mul(radius, cis((2 * Math.PI * k) / POINTS)))),
    );
    const [re, im] = [real, imag].map((part) => Float64Array.from(values, (z) => part(z) / POINTS));
    fourier(re, im);
    const all = Array.from(re, (x, k) => complex(x, im[k]));
    const largest = Math.max(...values.map(abs));
    const noise = ROUNDINGS * UNIT_ROUNDOFF * (largest + (abs(all[1]) * abs(centre)) / radius);
    const isAnalytic = all.slice(TERMS).every((c) => abs(c) <= noise) && abs(sub(all[0], value)) <= 4 * noise;
    const terms = all.findLastIndex((c) => abs(c) > noise / ROUNDINGS) + 1;
    const isTame = largest <= MOST_GROWTH * (abs(value) + abs(all[1]) / 8) || terms <= 8;
    if (largest < Infinity && isAnalytic && isTame)
      return { centre, radius, coefficients: all.slice(0, Math.min(terms, TERMS)) };
  }
  return undefined;
}

/** Groups eigenvalues that are close on the scale on which f varies. `norm` is that of the matrix. */
export function clustersOf(f: Analytic, values: readonly Scalar[], norm: number): Cluster[] {
  const reach: number[] = [];
  for (const z of values) {
    // The distance to a singularity changes no faster than z, so a near neighbour's reach is taken over or limits the search.
    const near = reach.findIndex((radius, j) => abs(sub(z, values[j])) < radius / 4);
    const widest = Math.min(4 * norm, ...reach.map((radius, j) => 2 * (radius + abs(sub(z, values[j]))) || Infinity));
    reach.push(near >= 0 ? reach[near] * INHERITED : (expand(f, z, widest)?.radius ?? 0));
  }
  const split = (members: readonly number[], closeness: number): Cluster[] => {
    const left = new Set(members);
    const clusters: Cluster[] = [];
    for (const first of left) {
      const group = [first];
      left.delete(first);
      for (const i of group)
        for (const j of left)
          if (abs(sub(values[i], values[j])) < closeness * Math.min(reach[i], reach[j]) && left.delete(j))
            group.push(j);
      const centre = div(group.map((i) => values[i]).reduce(add, 0), group.length);
      const expansion = group.length > 1 ? expand(f, centre, 4 * Math.max(...group.map((i) => reach[i]))) : undefined;
      if (expansion && group.every((i) => abs(sub(values[i], centre)) <= expansion.radius))
        clusters.push({ members: group, expansion });
      else if (group.length > 1 && closeness > CLOSENESS.least)
        clusters.push(...split(group, closeness / CLOSENESS.divisor));
      else clusters.push(...group.map((i) => ({ members: [i] })));
    }
    return clusters;
  };
  return split([...values.keys()], CLOSENESS.first);
}

/** The eigenvalues of T are in the order of the clusters. */
export function parlett(f: Analytic, T: Triangular, clusters: readonly Cluster[]): Triangular {
  const F = new Triangular(T.size);
  const noise = SCHUR_NOISE * T.norm();
  let first = 0;
  for (const { members, expansion } of clusters) {
    const block = new Triangular(members.length);
    for (let j = 0; j < block.size; j++) for (let i = 0; i <= j; i++) block.set(i, j, T.get(first + i, first + j));
    const image = expansion ? taylor(block, expansion) : block;
    for (let j = first; j < first + block.size; j++) {
      for (let i = first; i < j; i++) F.set(i, j, image.get(i - first, j - first));
      F.set(j, j, f(T.get(j, j)));
      // Entry (i, j) of FT = TF.
      for (let i = first - 1; i >= 0; i--) {
        const [sum, gap] = [sub(T.inner(F, i, j, i + 1, j + 1), F.inner(T, i, j, i, j)), sub(T.get(j, j), T.get(i, i))];
        F.set(i, j, gap === 0 && abs(T.get(i, j)) <= noise ? 0 : div(sum, gap));
      }
    }
    first += block.size;
  }
  return F;
}

function taylor(T: Triangular, { centre, radius, coefficients }: TaylorSeries): Triangular {
  const X = T.scaled(1 / radius, div(centre, -radius));
  return coefficients.reduceRight<Triangular>((sum, c) => sum.times(X).scaled(1, c), new Triangular(T.size));
}
