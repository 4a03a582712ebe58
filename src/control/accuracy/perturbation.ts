// How a checking run differs from the runs before it.
//
// The distance between two runs shows only the errors that they do not share. Each field here breaks one way in which
// runs have been seen to agree on a wrong answer. The factors are arbitrary, but no simple ratios.

import { mul } from '../../core/complex.js';
import { UNIT_ROUNDOFF } from '../../core/numbers.js';
import type { Decomposition } from '../../engines/krylov/process.js';

export interface Perturbation {
  /** Whether this is a checking run, which takes the most robust path and not the fastest. */
  readonly isCheck: boolean;
  /** For changes in the last bits of the data, and for sample points. */
  readonly seed: number;
  /** The data are multiplied by e^this and the unit of time by e^(−this/2), which changes every rounding. */
  readonly logRescaling: number;
  /** Iterations that end at the level of rounding go on to e^−this of it, or they would repeat their truncation error. */
  readonly logDeeper: number;
  /** The same for a series, whose length is planned beforehand. */
  readonly extraDepth: number;
  /** The same for a basis that grows until its iterates stop changing: it passes so many more tests. */
  readonly extraTests: number;
  /** Where the growth of errors is uncertain, runs must not take the same steps. These shorten the first, and the later ones. */
  readonly firstStepFactor: number;
  readonly stepGrowthFactor: number;
  /** Runs with one shift round their eigenvalues alike, so it is multiplied by this. */
  readonly shiftFactor: number;
  /** Runs on one ellipse round their coefficients alike, so it is widened by this much of 1/t. */
  readonly widening: number;
  /** Where an interval of integration is cut in two, which changes every space and every state. */
  readonly cut: number;
}

/** That of the first run for 0, and of the checking runs from 1 on. */
export function perturbationOf(run: number): Perturbation {
  return {
    isCheck: run > 0,
    seed: run,
    logRescaling: 0.1234567 * run,
    logDeeper: Math.log(100) * run,
    extraDepth: 5 * run,
    extraTests: run,
    firstStepFactor: 0.6 ** Math.max(0, run - 1),
    stepGrowthFactor: 2 ** -run,
    shiftFactor: 1 + 0.0737 * run,
    widening: 0.37 * run,
    cut: 0.37 + 0.07 * run,
  };
}

export const UNPERTURBED: Perturbation = perturbationOf(0);

/**
 * A Krylov decomposition as a checking run takes it: with the last bits of H changed. If A is a Hessenberg matrix and v a
 * unit vector, every run finds the very same H, and would make the same errors in its exponential.
 */
export function perturbed(decomposition: Decomposition, { isCheck, seed }: Perturbation): Decomposition {
  const { orthogonalization, hessenberg: H, subdiagonal } = decomposition;
  if (!isCheck || orthogonalization.kind === 'lanczos') return decomposition;
  // The sine of a large whole number is as good as random.
  const factor = (i: number, j: number): number => 1 + 2 * UNIT_ROUNDOFF * Math.sin((seed + 7 * i + 1) * (j + 13) ** 2);
  return { orthogonalization, subdiagonal, hessenberg: { ...H, entry: (i, j) => mul(H.entry(i, j), factor(i, j)) } };
}
