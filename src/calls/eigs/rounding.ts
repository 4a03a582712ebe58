// The rounding errors in Ax − λBx, row by row. They go by |A||x| + |λ||B||x|, which a few huge entries of A do not raise
// where x is small, though they raise ‖A‖‖x‖.
import { abs, type Scalar } from '../../core/complex.js';
import { type Csr, matrixRecord, uploadCsr } from '../../linalg/sparse/csr.js';
import { scoped, Vector } from '../../runtime/index.js';
import { kernels } from '../../runtime/instance.js';
import type { Member } from '../../solvers/contract.js';
import { findResidual } from '../../solvers/refinement.js';
import type { Members } from '../common/system.js';

/** So many products with random signs show the size of each row of a matrix-free operator. */
const ROW_PROBES = 4;
/** A jitter of this size leaves nothing of the signs of a vector. */
const SCRAMBLE = 2 ** 20;
/** A sum that should be 0 is within so many roundings of its terms. */
const SUM_ROUNDINGS = 16;

export class Rounding {
  private lightest: number | undefined;

  constructor(private readonly members: Members) {}

  get hasEntries(): boolean {
    const { A, M } = this.members;
    return A.csr !== undefined && (!M || M.csr !== undefined);
  }

  /** The least sum of moduli of a row of A, but for empty rows. A change of ε times this is a rounding to every row. */
  get lightestRow(): number {
    const { A } = this.members;
    this.lightest ??= scoped((scope) => {
      const [ones, sums] = [1, 2].map(() => new Vector(scope, A.operator.size, false).clear());
      ones.view().re.fill(1);
      addModuli(sums, 1, A, ones, ROW_PROBES);
      return sums.view().re.reduce((least, sum) => (sum > 0 ? Math.min(least, sum) : least), A.spectrum.norm || 0);
    });
    return this.lightest;
  }

  /** Whether the rows or the columns of a real A sum to 0 but for rounding, so that 0 is an eigenvalue. */
  get hasZeroSums(): boolean {
    const { csr, spectrum } = this.members.A;
    if (!csr || csr.im) return false;
    return scoped((scope) => {
      const [{ shape, starts, columns, re }, slack] = [uploadCsr(scope, csr), SUM_ROUNDINGS * spectrum.roundoff];
      const sums = scope.allocate(16 * shape[0]);
      return [0, 1].some((byRows) => kernels().findUnbalanced(shape[0], starts, columns, re, byRows, slack, sums) < 0);
    });
  }

  /** sums = |A||x| + |λ||B||x| */
  findSizes(sums: Vector, value: Scalar, x: Vector): Vector {
    const { A, M } = this.members;
    addModuli(sums.clear(), 1, A, x, 1);
    if (M) addModuli(sums, abs(value), M, x, 1);
    else addEntries(sums, abs(value), x);
    return sums;
  }

  /** r = Ax − λBx in twice the precision, if the matrices are stored. Returns whether they are. */
  findExactResidual(r: Vector, value: Scalar, x: Vector): boolean {
    const { A, M } = this.members;
    if (!this.hasEntries) return false;
    scoped((scope) => {
      const pencil = { A: uploadCsr(scope, A.csr as Csr), M: M?.csr && uploadCsr(scope, M.csr) };
      findResidual(pencil, { m: value, a: 1 }, r, x.sibling(scope), x, x.sibling(scope).clear());
    });
    return true;
  }
}

/** sums += factor·|A||x|. Without entries, products with x under random signs give about that, since nothing cancels. */
function addModuli(sums: Vector, factor: number, { csr, operator }: Member, x: Vector, probes: number): void {
  scoped((scope) => {
    if (csr) return void kernels().addModuli(matrixRecord(scope, uploadCsr(scope, csr)), factor, x.re, x.im, sums.re);
    const isComplex = x.isComplex || operator.isComplex;
    const image = x.sibling(scope, isComplex);
    for (let probe = 0; probe < probes; probe++) {
      operator.apply(image, 1 / SCRAMBLE, x.copy(scope, isComplex).jitter(probe + 1, SCRAMBLE)).run();
      // The random factors have a mean modulus of 1/2.
      addEntries(sums, (2 * factor) / probes, image);
    }
  });
}

/** sums += factor·|x| */
function addEntries(sums: Vector, factor: number, x: Vector): void {
  kernels().addEntryModuli(x.length, factor, x.re, x.im, sums.re);
}
