import { execFileSync } from 'node:child_process';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { isBuiltin } from 'node:module';
import { posix } from 'node:path';
import ts from 'typescript';
import { expect, test } from 'vitest';

/** From the bottom up. A file may import from its own layer and from those before it. */
const LAYERS = [
  ['core'],
  ['runtime'],
  ['linalg/dense', 'linalg/sparse'],
  ['linalg/operators'],
  ['engines/krylov', 'engines/series'],
  ['solvers'],
  ['control/spectrum'],
  ['control/accuracy'],
  ['control/planning'],
  ['calls/common'],
  ['calls/exp'],
  ['calls/functions', 'calls/solve', 'calls/eigs'],
  ['calls/derivatives', 'calls/inverse'],
  ['calls/integrate'],
  ['index.ts'],
  ['io', 'gallery', 'workers'],
  ['bullmq'],
  ['cli'],
];

const source = new URL('../src/', import.meta.url);
const files = readdirSync(source, { recursive: true, encoding: 'utf8' })
  .filter((name) => name.endsWith('.ts'))
  .map((name) => name.replaceAll('\\', '/'));

/** Every import, static, dynamic or of types. A target in src/ is named as in `files`. */
const imports = files.flatMap((from) => {
  const { importedFiles } = ts.preProcessFile(readFileSync(new URL(from, source), 'utf8'), true, true);
  return importedFiles.map(({ fileName }) => {
    const isLocal = fileName.startsWith('.');
    const to = isLocal ? posix.join(posix.dirname(from), fileName).replace(/\.js$/, '.ts') : fileName;
    return { from, to, isLocal };
  });
});

const layerOf = (file: string) => LAYERS.findIndex((layer) => layer.some((name) => `${file}/`.startsWith(`${name}/`)));

/** The imports of packages that an entry point leads to. */
function packagesBehind(entry: string): string[] {
  const reached = new Set([entry]);
  for (const file of reached)
    for (const { from, to, isLocal } of imports) if (from === file && isLocal) reached.add(to);
  return imports.filter(({ from, isLocal }) => reached.has(from) && !isLocal).map(({ to }) => to);
}

test('every source file is in a layer', () => {
  expect(files).toContain('index.ts');
  expect(files.filter((file) => layerOf(file) < 0)).toEqual([]);
});

test('imports point down only, and stay inside src', () => {
  const local = imports.filter(({ isLocal }) => isLocal);
  expect(local.filter(({ from, to }) => layerOf(to) < 0 || layerOf(to) > layerOf(from))).toEqual([]);
});

test('no imports form a circle, not even those of types', () => {
  // Files that import none of those left are taken away, until only the circles and what leads to them remain.
  let left = imports.filter(({ isLocal }) => isLocal);
  for (let before = Infinity; left.length < before; ) {
    const importers = new Set(left.map(({ from }) => from));
    [before, left] = [left.length, left.filter(({ to }) => importers.has(to))];
  }
  expect(left).toEqual([]);
});

test('below the entry points, no two types have one name', () => {
  const names = files
    .filter((file) => layerOf(file) < layerOf('index.ts'))
    .flatMap(
      (file) =>
        readFileSync(new URL(file, source), 'utf8').match(/(?<=^(export )?(abstract )?(type|interface|class) )\w+/gm) ??
        [],
    );
  expect(names).toContain('Task');
  expect(names.filter((name, k) => names.indexOf(name) < k)).toEqual([]);
});

test("only the command and the Redis adapter import Node's modules", () => {
  expect(imports.filter(({ from, to }) => isBuiltin(to) && !/^(cli|bullmq)\//.test(from))).toEqual([]);
});

test('the core entry point pulls in the loader alone, from one file', () => {
  expect(packagesBehind('index.ts')).toEqual(['@assemblyscript/loader']);
});

test('phikit/io adds fflate alone', () => {
  expect([...new Set(packagesBehind('io/index.ts'))].filter((name) => name !== '@assemblyscript/loader')).toEqual([
    'fflate',
  ]);
});

test('phikit/workers and its worker add comlink alone', () => {
  for (const entry of ['workers/index.ts', 'workers/worker.ts']) {
    expect(new Set(packagesBehind(entry))).toEqual(new Set(['@assemblyscript/loader', 'comlink']));
  }
});

test('only the Redis adapter imports the optional peers', () => {
  const users = imports.filter(({ to }) => to === 'bullmq' || to === 'ioredis').map(({ from }) => from.split('/')[0]);
  expect(new Set(users)).toEqual(new Set(['bullmq']));
});

test("Node's bundles share one SparseMatrix class", () => {
  const program = `
    import { SparseMatrix } from 'phikit';
    import { buildProblem } from 'phikit/gallery';
    import { readMatrixMarket, writeMatrixMarket } from 'phikit/io';
    import { createPool } from 'phikit/workers';
    const { A, v } = buildProblem('small-1d', { size: 5 });
    const read = readMatrixMarket(writeMatrixMarket(A));
    const { y } = await createPool({ workers: 1 }).expmv(read, v);
    console.log(JSON.stringify([A instanceof SparseMatrix, read instanceof SparseMatrix, y.length]));`;
  const output = execFileSync(process.execPath, ['--input-type=module', '-e', program], { encoding: 'utf8' });
  expect(JSON.parse(output)).toEqual([true, true, 5]);
});

test('docs/architecture.md names files that exist, and what they export', () => {
  const page = readFileSync(new URL('../docs/architecture.md', source), 'utf8');
  const at = (path: string) => new URL(`../${path}`, source);
  const paths = page.match(/(?<=`)(src|test|assembly)\/[\w/.-]+(?=`)/g);
  expect(paths.filter((path) => !existsSync(at(path)))).toEqual([]);
  const homes = [...page.matchAll(/\| `(src\/[\w/-]+\.ts)` +\| `(\w+)` +\|/g)];
  const exports = ([, path, name]) =>
    new RegExp(`^export \\w+\\*? ${name}\\b`, 'm').test(readFileSync(at(path), 'utf8'));
  expect(homes.length).toBeGreaterThan(30);
  expect(homes.filter((home) => !exports(home)).map(([row]) => row)).toEqual([]);
});
