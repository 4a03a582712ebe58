import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { add, complex, conj, imag, mul, neg, real } from '../../src/core/complex.js';
import { seededRandom } from '../../src/core/random.js';
import { buildProblem } from '../../src/gallery/index.js';
import { readMatrixMarket } from '../../src/io/index.js';
import { csrFromTriplets } from '../../src/linalg/sparse/assemble.js';
import { transposeCsr } from '../../src/linalg/sparse/csr.js';
import { csrOf } from '../../src/linalg/sparse/sparse-matrix.js';
import { heap } from '../../src/runtime/heap.js';
import { scoped } from '../../src/runtime/scope.js';
import { Vector } from '../../src/runtime/vector.js';
import { analysePencil } from '../../src/solvers/direct/analysis.js';
import { expectError } from '../support/checks.js';

const ORDERINGS = ['auto', 'minimum-degree', 'dissection', 'natural'] as const;
const idle = () => {};

/** `fill` calls its argument with (row, column, value). Repeats are summed. */
function matrix(n, fill) {
  const [rows, columns, values] = [[], [], []];
  fill((i, j, value) => rows.push(i) && columns.push(j) && values.push(value));
  const im = values.some((value) => imag(value) !== 0) ? values.map(imag) : undefined;
  return csrFromTriplets([n, n], rows, columns, { re: values.map(real), im });
}

/** The Laplacian of an m×m grid graph, with `weight` on its edges, plus `diagonal`. */
function grid(m, diagonal = 0, weight = () => 1) {
  return matrix(m * m, (put) => {
    for (let i = 0; i < m * m; i++) {
      put(i, i, diagonal);
      for (const j of [(i + 1) % m ? i + 1 : -1, i + m].filter((k) => k > 0 && k < m * m)) {
        const w = weight();
        for (const [p, q] of [
          [i, j],
          [j, i],
        ])
          put(p, p, w) && put(p, q, -w);
      }
    }
  });
}

const gallery = (name, size, options = {}) => csrOf(buildProblem(name, { size, ...options }).A);

/** The backward errors of x for (a·A + m·M)x = b, entrywise and normwise, in plain JavaScript. */
function backwardErrors(A, M, a, m, x, b) {
  const size = (z) => Math.abs(real(z)) + Math.abs(imag(z));
  const at = ({ re, im }, k) => complex(re[k], im?.[k] ?? 0);
  const largest = x.re.reduce((most, _, i) => Math.max(most, size(at(x, i))), 0);

  let [byEntry, worstResidual, norm] = [0, 0, 0];
  for (let i = 0; i < x.re.length; i++) {
    let [sum, bound, rowSum] = [neg(at(b, i)), size(at(b, i)), 0];
    const term = (entry, j) => {
      sum = add(sum, mul(entry, at(x, j)));
      bound += size(entry) * size(at(x, j));
      rowSum += size(entry);
    };
    for (const [factor, csr] of [
      [a, A],
      [m, M],
    ]) {
      if (!csr) term(factor, i);
      else for (let k = csr.indptr[i]; k < csr.indptr[i + 1]; k++) term(mul(factor, at(csr, k)), csr.indices[k]);
    }
    byEntry = Math.max(byEntry, size(sum) && size(sum) / bound);
    [worstResidual, norm] = [Math.max(worstResidual, size(sum)), Math.max(norm, rowSum)];
  }
  return { byEntry, byNorm: worstResidual / norm / largest };
}

/** Factors, solves for a real and a complex right side, and checks the residuals. */
function expectSolves(A, M, a, m, { ordering = 'auto', byEntry = Infinity } = {}) {
  const analysis = analysePencil(A, M, { ordering });
  const isComplex = Boolean(A.im || M?.im || imag(a) || imag(m));
  return scoped((scope) => {
    const factors = analysis.factor(scope, a, m, idle);
    expect(factors).toBeDefined();
    for (const isRightComplex of [false, true]) {
      const b = new Vector(scope, A.shape[0], isRightComplex).randomize(3);
      const x = b.sibling(scope, isComplex || isRightComplex).randomize(4);
      factors.solve(x, b);
      const plain = backwardErrors(A, M, a, m, x.view(), b.view());
      expect(plain.byNorm).toBeLessThan(2e-13);
      expect(plain.byEntry).toBeLessThan(byEntry);
      expect(factors.solveRefined(x, b, 1e-15)).toBeLessThan(4e-15);
      expect(backwardErrors(A, M, a, m, x.view(), b.view()).byEntry).toBeLessThan(8e-15);
    }
    const { entries, isPositiveDefinite, leastPivot } = factors;
    return { analysis, entries, isPositiveDefinite, leastPivot };
  });
}

const isSingular = (A, a, m, ordering = 'auto') =>
  scoped((scope) => !analysePencil(A, undefined, { ordering }).factor(scope, a, m, idle));

/** Each kind gives the entry opposite to z, if there is one. */
const MIRRORS = { symmetric: (z) => z, hermitian: conj, skew: neg, general: () => undefined };

function randomMatrix({ n, perRow, kind, isComplex, reach, hasDenseRow, seed }) {
  const random = seededRandom(seed);
  const below = (bound) => Math.floor(random() * bound);
  return matrix(n, (put) => {
    const pair = (i, j) => {
      const z = complex(random() - 0.5, isComplex ? random() - 0.5 : 0);
      put(i, j, z);
      if (kind !== 'general') put(j, i, MIRRORS[kind](z));
    };
    for (let i = 0; i < n; i++) {
      for (let k = 0; k < perRow; k++)
        pair(i, reach ? Math.min(n - 1, Math.max(0, i - reach + below(2 * reach + 1))) : below(n));
      if (hasDenseRow) pair(n >> 1, i);
    }
  });
}

describe('any pencil', () => {
  it('is solved to a small backward error', () => {
    const shape = fc.record({
      n: fc.integer({ min: 1, max: 150 }),
      perRow: fc.integer({ min: 0, max: 7 }),
      kind: fc.constantFrom(...Object.keys(MIRRORS)),
      isComplex: fc.boolean(),
      reach: fc.constantFrom(0, 0, 1, 2, 4, 12),
      hasDenseRow: fc.constantFrom(false, false, true),
      seed: fc.nat(1e6),
    });
    const shift = fc.constantFrom(30, -30, 0.37, 1e-3, complex(0.2, 1), complex(0, 1e-2));
    const property = fc.property(
      shape,
      shift,
      fc.boolean(),
      fc.constantFrom(...ORDERINGS),
      (spec, m, hasMass, ordering) => {
        const mass = matrix(spec.n, (put) => {
          for (let i = 0; i < spec.n; i++) put(i, i, 4 + (i % 3)) && i > 0 && put(i, i - 1, 1) && put(i - 1, i, 1);
        });
        expectSolves(randomMatrix(spec), hasMass ? mass : undefined, -1, m, { ordering });
      },
    );
    fc.assert(property, { seed: 1, numRuns: 400 });
  });

  it.for([1e-200, 1e200])('is solved at the scale %d', (scale) => {
    for (const A of [grid(12, -9), gallery('advection-2d', 12), gallery('small-1d', 30)]) {
      for (const m of [scale, complex(scale, scale)]) expectSolves(A, undefined, -scale, m);
    }
  });
});

describe('symmetric matrices', () => {
  it.for(ORDERINGS)('match the closed form for an eigenvector, in the order %s', (ordering) => {
    const [m, h] = [40, 1 / 41];
    const mode = Float64Array.from(
      { length: m * m },
      (_, k) => Math.sin(2 * Math.PI * h * ((k % m) + 1)) * Math.sin(Math.PI * h * (Math.floor(k / m) + 1)),
    );
    const eigenvalue = (4 / h ** 2) * (Math.sin(Math.PI * h) ** 2 + Math.sin((Math.PI * h) / 2) ** 2);
    const analysis = analysePencil(gallery('heat-2d', m), undefined, { ordering });
    scoped((scope) => {
      const b = Vector.from(scope, { re: mode });
      const x = b.sibling(scope);
      for (const shift of [0, 7, -100]) {
        const factors = analysis.factor(scope, -1, shift, idle);
        factors.solve(x, b);
        expect(factors.isPositiveDefinite).toBe(shift >= 0);
        expect(
          Math.max(...x.view().re.map((value, k) => Math.abs(value * (shift + eigenvalue) - mode[k]))),
        ).toBeLessThan(1e-11);
      }
    });
  });

  it('have the predicted fill when definite, or shifted off the real axis', () => {
    for (const m of [1, complex(-300, 500)]) {
      const { analysis, entries, isPositiveDefinite } = expectSolves(gallery('heat-3d', 11), undefined, -1, m);
      expect([entries, isPositiveDefinite]).toEqual([analysis.entries, m === 1]);
      expect(analysis.description).toMatch(/^cholesky/);
    }
  });

  it('get pivots where they need them', () => {
    for (const shift of [-4, -3.999999, -2.7]) expectSolves(grid(30), undefined, 1, shift + 1e-9);
    const random = seededRandom(5);
    const saddle = matrix(300, (put) => {
      for (let i = 0; i < 200; i++) put(i, i, 2) && i > 0 && put(i, i - 1, -1) && put(i - 1, i, -1);
      for (let i = 200; i < 300; i++)
        for (const j of [2 * (i - 200), Math.floor(200 * random()) | 1]) put(i, j, 1) && put(j, i, 1);
    });
    for (const ordering of ORDERINGS)
      expect(expectSolves(saddle, undefined, 1, 0, { ordering }).isPositiveDefinite).toBe(false);
  });

  it('suffer no fill from a dense row', () => {
    const arrow = matrix(3000, (put) => {
      for (let i = 0; i < 3000; i++) put(i, i, i ? 1 : 3000) && i > 0 && put(0, i, 0.5) && put(i, 0, 0.5);
    });
    expect(expectSolves(arrow, undefined, 1, 0).entries).toBeLessThan(1.01 * arrow.re.length);
  });
});

describe('other matrices', () => {
  it('are solved when skew, or dominated by advection', () => {
    for (const m of [100, 1e-2, complex(1, 30)]) expectSolves(gallery('wave-2d', 16), undefined, -1, m);
    expectSolves(gallery('advection-2d', 40, { diffusivity: 1e-6 }), undefined, -1, 1e-3);
  });

  it('keep the predicted fill with weak pivots, and are still solved when those would lose every digit', () => {
    const A = gallery('advection-2d', 40, { diffusivity: 1e-7 });
    const weak = expectSolves(A, undefined, -1, 0.05);
    expect(weak.entries).toBe(weak.analysis.entries);
    // Wilkinson's matrix, with a diagonal that multiplies the last column by 51 at each step.
    const growing = matrix(40, (put) => {
      for (let i = 0; i < 40; i++) {
        for (let j = 0; j < 40; j++)
          if (j <= i || j === 39) put(i, j, j === 39 ? 1 + Math.sin(i) / 2 : j === i ? 0.02 : -1);
      }
    });
    expectSolves(growing, undefined, 1, 0, { ordering: 'natural' });
  });

  it('are solved when no diagonal entry is there', () => {
    const cycle = matrix(200, (put) => {
      for (let i = 0; i < 200; i++) put(i, (i + 77) % 200, 10 ** ((i % 21) - 10));
    });
    expectSolves(cycle, undefined, 1, 0, { byEntry: 1e-15 });
  });

  it('have no fill when triangular but for their order, and tiny components stay accurate', () => {
    const random = seededRandom(2);
    const label = (i) => (i * 211) % 500;
    const decay = matrix(500, (put) => {
      for (let i = 0; i < 495; i++) {
        const rate = 10 ** (50 * random() - 30);
        put(label(i), label(i), -rate);
        for (const share of [0.7, 0.3]) put(label(i + 1 + Math.floor(random() * (499 - i))), label(i), share * rate);
      }
    });
    for (const m of [1, complex(-3, 9)]) {
      expect(expectSolves(decay, undefined, -1, m, { byEntry: 2e-15 }).entries).toBeLessThanOrEqual(
        decay.re.length + 5,
      );
    }
  });

  it('go to the band solver when narrow', () => {
    const band = (values) =>
      matrix(60, (put) => {
        for (let i = 0; i < 60; i++)
          for (const [k, value] of values.entries()) if (i + k > 0 && i + k <= 60) put(i, i + k - 1, value);
      });
    expect(expectSolves(band([1, 0, -1]), undefined, 1, 0).analysis.description).toBe('tridiagonal');
    expect(expectSolves(band([-1, 2, -1]), undefined, 1, 0)).toMatchObject({ isPositiveDefinite: true, entries: 178 });
    expect(expectSolves(band([3, 0.1, 2, -1]), undefined, 1, complex(0, 1)).analysis.description).toBe('banded');
  });
});

describe('a singular matrix', () => {
  it.for(ORDERINGS)('gives no factors in the order %s', (ordering) => {
    const random = seededRandom(1);
    expect(
      isSingular(
        matrix(1, (put) => put(0, 0, 2)),
        1,
        -2,
        ordering,
      ),
    ).toBe(true);
    expect(isSingular(matrix(5, idle), 1, 0, ordering)).toBe(true);
    expect(isSingular(grid(5), 0, 0, ordering)).toBe(true);
    expect(isSingular(grid(40), 1, 0, ordering)).toBe(true);
    expect(isSingular(grid(30, 0, random), complex(1, 2), 0, ordering)).toBe(true);
    expect(isSingular(gallery('markov-queue', 20), 1, 0, ordering)).toBe(true);
    expect(isSingular(gallery('wave-2d', 8), 1, 0, ordering)).toBe(true);
  });

  it('gives none when its null vector spans many orders, or is partly zero', () => {
    const queue = gallery('markov-queue', 60, { arrivalRate: 0.1 });
    const absorbed = matrix(40, (put) => {
      for (let i = 0; i < 40; i++) {
        for (const j of i < 7 ? [(i + 1) % 7, (i + 3) % 7] : [i - 1, Math.min(39, i + 5)])
          put(j, i, 1 / (i + 3)) && put(i, i, -1 / (i + 3));
      }
    });
    for (const A of [queue, transposeCsr(queue), absorbed, transposeCsr(absorbed)])
      expect(isSingular(A, 1, 0)).toBe(true);
  });

  it('is told from one that is only near it', () => {
    const { leastPivot } = expectSolves(grid(20), undefined, 1, 1e-12);
    expect(leastPivot).toBeGreaterThan(1e-12);
    expect(leastPivot).toBeLessThan(1e-9);
  });
});

describe('memory', () => {
  it.for(['heat-2d', 'advection-2d', 'small-1d'])('for %s stays within the prediction, and near it', (name) => {
    const analysis = analysePencil(gallery(name, name === 'small-1d' ? 9000 : 90), undefined);
    for (const m of [1, complex(1, 1)]) {
      const start = heap.usedBytes;
      heap.peakBytes = start;
      scoped((scope) => analysis.factor(scope, -1, m, idle));
      const share = (heap.peakBytes - start) / analysis.bytes(m !== 1);
      expect(share).toBeLessThanOrEqual(1);
      expect(share).toBeGreaterThan(0.75);
    }
  });

  it('that is short gives a typed error before any work, or when pivots need more', () => {
    const analysis = analysePencil(grid(60), undefined);
    const [{ limitBytes, usedBytes }, { reserve }] = [heap, heap];
    let polls = 0;
    const factor = (m) => () => scoped((scope) => analysis.factor(scope, 1, m, () => polls++));
    try {
      heap.reserve = undefined;
      heap.limitBytes = usedBytes + analysis.bytes(false) - 1;
      expectError(factor(1), 'OUT_OF_MEMORY', /factorization with \d+ entries needs/);
      expect(polls).toBe(0);
      heap.limitBytes++;
      expect(factor(1)()).toBeDefined();
      expectError(factor(-4), 'OUT_OF_MEMORY', /pivot/);
    } finally {
      Object.assign(heap, { limitBytes, reserve });
    }
  });

  it('is given back after a poll that throws, an overflow, or a singular matrix', () => {
    const analysis = analysePencil(grid(20), undefined);
    const before = heap.usedBytes;
    scoped((scope) => {
      let polls = 0;
      expect(() => analysis.factor(scope, 1, 1, () => expect(++polls).toBe(1))).toThrow();
      expectError(() => analysis.factor(scope, 1e308, 1, idle), 'OVERFLOW');
      expect(analysis.factor(scope, 1, 0, idle)).toBeUndefined();
      expect(heap.usedBytes).toBe(before);
    });
  });
});

describe('public matrices', () => {
  const folder = process.env.PHIKIT_MATRICES;
  const read = (name) => csrOf(readMatrixMarket(readFileSync(join(folder, `${name}.mtx.gz`))));

  it.for([
    ['gr_30_30', 1, 0],
    ['bcspwr10', -1, 0.3],
    ['bcsstk08', 1, 0],
    ['bcsstk08', 1, -1e4, 'bcsstm08'],
    ['orani678', -1, 0.5],
    ['orsirr_1', -1, 0],
    ['young1c', -1, 0],
    ['pwru50', -1e7, 1],
  ])('solves %s with a = %d and m = %d, and off the real axis', ([name, a, m, mass], { skip }) => {
    if (!folder) return skip(`set PHIKIT_MATRICES to a folder with ${name}.mtx.gz`);
    const [A, M] = [read(name), mass && read(mass)];
    for (const shift of [m, complex(m, 2)]) expectSolves(A, M, a, shift);
  });
});
