// `method: 'richardson'`: preconditioned exponential Richardson iteration (Botchev 2010, section 5.1).
//
// On a window of time, the correction d′ = Md + r(t), d(0) = 0, leaves the residual (A − M)d. Here r is a polynomial
// through a few samples, so each correction is a sum of φ-functions of M, by whatever method suits M.

import { type ErrorGrowth, GrowthModel } from '../../control/spectrum/growth.js';
import { div, mul, neg, type Scalar } from '../../core/complex.js';
import { InputError } from '../../core/errors.js';
import { clamp, logAdd } from '../../core/numbers.js';
import { lengthOf, type Ray, raysOf } from '../../core/rays.js';
import type { OperatorCache } from '../../linalg/operators/cache.js';
import { type LinearOperator, scaledOperator } from '../../linalg/operators/operator.js';
import { type Spectrum, scaleSpectrum } from '../../linalg/operators/spectrum.js';
import { addMultiple, combine, normOf, Pass, type Scope, scoped, type Term, type Vector } from '../../runtime/index.js';
import type { Matrix } from '../common/prepare.js';
import { withMatrix } from '../common/second-matrix.js';
import { marchByTrials, type Trial, type TrialMethod, type TrialResult } from './stepping/trial-steps.js';
import { type Task, tailAt, tailScale } from './task.js';

export interface RichardsonSettings {
  /** A matrix M near A, or near mass⁻¹·A, whose products are much cheaper. They are not counted in `stats.products`. */
  readonly preconditioner: Matrix;
}

interface Preconditioner {
  readonly operator: LinearOperator;
  readonly spectrum: Spectrum;
  readonly cache: OperatorCache;
  solve(task: Task): void;
}

const DEGREE = 8;
/** The extrema of a Chebyshev polynomial, on [0, 1]. */
const NODES = Array.from({ length: DEGREE + 1 }, (_, k) => Math.sin((Math.PI * k) / (2 * DEGREE)) ** 2);
const MOST_ITERATIONS = 25;

export function richardson(task: Task, { preconditioner }: RichardsonSettings, solve: (task: Task) => void): void {
  withMatrix(
    preconditioner,
    'the preconditioner',
    task.operator.size,
    task.meter,
    ({ operator, spectrum }, { cache }) => {
      if (operator.isComplex && !task.start.isComplex) {
        throw new InputError(
          'INVALID_OPTION',
          'the preconditioner is complex, but A and v are real; use its real part',
        );
      }
      const M = { operator, spectrum, cache, solve };
      for (const ray of raysOf(task.times)) marchByTrials(task, ray, new Richardson(task, ray, M));
    },
  );
}

class Richardson implements TrialMethod {
  readonly name = 'richardson';
  /** The samples of the residual and of the correction, and what the method for M needs. */
  readonly vectors = 2 * DEGREE + 10;
  readonly growth: ErrorGrowth;
  readonly firstStep: number;
  private readonly direction: Scalar;
  private readonly distance: number;

  constructor(
    private readonly task: Task,
    ray: Ray,
    private readonly M: Preconditioner,
  ) {
    this.direction = ray.direction;
    this.distance = lengthOf(ray);
    this.growth = new GrowthModel(task, ray.direction, this.distance).withoutProjection();
    this.firstStep = Math.min(this.distance, 1 / task.spectrum.norm);
  }

  attempt(trial: Trial, scope: Scope): TrialResult {
    const { task, direction } = this;
    const { start, step, targets, position } = trial;
    task.meter.expect(position / this.distance, (position + step) / this.distance, 5 * DEGREE);
    const end = targets[targets.length - 1];
    // Residuals are per unit of the window, so each adds at most about its own size to the error.
    const residuals = NODES.map(() => end.vector.sibling(scope));
    const corrections = NODES.slice(1).map(() => end.vector.sibling(scope));
    const time = mul(direction, step);
    task.operator.apply(residuals[0], time, start).run();
    for (let k = DEGREE; k >= 0; k--) combine(residuals[k], [[1, residuals[0]], ...this.forcingAt(trial, NODES[k])]);
    for (const { vector } of targets) combine(vector, [[1, start]]).tail = [];

    const startNorm = normOf(start);
    const growth = Math.exp(Math.max(0, this.growth.rate * step));
    let size = Math.max(...residuals.map((residual) => normOf(residual)));
    const firstSize = size;
    let [total, unresolved, inexact] = [startNorm, 0, 0];
    let allowed = Math.exp(end.logAllowed(Math.log(startNorm + size))) / growth;
    const resizing = (): number =>
      0.8 * (Math.max(allowed / 2, 100 * task.spectrum.roundoff * total) / unresolved) ** (1 / DEGREE);
    for (let iteration = 0; size > allowed / 2; iteration++) {
      total += size;
      unresolved += toPowers(residuals);
      if (resizing() < 0.8) return { resize: Math.max(0.1, resizing()) };
      if (iteration === MOST_ITERATIONS || !(size <= 1e3 * firstSize)) return { resize: 0.4 };
      inexact += this.correct(trial, residuals, corrections, allowed / 20);
      residuals[0].clear();
      size = 0;
      corrections.forEach((d, k) => {
        const r = residuals[k + 1];
        this.M.operator.apply(r, neg(mul(time, task.unit)), d).run();
        size = Math.max(size, normOf(r, task.operator.apply(r, time, d, [[1, r]])));
      });
      allowed =
        Math.min(...targets.map(({ vector, logAllowed }) => Math.exp(logAllowed(Math.log(normOf(vector)))))) / growth;
      allowed = Math.max(allowed, 1e-3 * task.spectrum.roundoff * total);
    }
    const logTruncation = Math.log(growth * (size + unresolved));
    const logRounding = Math.log(
      growth * (inexact + task.spectrum.roundoff * (10 * total + task.spectrum.norm * step * startNorm)),
    );
    const estimates = targets.map(({ vector }) => ({
      logScale: 0,
      logNorm: Math.log(normOf(vector)),
      logTruncation,
      logRounding,
      isBound: false,
    }));
    return { estimates, resize: clamp(resizing() || 2, 0.8, 2) };
  }

  /** The forcing at a point of the window, per unit of it. */
  private forcingAt({ position, step, logScale }: Trial, node: number): Term[] {
    const { forcing } = this.task;
    const time = mul(this.direction, position + step * node);
    const powers = tailAt(forcing, time, Math.exp(-logScale) / tailScale(forcing));
    return forcing.flatMap((term, k): Term[] =>
      term ? [[mul(mul(this.direction, step * term.weight), powers[k]), term.vector]] : [],
    );
  }

  /** Solves for the correction at the nodes, and adds it to the targets. Returns the error of that. */
  private correct(
    { step, targets }: Trial,
    powers: readonly Vector[],
    corrections: readonly Vector[],
    allowed: number,
  ): number {
    const { task, M, direction } = this;
    const timeUnit = task.unit * step;
    const norms = powers.map((vector) => normOf(vector));
    const unit = Math.max(...norms);
    // d′ = ωMd + Σ xᵏ powers[k] for x from 0 to 1. The φ-functions want the derivatives at 0 in the time ωx.
    let [weight, turn]: [number, Scalar] = [1 / unit, 1];
    const forcing = powers.map((vector, k) => {
      [weight, turn] = [weight * Math.max(1, k), div(turn, direction)];
      if (turn !== 1) {
        const factor = turn;
        scoped((scope) => combine(vector, [[1, combine(vector.sibling(scope), [[factor, vector]])]]));
      }
      return norms[k] > 1e-30 * unit ? { vector, weight, norm: weight * norms[k] } : undefined;
    });
    while (!forcing.at(-1)) forcing.pop();
    const points = [...new Set([...NODES.slice(1), ...targets.map(({ offset }) => offset / step)])];
    let logError = -Infinity;
    scoped((scope) => {
      const start = corrections[0].sibling(scope).clear();
      start.tail = tailAt(forcing, 0, 1);
      // A method may deliver twice, so nothing is added until it is done.
      const found = points.map((_, index) => corrections[index] ?? start.sibling(scope));
      M.solve({
        ...task,
        operator: scaledOperator(M.operator, timeUnit),
        spectrum: scaleSpectrum(M.spectrum, timeUnit),
        start,
        startNorm: 0,
        forcing,
        times: points.map((point) => mul(direction, point)),
        tolerance: { logRelative: -Infinity, logAbsolute: Math.log(allowed / unit) },
        meter: task.meter.silent(),
        resolvents: undefined,
        cache: M.cache,
        unit: timeUnit,
        deliver(index, { vector, logScale, logTruncation, logRounding }) {
          combine(found[index], [[unit * Math.exp(logScale), vector]]).tail = [];
          logError = Math.max(logError, logAdd(logTruncation, logRounding));
        },
        salvage() {},
      });
      for (const { vector, offset } of targets) addMultiple(vector, 1, found[points.indexOf(offset / step)]).run();
    });
    return unit * Math.exp(logError);
  }
}

/**
 * Turns values at the nodes into the coefficients of their polynomial, in place (Björck and Pereyra). Returns the size
 * of its highest Chebyshev term, which stands for all that the polynomial misses.
 */
function toPowers(values: readonly Vector[]): number {
  const pass = new Pass();
  for (let i = 1; i <= DEGREE; i++) {
    for (let k = DEGREE; k >= i; k--) {
      const factor = 1 / (NODES[k] - NODES[k - i]);
      // The difference is taken first, as it is exact for neighbouring values.
      pass
        .combine(values[k], [
          [1, values[k]],
          [-1, values[k - 1]],
        ])
        .combine(values[k], [[factor, values[k]]]);
    }
  }
  for (let i = DEGREE - 1; i > 0; i--) {
    for (let k = i; k < DEGREE; k++) addMultiple(values[k], -NODES[i], values[k + 1], pass);
  }
  return normOf(values[DEGREE], pass) * 2 ** (1 - 2 * DEGREE);
}
