// `method: 'richardson'`: preconditioned exponential Richardson iteration (Botchev 2010, section 5.1).
//
// On a window of time, the correction d′ = Md + r(t), d(0) = 0, leaves the residual (A − M)d. Here r is a polynomial
// through a few samples, so each correction is a sum of φ-functions of M, by whatever method suits M.

import { logModelError } from '../../control/accuracy/answer.js';
import { type ErrorGrowth, GrowthModel } from '../../control/spectrum/growth.js';
import { div, mul, neg, type Scalar } from '../../core/complex.js';
import { clamp } from '../../core/numbers.js';
import { lengthOf, type Ray, raysOf } from '../../core/rays.js';
import { scaledOperator } from '../../linalg/operators/operator.js';
import { scaleSpectrum } from '../../linalg/operators/spectrum.js';
import { addMultiple, combine, normOf, Pass, type Scope, scoped, type Term, type Vector } from '../../runtime/index.js';
import type { Matrix } from '../common/prepare.js';
import { withMatrix } from '../common/second-matrix.js';
import { marchByTrials, type Trial, type TrialMethod, type TrialResult } from './stepping/trial-steps.js';
import { refuseComplex, type Task, tailAt, tailScale } from './task.js';

export interface RichardsonSettings {
  /** A matrix M near A, or near mass⁻¹·A, whose products are much cheaper. They are not counted in `stats.products`. */
  readonly preconditioner: Matrix;
}

type Preconditioner = Pick<Task, 'operator' | 'spectrum' | 'cache'> & { solve(task: Task): void };

/** The residual is a polynomial of this degree in time. Each degree costs two vectors, and a solution for M. */
const DEGREE = 8;
/** The extrema of a Chebyshev polynomial, on [0, 1]. */
const NODES = Array.from({ length: DEGREE + 1 }, (_, k) => Math.sin((Math.PI * k) / (2 * DEGREE)) ** 2);
const MOST_ITERATIONS = 25;
/** The errors of the corrections add up, so each gets one of about as many shares as there can be iterations. */
const SHARES = 20;
/** A residual that has grown so many times diverges. What the polynomial misses is noise below so many roundoffs. */
const [DIVERGED, NOISE] = [1e3, 100];
/** The next window is `safety` times what the degree allows, within limits, as that is only extrapolated. */
const RESIZE = { safety: 0.8, least: 0.1, most: 2, diverged: 0.4 };
/** The vectors that the method for M needs, and the iterations that a step is expected to take. */
const [INNER_VECTORS, USUAL_ITERATIONS] = [10, 5];
/** The sum of the corrections holds this many roundings, and no iteration aims below `floor` of one. */
const ROUNDINGS = { sum: 10, floor: 1e-3 };
/** A term of the forcing below this, about ε², cannot show in any result. */
const NEGLIGIBLE = 1e-30;

export function richardson(task: Task, { preconditioner }: RichardsonSettings, solve: (task: Task) => void): void {
  withMatrix(preconditioner, 'the preconditioner', task.operator.size, task.meter, (M, { cache }) => {
    refuseComplex(task, M.operator, 'the preconditioner');
    for (const ray of raysOf(task.times)) marchByTrials(task, ray, new Richardson(task, ray, { ...M, cache, solve }));
  });
}

class Richardson implements TrialMethod {
  readonly name = 'richardson';
  /** The samples of the residual and of the correction, and what the method for M needs. */
  readonly vectors = 2 * DEGREE + INNER_VECTORS;
  readonly growth: ErrorGrowth;
  readonly firstStep: number;
  private readonly direction: Scalar;

  constructor(
    private readonly task: Task,
    ray: Ray,
    private readonly M: Preconditioner,
  ) {
    this.direction = ray.direction;
    this.growth = new GrowthModel(task, ray.direction, lengthOf(ray)).withoutProjection();
    this.firstStep = Math.min(lengthOf(ray), 1 / task.spectrum.norm);
  }

  attempt(trial: Trial, scope: Scope): TrialResult {
    const { task, direction } = this;
    const { start, step, targets } = trial;
    const { roundoff, norm } = task.spectrum;
    trial.expect(USUAL_ITERATIONS * DEGREE);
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
      RESIZE.safety * (Math.max(allowed / 2, NOISE * roundoff * total) / unresolved) ** (1 / DEGREE);
    for (let iteration = 0; size > allowed / 2; iteration++) {
      total += size;
      unresolved += toPowers(residuals);
      if (resizing() < RESIZE.safety) return { resize: Math.max(RESIZE.least, resizing()) };
      if (iteration === MOST_ITERATIONS || !(size <= DIVERGED * firstSize)) return { resize: RESIZE.diverged };
      inexact += this.correct(trial, residuals, corrections, allowed / SHARES);
      residuals[0].clear();
      size = 0;
      corrections.forEach((d, k) => {
        const r = residuals[k + 1];
        this.M.operator.apply(r, neg(mul(time, task.unit)), d).run();
        size = Math.max(size, normOf(r, task.operator.apply(r, time, d, [[1, r]])));
      });
      const goals = targets.map(({ vector, logAllowed }) => Math.exp(logAllowed(Math.log(normOf(vector)))));
      allowed = Math.max(Math.min(...goals) / growth, ROUNDINGS.floor * roundoff * total);
    }
    const logTruncation = Math.log(growth * (size + unresolved));
    const logRounding = Math.log(growth * (inexact + roundoff * (ROUNDINGS.sum * total + norm * step * startNorm)));
    const estimates = targets.map(({ vector }) => ({ logNorm: Math.log(normOf(vector)), logTruncation, logRounding }));
    return { estimates, resize: clamp(resizing() || RESIZE.most, RESIZE.safety, RESIZE.most) };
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
  private correct({ step, targets }: Trial, powers: Vector[], corrections: Vector[], allowed: number): number {
    const { task, M, direction } = this;
    const timeUnit = task.unit * step;
    const norms = powers.map((vector) => normOf(vector));
    const unit = Math.max(...norms);
    // d′ = ωMd + Σ xᵏ powers[k] for x from 0 to 1. The φ-functions want the derivatives at 0 in the time ωx.
    let [weight, turn]: [number, Scalar] = [1 / unit, 1];
    const forcing = powers.map((vector, k) => {
      [weight, turn] = [weight * Math.max(1, k), div(turn, direction)];
      if (turn !== 1) scoped((scope) => combine(vector, [[1, combine(vector.sibling(scope), [[turn, vector]])]]));
      return norms[k] > NEGLIGIBLE * unit ? { vector, weight, norm: weight * norms[k] } : undefined;
    });
    forcing.length = forcing.findLastIndex(Boolean) + 1;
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
        deliver(index, { vector, logScale, ...errors }) {
          combine(found[index], [[unit * Math.exp(logScale), vector]]).tail = [];
          logError = Math.max(logError, logModelError(errors));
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
      addMultiple(values[k], -1, values[k - 1], pass).combine(values[k], [[factor, values[k]]]);
    }
  }
  for (let i = DEGREE - 1; i > 0; i--) {
    for (let k = i; k < DEGREE; k++) addMultiple(values[k], -NODES[i], values[k + 1], pass);
  }
  return normOf(values[DEGREE], pass) * 2 ** (1 - 2 * DEGREE);
}
