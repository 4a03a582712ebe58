// One incompletely orthogonalized basis, stopped by the first term of its error series (Saad 1992). The sums in a step
// are of smooth vectors, at a low accuracy and by the hundred. A series would pay for the whole spectrum, and the
// certified Krylov method for its probes and bounds.

import { NO_ERRORS } from '../../../control/accuracy/tolerance.js';
import { abs, mul, real, type Scalar } from '../../../core/complex.js';
import { UNIT_ROUNDOFF } from '../../../core/numbers.js';
import { growUntilAccurate } from '../../../engines/krylov/grow.js';
import { KrylovProcess } from '../../../engines/krylov/process.js';
import { HessenbergProjection } from '../../../engines/krylov/projection.js';
import { combine, heap, scoped, Vector } from '../../../runtime/index.js';
import { augmented, isSingleTerm, type Task } from '../../exp/task.js';

/** One basis may be this long and take this much memory. A step that needs more goes to the methods with substeps. */
const MOST_DIMENSION = 128;
const MOST_BYTES = 2 ** 29;
/** In multiply-adds: a row's orthogonalization, the passes of a step, and a small exponential over its size cubed. */
const [ROW_WORK, STEP_WORK, EXPONENTIAL_WORK] = [12, 15_000, 12];
/** Coefficients this much larger than the start belong to a basis that is far from orthogonal, and cancel in the sum. */
const CANCELLING = 100;
/** Convergence speeds up, so the next test comes after this part of the steps that its rate so far predicts. */
const TRUST = 0.7;

/** Delivers all times, which are real and at most 1 in size, or returns false if the basis does not reach them. */
export function shortKrylov(task: Task): boolean {
  const { start, times, forcing, meter, spectrum } = task;
  const single = isSingleTerm(task) ? forcing.at(-1) : undefined;
  const operator = single ? task.operator : augmented(task);
  const stepWork = start.length * (operator.workPerRow + ROW_WORK) + STEP_WORK;
  const room = Math.min(MOST_BYTES, heap.availableBytes / 2) / Vector.bytes(start.length, start.isComplex);
  // Past the last of these, an exponential costs more than the basis did.
  const most = Math.floor(Math.min(MOST_DIMENSION, room, 2 * Math.sqrt(stepWork / EXPONENTIAL_WORK)));
  if (most < 1) return false;
  const allowed = 2 * Math.exp(task.tolerance.logAbsolute);
  return scoped((scope) => {
    const process = new KrylovProcess(scope, operator, single?.vector ?? start, { kind: 'incomplete', window: 2 });
    const size = process.startNorm * (single?.weight ?? 1);
    const at = (time: Scalar): ProjectedSum => sumAt(process, real(time), single ? forcing.length : 0, size);
    const furthest = times.findIndex((time) => abs(time) === 1);
    const sums = growUntilAccurate(process, {
      first: single ? 1 : forcing.length + 1,
      most,
      trust: (steps) => TRUST * steps,
      startExcess: Math.log(size / allowed),
      test() {
        const end = at(times[furthest]);
        const all = end.error <= allowed ? times.map((time, k) => (k === furthest ? end : at(time))) : [end];
        if (all.every(({ error }) => error <= allowed)) return { result: all };
        const leastSteps = Math.sqrt((EXPONENTIAL_WORK * process.dimension ** 3) / stepWork);
        return { logExcess: Math.log(end.error / allowed), leastSteps, mostSteps: 1 + process.dimension / 3 };
      },
    });
    if (!sums) return false;
    const vector = start.sibling(scope);
    for (const [index, { coefficients, total }] of sums.entries()) {
      combine(vector, process.terms(coefficients));
      const logRounding = Math.log(spectrum.roundoff * (4 + spectrum.norm) * total);
      task.deliver(index, { ...NO_ERRORS, logRounding, isBound: false, vector, logScale: 0 });
    }
    meter.stats.steps++;
    return true;
  });
}

interface ProjectedSum {
  readonly coefficients: Scalar[];
  /** Σ |cⱼ| */
  readonly total: number;
  readonly error: number;
}

/** size·tᵖφₚ(tH)e₁, whose error is about the integral of the residual. */
function sumAt(process: KrylovProcess, time: number, order: number, size: number): ProjectedSum {
  const { dimension: m, subdiagonal } = process;
  const [sign, length] = [Math.sign(time), Math.abs(time)];
  const { entries, integral } = new HessenbergProjection(process, sign, order).solveWithIntegral(length);
  const coefficients = entries.map((entry) => mul(size * sign ** order, entry));
  // The integral of a residual that oscillates may vanish by chance, so its last value has a say too.
  const truncation = size * subdiagonal[m - 1] * Math.max(abs(integral), (abs(entries[m - 1]) * length) / (order + m));
  const total = coefficients.reduce<number>((sum, coefficient) => sum + abs(coefficient), 0);
  return { coefficients, total, error: truncation + (total > CANCELLING * size ? UNIT_ROUNDOFF * total : 0) };
}
