// The right side as samples in time, and the polynomials through them.
import { UNIT_ROUNDOFF } from '../../../../core/numbers.js';
import type { Term, Vector } from '../../../../runtime/index.js';
import { lagrangeDerivatives } from '../nodes.js';
import type { StepContext } from '../stepper.js';

/** Times within this part of a step are the same but for rounding. */
export const SAME_TIME = 1e-9;
/** Times further apart than this part of a step are distinct, however large t is. */
const DISTINCT = 1e-3;

/** Samples at the times t + node·unit. The polynomial through them, differentiated `order` times, is a source. */
export interface SampleSet {
  readonly unit: number;
  readonly nodes: readonly number[];
  readonly samples: readonly Vector[];
  readonly order: number;
}

/** By how many steps so many equispaced nodes trail (Arranz Simón 2025, (2.39) to (2.41)). */
const LAGS = {
  explicit: (count: number): number => count - 1,
  implicit: (count: number): number => count - 2,
  centered: (count: number): number => (count - 1) / 2,
};

export type Nodes = keyof typeof LAGS | readonly number[];

/** Entry q is h^q times the q-th derivative at t of the sum of the sources. */
export function taylorTerms(windows: readonly SampleSet[], h: number): Term[][] {
  const rows: Term[][] = [];
  for (const { unit, nodes, samples, order } of windows) {
    for (const [q, weights] of lagrangeDerivatives(nodes).slice(order).entries()) {
      const factor = (h / unit) ** q / unit ** order;
      rows[q] = [...(rows[q] ?? []), ...weights.map((weight, k): Term => [factor * weight, samples[k]])];
    }
  }
  return rows;
}

/** The θ at which a step's polynomial is tested: the end if no node reaches it, or else where it is least certain. */
export function probeOf({ unit, nodes }: SampleSet, h: number): number {
  if (nodes.every((node) => node < (h / unit) * (1 - SAME_TIME))) return 1;
  const doubt = (theta: number): number =>
    nodes.reduce((product, node) => product * Math.abs((theta * h) / unit - node), 1);
  return [1, 1 / 2, 1 - Math.SQRT1_2].reduce((best, theta) => (doubt(theta) > doubt(best) ? theta : best));
}

/** `weight` times the distance of a sample at t + `since` from the polynomial. */
export function defectTerms(set: SampleSet, since: number, sample: Vector, weight: number): Term[] {
  const { unit, nodes, samples } = set;
  const lagrange = (node: number, k: number): number =>
    nodes.reduce((product, other, i) => (i === k ? product : (product * (since / unit - other)) / (node - other)), 1);
  return [[weight, sample], ...nodes.map((node, k): Term => [-weight * lagrange(node, k), samples[k]])];
}

/** A function of time alone. */
export interface TimeFunction {
  readonly name: string;
  readonly nodes: Nodes;
  readonly count: number;
  readonly order: number;
  fill(t: number, out: Vector): void;
}

/** Keeps the latest samples of a signal, so that a window that slides by a step needs one new one. */
export class Sampler {
  /** The time of the sample in each slot. */
  private readonly times: number[] = [];

  /** With a fixed `step` the nodes keep that distance, also in a shorter last step. */
  constructor(
    private readonly signal: TimeFunction,
    private readonly context: StepContext,
    private readonly step: number | undefined,
  ) {}

  /** Explicit and implicit nodes move, and if need be close up, to stay within the span of the problem. */
  window(t: number, h: number): SampleSet {
    const { nodes: family, count, order } = this.signal;
    const [start, end] = this.context.equation.problem.domain;
    let [unit, nodes] = [h, family as readonly number[]];
    if (typeof family === 'string') {
      const room = family === 'centered' ? Infinity : Math.abs(end - start) / (count - 1);
      unit = Math.sign(h) * Math.min(this.step ?? Math.abs(h), room || Number.MIN_VALUE);
      const latest = family === 'centered' ? Infinity : (end - t) / unit - (count - 1);
      const first = Math.min(Math.max((start - t) / unit, -LAGS[family](count)), latest);
      nodes = Array.from({ length: count }, (_, k) => first + k);
    }
    return { unit, nodes, order, samples: this.samplesAt(t, unit, nodes) };
  }

  /** About what the polynomial's error adds to a step, before A damps it. */
  defect(t: number, h: number): Term[] {
    const window = this.window(t, h);
    const { unit, nodes, order } = window;
    const since = probeOf(window, h) * h;
    const sample = this.samplesAt(t, unit, [...nodes, since / unit])[nodes.length];
    return defectTerms(window, since, sample, h ** (1 - order));
  }

  private samplesAt(t: number, unit: number, nodes: readonly number[]): Vector[] {
    const { signal, times, context } = this;
    const { domain } = context.equation.problem;
    const [low, high] = [Math.min(...domain), Math.max(...domain)];
    const reach = Math.abs(t) + Math.abs(domain[0]) + nodes.length * Math.abs(unit);
    const rounding = Math.min(8 * UNIT_ROUNDOFF * reach, DISTINCT * Math.abs(unit));
    const wanted = nodes
      .map((node) => t + node * unit)
      .map((time) => [low, high].find((edge) => Math.abs(time - edge) <= rounding) ?? time);
    const slots = wanted.map((time) => times.findIndex((kept) => Math.abs(kept - time) <= rounding));
    return wanted.map((time, k) => {
      if (slots[k] < 0) {
        let free = 0;
        while (slots.includes(free)) free++;
        slots[k] = free;
        // The slot holds nothing if the call throws.
        times[free] = Number.NaN;
        signal.fill(time, context.vector(`${signal.name} ${free}`));
        times[free] = time;
      }
      return context.vector(`${signal.name} ${slots[k]}`);
    });
  }
}
