/** Bundles the entries with the sources of the library, and runs them in child processes. */
import { fork } from 'node:child_process';
import { rmSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';

const fromRoot = (path) => fileURLToPath(new URL(`../../${path}`, import.meta.url));
// As deep as bench/support, whose modules find files from their own address.
const BUNDLE = fromRoot(`build/record/run-${process.pid}.mjs`);

/** Sends imports of the built package to its sources, and drops Vitest, which the gauntlet imports but never calls. */
const fromSources = {
  name: 'from-sources',
  setup({ onResolve, onLoad }) {
    onResolve({ filter: /^phikit(\/|$)/ }, ({ path }) => ({
      path: fromRoot(`${path.replace('phikit', 'src')}/index.ts`),
    }));
    onResolve({ filter: /^(\.\.\/)+dist\// }, ({ path }) => ({
      path: fromRoot(path.replace(/.*?dist\/(.*)\.js$/, 'src/$1.ts')),
    }));
    onResolve({ filter: /^vitest$/ }, ({ path }) => ({ path, namespace: 'absent' }));
    onLoad({ filter: /./, namespace: 'absent' }, () => ({ contents: 'export const expect = undefined;' }));
  },
};

async function bundle() {
  await import('../../scripts/build-kernels.js');
  process.on('exit', () => rmSync(BUNDLE, { force: true }));
  await build({
    entryPoints: [fromRoot('bench/record/run.js')],
    outfile: BUNDLE,
    bundle: true,
    format: 'esm',
    platform: 'node',
    target: 'es2022',
    sourcemap: 'inline',
    sourcesContent: false,
    plugins: [fromSources],
  });
}

let bundling;

/** One row for each selected entry of a group, in the group's order. */
export async function runEntries(selection, jobs) {
  bundling ??= bundle();
  await bundling;
  const shares = await Promise.all(Array.from({ length: jobs }, (_, job) => runShare({ ...selection, job, jobs })));
  const numbered = shares.flat().sort((a, b) => a.position - b.position);
  return numbered.map(({ row }) => row);
}

function runShare(share) {
  return new Promise((resolve, reject) => {
    let rows;
    const child = fork(BUNDLE, [JSON.stringify(share)], { execArgv: ['--enable-source-maps'] });
    child.on('message', (message) => {
      rows = message;
    });
    child.on('close', (code, signal) =>
      rows ? resolve(rows) : reject(new Error(`the run of ${share.group} ended early, with ${signal ?? code}`)),
    );
  });
}
