// The front door for ill-posed problems: scales A and b to norm 1, and iterates up to the discrepancy principle.

import { scaleByPowerOfTwo } from '../../control/accuracy/answer.js';
import { underflows } from '../../control/accuracy/verdict.js';
import { underflow, type Warning } from '../../control/accuracy/warnings.js';
import { ASKED_FOR, Plan, type PlanSteps } from '../../control/planning/plan.js';
import { InputError, LimitError } from '../../core/errors.js';
import { Interruption, type Meter, type Stats } from '../../core/meter.js';
import { clamp, LEAST_FACTOR, MOST_FACTOR, safeExponent, timesPowerOfTwo, UNIT_ROUNDOFF } from '../../core/numbers.js';
import type { ArrayOver, FieldOf, VectorLike } from '../../core/values.js';
import { scaledOperator } from '../../linalg/operators/operator.js';
import { linearCombination } from '../../linalg/sparse/assemble.js';
import { adjointCsr } from '../../linalg/sparse/csr.js';
import { normOf, type Scope, scoped, Vector } from '../../runtime/index.js';
import { metered } from '../common/door.js';
import { type Input, readInput } from '../common/input.js';
import { readCallOptions } from '../common/options.js';
import type { Matrix } from '../common/prepare.js';
import type { Given } from '../common/typing.js';
import { REGULARIZE_OPTIONS, type RegularizeOptions, type RegularizeSettings } from './options.js';
import { estimateNorm, type ForwardMap, type OperatorWithAdjoint, withOperand } from './pair.js';
import { filterFactor, type Pair, type Sine, type Smoother, sineIteration } from './sine.js';
import { analyseNormal, factoredSmoother, iterativeSmoother } from './smoother.js';

/** The result of `regularize`. */
export interface RegularizeResult<Y> {
  y: Y;
  /** ‖b − Ay‖₂, measured on `y`. */
  residual: number;
  /** The stopping index. */
  steps: number;
  /** The residual norms from the start to that index. */
  history: Float64Array;
  /** The method that ran last. */
  method: 'sine' | 'cgne';
  /** Why that method was chosen. */
  reason: string;
  stats: Stats;
  warnings: Warning[];
}

interface Diagnostics {
  /** Those of AᴴA on the search space, ascending. */
  ritzValues: Float64Array;
  /** The part of the component with the singular value √lambda that y holds: near 1 if kept, near 0 if damped. */
  filter(lambda: number): number;
}

type Result = RegularizeResult<unknown> & Partial<Diagnostics>;

/** `auto` gives CGNE so many steps before it pays for a factorization. */
const TRIAL_STEPS = 100;
/** The default γ/‖A‖² is at least this, which keeps half of the digits of a solve. */
const LEAST_GAMMA = 1e-8;

/** A regularized solution of Ay ≈ b, for a b with an error of known size. */
export function regularize<
  A extends Matrix | OperatorWithAdjoint,
  B extends VectorLike,
  const Options extends RegularizeOptions,
>(
  A: A,
  b: B,
  options: Options & RegularizeOptions,
): RegularizeResult<ArrayOver<FieldOf<A | B | Given<Options, 'start'>>>> &
  (Options extends { diagnostics: true } ? Diagnostics : Partial<Diagnostics>);
export function regularize(A: unknown, b: unknown, options: RegularizeOptions): Result {
  const settings = readCallOptions(options, REGULARIZE_OPTIONS, 'regularize');
  return metered({ ...settings, easing: 'raise noise' }, (meter) =>
    withOperand(A, meter, (operand) =>
      scoped((scope) => {
        const job = new Regularization(scope, operand, b, settings, meter);
        meter.partial = () => job.result;
        return job.run();
      }),
    ),
  );
}

class Regularization {
  /** The last iterate, also after an interruption. */
  result: Result | undefined;
  private readonly pair: Pair;
  private readonly b: Vector;
  private readonly start: Vector;
  /** A and b are divided by 2 to these powers. */
  private readonly exponents: { readonly A: number; readonly b: number };
  /** Of the scaled A. */
  private readonly norm: number;

  constructor(
    private readonly scope: Scope,
    private readonly operand: ForwardMap,
    b: unknown,
    private readonly settings: RegularizeSettings,
    private readonly meter: Meter,
  ) {
    const [m, n] = [operand.forward.size, operand.adjoint.size];
    const read = (value: unknown, name: string, length: number): Input => readInput(value, name, length, `${m}×${n}`);
    const [data, start] = [read(b, 'b', m), read(settings.start ?? new Float64Array(n), 'start', n)];
    const isComplex = operand.isComplex || Boolean(data.parts.im ?? start.parts.im);
    const norm = estimateNorm(operand) || 1;
    if (norm === Infinity) throw new LimitError('OVERFLOW', 'the norm of A overflows; rescale A');
    const logSize = Math.max(data.logNorm, start.logNorm + Math.log(norm), Math.log(settings.noise));
    this.exponents = { A: safeExponent(Math.log2(norm)), b: Math.round(logSize / Math.LN2) };
    const factor = 2 ** -this.exponents.A;
    this.norm = norm * factor;
    this.pair = { forward: scaledOperator(operand.forward, factor), adjoint: scaledOperator(operand.adjoint, factor) };
    this.b = scaleByPowerOfTwo(new Vector(scope, m, isComplex).write(data.parts), -this.exponents.b);
    this.start = scaleByPowerOfTwo(
      new Vector(scope, n, isComplex).write(start.parts),
      this.exponents.A - this.exponents.b,
    );
  }

  run(): Result {
    const plan = new Plan(this.steps(), this.meter);
    plan.run(({ smoother, maxSteps = this.settings.maxSteps }) =>
      Boolean(this.iterate(smoother, maxSteps, plan.reason)),
    );
    return this.result as Result;
  }

  private *steps(): PlanSteps<{ name: Result['method']; smoother?: Smoother | undefined; maxSteps?: number }> {
    const { method, maxSteps } = this.settings;
    const { csr, normalInverse } = this.operand;
    if (method.name === 'cgne') yield { method: { name: 'cgne' }, reason: ASKED_FOR };
    else if (method.name === 'sine' || normalInverse) {
      const smoother =
        this.directSmoother() ?? iterativeSmoother(this.pair, this.b.sibling(this.scope), this.gamma, this.meter);
      const reason = method.name === 'sine' ? ASKED_FOR : 'The operator has a solver of its own.';
      yield { method: { name: 'sine', smoother }, reason };
    } else {
      const trial = Math.min(TRIAL_STEPS, maxSteps);
      if (csr) yield { method: { name: 'cgne', maxSteps: trial }, reason: 'A few products reach the noise level.' };
      const smoother = this.directSmoother();
      yield smoother
        ? { method: { name: 'sine', smoother }, reason: `CGNE did not reach the noise level in ${trial} steps.` }
        : { method: { name: 'cgne' }, reason: 'No factorization of AᴴA is at hand, and CGNE needs products alone.' };
    }
  }

  /** For the scaled A. */
  private get gamma(): number {
    const { method, noise } = this.settings;
    if (method.gamma) return clamp(timesPowerOfTwo(method.gamma, -2 * this.exponents.A), LEAST_FACTOR, MOST_FACTOR);
    return this.norm ** 2 * clamp(timesPowerOfTwo(noise, -this.exponents.b), LEAST_GAMMA, 1);
  }

  private directSmoother(): Smoother | undefined {
    const { gamma, exponents, operand } = this;
    const { solver } = this.settings.method;
    if (solver === 'iterative' || this.start.length === 0) return undefined;
    if (operand.normalInverse) {
      const own = timesPowerOfTwo(gamma, 2 * exponents.A);
      const inverse = operand.normalInverse(own);
      return { gamma, apply: (t, d) => inverse.apply(t, own, d).run() };
    }
    if (operand.csr) {
      const A = linearCombination([[2 ** -exponents.A, operand.csr]]);
      const analysis = analyseNormal(A, adjointCsr(A), solver === 'direct');
      return analysis && factoredSmoother(this.scope, analysis, gamma, this.meter);
    }
    if (solver !== 'direct') return undefined;
    const need = 'a stored matrix, or an operator with solveNormal';
    throw new InputError('UNSUITABLE_METHOD', `solver 'direct' needs ${need}; use 'auto'`);
  }

  private iterate(smoother: Smoother | undefined, maxSteps: number, reason: string): Result {
    const { settings, meter, pair, b, exponents } = this;
    const unscaled = (norm: number): number => timesPowerOfTwo(norm, exponents.b);
    const goal = settings.tau * timesPowerOfTwo(settings.noise, -exponents.b);
    return scoped((scope) => {
      const [x, r] = [this.start.copy(scope), b.sibling(scope)];
      const measure = (): number => normOf(r, pair.forward.apply(r, -1, x, [[1, b]]));
      const history = [measure()];
      const form = smoother ? (settings.method.form ?? 'orthogonal') : 'cg';
      const sine = sineIteration(scope, pair, { form, smoother, keepsDirections: settings.diagnostics }, x, r);
      const fail = (cause: string, cure: string): Interruption => {
        const [found, wanted] = [history[history.length - 1], goal].map((norm) => unscaled(norm).toPrecision(3));
        const state = `the residual is ${found} ${cause}, above tau·noise = ${wanted}`;
        return new Interruption('STAGNATION', `${state}; ${cure}`);
      };
      try {
        for (let residual = history[0], measured = Infinity; residual > goal; ) {
          if (history.length > maxSteps)
            throw fail(`after ${maxSteps} steps`, 'raise noise, which may be too low, or maxSteps');
          const next = sine.step(residual);
          if (next === undefined) throw fail('at the least-squares solution', 'raise noise above it');
          meter.stats.steps++;
          residual = next > goal ? next : measure();
          history.push(residual);
          if (next <= goal && residual > goal && residual > measured / 2)
            throw fail('for rounding errors', 'raise noise');
          if (next <= goal) measured = residual;
          const fraction = clamp(Math.log(residual / history[0]) / Math.log(goal / history[0]), 0, 1) || 0;
          meter.expect(fraction, fraction, 1);
        }
      } finally {
        this.result = {
          ...this.solution(x),
          residual: unscaled(history[history.length - 1]),
          steps: history.length - 1,
          history: Float64Array.from(history, unscaled),
          method: smoother ? 'sine' : 'cgne',
          reason,
          stats: meter.stats,
        };
      }
      if (settings.diagnostics)
        Object.assign(this.result, diagnose(sine, smoother?.gamma ?? Infinity, 2 * exponents.A));
      return this.result;
    });
  }

  /** Overwrites x. */
  private solution(x: Vector): Pick<Result, 'y' | 'warnings'> {
    const isZero = normOf(x) === 0;
    const size = normOf(scaleByPowerOfTwo(x, this.exponents.b - this.exponents.A));
    if (!(size < Infinity)) throw new LimitError('OVERFLOW', 'the solution overflows; scale b and noise down');
    const isTiny = !isZero && underflows({ rtol: UNIT_ROUNDOFF, atol: 0 }, Math.log(size), x.length);
    return { y: x.read(x.isComplex), warnings: isTiny ? [underflow('scale b and noise up')] : [] };
  }
}

/** The eigenvalues of AᴴA are 2^exponent times those that the iteration saw. */
function diagnose(sine: Sine, gamma: number, exponent: number): Diagnostics {
  const { coefficients } = sine;
  return {
    ritzValues: sine.ritzValues().map((value) => timesPowerOfTwo(value, exponent)),
    filter: (lambda) => filterFactor(coefficients, gamma, timesPowerOfTwo(lambda, -exponent)),
  };
}
