// GMRES (Saad and Schultz 1986) and FOM (Saad 1981) for any B, preconditioned from the right. They share the Arnoldi
// basis and the QR factors of its Hessenberg matrix, and differ in the last rotation alone. One vector a step.
import { abs, add, conj, div, mul, norm, type Scalar, sub } from '../../core/complex.js';
import { UNIT_ROUNDOFF } from '../../core/numbers.js';
import { orthogonalize } from '../../engines/krylov/gram-schmidt.js';
import { combine, type Term } from '../../runtime/index.js';
import { LEAST_PIVOT, type LinearSystem, type SolverRecurrence } from './recurrence.js';

/** Gram–Schmidt is repeated if it leaves less than this of a vector, as the rest has then lost a digit. */
const REPEAT_BELOW = 0.1;

/** The unitary matrix [c̄ s; −s c], with s real. */
interface Rotation {
  readonly c: Scalar;
  readonly s: number;
}

export function arnoldiSolver({ scope, B, x, r, preconditioner }: LinearSystem, isMinimal: boolean): SolverRecurrence {
  const basis = [r];
  const z = preconditioner && r.sibling(scope);
  const rotations: Rotation[] = [];
  /** The columns of the triangular factor, and the rotated e₁ that goes with them. */
  const columns: Scalar[][] = [];
  const rightSide: Scalar[] = [];
  let [least, largest] = [1, 0];

  /** FOM has no iterate where the square Hessenberg matrix is singular, and keeps the one before. */
  const dimension = (): number => (isMinimal ? columns.length : rotations.findLastIndex(({ c }) => c !== 0) + 1);

  const solveProjection = (): Scalar[] => {
    const y = rightSide.slice(0, dimension());
    const last = y.length - 1;
    // Undoes the last rotation, on both sides.
    if (!isMinimal && last >= 0) y[last] = div(y[last], abs(rotations[last].c) ** 2);
    for (let j = last; j >= 0; j--) {
      y[j] = div(y[j], columns[j][j]);
      for (let i = 0; i < j; i++) y[i] = sub(y[i], mul(columns[j][i], y[j]));
    }
    return y;
  };

  return {
    get residual() {
      if (isMinimal) return Math.abs(least);
      const last = dimension() - 1;
      return last < 0 ? 1 : (abs(rightSide[last]) * rotations[last].s) / abs(rotations[last].c) ** 2;
    },
    isMinimal,
    step() {
      const j = columns.length;
      const w = r.sibling(scope);
      if (z) preconditioner.solve(z, basis[j]);
      const product = B.apply(w, 1, z ?? basis[j]);
      const { components: column, length: left } = orthogonalize({ vectors: basis }, w, product, REPEAT_BELOW);
      largest = Math.max(largest, norm(column), left);
      rotations.forEach(({ c, s }, i) => {
        const [upper, lower] = [column[i], column[i + 1]];
        column[i] = add(mul(conj(c), upper), mul(s, lower));
        column[i + 1] = sub(mul(c, lower), mul(s, upper));
      });
      const pivot = Math.hypot(abs(column[j]), left);
      if (!(pivot > LEAST_PIVOT * largest)) return false;
      const rotation = { c: div(column[j], pivot), s: left / pivot };
      column[j] = pivot;
      columns.push(column);
      rotations.push(rotation);
      rightSide.push(mul(conj(rotation.c), least));
      least *= -rotation.s;
      const isInvariant = left <= UNIT_ROUNDOFF * pivot || j + 1 === r.length;
      if (!isInvariant) basis.push(combine(w, [[1 / left, w]]));
      return !isInvariant;
    },
    settle() {
      const terms = solveProjection().map((c, j): Term => [c, basis[j]]);
      combine(z ?? x, terms);
      if (z) preconditioner.solve(x, z);
    },
    coefficients: () => solveProjection().map(abs),
  };
}
