/** The speed suite: phikit beside its peers on the same arrays, with every answer checked. See README.md. */
import { mkdirSync, writeFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { dirname } from 'node:path';
import { renumbered } from './cases.js';
import { referenceFor } from './references/index.js';
import { relativeError, toArrays } from './support/arrays.js';
import { ratioChart } from './support/chart.js';
import { describeLibrary, runPeer, runPhikit } from './support/contestants.js';
import { withInputs } from './support/files.js';
import { describeMachine } from './support/machine.js';
import { LIBRARIES, peersFor } from './support/peers.js';
import { printProblem, printSummary } from './support/report.js';
import { geometricMeans, judge, ratios } from './support/score.js';
import { readSettings } from './support/settings.js';
import { structureOf } from './support/structure.js';

/** A peer is stopped once its first call has taken this many times the best peer's time, and these seconds more. */
const HOPELESS = { ratio: 1.5, seconds: 0.3 };

const settings = readSettings();
const threadCounts = [...new Set([1, availableParallelism()])];
const machine = describeMachine();
const peers = settings.peers ? LIBRARIES.map(describeLibrary) : [];
console.log([machine, ...peers].join('\n'));

const problems = settings.cases.map((benchCase) => {
  const problem = measureProblem(benchCase);
  printProblem(problem);
  return problem;
});
const means = geometricMeans(problems, threadCounts);
printSummary(problems, means, threadCounts);

if (settings.json) {
  mkdirSync(dirname(settings.json), { recursive: true });
  const { set, quick, method, timing } = settings;
  const record = { machine, peers, set, quick, method, timing, problems, means };
  writeFileSync(settings.json, `${JSON.stringify(record, null, 2)}\n`);
}

if (settings.chart) writeFileSync(settings.chart, ratioChart(problems));

const isMiss = (run) => run.solver === 'phikit' && ['wrong', 'failed'].includes(run.status);
if (problems.some(({ runs }) => runs.some(isMiss))) process.exitCode = 1;

function measureProblem(benchCase) {
  const original = benchCase.build(benchCase.options);
  const { move, ...problem } = benchCase.isRenumbered ? renumbered(original) : original;
  const { source, y } = referenceFor(benchCase, original);
  const exact = y && move ? move(y) : y;
  const runs = withInputs(toArrays(problem), (folder) => {
    const job = { folder, t: problem.t, ...settings.timing };
    const own = threadCounts.map((threads) =>
      checked({ name: 'phikit' }, threads, runPhikit({ ...job, method: settings.method }, threads), exact),
    );
    if (!settings.peers) return own;
    return [...own, ...measurePeers(peersFor(benchCase), { ...job, structure: structureOf(problem) }, exact)];
  });
  const size = { n: problem.v.length, nnz: problem.A.nnz };
  return { name: benchCase.name, ...size, reference: source, runs, ratios: ratios(runs, threadCounts) };
}

function measurePeers(contestants, job, exact) {
  const runs = [];
  for (const peer of contestants) {
    const objection = peer.objection?.(job.structure);
    if (objection) {
      runs.push(checked(peer, 1, { status: 'not applicable', note: objection }));
      continue;
    }
    for (const threads of peer.usesBlas ? threadCounts : [1]) {
      const best = bestTime(runs, threads);
      const cap = Number(Math.min(job.cap, HOPELESS.ratio * best + HOPELESS.seconds).toPrecision(2));
      const run = checked(peer, threads, runPeer(peer, { ...job, cap }, threads), exact);
      runs.push(run);
      // More threads do not help a peer that is missing or wrong, or that would lose even with a perfect speed-up.
      if (run.status !== 'correct' || run.seconds / threadCounts.at(-1) > best) break;
    }
  }
  return runs;
}

/** The time that a peer has to beat, given the runs of the peers before it. */
function bestTime(runs, threads) {
  const rivals = runs.filter((run) => run.status === 'correct' && !run.isTuned && run.threads <= threads);
  return settings.allPeers ? Infinity : Math.min(...rivals.map(({ seconds }) => seconds));
}

function checked({ name: solver, isTuned }, threads, { y, ...outcome }, exact) {
  const error = y && exact ? relativeError(y, exact) : undefined;
  return { solver, isTuned, threads, ...outcome, error, status: outcome.status ?? judge(error) };
}
