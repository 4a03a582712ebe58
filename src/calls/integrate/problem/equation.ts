// The problem as the schemes see it: y′ = F(t, y) = Ly + g(t, y), with the mass divided out.

import { InputError } from '../../../core/errors.js';
import type { Meter } from '../../../core/meter.js';
import { describe } from '../../../core/options.js';
import type { LinearOperator } from '../../../linalg/operators/operator.js';
import { combine, scoped, type Term, type Vector } from '../../../runtime/index.js';
import { isPrepared, type Matrix, prepare, withSource } from '../../common/prepare.js';
import { withInverse, withMatrix } from '../../common/second-matrix.js';
import { type System, withSystem } from '../../common/system.js';
import type { SourceTerm } from '../../exp/task.js';
import { type LinearPart, StepFailure } from '../phi/engine.js';
import { Breakpoints } from './breakpoints.js';
import { Caller } from './callbacks.js';
import type { Problem } from './problem.js';
import { Workspace } from './workspace.js';

export class Equation {
  readonly workspace: Workspace;
  readonly caller: Caller;
  readonly breakpoints: Breakpoints;
  /** Prepared, so that their factors last from step to step. */
  readonly linearMatrix: Matrix | undefined;
  readonly mass: Matrix | undefined;
  /** Calls of `rhs`, `nonlinear` or `source`. */
  evaluations = 0;
  /** Both are present only within `use`. */
  private system: System | undefined;
  private inverseMass: LinearOperator | undefined;
  /** The sources whose vectors are in the workspace. */
  private readonly loaded = new Set<number>();
  private readonly owned: { dispose(): void }[] = [];

  constructor(
    readonly problem: Problem,
    readonly meter: Meter,
  ) {
    this.workspace = new Workspace(problem.size, problem.isComplex);
    this.caller = new Caller(problem.size, problem.isComplex);
    this.linearMatrix = problem.linear === undefined ? undefined : this.prepared(problem.linear, 'linear');
    this.mass = problem.mass === undefined ? undefined : this.prepared(problem.mass, 'mass');
    this.breakpoints = new Breakpoints(problem.breakpoints, problem.start, problem.end);
  }

  /** The fixed linear part. A general problem has none. */
  readonly linear: LinearPart = { use: (work) => work(this.system as System) };

  /** Makes the matrices and the workspace ready for the time of `work`. */
  use<Result>(keepsContents: boolean, work: () => Result): Result {
    const { linearMatrix, mass, meter, problem } = this;
    const run = (system: System | undefined, inverseMass: LinearOperator | undefined): Result => {
      [this.system, this.inverseMass] = [system, inverseMass];
      return scoped((scope) => this.workspace.use(scope, keepsContents, work));
    };
    if (linearMatrix)
      return withSource(linearMatrix, (source) =>
        withSystem(source, mass, meter, (system) => run(system, system.inverseMass)),
      );
    if (!mass) return run(undefined, undefined);
    return withMatrix(mass, 'mass', problem.size, meter, (M, { cache }) =>
      withInverse(M, cache, meter, 'mass', (inverse) => run(undefined, inverse)),
    );
  }

  dispose(): void {
    for (const handle of this.owned) handle.dispose();
  }

  /** g(t, y); for a general problem, all of F. A source ignores y. */
  remainder(time: number, y: Vector, out: Vector): Vector {
    const t = this.breakpoints.inside(time);
    const { call, callName, form } = this.problem;
    this.meter.poll();
    const separable = (): Term[] => this.sources(t).map(({ vector, f }) => [f(0), vector]);
    if (!call) return combine(out, separable());
    this.evaluations++;
    return this.overMass(this.caller.fill(callName, call, t, form === 'linear' ? [] : [y], out));
  }

  /** F(t, y), given g(t, y). */
  slope(y: Vector, g: Vector, out: Vector): Vector {
    if (!this.system) return combine(out, [[1, g]]);
    this.system.operator.apply(out, 1, y, [[1, g]]).run();
    return out;
  }

  /** Overwrites x with M⁻¹x. */
  overMass(x: Vector): Vector {
    this.inverseMass?.apply(x, 1, x).run();
    return x;
  }

  /** The separable sources, as functions of the time since `t`. */
  sources(t: number): SourceTerm[] {
    const { problem, workspace, caller } = this;
    return problem.sources.map(({ parts, f }, k) => {
      const vector = workspace.vector(`source ${k}`);
      if (!this.loaded.has(k)) this.overMass(vector.write(parts));
      this.loaded.add(k);
      const at = (since: number): number => {
        const value = caller.ask(`source[${k}].f`, f, t + since, []);
        if (Number.isFinite(value)) return value as number;
        const fault = `source[${k}].f(${t + since}) is ${describe(value)}, but must be a finite number`;
        throw typeof value === 'number' ? new StepFailure('NOT_FINITE', fault) : new InputError('INVALID_TYPE', fault);
      };
      return { vector, f: at, breakpoints: [] };
    });
  }

  checkFits(name: string, size: number, isComplex: boolean): void {
    const { problem } = this;
    if (size !== problem.size)
      throw new InputError('SHAPE_MISMATCH', `${name} has the size ${size} but y0 has ${problem.size} entries`);
    if (isComplex && !problem.isComplex)
      throw new InputError('INVALID_TYPE', `${name} is complex, so y0 must be { re, im } too`);
  }

  private prepared(matrix: Matrix, name: string): Matrix {
    withSource(matrix, ({ size, isComplex }) => this.checkFits(name, size, isComplex), name);
    if (isPrepared(matrix)) return matrix;
    const handle = prepare(matrix);
    this.owned.push(handle);
    return handle;
  }
}
