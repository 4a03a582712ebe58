/** Numbered cases. Each is one matrix, in one embedding, with the means to make exact vectors and references for it. */
import { seededRandom } from '../../src/core/random.js';
import { exactEigenvalues } from '../support/exact-eigenvalues.js';
import { FixedPoint, list } from '../support/fixed-point.js';
import { absoluteError, norm } from '../support/reference.js';
import { Embedding, sparseOf, turned } from './embeddings.js';
import { FAMILIES } from './matrices.js';

/** Seeded choices. */
export function drawOf(seed) {
  const random = seededRandom(seed);
  const below = (count) => Math.floor(count * random());
  const shuffle = (items) => {
    for (let i = items.length - 1; i > 0; i--) {
      const j = below(i + 1);
      [items[i], items[j]] = [items[j], items[i]];
    }
    return items;
  };
  const decades = (low, high) => 10 ** (low + (high - low) * random());
  return { random, below, shuffle, decades, pick: (choices) => choices[below(choices.length)] };
}

const MATRICES = Object.entries(FAMILIES).flatMap(([family, members]) =>
  Object.entries(members).map(([name, build]) => ({ family, name, build })),
);
/** So many cases give every matrix a turn. */
export const ROUND = MATRICES.length;
const TURNS = ['alone', 'block', 'alone', 'coupled', 'alone', 'kronecker', 'alone'];

/** The matrices take turns, and so do the embeddings. */
export function outlineOf(index) {
  const [round, place] = [Math.floor(index / ROUND), index % ROUND];
  return { ...MATRICES[place], embedding: TURNS[(round + place) % TURNS.length] };
}

/** A reference counts once two successive precisions agree to the last bit or so. */
const PRECISIONS = [224, 320, 480, 720, 1080, 1620].map((places) => new FixedPoint(places));
const AGREEMENT = 2 ** -51;
/** Times are shortened until the result lies within e to ± this, well inside the range of doubles. */
const MOST_GROWTH = 100;

export class Case {
  constructor(index) {
    const { family, name, build, embedding } = outlineOf(index);
    const draw = drawOf(index);
    const built = build({ ...draw, n: draw.pick(embedding === 'kronecker' ? [3, 4, 6] : [3, 4, 6, 8, 10, 12]) });
    let { rows = built, times = [1 / 8, 1, 1, 10] } = built;
    const variants = [];
    if (draw.random() < 0.25) {
      rows = rows.map((row, i) => row.map((_, j) => rows[j][i]));
      variants.push('transposed');
    }
    let values = exactEigenvalues(rows);
    // A shift into one half-plane gives roots and logarithms to the matrices that have none.
    const [low, high] = [Math.min, Math.max].map((end) => end(...values.map(({ re }) => re)));
    if (low <= 0 && high >= 0 && draw.random() < 0.4) {
      rows = rows.map((row, i) => row.map((entry, j) => (i === j ? entry - Math.ceil(high) - 1 : entry)));
      values = exactEigenvalues(rows);
      variants.push('shifted');
    }
    this.embedding = Embedding.of(embedding, { rows, values }, draw);
    const { size, entries } = this.embedding;
    if (draw.random() < 0.15) {
      this.turns = list(size, () => draw.below(4));
      variants.push('complex');
    }
    Object.assign(this, { index, family, size, values: this.embedding.values, known: new Map() });
    this.A = this.matrixOf(entries);
    this.t = this.timeNear(draw.pick(times));
    this.label = [`${family}: ${name}`, ...variants, this.embedding.name, `n = ${size}`].join(', ');
  }

  /** A matrix that would grow too much runs backward if it decays that way. Times have few bits, so tλ is exact on the ring. */
  timeNear(time) {
    const growth = (t) => Math.max(...this.values.map(({ re }) => t * re));
    let t = growth(time) > MOST_GROWTH && growth(-time) <= 0 ? -time : time;
    while (Math.abs(growth(t)) > MOST_GROWTH) t /= 4;
    return t;
  }

  matrixOf(entries) {
    return sparseOf(this.size, entries, this.turns);
  }

  /** A vector in the coordinates of the blocks, with few enough bits that S does not round it. */
  drawVector({ pick, below }) {
    const n = this.embedding.blocks[0].rows.length;
    const [one, weight] = [below(n), pick([1, 2 ** -16])];
    const rough = () => (below(2 ** 16) - 2 ** 15 + 0.5) / 2 ** 15;
    const entry = pick([() => 1, (i) => Number(i === one), rough, rough]);
    return list(this.size, (i) => (i < n ? entry(i) : weight * rough()));
  }

  /** That vector as the call gets it. */
  given(x, isLeft = false) {
    const [F] = PRECISIONS;
    return turned(
      this.embedding.outward(F.from(x), isLeft).map((entry) => F.toDouble(entry)),
      this.turns,
    );
  }

  /** What `compute` gives, once for each key, precision and block. */
  once(key, F, block, compute) {
    const name = `${key} ${F.places} ${block.rows.length} ${block.shift}`;
    if (!this.known.has(name)) this.known.set(name, compute());
    return this.known.get(name);
  }

  /** `compute(F)` gives a vector in fixed point. There is no reference if it is 0, or if no two precisions agree. */
  reference(compute, turns = this.turns) {
    const at = (F) => {
      try {
        return compute(F).map((entry) => F.toDouble(entry));
      } catch (error) {
        if (error instanceof RangeError) return undefined;
        throw error;
      }
    };
    let last = at(PRECISIONS[0]);
    for (const F of PRECISIONS.slice(1)) {
      const next = at(F);
      if (last && next && absoluteError(last, next) < AGREEMENT * norm(next)) return turned(next, turns);
      last = next;
    }
    return undefined;
  }
}
