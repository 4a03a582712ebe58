import type { Verdict } from '../../control/accuracy/verdict.js';
import type { Meter } from '../../core/meter.js';
import type { Csr } from '../../linalg/sparse/csr.js';
import type { Input } from '../common/input.js';
import type { System } from '../common/system.js';
import type { Settings } from '../exp/options.js';

/** In each pair A, v and y come first, and Aᴴ, w and λ(0) second. */
export interface GradientProblem {
  readonly csr: Csr;
  readonly systems: readonly System[];
  readonly starts: readonly Input[];
  readonly ends: readonly Verdict[];
  /** What y took, whether a method for stiff problems gave it, and whether it or λ(0) needed twice the precision. */
  readonly effort: { readonly products: number; readonly isStiff: boolean; readonly isDoubleDouble: boolean };
  readonly settings: Settings;
  readonly meter: Meter;
  readonly isComplex: boolean;
}
