// The symbolic analysis: blocks, an ordering, the elimination tree, supernodes and the rows of their fronts.
import { MEMORY_LIMIT } from '../../core/values.js';
import { allocateCsr, matrixRecord, type ResidentCsr, transposed } from '../../linalg/sparse/csr.js';
import { doublesAt, wordsAt } from '../../runtime/heap.js';
import { heap, type Scope, scoped } from '../../runtime/index.js';
import { kernels } from '../../runtime/instance.js';
import { dissectionOrder, type Graph, minimumDegreeOrder } from '../ordering.js';

export type Ordering = 'minimum-degree' | 'dissection' | 'natural';

/** The fronts of a factorization that delays no pivot. */
export interface Structure {
  readonly ordering: Ordering;
  readonly order: Uint32Array;
  /** Four words each, as `Supernode` in assembly/direct/supernodes.ts. */
  readonly supernodes: Uint32Array;
  /** The rows of each front in turn. Empty if the factors could never fit. */
  readonly lists: Uint32Array;
  readonly listLength: number;
  /** The entries outside the diagonal blocks. */
  readonly couplings: number;
  /** The entries of L, with its diagonal. */
  readonly lowerEntries: number;
  /** Those of LU; LDLᵀ takes half. */
  readonly multiplyAdds: number;
  readonly largestFront: number;
  /** The most entries that wait in Schur complements. */
  readonly stackEntries: { readonly symmetric: number; readonly general: number };
}

/** An elimination tree in postorder, by addresses. `work` is the sum of the squares of the column counts. */
interface Tree {
  readonly ordering: Ordering;
  readonly order: number;
  readonly parents: number;
  readonly counts: number;
  readonly work: number;
}

/** Supernodes are joined while explicit zeros are at most this part of the result. */
const PADDING = 0.05;
/** A graph is taken for a lattice if this part of its vertices have the greatest degree, and that is 4 or more. */
const LATTICE_SHARE = 0.8;
/** The multiply-adds of LU, for each entry of the graph, from which it pays to try an ordering as the second. */
const WORTH_TRYING = { dissection: 800, 'minimum-degree': 3000 };
/** Past this many, the factors would not fit in memory even with a tenth of the work. */
const HOPELESS = 1e13;

/** The union of two patterns, without the diagonal. The values are left unset. */
export function mergePatterns(scope: Scope, first: ResidentCsr, second: ResidentCsr): ResidentCsr {
  const union = allocateCsr(scope, first.shape, first.entries + second.entries, false);
  const entries = kernels().mergePatterns(...[first, second, union].map((csr) => matrixRecord(scope, csr)));
  return { ...union, entries };
}

/** `pattern` has no diagonal, and is overwritten. */
export function findStructure(pattern: ResidentCsr, isSymmetric: boolean, ordering: Ordering | 'auto'): Structure {
  return scoped((scope) => {
    const [size] = pattern.shape;
    const scratch = scope.allocate(20 * size + 4);
    let graph = pattern;
    let blocks = 0;
    let couplings = 0;
    if (!isSymmetric) {
      const record = matrixRecord(scope, pattern);
      blocks = scope.allocate(4 * size);
      const isReducible = kernels().findBlocks(record, blocks, scratch) > 1;
      const inner = isReducible ? { ...pattern, entries: kernels().dropCouplings(record, blocks) } : pattern;
      couplings = pattern.entries - inner.entries;
      graph = mergePatterns(scope, inner, transposed(scope, inner));
    }
    const analyser = new Analyser(scope, graph, couplings > 0 ? blocks : 0, scratch);
    return { ...analyser.fronts(ordering === 'auto' ? analyser.cheapestTree() : analyser.tree(ordering)), couplings };
  });
}

class Analyser {
  private readonly graph: Graph;
  private readonly record: number;
  private readonly position: number;

  constructor(
    private readonly scope: Scope,
    pattern: ResidentCsr,
    /** The block of each row, or 0 if their order is free. */
    private readonly blocks: number,
    /** Five words a row, and one more. */
    private readonly scratch: number,
  ) {
    const [size] = pattern.shape;
    this.graph = {
      size,
      starts: wordsAt(pattern.starts, size + 1),
      neighbours: wordsAt(pattern.columns, pattern.entries),
    };
    this.record = matrixRecord(scope, pattern);
    this.position = scope.allocate(4 * size);
  }

  /**
   * On a lattice dissection is quick to find, and the better order. Elsewhere minimum degree is three times as quick,
   * and about as good until the factors are large. The other is tried too if the factorization is dear enough.
   */
  cheapestTree(): Tree {
    const { size, neighbours } = this.graph;
    const isLattice = kernels().countLongestRows(this.record, 4) >= LATTICE_SHARE * size;
    const first = this.tree(isLattice ? 'dissection' : 'minimum-degree');
    const other = isLattice ? 'minimum-degree' : 'dissection';
    if (first.work <= WORTH_TRYING[other] * neighbours.length || first.work > HOPELESS) return first;
    const second = this.tree(other);
    return second.work < first.work ? second : first;
  }

  tree(ordering: Ordering): Tree {
    const { scope, graph, record, blocks, scratch, position } = this;
    const { size } = graph;
    const { fillNatural, sortByBlock, invertOrder, eliminationTree, postorder, countColumns } = kernels();
    const [order, parents, counts] = [0, 1, 2].map(() => scope.allocate(4 * size));
    if (ordering === 'natural' || graph.neighbours.length === 0) fillNatural(size, order);
    else {
      const found = ordering === 'dissection' ? dissectionOrder(graph) : minimumDegreeOrder(graph);
      heap.words.set(found, order / 4);
    }
    if (blocks) sortByBlock(size, order, blocks, scratch);
    invertOrder(size, order, position);
    eliminationTree(record, order, position, parents, scratch);
    const firsts = scratch + 8 * size;
    postorder(size, order, position, parents, firsts, scratch);
    const work = countColumns(record, order, position, parents, firsts, counts, scratch);
    return { ordering, order, parents, counts, work };
  }

  fronts({ ordering, order, parents, counts }: Tree): Omit<Structure, 'couplings'> {
    const { scope, record, scratch, position } = this;
    const { size } = this.graph;
    const { findSupernodes, measureFronts, invertOrder, listRows } = kernels();
    const supernodes = scope.allocate(16 * size);
    const count = findSupernodes(size, order, parents, counts, PADDING, supernodes, scratch);
    const measures = scope.allocate(48);
    measureFronts(count, supernodes, measures, scratch);
    const [lowerEntries, multiplyAdds, listLength, largestFront, symmetric, general] = doublesAt(measures, 6);
    let lists = new Uint32Array(0);
    if (8 * lowerEntries + 4 * listLength < MEMORY_LIMIT) {
      const address = scope.allocate(4 * listLength);
      invertOrder(size, order, position);
      listRows(record, order, position, count, supernodes, address, scratch);
      lists = new Uint32Array(wordsAt(address, listLength));
    }
    return {
      ...{ ordering, lists, listLength, lowerEntries, multiplyAdds, largestFront },
      order: new Uint32Array(wordsAt(order, size)),
      supernodes: new Uint32Array(wordsAt(supernodes, 4 * count)),
      stackEntries: { symmetric, general },
    };
  }
}
