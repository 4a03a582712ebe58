// Shows from the entries of a real matrix that a step has no mode which turns or grows fast and yet survives it.
//
// Diffusion with drift: if H and K are the symmetric and the skew part, Cauchy and Schwarz on each edge put the field
// of values in the parabola Im² ≤ c(μ − Re), where c = max Σⱼ 2kᵢⱼ²/|hᵢⱼ| and μ is Gershgorin's bound for H. On a grid
// c is the squared velocity over the diffusivity, however fine the mesh.
//
// Decay networks: z − tA is diagonally dominant after a scaling, and so has a bounded inverse, at every z in question.
// That holds if fast rates form no cycles and no long chains.

import type { FastModes } from '../../linalg/operators/resolvents.js';
import { type Csr, csrBytes, matrixRecord, transposed, uploadCsr } from '../../linalg/sparse/csr.js';
import { doublesAt } from '../../runtime/heap.js';
import { heap, type Scope, scoped } from '../../runtime/index.js';
import { kernels } from '../../runtime/instance.js';

/** The widest scaling, which is about the norm of the resolvent that it allows. */
const MOST_WEIGHT = 1e4;
/** Each sweep costs about a product, and all must cost less than the run that they plan. */
const MOST_SWEEPS = 120;
/** While the weights change by more than `little` in all, that must halve in so many sweeps. */
const PATIENCE = { sweeps: 6, little: 100 };

/**
 * The longest part of `time`, in size, that is shown to be free of those modes. `leastMass` is the smallest eigenvalue
 * of a positive definite mass, if there is one.
 */
export function calmStep(csr: Csr, time: number, modes: FastModes, leastMass?: number): number {
  if (csr.im || heap.availableBytes < 4 * csrBytes(csr.shape[0], csr.indices.length + csr.shape[0], false)) return 0;
  return scoped((scope) => {
    const resident = uploadCsr(scope, csr);
    const [A, T] = [resident, transposed(scope, resident)].map((matrix) => matrixRecord(scope, matrix));
    const out = scope.allocate(16);
    kernels().boundParabola(A, T, Math.sign(time), out);
    const [c, apex] = Array.from(doublesAt(out, 2), (x) => Math.max(0, x) / (leastMass ?? 1));
    const step = Math.min(modes.growth / apex, modes.turn ** 2 / (c * (modes.growth + modes.decay))) || 0;
    const isCalm =
      step >= Math.abs(time) ||
      (leastMass === undefined && [T, A].some((matrix) => isDominant(scope, matrix, csr.shape[0], time, modes)));
    return isCalm ? Math.abs(time) : step;
  });
}

function isDominant(scope: Scope, matrix: number, size: number, time: number, modes: FastModes): boolean {
  const weights = scope.allocate(8 * size);
  doublesAt(weights, size).fill(1);
  let earlier = Infinity;
  for (let sweep = 0; sweep < MOST_SWEEPS; sweep++) {
    const change = kernels().raiseWeights(matrix, weights, time, modes.growth, modes.decay, modes.turn, MOST_WEIGHT);
    if (change < 1 / MOST_WEIGHT) return true;
    if (change === Infinity) return false;
    if (sweep % PATIENCE.sweeps > 0) continue;
    if (change > Math.max(earlier / 2, PATIENCE.little)) return false;
    earlier = change;
  }
  return false;
}
