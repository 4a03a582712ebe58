// Conjugate gradients (Hestenes and Stiefel 1952) for Hermitian B, in coupled two-term form. Four vectors with x and
// r, and one more with a preconditioner.
import { addMultiple, combine, normOf, Pass, realDot } from '../../runtime/pass.js';
import type { LinearSystem, SolverRecurrence } from './recurrence.js';

export function conjugateGradients({ scope, B, x, r, preconditioner }: LinearSystem): SolverRecurrence {
  const [p, w] = [r.sibling(scope), r.sibling(scope)];
  const z = preconditioner ? r.sibling(scope) : r;
  const curvatures = new Set<number>();
  const lengths: number[] = [];
  let residual = 1;
  let energy = 0;
  /** The last step along p is added to x in the pass that next changes p. */
  let owed = 0;
  return {
    get residual() {
      return residual;
    },
    get energy() {
      return energy;
    },
    isMinimal: false,
    curvatures,
    step() {
      preconditioner?.solve(z, r);
      const next = preconditioner ? realDot(r, z) : residual ** 2;
      if (lengths.length === 0) combine(p, [[1, z]]);
      else {
        const pass = owed === 0 ? new Pass() : addMultiple(x, owed, p);
        pass
          .combine(p, [
            [next / energy, p],
            [1, z],
          ])
          .run();
      }
      owed = 0;
      energy = next;
      const curvature = realDot(p, w, B.apply(w, 1, p));
      curvatures.add(Math.sign(curvature));
      const alpha = energy / curvature;
      if (alpha === 0 || !Number.isFinite(alpha)) return false;
      residual = normOf(r, addMultiple(r, -alpha, w));
      owed = alpha;
      lengths.push(Math.abs(alpha));
      return true;
    },
    settle() {
      if (owed !== 0) addMultiple(x, owed, p).run();
      owed = 0;
    },
    coefficients: () => lengths,
  };
}
