// What a worker does for its pool.
import { transfer } from 'comlink';
import { isRecord } from '../core/options.js';
import { configure, expmv, funmv, integrate, phimv, prepare, solve } from '../index.js';
import type { Csr } from '../linalg/sparse/csr.js';
import type { Configuration } from '../runtime/configure.js';
import { type Cargo, matrixOf, type Order } from './packet.js';
import { overlay, ownMatrix, Residents } from './residents.js';
import { dataIn, encodeError, type Reply } from './thrown.js';

const CALLS = { expmv, phimv, funmv, solve, integrate };

export type ArrayName = Exclude<keyof Csr, 'shape'>;

/** A stretch of one array of a matrix. */
export interface Piece {
  readonly name: ArrayName;
  readonly length: number;
  readonly offset: number;
  readonly values: Uint32Array | Float64Array;
}

export class Service {
  private readonly residents = new Residents();
  private arriving: Partial<Record<ArrayName, Piece['values']>> = {};
  private stop: Int32Array | undefined;

  constructor(private readonly post: (message: unknown) => void) {}

  /** The pool sets `stop` to end the running job. It is absent where memory cannot be shared. */
  start(settings: Partial<Configuration>, stop: Int32Array | undefined): void {
    configure(settings);
    this.stop = stop;
  }

  receive({ name, length, offset, values }: Piece): void {
    this.arriving[name] ??= name === 're' || name === 'im' ? new Float64Array(length) : new Uint32Array(length);
    this.arriving[name].set(values, offset);
  }

  /** Makes a matrix of the pieces that have arrived. */
  keep(id: number, shape: Csr['shape'], layout: Cargo['layout']): Reply {
    try {
      const matrix = matrixOf({ shape, ...this.arriving } as Csr);
      this.residents.matrices.set(id, layout ? prepare(matrix, { layout }) : matrix);
      return { result: undefined };
    } catch (error) {
      return { thrown: encodeError(error) };
    } finally {
      this.arriving = {};
    }
  }

  drop(id: number): void {
    this.residents.drop(id);
  }

  async run({ call, inputs }: Order, reports: boolean, canStop: boolean): Promise<Reply> {
    // Progress goes beside comlink's messages: a proxy for the callback would cost a channel for each job.
    const onProgress = (progress: unknown): void => {
      if (this.stop && Atomics.load(this.stop, 0) !== 0) throw new Error('the job was stopped');
      if (reports) this.post({ progress });
    };
    try {
      const given = (await this.residents.resolve(inputs)) as unknown[];
      if (reports || (canStop && this.stop)) given.push({ ...(given.pop() as object), onProgress });
      if (call === 'integrate') given[0] = withOwnJacobians(given[0]);
      const buffers = new Set<ArrayBuffer>();
      const result = dataIn(Reflect.apply(CALLS[call], undefined, given), buffers);
      return transfer({ result }, [...buffers]);
    } catch (error) {
      return { thrown: encodeError(error) };
    }
  }
}

function withOwnJacobians(problem: unknown): unknown {
  if (!isRecord(problem) || typeof problem.jacobian !== 'function') return problem;
  const { jacobian } = problem;
  return overlay(problem, { jacobian: (...given: unknown[]) => ownMatrix(jacobian.apply(problem, given)) });
}
