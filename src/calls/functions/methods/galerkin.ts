// H = VᴴBV for the basis of a rational Krylov process. What B V has outside the space is of rank one.
import { conj, mul, real } from '../../../core/complex.js';
import type { Scalar } from '../../../core/values.js';
import { innerProducts, orthogonalize } from '../../../engines/krylov/gram-schmidt.js';
import { KrylovProcess } from '../../../engines/krylov/process.js';
import { DenseMatrix } from '../../../linalg/dense/matrix.js';
import { inverseOperator, type LinearOperator } from '../../../linalg/operators/operator.js';
import { combine } from '../../../runtime/pass.js';
import { type Scope, scoped } from '../../../runtime/scope.js';
import type { Vector } from '../../../runtime/vector.js';
import type { FunctionTask } from '../task.js';
import type { ProjectionSpace } from './projection.js';
import { generalProblem, hermitianProblem, type SmallProblem, type SpectralMap } from './small.js';

export class GalerkinSpace implements ProjectionSpace {
  readonly isExact = false;
  private readonly columns: Scalar[][] = [];
  /** B V, unless B is Hermitian. */
  private readonly images: Vector[] = [];
  private readonly scope: Scope;
  private readonly task: FunctionTask;
  private readonly B: LinearOperator;
  private readonly map: SpectralMap;
  private readonly process: KrylovProcess;
  private readonly relax: (error: number) => void;

  constructor(
    scope: Scope,
    task: FunctionTask,
    B: LinearOperator,
    map: SpectralMap,
    process: KrylovProcess,
    relax: (error: number) => void,
  ) {
    this.scope = scope;
    this.task = task;
    this.B = B;
    this.map = map;
    this.process = process;
    this.relax = relax;
  }

  get dimension(): number {
    return this.process.dimension;
  }

  get isComplete(): boolean {
    return this.process.isInvariant;
  }

  get startNorm(): number {
    return this.process.startNorm;
  }

  expand(error: number): void {
    const { process, columns, task } = this;
    const [factor, v] = process.next;
    this.relax(error);
    process.expand();
    scoped((scratch) => {
      const image = v.sibling(task.isHermitian ? scratch : this.scope);
      this.B.apply(image, factor, v).run();
      const column = process.components(image);
      const row = task.isHermitian
        ? column
        : innerProducts(process.basis.metric, this.images, v).map((entry) => mul(entry, factor));
      for (const [j, earlier] of columns.entries()) earlier.push(conj(row[j]));
      columns.push(column);
      if (!task.isHermitian) this.images.push(image);
    });
  }

  project(scope: Scope): SmallProblem {
    const { columns, map } = this;
    const H = new DenseMatrix(scope, columns.length, columns.length, this.process.next[1].isComplex);
    for (const [j, column] of columns.entries()) for (const [i, entry] of column.entries()) H.set(i, j, entry);
    const c = this.isComplete ? columns.map(() => 0) : this.coupling();
    return this.task.isHermitian ? tridiagonalized(scope, map, H, c) : generalProblem(map, H, c);
  }

  /** The c of B V = V H + r cᴴ. Any combination of the columns that is not special shows r. */
  private coupling(): Scalar[] {
    const { process, B, task } = this;
    return scoped((scope) => {
      const [x, r] = [0, 1].map(() => process.next[1].sibling(scope));
      const product = B.apply(r, 1, combine(x, process.terms(this.columns.map((_, j) => Math.sin(1 + j * j)))));
      const { length } = orthogonalize(process.basis, r, product);
      if (length === 0) return this.columns.map(() => 0);
      if (!task.isHermitian)
        return innerProducts(process.basis.metric, this.images, r).map((entry) => mul(entry, 1 / length));
      B.apply(x, 1 / length, r).run();
      return process.components(x);
    });
  }
}

/** A Hermitian H, reduced by the Krylov process of e₁. */
function tridiagonalized(scope: Scope, map: SpectralMap, H: DenseMatrix, c: readonly Scalar[]): SmallProblem {
  const [x, y, start] = [0, 1, 2].map(() => H.sibling(scope, 1));
  const like = { size: H.rows, workPerRow: H.rows } as LinearOperator;
  const product = inverseOperator(like, H.isComplex, (image, b) => {
    combine(x.entries, [[1, b]]);
    combine(image, [[1, y.setProduct(H, x).entries]]);
  });
  start.set(0, 0, 1);
  const process = new KrylovProcess(scope, product, start.entries, { kind: 'arnoldi' });
  process.growTo(H.rows);
  const { hessenberg: T, subdiagonal } = process;
  for (const [i, entry] of c.entries()) x.set(i, 0, entry);
  const last = process.components(x.entries);
  const problem = hermitianProblem(
    map,
    subdiagonal.map((_, j) => real(T.entry(j, j))),
    subdiagonal,
    last,
  );
  return {
    ritzValues: problem.ritzValues,
    evaluate(f) {
      const evaluation = problem.evaluate(f);
      const coefficients = (): Scalar[] =>
        scoped((inner) => {
          const sum = combine(x.entries.sibling(inner, true), process.terms(evaluation.coefficients()));
          return c.map((_, i) => sum.get(i));
        });
      return { ...evaluation, coefficients };
    },
  };
}
