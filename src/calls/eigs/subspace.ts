// Inexact inverse subspace iteration (Zhang 2009, chapter 3, Algorithm 2). Each solve corrects the one of the step
// before, so a few digits a step are enough.
//
// Zhang matches the new basis to the old by the signs of its columns, which fails for eigenvalues of equal modulus.
// Here the old solutions are carried over by the matrix XₖᴴXₖ₊₁, which tends to those signs where they exist.
import { abs, div, type Scalar, sub } from '../../core/complex.js';
import { Interruption } from '../../core/meter.js';
import type { Parts } from '../../core/read.js';
import { addMultiple, combine, heap, normOf, type Scope, scoped, Vector } from '../../runtime/index.js';
import { LOOSEST_TOLERANCE } from '../../solvers/iterative/iterate.js';
import { type Eigenpair, excessOf } from './accuracy.js';
import {
  distanceTo,
  InnerProductSpace,
  MARGIN,
  orderBy,
  type Sensitivity,
  sensitivities,
  sortedSchur,
  termsOf,
} from './basis.js';
import { ritzPairs } from './pairs.js';
import { type Eigenproblem, eigenvalueAt, unitAt } from './problem.js';
import { type ShiftedSolver, UnusablePole } from './shifted.js';

export interface SubspaceSettings {
  /** The number of vectors. The default is 2k + 4. */
  readonly blockSize?: number | undefined;
  /** The solves of step j leave a residual of gammaʲ. By default each gains two digits. */
  readonly gamma?: number | undefined;
}

/** By default a solve leaves this part of its residual. */
const GAIN = 0.01;
/** The iteration has stalled if so many steps do not halve the residuals. */
const PATIENCE = 100;
/** It gives way to another pole after so many, if one eigenvalue is this much nearer than another. */
const DROWNED = { steps: 4, ratio: 1e-4 };
/** A change of this part of the tolerance leaves less than all of it, while each step gains at least that part. */
const SETTLED = 0.01;
/** The start vector outweighs a random one by this. Alone it could be an eigenvector that is not wanted. */
const START_WEIGHT = 1e3;
/** `PATIENCE` is for an iteration that gains a factor e in so many steps. A slower one gets more in proportion. */
const USUAL_STEPS = 10;

export class SubspaceIteration {
  /** Orthonormal, with the most wanted directions first. */
  X: Vector[];
  /** About unit·(L − pole)⁻¹X. */
  private Y: Vector[];
  private spare: Vector[];
  private steps = 0;
  private seen: Sensitivity[] = [];
  private readonly gamma: number | undefined;
  private readonly space: InnerProductSpace;

  constructor(
    scope: Scope,
    private readonly problem: Eigenproblem,
    private readonly solver: ShiftedSolver,
    settings: SubspaceSettings,
    start?: Parts,
  ) {
    const { L, count, isComplex } = problem;
    const size = Math.min(L.size, settings.blockSize ?? 2 * count + 4);
    heap.require(
      (3 * size + 8) * Vector.bytes(L.size, isComplex),
      `a block of ${size} vectors`,
      'lower k or method.blockSize',
    );
    this.gamma = settings.gamma;
    this.space = new InnerProductSpace(problem);
    const block = (): Vector[] => Array.from({ length: size }, () => this.space.vector(scope).clear());
    [this.X, this.Y, this.spare] = [block(), block(), block()];
    for (const [j, x] of this.X.entries()) this.space.random(this.X.slice(0, j), x);
    if (start) addMultiple(this.X[0], START_WEIGHT, this.space.orthonormalize([], this.spare[0].write(start))).run();
    if (start) for (const [j, x] of this.X.entries()) this.space.orthonormalize(this.X.slice(0, j), x);
  }

  /** Returns the largest norm of a column of Z = X − (L − pole)Y/unit before the step. */
  step(): number {
    const { X, Y, spare, space, problem, solver, gamma } = this;
    const unit = unitAt(problem, solver.pole);
    problem.meter.stats.steps++;
    return scoped((scope) => {
      const [z, d] = [space.vector(scope), space.vector(scope)];
      const sizes = Y.map((y, j) => {
        const size = normOf(
          z,
          problem.L.apply(z, -1 / unit, y, [
            [1, X[j]],
            [div(solver.pole, unit), y],
          ]),
        );
        const allowed =
          gamma === undefined
            ? GAIN * size
            : Math.min(LOOSEST_TOLERANCE, gamma ** this.steps / Math.sqrt(X.length)) * normOf(X[j]);
        if (size <= allowed) return size;
        const goal = Math.max(allowed / size, Math.sqrt(problem.roundoff));
        if (!(solver.solve(d, z, goal) <= Math.max(0.5, goal))) throw new UnusablePole();
        addMultiple(y, 1, d).run();
        return size;
      });
      const eigenvalue = (theta: Scalar): Scalar => eigenvalueAt(problem, solver.pole, theta);
      const schur = sortedSchur(
        scope,
        Y.map((y) => space.components(X, y)),
        problem.isHermitian,
        orderBy((theta) => problem.score(eigenvalue(theta))),
      );
      // A block without spare vectors shows no gap to the rest of the spectrum.
      this.seen = sensitivities(problem, schur, problem.count, eigenvalue).map((own) =>
        X.length > problem.count ? own : { ...own, others: [own.value] },
      );
      for (const [j, x] of spare.entries())
        space.orthonormalize(spare.slice(0, j), combine(x, termsOf(schur.vector(j), Y)));
      const carried = spare.map((x) => space.components(X, x));
      for (const [j, w] of carried.entries()) combine(X[j], termsOf(w, Y));
      [this.X, this.Y, this.spare] = [spare, X, Y];
      this.steps++;
      return Math.max(...sizes);
    });
  }

  /**
   * A block shows little of the condition, so the last change of a value is a measure of its error too. Far from
   * normality the pole itself has a tiny residual, so the change must also be small beside the distance to the pole.
   */
  private isSettled({ value, error }: Eigenpair, earlier: readonly Scalar[]): boolean {
    const { atol, rtol, roundoff, norms } = this.problem;
    const allowed = Math.max(error, SETTLED * (atol + rtol * abs(value)));
    const fromPole = SETTLED * abs(sub(value, this.solver.pole)) + MARGIN * roundoff * norms.L;
    return distanceTo(value, earlier) <= Math.min(allowed, fromPole);
  }

  /** Steps until the pairs meet the tolerance, or improve no more. */
  run(tell: (pairs: Eigenpair[]) => void): void {
    const { problem } = this;
    let earlier: Scalar[] = [];
    for (let best = Infinity, first = 0, idle = 0; ; ) {
      this.step();
      const pairs = ritzPairs(problem, this.X.slice(0, problem.count), this.seen);
      const isSettled = (pair: Eigenpair): boolean => problem.isHermitian || this.isSettled(pair, earlier);
      const excess = Math.max(excessOf(pairs), pairs.every(isSettled) ? 0 : 2);
      earlier = pairs.map(({ value }) => value);
      tell(pairs);
      if (excess <= 1) return;
      first ||= excess;
      const distances = pairs.map(({ value }) => abs(sub(value, this.solver.pole)));
      if (idle > DROWNED.steps && Math.min(...distances) < DROWNED.ratio * Math.max(...distances)) return;
      if (excess < best / 2) [best, idle] = [excess, 0];
      else if (++idle > PATIENCE / Math.min(1, USUAL_STEPS * (1 - (this.gamma ?? 0)))) {
        if (excessOf(pairs, 'residual') * problem.rtol < Math.sqrt(problem.roundoff)) return;
        const cure = 'move the shift nearer to them, or raise method.blockSize';
        throw new Interruption('STAGNATION', `the eigenvalues did not converge in ${this.steps} steps; ${cure}`);
      }
      const fraction = 1 - Math.log(best) / Math.log(first);
      problem.meter.expect(fraction, fraction, 1);
    }
  }
}
