/** The sets of problems that the suite runs. */
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { SparseMatrix } from 'phikit';
import { buildProblem } from 'phikit/gallery';
import { readMatrixMarket } from 'phikit/io';
import { seededRandom } from '../dist/core/random.js';
import { loadRealProblem, realProblemNames } from './support/real-problems.js';

/**
 * The gallery problems. `quick` and `second` are their options in the quick run and in the second set, and `reference`
 * names the source of the exact answer. Where `isStiff`, the peers that solve linear systems run first.
 */
export const cases = [
  {
    name: 'heat-2d',
    quick: { size: 100 },
    second: { size: 353, seed: 7, diffusivity: 1.7 },
    reference: 'sine transform',
    dimensions: 2,
  },
  {
    name: 'heat-3d',
    quick: { size: 24 },
    second: { size: 53, seed: 7, diffusivity: 1.7 },
    reference: 'sine transform',
    dimensions: 3,
  },
  {
    name: 'advection-2d',
    quick: { size: 100 },
    second: { size: 341, diffusivity: 0.007, velocityX: 0.6, velocityY: 1.1 },
  },
  {
    name: 'spin-chain',
    quick: { size: 13 },
    second: { size: 17, seed: 7, coupling: 0.8, anisotropy: 0.4 },
  },
  {
    name: 'markov-queue',
    quick: { size: 100 },
    second: { size: 263, arrivalRate: 1.3, firstServiceRate: 1.5, secondServiceRate: 1.2 },
  },
  { name: 'graph-heat', quick: { size: 10_000 }, second: { size: 77_000, seed: 7, links: 7 } },
  { name: 'wave-2d', quick: { size: 50 }, second: { size: 173, speed: 1.4 } },
  {
    name: 'stiff-2d',
    quick: { size: 50 },
    second: { size: 337, seed: 7, contrast: 370 },
    reference: 'contour integral',
    isStiff: true,
  },
  { name: 'small-1d', quick: {}, second: { size: 731, seed: 7, diffusivity: 0.0006, velocity: -0.15 } },
].map((entry) => ({ reference: 'Taylor series', build: (options) => buildProblem(entry.name, options), ...entry }));

/** Small real matrices, from the folder that PHIKIT_MATRICES names. The peers take no complex matrix. */
const matrices = [
  { name: 'gr_30_30', t: -50 },
  { name: 'bcspwr10', t: 2 },
  { name: 'orani678', t: 1 },
  { name: 'orsirr_1', t: 1, reference: 'contour integral', isStiff: true },
  { name: 'bcsstk08', t: -1e-4, reference: 'contour integral', isStiff: true },
  {
    name: 'pwru50',
    t: 30 * 86_400,
    reference: 'contour integral',
    isStiff: true,
    entry: (i) => ({ 3143: 0.04, 3171: 0.96 })[i] ?? 0,
  },
].map(({ t, entry = () => 1, ...rest }) => ({
  reference: 'Taylor series',
  ...rest,
  build() {
    const A = readMatrixMarket(readFileSync(join(process.env.PHIKIT_MATRICES ?? '.', `${rest.name}.mtx.gz`)));
    return { A, t, v: Float64Array.from({ length: A.shape[0] }, (_, i) => entry(i)) };
  },
}));

/** The real problems for which a Taylor series would take too long. The contour needs real eigenvalues, at most 0. */
const REAL_REFERENCES = {
  rail_79841: 'contour integral',
  bcsstk18: 'contour integral',
  koala: 'contour integral',
  mapk4: 'uniformization',
};

function realCase(name) {
  const reference = REAL_REFERENCES[name] ?? 'Taylor series';
  return { name, reference, isStiff: reference === 'contour integral', build: () => loadRealProblem(name) };
}

/** Each set is a function, so that only the one in use needs its files. */
export const SETS = {
  real: () => realProblemNames().map(realCase),
  gallery: () => cases,
  second: () => cases.map((entry) => ({ ...entry, options: entry.second })),
  renumbered: () => cases.map((entry) => ({ ...entry, isRenumbered: true })),
  matrices: () => matrices,
};

/** The same problem with its unknowns in a random order, and a function that puts an answer in that order. */
export function renumbered({ A, v, t }) {
  const [n, random] = [v.length, seededRandom(1)];
  const places = Int32Array.from(v.keys());
  for (let i = n - 1; i > 0; i--) {
    const j = Math.floor(random() * (i + 1));
    [places[i], places[j]] = [places[j], places[i]];
  }
  // A complex answer is its real part followed by its imaginary part.
  const move = (x) => {
    const moved = new Float64Array(x.length);
    for (let k = 0; k < x.length; k++) moved[k - (k % n) + places[k % n]] = x[k];
    return moved;
  };
  const { shape, indptr, indices, data } = A.toCsr();
  const rows = new Int32Array(data.length);
  for (let i = 0; i < n; i++) rows.fill(places[i], indptr[i], indptr[i + 1]);
  return {
    A: SparseMatrix.fromTriplets({ shape, rows, columns: indices.map((j) => places[j]), data }),
    v: move(v),
    t,
    move,
  };
}
