// Spectrum slicing, for a Hermitian problem whose wanted eigenvalues are clustered far from the first pole. A run of
// Lanczos on the inverse shows a stretch around its pole to be empty, and the next pole goes to the end of that stretch.
// So each factorization brings the pole ten times nearer to the cluster. It needs no inertia.
import { abs, real } from '../../core/complex.js';
import { Interruption } from '../../core/meter.js';
import type { Resolvents } from '../../linalg/operators/resolvents.js';
import { scoped } from '../../runtime/index.js';
import type { Eigenpair } from './accuracy.js';
import { KrylovSchur } from './krylov-schur.js';
import { ritzPairs } from './pairs.js';
import { type Eigenproblem, leastUnit, unitAt } from './problem.js';
import { furtherMove, UnusablePole, withSolver } from './shifted.js';

/**
 * After so many steps from a random vector, an outer Ritz value is within this part of the end of the spectrum, but for
 * a chance of about 1e-5 (Kuczyński and Woźniakowski 1992).
 */
const LANCZOS = { steps: 48, reach: 0.9 };
/** An eigenvalue is locked only from a pole within so many times its size, as the distance to the pole costs it digits. */
const FARTHEST = 1e3;
/** So many slices, and two more for each pair, cross the whole range of sizes that a graded matrix has. */
const MOST_SLICES = 100;

/** The end of the stretch in which all eigenvalues are locked, and the way in which it moves on. */
export interface Front {
  readonly at: number;
  readonly way: number;
}

/** The best pairs by the score, which must fall along each front's way. */
export function slice(problem: Eigenproblem, resolvents: Resolvents, starts: readonly Front[]): Eigenpair[] {
  const { count, score, L, rtol, atol } = problem;
  const fronts = starts.map((start) => ({ ...start, pole: start.at, move: 0 }));
  return scoped((scope) => {
    let iteration: KrylovSchur | undefined;
    for (let round = 0; round < MOST_SLICES + 2 * count; round++) {
      const front = fronts.reduce((best, other) => (score(other.at) > score(best.at) ? other : best));
      const last = iteration?.seen.map(({ value }) => value).sort((a, b) => score(b) - score(a))[count - 1];
      const isDone = last !== undefined && score(front.at) <= score(last) + (atol + rtol * abs(last)) / 2;
      if (iteration && (isDone || iteration.locked.length === L.size))
        return ritzPairs(problem, iteration.locked, iteration.seen, true);
      const pole = front.pole + front.way * front.move;
      try {
        const { thetas, locked } = withSolver(problem, { resolvents, pole, direction: -front.way }, (solver) => {
          const transformation = solver.transformation(true);
          iteration ??= new KrylovSchur(scope, problem, transformation, LANCZOS.steps);
          const isNear = (value: number): boolean =>
            Math.abs(value - pole) <= FARTHEST * (Math.abs(value) + leastUnit(problem));
          return iteration.survey(transformation, (theta) => isNear(real(transformation.eigenvalue(theta))));
        });
        // The Ritz values nearest the pole on its two sides bound the stretch, exactly where they have converged.
        const distances = thetas.map(
          (theta, j) => ((j < locked ? 1 : LANCZOS.reach) * unitAt(problem, pole)) / Math.abs(theta),
        );
        const opposite = thetas.findIndex((theta) => theta * thetas[0] < 0);
        const radius = Math.min(distances[0], distances[opposite] ?? Infinity);
        for (const other of fronts) {
          if (Math.abs(other.at - pole) > radius) continue;
          other.at = pole + other.way * radius;
          if (locked === 0) [other.pole, other.move] = [other.at, 0];
        }
      } catch (error) {
        if (!(error instanceof UnusablePole)) throw error;
        front.move = furtherMove(problem, front.pole, front.move);
      }
    }
    throw new Interruption('STAGNATION', 'the eigenvalues did not converge; pass a shift near the wanted ones');
  });
}
