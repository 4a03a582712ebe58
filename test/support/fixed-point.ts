/** exp(tA)v in whole numbers with a thousand binary places, for matrices that defeat double-double arithmetic. */
const PLACES = 1000n;
const ONE = 1n << PLACES;

function toFixed(x) {
  let places = 0;
  while (!Number.isInteger(x * 2 ** places)) places++;
  return BigInt(x * 2 ** places) << (PLACES - BigInt(places));
}

function toDouble(x) {
  const excess = Math.max(0, 4 * x.toString(16).length - 100);
  return Number(x >> BigInt(excess)) * 2 ** (excess - Number(PLACES));
}

const product = (A, B) =>
  A.map((row) => B[0].map((_, j) => row.reduce((sum, entry, k) => sum + entry * B[k][j], 0n) >> PLACES));

/** Σ tᵏφₖ(tA)bₖ for real rows, real vectors and a real time. */
export function exactPhimv(rows, [start, ...forcing], t) {
  const [n, p] = [rows.length, forcing.length];
  const whole = [
    ...rows.map((row, i) => [...row, ...forcing.map((b) => b[i])]),
    ...forcing.map((_, k) => Array.from({ length: n + p }, (_, j) => Number(k > 0 && j === n + k - 1))),
  ];
  // The norm is brought below 2⁻¹⁶, where forty terms leave less than 2⁻⁷⁰⁰.
  const norm = Math.max(1, ...whole.map((row) => row.reduce((sum, entry) => sum + Math.abs(t * entry), 0)));
  const squarings = Math.ceil(Math.log2(norm)) + 16;
  const X = whole.map((row) => row.map((entry) => (toFixed(entry) * toFixed(t)) >> (PLACES + BigInt(squarings))));
  let E = X.map((row) => row.map(() => 0n));
  for (let k = 40n; k > 0n; k--)
    E = product(X, E).map((row, i) => row.map((entry, j) => entry / k + (i === j ? ONE : 0n)));
  for (let k = 0; k < squarings; k++) E = product(E, E);
  const x = [...start, ...forcing.map((_, k) => Number(k === 0))].map((entry) => [toFixed(entry)]);
  return Float64Array.from(product(E, x).slice(0, n), ([entry]) => toDouble(entry));
}

/** exp(tA)v at a complex time, as a real problem of twice the size. */
export function exactAtComplexTime(rows, v, { re, im }) {
  const scaled = (row, factor) => row.map((entry) => factor * entry);
  const whole = [
    ...rows.map((row) => [...scaled(row, re), ...scaled(row, -im)]),
    ...rows.map((row) => [...scaled(row, im), ...scaled(row, re)]),
  ];
  const y = exactPhimv(whole, [[...v, ...v.map(() => 0)]], 1);
  return { re: y.slice(0, v.length), im: y.slice(v.length) };
}
