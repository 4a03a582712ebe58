// SINE (Grimm 2020): x minimizes ‖b − Ax‖ over span{g, Sg, S²g, …}, where g = Aᴴr₀ and S = (I + AᴴA/γ)⁻¹. Without S
// the same recurrence is CGNE.
import { symmetricEigen } from '../../linalg/dense/symmetric-eigen.js';
import type { LinearOperator } from '../../linalg/operators/operator.js';
import { addMultiple, combine, combineTwo, normOf, realDot, type Scope, type Vector } from '../../runtime/index.js';

/** Algorithm 1 makes each direction orthogonal explicitly; Algorithm 2, like CG, saves that product with Aᴴ. */
export const FORMS = ['orthogonal', 'cg'] as const;
export type SineForm = (typeof FORMS)[number];

/** A matrix of any shape and its adjoint. The `size` of each is its number of rows. */
export interface Pair {
  readonly forward: LinearOperator;
  readonly adjoint: LinearOperator;
}

export interface Smoother {
  readonly gamma: number;
  /** t = S d */
  apply(t: Vector, d: Vector): void;
}

export interface SineSettings {
  readonly form: SineForm;
  readonly smoother: Smoother | undefined;
  /** Whether the directions are kept, for the Ritz values. */
  readonly keepsDirections: boolean;
}

/** For an A of norm about 1, Aᴴr is lost in rounding below this part of r. */
const LEAST_GRADIENT = 2 ** -50;

export class Sine {
  /** x += αw after w = t + βw, for each step. */
  readonly coefficients: { readonly alpha: number; readonly beta: number }[] = [];
  /** The wⱼ/‖Awⱼ‖. */
  private readonly directions: Vector[] = [];
  private readonly vectors: Record<'x' | 'r' | 'q' | 'w' | 'd' | 't', Vector>;
  /** ‖q‖² and (t, d) of the last step. */
  private last = { delta: 0, energy: 0 };

  /** Steps update x and its residual r in place. */
  constructor(
    private readonly scope: Scope,
    private readonly pair: Pair,
    private readonly scheme: SineSettings,
    x: Vector,
    r: Vector,
  ) {
    const d = x.sibling(scope);
    this.vectors = { x, r, d, q: r.sibling(scope), w: x.sibling(scope), t: scheme.smoother ? x.sibling(scope) : d };
  }

  /** Returns the new ‖r‖ from the old, or undefined if x is a least-squares solution. */
  step(residual: number): number | undefined {
    const { pair, scheme, coefficients, last } = this;
    const { x, r, q, w, d, t } = this.vectors;
    const { smoother, form } = scheme;
    const gradient = normOf(d, pair.adjoint.apply(d, 1, r));
    if (gradient <= LEAST_GRADIENT * residual) return undefined;
    let [beta, energy] = [0, gradient ** 2];
    if (coefficients.length === 0) combine(w, [[1, d]]);
    else {
      smoother?.apply(t, d);
      if (form === 'orthogonal') beta = -realDot(d, t, pair.adjoint.apply(d, 1, q)) / last.delta;
      else {
        if (smoother) energy = realDot(t, d);
        // The first direction has no S in it, which makes (t₁, d₀) differ from 0. It is still in w.
        beta = (energy - (smoother && coefficients.length === 1 ? realDot(w, t) : 0)) / last.energy;
      }
      // β and α are real in exact arithmetic, as every vector is a real function of AᴴA times g.
      combineTwo(w, beta, w, 1, t);
    }
    const delta = normOf(q, pair.forward.apply(q, 1, w)) ** 2;
    const alpha = (form === 'orthogonal' ? realDot(q, r) : energy) / delta;
    if (!Number.isFinite(alpha) || alpha === 0) return undefined;
    addMultiple(x, alpha, w).run();
    this.last = { delta, energy };
    coefficients.push({ alpha, beta });
    if (scheme.keepsDirections) this.directions.push(combine(w.sibling(this.scope), [[delta ** -0.5, w]]));
    return normOf(r, addMultiple(r, -alpha, q));
  }

  /** Those of AᴴA on the search space, ascending. The Awⱼ are orthonormal, so WᴴW has their reciprocals. */
  ritzValues(): Float64Array {
    const W = this.directions;
    if (W.length === 0) return new Float64Array(0);
    const { values } = symmetricEigen(W.length, (i, j) => realDot(W[i], W[j]));
    return values.map((value) => 1 / Math.abs(value)).sort();
  }
}

/** 1 − R(λ), where r = R(AAᴴ)r₀: the recurrence, run on the scalar λ. */
export function filterFactor(coefficients: Sine['coefficients'], gamma: number, lambda: number): number {
  let [fitted, w] = [0, 0];
  for (const [j, { alpha, beta }] of coefficients.entries()) {
    w = (1 - fitted) / (j === 0 ? 1 : 1 + lambda / gamma) + beta * w;
    fitted += alpha * lambda * w;
  }
  return fitted;
}
