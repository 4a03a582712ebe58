// The front door of the direct solvers: one analysis of the pattern of A and M serves a·A + m·M for all a and m.
import { format, imag, real, type Scalar } from '../../core/complex.js';
import { LimitError } from '../../core/errors.js';
import { linearCombination } from '../../linalg/sparse/assemble.js';
import {
  allocateCsr,
  type Csr,
  csrBytes,
  matrixRecord,
  type ResidentCsr,
  transposeCsr,
  uploadCsr,
} from '../../linalg/sparse/csr.js';
import { heap, type Scope, scoped, Vector } from '../../runtime/index.js';
import { kernels } from '../../runtime/instance.js';
import type { Factorization, FactorVariant, PencilAnalysis, Pivoting } from '../contract.js';
import { bandMethod } from './banded.js';
import { DirectFactorization, type Soundness } from './factorization.js';
import { type DirectMethod, MEMORY_CURE } from './method.js';
import { multifrontalMethod } from './multifrontal.js';
import { attempt } from './records.js';
import { findStructure, mergePatterns, type Ordering } from './symbolic.js';

/** The bits that `findSymmetry` returns. */
const [SYMMETRIC, HERMITIAN] = [1, 2];
/** Past this many diagonals beside the main one, dense fronts are faster than the band solver. */
const WIDEST_BAND = 24;
/** A pattern that fills this part of its band is left in its natural order. */
const LEAST_BAND_DENSITY = 0.87;
/** Covers the records, and the rounding of each array to a cache line. */
const SLACK_BYTES = 4096;

/**
 * A and M are square and of one size; an absent M is the identity. If they are `hermitian` but for the rounding of their
 * assembly, their Hermitian parts are factorized.
 */
export function analysePencil(
  A: Csr,
  M: Csr | undefined,
  options: { ordering?: Ordering | 'auto'; hermitian?: boolean } = {},
): PencilAnalysis {
  const { ordering = 'auto', hermitian = false } = options;
  const [size] = A.shape;
  return scoped((scope) => {
    const members = uploadMembers(scope, A, M);
    const cursors = scope.allocate(4 * size);
    const [first, second] = members.map((csr) => kernels().findSymmetry(matrixRecord(scope, csr), cursors));
    if (hermitian && (first & second & HERMITIAN) === 0) {
      return analysePencil(hermitianPart(A), M && hermitianPart(M), { ordering });
    }
    const pattern = mergePatterns(scope, ...members);
    const entries = pattern.entries + size;
    const [below, above] = [1, 0].map((isBelow) => kernels().bandReach(matrixRecord(scope, pattern), isBelow));
    const band = bandMethod(size, below, above);
    const isBand = Math.max(below, above) <= 1 || entries >= LEAST_BAND_DENSITY * band.entries;
    const chosen = ordering === 'auto' && isBand ? 'natural' : ordering;
    if (chosen === 'natural' && isBand && below + above <= WIDEST_BAND) return new Analysis(A, M, entries, band);
    const structure = findStructure(pattern, first !== 0 && second !== 0, chosen);
    return new Analysis(A, M, entries, multifrontalMethod(structure, (first & second & SYMMETRIC) !== 0, entries));
  });
}

function hermitianPart(B: Csr): Csr {
  const mirrored = transposeCsr(B);
  return linearCombination([
    [1 / 2, B],
    [1 / 2, { ...mirrored, im: mirrored.im?.map((entry) => -entry) }],
  ]);
}

function uploadMembers(scope: Scope, A: Csr, M: Csr | undefined): [ResidentCsr, ResidentCsr] {
  const second = M ? uploadCsr(scope, M) : allocateCsr(scope, A.shape, A.shape[0], false);
  if (!M) kernels().fillIdentity(matrixRecord(scope, second));
  return [uploadCsr(scope, A), second];
}

class Analysis implements PencilAnalysis {
  readonly description: string;
  readonly entries: number;
  readonly multiplyAdds: number;

  constructor(
    private readonly A: Csr,
    private readonly M: Csr | undefined,
    /** Of the two patterns and the diagonal together. */
    private readonly matrixEntries: number,
    private readonly method: DirectMethod,
  ) {
    this.description = method.description;
    this.entries = method.entries;
    this.multiplyAdds = method.multiplyAdds;
  }

  bytes(isComplex: boolean): number {
    const { A, M } = this;
    const [size] = A.shape;
    const members = csrBytes(size, A.re.length, !!A.im) + csrBytes(size, M?.re.length ?? size, !!M?.im);
    const factoring = this.method.bytes(isComplex) + Math.max(16 * size, 4 * Vector.bytes(size, isComplex));
    return csrBytes(size, this.matrixEntries, isComplex) + 8 * size + Math.max(members, factoring) + SLACK_BYTES;
  }

  factor(scope: Scope, a: Scalar, m: Scalar, poll: () => void): Factorization | undefined {
    const isComplex = this.isComplex || imag(a) !== 0 || imag(m) !== 0;
    this.requireMemory(isComplex);
    for (const pivoting of ['bold', 'careful', 'diagonal'] as const) {
      // Growth alone can leave a column with no pivot, so that too calls for another try. So can the exchange of
      // rows, in a triangular matrix with a large inverse.
      let verdict = 'doubtful' as Soundness;
      const factorization = attempt(scope, (kept) => {
        const found = this.factorOnce(kept, this.form(kept, a, m, isComplex), pivoting, poll);
        if (found) verdict = found.examine();
        return verdict === 'sound' || (verdict === 'doubtful' && pivoting === 'careful') ? found : undefined;
      });
      if (factorization || verdict === 'singular') return factorization;
    }
    return undefined;
  }

  factorUntested(scope: Scope, a: Scalar, variant: FactorVariant, poll: () => void): Factorization | undefined {
    const { pivoting, jitter, m = 0 } = variant;
    const isComplex = this.isComplex || imag(a) !== 0 || imag(m) !== 0;
    this.requireMemory(isComplex);
    const csr = this.form(scope, a, m, isComplex);
    if (jitter) kernels().jitterMatrix(matrixRecord(scope, csr), jitter.seed, jitter.size);
    return this.factorOnce(scope, csr, pivoting, poll);
  }

  private get isComplex(): boolean {
    return this.A.im !== undefined || this.M?.im !== undefined;
  }

  private requireMemory(isComplex: boolean): void {
    heap.require(this.bytes(isComplex), `a factorization with ${this.entries} entries`, MEMORY_CURE);
  }

  private factorOnce(
    scope: Scope,
    csr: ResidentCsr,
    pivoting: Pivoting,
    poll: () => void,
  ): DirectFactorization | undefined {
    const vectorBytes = 8 * csr.shape[0];
    const [record, scales] = [matrixRecord(scope, csr), scope.allocate(vectorBytes)];
    return scoped((scratch) => {
      const [rowSizes, columnSizes] = [scratch.allocate(vectorBytes), scratch.allocate(vectorBytes)];
      const symmetry = kernels().findSymmetry(record, rowSizes);
      const [isSymmetric, isHermitian] = [(symmetry & SYMMETRIC) !== 0, (symmetry & HERMITIAN) !== 0];
      kernels().measureMatrix(record, rowSizes, columnSizes, scales);
      const B = { csr, record, isSymmetric, isHermitian, rowSizes, columnSizes, scales };
      poll();
      const factors = this.method.factor(scope, B, pivoting, poll);
      return factors && new DirectFactorization(B, factors);
    });
  }

  private form(scope: Scope, a: Scalar, m: Scalar, isComplex: boolean): ResidentCsr {
    const csr = allocateCsr(scope, this.A.shape, this.matrixEntries, isComplex);
    return scoped((scratch) => {
      const [A, M, B] = [...uploadMembers(scratch, this.A, this.M), csr].map((each) => matrixRecord(scratch, each));
      if (kernels().formPencil(A, real(a), imag(a), M, real(m), imag(m), B)) return csr;
      const message = `an entry of a·A + m·M overflows, with a = ${format(a)} and m = ${format(m)}`;
      throw new LimitError('OVERFLOW', `${message}; scale the matrix, or use a smaller time or shift`);
    });
  }
}
