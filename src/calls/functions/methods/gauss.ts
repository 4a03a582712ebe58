// vᴴf(A)v ≈ ‖v‖² e₁ᵀf(Tₘ)e₁ for a Hermitian A: the Gauss rule of the Lanczos process, in three vectors. It converges
// twice as fast as f(A)v does, and needs no orthogonality (Güttel and Schweitzer 2020, Remark 2.2).
import { abs, add, mul, type Scalar, sub } from '../../../core/complex.js';
import { growUntilAccurate } from '../../../engines/krylov/grow.js';
import { KrylovProcess } from '../../../engines/krylov/process.js';
import { diagonalOf } from '../../../linalg/dense/matrix.js';
import { TridiagonalEigen } from '../../../linalg/dense/tridiagonal-eigen.js';
import type { LinearOperator } from '../../../linalg/operators/operator.js';
import { REAL_AXIS } from '../../../linalg/operators/spectrum.js';
import type { Scope, Vector } from '../../../runtime/index.js';

export interface Integrand {
  /** f at a Ritz value, and how much that may be off through rounding. */
  at(node: number): { value: Scalar; noise: number };
  /** The end of the spectrum that faces the singularity, if the high derivatives of f alternate in sign from there. */
  readonly edge: number | undefined;
}

/** Smaller rules may agree by chance. */
const FIRST_NODES = 4;
/** Past so many steps the small problems cost more than the products, and `funmv` has better methods. */
const MOST_NODES = 1024;

/** Adds nodes to whichever rule is least accurate, until `test` has a result. */
export function refineRules<Result>(
  rules: readonly GaussRule[],
  test: () => { result: Result } | undefined,
): Result | undefined {
  let [worst] = rules;
  const space = {
    get dimension() {
      return worst.process.dimension;
    },
    isInvariant: false,
    growTo: (dimension: number) => worst.process.growTo(dimension),
  };
  return growUntilAccurate(space, {
    first: FIRST_NODES,
    most: MOST_NODES,
    test() {
      worst.update();
      worst = rules.reduce((a, b) => (b.truncation > a.truncation ? b : a));
      space.isInvariant = worst.process.isInvariant;
      // The nodes grow geometrically, so that the changes do too if the error falls like a power of their number.
      return test() ?? { leastSteps: Math.max(space.dimension === 0 ? FIRST_NODES : 2, space.dimension / 4) };
    },
  });
}

export class GaussRule {
  value: Scalar = 0;
  /** About vᴴ|f(A)|v. */
  size = 0;
  truncation = Infinity;
  rounding = 0;
  readonly process: KrylovProcess;
  private change: number | undefined;

  /** The start vector is not zero, and is overwritten. */
  constructor(
    scope: Scope,
    A: LinearOperator,
    start: Vector,
    private readonly f: Integrand,
  ) {
    this.process = new KrylovProcess(scope, A, start, { kind: 'lanczos', axis: REAL_AXIS }, false);
  }

  /** Brings the rule and its errors up to the dimension of the process. */
  update(): void {
    const { process } = this;
    const diagonal = diagonalOf(process.hessenberg);
    const [before, earlier] = [this.value, this.change];
    Object.assign(this, this.sum(diagonal));
    this.change = earlier === undefined ? Infinity : abs(sub(this.value, before));
    this.truncation = process.isInvariant ? 0 : (this.byRadau(diagonal) ?? this.byChanges(this.change, earlier));
  }

  private sum(diagonal: readonly number[]): { value: Scalar; size: number; rounding: number } {
    const { values, first } = new TridiagonalEigen(diagonal, this.process.subdiagonal);
    const total = { value: 0 as Scalar, size: 0, rounding: 0 };
    values.forEach((node, k) => {
      const weight = (this.process.startNorm * first[k]) ** 2;
      const { value, noise } = this.f.at(node);
      total.value = add(total.value, mul(weight, value));
      total.size += weight * abs(value);
      total.rounding += weight * (noise + Math.sqrt(values.length) * Number.EPSILON * abs(value));
    });
    return total;
  }

  /** The distance to the rule with one more node, fixed at the edge. The exact value lies between the two. */
  private byRadau(diagonal: readonly number[]): number | undefined {
    const { edge } = this.f;
    if (edge === undefined) return undefined;
    // The last pivot of Tₘ − edge·I gives the diagonal entry that makes the edge an eigenvalue.
    let carried = 0;
    for (const [i, alpha] of diagonal.entries()) {
      const pivot = alpha - edge - carried;
      if (!(pivot * (diagonal[0] - edge) > 0)) return undefined;
      carried = this.process.subdiagonal[i] ** 2 / pivot;
    }
    return abs(sub(this.sum([...diagonal, edge + carried]).value, this.value));
  }

  /** The last two changes, or twice the geometric series that they begin if that is more. */
  private byChanges(change: number, earlier = Infinity): number {
    const ratio = change <= this.rounding ? 0 : change / earlier;
    // A rule that has seen nothing but an underflowing f has not begun to converge.
    if (this.size === 0 || !(ratio < 1)) return Infinity;
    return (earlier + change) * Math.max(1, (2 * ratio) / (1 - ratio));
  }
}
