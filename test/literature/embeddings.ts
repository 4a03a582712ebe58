/**
 * Puts a small matrix into a large sparse one, S·diag(blocks)·S⁻¹, with no rounding at all. A block is `rows` plus
 * `shift`·I, and S is a permutation after a list of `steps`, each a 2×2 matrix on two coordinates.
 */
import { SparseMatrix } from '../../src/index.js';
import { list } from '../support/fixed-point.js';

const butterfly = (i, j) => ({ i, j, forward: [1, 1, 1, -1], inverse: [0.5, 0.5, 0.5, -0.5] });
const shear = (i, j, c) => ({ i, j, forward: [1, c, 0, 1], inverse: [1, -c, 0, 1] });
const powerOfTwoNear = (x) => 2 ** Math.round(Math.log2(x));

/** Beside the small matrix lies a symmetric ring, whose eigenvalues are of the size and sign of one of its own. */
function beside(core, { pick }, size) {
  const n = core.rows.length;
  const { re, im } = pick(core.values);
  const unit = powerOfTwoNear(Math.hypot(re, im) || 1) / 1024;
  const spacing = pick([1, 16]);
  const shifts = list(size, (k) => unit * (re > 0 ? 1000 - k : -1100 - spacing * k));
  const ring = (first) => list(size / 2, (k) => butterfly(n + 2 * k + first, n + ((2 * k + first + 1) % size)));
  // A stride that is prime to the size keeps neighbours apart.
  const blocks = list(size, (k) => ({ rows: [[0]], values: [{ re: 0, im: 0 }], shift: shifts[(37 * k) % size] }));
  return { blocks: [{ ...core, shift: 0 }, ...blocks], steps: [...ring(0), ...ring(1)] };
}

/** The largest are beyond the dense method, and are rare because they take most of the time. */
const RING_SIZES = [32, 48, 48, 64, 768];
const KRONECKER_SIZES = [48, 64, 64, 96, 1024];

const LAYOUTS = {
  alone: (core) => ({ blocks: [{ ...core, shift: 0 }], steps: [] }),
  block: (core, draw) => beside(core, draw, draw.pick(RING_SIZES)),
  /** Shears in both directions join it to the ring. */
  coupled(core, draw) {
    const [n, size] = [core.rows.length, draw.pick(RING_SIZES)];
    const { blocks, steps } = beside(core, draw, size);
    const [inside, outside, sign] = [() => draw.below(n), () => n + draw.below(size), () => draw.pick([1, -1])];
    const joints = list(2, () => [shear(inside(), outside(), sign()), shear(outside(), inside(), sign())]);
    return { blocks, steps: [...steps, ...joints.flat()] };
  },
  /** The Kronecker sum with the adjacency matrix of a hypercube: it adds nothing to the diagonal, so nothing is rounded. */
  kronecker(core, { pick }) {
    const n = core.rows.length;
    const dimension = Math.floor(Math.log2(pick(KRONECKER_SIZES) / n));
    const least = Math.min(...core.values.map(({ re, im }) => Math.hypot(re, im) || 1));
    const weight = powerOfTwoNear(least) / 16;
    const levels = list(dimension + 1, (k) => ({ ...core, shift: (dimension - 2 * k) * weight }));
    const corners = list(2 ** dimension, (corner) => corner);
    const steps = list(dimension, (axis) => 2 ** axis).flatMap((bit) =>
      corners.flatMap((corner) =>
        corner & bit ? [] : list(n, (i) => butterfly(n * corner + i, n * (corner + bit) + i)),
      ),
    );
    const blocks = corners.map((corner) => levels[corner.toString(2).replaceAll('0', '').length]);
    const edges = steps.flatMap(({ i, j }) => [
      [i, j, weight],
      [j, i, weight],
    ]);
    return { blocks, steps, edges };
  },
};

export const EMBEDDINGS = Object.keys(LAYOUTS);

class Inexact extends Error {}

function exactSum(x, y) {
  const total = x + y;
  if (total - x !== y || total - y !== x) throw new Inexact();
  return total;
}

/** A 2×2 matrix times the two rows x and y, each a map from columns to entries. */
function mixed([a, b, c, d], x, y) {
  return [
    [a, b],
    [c, d],
  ].map(([ofX, ofY]) => {
    const line = new Map();
    for (const k of new Set([...x.keys(), ...y.keys()])) {
      const entry = exactSum(ofX * (x.get(k) ?? 0), ofY * (y.get(k) ?? 0));
      if (entry !== 0) line.set(k, entry);
    }
    return line;
  });
}

function transposed(lines) {
  const result = lines.map(() => new Map());
  for (const [i, line] of lines.entries()) for (const [j, entry] of line) result[j].set(i, entry);
  return result;
}

const transposeOf = ([a, b, c, d]) => [a, c, b, d];

export class Embedding {
  /** If a coupling would round an entry, the Kronecker sum takes its place. */
  static of(name, core, draw) {
    try {
      return new Embedding(name, core, draw);
    } catch (error) {
      if (!(error instanceof Inexact) || name !== 'coupled') throw error;
      return new Embedding('kronecker', core, draw);
    }
  }

  constructor(name, core, draw) {
    const { blocks, steps, edges } = LAYOUTS[name](core, draw);
    Object.assign(this, { name, blocks, steps, edges, size: 0 });
    this.starts = [];
    for (const { rows } of blocks) {
      this.starts.push(this.size);
      this.size += rows.length;
    }
    /** Where each coordinate goes. */
    this.places = list(this.size, (i) => i);
    if (name !== 'alone' || draw.random() < 0.3) draw.shuffle(this.places);
    this.values = blocks.flatMap(({ values, shift }) => values.map(({ re, im }) => ({ re: re + shift, im })));
    this.entries = edges
      ? this.placed([...this.blockEntries(({ rows }) => rows), ...edges])
      : this.assemble(({ rows, shift }) => (shift ? [[shift]] : rows));
  }

  blockEntries(rowsOf) {
    return this.blocks.flatMap((block, k) =>
      rowsOf(block).flatMap((row, i) => row.map((entry, j) => [this.starts[k] + i, this.starts[k] + j, entry])),
    );
  }

  /** Entries [i, j, value] after the permutation, row by row and without zeros. */
  placed(entries) {
    const moved = entries
      .filter(([, , entry]) => entry)
      .map(([i, j, entry]) => [this.places[i], this.places[j], entry]);
    return moved.sort((a, b) => a[0] - b[0] || a[1] - b[1]);
  }

  /** The entries of S·diag(rowsOf(block))·S⁻¹. In a Kronecker sum all blocks must get the same rows, which S leaves alone. */
  assemble(rowsOf) {
    if (this.edges) return this.placed(this.blockEntries(rowsOf));
    let lines = list(this.size, () => new Map());
    for (const [i, j, entry] of this.blockEntries(rowsOf)) lines[i].set(j, entry);
    for (const side of [(step) => step.forward, (step) => transposeOf(step.inverse)]) {
      for (const step of this.steps) [lines[step.i], lines[step.j]] = mixed(side(step), lines[step.i], lines[step.j]);
      lines = transposed(lines);
    }
    return this.placed(lines.flatMap((line, i) => [...line].map(([j, entry]) => [i, j, entry])));
  }

  /** Sx in fixed point, or S⁻ᵀx for a vector that multiplies from the left. */
  outward(x, isLeft = false) {
    const y = [...x];
    for (const { i, j, forward, inverse } of this.steps) {
      if (!y[i] && !y[j]) continue;
      const [a, b, c, d] = (isLeft ? transposeOf(inverse) : forward).map((entry) => BigInt(2 * entry));
      [y[i], y[j]] = [(a * y[i] + b * y[j]) >> 1n, (c * y[i] + d * y[j]) >> 1n];
    }
    const placed = [...y];
    for (const [i, place] of this.places.entries()) placed[place] = y[i];
    return placed;
  }

  /** diag(matrixOf(block))·x in fixed point. Equal blocks share one matrix. */
  applyBlocks(F, matrixOf, x) {
    const known = new Map();
    return this.blocks.flatMap((block, k) => {
      const part = x.slice(this.starts[k], this.starts[k] + block.rows.length);
      if (part.every((entry) => !entry)) return part;
      if (!known.has(block)) known.set(block, matrixOf(block));
      return F.apply(known.get(block), part);
    });
  }
}

/** Multiplies each entry by a power of i. Without `turns` it stays real. */
export function turned(values, turns) {
  if (!turns) return Float64Array.from(values);
  const [re, im] = [0, 3].map((lag) =>
    Float64Array.from(values, (x, k) => x * [1, 0, -1, 0][(turns[k] + lag) & 3] + 0),
  );
  return { re, im };
}

/** The matrix with these entries, or DAD⁻¹ for D = diag(i^turns). */
export function sparseOf(size, entries, turns) {
  const [rows, columns, values] = [0, 1, 2].map((k) => entries.map((entry) => entry[k]));
  const data = turned(values, turns && entries.map(([i, j]) => turns[i] - turns[j]));
  return SparseMatrix.fromTriplets({ shape: [size, size], rows, columns, data });
}
