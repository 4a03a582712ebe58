// Takes jobs from Redis and runs them in a pool, so that this thread stays free to renew their locks.
import { Worker } from 'bullmq';
import type { Redis } from 'ioredis';
import { InputError } from '../core/errors.js';
import { checkChoice, describe } from '../core/options.js';
import { csrOf, type SparseMatrix } from '../linalg/sparse/sparse-matrix.js';
import { absoluteUrl } from '../workers/host.js';
import { ARGUMENTS, type CallName } from '../workers/job.js';
import { type Packet, pack, withMatrices } from '../workers/packet.js';
import { type PoolSettings, Scheduler } from '../workers/scheduler.js';
import { encodeError, type Reply } from '../workers/thrown.js';
import { type Address, connect, keyOf, readAddress } from './connection.js';
import { type Notice, type Request, seal, unseal } from './format.js';
import { MatrixStore } from './matrices.js';

export interface WorkerSettings extends Address, Pick<PoolSettings, 'workers' | 'threads'> {
  /** The URLs of the modules that jobs may use, by the names that jobs give them. */
  readonly modules: ReadonlyMap<string, string>;
  /** Seconds of silence after which a worker's jobs go to another. */
  readonly lease: number;
  onError(error: Error): void;
}

/** Milliseconds between looks at whether a running job is still wanted. */
const WATCH = 100;
/** A worker keeps the matrices that it used last, so that the jobs of a few clients need no second download. */
const MOST_MATRICES = 8;

/** The matrix of a job is not in Redis. */
class Expired extends Error {}

/** Resolves once it takes jobs. `close` waits for those that are running. */
export async function startWorker(settings: WorkerSettings): Promise<{ workers: number; close(): Promise<void> }> {
  const { url, queue } = readAddress(settings);
  const scheduler = new Scheduler({ workers: settings.workers, threads: settings.threads });
  const redis = await connect(url);
  const runner = new Runner(redis, queue, scheduler, settings);
  const milliseconds = Math.ceil(1000 * settings.lease);
  const worker = new Worker(queue, (job) => runner.serve(job.id as string, job.data), {
    connection: redis,
    concurrency: scheduler.workers,
    lockDuration: milliseconds,
    stalledInterval: milliseconds,
    maxStalledCount: 2,
    runRetryDelay: 1000,
  });
  worker.on('error', settings.onError).on('failed', (_, error) => settings.onError(error));
  await worker.waitUntilReady();
  return {
    workers: scheduler.workers,
    async close() {
      await worker.close();
      await scheduler.close();
      redis.disconnect();
    },
  };
}

class Runner {
  private readonly store: MatrixStore;
  /** The least recently used first. */
  private readonly loaded = new Map<string, Promise<SparseMatrix | undefined>>();

  constructor(
    private readonly redis: Redis,
    private readonly queue: string,
    private readonly scheduler: Scheduler,
    private readonly settings: WorkerSettings,
  ) {
    this.store = new MatrixStore(redis, queue);
  }

  /** The error of a call is a reply like any other. This throws only if it cannot reply. */
  async serve(job: string, data: unknown): Promise<void> {
    const request = unseal(data) as Request;
    const controller = new AbortController();
    const watch = setInterval(() => {
      this.redis
        .exists(keyOf(this.queue, 'stop', job))
        .then((isSet) => isSet && controller.abort(), this.settings.onError);
    }, WATCH);
    const onProgress: Packet['onProgress'] = (progress) => {
      this.notify(request, { job, progress }).catch(this.settings.onError);
    };
    let reply: Reply;
    try {
      const controls = { signal: controller.signal, onProgress: request.reports ? onProgress : undefined };
      reply = { result: await this.scheduler.run({ ...(await this.packetOf(request)), ...controls }) };
    } catch (error) {
      // A client that is still there finds its job gone, and sends it again with the matrix.
      if (error instanceof Expired || controller.signal.aborted) return;
      reply = { thrown: encodeError(error) };
    } finally {
      clearInterval(watch);
    }
    await this.notify(request, { job, reply });
  }

  private async notify({ client, expiry }: Request, notice: Notice): Promise<void> {
    const key = keyOf(this.queue, 'notices', client);
    await Promise.all([this.redis.rpush(key, JSON.stringify(seal(notice))), this.redis.expire(key, expiry)]);
  }

  /** Packs the job anew, which checks it as a local one is, and passes every module through `locate`. */
  private async packetOf(request: Request): Promise<Packet> {
    const call = checkChoice(request.call, Object.keys(ARGUMENTS) as CallName[], "a job's call");
    const matrices = new Map<number, SparseMatrix>();
    const layouts = new Map<unknown, Request['matrices'][number]['layout']>();
    for (const { id, hash, layout } of request.matrices) {
      const matrix = await this.load(hash, `${hash} ${layout}`);
      matrices.set(id, matrix);
      layouts.set(csrOf(matrix), layout);
    }
    const inputs = withMatrices(request.inputs, (id) => matrices.get(id)) as unknown[];
    const named = Object.fromEntries([...ARGUMENTS[call], 'options'].map((name, k) => [name, inputs[k]]));
    const packet = pack({ call, ...named }, (module) => this.locate(module));
    return { ...packet, matrices: packet.matrices.map((cargo) => ({ ...cargo, layout: layouts.get(cargo.csr) })) };
  }

  private locate(module: string): string {
    const { modules } = this.settings;
    const url = modules.get(module) ?? [...modules.values()].find((allowed) => allowed === absoluteUrl(module));
    if (url !== undefined) return url;
    const cure = `start it with --module NAME=FILE, and use the name; it has ${[...modules.keys()].join(', ') || 'none'}`;
    throw new InputError('INVALID_MODULE', `this worker may not run the module ${describe(module)}; ${cure}`);
  }

  private async load(hash: string, key: string): Promise<SparseMatrix> {
    const promise = this.loaded.get(key) ?? this.store.load(hash);
    this.loaded.delete(key);
    this.loaded.set(key, promise);
    for (const old of [...this.loaded.keys()].slice(0, -MOST_MATRICES)) this.loaded.delete(old);
    try {
      const matrix = await promise;
      if (matrix) return matrix;
      throw new Expired();
    } catch (error) {
      this.loaded.delete(key);
      throw error;
    }
  }
}
