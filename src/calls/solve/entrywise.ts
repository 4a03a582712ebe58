// `control: 'entrywise'` for a linear system, on top of any solver that is accurate in norm.
//
// Each round solves for the residual, and keeps only those entries of the correction that stand above its error. So a
// small entry stays 0 until the rounds have come down to its size, and never holds the noise of the large ones. The
// residual follows the corrections in twice the precision, if A is stored. Its rounding is a change of b by a tiny
// part of |A||x| in each row, and runs that round differently measure what that does to each entry.

import { partsOf, scaleByPowerOfTwo, type Values } from '../../control/accuracy/answer.js';
import {
  type Entries,
  hasLostEntry,
  isWorthAnotherRun,
  LOST,
  measuredBy,
  modulusAt,
  openEntries,
  withErrorNorm,
} from '../../control/accuracy/entrywise.js';
import type { UserTolerance } from '../../control/accuracy/verdict.js';
import { timesPowerOfTwo, UNIT_ROUNDOFF } from '../../core/numbers.js';
import { addMultiple, normOf, type Scope, scoped, Vector } from '../../runtime/index.js';
import { kernels } from '../../runtime/instance.js';
import { RunningResidual } from '../../solvers/residuals.js';
import { type Input, measureInput } from '../common/input.js';
import type { SolveProblem } from './problem.js';

/** What each solve is asked for. Iteration reaches this on most matrices, and thirty such rounds span the doubles. */
export const ROUNDS = { control: 'error', rtol: 1e-10, atol: 0 } as const;
/** b and x are held below about 2 to this power, which leaves room for entries 1e-300 of them. An operator may square them. */
const TOP = { stored: 700, operator: 400 };
/** The rounds go on to this part of the tolerance, so that a safety factor on the distance between runs leaves it met. */
const DEPTH = 1e-4;
/** A checking run changes its corrections by up to this part, which the next round mends. It changes every rounding. */
const DETOUR = 1e-14;
/** The sum of the corrections is rounded about so often in each entry. */
const ROUNDINGS = 4;

/** Solves in norm, and says how large the error is. */
export type NormSolver = (b: Input) => { readonly y: Values; readonly error: number; readonly residual: number };

export interface EntrywiseSolution extends Entries {
  readonly residual: number;
}

interface DescentResult extends EntrywiseSolution {
  readonly isExact: boolean;
  readonly hasStalled: boolean;
}

/** `first` is what `inNorm` gives for b itself, which is not 0. */
export function solveEntrywise(
  problem: SolveProblem,
  tolerance: UserTolerance,
  b: Input,
  first: ReturnType<NormSolver>,
  inNorm: NormSolver,
): EntrywiseSolution {
  const inFirst = withErrorNorm(first.y, first.error);
  if (openEntries(tolerance, inFirst).length === 0 && first.error > Number.MIN_VALUE)
    return { ...inFirst, residual: first.residual };
  const runs: EntrywiseSolution[] = [];
  const descend = (drops: boolean): DescentResult =>
    scoped((scope) => new Descent(scope, problem, tolerance, b, first).run(inNorm, runs.length, drops));
  for (let drops = true; ; ) {
    let run = descend(drops);
    // In badly scaled rows, an entry that is dropped leaves a residual whose rounding hides it for good.
    if (run.hasStalled && drops) {
      const whole = descend(false);
      if (!whole.hasStalled) [run, drops] = [whole, false];
    }
    if (run.isExact) return run;
    runs.push(run);
    const entries = measuredBy(runs);
    if (!isWorthAnotherRun(tolerance, runs, openEntries(tolerance, entries))) return { ...run, ...entries };
  }
}

/** One run of rounds. Its vectors are 2^shift times the user's. */
class Descent {
  private readonly shift: number;
  private readonly b: Vector;
  /** Whether b spans more orders than can be held. */
  private readonly hasLostData: boolean;
  private readonly x: Vector;
  private readonly correction: Vector;
  /** The sum of the moduli of the corrections. */
  private readonly travel: Vector;
  private readonly residual: RunningResidual;

  constructor(
    private readonly scope: Scope,
    private readonly problem: SolveProblem,
    private readonly tolerance: UserTolerance,
    b: Input,
    private readonly first: ReturnType<NormSolver>,
  ) {
    const { operator, spectrum, csr, subtract } = problem;
    const logSize = measureInput(partsOf(first.y), 'y').logNorm + Math.log(Math.max(1, spectrum.norm));
    this.shift = (csr ? TOP.stored : TOP.operator) - Math.round(Math.max(b.logNorm, logSize) / Math.LN2);
    this.b = new Vector(scope, operator.size, problem.isComplex || b.parts.im !== undefined).write(b.parts);
    this.hasLostData = hasLostEntry(b.parts, scaleByPowerOfTwo(this.b, this.shift).view());
    [this.x, this.correction] = [this.b.sibling(scope).clear(), this.b.sibling(scope)];
    this.travel = this.b.sibling(scope, false).clear();
    this.residual = new RunningResidual(scope, subtract, this.b);
  }

  /** The solution, with the errors that another run would repeat. */
  run(inNorm: NormSolver, seed: number, drops: boolean): DescentResult {
    const { x, correction, residual, first, shift } = this;
    scaleByPowerOfTwo(correction.write(partsOf(first.y)), shift);
    // A first solution that has underflowed has lost more than its error says.
    let error = timesPowerOfTwo(first.error + Number.MIN_VALUE * x.length, shift);
    let left = Infinity;
    for (let round = 0; ; round++) {
      // Rounding the residual adds to the error of a solve. So what is sure is the error before the correction.
      const [size, before] = [normOf(correction), left];
      left = size + error;
      if (!(left < before / 2) && round > 1) return this.solution(2 * left, true);
      if (drops && error < size / Math.sqrt(x.length))
        kernels().dropSmallEntries(x.length, correction.re, correction.im, error);
      if (seed > 0) correction.jitter(seed + 7 * round, DETOUR);
      addMultiple(x, 1, correction).run();
      kernels().addEntryModuli(x.length, 1, correction.re, correction.im, this.travel.re);
      if (residual.update(correction).norm === 0) return this.solution(0);
      if (left < LOST || left <= this.depth()) return this.solution(left);
      const next = inNorm(measureInput(residual.vector.view(), 'the residual'));
      correction.write(partsOf(next.y));
      error = next.error;
    }
  }

  /** The error in norm that is small enough for every entry. */
  private depth(): number {
    const { rtol, atol } = this.tolerance;
    const { length, re, im } = this.x;
    const least = this.areZerosStructural() ? kernels().leastModulus(length, re, im) : 0;
    const absolute = timesPowerOfTwo(Math.max(atol, Number.MIN_VALUE), this.shift);
    return Math.max(DEPTH * (absolute + rtol * least), UNIT_ROUNDOFF * least);
  }

  /**
   * Whether the zeros of x are zeros of the solution by the pattern alone. They are if b and the columns of the other
   * unknowns fill only as many rows as there are such unknowns, since those rows then form a system of their own.
   */
  private areZerosStructural(): boolean {
    return scoped((scope) => {
      const [probe, image] = [this.x.sibling(scope).clear(), this.x.sibling(scope)];
      const unknowns = markNonzeros(this.x, probe);
      if (unknowns === probe.length) return true;
      if (this.hasLostData) return false;
      this.problem.operator.apply(image, 1, probe.jitter(1, 1 / 2)).run();
      markNonzeros(image, probe.clear());
      return markNonzeros(this.b, probe) === unknowns;
    });
  }

  /** `left` is the error in norm. */
  private solution(left: number, hasStalled = false): DescentResult {
    const { x, shift } = this;
    const residual = this.residual.reset(this.b).update(x).norm;
    const isExact = residual === 0 && !this.hasLostData && this.problem.csr !== undefined;
    const areZerosExact = isExact || this.areZerosStructural();
    const shared = isExact ? 0 : timesPowerOfTwo(left + LOST, -shift);
    const y = scaleByPowerOfTwo(x.copy(this.scope), -shift).read(!(this.first.y instanceof Float64Array));
    const [held, travel] = [x.view(), scaleByPowerOfTwo(this.travel, -shift).view().re];
    const errors = held.re.map((_, i) =>
      areZerosExact && modulusAt(held, i) === 0
        ? 0
        : Math.max(Number.MIN_VALUE, shared + ROUNDINGS * UNIT_ROUNDOFF * travel[i]),
    );
    return { y, errors, residual: timesPowerOfTwo(residual, -shift), isExact, hasStalled };
  }
}

/** Writes 1 into `marks` where the vector is not 0, and counts the marks. */
function markNonzeros({ length, re, im }: Vector, marks: Vector): number {
  return kernels().markNonzeros(length, re, im, marks.re);
}
