// The small problem that a Krylov process leaves: y(t) = tᵖ φₚ(tH) e₁ for real t ≥ 0. The direction ω of a complex
// time is part of H here, so the basis stays real when A and v are.
import { abs, add, complex, exp, I, imag, isReal, mul, norm, real, type Scalar } from '../../core/complex.js';
import { logFactorial, MOST_EXPONENT } from '../../core/numbers.js';
import { exponential } from '../../linalg/dense/exponential.js';
import { DenseMatrix, forEachEntry, type Hessenberg, hessenbergNorm } from '../../linalg/dense/matrix.js';
import { phi } from '../../linalg/dense/phi.js';
import { hessenbergEigenvalues } from '../../linalg/dense/schur.js';
import { TridiagonalEigen } from '../../linalg/dense/tridiagonal-eigen.js';
import { type Axis, alongAxis } from '../../linalg/operators/spectrum.js';
import { addMultiple, combine, normOf, type Scope, scoped } from '../../runtime/index.js';
import { distanceOf } from './grow.js';
import type { Decomposition } from './process.js';

/** Eigenvectors are accurate in norm only. If the modes that grow most have less weight than this, it may be all wrong. */
const LEAST_WEIGHT = 1e-9;
/** A step changes the norm by at most e^‖hH‖, so it needs watching only if all of them add up to more than this. */
const SAFE_REACH = 500;

/** The vector e^logScale · entries. */
export interface Coefficients {
  readonly entries: Scalar[];
  readonly logScale: number;
}

export abstract class Projection {
  /** ωH */
  readonly matrix: Hessenberg;
  readonly dimension: number;
  /** log h, of the entry below H's last. */
  readonly logResidual: number;
  /** log(h·γ), of the product of all subdiagonal entries. */
  readonly logProduct: number;
  /** The 1-norm of H. */
  readonly norm: number;

  constructor(
    private readonly process: Decomposition,
    private readonly direction: Scalar,
    /** The p of φₚ. */
    readonly order: number,
  ) {
    const H = process.hessenberg;
    const isComplex = H.isComplex || !isReal(direction);
    this.matrix = direction === 1 ? H : { ...H, isComplex, entry: (i, j) => mul(direction, H.entry(i, j)) };
    this.dimension = H.size;
    this.logResidual = Math.log(process.subdiagonal[H.size - 1]);
    this.logProduct = process.subdiagonal.reduce((sum, h) => sum + Math.log(h), 0);
    this.norm = hessenbergNorm(H);
  }

  /** The projection that the process had at a lower dimension. */
  leading(size: number): Projection {
    const { orthogonalization, hessenberg, subdiagonal } = this.process;
    const earlier = { orthogonalization, hessenberg: { ...hessenberg, size }, subdiagonal: subdiagonal.slice(0, size) };
    return project(earlier, this.direction, this.order);
  }

  /** Whether `ritzValues` comes at no further cost. */
  abstract readonly hasRitzValues: boolean;

  abstract get ritzValues(): readonly Scalar[];

  /** tᵖ φₚ(tH) e₁. Eigenvectors are not used if the modes that count have less than `leastWeight`. */
  abstract solve(time: number, order?: number, leastWeight?: number): Coefficients;

  /** log |δ(s)| at s = time·k/cells for k = 1, …, cells, where the defect δ is the last entry of `solve(s)`. */
  abstract sampleDefect(time: number, cells: number): number[];

  /** log ‖exp(tH)‖₂ / t */
  abstract growthRate(time: number): number;

  /** The logarithm of how far `solve(time)` moves when H changes by `roundoff`·‖H‖, if H may be far from normal. */
  abstract sensitivity(time: number, roundoff: number): number;
}

export function project(process: Decomposition, direction: Scalar, order: number): Projection {
  const rule = process.orthogonalization;
  return rule.kind === 'lanczos'
    ? new TridiagonalProjection(process, direction, order, rule.axis)
    : new HessenbergProjection(process, direction, order);
}

/**
 * H = origin + d·D T D⁻¹ with T real symmetric, d the axis' direction and D = diag(1, d̄, d̄², …). One
 * eigendecomposition of T serves every time (Jawecki 2022, Remark 4).
 */
class TridiagonalProjection extends Projection {
  readonly hasRitzValues = true;
  readonly ritzValues: readonly Scalar[];
  private readonly eigen: TridiagonalEigen;
  private readonly isSkew: boolean;
  private readonly abscissa: number;
  private readonly unfactored: HessenbergProjection;

  constructor(process: Decomposition, direction: Scalar, order: number, axis: Axis) {
    super(process, direction, order);
    const H = process.hessenberg;
    const diagonal = Array.from({ length: H.size }, (_, j) => alongAxis(axis, H.entry(j, j)));
    this.eigen = new TridiagonalEigen(diagonal, process.subdiagonal);
    this.unfactored = new HessenbergProjection(process, direction, order);
    this.isSkew = axis.direction !== 1;
    this.ritzValues = Array.from(this.eigen.values, (x) => mul(direction, add(axis.origin, mul(axis.direction, x))));
    this.abscissa = this.ritzValues.reduce<number>((largest, z) => Math.max(largest, real(z)), -Infinity);
  }

  solve(time: number, order = this.order, leastWeight = LEAST_WEIGHT): Coefficients {
    const { eigen } = this;
    const shift = this.shiftAt(time, order);
    const factors = this.ritzValues.map((z) => phi(order, mul(time, z), shift));
    const values = factors.map((factor, j) => mul(eigen.first[j], factor));
    if (norm(values) < Math.max(leastWeight, LEAST_WEIGHT) * norm(factors)) return this.unfactored.solve(time, order);
    const re = eigen.transform(Float64Array.from(values, real));
    const im = values.every(isReal) ? undefined : eigen.transform(Float64Array.from(values, imag));
    const turns: Scalar[] = this.isSkew ? [1, mul(-1, I), -1, I] : [1];
    const entries = Array.from(re, (entry, j) => mul(turns[j % turns.length], complex(entry, im?.[j] ?? 0)));
    return { entries, logScale: shift + (order && order * Math.log(time)) };
  }

  sampleDefect(time: number, cells: number): number[] {
    const { eigen, order, ritzValues } = this;
    const step = time / cells;
    const re = new Float64Array(cells);
    const im = new Float64Array(cells);
    ritzValues.forEach((z, j) => {
      const weight = eigen.first[j] * eigen.last[j];
      if (order === 0) addPowers(re, im, weight, exp(mul(step, add(z, -this.abscissa))));
      for (let k = 0; order > 0 && k < cells; k++) {
        const s = (k + 1) * step;
        const value = phi(order, mul(s, z), this.shiftAt(s, order));
        re[k] += weight * real(value);
        im[k] += weight * imag(value);
      }
    });
    return Array.from(re, (part, k) => {
      const s = (k + 1) * step;
      return Math.log(Math.hypot(part, im[k])) + this.shiftAt(s, order) + order * Math.log(s);
    });
  }

  growthRate(): number {
    return this.abscissa;
  }

  sensitivity(): number {
    return -Infinity;
  }

  private shiftAt(time: number, order: number): number {
    return time * (order > 0 ? Math.max(0, this.abscissa) : this.abscissa);
  }
}

/** Adds weight·zᵏ⁺¹ to entry k. */
function addPowers(re: Float64Array, im: Float64Array, weight: number, z: Scalar): void {
  const zRe = real(z);
  const zIm = imag(z);
  for (let k = 0, termRe = weight, termIm = 0; k < re.length; k++) {
    const next = termRe * zRe - termIm * zIm;
    termIm = termRe * zIm + termIm * zRe;
    termRe = next;
    re[k] += termRe;
    im[k] += termIm;
  }
}

export class HessenbergProjection extends Projection {
  readonly hasRitzValues = false;
  private eigenvalues: Scalar[] | undefined;

  get ritzValues(): readonly Scalar[] {
    this.eigenvalues ??= hessenbergEigenvalues(this.matrix);
    return this.eigenvalues;
  }

  solve(time: number, order = this.order): Coefficients {
    return scoped((scope) => this.firstColumn(scope, this.bordered(scope, time, order), time, order));
  }

  private firstColumn(scope: Scope, bordered: DenseMatrix, time: number, order: number): Coefficients {
    const { matrix, logScale } = exponential(scope, bordered, this.dimension + order);
    const entries = Array.from({ length: this.dimension }, (_, j) => matrix.get(order + j, 0));
    return { entries, logScale: logScale + logBorder(time, order) };
  }

  /** `solve(time)` and the integral of the defect up to that time, unscaled, from one exponential. */
  solveWithIntegral(time: number): { entries: Scalar[]; integral: Scalar } {
    const { dimension, order } = this;
    return scoped((scope) => {
      // With one more border the first column holds φₚ₊₁, and the second φₚ.
      const { matrix, logScale } = exponential(scope, this.bordered(scope, time, order + 1), dimension + order);
      const factor = Math.exp(logScale + logBorder(time, order + 1));
      const entries = Array.from({ length: dimension }, (_, j) => mul(factor / time, matrix.get(order + 1 + j, 1)));
      return { entries, integral: mul(factor, matrix.get(order + dimension, 0)) };
    });
  }

  sampleDefect(time: number, cells: number): number[] {
    return scoped((scope) => {
      const { dimension, order } = this;
      const step = exponential(scope, this.bordered(scope, time / cells, order), (dimension + order) / 8);
      let y = step.matrix.sibling(scope, 1);
      let next = y.sibling(scope);
      y.set(0, 0, 1);
      let logScale = logBorder(time / cells, order);
      const canLeaveRange = time * this.norm > SAFE_REACH;
      return Array.from({ length: cells }, () => {
        [y, next] = [next.setProduct(step.matrix, y), y];
        const size = canLeaveRange ? normOf(y.entries) : 0;
        if (size > 2 ** -MOST_EXPONENT) combine(y.entries, [[1 / size, y.entries]]);
        logScale += step.logScale + (size > 2 ** -MOST_EXPONENT ? Math.log(size) : 0);
        return Math.log(abs(y.get(y.rows - 1, 0))) + logScale;
      });
    });
  }

  growthRate(time: number): number {
    return scoped((scope) => {
      const { matrix, logScale } = exponential(scope, this.bordered(scope, time, 0));
      return (Math.log(matrix.estimateNorm2()) + logScale) / time;
    });
  }

  sensitivity(time: number, roundoff: number): number {
    const { dimension, order } = this;
    const exact = this.solve(time);
    return scoped((scope) => {
      const changed = this.bordered(scope, time, order);
      const noise = changed.sibling(scope).entries.randomize(dimension);
      addMultiple(changed.entries, (2 * roundoff * time * this.norm) / Math.sqrt(dimension), noise).run();
      const { entries, logScale } = this.firstColumn(scope, changed, time, order);
      return exact.logScale + Math.log(distanceOf(exact.entries, entries, Math.exp(logScale - exact.logScale)));
    });
  }

  /**
   * tH below p more rows and columns with 1, 2, …, p on their subdiagonal. The first column of its exponential ends
   * in p!·φₚ(tH)e₁, which is of size 1 for small t and so keeps its relative accuracy.
   */
  private bordered(scope: Scope, time: number, order: number): DenseMatrix {
    const size = this.dimension + order;
    const bordered = new DenseMatrix(scope, size, size, this.matrix.isComplex);
    for (let k = 1; k <= order; k++) bordered.set(k, k - 1, k);
    forEachEntry(this.matrix, (i, j, value) => bordered.set(order + i, order + j, mul(time, value)));
    return bordered;
  }
}

/** log(tᵖ/p!) */
function logBorder(time: number, order: number): number {
  return order === 0 ? 0 : order * Math.log(time) - logFactorial(order);
}
