// Restarts by quadrature (Güttel and Schweitzer 2020, section 2.3). After each cycle the error is e(A)v for the next
// basis vector v, with e(z) = ∫ ρ(s) density(s)/(z + s) ds. Only ρ at fixed nodes is carried, so no cycle costs more
// than the second.

import { fullRecurrence, noiseOf, shortRecurrence, stretchOf } from '../../../control/spectrum/system.js';
import { abs, add, div, isReal, mul, norm, real, type Scalar, sub } from '../../../core/complex.js';
import { Interruption } from '../../../core/meter.js';
import { NOISE_ROUNDINGS } from '../../../core/numbers.js';
import { KrylovProcess } from '../../../engines/krylov/process.js';
import { combine, normOf, scoped } from '../../../runtime/index.js';
import { fomIterate } from '../../../solvers/iterative/shifted-fom.js';
import type { Dilated } from '../catalogue.js';
import { stieltjesRule } from '../stieltjes.js';
import { type FunctionTask, unsuitable } from '../task.js';
import { problemOf, samplesOf, spectralMapOf } from './projection.js';

/** The default basis between restarts, as for exp. */
export const CYCLE_LENGTH = 30;
/** A node whose share of the error is this far below the allowance is dropped. */
const NEGLIGIBLE = 1e-5;
/** The width of a quadrature panel in log s. Eigenvalues off the real axis bring the kernel's poles nearer to it. */
const PANEL = { hermitian: 2, general: 0.5 };
/** Unless A is Hermitian, e at a few points only estimates the error. The last change may be this many allowances too. */
const NONNORMAL_SAFETY = 10;
/** The error may rise in the first cycles. After so many, this growth over the later half of them is divergence. */
const DIVERGENCE = { after: 200, growth: 1e3 };
/** The relative step of a difference quotient of f, whose size alone is needed. */
const SLOPE_STEP = 0.01;

export function canRestart({ functions, survey }: FunctionTask): boolean {
  return functions.every(
    ({ f, factor }) => f.density && isReal(factor) && factor * survey.gap.side > 0 && survey.gap.floor > 0,
  );
}

export function restarted(task: FunctionTask, length = CYCLE_LENGTH): void {
  const need = 'a nonsingular tA in the right half plane, and log, a power between −1 and 1 or a density';
  if (!canRestart(task)) throw unsuitable('restarted', need);
  for (const [index, f] of task.functions.entries()) restartOne(task, f, index, length);
}

function restartOne(task: FunctionTask, f: Dilated, index: number, length: number): void {
  const { start, survey, meter, isHermitian } = task;
  const { side, floor } = survey.gap;
  const [size, stretch] = [abs(f.factor), stretchOf(task)];
  const samples = samplesOf(task).filter((z) => side * real(z) > 0);
  const rule = (isHermitian ? shortRecurrence : fullRecurrence)(task);
  const worst = isHermitian ? [side * floor] : samples;
  const density = (s: number): number => f.f.density?.(size * s) ?? 0;
  const panel = isHermitian ? PANEL.hermitian : PANEL.general;
  const quadrature = stieltjesRule(density, Math.min(...worst.map(abs)), survey.outline.radius, panel);
  // In terms of the operator, the kernel is side/(z + side·s).
  let nodes = quadrature.nodes.map(({ s, weight }) => ({ pole: -side * s, weight: (side * weight) as Scalar }));
  scoped((scope) => {
    const v = start.copy(scope);
    const sum = start.sibling(scope).clear();
    const errors: number[] = [];
    for (let cycle = 0, travel = 0, change = 0, ofFirstCycle = 0; ; cycle++) {
      meter.stats.steps++;
      scoped((inner) => {
        const process = new KrylovProcess(inner, task.operator, v, rule);
        process.growTo(length);
        const { startNorm, subdiagonal } = process;
        let coefficients: Scalar[] = subdiagonal.map(() => 0);
        for (const node of nodes) {
          const iterate = fomIterate(process, node.pole, node.weight, isHermitian);
          for (const [j, entry] of iterate.coefficients.entries()) coefficients[j] = add(coefficients[j], entry);
          node.weight = iterate.residual;
        }
        // The integral of f itself may diverge, as for the root; those of the errors do not.
        if (cycle === 0) {
          const first = problemOf(inner, task, spectralMapOf(task), process).evaluate(f);
          coefficients = first.coefficients().map((c) => mul(sum.isComplex ? c : real(c), startNorm));
          // The slope of f tells the condition only if A is normal.
          if (!isHermitian) ofFirstCycle = startNorm * first.rounding(samples);
        }
        change = norm(coefficients);
        combine(sum, [[1, sum], ...process.terms(coefficients)]);
        if (!process.isInvariant) combine(v, [process.next]);
      });
      travel += change;
      const result = normOf(sum);
      const allowed = task.allowed(result) / stretch;
      const share = (z: Scalar, { pole, weight }: (typeof nodes)[number]): Scalar => div(weight, sub(z, pole));
      const error =
        Math.max(...worst.map((z) => nodes.reduce((total, node) => total + abs(share(z, node)), 0))) *
        (isHermitian ? 1 : NONNORMAL_SAFETY);
      errors.push(error);
      if (!(error + result < Infinity) || (cycle > DIVERGENCE.after && error > DIVERGENCE.growth * errors[cycle >> 1]))
        throw new Interruption('STAGNATION', "the restarts diverge; raise method.maxDimension, or use 'rational'");
      if (error <= allowed && (isHermitian || error === 0 || change <= NONNORMAL_SAFETY * allowed)) {
        const steepness = abs(sub(f.at(side * floor * (1 + SLOPE_STEP)), f.at(side * floor))) / (SLOPE_STEP * floor);
        const rounding =
          stretch *
          ((noiseOf(task) / 8) * steepness * normOf(start) +
            NOISE_ROUNDINGS * task.spectrum.roundoff * travel +
            ofFirstCycle);
        task.deliver(index, sum, { truncation: stretch * error, rounding, isBound: isHermitian });
        return;
      }
      if (isHermitian)
        nodes = nodes.filter((node) => abs(share(worst[0], node)) > (NEGLIGIBLE * allowed) / (1 + errors[0] / result));
      const done = Math.max(0, Math.log(errors[0] / error) / Math.log(errors[0] / allowed)) || 0;
      meter.expect(done, done, 1);
    }
  });
}
