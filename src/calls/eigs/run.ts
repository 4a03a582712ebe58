// Runs the plan for an eigenproblem, and keeps the best pairs so far.

import { Plan, type PlanStep } from '../../control/planning/plan.js';
import { abs, real, type Scalar, sub } from '../../core/complex.js';
import { InputError } from '../../core/errors.js';
import { Interruption } from '../../core/meter.js';
import { radiusOf } from '../../linalg/operators/spectrum.js';
import { scoped } from '../../runtime/index.js';
import type { ReducibleSystem } from '../common/singular/reduced-system.js';
import type { Members } from '../common/system.js';
import { DOUBT, type Eigenpair, excessOf, withError } from './accuracy.js';
import { bestSide, enclosureOf, isBeyond, isCovered, zeroOrBound } from './ends.js';
import { KrylovSchur } from './krylov-schur.js';
import type { EigsSettings } from './options.js';
import { ritzPairs } from './pairs.js';
import { type EigsStep, eigsSteps } from './plan.js';
import { type Eigenproblem, type Transformation, untransformed } from './problem.js';
import { isDoubtful, refine } from './refine.js';
import { type PoleSearch, searchPoles, UnusablePole } from './shifted.js';
import { type Front, slice } from './slices.js';
import { SubspaceIteration } from './subspace.js';

/** Pairs that miss the tolerance by more than this factor are not worth a search for others. */
const HOPELESS = 1e4;
/** For an end of a complex spectrum, so many pairs more than are wanted are found near the pole, in turn. */
const EXTRA_PAIRS = [4, 16, 48];

/** Pairs, with the step of the plan that has found them. */
export interface Outcome {
  readonly pairs: readonly Eigenpair[];
  /** Whether the search for missed eigenvalues came to an end. */
  readonly isComplete: boolean;
  readonly step: PlanStep<EigsStep>;
}

type Found = Omit<Outcome, 'step'>;
/** Is told of every full set of pairs. */
type Listener = (found: Found) => void;

export function isGood(found: Found | undefined): boolean {
  return found?.isComplete === true && excessOf(found.pairs) <= 1;
}

/** Pairs that meet the tolerance come first, then those that lack no eigenvalue, and then the more accurate. */
export function better<Kind extends Found>(old: Kind | undefined, fresh: Kind): Kind {
  if (!old) return fresh;
  const [before, now] = [old, fresh].map(({ pairs }) => Math.max(1, excessOf(pairs)));
  if (old.isComplete === fresh.isComplete) return now <= before || Number.isNaN(before) ? fresh : old;
  const [complete, other] = old.isComplete ? [old, fresh] : [fresh, old];
  return excessOf(other.pairs) <= 1 && excessOf(complete.pairs) > HOPELESS ? other : complete;
}

export class EigsRun {
  readonly plan: Plan<EigsStep>;
  private best: Outcome | undefined;
  /** The pairs of every attempt that came to an end. */
  private readonly attempts: (readonly Eigenpair[])[] = [];

  constructor(
    private readonly problem: Eigenproblem,
    private readonly system: ReducibleSystem,
    private readonly members: Members,
    private readonly settings: EigsSettings,
  ) {
    const mayInvertAtEnd = this.isStored && Number.isFinite(radiusOf(enclosureOf(system)));
    this.plan = new Plan(eigsSteps(problem, system, settings, mayInvertAtEnd), problem.meter);
  }

  /** The best so far. If another attempt contradicts a pair that is poor or doubtful, its error is their distance. */
  get outcome(): Outcome | undefined {
    const reconciled = (pair: Eigenpair, j: number): Eigenpair => {
      const distances = this.attempts.map(({ [j]: other }) => {
        const isIllConditioned = [pair, other].some(({ sensitivity }) => sensitivity.condition > DOUBT.condition);
        if (pair.excess.error <= 1 && (this.mayRefine || !isIllConditioned)) return 0;
        // A doubtful value must be confirmed, which a poor attempt does not do by having a large error.
        const { atol, rtol } = this.problem;
        const isOnTrial = !this.mayRefine && pair.excess.error <= 1 && isDoubtful(this.problem, pair);
        const errors = pair.error + Math.min(other.error, isOnTrial ? atol + rtol * abs(pair.value) : Infinity);
        // Values that are wanted alike may come in either order.
        const differ = Math.abs(this.problem.score(pair.value) - this.problem.score(other.value)) > errors;
        return differ ? abs(sub(pair.value, other.value)) + errors : 0;
      });
      return withError(pair, Math.max(0, ...distances));
    };
    return this.best && { ...this.best, pairs: this.best.pairs.map(reconciled) };
  }

  run(): void {
    const { method, shift } = this.settings;
    try {
      this.plan.run((step) => {
        if (step.name === 'krylov') this.krylov(step.maxDimension ?? method.maxDimension);
        else if (shift !== undefined && step.slices)
          this.offer(
            this.sliced(
              this.problem,
              [-1, 1].map((way) => ({ at: real(shift), way })),
            ),
          );
        else if (shift !== undefined) this.invert(this.problem, shift, -1, this.offer);
        else if (this.problem.isHermitian) this.invertAtRealEnds();
        else this.invertAtComplexEnd();
        return this.problem.isHermitian ? isGood(this.outcome) : this.refineOutcome();
      });
    } catch (error) {
      // If the last resort gives up, the pairs of an earlier step stand, with their warnings.
      const isOwnLimit =
        error instanceof Interruption && error.code !== 'TIME_LIMIT' && this.problem.meter.productsLeft >= 1;
      if (!isOwnLimit) throw error;
      if (this.outcome && (error.code === 'PRODUCT_LIMIT' || this.outcome.step !== this.plan.step)) return;
      if (error.code !== 'PRODUCT_LIMIT') throw error;
      throw new Interruption('STAGNATION', 'the eigenvalues did not converge; pass a shift near the wanted ones');
    }
  }

  private readonly offer: Listener = (found) => {
    this.best = better(this.best, { ...found, step: this.plan.step });
    if (found.isComplete && this.plan.method !== 'subspace') this.attempts.push(found.pairs);
  };

  /** Returns whether the residuals are small and no pair is missing. Then no other step can do better. */
  private refineOutcome(): boolean {
    const { best: outcome, problem, system } = this;
    if (!outcome?.isComplete) return false;
    if (this.mayRefine)
      this.best = {
        ...outcome,
        pairs: outcome.pairs.map((pair) => refine(problem, (system.reduced ?? system).resolvents, pair)),
      };
    return excessOf(this.outcome?.pairs ?? [], 'residual') <= 1;
  }

  private get mayRefine(): boolean {
    return this.isStored && this.settings.method.name === 'auto';
  }

  /** Where solves cannot check a doubtful pair, the careful attempt does, which starts from other vectors. */
  private needsCare(pairs: readonly Eigenpair[]): boolean {
    return excessOf(pairs) > 1 || (!this.mayRefine && pairs.some((pair) => isDoubtful(this.problem, pair)));
  }

  private get isStored(): boolean {
    return this.problem.rounding.hasEntries;
  }

  private needsShift(): InputError {
    return new InputError(
      'UNSUITABLE_METHOD',
      `method '${this.plan.method}' needs a shift here; give one, or use 'auto'`,
    );
  }

  private krylov(maxDimension?: number): void {
    const attempt = (share: number): readonly Eigenpair[] =>
      this.restart(this.problem, untransformed(this.problem, share), share === 0, this.offer, maxDimension);
    if (this.needsCare(attempt(1))) attempt(0);
  }

  /** For 'LM', the end with the larger bound comes first, and the other only if it may hold something larger. */
  private invertAtRealEnds(): void {
    const { problem, system, settings } = this;
    const bounds = enclosureOf(system).re;
    const mayFactor = this.isStored && settings.method.solver !== 'iterative';
    const boundAt = (side: number): number => bounds[side > 0 ? 1 : 0];
    const invertAt = (side: number, tell: Listener): void => {
      let pole = boundAt(side);
      if (!Number.isFinite(pole)) throw this.needsShift();
      if (mayFactor) pole = zeroOrBound(problem, system, side, pole);
      const score = (value: Scalar): number => side * real(value);
      if (this.plan.step.method.slices) tell(this.sliced({ ...problem, score }, [{ at: pole, way: -side }]));
      else this.invert(problem, pole, side, tell);
    };
    if (settings.which !== 'LM') return void invertAt(settings.which[0] === 'L' ? 1 : -1, this.offer);
    if (settings.method.name !== 'auto') throw this.needsShift();
    const side = bounds[1] >= -bounds[0] ? 1 : -1;
    const ends: Found[] = [];
    const collect =
      (j: number): Listener =>
      (found) => {
        ends[j] = better(ends[j], found);
      };
    invertAt(side, collect(0));
    const least = Math.min(...ends[0].pairs.map(({ value }) => side * real(value)));
    if (-side * boundAt(-side) <= least || isBeyond(system, -side, -side * least)) return void this.offer(ends[0]);
    invertAt(-side, collect(1));
    // Both lists run inwards. They share no pair as long as no more than n are taken from their heads.
    const [near, far] = ends.map(({ pairs }) => [...pairs]);
    const pairs = ends[0].pairs.map(() => (abs(near[0].value) >= abs(far[0].value) ? near : far).shift() as Eigenpair);
    this.offer({ pairs, isComplete: ends.every(({ isComplete }) => isComplete) });
  }

  /** The nearest to a pole need not be the best. They are, once they reach over all of the enclosure that is better. */
  private invertAtComplexEnd(): void {
    const { problem } = this;
    const { count, score, L } = problem;
    if (this.settings.method.name !== 'auto') throw this.needsShift();
    const enclosure = enclosureOf(this.system);
    const pole = bestSide(problem, enclosure);
    for (const extra of EXTRA_PAIRS) {
      const wider = { ...problem, count: Math.min(count + extra, L.size) };
      let isSettled = false;
      this.invert(wider, pole, real(pole) > enclosure.re[0] ? 1 : -1, (found) => {
        const pairs = [...found.pairs].sort((a, b) => score(b.value) - score(a.value)).slice(0, count);
        const reach = Math.max(...found.pairs.map(({ value, error }) => abs(sub(value, pole)) - error));
        const isAll =
          wider.count === L.size || isCovered(problem, this.system, score(pairs[count - 1].value), pole, reach);
        isSettled ||= isAll && found.isComplete;
        this.offer({ pairs, isComplete: isAll && found.isComplete });
      });
      if (isSettled) return;
    }
  }

  private sliced(problem: Eigenproblem, fronts: readonly Front[]): Found {
    return { pairs: slice(problem, this.system.resolvents, fronts), isComplete: true };
  }

  /** Finds the pairs nearest the shift. If the pole must move, it goes in that `direction`. */
  private invert(ranked: Eigenproblem, shift: Scalar, direction: number, tell: Listener): void {
    const { method } = this.settings;
    const { shifted } = this.members.A;
    const isSubspace = this.plan.method === 'subspace';
    // A real spectrum is ranked alike from a complex shift and from its real part.
    const target = ranked.isHermitian ? real(shift) : shift;
    const problem = { ...ranked, score: (value: Scalar) => -abs(sub(value, target)) };
    const search: PoleSearch = {
      resolvents: this.system.resolvents,
      solver: method.solver ?? (isSubspace && !shifted?.solve ? 'iterative' : 'auto'),
      shift: target,
      direction,
      hasHelp: this.isStored || Boolean(this.members.M ?? shifted?.solve ?? shifted?.precondition),
    };
    searchPoles(problem, search, (solver, isFirst) => {
      if (isSubspace) {
        let best: Found | undefined;
        scoped((scope) =>
          new SubspaceIteration(scope, problem, solver, method, problem.start).run((pairs) => {
            best = better(best, { pairs, isComplete: true });
            tell(best);
          }),
        );
        return best?.pairs ?? [];
      }
      const attempt = (isCareful: boolean): readonly Eigenpair[] =>
        this.restart(problem, solver.transformation(isCareful), isCareful, tell, method.maxDimension);
      const pairs = attempt(!isFirst);
      // Stages cannot take an eigenvalue at the shift out of the others unless their vectors are orthogonal.
      const isHit = !problem.isHermitian && pairs.some(({ value, error }) => abs(sub(value, target)) <= 2 * error);
      try {
        return isFirst && !isHit && this.needsCare(pairs) ? attempt(true) : pairs;
      } catch (error) {
        if (error instanceof UnusablePole) return pairs;
        throw error;
      }
    });
  }

  private restart(
    problem: Eigenproblem,
    transformation: Transformation,
    isCareful: boolean,
    tell: Listener,
    maxDimension?: number,
  ): readonly Eigenpair[] {
    return scoped((scope) => {
      const iteration = new KrylovSchur(scope, problem, transformation, maxDimension);
      let isComplete = isCareful ? iteration.findInStages() : iteration.find(problem.start);
      let pairs = ritzPairs(problem, iteration.locked, iteration.seen, isCareful);
      tell({ pairs, isComplete });
      // A careful attempt follows one that has missed the tolerance, and makes its own search.
      if (isComplete || (!isCareful && (excessOf(pairs, 'residual') > 1 || excessOf(pairs) > HOPELESS))) return pairs;
      const locked = iteration.locked.length;
      try {
        isComplete = iteration.complete();
      } catch (error) {
        if (!(error instanceof Interruption && error.code === 'STAGNATION')) throw error;
      }
      if (iteration.locked.length > locked) {
        if (isCareful) iteration.polish(locked);
        pairs = ritzPairs(problem, iteration.locked, iteration.seen, isCareful);
      }
      tell({ pairs, isComplete });
      return pairs;
    });
  }
}
