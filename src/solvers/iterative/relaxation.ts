// Inexact Krylov methods (Sleijpen and van den Eshof 2002). Product j may be off by ηⱼ‖B‖‖y‖, and ηⱼ can grow as the
// residual falls, because the later vectors have ever less weight in x.
import { clamp, UNIT_ROUNDOFF } from '../../core/numbers.js';
import type { LinearOperator } from '../../linalg/operators/operator.js';
import { normOf, Pass, realDot, type Vector } from '../../runtime/index.js';
import type { LinearSystem, SolverRecurrence } from './recurrence.js';

export interface InexactProducts {
  /** About ‖B‖. */
  readonly norm: number;
  /** B, with products that are off by at most `error` in the 2-norm. */
  within(error: number): LinearOperator;
}

/** ε/η, from the residual and from the smoothed residual ρ = (Σ ‖rᵢ‖⁻²)^(−1/2), which has no peaks. */
const WEIGHTS = {
  fixed: () => 1,
  'bouras-fraysse': (residual) => Math.min(residual, 1),
  residual: (residual) => residual,
  smoothed: (_, smoothed) => smoothed,
} satisfies Record<string, (residual: number, smoothed: number) => number>;

/** 'step-length' is for CG alone. */
export type RelaxationRule = keyof typeof WEIGHTS | 'step-length';
export const RULES = [...Object.keys(WEIGHTS), 'step-length'] as readonly RelaxationRule[];

export interface RelaxedRecurrence extends SolverRecurrence {
  /** Bounds the distance from the residual of the recurrence to the true one, rounding aside. */
  gap(): number;
}

type Start = (system: LinearSystem) => SolverRecurrence;

/** The recurrence on products whose η follows a rule, and is at most `cap`. */
export function relax(
  start: Start,
  system: LinearSystem,
  products: InexactProducts,
  { rule, epsilon, cap = Infinity }: { rule: RelaxationRule; epsilon: number; cap?: number },
): RelaxedRecurrence {
  const errors: number[] = [];
  let inverseSquares = 1;
  let guess = epsilon;

  const allow = (eta: number, size: number): LinearOperator => {
    const error = clamp(eta, UNIT_ROUNDOFF, cap) * products.norm * size;
    errors[errors.length - 1] = error;
    return products.within(error);
  };

  /**
   * η = ε/(‖B‖|α|‖p‖), so that each step adds ε to the gap. α comes from the product, which is therefore made on a
   * guess from the step before, and again if that proves too coarse.
   */
  const byStepLength = (w: Vector, p: Vector, size: number): Pass => {
    for (let isFine = false; !isFine; ) {
      const curvature = Math.abs(realDot(p, w, allow(guess, size).apply(w, 1, p)));
      const least = curvature - errors[errors.length - 1] * size;
      const needed = (epsilon * least) / (products.norm * size * Math.abs(recurrence.energy ?? 1));
      isFine = Math.min(guess, cap) <= needed || !(guess > UNIT_ROUNDOFF);
      guess = needed > 0 ? needed / 2 : guess / BLIND_TIGHTENING;
    }
    return new Pass();
  };

  const apply: LinearOperator['apply'] = (target, alpha, y, terms) => {
    errors.push(0);
    if (rule === 'step-length') return byStepLength(target, y, normOf(y));
    const { residual, isMinimal } = recurrence;
    const weight = WEIGHTS[rule](residual, isMinimal ? residual : inverseSquares ** -0.5);
    return allow(epsilon / weight, normOf(y)).apply(target, alpha, y, terms);
  };

  const recurrence = start({ ...system, B: { ...system.B, apply } });
  const { step } = recurrence;
  return Object.assign(recurrence, {
    step() {
      const canStep = step();
      inverseSquares += recurrence.residual ** -2;
      return canStep;
    },
    // If x = Σ cⱼ yⱼ and product j is off by gⱼ, the gap is ‖Σ cⱼ gⱼ‖. The paper's bounds estimate these cⱼ.
    gap: () => recurrence.coefficients().reduce((sum, c, j) => sum + c * errors[j], 0),
  });
}

/** ε over the residual that is aimed at, to begin with. It is also the largest η, and short recurrences bear no more. */
const FIRST_MARGIN = 1e-4;
/** The gap is looked at whenever the steps have grown by this factor, as it costs a sum over all of them. */
const CHECK_GROWTH = 1.1;
/** After a gap that was too large, ε is lowered to leave the gap this far below the goal. */
const GAP_SAFETY = 10;
/** A product so rough that it hides the sign of the curvature is taken again with this many times less error. */
const BLIND_TIGHTENING = 100;

/** Chooses ε. The gap is about ε times the steps times the condition number, and both are learnt on the way. */
export class Relaxation {
  private margin = FIRST_MARGIN;

  constructor(
    private readonly products: InexactProducts,
    private readonly rule: RelaxationRule,
  ) {}

  /** A recurrence that stops once its residual is below the gap, and then makes the next one more exact. */
  watch(start: Start, system: LinearSystem, goal: number): SolverRecurrence & { readonly wasTooCoarse: boolean } {
    const epsilon = this.margin * goal;
    const relaxed = relax(start, system, this.products, { rule: this.rule, epsilon });
    const { step } = relaxed;
    let [steps, nextCheck] = [0, 1];
    const watched = Object.assign(relaxed, {
      wasTooCoarse: false,
      step: (): boolean => {
        const canStep = step();
        if (++steps < nextCheck && relaxed.residual > goal) return canStep;
        nextCheck = CHECK_GROWTH * steps;
        const gap = relaxed.gap();
        if (!(gap > Math.max(goal, relaxed.residual)) || this.margin <= UNIT_ROUNDOFF) return canStep;
        this.margin = Math.max(UNIT_ROUNDOFF, this.margin * clamp(goal / gap / GAP_SAFETY, FIRST_MARGIN, 1));
        watched.wasTooCoarse = true;
        return false;
      },
    });
    return watched;
  }
}
