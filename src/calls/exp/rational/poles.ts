// Which poles a step uses.
import { abs, div, mul, type Scalar } from '../../../core/complex.js';
import { shiftFor } from '../../../engines/krylov/rational.js';
import type { Pole } from '../../../linalg/operators/resolvents.js';
import type { Task } from '../task.js';

/** One shift, from the tolerance or from the dimension; two around the first, in turn; N − j; or the user's, in turn. */
export type PoleRule = 'single' | 'dimension' | 'pair' | 'decreasing' | readonly Scalar[];

export interface PoleSettings {
  readonly poles: PoleRule;
  /** The N − 1 of the decreasing shifts. */
  readonly firstShift?: number | undefined;
  readonly maxDimension?: number | undefined;
}

/** About twice what a well-placed pole needs for all digits. A step that needs more is better shortened. */
export const USUAL_DIMENSION = 64;
/** A pole below this, about √ε, counts as the pole 0. */
const LEAST_POLE = 1e-8;

/**
 * The t·σ = mᵅ for m steps on φₖ, with α = (r − k/2)/(r + k/2) for an r above k/2 + 1, here k + 1 (Göckler 2015, (11)).
 * The exponential counts as φ₁.
 */
export function shiftForDimension(dimension: number, order: number): number {
  const k = Math.max(1, order);
  return dimension ** ((k + 2) / (3 * k + 2));
}

/** Hashimoto and Nodera (2017) advise an N of 20 to 50. */
const FIRST_DECREASING = 32;
/** A pole that has met an eigenvalue moves by this factor. */
const NUDGE = 1.09;

/**
 * The j-th pole for a step that ends at `time`, in the user's units. Most automatic ones are rounded to a power of two, so
 * that similar steps share a factorization. `moves` counts how often the poles have had to be moved.
 */
export function poleAt(
  task: Task,
  settings: PoleSettings,
  direction: Scalar,
  length: number,
  j: number,
  moves: number,
): Pole {
  const { poles: rule, firstShift = FIRST_DECREASING, maxDimension = USUAL_DIMENSION } = settings;
  const unit = length * task.unit;
  const rounded = (x: number): number => 2 ** Math.round(Math.log2(x));
  const moved = (a: Scalar): Pole => ({ m: 1, a: div(a, NUDGE ** moves) });
  if (rule === 'decreasing') return moved(mul(direction, rounded(unit) / (firstShift - (j % (firstShift - 1)))));
  if (rule === 'dimension') return moved(mul(direction, unit / shiftForDimension(maxDimension, task.forcing.length)));
  if (typeof rule === 'string') {
    const spread = rule === 'pair' ? 2 ** (j % 2 ? -1 : 1) : 1;
    return moved(mul(direction, spread * rounded(unit / shiftFor(task.tolerance.logRelative))));
  }
  const given = rule[j % rule.length];
  if (abs(given) * unit > LEAST_POLE) return moved(div(1, given));
  // Forcing brings the eigenvalue 0.
  return moves === 0 && task.forcing.length === 0
    ? { m: 0, a: mul(direction, rounded(unit)) }
    : moved(mul(direction, rounded(unit)));
}
