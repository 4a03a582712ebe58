/** Small hard matrices, by family. Each is a function of a `Draw`, and gives rows, or rows and the times that suit them. */
import { exactFunctionProblem } from '../support/exact-functions.js';
import { list, square } from '../support/fixed-point.js';
import { KINDS } from '../support/hard-spectra.js';

/** Rows as the papers print them, parted by semicolons. */
const rowsOf = (text) => text.split(';').map((row) => row.trim().split(/\s+/).map(Number));
const printed = (text) => () => rowsOf(text);
/** Indices count from 1, as in the formulas. */
const formula =
  (entry) =>
  ({ n }) =>
    square(n, (i, j) => entry(i + 1, j + 1, n));
/** `bands` maps j − i to the entry. */
const banded = (bands) => formula((i, j, n) => bands(i, n)[j - i] ?? 0);
const ofKind = (kind) => (draw) =>
  KINDS[kind](draw)
    .A.toDense()
    .map((row) => Array.from(row));
const choose = (n, k) => (k < 0 || k > n ? 0 : k === 0 ? 1 : (choose(n - 1, k - 1) * n) / k);

/** Each nuclide decays into the next. */
const chainOf = (rates) => square(rates.length, (i, j) => (i === j ? -rates[j] : i === j + 1 ? rates[j] : 0));

/** Integer row operations, each with its inverse on the columns. */
function sheared(rows, { below, pick }) {
  const n = rows.length;
  for (let step = pick([1, 2, 3]) * n; step > 0; step--) {
    const [i, j, c] = [below(n), below(n), pick([-3, -2, -1, 1, 2, 3])];
    if (i === j) continue;
    for (let k = 0; k < n; k++) rows[i][k] += c * rows[j][k];
    for (let k = 0; k < n; k++) rows[k][j] -= c * rows[k][i];
  }
  return rows;
}

/** D⁻¹AD for a diagonal D of powers of two. */
function rescaled(rows, { below, pick }) {
  const bits = pick([10, 30, 60]);
  const d = rows.map(() => 2 ** below(bits));
  return square(rows.length, (i, j) => (rows[i][j] * d[j]) / d[i]);
}

const GODUNOV = `289 2064 336 128 80 32 16; 1152 30 1312 512 288 128 32; -29 -2000 756 384 1008 224 48;
  512 128 640 0 640 512 128; 1053 2256 -504 -384 -756 800 208; -287 -16 1712 -128 1968 -30 2032;
  -2176 -287 -1565 -512 -541 -1152 -289`;

export const FAMILIES = {
  'moler-van-loan': {
    cancellation: printed('-49 24; -64 31'),
    hump: ({ decades }) => rowsOf(`-1 ${decades(1, 8)}; 0 -2`),
    'mild hump': printed('-0.97 25; 0 -0.3'),
    'close eigenvalues': ({ decades }) => {
      const gap = decades(-12, -3);
      return rowsOf(`${1 + gap} 1; 0 ${1 - gap}`);
    },
    nilpotent: banded(() => ({ 1: 6 })),
    'badly balanced': () => [
      [0, 1e-8, 0],
      [-(2e10 + 4e8 / 6), -3, 2e10],
      [200 / 3, 0, -200 / 3],
    ],
  },
  ward: {
    'test 1': printed('4 2 0; 1 4 1; 1 1 4'),
    'test 2': printed(`29.87942128909879 0.7815750847907159 -2.289519314033932;
      0.7815750847907159 25.72656945571064 8.680737820540137; -2.289519314033932 8.680737820540137 34.39400925519054`),
    'test 3': printed('-131 19 18; -390 56 54; -387 57 52'),
    'test 4': () => banded(() => ({ 1: 1, [-9]: 1e-10 }))({ n: 10 }),
  },
  'kenney-laub': {
    'order 4': printed('48 -49 50 49; 0 -2 100 0; 0 -1 -2 1; -50 50 50 -52'),
    nilpotent: printed('0 1e6; 0 0'),
    defective: printed('0.1 1e6; 0 0.1'),
    stiff: printed('-1 1e7; 0 -1e7'),
    chain: printed('0 3.8e3 0 0 0; 0 -3.8e3 1 0 0; 0 0 -1 5.5e6 0; 0 0 0 -5.5e6 2.7e7; 0 0 0 0 -2.7e7'),
  },
  godunov: {
    whole: () => ({ rows: rowsOf(GODUNOV), times: [1 / 128, 1 / 8, 1] }),
    'over 100': () => rowsOf(GODUNOV).map((row) => row.map((entry) => entry / 100)),
  },
  /** Matrices on which scaling and squaring scales too much, or squares through a hump. */
  overscaling: {
    'Al-Mohy and Higham, triangular': ({ decades }) => rowsOf(`1 ${decades(3, 17)}; 0 -1`),
    'Al-Mohy and Higham, full': ({ decades }) => {
      const b = Math.round(decades(2, 6));
      return rowsOf(`${1 - b} ${b}; ${-b} ${1 + b}`);
    },
    'Al-Mohy and Higham, blocks': printed('-499 500 1e10 1e10; -500 501 1e10 1e10; 0 0 499 -500; 0 0 500 -501'),
    'Dieci and Papini': () => square(8, (i, j) => (i < 4 ? (j < 4 ? 1.3 : 1e6) : j < 4 ? 0 : -1.3) / 8),
    'Parlett and Ng': printed(
      '0 30 1 1 1 1; -100 0 1 1 1 1; 0 0 0 -6 1 1; 0 0 500 0 1 1; 0 0 0 0 0 200; 0 0 0 0 -15 0',
    ),
    rotation: printed('0 1e4; -1e4 0'),
  },
  /** Higham's gallery, and the older test matrices beside it: those that are far from normal. */
  gallery: {
    'gallery(3)': printed('-149 -50 -154; 537 180 546; -27 -9 -25'),
    'gallery(5)': printed(`-9 11 -21 63 -252; 70 -69 141 -421 1684; -575 575 -1149 3451 -13801;
      3891 -3891 7782 -23345 93365; 1024 -1024 2048 -6144 24572`),
    frank: formula((i, j, n) => (j < i - 1 ? 0 : n + 1 - Math.max(i, j))),
    grcar: banded(() => ({ [-1]: -1, 0: 1, 1: 1, 2: 1, 3: 1 })),
    kahan: formula((i, j) => Math.sin(1.2) ** (i - 1) * (i === j ? 1 : i < j ? -Math.cos(1.2) : 0)),
    lesp: banded((i) => ({ [-1]: 1 / i, 0: -(2 * i + 3), 1: i + 1 })),
    lotkin: formula((i, j) => (i === 1 ? 1 : 1 / (i + j - 1))),
    chow: formula((i, j) => Number(j <= i + 1)),
    clement: ofKind('clement'),
    parter: formula((i, j) => 1 / (i - j + 0.5)),
    redheff: formula((i, j) => Number(j === 1 || j % i === 0)),
    riemann: formula((i, j) => ((j + 1) % (i + 1) === 0 ? i : -1)),
    invol: ({ n }) =>
      formula(
        (i, j, m) =>
          ((i > 1 ? (-1) ** i * i * choose(m + i - 1, i) * choose(m - 1, i - 1) : 1) * (j === 1 ? -m : 1)) /
          (i + j - 1),
      )({ n: Math.min(n, 8) }),
    chebspec: ({ n }) => {
      const x = list(n, (i) => Math.cos((Math.PI * i) / (n - 1)));
      const c = list(n, (i) => (-1) ** i * (i % (n - 1) ? 1 : 2));
      const diagonal = (i) => (i % (n - 1) ? -x[i] / (2 * (1 - x[i] ** 2)) : (x[i] * (2 * (n - 1) ** 2 + 1)) / 6);
      return square(n, (i, j) => (i === j ? diagonal(i) : c[i] / c[j] / (x[i] - x[j])));
    },
    /** Of the polynomial with the roots −1 to −n. */
    companion: ({ n }) => {
      const timesFactor = (q, root) => list(root + 1, (k) => (q[k] ?? 0) + root * (q[k - 1] ?? 0));
      const p = list(n, (k) => k + 1).reduce(timesFactor, [1]);
      return square(n, (i, j) => (i === 0 ? -p[j + 1] : Number(i === j + 1)));
    },
  },
  /** The symmetric ones of the same collections. */
  symmetric: {
    hilb: formula((i, j) => 1 / (i + j - 1)),
    pascal: formula((i, j) => choose(i + j - 2, j - 1)),
    moler: formula((i, j) => (i === j ? i : Math.min(i, j) - 2)),
    minij: formula((i, j) => Math.min(i, j)),
    lehmer: formula((i, j) => Math.min(i, j) / Math.max(i, j)),
    wilkinson: banded((i, n) => ({ [-1]: 1, 0: Math.abs(i - (n + 1) / 2), 1: 1 })),
    rosser: printed(`611 196 -192 407 -8 -52 -49 29; 196 899 113 -192 -71 -43 -8 -44; -192 113 899 196 61 49 8 52;
      407 -192 196 611 8 44 59 -23; -8 -71 61 8 411 -599 208 208; -52 -43 49 44 -599 411 208 208;
      -49 -8 8 59 208 208 99 -911; 29 -44 52 -23 208 208 -911 99`),
  },
  similar: {
    'whole spectrum': (draw) => sheared(banded((i) => ({ 0: i - 3 }))(draw), draw),
    'stiff spectrum': (draw) => sheared(banded((i) => ({ 0: -(4 ** (i - 1)) }))(draw), draw),
    'Jordan blocks': (draw) => sheared(banded((i) => ({ 0: -Math.ceil(i / 3), 1: Number(i % 3 > 0) }))(draw), draw),
    'complex pairs': (draw) =>
      sheared(banded((i) => ({ 0: -Math.ceil(i / 2), [i % 2 ? 1 : -1]: i % 2 ? 7 : -7 }))(draw), draw),
    'power of a matrix': ({ below }) => {
      for (;;) {
        const problem = exactFunctionProblem(below(1e9));
        if (problem) return problem.A;
      }
    },
  },
  graded: {
    tridiagonal: ofKind('graded'),
    full: ({ n, random, decades }) => {
      const ratio = decades(2, 16) ** (-1 / n);
      return square(n, (i, j) => (i === j ? -2 : random() - 0.5) * ratio ** ((i + j) / 2 - n / 2));
    },
    rows: ({ n, random, decades }) => {
      const ratio = decades(2, 16) ** (1 / n);
      return square(n, (i, j) => (i === j ? -2 : random() - 0.5) * ratio ** i);
    },
    rescaled: (draw) =>
      rescaled(
        square(draw.n, (i, j) => (i === j ? -3 : 2 * draw.random() - 1)),
        draw,
      ),
    drift: ofKind('drift'),
    queue: ofKind('queue'),
  },
  triangular: {
    random: ({ n, random, decades }) => {
      const size = decades(0, 4);
      return square(n, (i, j) => (i === j ? -0.1 - 5 * random() : i < j ? size * (random() - 0.5) : 0));
    },
    banded: ofKind('triangular'),
    triw: ({ n, pick }) => {
      const alpha = pick([-1, -4, 100]);
      return square(n, (i, j) => (i === j ? 1 : i < j ? alpha : 0));
    },
    'Jordan block': ({ n, pick }) => {
      const value = pick([-1, 1e-3, 2]);
      return banded(() => ({ 0: value, 1: 1 }))({ n });
    },
    "Wilkinson's bidiagonal": banded((i, n) => ({ 0: n + 1 - i, 1: n })),
    'logarithm of Pascal': banded((i) => ({ [-1]: i - 1 })),
    'radon chain': () => chainOf([3.8235 * 24, 3.1 / 60, 26.8 / 60, 19.9 / 60].map((hours) => Math.LN2 / hours)),
    'uranium chain': () => ({
      rows: chainOf([4.916e-18, 3.329e-7, 8.983e-14, 2.852e-13, 1.373e-11, 2.098e-6, 9.85e-10, 1.601e-6, 5.796e-8, 0]),
      times: [2 ** 25, 2 ** 40, 2 ** 57],
    }),
  },
  penalty: {
    rows: ofKind('penalty'),
    wall: ofKind('wall'),
    /** A stiff spring between two nodes, which no scaling of the rows removes. */
    spring: ({ n, below, decades }) => {
      const [at, stiffness] = [below(n - 1), Math.round(decades(4, 14))];
      const spring = (i) => (i === at + 1 ? stiffness : 1);
      return banded((i) => ({ [-1]: spring(i - 1), 0: -spring(i - 1) - spring(i), 1: spring(i) }))({ n });
    },
    'with drift': ({ n, decades }) => {
      const penalty = decades(8, 30);
      return banded((i) => ({ [-1]: 1.75, 0: i === 1 || i === n ? -penalty : -2, 1: 0.25 }))({ n });
    },
  },
};
