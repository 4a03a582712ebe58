// From an invariant subspace to eigenpairs of the pencil, with residuals that are measured on what is returned.
import { abs, add, conj, div, imag, mul, real, type Scalar, sub } from '../../core/complex.js';
import { UNIT_ROUNDOFF } from '../../core/numbers.js';
import { combine, normOf, type Scope, scoped, type Vector } from '../../runtime/index.js';
import { type Eigenpair, excessOf, measure } from './accuracy.js';
import {
  conditionOf,
  InnerProductSpace,
  largestOf,
  MARGIN,
  orderBy,
  type Sensitivity,
  sortedSchur,
  termsOf,
  triangularVector,
  without,
} from './basis.js';
import type { Eigenproblem } from './problem.js';

/** An imaginary part below this, in a real problem, may be an error of the iteration. */
const NEARLY_REAL = 1e-6;
/** Squares of entries within this ratio are equal but for the error of the vector. The first of them fixes its phase. */
const TIED_ENTRIES = 1.001;

/**
 * The wanted Ritz pairs of L in the span of a basis, the most wanted first. `seen` comes from the larger space in which
 * the basis was found. If `isSchur`, the basis is not rotated, which would mix the errors of large eigenvalues into small ones.
 */
export function ritzPairs(
  problem: Eigenproblem,
  basis: readonly Vector[],
  seen: readonly Sensitivity[],
  isSchur = false,
): Eigenpair[] {
  const { L, isHermitian, count, rtol, norms } = problem;
  const space = new InnerProductSpace(problem);
  return scoped((scope) => {
    const x = space.vector(scope);
    const columns = basis.map((v, j) => {
      L.apply(x, 1 / norms.L, v).run();
      return space.components(isSchur ? basis.slice(0, j + 1) : basis, x);
    });
    const schur = sortedSchur(
      scope,
      columns,
      isHermitian,
      orderBy((value) => problem.score(mul(value, norms.L))),
    );
    const Q = Array.from({ length: count }, (_, j) => schur.vector(j));
    const rounding = MARGIN * UNIT_ROUNDOFF * largestOf(schur.values);
    const values = schur.values.map((value) => mul(value, norms.L));
    const pairs = Q.map((q, j) => {
      const own = isSchur ? MARGIN * UNIT_ROUNDOFF * abs(schur.values[j]) : rounding;
      const noise = (rtol * abs(schur.values[j])) / 8;
      const y = isHermitian ? undefined : triangularVector(schur, j, -1, own, noise);
      const coefficients = y ? q.map((_, i) => y.reduce<Scalar>((sum, c, l) => add(sum, mul(c, Q[l][i])), 0)) : q;
      const value = values[j];
      const nearest = seen.reduce((a, b) => (abs(sub(b.value, value)) < abs(sub(a.value, value)) ? b : a));
      const condition = isHermitian ? 1 : Math.max(nearest.condition, conditionOf(schur, j, own, noise));
      // Without entries, rotating the basis has decoupled its vectors as far as the rounding of a product can show.
      const isDecoupled = isHermitian && !isSchur && !problem.rounding.hasEntries;
      const others = isDecoupled ? nearest.others : [...nearest.others, ...without(values, j)];
      return finish(problem, { ...nearest, value, condition, others }, combine(x, termsOf(coefficients, basis)));
    });
    return upperFirst(problem, pairs);
  });
}

/** Of a conjugate pair the upper one comes first, whatever their errors have made of their scores. */
export function upperFirst({ score, rtol }: Eigenproblem, pairs: Eigenpair[]): Eigenpair[] {
  for (let j = 1; j < pairs.length; j++) {
    const [a, b] = [pairs[j - 1].value, pairs[j].value];
    const difference = Math.max(abs(sub(a, conj(b))), score(a) - score(b));
    const slack = rtol * abs(b) + MARGIN * (pairs[j - 1].error + pairs[j].error);
    if (difference < Math.min(imag(b), slack)) [pairs[j - 1], pairs[j]] = [pairs[j], pairs[j - 1]];
  }
  return pairs;
}

/** x scaled, with its phase fixed. In a Hermitian problem it comes with norm 1 in the metric. */
export function normalized(scope: Scope, { isHermitian, norms }: Eigenproblem, x: Vector): Vector {
  const { re, im } = x.view();
  let [peak, at] = [0, 0];
  for (let i = 0; i < re.length; i++) {
    const size = re[i] ** 2 + (im ? im[i] ** 2 : 0);
    if (size > TIED_ENTRIES * peak) [peak, at] = [size, i];
  }
  const length = isHermitian ? Math.sqrt(norms.B) : normOf(x);
  return combine(x.sibling(scope), [[div(div(conj(x.get(at)), abs(x.get(at))), length), x]]);
}

/** Makes the pair real where the problem is and the residual allows. */
function finish(problem: Eigenproblem, sensitivity: Sensitivity, x: Vector): Eigenpair {
  const { isHermitian, L, norms } = problem;
  const { value } = sensitivity;
  return scoped((scope) => {
    const unit = normalized(scope, problem, problem.reduction?.lift(scope, x) ?? x);
    const pair = measure(problem, sensitivity, unit);
    if (isHermitian || L.isComplex || Math.abs(imag(value)) > NEARLY_REAL * norms.L) return pair;
    const realPart = unit.sibling(scope).write({ re: unit.view().re });
    const kept = normOf(realPart);
    const y = kept > 1 - NEARLY_REAL ? combine(realPart, [[1 / kept, realPart]]) : unit;
    const other = measure(problem, { ...sensitivity, value: real(value) }, y);
    return excessOf([other]) <= Math.max(1, excessOf([pair])) ? other : pair;
  });
}
