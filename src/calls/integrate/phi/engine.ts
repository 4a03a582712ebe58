// Sums of φ-functions for the schemes, by any method of `phimv`, on vectors that stay in WASM memory.

import { UNPERTURBED } from '../../../control/accuracy/perturbation.js';
import { SHARED_ROUNDING } from '../../../control/accuracy/tolerance.js';
import { exponentialCost, stepCost } from '../../../control/planning/costs.js';
import { Plan } from '../../../control/planning/plan.js';
import { abs, mul } from '../../../core/complex.js';
import { LimitError } from '../../../core/errors.js';
import { Interruption, type Meter } from '../../../core/meter.js';
import { LEAST_FACTOR, NEAR_OVERFLOW, NEAR_UNDERFLOW, ONE_DIGIT } from '../../../core/numbers.js';
import { scaledOperator } from '../../../linalg/operators/operator.js';
import { scaleSpectrum } from '../../../linalg/operators/spectrum.js';
import { combine, normOf, Pass, type Scope, scoped, type Term, type Vector } from '../../../runtime/index.js';
import type { System } from '../../common/system.js';
import { LARGEST_DENSE } from '../../exp/dense-blocks.js';
import type { MethodChoice } from '../../exp/options.js';
import { expSteps, runPlan } from '../../exp/plan.js';
import { predictLejaDegree } from '../../exp/series/method.js';
import { type SourceTerm, type Task, tailAt } from '../../exp/task.js';
import { shortKrylov } from './short-krylov.js';

/** Lends the linear part L of a step: the A of the problem, or a Jacobian. The mass is in it. */
export interface LinearPart {
  use<Result>(work: (system: System) => Result): Result;
  /** Is told that a sum took several substeps or failed, which a stale estimate of the spectrum may have caused. */
  doubt?(): void;
  /** Whether it acts on a complex state as on a real one of twice the length, as F need not be analytic. */
  readonly isRealified?: boolean;
}

/** Σₖ θᵏ φₖ(θhL) bₖ at some θ. */
export interface PhiSum {
  readonly h: number;
  /** Each bₖ as a linear combination, which may be empty. */
  readonly b: readonly (readonly Term[])[];
  /** Terms f(s)·vector on the right side, where s is the time since the start. */
  readonly sources?: readonly SourceTerm[];
  /** Distinct and positive. */
  readonly at: readonly number[];
  readonly out: readonly Vector[];
  /** The error that each may have, in the 2-norm. */
  readonly allowed: number;
}

/** Ends an attempt that a shorter step may mend. */
export class StepFailure extends Error {
  constructor(
    readonly code: 'NOT_FINITE' | 'STAGNATION',
    message: string,
  ) {
    super(message);
  }
}

/** An adaptive step whose sum takes more products than this is given up for a shorter one. */
const MOST_PRODUCTS = { adaptive: 50_000, fixed: 1e6 };
/** About how many sums share what is learnt about a fixed L. */
const SHARING = 100;
/** Up to this size a dense exponential or a full basis is cheap, and copes with any stiffness. */
const SMALL = 48;
/** Up to this size the dense exponential costs less than choosing a method. */
const TINY = 12;
/** Products with more roundoff than this come from differences, each at this fixed cost in nanoseconds. */
const [NOISY, DIFFERENCE_COST] = [1e-10, 4000];
/** Beyond this ‖hL‖ one basis is not worth a try. */
const MOST_REACH = 3e4;
/** After a failure the reach of one basis creeps back by this factor a call, in case the problem has become easier. */
const RECOVERY = 1.01;
/** A source is sampled in this many cells of a step, to learn its size. */
const SOURCE_CELLS = 16;
/** No share of the tolerance is below this, a tenth of a rounding. With sources the relative share is e^this, about two roundings. */
const [LEAST_SHARE, LOG_SOURCE_SHARE] = [1e-17, -36];

export class PhiEngine {
  /** One basis is tried below this ‖hL‖. A failure lowers it, and it recovers slowly. */
  private reach = MOST_REACH;
  /** How often each method has run. */
  readonly uses = new Map<string, number>();
  /** The largest error, by rounding or by its tolerance, of a sum since this was last cleared. */
  error = 0;

  constructor(
    private readonly meter: Meter,
    private readonly method: MethodChoice,
    private readonly stepping: keyof typeof MOST_PRODUCTS,
  ) {}

  evaluate(L: LinearPart, sum: PhiSum, isShared = false): void {
    const { meter } = this;
    const [substeps, budget] = [meter.stats.steps, MOST_PRODUCTS[this.stepping]];
    const isDone = L.use((system) =>
      scoped((scope) => {
        const task = taskFor(scope, system, meter, sum, (floor) => {
          this.error = Math.max(this.error, floor, sum.allowed);
        });
        return !task || !meter.within(budget, () => this.run({ ...task, sharing: isShared ? SHARING : 1 }));
      }),
    );
    if (!isDone || meter.stats.steps > substeps + 1) L.doubt?.();
    if (!isDone) throw new StepFailure('STAGNATION', 'the φ-functions do not converge');
  }

  private count(method: string): void {
    this.uses.set(method, (this.uses.get(method) ?? 0) + 1);
  }

  private tryOneBasis(task: Task): boolean {
    const { operator, spectrum, sources } = task;
    if (this.method.name !== 'auto' || sources.length > 0 || operator.size <= SMALL) return false;
    this.reach = Math.min(RECOVERY * this.reach, MOST_REACH);
    if (!(spectrum.norm < this.reach)) return false;
    const isDone = shortKrylov(task);
    if (isDone) this.count('krylov');
    else this.reach = spectrum.norm / 2;
    return isDone;
  }

  private run(task: Task): void {
    try {
      if (this.tryOneBasis(task)) return;
      const plan = new Plan(expSteps(task, this.method.name === 'auto' ? methodFor(task) : this.method), this.meter);
      runPlan(plan, task);
      this.count(plan.method);
    } catch (error) {
      if (error instanceof LimitError && error.code === 'OVERFLOW') throw new Interruption('STAGNATION', error.message);
      throw error;
    }
  }
}

/** About what a source adds in some time. */
function effectOf({ vector, f }: SourceTerm, time: number): number {
  const samples = Array.from({ length: SOURCE_CELLS + 1 }, (_, k) => abs(f(time * Math.sqrt(k / SOURCE_CELLS))));
  return Math.max(...samples) * Math.abs(time) * normOf(vector);
}

/** The planner would take the noise of a difference Jacobian as a reason for the dense method, which keeps that noise. */
function methodFor(task: Task): MethodChoice {
  const { operator, spectrum, sources, times } = task;
  if (sources.length > 0) return { name: 'auto' };
  if (operator.size <= TINY) return { name: 'dense' };
  if (spectrum.roundoff < NOISY || operator.size > LARGEST_DENSE) return { name: 'auto' };
  const byDense = times.length * exponentialCost(operator, spectrum.norm);
  const bySeries = predictLejaDegree(task) * (stepCost('series', operator) + DIFFERENCE_COST);
  return { name: bySeries < byDense ? 'leja' : 'auto' };
}

/** In units that make the longest time and the largest bₖ 1. Undefined if the sum is zero, which is then written. */
function taskFor(
  scope: Scope,
  system: System,
  meter: Meter,
  { h, b, at, out, allowed, sources = [] }: PhiSum,
  reportFloor: (error: number) => void,
): Task | undefined {
  const longest = at.reduce((most, theta) => Math.max(most, theta));
  const [timeUnit, sign] = [Math.abs(h) * longest, Math.sign(h)];
  const terms = b.map((parts, k) => {
    if (parts.length === 0 && k > 0) return undefined;
    const [vector, factor] = [out[0].sibling(scope), (sign * longest) ** k];
    const scaled = parts.map(([weight, part]): Term => [mul(weight, factor), part]);
    return { vector, norm: normOf(vector, new Pass().combine(vector, scaled)) };
  });
  const size = Math.max(
    ...sources.map((source) => effectOf(source, sign * timeUnit) || (allowed > LEAST_FACTOR ? allowed : 1)),
    ...terms.map((term) => term?.norm ?? 0),
  );
  if (!(size < NEAR_OVERFLOW)) throw new StepFailure('NOT_FINITE', 'the solution overflows');
  if (size < NEAR_UNDERFLOW) {
    for (const vector of out) vector.clear();
    return undefined;
  }
  const forcing = terms
    .slice(1)
    .map((term) => (term?.norm ? { ...term, weight: 1 / size, norm: term.norm / size } : undefined));
  forcing.length = forcing.findLastIndex(Boolean) + 1;
  const { vector: start, norm } = terms[0] as { vector: Vector; norm: number };
  if (norm > 0) combine(start, [[1 / size, start]]);
  start.tail = tailAt(forcing, 0, 1);
  // Half is relative, as the methods plan their depth from that.
  const logShare = Math.log(Math.min(Math.max(allowed / size, LEAST_SHARE), ONE_DIGIT) / 2);
  return {
    ...system,
    operator: scaledOperator(system.operator, timeUnit),
    spectrum: scaleSpectrum(system.spectrum, timeUnit),
    start,
    startNorm: norm / size,
    forcing,
    sources: sources.map(({ vector, breakpoints, f }) => ({
      vector,
      breakpoints: breakpoints.map((time) => time / timeUnit),
      f: (time) => mul(f(time * timeUnit), timeUnit / size),
    })),
    times: at.map((theta) => (sign * theta) / longest),
    tolerance: { logRelative: sources.length > 0 ? LOG_SOURCE_SHARE : logShare, logAbsolute: logShare },
    perturbation: UNPERTURBED,
    meter,
    unit: timeUnit,
    deliver(index, { vector, logScale, logFloor, logRounding }) {
      reportFloor(Math.max(Math.exp(logFloor), SHARED_ROUNDING * Math.exp(logRounding)) * size);
      vector.tail = [];
      combine(out[index], [[Math.exp(logScale) * size, vector]]);
    },
    salvage() {},
  };
}
