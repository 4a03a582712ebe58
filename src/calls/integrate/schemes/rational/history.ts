// The semilinear step, which samples the nonlinear part at past states (Arranz Simón 2025, (3.10) and (3.36)).
import { addMultiple, combine, normOf, type Term, type Vector } from '../../../../runtime/index.js';
import { StepFailure } from '../../phi/engine.js';
import type { StepContext } from '../stepper.js';
import type { Propagator } from './propagator.js';
import { defectTerms, probeOf, SAME_TIME, type SampleSet } from './samples.js';

export const MODES = ['explicit', 'semiexplicit', 'implicit'] as const;
export type Mode = (typeof MODES)[number];

/** The windows of the signals for a step. */
type Signals = (t: number, h: number) => SampleSet[];

/** g at the time t + `since`, where t is the start of the next attempt. */
interface Sample {
  readonly since: number;
  readonly name: string;
}

/** This only ends an iteration that gains a little for ever. */
const MOST_SWEEPS = 100;
/** Sweeps that may pass without a new least change. The starter's first ones can move away. */
const PATIENCE = 8;
/** An iteration has settled when it changes by this part of the tolerance. */
const SETTLED = 0.02;
/** A change below this part of the state that no longer falls is that of rounding or of the solves. */
const NOISE = 1e-10;
/** Nodes that hold the end of the step leave at most this part of the error of explicit ones. */
const CORRECTED = 1 / 4;

export class History {
  /** In their order. Those of the starter lie ahead. */
  private samples: Sample[] = [];
  /** The attempt that has not been accepted yet, with g at its end unless the starter's samples cover it. */
  private pending: { h: number; newest?: Sample } | undefined;
  private lastLength = Infinity;

  constructor(
    private readonly count: number,
    private readonly mode: Mode,
    private readonly propagator: Propagator,
    private readonly signals: Signals,
    private readonly context: StepContext,
  ) {}

  /** The longest next step: to the end of the starter's samples, and twice the last, so that nodes do not cluster. */
  get longest(): number {
    const ahead = Math.abs(this.samples.at(-1)?.since ?? 0);
    return Math.min(2 * this.lastLength, ahead > 0 ? ahead * (1 + SAME_TIME) : Infinity);
  }

  advance(t: number, y: string, h: number, out: string): void {
    const reach = (): number => (this.samples.at(-1)?.since ?? 0) / h;
    const isSpoilt = reach() > 0 && (this.pending !== undefined || reach() < 1 - SAME_TIME);
    this.pending = { h };
    if (this.samples.length === 0 || isSpoilt) this.start(t, y, h);
    const stepWith = (samples: readonly Sample[]): Vector =>
      this.propagator.advance(y, h, [this.window(samples, h), ...this.signals(t, h)], out);
    const end = stepWith(this.samples);
    if (reach() > 0) return;
    const { samples, mode } = this;
    const names = Array.from({ length: this.count + 1 }, (_, k) => `history ${k}`);
    const newest = { since: h, name: names.find((name) => samples.every((old) => old.name !== name)) as string };
    const correct = (): void => {
      stepWith([...samples.slice(1), newest]);
      this.sample(t + h, end, newest.name);
    };
    this.sample(t + h, end, newest.name);
    if (mode === 'semiexplicit') correct();
    if (mode === 'implicit') this.settle(y, end, correct);
    this.pending = { h, newest };
  }

  /** About what the polynomial's error adds to the last attempt, before A damps it. */
  defect(t: number, h: number): Term[] {
    const { context } = this;
    const window = this.window(this.samples, h);
    const newest = this.pending?.newest;
    if (newest)
      return defectTerms(window, h, context.vector(newest.name), this.mode === 'explicit' ? h : CORRECTED * h);
    const theta = probeOf(window, h);
    const state = this.propagator.interpolate(theta, context.vector('iterate'));
    return defectTerms(window, theta * h, this.sample(t + theta * h, state, 'probe'), h);
  }

  accept(): void {
    const { h, newest } = this.pending as { h: number; newest?: Sample };
    const kept = newest ? [...this.samples.slice(1), newest] : this.samples;
    const moved = (since: number): number => (Math.abs(since / h - 1) < SAME_TIME ? 0 : since - h);
    this.samples = kept.map(({ since, name }) => ({ since: moved(since), name }));
    this.lastLength = Math.abs(h);
    this.pending = undefined;
  }

  /** Rounding must not carry the time past the end. */
  private sample(t: number, y: Vector, name: string): Vector {
    const { equation } = this.context;
    const { start, end } = equation.problem;
    return equation.remainder(end > start ? Math.min(t, end) : Math.max(t, end), y, this.context.vector(name));
  }

  private window(samples: readonly Sample[], unit: number, from = 0): SampleSet {
    const nodes = samples.map(({ since }) => (since - from) / unit);
    return { unit, order: 0, nodes, samples: samples.map(({ name }) => this.context.vector(name)) };
  }

  /** Finds the first p − 1 states together, by sweeps with frozen samples. They close up if the span is shorter. */
  private start(t: number, y: string, h: number): void {
    const { context, count } = this;
    const room = (context.equation.problem.end - t) / (count - 1);
    const gap = room / h < 1 - SAME_TIME && room !== 0 ? room : h;
    const samples = Array.from({ length: count }, (_, k) => ({ since: k * gap, name: `history ${k}` }));
    const states = samples.map((_, k) => (k === 0 ? y : `starter ${k}`));
    const sample = (k: number, state: string): Vector =>
      this.sample(t + k * gap, context.vector(state), samples[k].name);
    this.samples = [];
    for (let k = 0; k < count; k++) sample(k, y);
    if (count > 1)
      this.settle(y, combine(context.vector(states[count - 1]), [[1, context.vector(y)]]), () => {
        for (let k = 1; k < count; k++) {
          const windows = [this.window(samples, gap, (k - 1) * gap), ...this.signals(t + (k - 1) * gap, gap)];
          this.propagator.advance(states[k - 1], gap, windows, states[k]);
        }
        for (let k = 1; k < count; k++) sample(k, states[k]);
      });
    this.samples = samples;
  }

  /** Repeats `sweep` until it leaves `state` as it was. */
  private settle(y: string, state: Vector, sweep: () => void): void {
    const { context } = this;
    const before = context.vector('iterate');
    for (let k = 0, least = { k, change: Infinity }; k < MOST_SWEEPS && k <= least.k + PATIENCE; k++) {
      combine(before, [[-1, state]]);
      sweep();
      const distance = normOf(before, addMultiple(before, 1, state));
      const change = context.norm.weigh(context.vector(y), state).of(before);
      if (change < SETTLED) return;
      if (change < least.change) least = { k, change };
      else if (distance < NOISE * normOf(state)) return;
    }
    throw new StepFailure('STAGNATION', 'the iteration does not converge, as nonlinear is stiff; shorten the step');
  }
}
