// Chooses the matrix on which the plan runs: A itself, or a balanced one if the eigenvalues of A are ill-conditioned.
// If that falls short on a small matrix, the last resort is the dense method, or for an operator its entries.
import type { PlanStep } from '../../control/planning/plan.js';
import { isOutOfMemory } from '../../core/errors.js';
import { Interruption } from '../../core/meter.js';
import { entriesOf } from '../../linalg/operators/entries.js';
import { storedSource } from '../../linalg/operators/source.js';
import { isHermitian } from '../../linalg/operators/spectrum.js';
import type { Csr } from '../../linalg/sparse/csr.js';
import { hasEntry, range } from '../../linalg/sparse/selection.js';
import type { CallWith } from '../common/door.js';
import { withReducibleSystem } from '../common/singular/reduced-system.js';
import type { Members } from '../common/system.js';
import { MOST_ROWS } from '../functions/methods/dense.js';
import { excessOf, mayBeZero } from './accuracy.js';
import { type Balanced, balance, HARMLESS_SPREAD } from './balance.js';
import { densePairs } from './dense.js';
import type { EigsSettings } from './options.js';
import type { EigsStep } from './plan.js';
import type { Eigenproblem } from './problem.js';
import { better, EigsRun, isGood, type Outcome } from './run.js';
import { rescale, unbalance } from './unbalance.js';

/** The way back from a balanced matrix magnifies residuals, by up to its spread. So many bits of it are allowed for. */
const MOST_ALLOWANCE = 4;
/** Where there is a last resort, the others get so many products and solves. Ordinary problems need far fewer. */
const BEFORE_LAST_RESORT = { least: 1500, perRow: 10 };
const DENSE: PlanStep<EigsStep> = {
  method: { name: 'dense' },
  reason: 'Double precision did not settle the eigenvalues, and A is small enough for twice that.',
};

function isDiagonal(M: Csr): boolean {
  return range(0, M.shape[0]).every((i) => !hasEntry(M, i, (j) => j !== i));
}

export class Search {
  private plain: EigsRun | undefined;
  private fromBalanced: Outcome | undefined;
  private lastResort: Outcome | undefined;
  private current: EigsRun | undefined;

  constructor(
    private readonly problem: Eigenproblem,
    private readonly call: CallWith<EigsSettings>,
    private readonly members: Members,
    private readonly state: (call: CallWith<EigsSettings>, members: Members) => Eigenproblem,
  ) {}

  /** The best pairs of A so far. */
  get outcome(): Outcome | undefined {
    if (this.lastResort) return this.lastResort;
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
    const attempts = this.attemptsWith(balanced);
    if (this.hasLastResort) {
      const { meter } = this.call;
      const { least, perRow } = BEFORE_LAST_RESORT;
      const budget = least + perRow * this.problem.L.size;
      const limit = meter.spent + budget;
      const hasEnded = !meter.within(budget, attempts[0]) && meter.spent < limit;
      if ((isGood(this.outcome) && !this.mayHideEigenvalue(balanced)) || this.runLastResort()) return;
      if (hasEnded) attempts.shift();
    }
    for (const attempt of attempts) {
      try {
        attempt();
      } catch (error) {
        const mayGoOn = attempt !== attempts.at(-1) || (balanced && this.outcome);
        if (!(mayGoOn && error instanceof Interruption && error.code === 'STAGNATION')) throw error;
      }
      // Balancing has taken away what it can of the condition, so A itself could only do better on the vectors.
      const { outcome } = this;
      if (isGood(outcome) || (this.fromBalanced && outcome && excessOf(outcome.pairs, 'residual') <= 1)) return;
    }
  }

  private attemptsWith(balanced: Balanced | undefined): (() => void)[] {
    const plain = (): void => this.runPlain();
    if (!balanced) return [plain];
    const { method, shift } = this.call.settings;
    // Without its couplings a matrix needs a factorization for each vector, which is cheap only if it is triangular.
    // A Hermitian one is better for an end of the spectrum, since a factorization can show where that end lies.
    const isBetterEnd = balanced.isHermitian && !balanced.isDecoupled && shift === undefined && method.name === 'auto';
    const attempts = [plain, () => this.runBalanced(balanced)];
    // Couplings far larger than the blocks cost as many bits as a scaling does.
    const { re, im } = balanced.csr;
    const largest = (part?: Float64Array): number => part?.reduce((most, x) => Math.max(most, Math.abs(x)), 0) ?? 0;
    const couplings = balanced.isDecoupled ? Math.log2(this.problem.norms.A / (largest(re) + largest(im))) : 0;
    return Math.max(balanced.spread, couplings) > HARMLESS_SPREAD || balanced.isDiagonal || isBetterEnd
      ? attempts.reverse()
      : attempts;
  }

  private get hasLastResort(): boolean {
    const { problem, members, call } = this;
    const isSmall = problem.L.size <= MOST_ROWS[problem.isHermitian ? 'hermitian' : 'general'];
    return (
      isSmall &&
      (members.A.csr ? !members.M : !members.M || members.M.csr !== undefined) &&
      call.settings.method.name === 'auto'
    );
  }

  /** Whether a value that passes as 0 may be a small one. Zero sums account for one 0, or for one in each block. */
  private mayHideEigenvalue(balanced: Balanced | undefined): boolean {
    const pairs = this.outcome?.pairs ?? [];
    if (!this.problem.rounding.hasEntries || !pairs.some(({ isVague }) => isVague)) return false;
    return !(this.problem.rounding.hasZeroSums && (balanced?.isDecoupled || pairs.filter(mayBeZero).length <= 1));
  }

  /** Returns whether it has found the pairs. */
  private runLastResort(): boolean {
    const { operator, csr, spectrum } = this.members.A;
    if (csr) {
      const pairs = densePairs(this.problem, this.call.resolvents, { csr, spectrum });
      this.lastResort = pairs && { pairs, isComplete: true, step: DENSE };
    } else {
      const entries = entriesOf(operator);
      if (entries)
        this.lastResort = this.withMatrix(
          entries,
          { ...this.call.settings, hermitian: this.problem.isHermitian ? undefined : false },
          (problem, call, members) => {
            // The products have passed the test for symmetry, which allows more than that of the entries.
            if (problem.isHermitian !== this.problem.isHermitian) return undefined;
            const search = new Search(problem, call, members, this.state);
            search.run();
            return search.outcome;
          },
        );
    }
    return this.lastResort !== undefined;
  }

  /** Lends the problem for another matrix in place of A. */
  private withMatrix<Result>(
    csr: Csr,
    settings: EigsSettings,
    work: (problem: Eigenproblem, call: CallWith<EigsSettings>, members: Members) => Result,
  ): Result {
    const [source, { meter }] = [storedSource(csr), this.call];
    try {
      return withReducibleSystem(source, settings.mass, meter, (system, members) => {
        const call = { ...system, settings, meter };
        return work(this.state(call, members), call, members);
      });
    } finally {
      source.release();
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
    const given = call.settings;
    const settings = {
      ...given,
      hermitian: given.which === 'LI' || given.which === 'SI' ? false : undefined,
      start: given.start && rescale(given.start, exponents, -1),
    };
    const found = this.withMatrix(csr, settings, (own, system, members) => {
      this.current = new EigsRun({ ...own, aim: 2 ** -Math.min(spread, MOST_ALLOWANCE) }, system, members, settings);
      this.current.run();
      return this.current.outcome as Outcome;
    });
    this.fromBalanced = {
      ...found,
      pairs: found.pairs.map((pair, j) => unbalance(problem, (call.reduced ?? call).resolvents, balanced, pair, j + 1)),
    };
  }
}
