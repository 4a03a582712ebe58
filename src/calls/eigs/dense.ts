// The last resort for a small matrix: its Schur form in twice the working precision. Runs on entries that are
// changed in their last bits measure the errors, so neither a condition number nor a gap has to be estimated.
import { abs, add, complex, div, imag, mul, norm, real, type Scalar, sub } from '../../core/complex.js';
import { timesPowerOfTwo } from '../../core/numbers.js';
import { seededRandom } from '../../core/random.js';
import { multiplicityOf } from '../../linalg/dense/null-space.js';
import { PRECISE_ROUNDOFF, PreciseMatrix } from '../../linalg/dense/precise-matrix.js';
import type { Triangular } from '../../linalg/dense/triangular.js';
import type { Resolvents } from '../../linalg/operators/resolvents.js';
import type { Spectrum } from '../../linalg/operators/spectrum.js';
import { type Csr, transposeCsr } from '../../linalg/sparse/csr.js';
import { combine, normOf, scoped, Vector } from '../../runtime/index.js';
import { rowsOf, SchurForms } from '../functions/methods/dense.js';
import { clusterOf, type Eigenpair, withinCluster } from './accuracy.js';
import { balance, HARMLESS_SPREAD } from './balance.js';
import { distanceTo, MARGIN, orderBy, triangularVector, without } from './basis.js';
import { upperFirst } from './pairs.js';
import type { Eigenproblem } from './problem.js';
import { pairFrom, rescale } from './unbalance.js';

/** The error is so many times the largest move in the checking runs, whose changes exceed those of rounding. */
const SAFETY = 4;
/** The mean of a cluster is right to more than so many bits, and is rounded to them. */
const SHORT_BITS = 36;

/** There are no pairs if the QR algorithm fails. */
export function densePairs(
  problem: Eigenproblem,
  resolvents: Resolvents,
  { csr, spectrum }: { csr: Csr; spectrum: Spectrum },
): Eigenpair[] | undefined {
  const { isHermitian, isComplex, L, count, meter, roundoff } = problem;
  const poll = (): void => meter.poll();
  // The balancing of the Schur forms goes row by row, and leaves a drift along a chain.
  const evened = isHermitian ? undefined : balance(csr, poll, true);
  const balanced = evened && evened.spread > HARMLESS_SPREAD ? evened : undefined;
  const matrix = balanced?.csr ?? csr;
  const formsOf = (B: Csr): SchurForms => new SchurForms({ csr: B, spectrum, isHermitian });
  const forms = formsOf(matrix);
  // Runs on nearly the same matrix drop the same entries when they deflate. One on the transpose does not.
  const mirrored = isHermitian ? forms : formsOf(transposeCsr(matrix));
  const [schur, ...checks] = [forms.form(0, poll), forms.form(1, poll), mirrored.form(2, poll)];
  if (![schur, ...checks].every(({ hasConverged }) => hasConverged)) return undefined;
  const scaled = (z: Scalar, exponent: number): Scalar =>
    complex(timesPowerOfTwo(real(z), exponent), timesPowerOfTwo(imag(z), exponent));
  const [values, ...changed] = [schur, ...checks].map((form) => form.values.map((z) => scaled(z, -forms.exponent)));
  const T = schur.rounded();
  const triangular = { values: schur.values, entry: (i: number, j: number) => T.get(i, j) };
  const leastRounding = PRECISE_ROUNDOFF * timesPowerOfTwo(spectrum.norm, forms.exponent);
  const multiplicities = new Map<string, number>();

  /** The mean of a defective cluster is well-conditioned. If it is a short number, exact arithmetic can confirm it. */
  const exactValue = (cluster: readonly Scalar[], error: number): Scalar | undefined => {
    const mean = div(cluster.reduce(add), cluster.length);
    const unit = 2 ** Math.round(Math.log2(abs(mean) + error) - SHORT_BITS);
    const [re, im] = [real, imag].map((part) => Math.round(part(mean) / unit) * unit + 0);
    const [z, key] = [complex(re, im), `${re} ${im}`];
    multiplicities.set(key, multiplicities.get(key) ?? multiplicityOf(rowsOf(csr), z));
    return multiplicities.get(key) === cluster.length ? z : undefined;
  };

  const pairAt = (j: number): Eigenpair => {
    const others = without(values, j);
    const move = Math.max(...changed.map((some) => distanceTo(values[j], some)));
    const spread = SAFETY * move + roundoff * abs(values[j]);
    const cluster = isHermitian ? [] : clusterOf(values[j], others, spread);
    const exact = cluster.length > 1 && move > roundoff * abs(values[j]) ? exactValue(cluster, spread) : undefined;
    const error = isHermitian ? spread : withinCluster(values[j], others, spread);
    const value = exact ?? (!L.isComplex && Math.abs(imag(values[j])) <= error ? real(values[j]) : values[j]);
    const y =
      exact === undefined
        ? triangularVector(triangular, j, -1, MARGIN * (roundoff * abs(schur.values[j]) + leastRounding), 0)
        : nullVector(T, scaled(exact, forms.exponent), leastRounding, j);
    return scoped((scope) => {
      const padded = values.map((_, i) => y[i] ?? 0);
      const entries = forms.leave(schur.leave(PreciseMatrix.vector(scope, padded)));
      const parts = { re: entries.map(real), im: entries.map(imag) };
      const x = new Vector(scope, L.size, isComplex).write(balanced ? rescale(parts, balanced.exponents, 1) : parts);
      // A Hermitian vector has norm 1 already.
      if (!isHermitian) combine(x, [[1 / normOf(x), x]]);
      const known = exact === undefined ? error + abs(sub(value, values[j])) : 0;
      return pairFrom(problem, resolvents, x, { value, condition: 1, others }, known, j + 1);
    });
  };
  // An exact value may change places with the next, and so may a conjugate.
  const pairs = orderBy(problem.score)(values)
    .slice(0, count + 1)
    .map(pairAt);
  pairs.sort((a, b) => problem.score(b.value) - problem.score(a.value));
  return upperFirst(problem, pairs).slice(0, count);
}

/** A step of inverse iteration with T at an exact eigenvalue, from a random vector. No pivot is smaller than `least`. */
function nullVector(T: Triangular, z: Scalar, least: number, seed: number): Scalar[] {
  const random = seededRandom(seed);
  let y = Array.from({ length: T.size }, (): Scalar => random() - 0.5);
  for (let j = T.size - 1; j >= 0; j--) {
    const pivot = sub(T.get(j, j), z);
    const entry = div(y[j], abs(pivot) > least ? pivot : least);
    y = y.map((old, i) => (i < j ? sub(old, mul(T.get(i, j), entry)) : i === j ? entry : old));
    const length = norm(y);
    y = y.map((c) => div(c, length));
  }
  return y;
}
