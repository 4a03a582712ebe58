// Steppers for y′ = Ay + source(t) that do not interpolate the source.
import { addMultiple, combine, type Term, type Vector } from '../../../runtime/index.js';
import { gapsAround, type StepGap } from './nodes.js';
import type { StepContext, Stepper } from './stepper.js';

/** An ordinary quadrature rule for the variation of constants (Zhang 2009). Its nodes rise, within [0, 1]. */
export interface QuadratureRule {
  readonly nodes: readonly number[];
  readonly weights: readonly number[];
}

/** One exponential for each gap between the nodes. On a stiff problem only the order 1 is left. */
export class RuleStepper implements Stepper {
  readonly order = 1;
  readonly gaps: readonly StepGap[];

  constructor(
    private readonly rule: QuadratureRule,
    private readonly context: StepContext,
  ) {
    this.gaps = gapsAround(rule.nodes);
  }

  attempt(t: number, y: string, h: number, out: string): void {
    const { context } = this;
    const { nodes, weights } = this.rule;
    const { equation } = context;
    const state = combine(context.vector(out), [[1, context.vector(y)]]);
    [...nodes, 1].forEach((node, j) => {
      const gap = node - (nodes[j - 1] ?? 0);
      if (gap > 0) context.phi(equation.linear, { h, b: [[[1, state]]], at: [gap], out: [state] });
      if (j < nodes.length)
        addMultiple(state, h * weights[j], equation.remainder(t + node * h, state, context.vector('g'))).run();
    });
  }
}

/** Krylov projection of separable sources (Celledoni and Moret 1997). It controls its own error, at any step. */
export class ProjectionStepper implements Stepper {
  readonly order = 1;
  readonly embeddedOrder = 1;
  readonly isExact = true;
  /** A pulse shows at these times, or between two. */
  private readonly landmarks: readonly number[];
  /** `reached` is the θ of the vector 'resumed', from which later times go on. */
  private step!: { t: number; y: string; h: number; reached: number };

  constructor(private readonly context: StepContext) {
    this.landmarks = [...context.equation.problem.breakpoints, ...context.times];
  }

  attempt(t: number, y: string, h: number, out: string, error?: Vector): void {
    this.step = { t, y, h, reached: Infinity };
    this.interpolate([1], [this.context.vector(out)]);
    error?.clear();
  }

  readonly interpolate = (at: readonly number[], out: readonly Vector[]): void => {
    const { context, step } = this;
    const [first, resumed] = [Math.min(...at), context.vector('resumed')];
    const [from, start] = step.reached < first ? [step.reached, resumed] : [0, context.vector(step.y)];
    const t = step.t + from * step.h;
    const breakpoints = this.landmarks.map((time) => time - t);
    const sources = context.equation.sources(t).map((source) => ({ ...source, breakpoints }));
    const b: Term[][] = [[[1, start]]];
    context.phi(context.equation.linear, { h: step.h, b, sources, at: at.map((theta) => theta - from), out });
    // Single times come from the search for an event, which goes back and forth.
    if (at.length === 1) return;
    combine(resumed, [[1, out[at.length - 1]]]);
    step.reached = at[at.length - 1];
  };
}
