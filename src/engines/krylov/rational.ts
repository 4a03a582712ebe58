// Rational Krylov is the one Krylov process, run on a resolvent whose pole may change from step to step. With the poles
// mⱼ/aⱼ its Hessenberg matrix H gives  L V K = V N + h (m − aL) vₘ₊₁ eₘᵀ,  where K = H diag(a) and N = H diag(m) − I.
// So L is projected to the pencil N K⁻¹ (Hashimoto and Nodera 2017).
import { isReal, mul, sub } from '../../core/complex.js';
import type { Scalar } from '../../core/values.js';
import type { Hessenberg } from '../../linalg/dense/matrix.js';
import type { LinearOperator } from '../../linalg/operators/operator.js';
import type { Pole } from '../../linalg/operators/resolvents.js';
import { scoped } from '../../runtime/scope.js';
import type { KrylovProcess } from './process.js';

/** L projected to N K⁻¹. */
export interface ProjectedPencil {
  readonly N: Hessenberg;
  readonly K: Hessenberg;
}

/** h·a·VᴴBL vₘ₊₁, by which the N of Galerkin's projection VᴴBLV differs in its last column (Göckler 2015). */
export function galerkinColumn(process: KrylovProcess, L: LinearOperator, { a }: Pole): Scalar[] {
  return scoped((scope) => {
    const [factor, next] = process.next;
    const image = next.sibling(scope);
    L.apply(image, mul(mul(factor, process.subdiagonal[process.dimension - 1]), a), next).run();
    return process.components(image);
  });
}

/** `lastColumn` is subtracted from that of N. */
export function projectedPencil(
  H: Hessenberg,
  poles: readonly Pole[],
  lastColumn: readonly Scalar[] = [],
): ProjectedPencil {
  const isComplex = H.isComplex || !poles.every(({ m, a }) => isReal(m) && isReal(a)) || !lastColumn.every(isReal);
  const shape = { size: H.size, bandwidth: H.size, isComplex };
  const N = (i: number, j: number): Scalar => {
    const entry = sub(mul(H.entry(i, j), poles[j].m), Number(i === j));
    return j === H.size - 1 ? sub(entry, lastColumn[i] ?? 0) : entry;
  };
  return { N: { ...shape, entry: N }, K: { ...shape, entry: (i, j) => mul(H.entry(i, j), poles[j].a) } };
}
