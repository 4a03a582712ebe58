// The contract between the front door and a method: u′ = Au + Σₖ tᵏ⁻¹/(k−1)! bₖ, u(0) = b₀, wanted at some times.
//
// The front door has scaled time and u by powers of two, so that the longest time and the largest bₖ are about 1.
// Norms and errors are logarithms, because a solution may leave the range of doubles on its way.

import type { Perturbation } from '../../control/accuracy/perturbation.js';
import type { Approximation, Tolerance } from '../../control/accuracy/tolerance.js';
import type { ScaledSystem } from '../../control/spectrum/system.js';
import { div, mul, type Scalar } from '../../core/complex.js';
import { clamp } from '../../core/numbers.js';
import { refuse } from '../../core/schema.js';
import { augmentedOperator, type LinearOperator } from '../../linalg/operators/operator.js';
import type { Term, Vector } from '../../runtime/index.js';

/** From one digit to all that there are. */
const DEPTHS = [2, 40] as const;

export interface Task extends ScaledSystem {
  /** b₀, which may be zero. It is complex if A or any bₖ is. If there is forcing, its tail is q(0) of `augmented`. */
  readonly start: Vector;
  readonly startNorm: number;
  /** b₁, …, bₚ, with zero ones absent. The last is present. */
  readonly forcing: readonly (Forcing | undefined)[];
  /** Further terms f(t)·vector, with any scalar f. Only the restarted Krylov method takes them, and never with `forcing`. */
  readonly sources: readonly SourceTerm[];
  /** Distinct, and none is zero. */
  readonly times: readonly Scalar[];
  /** What the truncation error should stay below. */
  readonly tolerance: Tolerance;
  readonly perturbation: Perturbation;
  /** Whether A is declared to be a generator, whose diagonal is then minus the sums of its columns, however it was rounded. */
  readonly isMarkov?: boolean;
  /** About how many tasks will share what this one learns and factorizes. The default is 1. */
  readonly sharing?: number;
  /** Takes the solution at `times[index]`, and may overwrite its vector. A second delivery replaces the first. */
  deliver(index: number, approximation: Approximation): void;
  /** Takes the furthest state reached, when the work has been interrupted. */
  salvage(time: Scalar, approximation: Approximation): void;
}

/** weight·vector, whose norm is `norm`. */
export interface Forcing {
  readonly vector: Vector;
  readonly weight: number;
  readonly norm: number;
}

export interface SourceTerm {
  readonly vector: Vector;
  /** Times at which f may jump, and those that the user wants. */
  readonly breakpoints: readonly number[];
  f(time: number): Scalar;
}

/** Whether the solution is tᵖφₚ(tA)b for one p, which needs no augmented operator. */
export function isSingleTerm({ startNorm, forcing }: Task): boolean {
  return forcing.filter(Boolean).length + Number(startNorm > 0) === 1;
}

/** The size of q(0): that of the largest forcing, which gives W columns of norm at most 1. */
export function tailScale(forcing: Task['forcing']): number {
  return Math.max(0, ...forcing.map((term) => term?.norm ?? 0));
}

/** The operator whose exponential takes `task.start` to the solution. */
export function augmented({ operator, forcing }: Task): LinearOperator {
  if (forcing.length === 0) return operator;
  const scale = tailScale(forcing);
  const columns = forcing.map((term): Term | undefined => term && [term.weight / scale, term.vector]);
  return augmentedOperator(operator, columns);
}

/** The exact tail at a time: qₖ = q₁ tᵏ⁻¹/(k−1)!, times a factor. */
export function tailAt(forcing: Task['forcing'], time: Scalar, factor: number): Scalar[] {
  let entry: Scalar = tailScale(forcing) * factor;
  return forcing.map((_, k) => {
    if (k > 0) entry = div(mul(entry, time), k);
    return entry;
  });
}

/** The logarithm of the accuracy that is wanted. */
export function depthOf({ tolerance }: Task): number {
  return clamp(-tolerance.logRelative, ...DEPTHS);
}

/** A further matrix must act on the vectors of the task. */
export function refuseComplex({ start }: Task, { isComplex }: LinearOperator, name: string): void {
  refuse(isComplex && !start.isComplex && `${name} is complex, but A and v are real; use its real part`);
}
