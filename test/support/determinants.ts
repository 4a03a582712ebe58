// Matrices of whole numbers, and their determinants in exact arithmetic.
import { seededRandom } from '../../src/core/random.js';
import { assemble } from './problems.js';

const times = ([a, b], [c, d]) => [a * c - b * d, a * d + b * c];
const isZero = ([re, im]) => re === 0n && im === 0n;

/** log det of rows of [re, im], by fraction-free elimination (Bareiss 1968). Undefined if the determinant is 0. */
export function exactLogdet(rows) {
  const M = rows.map((row) => row.map((entry) => entry.map(BigInt)));
  let [last, sign] = [[1n, 0n], 1n] as [[bigint, bigint], bigint];
  for (let k = 0; k < M.length; k++) {
    const pivot = M.findIndex((row, i) => i >= k && !isZero(row[k]));
    if (pivot < 0) return undefined;
    if (pivot !== k) [M[k], M[pivot], sign] = [M[pivot], M[k], -sign];
    const square = last[0] ** 2n + last[1] ** 2n;
    for (let i = k + 1; i < M.length; i++) {
      for (let j = k + 1; j < M.length; j++) {
        const [p, q] = [times(M[i][j], M[k][k]), times(M[i][k], M[k][j])];
        M[i][j] = times([p[0] - q[0], p[1] - q[1]], [last[0], -last[1]]).map((part) => part / square);
      }
    }
    last = M[k][k];
  }
  const shift = Math.max(0, ...last.map((part) => part.toString(2).length - 100));
  const [re, im] = last.map((part) => Number((sign * part) >> BigInt(shift)));
  const exponent = Math.round(Math.log2(Math.hypot(re, im)));
  return {
    logMantissa: Math.log(Math.hypot(re, im) / 2 ** exponent),
    exponent: exponent + shift,
    phase: Math.atan2(im, re),
  };
}

/**
 * Banded, sparse, reducible or dense; general, symmetric or Hermitian; with a strong, weak or missing diagonal; some
 * nearly or exactly singular; some with rows and columns scaled by powers of two.
 */
export function hardDeterminant(seed, largest = 24) {
  const random = seededRandom(seed);
  const below = (count) => Math.floor(random() * count);
  const pick = (...choices) => choices[below(choices.length)];
  const n = 1 + below(largest);
  const [isComplex, mirror, width, density] = [random() < 0.4, pick(0, 0, 1, -1), 1 + below(3), 0.1 + 0.3 * random()];
  const pattern = pick(
    (i, j) => Math.abs(i - j) <= width,
    (i, j) => i === j || random() < density,
    (i, j) => i >> 2 <= j >> 2 && (i === j || random() < 0.7),
    () => true,
  );
  const [onDiagonal, offDiagonal] = pick([1, 1], [64, 1], [1, 2 ** below(24)], [0, 1]);
  const entry = (size) => [size * pick(-1, 1) * (1 + below(9)), isComplex ? size * (below(19) - 9) : 0];
  const rows = Array.from({ length: n }, (_, i) =>
    Array.from({ length: n }, (_, j) => (pattern(i, j) ? entry(i === j ? onDiagonal : offDiagonal) : [0, 0])),
  );
  for (let i = 0; mirror && i < n; i++) {
    for (let j = 0; j < i; j++) rows[i][j] = [rows[j][i][0], mirror * rows[j][i][1]];
    if (mirror < 0) rows[i][i] = [Math.abs(rows[i][i][0]), 0];
  }
  if (n > 2 && random() < 0.4) {
    // The last row and column nearly repeat the ones before them.
    const factor = 3 * 2 ** below(22);
    rows[n - 1] = rows[n - 2].map((z) => z.map((part) => factor * part));
    for (const row of rows) row[n - 1] = row[n - 2].map((part) => factor * part);
    rows[n - 1][n - 1][0] += pick(0, 1, 1, 1000, -1000);
  }
  const powers = (range) => rows.map(() => below(2 * range + 1) - range);
  const left = powers(pick(0, 0, 10, 100));
  const right = mirror ? left : powers(pick(0, 0, 10, 100));
  const A = assemble(n, (put) => {
    for (const [i, row] of rows.entries()) {
      for (const [j, [re, im]] of row.entries()) {
        if (re || im) put(i, j, re * 2 ** (left[i] + right[j]), im * 2 ** (left[i] + right[j]));
      }
    }
  });
  const found = exactLogdet(rows);
  const exponent = [...left, ...right].reduce((a, b) => a + b);
  return {
    A,
    rows,
    exact: found && { re: found.logMantissa + (found.exponent + exponent) * Math.LN2, im: found.phase },
  };
}

/** The distance of two logarithms, whatever their branches. */
export function distanceOfLogs(a, b) {
  return Math.hypot(a.re - b.re, 2 * Math.sin((a.im - b.im) / 2));
}
