// `method: 'dense'`: the exponential of the whole matrix. For small n its cost grows only with log ‖tA‖, and, as no
// change of basis mixes the rows, slow rates keep their digits beside fast ones.

import { logAllowed } from '../../control/accuracy/tolerance.js';
import { isReal } from '../../core/complex.js';
import { InputError } from '../../core/errors.js';
import { logAdd } from '../../core/numbers.js';
import { exponential } from '../../linalg/dense/exponential.js';
import { DenseMatrix } from '../../linalg/dense/matrix.js';
import { combine, normOf, type Scope, scoped, withTail } from '../../runtime/index.js';
import { augmented, type Task } from './task.js';

/** One exponential of this size takes a few seconds. */
export const LARGEST_DENSE = 1000;

/** exp(tA) has one scale for all entries, and those this far below its norm may have underflowed. */
const LOG_RANGE = 550;

/** Returns false if the result lies out of that range. */
export function dense(task: Task): boolean {
  const { start, times, meter, spectrum } = task;
  if (start.length > LARGEST_DENSE) {
    const cause = `method 'dense' is for at most ${LARGEST_DENSE} rows, but A has ${start.length}`;
    throw new InputError('UNSUITABLE_METHOD', `${cause}; use 'auto'`);
  }
  let isOutOfRange = false;
  scoped((scope) => {
    const A = wholeMatrix(scope, task);
    const logStart = Math.log(withTail(task.startNorm, start));
    times.forEach((time, index) => {
      meter.expect(index / times.length, 1, Infinity);
      meter.stats.steps++;
      scoped((inner) => {
        const tA = new DenseMatrix(inner, A.rows, A.rows, A.isComplex || !isReal(time));
        combine(tA.entries, [[time, A.entries]]);
        // A checking run must round differently, and its matrix differ as a rounded one might.
        if (task.perturbation.isCheck) tA.entries.jitter(task.perturbation.seed, 4 * spectrum.roundoff);
        const { matrix, logScale } = exponential(inner, tA, task.forcing.length, () => meter.poll());
        const x = matrix.sibling(inner, 1);
        for (let i = 0; i < x.rows; i++) x.set(i, 0, i < start.length ? start.get(i) : start.tail[i - start.length]);
        const y = x.sibling(inner).setProduct(matrix, x);
        const vector = start.sibling(inner, y.isComplex);
        for (let i = 0; i < start.length; i++) vector.set(i, y.get(i, 0));
        const logNorm = logScale + Math.log(normOf(vector));
        const logLargest = logScale + logStart + Math.log(matrix.estimateNorm2());
        const logRoundoff = Math.log(spectrum.roundoff);
        const logFloor = logAdd(logRoundoff + Math.log(4 + Math.abs(logScale)) + logNorm, logLargest - LOG_RANGE);
        const logWorst = logRoundoff + Math.log(4 + tA.norm1()) + logLargest;
        isOutOfRange ||= logLargest - LOG_RANGE > logAllowed(task.tolerance, logNorm);
        const errors = { logTruncation: -Infinity, logRounding: logAdd(logWorst, logFloor), logFloor, isBound: false };
        task.deliver(index, { vector, logScale, ...errors });
      });
    });
  });
  return !isOutOfRange;
}

/** The augmented matrix, a column for each product. */
function wholeMatrix(scope: Scope, task: Task): DenseMatrix {
  const { start, forcing } = task;
  const operator = augmented(task);
  const size = start.length + forcing.length;
  const A = new DenseMatrix(scope, size, size, start.isComplex);
  const [unit, image] = [start.sibling(scope), start.sibling(scope)];
  for (let j = 0; j < size; j++) {
    unit.clear();
    if (j < start.length) unit.set(j, 1);
    unit.tail = forcing.map((_, k) => Number(j === start.length + k));
    operator.apply(image, 1, unit).run();
    for (let i = 0; i < size; i++) A.set(i, j, i < start.length ? image.get(i) : image.tail[i - start.length]);
  }
  return A;
}
