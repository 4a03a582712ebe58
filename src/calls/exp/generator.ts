// Whether A is the generator of a Markov chain for p′ = Ap: rates off the diagonal, and columns that sum to 0.
import { abs } from '../../core/complex.js';
import { InputError } from '../../core/errors.js';
import { UNIT_ROUNDOFF } from '../../core/numbers.js';
import type { CacheKey } from '../../linalg/operators/cache.js';
import type { LinearOperator } from '../../linalg/operators/operator.js';
import { type OperatorSource, storedSource } from '../../linalg/operators/source.js';
import { type Spectrum, WHOLE_LINE } from '../../linalg/operators/spectrum.js';
import { type Csr, downloadCsr, type ResidentCsr, uploadCsr } from '../../linalg/sparse/csr.js';
import { doublesAt } from '../../runtime/heap.js';
import { dotsOf, heap, normOf, type Scope, scoped, Vector } from '../../runtime/index.js';
import { kernels } from '../../runtime/instance.js';

/** Rates that were rounded to ten digits still balance this well. */
const SLACK = 1e-9;
/** The sum over a product, rounded in every row, may miss 0 by this many roundings. */
const SUM_ROUNDINGS = 100;
/** A diagonal entry that is off by fewer roundings than this does no more harm than a product does, and is left alone. */
const DIAGONAL_ROUNDINGS = 4;
const SWAPPED =
  'the rows of A sum to 0, but its columns do not: A[i, j] must be the rate from state j to state i; pass the transpose';

export function notMarkov(message: string): InputError {
  return new InputError('NOT_MARKOV', message);
}

export function checkStoredGenerator(csr: Csr): void {
  const [n] = csr.shape;
  scoped((scope) => {
    const { starts, columns, re } = uploadCsr(scope, csr);
    const k = kernels().findNegativeRate(n, starts, columns, re);
    if (k >= 0) {
      const entry = `A[${csr.indptr.findLastIndex((start) => start <= k)}, ${csr.indices[k]}] is ${csr.re[k]}`;
      throw notMarkov(`${entry}, but a rate cannot be negative; check the sign of A`);
    }
    const sums = scope.allocate(16 * n);
    const column = kernels().findUnbalanced(n, starts, columns, re, 0, SLACK, sums);
    if (column < 0) return;
    const found = `column ${column} of A sums to ${heap.doubles[sums / 8 + 2 * column]}`;
    if (kernels().findUnbalanced(n, starts, columns, re, 1, SLACK, sums) < 0) throw notMarkov(SWAPPED);
    throw notMarkov(`${found}, but must sum to 0; each diagonal entry is minus the total rate out of its state`);
  });
}

const BALANCED: CacheKey<OperatorSource | undefined> = {
  evict: (source) => source?.release(),
  reset: (source) => source?.cache.reset(),
};

/** The generator with each diagonal entry as minus the sum of the other rates. It is a copy only if one is further off than rounding. */
export function balanced(source: OperatorSource): OperatorSource {
  const { csr, cache, layout } = source;
  if (!csr || csr.im) return source;
  const copy = (scope: Scope): OperatorSource | undefined => {
    const A = uploadCsr(scope, csr);
    const [sums, ratio] = [columnSums(scope, A), 1 / (DIAGONAL_ROUNDINGS * UNIT_ROUNDOFF)];
    if (!kernels().balanceDiagonal(csr.shape[0], A.starts, A.columns, A.re, sums, ratio)) return undefined;
    return storedSource(downloadCsr(A)).withLayout(layout);
  };
  return cache.obtain(BALANCED, () => scoped(copy)) ?? source;
}

/**
 * The generator for residuals in twice the precision. Each row ends with a second diagonal entry, which holds what
 * rounding took from the first. So it is not in canonical form, and serves for nothing else.
 */
export function withExactDiagonal(csr: Csr): Csr {
  const [n] = csr.shape;
  const sums = scoped((scope) => doublesAt(columnSums(scope, uploadCsr(scope, csr)), n).slice());
  const indptr = csr.indptr.map((start, row) => start + row);
  const [indices, re] = [new Uint32Array(indptr[n]), new Float64Array(indptr[n])];
  for (let row = 0; row < n; row++) {
    const [first, end] = [csr.indptr[row], csr.indptr[row + 1]];
    indices.set(csr.indices.subarray(first, end), first + row);
    re.set(csr.re.subarray(first, end), first + row);
    [indices[end + row], re[end + row]] = [row, -sums[row]];
  }
  return { ...csr, indptr, indices, re };
}

function columnSums(scope: Scope, { shape: [n], starts, columns, re }: ResidentCsr): number {
  const sums = scope.allocate(8 * n);
  kernels().sumColumns(n, starts, columns, re, sums, scope.allocate(8 * n));
  return sums;
}

/**
 * Checks the sums by two products. The signs of the rates cannot be seen, and are taken on trust, as declared bounds
 * are. Returns the spectrum with what a generator adds to it: it never lengthens a vector in the 1-norm.
 */
export function checkFreeGenerator(A: LinearOperator, spectrum: Spectrum): Spectrum {
  scoped((scope) => {
    const [ones, x, image] = [1, 2, 3].map(() => new Vector(scope, A.size, false));
    ones.view().re.fill(1);
    const size = normOf(image, A.apply(image, 1, x.randomize(1)));
    const slack = Math.max(SLACK, SUM_ROUNDINGS * spectrum.roundoff) * size;
    if (abs(dotsOf([ones], image)[0]) <= slack) return;
    if (normOf(image, A.apply(image, 1, ones)) <= slack) throw notMarkov(SWAPPED);
    throw notMarkov('the entries of Ax do not sum to 0, so A does not conserve probability; check its diagonal');
  });
  return { ...spectrum, discs: [{ re: [-Infinity, 0], im: WHOLE_LINE }] };
}
