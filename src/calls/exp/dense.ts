// `method: 'dense'`: the exponential of the whole matrix. For small n its cost grows only with log ‖tA‖, and, as no
// change of basis mixes the rows, slow rates keep their digits beside fast ones.

import { logAllowed } from '../../control/accuracy/tolerance.js';
import { abs, isReal } from '../../core/complex.js';
import { InputError } from '../../core/errors.js';
import { logAdd, UNIT_ROUNDOFF } from '../../core/numbers.js';
import { doubleDoubleAction } from '../../linalg/dense/double-double.js';
import { type DenseProblem, denseAction } from '../../linalg/dense/exponential.js';
import { DenseMatrix } from '../../linalg/dense/matrix.js';
import { augmentedOperator } from '../../linalg/operators/operator.js';
import { combineTwo, normOf, type Scope, scoped, Vector } from '../../runtime/index.js';
import { type Task, tailScale } from './task.js';

/** One exponential of this size takes a few seconds. */
export const LARGEST_DENSE = 1000;

/** exp(tA) has one scale for all entries, and those this far below its norm may have underflowed. */
const LOG_RANGE = 550;
/** Runs can come near each other by chance, so the larger of two distances counts this many times. */
const SAFETY = 30;

/** Returns false if the result lies out of that range. `isDoubleDouble` takes the entries of A and the data as exact. */
export function dense(task: Task, isDoubleDouble = false): boolean {
  const { start, times, meter, spectrum, perturbation } = task;
  if (start.length > LARGEST_DENSE) {
    const cause = `method 'dense' is for at most ${LARGEST_DENSE} rows, but A has ${start.length}`;
    throw new InputError('UNSUITABLE_METHOD', `${cause}; use 'auto'`);
  }
  let isOutOfRange = false;
  scoped((scope) => {
    const { A, x } = wholeProblem(scope, task);
    // The matrix of a checking run must differ as a rounded one might.
    if (perturbation.isCheck) A.entries.jitter(perturbation.seed, 4 * spectrum.roundoff);
    times.forEach((time, index) => {
      meter.expect(index / times.length, 1, Infinity);
      meter.stats.steps++;
      scoped((inner) => {
        const found = (isDoubleDouble ? inDoubleDouble : inDouble)(inner, task, { A, time, x });
        const { vector, logScale } = found;
        const logNorm = logScale + Math.log(normOf(vector));
        const logLost = found.logLargest - LOG_RANGE;
        isOutOfRange ||= logLost > logAllowed(task.tolerance, logNorm);
        const logLeast = logAdd(Math.log(spectrum.roundoff * (4 + Math.abs(logScale))) + logNorm, logLost);
        const logRounding = logAdd(found.logRounding, logLeast);
        // A checking run rounds its data, so it has nothing to add to the runs in double-double.
        const logFloor = isDoubleDouble ? logRounding : logLeast;
        task.deliver(index, { vector, logScale, logTruncation: -Infinity, logRounding, logFloor, isBound: false });
      });
    });
  });
  return !isOutOfRange;
}

/** The solution e^logScale · vector. `logLargest` is that of ‖exp(tA)‖·‖x‖. */
interface DenseSolution {
  readonly vector: Vector;
  readonly logScale: number;
  readonly logLargest: number;
  readonly logRounding: number;
}

function inDouble(scope: Scope, { start, forcing, spectrum, meter }: Task, problem: DenseProblem): DenseSolution {
  const { y, logScale, logNorm, logHump } = denseAction(scope, problem, forcing.length, () => meter.poll());
  const logLargest = logScale + logNorm + Math.log(normOf(problem.x.entries));
  // The error ε‖X‖² of a squaring reaches the end between two more powers of X, so a hump counts four times.
  const logGain = Math.log(4 + abs(problem.time) * problem.A.norm1()) + (spectrum.axis ? 0 : 4 * logHump);
  const logRounding = Math.log(spectrum.roundoff) + logGain + logLargest;
  return { vector: headOf(scope, y, start.length), logScale, logLargest, logRounding };
}

/** The error is measured, by runs on a matrix that differs in its last bits. */
function inDoubleDouble(scope: Scope, { start, meter }: Task, problem: DenseProblem): DenseSolution {
  const first = doubleDoubleAction(scope, problem, 0, () => meter.poll());
  const [vector, { logScale }] = [headOf(scope, first.y, start.length), first];
  const distanceTo = (seed: number): number =>
    scoped((inner) => {
      const run = doubleDoubleAction(inner, problem, seed, () => meter.poll());
      const other = headOf(inner, run.y, start.length);
      return normOf(combineTwo(other, -Math.exp(run.logScale - logScale), other, 1, vector));
    });
  // So much of a distance comes from rounding both results, and their scales, to doubles.
  const rounded = UNIT_ROUNDOFF * (4 + 2 * Math.abs(logScale)) * normOf(vector);
  const distance = distanceTo(1);
  const error = distance <= rounded ? distance : SAFETY * (Math.max(distance, distanceTo(2)) || Infinity);
  const logLargest = logScale + first.logNorm + Math.log(normOf(problem.x.entries));
  return { vector, logScale, logLargest, logRounding: logScale + Math.log(error) };
}

function headOf(scope: Scope, y: DenseMatrix, size: number): Vector {
  const vector = new Vector(scope, size, y.isComplex);
  for (let i = 0; i < size; i++) vector.set(i, y.get(i, 0));
  return vector;
}

/** The augmented matrix, a column for each product, and its start. The tail is scaled by a power of two, so neither is rounded. */
function wholeProblem(scope: Scope, { operator, start, forcing, times }: Task): { A: DenseMatrix; x: DenseMatrix } {
  const scale = 2 ** Math.round(Math.log2(tailScale(forcing)));
  const whole = augmentedOperator(
    operator,
    forcing.map((term) => term && [term.weight / scale, term.vector]),
  );
  const size = start.length + forcing.length;
  const A = new DenseMatrix(scope, size, size, start.isComplex || !times.every(isReal));
  const [x, unit, image] = [A.sibling(scope, 1), start.sibling(scope), start.sibling(scope)];
  for (let j = 0; j < size; j++) {
    unit.clear();
    if (j < start.length) unit.set(j, 1);
    unit.tail = forcing.map((_, k) => Number(j === start.length + k));
    whole.apply(image, 1, unit).run();
    for (let i = 0; i < size; i++) A.set(i, j, i < start.length ? image.get(i) : image.tail[i - start.length]);
    x.set(j, 0, j < start.length ? start.get(j) : j === start.length ? scale : 0);
  }
  return { A, x };
}
