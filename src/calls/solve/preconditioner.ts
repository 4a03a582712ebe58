// Turns the option `preconditioner` into an approximate inverse.
import { InputError } from '../../core/errors.js';
import { callbackOperator } from '../../linalg/operators/matrix-free.js';
import { adjointMismatch, inverseOperator } from '../../linalg/operators/operator.js';
import { normOf, realDot, type Scope, scoped, Vector } from '../../runtime/index.js';
import type { Inverse } from '../../solvers/contract.js';
import { incompleteFactors, jacobi } from '../../solvers/iterative/preconditioners.js';
import type { SolveSettings } from './options.js';
import type { SolveProblem } from './problem.js';

/** The departure from symmetry, relative to an inner product of random vectors, that CG does not feel. */
const MOST_ASYMMETRY = 1e-6;
/** The cosine of two vectors that are parallel but for rounding. */
const PARALLEL = 1 - 1e-12;

/** Where the choice was the library's, a preconditioner that does not exist or does nothing is left out. */
export function buildPreconditioner(
  scope: Scope,
  problem: SolveProblem,
  choice: Exclude<SolveSettings['preconditioner'], 'auto'>,
  isDefinite: boolean,
): Inverse | undefined {
  if (choice === 'none') return undefined;
  if (typeof choice === 'function') return fromCallback(scope, problem, choice);
  const { csr, settings } = problem;
  const inverse = csr && (choice === 'ilu' ? incompleteFactors : jacobi)(scope, csr, isDefinite);
  if (settings.preconditioner === 'auto') return inverse && !isScalar(inverse, problem) ? inverse : undefined;
  if (inverse) return inverse;
  const cause = !csr ? 'a stored matrix' : choice === 'ilu' ? 'pivots that are not 0' : 'a diagonal without zeros';
  throw new InputError('UNSUITABLE_METHOD', `preconditioner '${choice}' needs ${cause}; use 'auto', or a function`);
}

/** A multiple of the identity, as Jacobi is for a stencil with constant coefficients, changes no iterate. */
function isScalar(inverse: Inverse, { operator, isComplex }: SolveProblem): boolean {
  return scoped((scope) => {
    const [x, Mx] = [0, 1].map(() => new Vector(scope, operator.size, isComplex));
    inverse.solve(Mx, x.randomize(1));
    return Math.abs(realDot(x, Mx)) >= PARALLEL * normOf(x) * normOf(Mx);
  });
}

function fromCallback(scope: Scope, problem: SolveProblem, apply: (r: unknown, z: unknown) => unknown): Inverse {
  const { operator, isComplex, meter } = problem;
  let isInside = false;
  const watched = (r: unknown, z: unknown): unknown => {
    isInside = true;
    const returned = apply(r, z);
    isInside = false;
    return returned;
  };
  const inverse = callbackOperator(scope, { size: operator.size, isComplex, apply: watched }, () => {
    meter.poll();
    meter.stats.solves++;
  });
  return {
    solve(x, b) {
      try {
        inverse.apply(x, 1, b).run();
      } catch (error) {
        if (isInside || !(error instanceof InputError)) throw error;
        const message = `the preconditioner, which is called like an operator's apply, failed: ${error.message}`;
        throw new InputError(error.code, message);
      }
    },
  };
}

/** Whether the user's function is a Hermitian linear map, by two random vectors. */
export function isHermitianCallback(problem: SolveProblem, apply: (r: unknown, z: unknown) => unknown): boolean {
  return scoped((scope) => {
    const { operator, isComplex } = problem;
    const M = inverseOperator(operator, isComplex, fromCallback(scope, problem, apply).solve);
    const { mismatch, ofAx, ofY } = adjointMismatch(M, M, isComplex);
    return mismatch <= (MOST_ASYMMETRY * ofAx * ofY) / Math.sqrt(operator.size);
  });
}
