import { readdirSync, readFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { defineConfig } from 'vitest/config';

/** These files take about ten seconds each, and only the thorough run has them. */
const SLOW =
  /^test\/(gauntlet\/methods|gallery\/odes|runtime\/team|calls\/exp\/reported|calls\/integrate\/rational)\.test/;

const files = readdirSync('test', { recursive: true })
  .filter((name) => name.endsWith('.test.ts'))
  .map((name) => `test/${name}`.replaceAll('\\', '/'))
  .filter((file) => process.env.PHIKIT_THOROUGH || !SLOW.test(file));
// Loading the library takes longer than most files' tests, so files share it unless they touch its global state.
// The thorough run has the time to keep every file apart.
const isApart = (file) =>
  Boolean(process.env.PHIKIT_THOROUGH) || /\b(configure|heap|vi|globalThis)\b/.test(readFileSync(file, 'utf8'));

const project = (name, isolate) => ({
  test: {
    name,
    isolate,
    include: files.filter((file) => isApart(file) === isolate),
    // Only a guard against hangs: a busy machine must not fail a test that is right.
    testTimeout: 180_000,
  },
});

export default defineConfig({
  test: { maxWorkers: availableParallelism(), projects: [project('shared', false), project('isolated', true)] },
});
