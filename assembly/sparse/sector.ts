// Evidence that the modes of a real square matrix die before they turn far. src/control/spectrum/fast-modes.ts has the theory.
import { getF64, getU32, setF64 } from '../access';
import { Matrix, NONE } from '../direct/pencil';

/** Writes max Σⱼ 2kᵢⱼ²/|hᵢⱼ| and max sign·aᵢᵢ + Σⱼ |hᵢⱼ|, where H and K are (A ± T)/2 and j is not i. */
export function boundParabola(A: Matrix, T: Matrix, sign: f64, out: usize): void {
  let width: f64 = 0;
  let apex = -Infinity;
  for (let row: u32 = 0, p: u32 = 0, q: u32 = 0; row < A.size; row++) {
    const pEnd = getU32(A.starts, row + 1);
    const qEnd = getU32(T.starts, row + 1);
    let sum: f64 = 0;
    let reach: f64 = 0;
    while (p < pEnd || q < qEnd) {
      const inA = p < pEnd ? getU32(A.columns, p) : NONE;
      const inT = q < qEnd ? getU32(T.columns, q) : NONE;
      const a = inA <= inT ? 0.5 * getF64(A.re, p++) : 0;
      const b = inT <= inA ? 0.5 * getF64(T.re, q++) : 0;
      reach += min(inA, inT) === row ? sign * (a + b) : abs(a + b);
      if (a !== b) sum += 2 * abs(a - b) * abs((a - b) / (a + b));
    }
    width = max(width, sum);
    apex = max(apex, reach);
  }
  setF64(out, 0, width);
  setF64(out, 1, apex);
}

/**
 * A Gauss–Seidel sweep on xᵢ = 1 + Σⱼ |t aᵢⱼ| xⱼ / dᵢ, where dᵢ is the distance from t·aᵢᵢ to the z that have
 * Re z ≥ growth, or Re z ≥ −decay and |Im z| ≥ turn. Returns the sum of the changes; Infinity once an xᵢ passes `most`.
 */
export function raiseWeights(A: Matrix, x: usize, t: f64, growth: f64, decay: f64, turn: f64, most: f64): f64 {
  let change: f64 = 0;
  for (let row: u32 = 0; row < A.size; row++) {
    let centre: f64 = 0;
    let sum: f64 = 0;
    for (let k = getU32(A.starts, row), end = getU32(A.starts, row + 1); k < end; k++) {
      const column = getU32(A.columns, k);
      if (column === row) centre = t * getF64(A.re, k);
      else sum += abs(t * getF64(A.re, k)) * getF64(x, column);
    }
    const beyond = max(0, -decay - centre);
    const distance = min(growth - centre, sqrt(beyond * beyond + turn * turn));
    const weight = 1 + sum / distance;
    if (!(distance > 0 && weight <= most)) return Infinity;
    change += weight - getF64(x, row);
    setF64(x, row, weight);
  }
  return change;
}
