// The last resort for a small matrix: its Schur form in twice the working precision. Runs on entries that are
// changed in their last bits measure the errors, so neither a condition number nor a gap has to be estimated.
import { abs, complex, imag, real, type Scalar } from '../../core/complex.js';
import { timesPowerOfTwo } from '../../core/numbers.js';
import { PRECISE_ROUNDOFF, PreciseMatrix } from '../../linalg/dense/precise-matrix.js';
import type { Resolvents } from '../../linalg/operators/resolvents.js';
import type { Spectrum } from '../../linalg/operators/spectrum.js';
import { type Csr, transposeCsr } from '../../linalg/sparse/csr.js';
import { combine, normOf, scoped, Vector } from '../../runtime/index.js';
import { SchurForms } from '../functions/methods/dense.js';
import { type Eigenpair, withinCluster } from './accuracy.js';
import { balance, HARMLESS_SPREAD } from './balance.js';
import { distanceTo, MARGIN, orderBy, triangularVector, without } from './basis.js';
import { upperFirst } from './pairs.js';
import type { Eigenproblem } from './problem.js';
import { pairFrom, rescale } from './unbalance.js';

/** The error is so many times the largest move in the checking runs, whose changes exceed those of rounding. */
const SAFETY = 4;

/** There are no pairs if the QR algorithm fails. */
export function densePairs(
  problem: Eigenproblem,
  resolvents: Resolvents,
  { csr, spectrum }: { csr: Csr; spectrum: Spectrum },
): Eigenpair[] | undefined {
  const { isHermitian, isComplex, L, count, meter, roundoff } = problem;
  const poll = (): void => meter.poll();
  // The balancing of the Schur forms goes row by row, and leaves a drift along a chain.
  const scaled = isHermitian ? undefined : balance(csr, poll, true);
  const balanced = scaled && scaled.spread > HARMLESS_SPREAD ? scaled : undefined;
  const matrix = balanced?.csr ?? csr;
  const formsOf = (B: Csr): SchurForms => new SchurForms({ csr: B, spectrum, isHermitian });
  const forms = formsOf(matrix);
  // Runs on nearly the same matrix drop the same entries when they deflate. One on the transpose does not.
  const mirrored = isHermitian ? forms : formsOf(transposeCsr(matrix));
  const [schur, ...checks] = [forms.form(0, poll), forms.form(1, poll), mirrored.form(2, poll)];
  if (![schur, ...checks].every(({ hasConverged }) => hasConverged)) return undefined;
  const unscaled = (z: Scalar): Scalar =>
    complex(timesPowerOfTwo(real(z), -forms.exponent), timesPowerOfTwo(imag(z), -forms.exponent));
  const [values, ...changed] = [schur, ...checks].map((form) => form.values.map(unscaled));
  const T = schur.rounded();
  const triangular = { values: schur.values, entry: (i: number, j: number) => T.get(i, j) };

  const pairAt = (j: number): Eigenpair => {
    const others = without(values, j);
    const move = Math.max(...changed.map((some) => distanceTo(values[j], some)));
    const spread = SAFETY * move + roundoff * abs(values[j]);
    const error = isHermitian ? spread : withinCluster(values[j], others, spread);
    const value = !L.isComplex && Math.abs(imag(values[j])) <= error ? real(values[j]) : values[j];
    const rounding =
      MARGIN * (roundoff * abs(schur.values[j]) + PRECISE_ROUNDOFF * timesPowerOfTwo(spectrum.norm, forms.exponent));
    const y = triangularVector(triangular, j, -1, rounding, 0);
    return scoped((scope) => {
      const entries = forms.leave(
        schur.leave(
          PreciseMatrix.vector(
            scope,
            values.map((_, i) => y[i] ?? 0),
          ),
        ),
      );
      const parts = { re: entries.map(real), im: entries.map(imag) };
      const x = new Vector(scope, L.size, isComplex).write(balanced ? rescale(parts, balanced.exponents, 1) : parts);
      // A Hermitian vector has norm 1 already.
      if (!isHermitian) combine(x, [[1 / normOf(x), x]]);
      const sensitivity = { value, condition: 1, others };
      return pairFrom(problem, resolvents, x, sensitivity, error + abs(imag(value) - imag(values[j])), j + 1);
    });
  };
  return upperFirst(
    problem,
    orderBy(problem.score)(values)
      .slice(0, count + 1)
      .map(pairAt),
  ).slice(0, count);
}
