// H = VᴴBV for the basis of a rational Krylov process. What B V has outside the space is of rank one.
import { conj, div, isReal, mul, neg, norm, real, type Scalar } from '../../../core/complex.js';
import { Interruption } from '../../../core/meter.js';
import { innerProducts, orthogonalize } from '../../../engines/krylov/gram-schmidt.js';
import { KrylovProcess } from '../../../engines/krylov/process.js';
import { DenseMatrix, diagonalOf } from '../../../linalg/dense/matrix.js';
import { inverseOperator, type LinearOperator } from '../../../linalg/operators/operator.js';
import { addMultiple, combine, Pass, type Scope, scoped, type Term, type Vector } from '../../../runtime/index.js';
import { type Evaluation, generalProblem, hermitianProblem, type SmallProblem, type SpectralMap } from './small.js';

/** The defect is spread over the spectrum, where f is steeper in places than at its mean. */
const DEFECT_SAFETY = 4;

export interface ProjectedOperator {
  readonly B: LinearOperator;
  readonly isHermitian: boolean;
  readonly map: SpectralMap;
}

/** A process that borders H with a row and a column at each step. */
export class GalerkinProcess extends KrylovProcess {
  private readonly entries: Scalar[][] = [];
  /** B V, unless B is Hermitian. */
  private readonly images: Vector[] = [];

  constructor(
    private readonly projected: ProjectedOperator,
    ...process: ConstructorParameters<typeof KrylovProcess>
  ) {
    super(...process);
  }

  override expand(): void {
    const { B, isHermitian } = this.projected;
    const [factor, v] = this.next;
    super.expand();
    scoped((scratch) => {
      const image = v.sibling(isHermitian ? scratch : this.scope);
      B.apply(image, factor, v).run();
      const column = this.components(image);
      const row = isHermitian ? column : this.imagesTimes(factor, v);
      for (const [j, earlier] of this.entries.entries()) earlier.push(conj(row[j]));
      this.entries.push(column);
      if (!isHermitian) this.images.push(image);
    });
  }

  project(scope: Scope): SmallProblem {
    const { map, isHermitian } = this.projected;
    const { dimension, entries } = this;
    const H = new DenseMatrix(scope, dimension, dimension, this.next[1].isComplex).fill((i, j) => entries[j][i]);
    const r = this.next[1].sibling(scope).clear();
    const coupling = dimension < r.length ? this.coupling(r) : undefined;
    // A pole can map the last vector into the space although B does not.
    if (this.isInvariant && norm(coupling ?? []) > Math.sqrt(map.roundoff) * H.norm1())
      throw new Interruption('STAGNATION', "a pole has added nothing to the basis; use other poles, or 'auto'");
    const c = (this.isInvariant ? undefined : coupling) ?? this.entries.map(() => 0);
    const problem = isHermitian ? tridiagonalized(scope, map, H, c) : generalProblem(map, H, c);
    if (this.isInvariant) return problem;
    const counted = Math.sqrt(dimension) * map.roundoff * H.norm1();
    return {
      ritzValues: problem.ritzValues,
      evaluate: (f) => {
        const evaluation = problem.evaluate(f);
        return {
          ...evaluation,
          rounding: (samples) => evaluation.rounding(samples) + this.ofDefect(evaluation, r, counted),
        };
      },
    };
  }

  /**
   * The error from the defect: the part of B V y that is neither in the space nor along r. Poles that cancel, or inexact
   * solves, make it many roundings. It moves the result by the slope of f towards its Rayleigh quotient. The model of
   * rounding already covers a defect up to `counted`.
   */
  private ofDefect(evaluation: Evaluation, r: Vector, counted: number): number {
    const { B, isHermitian } = this.projected;
    const { metric } = this.basis;
    const y = evaluation.coefficients();
    const size = norm(y) || 1;
    return scoped((scope) => {
      const [x, defect] = [0, 1].map(() => r.sibling(scope, r.isComplex || !y.every(isReal)));
      const unit = y.map((entry) => div(entry, size));
      const product = isHermitian
        ? B.apply(defect, 1, combine(x, this.terms(unit)))
        : new Pass().combine(
            defect,
            this.images.map((image, j): Term => [unit[j], image]),
          );
      orthogonalize(this.basis, defect, product);
      addMultiple(defect, neg(innerProducts(metric, [r], defect)[0]), r).run();
      const square = real(innerProducts(metric, [defect], defect)[0]);
      if (!(Math.sqrt(square) > counted)) return 0;
      B.apply(x, 1 / square, defect).run();
      const [quotient] = innerProducts(metric, [defect], x);
      return DEFECT_SAFETY * Math.sqrt(square) * evaluation.slopeAt(isHermitian ? real(quotient) : quotient) || 0;
    });
  }

  /** The c of B V = V H + r cᴴ, unless r is 0; r over its length goes into `unit`. Any combination of the columns that is not special shows r. */
  private coupling(unit: Vector): Scalar[] | undefined {
    const { B, isHermitian } = this.projected;
    return scoped((scope) => {
      const [x, r] = [0, 1].map(() => this.next[1].sibling(scope));
      const product = B.apply(r, 1, combine(x, this.terms(this.entries.map((_, j) => Math.sin(1 + j * j)))));
      const { length } = orthogonalize(this.basis, r, product);
      if (length === 0) return undefined;
      combine(unit, [[1 / length, r]]);
      if (!isHermitian) return this.imagesTimes(1 / length, r);
      B.apply(x, 1 / length, r).run();
      return this.components(x);
    });
  }

  /** factor·(BV)ᴴw */
  private imagesTimes(factor: Scalar, w: Vector): Scalar[] {
    return innerProducts(this.basis.metric, this.images, w).map((entry) => mul(entry, factor));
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
  const last = process.components(x.fill((i) => c[i]).entries);
  const problem = hermitianProblem(map, diagonalOf(process.hessenberg), process.subdiagonal, last);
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
