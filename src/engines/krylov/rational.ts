// Rational Krylov is the one Krylov process, run on a resolvent whose pole may change from step to step. With the poles
// mⱼ/aⱼ its Hessenberg matrix H gives  L V K = V N + h (m − aL) vₘ₊₁ eₘᵀ,  where K = H diag(a) and N = H diag(m) − I.
// So L is projected to the pencil N K⁻¹ (Hashimoto and Nodera 2017).
import { div, isReal, mul, real, type Scalar, sub } from '../../core/complex.js';
import { InputError } from '../../core/errors.js';
import { clamp, UNIT_ROUNDOFF } from '../../core/numbers.js';
import type { Hessenberg } from '../../linalg/dense/matrix.js';
import { inverseOperator, type LinearOperator } from '../../linalg/operators/operator.js';
import type { Pole, Resolvent, Resolvents, SolverKind } from '../../linalg/operators/resolvents.js';
import { scoped, type Term, type Vector } from '../../runtime/index.js';
import { lengthIn } from './gram-schmidt.js';
import type { KrylovProcess } from './process.js';

/**
 * The best t·σ for exp(tA) from one resolvent (σ − A)⁻¹, at a relative tolerance. Each step gains a factor 1 + √2, and
 * j steps do best with about j/√2 (van den Eshof and Hochbruck 2006, Theorem 3.2 and Table 3.1). Tolerances count only
 * from e⁻⁵ to e⁻³², between which that is true and double precision can follow.
 */
export function shiftFor(logTolerance: number): number {
  return clamp(-logTolerance, 5, 32) / Math.log(1 + Math.SQRT2) / Math.SQRT2;
}

export class PoleOnEigenvalue extends InputError {
  constructor() {
    super('SINGULAR', 'a pole of the method is an eigenvalue of A; choose another');
  }
}

/** The parts in which rational Krylov methods differ, besides the inner product of their process. */
export interface RationalParts {
  /** L, which is `unit` times the user's M⁻¹A. */
  readonly system: { readonly operator: LinearOperator; readonly resolvents: Resolvents; readonly unit: number };
  readonly solver: SolverKind;
  /** The j-th pole, in the user's units. One with a = 0 is at infinity, and its step is a product with L. */
  pole(j: number): Pole;
  /** The relative accuracy of a solve while the outer error is 1, and the range that it must stay in. */
  accuracy(isDirect: boolean): number;
  readonly limits?: readonly [finest: number, coarsest: number];
  /** Turns the resolvent of L at a pole into that of the operator that is wanted, such as L with a forcing. */
  adapt?(resolvent: Resolvent, pole: Pole): Resolvent;
}

/**
 * The solves of a rational Krylov method, and the tally of their errors. A solve matters only as much as the error that
 * is left, so it is relaxed by that factor (van den Eshof and Hochbruck 2006, (5.4); Botchev 2016, (27)).
 */
export class InnerSolves {
  /** The relative error of the result so far, which the stopping rule keeps up to date. */
  outerError = 1;
  /** The poles of L that have been used. */
  readonly poles: Pole[] = [];
  /** The largest of the solves' errors and their 2-norm, each weighted by the outer error at its time. */
  largestError = 0;
  totalError = 0;
  /** Whether every solve has used a factorization. */
  isDirect = true;

  constructor(private readonly parts: RationalParts) {}

  /** The operator to run a process on: each product solves at the next pole. `source` may replace the right side. */
  operator(isComplex: boolean, source?: (j: number) => Term): LinearOperator {
    const { operator } = this.parts.system;
    const solves = inverseOperator(operator, isComplex, (x, b) => this.solve(x, b));
    return source ? inverseOperator(solves, isComplex, (x) => solves.apply(x, ...source(this.poles.length))) : solves;
  }

  private solve(x: Vector, b: Vector): void {
    const { system, solver, pole, accuracy, limits = [UNIT_ROUNDOFF, Infinity], adapt } = this.parts;
    const given = pole(this.poles.length);
    const own = { m: given.m, a: div(given.a, system.unit) };
    this.poles.push(own);
    if (given.a === 0) system.operator.apply(x, 1, b).run();
    else
      withResolvent(system.resolvents, given, solver, (resolvent) => {
        const isDirect = resolvent.isDefinite !== undefined;
        const goal = clamp(accuracy(isDirect) / this.outerError, ...limits);
        const error = this.outerError * (adapt?.(resolvent, own) ?? resolvent).apply(x, b, goal);
        this.isDirect &&= isDirect;
        this.largestError = Math.max(this.largestError, error);
        this.totalError = Math.hypot(this.totalError, error);
      });
  }
}

/** Lends the resolvent at a pole to `work`, or throws `PoleOnEigenvalue`. */
export function withResolvent<Result>(
  resolvents: Resolvents,
  pole: Pole,
  solver: SolverKind,
  work: (resolvent: Resolvent) => Result,
): Result {
  return resolvents.use(pole, solver, (resolvent) => {
    if (!resolvent) throw new PoleOnEigenvalue();
    return work(resolvent);
  });
}

/** L projected to N K⁻¹. */
export interface ProjectedPencil {
  readonly N: Hessenberg;
  readonly K: Hessenberg;
}

/** h·a·VᴴBL vₘ₊₁, by which the N of Galerkin's projection VᴴBLV differs in its last column (Göckler 2015). */
export function galerkinColumn(process: KrylovProcess, L: LinearOperator, { a }: Pole): Scalar[] {
  return scoped((scope) => {
    const [factor, next] = process.next;
    const image = next.sibling(scope);
    L.apply(image, mul(mul(factor, process.subdiagonal[process.dimension - 1]), a), next).run();
    return process.components(image);
  });
}

/** `lastColumn` is subtracted from that of N. */
export function projectedPencil(
  H: Hessenberg,
  poles: readonly Pole[],
  lastColumn: readonly Scalar[] = [],
): ProjectedPencil {
  const isComplex = H.isComplex || !poles.every(({ m, a }) => isReal(m) && isReal(a)) || !lastColumn.every(isReal);
  const shape = { size: H.size, bandwidth: H.size, isComplex };
  const N = (i: number, j: number): Scalar => {
    const entry = sub(mul(H.entry(i, j), poles[j].m), Number(i === j));
    return j === H.size - 1 ? sub(entry, lastColumn[i] ?? 0) : entry;
  };
  return { N: { ...shape, entry: N }, K: { ...shape, entry: (i, j) => mul(H.entry(i, j), poles[j].a) } };
}

/**
 * The pencil below p more rows and columns, which integrate e₁ p times. The first column of its exponential at the time s
 * ends in (s/unit)ᵖφₚ(s N K⁻¹)e₁.
 */
export function borderedPencil({ N, K }: ProjectedPencil, order: number, unit: Scalar): ProjectedPencil {
  const size = N.size + order;
  const shape = { size, bandwidth: size, isComplex: N.isComplex || !isReal(unit) };
  const bordered = (inner: Hessenberg, below: number, value: Scalar): Hessenberg => ({
    ...shape,
    entry(i, j) {
      if (j < order) return i === j + below ? value : 0;
      return i < order ? 0 : inner.entry(i - order, j - order);
    },
  });
  return { N: bordered(N, 1, div(1, unit)), K: bordered(K, 0, 1) };
}

/** w = h·(m − aL)vₘ₊₁, the direction of every residual. Returns its length. */
export function residualDirection(w: Vector, process: KrylovProcess, L: LinearOperator, { m, a }: Pole): number {
  const [factor, next] = process.next;
  const weight = real(factor) * process.subdiagonal[process.dimension - 1];
  return process.isInvariant
    ? 0
    : lengthIn(process.basis.metric, w, L.apply(w, mul(-weight, a), next, [[mul(weight, m), next]]));
}
