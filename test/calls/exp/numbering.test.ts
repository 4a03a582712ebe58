import { expect, it } from 'vitest';
import { EXPMV_OPTIONS, readActionOptions } from '../../../src/calls/exp/options.js';
import { orderFor } from '../../../src/calls/exp/unknown-order.js';
import { Meter } from '../../../src/core/meter.js';
import { seededRandom } from '../../../src/core/random.js';
import { buildProblem } from '../../../src/gallery/index.js';
import { expmv, phimv, prepare, SparseMatrix } from '../../../src/index.js';
import { readOperator } from '../../../src/linalg/operators/source.js';
import { narrowNumbering } from '../../../src/linalg/sparse/numbering.js';
import { csrOf } from '../../../src/linalg/sparse/sparse-matrix.js';
import { errorOf, expectAccurate, expectError } from '../../support/checks.js';
import { assemble, imaginary, rough, vector } from '../../support/problems.js';
import { relativeError } from '../../support/reference.js';

/** A with its unknowns shuffled, and what shuffles a vector alike. */
function shuffled(A, seed = 1) {
  const { shape, indptr, indices, data } = A.toCsr();
  const [places, random] = [Int32Array.from({ length: shape[0] }, (_, i) => i), seededRandom(seed)];
  for (let i = shape[0] - 1; i > 0; i--) {
    const j = Math.floor(random() * (i + 1));
    [places[i], places[j]] = [places[j], places[i]];
  }
  const rows = new Int32Array(indices.length);
  for (let i = 0; i < shape[0]; i++) rows.fill(places[i], indptr[i], indptr[i + 1]);
  const move = (x) => {
    if (x.re) return { re: move(x.re), im: move(x.im) };
    const moved = new Float64Array(x.length);
    for (const [i, place] of places.entries()) moved[place] = x[i];
    return moved;
  };
  return { B: SparseMatrix.fromTriplets({ shape, rows, columns: indices.map((j) => places[j]), data }), move };
}

function isRenumbered(A, options) {
  const [source, settings] = [readOperator(A), readActionOptions(options, EXPMV_OPTIONS, 'expmv')];
  return orderFor(source, settings, 1, new Meter(settings)).source !== source;
}

function bandwidthOf({ shape, indptr, indices }) {
  let widest = 0;
  for (let i = 0; i < shape[0]; i++)
    for (let k = indptr[i]; k < indptr[i + 1]; k++) widest = Math.max(widest, Math.abs(indices[k] - i));
  return widest;
}

const SIDE = 130;
const n = SIDE ** 2;
const heat = buildProblem('heat-2d', { size: SIDE }).A;
const t = 0.01;
const { B, move } = shuffled(heat);
const mode = vector(n, (k) =>
  [k % SIDE, Math.floor(k / SIDE)].reduce((p, i) => p * Math.sin((Math.PI * (i + 1)) / (SIDE + 1)), 1),
);
const rate = -8 * ((SIDE + 1) * Math.sin(Math.PI / (2 * SIDE + 2))) ** 2;
const scaled = (factor) => move(mode.map((entry) => factor * entry));

it('renumbers only a scattered mesh with many products ahead', () => {
  expect(isRenumbered(B, { t })).toBe(true);
  expect(isRenumbered(B, { t: t / 100 })).toBe(false);
  expect(isRenumbered(B, { t, mass: SparseMatrix.identity(n) })).toBe(false);
  expect(isRenumbered(heat, { t })).toBe(false);
  expect(isRenumbered(buildProblem('graph-heat', { size: n }).A, { t: 1e3 })).toBe(false);
});

it("gives every time and vector in the user's order", () => {
  const { y } = expmv(B, [scaled(1), scaled(-2)], { times: [t, 0, t / 2, t] });
  expect(y[1][0]).toEqual(scaled(1));
  [t, 0, t / 2, t].forEach((time, k) => {
    expect(relativeError(y[k][1], scaled(-2 * Math.exp(rate * time)))).toBeLessThan(1e-10);
  });
  expectAccurate(phimv(B, [scaled(0), scaled(1)], { t }), scaled(Math.expm1(rate * t) / rate));
});

it('takes complex entries, and keeps the bits with a handle', () => {
  const C = B.scale(imaginary(1));
  const result = expmv(C, scaled(1), { t });
  expectAccurate(result, { re: scaled(Math.cos(rate * t)), im: scaled(Math.sin(rate * t)) });
  const handle = prepare(C);
  expect(expmv(handle, scaled(1), { t }).y).toEqual(result.y);
  handle.dispose();
  expect(expmv(handle, scaled(1), { t }).y).toEqual(result.y);
});

it("gives a partial result in the user's order", () => {
  const v = move(rough(n));
  const { partial } = errorOf(() => expmv(B, v, { t, method: { name: 'krylov', maxDimension: 10 }, maxProducts: 60 }));
  expect(partial.t).toBeGreaterThan(0);
  expect(relativeError(partial.y, move(expmv(heat, rough(n), { t: partial.t }).y))).toBeLessThan(1e-9);
});

it('follows a Markov chain, and names a fault by its own column', () => {
  const { A, v } = buildProblem('markov-queue', { size: SIDE });
  const chain = shuffled(A);
  expect(isRenumbered(chain.B, { t: 100 })).toBe(true);
  const exact = chain.move(expmv(A, v, { t: 100, rtol: 1e-12 }).y);
  expectAccurate(expmv(chain.B, chain.move(v), { t: 100, markov: true }), exact);
  const leaky = chain.B.add(assemble(n, (add) => add(77, 77, -1)));
  expectError(() => expmv(leaky, chain.move(v), { t: 100, markov: true }), 'NOT_MARKOV', /column 77\b/);
});

it.each([1, 2, 3, 4, 5, 6])('seed %i: the new order is a permutation that finds a hidden band', (seed) => {
  const random = seededRandom(seed);
  const [size, width] = [2000 + seed, 1 + (seed % 4)];
  // One-way edges, empty rows and many components.
  const A = assemble(size, (add) => {
    for (let i = 0; i < size; i++)
      for (let j = Math.max(0, i - width); j <= Math.min(size - 1, i + width); j++)
        if (random() < 0.4) add(i, j, 1 + random());
  });
  const old = shuffled(A, seed).B;
  const { csr, order, places } = narrowNumbering(csrOf(old), () => {});
  expect(Array.from(order, (i) => places[i])).toEqual([...order.keys()]);
  expect(bandwidthOf(csr)).toBeLessThanOrEqual(4 * width);
  const { indptr, indices, data } = old.toCsr();
  const expected = assemble(size, (add) => {
    for (let i = 0; i < size; i++)
      for (let k = indptr[i]; k < indptr[i + 1]; k++) add(places[i], places[indices[k]], data[k]);
  });
  expect(csr).toEqual(csrOf(expected));
});
