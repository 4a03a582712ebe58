// Multi-shift conjugate gradients on Zolotarev's partial fraction (Güttel and Schweitzer 2020, section 2.2), for
// A^(−1/2)v, A^(1/2)v = A^(−1/2)Av and sign(A)v = (A²)^(−1/2)Av. The weighted updates go straight into the result, so a
// pole takes one vector, and only until its system has converged.

import { SHARED_ROUNDING } from '../../../control/accuracy/tolerance.js';
import { stretchOf } from '../../../control/spectrum/system.js';
import { abs, isReal, real } from '../../../core/complex.js';
import { innerProducts } from '../../../engines/krylov/gram-schmidt.js';
import { type LinearOperator, scaledOperator, squared } from '../../../linalg/operators/operator.js';
import { combine, normOf, Pass } from '../../../runtime/pass.js';
import { scoped } from '../../../runtime/scope.js';
import type { Vector } from '../../../runtime/vector.js';
import type { Node } from '../stieltjes.js';
import { type FunctionTask, unsuitable } from '../task.js';
import { roomFor } from './polynomial.js';
import { zolotarevWithin } from './zolotarev.js';

export function multishift(task: FunctionTask, maxPoles?: number): void {
  const { functions, start, operator, survey } = task;
  const { exponent = 0, singularities } = functions[0].f;
  const isSign = singularities === 'axis';
  if (
    !task.isHermitian ||
    !(isSign || Math.abs(exponent) === 0.5) ||
    survey.gap.floor === 0 ||
    !(isSign || survey.gap.side)
  )
    throw unsuitable('multishift', 'sign of a Hermitian A, or sqrt or invsqrt of a definite one');
  const side = isSign ? 1 : survey.gap.side;
  const B = isSign ? squared(operator) : scaledOperator(operator, side);
  const [low, high] = [survey.gap.floor, Math.max(survey.outline.radius, 2 * survey.gap.floor)].map((x) =>
    isSign ? x * x : x,
  );
  // All three are homogeneous, so one vector serves every time.
  const factors = functions.map((f) => f.at(side));
  const stretch = stretchOf(task);
  const allowed = (norm: number): number =>
    Math.min(...factors.map((c) => task.allowed(abs(c) * norm) / abs(c))) / stretch;
  scoped((scope) => {
    const b = exponent < 0 ? start : start.sibling(scope);
    if (exponent >= 0) operator.apply(b, side, start).run();
    const [length, sum] = [normOf(b), start.sibling(scope).clear()];
    const { nodes, error } = zolotarevWithin(
      low,
      high,
      allowed(length / Math.sqrt(low)) / (4 * (length / Math.sqrt(low))),
    );
    const batch = maxPoles ?? roomFor(task, start.isComplex);
    let truncation = 0;
    for (let first = 0; first < nodes.length; first += batch) {
      task.meter.stats.steps++;
      const share = (norm: number): number =>
        allowed(Math.max(norm, length / Math.sqrt(high) / stretch)) / (2 * nodes.length);
      truncation += shiftedSystems(B, b, nodes.slice(first, first + batch), sum, {
        low,
        share,
        metric: task.resolvents.metric?.operator,
      });
    }
    const norm = normOf(sum);
    truncation = stretch * (truncation + error * norm);
    const rounding =
      stretch *
      task.spectrum.roundoff *
      (64 * norm + 4 * (high / low) * (exponent > 0 ? Math.sqrt(low) * normOf(start) : norm));
    factors.forEach((c, index) => {
      scoped((inner) => {
        const vector = combine(sum.sibling(inner, sum.isComplex || !isReal(c)), [[c, sum]]);
        const size = abs(c);
        task.deliver(index, vector, {
          truncation: size * truncation,
          rounding: size * rounding,
          floor: size * rounding * SHARED_ROUNDING,
          isBound: true,
        });
      });
    });
  });
}

interface Control {
  /** Below the spectrum. */
  readonly low: number;
  readonly metric?: LinearOperator | undefined;
  /** The error that one system may leave, if the sum has this norm. */
  share(norm: number): number;
}

/** sum += Σ weight·(B + s)⁻¹b, with the smallest s first. Returns a bound on the error. */
export function shiftedSystems(
  B: LinearOperator,
  b: Vector,
  nodes: readonly Node[],
  sum: Vector,
  control: Control,
): number {
  return scoped((scope) => {
    const { low, metric, share } = control;
    const copy = (): Vector => combine(b.sibling(scope), [[1, b]]);
    const [r, p, image] = [copy(), copy(), b.sibling(scope)];
    const inner = (x: Vector, y: Vector, pass: Pass): number => real(innerProducts(metric, [x], y, pass)[0]);
    // The residual of a system is π times that of the first.
    let open = nodes.map((node) => ({ ...node, direction: copy(), pi: 1, before: 1 }));
    let [squares, lastAlpha, lastBeta, error] = [inner(r, r, new Pass()), 1, 0, 0];
    for (let allowed = share(normOf(sum)); ; ) {
      open = open.filter(({ s, weight, pi }) => {
        const left = (Math.abs(weight * pi) * Math.sqrt(squares)) / (low + s);
        if (left <= allowed) error += left;
        return left > allowed;
      });
      if (open.length === 0) return error;
      const alpha = squares / inner(p, image, B.apply(image, 1, p, [[nodes[0].s, p]]));
      const beta =
        inner(
          r,
          r,
          new Pass().combine(r, [
            [1, r],
            [-alpha, image],
          ]),
        ) / squares;
      const ratios = open.map(
        ({ s, pi, before }) =>
          (before * lastAlpha) /
          (alpha * lastBeta * (before - pi) + before * lastAlpha * (1 + (s - nodes[0].s) * alpha)),
      );
      const pass = new Pass().combine(sum, [
        [1, sum],
        ...open.map(({ weight, direction }, i) => [weight * alpha * ratios[i], direction] as const),
      ]);
      open.forEach((system, i) => {
        [system.before, system.pi] = [system.pi, system.pi * ratios[i]];
        pass.combine(system.direction, [
          [beta * ratios[i] ** 2, system.direction],
          [system.pi, r],
        ]);
      });
      allowed = share(
        normOf(
          sum,
          pass.combine(p, [
            [beta, p],
            [1, r],
          ]),
        ),
      );
      [squares, lastAlpha, lastBeta] = [beta * squares, alpha, beta];
    }
  });
}
