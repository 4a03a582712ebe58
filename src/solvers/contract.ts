// What the solvers offer to the rest of the library.
import type { Scalar } from '../core/complex.js';
import type { ShiftedCallbacks } from '../linalg/operators/matrix-free.js';
import type { LinearOperator } from '../linalg/operators/operator.js';
import type { Spectrum } from '../linalg/operators/spectrum.js';
import type { Csr } from '../linalg/sparse/csr.js';
import type { Scope, Vector } from '../runtime/index.js';

/** Applies the inverse of one matrix B, or something near it. */
export interface Inverse {
  /**
   * Writes B⁻¹b into x, which is not b. x is complex if B or b is; a real B serves complex vectors too. Tails are
   * neither read nor written.
   */
  solve(x: Vector, b: Vector): void;
}

export interface Factorization extends Inverse {
  /** The entries of L and U together, the diagonal once, also where only L is stored. */
  readonly entries: number;
  /** Whether B is Hermitian and all its pivots were positive. */
  readonly isPositiveDefinite: boolean;
  /** The smallest pivot over the largest entry of its row and column of B. Near the roundoff, B is nearly singular. */
  readonly leastPivot: number;
  /**
   * Like `solve`, with iterative refinement while the componentwise backward error is above `goal` and falls. Returns
   * that error.
   */
  solveRefined(x: Vector, b: Vector, goal: number): number;
  determinant(): Determinant;
  /**
   * Bounds the error of log det B by a few solves, and says whether they were backward stable. `count` is told of each.
   */
  determinantError(count: () => void): { error: number; isStable: boolean };
}

/** modulus·2^exponent·e^(i·phase). The phase of a real determinant is exactly 0 or π. */
export interface Determinant {
  readonly modulus: number;
  readonly exponent: number;
  readonly phase: number;
  /** The relative error from multiplying the pivots. */
  readonly rounding: number;
}

/**
 * 'bold' accepts some growth in order to save fill, and 'careful' does not. 'diagonal' accepts any growth, and in
 * return does not depend on how the rows and columns are scaled.
 */
export type Pivoting = 'bold' | 'careful' | 'diagonal';

export interface FactorVariant {
  readonly pivoting: Pivoting;
  /** The multiple of M that is added. The default is 0. */
  readonly m?: Scalar;
  /** Each entry is first changed at random by up to `size` times itself. */
  readonly jitter?: { readonly seed: number; readonly size: number };
}

/** The ordering and the structure of the factors of a·A + m·M, for any a and m. It holds no WASM memory. */
export interface PencilAnalysis {
  /** For the user: 'tridiagonal', 'banded', 'cholesky', 'lu' and so on, with the ordering. */
  readonly description: string;
  /** Predicted, for real arithmetic: the entries of L and U together, and the multiply-adds to find them. */
  readonly entries: number;
  readonly multiplyAdds: number;
  /** The most WASM memory that `factor` will hold at once. */
  bytes(isComplex: boolean): number;
  /**
   * Factors a·A + m·M in `scope`. Returns undefined if that is singular, and throws a LimitError before any work if
   * it cannot fit. `poll` is called often, and may throw.
   */
  factor(scope: Scope, a: Scalar, m: Scalar, poll: () => void): Factorization | undefined;
  /** Factors a·A once, for a caller who judges the factors. Returns undefined only if a column has no pivot. */
  factorUntested(scope: Scope, a: Scalar, variant: FactorVariant, poll: () => void): Factorization | undefined;
}

/** One of the two matrices, as the user gave it. */
export interface Member {
  readonly operator: LinearOperator;
  readonly spectrum: Spectrum;
  readonly csr?: Csr | undefined;
  /** The entries for residuals in twice the precision, if they have more digits than `csr` holds. */
  readonly exactCsr?: () => Csr;
  readonly shifted?: ShiftedCallbacks | undefined;
}
