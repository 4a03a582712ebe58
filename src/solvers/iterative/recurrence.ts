// What the iterative solvers have in common. Each is a recurrence that knows nothing of when to stop, or of how exact
// its products are.

import { UNIT_ROUNDOFF } from '../../core/numbers.js';
import type { LinearOperator } from '../../linalg/operators/operator.js';
import type { Scope, Vector } from '../../runtime/index.js';
import type { Inverse } from '../contract.js';

/** B x = r, where x starts as zero and r has norm 1. A recurrence may overwrite r. */
export interface LinearSystem {
  readonly scope: Scope;
  readonly B: LinearOperator;
  readonly x: Vector;
  readonly r: Vector;
  readonly preconditioner?: Inverse | undefined;
}

/** A pivot below this part of the largest column so far is rounding: the projected matrix is singular. */
export const LEAST_PIVOT = 8 * UNIT_ROUNDOFF;

export interface SolverRecurrence {
  /** The 2-norm of the residual as the recurrence has it, which drifts from the true one by the residual gap. */
  readonly residual: number;
  /** Whether no vector of the Krylov space has a smaller residual. */
  readonly isMinimal: boolean;
  /** The signs of the curvatures pᴴBp that CG has met. */
  readonly curvatures?: ReadonlySet<number>;
  /** In CG, the rᴴM⁻¹r that the present step divides by its curvature. */
  readonly energy?: number;
  /** Makes one product. Returns false if no further step is possible; the iterate is then the last sound one. */
  step(): boolean;
  /** Brings x up to date. Steps may follow. */
  settle(): void;
  /** The |cⱼ| in x = Σ cⱼ yⱼ, where yⱼ is the vector that step j multiplied by B. Missing ones are zero. */
  coefficients(): number[];
}
