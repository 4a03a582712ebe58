// MINRES (Paige and Saunders 1975) for Hermitian B: Lanczos, with the QR factors of its tridiagonal matrix kept by
// rotations. Seven vectors with x and r, and three more with a preconditioner, which must be positive definite.
import { addMultiple, combine, normOf, Pass, realDot, type Vector } from '../../runtime/index.js';
import { LEAST_PIVOT, type LinearSystem, type SolverRecurrence } from './recurrence.js';

/** A column of the triangular factor from its diagonal upwards, and its entry of the right side. */
interface FactorColumn {
  readonly gamma: number;
  readonly delta: number;
  readonly epsilon: number;
  readonly tau: number;
}

export function minimalResiduals({ scope, B, x, r, preconditioner }: LinearSystem): SolverRecurrence {
  const fresh = (): Vector => r.sibling(scope);
  // The Lanczos vectors are v, and z = M⁻¹v. The directions d are the columns of Z R⁻¹.
  let [before, v, w] = [fresh(), preconditioner ? combine(fresh(), [[1, r]]) : r, fresh()];
  let [z, zNext] = preconditioner ? [fresh(), fresh()] : [v, w];
  let [dBefore, d] = [fresh().clear(), fresh().clear()];
  const columns: FactorColumn[] = [];

  /** √(uᴴM⁻¹u), after `pass` has run; NaN if M is not positive definite. */
  const measure = (u: Vector, image: Vector, pass: Pass): number => {
    if (!preconditioner) return normOf(u, pass);
    pass.run();
    preconditioner.solve(image, u);
    return Math.sqrt(realDot(u, image));
  };

  /** Records the scaling of a Lanczos vector and its image. */
  const normalize = (u: Vector, image: Vector, size: number, pass: Pass): Pass => {
    for (const vector of new Set(size > 0 ? [u, image] : [])) pass.combine(vector, [[1 / size, vector]]);
    return pass;
  };

  let beta = measure(v, z, new Pass());
  normalize(v, z, beta, new Pass()).run();
  let [cosine, sine, deltaBar, epsilon] = [-1, 0, 0, 0];
  let [phi, residual, largest] = [beta, 1, 0];
  return {
    get residual() {
      return residual;
    },
    isMinimal: true,
    step() {
      if (!(beta > 0)) return false;
      const alpha = realDot(z, w, B.apply(w, 1, z, columns.length > 0 ? [[-beta, before]] : []));
      const betaNext = measure(w, zNext, addMultiple(w, -alpha, v));
      const delta = cosine * deltaBar + sine * alpha;
      const gammaBar = sine * deltaBar - cosine * alpha;
      const gamma = Math.hypot(gammaBar, betaNext);
      largest = Math.max(largest, Math.hypot(alpha, betaNext));
      // ‖Br‖/‖r‖ for the present residual r. If that is rounding, r is a null vector of B.
      if (!(Math.hypot(gammaBar, cosine * betaNext) > LEAST_PIVOT * largest)) return false;
      const column = { gamma, delta, epsilon, tau: (phi * gammaBar) / gamma };
      columns.push(column);
      const pass = new Pass().combine(dBefore, [
        [-epsilon / gamma, dBefore],
        [-delta / gamma, d],
        [1 / gamma, z],
      ]);
      addMultiple(x, column.tau, dBefore, pass);
      [epsilon, deltaBar] = [sine * betaNext, -cosine * betaNext];
      [cosine, sine] = [gammaBar / gamma, betaNext / gamma];
      phi *= sine;
      // With a preconditioner φ is the residual in the norm of M⁻¹, but the vector has a recurrence too.
      if (preconditioner)
        pass.combine(r, [
          [sine * sine, r],
          [-column.tau / gamma, w],
        ]);
      const norm = preconditioner ? pass.norm(r) : () => phi;
      normalize(w, zNext, betaNext, pass).run();
      residual = norm();
      [before, v, w] = [v, w, before];
      [z, zNext] = preconditioner ? [zNext, z] : [v, w];
      [dBefore, d] = [d, dBefore];
      beta = betaNext;
      return beta > 0;
    },
    settle() {},
    coefficients() {
      const y = columns.map(({ tau }) => tau);
      for (let j = y.length - 1; j >= 0; j--) {
        y[j] /= columns[j].gamma;
        if (j > 0) y[j - 1] -= columns[j].delta * y[j];
        if (j > 1) y[j - 2] -= columns[j].epsilon * y[j];
      }
      return y.map(Math.abs);
    },
  };
}
