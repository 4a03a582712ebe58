// What the rational methods need of the pencil (A, M), in the user's units. M is the identity unless there is a mass.
import type { Scalar } from '../../core/complex.js';
import type { Vector } from '../../runtime/index.js';
import type { Components } from '../sparse/components.js';
import type { LinearOperator } from './operator.js';
import type { Axis } from './spectrum.js';

export const SOLVER_KINDS = ['auto', 'direct', 'iterative'] as const;
export type SolverKind = (typeof SOLVER_KINDS)[number];

/** The point m/a, as the matrix m·M − a·A. */
export interface Pole {
  readonly m: Scalar;
  readonly a: Scalar;
}

export interface Resolvent {
  /** Whether a factorization has shown m·M − a·A to be positive definite, or not to be; absent if there is none. */
  readonly isDefinite: boolean | undefined;
  /** x = (m·M − a·A)⁻¹M b to about the relative error `goal`, tails aside. Returns the error that it likely has. */
  apply(x: Vector, b: Vector, goal: number): number;
}

/** The inner product yᴴBx of a positive definite B of norm about 1. */
export interface Metric {
  readonly operator: LinearOperator;
  /** About the smallest eigenvalue of B. */
  readonly least: number;
}

/** Multiply-adds. */
export interface SolveCosts {
  readonly factorization: number;
  readonly solve: number;
  /** Whether an earlier call has left factors, which a similar time can use again. */
  readonly isKept: boolean;
}

export interface Resolvents {
  readonly hasMass: boolean;
  /** The mass, if it is positive definite. */
  readonly metric: Metric | undefined;
  /** Present if M⁻¹A is Hermitian or skew-Hermitian in that inner product, up to a shift. */
  readonly axis: Axis | undefined;
  /** How much of a real time is known from the entries of A to be free of these modes; 0 if they do not tell. */
  calmStep(time: number, modes: FastModes): number;
  /** Whether m·M − a·A, for an a of this sign, is positive definite as soon as m/a lies beyond a real spectrum. */
  showsInertia(side: number): boolean;
  /** The independent blocks of a stored A without a mass, if it has several. Finding them takes a few products. */
  components(): Components | undefined;
  /** Whether `costs` is free. */
  isAnalysed(): boolean;
  /** Absent if only iterative solves are at hand. For a stored pencil this orders it, which takes about 300 products. */
  costs(): SolveCosts | undefined;
  /** Lends the resolvent at a pole to `work`; undefined if that is an eigenvalue. */
  use<Result>(pole: Pole, kind: SolverKind, work: (resolvent: Resolvent | undefined) => Result): Result;
}

/** The z = tλ to rule out have Re z ≥ growth, or Re z ≥ −decay and |Im z| ≥ turn. */
export interface FastModes {
  readonly growth: number;
  readonly decay: number;
  readonly turn: number;
}
