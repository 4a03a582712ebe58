/** Small problems whose entries span many orders, closed forms that do too, and the entrywise tolerance itself. */
import { expect } from 'vitest';
import { seededRandom } from '../../src/core/random.js';
import { vector } from './problems.js';

/** The largest |yᵢ − exactᵢ| over what the tolerance allows. Two roundings of the reference are forgiven. */
export function worstEntry(y, exact, { rtol = 1e-10, atol = 0 } = {}) {
  const [re, exactRe] = [y.re ?? y, exact.re ?? exact];
  return re.reduce((worst, entry, i) => {
    const error = Math.hypot(entry - exactRe[i], (y.im?.[i] ?? 0) - (exact.im?.[i] ?? 0));
    const allowed = atol + rtol * Math.hypot(exactRe[i], exact.im?.[i] ?? 0);
    return error <= 2 * Number.MIN_VALUE ? worst : Math.max(worst, error / allowed);
  }, 0);
}

export function expectEntries({ y, warnings }, exact, tolerance) {
  expect(warnings).toEqual([]);
  expect(worstEntry(y, exact, tolerance)).toBeLessThanOrEqual(1);
}

/** Terms from their ratios, scaled to a sum of 1. They start high, so that small ones keep their digits. */
function fromRatios(length, peak, ratio, weight = (_) => 1) {
  const terms = new Float64Array(length);
  terms[peak] = 1e280;
  for (let k = peak + 1; k < length; k++) terms[k] = terms[k - 1] * ratio(k);
  for (let k = peak; k > 0; k--) terms[k - 1] = terms[k] / ratio(k);
  const sum = terms.reduce((total, term, k) => total + weight(k) * term, 0);
  return terms.map((term) => term / sum);
}

const farEnd = (mean) => Math.ceil(mean + 45 * Math.sqrt(mean) + 300);

/** e⁻ᵐ mᵏ/k! for k < n. */
export function poisson(mean, n) {
  return fromRatios(Math.max(n, farEnd(mean)), Math.floor(mean), (k) => mean / k).slice(0, n);
}

/** exp(t·tri(1, −2, 1)) on the whole lattice, from a point in the middle of 2·half + 1: e⁻²ᵗ Iₖ(2t), by Miller's recurrence. */
export function heatKernel(t, half) {
  const ratios = new Float64Array(half + farEnd(2 * t) - Math.floor(2 * t));
  for (let k = ratios.length - 2; k > 0; k--) ratios[k] = 1 / (k / t + ratios[k + 1]);
  const side = fromRatios(
    ratios.length,
    0,
    (k) => ratios[k],
    (k) => (k > 0 ? 2 : 1),
  );
  return vector(2 * half + 1, (i) => side[Math.abs(i - half)]);
}

const KINDS = ['decay', 'chain', 'positive', 'mixed', 'graded', 'ring'];

/** Rows of a few unknowns, a start and perhaps forcing, with rates and amounts of many orders. */
export function spreadProblem(seed) {
  const random = seededRandom(seed);
  const pick = (list) => list[Math.floor(random() * list.length)];
  const power = (low, high) => 10 ** (low + (high - low) * random());
  const [kind, n, top] = [KINDS[seed % KINDS.length], pick([2, 3, 5, 7]), pick([0, 2, 5, 12])];
  const isSigned = kind === 'mixed' || kind === 'graded';
  const sign = () => (isSigned && random() < 0.5 ? -1 : 1);
  const rows = Array.from({ length: n }, () => Array(n).fill(0));
  for (let j = 0; j < n; j++) {
    for (let i = 0; i < n; i++) {
      const isEdge = kind === 'ring' ? i === (j + 1) % n : i !== j && (kind !== 'decay' || i > j) && random() < 0.45;
      if (!isEdge) continue;
      rows[i][j] = sign() * power(-8, isSigned ? Math.min(top, 2) : top);
      rows[j][j] -= Math.abs(rows[i][j]);
    }
    if (kind !== 'chain' && random() < 0.5) rows[j][j] -= random() < 0.2 ? -power(0, 2) : power(-3, top);
  }
  const scales = rows.map(() => (kind === 'graded' ? power(-20, 20) : 1));
  const data = () => scales.map((scale) => (random() < 0.5 ? 0 : sign() * scale * power(pick([0, -40]), 0)));
  const b = Array.from({ length: pick([1, 1, 2, 3]) }, data);
  b[0][0] = scales[0];
  const tolerance = { rtol: pick([1e-3, 1e-6, 1e-10, 1e-12]), atol: pick([1e-120, 1e-120, 1e-30, 1e-12]) };
  return {
    kind,
    rows: rows.map((row, i) => row.map((entry, j) => (entry * scales[i]) / scales[j])),
    b,
    t: power(-1, 0.5),
    tolerance,
  };
}

/** The solution of a real system by fraction-free elimination, in whole numbers. */
export function exactSolve(rows, b) {
  const whole = (x) => {
    let places = 0;
    while (!Number.isInteger(x * 2 ** places)) places++;
    return BigInt(x * 2 ** places) << BigInt(400 - places);
  };
  let M = rows.map((row, i) => [...row, b[i]].map(whole));
  let last = 1n;
  for (let k = 0; k < M.length; k++) {
    const at = M.findIndex((row, i) => i >= k && row[k] !== 0n);
    if (at < 0) return undefined;
    [M[k], M[at]] = [M[at], M[k]];
    const pivot = M[k];
    M = M.map((row) => (row === pivot ? row : row.map((x, j) => (x * pivot[k] - row[k] * pivot[j]) / last)));
    last = pivot[k];
  }
  const bits = (x) => 4 * x.toString(16).length;
  return vector(M.length, (i) => {
    const shift = 80 + bits(last) - bits(M[i].at(-1));
    return M[i].at(-1) === 0n ? 0 : Number((M[i].at(-1) << BigInt(shift)) / last) * 2 ** -shift;
  });
}
