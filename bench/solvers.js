/** The direct solver beside SuperLU: fill, and the time for ordering, factorization and 25 solves of I − γtA. */
import { rmSync } from 'node:fs';
import { Command, Option } from 'commander';
import { buildProblem } from '../dist/gallery/index.js';
import { configure } from '../dist/index.js';
import { csrFromDiagonals, linearCombination } from '../dist/linalg/sparse/assemble.js';
import { transposeCsr } from '../dist/linalg/sparse/csr.js';
import { csrOf } from '../dist/linalg/sparse/sparse-matrix.js';
import { scoped } from '../dist/runtime/scope.js';
import { Vector } from '../dist/runtime/vector.js';
import { analysePencil } from '../dist/solvers/direct/analysis.js';
import { runPeer } from './support/contestants.js';
import { writeInputs } from './support/files.js';
import { describeMachine } from './support/machine.js';
import { printTable } from './support/report.js';

const SOLVES = 25;
/** The shift that shift-and-invert Arnoldi takes. */
const GAMMA = 0.03;
/** The most backward error of an answer that counts. */
const TOLERANCE = 1e-12;
const TIMING = { warmUp: 1, duration: 1, samples: 3, longCall: 40, cap: 40 };
const PEER_ORDERINGS = ['MMD_AT_PLUS_A', 'COLAMD', 'MMD_ATA'];
const SIZES = { 'stiff-2d': 300, 'heat-2d': 500, 'heat-3d': 30, 'advection-2d': 300, 'markov-queue': 300 };

const { only, size, ordering, peers } = new Command('npm run bench:solvers --')
  .description("Times the sparse direct solver beside SciPy's SuperLU, and checks every answer.")
  .option('--only <names>', 'these gallery problems, separated by commas', (list) => list.split(','))
  .option('--size <m>', 'points a side', Number)
  .addOption(
    new Option('--ordering <name>', "phikit's ordering")
      .choices(['auto', 'minimum-degree', 'dissection', 'natural'])
      .default('auto'),
  )
  .option('--no-peers', 'phikit alone, still checked')
  .parse()
  .opts();

const milliseconds = (seconds) => `${(1000 * seconds).toFixed(1)} ms`;
const least = (runs, key) => Math.min(...runs.map((run) => run[key]));

configure({ threads: 1 });
console.log(describeMachine());
for (const name of only ?? Object.keys(SIZES)) {
  const { A, v, t } = buildProblem(name, { size: size ?? SIZES[name] });
  const step = typeof t === 'number' ? t : Math.abs(t.im);
  const B = linearCombination([
    [-GAMMA * step, csrOf(A)],
    [1, csrFromDiagonals(A.shape, [0], [1])],
  ]);
  const [own, ...others] = [timePhikit(B, v), ...(peers ? timePeers(B, v) : [])].map((run) => check(run, B, v));
  if (own.status !== 'correct') process.exitCode = 1;
  console.log(`\n${name}: n = ${v.length.toLocaleString('en-US')}`);
  printTable([
    ['solver', 'entries of L and U', 'time', 'backward error', 'verdict', ''],
    ...[own, ...others].map(({ solver, entries, seconds, error, status, note = '' }) =>
      seconds
        ? [solver, entries.toLocaleString('en-US'), milliseconds(seconds), error.toExponential(1), status, note]
        : [solver, '-', '-', '-', status, note],
    ),
  ]);
  const rivals = others.filter(({ status }) => status === 'correct');
  if (rivals.length === 0) continue;
  const [fill, speed] = [own.entries / least(rivals, 'entries'), least(rivals, 'seconds') / own.seconds];
  console.log(`  ${fill.toFixed(2)}× SuperLU's least fill, and ${speed.toFixed(2)}× as fast as its fastest`);
}

/** The run with the median time, after a warm-up. */
function timePhikit(B, v) {
  const repeat = (duration, count) => {
    const runs = [];
    for (let spent = 0; spent < duration || runs.length < count; spent += runs.at(-1).seconds)
      runs.push(solveOnce(B, v));
    return runs.sort((a, b) => a.seconds - b.seconds)[runs.length >> 1];
  };
  repeat(TIMING.warmUp, 1);
  return repeat(TIMING.duration, TIMING.samples);
}

function solveOnce(B, v) {
  const marks = [performance.now()];
  const lap = () => (marks[marks.push(performance.now()) - 1] - marks.at(-2)) / 1000;
  return scoped((scope) => {
    const analysis = analysePencil(B, undefined, { ordering });
    const analysing = lap();
    const factors = analysis.factor(scope, 1, 0, () => {});
    const factoring = lap();
    const b = Vector.from(scope, { re: v });
    const x = b.sibling(scope);
    for (let k = 0; k < SOLVES; k++) factors.solve(x, b);
    const y = x.read(false);
    const solving = lap();
    return {
      solver: `phikit: ${analysis.description}`,
      entries: factors.entries,
      seconds: analysing + factoring + solving,
      note: `analysis ${milliseconds(analysing)}, factors ${milliseconds(factoring)}, solves ${milliseconds(solving)}`,
      y,
    };
  });
}

function timePeers(B, v) {
  const { indptr, indices, re } = transposeCsr(B);
  const folder = writeInputs({ indptr, indices, data: re, v });
  try {
    const job = { ...TIMING, folder, t: 1, solves: SOLVES };
    return PEER_ORDERINGS.map((variant) => ({
      solver: `SuperLU: ${variant}`,
      ...runPeer({ module: 'superlu', variant }, job, 1),
    }));
  } finally {
    rmSync(folder, { recursive: true });
  }
}

/** Adds the backward error ‖v − By‖ / ‖ |B||y| + |v| ‖ in the maximum norm, and a verdict. */
function check(run, { indptr, indices, re }, v) {
  if (run.status) return run;
  let [residual, scale] = [0, 0];
  for (let row = 0; row < v.length; row++) {
    let [sum, bound] = [v[row], Math.abs(v[row])];
    for (let k = indptr[row]; k < indptr[row + 1]; k++) {
      sum -= re[k] * run.y[indices[k]];
      bound += Math.abs(re[k] * run.y[indices[k]]);
    }
    [residual, scale] = [Math.max(residual, Math.abs(sum)), Math.max(scale, bound)];
  }
  const error = residual / scale;
  return { ...run, error, status: error <= TOLERANCE ? 'correct' : 'wrong' };
}
