// f(tA)v = Q f(tT) Qᴴv for a small stored A, from a Schur form in as many digits as it takes. f(tT) is formed in
// doubles, with an error that goes by the entries of T. If that is too much, powers, log and sign use all the digits too.

import type { Accuracy } from '../../../control/accuracy/answer.js';
import { SMALL, Survey } from '../../../control/spectrum/survey.js';
import type { Subject } from '../../../control/spectrum/system.js';
import { abs, complex, div, imag, mul, norm, type Scalar, sub } from '../../../core/complex.js';
import { UNIT_ROUNDOFF } from '../../../core/numbers.js';
import { seededRandom } from '../../../core/random.js';
import { distanceOf } from '../../../engines/krylov/grow.js';
import { nullityOf } from '../../../linalg/dense/fixed-point.js';
import { DenseMatrix } from '../../../linalg/dense/matrix.js';
import { PreciseSchur } from '../../../linalg/dense/precise-schur.js';
import type { Triangular } from '../../../linalg/dense/triangular.js';
import type { CacheKey } from '../../../linalg/operators/cache.js';
import type { Csr } from '../../../linalg/sparse/csr.js';
import { scoped } from '../../../runtime/index.js';
import { Dilated, type ScalarFunction } from '../catalogue.js';
import { outsideDomain } from '../task.js';
import { bySchur } from './small.js';

/** The precisions, in bits of the smallest entry. Each is checked against the one before. */
const BITS = [96, 192, 384, 768];
/** The order cubed times the bits may be this much, which takes some seconds. */
const MOST_WORK = SMALL ** 3 * BITS[1];
/**
 * Rounding in f(T) is measured by runs on entries that are changed by up to `JITTER`, several times what rounding does to
 * them. Each run balances T to another level, so that its series end elsewhere.
 */
const [LEVELS, JITTER] = [[1, 2, 1, 4], 16 * UNIT_ROUNDOFF];
/** The largest of four distances is this many times below their usual size about once in a few thousand tries. */
const SAFETY = 4;
/** The relative error of a value of f, and that of an entry of A which is a sum of rounded terms. */
const [VALUE_ERROR, ENTRY_ERROR] = [8 * UNIT_ROUNDOFF, 64 * UNIT_ROUNDOFF];
/** A precise result is rounded to doubles before Q is applied, and after. */
const FINAL_ROUNDING = 2 * UNIT_ROUNDOFF;
/** An eigenvalue that two precisions give to this relative distance is not an effect of rounding. */
const CONFIRMED = 1e-6;
const FORMS: CacheKey<PreciseSchur[]> = {};

export interface ActionProblem {
  readonly f: ScalarFunction;
  readonly time: Scalar;
  readonly v: readonly Scalar[];
  /** The error that a result of this norm may have. */
  allowed(norm: number): number;
}

export interface DenseResult extends Accuracy {
  readonly y: readonly Scalar[];
}

export function suitsDense(subject: Subject): subject is Subject & { csr: Csr } {
  return subject.csr !== undefined && subject.operator.size <= SMALL;
}

/** Throws if an eigenvalue is outside the domain of f. There is no result if no precision settles the matter. */
export function dense(subject: Subject & { csr: Csr }, problem: ActionProblem): DenseResult | undefined {
  const A = rowsOf(subject.csr);
  const forms = subject.cache.obtain(FORMS, () => []);
  let coarse: { values: Scalar[]; y?: Scalar[]; form: ReducedProblem } | undefined;
  let result: DenseResult | undefined;
  // A plain mistake, such as the sign of A, needs no second precision: doubles have shown the eigenvalue too.
  const seen = new Survey(subject).outline.points.filter((z) => z !== 0).map((z) => div(z, subject.unit));
  for (const [k, bits] of BITS.filter((bits) => bits * A.length ** 3 <= MOST_WORK).entries()) {
    forms[k] ??= new PreciseSchur(A, subject.isHermitian, bits, () => subject.meter.poll());
    if (!forms[k].hasConverged) break;
    const form = new ReducedProblem(A, forms[k], problem, subject.isHermitian);
    const { values, culprit, image } = form;
    const before = coarse;
    coarse = { values, form };
    if (culprit !== undefined && (before?.values ?? seen).some((z) => abs(sub(z, culprit)) <= CONFIRMED * abs(z)))
      throw outsideDomain(new Dilated(problem.f, problem.time), form.isRounding(culprit) ? 0 : culprit, 0);
    if (!image) continue;
    const y = forms[k].combination(image);
    coarse.y = y;
    if (!before?.y) continue;
    const unresolved = distanceOf(y, before.y) + form.errorOfZeros(image);
    const rounding = form.rounding(image) + form.errorOfClamping;
    // A defective 0 shows as eigenvalues that shrink with the precision. Without a digit, nothing else shows that f(A) exists.
    const isSteady = values.every((z) => before.values.some((w) => abs(sub(z, w)) <= abs(z) / 2));
    if (!(unresolved + rounding < (isSteady ? Infinity : norm(y)))) continue;
    result = better(result, { y, truncation: unresolved, rounding, isBound: false });
    if (errorOf(result) <= problem.allowed(norm(result.y))) break;
    const [rough, fine] = [before.form.precisely(), form.precisely()];
    if (rough && fine) {
      const precise = {
        y: fine,
        truncation: distanceOf(fine, rough),
        rounding: FINAL_ROUNDING * norm(fine),
        isBound: false,
      };
      result = better(result, precise);
      if (precise.truncation <= Math.max(precise.rounding, problem.allowed(norm(fine)) / 2)) break;
    } else if (unresolved <= rounding) break;
  }
  return result;
}

const errorOf = ({ truncation, rounding }: Accuracy): number => truncation + rounding;
const better = (old: DenseResult | undefined, next: DenseResult): DenseResult =>
  old && !(errorOf(next) < errorOf(old)) ? old : next;

/** f(tT)x, with x = Qᴴv. */
class ReducedProblem {
  /** The eigenvalues of A. */
  readonly values: Scalar[];
  /** One at which f has no value. */
  readonly culprit: Scalar | undefined;
  /** Absent if there is a culprit, or if it overflows. */
  readonly image: Scalar[] | undefined;
  /** What it costs to take the slightly negative eigenvalues of a Hermitian A for 0. */
  errorOfClamping = 0;
  private readonly T: Triangular;
  private readonly x: Scalar[];

  constructor(
    private readonly A: readonly Scalar[][],
    private readonly schur: PreciseSchur,
    private readonly problem: ActionProblem,
    private readonly isHermitian: boolean,
  ) {
    const { T } = schur;
    this.values = T.values;
    this.T = T.scaled(problem.time);
    this.x = schur.coordinates(problem.v);
    this.culprit = this.values.find((z, j) => !this.hasValue(z) && !this.clamp(j));
    if (problem.f.singularities === 'cut' && this.isDefectiveAtZero()) this.culprit ??= 0;
    if (this.culprit !== undefined) return;
    const image = this.apply(this.T, this.x, LEVELS[0]);
    if (image.every((z) => abs(z) < Infinity)) this.image = image;
  }

  /** Whether the last bits of the entries of A account for an eigenvalue qᴴAq, as |q|ᵀ|A||q| tells. */
  isRounding(z: Scalar): boolean {
    if (z === 0) return true;
    const index = this.values.indexOf(z);
    const q = this.schur.combination(this.values.map((_, j) => Number(j === index))).map(abs);
    const size = this.A.reduce((all, row, i) => row.reduce<number>((sum, a, j) => sum + q[i] * abs(a) * q[j], all), 0);
    return abs(z) <= ENTRY_ERROR * size;
  }

  /** An eigenvalue that shows as 0 may be as large as the resolution, unless the null space accounts for it. */
  errorOfZeros(image: readonly Scalar[]): number {
    const zeros = this.values.filter((z) => z === 0).length;
    if (zeros === 0 || this.problem.f.singularities === 'none' || zeros <= nullityOf(this.A)) return 0;
    const T = this.T.scaled(1);
    const least = Math.max(abs(this.problem.time) * this.schur.resolution, Number.MIN_VALUE);
    for (const [j, z] of this.values.entries()) if (z === 0) T.set(j, j, least);
    return distanceOf(this.apply(T, this.x, LEVELS[0]), image);
  }

  rounding(image: readonly Scalar[]): number {
    const { f, time } = this.problem;
    const random = seededRandom(1);
    const jittered = (z: Scalar): Scalar => mul(z, 1 + JITTER * (2 * random() - 1));
    // No relative error can be had at a zero of f, such as log 1, unless the argument is exact.
    const isTimeExact = imag(time) === 0 && abs(time) === 2 ** Math.round(Math.log2(abs(time)));
    const stays = this.T.values.map((z, j) => isTimeExact && f.at(z) === 0 && this.schur.isExact(j));
    const distances = LEVELS.map((level) => {
      const T = this.T.mapped((z, i, j) => (i === j && stays[j] ? z : jittered(z)));
      return distanceOf(this.apply(T, this.x.map(jittered), level), image);
    });
    return SAFETY * Math.max(...distances) + VALUE_ERROR * norm(image);
  }

  /** The result without rounding to doubles on the way, if f and T allow that. */
  precisely(): Scalar[] | undefined {
    const { f, time, v } = this.problem;
    if (f.elementary === undefined || this.T.values.includes(0)) return undefined;
    const image = this.schur.action(f.elementary, time, v);
    // A result of 0 may have fallen below the last place, and two precisions would agree on it.
    return image && norm(image) > 0 && norm(image) < Infinity ? this.schur.combination(image) : undefined;
  }

  private hasValue(z: Scalar): boolean {
    const g = new Dilated(this.problem.f, this.problem.time);
    if (g.isUndefinedAt(z, 4 * UNIT_ROUNDOFF * abs(z))) return false;
    return g.f.singularities !== 'unknown' || Number.isFinite(abs(g.at(z)));
  }

  /** Takes an eigenvalue outside the domain for 0, if rounding has put it there, or if that is within the tolerance. */
  private clamp(j: number): boolean {
    const { f, v, allowed } = this.problem;
    if (!this.hasValue(0)) return false;
    if (!this.isRounding(this.values[j])) {
      if (!this.isHermitian || f.singularities !== 'cut') return false;
      const change = abs(sub(f.at(this.T.get(j, j)), f.at(0)));
      const largest = Math.max(...this.T.values.map((z) => abs(f.at(z))));
      if (!(change * norm(v) <= allowed(largest * norm(v)))) return false;
      this.errorOfClamping = Math.hypot(this.errorOfClamping, change * abs(this.x[j]));
    }
    this.T.set(j, j, 0);
    return true;
  }

  private isDefectiveAtZero(): boolean {
    const zeros = [...this.values.keys()].filter((j) => this.values[j] === 0);
    return zeros.some((j) => zeros.some((i) => i < j && this.T.get(i, j) !== 0));
  }

  /**
   * f(T)x = D f(D⁻¹TD) D⁻¹x. The powers of two in D bring each entry down to `level` times its two eigenvalues, as the
   * formulas choose their steps by the norm. Where f has no singularity at 0, the scale on which it varies is at least 1.
   */
  private apply(T: Triangular, x: readonly Scalar[], level: number): Scalar[] {
    const { f } = this.problem;
    if (T.isDiagonal) return x.map((entry, j) => mul(f.at(T.get(j, j)), entry));
    const least = f.singularities === 'none' || f.singularities === 'unknown' ? 1 : 0;
    const sizes = T.values.map((z) => level * Math.max(abs(z), least));
    const d: number[] = [];
    for (let j = 0; j < T.size; j++) {
      const most = d.map((above, i) => (above * Math.max(sizes[i], sizes[j])) / abs(T.get(i, j)) || 1);
      d.push(2 ** Math.floor(Math.log2(Math.min(1, ...most))));
    }
    const B = T.mapped((z, i, j) => mul(z, d[j] / d[i]));
    const start = x.map((entry, j) => div(entry, d[j]));
    const image =
      f.onTriangular?.(B, start) ??
      f.ofTriangular?.(B)?.apply(start) ??
      scoped((scope) => {
        const matrix = new DenseMatrix(scope, B.size, B.size, true).fill((i, j) => B.get(i, j));
        return bySchur(matrix, new Dilated(f, 1), start).coefficients;
      });
    return image.map((entry, j) => mul(entry, d[j]));
  }
}

function rowsOf({ shape: [size], indptr, indices, re, im }: Csr): Scalar[][] {
  return Array.from({ length: size }, (_, i) => {
    const row = new Array<Scalar>(size).fill(0);
    for (let k = indptr[i]; k < indptr[i + 1]; k++) row[indices[k]] = complex(re[k], im?.[k] ?? 0);
    return row;
  });
}
