// The cost model: what the pieces of work take, in nanoseconds on one core of an AMD EPYC. Only their ratios decide
// anything, and no clock is read, so the choice is the same on every machine.
import type { SolveCosts } from '../../linalg/operators/resolvents.js';

/** A multiply-add on vectors. */
const VECTOR = 0.1;

/** Beside its product, a step of each recurrence takes so many multiply-adds a row, and a fixed time. */
const STEPS = {
  series: { perRow: 4, fixed: 700 },
  lanczos: { perRow: 18, fixed: 2500 },
  incomplete: { perRow: 22, fixed: 12_000 },
  arnoldi: { perRow: 90, fixed: 15_000 },
};

export interface WorkShape {
  readonly size: number;
  readonly workPerRow: number;
  /** 2 if the vectors are complex. */
  readonly parts: number;
}

export function stepCost(kind: keyof typeof STEPS, { size, workPerRow, parts }: WorkShape, extraPerRow = 0): number {
  return STEPS[kind].fixed + VECTOR * size * parts * (workPerRow + STEPS[kind].perRow + extraPerRow);
}

/** The eigenvalues of a Lanczos basis at all its tests, and the divided differences of a Leja series. */
export const projectionCost = (dimension: number): number => 60 * dimension ** 2;
export const differencesCost = (degree: number): number => 3 * degree ** 2;

export function denseProductCost(size: number, isComplex: boolean): number {
  return 1500 + (isComplex ? 4 : 1) * (0.08 * size ** 3 + 3 * size ** 2);
}

/** The ordering and the symbolic factorization. */
export function analysisCost({ size, workPerRow }: WorkShape, isBanded: boolean): number {
  return 50_000 + size * Math.min(workPerRow, 40) * (isBanded ? 8 : 110);
}

export function factorizationCost(
  { size }: WorkShape,
  { factorization, solve }: SolveCosts,
  isSymmetric: boolean,
  isComplex: boolean,
): number {
  if (factorization === 0) return 0;
  const assembly = size * (solve > 20 * size ? 200 : 50) + (isSymmetric ? 3 : 6) * solve;
  return 30_000 + (isComplex ? 2 : 1) * assembly + (isComplex ? 0.4 : 0.1) * factorization;
}

/** A solve with its orthogonalization and its share of the small problem. */
export function solveCost(
  { size, parts }: WorkShape,
  { solve }: SolveCosts,
  isSymmetric: boolean,
  isLanczos: boolean,
): number {
  return (isLanczos ? 25_000 : 120_000) + parts * ((isSymmetric ? 0.42 : 0.7) * solve + 12 * size);
}
