/** Times phikit on one job, in a process of its own, and prints the outcome as JSON. peers/run.py is its twin. */
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expmv, PhikitError, SparseMatrix } from 'phikit';
import { Bench } from 'tinybench';
import { flatten } from './arrays.js';
import { readInputs } from './files.js';
import { watchPeakMemory } from './machine.js';

const job = JSON.parse(process.argv[2]);
const { v, mass, ...csr } = readInputs(job.folder);
const options = { t: job.t, rtol: job.rtol, method: job.method, timeLimit: job.cap };

let result;
function solve() {
  const matrix = (arrays) => SparseMatrix.fromCsr({ shape: [v.length, v.length], ...arrays });
  result = expmv(matrix(csr), v, { ...options, mass: mass && matrix(mass) });
}

function measure() {
  // The first call of all compiles the kernels, which is part of loading the library.
  expmv(SparseMatrix.fromCsr({ shape: [1, 1], indptr: [0, 1], indices: [0], data: [1] }), [1]);
  const peakMemory = watchPeakMemory();
  const start = performance.now();
  solve();
  const first = (performance.now() - start) / 1000;
  const peakBytes = peakMemory();
  const timing = first > job.longCall ? { seconds: first, samples: 1 } : sample(job.warmUp - first);
  writeFileSync(join(job.folder, 'y'), flatten(result.y));
  const { method, reason, stats, errorEstimate, warnings } = result;
  return { ...timing, firstSeconds: first, peakBytes, method, reason, ...stats, errorEstimate, warnings };
}

function sample(warmUp) {
  const bench = new Bench({
    warmup: warmUp > 0,
    warmupTime: 1000 * Math.max(0, warmUp),
    warmupIterations: 1,
    time: 1000 * job.duration,
    iterations: job.samples,
    throws: true,
  });
  const [task] = bench.add('expmv', solve).runSync();
  return { seconds: task.result.latency.p50 / 1000, samples: task.result.latency.samplesCount };
}

try {
  console.log(JSON.stringify(measure()));
} catch (error) {
  if (!(error instanceof PhikitError)) throw error;
  const status = { TIME_LIMIT: 'too slow', UNSUITABLE_METHOD: 'not run' }[error.code] ?? 'failed';
  console.log(JSON.stringify({ status, note: error.message }));
}
