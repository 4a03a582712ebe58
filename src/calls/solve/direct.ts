// Solves by a factorization, refined on residuals in twice the precision (Demmel et al. 2006). The corrections then
// measure the error itself, and x reaches working precision unless A is singular to it.
import { isOutOfMemory, LimitError } from '../../core/errors.js';
import { clamp, UNIT_ROUNDOFF } from '../../core/numbers.js';
import type { CacheKey } from '../../linalg/operators/cache.js';
import { isHermitian } from '../../linalg/operators/spectrum.js';
import type { Csr } from '../../linalg/sparse/csr.js';
import { addMultiple, Cached, combine, heap, normOf, type Scope, scoped, Vector } from '../../runtime/index.js';
import type { Inverse, PencilAnalysis } from '../../solvers/contract.js';
import { analysePencil } from '../../solvers/direct/analysis.js';
import { attempt } from '../../solvers/direct/records.js';
import type { Ordering } from '../../solvers/direct/symbolic.js';
import { RunningResidual } from '../../solvers/residuals.js';
import { type RightSide, type SolveProblem, singularError } from './problem.js';

/** Each round at least halves the error, so these are enough for every bit. */
const MOST_ROUNDS = 60;
/** A random vector has less than this of its share in a given direction about once in as many times. */
const UNLIKELY = 1e-6;
/** Held beside the factors: b and x, and six for the check that refinement works. */
const VECTORS = 8;
const SEED = 3;
/** The test vector is scaled so that its product lies here, with room below for its residuals and above for sums. */
const PRODUCT_RANGE = [2 ** -700, 2 ** 900] as const;
const MEMORY_CURE = "use method 'auto', or an iterative one such as 'cg' or 'gmres'";

const FACTORS: CacheKey<DirectSolver> = { evict: (solver) => solver.evict(), reset: (solver) => solver.reset() };

/** The factors of one matrix. They outlive a call among its cache. */
export class DirectSolver {
  readonly analysis: PencilAnalysis;
  private readonly factors = new Cached<Inverse>();
  /** Whether A has been factored, even if the factors have since made room for something else. */
  hasServed = false;
  /** Whether it also stands for the ordering 'auto'. */
  private isDefault = true;

  private constructor(
    csr: Csr,
    private readonly ordering: Ordering | 'auto',
    hermitian: boolean,
  ) {
    try {
      this.analysis = analysePencil(csr, undefined, { ordering, hermitian });
    } catch (cause) {
      if (!isOutOfMemory(cause)) throw cause;
      const message = `the factorization of A needs more memory than is left, for its ordering alone; ${MEMORY_CURE}`;
      throw new LimitError('OUT_OF_MEMORY', message, { cause });
    }
  }

  static known({ cache }: SolveProblem): DirectSolver | undefined {
    return cache.get(FACTORS);
  }

  /** For a stored A. */
  static of(problem: SolveProblem, ordering: Ordering | 'auto' = 'auto'): DirectSolver {
    const known = DirectSolver.known(problem);
    if (known && (ordering === 'auto' ? known.isDefault : ordering === known.ordering)) return known;
    known?.evict();
    const solver = new DirectSolver(problem.csr as Csr, ordering, isHermitian(problem.spectrum));
    problem.cache.set(FACTORS, solver);
    return solver;
  }

  bytes({ isComplex, operator }: SolveProblem): number {
    return this.analysis.bytes(isComplex) + VECTORS * Vector.bytes(operator.size, isComplex);
  }

  evict(): void {
    this.factors.evict();
  }

  reset(): void {
    this.hasServed = false;
    this.isDefault = this.ordering === 'auto';
  }

  solve(problem: SolveProblem, job: RightSide): void {
    this.factors.use(
      (scope) => this.factor(scope, problem),
      (factors) => {
        this.hasServed = true;
        scoped((scope) => refine(scope, problem, factors, job));
      },
    );
  }

  private factor(scope: Scope, problem: SolveProblem): Inverse {
    const { meter } = problem;
    heap.require(this.bytes(problem), `the factorization of A, with ${this.analysis.entries} entries,`, MEMORY_CURE);
    const poll = (): void => meter.poll();
    const refinable = (factor: (scope: Scope) => Inverse | undefined): Inverse | undefined =>
      attempt(scope, (kept) => {
        meter.stats.factorizations++;
        const factors = factor(kept);
        if (!factors) throw singularError();
        return scoped((inner) => contracts(inner, problem, factors)) ? factors : undefined;
      });
    // Exchanging rows spreads rounding errors to where A has zeros, which a matrix that is nearly triangular cannot bear.
    const factors =
      refinable((kept) => this.analysis.factor(kept, 1, 0, poll)) ??
      refinable((kept) => this.analysis.factorUntested(kept, 1, { pivoting: 'diagonal' }, poll));
    if (!factors) throw singularError();
    return factors;
  }
}

/**
 * Whether refinement removes every error, which is tried on A x = 0 from a random x. It cannot remove a null vector,
 * which a right side in the range of A would never show. The first rounds may raise the error of a badly scaled A.
 */
function contracts(scope: Scope, problem: SolveProblem, factors: Inverse): boolean {
  const { operator, isComplex, spectrum, subtract, meter } = problem;
  const [x, d, zero] = [0, 1, 2].map(() => new Vector(scope, operator.size, isComplex));
  const unit = clamp(spectrum.norm, ...PRODUCT_RANGE) / spectrum.norm;
  const residual = new RunningResidual(scope, subtract, zero.clear());
  x.randomize(SEED);
  for (let round = 0, left = 1; round < MOST_ROUNDS; round++) {
    const size = normOf(combine(x, [[unit / normOf(x), x]]));
    residual.reset(zero).update(x);
    meter.countSolve();
    factors.solve(d, residual.vector);
    const ratio = normOf(x, addMultiple(x, 1, d)) / size;
    left *= ratio;
    if (left * Math.sqrt(x.length) <= UNLIKELY) return true;
    if (!(ratio < (round < 2 ? Infinity : 0.5))) break;
  }
  return false;
}

function refine(scope: Scope, { subtract, settings, meter }: SolveProblem, factors: Inverse, job: RightSide): void {
  const { x, b } = job;
  const d = x.sibling(scope);
  const residual = new RunningResidual(scope, subtract, b);
  const allowedResidual = job.allowed(residual.norm);
  x.clear();
  for (let round = 0, last = Infinity; round < MOST_ROUNDS; round++) {
    meter.stats.steps++;
    meter.countSolve();
    factors.solve(d, residual.vector);
    const [change, size] = [normOf(d), normOf(x, addMultiple(x, 1, d))];
    // While the error at least halves, what is left of it is below the change.
    const isContracting = change < last / 2 || (round === 1 && change < Infinity);
    job.error = (isContracting ? 1 : 2) * change + UNIT_ROUNDOFF * size;
    job.residual = residual.reset(b).update(x).norm;
    const isDone =
      settings.control === 'residual' ? job.residual <= allowedResidual : job.error <= job.allowed(size - job.error);
    if (isDone || !isContracting || change <= UNIT_ROUNDOFF * size) return;
    last = change;
  }
}
