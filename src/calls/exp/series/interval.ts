// Where along its axis the spectrum of a Hermitian or skew-Hermitian operator lies.
//
// The width sets the degree of a series. But the end at which exp(tλ) is largest also sets its scale: if that end is
// too far out by d, the result is e^(−td) times smaller than the terms that make it, and loses as many digits.

import { BASIS_STEPS, knownProbe, type Probe, probe, type Side } from '../../../control/spectrum/probe.js';
import { noiseOf } from '../../../control/spectrum/system.js';
import { complex, imag, mul, real } from '../../../core/complex.js';
import { clamp } from '../../../core/numbers.js';
import { faberDegree } from '../../../engines/series/faber.js';
import { type Axis, type Interval, sideAlong, WHOLE_LINE } from '../../../linalg/operators/spectrum.js';
import { depthOf, type Task } from '../task.js';

export interface Enclosure {
  readonly interval: Interval;
  /** Whether it rests on Gershgorin's theorem or the user's word alone, and not on a probe. */
  readonly isSafe: boolean;
}

const SIDES: readonly Side[] = [-1, 1];
/** Below this degree a probe costs more than a tighter interval could save. */
const DEGREE_WORTH_PROBING = 100;
/** A Lanczos step costs about this many terms of a series. */
const PROBE_COST = 2;
/** The fewest steps that give a margin worth having, and the most that still tighten it. */
const PROBE_STEPS = [8, 60] as const;
/** After each interval that was too narrow, the risk falls and the allowance for rounding rises by this factor. */
const WIDENING = 100;
/** An eigenvalue past a decaying or oscillating end is noticed if it matters, and only costs a second run. */
const RISK_OF_RERUN = 1e-2;
/** One past a growing end can matter while it is still too faint to notice. */
const RISK_OF_ERROR = 1e-6;
/** The logarithm of the loss of accuracy at a growing end that is not worth more probing. */
export const TOLERABLE_LOSS = 3;

/** The degree of the Chebyshev series that the task needs on an interval. */
export function predictDegree(task: Task, axis: Axis, [low, high]: Interval): number {
  // The degree grows with both parts of z, so their largest values stand in for a long list of times.
  const [x, y] = [real, imag].map((part) =>
    task.times.reduce<number>((most, time) => Math.max(most, Math.abs(part(mul(time, axis.direction)))), 0),
  );
  const radius = high / 2 - low / 2;
  return radius < Infinity ? faberDegree(complex((x * radius) / 2, (y * radius) / 2), 1, depthOf(task)) : Infinity;
}

/** How fast log |exp(tλ)| rises as λ moves past one end, at the worst of the times; 0 if it never does. */
export function growthAt(task: Task, axis: Axis, side: Side): number {
  return task.times.reduce<number>((most, time) => Math.max(most, side * real(mul(time, axis.direction))), 0);
}

/** Finds an interval cheaply first, and more carefully each time that the last one fails. */
export class IntervalSearch {
  private known: Interval;
  /** How often an interval has turned out too narrow. */
  private violations = 0;

  constructor(
    private readonly task: Task,
    private readonly axis: Axis,
  ) {
    this.known = sideAlong(axis, task.spectrum.field);
  }

  /** Probes only as far as the lower degree pays for it, and hopes that a decaying problem decays only mildly. */
  first(): Enclosure {
    const { task, axis, known } = this;
    const degree = (interval: Interval): number => predictDegree(task, axis, interval);
    const isWorthProbing = degree(known) >= (task.spectrum.isDeclared ? Infinity : DEGREE_WORTH_PROBING);
    if (!isWorthProbing && !knownProbe(task)) return this.enclosure(known);
    const isEnough = (candidate: Probe): boolean => {
      const least = degree(candidate.inner);
      // The margin of k steps falls like 1/k², which makes about 3∛degree steps the best buy.
      const stepsLeft = clamp(3 * Math.cbrt(least), ...PROBE_STEPS) - candidate.steps;
      return stepsLeft <= 0 || degree(this.outer(candidate)) - least < PROBE_COST * stepsLeft;
    };
    const found = probe(task, { isEnough });
    task.meter.require(degree(found.inner), 'raise maxProducts, or shorten t');
    const [inner, outer] = [found.inner, this.outer(found)];
    const [low, high] = SIDES.map((side, k) => {
      if (this.isResolved(found, side) || growthAt(task, axis, side) * side * outer[k] <= TOLERABLE_LOSS)
        return outer[k];
      // Most operators that do not seem to grow do not: their spectrum ends at or before 0.
      return side * inner[k] <= 0 ? 0 : undefined;
    });
    return low === undefined || high === undefined ? this.resolved() : this.enclosure([low, high]);
  }

  /** Probes until each growing end is known well enough to keep the digits. */
  resolved(leastSteps = 0): Enclosure {
    const isEnough = (found: Probe): boolean =>
      found.steps >= leastSteps && SIDES.every((side) => this.isResolved(found, side));
    return this.enclosure(this.outer(probe(this.task, { isEnough })));
  }

  /** A wider interval, after the series has shown an eigenvalue outside the last one. */
  widened(): Enclosure {
    this.violations++;
    if (this.task.spectrum.isDeclared) this.known = WHOLE_LINE;
    // The probe doubles, but one that is as long as the series has seen all that the series can.
    const known = knownProbe(this.task);
    const steps = known ? Math.min(2 * known.steps, predictDegree(this.task, this.axis, known.inner)) : 0;
    return this.resolved(Math.max(BASIS_STEPS, steps));
  }

  private isResolved(found: Probe, side: Side): boolean {
    const growth = growthAt(this.task, this.axis, side);
    if (growth === 0) return true;
    // With forcing, the interval must reach 0 anyway.
    const reached = Math.max(side * found.edge(side, Infinity), this.task.forcing.length > 0 ? 0 : -Infinity);
    return growth * (side * this.end(found, side) - reached) <= TOLERABLE_LOSS;
  }

  private outer(found: Probe): Interval {
    return [this.end(found, -1), this.end(found, 1)];
  }

  private end(found: Probe, side: Side): number {
    const [noise, widening] = [noiseOf(this.task) / 8, WIDENING ** this.violations];
    const risk = (growthAt(this.task, this.axis, side) > 0 ? RISK_OF_ERROR : RISK_OF_RERUN) / widening;
    const probed = side * found.edge(side, risk) + noise * widening;
    const known = side * this.known[side < 0 ? 0 : 1];
    // A declared bound that a Ritz value has passed is wrong.
    const isRefuted = this.task.spectrum.isDeclared && side * found.edge(side, Infinity) > known + noise;
    return side * (isRefuted ? probed : Math.min(probed, known));
  }

  private enclosure(interval: Interval): Enclosure {
    return { interval, isSafe: interval[0] <= this.known[0] && interval[1] >= this.known[1] };
  }
}
