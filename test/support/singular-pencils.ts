/**
 * Pencils of index 1 whose answers are known by construction: M = P·diag(I, 0)·Q and A = P·diag(J, I)·Q. Then z = Qu solves
 * z₁′ = Jz₁ + c₁ and z₂ = −c₂, where b = Pc. P and Q are products of exact row operations, so nothing is rounded.
 */
import { add, complex, imag, mul, real, sub } from '../../src/core/complex.js';
import { seededRandom } from '../../src/core/random.js';
import { SparseMatrix } from '../../src/index.js';
import { listOf } from './eigen.js';
import { list } from './hard-spectra.js';
import { referencePhimv } from './reference.js';

/** Whether P keeps the zero rows of M, and whether Q keeps its zero columns. */
export const SHAPES = {
  'zero rows and columns': [true, true],
  'zero rows': [true, false],
  'zero columns': [false, true],
  'no zero row or column': [false, false],
};

export function singularPencil(seed, shape = Object.keys(SHAPES)[seed % 4], sizes = [2, 3, 6, 15, 40]) {
  const random = seededRandom(seed);
  const pick = (choices) => choices[Math.floor(random() * choices.length)];
  const n = pick(sizes);
  const rank = 1 + Math.floor(random() * (n - 1));
  const [isComplex, isHermitian] = [random() < 0.3, SHAPES[shape][0] === SHAPES[shape][1] && random() < 0.5];
  const [stiffness, bits] = [pick([1, 1, 2 ** 6, 2 ** 20]), pick([0, 0, 30])];
  const values = list(rank, (i) => -(1 + i * (i > rank / 2 ? stiffness : 1)) / 4);
  const J = list(rank, (i) => list(rank, (j) => (i === j ? values[i] : j === i + 1 && !isHermitian ? 0.25 : 0)));

  /** Row i gains c times row j. With `keeps`, the rows from `rank` on gain nothing from those before. */
  const operations = (keeps) =>
    list(2 * n, () => [
      Math.floor(n * random()),
      Math.floor(n * random()),
      pick([-1, 0.5, isComplex ? complex(0, 1) : 1]),
    ]).filter(([i, j]) => i !== j && !(keeps && i >= rank && j < rank));
  const left = operations(SHAPES[shape][0]);
  const right = isHermitian
    ? left.map(([i, j, c]) => [i, j, complex(real(c), -imag(c))])
    : operations(SHAPES[shape][1]);
  const shuffled = () =>
    list(n, (i) => [random(), i])
      .sort(([a], [b]) => a - b)
      .map(([, i]) => i);
  const rowOrder = shuffled();
  const columnOrder = isHermitian || random() < 0.7 ? rowOrder : shuffled();
  const rowScales = list(n, () => (isHermitian ? 1 : 2 ** Math.floor(bits * (random() - 0.5))));
  const combined = (steps, x) => {
    const y = [...x];
    for (const [i, j, c] of steps) y[i] = add(y[i], mul(c, y[j]));
    return y;
  };
  const timesP = (x) =>
    combined(left, x)
      .map((entry, i) => mul(entry, rowScales[i]))
      .map((_, i, y) => y[rowOrder[i]]);
  const overQ = (z) => {
    const y = [...z];
    for (const [i, j, c] of right) y[j] = sub(y[j], mul(c, y[i]));
    return columnOrder.map((i) => y[i]);
  };
  const vectorOf = (x) => (isComplex ? { re: x.map(real), im: x.map(imag) } : x);
  const transformed = (entry) => {
    const rows = list(n, (i) =>
      combined(
        right,
        list(n, (j) => entry(i, j)),
      ),
    );
    const columns = columnOrder.map((j) => timesP(rows.map((row) => row[j])));
    return SparseMatrix.fromDense(list(n, (i) => vectorOf(columns.map((column) => column[i]))));
  };
  const sign = pick([1, -1]);
  const A = transformed((i, j) => (i < rank && j < rank ? J[i][j] : sign * Number(i === j)));
  const mass = transformed((i, j) => Number(i === j && i < rank));

  const c = list(pick([1, 1, 2, 4]), () => list(n, () => Math.round(64 * random() - 32) / 8 || 1));
  const algebraicAt = (t) =>
    list(n, (i) => c.slice(1).reduceRight((sum, ck, k) => sub(mul(sum, mul(t, 1 / (k + 1))), sign * ck[i]), 0)).slice(
      rank,
    );
  const heads = c.map((ck) => ck.slice(0, rank));
  const b = [overQ([...heads[0], ...algebraicAt(0)]), ...c.slice(1).map(timesP)].map(vectorOf);
  const exactAt = (t) => {
    const u = overQ([...listOf(referencePhimv(J, heads, t)), ...algebraicAt(t)]);
    return { re: u.map(real), im: u.map(imag) };
  };
  const label = `seed ${seed}: ${shape}, ${JSON.stringify({ n, rank, isComplex, isHermitian, stiffness, bits, terms: c.length })}`;
  return { A, mass, b, exactAt, values, isStiff: stiffness > 2 ** 6, label };
}
