// Solves B x = b in cycles. Each runs a recurrence on the true residual of the one before, so restarts and the repair of
// a drifted residual are one thing, and the residual that is reported has been measured.
import { Interruption } from '../../core/meter.js';
import { UNIT_ROUNDOFF } from '../../core/numbers.js';
import type { LinearOperator } from '../../linalg/operators/operator.js';
import type { Interval } from '../../linalg/operators/spectrum.js';
import { addMultiple, combine, normOf, scoped, type Vector } from '../../runtime/index.js';
import type { Inverse } from '../contract.js';
import { arnoldiSolver } from './arnoldi.js';
import { conjugateGradients } from './cg.js';
import { minimalResiduals } from './minres.js';
import type { LinearSystem, SolverRecurrence } from './recurrence.js';
import type { Relaxation } from './relaxation.js';
import { chebyshevScheme, orthogonalScheme, richardsonScheme, threeTerm } from './three-term.js';

export const RECURRENCES = {
  cg: conjugateGradients,
  minres: minimalResiduals,
  gmres: (system) => arnoldiSolver(system, true),
  fom: (system) => arnoldiSolver(system, false),
  orthores: (system) => threeTerm(system, orthogonalScheme(), false),
  rutishauser: (system) => threeTerm(system, orthogonalScheme(), true),
  richardson: (system, interval) => threeTerm(system, richardsonScheme(interval), true),
  chebyshev: (system, interval) => threeTerm(system, chebyshevScheme(interval), true),
} satisfies Record<string, (system: LinearSystem, interval: Interval) => SolverRecurrence>;

export type IterativeMethod = keyof typeof RECURRENCES;

export interface Iteration {
  /** All but 'gmres' and 'fom' need a Hermitian B and a Hermitian definite preconditioner, 'minres' a positive one. */
  readonly method: IterativeMethod;
  /** On ‖b − Bx‖/‖b‖. */
  readonly tolerance: number;
  readonly preconditioner?: Inverse | undefined;
  readonly maxIterations?: number | undefined;
  /** The most steps in a cycle. By default only 'gmres' and 'fom' have a limit. */
  readonly restart?: number | undefined;
  /** For 'richardson' and 'chebyshev': holds the spectrum of the preconditioned B, and not 0. */
  readonly interval?: Interval | undefined;
  /** For a B whose products are approximations: makes them in its place, each as exact as it has to be. */
  readonly relaxation?: Relaxation | undefined;
  /** Is told the relative residual after each step, as the recurrence has it, and the true one after each cycle. */
  readonly observe?: ((residual: number) => void) | undefined;
}

/** b − Bx, for an x that changes. */
export interface Residual {
  /** Scratch for the caller until the next `update`. */
  readonly vector: Vector;
  readonly norm: number;
  /** Is told what was added to x, and the norm that is aimed at. */
  update(correction: Vector, goal: number): void;
}

export interface IterationResult {
  /** ‖b − Bx‖/‖b‖ */
  residual: number;
  iterations: number;
  hasConverged: boolean;
  /** CG met a direction of non-positive curvature. It stops there, unless all its curvatures were negative. */
  isIndefinite: boolean;
}

/** The basis of GMRES: the usual one, and that for a system on which the usual one stalls. */
export const [DEFAULT_RESTART, LONG_RESTART] = [40, 400];
/** Below 1, so that x = 0 never passes. */
export const LOOSEST_TOLERANCE = 0.9;
/** A cycle must leave less than this of the residual: one that was cut short, and one that thought it was done. */
export const LEAST_GAIN = { cut: 0.999, done: 0.5 };
/** With inexact products the residual and the gap each get this part of the tolerance. */
const RELAXED_SHARE = 0.4;
/** Past this growth of the residual, its rounding errors are as large as b. */
const DIVERGED = 1 / UNIT_ROUNDOFF;
/** In exact arithmetic n steps are enough. Rounding delays convergence, so this only stops what would never end. */
const mostIterations = (n: number): number => 1000 + 10 * n;

/** Starts from x = 0. x is complex if B or b is. Tails are neither read nor written. */
export function iterate(B: LinearOperator, x: Vector, b: Vector, iteration: Iteration): IterationResult {
  const { tail } = x;
  try {
    return scoped((scope) => {
      const vector = combine(x.sibling(scope), [[1, b]]);
      const residual = {
        vector,
        norm: normOf(b),
        update() {
          this.norm = normOf(vector, B.apply(vector, -1, x, [[1, b]]));
        },
      };
      return improve(B, x.clear(), residual, iteration);
    });
  } finally {
    x.tail = tail;
  }
}

/** Adds to x until its residual has fallen by the tolerance. The outcome is relative to the residual that x had. */
export function improve(B: LinearOperator, x: Vector, residual: Residual, iteration: Iteration): IterationResult {
  const { method, preconditioner, relaxation, observe, interval = [1, 1] } = iteration;
  const { restart = method === 'gmres' || method === 'fom' ? DEFAULT_RESTART : Infinity } = iteration;
  const { maxIterations = mostIterations(B.size) } = iteration;
  const tolerance = Math.min(iteration.tolerance, LOOSEST_TOLERANCE);
  const size = residual.norm;
  const outcome = { residual: size === 0 ? 0 : 1, iterations: 0, hasConverged: size === 0, isIndefinite: false };

  /** Adds a correction to x. Returns the gain that must show for another cycle to be worth while. */
  const cycle = (system: LinearSystem): number => {
    const goal = Math.max(((relaxation ? RELAXED_SHARE : 1) * tolerance) / outcome.residual, UNIT_ROUNDOFF);
    const start = (given: LinearSystem): SolverRecurrence => RECURRENCES[method](given, interval);
    const relaxed = relaxation?.watch(start, system, goal);
    const recurrence = relaxed ?? start(system);
    const isCurved = (): boolean => (recurrence.curvatures?.size ?? 0) > 1;
    const correct = (): void => {
      recurrence.settle();
      if (!Number.isFinite(normOf(combine(system.x, [[residual.norm, system.x]])))) system.x.clear();
      addMultiple(x, 1, system.x).run();
    };
    let [steps, canStep] = [0, true];
    try {
      while (canStep && recurrence.residual > goal && steps++ < restart && outcome.iterations < maxIterations) {
        canStep = recurrence.step() && recurrence.residual < DIVERGED && !isCurved();
        outcome.iterations++;
        observe?.(outcome.residual * recurrence.residual);
      }
    } catch (error) {
      if (error instanceof Interruption) correct();
      throw error;
    }
    correct();
    outcome.isIndefinite ||= [...(recurrence.curvatures ?? [])].some((sign) => sign <= 0);
    if (isCurved() || outcome.iterations >= maxIterations) return 0;
    if (relaxed?.wasTooCoarse) return Infinity;
    return steps > restart ? LEAST_GAIN.cut : LEAST_GAIN.done;
  };

  return scoped((outer) => {
    const [r, correction] = [residual.vector, x.sibling(outer)];
    for (let isGaining = true; isGaining && !outcome.hasConverged; ) {
      const before = outcome.residual;
      combine(r, [[1 / residual.norm, r]]).tail = [];
      const gain = scoped((scope) => cycle({ scope, B, x: correction.clear(), r, preconditioner }));
      residual.update(correction, tolerance * size);
      outcome.residual = residual.norm / size;
      observe?.(outcome.residual);
      outcome.hasConverged = outcome.residual <= tolerance;
      isGaining = outcome.residual < gain * before;
    }
    return outcome;
  });
}
