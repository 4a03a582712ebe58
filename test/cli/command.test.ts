import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { fileURLToPath } from 'node:url';
import { gzipSync } from 'node:zlib';
import { afterAll, describe, expect, test } from 'vitest';
import { readVectors } from '../../src/io/index.js';
import { file } from '../io/support.js';

const manifest = JSON.parse(readFileSync(new URL('../../package.json', import.meta.url), 'utf8'));
const command = fileURLToPath(new URL(`../../${manifest.bin.phikit}`, import.meta.url));
const cwd = mkdtempSync(join(tmpdir(), 'phikit-command-'));
afterAll(() => rmSync(cwd, { recursive: true }));

const ROTATION = file('coordinate real general', '2 2 2', '1 2 1', '2 1 -1');
const chain = Array.from({ length: 499 }, (_, i) => `${i + 2} ${i + 1} 1`);
const FILES = {
  'rotation.mtx': ROTATION,
  'flip.mtx': file('coordinate pattern symmetric', '2 2 1', '2 1'),
  'decay.mtx': file('coordinate real general', '2 2 2', '1 1 -1', '2 2 -2'),
  'chain.mtx': file('coordinate real symmetric', '500 500 499', ...chain),
  'large.mtx': file('coordinate real general', '300000 300000 1', '1 1 -1'),
  'cut.mtx': file('coordinate real general', '2 2 2', '1 1 -1'),
  'wide.mtx': file('coordinate real general', '2 3 0'),
  'e1.txt': '1\n0\n',
  'b0-b1.txt': '0 1\n0 1\n',
};
for (const [name, contents] of Object.entries(FILES)) writeFileSync(join(cwd, name), contents);

const start = (line: string) => spawn(process.execPath, [command, ...line.split(' ').filter(Boolean)], { cwd });

async function phikit(line: string, input?: string | Buffer) {
  const child = start(line);
  child.stdin.end(input);
  const [stdout, stderr, [status]] = await Promise.all([text(child.stdout), text(child.stderr), once(child, 'close')]);
  return { stdout, stderr, status };
}

const near = (...values: number[]) => values.map((value) => expect.closeTo(value, 9));
const table = (output: string) =>
  output
    .trimEnd()
    .split('\n')
    .map((line) => line.split('\t').map(Number));

test('explain shows the forecast of each method, and the choice', async () => {
  const { stdout } = await phikit('explain chain.mtx --t -30i');
  expect(stdout).toMatch(/500×500 and hermitian, and ‖tA‖ is about 60\./);
  expect(stdout).toMatch(/\nchebyshev +0\.0\d+ +\d+ .*\nkrylov /);
  const { method, forecasts } = JSON.parse((await phikit('explain chain.mtx --t -30i --json')).stdout);
  const { stats, ...result } = JSON.parse((await phikit('expmv chain.mtx --t -30i --json')).stdout);
  expect(method).toBe(result.method);
  expect(Math.abs(forecasts[0].products / stats.products - 1)).toBeLessThan(0.2);
});

describe.concurrent('expmv', () => {
  test('prints one value a line for a vector of ones, and the summary apart', async () => {
    const { stdout, stderr, status } = await phikit('expmv decay.mtx');
    expect(table(stdout)).toEqual([near(Math.exp(-1)), near(Math.exp(-2))]);
    expect(stderr).toMatch(/^\w+: .+\nerror estimate .+ products?, .+ s\n$/);
    expect(status).toBe(0);
  });

  test('holds each entry to the tolerance with --control entrywise', async () => {
    const { stdout } = await phikit('expmv decay.mtx --t 300 --control entrywise');
    expect(table(stdout).map(([entry], k) => entry / Math.exp(-300 * (k + 1)))).toEqual(near(1, 1));
  });

  test('takes a mass, and counts the solves', async () => {
    const { stdout, stderr } = await phikit('expmv decay.mtx --mass decay.mtx --method shift-invert');
    expect(table(stdout)).toEqual([near(Math.E), near(Math.E)]);
    expect(stderr).toMatch(/solves?, 1 factorization/);
  });

  test('takes a negative time, a method and a gzipped matrix on standard input', async () => {
    const { stdout } = await phikit('expmv - --vector e1.txt --t -0.5 --method krylov --threads 1', gzipSync(ROTATION));
    expect(table(stdout)).toEqual([near(Math.cos(0.5)), near(Math.sin(0.5))]);
  });

  test('gives a column for each time, in the order given', async () => {
    const times = [0, -50, 3, 3];
    const { stdout } = await phikit(`expmv rotation.mtx --vector e1.txt --times ${times}`);
    expect(table(stdout)).toEqual([near(...times.map(Math.cos)), near(...times.map((t) => -Math.sin(t)))]);
  });

  test('reads its own complex output: forward and back is the identity', async () => {
    const forward = await phikit('expmv flip.mtx --vector e1.txt --t=-20i');
    const [y] = readVectors(forward.stdout) as { re: Float64Array; im: Float64Array }[];
    expect([...y.re, ...y.im]).toEqual(near(Math.cos(20), 0, 0, -Math.sin(20)));
    const back = await phikit('expmv flip.mtx --vector - --t 20i --json', forward.stdout);
    expect(JSON.parse(back.stdout).y).toEqual({ re: near(1, 0), im: near(0, 0) });
  });

  test('nests JSON by time, then by vector', async () => {
    const { stdout, stderr } = await phikit('expmv decay.mtx --vector e1.txt --vector ones --times 0,1 --json');
    const result = JSON.parse(stdout);
    expect(result.y).toEqual([
      [near(1, 0), near(1, 1)],
      [near(Math.exp(-1), 0), near(Math.exp(-1), Math.exp(-2))],
    ]);
    expect(result).toMatchObject({ method: expect.any(String), stats: { products: expect.any(Number) }, warnings: [] });
    expect(stderr).toBe('');
  });

  test('writes the values to --out in the format that its name gives', async () => {
    const { stdout } = await phikit('expmv decay.mtx --out y.mtx.gz --json');
    const [y] = readVectors(readFileSync(join(cwd, 'y.mtx.gz'))) as Float64Array[];
    expect([...y]).toEqual(near(Math.exp(-1), Math.exp(-2)));
    expect(Object.keys(JSON.parse(stdout))).toEqual(expect.arrayContaining(['errorEstimate', 'seconds']));
    expect(JSON.parse(stdout)).not.toHaveProperty('y');
  });

  test('prints a warning when the tolerance is out of reach', async () => {
    const { stderr, status } = await phikit('expmv chain.mtx --t 1000i --rtol 1e-15');
    expect(stderr).toMatch(/^phikit: warning: /m);
    expect(status).toBe(0);
  });

  test('ends quietly when its reader closes early', async () => {
    const child = start('expmv large.mtx');
    child.stdout.once('data', () => child.stdout.destroy());
    const [stderr, [status]] = await Promise.all([text(child.stderr), once(child, 'close')]);
    expect(stderr).not.toMatch(/EPIPE|error:/);
    expect(status).toBe(0);
  });
});

test.concurrent.each(['--vector zeros --vector ones', '--vector b0-b1.txt'])('phimv takes %s', async (flags) => {
  const { stdout } = await phikit(`phimv decay.mtx ${flags}`);
  expect(table(stdout)).toEqual([near(0.632120558828558), near(0.432332358381694)]);
});

test.concurrent.each([
  ['--version', manifest.version],
  ['--help', 'phimv'],
  ['expmv --help', '--time-limit'],
])('%s succeeds', async (line, expected) => {
  expect(await phikit(line)).toEqual({ stdout: expect.stringContaining(expected), stderr: '', status: 0 });
});

test.concurrent.each([
  ['expmv missing.mtx', 2, /cannot read missing.mtx: no such file/],
  ['expmv cut.mtx', 2, /cut.mtx: line 4: the file ends after 1 of the 2/],
  ['expmv wide.mtx', 2, /wide.mtx: the matrix is 2×3/],
  ['expmv chain.mtx --vector e1.txt', 2, /e1.txt: the file holds 2 values.* 500/],
  ['expmv - --vector -', 2, /standard input .* twice/],
  ['expmv decay.mtx --rtoll 1', 2, /unknown option '--rtoll'.*--rtol/],
  ['expmv decay.mtx --t 0,5', 2, /'0,5' is invalid/],
  ['expmv decay.mtx --t 1 --times 2', 2, /cannot be used with/],
  ['expmv decay.mtx --method krilov', 2, /krilov/],
  ['expmv decay.mtx --out nowhere/y.txt', 2, /cannot write nowhere\/y.txt/],
  ['expmv decay.mtx --t -400', 3, /overflow/],
  ['expmv chain.mtx --t 1000i --max-products 5', 4, /--max-products/],
])('%s fails in one line', async (line, status, message) => {
  const result = await phikit(line);
  expect(result).toEqual({ stdout: '', stderr: expect.stringMatching(/^phikit: error: .+\n$/), status });
  expect(result.stderr).toMatch(message);
});

describe.concurrent('solve', () => {
  test.each(['auto', 'gmres:restart=2 --preconditioner none'])('solves by --method %s', async (method) => {
    const { stdout, stderr, status } = await phikit(`solve rotation.mtx --vector b0-b1.txt --method ${method}`);
    expect(table(stdout)).toEqual([near(0, -1), near(0, 1)]);
    expect(stderr).toMatch(method === 'auto' ? /^direct: .*\n.*residual.*1 factorization/ : /^gmres: /);
    expect(status).toBe(0);
  });

  test('says that a matrix is singular, and has no flag for a time', async () => {
    const singular = await phikit('solve -', file('coordinate real general', '2 2 1', '1 1 1'));
    expect(singular).toMatchObject({ status: 2, stdout: '', stderr: expect.stringMatching(/singular/) });
    expect(await phikit('solve decay.mtx --t 1')).toMatchObject({ status: 2 });
  });
});

describe.concurrent('funmv', () => {
  test('takes a function with a parameter, a time and a method', async () => {
    const { stdout, stderr } = await phikit('funmv decay.mtx -f power:0.3 --t -2 --method extended:pole=blaschke');
    expect(table(stdout)).toEqual([near(2 ** 0.3), near(4 ** 0.3)]);
    expect(stderr).toMatch(/^extended: /);
  });

  test('names a spectrum on the cut', async () => {
    const { stdout, stderr, status } = await phikit('funmv decay.mtx -f sqrt');
    expect(stderr).toMatch(/branch cut of sqrt/);
    expect([stdout, status > 0]).toEqual(['', true]);
  });
});

describe.concurrent('eigs and regularize', () => {
  test('eigs prints the eigenvalues nearest a shift', async () => {
    const { stdout, stderr } = await phikit('eigs chain.mtx -k 2 --shift -2');
    expect(table(stdout)).toEqual([1, 2].map((j) => near(-2 * Math.cos((j * Math.PI) / 501))));
    expect(stderr).toMatch(/^shift-invert: .*\nresidual/);
  });

  test('eigs gives vectors and values as JSON', async () => {
    const { y, values } = JSON.parse((await phikit('eigs decay.mtx -k 1 --eigenvectors --json')).stdout);
    expect({ y, values }).toEqual({ y: [near(0, 1)], values: near(-2) });
  });

  test('regularize takes a rectangular matrix, and says if the noise level is out of reach', async () => {
    const tall = file('coordinate real general', '3 1 2', '1 1 2', '2 1 2');
    expect(table((await phikit('regularize - --noise 1', tall)).stdout)).toEqual([near(0.5)]);
    expect(await phikit('regularize - --noise 0.5', tall)).toMatchObject({
      status: 4,
      stderr: expect.stringMatching(/least-squares/),
    });
  });
});
