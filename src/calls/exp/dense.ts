// `method: 'dense'`: the exponential of each independent block. For small blocks its cost grows only with log ‖tA‖,
// and, as no change of basis mixes the rows, slow rates keep their digits beside fast ones.

import { logAllowed } from '../../control/accuracy/tolerance.js';
import { abs, complex, imag, norm, real, type Scalar } from '../../core/complex.js';
import { InputError } from '../../core/errors.js';
import { logAdd, logLength, timesPowerOfTwo } from '../../core/numbers.js';
import { doubleDoubleAction, measured } from '../../linalg/dense/double-double.js';
import { type DenseProblem, denseAction, LOG_RANGE } from '../../linalg/dense/exponential.js';
import type { DenseMatrix } from '../../linalg/dense/matrix.js';
import { normOf, scoped, type Vector } from '../../runtime/index.js';
import { activeBlocks, type BlockRows, type DenseBlock, denseBlocks, LARGEST_DENSE } from './dense-blocks.js';
import type { Task } from './task.js';

/** Returns false if the result lies out of that range. `isDoubleDouble` takes the entries of A and the data as exact. */
export function dense(task: Task, isDoubleDouble = false): boolean {
  const { start, times, meter, spectrum, perturbation } = task;
  const active = activeBlocks(task);
  if (!active) {
    const cause = `method 'dense' is for at most ${LARGEST_DENSE} rows, but A has ${start.length}`;
    throw new InputError('UNSUITABLE_METHOD', `${cause}, and does not split into blocks that small; use 'auto'`);
  }
  let isOutOfRange = false;
  scoped((scope) => {
    const blocks = denseBlocks(scope, task, active);
    // The matrix of a checking run must differ as a rounded one might.
    if (perturbation.isCheck) for (const { A } of blocks) A.entries.jitter(perturbation.seed, 4 * spectrum.roundoff);
    times.forEach((time, index) => {
      meter.expect(index / times.length, 1, Infinity);
      meter.stats.steps++;
      scoped((inner) => {
        const solve = isDoubleDouble ? inDoubleDouble : inDouble;
        const found = blocks.map((block) => solve(task, { ...block, time }));
        const { vector, logScale } = joined(start.sibling(inner, blocks[0].A.isComplex), active, found);
        const logNorm = logScale + Math.log(normOf(vector));
        const logLost = logLength(found.map(({ logLargest }) => logLargest)) - LOG_RANGE;
        isOutOfRange ||= logLost > logAllowed(task.tolerance, logNorm);
        const logLeast = logAdd(Math.log(spectrum.roundoff * (4 + Math.abs(logScale))) + logNorm, logLost);
        const logRounding = logAdd(logLength(found.map((one) => one.logRounding)), logLeast);
        // A checking run rounds its data, so it has nothing to add to the runs in double-double.
        const logFloor = isDoubleDouble ? logRounding : logLeast;
        task.deliver(index, { vector, logScale, logTruncation: -Infinity, logRounding, logFloor, isBound: false });
      });
    });
  });
  return !isOutOfRange;
}

/** Writes the solutions of the blocks into one vector, on the scale of the largest. */
function joined(vector: Vector, blocks: readonly BlockRows[], found: readonly DenseSolution[]) {
  const sizes = found.map(({ entries, logScale }) => logScale + Math.log(norm(entries)));
  const { logScale } = found[sizes.reduce((best, size, k) => (size > sizes[best] ? k : best), 0)];
  vector.clear();
  found.forEach(({ entries, logScale: own }, k) => {
    // Scales are powers of two.
    const exponent = Math.round((own - logScale) / Math.LN2);
    const scaled = (x: number): number => x && timesPowerOfTwo(x, exponent);
    for (const [i, z] of entries.entries()) vector.set(blocks[k][i], complex(scaled(real(z)), scaled(imag(z))));
  });
  return { vector, logScale };
}

type BlockProblem = DenseBlock & DenseProblem;

/** The solution e^logScale · entries. `logLargest` is that of ‖exp(tA)‖·‖x‖. */
interface DenseSolution {
  readonly entries: Scalar[];
  readonly logScale: number;
  readonly logLargest: number;
  readonly logRounding: number;
}

function inDouble({ forcing, spectrum, meter, isMarkov }: Task, problem: BlockProblem): DenseSolution {
  const { A, time, x, rows } = problem;
  const options = { depth: forcing.length, onProduct: () => meter.poll(), isStochastic: isMarkov };
  const { entries, logScale, logNorm, logHump } = scoped((scope) => headOf(denseAction(scope, problem, options), rows));
  const logLargest = logScale + logNorm + Math.log(normOf(x.entries));
  const reach = abs(time) * A.norm1();
  // The error ε‖X‖² of a squaring reaches the end between two more powers of X, so a hump counts four times.
  const logByNorms = Math.log(4 + reach) + (spectrum.axis ? 0 : 4 * logHump);
  // A squaring changes each probability by a part of itself, which moves a chain by at most about n such parts (O'Cinneide 1993).
  const logGain = Math.min(logByNorms, isMarkov ? Math.log(4 + 2 * A.rows * Math.log2(2 + reach)) : Infinity);
  const logRounding = Math.log(spectrum.roundoff) + logGain + logLargest;
  return { entries, logScale, logLargest, logRounding };
}

/** The action with its vector out of WASM memory, and without the tail. */
function headOf<Action extends { y: DenseMatrix }>({ y, ...sizes }: Action, rows: BlockRows) {
  return { ...sizes, entries: y.column(0).slice(0, rows.length) };
}

/** The error is measured, by runs on a matrix that differs in its last bits. */
function inDoubleDouble({ meter }: Task, problem: BlockProblem): DenseSolution {
  const run = (seed: number) =>
    scoped((scope) =>
      headOf(
        doubleDoubleAction(scope, problem, seed, () => meter.poll()),
        problem.rows,
      ),
    );
  const { entries, logScale, logNorm, logError } = measured(run);
  const logLargest = logScale + logNorm + Math.log(normOf(problem.x.entries));
  return { entries, logScale, logLargest, logRounding: logError };
}
