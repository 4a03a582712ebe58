// Takes steps: tries, judges, repeats, and looks for events. What is kept of them is for its callers to decide.
import { partsOf, type Values } from '../../../control/accuracy/answer.js';
import { Interruption, Meter, type Stats } from '../../../core/meter.js';
import { NEAR_UNDERFLOW, UNIT_ROUNDOFF } from '../../../core/numbers.js';
import { describe } from '../../../core/options.js';
import { addMultiple, combine, combineTwo, normOf, type Vector } from '../../../runtime/index.js';
import type { IntegrationSettings } from '../options.js';
import { PhiEngine, StepFailure } from '../phi/engine.js';
import { Equation } from '../problem/equation.js';
import { Linearizer } from '../problem/jacobian.js';
import type { Problem } from '../problem/problem.js';
import { unsuitable } from '../schemes/methods.js';
import { RichardsonStepper, StepContext, type Stepper } from '../schemes/stepper.js';
import { CONTROLLERS, type Controller } from './controller.js';
import { type Crossing, EventMonitor, SAMPLES } from './events.js';
import { errorInGap } from './gaps.js';
import { ErrorNorm } from './norm.js';

export interface IntegrationStats extends Stats {
  /** Accepted steps. */
  steps: number;
  rejected: number;
  /** Calls of `rhs`, `nonlinear` or `source`, those for differences included. */
  evaluations: number;
  /** Jacobians that were made as matrices. */
  jacobians: number;
}

export interface IntegrationEvent<Y> {
  /** Its place among `events`. */
  index: number;
  t: number;
  y: Y;
}

/** Errors add up over the steps, so each is held to this part of the tolerance. */
const STEP_SHARE = 1 / 3;
/** So many states are interpolated at once. */
const BATCH = 8;
/** The φ-functions are held to the tolerance at the start of a step, which may fall by this factor until its end. */
const MOST_DECAY = 100;
/** The estimates of rounding are pessimistic, and the default tolerance of a fixed step is near them. */
const NOTABLE_LOSS = 1e-9;
/** A step of so few roundoffs of t no longer advances it. */
const LEAST_STEP = 8 * UNIT_ROUNDOFF;
/** A state of fewer tolerances than this is taken to have this size, so that one near 0 still has a scale. */
const LEAST_SIZE = 100;
/** This part of the whole span is too short for a step of its own. */
const SLIVER = 1e-12;
/**
 * The first step is `part` of the time in which the slope would change y by its own size, or of a fraction of the span
 * if that is shorter. The fraction is small with events, as only the steps tell how fast their functions change.
 */
const FIRST_STEP = { part: 0.01, ofSpan: 0.1, ofSpanWithEvents: 1e-4 };
/** An event is located to this part of a step at best, which is the accuracy of the interpolant's argument. */
const EVENT_PRECISION = 1e-13;
/** A loss counts as inaccuracy from this many tolerances on, since estimates of it are pessimistic. */
const NOTABLE_TOLERANCES = 10;
/** The first step is at least this many least steps, so that it has room to shrink. */
const ROOM_TO_SHRINK = 100;

export class Driver {
  t: number;
  /** Where the last step started. */
  before: number;
  isDone: boolean;
  readonly events: IntegrationEvent<Values>[] = [];
  /** Where a step that nothing else checks first lost more to its φ-functions than the tolerance. */
  inaccurateAt: number | undefined;
  readonly equation: Equation;
  readonly engine: PhiEngine;
  private readonly context: StepContext;
  private readonly stepper: Stepper;
  private readonly controller: Controller;
  private readonly counts = { steps: 0, rejected: 0 };
  private monitor: EventMonitor | undefined;
  /** The last step with its sign, which a terminal event may have cut short; and the length of the next. */
  private h = 0;
  private proposed: number | undefined;
  private isLoaded = false;
  private isInaccurate = false;
  /** The fixed steps that are done. Breakpoints add others. */
  private gridSteps = 0;

  constructor(
    problem: Problem,
    private readonly settings: IntegrationSettings,
    onPoll?: () => void,
  ) {
    const { step, estimate, scheme } = settings;
    const meter = new Meter({ maxProducts: Infinity, timeLimit: settings.timeLimit, onProgress: onPoll });
    this.t = this.before = problem.start;
    this.isDone = problem.start === problem.end;
    this.equation = new Equation(problem, meter);
    this.engine = new PhiEngine(meter, settings.engine, step === undefined ? 'adaptive' : 'fixed');
    const norm = new ErrorNorm(this.equation.workspace, settings);
    const linearizer = new Linearizer(this.equation, settings);
    this.context = new StepContext(this.equation, norm, linearizer, this.engine, settings.times);
    const plain = scheme.build(this.context, step === undefined && estimate !== 'richardson', step);
    const byHalves = step === undefined && (estimate === 'richardson' || plain.embeddedOrder === undefined);
    if (byHalves && (estimate === 'embedded' || plain.accept)) {
      const cause = plain.accept
        ? "keeps a history, and so cannot use estimate 'richardson'; give a fixed step"
        : "has no embedded pair; use estimate 'richardson'";
      this.dispose();
      throw unsuitable(scheme.name, cause);
    }
    this.stepper = byHalves ? new RichardsonStepper(plain, this.context) : plain;
    this.controller = CONTROLLERS[settings.controller](this.estimateOrder);
    this.proposed = settings.firstStep;
  }

  get stats(): IntegrationStats {
    const { meter, evaluations } = this.equation;
    return { ...meter.stats, ...this.counts, evaluations, jacobians: this.context.linearizer.count };
  }

  /** Everything below works only within this. */
  use<Result>(keepsContents: boolean, work: () => Result): Result {
    return this.equation.use(keepsContents, () => {
      if (!this.isLoaded) this.context.vector('y').write(this.equation.problem.y0.parts);
      this.isLoaded = true;
      return work();
    });
  }

  dispose(): void {
    this.equation.dispose();
    this.context.linearizer.dispose();
  }

  state(): Values {
    return this.context.vector('y').read(this.equation.problem.isComplex);
  }

  /** One accepted step. If it throws, t and the state are those of the step before. */
  step(): void {
    const { context, settings, equation, counts } = this;
    if (settings.events.length > 0)
      this.monitor ??= new EventMonitor(settings.events, this.eventValues(this.t, context.vector('y')));
    // The stepper may look at its start until the next attempt, so that is kept under a name of its own.
    combine(context.vector('start'), [[1, context.vector('y')]]);
    this.before = this.t;
    const end = settings.step === undefined ? this.adaptiveStep() : this.fixedStep(settings.step);
    counts.steps++;
    if (this.isInaccurate) this.inaccurateAt ??= this.t;
    const crossings = this.crossingsUntil(end);
    const states = this.valuesWithin(crossings.map(({ theta }) => theta));
    const found = crossings.map(({ index, theta }, k) => ({ index, t: this.timeAt(theta, end), y: states[k] }));
    this.events.push(...found);
    const last = found[crossings.findIndex(({ isTerminal }) => isTerminal)];
    if (last) context.vector('y').write(partsOf(last.y));
    else combine(context.vector('y'), [[1, context.vector('end')]]);
    this.stepper.accept?.();
    this.t = last?.t ?? end;
    this.isDone = last !== undefined || end === equation.problem.end;
  }

  /** The states at times within the last step. */
  statesAt(times: readonly number[]): Values[] {
    const inner = times.filter((time) => time !== this.t).map((time) => (time - this.before) / this.h);
    const states = this.valuesWithin(inner);
    let next = 0;
    return times.map((time) => (time === this.t ? this.state() : states[next++]));
  }

  private valuesWithin(at: readonly number[]): Values[] {
    return this.within(at, (y) => y.read(this.equation.problem.isComplex));
  }

  private timeAt(theta: number, end: number): number {
    return theta === 1 ? end : this.before + theta * this.h;
  }

  /** An event function may be flat until a front arrives, so the steps must resolve the state too. */
  private crossingsUntil(end: number): Crossing[] {
    if (!this.monitor) return [];
    const { context } = this;
    const valuesOf = (y: Vector, theta: number): number[] => this.eventValues(this.timeAt(theta, end), y);
    const third = context.vector('third difference').clear();
    const rows = this.within(SAMPLES, (y, theta) => {
      addMultiple(third, [-1, 3, -3, 1][SAMPLES.indexOf(theta)], y).run();
      return valuesOf(y, theta);
    });
    const size = context.norm.of(third);
    const change = context.norm.of(combineTwo(third, 1, context.vector('end'), -1, context.vector('start')));
    return this.monitor.search(
      { rows, roughness: size / (change + LEAST_SIZE) || 0 },
      (theta) => this.within([theta], valuesOf)[0],
      LEAST_STEP * Math.abs(end / this.h) + EVENT_PRECISION,
    );
  }

  private limited(goal: number): number {
    return this.stepper.isExact ? goal : this.equation.breakpoints.limit(this.t, goal);
  }

  private fixedStep(length: number): number {
    const { start, end } = this.equation.problem;
    const h = Math.sign(end - start) * length;
    const next = start + h * (this.gridSteps + 1);
    const blur = LEAST_STEP * Math.max(Math.abs(start), Math.abs(end));
    const goal = Math.sign(h) * (end - next) > Math.max(blur, SLIVER * Math.abs(end - start)) ? next : end;
    const reached = this.limited(goal);
    this.checkCount();
    // Equal steps stay equal to the bit, so that they share their factorizations.
    this.attempt(Math.abs(reached - this.t - h) <= blur ? h : reached - this.t, undefined);
    if (reached === goal) this.gridSteps++;
    return reached;
  }

  private adaptiveStep(): number {
    const { context, settings, equation, t } = this;
    const end = this.limited(equation.problem.end);
    const work = (): number => equation.meter.spent + equation.evaluations;
    const workBefore = work();
    let length = this.proposed ?? this.firstStep();
    for (let cause: StepFailure | undefined; ; this.counts.rejected++) {
      this.checkCount();
      length = Math.min(length, settings.maxStep);
      const left = Math.abs(end - t);
      if (!(length >= Math.min(left, Math.max(LEAST_STEP * Math.abs(t), NEAR_UNDERFLOW)))) {
        const shrunk = 'the step has shrunk to the roundoff of t, so the solution blows up or is not smooth';
        throw cause ?? new StepFailure('STAGNATION', shrunk);
      }
      // A last step that is far shorter than the others would be wasted.
      const wanted = Math.min(length, left / 2);
      const reached = length >= left ? end : t + Math.sign(end - t) * (this.stepper.shorten?.(wanted) ?? wanted);
      const step = Math.abs(reached - t);
      try {
        const error = this.attempt(reached - t, context.vector('error')) / STEP_SHARE;
        length = this.controller({ step, error, work: work() - workBefore });
        cause = undefined;
        if (!(error <= 1)) continue;
        this.proposed = Math.min(length, step * (this.monitor?.growth ?? Infinity));
        return reached;
      } catch (error) {
        if (!(error instanceof StepFailure)) throw error;
        cause = error;
        length = this.controller({ step, error: Infinity, work: 0 });
      }
    }
  }

  /** Returns the size of the error, if that is asked for. */
  private attempt(h: number, error: Vector | undefined): number {
    const { context } = this;
    const [start, end] = [context.vector('start'), context.vector('end')];
    this.h = h;
    this.engine.error = 0;
    const { unit } = context.norm.weigh(start, start);
    this.stepper.attempt(this.t, 'start', h, 'end', error);
    const endNorm = normOf(end);
    if (!Number.isFinite(endNorm)) throw new StepFailure('NOT_FINITE', 'the solution overflows');
    const endUnit = context.norm.weigh(end, end).unit;
    const loss = this.engine.error + UNIT_ROUNDOFF * normOf(start);
    this.isInaccurate =
      (!error || this.stepper.isExact === true) &&
      loss > Math.max(NOTABLE_TOLERANCES * endUnit, NOTABLE_LOSS * endNorm);
    if (!error) return 0;
    const decay = Math.log(unit / endUnit) / Math.log(MOST_DECAY);
    const size = context.norm.weigh(start, end).of(error);
    // As a power of the order, so that the controller scales the step by 1/decay.
    const ofDecay = decay > 0 && decay < Infinity ? STEP_SHARE * decay ** (this.estimateOrder + 1) : 0;
    const gaps = size <= STEP_SHARE ? (this.stepper.gaps ?? []) : [];
    return Math.max(size, ofDecay, ...gaps.map((gap) => errorInGap(context, this.t, 'start', h, gap)));
  }

  private get estimateOrder(): number {
    return this.stepper.embeddedOrder ?? this.stepper.order;
  }

  private firstStep(): number {
    const { context, equation } = this;
    const { start, end } = equation.problem;
    const span = Math.abs(end - start);
    if (this.stepper.isExact && !this.monitor) return span;
    const y = context.vector('start');
    const slope = equation.slope(y, equation.remainder(this.t, y, context.vector('end')), context.vector('error'));
    const time = Math.max(context.norm.weigh(y, y).of(y), LEAST_SIZE) / context.norm.of(slope);
    const longest = span * (this.monitor ? FIRST_STEP.ofSpanWithEvents : FIRST_STEP.ofSpan);
    return Math.max(
      FIRST_STEP.part * Math.min(time || 0, longest),
      SLIVER * span,
      ROOM_TO_SHRINK * LEAST_STEP * Math.abs(start),
    );
  }

  private checkCount(): void {
    const { maxSteps } = this.settings;
    this.equation.meter.poll();
    if (this.counts.steps + this.counts.rejected < maxSteps) return;
    const cause = `the end was not reached in maxSteps = ${maxSteps}`;
    throw new Interruption('STEP_LIMIT', `${cause}; raise it, or loosen the tolerance`);
  }

  /** Shows the states at t + θh in the last step to `read`, a few at a time. */
  private within<Result>(at: readonly number[], read: (y: Vector, theta: number) => Result): Result[] {
    const { context, stepper } = this;
    const results: Result[] = [];
    for (let first = 0; first < at.length; first += BATCH) {
      const batch = at.slice(first, first + BATCH);
      const inner = [...new Set(batch.filter((theta) => theta > 0 && theta < 1))];
      const out = inner.map((_, k) => context.vector(`within ${k}`));
      if (inner.length > 0) stepper.interpolate?.(inner, out);
      for (const [k, theta] of stepper.interpolate ? [] : inner.entries())
        stepper.attempt(this.before, 'start', theta * this.h, `within ${k}`);
      for (const theta of batch)
        results.push(read(out[inner.indexOf(theta)] ?? context.vector(theta > 0 ? 'end' : 'start'), theta));
    }
    return results;
  }

  private eventValues(t: number, y: Vector): number[] {
    return this.settings.events.map(({ call }, k) => {
      const value = this.equation.caller.ask(`events[${k}]`, call, t, [y]);
      if (Number.isFinite(value)) return value as number;
      throw new StepFailure('NOT_FINITE', `events[${k}] at t = ${t} gave ${describe(value)}, not a finite number`);
    });
  }
}
