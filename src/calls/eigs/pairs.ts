// From an invariant subspace to eigenpairs of the pencil, with residuals that are measured on what is returned.
import { abs, add, conj, div, imag, mul, neg, norm, real, type Scalar, sub } from '../../core/complex.js';
import { UNIT_ROUNDOFF } from '../../core/numbers.js';
import type { ComplexArray } from '../../core/values.js';
import { combine, normOf, scoped, type Vector } from '../../runtime/index.js';
import { InnerProductSpace, largestOf, orderBy, type SortedSchur, sortedSchur, termsOf } from './basis.js';
import type { Eigenproblem } from './problem.js';

export interface Eigenpair {
  readonly value: Scalar;
  readonly vector: Float64Array | ComplexArray;
  /** ‖Ax − λBx‖₂ */
  readonly residual: number;
  /** The residual over what the tolerance allows. */
  readonly excess: number;
}

/** A backward error of this many roundings is all that can be asked, as for the eigenvalue 0. */
const ROUNDINGS = 256;
/** An imaginary part below this, in a real problem, may be an error of the iteration. */
const NEARLY_REAL = 1e-6;
/** Numbers within this many of their errors are taken to be equal. */
const MARGIN = 16;
/** Squares of entries within this ratio are equal but for the error of the vector. The first of them fixes its phase. */
const TIED_ENTRIES = 1.001;

export function excessOf(pairs: readonly Eigenpair[]): number {
  return pairs.reduce((most, { excess }) => Math.max(most, excess), 0);
}

/** The wanted Ritz pairs of L in the span of a basis, the most wanted first. */
export function ritzPairs(problem: Eigenproblem, basis: readonly Vector[]): Eigenpair[] {
  const { L, isHermitian, count, rtol, norms } = problem;
  const space = new InnerProductSpace(problem);
  return scoped((scope) => {
    const x = space.vector(scope);
    const columns = basis.map((v) => {
      L.apply(x, 1 / norms.L, v).run();
      return space.components(basis, x);
    });
    const schur = sortedSchur(
      scope,
      columns,
      isHermitian,
      orderBy((value) => problem.score(mul(value, norms.L))),
    );
    const Q = Array.from({ length: count }, (_, j) => schur.vector(j));
    const rounding = MARGIN * UNIT_ROUNDOFF * largestOf(schur.values);
    const pairs = Q.map((q, j) => {
      const y = isHermitian ? undefined : triangularVector(schur, j, rounding, (rtol * abs(schur.values[j])) / 8);
      const coefficients = y ? q.map((_, i) => y.reduce<Scalar>((sum, c, l) => add(sum, mul(c, Q[l][i])), 0)) : q;
      return finish(problem, mul(schur.values[j], norms.L), combine(x, termsOf(coefficients, basis)));
    });
    // Of a conjugate pair the upper one comes first, whatever rounding has made of their scores.
    for (let j = 1; j < count; j++) {
      const [a, b] = [pairs[j - 1].value, pairs[j].value];
      const difference = Math.max(abs(sub(a, conj(b))), problem.score(a) - problem.score(b));
      const isTie = imag(b) > 0 && difference < rtol * abs(b) + MARGIN * rounding * norms.L;
      if (isTie) [pairs[j - 1], pairs[j]] = [pairs[j], pairs[j - 1]];
    }
    return pairs;
  });
}

/**
 * The eigenvector j of T by back substitution. Between the copies of a multiple eigenvalue the coupling is `noise`, and
 * is dropped so that their vectors stay independent.
 */
function triangularVector({ values, entry }: SortedSchur, j: number, rounding: number, noise: number): Scalar[] {
  let y = new Array<Scalar>(j + 1).fill(0).fill(1, j);
  for (let i = j - 1; i >= 0; i--) {
    const coupling = y.reduce<Scalar>((sum, c, l) => (l > i ? add(sum, mul(entry(i, l), c)) : sum), 0);
    const gap = sub(values[j], values[i]);
    if (abs(coupling) <= noise + rounding && abs(gap) <= MARGIN * (noise + rounding)) continue;
    y[i] = div(coupling, abs(gap) > rounding / MARGIN ? gap : rounding / MARGIN + 1e-150);
    const length = norm(y);
    y = y.map((c) => div(c, length));
  }
  return y;
}

/** Scales x, and makes the pair real where the problem is and the residual allows. */
function finish(problem: Eigenproblem, value: Scalar, x: Vector): Eigenpair {
  const { isHermitian, L, norms } = problem;
  const { re, im } = x.view();
  let [peak, at] = [0, 0];
  for (let i = 0; i < re.length; i++) {
    const size = re[i] ** 2 + (im ? im[i] ** 2 : 0);
    if (size > TIED_ENTRIES * peak) [peak, at] = [size, i];
  }
  const length = isHermitian ? Math.sqrt(norms.B) : normOf(x);
  const factor = div(conj(x.get(at)), abs(x.get(at)) * length);
  return scoped((scope) => {
    const y = combine(x.sibling(scope), [[factor, x]]);
    const pair = measure(problem, value, y);
    if (isHermitian || L.isComplex || Math.abs(imag(value)) > NEARLY_REAL * norms.L) return pair;
    const realPart = y.sibling(scope).write({ re: y.view().re });
    const kept = normOf(realPart);
    const other = measure(problem, real(value), kept > 1 - NEARLY_REAL ? combine(realPart, [[1 / kept, realPart]]) : y);
    return other.excess <= Math.max(1, pair.excess) ? other : pair;
  });
}

function measure({ A, B, norms, roundoff, rtol, atol }: Eigenproblem, value: Scalar, x: Vector): Eigenpair {
  return scoped((scope) => {
    const [r, Bx] = [x.sibling(scope), B ? x.sibling(scope) : x];
    const weight = normOf(Bx, B?.apply(Bx, 1, x));
    const residual = normOf(r, A.apply(r, 1, x, [[neg(value), Bx]]));
    const floor = ROUNDINGS * roundoff * (norms.A + abs(value) * norms.B);
    const allowed = rtol * abs(value) * weight + (atol + floor) * normOf(x);
    return { value, vector: x.read(x.isComplex), residual, excess: residual === 0 ? 0 : residual / allowed };
  });
}
