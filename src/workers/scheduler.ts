// Gives each job to a worker, and to another if that one dies.
import { InputError, LimitError } from '../core/errors.js';
import { describe, isRecord } from '../core/options.js';
import { anInteger, nullable, readOptions } from '../core/schema.js';
import { CONFIGURATION } from '../runtime/configure.js';
import { absoluteUrl, type Script, threadBudget } from './host.js';
import { Member } from './member.js';
import type { Packet } from './packet.js';
import { source } from './source.generated.js';
import { closedError, startTask, type Task } from './task.js';
import { unwrap } from './thrown.js';

/** The settings of `createPool`. */
export interface PoolSettings {
  /** The most jobs that run at once. The default is the number of cores, up to 16. Workers start when needed. */
  readonly workers?: number | undefined;
  /** The threads of each worker. By default the workers divide the cores among them. */
  readonly threads?: number | undefined;
  /** Bytes of working memory for each worker. */
  readonly memoryLimit?: number | undefined;
  /** Where a copy of `phikit/workers/worker.js` is served, for a page whose policy forbids workers from `blob:`. */
  readonly workerUrl?: string | { readonly href: string } | undefined;
}

/** A job that has seen so many workers die is taken to be the cause. */
const MOST_ATTEMPTS = 3;

export class Scheduler {
  readonly workers: number;
  readonly threads: number;
  private readonly memoryLimit: number | undefined;
  private readonly script: Script;
  private readonly waiting = new Set<Task>();
  /** Jobs whose worker died. They go first. */
  private readonly orphans = new Set<Task>();
  private readonly members = new Map<Member, Task | undefined>();
  private readonly leaving = new Set<Promise<unknown>>();
  private isClosed = false;

  constructor(settings: PoolSettings) {
    const schema = { workers: nullable(anInteger(1)), ...CONFIGURATION, workerUrl: readUrl };
    const { workers, threads, memoryLimit, workerUrl } = readOptions(settings, schema, 'createPool');
    const share = (parts: number): number => Math.max(1, Math.floor(threadBudget() / parts));
    this.workers = workers ?? share(threads ?? 1);
    this.threads = threads ?? share(this.workers);
    this.memoryLimit = memoryLimit;
    this.script = workerUrl === undefined ? { source } : { url: absoluteUrl(workerUrl) };
  }

  run(packet: Packet): Promise<unknown> {
    if (this.isClosed) return Promise.reject(closedError());
    const begin = (task: Task): void => {
      this.waiting.add(task);
      this.dispatch();
    };
    return startTask(packet, begin, (task) => this.cancel(task));
  }

  async close(): Promise<void> {
    this.isClosed = true;
    for (const task of [...this.members.values(), ...this.orphans, ...this.waiting]) task?.reject(closedError());
    this.orphans.clear();
    this.waiting.clear();
    for (const member of this.members.keys()) this.dismiss(member);
    await Promise.all(this.leaving);
  }

  private dispatch(): void {
    for (const queue of [this.orphans, this.waiting]) {
      for (const task of queue) {
        const idle = [...this.members].filter(([, running]) => !running).map(([member]) => member);
        if (idle.length === 0 && this.members.size >= this.workers) return;
        queue.delete(task);
        const { matrices } = task.packet;
        const [best] = idle.sort((a, b) => b.holds(matrices) - a.holds(matrices));
        try {
          this.assign(best ?? this.recruit(), task);
        } catch (cause) {
          task.reject(startError(cause));
        }
      }
    }
  }

  private recruit(): Member {
    const { script, threads, memoryLimit } = this;
    const member: Member = new Member(script, { threads, memoryLimit }, (cause) => this.replace(member, cause));
    return member;
  }

  private assign(member: Member, task: Task): void {
    this.members.set(member, task);
    task.attempts++;
    const finish = async (): Promise<unknown> => {
      try {
        return unwrap(await member.run(task.packet, task.onProgress));
      } finally {
        if (this.members.has(member)) this.members.set(member, undefined);
        this.dispatch();
      }
    };
    finish().then(task.resolve, task.reject);
  }

  private cancel(task: Task): void {
    if (this.waiting.delete(task) || this.orphans.delete(task)) return;
    for (const [member, running] of this.members) if (running === task) member.stop();
  }

  private replace(member: Member, cause: unknown): void {
    if (!this.members.has(member)) return;
    const task = this.members.get(member);
    this.dismiss(member);
    if (task && !task.isSettled) {
      if (task.attempts < MOST_ATTEMPTS) this.orphans.add(task);
      else task.reject(member.hasStarted ? lostError(cause) : startError(cause));
    }
    this.dispatch();
  }

  private dismiss(member: Member): void {
    this.members.delete(member);
    const gone: Promise<unknown> = member.terminate().then(() => this.leaving.delete(gone));
    this.leaving.add(gone);
  }
}

function lostError(cause: unknown): LimitError {
  const found = `${MOST_ATTEMPTS} workers died while they ran this job (${messageOf(cause)})`;
  return new LimitError('WORKER_LOST', `${found}; check its modules, and the memory that it needs`, { cause });
}

function startError(cause: unknown): LimitError {
  const cure = "in a browser, allow worker-src blob:, or serve 'phikit/workers/worker.js' and pass it as workerUrl";
  return new LimitError('UNSUPPORTED_PLATFORM', `a worker cannot start (${messageOf(cause)}); ${cure}`, { cause });
}

function messageOf(cause: unknown): string {
  return cause instanceof Error ? cause.message : String(cause);
}

function readUrl(value: unknown, name: string): string {
  const url = isRecord(value) ? value.href : value;
  if (typeof url === 'string') return url;
  throw new InputError('INVALID_OPTION', `${name} must be a URL or a string, but is ${describe(value)}`);
}
