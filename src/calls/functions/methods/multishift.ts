// Multi-shift conjugate gradients on Zolotarev's partial fraction (Güttel and Schweitzer 2020, section 2.2), for
// A^(−1/2)v, A^(1/2)v = A^(−1/2)Av and sign(A)v = (A²)^(−1/2)Av. The weighted updates go straight into the result, so a
// pole takes one vector, and only until its system has converged.

import { stretchOf } from '../../../control/spectrum/system.js';
import { abs, isReal } from '../../../core/complex.js';
import { lengthIn } from '../../../engines/krylov/gram-schmidt.js';
import { type LinearOperator, scaledOperator, shiftedOperator, squared } from '../../../linalg/operators/operator.js';
import { combine, normOf, Pass, scoped, type Term, type Vector } from '../../../runtime/index.js';
import { conjugateGradients } from '../../../solvers/iterative/cg.js';
import type { Node } from '../stieltjes.js';
import { type FunctionTask, unsuitable } from '../task.js';
import { roomFor } from './polynomial.js';
import { zolotarevWithin } from './zolotarev.js';

/** Of the allowed error: the part for the rational approximation, and that for all the linear systems together. */
const SHARE = { approximation: 1 / 4, systems: 1 / 2 };
/** Roundings in the result: from adding up the updates, and for each unit of the condition number. A generous model. */
const ROUNDINGS = { ofSum: 64, perCondition: 4 };

export function multishift(task: FunctionTask, maxPoles?: number): void {
  const { functions, start, operator, survey } = task;
  const { exponent = 0, singularities } = functions[0].f;
  const isSign = singularities === 'axis';
  const isRoot = Math.abs(exponent) === 0.5;
  if (!task.isHermitian || !(isSign || (isRoot && survey.gap.side !== 0)) || survey.gap.floor === 0)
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
    const [shortest, longest] = [length / Math.sqrt(high) / stretch, length / Math.sqrt(low)];
    const { nodes, error } = zolotarevWithin(low, high, (SHARE.approximation * allowed(longest)) / longest);
    const share = (norm: number): number => (SHARE.systems * allowed(Math.max(norm, shortest))) / nodes.length;
    const control = { low, share, metric: task.resolvents.metric?.operator };
    const batch = maxPoles ?? roomFor(task, start.isComplex);
    let truncation = 0;
    for (let first = 0; first < nodes.length; first += batch) {
      task.meter.stats.steps++;
      truncation += shiftedSystems(B, b, nodes.slice(first, first + batch), sum, control);
    }
    const norm = normOf(sum);
    truncation = stretch * (truncation + error * norm);
    const magnified = (high / low) * (exponent > 0 ? Math.sqrt(low) * normOf(start) : norm);
    const rounding = stretch * task.spectrum.roundoff * (ROUNDINGS.ofSum * norm + ROUNDINGS.perCondition * magnified);
    factors.forEach((c, index) => {
      scoped((inner) => {
        const vector = combine(sum.sibling(inner, sum.isComplex || !isReal(c)), [[c, sum]]);
        task.deliver(index, vector, { truncation: abs(c) * truncation, rounding: abs(c) * rounding, isBound: true });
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

/**
 * sum += Σ weight·(B + s)⁻¹b, with the smallest s first. Returns a bound on the error. CG runs on the first system alone.
 * The residual of each other one is π times its residual, and π follows from CG's α and β by a three-term recurrence.
 */
export function shiftedSystems(
  B: LinearOperator,
  b: Vector,
  nodes: readonly Node[],
  sum: Vector,
  { low, metric, share }: Control,
): number {
  return scoped((scope) => {
    const [r, least] = [b.copy(scope), nodes[0].s];
    const cg = conjugateGradients({ scope, B: shiftedOperator(B, -least), r, metric, norm: lengthIn(metric, b) });
    let open = nodes.map((node) => ({ ...node, direction: b.copy(scope), pi: 1, before: 1 }));
    let [lastAlpha, lastBeta, error] = [1, 0, 0];
    // The updates of each step ride on the first pass of the next, so the norm of the sum is known a step late.
    for (let pass = new Pass(), size = normOf(sum); ; ) {
      const { residual } = cg;
      const allowed = share(size);
      open = open.filter(({ s, weight, pi }) => {
        const left = (Math.abs(weight * pi) * residual) / (low + s);
        if (left <= allowed) error += left;
        return left > allowed;
      });
      if (open.length === 0) {
        pass.run();
        return error;
      }
      const sumNorm = pass.norm(sum);
      if (!cg.step(pass)) return Infinity;
      size = sumNorm();
      const [alpha, beta] = [cg.stepLengths[cg.stepLengths.length - 1], (cg.residual / residual) ** 2];
      const ratios = open.map(
        ({ s, pi, before }) =>
          (before * lastAlpha) / (alpha * lastBeta * (before - pi) + before * lastAlpha * (1 + (s - least) * alpha)),
      );
      const updates = open.map(({ weight, direction }, i): Term => [weight * alpha * ratios[i], direction]);
      pass = new Pass().combine(sum, [[1, sum], ...updates]);
      open.forEach((system, i) => {
        [system.before, system.pi] = [system.pi, system.pi * ratios[i]];
        pass.combine(system.direction, [
          [beta * ratios[i] ** 2, system.direction],
          [system.pi, r],
        ]);
      });
      [lastAlpha, lastBeta] = [alpha, beta];
    }
  });
}
