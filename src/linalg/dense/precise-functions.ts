// Functions of a triangular matrix times a vector, in twice the working precision. For powers and the logarithm, square
// roots bring the eigenvalues near 1, where T^(1/2ᵏ) = I + E, and then a series in E acts on the vector.
import { abs, div, I, mul, neg, real, type Scalar, sqrt, sub } from '../../core/complex.js';
import { type Scope, scoped } from '../../runtime/index.js';
import { copy, PRECISE_ROUNDOFF, PreciseMatrix, sizeAt, valueAt, write } from './precise-matrix.js';

/** A number is the exponent of a power. */
export type Elementary = number | 'log' | 'sign' | 'cos' | 'sin' | 'expsqrt';

/** The eigenvalues of E are below this. */
const NEARNESS = 1 / 16;
/** So many roots bring every double that near 1. */
const MOST_ROOTS = 16;
/** The whole part of a power takes a product each. */
const MOST_POWER = 1024;
/** A series needs 26 terms at that nearness, and some more for each row while the powers of E still grow. */
const MOST_TERMS = { least: 60, perRow: 4 };
/** At this norm the first term of the exponential that is left out is below 2⁻¹⁰⁶. */
const [TAYLOR_DEGREE, TAYLOR_RADIUS] = [12, 1 / 64];
/** More squarings than this would leave no digit. */
const MOST_SQUARINGS = 106;

/**
 * Overwrites x with f(factor·T)x, and says whether it has succeeded. The first `nullity` columns of T are 0, which needs f(0) = 0.
 */
export function preciseAction(
  f: Elementary,
  T: PreciseMatrix,
  factor: Scalar,
  nullity: number,
  x: PreciseMatrix,
  poll: () => void,
): boolean {
  return scoped((scope) => {
    const order = T.rows - nullity;
    const C = new PreciseMatrix(scope, order, order);
    for (let j = 0; j < order; j++) C.addMultiple(C.at(0, j), factor, T.at(nullity, nullity + j), j + 1);
    const y = new PreciseMatrix(scope, order);
    y.addMultiple(y.at(0), 1, x.at(nullity), order);
    const action = new Action(scope, C, y, poll);
    if (!(typeof f === 'number' ? action.power(f) : action[f]())) return false;
    // With T = [[0, B], [0, C]] and f(0) = 0, the upper part is BC⁻¹ times the lower.
    x.doubles.fill(0);
    x.addMultiple(x.at(nullity), 1, y.at(0), order);
    if (nullity > 0) T.solve(y.at(0), undefined, order, nullity);
    for (let j = 0; j < order; j++) x.addProduct(x.at(0), 1, y.at(j), T.at(0, nullity + j), nullity);
    return x.entries.every((z) => abs(z) < Infinity);
  });
}

/** Overwrites R with its roots, and x with the result. */
class Action {
  private readonly size: number;
  private readonly spare: PreciseMatrix;
  /** A 1×1 matrix, to divide by. */
  private readonly divisor: PreciseMatrix;

  constructor(
    private readonly scope: Scope,
    private readonly R: PreciseMatrix,
    private readonly x: PreciseMatrix,
    private readonly poll: () => void,
  ) {
    this.size = R.rows;
    this.spare = new PreciseMatrix(scope, R.rows);
    this.divisor = new PreciseMatrix(scope, 1);
  }

  /** Each binary digit of the exponent applies a root, and a binomial series takes what is left. */
  power(exponent: number): boolean {
    if (Math.abs(exponent) > MOST_POWER) return false;
    for (let left = Math.abs(exponent), roots = 0; roots <= MOST_ROOTS; roots++, left *= 2) {
      for (; left >= 1; left--)
        if (exponent > 0) this.multiply(this.x);
        else this.R.solve(this.x.at(0), undefined);
      if (left === 0) return true;
      if (this.isNearIdentity()) return this.sumSeries(Math.sign(exponent) * left);
      this.takeRoot();
    }
    return false;
  }

  log(): boolean {
    for (let roots = 0; roots <= MOST_ROOTS; roots++) {
      if (this.isNearIdentity()) return this.sumSeries(0, 2 ** roots);
      this.takeRoot();
    }
    return false;
  }

  /** From S² = I within each half-plane, and from ST = TS across them (Higham 2008, Algorithm 5.5). */
  sign(): boolean {
    const { R: T, size, scope, divisor, x } = this;
    const [S, square, commutator] = [size, 1, 1].map((columns) => new PreciseMatrix(scope, size, columns));
    const sides = Array.from({ length: size }, (_, j) => Math.sign(real(valueAt(T.at(j, j)))));
    for (let j = 0; j < size; j++) {
      this.poll();
      // Column j of S² and of ST − TS, from the entries of S that are known so far.
      for (const column of [square, commutator]) column.doubles.fill(0);
      write(S.at(j, j), sides[j]);
      S.addImage(commutator.at(0), T.at(0, j), j);
      S.addMultiple(commutator.at(0), -sides[j], T.at(0, j), j);
      for (let i = j - 1; i >= 0; i--) {
        const entry = S.at(i, j);
        if (sides[i] === sides[j]) S.addMultiple(entry, -sides[j] / 2, square.at(i));
        else {
          S.addMultiple(copy(divisor.at(0), T.at(i, i)), -1, T.at(j, j));
          divisor.solve(copy(entry, commutator.at(i)), undefined);
        }
        S.addProduct(square.at(0), 1, entry, S.at(0, i), i);
        S.addProduct(commutator.at(0), -1, entry, T.at(0, i), i);
      }
    }
    this.multiply(x, S);
    return true;
  }

  cos(): boolean {
    return this.sumExponentials([I, neg(I)].map((turn) => [0.5, turn]));
  }

  sin(): boolean {
    return this.sumExponentials([I, neg(I)].map((turn) => [div(turn, -2), turn]));
  }

  expsqrt(): boolean {
    this.takeRoot();
    return this.sumExponentials([[1, -1]]);
  }

  /** Σ weight·exp(turn·R)x, by scaling and squaring. The squarings carry exp − I, so small eigenvalues keep their digits. */
  private sumExponentials(terms: readonly (readonly [weight: Scalar, turn: Scalar])[]): boolean {
    const { R, size, scope, x, divisor } = this;
    const norm = R.doubles.reduce((most, part) => Math.max(most, Math.abs(part)), 0) * size;
    const squarings = Math.max(0, Math.ceil(Math.log2(norm / TAYLOR_RADIUS)));
    if (!(squarings <= MOST_SQUARINGS)) return false;
    const sum = new PreciseMatrix(scope, size);
    let [E, next, X] = [0, 1, 2].map(() => new PreciseMatrix(scope, size, size));
    /** E ← A·E + factor·B */
    const update = (A: PreciseMatrix, factor: number, B: PreciseMatrix): void => {
      this.poll();
      next.doubles.fill(0);
      for (let j = 0; j < size; j++)
        A.addImage(next.addMultiple(next.at(0, j), factor, B.at(0, j), j + 1), E.at(0, j), j + 1);
      [E, next] = [next, E];
    };
    for (const [weight, turn] of terms) {
      for (const matrix of [E, X]) matrix.doubles.fill(0);
      for (let j = 0; j < size; j++) X.addMultiple(X.at(0, j), mul(turn, 2 ** -squarings), R.at(0, j), j + 1);
      // Horner's rule on the whole numbers 12!/k!.
      let whole = 1;
      for (let k = TAYLOR_DEGREE; k > 0; whole *= k--) update(X, whole, X);
      write(divisor.at(0), whole);
      for (let j = 0; j < size; j++) for (let i = 0; i <= j; i++) divisor.solve(E.at(i, j), undefined);
      for (let k = 0; k < squarings; k++) update(E, 2, E);
      const image = new PreciseMatrix(scope, size).load(x.doubles);
      E.addImage(image.at(0), x.at(0));
      sum.addMultiple(sum.at(0), weight, image.at(0), size);
    }
    x.load(sum.doubles);
    return true;
  }

  private isNearIdentity(): boolean {
    const { R } = this;
    for (let j = 0; j < R.rows; j++) if (!(abs(sub(valueAt(R.at(j, j)), 1)) <= NEARNESS)) return false;
    return true;
  }

  /** The recurrence of Björck and Hammarling, a column at a time. */
  private takeRoot(): void {
    const { R, divisor } = this;
    this.poll();
    for (let j = 0; j < R.rows; j++) {
      const entry = R.at(j, j);
      const rough = sqrt(valueAt(entry));
      const root = write(divisor.at(0), rough);
      const correction = div(div(valueAt(R.addProduct(entry, -1, root, root)), rough), 2);
      R.addMultiple(write(entry, correction), 1, root);
      R.solve(R.at(0, j), entry, j);
    }
  }

  /** (I + E)^β = Σ C(β, j)Eʲ. With a weight, it is that times the derivative in β, which at 0 is the logarithm. */
  private sumSeries(beta: number, weight?: number): boolean {
    const { R, x, size, spare, divisor } = this;
    for (let j = 0; j < size; j++) R.addMultiple(R.at(j, j), -1, write(divisor.at(0), 1));
    const term = new PreciseMatrix(this.scope, size).load(x.doubles);
    if (weight) x.doubles.fill(0);
    const largest = new Float64Array(size);
    for (let j = 0; j < MOST_TERMS.least + MOST_TERMS.perRow * size; j++) {
      this.poll();
      this.multiply(term);
      // β − j need not be a double.
      term.doubles.fill(0);
      for (const part of weight && j === 0 ? [weight] : [beta, -j])
        term.addMultiple(term.at(0), part, spare.at(0), size);
      write(divisor.at(0), j + 1);
      let isSettled = true;
      for (let i = 0; i < size; i++) {
        divisor.solve(term.at(i), undefined);
        largest[i] = Math.max(largest[i], sizeAt(term.at(i)), sizeAt(x.at(i)));
        isSettled &&= !(sizeAt(term.at(i)) > PRECISE_ROUNDOFF * largest[i]);
      }
      x.addMultiple(x.at(0), 1, term.at(0), size);
      if (isSettled) return true;
    }
    return false;
  }

  /** y ← Ry, which `spare` then holds too. */
  private multiply(y: PreciseMatrix, R = this.R): void {
    this.spare.doubles.fill(0);
    R.addImage(this.spare.at(0), y.at(0));
    y.load(this.spare.doubles);
  }
}
