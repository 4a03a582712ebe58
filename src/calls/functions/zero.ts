// Products cannot tell an eigenvalue below the noise from 0, and take it for 0. Where f is steep there, as a root is, that
// is an error unless the eigenvalue is 0. Here is what counts as evidence that it is.

import { SMALL, type Survey } from '../../control/spectrum/survey.js';
import { noiseOf, type Subject, stretchOf } from '../../control/spectrum/system.js';
import { abs, sub } from '../../core/complex.js';
import { UNIT_ROUNDOFF } from '../../core/numbers.js';
import type { CacheKey } from '../../linalg/operators/cache.js';
import type { Csr } from '../../linalg/sparse/csr.js';
import { dotsOf, normOf, scoped, Vector } from '../../runtime/index.js';
import type { Dilated, ScalarFunction } from './catalogue.js';
import { CLEAR_OF_ZERO } from './methods/small.js';
import { strongComponents } from './structure.js';

/** The methods look at no eigenvalue between 0 and this many times the noise. */
export const UNRESOLVED = 16;
/** Rows within this factor of the norm round about as the norm says. */
const EVEN_ROWS = 1e3;
/** An edge below this part of the norm may be all that joins two parts of a graph, which makes a tiny eigenvalue. */
const WEAK_EDGE = 1e-6;
/** The roundings in an entry and in a product with it, which a Rayleigh quotient cannot be told from. */
const ENTRY_ROUNDINGS = 8;
const IS_BELIEVED: CacheKey<boolean> = {};

/** Keeps the part of a vector that products take for a null vector. */
export const AT_ZERO: ScalarFunction = { name: 'f', singularities: 'cut', at: (z) => Number(z === 0) };

/** Whether some row is so small that an eigenvalue below the noise need not be small for it. */
export function isGraded({ csr, unit, spectrum }: Subject): boolean {
  if (!csr) return false;
  const { indptr, re, im } = csr;
  for (let i = 0; i + 1 < indptr.length; i++) {
    let sum = 0;
    for (let k = indptr[i]; k < indptr[i + 1]; k++) sum += Math.abs(re[k]) + Math.abs(im?.[k] ?? 0);
    if (sum > 0 && EVEN_ROWS * sum * unit < spectrum.norm) return true;
  }
  return false;
}

/** That error, for a unit vector. A small stored matrix gets no credit, as its Schur form settles the matter. */
export function errorAtZero(subject: Subject, survey: Survey, g: Dilated): number {
  // An exponential is flat far to the left, so its slope there hides that the noise reaches 0.
  if (g.f.singularities === 'none') return g.f.exponentials && abs(g.factor) * noiseOf(subject) > 1 ? abs(g.at(0)) : 0;
  if (survey.gap.floor > 0) return 0;
  const { csr, cache } = subject;
  // An operator that is not Hermitian has neither entries nor a Rayleigh quotient to ask.
  const isBelieved = (): boolean =>
    csr ? isLaplacian(subject, csr) : !subject.isHermitian || annulsConstants(subject);
  if (isIsolated(subject, survey) && cache.obtain(IS_BELIEVED, isBelieved)) return 0;
  return stretchOf(subject) * changeNearZero(g, UNRESOLVED * noiseOf(subject));
}

/** Whether the eigenvalues below the noise stand clear of the others, in a matrix that is not small and stored. */
export function isIsolated(subject: Subject, survey: Survey): boolean {
  return !(subject.csr && subject.operator.size <= SMALL) && survey.gap.least > CLEAR_OF_ZERO * noiseOf(subject);
}

/**
 * Whether x, a vector of a Hermitian operator B that the methods take for a null vector, is one for all that the entries
 * tell. Its Rayleigh quotient must be within the rounding of |B||x|, or within what the other eigenvectors in it add.
 */
export function isNullVector(subject: Subject, survey: Survey, x: Vector): boolean {
  return scoped((scope) => {
    const [image, weighted] = [x.sibling(scope), x.copy(scope)];
    subject.resolvents.metric?.operator.apply(weighted, 1, x).run();
    const residual = normOf(image, subject.operator.apply(image, 1, x));
    const energy = abs(dotsOf([weighted], image)[0]);
    return energy <= roundingOfProduct(subject, x) * normOf(weighted) + residual ** 2 / survey.gap.least;
  });
}

/** Whether B1 = 0 within rounding, as for a Laplacian. */
function annulsConstants(subject: Subject): boolean {
  return scoped((scope) => {
    const { operator } = subject;
    const [ones, image] = [0, 1].map(() => new Vector(scope, operator.size, operator.isComplex).clear());
    ones.view().re.fill(1);
    return normOf(image, operator.apply(image, 1, ones)) <= roundingOfProduct(subject, ones);
  });
}

/** For an x with Bx near 0. With random factors on its entries nothing cancels, and the product is about |B||x|. */
function roundingOfProduct({ operator, spectrum }: Subject, x: Vector): number {
  return scoped((scope) => {
    const image = x.sibling(scope);
    return ENTRY_ROUNDINGS * spectrum.roundoff * normOf(image, operator.apply(image, 1, x.copy(scope).jitter(1, 1)));
  });
}

export function changeNearZero(g: Dilated, distance: number): number {
  const changes = [-1, 1].map((side) => abs(sub(g.at(side * distance), g.at(0))));
  return Math.max(0, ...changes.filter(Number.isFinite));
}

/**
 * Whether A is the Laplacian of a graph or the generator of a Markov chain, up to its sign: its rows or its columns sum to 0
 * within rounding, the entries off the diagonal have one sign, and weak edges join no parts.
 */
function isLaplacian({ spectrum, unit }: Subject, csr: Csr): boolean {
  const { indptr, indices, re, im } = csr;
  if (im) return false;
  const lines = [0, 1].map(() => [0, 1, 2].map(() => new Float64Array(indptr.length - 1)));
  let [lowest, highest, weakest] = [0, 0, Infinity];
  for (let i = 0; i + 1 < indptr.length; i++)
    for (let k = indptr[i]; k < indptr[i + 1]; k++) {
      for (let side = 0; side < 2; side++) {
        const [line, at] = [lines[side], side ? indices[k] : i];
        line[0][at] += re[k];
        line[1][at] += Math.abs(re[k]);
        line[2][at]++;
      }
      if (indices[k] === i || re[k] === 0) continue;
      lowest = Math.min(lowest, re[k]);
      highest = Math.max(highest, re[k]);
      weakest = Math.min(weakest, Math.abs(re[k]));
    }
  const sumsToZero = lines.some(([sums, sizes, counts]) =>
    sums.every((sum, i) => Math.abs(sum) <= UNIT_ROUNDOFF * Math.sqrt(counts[i]) * sizes[i]),
  );
  if (!sumsToZero || (lowest < 0 && highest > 0)) return false;
  const weak = (WEAK_EDGE * spectrum.norm) / unit;
  if (weakest >= weak) return true;
  const strong = { ...csr, re: re.map((x) => (Math.abs(x) < weak ? 0 : x)) };
  return strongComponents(strong).count === strongComponents(csr).count;
}
