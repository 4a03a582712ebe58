// Solves by iteration, to a tolerance on the error: ‖x − exact‖ ≤ ‖A⁻¹‖‖r‖. Where no enclosure of the spectrum bounds
// ‖A⁻¹‖, a solve with a random right side estimates it (Dixon 1983). Nothing cheaper sees a small singular value on
// which b has almost no weight.
import { Interruption } from '../../core/meter.js';
import { clamp, UNIT_ROUNDOFF } from '../../core/numbers.js';
import type { CacheKey } from '../../linalg/operators/cache.js';
import { combine, combineTwo, normOf, type Scope, scoped, Vector } from '../../runtime/index.js';
import { type Iteration, improve } from '../../solvers/iterative/iterate.js';
import { RunningResidual } from '../../solvers/residuals.js';
import { inverseBound, type RightSide, type SolveProblem } from './problem.js';

/** The residual of the random solve, over a typical entry of its right side. It is the chance of missing a direction. */
const PROBE_RESIDUAL = 1e-4;
/** The estimate of ‖A⁻¹‖ is too small by a factor f less than once in f times this many matrices. */
const PROBE_SAFETY = 100;
/** ‖A⁻¹‖‖b‖/‖x‖ is taken to be this until it is known. */
const FIRST_GUESS = 1e3;
/** The rounding errors of a matrix-free product are sampled on x times these, and taken to be so much larger. */
const NOISE = { factors: [0.7310585786, 1.3247179572], safety: 8 };
/** x is a null vector if ‖Ax‖ is below this many roundings of a product. */
const NULL_ROUNDINGS = 16;
const SEED = 7;
/** A goal that is missed by less than this ratio, as ‖x‖ moves, is met. */
const GOAL_SLACK = 1.01;
/** Which part of the progress of a column each solve stands for. */
const STAGES = { first: [0, 0.6], probe: [0.6, 0.9], last: [0.9, 1] } as const;

/** Iteration has stalled. */
export class Stall extends Interruption {
  constructor(
    message: string,
    readonly isIndefinite: boolean,
  ) {
    super('STAGNATION', message);
  }
}

/** The part of a column's progress that a solve stands for. */
type Stage = readonly [from: number, to: number];

/** The estimate of ‖A⁻¹‖ that earlier solves have left. */
const INVERSE_NORM: CacheKey<number> = {};

export class IterativeSolver {
  constructor(
    private readonly problem: SolveProblem,
    private readonly solver: Omit<Iteration, 'tolerance' | 'observe'>,
  ) {}

  /** Throws a Stall if it cannot get there. */
  solve(job: RightSide): void {
    const { spectrum, operator, cache, settings, subtract, csr } = this.problem;
    const { x, b } = job;
    const proven = inverseBound(spectrum, operator.size);
    let bound = Math.min(proven, cache.get(INVERSE_NORM) ?? Infinity);
    scoped((scope) => {
      const residual = new RunningResidual(scope, subtract, b);
      const size = residual.norm;
      const reduce = (goal: number, stage: Stage): void => {
        job.error = Infinity;
        this.reduce(x, residual, goal, stage, job);
      };
      /** Leaves half of the tolerance to rounding. */
      const goalFor = (norm: number, inverse: number): number =>
        Math.max(job.allowed(norm) / 2, UNIT_ROUNDOFF * norm) / inverse;
      const isOnError = settings.control === 'error';
      const firstGoal = isOnError
        ? goalFor(size / spectrum.norm, Math.min(bound, FIRST_GUESS / spectrum.norm))
        : goalFor(size, 1);
      this.begin('given', x, b, residual, firstGoal);
      reduce(firstGoal, isOnError ? STAGES.first : [0, 1]);
      if (isOnError) {
        if (bound === Infinity) bound = this.estimateInverse();
        cache.set(INVERSE_NORM, bound);
        // The goal moves with ‖x‖, which is not settled while the error is as large.
        while (bound * residual.norm > GOAL_SLACK * goalFor(normOf(x), 1))
          reduce(goalFor(normOf(x), bound), STAGES.last);
        // What inexact products have left in the residual is now known to matter, so it is measured afresh.
        if (bound * residual.gap > goalFor(normOf(x), 4)) {
          const goal = goalFor(normOf(x), bound);
          residual.reset(b).update(x, goal);
          reduce(goal, STAGES.last);
        }
      }
      const error =
        (bound === Infinity ? bound : bound * (residual.norm + residual.gap)) + UNIT_ROUNDOFF * residual.travel;
      const room = settings.control === 'residual' ? Infinity : job.allowed(normOf(x) - error) - error;
      job.error = error + (csr || bound === Infinity ? 0 : this.noise(job, residual, bound, room));
      job.isBound = proven < Infinity && !spectrum.isDeclared;
      const last = residual.norm;
      job.residual = residual.reset(b).update(x, last).norm + residual.gap;
    });
  }

  /** Whether iteration on A x = 0 from a random x leaves a null vector. */
  findsNullVector(): boolean {
    const { operator, isComplex, spectrum, subtract } = this.problem;
    return scoped((scope) => {
      const [x, zero] = [0, 1].map(() => new Vector(scope, operator.size, isComplex));
      const residual = new RunningResidual(scope, subtract, zero.clear());
      const start = normOf(x.randomize(SEED));
      for (let size = start, last = Infinity; size > (PROBE_RESIDUAL * start) / Math.sqrt(x.length); ) {
        const goal = NULL_ROUNDINGS * spectrum.roundoff * spectrum.norm * size;
        const { norm } = residual.reset(zero).update(x);
        if (norm <= goal) return true;
        if (!(norm < last / 2)) break;
        // Iterating down to the rounding of x would stir up the null space, so the descent is made in stages.
        const tolerance = Math.max(Math.sqrt(spectrum.roundoff), goal / norm / 4);
        improve(operator, x, residual, { ...this.solver, tolerance });
        [size, last] = [normOf(x), norm];
      }
      return false;
    });
  }

  /** Sets x to 0, or to the problem's guess if that has the smaller residual. */
  private begin(role: 'given' | 'probe', x: Vector, b: Vector, residual: RunningResidual, goal: number): void {
    const { guess } = this.problem;
    const size = residual.norm;
    x.clear();
    if (!guess) return;
    guess(role, x, b, goal);
    if (residual.update(x, goal).norm < size) return;
    x.clear();
    residual.reset(b);
  }

  private reduce(x: Vector, residual: RunningResidual, goal: number, [from, to]: Stage, side?: RightSide): void {
    const { operator, meter } = this.problem;
    const start = residual.norm;
    if (start <= goal) return;
    const tolerance = goal / start;
    const observe = (left: number): void => {
      const fraction = from + (to - from) * (clamp(Math.log(left) / Math.log(tolerance), 0, 1) || 0);
      meter.expect(fraction, fraction, 1);
      if (side) side.residual = left * start;
    };
    const outcome = improve(operator, x, residual, { ...this.solver, tolerance, observe });
    meter.stats.steps += outcome.iterations;
    if (outcome.hasConverged) return;
    const where = side ? 'short of the tolerance' : 'in a solve that estimates the error';
    throw new Stall(`method '${this.solver.method}' stalled ${where}`, outcome.isIndefinite);
  }

  /** If Az = g, a singular value σ with left vector u has ‖z‖ ≥ |uᴴg|/σ, and uᴴg is about an entry of a random g. */
  private estimateInverse(): number {
    const { operator, isComplex, spectrum, subtract, csr } = this.problem;
    return scoped((scope) => {
      const [g, z] = [0, 1].map(() => new Vector(scope, operator.size, isComplex));
      combine(g, [[Math.sqrt(spectrum.norm), g.randomize(SEED)]]);
      const residual = new RunningResidual(scope, subtract, g);
      const entry = residual.norm / Math.sqrt(g.length);
      const goal = PROBE_RESIDUAL * entry;
      this.begin('probe', z, g, residual, goal);
      this.reduce(z, residual, goal, STAGES.probe);
      // On a huge z, rounding in the products or in the entries of A can pass for the part of g that is out of reach.
      const rounding = csr ? residual.reset(g).update(z).norm : spectrum.roundoff * spectrum.norm * residual.travel;
      if (rounding > entry / NULL_ROUNDINGS ** 2 && this.findsNullVector()) throw new Stall('A seems singular', false);
      return (PROBE_SAFETY * normOf(z)) / entry;
    });
  }

  /**
   * The error from rounding in the products behind `residual`. A product with a multiple of x rounds differently, and
   * the difference is solved for if `bound` makes it too large for the `room`.
   */
  private noise({ x, b }: RightSide, residual: RunningResidual, bound: number, room: number): number {
    const errorBy = (scope: Scope, factor: number): number => {
      const e = combineTwo(x.sibling(scope), factor, b, -factor, residual.vector);
      const sample = new RunningResidual(scope, this.problem.subtract, e);
      const goal = Math.max(room / 2, UNIT_ROUNDOFF * normOf(x)) / NOISE.safety / bound;
      sample.update(combine(e, [[factor, x]]), Math.min(goal, residual.norm));
      this.reduce(e.clear(), sample, goal, [1, 1]);
      return (NOISE.safety * (normOf(e) + bound * (sample.norm + sample.gap))) / factor;
    };
    return Math.max(...NOISE.factors.map((factor) => scoped((scope) => errorBy(scope, factor))));
  }
}
