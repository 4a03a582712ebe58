// Solves with m·M − a·A without its factors: by the user's solver, which is checked, or by iteration.
import { abs, div, imag, isReal, mul, neg, real, type Scalar } from '../core/complex.js';
import type { Meter } from '../core/meter.js';
import { UNIT_ROUNDOFF } from '../core/numbers.js';
import { callbackOperator, type ShiftedCallbacks } from '../linalg/operators/matrix-free.js';
import type { LinearOperator } from '../linalg/operators/operator.js';
import type { Pole } from '../linalg/operators/resolvents.js';
import { isHermitian } from '../linalg/operators/spectrum.js';
import { addMultiple, normOf, realDot, type Scope, scoped, Vector } from '../runtime/index.js';
import type { Inverse, Member } from './contract.js';
import { iterate } from './iterative/iterate.js';
import { findResidual, MOST_CORRECTIONS, type ResidentPencil } from './refinement.js';

export interface ShiftedSystem {
  readonly A: Member;
  readonly M: Member | undefined;
  readonly pole: Pole;
  readonly isComplex: boolean;
  readonly meter: Meter;
  /** Absent unless the matrices are stored. */
  readonly preconditioner: Inverse | undefined;
  readonly mayUseSolver: boolean;
}

/** The residual of a backward stable solver, over the size of the matrix, is below this. The user's is held to it. */
const STABLE_RESIDUAL = 1e3 * UNIT_ROUNDOFF;
/** A correction gains at least this, so that it is worth its round. */
const LEAST_GAIN = 1e-2;

export class ShiftedIteration {
  private readonly B: LinearOperator;
  private readonly userSolver: Inverse | undefined;
  private readonly preconditioner: Inverse | undefined;
  private method: 'cg' | 'gmres';

  constructor(
    scope: Scope,
    private readonly system: ShiftedSystem,
  ) {
    const { A, M, pole, isComplex } = system;
    this.B = combination(system);
    const own = pole.a !== 0 ? A.shifted : undefined;
    const solve = system.mayUseSolver ? own?.solve : undefined;
    const call = solve ?? own?.precondition;
    // The functions of a real operator take only real shifts, and so can only precondition a complex system.
    const isOwnField = A.operator.isComplex || !isComplex;
    const inverse = call && fromCallback(scope, system, call, isOwnField ? div(pole.m, pole.a) : realShift(system));
    this.userSolver = solve && isOwnField ? inverse : undefined;
    this.preconditioner = inverse ?? system.preconditioner;
    const keepsSymmetry = (member: Member | undefined, factor: Scalar): boolean =>
      factor === 0 || (isReal(factor) && (!member || isHermitian(member.spectrum)));
    this.method = !this.userSolver && keepsSymmetry(A, pole.a) && keepsSymmetry(M, pole.m) ? 'cg' : 'gmres';
  }

  /** Returns the relative residual. */
  solve(x: Vector, right: Vector, goal: number): number {
    const { B, userSolver, preconditioner } = this;
    const { A, M, pole, meter } = this.system;
    meter.countSolve();
    if (userSolver) {
      userSolver.solve(x, right);
      const residual = scoped((scope) => normOf(this.residualOf(x.sibling(scope), x, right)) / normOf(right) || 0);
      const stiffness = abs(pole.a) * (A.spectrum.norm / (M?.spectrum.norm ?? 1));
      if (residual <= Math.max(goal, STABLE_RESIDUAL * (1 + stiffness))) return Math.max(residual, UNIT_ROUNDOFF);
    }
    const options = { tolerance: Math.max(goal, 4 * UNIT_ROUNDOFF), preconditioner };
    const outcome = iterate(B, x, right, { ...options, method: this.method });
    if (!outcome.isIndefinite) return outcome.residual;
    this.method = 'gmres';
    return iterate(B, x, right, { ...options, method: 'gmres' }).residual;
  }

  /**
   * The error of x is (m − aM⁻¹A)⁻¹M⁻¹r, so a small residual r says little about rows with a light mass. This adds
   * corrections until ‖M⁻¹r‖ is `goal` times ‖M⁻¹·right‖, which is `size`, or stops falling. Returns that ratio.
   */
  solveWithMass(inverseMass: LinearOperator, x: Vector, right: Vector, size: number, goal: number): number {
    this.solve(x, right, goal / 4);
    return scoped((scope) => {
      const [r, spare] = [x.sibling(scope), x.sibling(scope)];
      for (let round = 0, last = Infinity; ; round++) {
        this.residualOf(r, x, right);
        const left = size > 0 ? normOf(spare, inverseMass.apply(spare, 1, r)) / size : 0;
        if (left <= goal || !(left < last / 2) || round === MOST_CORRECTIONS) return left;
        this.solve(spare, r, Math.min(goal / left, LEAST_GAIN) / 4);
        addMultiple(x, 1, spare).run();
        last = left;
      }
    });
  }

  /**
   * A residual in double precision cannot show an error below ε‖aA‖. This goes on from such an `error` with residuals
   * in twice the precision, and returns what is left of it.
   */
  refine(pencil: ResidentPencil, x: Vector, right: Vector, error: number, goal: number): number {
    return scoped((scope) => {
      const [r, correction] = [x.sibling(scope), x.sibling(scope)];
      let left = error;
      for (let round = 0; round < MOST_CORRECTIONS; round++) {
        findResidual(pencil, this.system.pole, r, correction, x, right);
        const before = normOf(r) / normOf(right);
        if (before <= goal) return UNIT_ROUNDOFF + before;
        const gain = this.solve(correction, r, goal / before);
        if (!(gain * before < left / 2)) break;
        addMultiple(x, 1, correction).run();
        left = UNIT_ROUNDOFF + gain * before;
        if (left <= Math.max(goal, 8 * UNIT_ROUNDOFF)) break;
      }
      return left;
    });
  }

  private residualOf(r: Vector, x: Vector, right: Vector): Vector {
    this.B.apply(r, -1, x, [[1, right]]).run();
    r.tail = [];
    return r;
  }
}

/** m·M − a·A. */
function combination({ A, M, pole: { m, a }, isComplex }: ShiftedSystem): LinearOperator {
  return {
    ...A.operator,
    isComplex,
    lag: Infinity,
    apply(target, alpha, x, terms = []) {
      if (!M) return A.operator.apply(target, neg(mul(alpha, a)), x, [...terms, [mul(alpha, m), x]]);
      M.operator.apply(target, mul(alpha, m), x, terms).run();
      return A.operator.apply(target, neg(mul(alpha, a)), x, [[1, target]]);
    },
  };
}

/**
 * A real shift as large as the pole, on the side where the spectrum is not. For λ on the other side (σ − λ)/(shift − λ)
 * is then bounded, whatever the stiffness.
 */
function realShift({ A: { operator }, pole }: ShiftedSystem): number {
  return scoped((scope) => {
    const [x, image] = [new Vector(scope, operator.size, false).randomize(1), new Vector(scope, operator.size, false)];
    const curvature = realDot(x, image, operator.apply(image, 1, x));
    return (curvature > 0 ? -1 : 1) * abs(div(pole.m, pole.a));
  });
}

/** The user's function is for σM − A, which at σ = m/a is this matrix divided by a. */
function fromCallback(
  scope: Scope,
  { A, pole, meter }: ShiftedSystem,
  call: NonNullable<ShiftedCallbacks['solve']>,
  sigma: Scalar,
): Inverse {
  const { size, isComplex } = A.operator;
  const shift = isComplex ? { re: real(sigma), im: imag(sigma) } : sigma;
  const apply = (b: unknown, x: unknown): unknown => call(shift, b, x);
  const inverse = callbackOperator(scope, { size, isComplex, apply }, () => meter.poll());
  return { solve: (x, b) => inverse.apply(x, div(1, pole.a), b).run() };
}
