/** Badly scaled and far from normal matrices, with spectra from closed forms, from their construction, or by Sturm bisection. */
import { abs, sub } from '../../src/core/complex.js';
import { seededRandom } from '../../src/core/random.js';
import { SparseMatrix } from '../../src/index.js';
import { listOf, scoreOf } from './eigen.js';

export const list = (n, entry) => Array.from({ length: n }, (_, i) => entry(i));

/** `below[i]` and `above[i]` join the rows i and i + 1. */
export const tridiagonal = (below, diagonal, above) =>
  SparseMatrix.diagonals([below, diagonal, above], [-1, 0, 1], diagonal.length);

/** The eigenvalues with these indices, counted from the lowest, of a tridiagonal matrix with below·above ≥ 0. */
export function sturm(below, diagonal, above, indices = diagonal.map((_, i) => i)) {
  const countBelow = (x) => {
    let [count, pivot] = [0, 1];
    for (let i = 0; i < diagonal.length; i++) {
      pivot = diagonal[i] - x - (i && below[i - 1] * (above[i - 1] / pivot)) || -1e-300;
      if (pivot < 0) count++;
    }
    return count;
  };
  return indices.map((index) => {
    let [low, high] = [-1e100, 1e100];
    for (let step = 0; step < 80; step++) {
      const isWide = high - low > 1e-3 * Math.abs(high);
      const middle = isWide
        ? 1e-100 * Math.sinh(Math.asinh(low * 1e100) / 2 + Math.asinh(high * 1e100) / 2)
        : low / 2 + high / 2;
      if (countBelow(middle) > index) high = middle;
      else low = middle;
    }
    return high;
  });
}

export function chain(below, diagonal, above = below) {
  return { A: tridiagonal(below, diagonal, above), values: sturm(below, diagonal, above) };
}

/** The generator of a queue, with columns that sum to 0. */
export function queue(n, service) {
  const diagonal = list(n, (i) => -Number(i < n - 1) - (i ? service : 0));
  const values = list(n, (j) => j && -1 - service + 2 * Math.sqrt(service) * Math.cos((j * Math.PI) / n));
  return {
    A: tridiagonal(
      list(n - 1, () => 1),
      diagonal,
      list(n - 1, () => service),
    ),
    values,
  };
}

export const KINDS = {
  penalty({ n, random }) {
    const rows = [0, n - 1, Math.floor(2 * n * random())];
    const penalty = 10 ** (6 + 24 * random());
    return chain(
      list(n - 1, () => -1),
      list(n, (i) => (rows.includes(i) ? penalty : 2)),
    );
  },
  wall({ n, random }) {
    const [power, depth] = [8 + 12 * random(), 10 * random()];
    return chain(
      list(n - 1, () => -1),
      list(n, (i) => 2 - depth + (n / 2 / (i + 1)) ** power),
    );
  },
  graded({ n, random, pick }) {
    const [digits, sign, isShuffled] = [4 + 26 * random(), pick([1, -1]), random() < 0.3];
    const d = list(n, (i) => 10 ** ((digits / 2) * (isShuffled ? random() : i / n)));
    return chain(
      list(n - 1, (i) => 0.4 * d[i] * d[i + 1]),
      list(n, (i) => sign * d[i] ** 2),
    );
  },
  drift({ n, random }) {
    const drift = 0.95 * random();
    return chain(
      list(n - 1, () => 1 + drift),
      list(n, () => -2),
      list(n - 1, () => 1 - drift),
    );
  },
  oscillating({ n, random }) {
    const ratio = 1 + 20 * random();
    const values = list(n, (j) => ({ re: 1, im: 2 * Math.sqrt(ratio) * Math.cos(((j + 1) * Math.PI) / (n + 1)) }));
    return {
      A: tridiagonal(
        list(n - 1, () => -ratio),
        list(n, () => 1),
        list(n - 1, () => 1),
      ),
      values,
      only: ['LM', 'SM'],
    };
  },
  queue({ n, random }) {
    const { A, values } = queue(n, 1 + 20 * random());
    return { A: random() < 0.5 ? A : A.adjoint(), values };
  },
  clement({ n }) {
    const A = tridiagonal(
      list(n - 1, (i) => i + 1),
      list(n, () => 0),
      list(n - 1, (i) => n - 1 - i),
    );
    return { A, values: list(n, (j) => n - 1 - 2 * j) };
  },
  /** Its eigenvalues are (z/2 + √(z²/4 + 1))², for the zeros z of the Hermite polynomial Heₙ. */
  frank({ pick }) {
    const n = pick([5, 8, 10, 12, 16, 20]);
    const zeros = sturm(
      list(n - 1, (i) => i + 1),
      list(n, () => 0),
      list(n - 1, () => 1),
    );
    const A = SparseMatrix.fromDense(list(n, (i) => list(n, (j) => (j < i - 1 ? 0 : n - Math.max(i, j)))));
    return { A, values: zeros.map((z) => (z / 2 + Math.sqrt((z * z) / 4 + 1)) ** 2) };
  },
  triangular({ n, random, pick }) {
    const [size, step] = [10 ** (3 * random() - 1), pick([1, 0.01])];
    const values = list(n, (i) => 1 + step * ((7 * i) % n));
    const entry = (i, j) => (j === i ? values[i] : j > i && j < i + 4 ? size * (random() - 0.3) : 0);
    return { A: SparseMatrix.fromDense(list(n, (i) => list(n, (j) => entry(i, j)))), values };
  },
  /** Integer row operations, each with its inverse on the columns, and then a scaling by powers of two: all exact. */
  similar({ n, random, pick }) {
    const values = list(n, (i) => i - 2);
    const rows = list(n, (i) => list(n, (j) => (i === j ? values[i] : 0)));
    for (let step = pick([1, 2, 3, 4]) * n; step > 0; step--) {
      const [i, j, c] = [Math.floor(n * random()), Math.floor(n * random()), pick([-2, -1, 1, 2])];
      if (i === j) continue;
      for (let l = 0; l < n; l++) rows[i][l] += c * rows[j][l];
      for (let l = 0; l < n; l++) rows[l][j] -= c * rows[l][i];
    }
    const bits = pick([0, 40]);
    const d = list(n, () => 2 ** Math.floor(bits * random()));
    return { A: SparseMatrix.fromDense(rows.map((row, i) => row.map((entry, j) => (entry * d[i]) / d[j]))), values };
  },
};

export function hardSpectrum(seed, sizes = [6, 12, 30, 60]) {
  const random = seededRandom(seed);
  const pick = (choices) => choices[Math.floor(random() * choices.length)];
  const kind = Object.keys(KINDS)[seed % Object.keys(KINDS).length];
  const { A, values, only = ['LM', 'SM', 'LR', 'SR'] } = KINDS[kind]({ n: pick(sizes), random, pick });
  const options = { which: pick(only), k: pick([1, 2, 4]) };
  return { A, values, options, label: `seed ${seed}: ${kind} n=${values.length} ${JSON.stringify(options)}` };
}

/** For each value, its distance from the nearest eigenvalue, or from the score that it should have if that is more. */
export function errorsOf({ values, options }, result) {
  const score = scoreOf(options);
  const best = [...values].sort((a, b) => score(b) - score(a));
  return listOf(result.values).map((value, j) => {
    const error = Math.max(Math.abs(score(value) - score(best[j])), Math.min(...values.map((z) => abs(sub(z, value)))));
    // The matrices with the eigenvalue 0 have others of about 1.
    return { error, relative: error / (abs(best[j]) || 1) };
  });
}
