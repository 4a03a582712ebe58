// Drives the multifrontal kernels: LDLᵀ or LDLᴴ without pivoting while that is stable, and otherwise LU with threshold
// pivoting. Delayed pivots make fronts larger than predicted, so the kernels may come back for more memory.
import { csrBytes, matrixRecord, transposed } from '../../linalg/sparse/csr.js';
import { type Block, doublesAt, roundUp, wordsAt } from '../../runtime/heap.js';
import { heap, type Scope, scoped, uploadWords } from '../../runtime/index.js';
import { kernels } from '../../runtime/instance.js';
import { JOBS, shareJob } from '../../runtime/jobs.js';
import type { Pivoting } from '../contract.js';
import { type DirectMethod, entryBytes, type Factors, MEMORY_CURE, type Shifted } from './method.js';
import { attempt, KernelRecord } from './records.js';
import type { Structure } from './symbolic.js';

// These follow assembly/direct/records.ts.
const PANEL = 32;
const FRONT_BYTES = 24;
/** For the most branches that there can be. */
const BRANCH_BYTES = 128 * 28;
const [DONE, FAILED, NEEDS_FRONT, NEEDS_STACK, NEEDS_STORE, NEEDS_UPDATE] = [0, 2, 3, 4, 5, 6];
const DOUBLES = ['leastPivot', 'entries', 'wanted', 'diagonalThreshold', 'threshold'] as const;
// biome-ignore format: one line for each group of fields
const WORDS = [
  'isComplex', 'isSymmetric', 'isHermitian', 'isPositive', 'isCoupled', 'matrix', 'transpose',
  'rowSizes', 'columnSizes', 'scales', 'order', 'position', 'count', 'supernodes', 'fronts', 'list', 'places', 'growth',
  'waiting', 'waitingCount', 'stack', 'stackUsed', 'stackBytes', 'store', 'storeEnd', 'upperOffset',
  'capacity', 'dense', 'panel', 'packed', 'column',
  'current', 'step', 'summed', 'candidates', 'depth',
  'branches', 'branchCount', 'labels', 'work', 'xRe', 'xIm', 'bRe', 'bIm',
] as const;

/** Delays can multiply the fill, so at first only tiny pivots cause them. The factors are tested afterwards. */
const THRESHOLDS = {
  bold: { diagonalThreshold: 0.01, threshold: 1e-4 },
  careful: { diagonalThreshold: 0.1, threshold: 0.1 },
  diagonal: { diagonalThreshold: Number.MIN_VALUE, threshold: 1e-4 },
};
/** The multiply-adds between two polls: a few milliseconds. */
const POLL_WORK = 5e7;
/** Memory that runs out grows by this part at least. */
const GROWTH = 0.25;
/** An entry of the factors takes as long, in one direction of a solve, as this many multiply-adds on vectors. */
const SOLVE_COST = 4;
/** Enough for the threads to share the update of a front evenly. */
const UPDATE_CHUNKS = 16;

/** `isSymmetric` says that every matrix to be factored equals its transpose. None has more than `entries`. */
export function multifrontalMethod(structure: Structure, isSymmetric: boolean, entries: number): DirectMethod {
  const { ordering, order, lowerEntries, couplings, multiplyAdds } = structure;
  return {
    description: `${isSymmetric ? 'cholesky' : 'lu'}, ${ordering}`,
    entries: 2 * lowerEntries - order.length + couplings,
    multiplyAdds: multiplyAdds / (isSymmetric ? 2 : 1),
    bytes: (isComplex) => memoryPlan(structure, isSymmetric, isComplex, entries).total,
    factor(scope, B, pivoting, poll) {
      const by = (symmetric: boolean): Factors | undefined => {
        const { total } = memoryPlan(structure, symmetric, B.csr.im !== 0, entries);
        if (isSymmetric && !symmetric) heap.require(total, 'factoring this indefinite matrix with pivots', MEMORY_CURE);
        return attempt(scope, (kept) =>
          scoped((scratch) => new Elimination(kept, scratch, structure, B, symmetric).run(pivoting, poll)),
        );
      };
      return (pivoting === 'bold' && (B.isSymmetric || B.isHermitian) && by(true)) || by(false);
    },
  };
}

/** The bytes for a front of so many rows, for its panel, for the packed copies of that, and for two columns. */
function frontParts(rows: number, entry: number): number[] {
  const step = rows * entry + 64;
  return [(rows + 4) * step, PANEL * step, (3 * rows + 12) * PANEL * entry, 2 * step];
}

function memoryPlan(structure: Structure, isSymmetric: boolean, isComplex: boolean, entries: number) {
  const { lowerEntries, listLength, largestFront, stackEntries } = structure;
  const size = structure.order.length;
  const count = structure.supernodes.length / 4;
  const entry = entryBytes(isComplex);
  const store = lowerEntries * entry + (isSymmetric ? 0 : 4 * listLength + 12 * count);
  const stack = entry * (isSymmetric ? stackEntries.symmetric : stackEntries.general);
  const front = frontParts(largestFront, entry).reduce((sum, bytes) => sum + bytes);
  const indices = 12 * size + (FRONT_BYTES + 32) * count + 4 * listLength + BRANCH_BYTES;
  const byKind = isSymmetric ? (8 + entry) * size : store + 2 * entry * size + csrBytes(size, entries, isComplex);
  return { store, stack, total: store + stack + front + indices + byKind };
}

/** One factorization. What the solves need goes into `kept`. */
class Elimination {
  private readonly entry: number;
  private readonly job: KernelRecord<(typeof DOUBLES)[number], (typeof WORDS)[number]>;
  private readonly storeStep: number;
  private stack: Block | undefined;
  private front: Block[] = [];

  constructor(
    private readonly kept: Scope,
    private readonly scratch: Scope,
    private readonly structure: Structure,
    B: Shifted,
    private readonly isSymmetric: boolean,
  ) {
    const { order, supernodes, lists, couplings } = structure;
    const [size, count, isComplex] = [order.length, supernodes.length / 4, B.csr.im !== 0];
    const plan = memoryPlan(structure, isSymmetric, isComplex, B.csr.entries);
    const isCoupled = couplings > 0 && !isSymmetric;
    this.entry = entryBytes(isComplex);
    this.storeStep = GROWTH * plan.store;
    const job = new KernelRecord(kept, DOUBLES, WORDS).set({
      ...{ isComplex, isSymmetric, isCoupled, count, labels: size, leastPivot: Infinity },
      ...{ matrix: B.record, rowSizes: B.rowSizes, columnSizes: B.columnSizes, scales: B.scales },
      isHermitian: isSymmetric && B.isHermitian,
      isPositive: isSymmetric && B.isHermitian,
      position: (isCoupled ? kept : scratch).allocate(4 * size),
      fronts: kept.allocate(FRONT_BYTES * count),
    });
    this.job = job;
    this.growStore(plan.store);
    job.set({
      list: uploadWords(isSymmetric ? kept : scratch, lists),
      order: uploadWords(kept, order),
      supernodes: uploadWords(isCoupled ? kept : scratch, supernodes),
      transpose: isSymmetric || B.isSymmetric ? B.record : matrixRecord(scratch, transposed(scratch, B.csr)),
      places: scratch.allocate(4 * size),
      growth: isSymmetric ? scratch.allocate(8 * size) : 0,
      waiting: scratch.allocate(4 * count),
    });
    kernels().invertOrder(size, job.get('order'), job.get('position'));
    wordsAt(job.get('places'), size).fill(-1);
    if (isSymmetric) doublesAt(job.get('growth'), size).fill(0);
    this.growStack(plan.stack);
    this.growFront(structure.largestFront);
  }

  run(pivoting: Pivoting, poll: () => void): Factors | undefined {
    const job = this.job.set(THRESHOLDS[pivoting]);
    for (;;) {
      poll();
      const status = kernels().factorFronts(job.address, POLL_WORK);
      if (status === DONE) return this.finish();
      if (status === FAILED) return undefined;
      const wanted = job.get('wanted');
      if (status === NEEDS_UPDATE) shareJob(JOBS.update, job.address, UPDATE_CHUNKS, (wanted * this.entry) / 8);
      if (status === NEEDS_FRONT) this.growFront(Math.ceil(wanted * (1 + GROWTH / 2)));
      if (status === NEEDS_STACK) this.growStack(wanted * (1 + GROWTH));
      if (status === NEEDS_STORE) this.growStore(Math.max(wanted, Math.min(this.storeStep, heap.availableBytes / 4)));
    }
  }

  private finish(): Factors {
    const { job, structure, isSymmetric } = this;
    // Blocks that are coupled must be solved one after another.
    if (!job.get('isCoupled')) this.cutBranches();
    this.scratch.release();
    job.set({ work: this.kept.allocate(this.entry * job.get('labels') * (isSymmetric ? 1 : 2)) });
    const { address } = job;
    const [branchCount, vectors] = [job.get('branchCount'), job.wordIndex('xRe')];
    const work = (SOLVE_COST * job.get('entries') * this.entry) / 16;
    return {
      entries: job.get('entries') + (isSymmetric ? 0 : structure.couplings),
      isPositiveDefinite: job.get('isPositive') !== 0,
      leastPivot: job.get('leastPivot'),
      divideByDeterminant: (product) =>
        scoped((scope) => kernels().divideByFronts(product, address, scope.allocate(4 * structure.order.length))),
      substitute(xRe, xIm, bRe, bIm) {
        const { words } = heap;
        words[vectors] = xRe;
        words[vectors + 1] = xIm;
        words[vectors + 2] = bRe;
        words[vectors + 3] = bIm;
        if (branchCount === 0) kernels().solveFronts(address);
        else {
          shareJob(JOBS.forward, address, branchCount, work);
          kernels().solveTrunk(address);
          shareJob(JOBS.backward, address, branchCount, work);
        }
      },
    };
  }

  private cutBranches(): void {
    const { job, kept, scratch } = this;
    job.set({ branches: kept.allocate(BRANCH_BYTES) });
    kernels().findBranches(job.address, scratch.allocate(12 * job.get('count')));
    const copies = job.get('labels') - this.structure.order.length;
    if (copies > 0) kernels().detachBranches(job.address, kept.allocate(8 * copies));
  }

  private growFront(capacity: number): void {
    for (const block of this.front) heap.free(block);
    this.front = frontParts(capacity, this.entry).map((bytes) => take(this.scratch, bytes));
    const [dense, panel, packed, column] = this.front.map((block) => block.address);
    this.job.set({ capacity, dense, panel, packed, column });
  }

  private growStack(bytes: number): void {
    const old = this.stack;
    this.stack = take(this.scratch, bytes);
    if (old) {
      heap.doubles.copyWithin(this.stack.address / 8, old.address / 8, (old.address + this.job.get('stackUsed')) / 8);
      heap.free(old);
    }
    this.job.set({ stack: this.stack.address, stackBytes: this.stack.bytes });
  }

  /** Makes room for `bytes` of L, and as many of U. The factors that are finished stay where they are. */
  private growStore(bytes: number): void {
    const room = roundUp(bytes, 64);
    const upperOffset = this.isSymmetric ? 0 : room;
    const store = take(this.kept, room + upperOffset).address;
    this.job.set({ store, storeEnd: store + room, upperOffset });
  }
}

function take(scope: Scope, bytes: number): Block {
  heap.require(bytes, 'going on with the factorization, which pivoting has made larger,', MEMORY_CURE);
  return scope.block(bytes);
}
