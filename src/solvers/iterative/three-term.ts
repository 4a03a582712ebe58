// Solvers for Hermitian B whose residuals obey τⱼ rⱼ₊₁ = B rⱼ − μⱼ rⱼ − δⱼ₋₁ rⱼ₋₁ with τⱼ = −(μⱼ + δⱼ₋₁), as in
// Sleijpen and van den Eshof 2002, sections 4 to 6. They differ in μ and δ alone. Five vectors with x and r, and one
// more with a preconditioner M, where B rⱼ becomes B M⁻¹rⱼ.
import type { Interval } from '../../linalg/operators/spectrum.js';
import { addMultiple, combine, normOf, Pass, realDot, type Term, type Vector } from '../../runtime/index.js';
import type { LinearSystem, SolverRecurrence } from './recurrence.js';

interface Scalars {
  readonly mu: number;
  readonly delta: number;
  readonly tau: number;
}

/** Gives μⱼ and δⱼ₋₁, from the step before and, if it asks, from rᴴz and zᴴBz with z = M⁻¹r. */
export type ScalarRule = (
  before: Scalars | undefined,
  measure: () => { energy: number; curvature: number },
) => Omit<Scalars, 'tau'>;

/** The best fixed step, 2/(low + high), for a spectrum in an interval without 0. */
export function richardsonScheme([low, high]: Interval): ScalarRule {
  return () => ({ mu: (low + high) / 2, delta: 0 });
}

/** The recurrence of the Chebyshev polynomials on an interval without 0, in ratios that cannot overflow. */
export function chebyshevScheme([low, high]: Interval): ScalarRule {
  const quarter = (high - low) / 4;
  return (before) => {
    const delta = before ? (before.delta === 0 ? 2 : 1) * quarter * (quarter / before.tau) : 0;
    return { mu: (low + high) / 2, delta };
  };
}

/** Orthogonal residuals: the iterates of CG, but errors in the products are not magnified by a peak. */
export function orthogonalScheme(): ScalarRule {
  let energyBefore = 1;
  return (before, measure) => {
    const { energy, curvature } = measure();
    const delta = before ? (before.tau * energy) / energyBefore : 0;
    energyBefore = energy;
    return { mu: curvature / energy, delta };
  };
}

/** With `usesIncrements` it recurs on rⱼ₊₁ − rⱼ and xⱼ₊₁ − xⱼ, which is Rutishauser's form and rounds better. */
export function threeTerm(system: LinearSystem, scheme: ScalarRule, usesIncrements: boolean): SolverRecurrence {
  const { scope, B, preconditioner } = system;
  let { x, r } = system;
  // The iterate and the residual of the step before, or the increments since then.
  let [xOther, rOther] = [x.sibling(scope).clear(), x.sibling(scope).clear()];
  const w = x.sibling(scope);
  const image = preconditioner && x.sibling(scope);
  const history: Scalars[] = [];
  let residual = 1;
  return {
    get residual() {
      return residual;
    },
    isMinimal: false,
    step() {
      if (image) preconditioner.solve(image, r);
      const z = image ?? r;
      let pass = B.apply(w, 1, z);
      const { mu, delta } = scheme(history.at(-1), () => {
        const curvature = realDot(z, w, pass);
        pass = new Pass();
        return { curvature, energy: image ? realDot(r, z) : residual ** 2 };
      });
      const tau = -(mu + delta);
      if (tau === 0 || !Number.isFinite(tau)) return false;
      history.push({ mu, delta, tau });
      pass.run();
      pass = new Pass();
      const advance = (current: Vector, other: Vector, drive: Term): void => {
        if (usesIncrements) addMultiple(current, 1, other, pass.combine(other, [[delta / tau, other], drive]));
        else pass.combine(other, [[-delta / tau, other], [-mu / tau, current], drive]);
      };
      advance(x, xOther, [-1 / tau, z]);
      advance(r, rOther, [1 / tau, w]);
      if (!usesIncrements) [x, xOther, r, rOther] = [xOther, x, rOther, r];
      residual = normOf(r, pass);
      return true;
    },
    settle() {
      if (x === system.x) return;
      combine(w, [[1, xOther]]);
      combine(xOther, [[1, x]]);
      combine(x, [[1, w]]);
      [x, xOther] = [xOther, x];
    },
    coefficients() {
      // zⱼ enters increment j with the weight −1/τⱼ, and each increment enters the next with δ/τ.
      const c = history.map(() => 0);
      for (let j = c.length - 1, reach = 1; j >= 0; j--) {
        c[j] = Math.abs(reach / history[j].tau);
        reach = 1 + (reach * history[j].delta) / history[j].tau;
      }
      return c;
    },
  };
}
