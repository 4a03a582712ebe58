// The Krylov–Richardson restart with shift-and-invert (Botchev 2010, section 5.2): each cycle starts from the direction
// of the last residual, and has a small problem of the same size.

import { add, div, isReal, mul, type Scalar } from '../../../core/complex.js';
import { raysOf } from '../../../core/rays.js';
import type { Cycle } from '../../../engines/krylov/cycles.js';
import { KrylovProcess } from '../../../engines/krylov/process.js';
import { type InnerSolves, PoleOnEigenvalue, residualDirection } from '../../../engines/krylov/rational.js';
import { solveShifted } from '../../../linalg/dense/solve.js';
import type { LinearOperator } from '../../../linalg/operators/operator.js';
import type { Scope, Vector } from '../../../runtime/index.js';
import { Restarts } from '../krylov/restarts.js';
import { marchByTrials } from '../stepping/trial-steps.js';
import { augmented, type Task } from '../task.js';
import { MOST_RATIONAL_DIMENSION, type RationalSettings } from './method.js';
import { poleAt } from './poles.js';
import { SENSITIVITY } from './step.js';
import { forcedSolves } from './tail.js';

/** The length of a cycle by default. */
const DIMENSION = 20;

export function shiftedRichardson(task: Task, settings: RationalSettings): void {
  const dimension = Math.min(settings.maxDimension ?? DIMENSION, MOST_RATIONAL_DIMENSION);
  for (const ray of raysOf(task.times)) {
    const cycleFor = (scope: Scope, start: Vector, step: number, accuracy: number): Cycle => {
      const pole = poleAt(task, settings, ray.direction, step, 0, 0);
      const solves = forcedSolves(task, { solver: settings.solver, pole: () => pole, accuracy: () => accuracy });
      return shiftedCycle(scope, augmented(task), start.copy(scope, start.isComplex || !isReal(pole.a)), solves);
    };
    const method = { rule: { kind: 'arnoldi' }, dimension, restart: 'richardson', cycleFor } as const;
    marchByTrials(task, ray, new Restarts(task, ray, method));
  }
}

/**
 * From Z V = V H + h vₘ₊₁eₘᵀ for Z = (m − aL)⁻¹ follows L V = V S + w·(h/a)·eₘᵀH⁻¹, with S = (m − H⁻¹)/a and
 * w = (m − aL)vₘ₊₁.
 */
function shiftedCycle(scope: Scope, L: LinearOperator, start: Vector, solves: InnerSolves): Cycle {
  const process = new KrylovProcess(scope, solves.operator(start.isComplex), start, { kind: 'arnoldi' });
  const w = start.sibling(scope);
  return {
    process,
    relation() {
      const [{ m, a }] = solves.poles;
      const { size, isComplex } = process.hessenberg;
      // `solveShifted` gives the columns of −H⁻¹.
      const columns = Array.from({ length: size }, (_, j) => {
        const unit = Array.from({ length: j + 1 }, (_, i) => Number(i === j));
        const column = solveShifted(process.hessenberg, 0, unit);
        if (!column) throw new PoleOnEigenvalue();
        return column;
      });
      const length = residualDirection(w, process, L, solves.poles[0]);
      const entry = (i: number, j: number): Scalar => div(add(i === j ? m : 0, columns[j][i]), a);
      const q = columns.map((column) => div(mul(-length, column[size - 1]), a));
      return { matrix: { size, isComplex, entry }, q, w: [1 / length, w], error: SENSITIVITY * solves.totalError };
    },
  };
}
