/** Small hard problems for f(A)v, built in whole numbers so that A, v and the answer are exact. */
import { seededRandom } from '../../src/core/random.js';

const square = (n, entry) => Array.from({ length: n }, (_, i) => Array.from({ length: n }, (_, j) => entry(i, j)));
const apply = (A, x) => A.map((row) => row.reduce((sum, a, k) => sum + a * x[k], 0n));
const product = (A, B) => square(A.length, (i, j) => A[i].reduce((sum, a, k) => sum + a * B[k][j], 0n));
const power = (B, k) => (k === 1 ? B : product(B, power(B, k - 1)));
const cubeRoot = ({ re, im }) => {
  const [size, angle] = [Math.cbrt(Math.hypot(re, im)), Math.atan2(im, re) / 3];
  return { re: size * Math.cos(angle), im: size * Math.sin(angle) };
};

/** f, the power of B that A is, and those that take a vector w to v and to the answer. */
const POWERS = {
  sqrt: ['sqrt', 2, 0, 1],
  invsqrt: ['invsqrt', 2, 1, 0],
  'power 3/2': [{ power: 1.5 }, 2, 0, 3],
  'power 3/4': [{ power: 0.75 }, 4, 0, 3],
  inverse: [{ power: -1 }, 1, 1, 0],
  user: [{ complex: cubeRoot }, 3, 0, 1],
};
const THIRD = [{ power: 1 / 3 }, 3, 0, 1];
const EXACT_KINDS = ['triangular', 'similar', 'graded', 'definite', 'singular'];

/** There is no problem if an entry does not fit in a double. */
export function exactFunctionProblem(seed, mostOrder = 8) {
  const random = seededRandom(seed);
  const below = (k) => Math.floor(random() * k);
  const within = (k) => BigInt(below(2 * k + 1) - k);
  const kind = EXACT_KINDS[seed % EXACT_KINDS.length];
  const n = 2 + below(mostOrder - 1);
  // Far from normal matrices magnify the rounding of the exponent 1/3 itself, so the construction is no reference there.
  const names = { definite: [...Object.keys(POWERS), 'third'], singular: ['sqrt', 'power 3/2', 'power 3/4', 'third'] }[
    kind
  ] ?? [...Object.keys(POWERS), 'log', 'sign'];
  const name = names[below(names.length)];
  const shears = Array.from({ length: kind === 'triangular' ? 0 : below(3 * n) }, () => [
    below(n),
    below(n),
    within(4),
  ]);
  const similar = (M) => {
    for (const [i, j, c] of shears.filter(([i, j]) => i !== j)) {
      for (let k = 0; k < n; k++) M[i][k] += c * M[j][k];
      for (let k = 0; k < n; k++) M[k][j] -= c * M[k][i];
    }
    return M;
  };
  const diagonal = (values) => similar(square(n, (i, j) => (i === j ? BigInt(values[i]) : 0n)));
  const w = Array.from({ length: n }, (_, i) => (i === 0 ? 1n : within(3)));
  let [f, A, v, y, factor] = [name, [], w, w, 1];
  if (name === 'log' || name === 'sign') {
    const [logs, signs] = [w.map(() => below(30)), w.map(() => (name === 'sign' && below(2) ? -1 : 1))];
    A = diagonal(logs.map((k, i) => signs[i] * 2 ** k));
    [y, factor] = name === 'log' ? [apply(diagonal(logs), w), Math.LN2] : [apply(diagonal(signs), w), 1];
  } else {
    const reach = 10 ** below(kind === 'triangular' ? 5 : 3);
    let B = similar(square(n, (i, j) => (i < j ? within(reach) : BigInt(i === j ? 1 + below(5) : 0))));
    if (kind === 'definite' || (kind === 'singular' && below(2))) {
      const rank = kind === 'definite' ? n : 1 + below(n - 1);
      const L = square(n, (i, j) => (j >= rank || j > i ? 0n : i === j ? 1n << BigInt(below(8)) : within(9)));
      B = product(
        L,
        square(n, (i, j) => L[j][i]),
      );
    } else if (kind === 'singular') B = diagonal(w.map((_, i) => (i === 0 || below(3) === 0 ? 0 : 2 ** below(12))));
    const [given, ...powers] = name === 'third' ? THIRD : POWERS[name];
    [f, A] = [given, power(B, powers[0])];
    [v, y] = powers.slice(1).map((k) => (k === 0 ? w : apply(power(B, k), w)));
  }
  if (![...A.flat(), ...v].every((x) => BigInt(Number(x)) === x) || y.every((x) => x === 0n)) return undefined;
  const d = w.map(() => (kind === 'graded' ? 2 ** (below(60) - 30) : 1));
  const order = [...w.keys()]
    .map((i) => [random(), i])
    .sort(([a], [b]) => a - b)
    .map(([, i]) => i);
  return {
    A: order.map((i) => order.map((j) => (Number(A[i][j]) * d[i]) / d[j])),
    v: order.map((i) => Number(v[i]) * d[i]),
    exact: order.map((i) => Number(y[i]) * d[i] * factor),
    f,
    rtol: [1e-6, 1e-10, 1e-12][below(3)],
    label: `${name} of a ${kind} matrix of order ${n}, seed ${seed}`,
  };
}
