import { existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, expect, test, vi } from 'vitest';
import { file } from '../io/support.js';
import { startCommand } from '../support/command.js';

const cwd = mkdtempSync(join(tmpdir(), 'phikit-batch-'));
afterAll(() => rmSync(cwd, { recursive: true }));

const module = new URL('../workers/modules.js', import.meta.url).href;
const write = (name: string, text: string) => writeFileSync(join(cwd, name), text);
const read = (name: string) => JSON.parse(readFileSync(join(cwd, `${name}.json`), 'utf8'));
const decay = (rate: number) => file('coordinate real general', '2 2 2', `1 1 ${rate}`, '2 2 -2');

function batch(out: string, jobs: object[]) {
  write(`${out}.jsonl`, jobs.map((job) => JSON.stringify(job)).join('\n'));
  return startCommand(cwd, 'batch', `${out}.jsonl`, '--out', out, '--workers', '1');
}

test('a batch resumes after it is killed, and redoes just the jobs whose inputs have changed', async () => {
  write('A.mtx', decay(-1));
  write('B.mtx', decay(-1));
  write('v.txt', '3\n4\n');
  write('rate.mjs', 'export const rate = -1;');
  write(
    'own.mjs',
    "import { rate } from './rate.mjs'; export default { size: 2, apply: (x, y) => y.set(x.map((e) => rate * e)) };",
  );
  write('w.txt', '5\n6\n');
  const hang = join(cwd, 'hanging');
  const jobs = (t: number) => [
    { id: 'matrix', A: 'A.mtx' },
    { id: 'vector', call: 'solve', A: 'B.mtx', b: 'v.txt' },
    { id: 'module', A: { module: './own.mjs' }, v: 'w.txt' },
    { id: 'option', call: 'phimv', A: 'B.mtx', b: ['zeros', 'ones'], options: { t } },
    { id: 'last', A: { module, parameters: { size: 1, rate: -3, hang } }, v: [1] },
    { call: 'integrate', problem: { linear: 'B.mtx', y0: 'ones', tspan: [0, 1] } },
  ];
  const killed = batch('resumed', jobs(1));
  await vi
    .waitUntil(() => existsSync(hang) && killed.messages().includes('[4/6]'), 50_000)
    .finally(() => killed.child.kill('SIGKILL'));
  await killed.ended;
  expect(existsSync(join(cwd, 'resumed/last.json'))).toBe(false);
  expect(await batch('resumed', jobs(1)).ended).toEqual({
    status: 0,
    messages: expect.stringMatching(/2 computed, 4 reused, 0 failed/),
  });
  expect(read('resumed/last')).toMatchObject({ format: 1, warnings: [], y: [expect.closeTo(Math.exp(-3), 9)] });
  expect(read('resumed/6').y[1][1]).toBeCloseTo(Math.exp(-2), 5);

  write('A.mtx', decay(-5));
  write('v.txt', '7\n4\n');
  write('rate.mjs', 'export const rate = -2;');
  expect((await batch('resumed', jobs(2)).ended).messages).toMatch(/4 computed, 2 reused, 0 failed/);
  const firsts = ['matrix', 'vector', 'module', 'option'].map((id) => read(`resumed/${id}`).y[0]);
  expect(firsts).toEqual([Math.exp(-5), -7, 5 * Math.exp(-2), 1 - Math.exp(-2)].map((x) => expect.closeTo(x, 9)));
});

test('jobs hold each entry to the tolerance if they ask for it', async () => {
  const options = { control: 'entrywise' };
  const A = [
    [-1, 0],
    [1e-40, -1],
  ];
  const jobs = [
    { A, v: [1, 0], options: { ...options, t: 3 } },
    { call: 'solve', A, b: [-1, 0], options },
  ];
  expect((await batch('entrywise', jobs).ended).status).toBe(0);
  const [decayed, solved] = [read('entrywise/1'), read('entrywise/2')];
  expect(decayed.y[1] / (3e-40 * Math.exp(-3))).toBeCloseTo(1, 10);
  expect(solved.y[1] / 1e-40).toBeCloseTo(1, 10);
  expect([...decayed.warnings, ...solved.warnings]).toEqual([]);
});

test('a job that fails stops no other, and leaves no old result', async () => {
  await batch('failing', [{ A: [[0]] }, { A: [[0]] }]).ended;
  write('failing/mine.json', '{ "notes": 1 }');
  const jobs = [{ A: 'absent.mtx' }, { A: [[0]], options: { rtoll: 1 } }, { id: 'mine', A: [[0]] }, { A: [[0]] }];
  const { status, messages } = await batch('failing', jobs).ended;
  expect(status).toBe(2);
  for (const line of [
    /job 1: cannot read/,
    /job 2: .*'rtol'/,
    /job mine: .*not a result/,
    /1 computed, 0 reused, 3 failed/,
  ]) {
    expect(messages).toMatch(line);
  }
  expect([1, 2, 4].map((id) => existsSync(join(cwd, `failing/${id}.json`)))).toEqual([false, false, true]);
  expect(read('failing/mine')).toEqual({ notes: 1 });
});

test.each([
  ['{"A": [[0]]}\n{oops', /line 2 is not JSON/],
  ['[{"id": "a"}, {"id": "A"}]', /job 2 repeats the id/],
  ['{"id": "../a"}', /job 1 has the id/],
])('the file %j is refused before any job runs', async (text, message) => {
  const { readEntries } = await import('../../src/cli/batch/jobs.js');
  expect(() => readEntries(Buffer.from(text))).toThrow(message);
});
