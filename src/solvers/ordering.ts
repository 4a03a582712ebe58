// Fill-reducing orders for sparse factorizations. In each, order[k] is the vertex that is eliminated k-th.
import { InputError } from '../core/errors.js';
import { wordsAt } from '../runtime/heap.js';
import { heap, scoped, uploadWords } from '../runtime/index.js';
import { kernels } from '../runtime/instance.js';

/** The pattern of a symmetric matrix, in ordinary memory, with no self loops and no duplicates. */
export interface Graph {
  readonly size: number;
  readonly starts: Uint32Array;
  readonly neighbours: Uint32Array;
}

/** Approximate minimum degree (Amestoy, Davis and Duff 1996), with dense rows last. */
export function minimumDegreeOrder(graph: Graph): Uint32Array {
  const { size } = graph;
  const { orderByDegree, quotientWords } = kernels();
  return runOrdering(graph, quotientWords, (starts, neighbours, order, space) =>
    orderByDegree(size, size, starts, neighbours, order, space),
  );
}

/**
 * Nested dissection (George 1973), with dense rows last. On meshes in 2D and 3D it leaves less fill than minimum degree,
 * and takes one to five times as long. On networks, which have no small balanced separators, it may leave more.
 */
export function dissectionOrder(graph: Graph): Uint32Array {
  const { orderByDissection, dissectionWords } = kernels();
  return runOrdering(graph, dissectionWords, (...addresses) => orderByDissection(graph.size, ...addresses));
}

/** Copies the graph to WASM memory and checks it, since the kernels rely on its symmetry to stay within their space. */
function runOrdering(
  { size, starts, neighbours }: Graph,
  spaceWords: (size: number, entries: number) => number,
  kernel: (starts: number, neighbours: number, order: number, space: number) => void,
): Uint32Array {
  const entries = starts[size];
  if (starts.length <= size || starts[0] !== 0 || !(entries <= neighbours.length)) {
    const found = `${starts.length} starts and ${neighbours.length} neighbours`;
    throw new InputError('SHAPE_MISMATCH', `${found} do not describe a graph of ${size} vertices`);
  }
  const spaceBytes = 4 * spaceWords(size, entries);
  heap.require(spaceBytes + 4 * (2 * size + 1 + entries), 'ordering the matrix');
  return scoped((scope) => {
    const startsAt = uploadWords(scope, starts.subarray(0, size + 1));
    const neighboursAt = uploadWords(scope, neighbours.subarray(0, entries));
    const order = scope.allocate(4 * size);
    const space = scope.allocate(spaceBytes);
    const bad = kernels().findBadVertex(size, startsAt, neighboursAt, space);
    if (bad >= 0) {
      const rule = `distinct, mutual, below ${size} and not the vertex itself`;
      throw new InputError('INDEX_OUT_OF_RANGE', `the neighbours of vertex ${bad} must be ${rule}`);
    }
    kernel(startsAt, neighboursAt, order, space);
    return new Uint32Array(wordsAt(order, size));
  });
}
