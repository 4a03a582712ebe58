// One step of y′ = Ay + P(t) for a polynomial P (Arranz Simón 2025, (2.32) and (2.33)):
//   Uₗ₀ = y,   (I − hwₗA) Uₗⱼ = Uₗ,ⱼ₋₁ + hwₗ [(1 − hwₗ d/dt)⁻ʲ P](t),   y(t + h) ≈ r∞ y + Σ rₗⱼ Uₗⱼ.
import { conj, div, isReal, mul, real, type Scalar } from '../../../../core/complex.js';
import { clamp, NEAR_OVERFLOW, NEAR_UNDERFLOW } from '../../../../core/numbers.js';
import { combine, dotsOf, normOf, Pass, type Term, type Vector } from '../../../../runtime/index.js';
import { StepFailure } from '../../phi/engine.js';
import type { StepContext } from '../stepper.js';
import { atInfinity, estimateOf, type Fraction, interpolantOf, type RationalFunction, seriesOf } from './fractions.js';
import { type SampleSet, taylorTerms } from './samples.js';

/** The part of a step's tolerance that a solve gets. The coefficients of the Uₗⱼ add up to about a hundred. */
const SOLVE_SHARE = 1e-4;
/** No solve is asked for less than its rounding, nor for under half the digits. */
const [TIGHTEST, LOOSEST] = [1e-14, 1e-8];
/** A solve that is worse than this has failed. */
const WORST_SOLVE = 1e-7;
const TOO_FAST = 'linear has a mode that grows too fast for the step; shorten the step';

export class Propagator {
  private readonly order: number;
  private readonly atInfinity: number;
  private readonly estimator: readonly Scalar[];
  /** Those that are solved for. In a real problem twice the real part of one stands for a conjugate pair. */
  private readonly poles: readonly Fraction[];
  private rate: number | undefined;
  /** The last step, the count of Taylor coefficients of its P, and how many Uₗⱼ each pole has so far. */
  private step!: { y: string; h: number; out: string; terms: number; known: number[] };

  constructor(
    r: RationalFunction,
    private readonly context: StepContext,
  ) {
    this.order = r.order;
    this.atInfinity = atInfinity(r.poles);
    this.estimator = estimateOf(r);
    this.poles = r.poles.flatMap(({ w, residues }): Fraction[] => {
      if (isReal(w)) return [{ w, residues }];
      if (!context.equation.problem.isComplex) return [{ w, residues: residues.map((residue) => mul(2, residue)) }];
      return [
        { w, residues },
        { w: conj(w), residues: residues.map(conj) },
      ];
    });
  }

  advance(y: string, h: number, windows: readonly SampleSet[], out: string): Vector {
    const { context, poles } = this;
    this.rate ??= this.meanRate();
    // A mode beyond a pole, against (1.26), would be damped where it should grow.
    if (poles.some(({ w }) => h * (this.rate as number) >= real(div(1, w))))
      throw new StepFailure('STAGNATION', TOO_FAST);
    const rows = taylorTerms(windows, h);
    for (const [q, terms] of rows.entries()) combine(context.vector(`taylor ${q}`), terms);
    this.step = { y, h, out, terms: rows.length, known: poles.map(() => 0) };
    const fractions = poles.flatMap(({ residues }, l) => this.termsOf(l, [0, ...residues]));
    return combine(context.vector(out), [[this.atInfinity, context.vector(y)], ...fractions]);
  }

  /** Writes the larger of two errors of the last step: that of r, and a `defect` of P as A damps it. */
  estimate(defect: readonly Term[], error: Vector): void {
    const { norm } = this.context;
    const { w } = this.poles[0];
    combine(error, this.termsOf(0, this.estimator));
    if (defect.length === 0) return;
    const damped = this.solve(w, defect, 'damped defect');
    if (!(norm.of(damped) <= norm.of(error))) combine(error, [[1, damped]]);
  }

  /** The state at t + θh, from further solves with the first pole. A straight line makes it meet both ends. */
  interpolate(theta: number, out: Vector): Vector {
    const [start, end] = [this.step.y, this.step.out].map((name) => this.context.vector(name));
    const at = (time: number, weight: number): Term[] =>
      this.termsOf(
        0,
        interpolantOf(this.poles[0].w, time, this.order + 1).map((coefficient) => mul(weight, coefficient)),
      );
    return combine(out, [...at(theta, 1), ...at(0, theta - 1), ...at(1, -theta), [1 - theta, start], [theta, end]]);
  }

  /** Σⱼ cⱼ Uₗⱼ from j = 0, with the solves that have not been made yet. */
  private termsOf(l: number, coefficients: readonly Scalar[]): Term[] {
    const { context } = this;
    const { y, h, terms, known } = this.step;
    const { w } = this.poles[l];
    const name = (j: number): string => `power ${l} ${j}`;
    const U = (j: number): Vector => (j === 0 ? context.vector(y) : this.vectorFor(w, name(j)));
    for (let j = known[l] + 1; j < coefficients.length; known[l] = j++) {
      const source = seriesOf(w, j, terms)
        .slice(0, terms)
        .map((weight, q): Term => [mul(mul(h, w), weight), context.vector(`taylor ${q}`)]);
      this.solve(w, [[1, U(j - 1)], ...source], name(j));
    }
    return coefficients.flatMap((coefficient, j): Term[] => (coefficient === 0 ? [] : [[coefficient, U(j)]]));
  }

  /** A Rayleigh quotient if A is Hermitian, so that there are eigenvalues on both sides of it; otherwise 0. */
  private meanRate(): number {
    return this.context.equation.linear.use(({ operator, resolvents: { axis, metric } }) => {
      if (axis?.direction !== 1) return 0;
      const [v, image, weighted] = ['right side', 'taylor 0', 'probe'].map((name) => this.context.vector(name));
      operator.apply(image, 1, v.randomize(1)).run();
      metric?.operator.apply(weighted, 1, v).run();
      const [above, below] = dotsOf([image, v], metric ? weighted : v).map(real);
      return above / below;
    });
  }

  private vectorFor(w: Scalar, name: string): Vector {
    const { workspace, problem } = this.context.equation;
    return workspace.vector(name, problem.isComplex || !isReal(w));
  }

  /** (I − hwA)⁻¹ Σ terms. */
  private solve(w: Scalar, terms: readonly Term[], name: string): Vector {
    const { equation, norm } = this.context;
    const [x, b] = [name, isReal(w) ? 'right side' : 'complex right side'].map((own) => this.vectorFor(w, own));
    const size = normOf(b, new Pass().combine(b, terms));
    if (!(size < NEAR_OVERFLOW)) throw new StepFailure('NOT_FINITE', 'the solution overflows');
    if (size < NEAR_UNDERFLOW) return x.clear();
    const goal = clamp((SOLVE_SHARE * norm.unit) / size, TIGHTEST, LOOSEST);
    equation.linear.use(({ resolvents }) =>
      resolvents.use({ m: 1, a: mul(this.step.h, w) }, 'auto', (resolvent) => {
        if (!resolvent) throw new StepFailure('STAGNATION', TOO_FAST);
        if (!(resolvent.apply(x, b, goal) <= WORST_SOLVE))
          throw new StepFailure('STAGNATION', 'the solves with linear do not converge; shorten the step');
      }),
    );
    return x;
  }
}
