// Products cannot tell an eigenvalue below the noise from 0, and take it for 0. Where f is steep there, as a root is, that
// is an error unless the eigenvalue is 0.

import type { Survey } from '../../control/spectrum/survey.js';
import { noiseOf, type Subject, stretchOf } from '../../control/spectrum/system.js';
import { abs, sub } from '../../core/complex.js';
import type { Dilated } from './catalogue.js';
import { CLEAR_OF_ZERO } from './methods/small.js';

/** The methods look at no eigenvalue between 0 and this many times the noise. */
export const UNRESOLVED = 16;
/** Rows within this factor of the norm round about as the norm says. */
const EVEN_ROWS = 1e3;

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

/**
 * That error, for a unit vector. A null space is believed if it stands clear of the other eigenvalues and the rows are of
 * one size, as in a graph Laplacian; but not if `canCheck`, which says that a method in more digits is at hand.
 */
export function errorAtZero(subject: Subject, survey: Survey, g: Dilated, canCheck: boolean): number {
  if (g.f.singularities === 'none' || survey.gap.floor > 0) return 0;
  const noise = noiseOf(subject);
  if (!canCheck && survey.gap.least > CLEAR_OF_ZERO * noise && !isGraded(subject)) return 0;
  const changes = [-1, 1].map((side) => abs(sub(g.at(side * UNRESOLVED * noise), g.at(0))));
  return stretchOf(subject) * Math.max(0, ...changes.filter(Number.isFinite));
}
