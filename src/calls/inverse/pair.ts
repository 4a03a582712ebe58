// Reads a matrix of any shape, stored or matrix-free, as products with it and with its adjoint.
import type { Meter } from '../../core/meter.js';
import { checkChoice, checkInteger, isRecord } from '../../core/options.js';
import type { ComplexArray } from '../../core/values.js';
import { callbackOperator, invalidOperator, readMethod } from '../../linalg/operators/matrix-free.js';
import { adjointMismatch, type LinearOperator, storedOperator } from '../../linalg/operators/operator.js';
import { isHermitian } from '../../linalg/operators/spectrum.js';
import { csrFromDense, hasRows } from '../../linalg/sparse/assemble.js';
import { adjointCsr, type Csr, readShape, uploadCsr } from '../../linalg/sparse/csr.js';
import { layOut } from '../../linalg/sparse/layout.js';
import { csrOf, SparseMatrix } from '../../linalg/sparse/sparse-matrix.js';
import { combine, normOf, type Scope, scoped, Vector } from '../../runtime/index.js';
import { type Matrix, withSource } from '../common/prepare.js';
import type { Pair } from './sine.js';

interface Products<Values> {
  /** Writes Ax into y, which starts as zeros. */
  apply(x: Values, y: Values): void;
  /** Writes Aᴴx into y. */
  applyAdjoint(x: Values, y: Values): void;
  /** Writes the solution of (AᴴA + gamma·I)x = b into x. */
  solveNormal?(gamma: number, b: Values, x: Values): void;
}

/** A matrix of any shape, given by its products and those of its adjoint. */
export type OperatorWithAdjoint = ({ readonly shape: ArrayLike<number> } | { readonly size: number }) &
  (({ readonly field?: 'real' } & Products<Float64Array>) | ({ readonly field: 'complex' } & Products<ComplexArray>));

export interface ForwardMap extends Pair {
  readonly isComplex: boolean;
  readonly csr?: Csr;
  /** The user's (AᴴA + γI)⁻¹. */
  readonly normalInverse?: ((gamma: number) => LinearOperator) | undefined;
}

/** Single precision stays well below this difference between yᴴ(Ax) and (Aᴴy)ᴴx, over their typical size. */
const MOST_MISMATCH = 1e-4;
/** ‖A‖ only sets a scale and a pole, so a few steps of the power method do. */
const POWER_STEPS = 6;

export function withOperand<Result>(A: unknown, meter: Meter, work: (operand: ForwardMap) => Result): Result {
  const run = (build: (scope: Scope) => ForwardMap): Result => scoped((scope) => work(build(scope)));
  const ofStored = (csr: Csr): Result => run((scope) => stored(scope, csr, meter));
  if (A instanceof SparseMatrix) return ofStored(csrOf(A));
  if (hasRows(A)) return ofStored(csrFromDense(A, 'A'));
  if (isRecord(A) && ('applyAdjoint' in A || ('shape' in A && 'apply' in A)))
    return run((scope) => matrixFree(scope, A, meter));
  return withSource(A as Matrix, (source) => {
    if (source.csr) return ofStored(source.csr);
    return source.use(meter.countProduct, (operator, spectrum) => {
      if (isHermitian(spectrum)) return work({ forward: operator, adjoint: operator, isComplex: source.isComplex });
      throw invalidOperator('A is not Hermitian; pass an operator with applyAdjoint(x, y), unprepared');
    });
  });
}

function stored(scope: Scope, csr: Csr, meter: Meter): ForwardMap {
  const isComplex = csr.im !== undefined;
  // The other layouts take x to be as long as the product.
  const kind = csr.shape[0] === csr.shape[1] ? undefined : 'csr';
  const [forward, adjoint] = [csr, adjointCsr(csr)].map((matrix) => {
    const layout = scoped((scratch) => layOut(scope, uploadCsr(scratch, matrix), kind));
    return storedOperator(matrix.shape[0], isComplex, layout, meter.countProduct);
  });
  return { forward, adjoint, isComplex, csr };
}

function matrixFree(scope: Scope, A: Record<string, unknown>, meter: Meter): ForwardMap {
  const side = (): number => checkInteger(A.size, "an operator's size, if it has no shape,", 0);
  const [m, n] = A.shape === undefined ? [side(), side()] : readShape(A.shape);
  const isComplex = checkChoice(A.field ?? 'real', ['real', 'complex'], "an operator's field") === 'complex';
  const wrap = (name: string, size: number, columns: number, count: () => void) => {
    const call = readMethod(A, name);
    return (...first: number[]) =>
      callbackOperator(scope, { size, columns, isComplex, apply: (x, y) => call(...first, x, y) }, count);
  };
  const forward = wrap('apply', m, n, meter.countProduct)();
  const adjoint = wrap('applyAdjoint', n, m, meter.countProduct)();
  const normalInverse = A.solveNormal === undefined ? undefined : wrap('solveNormal', n, n, meter.countSolve);
  // A map that is not linear fails this test too.
  const { mismatch, ofAx, ofBy } = adjointMismatch(forward, adjoint, isComplex);
  const relative = mismatch / (ofAx + ofBy);
  if (!(relative > MOST_MISMATCH)) return { forward, adjoint, isComplex, normalInverse };
  const found = `yᴴ(Ax) and (Aᴴy)ᴴx differ by ${relative.toPrecision(2)} of their size`;
  throw invalidOperator(`applyAdjoint is not the conjugate transpose of a linear apply: ${found}`);
}

/** ‖A‖₂ from below, by the power method. */
export function estimateNorm({ forward, adjoint, isComplex }: ForwardMap): number {
  return scoped((scope) => {
    const [x, y] = [adjoint, forward].map(({ size }) => new Vector(scope, size, isComplex));
    let size = normOf(x.randomize(3));
    for (let step = 0; step < POWER_STEPS && size > 0; step++) {
      const [operator, from, to] = step % 2 ? [adjoint, y, x] : [forward, x, y];
      size = normOf(to, operator.apply(to, 1, combine(from, [[1 / size, from]])));
    }
    return size;
  });
}
