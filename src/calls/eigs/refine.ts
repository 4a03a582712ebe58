// Makes an ill-conditioned eigenvalue accurate by inverse iteration. The solves are refined in twice the precision, so
// rounding costs it ε·condition·|λ − pole| and not ε·condition·‖A‖.
import { abs, add, div, real, type Scalar, sub } from '../../core/complex.js';
import type { ComplexArray } from '../../core/values.js';
import { innerProducts } from '../../engines/krylov/gram-schmidt.js';
import type { Resolvent, Resolvents } from '../../linalg/operators/resolvents.js';
import { combine, normOf, scoped, Vector } from '../../runtime/index.js';
import { DOUBT, type Eigenpair, excessOf, mayBeZero, measure, withError } from './accuracy.js';
import { distanceTo } from './basis.js';
import { normalized } from './pairs.js';
import type { Eigenproblem } from './problem.js';

/** The pole lies so many errors from the value. Then the factors are good enough for refinement to converge. */
const OFFSET = 8;
/** Each step leaves about offset/gap of the error. Past this ratio it might lead to another eigenvalue. */
const SLOWEST_RATE = 1 / 8;
const MOST_STEPS = 16;
const MOST_POLES = 3;

/** Whether the part of its condition that the basis has not seen may take a pair past the tolerance. */
export function isDoubtful({ atol, rtol }: Eigenproblem, pair: Eigenpair): boolean {
  const isNearNormal = pair.sensitivity.condition <= DOUBT.condition;
  return !isNearNormal && !mayBeZero(pair) && DOUBT.factor * pair.error > atol + rtol * abs(pair.value);
}

/** Returns the pair as it is if it is good, cannot be told from its neighbours, or has no factors. */
export function refine(problem: Eigenproblem, resolvents: Resolvents, pair: Eigenpair): Eigenpair {
  const mayHideValue = pair.isVague && !problem.rounding.hasZeroSums;
  if (excessOf([pair]) <= 1 && !mayHideValue && !isDoubtful(problem, pair)) return pair;
  const gap = distanceTo(pair.value, pair.sensitivity.others);
  let refuted = 0;
  for (let offset = OFFSET * pair.error, attempt = 0; attempt < MOST_POLES; attempt++, offset *= DOUBT.factor) {
    if (!(offset < SLOWEST_RATE * gap) || !resolvents.costs()) break;
    const pole = add(pair.value, offset);
    const refined = resolvents.use(
      { m: pole, a: 1 },
      'auto',
      (resolvent) => resolvent && iterate(problem, resolvent, pole, pair),
    );
    if (refined && excessOf([refined]) <= Math.max(1, excessOf([pair]))) return refined;
    refuted = refined ? 0 : offset;
  }
  // Even the furthest pole was within the error, so the value is known no better than by its neighbours.
  return refuted > 0 ? withError(pair, gap < Infinity ? gap : refuted) : pair;
}

/** Gives up if the value moves half as far as the pole lies: then the pole was within its error. */
function iterate(problem: Eigenproblem, resolvent: Resolvent, pole: Scalar, pair: Eigenpair): Eigenpair | undefined {
  const { roundoff } = problem;
  const { condition } = pair.sensitivity;
  const offset = abs(sub(pole, pair.value));
  return scoped((scope) => {
    const [x, z] = [1, 2].map(() => new Vector(scope, problem.A.size, true).write(pair.vector as ComplexArray));
    let [value, error] = [pair.value, Infinity];
    for (let step = 0; step < MOST_STEPS; step++) {
      // z = (pole − L)⁻¹x tends to x/(pole − λ).
      const solveError = resolvent.apply(z, x, roundoff);
      const next = sub(pole, div(normOf(x) ** 2, innerProducts(undefined, [x], z)[0]));
      const change = abs(sub(next, value));
      const noise = (solveError + roundoff * condition) * offset + roundoff * abs(next);
      if (!(abs(sub(next, pair.value)) < offset / 2)) return undefined;
      combine(x, [[1 / normOf(z), z]]);
      [value, error] = [next, change + noise];
      if (step > 0 && change <= noise) break;
    }
    if (!problem.L.isComplex && abs(sub(value, real(value))) <= error) value = real(value);
    return measure(problem, { ...pair.sensitivity, value }, normalized(scope, problem, x), error);
  });
}
