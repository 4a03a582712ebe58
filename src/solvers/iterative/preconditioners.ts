// Cheap approximate inverses of a stored matrix. With `isDefinite` each pivot is replaced by its modulus, which makes
// the preconditioner of any Hermitian matrix positive definite, as MINRES needs.
import { arraysOf, type Csr, uploadCsr } from '../../linalg/sparse/csr.js';
import { combine, heap, type Scope, scoped, Vector } from '../../runtime/index.js';
import { kernels } from '../../runtime/instance.js';
import type { Inverse } from '../contract.js';

/** Relative enlargements of the diagonal, tried in turn. With the last ones little but the diagonal is left. */
const SHIFTS = [0, 0.001, 0.004, 0.016, 0.06, 0.25, 1, 4, 16, 1e3, 1e6];

/** The inverse of the diagonal of B, or undefined if that has a zero. */
export function jacobi(scope: Scope, B: Csr, isDefinite = false): Inverse | undefined {
  const [size] = B.shape;
  const d = new Vector(scope, size, B.im !== undefined);
  scoped((scratch) =>
    kernels().splitAtDiagonal(...arraysOf(uploadCsr(scratch, B)), scratch.allocate(8 * size), d.re, d.im),
  );
  if (!kernels().invertEntries(size, d.re, d.im)) return undefined;
  if (isDefinite) kernels().takeModuli(size, d.re, d.im);
  return {
    solve(x, b) {
      copyEntries(x, b);
      kernels().scaleEntries(size, d.re, d.im, x.re, x.im);
    },
  };
}

/**
 * ILU(0): factors L D U that agree with B on its pattern. If the diagonal of B is real and of one sign, it is enlarged
 * until every pivot has that sign; so for a Hermitian positive definite B this is incomplete Cholesky. Otherwise it is
 * enlarged until no pivot vanishes. Undefined if nothing helps, as with an empty row.
 */
export function incompleteFactors(scope: Scope, B: Csr, isDefinite = false): Inverse | undefined {
  const [size] = B.shape;
  const factors = uploadCsr(scope, B);
  const arrays = [...arraysOf(factors), scope.allocate(8 * size)];
  const d = new Vector(scope, size, B.im !== undefined);
  const hasFactors = scoped((scratch) => {
    const places = scratch.allocate(4 * size);
    return SHIFTS.some((shift) => {
      if (shift > 0) heap.doubles.set(B.re, factors.re / 8);
      if (shift > 0 && B.im) heap.doubles.set(B.im, factors.im / 8);
      const sign = kernels().splitAtDiagonal(...arrays, d.re, d.im);
      return kernels().factorIncomplete(...arrays, d.re, d.im, places, shift, sign);
    });
  });
  if (!hasFactors) return undefined;
  if (isDefinite) kernels().takeModuli(size, d.re, d.im);
  return {
    solve(x, b) {
      copyEntries(x, b);
      kernels().solveIncomplete(...arrays, x.re, x.im, 0);
      kernels().scaleEntries(size, d.re, d.im, x.re, x.im);
      kernels().solveIncomplete(...arrays, x.re, x.im, 1);
    },
  };
}

function copyEntries(x: Vector, b: Vector): void {
  const { tail } = x;
  combine(x, [[1, b]]).tail = tail;
}
