// What the band solver and the multifrontal one have in common.
import type { ResidentCsr } from '../../linalg/sparse/csr.js';
import type { Scope } from '../../runtime/index.js';
import type { Pivoting } from '../contract.js';

/** The matrix B to be factored. The numbers are addresses. */
export interface Shifted {
  readonly csr: ResidentCsr;
  readonly record: number;
  /** B = Bᵀ, and B = Bᴴ. */
  readonly isSymmetric: boolean;
  readonly isHermitian: boolean;
  /** The largest modulus in each row and column, which last only while B is factored, and the row scales of LU. */
  readonly rowSizes: number;
  readonly columnSizes: number;
  readonly scales: number;
}

export interface Factors {
  readonly entries: number;
  readonly isPositiveDefinite: boolean;
  readonly leastPivot: number;
  /** x = B⁻¹b, by the addresses of the parts. The imaginary ones count only if B is complex, and `bIm` may be 0. */
  substitute(xRe: number, xIm: number, bRe: number, bIm: number): void;
  /** Divides a `Product` of the kernels by det B. */
  divideByDeterminant(product: number): void;
}

/** A way to factor the matrices of one pattern. */
export interface DirectMethod {
  readonly description: string;
  readonly entries: number;
  readonly multiplyAdds: number;
  /** The most that `factor` holds at once. */
  bytes(isComplex: boolean): number;
  /** Undefined if B has a column with no pivot. */
  factor(scope: Scope, B: Shifted, pivoting: Pivoting, poll: () => void): Factors | undefined;
}

export const MEMORY_CURE = "use solver 'iterative', a polynomial method, or a smaller problem";

export function entryBytes(isComplex: boolean): number {
  return isComplex ? 16 : 8;
}
