// Exponential quadrature and collocation on any nodes (Hochbruck and Ostermann 2005).
import { addMultiple, combine, combineTwo, type Term, type Vector } from '../../../runtime/index.js';
import { StepFailure } from '../phi/engine.js';
import { gapsAround, lagrangeDerivatives, type StepGap, stiffOrder } from './nodes.js';
import type { StepContext, Stepper } from './stepper.js';

/** An iteration that needs more hardly contracts, and calls for a shorter step. */
const MOST_SWEEPS = 50;
/** The stages have settled when they change by this part of the tolerance. */
const SETTLED = 0.05;
/** Below so many tolerances, a change that no longer falls is that of the φ-functions or of rounding. */
const NOISE = 10;
/** The change may grow for so many sweeps before that counts as divergence. */
const PATIENCE = 3;

/** The stages are implicit in the remainder alone, and fixed-point sweeps find them. A source needs none. */
export class CollocationStepper implements Stepper {
  readonly order: number;
  readonly gaps: readonly StepGap[];
  private readonly derivatives: readonly (readonly number[])[];
  private step!: { y: string; h: number };

  constructor(
    private readonly nodes: readonly number[],
    private readonly sweeps: number | undefined,
    private readonly context: StepContext,
  ) {
    this.gaps = gapsAround(nodes);
    this.derivatives = lagrangeDerivatives(nodes);
    const isSwept = context.equation.problem.form !== 'linear' && sweeps !== undefined;
    this.order = Math.min(stiffOrder(nodes), isSwept ? sweeps + 1 : Infinity);
  }

  attempt(t: number, y: string, h: number, out: string): void {
    const { context, nodes } = this;
    const { equation } = context;
    this.step = { y, h };
    context.begin(t, y);
    const inner = nodes.flatMap((c, j) =>
      c > 0
        ? [{ c, D: context.vector(`V${j + 1}`), U: context.vector(`stage ${j}`), next: context.vector(`next ${j}`) }]
        : [],
    );
    const refresh = (): void => {
      for (const { c, D, U } of inner) combineTwo(D, 1, equation.remainder(t + c * h, U, D), -1, context.vector('g'));
    };
    for (const { D } of inner) D.clear();
    if (equation.problem.form === 'linear' || inner.length === 0) refresh();
    else {
      const [times, stages] = [inner.map(({ c }) => c), inner.map(({ next }) => next)];
      for (let sweep = 1, last = Infinity; ; sweep++) {
        this.interpolate(times, stages);
        const change = Math.max(...inner.map(({ U, next }) => context.norm.of(combineTwo(U, -1, U, 1, next))));
        for (const { U, next } of inner) combine(U, [[1, next]]);
        refresh();
        if (this.sweeps ? sweep >= this.sweeps : sweep > 1 && (change < SETTLED || (change < NOISE && change >= last)))
          break;
        if (!this.sweeps && (sweep >= MOST_SWEEPS || (sweep > PATIENCE && !(change < last)))) {
          throw new StepFailure('STAGNATION', 'the stages do not converge, as nonlinear is stiff');
        }
        last = change;
      }
    }
    this.interpolate([1], [context.vector(out)]);
  }

  readonly interpolate = (at: readonly number[], out: readonly Vector[]): void => {
    const { context, nodes } = this;
    const { y, h } = this.step;
    const b = this.derivatives.map((row) =>
      row.flatMap((weight, j): Term[] => (nodes[j] > 0 ? [[h * weight, context.vector(`V${j + 1}`)]] : [])),
    );
    b[0].push([h, context.vector('V0')]);
    context.phi(context.equation.linear, { h, b: [[], ...b], at, out });
    for (const vector of out) addMultiple(vector, 1, context.vector(y)).run();
  };
}
