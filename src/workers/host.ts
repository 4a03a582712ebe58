// Workers in Node and in browsers, behind one interface. Node's modules are looked up at run time, so that bundlers
// never see them.
import type { Endpoint } from 'comlink';
import { InputError } from '../core/errors.js';
import { teamSize } from '../runtime/team.js';

/** Each worker of a page has a memory of its own, so a pool there stays below this however many cores there are. */
const MOST_WEB_THREADS = 16;

export interface Thread {
  readonly port: Endpoint;
  /** Whether it keeps the process alive. */
  hold(isHeld: boolean): void;
  terminate(): Promise<unknown>;
}

/** A script by its text or by its URL. */
export type Script = { readonly source: string } | { readonly url: string };

type Listener = (event: { data?: unknown; message?: string; preventDefault(): void }) => void;

/** TypeScript declares these only in its DOM library. */
const web = globalThis as unknown as {
  Worker?: new (url: string, options: object) => Endpoint & { terminate(): void; onerror: Listener };
  navigator?: { hardwareConcurrency?: number };
  document?: { baseURI: string };
  location?: { href: string };
  crossOriginIsolated?: boolean;
  close(): void;
  reportError(error: unknown): void;
};

const nodeThreads = () => globalThis.process?.getBuiltinModule?.('worker_threads');

let blobUrl: string | undefined;

/** The threads that a pool may keep busy. */
export function threadBudget(): number {
  return nodeThreads() ? teamSize() : Math.min(web.navigator?.hardwareConcurrency ?? 2, MOST_WEB_THREADS);
}

/** A flag that a busy worker can read, where memory can be shared. */
export function sharedFlag(): Int32Array | undefined {
  return nodeThreads() || web.crossOriginIsolated ? new Int32Array(new SharedArrayBuffer(4)) : undefined;
}

/** A worker that starts from a string has no base for a relative URL. */
export function absoluteUrl(location: string): string {
  const url = globalThis.process?.getBuiltinModule?.('url');
  // A scheme has two letters or more; one is a drive.
  if (url && !/^[a-z][\w+.-]+:/i.test(location)) return url.pathToFileURL(location).href;
  try {
    return new URL(location, web.document?.baseURI ?? web.location?.href).href;
  } catch (cause) {
    throw new InputError('INVALID_MODULE', `'${location}' is not a URL; use new URL(path, import.meta.url)`, { cause });
  }
}

/** `onDeath` may be called more than once. Throws if the platform has no workers, or refuses one outright. */
export function startThread(script: Script, threads: number, onDeath: (cause: unknown) => void): Thread {
  const node = nodeThreads();
  if (node) {
    // A module that imports phikit gets a team of its own, which must keep to the same share of the cores.
    const options = { execArgv: [], env: { ...process.env, PHIKIT_THREADS: String(threads) } };
    const worker =
      'url' in script
        ? new node.Worker(new URL(script.url), options)
        : new node.Worker(script.source, { ...options, eval: true });
    worker.on('error', onDeath);
    worker.on('exit', (code) => onDeath(new Error(`it exited with code ${code}`)));
    return {
      port: nodeEndpoint(worker),
      hold: (isHeld) => (isHeld ? worker.ref() : worker.unref()),
      terminate: () => worker.terminate(),
    };
  }
  if (!web.Worker) throw new Error('there is no Worker here; use a browser, or Node 20.16 or newer');
  if ('source' in script) blobUrl ??= URL.createObjectURL(new Blob([script.source], { type: 'text/javascript' }));
  const worker = new web.Worker('url' in script ? script.url : (blobUrl as string), { name: 'phikit' });
  worker.onerror = (event) => {
    event.preventDefault();
    onDeath(new Error(event.message || 'its script was refused or not found'));
  };
  return { port: worker, hold() {}, terminate: async () => worker.terminate() };
}

/** Within a worker, the way to its pool. */
export function parentPort(): Endpoint {
  const port = nodeThreads()?.parentPort;
  if (port) return nodeEndpoint(port);
  // A browser tells nobody when a worker closes itself, but it does pass on an error.
  web.close = () => web.reportError(new Error('it closed itself'));
  return globalThis as unknown as Endpoint;
}

/** Its listeners last as long as the worker does. */
function nodeEndpoint(port: {
  postMessage(message: unknown, transfer?: ArrayBuffer[]): void;
  on(type: 'message', listener: (data: unknown) => void): unknown;
}): Endpoint {
  return {
    postMessage: (message: unknown, transfer?: ArrayBuffer[]) => port.postMessage(message, transfer),
    addEventListener: (_: string, listener: (event: object) => void) =>
      port.on('message', (data) => listener({ data })),
    removeEventListener() {},
  };
}
