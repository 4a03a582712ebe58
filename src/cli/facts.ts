// What `phikit info` says about a matrix.
import type { Field } from '../core/values.js';
import { spectrumOfMatrix } from '../linalg/operators/spectrum.js';
import { type Csr, transposeCsr, uploadCsr } from '../linalg/sparse/csr.js';
import { scoped } from '../runtime/scope.js';

export interface MatrixFacts {
  readonly shape: readonly number[];
  readonly field: Field;
  readonly nnz: number;
  /** The least and the most entries in a row. */
  readonly rowLengths: readonly [number, number];
  readonly bandwidth: { readonly lower: number; readonly upper: number };
  readonly norms: { readonly one: number; readonly infinity: number };
  readonly square?: {
    readonly symmetry: string;
    /** A rectangle that holds them. */
    readonly eigenvalues: { readonly re: readonly number[]; readonly im: readonly number[] };
    /** Those of rows and columns that all sum to zero, as in a Laplacian or a Markov generator. */
    readonly zeroSums: readonly string[];
  };
}

/** A sum counts as zero below this part of the sum of its moduli. */
const ROUNDING = 1e-13;

export function matrixFacts(A: Csr): MatrixFacts {
  const transpose = transposeCsr(A);
  const [rows, columns] = [surveyRows(A), surveyRows(transpose)];
  const facts: MatrixFacts = {
    shape: A.shape,
    field: A.im ? 'complex' : 'real',
    nnz: A.indices.length,
    rowLengths: [Math.min(rows.shortest, rows.longest), rows.longest],
    bandwidth: { lower: rows.reach, upper: columns.reach },
    norms: { one: columns.norm, infinity: rows.norm },
  };
  if (A.shape[0] !== A.shape[1] || A.shape[0] === 0) return facts;
  const { re, im } = scoped((scope) => spectrumOfMatrix(uploadCsr(scope, A))).field;
  const zeroSums = [...(rows.sumsToZero ? ['rows'] : []), ...(columns.sumsToZero ? ['columns'] : [])];
  return { ...facts, square: { symmetry: symmetryOf(A, transpose), eigenvalues: { re, im }, zeroSums } };
}

function surveyRows({ shape, indptr, indices, re, im }: Csr) {
  const survey = { shortest: Infinity, longest: 0, reach: 0, norm: 0, sumsToZero: true };
  for (let row = 0; row < shape[0]; row++) {
    let [moduli, real, imaginary] = [0, 0, 0];
    for (let k = indptr[row]; k < indptr[row + 1]; k++) {
      moduli += im ? Math.hypot(re[k], im[k]) : Math.abs(re[k]);
      real += re[k];
      imaginary += im?.[k] ?? 0;
      survey.reach = Math.max(survey.reach, row - indices[k]);
    }
    survey.shortest = Math.min(survey.shortest, indptr[row + 1] - indptr[row]);
    survey.longest = Math.max(survey.longest, indptr[row + 1] - indptr[row]);
    survey.norm = Math.max(survey.norm, moduli);
    survey.sumsToZero &&= Math.hypot(real, imaginary) <= ROUNDING * moduli;
  }
  return survey;
}

function symmetryOf(A: Csr, transpose: Csr): string {
  // The signs that the real and the imaginary part take on transposing.
  const kinds = A.im
    ? { hermitian: [1, -1], 'skew-hermitian': [-1, 1], 'complex symmetric': [1, 1], 'complex skew-symmetric': [-1, -1] }
    : { symmetric: [1, 1], 'skew-symmetric': [-1, 1] };
  const holds = ([real, imaginary]: number[]): boolean =>
    [
      [A, transpose],
      [transpose, A],
    ].every(([X, Y]) => {
      for (let row = 0; row < X.shape[0]; row++) {
        for (let k = X.indptr[row], q = Y.indptr[row]; k < X.indptr[row + 1]; k++) {
          while (q < Y.indptr[row + 1] && Y.indices[q] < X.indices[k]) q++;
          const isStored = q < Y.indptr[row + 1] && Y.indices[q] === X.indices[k];
          if (X.re[k] !== (isStored ? real * Y.re[q] : 0)) return false;
          if (X.im && Y.im && X.im[k] !== (isStored ? imaginary * Y.im[q] : 0)) return false;
        }
      }
      return true;
    });
  return Object.entries(kinds).find(([, signs]) => holds(signs))?.[0] ?? 'general';
}
