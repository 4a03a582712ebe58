// Conjugate gradients (Hestenes and Stiefel 1952) for Hermitian B, in coupled two-term form. Four vectors with x and
// r, and one more with a preconditioner.
import { real } from '../../core/complex.js';
import { innerProducts, lengthIn } from '../../engines/krylov/gram-schmidt.js';
import type { LinearOperator } from '../../linalg/operators/operator.js';
import { addMultiple, Pass, type Term, type Vector } from '../../runtime/index.js';
import type { LinearSystem, SolverRecurrence } from './recurrence.js';

interface CgSystem extends Omit<LinearSystem, 'x'> {
  /** Absent if only the residuals are wanted. */
  readonly x?: Vector;
  /** The inner product in which B is Hermitian, and residuals are measured. */
  readonly metric?: LinearOperator | undefined;
  /** The length of r, if it is not 1. */
  readonly norm?: number;
}

interface CgRecurrence extends SolverRecurrence {
  /** The α of each step x += αp. */
  readonly stepLengths: readonly number[];
  /** First finishes `pass`, in the trip through memory that makes the new direction p. */
  step(pass?: Pass): boolean;
}

export function conjugateGradients({ scope, B, x, r, preconditioner, metric, norm = 1 }: CgSystem): CgRecurrence {
  const [p, w] = [r.sibling(scope), r.sibling(scope)];
  const z = preconditioner ? r.sibling(scope) : r;
  const inner = (u: Vector, v: Vector, pass?: Pass): number => real(innerProducts(metric, [u], v, pass)[0]);
  const curvatures = new Set<number>();
  const stepLengths: number[] = [];
  /** The last step along p is added to x in the pass that next changes p. */
  let owed = 0;
  const updateX = (pass: Pass): Pass => {
    if (x && owed !== 0) addMultiple(x, owed, p, pass);
    owed = 0;
    return pass;
  };
  const cg = {
    residual: norm,
    energy: 0,
    isMinimal: false,
    curvatures,
    stepLengths,
    step(pass = new Pass()): boolean {
      preconditioner?.solve(z, r);
      const next = preconditioner ? inner(r, z) : cg.residual ** 2;
      const kept: Term[] = stepLengths.length > 0 ? [[next / cg.energy, p]] : [];
      updateX(pass)
        .combine(p, [...kept, [1, z]])
        .run();
      cg.energy = next;
      const curvature = inner(p, w, B.apply(w, 1, p));
      curvatures.add(Math.sign(curvature));
      const alpha = cg.energy / curvature;
      if (alpha === 0 || !Number.isFinite(alpha)) return false;
      cg.residual = lengthIn(metric, r, addMultiple(r, -alpha, w));
      owed = alpha;
      stepLengths.push(alpha);
      return true;
    },
    settle: () => updateX(new Pass()).run(),
    coefficients: () => stepLengths.map(Math.abs),
  };
  return cg;
}
