// The gradient for the entries of a small A in twice the working precision: the Fréchet derivative of exp(tAᵀ) in the
// direction conj(w)vᵀ, on the pattern of A. It takes the entries and the data as exact.
import { answerOf, scaleByPowerOfTwo } from '../../control/accuracy/answer.js';
import { judge, toleranceOf, type Verdict } from '../../control/accuracy/verdict.js';
import { DOUBLE_DOUBLE, exponentialCost } from '../../control/planning/costs.js';
import { abs, conj, norm } from '../../core/complex.js';
import { logAdd, UNIT_ROUNDOFF } from '../../core/numbers.js';
import { doubleDoubleDerivative, measured } from '../../linalg/dense/double-double.js';
import { LOG_RANGE } from '../../linalg/dense/exponential.js';
import { DenseMatrix } from '../../linalg/dense/matrix.js';
import { entryOf } from '../../linalg/sparse/assemble.js';
import type { Csr } from '../../linalg/sparse/csr.js';
import { scoped, Vector } from '../../runtime/index.js';
import type { GradientProblem } from './problem.js';

/** In nanoseconds: two runs on a block matrix of twice the size. */
export function preciseCost({ csr, systems, settings, isComplex }: GradientProblem): number {
  const reach = abs(settings.times[0]) * systems[0].spectrum.norm;
  return 2 * DOUBLE_DOUBLE * exponentialCost({ size: 2 * csr.shape[0], workPerRow: 0, isComplex }, reach);
}

export function preciseGradient({ csr, starts, settings, meter, isComplex }: GradientProblem): Verdict {
  const [[size], [time]] = [csr.shape, settings.times];
  return scoped((scope) => {
    const transpose = new DenseMatrix(scope, size, size, isComplex);
    mapPattern(csr, (i, j, k) => transpose.set(j, i, entryOf(csr, k)));
    // Powers of two bring the direction to a norm of about 1/|t|, where it adds no squarings.
    const exponents = starts.map(({ logNorm }) => Math.round((logNorm + Math.log(abs(time)) / 2) / Math.LN2));
    const [v, w] = starts.map(({ parts }, side) => {
      const column = transpose.sibling(scope, 1);
      scaleByPowerOfTwo(column.entries.write(parts), -exponents[side]);
      return column;
    });
    w.fill((i) => conj(w.get(i, 0)));
    const { entries, logScale, logNorm, logError } = measured((seed) =>
      scoped((inner) => {
        const { y, ...sizes } = doubleDoubleDerivative(inner, transpose, time, [w, v], seed, () => meter.poll());
        return { ...sizes, entries: mapPattern(csr, (i, j) => y.get(i, j)) };
      }),
    );
    meter.stats.steps++;
    const vector = new Vector(scope, entries.length, isComplex);
    for (const [k, entry] of entries.entries()) vector.set(k, entry);
    const rounded = UNIT_ROUNDOFF * (4 + Math.abs(logScale)) * norm(entries);
    const logRounding = logAdd(logError, logScale + logAdd(Math.log(rounded), logNorm - LOG_RANGE));
    const errors = { logTruncation: -Infinity, logRounding, logFloor: logRounding, isBound: false };
    const answer = answerOf({ vector, logScale, ...errors }, exponents[0] + exponents[1], 0, isComplex);
    return judge(toleranceOf(settings), answer, answer.logRounding);
  });
}

function mapPattern<Value>({ shape, indptr, indices }: Csr, at: (i: number, j: number, k: number) => Value): Value[] {
  const values: Value[] = [];
  for (let i = 0; i < shape[0]; i++) for (let k = indptr[i]; k < indptr[i + 1]; k++) values.push(at(i, indices[k], k));
  return values;
}
