// The exact similarity that prepares a small matrix for its Schur form: a permutation, and a scaling by powers of two.
import { abs, type Scalar } from '../../core/complex.js';
import { timesPowerOfTwo } from '../../core/numbers.js';
import { SCALES } from './precise-schur.js';

/** The balanced matrix has the entry aᵢⱼ·2^(exponents[j] − exponents[i]) at the places of i and j in `order`. */
export interface Balancing {
  /** The matrix is block upper triangular, with blocks as small as can be. A graded block has its large rows first. */
  readonly order: readonly number[];
  readonly exponents: readonly number[];
  /** Whether a row is a block by itself, so that its diagonal entry is an eigenvalue. */
  readonly isIsolated: readonly boolean[];
}

/** A step must take the norms of its row and column below this part of their sum, as in LAPACK. */
const LEAST_GAIN = 0.95;
/** A chain takes about a sweep for each row to settle. */
const MOST_SWEEPS = 100;

/** `blocks` numbers the strong component of each row, so that a row refers to no later one. */
export function balancing(A: readonly (readonly Scalar[])[], blocks: ArrayLike<number>): Balancing {
  const rows = [...A.keys()];
  const moduli = A.map((row, i) => Float64Array.from(row, (z, j) => (blocks[i] === blocks[j] ? abs(z) : 0)));
  const exponents = evenOut(moduli);
  const members = rows.map((i) => rows.filter((j) => blocks[j] === blocks[i]));
  const diagonal = rows.map((i) => moduli[i][i]);
  const isGraded = members.map((block) => {
    const sizes = block.map((j) => diagonal[j]).filter(Boolean);
    return Math.max(...sizes) > SCALES.ratio * Math.min(...sizes);
  });
  const order = rows.toSorted((i, j) => blocks[j] - blocks[i] || (isGraded[i] ? diagonal[j] - diagonal[i] : 0));
  return { order, exponents, isIsolated: members.map(({ length }) => length === 1) };
}

/** Osborne's sweeps, which overwrite the moduli. The diagonal counts too, so that nothing is scaled for little gain. */
function evenOut(moduli: readonly Float64Array[]): number[] {
  const exponents = moduli.map(() => 0);
  for (let sweep = 0, isSettled = false; sweep < MOST_SWEEPS && !isSettled; sweep++) {
    isSettled = true;
    for (const [i, row] of moduli.entries()) {
      let [across, down] = [0, 0];
      for (let j = 0; j < row.length; j++) {
        across += row[j];
        down += moduli[j][i];
      }
      const step = Math.round((Math.log2(across) - Math.log2(down)) / 2);
      const factor = timesPowerOfTwo(1, step);
      if (!(across / factor + down * factor < LEAST_GAIN * (across + down))) continue;
      for (let j = 0; j < row.length; j++) {
        if (j === i) continue;
        row[j] /= factor;
        moduli[j][i] *= factor;
      }
      exponents[i] += step;
      isSettled = false;
    }
  }
  return exponents;
}
