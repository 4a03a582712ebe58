// The one stepper of the rational schemes without order reduction (Arranz Simón 2025).
//
// The thesis subtracts the lift Kb = −A⁻¹Cb of boundary data b, and differentiates it on p + 1 nodes that hold both ends
// of the step, (4.27) and (4.29). As r is exact for polynomials of degree p, that is the same step as one with the source
// Cb on those nodes. So there is no solve with A here, and A may be singular.
import { UNIT_ROUNDOFF } from '../../../../core/numbers.js';
import type { Vector } from '../../../../runtime/index.js';
import type { StepContext, Stepper } from '../stepper.js';
import type { RationalFunction } from './fractions.js';
import { History, type Mode } from './history.js';
import { Propagator } from './propagator.js';
import { type Nodes, SAME_TIME, Sampler, type SampleSet, type TimeFunction } from './samples.js';

export interface RationalScheme {
  readonly r: RationalFunction;
  /** Of a source. */
  readonly nodes: Nodes;
  /** Of a nonlinear part. */
  readonly mode: Mode;
}

export class RationalStepper implements Stepper {
  readonly order: number;
  readonly embeddedOrder: number;
  readonly accept?: () => void;
  private readonly propagator: Propagator;
  private readonly samplers: readonly Sampler[];
  private readonly history: History | undefined;

  constructor(
    scheme: RationalScheme,
    private readonly context: StepContext,
    private readonly step: number | undefined,
  ) {
    const { r, mode } = scheme;
    this.order = r.order;
    this.embeddedOrder = r.companion?.order ?? Math.max(r.order - 1, 1);
    this.propagator = new Propagator(r, context);
    this.samplers = signalsOf(scheme, context).map((signal) => new Sampler(signal, context, step));
    if (context.equation.problem.form === 'linear') return;
    const history = new History(r.order, mode, this.propagator, (t, h) => this.windows(t, h), context);
    this.history = history;
    this.accept = () => history.accept();
  }

  /** Powers of 2, so that steps share their factorizations. */
  shorten(length: number): number {
    return 2 ** Math.floor(Math.log2(Math.min(length, this.history?.longest ?? Infinity)) + SAME_TIME);
  }

  attempt(t: number, y: string, given: number, out: string, error?: Vector): void {
    const { propagator, history, context } = this;
    // The rounding of t + h must not cost a factorization.
    const power = Math.sign(given) * 2 ** Math.round(Math.log2(Math.abs(given)));
    const isRounded = Math.abs(given - power) <= 2 * UNIT_ROUNDOFF * (Math.abs(t) + Math.abs(given));
    const h = isRounded && this.step === undefined ? power : given;
    if (history) history.advance(t, y, h, out);
    else propagator.advance(y, h, this.windows(t, h), out);
    if (!error) return;
    context.norm.weigh(context.vector(y), context.vector(out));
    const defects = this.samplers.flatMap((sampler) => sampler.defect(t, h));
    propagator.estimate([...defects, ...(history?.defect(t, h) ?? [])], error);
  }

  readonly interpolate = (at: readonly number[], out: readonly Vector[]): void => {
    for (const [k, theta] of at.entries()) this.propagator.interpolate(theta, out[k]);
  };

  private windows(t: number, h: number): SampleSet[] {
    return this.samplers.map((sampler) => sampler.window(t, h));
  }
}

/** A source takes p nodes, boundary data p + 1, and an m-th derivative p + m (Remark 4.7). */
function signalsOf({ r, nodes }: RationalScheme, { equation }: StepContext): TimeFunction[] {
  const { form, call, sources, data } = equation.problem;
  const signals = data.map(
    ({ name, order, call }): TimeFunction => ({
      name,
      order,
      nodes: 'implicit',
      count: r.order + Math.max(order, 1),
      fill: (t, out) => equation.overMass(equation.caller.fill(name, call, t, [], out)),
    }),
  );
  if (form !== 'linear' || !(call || sources.length > 0)) return signals;
  const fill: TimeFunction['fill'] = (t, out) => equation.remainder(t, out, out);
  return [...signals, { name: 'sample', order: 0, nodes, count: r.order, fill }];
}
