// Jobs go out through BullMQ. Replies come back on a list of this client's own, so that no other has to read them.
import { randomUUID } from 'node:crypto';
import { Queue } from 'bullmq';
import type { Redis } from 'ioredis';
import { InputError, LimitError } from '../core/errors.js';
import { checkInteger, checkOptionNames } from '../core/options.js';
import { type Calls, callsOn } from '../workers/calls.js';
import type { Packet } from '../workers/packet.js';
import { closedError, startTask, type Task } from '../workers/task.js';
import { decodeError } from '../workers/thrown.js';
import { type Address, connect, keyOf, readAddress } from './connection.js';
import { type Notice, seal, unseal } from './format.js';
import { MatrixStore } from './matrices.js';

/** The settings of `createQueue`. */
export interface QueueSettings extends Address {
  /** Seconds for which Redis keeps a matrix after its last use, and a reply that nobody collects. The default is 3600. */
  readonly expiry?: number | undefined;
}

/** The calls of a pool, run by `phikit worker` processes. */
export interface JobQueue extends Calls {
  /** Withdraws the jobs that have not finished, rejects them with the code 'CLOSED', and lets Node exit. */
  close(): Promise<void>;
}

/** Jobs in flight for a batch, since the number of workers is not known. */
const WINDOW = 64;
/** Milliseconds between looks at the jobs that have not replied, and the most that `close` waits for Redis. */
const SWEEP = 1000;
/** In seconds: how long results are kept by default and at least, and how long one wait for a notice blocks. */
const [USUAL_EXPIRY, LEAST_EXPIRY, LONGEST_WAIT] = [3600, 10, 10];

interface Link {
  readonly redis: Redis;
  readonly listener: Redis;
  readonly queue: Queue;
  readonly matrices: MatrixStore;
}

interface Pending {
  readonly task: Task;
  /** Settles once the job is in the queue. */
  sent?: Promise<unknown>;
  /** The sweeps in a row that have not found it. */
  misses: number;
}

/** Sends jobs through Redis to `phikit worker` processes. It connects with its first job. */
export function createQueue(settings: QueueSettings): JobQueue {
  const client = new Client(settings);
  const calls = callsOn({ window: WINDOW, locate: (module) => module, run: (packet) => client.run(packet) });
  return Object.freeze({ ...calls, close: () => client.close() });
}

class Client {
  private readonly id = randomUUID();
  private readonly address: ReturnType<typeof readAddress>;
  private readonly expiry: number;
  private readonly pending = new Map<string, Pending>();
  private readonly withdrawals = new Set<Promise<unknown>>();
  private link: Promise<Link> | undefined;
  private timer: NodeJS.Timeout | undefined;
  private isClosed = false;

  constructor(settings: QueueSettings) {
    checkOptionNames(settings, ['redis', 'queue', 'expiry'], 'createQueue');
    this.address = readAddress(settings);
    this.expiry = checkInteger(settings.expiry ?? USUAL_EXPIRY, 'expiry', LEAST_EXPIRY);
  }

  run(packet: Packet): Promise<unknown> {
    if (this.isClosed) return Promise.reject(closedError());
    const id = randomUUID();
    const begin = (task: Task): void => {
      const entry: Pending = { task, misses: 0 };
      this.pending.set(id, entry);
      entry.sent = this.send(id, task).catch(task.reject);
    };
    return startTask(packet, begin, () => this.withdraw(id)).finally(() => this.pending.delete(id));
  }

  async close(): Promise<void> {
    this.isClosed = true;
    clearTimeout(this.timer);
    for (const [id, { task }] of this.pending) {
      task.reject(closedError());
      this.withdraw(id);
    }
    const link = await this.link?.catch(() => undefined);
    if (!link) return;
    await Promise.race([Promise.all(this.withdrawals), new Promise((resolve) => setTimeout(resolve, SWEEP).unref())]);
    link.listener.disconnect();
    link.redis.disconnect();
    link.queue.close().catch(() => {});
  }

  private async open(): Promise<Link> {
    const { url, queue: name } = this.address;
    let redis: Redis | undefined;
    try {
      redis = await connect(url);
      const listener = await connect(url);
      // A lost connection comes back by itself, and any other fault also rejects the command that met it.
      const queue = new Queue(name, { connection: redis }).on('error', () => {});
      const link = { redis, listener, queue, matrices: new MatrixStore(redis, name) };
      this.listen(link);
      this.sweepLater(link);
      return link;
    } catch (error) {
      redis?.disconnect();
      this.link = undefined;
      throw error;
    }
  }

  private async send(id: string, task: Task): Promise<void> {
    this.link ??= this.open();
    const link = await this.link;
    const { expiry } = this;
    const matrices = [];
    for (const { csr, id, layout } of task.packet.matrices) {
      matrices.push({ id, layout, hash: await link.matrices.save(csr, expiry) });
    }
    if (task.isSettled) return;
    const { order } = task.packet;
    const data = seal({ ...order, matrices, client: this.id, reports: task.onProgress !== undefined, expiry });
    await link.queue.add(order.call, data, { jobId: id, removeOnComplete: true, removeOnFail: { age: expiry } });
  }

  /** A running job cannot be removed, so its worker watches for a key. */
  private withdraw(id: string): void {
    const { sent } = this.pending.get(id) ?? {};
    const remove = async (): Promise<void> => {
      await sent;
      const link = await this.link;
      await link?.redis.set(keyOf(this.address.queue, 'stop', id), 1, 'EX', this.expiry);
      await link?.queue.remove(id);
    };
    // If Redis is gone, the job runs for nobody, and its reply expires.
    const done: Promise<unknown> = remove()
      .catch(() => {})
      .then(() => this.withdrawals.delete(done));
    this.withdrawals.add(done);
  }

  private async listen({ listener }: Link): Promise<void> {
    while (!this.isClosed) {
      try {
        const popped = await listener.blpop(keyOf(this.address.queue, 'notices', this.id), LONGEST_WAIT);
        if (!popped) continue;
        const notice = unseal(JSON.parse(popped[1])) as Notice;
        // A job that ran twice replies twice, and the second reply finds nobody.
        const task = this.pending.get(notice.job)?.task;
        if ('progress' in notice) task?.onProgress?.(notice.progress);
        else if ('thrown' in notice.reply) task?.reject(decodeError(notice.reply.thrown));
        else task?.resolve(notice.reply.result);
      } catch (error) {
        for (const { task } of this.pending.values()) task.reject(error);
        await new Promise((resolve) => setTimeout(resolve, SWEEP).unref());
      }
    }
  }

  private sweepLater(link: Link): void {
    if (this.isClosed) return;
    this.timer = setTimeout(async () => {
      const looks = [...this.pending].map(([id, entry]) => this.lookAfter(link, id, entry).catch(entry.task.reject));
      await Promise.all(looks);
      this.sweepLater(link);
    }, SWEEP);
  }

  /** Keeps the job's matrices alive, and notices if it has failed, or if it or its reply has been lost. */
  private async lookAfter({ queue, matrices }: Link, id: string, entry: Pending): Promise<void> {
    await entry.sent;
    const { task } = entry;
    const state = await queue.getJobState(id);
    if (task.isSettled) return;
    entry.misses = state === 'unknown' ? entry.misses + 1 : 0;
    if (state === 'failed') {
      const reason = (await queue.getJob(id))?.failedReason ?? 'unknown';
      await queue.remove(id);
      if (/format/.test(reason)) throw new InputError('UNSUPPORTED_FORMAT', `a worker refused the job: ${reason}`);
      throw new LimitError('WORKER_LOST', `the job was given up (${reason}); see the messages of the workers`);
    }
    if (entry.misses === 2) {
      entry.misses = 0;
      entry.sent = this.send(id, task).catch(task.reject);
    } else for (const { csr } of task.packet.matrices) await matrices.save(csr, this.expiry);
  }
}
