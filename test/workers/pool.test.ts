import { execFile } from 'node:child_process';
import { existsSync, mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { afterAll, describe, expect, test, vi } from 'vitest';
import { buildProblem } from '../../src/gallery/index.js';
import * as phikit from '../../src/index.js';
import { createPool, type Job } from '../../src/workers/index.js';
import { logistic } from './modules.js';

const { ConvergenceError, InputError, LimitError, SparseMatrix } = phikit;
const module = new URL('./modules.js', import.meta.url);
const scratch = mkdtempSync(join(tmpdir(), 'phikit-pool-'));
const pool = createPool({ workers: 2 });
const single = createPool({ workers: 1, threads: 1 });
afterAll(async () => {
  await Promise.all([pool.close(), single.close()]);
  rmSync(scratch, { recursive: true });
});

const A = SparseMatrix.diagonals([1, -2, 1], [-1, 0, 1], 200);
const v = Float64Array.from({ length: 200 }, (_, i) => Math.sin(i * i));
const failure = (promise: Promise<unknown>) => promise.then(expect.unreachable, (error) => error);
const scaled = (parameters: object) => ({ module, parameters: { size: 1, rate: -1, ...parameters } });
/** Far more steps than a test could wait for. */
const endless = [
  { module, export: 'logistic', parameters: { rate: 1 }, y0: [0.1] },
  { step: 1e-9, maxSteps: 1e9 },
] as const;

describe('results', () => {
  test('are those of direct calls', async () => {
    const t = { re: 0, im: 2 };
    expect(await pool.expmv(A, [v, v], { times: [1, t] })).toEqual(phikit.expmv(A, [v, v], { times: [1, t] }));
    expect(await pool.phimv(A.scale(t), [v, v])).toEqual(phikit.phimv(A.scale(t), [v, v]));
    expect(await pool.funmv(A, v, 'cos')).toEqual(phikit.funmv(A, v, 'cos'));
    expect(await pool.solve(A, v)).toEqual(phikit.solve(A, v));
    const entrywise = { control: 'entrywise' } as const;
    expect(await pool.expmv(A, v, entrywise)).toEqual(phikit.expmv(A, v, entrywise));
    expect((await pool.solve(A, v, entrywise)).y).toEqual(phikit.solve(A, v, entrywise).y);
    expect(await pool.expmv([[1]], [2])).toEqual(phikit.expmv([[1]], [2]));
    expect(await pool.expmv(A.subtract(A), v)).toEqual(phikit.expmv(A.subtract(A), v));
    const handle = phikit.prepare(A, { layout: 'csr' });
    expect((await pool.expmv(handle, v)).y).toEqual(phikit.expmv(handle, v).y);
    const { at, ...direct } = phikit.integrate({ linear: A, y0: v, tspan: [0, 1] });
    expect(await pool.integrate({ linear: A, y0: v, tspan: [0, 1] })).toEqual(direct);
  });

  test.each(['stiff-2d', 'advection-2d', 'fem-2d'] as const)('do not depend on earlier jobs: %s', async (name) => {
    const { A, v, t, mass } = buildProblem(name, { size: 12 });
    for (const method of ['shift-invert', 'auto', 'leja', 'auto', 'shift-invert'] as const) {
      for (const options of [
        { t, rtol: 1e-12 },
        { t: t / 7, rtol: 1e-5 },
      ]) {
        const { y, reason } = phikit.expmv(A, v, { ...options, method, mass });
        const result = await single.expmv(A, v, { ...options, method, mass });
        expect([result.y, result.reason]).toEqual([y, reason]);
      }
    }
    for (const method of [{ name: 'direct', ordering: 'natural' }, 'direct', 'auto'] as const) {
      expect((await single.solve(A, v, { method })).y).toEqual(phikit.solve(A, v, { method }).y);
    }
  });

  test('reuse the factors that a worker has', async () => {
    const B = A.scale(1000);
    for (const run of [() => single.expmv(B, v, { method: 'shift-invert' }), () => single.solve(B, v)]) {
      const [first, second] = [await run(), await run()];
      expect(first.stats.factorizations).toBeGreaterThan(0);
      expect(second.stats.factorizations).toBe(0);
      expect(second.y).toEqual(first.y);
    }
  });

  test('are right for a matrix sent in pieces, and for more matrices than a worker keeps', async () => {
    const ramp = Float64Array.from({ length: 600_000 }, (_, i) => -i / 600_000);
    const { y } = await single.expmv(SparseMatrix.diagonals([ramp], [0], ramp.length), ramp, { rtol: 1e-6 });
    expect(y[599_999]).toBeCloseTo(ramp[599_999] * Math.exp(ramp[599_999]), 4);
    const many = Array.from({ length: 40 }, (_, k) => SparseMatrix.fromDense([[-k / 10]]));
    for (const k of [...many.keys(), 0, 39])
      expect((await single.expmv(many[k], [1])).y[0]).toBeCloseTo(Math.exp(-k / 10), 9);
  });

  test('come from the inputs as they were at the call', async () => {
    const x = v.slice();
    const promise = pool.expmv(A, x);
    x.fill(0);
    expect((await promise).y).toEqual(phikit.expmv(A, v).y);
  });
});

describe('modules', () => {
  test('give operators, matrices, problems and events', async () => {
    expect((await pool.expmv(scaled({ rate: -2 }), [1])).y[0]).toBeCloseTo(Math.exp(-2), 10);
    const chain = { module, export: 'chain', parameters: { size: 200 } };
    expect((await pool.expmv(chain, v)).y).toEqual(phikit.expmv(A, v).y);
    const problem = { module, export: 'logistic', parameters: { rate: 3 }, y0: [0.1] };
    const { y, events } = await pool.integrate(problem, { events: [{ module, export: 'half' }] });
    expect(events[0].t).toBeCloseTo(Math.log(9) / 3, 4);
    const direct = phikit.integrate({ ...logistic({ rate: 3 }), y0: [0.1] }, { events: (_, y) => y[0] - 0.5 });
    expect(y).toEqual(direct.y);
  });

  test('may import the library themselves', async () => {
    const { y } = await single.integrate({ module, export: 'foreign', parameters: {} });
    expect(y[1][0]).toBeCloseTo(Math.exp(-0.5), 5);
  });

  test('are built once for the same parameters', async () => {
    const log = join(scratch, 'built');
    for (const rate of [0, 0, -0, 0]) await single.expmv(scaled({ rate, log }), [1]);
    expect(readFileSync(log, 'utf8').trim().split('\n')).toHaveLength(2);
  });

  test('are what the error for a closure points to', async () => {
    class Operator {
      size = 1;
      apply() {}
    }
    for (const operator of [{ size: 1, apply() {} }, new Operator(), phikit.prepare({ size: 1, apply() {} })]) {
      const error = await failure(pool.expmv(operator, [1]));
      expect(error).toMatchObject({
        code: 'NOT_PORTABLE',
        message: expect.stringMatching(/^A\.apply .*module: new URL/),
      });
    }
  });

  test.each([
    [{ module: './no-such-file.js' }, /cannot import/],
    [{ module, export: 'absent' }, /no export 'absent'.*chain/],
    [{ module, export: 'failing', parameters: {} }, /only a function takes parameters/],
    [{ module: 3 as never }, /must be a URL/],
  ])('that are wrong get an error: %j', async (reference, message) => {
    const error = await failure(pool.expmv(reference, [1]));
    expect(error).toMatchObject({ code: 'INVALID_MODULE', message: expect.stringMatching(message) });
  });
});

describe('errors', () => {
  test('keep their class, code and partial result', async () => {
    expect(await failure(pool.expmv(A, [1]))).toBeInstanceOf(InputError);
    const options = { t: 500, method: 'krylov', maxProducts: 50 } as const;
    const direct = await failure((async () => phikit.expmv(A, v, options))());
    const error = await failure(pool.expmv(A, v, options));
    expect(error).toBeInstanceOf(ConvergenceError);
    expect(error).toMatchObject({ code: 'PRODUCT_LIMIT', message: direct.message, partial: direct.partial });
    const stopped = await failure(pool.integrate(endless[0], { step: 0.01, maxSteps: 5 }));
    expect(stopped).toMatchObject({ code: 'STEP_LIMIT', partial: { y: expect.any(Array) } });
  });

  test("of a user's callback keep their properties and cause", async () => {
    const error = await failure(pool.expmv({ module, export: 'failing' }, [1, 1]));
    expect(error).toBeInstanceOf(RangeError);
    expect(error).toMatchObject({ message: 'out of range', detail: 7, cause: { message: 'deeper' } });
  });

  test('name a bad setting or job', async () => {
    for (const settings of [{ workers: 0 }, { threads: 1.5 }, { worker: 1 }, { workerUrl: 1 }, { memoryLimit: 1 }]) {
      expect(() => createPool(settings as never)).toThrow(InputError);
    }
    const cycle: Record<string, unknown> = {};
    cycle.self = cycle;
    for (const options of [{ signal: 1 }, { onProgress: 1 }, { rtoll: 1 }, { mass: cycle }, { t: new Map() }, 3]) {
      expect(await failure(pool.expmv(A, v, options as never))).toBeInstanceOf(InputError);
    }
    expect((await failure(pool.integrate(endless[0], { dense: true } as never))).message).toMatch(/times/);
    expect(() => pool.batch(3 as never)).toThrow(InputError);
  });

  test('say so if no worker can start', async () => {
    const broken = createPool({ workerUrl: join(scratch, 'absent.js') });
    expect(await failure(broken.expmv(A, v))).toMatchObject({ code: 'UNSUPPORTED_PLATFORM' });
  });
});

describe('control', () => {
  test('progress rises to 1 before the result comes', async () => {
    const seen: number[] = [];
    await pool.expmv(A, v, { t: 1000, method: 'chebyshev', onProgress: ({ fraction }) => seen.push(fraction) });
    expect(seen.length).toBeGreaterThan(5);
    expect(seen).toEqual(seen.toSorted((a, b) => a - b));
    expect(seen.at(-1)).toBe(1);
  });

  test('a signal stops running and waiting jobs, and so does an onProgress that throws', async () => {
    const controller = new AbortController();
    const options = { ...endless[1], signal: controller.signal, onProgress: () => controller.abort('enough') };
    const jobs = Array.from({ length: 12 }, () => failure(single.integrate(endless[0], options)));
    expect(new Set(await Promise.all(jobs))).toEqual(new Set(['enough']));
    expect(await failure(single.expmv(A, v, { signal: controller.signal }))).toBe('enough');
    const onProgress = () => expect.unreachable('stop');
    expect((await failure(single.integrate(endless[0], { ...endless[1], onProgress }))).message).toMatch(/stop/);
    expect((await single.expmv(A, v)).y).toEqual(phikit.expmv(A, v).y);
  });

  test('a signal stops a job that is stuck in a callback', async () => {
    const [controller, hang] = [new AbortController(), join(scratch, 'stuck')];
    const job = failure(single.expmv(scaled({ hang }), [1], { signal: controller.signal }));
    await vi.waitUntil(() => existsSync(hang), 30_000);
    controller.abort();
    expect((await job).name).toBe('AbortError');
    expect((await single.expmv(A, v)).y).toEqual(phikit.expmv(A, v).y);
  });

  test('close leaves no job pending', async () => {
    const closing = createPool({ workers: 1 });
    const jobs = [0, 1].map(() => failure(closing.integrate(...endless)));
    await closing.close();
    for (const job of [...jobs, failure(closing.expmv(A, v))]) expect((await job).code).toBe('CLOSED');
  });

  test('workers and their teams share the cores', () => {
    const { threads } = phikit.configure();
    phikit.configure({ threads: 8 });
    const pools = [{}, { workers: 3 }, { threads: 4 }, { workers: 9 }].map((settings) => createPool(settings));
    phikit.configure({ threads });
    expect(pools.map((pool) => `${pool.workers}×${pool.threads}`)).toEqual(['8×1', '3×2', '2×4', '9×1']);
  });

  test('an idle pool lets Node exit, and the worker also starts from its file', async () => {
    const program = `
      import { createPool } from 'phikit/workers';
      for (const workerUrl of [undefined, import.meta.resolve('phikit/workers/worker.js')])
        console.log((await createPool({ workerUrl }).expmv([[0]], [3])).y[0]);`;
    const { stdout } = await promisify(execFile)(process.execPath, ['--input-type=module', '-e', program]);
    expect(stdout).toBe('3\n3\n');
  });
});

describe('a batch', () => {
  test('of 200 jobs gives one result each while a worker is killed', async () => {
    const crash = join(scratch, 'crashed');
    const jobs = Array.from({ length: 200 }, (_, k) => ({
      call: 'expmv' as const,
      A: k === 77 ? scaled({ size: 200, crash }) : A,
      v,
      options: { t: k / 100 },
    }));
    const seen: number[] = [];
    for await (const { index, result, error } of pool.batch(jobs)) {
      expect(error).toBeUndefined();
      seen.push(index);
      if (index === 77) expect(result?.y[1]).toBeCloseTo(v[1] * Math.exp(-0.77), 9);
      else expect(result?.y).toEqual(phikit.expmv(A, v, jobs[index].options).y);
    }
    expect(existsSync(crash)).toBe(true);
    expect(seen.sort((a, b) => a - b)).toEqual([...jobs.keys()]);
  });

  test('goes on past a bad job, and past one that kills every worker', async () => {
    const jobs = [{ call: 'expm' }, { call: 'expmv', A: scaled({ crash: true }), v: [1] }, { call: 'expmv', A, v }];
    const [outcomes, progress]: unknown[][] = [[], []];
    for await (const outcome of single.batch(jobs as Job[], { onProgress: (p) => progress.push(p) })) {
      outcomes[outcome.index] = outcome.error ?? outcome.result.warnings;
    }
    expect(outcomes).toEqual([expect.any(InputError), expect.any(LimitError), []]);
    expect(outcomes[1]).toMatchObject({ code: 'WORKER_LOST' });
    expect(progress).toEqual([1, 2, 3].map((done) => ({ done, total: 3 })));
  });

  test('takes no more than its window from an endless source, and closes it', async () => {
    let [taken, received, isClosed] = [0, 0, false];
    async function* jobs() {
      try {
        for (; ; taken++) yield { call: 'expmv', A, v } as const;
      } finally {
        isClosed = true;
      }
    }
    for await (const _ of pool.batch(jobs(), { window: 3 })) {
      await pool.expmv(A, v);
      expect(taken).toBeLessThanOrEqual(++received + 3);
      if (received === 10) break;
    }
    await vi.waitUntil(() => isClosed);
  });

  test('throws the reason of its signal, or the error of its source after the jobs before it', async () => {
    const controller = new AbortController();
    const options = { ...endless[1], onProgress: () => controller.abort('enough') };
    const stopped = pool.batch([{ call: 'integrate', problem: endless[0], options }], { signal: controller.signal });
    expect(await failure(stopped.next())).toBe('enough');
    const broken = pool.batch(
      (function* () {
        yield { call: 'expmv', A, v } as const;
        throw new Error('no more');
      })(),
    );
    expect((await broken.next()).value).toMatchObject({ index: 0 });
    expect((await failure(broken.next())).message).toBe('no more');
  });
});
