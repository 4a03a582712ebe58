// Chooses the matrix on which the plan runs: A itself, or a balanced one if the eigenvalues of A are ill-conditioned.
import type { PlanStep } from '../../control/planning/plan.js';
import { isOutOfMemory } from '../../core/errors.js';
import { Interruption } from '../../core/meter.js';
import { storedSource } from '../../linalg/operators/source.js';
import { isHermitian } from '../../linalg/operators/spectrum.js';
import type { Csr } from '../../linalg/sparse/csr.js';
import { hasEntry, range } from '../../linalg/sparse/selection.js';
import type { CallWith } from '../common/door.js';
import { withReducibleSystem } from '../common/singular/reduced-system.js';
import type { Members } from '../common/system.js';
import { excessOf } from './accuracy.js';
import { type Balanced, balance } from './balance.js';
import type { EigsSettings } from './options.js';
import type { EigsStep } from './plan.js';
import type { Eigenproblem } from './problem.js';
import { better, EigsRun, isGood, type Outcome } from './run.js';
import { rescale, unbalance } from './unbalance.js';

/** A scaling with a spread of more bits than this can cost the eigenvalues of A so many that it is removed first. */
const HARMLESS_SPREAD = 10;
/** The way back from a balanced matrix magnifies residuals, by up to its spread. So many bits of it are allowed for. */
const MOST_ALLOWANCE = 4;

function isDiagonal(M: Csr): boolean {
  return range(0, M.shape[0]).every((i) => !hasEntry(M, i, (j) => j !== i));
}

export class Search {
  private plain: EigsRun | undefined;
  private fromBalanced: Outcome | undefined;
  private current: EigsRun | undefined;

  constructor(
    private readonly problem: Eigenproblem,
    private readonly call: CallWith<EigsSettings>,
    private readonly members: Members,
    private readonly state: (call: CallWith<EigsSettings>, members: Members) => Eigenproblem,
  ) {}

  /** The best pairs of A so far. */
  get outcome(): Outcome | undefined {
    const own = this.plain?.outcome;
    const { fromBalanced } = this;
    if (!fromBalanced) return own;
    // Right eigenvalues with poor vectors are worth more than small residuals with wrong eigenvalues.
    return !isGood(own) && excessOf(fromBalanced.pairs, 'error') <= 1 ? fromBalanced : better(own, fromBalanced);
  }

  get step(): PlanStep<EigsStep> | undefined {
    return this.current?.plan.step;
  }

  run(): void {
    const balanced = this.balance();
    if (!balanced) return void this.runPlain();
    const { method, shift } = this.call.settings;
    // Without its couplings a matrix needs a factorization for each vector, which is cheap only if it is triangular.
    // A Hermitian one is better for an end of the spectrum, since a factorization can show where that end lies.
    const isBetter = balanced.isDiagonal || (balanced.isHermitian && !balanced.isDecoupled && shift === undefined);
    const attempts = [() => this.runPlain(), () => this.runBalanced(balanced)];
    if (balanced.spread > HARMLESS_SPREAD || (method.name === 'auto' && isBetter)) attempts.reverse();
    for (const attempt of attempts) {
      try {
        attempt();
      } catch (error) {
        const mayGoOn = attempt === attempts[0] || this.outcome;
        if (!(mayGoOn && error instanceof Interruption && error.code === 'STAGNATION')) throw error;
      }
      // Balancing has taken away what it can of the condition, so A itself could only do better on the vectors.
      const { outcome } = this;
      if (isGood(outcome) || (this.fromBalanced && outcome && excessOf(outcome.pairs, 'residual') <= 1)) return;
    }
  }

  /** Absent where it cannot help. Only a diagonal mass stays the same under the scaling. */
  private balance(): Balanced | undefined {
    const { A, M } = this.members;
    if (!A.csr || isHermitian(A.spectrum) || isHermitian(this.call.resolvents)) return undefined;
    if (M && !(M.csr && isDiagonal(M.csr))) return undefined;
    try {
      const balanced = balance(A.csr, () => this.call.meter.poll());
      return balanced.isDecoupled || balanced.isHermitian || balanced.spread > 1 ? balanced : undefined;
    } catch (error) {
      if (isOutOfMemory(error)) return undefined;
      throw error;
    }
  }

  private runPlain(): void {
    this.plain = this.current = new EigsRun(this.problem, this.call, this.members, this.call.settings);
    this.plain.run();
  }

  private runBalanced(balanced: Balanced): void {
    const { csr, exponents, spread } = balanced;
    const { problem, call } = this;
    const { meter, settings: given } = call;
    const settings = {
      ...given,
      hermitian: given.which === 'LI' || given.which === 'SI' ? false : undefined,
      start: given.start && rescale(given.start, exponents, -1),
    };
    const source = storedSource(csr);
    try {
      withReducibleSystem(source, settings.mass, meter, (system, members) => {
        const own = this.state({ ...system, settings, meter }, members);
        this.current = new EigsRun({ ...own, aim: 2 ** -Math.min(spread, MOST_ALLOWANCE) }, system, members, settings);
        this.current.run();
      });
    } finally {
      source.release();
    }
    const found = this.current?.outcome as Outcome;
    this.fromBalanced = {
      ...found,
      pairs: found.pairs.map((pair, j) => unbalance(problem, (call.reduced ?? call).resolvents, balanced, pair, j + 1)),
    };
  }
}
