// Projection on the polynomial Krylov space: with a stored basis, or in two passes without one.

import { fullRecurrence, shortRecurrence } from '../../../control/spectrum/system.js';
import { isReal, mul } from '../../../core/complex.js';
import { KrylovProcess } from '../../../engines/krylov/process.js';
import { addMultiple, Pass, type Scope, scoped, Vector } from '../../../runtime/index.js';
import { type FunctionTask, unsuitable } from '../task.js';
import { converge, deliverFrom, spaceOf } from './projection.js';

/** The eigenvectors of T take memory and time as the square of this. */
export const MOST_LANCZOS_STEPS = 4000;
/** A Schur form of this size takes seconds. */
const MOST_DIMENSION = 500;

/** The most vectors that a stored basis may have, if each comes with `copies` − 1 others. */
export function roomFor(task: FunctionTask, isComplex: boolean, copies = 1): number {
  const fitting = Math.floor(Vector.fitting(task.start.length, isComplex) / copies) - 8;
  return Math.max(2, Math.min(fitting, task.isHermitian ? MOST_LANCZOS_STEPS : MOST_DIMENSION));
}

export function arnoldi(task: FunctionTask, maxDimension?: number): void {
  scoped((scope) => {
    const process = new KrylovProcess(scope, task.operator, task.start, fullRecurrence(task));
    const most = maxDimension ?? roomFor(task, task.start.isComplex);
    deliverFrom(task, spaceOf(task, process), most, "raise method.maxDimension, or use 'rational'");
  });
}

/** Güttel and Schweitzer (2020), section 2.1. The second pass repeats the first bit for bit. */
export function twoPassLanczos(task: FunctionTask): void {
  if (!task.isHermitian) throw unsuitable('lanczos', 'a Hermitian A');
  const { start, operator } = task;
  const begin = (scope: Scope): KrylovProcess =>
    new KrylovProcess(scope, operator, start.copy(scope), shortRecurrence(task), false);
  const results = scoped((scope) =>
    converge(task, spaceOf(task, begin(scope)), MOST_LANCZOS_STEPS, "use 'chebyshev', 'restarted' or 'rational'"),
  );
  scoped((scope) => {
    const process = begin(scope);
    const sums = results.map(({ coefficients }) =>
      start.sibling(scope, start.isComplex || !coefficients.every(isReal)).clear(),
    );
    const steps = Math.max(...results.map(({ coefficients }) => coefficients.length));
    for (let j = 0; j < steps; j++) {
      if (j > 0) process.expand();
      const [factor, vector] = process.next;
      const pass = new Pass();
      for (const [k, sum] of sums.entries())
        addMultiple(sum, mul(factor, results[k].coefficients[j] ?? 0), vector, pass);
      pass.run();
    }
    for (const [k, sum] of sums.entries()) task.deliver(k, sum, results[k]);
  });
}
