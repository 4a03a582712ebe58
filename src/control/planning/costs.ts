// The one cost model: what the pieces of work take, in nanoseconds, as measured on one core of an AMD EPYC. Only their
// ratios decide anything, and no clock is read, so the choice is the same on every machine.
import type { SolveCosts } from '../../linalg/operators/resolvents.js';

/** A multiply-add on vectors. */
const VECTOR = 0.1;

/** Beside its product, a step of each recurrence takes so many multiply-adds a row, and a fixed time. */
const STEPS = {
  series: { perRow: 4, fixed: 700 },
  cg: { perRow: 10, fixed: 2500 },
  lanczos: { perRow: 18, fixed: 2500 },
  incomplete: { perRow: 22, fixed: 12_000 },
  gmres: { perRow: 60, fixed: 5000 },
  arnoldi: { perRow: 90, fixed: 15_000 },
};

/** What the cost of a step depends on. */
export interface WorkShape {
  readonly size: number;
  readonly workPerRow: number;
  /** Whether the vectors are. */
  readonly isComplex: boolean;
}

export function stepCost(
  kind: keyof typeof STEPS,
  { size, workPerRow, isComplex }: WorkShape,
  extraPerRow = 0,
): number {
  return STEPS[kind].fixed + VECTOR * size * (isComplex ? 2 : 1) * (workPerRow + STEPS[kind].perRow + extraPerRow);
}

/** The eigenvalues of a Lanczos basis at all its tests, and the divided differences of a Leja series. */
export const projectionCost = (dimension: number): number => 60 * dimension ** 2;
export const differencesCost = (degree: number): number => 3 * degree ** 2;

/** How many Krylov steps take as long as one test of the error, which is cheaper from Ritz values than by an exponential. */
export function stepsPerKrylovTest({ size, workPerRow }: WorkShape, m: number, hasRitzValues: boolean): number {
  const test = hasRitzValues ? 10_000 + 2000 * m + 20 * m * m : 60_000 + 2 * m ** 3;
  return test / (2000 + 0.15 * size * (workPerRow + 8));
}

/** A whole basis kept orthogonal, and the Schur forms of its projection at all its tests. */
export const basisCost = ({ size }: WorkShape, dimension: number): number => 3 * VECTOR * size * dimension ** 2;
export const schurCost = (dimension: number): number => 10 * dimension ** 3;

/** Multiply-adds on the dense fronts of a real factorization. */
export const frontCost = (multiplyAdds: number): number => 0.1 * multiplyAdds;

/** Scaling and squaring at this ‖tA‖: about eight products of dense matrices, and one for each squaring. */
export function exponentialCost({ size, isComplex }: WorkShape, reach: number): number {
  return (8 + Math.log2(1 + reach)) * (1500 + (isComplex ? 4 : 1) * (0.08 * size ** 3 + 3 * size ** 2));
}

/** A dense product in twice the precision takes this many times as long. */
export const DOUBLE_DOUBLE = 16;
/** Where nothing else has kept the digits, a last method may take this many nanoseconds. */
export const LAST_RESORT = 5e9;

/** The ordering and the symbolic factorization. A narrow band needs no ordering. */
export function analysisCost({ size, workPerRow }: WorkShape, isBanded: boolean): number {
  return 50_000 + size * Math.min(workPerRow, 40) * (isBanded ? 8 : 110);
}

/** Assembly, which goes by the rows and the entries of the factors, and the arithmetic on dense fronts. */
export function factorizationCost(
  { size, isComplex }: WorkShape,
  { factorization, solve }: Omit<SolveCosts, 'isKept'>,
  isSymmetric: boolean,
): number {
  if (factorization === 0) return 0;
  const assembly = size * (solve > 20 * size ? 200 : 50) + (isSymmetric ? 3 : 6) * solve;
  return 30_000 + (isComplex ? 2 : 1) * assembly + (isComplex ? 4 : 1) * frontCost(factorization);
}

/** Forward and back substitution. */
export function solveCost(
  { isComplex }: WorkShape,
  { solve }: Pick<SolveCosts, 'solve'>,
  isSymmetric: boolean,
): number {
  return (isComplex ? 2 : 1) * (isSymmetric ? 0.42 : 0.7) * solve;
}

/** What a step of rational Krylov adds to its solve: orthogonalization, and its share of the small problems. */
export function rationalStepCost({ size, isComplex }: WorkShape, isLanczos: boolean): number {
  return (isLanczos ? 25_000 : 120_000) + (isComplex ? 2 : 1) * 12 * size;
}
