// One worker, as its pool sees it.
import { type Remote, transfer, wrap } from 'comlink';
import type { Configuration } from '../runtime/configure.js';
import { type Script, sharedFlag, startThread, type Thread } from './host.js';
import { bytesOf, type Cargo, type Packet } from './packet.js';
import type { Service } from './service.js';
import type { Reply } from './thrown.js';

/** A matrix is copied in pieces of so many entries, a millisecond each, with turns of the event loop between. */
const PIECE = 2 ** 19;
/** Besides those of its job, a worker keeps matrices up to this count and size. */
const MOST_KEPT = { count: 32, bytes: 2 ** 28 };
/** Milliseconds. A job looks at its flag every 100, unless it is stuck in a callback or a long kernel. */
const GRACE = 200;

export class Member {
  /** Whether the script has come up. */
  hasStarted = false;
  private readonly thread: Thread;
  private readonly service: Remote<Service>;
  private readonly started: Promise<void>;
  private readonly flag = sharedFlag();
  /** The sizes of the matrices that it has, the least recently used first. */
  private readonly kept = new Map<number, number>();
  private onProgress: Packet['onProgress'];
  private deadline: ReturnType<typeof setTimeout> | undefined;

  /** After `onDeath`, the promise of its job never settles. */
  constructor(
    script: Script,
    settings: Partial<Configuration> & { threads: number },
    private readonly onDeath: (cause: unknown) => void,
  ) {
    this.thread = startThread(script, settings.threads, onDeath);
    this.service = wrap<Service>(this.thread.port);
    this.thread.port.addEventListener('message', (event: unknown) => {
      const { data } = event as { data?: { progress?: { fraction: number } } };
      if (data?.progress) this.onProgress?.(data.progress);
    });
    this.started = this.service.start(settings, this.flag).then(() => {
      this.hasStarted = true;
    });
  }

  /** The bytes of these matrices that need not be sent. */
  holds(matrices: readonly Cargo[]): number {
    return matrices.reduce((sum, { id }) => sum + (this.kept.get(id) ?? 0), 0);
  }

  async run({ order, matrices, signal }: Packet, onProgress: Packet['onProgress']): Promise<Reply> {
    this.thread.hold(true);
    this.onProgress = onProgress;
    clearTimeout(this.deadline);
    if (this.flag) Atomics.store(this.flag, 0, 0);
    try {
      await this.started;
      this.makeRoom(matrices);
      for (const cargo of matrices) {
        const reply = this.kept.has(cargo.id) ? undefined : await this.send(cargo);
        if (reply && 'thrown' in reply) return reply;
        this.kept.delete(cargo.id);
        this.kept.set(cargo.id, bytesOf(cargo.csr));
      }
      return await this.service.run(order, onProgress !== undefined, signal !== undefined);
    } finally {
      clearTimeout(this.deadline);
      this.thread.hold(false);
    }
  }

  /** Ends the job. A worker that stops by itself keeps its matrices; one that does not is given up. */
  stop(): void {
    if (this.flag) Atomics.store(this.flag, 0, 1);
    this.deadline = setTimeout(() => this.onDeath(new Error('it was stopped')), this.flag ? GRACE : 0);
  }

  terminate(): Promise<unknown> {
    clearTimeout(this.deadline);
    // Otherwise Node could exit while a caller waits for this.
    this.thread.hold(true);
    return this.thread.terminate();
  }

  private makeRoom(needed: readonly Cargo[]): void {
    const spare = [...this.kept].filter(([id]) => !needed.some((cargo) => cargo.id === id));
    let bytes = spare.reduce((sum, [, size]) => sum + size, 0);
    for (const [k, [id, size]] of spare.entries()) {
      if (spare.length - k <= MOST_KEPT.count && bytes <= MOST_KEPT.bytes) break;
      this.service.drop(id);
      this.kept.delete(id);
      bytes -= size;
    }
  }

  private async send({ id, csr, layout }: Cargo): Promise<Reply> {
    for (const name of ['indptr', 'indices', 're', 'im'] as const) {
      const array = csr[name];
      for (let offset = 0; array && (offset === 0 || offset < array.length); offset += PIECE) {
        const values = array.slice(offset, offset + PIECE);
        await this.service.receive(transfer({ name, length: array.length, offset, values }, [values.buffer]));
      }
    }
    return this.service.keep(id, csr.shape, layout);
  }
}
