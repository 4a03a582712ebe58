// f(tA)v = Q f(tT) Qᴴv for a small A, from the Schur form of the balanced matrix in twice the working precision.
// Runs on entries that are changed in their last bits measure the error. The elementary functions keep that precision
// throughout. Other f(tT) are formed in doubles, with an error that goes by the entries of T.

import type { Accuracy } from '../../../control/accuracy/answer.js';
import type { Subject } from '../../../control/spectrum/system.js';
import { abs, complex, conj, div, imag, mul, norm, real, type Scalar, sub } from '../../../core/complex.js';
import { clamp, MOST_EXPONENT, timesPowerOfTwo, UNIT_ROUNDOFF } from '../../../core/numbers.js';
import { seededRandom } from '../../../core/random.js';
import { distanceOf } from '../../../engines/krylov/grow.js';
import { type Balancing, balancing } from '../../../linalg/dense/balance.js';
import { DenseMatrix } from '../../../linalg/dense/matrix.js';
import { type NullSpace, nullSpaceOf } from '../../../linalg/dense/null-space.js';
import { preciseAction } from '../../../linalg/dense/precise-functions.js';
import { PRECISE_ROUNDOFF, PreciseMatrix, write } from '../../../linalg/dense/precise-matrix.js';
import { PreciseSchur } from '../../../linalg/dense/precise-schur.js';
import type { Triangular } from '../../../linalg/dense/triangular.js';
import type { CacheKey } from '../../../linalg/operators/cache.js';
import { csrFromDense } from '../../../linalg/sparse/assemble.js';
import type { Csr } from '../../../linalg/sparse/csr.js';
import { type Scope, scoped, Vector } from '../../../runtime/index.js';
import { Dilated, type ScalarFunction } from '../catalogue.js';
import { strongComponents } from '../structure.js';
import { outsideDomain } from '../task.js';
import { bySchur } from './small.js';

/** Two Schur forms of these orders take about a second. */
export const MOST_ROWS = { hermitian: 400, general: 200 };
/** A checking run changes the entries by up to this part, and so rounds in other ways. */
const PRECISE_JITTER = 4 * PRECISE_ROUNDOFF;
/** The error is so many times the largest distance after each check. One distance is x times too small once in x tries. */
const SAFETIES = [1e4, 100, 10];
/**
 * Rounding in f(T) is measured by runs on entries that are changed by up to `JITTER`, several times what rounding does to
 * them. Each run balances T to another level, so that its series end elsewhere.
 */
const [LEVELS, JITTER] = [[1, 2, 1, 4], 4 * UNIT_ROUNDOFF];
/** The largest of four distances is this many times below their usual size about once in a few thousand tries. */
const SAFETY = 4;
/** The relative error of a value of f. */
export const VALUE_ERROR = 8 * UNIT_ROUNDOFF;
/** That of an entry of A which is a sum of rounded terms. */
const ENTRY_ERROR = 64 * UNIT_ROUNDOFF;
/** An eigenvalue that two runs give `within` this part of itself is known, to `reach` times their distance. */
const CONFIRMED = { within: 1e-3, reach: 4 };
/** A is scaled until its norm is between these powers of two, which leaves its small entries room for their low parts. */
const NORM_EXPONENTS = [0, 400] as const;
const FORMS: CacheKey<SchurForms> = {};
const ENTRIES: CacheKey<Csr | undefined> = {};

type Stored = Subject & { readonly csr: Csr };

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

/** The subject with its entries, if it is small enough and they can be had. */
export function storedForDense(subject: Subject): Stored | undefined {
  const { operator, isHermitian, resolvents, cache } = subject;
  if (resolvents.hasMass || operator.size > MOST_ROWS[isHermitian ? 'hermitian' : 'general']) return undefined;
  const csr = subject.csr ?? cache.obtain(ENTRIES, () => entriesOf(subject));
  return csr && { ...subject, csr };
}

/**
 * From products with unit vectors. There are none unless a multiple of each gives that multiple of the column to the last
 * bit: an operator that rounds more than a stored matrix would is not known to twice the precision.
 */
function entriesOf({ operator, unit, isHermitian }: Subject): Csr | undefined {
  return scoped((scope) => {
    const { size, isComplex } = operator;
    const [x, column, other] = [0, 1, 2].map(() => new Vector(scope, size, isComplex));
    const rows = Array.from({ length: size }, (): Scalar[] => []);
    for (let j = 0; j < size; j++) {
      for (const [image, factor] of [
        [column, 1],
        [other, Math.SQRT2],
      ] as const) {
        x.clear().set(j, factor);
        operator.apply(image, 1 / unit, x).run();
      }
      for (const [i, row] of rows.entries()) {
        row.push(column.get(i));
        if (sub(other.get(i), mul(Math.SQRT2, row[j])) !== 0) return undefined;
      }
    }
    const isAsDeclared = !isHermitian || rows.every((row, i) => row.every((z, j) => sub(z, conj(rows[j][i])) === 0));
    return isAsDeclared ? csrFromDense(rows, 'A') : undefined;
  });
}

/** Throws if an eigenvalue is outside the domain of f. There is no result if the precision does not settle the matter. */
export function dense(subject: Stored, problem: ActionProblem): DenseResult | undefined {
  const { f, time, allowed } = problem;
  const forms = subject.cache.obtain(FORMS, () => new SchurForms(subject));
  const g = new Dilated(f, mul(time, 2 ** -forms.exponent));
  const { dimension, isDefective } = forms.nullSpace;
  if (dimension > 0 && (!hasValue(g, 0) || (isDefective && f.singularities === 'cut'))) throw outsideDomain(g, 0, 0);

  const runOf = (seed: number): SchurRun => new SchurRun(forms, seed, g, problem, () => subject.meter.poll());
  const first = runOf(0);
  let [scatter, result]: [number, DenseResult | undefined] = [0, undefined];
  for (const [k, safety] of SAFETIES.entries()) {
    const check = runOf(k + 1);
    if (!(first.schur.hasConverged && check.schur.hasConverged)) return undefined;
    const moves = first.schur.values.map((z) => Math.min(...check.schur.values.map((w) => abs(sub(z, w)))));
    first.checkDomain(moves);
    if (!(first.y && check.y)) return undefined;
    scatter = Math.max(scatter, distanceOf(first.y, check.y));
    const [size, truncation] = [norm(first.y), safety * scatter];
    const rounding: number = result?.rounding ?? first.rounding(first.y, moves);
    result = { y: first.y, truncation, rounding, isBound: false };
    if (truncation <= Math.max(allowed(size) - rounding, rounding)) return result;
    // Without a digit, only eigenvalues that stay in place show that f(A) exists.
    const isSteady = first.schur.values.every((z, j) => moves[j] <= CONFIRMED.within * abs(z));
    if (!(scatter < (isSteady ? Infinity : size / SAFETIES[SAFETIES.length - 1]))) return undefined;
  }
  return result;
}

/** Those of 2^exponent times the balanced matrix: for the seed 0 as it is, and for others with its last bits changed. */
export class SchurForms {
  readonly exponent: number;
  readonly nullSpace: NullSpace;
  readonly isHermitian: boolean;
  private readonly balancing: Balancing;
  private readonly rows: Scalar[][];
  private readonly forms: PreciseSchur[] = [];

  constructor({ csr, isHermitian, spectrum }: Pick<Stored, 'csr' | 'isHermitian' | 'spectrum'>) {
    const A = rowsOf(csr);
    this.isHermitian = isHermitian;
    this.nullSpace = nullSpaceOf(A, isHermitian);
    this.balancing = balancing(A, strongComponents(csr).labels);
    const size = Math.round(Math.log2(spectrum.norm));
    this.exponent = Math.min(clamp(size, ...NORM_EXPONENTS) - size, MOST_EXPONENT);
    const { order, exponents } = this.balancing;
    this.rows = order.map((i) => order.map((j) => scaled(A[i][j], this.exponent + exponents[j] - exponents[i])));
  }

  form(seed: number, poll: () => void): PreciseSchur {
    const { rows, isHermitian } = this;
    const { order, isIsolated } = this.balancing;
    this.forms[seed] ??= scoped((scope) => {
      const A = new PreciseMatrix(scope, rows.length, rows.length);
      const change = jitterOf(seed);
      for (const [i, row] of rows.entries())
        for (let j = isHermitian ? i : 0; j < row.length; j++) {
          // No rounding touches an isolated eigenvalue.
          const part = row[j] === 0 || (i === j && isIsolated[order[i]]) ? 0 : change();
          write(A.at(i, j), row[j], mul(row[j], part));
          if (isHermitian) write(A.at(j, i), rows[j][i], mul(rows[j][i], part));
        }
      return new PreciseSchur(A, isHermitian, this.nullSpace.isDefective ? 0 : this.nullSpace.dimension, poll);
    });
    return this.forms[seed];
  }

  /** A vector in the coordinates of the balanced matrix. */
  enter(scope: Scope, v: readonly Scalar[], seed: number): PreciseMatrix {
    const { order, exponents } = this.balancing;
    const [x, change] = [new PreciseMatrix(scope, v.length), jitterOf(2 * seed * SAFETIES.length)];
    for (const [k, i] of order.entries()) {
      const entry = scaled(v[i], -exponents[i]);
      write(x.at(k), entry, mul(entry, change()));
    }
    return x;
  }

  leave(x: PreciseMatrix): Scalar[] {
    const { order, exponents } = this.balancing;
    const y = new Array<Scalar>(x.rows);
    for (const [k, entry] of x.entries.entries()) y[order[k]] = scaled(entry, exponents[order[k]]);
    return y;
  }

  /** |q|ᵀ|A||q| for a balanced vector q, which is what the entries can do to the eigenvalue qᴴAq. */
  weight(q: readonly Scalar[]): number {
    return this.rows.reduce(
      (all, row, i) => row.reduce<number>((sum, a, j) => sum + abs(q[i]) * abs(a) * abs(q[j]), all),
      0,
    );
  }
}

/** The result from one Schur form. */
class SchurRun {
  readonly schur: PreciseSchur;
  /** Absent if an eigenvalue is outside the domain of f, or if it overflows. */
  readonly y: Scalar[] | undefined;
  /** The eigenvalues outside the domain that are taken for 0, by their index, and why. */
  private readonly clamped = new Map<number, 'rounding' | 'tolerance'>();
  /** tT and Qᴴv, if f(tT) is formed in doubles. */
  private rounded: { T: Triangular; x: Scalar[] } | undefined;

  constructor(
    private readonly forms: SchurForms,
    seed: number,
    private readonly g: Dilated,
    private readonly problem: ActionProblem,
    poll: () => void,
  ) {
    const schur = forms.form(seed, poll);
    this.schur = schur;
    if (!schur.hasConverged || !schur.values.every((z, j) => hasValue(g, z) || this.clamp(j))) return;
    const y = scoped((scope) => {
      const start = (): PreciseMatrix => schur.enter(forms.enter(scope, problem.v, seed));
      const [x, { elementary }] = [start(), g.f];
      const isPrecise = elementary !== undefined && this.clamped.size === 0 && (schur.nullity === 0 || g.at(0) === 0);
      if (isPrecise && preciseAction(elementary, schur.T(scope), g.factor, schur.nullity, x, poll))
        return forms.leave(schur.leave(x));
      this.rounded = { T: schur.rounded().scaled(g.factor), x: start().entries };
      for (const j of this.clamped.keys()) this.rounded.T.set(j, j, 0);
      return this.combination(inDoubles(g.f, this.rounded.T, this.rounded.x, LEVELS[0]));
    });
    if (norm(y) < Infinity) this.y = y;
  }

  /** Throws for an eigenvalue outside the domain that has hardly moved in another run. */
  checkDomain(moves: readonly number[]): void {
    const { g } = this;
    for (const [j, z] of this.schur.values.entries()) {
      if (this.clamped.has(j) || moves[j] > CONFIRMED.within * abs(z)) continue;
      if (!hasValue(g, z, CONFIRMED.reach * moves[j])) throw outsideDomain(g, this.isRounding(j) ? 0 : z, 0);
    }
  }

  /** The errors that all runs share: of rounding to doubles, and of the eigenvalues that are taken for 0. */
  rounding(y: readonly Scalar[], moves: readonly number[]): number {
    if (!this.rounded) return UNIT_ROUNDOFF * norm(y);
    const [{ T, x }, { g }] = [this.rounded, this];
    const random = seededRandom(1);
    const jittered = (z: Scalar): Scalar => mul(z, 1 + JITTER * (2 * random() - 1));
    const distances = LEVELS.map((level) =>
      distanceOf(this.combination(inDoubles(g.f, T.mapped(jittered), x.map(jittered), level)), y),
    );
    const changes = [...this.clamped].map(([j, why]) => {
      const z = this.schur.values[j];
      // One that has moved may as well be inside the domain.
      const isKnown = why === 'rounding' && moves[j] <= CONFIRMED.within * abs(z);
      return isKnown ? 0 : abs(sub(g.at(mul(z, 1 + moves[j] / abs(z))), g.at(0))) * abs(x[j]);
    });
    return SAFETY * Math.max(...distances) + VALUE_ERROR * norm(y) + norm(changes);
  }

  private combination(x: readonly Scalar[]): Scalar[] {
    return scoped((scope) => this.forms.leave(this.schur.leave(PreciseMatrix.vector(scope, x))));
  }

  /** Whether the last bits of the entries of A account for an eigenvalue. */
  private isRounding(j: number): boolean {
    const { values } = this.schur;
    const unit = values.map((_, i) => Number(i === j));
    const q = scoped((scope) => this.schur.leave(PreciseMatrix.vector(scope, unit)).entries);
    return abs(values[j]) <= ENTRY_ERROR * this.forms.weight(q);
  }

  /** Takes an eigenvalue outside the domain for 0, if rounding has put it there, or if that is within the tolerance. */
  private clamp(j: number): boolean {
    const [{ g, clamped }, { values }] = [this, this.schur];
    if (!hasValue(g, 0)) return false;
    if (this.isRounding(j)) clamped.set(j, 'rounding');
    else if (this.forms.isHermitian && g.f.singularities === 'cut') {
      const length = norm(this.problem.v);
      const largest = Math.max(...values.map((z) => abs(g.at(z))));
      if (abs(sub(g.at(values[j]), g.at(0))) * length <= this.problem.allowed(largest * length))
        clamped.set(j, 'tolerance');
    }
    return clamped.has(j);
  }
}

/** Whether g is defined at z, and within `reach` of it. */
export function hasValue(g: Dilated, z: Scalar, reach = 0): boolean {
  if (g.isUndefinedAt(z, Math.max(reach, 4 * UNIT_ROUNDOFF * abs(z)))) return false;
  return g.f.singularities !== 'unknown' || Number.isFinite(abs(g.at(z)));
}

/**
 * f(T)x = D f(D⁻¹TD) D⁻¹x. The powers of two in D bring each entry down to `level` times its two eigenvalues, as the
 * formulas choose their steps by the norm. Where f has no singularity at 0, the scale on which it varies is at least 1.
 */
function inDoubles(f: ScalarFunction, T: Triangular, x: readonly Scalar[], level: number): Scalar[] {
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

/** Relative changes in the last bits of twice the precision, or none for the seed 0. */
function jitterOf(seed: number): () => number {
  const random = seededRandom(seed);
  return () => (seed === 0 ? 0 : PRECISE_JITTER * (2 * random() - 1));
}

function scaled(z: Scalar, exponent: number): Scalar {
  return exponent === 0 ? z : complex(timesPowerOfTwo(real(z), exponent), timesPowerOfTwo(imag(z), exponent));
}

export function rowsOf({ shape: [size], indptr, indices, re, im }: Csr): Scalar[][] {
  return Array.from({ length: size }, (_, i) => {
    const row = new Array<Scalar>(size).fill(0);
    for (let k = indptr[i]; k < indptr[i + 1]; k++) row[indices[k]] = complex(re[k], im?.[k] ?? 0);
    return row;
  });
}
