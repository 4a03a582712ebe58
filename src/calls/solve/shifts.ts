// (A − σI)y = b for many σ. One run of FOM gives a first solution of them all. Each is then a problem of its own, whose
// solver measures that solution, and improves it if it has to.
import { abs, imag, isReal, real, type Scalar } from '../../core/complex.js';
import { UNIT_ROUNDOFF } from '../../core/numbers.js';
import { OperatorCache } from '../../linalg/operators/cache.js';
import { shiftedOperator } from '../../linalg/operators/operator.js';
import { isHermitian, type Rectangle, type Spectrum } from '../../linalg/operators/spectrum.js';
import { combine, normOf, type Scope, scoped, type Vector } from '../../runtime/index.js';
import { DEFAULT_RESTART } from '../../solvers/iterative/iterate.js';
import { shiftedFom } from '../../solvers/iterative/shifted-fom.js';
import { addExactProduct } from '../../solvers/refinement.js';
import type { SolveProblem } from './problem.js';

/** The shared run aims this far below the first system's goal, as a digit there is cheaper than one for each shift. */
const MARGIN = 1e-3;

/** The shared solutions stay in `scope`. */
export function shiftedProblems(scope: Scope, problem: SolveProblem, shifts: readonly Scalar[]): SolveProblem[] {
  const { operator, settings, subtract, meter } = problem;
  const restart = ('restart' in settings.method && settings.method.restart) || DEFAULT_RESTART;
  const isComplex = problem.isComplex || !shifts.every(isReal);
  /** For right sides of norm 1. */
  const solutions: Partial<Record<'given' | 'probe', Vector[]>> = {};

  const solveAll = (b: Vector, size: number, goal: number): Vector[] => {
    const systems = shifts.map((shift) => ({ shift, x: b.sibling(scope).clear() }));
    const tolerance = Math.max((MARGIN * goal) / size, UNIT_ROUNDOFF);
    const before = meter.stats.products;
    scoped((inner) =>
      shiftedFom(operator, combine(b.sibling(inner), [[1 / size, b]]), systems, { tolerance, restart }),
    );
    meter.stats.steps += meter.stats.products - before;
    return systems.map(({ x }) => x);
  };

  return shifts.map((shift, index) => ({
    operator: shiftedOperator(operator, shift),
    isComplex,
    spectrum: shiftedSpectrum(problem.spectrum, shift),
    cache: new OperatorCache(),
    settings,
    meter,
    subtract(high, low, x, error) {
      addExactProduct(high, low, shift, undefined, x);
      return subtract(high, low, x, error);
    },
    guess(role, x, b, goal) {
      const size = normOf(b);
      solutions[role] ??= solveAll(b, size, goal);
      combine(x, [[size, solutions[role][index]]]);
    },
  }));
}

function shiftedSpectrum(spectrum: Spectrum, shift: Scalar): Spectrum {
  const moved = ({ re, im }: Rectangle): Rectangle => ({
    re: [re[0] - real(shift), re[1] - real(shift)],
    im: [im[0] - imag(shift), im[1] - imag(shift)],
  });
  return {
    ...spectrum,
    axis: isHermitian(spectrum) && isReal(shift) ? spectrum.axis : undefined,
    field: moved(spectrum.field),
    discs: spectrum.discs.map(moved),
    norm: spectrum.norm + abs(shift),
  };
}
