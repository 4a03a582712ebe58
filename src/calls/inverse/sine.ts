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

export type Sine = ReturnType<typeof sineIteration>;

/** Steps update x and its residual r in place. */
export function sineIteration(scope: Scope, { forward, adjoint }: Pair, settings: SineSettings, x: Vector, r: Vector) {
  const { smoother, form, keepsDirections } = settings;
  const [d, q, w] = [x, r, x].map((like) => like.sibling(scope));
  const t = smoother ? x.sibling(scope) : d;
  /** x += αw after w = t + βw, for each step. */
  const coefficients: { readonly alpha: number; readonly beta: number }[] = [];
  /** The wⱼ/‖Awⱼ‖. */
  const W: Vector[] = [];
  /** ‖q‖² and (t, d) of the last step. */
  let last = { delta: 0, energy: 0 };

  /** Returns the new ‖r‖ from the old, or undefined if x is a least-squares solution. */
  const step = (residual: number): number | undefined => {
    const gradient = normOf(d, adjoint.apply(d, 1, r));
    if (gradient <= LEAST_GRADIENT * residual) return undefined;
    let [beta, energy] = [0, gradient ** 2];
    if (coefficients.length === 0) combine(w, [[1, d]]);
    else {
      smoother?.apply(t, d);
      if (form === 'orthogonal') beta = -realDot(d, t, adjoint.apply(d, 1, q)) / last.delta;
      else {
        if (smoother) energy = realDot(t, d);
        // The first direction has no S in it, which makes (t₁, d₀) differ from 0. It is still in w.
        beta = (energy - (smoother && coefficients.length === 1 ? realDot(w, t) : 0)) / last.energy;
      }
      // β and α are real in exact arithmetic, as every vector is a real function of AᴴA times g.
      combineTwo(w, beta, w, 1, t);
    }
    const delta = normOf(q, forward.apply(q, 1, w)) ** 2;
    const alpha = (form === 'orthogonal' ? realDot(q, r) : energy) / delta;
    if (!Number.isFinite(alpha) || alpha === 0) return undefined;
    addMultiple(x, alpha, w).run();
    last = { delta, energy };
    coefficients.push({ alpha, beta });
    if (keepsDirections) W.push(combine(w.sibling(scope), [[delta ** -0.5, w]]));
    return normOf(r, addMultiple(r, -alpha, q));
  };

  /** Those of AᴴA on the search space, ascending. The Awⱼ are orthonormal, so WᴴW has their reciprocals. */
  const ritzValues = (): Float64Array => {
    if (W.length === 0) return new Float64Array(0);
    const { values } = symmetricEigen(W.length, (i, j) => realDot(W[i], W[j]));
    return values.map((value) => 1 / Math.abs(value)).sort();
  };
  return { step, coefficients, ritzValues };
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
