import { ConvergenceError } from '../../core/errors.js';
import { LEAST_FACTOR, MOST_EXPONENT, UNIT_ROUNDOFF } from '../../core/numbers.js';

/** Implicit QL takes under two sweeps an eigenvalue on average, and converges for every finite matrix. */
const MOST_SWEEPS = 60;

/**
 * T = Q Λ Qᵀ for a real symmetric tridiagonal T, by the implicit QL algorithm. Q is kept as its plane rotations, so
 * that both the decomposition and f(T)e₁ = Q f(Λ) Qᵀe₁ cost O(m²) and not O(m³).
 */
export class TridiagonalEigen {
  readonly values: Float64Array;
  /** The first and the last row of Q. */
  readonly first: Float64Array;
  readonly last: Float64Array;
  /** For each rotation, the first of its two columns, its cosine and its sine. */
  private readonly rotations: number[] = [];

  constructor(diagonal: readonly number[], offDiagonal: readonly number[]) {
    const m = diagonal.length;
    const off = new Float64Array(m);
    off.set(offDiagonal.slice(0, m - 1));
    this.values = Float64Array.from(diagonal);
    this.first = new Float64Array(m);
    this.last = new Float64Array(m);
    this.first[0] = this.last[m - 1] = 1;
    // Working at norm 1 keeps every square in range.
    const norm = this.values.reduce((largest, d, i) => Math.max(largest, Math.abs(d), off[i]), 2 ** -MOST_EXPONENT);
    const unit = 2 ** Math.round(Math.log2(norm));
    for (let i = 0; i < m; i++) {
      this.values[i] /= unit;
      off[i] /= unit;
    }
    for (let top = 0; top < m; top++) this.isolate(top, off);
    for (let i = 0; i < m; i++) this.values[i] *= unit;
  }

  /** Overwrites x with Qx. */
  transform(x: Float64Array): Float64Array {
    const { rotations } = this;
    for (let k = rotations.length - 3; k >= 0; k -= 3) rotate(x, rotations[k], rotations[k + 1], -rotations[k + 2]);
    return x;
  }

  /** Overwrites x with Qᵀx. */
  coordinates(x: Float64Array): Float64Array {
    const { rotations } = this;
    for (let k = 0; k < rotations.length; k += 3) rotate(x, rotations[k], rotations[k + 1], rotations[k + 2]);
    return x;
  }

  /** Sweeps until the entry at `top` is an eigenvalue. */
  private isolate(top: number, off: Float64Array): void {
    const d = this.values;
    // A shift far below the norm can be lost to rounding on its way up. Then the norm, which is 1, must be the measure.
    const isNegligible = (i: number, isStalled: boolean): boolean =>
      Math.abs(off[i]) <=
      UNIT_ROUNDOFF * (Math.abs(d[i]) + Math.abs(d[i + 1])) + (isStalled ? UNIT_ROUNDOFF : LEAST_FACTOR);
    for (let sweeps = 0; sweeps < MOST_SWEEPS; sweeps++) {
      let bottom = top;
      while (bottom < d.length - 1 && !isNegligible(bottom, sweeps >= MOST_SWEEPS / 2)) bottom++;
      if (bottom === top) return;
      this.sweep(top, bottom, off);
    }
    throw new ConvergenceError('STAGNATION', 'the eigenvalues of the projected matrix did not converge', undefined);
  }

  /** Chases a bulge from the bottom of the block to its top, with Wilkinson's shift. */
  private sweep(top: number, bottom: number, off: Float64Array): void {
    const d = this.values;
    const half = (d[top + 1] - d[top]) / 2;
    const shift = d[top] - off[top] ** 2 / (half + (half < 0 ? -1 : 1) * Math.hypot(half, off[top]));
    let along = d[bottom] - shift;
    let bulge = off[bottom - 1];
    for (let i = bottom - 1; i >= top; i--) {
      const squares = along * along + bulge * bulge;
      const radius = squares > 1e-280 ? Math.sqrt(squares) : Math.hypot(along, bulge);
      const c = radius > 0 ? along / radius : 1;
      const s = radius > 0 ? bulge / radius : 0;
      if (i < bottom - 1) off[i + 1] = radius;
      const mixed = (d[i] - d[i + 1]) * s + 2 * c * off[i];
      d[i] -= s * mixed;
      d[i + 1] += s * mixed;
      along = off[i] = c * mixed - off[i];
      if (i > top) {
        bulge = s * off[i - 1];
        off[i - 1] *= c;
      }
      rotate(this.first, i, c, s);
      rotate(this.last, i, c, s);
      this.rotations.push(i, c, s);
    }
  }
}

function rotate(x: Float64Array, i: number, c: number, s: number): void {
  const upper = x[i];
  x[i] = c * upper - s * x[i + 1];
  x[i + 1] = s * upper + c * x[i + 1];
}
