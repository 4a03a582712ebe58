// What a step of a rational method is told to do.
import type { Scalar } from '../../../core/complex.js';
import type { InnerSolves } from '../../../engines/krylov/rational.js';
import type { Metric, Pole } from '../../../linalg/operators/resolvents.js';
import type { Task } from '../task.js';
import type { ResidualEstimatorName } from './residual.js';

/** What the user may choose. */
export interface StepOptions {
  readonly isGalerkin?: boolean;
  /** Whether exp(tL)v is taken as v + tφ₁(tL)Lv, from the space of Lv (Göckler 2015). */
  readonly throughPhi?: boolean;
  /** A further estimate that must meet the tolerance too. */
  readonly estimator?: ResidualEstimatorName | undefined;
  /** The inner product. By default that of the mass. */
  readonly metric?: Metric | undefined;
}

export interface StepPlan extends StepOptions {
  readonly task: Task;
  /** The tails of `task` are this many times those of the trial. */
  readonly tailWeight: number;
  readonly direction: Scalar;
  /** Lanczos has a bound that needs no orthogonality, and with a good shift it ends before losing that costs steps. */
  readonly isThreeTerm: boolean;
  readonly isComplex: boolean;
  /** The length of a cycle, and the most steps in all. */
  readonly dimension: number;
  readonly mostSteps: number;
  /** If the resolvent is Hermitian and positive definite with one pole: how large its eigenvalues can be. */
  readonly farthest: number | undefined;
  /** Eigenvalues that the step may not resolve, although their modes stay alive. */
  readonly unresolved: readonly Scalar[];
  /** The slowest decay that a mode could have along the direction, and the fastest turn that the step must see. */
  readonly slowest: { readonly rate: number; readonly turn: number };
  /** Whether the next step depends on the modes that this one leaves alive. */
  readonly tracksModes: boolean;
  /** In the units of the task. */
  readonly firstPole: Pole;
  /** Begins the solves with the augmented operator, at a relative accuracy that may change. */
  solves(accuracy: () => number): InnerSolves;
}
