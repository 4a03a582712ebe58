// Runs the plan for an eigenproblem, and keeps the best pairs so far.

import { Plan } from '../../control/planning/plan.js';
import { abs, real, type Scalar, sub } from '../../core/complex.js';
import { InputError } from '../../core/errors.js';
import { Interruption } from '../../core/meter.js';
import { inverseOperator } from '../../linalg/operators/operator.js';
import { scoped } from '../../runtime/index.js';
import type { Members, System } from '../common/system.js';
import { KrylovSchur } from './krylov-schur.js';
import type { EigsSettings } from './options.js';
import { type Eigenpair, excessOf, ritzPairs } from './pairs.js';
import { type EigsStep, eigsSteps } from './plan.js';
import { type Eigenproblem, inverted, type Transformation, untransformed } from './problem.js';
import { type PoleSearch, searchPoles, UnusablePole } from './shifted.js';
import { SubspaceIteration } from './subspace.js';

/** A solve that is worse than this is of no use to Krylov–Schur. */
const WORST_SOLVE = 1e-5;
/** An end of the spectrum that rounding has moved past 0 lies within this part of the spectral radius. */
const NEAR_ZERO = 1e-12;

export class EigsRun {
  readonly plan: Plan<EigsStep>;
  pairs: readonly Eigenpair[] = [];
  /** Whether the search for missed eigenvalues came to an end. */
  isComplete = false;

  constructor(
    private readonly problem: Eigenproblem,
    private readonly system: System,
    private readonly members: Members,
    private readonly settings: EigsSettings,
  ) {
    this.plan = new Plan(eigsSteps(problem, system, settings, this.side !== 0 && this.isStored), problem.meter);
  }

  run(): void {
    const { method, shift } = this.settings;
    this.plan.run(({ name, maxDimension = method.maxDimension }) => {
      if (name === 'krylov') this.krylov(maxDimension);
      else this.invert(name, shift ?? this.edge(name));
      return name === 'krylov' ? this.isComplete : excessOf(this.pairs) <= 1;
    });
  }

  private get isStored(): boolean {
    const { A, M } = this.members;
    return A.csr !== undefined && (!M || M.csr !== undefined);
  }

  /** −1 or 1 if the lower or the upper end of a real spectrum is wanted, and otherwise 0. */
  private get side(): number {
    const { which, shift } = this.settings;
    if (shift !== undefined || !this.system.resolvents.axis || !this.problem.isHermitian) return 0;
    return which === 'SA' || which === 'SR' ? -1 : which === 'LA' || which === 'LR' ? 1 : 0;
  }

  /** A shift beyond the wanted end: 0 if a factorization shows that it is, and otherwise a bound of the spectrum. */
  private edge(name: string): number {
    const { side, problem, system } = this;
    const { spectrum, resolvents } = system;
    const bound = (spectrum.weighted ?? spectrum).field.re[side > 0 ? 1 : 0];
    if (side === 0 || !Number.isFinite(bound)) {
      throw new InputError('UNSUITABLE_METHOD', `method '${name}' needs a shift here; give one, or use 'auto'`);
    }
    if (side * bound <= 0 || !this.isStored || this.settings.method.solver === 'iterative') return bound;
    const zero = (side * NEAR_ZERO * problem.norms.A) / problem.norms.B;
    return resolvents.use({ m: side * zero, a: side }, 'auto', (resolvent) => resolvent?.isDefinite) ? zero : bound;
  }

  private krylov(maxDimension?: number): void {
    const attempt = (share: number): readonly Eigenpair[] =>
      this.restart(this.problem, untransformed(this.problem, share), maxDimension);
    if (excessOf(attempt(1)) > 1) attempt(0);
  }

  private invert(name: 'shift-invert' | 'subspace', shift: Scalar): void {
    const { method, start } = this.settings;
    const { shifted } = this.members.A;
    // A real spectrum is ranked alike from a complex shift and from its real part.
    const target = this.problem.isHermitian ? real(shift) : shift;
    const problem = { ...this.problem, score: (value: Scalar) => -abs(sub(value, target)) };
    const search: PoleSearch = {
      resolvents: this.system.resolvents,
      solver: method.solver ?? (name === 'subspace' && !shifted?.solve ? 'iterative' : 'auto'),
      shift: target,
      direction: this.side || -1,
      hasHelp: this.isStored || Boolean(this.members.M ?? shifted?.solve ?? shifted?.precondition),
    };
    [this.pairs, this.isComplete] = [[], false];
    searchPoles(problem, search, (solver, isFirst) => {
      if (name === 'subspace') {
        scoped((scope) =>
          new SubspaceIteration(scope, problem, solver, method, start).run((pairs) => this.offer(pairs, true)),
        );
        return this.pairs;
      }
      const goal = Math.max(isFirst ? Math.min(problem.rtol, WORST_SOLVE) / 1000 : 0, 4 * problem.roundoff);
      const operator = inverseOperator(problem.L, problem.isComplex, (x, b) => {
        if (!(solver.solve(x, b, goal) <= Math.max(WORST_SOLVE, 100 * goal))) throw new UnusablePole();
      });
      return this.restart(problem, inverted(problem, operator, solver.pole, Number(isFirst)), method.maxDimension);
    });
  }

  private restart(problem: Eigenproblem, transformation: Transformation, maxDimension?: number): readonly Eigenpair[] {
    return scoped((scope) => {
      const iteration = new KrylovSchur(scope, problem, transformation, maxDimension);
      let isComplete = iteration.find(this.settings.start);
      let pairs = ritzPairs(problem, iteration.locked);
      this.offer(pairs, isComplete);
      if (isComplete) return pairs;
      try {
        isComplete = iteration.complete();
      } catch (error) {
        if (!(error instanceof Interruption && error.code === 'STAGNATION')) throw error;
      }
      if (iteration.locked.length > problem.count) pairs = ritzPairs(problem, iteration.locked);
      this.offer(pairs, isComplete);
      return pairs;
    });
  }

  /** Pairs that may lack an eigenvalue give way to any others, and else the smaller residuals win. */
  private offer(pairs: readonly Eigenpair[], isComplete: boolean): void {
    const isBetter = excessOf(pairs) <= Math.max(1, excessOf(this.pairs));
    if (!this.isComplete || (isComplete && isBetter)) [this.pairs, this.isComplete] = [pairs, isComplete];
  }
}
