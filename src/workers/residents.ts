// What a worker keeps from job to job: matrices with their layouts and factors, and what modules have built.
import { prepare, sourceOf } from '../calls/common/prepare.js';
import { InputError } from '../core/errors.js';
import { describe, isRecord } from '../core/options.js';
import * as phikit from '../index.js';
import { SparseMatrix } from '../linalg/sparse/sparse-matrix.js';
import { withMatrices } from './packet.js';

/** A sweep over parameters builds a new value for each job, and must not keep them all. */
const MOST_BUILT = 8;

type CsrArrays = Parameters<typeof SparseMatrix.fromCsr>[0];

export class Residents {
  readonly matrices = new Map<number, SparseMatrix | phikit.PreparedOperator>();
  private readonly handles = new WeakMap<object, phikit.PreparedOperator>();
  /** By module, export and parameters; the least recently used first. */
  private readonly built = new Map<string, { value: unknown; handles: Set<phikit.PreparedOperator> }>();

  drop(id: number): void {
    const matrix = this.matrices.get(id);
    (matrix instanceof SparseMatrix ? this.handles.get(matrix) : matrix)?.dispose();
    this.matrices.delete(id);
  }

  /** An input as the library takes it. */
  async resolve(input: unknown): Promise<unknown> {
    if (Array.isArray(input)) {
      if (typeof input[0] === 'number') return input;
      const entries = [];
      for (const entry of input) entries.push(await this.resolve(entry));
      return entries;
    }
    if (!isRecord(input)) return input;
    if ('$matrix' in input) return this.standIn(this.matrices.get(input.$matrix as number));
    if (!('module' in input)) {
      const entries = [];
      for (const [key, entry] of Object.entries(input)) entries.push([key, await this.resolve(entry)]);
      return Object.fromEntries(entries);
    }
    const { module, export: name = 'default', parameters, ...rest } = input;
    const value = await this.fromModule(module as string, name as string, parameters);
    if (Object.keys(rest).length === 0) return value;
    if (isRecord(value) && !this.isMatrix(value)) return overlay(value, (await this.resolve(rest)) as object);
    const extra = Object.keys(rest)[0];
    throw new InputError('UNKNOWN_OPTION', `a module takes export and parameters, but '${extra}' came with ${module}`);
  }

  private async fromModule(url: string, name: string, parameters: unknown): Promise<unknown> {
    const key = JSON.stringify([url, name, parameters], exactly);
    const entry = this.built.get(key) ?? { value: await this.build(url, name, parameters), handles: new Set() };
    this.built.delete(key);
    this.built.set(key, entry);
    for (const [oldKey, old] of [...this.built].slice(0, -MOST_BUILT)) {
      for (const handle of old.handles) handle.dispose();
      this.built.delete(oldKey);
    }
    const adopt = (value: unknown): unknown => {
      const handle = this.standIn(value);
      if (handle !== value) entry.handles.add(handle as phikit.PreparedOperator);
      return handle;
    };
    const { value } = entry;
    if (!isRecord(value) || hasCsr(value)) return adopt(value);
    const parts = Object.entries(value).filter(([, part]) => hasCsr(part));
    return parts.length === 0 ? value : overlay(value, Object.fromEntries(parts.map(([k, part]) => [k, adopt(part)])));
  }

  private async build(url: string, name: string, parameters: unknown): Promise<unknown> {
    const shown = url.length > 200 ? `${url.slice(0, 200)}…` : url;
    const exports: Record<string, unknown> = await import(url).catch((cause) => {
      throw new InputError('INVALID_MODULE', `cannot import ${shown}: ${cause?.message ?? cause}`, { cause });
    });
    if (!(name in exports)) {
      const names = Object.keys(exports).join(', ') || 'none';
      throw new InputError('INVALID_MODULE', `${shown} has no export '${name}'; its exports are: ${names}`);
    }
    const value = exports[name];
    if (parameters === undefined) return value;
    if (typeof value === 'function') {
      const given = withMatrices(parameters, (id) => this.matrices.get(id));
      return value(given, phikit);
    }
    const found = `'${name}' of ${shown} is ${describe(value)}`;
    throw new InputError('INVALID_MODULE', `${found}, but only a function takes parameters; leave them out`);
  }

  private isMatrix(value: object): boolean {
    return sourceOf(value as phikit.Matrix) !== undefined || hasCsr(value);
  }

  /**
   * A handle for a square matrix, and anything else as it is. It keeps the layout and the factors, but forgets what
   * would steer a later call, so that a result does not depend on which jobs the worker has run before.
   */
  private standIn(value: unknown): unknown {
    if (!hasCsr(value)) return value;
    let handle = this.handles.get(value);
    if (!handle) {
      const matrix = ownMatrix(value) as SparseMatrix;
      if (matrix.shape[0] !== matrix.shape[1]) return matrix;
      handle = prepare(matrix);
      this.handles.set(value, handle);
    }
    sourceOf(handle).cache.reset();
    return handle;
  }
}

function hasCsr(value: unknown): value is { toCsr(): CsrArrays } {
  return isRecord(value) && typeof value.toCsr === 'function';
}

/** A module that imports phikit has a copy of its own, whose matrices are of another class. */
export function ownMatrix(value: unknown): unknown {
  return hasCsr(value) && !(value instanceof SparseMatrix) ? SparseMatrix.fromCsr(value.toCsr()) : value;
}

export function overlay(value: object, properties: object): object {
  return Object.assign(Object.create(Object.getPrototypeOf(value)), value, properties);
}

/** Tells apart the values that JSON would confuse. */
function exactly(_: string, value: unknown): unknown {
  if (ArrayBuffer.isView(value)) return [`#${value.constructor.name}`, ...(value as Float64Array)];
  if (typeof value === 'string') return `'${value}`;
  if (Object.is(value, -0)) return '-0';
  const isOdd = typeof value === 'number' ? !Number.isFinite(value) : typeof value === 'bigint' || value === undefined;
  return isOdd ? String(value) : value;
}
