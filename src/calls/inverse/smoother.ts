// S = (I + AᴴA/γ)⁻¹, by a factorization or by conjugate gradients.
import { Interruption, type Meter } from '../../core/meter.js';
import type { LinearOperator } from '../../linalg/operators/operator.js';
import { matrixProduct } from '../../linalg/sparse/assemble.js';
import type { Csr } from '../../linalg/sparse/csr.js';
import { heap, type Scope, type Vector } from '../../runtime/index.js';
import type { PencilAnalysis } from '../../solvers/contract.js';
import { analysePencil } from '../../solvers/direct/analysis.js';
import { iterate } from '../../solvers/iterative/iterate.js';
import type { Pair, Smoother } from './sine.js';

/** The most multiply-adds to form AᴴA, which one long row makes dense, its most entries, and the most to factor it. */
const DEAREST = { product: 2e9, entries: 2e7, factorization: 1e11 };
/** The recurrences assume exact solves, so iterative ones go nearly to rounding. */
const SOLVE_GOAL = 1e-12;

/** The analysis of AᴴA. Undefined if it is too dear, unless it `isForced`. */
export function analyseNormal(A: Csr, adjoint: Csr, isForced: boolean): PencilAnalysis | undefined {
  const { indptr, shape } = A;
  let work = 0;
  for (let i = 0; i < shape[0]; i++) work += (indptr[i + 1] - indptr[i]) ** 2;
  const band = (row: number): number => A.indices[indptr[row + 1] - 1] - A.indices[indptr[row]] || 0;
  let widest = 0;
  for (let i = 0; i < shape[0]; i++) widest = Math.max(widest, band(i));
  const entries = Math.min(work, shape[1] * Math.min(shape[1], 2 * widest + 1));
  if (!isForced && (work > DEAREST.product || entries > DEAREST.entries)) return undefined;
  const analysis = analysePencil(matrixProduct(adjoint, A), undefined);
  const fits =
    analysis.multiplyAdds <= DEAREST.factorization && analysis.bytes(A.im !== undefined) < heap.availableBytes / 2;
  return fits || isForced ? analysis : undefined;
}

export function factoredSmoother(scope: Scope, analysis: PencilAnalysis, gamma: number, meter: Meter): Smoother {
  meter.stats.factorizations++;
  const factors = analysis.factor(scope, 1 / gamma, 1, () => meter.poll());
  if (!factors)
    throw new Interruption('STAGNATION', 'AᴴA + gamma·I is singular to working precision; raise method.gamma');
  return {
    gamma,
    apply(t, d) {
      meter.countSolve();
      factors.solve(t, d);
    },
  };
}

/** `image` is scratch with as many entries as A has rows. */
export function iterativeSmoother({ forward, adjoint }: Pair, image: Vector, gamma: number, meter: Meter): Smoother {
  const shifted: LinearOperator = {
    ...adjoint,
    lag: Infinity,
    apply(target, alpha, x, terms = []) {
      forward.apply(image, 1 / gamma, x).run();
      return adjoint.apply(target, alpha, image, [...terms, [alpha, x]]);
    },
  };
  return {
    gamma,
    apply(t, d) {
      meter.countSolve();
      iterate(shifted, t, d, { method: 'cg', tolerance: SOLVE_GOAL });
    },
  };
}
