// Quadrature for ∫₀^∞ density(s)/(z + s) ds. In u = log s the kernel is analytic in a strip, whatever the size of z.
import { abs, add, complex, imag, mul, real, type Scalar } from '../../core/complex.js';
import { InputError } from '../../core/errors.js';
import { NEAR_OVERFLOW } from '../../core/numbers.js';
import type { Triangular } from '../../linalg/dense/triangular.js';
import { TridiagonalEigen } from '../../linalg/dense/tridiagonal-eigen.js';

export type Density = (s: number) => number;

/** The integral is about Σ weight/(z + s). */
export interface Node {
  readonly s: number;
  readonly weight: number;
}

/** The nodes of Gauss's rule on one panel. */
const POINTS = 12;
/** A panel this wide in u integrates the kernel to rounding for z in the right half plane. */
const PANEL = 1;
/** So far in u beyond |z| the kernel is 1/z or 1/s to rounding. */
const MARGIN = 38;
/** Half as far it is linear in s or 1/s to rounding, so that one node stands for all beyond. */
const MERGE = Math.exp(MARGIN / 2);
/** This only stops the refinement of a density that is rough everywhere. */
const MOST_NODES = 100_000;
/** A jump may hide in this `part` of a panel beside each end, where there is no node. It is sought from just `inside`, and counts above `least`. */
const EDGE = { part: 0.005, inside: 1e-9, least: 1e-3 };
/** A panel is settled when halving it changes the integral by a few dozen roundings, or when it is as narrow as log s can resolve. */
const SETTLED = { change: 4e-15, width: 1e-13 };
/** A tail whose panels shrink by less than this ratio does not converge. */
const SLOWEST_TAIL = 1 - 1e-9;
/** The integrand's poles stay this many panel widths from the axis, for Gauss's rule to converge fast. */
const CLEARANCE = 1.5;

let gauss: TridiagonalEigen | undefined;

/** Gauss–Legendre, by Golub and Welsch. */
function panel(density: Density, from: number, to: number): Node[] {
  gauss ??= new TridiagonalEigen(
    new Array(POINTS).fill(0),
    Array.from({ length: POINTS }, (_, k) => (k + 1) / Math.sqrt(4 * (k + 1) ** 2 - 1)),
  );
  const { values, first } = gauss;
  return Array.from(values, (x, k) => {
    const s = Math.exp(from) * Math.exp(((x + 1) * (to - from)) / 2);
    return { s, weight: (to - from) * first[k] ** 2 * s * density(s) };
  });
}

const moment = (nodes: readonly Node[], k: number): number =>
  nodes.reduce((sum, { s, weight }) => sum + weight * s ** k, 0);

/**
 * A rule for |z| from `low` to `high`. Beyond its panels the density is continued as a power law. `isClosed` says that
 * this has a finite integral at both ends, and `atZero` is the value at z = 0.
 */
export function stieltjesRule(
  density: Density,
  low: number,
  high: number,
  width = PANEL,
): { nodes: Node[]; isClosed: boolean; atZero: number } {
  // The panels also span s = 1, as a density is a power law only far from its own scale.
  const [from, to] = [Math.floor(Math.log(Math.min(low, 1))) - MARGIN, Math.ceil(Math.log(Math.max(high, 1))) + MARGIN];
  const coarse = Array.from({ length: (to - from) / width }, (_, k) =>
    panel(density, from + k * width, from + (k + 1) * width),
  );
  const size = (nodes: readonly Node[], z: number): number =>
    nodes.reduce((sum, { s, weight }) => sum + Math.abs(weight) / (z + s), 0);
  const totals = [low, high].map((z) => coarse.reduce((sum, nodes) => sum + size(nodes, z), 0));
  const nodes: Node[] = [];
  // A jump can hide between a panel's last node and its end, so the two ends are compared with the nodes beside them.
  const refine = (whole: Node[], a: number, b: number): void => {
    const middle = (a + b) / 2;
    const halves = [panel(density, a, middle), panel(density, middle, b)];
    const both = halves.flat();
    const edge = EDGE.part * (b - a);
    const bend = (u: number, step: number): number => {
      const [x, y, z] = [EDGE.inside, 1, 2].map((k) => density(Math.exp(u + k * step)));
      return Math.abs(x - y) > 4 * Math.abs(y - z) + EDGE.least * Math.abs(x)
        ? Math.abs(x - y) * edge * Math.exp(u)
        : 0;
    };
    const change = Math.abs(moment(both, 0) - moment(whole, 0)) + bend(a, edge) + bend(b, -edge);
    const isSettled = [low, high].every((z, k) => change / (z + Math.exp(a)) <= SETTLED.change * totals[k]);
    if (isSettled || b - a < SETTLED.width) nodes.push(...whole);
    else if (nodes.length > MOST_NODES) {
      throw new InputError('INVALID_OPTION', 'the density is too rough to integrate; pass the function itself as f');
    } else {
      refine(halves[0], a, middle);
      refine(halves[1], middle, b);
    }
  };
  for (const [k, whole] of coarse.entries()) refine(whole, from + k * width, from + (k + 1) * width);
  // The sum of a geometric series from its last two terms.
  const rest = (before: Node[], last: Node[], k: number): number => {
    const ratio = moment(last, k) / moment(before, k) || 0;
    return Math.abs(ratio) < SLOWEST_TAIL ? (moment(last, k) * ratio) / (1 - ratio) : Infinity;
  };
  const below = rest(coarse[1], coarse[0], 0);
  const above = rest(coarse[coarse.length - 2], coarse[coarse.length - 1], -1);
  const isClosed = Number.isFinite(below + above);
  const [small, large] = [nodes.filter(({ s }) => s < low / MERGE), nodes.filter(({ s }) => s > high * MERGE)];
  const kept = nodes.filter(({ s }) => s >= low / MERGE && s <= high * MERGE);
  const mass = moment(small, 0) + (Number.isFinite(below) ? below : 0);
  kept.push({ s: Math.abs(moment(small, 1) / mass), weight: mass });
  if (Number.isFinite(above)) {
    const inverse = moment(large, -1) + above;
    const s = Math.min(Math.abs(inverse / moment(large, -2)), NEAR_OVERFLOW);
    kept.push({ s, weight: inverse * s });
  } else kept.push(...large);
  const atZero = moment(nodes, -1) + above + rest(coarse[1], coarse[0], -1);
  return { nodes: kept.filter(({ weight }) => Math.abs(weight) > 0), isClosed, atZero };
}

/** One rule serves this much of log |z|. */
const BUCKET = 8;
/** A spectrum so near the cut that it needs narrower panels gets no rule. */
const FINEST_PANEL = 2 ** -6;

/** The function with this density. It is NaN at a z too near the cut to integrate past. */
export function stieltjesValues(density: Density): {
  at(z: Scalar): Scalar;
  onTriangular(T: Triangular, x: readonly Scalar[]): Scalar[] | undefined;
} {
  const rules = new Map<string, ReturnType<typeof stieltjesRule>>();
  const ruleFor = (points: readonly Scalar[]): ReturnType<typeof stieltjesRule> | undefined => {
    const angle = Math.PI - Math.max(...points.map((z) => Math.abs(Math.atan2(imag(z), real(z)))));
    const width = Math.min(PANEL, 2 ** Math.floor(Math.log2(angle / CLEARANCE)));
    const buckets = points.map((z) => Math.floor(Math.log(abs(z)) / BUCKET));
    if (!(width >= FINEST_PANEL && buckets.every(Number.isFinite))) return undefined;
    const [low, high] = [Math.min(...buckets), Math.max(...buckets) + 1];
    const key = `${low} ${high} ${width}`;
    const rule = rules.get(key) ?? stieltjesRule(density, Math.exp(BUCKET * low), Math.exp(BUCKET * high), width);
    rules.set(key, rule);
    if (rule.isClosed) return rule;
    const cure = 'it must fall at infinity, and grow more slowly than 1/s at 0';
    throw new InputError('INVALID_OPTION', `the integral of density(s)/(z + s) diverges; ${cure}`);
  };
  return {
    at(z) {
      const rule = ruleFor([z === 0 ? 1 : z]);
      if (!rule || z === 0) return rule?.atZero ?? Number.NaN;
      const [x, y] = [real(z), imag(z)];
      let re = 0;
      let im = 0;
      for (const { s, weight } of rule.nodes) {
        const slope = y / (x + s);
        const part = weight / (x + s) / (1 + slope * slope);
        re += part;
        im -= part * slope;
      }
      return complex(re, im);
    },
    onTriangular: (T, x) =>
      ruleFor(T.values)?.nodes.reduce<Scalar[]>(
        (sum, { s, weight }) => T.solve(-s, x).map((entry, i) => add(sum[i] ?? 0, mul(weight, entry))),
        [],
      ),
  };
}
