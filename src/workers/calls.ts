// The calls that a pool and a queue have in common.
import type { NoOptions, Output, Vectors } from '../calls/common/typing.js';
import type { ActionOptions } from '../calls/exp/options.js';
import type { ActionResult } from '../calls/exp/result.js';
import type { FunctionResult } from '../calls/functions/funmv.js';
import type { FunctionOptions } from '../calls/functions/options.js';
import type { SolveOptions } from '../calls/solve/options.js';
import type { Solution, SolveResult } from '../calls/solve/solve.js';
import type { Field } from '../core/values.js';
import { type Batch, batchOn, type Runner } from './batch.js';
import type {
  PoolFunction,
  PoolIntegration,
  PoolIntegrationOptions,
  PoolMatrix,
  PoolOptions,
  PoolProblem,
  Resolved,
} from './job.js';
import { pack } from './packet.js';

/** Makes a misspelt option a type error. */
type Exactly<Given, Known> = Given & PoolOptions<Known> & Record<Exclude<keyof Given, keyof Known | 'signal'>, never>;

/** The library's calls as promises. Their options also take an AbortSignal as `signal`. */
export interface Calls {
  expmv<A extends PoolMatrix, V extends Vectors, Options extends PoolOptions<ActionOptions> = NoOptions>(
    A: A,
    v: V,
    options?: Exactly<Options, ActionOptions>,
  ): Promise<ActionResult<Output<Resolved<A>, V, Options>>>;
  phimv<A extends PoolMatrix, B extends readonly Vectors[], Options extends PoolOptions<ActionOptions> = NoOptions>(
    A: A,
    b: B,
    options?: Exactly<Options, ActionOptions>,
  ): Promise<ActionResult<Output<Resolved<A>, B[number], Options>>>;
  funmv<A extends PoolMatrix, V extends Vectors, Options extends PoolOptions<FunctionOptions> = NoOptions>(
    A: A,
    v: V,
    f: PoolFunction,
    options?: Exactly<Options, FunctionOptions>,
  ): Promise<FunctionResult<Output<Resolved<A>, V, Options>>>;
  solve<A extends PoolMatrix, B extends Vectors>(
    A: A,
    b: B,
    options?: PoolOptions<SolveOptions>,
  ): Promise<SolveResult<Solution<Resolved<A>, B>>>;
  integrate(problem: PoolProblem<'real'>, options?: PoolIntegrationOptions<'real'>): Promise<PoolIntegration<'real'>>;
  integrate<F extends Field = 'complex'>(
    problem: PoolProblem<F>,
    options?: PoolIntegrationOptions<F>,
  ): Promise<PoolIntegration<F>>;
  readonly batch: Batch;
}

export function callsOn(runner: Runner): Calls {
  const run = async (job: object): Promise<never> => runner.run(pack(job, runner.locate)) as Promise<never>;
  return {
    expmv: (A: unknown, v: unknown, options: unknown) => run({ call: 'expmv', A, v, options }),
    phimv: (A: unknown, b: unknown, options: unknown) => run({ call: 'phimv', A, b, options }),
    funmv: (A: unknown, v: unknown, f: unknown, options: unknown) => run({ call: 'funmv', A, v, f, options }),
    solve: (A: unknown, b: unknown, options: unknown) => run({ call: 'solve', A, b, options }),
    integrate: (problem: unknown, options: unknown) => run({ call: 'integrate', problem, options }),
    batch: batchOn(runner),
  };
}
