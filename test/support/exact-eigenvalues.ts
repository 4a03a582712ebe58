/** The eigenvalues of a small real matrix, to the last bit: the roots of its exact characteristic polynomial. */
import { bitsOf, FixedPoint, list, placesOf } from './fixed-point.js';

/** They are { re, im }, each as often as it counts. Parts that are 0 are exactly 0. */
export function exactEigenvalues(rows) {
  const places = Math.max(...rows.flat().map(placesOf));
  const roots = rootsOf(characteristic(new FixedPoint(places).from(rows)));
  return roots.map(({ re, im }) => ({ re: re * 2 ** -places, im: im * 2 ** -places }));
}

/** By Faddeev and LeVerrier. Polynomials are lists of whole numbers, the leading one first. */
function characteristic(A) {
  const whole = new FixedPoint(0);
  const p = [1n];
  for (let M = A; p.length <= A.length; M = whole.product(A, whole.shifted(M, p.at(-1))))
    p.push(-M.reduce((trace, row, i) => trace + row[i], 0n) / BigInt(p.length));
  return p;
}

/** The quotient by a monic q, and for any q the pseudo-remainder. */
function divide(p, q) {
  const quotient = [];
  let rest = p;
  while (rest.length >= q.length) {
    const [lead] = rest;
    quotient.push(lead);
    rest = rest.map((c, k) => c * q[0] - lead * (q[k] ?? 0n)).slice(1);
  }
  while (rest[0] === 0n) rest = rest.slice(1);
  return { quotient, rest };
}

/** The greatest common divisor of a monic p and its derivative, by Collins's reduced remainder sequence. */
function repeatedPart(p) {
  let [a, b, divisor] = [p, p.slice(0, -1).map((c, k) => c * BigInt(p.length - 1 - k)), 1n];
  for (;;) {
    const { rest } = divide(a, b);
    if (rest.length === 0) return b.map((c) => c / b[0]);
    [a, b, divisor] = [b, rest.map((c) => c / divisor), b[0] ** BigInt(a.length - b.length + 1)];
  }
}

function rootsOf(p) {
  if (p.length === 1) return [];
  if (p.at(-1) === 0n) return [{ re: 0, im: 0 }, ...rootsOf(p.slice(0, -1))];
  const repeated = repeatedPart(p);
  return [...simpleRoots(divide(p, repeated).quotient), ...rootsOf(repeated)];
}

/** Points on the circles that the Newton polygon of p gives for the moduli of its roots. */
function startingPoints(p) {
  const points = [];
  while (points.length < p.length - 1) {
    const from = points.length;
    const slopes = p.map((c, k) => (k > from && c ? (bitsOf(c) - bitsOf(p[from])) / (k - from) : -Infinity));
    const slope = Math.max(...slopes);
    const count = slopes.lastIndexOf(slope) - from;
    const angles = list(count, (k) => (2 * Math.PI * k) / count + 0.7 + from);
    points.push(...angles.map((angle) => [2 ** slope * Math.cos(angle), 2 ** slope * Math.sin(angle)]));
  }
  return points;
}

/** A root is final when Newton's step is below this part of it. Within n such steps lies a true root. */
const SETTLED = 2 ** -100;
const MOST_SWEEPS = 1000;

/** Aberth's iteration. The roots and the values of p are in fixed point, and the steps in doubles. */
function simpleRoots(p) {
  const F = new FixedPoint(512);
  const toDoubles = (z) => z.map((part) => F.toDouble(part));
  const timesPlus = ([a, b], [c, d], [e, f]) => [((a * c - b * d) >> F.shift) + e, ((a * d + b * c) >> F.shift) + f];
  const reciprocal = ([re, im], size = Math.hypot(re, im)) => [re / size / size, -im / size / size];
  const roots = startingPoints(p).map((z) => F.from(z));
  const isSettledAfterStep = (i) => {
    let [value, slope] = list(2, () => [0n, 0n]);
    for (const c of p)
      [value, slope] = [timesPlus(value, roots[i], [c << F.shift, 0n]), timesPlus(slope, roots[i], value)];
    const [[a, b], [c, d]] = [value, slope];
    const newton = toDoubles([a * c + b * d, b * c - a * d].map((part) => (part << F.shift) / (c * c + d * d)));
    if (Math.hypot(...newton) <= SETTLED * Math.hypot(...toDoubles(roots[i]))) return true;
    const pull = reciprocal(newton);
    for (const other of roots.filter((_, j) => j !== i)) {
      const [re, im] = reciprocal(toDoubles([roots[i][0] - other[0], roots[i][1] - other[1]]));
      pull[0] -= re;
      pull[1] -= im;
    }
    roots[i] = F.from(reciprocal(pull)).map((part, k) => roots[i][k] - part);
    return false;
  };
  for (let [open, sweep] = [[...roots.keys()], 0]; open.length > 0; sweep++) {
    if (sweep > MOST_SWEEPS) throw new Error("Aberth's iteration does not converge");
    open = open.filter((i) => !isSettledAfterStep(i));
  }
  return roots.map(toDoubles).map((z) => {
    const [re, im] = z.map((part) => (Math.abs(part) > p.length * SETTLED * Math.hypot(...z) ? part : 0));
    return { re, im };
  });
}
