// A matrix in Redis is one hash, named by its content. Its header is written last, and so marks it as whole.
import { createHash } from 'node:crypto';
import { setImmediate } from 'node:timers/promises';
import type { Redis } from 'ioredis';
import { InputError } from '../core/errors.js';
import type { Csr } from '../linalg/sparse/csr.js';
import type { SparseMatrix } from '../linalg/sparse/sparse-matrix.js';
import { matrixOf } from '../workers/packet.js';
import { keyOf } from './connection.js';
import { bufferOf, checkFormat, FORMAT } from './format.js';

/** Bytes. A larger value would hold up Redis, or the event loop. */
const PIECE = 2 ** 22;

function headerOf({ shape, indices, im }: Csr): string {
  return JSON.stringify({ format: FORMAT, shape, entries: indices.length, isComplex: im !== undefined });
}

function* piecesOf(csr: Csr): Generator<[field: string, bytes: Buffer]> {
  for (const name of ['indptr', 'indices', 're', 'im'] as const) {
    const bytes = bufferOf(csr[name] ?? new Uint8Array());
    for (let at = 0; at < bytes.length; at += PIECE) yield [`${name}:${at}`, bytes.subarray(at, at + PIECE)];
  }
}

async function digest(csr: Csr): Promise<string> {
  const hash = createHash('sha256').update(headerOf(csr));
  for (const [, bytes] of piecesOf(csr)) await setImmediate(hash.update(bytes));
  return hash.digest('hex');
}

export class MatrixStore {
  private readonly hashes = new WeakMap<Csr, Promise<string>>();
  private readonly saving = new Map<string, Promise<unknown>>();

  constructor(
    private readonly redis: Redis,
    private readonly queue: string,
  ) {}

  /** Sends the matrix unless it is there, keeps it for `expiry` seconds from now, and returns its hash. */
  async save(csr: Csr, expiry: number): Promise<string> {
    if (!this.hashes.has(csr)) this.hashes.set(csr, digest(csr));
    const hash = (await this.hashes.get(csr)) as string;
    if (!this.saving.has(hash)) {
      const saved = this.write(keyOf(this.queue, 'matrix', hash), csr, expiry).finally(() => this.saving.delete(hash));
      this.saving.set(hash, saved);
    }
    await this.saving.get(hash);
    return hash;
  }

  /** Undefined if it has expired. */
  async load(hash: string): Promise<SparseMatrix | undefined> {
    const key = keyOf(this.queue, 'matrix', hash);
    const header = await this.redis.hget(key, 'header');
    if (header === null) return undefined;
    const { format, shape, entries, isComplex } = JSON.parse(header);
    checkFormat(format);
    const [indptr, indices] = [new Uint32Array(shape[0] + 1), new Uint32Array(entries)];
    const im = isComplex ? new Float64Array(entries) : undefined;
    const csr: Csr = { shape, indptr, indices, re: new Float64Array(entries), im };
    for (const [field, bytes] of piecesOf(csr)) {
      const piece = await this.redis.hgetBuffer(key, field);
      if (!piece) return undefined;
      piece.copy(bytes);
    }
    if ((await digest(csr)) === hash) return matrixOf(csr);
    throw new InputError('UNSUPPORTED_FORMAT', `the matrix at the Redis key ${key} is damaged; delete the key`);
  }

  private async write(key: string, csr: Csr, expiry: number): Promise<void> {
    const { redis } = this;
    const [, isWhole] = await Promise.all([redis.expire(key, expiry), redis.hexists(key, 'header')]);
    if (isWhole) return;
    for (const [field, value] of [...piecesOf(csr), ['header', headerOf(csr)] as const]) {
      await Promise.all([redis.hset(key, field, value), redis.expire(key, expiry)]);
    }
  }
}
