// A job as plain data. Its matrices are taken out, so that each can travel once, and numbers stand in for them.
import { isPrepared, type Matrix, sourceOf } from '../calls/common/prepare.js';
import { InputError, PhikitError } from '../core/errors.js';
import { holdsMathjsComplex, isForeign } from '../core/foreign.js';
import { checkChoice, checkOptionNames, describe, isRecord } from '../core/options.js';
import { readParts } from '../core/read.js';
import { readOperator } from '../linalg/operators/source.js';
import type { Csr } from '../linalg/sparse/csr.js';
import type { LayoutKind } from '../linalg/sparse/layout.js';
import { csrOf, SparseMatrix } from '../linalg/sparse/sparse-matrix.js';
import { ARGUMENTS, type CallName, type Signal } from './job.js';

export interface Cargo {
  readonly id: number;
  readonly csr: Csr;
  /** Present if it was a handle from `prepare`, which learns from call to call. */
  readonly layout?: LayoutKind | 'auto' | undefined;
}

/** What is sent. A matrix in it is `{ $matrix: id }`. */
export interface Order {
  readonly call: CallName;
  /** The arguments, and last the options. */
  readonly inputs: readonly unknown[];
}

export interface Packet {
  readonly order: Order;
  readonly matrices: readonly Cargo[];
  readonly signal: Signal | undefined;
  readonly onProgress: ((progress: { readonly fraction: number }) => void) | undefined;
}

/** Gives the URL from which a module is imported, or throws if it may not be. */
export type Locate = (module: string) => string;

/** No argument nests this deeply, and one that contains itself does. */
const DEEPEST = 32;
/** Where the matrix of another package stands for a vector. */
const VECTOR_PATH = /^(v|b|problem\.y0|problem\.source\[\d+\]\.vector)(\[\d+\])*$/;

const cargoes = new WeakMap<object, Cargo>();
let lastId = 0;

/** Checks the form of a job, and copies it, so that the caller may reuse its arrays at once. */
export function pack(job: unknown, locate: Locate): Packet {
  if (!isRecord(job)) {
    throw new InputError(
      'INVALID_TYPE',
      `a job must be like { call: 'expmv', A, v, options }, but is ${describe(job)}`,
    );
  }
  const call = checkChoice(job.call, Object.keys(ARGUMENTS) as CallName[], "a job's call");
  checkOptionNames(job, ['call', ...ARGUMENTS[call], 'options'], `a job for ${call}`);
  const given = job.options ?? {};
  checkOptionNames(given, Object.keys(given), call);
  const { signal, onProgress, ...options } = given as Record<string, unknown>;
  if (call === 'integrate' && options.dense === true) {
    throw new InputError('INVALID_OPTION', "dense output cannot leave a worker; ask for the states in 'times'");
  }
  const matrices = new Set<Cargo>();

  const copy = (value: unknown, path: string, depth: number, isParameter: boolean): unknown => {
    if (typeof value === 'function' || typeof value === 'symbol') throw closureError(path, value);
    if (typeof value !== 'object' || value === null) return value;
    if (depth > DEEPEST) throw new InputError('NOT_PORTABLE', `${path.slice(0, 40)}… contains itself; pass plain data`);
    if (ArrayBuffer.isView(value) && 'slice' in value)
      return Object.getPrototypeOf(Int8Array.prototype).slice.call(value);
    if (VECTOR_PATH.test(path) && (isForeign(value) || holdsMathjsComplex(value))) {
      const { re, im } = readParts(value, path);
      return im ? { re, im } : re;
    }
    if (Array.isArray(value)) {
      return value.map((entry, k) =>
        typeof entry === 'number' ? entry : copy(entry, `${path}[${k}]`, depth + 1, isParameter),
      );
    }
    const cargo = cargoOf(value, path);
    if (cargo) {
      matrices.add(cargo);
      return { $matrix: cargo.id };
    }
    if (!isParameter && 'module' in value) checkReference(value, path);
    const entries = Object.entries(value).map(([key, entry]) => {
      if (key === '$matrix') throw new InputError('NOT_PORTABLE', `${path}.${key} has a reserved name; rename it`);
      if (key === 'module' && !isParameter) return [key, locate(isRecord(entry) ? String(entry.href) : entry)];
      return [
        key,
        copy(entry, `${path}.${key}`, depth + 1, isParameter || (key === 'parameters' && 'module' in value)),
      ];
    });
    return Object.fromEntries(entries);
  };

  const inputs = [
    ...ARGUMENTS[call].map((name) => copy(job[name], name, 0, false)),
    copy(options, 'options', 0, false),
  ];
  return { order: { call, inputs }, matrices: [...matrices], ...readControls(signal, onProgress) };
}

export function readControls(signal: unknown, onProgress: unknown): Pick<Packet, 'signal' | 'onProgress'> {
  if (signal !== undefined && !(isRecord(signal) && typeof signal.addEventListener === 'function')) {
    throw new InputError('INVALID_OPTION', `signal must be an AbortSignal, but is ${describe(signal)}`);
  }
  if (onProgress !== undefined && typeof onProgress !== 'function') {
    throw new InputError('INVALID_OPTION', `onProgress must be a function, but is ${describe(onProgress)}`);
  }
  return { signal, onProgress } as Pick<Packet, 'signal' | 'onProgress'>;
}

/** The inputs again, with `matrix(id)` for each matrix. */
export function withMatrices(value: unknown, matrix: (id: number) => unknown): unknown {
  if (Array.isArray(value)) return value.map((entry) => withMatrices(entry, matrix));
  if (!isRecord(value)) return value;
  if ('$matrix' in value) return matrix(value.$matrix as number);
  return Object.fromEntries(Object.entries(value).map(([key, entry]) => [key, withMatrices(entry, matrix)]));
}

export function bytesOf({ indptr, indices, re, im }: Csr): number {
  return indptr.byteLength + indices.byteLength + re.byteLength + (im?.byteLength ?? 0);
}

export function matrixOf({ shape, indptr, indices, re, im }: Csr): SparseMatrix {
  return SparseMatrix.fromCsr({ shape, indptr, indices, data: im ? { re, im } : re });
}

function cargoOf(value: object, path: string): Cargo | undefined {
  let cargo = cargoes.get(value);
  if (cargo) return cargo;
  if (value instanceof SparseMatrix) cargo = { id: ++lastId, csr: csrOf(value) };
  else if (isPrepared(value as Matrix)) {
    const { csr, layout = 'auto' } = sourceOf(value as Matrix);
    if (!csr) throw closureError(`${path}.apply`, () => {});
    cargo = { id: ++lastId, csr, layout };
  } else return instanceCargo(value, path);
  cargoes.set(value, cargo);
  return cargo;
}

/** An instance of a class would lose its methods on the way. It can change, so it is read anew for each job. */
function instanceCargo(value: object, path: string): Cargo | undefined {
  const prototype = Object.getPrototypeOf(value);
  if (prototype === null || Object.getPrototypeOf(prototype) === null) return undefined;
  if (Symbol.toStringTag in value && !('apply' in value)) {
    throw new InputError('NOT_PORTABLE', `${path} is a ${value[Symbol.toStringTag]}; pass arrays and plain objects`);
  }
  try {
    const { csr } = readOperator(value);
    if (csr) return { id: ++lastId, csr };
  } catch (error) {
    if (!(error instanceof PhikitError) || error.code !== 'INVALID_TYPE') throw error;
  }
  const method = Object.getOwnPropertyNames(prototype).find((name) => name !== 'constructor');
  if (method && !('re' in value)) throw closureError(`${path}.${method}`, () => {});
  return undefined;
}

function checkReference(reference: { module: unknown; export?: unknown }, path: string): void {
  const { module, export: name = 'default' } = reference;
  if (typeof (isRecord(module) ? module.href : module) !== 'string') {
    throw new InputError('INVALID_MODULE', `${path}.module must be a URL or a string, but is ${describe(module)}`);
  }
  if (typeof name !== 'string') {
    throw new InputError('INVALID_MODULE', `${path}.export must be a name, but is ${describe(name)}`);
  }
}

function closureError(path: string, value: unknown): InputError {
  return new InputError(
    'NOT_PORTABLE',
    `${path} is ${describe(value)}, which cannot be sent to a worker. Put it in a module, such as ` +
      '`export default (parameters) => ({ size, apply(x, y) { … } })`, and pass ' +
      "`{ module: new URL('./operator.js', import.meta.url), parameters }` in place of the operator, problem or function",
  );
}
