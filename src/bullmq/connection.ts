import { Redis } from 'ioredis';
import { InputError } from '../core/errors.js';
import { describe } from '../core/options.js';

/** Milliseconds between attempts to reconnect. They grow by `step`, so that a server that is down is not flooded. */
const BACKOFF = { step: 100, most: 2000 };

export interface Address {
  /** Such as redis://user:password@host:6379/0, or rediss:// for TLS. */
  readonly redis: string;
  /** Clients and workers meet in the queue of this name. The default is 'phikit'. */
  readonly queue?: string | undefined;
}

export function readAddress({ redis, queue = 'phikit' }: Address): { url: URL; queue: string } {
  // The URL is not shown, since it may hold a password.
  if (typeof redis !== 'string' || !/^rediss?:\/\/[^/]/.test(redis) || !URL.canParse(redis)) {
    throw new InputError('INVALID_OPTION', 'redis must be a URL such as redis://localhost:6379');
  }
  if (typeof queue !== 'string' || !/^[\w.-]+$/.test(queue)) {
    throw new InputError('INVALID_OPTION', `queue must be made of letters, digits and _.-, but is ${describe(queue)}`);
  }
  return { url: new URL(redis), queue };
}

export function keyOf(queue: string, kind: 'matrix' | 'notices' | 'stop', id: string): string {
  return `phikit:${queue}:${kind}:${id}`;
}

/** Fails at once if Redis is not there. A connection that is lost later is tried for ever, and its commands wait. */
export async function connect(url: URL): Promise<Redis> {
  let hasConnected = false;
  let fault: Error | undefined;
  const redis = new Redis(url.href, {
    lazyConnect: true,
    maxRetriesPerRequest: null,
    retryStrategy: (attempt) => (hasConnected ? Math.min(BACKOFF.step * attempt, BACKOFF.most) : null),
  });
  redis.on('error', (error) => {
    fault ??= error;
  });
  let timer: NodeJS.Timeout | undefined;
  const silence = new Promise((_, reject) => {
    timer = setTimeout(reject, redis.options.connectTimeout, new Error('it does not answer'));
  });
  try {
    await Promise.race([redis.connect().then(() => redis.ping()), silence]);
    if (fault) throw fault;
    hasConnected = true;
    return redis;
  } catch (error) {
    if (redis.status !== 'end') redis.disconnect();
    const { message, code } = (fault ?? error) as NodeJS.ErrnoException;
    throw new InputError('CONNECTION_FAILED', `cannot use Redis at ${url.host}: ${message || code}; check the URL`);
  } finally {
    clearTimeout(timer);
  }
}
