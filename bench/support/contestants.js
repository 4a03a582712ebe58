/** Starts each solver in a fresh process, so that none inherits the memory, threads or caches of another. */
import { spawnSync } from 'node:child_process';
import { existsSync, readdirSync, rmSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { readArray } from './files.js';

const PYTHON = process.env.PHIKIT_PYTHON ?? (existsSync('/usr/bin/python3') ? '/usr/bin/python3' : 'python3');
/** SLEPc is bound to the system's Python, whose SciPy may be too old for the other peers. */
const SCIPY_PYTHON = process.env.PHIKIT_SCIPY_PYTHON ?? PYTHON;

export function runPhikit(job, threads) {
  return runJob(process.execPath, 'time-phikit.js', job, { ...process.env, PHIKIT_THREADS: String(threads) });
}

export function runPeer(peer, job, threads) {
  const { module, variant, dimension } = peer;
  const env = peerEnvironment(typeof job.t === 'number' ? 'real' : 'complex', threads);
  return runJob(pythonFor(peer), '../peers/run.py', { ...job, module, variant, dimension }, env);
}

/** A line on the version of the library behind a peer. */
export function describeLibrary(peer) {
  const { name, module, variant, field = 'real' } = peer;
  const job = { module, variant, describe: true };
  const outcome = spawnJson(pythonFor(peer), '../peers/run.py', job, peerEnvironment(field, 1));
  return `${name}: ${outcome.version ?? `${outcome.status} (${outcome.note})`}`;
}

function pythonFor({ usesRecentScipy }) {
  return usesRecentScipy ? SCIPY_PYTHON : PYTHON;
}

/** Gives the process's report with its answer `y`, or a `status` that says why there is none. */
function runJob(program, script, job, env) {
  const answer = join(job.folder, 'y');
  rmSync(answer, { force: true });
  const outcome = spawnJson(program, script, job, env);
  return outcome.status ? outcome : { ...outcome, y: readArray(answer) };
}

function spawnJson(program, script, job, env) {
  const path = fileURLToPath(new URL(script, import.meta.url));
  const child = spawnSync(program, [path, JSON.stringify(job)], { env, encoding: 'utf8' });
  if (child.error) return { status: child.error.code === 'ENOENT' ? 'missing' : 'failed', note: child.error.message };
  if (child.signal === 'SIGALRM') return { status: 'too slow', note: `over ${job.cap} s` };
  const lines = (text) => text.trim().split('\n');
  if (child.status === 0) return JSON.parse(lines(child.stdout).at(-1));
  const cause = lines(child.stderr).findLast((line) => /^[\w.]*Error/.test(line));
  return { status: 'failed', note: cause ?? `ended by ${child.signal ?? `exit code ${child.status}`}` };
}

function peerEnvironment(field, threads) {
  // Where these two are set, they hold OpenBLAS to an older processor's kernels.
  const { OPENBLAS_CORETYPE: _core, OPENBLAS_L2_SIZE: _cache, ...inherited } = process.env;
  const builds = { ...debianBuild('petsc', field), ...debianBuild('slepc', field) };
  const packages = Object.values(builds).map((build) => join(build, 'lib/python3/dist-packages'));
  return {
    ...inherited,
    ...builds,
    PYTHONPATH: [...packages, inherited.PYTHONPATH].filter(Boolean).join(delimiter),
    OPENBLAS_NUM_THREADS: String(threads),
    OMP_NUM_THREADS: String(threads),
    // One process needs no MPI daemon and no network.
    OMPI_MCA_ess_singleton_isolated: '1',
    OMPI_MCA_btl: 'self',
  };
}

/** Debian keeps a real and a complex build side by side, as /usr/lib/petscdir/petsc3.18/x86_64-linux-gnu-real. */
function debianBuild(library, field) {
  const children = (folder) => (existsSync(folder) ? readdirSync(folder).map((name) => join(folder, name)) : []);
  const builds = children(`/usr/lib/${library}dir`).filter((path) => /\d$/.test(path));
  const build = builds.flatMap(children).findLast((path) => path.endsWith(`-${field}`));
  return build ? { [`${library.toUpperCase()}_DIR`]: build } : {};
}
