// The one stepper of the explicit exponential Runge–Kutta and Rosenbrock schemes, in the difference form of
// Hochbruck (2013): every row is y plus φ-functions of the slope F and of the differences Dⱼ.
import { addMultiple, combine, combineTwo, normOf, type Term, type Vector } from '../../../runtime/index.js';
import type { LinearPart } from '../phi/engine.js';
import { gapsAround, type StepGap } from './nodes.js';
import type { StepContext, Stepper } from './stepper.js';
import { callsFor, isContinuous, type PhiCall, type Tableau, type Use } from './tableau.js';

/** The increment of the differences in time, as a part of the step. */
const TIME_INCREMENT = 2 ** -10;
/** An error in a stage reaches the result only through the remainder, and the embedded estimate sees it there. */
const SLACK = { stage: 30, embedded: 3 };

export class TableauStepper implements Stepper {
  readonly order: number;
  readonly embeddedOrder: number | undefined;
  readonly gaps: readonly StepGap[];
  readonly interpolate: Stepper['interpolate'];
  private readonly times: readonly number[];
  /** A source needs no stages, so theirs are empty. */
  private readonly stages: readonly (readonly Use[])[];
  private readonly result: readonly Use[];
  private readonly embedded: readonly Use[] | undefined;
  private readonly calls: readonly PhiCall[];
  /** Whether L is the Jacobian, and whether ∂F/∂t then belongs to it, as if t were one more unknown. */
  private readonly linearizes: boolean;
  private readonly isRosenbrock: boolean;
  /** The attempt at hand. */
  private step!: { t: number; y: string; h: number; L: LinearPart; hasDrift: boolean; done: Set<PhiCall> };

  constructor(
    tableau: Tableau,
    private readonly context: StepContext,
    usesEmbedded: boolean,
  ) {
    const { form } = context.equation.problem;
    const { stages, result, embedded } = tableau;
    this.order = tableau.order;
    this.embeddedOrder = embedded?.order;
    this.isRosenbrock = tableau.kind === 'rosenbrock';
    this.linearizes = form === 'general' || (this.isRosenbrock && form === 'semilinear');
    this.times = stages.map(({ c }) => c);
    this.gaps = gapsAround([0, ...this.times]);
    const ends = [result, ...(embedded && usesEmbedded ? [embedded.terms] : [])].map((terms) => ({ c: 1, terms }));
    const inner = stages.map(({ c, terms = [] }) => (form === 'linear' ? { c: 0, terms: [] } : { c, terms }));
    const rows = callsFor([...inner, ...ends], form === 'linear');
    this.stages = rows.slice(0, stages.length);
    [this.result, this.embedded] = rows.slice(stages.length);
    this.calls = [...new Set(rows.flat().map(({ call }) => call))];
    if (isContinuous(tableau)) this.interpolate = (at, out) => this.evaluateWithin(at, out);
  }

  attempt(t: number, y: string, h: number, out: string, error?: Vector): void {
    const { context } = this;
    const { equation, linearizer } = context;
    context.begin(t, y);
    const L = this.linearizes ? linearizer.at(t, y, 'g') : equation.linear;
    this.step = { t, y, h, L, hasDrift: false, done: new Set() };
    this.step.hasDrift = this.isRosenbrock && this.findDrift();
    for (const [k, uses] of this.stages.entries())
      this.findDifference(context.vector(`V${k + 1}`), this.times[k], this.termsOf(uses));
    const change = this.termsOf(this.result);
    combine(context.vector(out), [[1, context.vector(y)], ...change]);
    if (error && this.embedded) combine(error, [...change, ...this.termsOf(this.embedded, -1)]);
  }

  /** D = g(t + ch, y + change) − g(t, y), less what L and the drift hold of it. */
  private findDifference(D: Vector, c: number, change: readonly Term[]): void {
    const { context } = this;
    const { t, y, h, L, hasDrift } = this.step;
    const { equation } = context;
    const [g, stage] = [context.vector('g'), context.vector('stage')];
    equation.remainder(t + c * h, change.length > 0 ? combine(stage, [[1, context.vector(y)], ...change]) : stage, D);
    const drift: Term[] = hasDrift ? [[-c, context.vector('drift')]] : [];
    const terms: Term[] = [[1, D], [-1, g], ...drift];
    if (!this.linearizes) {
      combine(D, terms);
      return;
    }
    // The product is with the change itself, as those with the two states would cancel.
    const back = change.map(([weight, vector]): Term => [-(weight as number), vector]);
    context.multiply(L, D, combine(stage, back), terms);
    if (equation.problem.form === 'semilinear')
      equation.linear.use(({ operator }) => operator.apply(D, -1, stage, [[1, D]]).run());
  }

  /** Writes h·∂F/∂t by a one-sided difference of order 2, and says whether it is not zero. */
  private findDrift(): boolean {
    const { context } = this;
    const { t, y, h } = this.step;
    const [drift, further, g] = ['drift', 'stage', 'g'].map((name) => context.vector(name));
    const increment = t + h * TIME_INCREMENT - t;
    if (increment === 0) return false;
    context.equation.remainder(t + increment, context.vector(y), drift);
    if (normOf(drift, addMultiple(drift, -1, g)) === 0) return false;
    context.equation.remainder(t + 2 * increment, context.vector(y), further);
    addMultiple(further, -1, g).run();
    combineTwo(drift, 2 * (h / increment), drift, -0.5 * (h / increment), further);
    return true;
  }

  /** Makes the calls that have not been made yet. */
  private termsOf(uses: readonly Use[], sign = 1): Term[] {
    return uses.map(({ call, index, factor }) => {
      const out = call.at.map((_, k) => this.context.vector(`sum ${this.calls.indexOf(call)} ${k}`));
      if (!this.step.done.has(call)) this.evaluate(call.weights, call.at, out, this.slackOf(call));
      this.step.done.add(call);
      return [sign * factor, out[index]];
    });
  }

  /** The error of a call counts times its factor, and for less where it does not enter the result itself. */
  private slackOf(call: PhiCall): number {
    const least = (uses: readonly Use[], slack: number): number =>
      Math.min(...uses.map((use) => (use.call === call ? slack / Math.abs(use.factor) : Infinity)));
    const ofStages = least(this.stages.flat(), this.embedded ? SLACK.stage : 1);
    return Math.min(least(this.result, 1), least(this.embedded ?? [], SLACK.embedded), ofStages);
  }

  private evaluate(weights: PhiCall['weights'], at: readonly number[], out: readonly Vector[], slack = 1): void {
    const { context } = this;
    const { h, L, hasDrift } = this.step;
    const b = weights.map((row) =>
      row.flatMap((weight, j): Term[] => (weight === 0 ? [] : [[h * weight, context.vector(`V${j}`)]])),
    );
    // The slope of the unknown t is 1, which φₖ turns into φₖ₊₁ of the drift.
    weights.forEach(([ofSlope], k) => {
      if (hasDrift && ofSlope) b[k + 1] = [...(b[k + 1] ?? []), [h * ofSlope, context.vector('drift')]];
    });
    context.phi(L, { h, b, at, out }, slack);
  }

  /** The calls of the result, joined into one, at other times. */
  private evaluateWithin(at: readonly number[], out: readonly Vector[]): void {
    const weights: number[][] = [];
    for (const { call, factor } of this.result) {
      call.weights.forEach((row, k) => {
        const sum = weights[k] ?? [];
        weights[k] = (row.length > sum.length ? row : sum).map((_, j) => (sum[j] ?? 0) + factor * (row[j] ?? 0));
      });
    }
    this.evaluate(weights, at, out);
    for (const vector of out) addMultiple(vector, 1, this.context.vector(this.step.y)).run();
  }
}
