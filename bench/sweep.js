/** The fused sweep of a series beside SciPy's bare CSR product, on a 5-point stencil with no two coefficients alike. */
import { rmSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { Command } from 'commander';
import { Bench } from 'tinybench';
import { seededRandom } from '../dist/core/random.js';
import { Series } from '../dist/engines/series/series.js';
import { configure, SparseMatrix } from '../dist/index.js';
import { readOperator } from '../dist/linalg/operators/source.js';
import { combine } from '../dist/runtime/pass.js';
import { scoped } from '../dist/runtime/scope.js';
import { Vector } from '../dist/runtime/vector.js';
import { runPeer } from './support/contestants.js';
import { writeInputs } from './support/files.js';
import { describeMachine } from './support/machine.js';

/** Both sides are timed in turn this often, and the medians count, so that a slow spell of the machine hits both. */
const ROUNDS = 5;

const { size, layouts, peers } = new Command('npm run bench:sweep --')
  .description("Times the fused sweep in each layout, beside SciPy's CSR product.")
  .option('--size <m>', 'points a side', Number, 300)
  .option('--layouts <names>', 'separated by commas', (list) => list.split(','), ['auto', 'ell', 'csr'])
  .option('--no-peers', 'phikit alone')
  .parse()
  .opts();

const n = size ** 2;
/** Products in one timed call. */
const SWEEPS = size > 500 ? 16 : 200;
/** More than any timing uses up. */
const coefficients = {
  re: Float64Array.from({ length: 2 ** 21 }, (_, k) => 1 / (k + 1)),
  im: new Float64Array(2 ** 21),
};
const random = seededRandom(1);
const A = diffusion();
const v = Float64Array.from({ length: n }, random);
const threadCounts = [...new Set([1, availableParallelism()])];
const contestants = layouts.flatMap((layout) =>
  threadCounts.map((threads) => ({ name: `sweep, layout ${layout}`, threads, time: () => timeSweep(layout, threads) })),
);
if (peers) contestants.unshift({ name: 'SciPy CSR product', threads: 1, time: timeScipy });

const rounds = Array.from({ length: ROUNDS }, () => contestants.map(({ time }) => time()));
const medians = contestants.map((_, k) => rounds.map((round) => round[k]).sort((a, b) => a - b)[ROUNDS >> 1]);
console.log(`${describeMachine()}\nn = ${n.toLocaleString('en-US')}`);
contestants.forEach(({ name, threads }, k) => {
  const perRow = (1e9 * medians[k]) / SWEEPS / n;
  let comparison = peers && k > 0 ? `${(medians[k] / medians[0]).toFixed(2)} of SciPy's` : '';
  if (threads > 1) comparison = `${(medians[k - 1] / medians[k]).toFixed(2)}× one thread`;
  const figure = Number.isNaN(perRow) ? 'missing' : `${perRow.toFixed(2)} ns a row   ${comparison}`;
  console.log(`  ${name.padEnd(20)} ${threads} thread${threads > 1 ? 's' : ' '}  ${figure}`.trimEnd());
});

reportBandwidth();

/**
 * The sweep as the bytes that it would move if each term went through memory once: five coefficients, x, the vector
 * before it, the result, and half of the four streams of a sum. Sharing a trip through the cache can beat the copy.
 */
function reportBandwidth() {
  configure({ threads: 1 });
  const perSecond = (8 * (5 + 3 + 2) * n * SWEEPS) / medians[peers ? 1 : 0];
  const copy = scoped((scope) => {
    // The copy goes through as much memory as the sweep holds: the matrix and three vectors.
    const [from, to] = [0, 1].map(() => new Vector(scope, 4 * n, false).clear());
    const bench = new Bench({ warmupTime: 100, time: 400, throws: true }).add('copy', () => combine(to, [[1, from]]));
    return (16 * from.length) / (bench.runSync()[0].result.latency.p50 / 1000);
  });
  const rate = (bytes) => `${(bytes / 1e9).toFixed(1)} GB/s`;
  console.log(
    `On ${((64 * n) / 2 ** 20).toFixed(0)} MiB the sweep moves ${rate(perSecond)}, ${(perSecond / copy).toFixed(2)} of a WASM copy's ${rate(copy)}.`,
  );
}

/** div(κ grad) with a random κ in [½, 1) on each edge. Its spectrum is in [−8, 0]. */
function diffusion() {
  const edge = () => (1 + random()) / 2;
  const east = Float64Array.from({ length: n - 1 }, (_, k) => ((k + 1) % size === 0 ? 0 : edge()));
  const north = Float64Array.from({ length: n - size }, edge);
  const edges = (k) => [east[k], east[k - 1], north[k], north[k - size]];
  const centre = Float64Array.from({ length: n }, (_, k) => edges(k).reduce((sum, value = 0) => sum - value, 0));
  return SparseMatrix.diagonals([north, east, centre, east, north], [-size, -1, 0, 1, size], n);
}

/** The seconds for SWEEPS terms of a Chebyshev series: product, recurrence and accumulation. */
function timeSweep(layout, threads) {
  configure({ threads });
  const source = readOperator(A, layout === 'auto' ? undefined : layout);
  const sample = (operator) =>
    scoped((scope) => {
      const start = Vector.from(scope, { re: v });
      const sums = [{ vector: start.sibling(scope), coefficients }];
      const series = new Series(scope, operator, start, (k) => (k === 0 ? [0.25, 1, 0] : [0.5, 2, -1]), 2);
      const bench = new Bench({ warmupTime: 200, warmupIterations: 1, time: 300, iterations: 3, throws: true });
      bench.add('sweep', () => {
        for (const last = series.degree + SWEEPS; series.degree < last; ) series.advance(sums, false);
      });
      return bench.runSync()[0].result.latency.p50 / 1000;
    });
  const seconds = source.use(() => {}, sample);
  source.release();
  return seconds;
}

function timeScipy() {
  const folder = writeInputs({ ...A.toCsr(), v });
  try {
    const job = { folder, t: 1, products: SWEEPS, warmUp: 0.2, duration: 0.3, samples: 3, longCall: 5, cap: 0 };
    return runPeer({ module: 'scipy_product' }, job, 1).seconds ?? Number.NaN;
  } finally {
    rmSync(folder, { recursive: true });
  }
}
