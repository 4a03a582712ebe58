/** Seeded problems for `expmv`, `phimv` and `funmv`, each with an independent answer, and how a result fares on one. */
import { expmv, funmv, PhikitError, phimv } from '../../src/index.js';
import { GENERAL, ON_AXIS } from '../support/checks.js';
import { FUNCTION_METHODS, hardFunctionProblem } from '../support/functions.js';
import { hardProblem, matrixFree } from '../support/problems.js';
import { absoluteError, norm, referencePhimv } from '../support/reference.js';

const STIFF_METHODS = { krylov: 'krylov', dense: 'dense', 'shift-invert': 'shift-invert', rational: 'rational' };

/**
 * Of ten cases, six are exponentials with ‖tA‖ up to 300, one up to 3,000, one stiff up to 1e9, and two other functions.
 * `reference` lets a caller put a cache in front of `referenceOrNothing`, which takes most of the time.
 */
export function gauntletCase(index, reference = referenceOrNothing) {
  const form = (A) => (index % 7 < 2 ? matrixFree(A) : A);
  const kind = index % 10;
  if (kind >= 8) {
    const { A, v, f, t, rtol, exact, label } = hardFunctionProblem(index);
    const run = (options) => funmv(form(A), v, f, { t, rtol, ...options });
    return { kind: 'funmv', label: `case ${index}: ${label}`, rtol, exact, run, methods: FUNCTION_METHODS };
  }
  // Answers outside the range of doubles, and those that take the reference too long, are drawn again.
  for (let seed = 100 * index; ; seed++) {
    const { A, b, t, rtol, label, isOnAxis } = hardProblem(seed, { 6: 3000, 7: 1e9 }[kind] ?? 300);
    if (kind >= 6 && A.shape[0] > (kind === 6 ? 100 : 25)) continue;
    if (kind === 7 && !/: (diffusion|graph|outlying|Markov|decay).* at 0π/.test(label)) continue;
    const exact = reference(A, b, t);
    if (!exact || !(Math.abs(Math.log10(norm(exact))) < 280)) continue;
    const run = (options) => (b.length > 1 ? phimv : expmv)(form(A), b.length > 1 ? b : b[0], { t, rtol, ...options });
    const methods = kind === 7 ? STIFF_METHODS : isOnAxis ? ON_AXIS : GENERAL;
    return {
      kind: kind === 7 ? 'stiff' : b.length > 1 ? 'phimv' : 'expmv',
      label: `case ${index}, ${label}`,
      rtol,
      exact,
      run,
      methods,
    };
  }
}

export function referenceOrNothing(A, b, t) {
  try {
    return referencePhimv(A, b, t);
  } catch {
    return undefined;
  }
}

/** 'met', 'warned' or 'refused'; or 'missed' if the error passes the tolerance unannounced, or ten times a warning's estimate. */
export function judge({ run, exact, rtol }, options) {
  try {
    const { y, warnings, errorEstimate } = run(options);
    const error = absoluteError(y, exact);
    const isWithin = error <= rtol * norm(exact);
    const isHonest = isWithin || (warnings.length > 0 && error <= 10 * errorEstimate);
    return {
      verdict: !isHonest ? 'missed' : warnings.length > 0 ? 'warned' : 'met',
      isWithin,
      error: error / norm(exact),
      ratio: errorEstimate / error,
    };
  } catch (error) {
    if (!(error instanceof PhikitError)) throw error;
    return { verdict: 'refused', code: error.code };
  }
}

/** A forced method may be quite unsuited. It then ends in a typed error, which is no miss. */
export const FORCED = { maxProducts: 20_000 };

/** The name and the `method` option of the one method that a case runs under, beside `auto`. */
export function forcedMethod({ methods }, index) {
  const forced = Object.entries(methods).filter(([name]) => name !== 'auto');
  return forced[Math.floor(index / 10) % forced.length];
}

/** Cases that were once missed: the index, the method, and what misled it. */
export const REGRESSIONS = [
  [827, 'auto', 'two runs that agree by chance'],
  [967, 'krylov', 'two runs that agree by chance'],
  [989, 'inexact shift-invert', 'rounding that all runs share'],
  [1259, 'auto', 'rounding that all runs share'],
  [11176, 'Richardson restarts', 'a probe that finds too slow a growth'],
  [15276, 'leja', 'coefficients of φ₄ that cancel'],
  [56144, 'auto', 'a growing mode that every run drops'],
  [52685, 'auto', 'a mode whose share is 1e-55'],
  [102298, 'adaptive poles', 'relaxed solves'],
  [103268, 'auto', 'eigenvalues that one shift always rounds alike'],
  [104418, 'auto', 'the sign of an eigenvalue near 0'],
  [200011, 'rational', 'a growing mode that is too faint to see'],
  [203870, 'Richardson restarts', 'runs that stop at the same dimensions'],
  [204556, 'chebyshev by residual', 'a series that cancels to 0'],
  [305590, 'shift-invert', 'a faint growing mode of a matrix that is not normal'],
  [404144, 'auto', 'a growth that only the pivots show'],
  [3445, 'shift-invert', 'a growing mode far above the mean of an operator'],
  [604638, 'four poles', 'a residual that is not of rank one'],
  [710828, 'auto', 'an invariant space that every run rounds alike'],
  [722733, 'auto', 'an eigenvector that every run gets wrong alike'],
  [745390, 'rational', 'two poles whose vectors cancel'],
];
