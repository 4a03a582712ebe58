// A matrix with the eigenvalues of A, but better conditioned: the diagonal blocks of its block triangular form, under
// the diagonal similarity that brings them nearest to normal.
import { I } from '../../core/complex.js';
import { clamp, UNIT_ROUNDOFF } from '../../core/numbers.js';
import { isHermitian, spectrumOfMatrix } from '../../linalg/operators/spectrum.js';
import { linearCombination } from '../../linalg/sparse/assemble.js';
import {
  type Csr,
  downloadCsr,
  matrixRecord,
  type ResidentCsr,
  transposeCsr,
  uploadCsr,
} from '../../linalg/sparse/csr.js';
import { doublesAt } from '../../runtime/heap.js';
import { type Scope, scoped } from '../../runtime/index.js';
import { kernels } from '../../runtime/instance.js';
import { mergePatterns } from '../../solvers/direct/symbolic.js';

export interface Balanced {
  /** D⁻¹AD with D = diag(2^exponents), less the entries that join two blocks. */
  readonly csr: Csr;
  readonly exponents: Float64Array;
  /** log₂ of the condition of D. */
  readonly spread: number;
  readonly isHermitian: boolean;
  /** Whether D is not made of powers of two. That is worth a rounding of each entry if it makes the matrix normal. */
  readonly isRounded: boolean;
  readonly isDiagonal: boolean;
  /** Whether entries were left out, so that its eigenvectors are not those of A. */
  readonly isDecoupled: boolean;
}

/**
 * The rounds end once no exponent moves by more than `settled`, or after the `most`. The `least` take out a drift along
 * the graph, and the others add little, so a large matrix gets only as many as visit `entries` entries in all.
 */
const ROUNDS = { settled: 0.25, least: 3, most: 40, entries: 2e6 };
/** The exponents around a cycle of a reversible matrix agree to this part of their size, as each edge adds a rounding. */
const CYCLE_SLACK = 256 * UNIT_ROUNDOFF;
/** Steps of this part of the size spread the roots of the searches evenly. */
const GOLDEN_SECTION = 0.618034;

/** A scaling with a spread of more bits than this can cost the eigenvalues of A so many that it is removed first. */
export const HARMLESS_SPREAD = 10;

/** If `isExact`, no entry is rounded. */
export function balance(original: Csr, poll: () => void, isExact = false): Balanced {
  const [size] = original.shape;
  return scoped((scope) => {
    const whole = withinBlocks(scope, uploadCsr(scope, original), 0);
    const [blocks, scratch] = [scope.allocate(4 * size), scope.allocate(16 * size)];
    const blockCount = kernels().findBlocks(matrixRecord(scope, mergePatterns(scope, whole, whole)), blocks, scratch);
    const A = withinBlocks(scope, whole, blocks);
    const isDecoupled = A.entries < whole.entries;
    const graph = matrixRecord(scope, graphOf(scope, A));
    const [u, order, levels] = [8, 4, 4].map((bytes) => scope.allocate(bytes * size));
    const result = (matrix: ResidentCsr): Balanced => {
      const exponents = doublesAt(u, size).slice();
      const spread = exponents.reduce((a, b) => Math.max(a, b)) - exponents.reduce((a, b) => Math.min(a, b));
      return {
        csr: downloadCsr(matrix),
        exponents,
        spread,
        isHermitian: false,
        isRounded: false,
        isDiagonal: blockCount === size,
        isDecoupled,
      };
    };

    doublesAt(u, size).fill(0);
    const unscaled = kernels().balanceRows(graph, u, 0);
    // A spanning tree settles a reversible matrix, such as a birth–death chain or a constant drift on a grid.
    kernels().searchLevels(graph, 0, order, levels, u);
    if (!isExact && kernels().evensAllEdges(graph, u, CYCLE_SLACK)) {
      const even = uploadCsr(scope, downloadCsr(A));
      kernels().takeGeometricMeans(matrixRecord(scope, even), graph);
      const spectrum = spectrumOfMatrix(even);
      if (spectrum.axis) return { ...result(even), isHermitian: isHermitian(spectrum), isRounded: true };
    }
    if (!(kernels().balanceRows(graph, u, 0) <= unscaled)) doublesAt(u, size).fill(0);
    const rounds = clamp(ROUNDS.entries / A.entries, ROUNDS.least, ROUNDS.most);
    for (let round = 0, calm = 0; round < rounds && calm < 2; round++) {
      poll();
      const before = doublesAt(u, size).slice();
      kernels().searchLevels(graph, Math.floor(((round * GOLDEN_SECTION) % 1) * size), order, levels, 0);
      kernels().balanceLevels(graph, order, levels, u, scratch);
      kernels().balanceRows(graph, u, 1);
      calm = doublesAt(u, size).every((value, i) => Math.abs(value - before[i]) <= ROUNDS.settled) ? calm + 1 : 0;
    }
    // Powers of two change no digit.
    doublesAt(u, size).set(doublesAt(u, size).map(Math.round));
    kernels().scaleSimilarly(matrixRecord(scope, A), u);
    return result(A);
  });
}

function withinBlocks(scope: Scope, A: ResidentCsr, blocks: number): ResidentCsr {
  return { ...A, entries: kernels().keepWithinBlocks(matrixRecord(scope, A), blocks) };
}

/** |A| + i|A|ᵀ */
function graphOf(scope: Scope, A: ResidentCsr): ResidentCsr {
  const moduli = scoped((scratch) => {
    const copy = uploadCsr(scratch, downloadCsr(A));
    kernels().takeModuli(copy.entries, copy.re, copy.im);
    return downloadCsr({ ...copy, im: 0 });
  });
  const terms = [
    [1, moduli],
    [I, transposeCsr(moduli)],
  ] as const;
  return uploadCsr(scope, linearCombination(terms, true));
}
