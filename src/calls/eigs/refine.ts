// Makes an ill-conditioned eigenvalue accurate by inverse iteration. The solves are refined in twice the precision, so
// rounding costs it ε·condition·|λ − pole| and not ε·condition·‖A‖.
import { abs, add, div, real, type Scalar, sub } from '../../core/complex.js';
import type { ComplexArray } from '../../core/values.js';
import { innerProducts } from '../../engines/krylov/gram-schmidt.js';
import type { Resolvent, Resolvents } from '../../linalg/operators/resolvents.js';
import { combine, normOf, scoped, Vector } from '../../runtime/index.js';
import { type Eigenpair, excessOf, measure } from './accuracy.js';
import { normalized } from './pairs.js';
import type { Eigenproblem } from './problem.js';

/** The pole lies so many errors from the value. Then the factors are good enough for refinement to converge. */
const OFFSET = 8;
/** Each step leaves about offset/gap of the error. Past this ratio it might lead to another eigenvalue. */
const SLOWEST_RATE = 1 / 8;
const MOST_STEPS = 16;

/** Returns the pair as it is if it is good, or cannot be told from its neighbours. */
export function refine(problem: Eigenproblem, resolvents: Resolvents, pair: Eigenpair): Eigenpair {
  const offset = OFFSET * pair.error;
  if (excessOf([pair]) <= 1 || !(offset < SLOWEST_RATE * pair.sensitivity.gap)) return pair;
  const pole = add(pair.value, offset);
  return resolvents.use({ m: pole, a: 1 }, 'auto', (resolvent) =>
    resolvent ? iterate(problem, resolvent, pole, pair) : pair,
  );
}

function iterate(problem: Eigenproblem, resolvent: Resolvent, pole: Scalar, pair: Eigenpair): Eigenpair {
  const { roundoff } = problem;
  const { condition } = pair.sensitivity;
  const offset = abs(sub(pole, pair.value));
  return scoped((scope) => {
    const [x, z] = [1, 2].map(() => new Vector(scope, problem.L.size, true).write(pair.vector as ComplexArray));
    let [value, error] = [pair.value, Infinity];
    for (let step = 0; step < MOST_STEPS; step++) {
      // z = (pole − L)⁻¹x tends to x/(pole − λ).
      const solveError = resolvent.apply(z, x, roundoff);
      const next = sub(pole, div(normOf(x) ** 2, innerProducts(undefined, [x], z)[0]));
      const change = abs(sub(next, value));
      const noise = (solveError + roundoff * condition) * offset + roundoff * abs(next);
      if (!(abs(sub(next, pair.value)) < offset / 2)) return pair;
      combine(x, [[1 / normOf(z), z]]);
      [value, error] = [next, change + noise];
      if (step > 0 && change <= noise) break;
    }
    if (!problem.L.isComplex && abs(sub(value, real(value))) <= error) value = real(value);
    const refined = measure(problem, { ...pair.sensitivity, value }, normalized(scope, problem, x), error);
    return excessOf([refined]) < excessOf([pair]) ? refined : pair;
  });
}
