// FOM for many shifts from one Arnoldi basis (Hochbruck 2013, (3.7)): (A − σ)⁻¹v ≈ ‖v‖ V (H − σ)⁻¹e₁. For every σ the
// residual is a multiple of the next basis vector, so the systems still share their basis after a restart.
import { abs, mul, real, type Scalar } from '../../core/complex.js';
import { KrylovProcess } from '../../engines/krylov/process.js';
import type { Hessenberg } from '../../linalg/dense/matrix.js';
import { solveShifted } from '../../linalg/dense/solve.js';
import type { LinearOperator } from '../../linalg/operators/operator.js';
import { combine, Pass, scoped, type Vector } from '../../runtime/index.js';
import { LEAST_GAIN } from './iterate.js';

/** A system is given up after so many cycles without a new least residual. */
const PATIENCE = 10;
/** The residuals are looked at whenever the basis has grown by this factor, as each look solves with every H − σ. */
const LOOK_GROWTH = 1.25;

/**
 * FOM on (A − σ)x = weight·v, where v starts the process: the coefficients of x in the basis, and the multiple of the
 * next basis vector that is its residual. Both are NaN if H − σ is singular.
 */
export function fomIterate(
  { hessenberg: H, startNorm, subdiagonal }: KrylovProcess,
  shift: Scalar,
  weight: Scalar,
  isDefinite = false,
): { coefficients: Scalar[]; residual: Scalar } {
  const column = isDefinite ? definiteColumn(H, real(shift)) : solveShifted(H, shift, [-1]);
  const factor = mul(weight, startNorm);
  const coefficients = subdiagonal.map((_, j) => mul(factor, column?.[j] ?? Number.NaN));
  return { coefficients, residual: mul(-subdiagonal[H.size - 1], coefficients[H.size - 1]) };
}

/** (H − σ)⁻¹e₁. A definite tridiagonal matrix needs no pivots, and every entry then keeps its digits. */
function definiteColumn(H: Hessenberg, shift: number): number[] {
  const x = new Array<number>(H.size);
  for (let j = H.size - 1, below = 0; j >= 0; j--) {
    const off = j > 0 ? real(H.entry(j, j - 1)) : -1;
    x[j] = -off / (real(H.entry(j, j)) - shift + below);
    below = off * x[j];
  }
  for (let j = 1; j < H.size; j++) x[j] *= x[j - 1];
  return x;
}

/**
 * Adds (A − shift)⁻¹b to each x, in cycles of `restart` products, until the residual is below `tolerance`. A system
 * that stalls is left as it is, so the caller must measure the residuals. b is overwritten.
 */
export function shiftedFom(
  A: LinearOperator,
  b: Vector,
  systems: readonly { readonly shift: Scalar; readonly x: Vector }[],
  { tolerance, restart }: { readonly tolerance: number; readonly restart: number },
): void {
  let open = systems.map((system) => ({ ...system, residual: 1 as Scalar, least: Infinity, idle: 0 }));
  while (open.length > 0) {
    scoped((scope) => {
      const process = new KrylovProcess(scope, A, b, { kind: 'arnoldi' });
      const isSolved = ({ shift, residual }: (typeof open)[number]): boolean =>
        abs(fomIterate(process, shift, residual).residual) <= tolerance;
      do process.growTo(Math.min(restart, Math.floor(LOOK_GROWTH * process.dimension) + 1));
      while (process.dimension < restart && !process.isInvariant && !open.every(isSolved));
      const pass = new Pass();
      open = open.flatMap((system) => {
        const { coefficients, residual } = fomIterate(process, system.shift, system.residual);
        const size = abs(residual);
        if (!Number.isFinite(size)) return [];
        pass.combine(system.x, [[1, system.x], ...process.terms(coefficients)]);
        const idle = size < LEAST_GAIN.cut * system.least ? 0 : system.idle + 1;
        const least = Math.min(size, system.least);
        return size > tolerance && idle < PATIENCE ? [{ ...system, residual, least, idle }] : [];
      });
      pass.run();
      if (open.length > 0) combine(b, [process.next]);
    });
  }
}
