// One incompletely orthogonalized basis, stopped by the first term of its error series (Saad 1992). The sums in a step
// are of smooth vectors, at a low accuracy and by the hundred. A series would pay for the whole spectrum, and the
// certified Krylov method for its probes and bounds.

import { NO_ERRORS } from '../../../control/accuracy/tolerance.js';
import { abs, real } from '../../../core/complex.js';
import { clamp, UNIT_ROUNDOFF } from '../../../core/numbers.js';
import type { Scalar } from '../../../core/values.js';
import { KrylovProcess } from '../../../engines/krylov/process.js';
import { exponential } from '../../../linalg/dense/exponential.js';
import { DenseMatrix, forEachEntry } from '../../../linalg/dense/matrix.js';
import { heap } from '../../../runtime/heap.js';
import { combine } from '../../../runtime/pass.js';
import { scoped } from '../../../runtime/scope.js';
import { Vector } from '../../../runtime/vector.js';
import { augmented, isSingleTerm, type Task } from '../../exp/task.js';

const MOST_DIMENSION = 128;
const MOST_BYTES = 2 ** 29;
/** In multiply-adds: a row's orthogonalization, the passes of a step, and a small exponential over its size cubed. */
const [ROW_WORK, STEP_WORK, EXPONENTIAL_WORK] = [12, 15_000, 12];

/** Delivers all times, which are real and at most 1 in size, or returns false if the basis does not reach them. */
export function shortKrylov(task: Task): boolean {
  const { start, times, forcing, meter, spectrum } = task;
  const single = isSingleTerm(task) ? forcing.at(-1) : undefined;
  const operator = single ? task.operator : augmented(task);
  const stepWork = start.length * (operator.workPerRow + ROW_WORK) + STEP_WORK;
  const room = Math.min(MOST_BYTES, heap.availableBytes / 2) / Vector.bytes(start.length, start.isComplex);
  // Past the last of these, an exponential costs more than the basis did.
  const most = Math.floor(Math.min(MOST_DIMENSION, room, 2 * Math.sqrt(stepWork / EXPONENTIAL_WORK)));
  const allowed = 2 * Math.exp(task.tolerance.logAbsolute);
  return scoped((scope) => {
    const process = new KrylovProcess(scope, operator, single?.vector ?? start, { kind: 'incomplete', window: 2 });
    const size = process.startNorm * (single?.weight ?? 1);
    const at = (time: Scalar): PhiProjection => project(process, real(time), single ? forcing.length : 0, size);
    const furthest = times.findIndex((time) => abs(time) === 1);
    let last = { dimension: 0, error: size };
    for (let due = single ? 1 : forcing.length + 1; process.dimension < most; ) {
      process.expand();
      const { dimension } = process;
      if (dimension < Math.min(due, most) && !process.isInvariant) continue;
      const end = at(times[furthest]);
      if (end.error <= allowed) {
        const all = times.map((time, index) => (index === furthest ? end : at(time)));
        if (all.every(({ error }) => error <= allowed)) {
          const vector = start.sibling(scope);
          for (const [index, { coefficients, total }] of all.entries()) {
            combine(vector, process.terms(coefficients));
            const logRounding = Math.log(spectrum.roundoff * (4 + spectrum.norm) * total);
            task.deliver(index, { ...NO_ERRORS, logRounding, isBound: false, vector, logScale: 0 });
          }
          meter.stats.steps++;
          return true;
        }
      }
      if (process.isInvariant) break;
      const rate = Math.log(last.error / end.error) / (dimension - last.dimension);
      const left = rate > 0 ? Math.log(end.error / allowed) / rate : Infinity;
      const leastGap = Math.sqrt((EXPONENTIAL_WORK * dimension ** 3) / stepWork);
      due = dimension + Math.max(leastGap, clamp(0.7 * left || 1, 1, 1 + dimension / 3));
      last = { dimension, error: end.error };
    }
    return false;
  });
}

interface PhiProjection {
  readonly coefficients: Scalar[];
  /** Σ |cⱼ| */
  readonly total: number;
  readonly error: number;
}

/** size·tᵖφₚ(tH)e₁. A chain of p rows before H integrates e₁, and one row after it the residual. */
function project(process: KrylovProcess, time: number, order: number, size: number): PhiProjection {
  const { dimension, hessenberg, subdiagonal } = process;
  const end = order + dimension;
  const h = subdiagonal[dimension - 1];
  return scoped((scope) => {
    const A = new DenseMatrix(scope, end + 1, end + 1, hessenberg.isComplex);
    for (let k = 0; k < order; k++) A.set(k + 1, k, 1);
    forEachEntry(hessenberg, (row, column, value) => A.set(order + row, order + column, value));
    A.set(end, end - 1, h);
    combine(A.entries, [[time, A.entries]]);
    const { matrix, logScale } = exponential(scope, A, end);
    combine(matrix.entries, [[size * Math.exp(logScale), matrix.entries]]);
    const coefficients = Array.from({ length: dimension }, (_, k) => matrix.get(order + k, 0));
    // The integral of a residual that oscillates may vanish by chance, so its last value has a say too.
    const truncation = Math.max(abs(matrix.get(end, 0)), (h * abs(coefficients[dimension - 1]) * Math.abs(time)) / end);
    // A basis that is far from orthogonal has large coefficients, which cancel.
    const total = coefficients.reduce<number>((sum, coefficient) => sum + abs(coefficient), 0);
    return { coefficients, total, error: truncation + (total > 100 * size ? UNIT_ROUNDOFF * total : 0) };
  });
}
