// A file of jobs: those of `batch` as JSON, with the names of files for matrices and vectors.
import { randomUUID } from 'node:crypto';
import { resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { InputError } from '../../core/errors.js';
import { describe, isRecord } from '../../core/options.js';
import { SparseMatrix } from '../../index.js';
import type { Column } from '../../io/entries.js';
import { findVectors } from '../../io/read.js';
import type { Job } from '../../workers/index.js';
import { vectorOrBlock } from '../action.js';
import { CONSTANTS, named, noteGuess, readSquareMatrix } from '../input.js';
import { type InputFile, InputFiles, sha256 } from './files.js';

export interface Entry {
  /** Names its result. */
  readonly id: string;
  readonly job: Record<string, unknown>;
}

const MATRIX = /^(A|options\.(mass|method\.preconditioner)|problem\.(linear|mass|jacobian))$/;
const VECTOR = /^(v|b|b\.\d+|problem\.y0)$/;

/** One job a line, or one JSON array. Every id is checked before any job runs. */
export function readEntries(bytes: Uint8Array): Entry[] {
  const text = new TextDecoder().decode(bytes);
  const parse = (json: string, where: string): unknown => {
    try {
      return JSON.parse(json);
    } catch (cause) {
      const message = `${where} is not JSON (${(cause as Error).message}); write one job a line, or one array`;
      throw new InputError('MALFORMED_FILE', message);
    }
  };
  const jobs = text.trimStart().startsWith('[')
    ? (parse(text, 'the array') as unknown[])
    : text.split('\n').flatMap((line, k) => (line.trim() ? [parse(line, `line ${k + 1}`)] : []));
  const seen = new Set<string>();
  return jobs.map((given, k) => {
    const fault = (text: string): InputError => new InputError('MALFORMED_FILE', `job ${k + 1} ${text}`);
    if (!isRecord(given)) throw fault(`must be an object, but is ${describe(given)}`);
    const { id = k + 1, call = 'expmv', ...rest } = given;
    if (!['string', 'number'].includes(typeof id) || !/^\w[\w.=+-]{0,199}$/.test(String(id))) {
      throw fault(`has the id ${describe(id)}, which names a file; use letters, digits and _.=+-`);
    }
    // Some file systems ignore case.
    if (seen.has(String(id).toLowerCase())) throw fault(`repeats the id ${describe(id)}; give each its own`);
    seen.add(String(id).toLowerCase());
    const ones = call === 'solve' ? { b: 'ones' } : call === 'expmv' || call === 'funmv' ? { v: 'ones' } : {};
    return { id: String(id), job: { call, ...ones, ...rest } };
  });
}

export class JobReader {
  private readonly files = new InputFiles();

  /** Paths start from `directory`. The modules of a remote job are the workers' own. */
  constructor(
    private readonly directory: string,
    private readonly isRemote: boolean,
  ) {}

  /** A hash of all that the result depends on, and a way to the job that parses nothing until it is taken. */
  async read({ job }: Entry): Promise<{ hash: string; build(): Job }> {
    const files = new Map<string, InputFile | undefined>();
    const hashes: string[] = [];
    const located = replaceStrings(job, '', (text, path) => {
      if (MATRIX.test(path) || (VECTOR.test(path) && !CONSTANTS.has(text))) files.set(text, undefined);
      if (!path.endsWith('.module')) return text;
      const url = /^[a-z][\w+.-]+:/i.test(text) ? text : pathToFileURL(resolve(this.directory, text)).href;
      // What cannot be read here may have changed.
      hashes.push(this.isRemote ? randomUUID() : this.files.hashModule(url));
      return this.isRemote ? text : url;
    });
    for (const name of files.keys()) files.set(name, await this.files.read(resolve(this.directory, name)));
    for (const file of files.values()) hashes.push(file?.hash as string);

    const build = (): Job => {
      let nodes: string[] | undefined;
      const withMatrices = replaceStrings(located, '', (text, path) => {
        if (!MATRIX.test(path)) return text;
        const file = files.get(text) as InputFile;
        if (!file.found) {
          file.found = named(text, () => readSquareMatrix(file.bytes, file.variable));
          noteGuess(text, file.found);
        }
        nodes ??= file.found.nodes;
        return file.found.matrix;
      }) as Record<string, unknown>;
      const size = sizeOf(withMatrices.A ?? (withMatrices.problem as { linear?: unknown } | undefined)?.linear);
      return replaceStrings(withMatrices, '', (text, path) => {
        if (!VECTOR.test(path)) return text;
        const columns = columnsOf(text, files.get(text), size, nodes);
        return path === 'b' && job.call === 'phimv' ? columns : vectorOrBlock(columns);
      }) as Job;
    };
    return { hash: sha256(JSON.stringify([job, hashes])), build };
  }
}

function sizeOf(matrix: unknown): number | undefined {
  return matrix instanceof SparseMatrix ? matrix.shape[0] : Array.isArray(matrix) ? matrix.length : undefined;
}

function columnsOf(name: string, file: InputFile | undefined, size: number | undefined, nodes?: string[]): Column[] {
  if (file) return named(name, () => findVectors(file.bytes, { variable: file.variable, length: size }, nodes));
  if (size !== undefined) return [new Float64Array(size).fill(CONSTANTS.get(name) as number)];
  throw new InputError('INVALID_OPTION', `'${name}' needs a stored matrix for its length; give a file or a list`);
}

/** A module's parameters are its own affair, and are left alone. */
function replaceStrings(value: unknown, path: string, replace: (text: string, path: string) => unknown): unknown {
  if (typeof value === 'string') return replace(value, path);
  const inner = (entry: unknown, key: string | number): unknown =>
    key === 'parameters' || typeof entry === 'number'
      ? entry
      : replaceStrings(entry, path ? `${path}.${key}` : `${key}`, replace);
  if (Array.isArray(value)) return value.map(inner);
  if (!isRecord(value) || value instanceof SparseMatrix) return value;
  return Object.fromEntries(Object.entries(value).map(([key, entry]) => [key, inner(entry, key)]));
}
