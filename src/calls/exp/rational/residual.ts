// Estimates from the residual of rational Krylov. For y(s) = V u(s) it is L y − y′ = h·eₘᵀK⁻¹u(s)·(m − aL)vₘ₊₁, where m/a
// is the last pole (Botchev 2010, Lemma 2.2). The functions here give the middle factor, for a start of norm 1.
import { abs, mul, type Scalar } from '../../../core/complex.js';
import { borderedPencil, type ProjectedPencil } from '../../../engines/krylov/rational.js';
import { solveShifted } from '../../../linalg/dense/solve.js';
import { PencilProjection } from './projection.js';

/** |eₘᵀK⁻¹u(s)| at rising times in one direction. Infinite where the small problem cannot be solved. */
export function residualsAt(pencil: ProjectedPencil, times: readonly Scalar[]): number[] {
  const solutions = new PencilProjection(pencil).solve(times, () => {})?.solutions;
  return times.map((_, k) => abs((solutions && solveShifted(pencil.K, 0, solutions[k].entries)?.at(-1)) ?? Infinity));
}

export const RESIDUAL_ESTIMATORS = {
  /** t times the largest residual at a few times (Botchev 2016). At t alone it can be tiny while the error is not. */
  residual(pencil, time) {
    const times = [1 / 3, 2 / 3, 1].map((part) => mul(part, time));
    return abs(time) * Math.max(...residualsAt(pencil, times));
  },
  /** The integral of the residual, which leads a series for the error (van den Eshof and Hochbruck 2006, (4.8)). */
  'leading-term': (pencil, time) => abs(time) * residualsAt(borderedPencil(pencil, 1, time), [time])[0],
} satisfies Record<string, (pencil: ProjectedPencil, time: Scalar) => number>;

export type ResidualEstimatorName = keyof typeof RESIDUAL_ESTIMATORS;
