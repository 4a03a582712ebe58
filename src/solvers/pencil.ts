// Solves with m·M − a·A: by a factorization if both are stored and it fits, by the user's solver if there is one, and
// otherwise by iteration. Factorizations are cached.
import { abs, div, format, isReal, neg } from '../core/complex.js';
import { InputError, isOutOfMemory } from '../core/errors.js';
import type { Meter } from '../core/meter.js';
import { UNIT_ROUNDOFF } from '../core/numbers.js';
import type { CacheKey, OperatorCache } from '../linalg/operators/cache.js';
import type { LinearOperator } from '../linalg/operators/operator.js';
import type { Pole, Resolvent, SolveCosts, SolverKind } from '../linalg/operators/resolvents.js';
import { isHermitian } from '../linalg/operators/spectrum.js';
import { csrFromDiagonals, sumOfTwo } from '../linalg/sparse/assemble.js';
import { type Csr, uploadCsr } from '../linalg/sparse/csr.js';
import { Cached, combine, heap, normOf, type Scope, scoped, Vector } from '../runtime/index.js';
import type { Factorization, Inverse, Member, PencilAnalysis } from './contract.js';
import { analysePencil } from './direct/analysis.js';
import { incompleteFactors, jacobi } from './iterative/preconditioners.js';
import { RefinedSolver, type ResidentPencil } from './refinement.js';
import { ShiftedIteration } from './shifted-iteration.js';

/** Room is left for this many vectors beside a factorization. */
const SPARE_VECTORS = 16;
/** Past so many multiply-adds, about a minute of them, iteration is taken to be cheaper. */
const DEAREST = 5e11;
/** A residual this small is not worth refining. */
const ROUNDED = 64 * UNIT_ROUNDOFF;
/** The most factorizations that are remembered. */
const MOST_KEPT = 128;
/** A guess at the multiply-adds of the user's solver, in those of a product. */
const USER_SOLVE = 1;
/** After a shortage of memory, factoring is tried again only once this many times as much is free. */
const RETRY_ABOVE = 1.25;

type Borrower<Result> = (resolvent: Resolvent | undefined) => Result;

/** What outlives a call. */
class Store {
  analysis: PencilAnalysis | undefined;
  readonly resident = new Cached<ResidentPencil>();
  readonly factored = new Map<string, Cached<{ factors: Factorization | undefined }>>();
  readonly preconditioners = new Map<string, Cached<{ preconditioner?: Inverse | undefined }>>();
  /** So many bytes have proved too few to order or to factorize. */
  tooFewBytes = 0;
  /** Whether the analysis, and whether factors, have been asked for. Plans go by these, not by what is held. */
  hasAnalysed = false;
  hasFactored = false;
  /** What has been learnt about the accuracy of each factorization. */
  solvers = new WeakMap<Factorization, RefinedSolver>();

  reset(): void {
    this.tooFewBytes = 0;
    this.hasAnalysed = false;
    this.hasFactored = false;
    this.solvers = new WeakMap();
  }

  evict(): void {
    for (const cached of [this.resident, ...this.factored.values(), ...this.preconditioners.values()]) cached.evict();
  }
}

const STORE: CacheKey<Store> = { evict: (store) => store.evict(), reset: (store) => store.reset() };

function entryFor<Value>(entries: Map<string, Cached<Value>>, { m, a }: Pole): Cached<Value> {
  const key = `${format(m)} ${format(a)}`;
  const entry = entries.get(key) ?? new Cached();
  entries.set(key, entry);
  for (const [oldKey, old] of [...entries].slice(0, -MOST_KEPT)) {
    old.evict();
    entries.delete(oldKey);
  }
  return entry;
}

export class Pencil {
  private readonly store: Store;

  /** With `inverseMass`, iterative solves are as accurate in rows with a light mass as in the others. */
  constructor(
    private readonly A: Member,
    private readonly M: Member | undefined,
    cache: OperatorCache,
    private readonly meter: Meter,
    private readonly inverseMass?: LinearOperator,
  ) {
    this.store = cache.obtain(STORE, () => new Store());
  }

  isAnalysed(): boolean {
    return this.store.hasAnalysed || !this.isStored;
  }

  costs(): SolveCosts | undefined {
    const { size, workPerRow } = this.A.operator;
    if (this.A.shifted?.solve) return { factorization: 0, solve: USER_SOLVE * size * workPerRow, isKept: false };
    const analysis = this.affordable(this.isComplex);
    if (!analysis) return undefined;
    const isKept = this.store.hasFactored;
    return { factorization: analysis.multiplyAdds / (isKept ? 4 : 1), solve: analysis.entries + 4 * size, isKept };
  }

  use<Result>(pole: Pole, kind: SolverKind, work: Borrower<Result>): Result {
    const isComplex = this.isComplex || !isReal(pole.a) || !isReal(pole.m);
    if (kind === 'direct' && !this.isStored && !this.A.shifted?.solve) {
      const need = 'stored matrices, or an operator with solveShifted';
      throw new InputError('UNSUITABLE_METHOD', `solver 'direct' needs ${need}; use 'auto'`);
    }
    const analysis = kind === 'iterative' ? undefined : kind === 'direct' ? this.analysis : this.affordable(isComplex);
    let hasBegun = false;
    try {
      if (analysis) {
        return this.byFactors(analysis, pole, (resolvent) => {
          hasBegun = true;
          return work(resolvent);
        });
      }
    } catch (error) {
      // Pivoting can take more memory than was predicted.
      if (hasBegun || kind === 'direct') throw error;
      this.noteShortage(error);
    }
    return this.byIteration(pole, kind, isComplex, work);
  }

  private noteShortage(error: unknown): void {
    if (!isOutOfMemory(error)) throw error;
    this.store.tooFewBytes = heap.availableBytes;
  }

  private get isStored(): boolean {
    return this.A.csr !== undefined && (!this.M || this.M.csr !== undefined);
  }

  private get isComplex(): boolean {
    return this.A.operator.isComplex || this.M?.operator.isComplex === true;
  }

  private get analysis(): PencilAnalysis | undefined {
    if (this.A.csr && this.isStored)
      this.store.analysis ??= analysePencil(this.A.csr, this.M?.csr, {
        hermitian: [this.A, this.M ?? this.A].every(({ spectrum }) => isHermitian(spectrum)),
      });
    this.store.hasAnalysed = this.store.analysis !== undefined;
    return this.store.analysis;
  }

  private affordable(isComplex: boolean): PencilAnalysis | undefined {
    if (heap.availableBytes <= RETRY_ABOVE * this.store.tooFewBytes) return undefined;
    let analysis: PencilAnalysis | undefined;
    try {
      analysis = this.analysis;
    } catch (error) {
      this.noteShortage(error);
    }
    if (!analysis || analysis.multiplyAdds > DEAREST) return undefined;
    const needed = analysis.bytes(isComplex) + SPARE_VECTORS * Vector.bytes(this.A.operator.size, isComplex);
    return needed <= heap.availableBytes ? analysis : undefined;
  }

  private byFactors<Result>(analysis: PencilAnalysis, pole: Pole, work: Borrower<Result>): Result {
    const { store, meter, A, M } = this;
    const cached = entryFor(store.factored, pole);
    store.hasFactored = true;
    const factor = (scope: Scope): { factors: Factorization | undefined } => {
      meter.stats.factorizations++;
      return { factors: analysis.factor(scope, neg(pole.a), pole.m, () => meter.poll()) };
    };
    return cached.use(factor, ({ factors }) => {
      if (!factors) return work(undefined);
      // The error is known beforehand only for stable pivots, without a mass, and away from the pole 0.
      const stiffness =
        pole.m === 0 ? Infinity : abs(div(pole.a, pole.m)) * (A.spectrum.norm / (M?.spectrum.norm ?? 1));
      const worstError = M || !factors.isPositiveDefinite ? Infinity : 4 * UNIT_ROUNDOFF * (1 + stiffness);
      const solver = store.solvers.get(factors) ?? new RefinedSolver(factors, pole, worstError, stiffness);
      store.solvers.set(factors, solver);
      const apply: Resolvent['apply'] = (x, b, goal) =>
        this.withResident((resident) =>
          this.withMass(b, (right) => solver.solve(resident, x, right, goal, meter.countSolve)),
        );
      return work({ isDefinite: factors.isPositiveDefinite, apply });
    });
  }

  private byIteration<Result>(pole: Pole, kind: SolverKind, isComplex: boolean, work: Borrower<Result>): Result {
    const { A, M, meter, inverseMass } = this;
    const build = (scope: Scope): { preconditioner?: Inverse | undefined } => {
      if (!A.csr || !this.isStored) return {};
      const mass = M?.csr ?? csrFromDiagonals(A.csr.shape, [0], [1]);
      const csr = sumOfTwo(neg(pole.a), A.csr, pole.m, mass, isComplex);
      return { preconditioner: incompleteFactors(scope, csr) ?? jacobi(scope, csr) };
    };
    return entryFor(this.store.preconditioners, pole).use(build, ({ preconditioner }) =>
      scoped((scope) => {
        const system = { A, M, pole, isComplex, meter, preconditioner, mayUseSolver: kind !== 'iterative' };
        const iteration = new ShiftedIteration(scope, system);
        const apply: Resolvent['apply'] = (x, b, goal) =>
          this.withMass(b, (right) => {
            if (inverseMass) return iteration.solveWithMass(inverseMass, x, right, normOf(b), goal);
            const error = iteration.solve(x, right, goal);
            if (error <= Math.max(goal, ROUNDED) || !this.isStored) return error;
            return this.withResident((resident) => iteration.refine(resident, x, right, error, goal));
          });
        return work({ isDefinite: undefined, apply });
      }),
    );
  }

  private withResident<Result>(work: (resident: ResidentPencil) => Result): Result {
    const { A, M } = this;
    const upload = (scope: Scope): ResidentPencil => ({
      A: uploadCsr(scope, A.exactCsr?.() ?? (A.csr as Csr)),
      M: M?.csr && uploadCsr(scope, M.csr),
    });
    return this.store.resident.use(upload, work);
  }

  /** Lends M·b, without its tail. */
  private withMass<Result>(b: Vector, work: (right: Vector) => Result): Result {
    return scoped((scope) => {
      const right = b.sibling(scope);
      if (this.M) this.M.operator.apply(right, 1, b).run();
      else combine(right, [[1, b]]);
      right.tail = [];
      return work(right);
    });
  }
}
