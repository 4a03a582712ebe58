// x ← r(hM⁻¹A)x for the Padé approximant r of exp with degrees 11 over 12, which is A-stable and vanishes at infinity.
//
// r is applied as a product of six factors, each with a pair of poles, as one sum of all the fractions would cancel by
// five digits. The factorizations pivot on the diagonal, so they do not depend on the scale of the unknowns, and
// refinement on residuals in twice the precision makes a solve right in every entry.

import { abs, add, complex, conj, div, isReal, mul, neg, real, type Scalar, sub } from '../../../core/complex.js';
import type { Meter } from '../../../core/meter.js';
import { clamp, UNIT_ROUNDOFF } from '../../../core/numbers.js';
import { addMultiple, combine, type Scope, type Term, type Vector } from '../../../runtime/index.js';
import type { Inverse, PencilAnalysis } from '../../../solvers/contract.js';
import { findResidual, type ResidentPencil } from '../../../solvers/refinement.js';
import { findLargeTerm, type ScaledState } from './march.js';
import type { EntrywiseProblem } from './problem.js';

/** The roots of the denominator and the numerator in the upper half plane, in the pairs that share a factor. */
const ROOTS = [
  [complex(5.693577605830485, 19.484629368297686), complex(-7.452885013187471, 19.075320643935857)],
  [complex(9.664602916038778, 15.526988725976901), complex(-11.2272475731054, 14.808318648147546)],
  [complex(12.223227980126936, 11.913370853790163), complex(-13.60239521106082, 10.93534217608915)],
  [complex(13.92872030465138, 8.44249696607331), complex(-15.118739477278309, 7.226294671526434)],
  [complex(14.989472084936066, 5.042673013194198), complex(-15.973508740343348, 3.596433093613603)],
  [complex(15.500399108416358, 1.6774090754267155), -16.250447970049308],
];

/** r(z) is the product of constant + weight/(pole − z) + conj(weight)/(conj(pole) − z) over these. */
export const PADE_FACTORS = ROOTS.map(([pole, zero]) => {
  const zeros = isReal(zero) ? [zero] : [zero, conj(zero)];
  const numerator = zeros.reduce<Scalar>((product, root) => mul(product, sub(1, div(pole, root))), abs(pole) ** 2);
  const constant = isReal(zero) ? 0 : (abs(pole) / abs(zero)) ** 2;
  return { pole, weight: div(numerator, sub(conj(pole), pole)), constant };
});

/** A correction below this part of each entry is only rounding. */
const ROUNDED = 64 * UNIT_ROUNDOFF;
/** After a correction below this part of each entry, the next would be rounding. */
const LAST_CORRECTION = 1e-8;
/** Solves go unrefined if those of all steps together lose less than this part of the tolerance. */
const PLAIN_SHARE = 1e-5;
/** These are enough as long as each gains a digit. */
const MOST_CORRECTIONS = 14;

/** The stored matrices, in the forms that the solves need. */
export interface PadePencil {
  readonly analysis: PencilAnalysis;
  readonly resident: ResidentPencil;
}

/** Solves with pole·M − hA. */
class EntrywiseSolver {
  private solves = 0;
  /** Whether the last solve that was refined had no need of it. */
  private isAccurate = false;

  constructor(
    private readonly factors: Inverse,
    private readonly pencil: ResidentPencil,
    private readonly pole: { m: Scalar; a: Scalar },
    /** The corrections, as parts of each entry, that show the factors to be accurate, and that end a refinement. */
    private readonly limits: { needless: number; last: number },
    private readonly meter: Meter,
  ) {}

  /** Returns false if refinement does not converge. */
  solve(x: Vector, b: Vector, [residual, correction]: readonly Vector[]): boolean {
    this.meter.countSolve();
    this.factors.solve(x, b);
    // Factors that have proved accurate are tried again at solves 2, 4, 8, …, as the state changes.
    this.solves++;
    if (this.isAccurate && (this.solves & (this.solves - 1)) !== 0) return true;
    for (let round = 0; round < MOST_CORRECTIONS; round++) {
      findResidual(this.pencil, this.pole, residual, correction, x, b);
      this.meter.countSolve();
      this.factors.solve(correction, residual);
      addMultiple(x, 1, correction).run();
      this.isAccurate = round === 0 && findLargeTerm(correction, x, this.limits.needless) < 0;
      if (this.isAccurate || findLargeTerm(correction, x, this.limits.last) < 0) return true;
    }
    return false;
  }
}

/** Takes so many steps of length h. Returns false if the solves cannot be made accurate. */
export function padeSteps(
  scope: Scope,
  problem: EntrywiseProblem,
  pencil: PadePencil,
  state: ScaledState,
  h: Scalar,
  steps: number,
) {
  const { call, members } = problem;
  const { meter } = call;
  const { x, forcing } = state;
  const a = mul(h, state.unit);
  // If the matrix is real, so is its inverse: the solve with the conjugate pole is that of the conjugate vector.
  const isMirrored = !x.isComplex;
  const needless = clamp((PLAIN_SHARE * call.settings.rtol) / steps, ROUNDED, LAST_CORRECTION);
  // A round may leave ε‖hA‖ of the error.
  const limits = { needless, last: clamp(1 / (abs(a) * call.spectrum.norm), needless, LAST_CORRECTION) };
  const solvers: EntrywiseSolver[][] = [];
  for (const { pole } of PADE_FACTORS) {
    solvers.push([]);
    for (const m of isMirrored ? [pole] : [pole, conj(pole)]) {
      meter.stats.factorizations++;
      const factors = pencil.analysis.factorUntested(scope, neg(a), { pivoting: 'diagonal', m }, () => meter.poll());
      if (!factors) return false;
      solvers.at(-1)?.push(new EntrywiseSolver(factors, pencil.resident, { m, a }, limits, meter));
    }
  }
  const [right, sum, solution, ...scratch] = [1, 2, 3, 4, 5].map(() => x.sibling(scope, true));
  for (let k = 0; k < steps; k++) {
    meter.stats.steps++;
    for (const [j, { pole, weight, constant }] of PADE_FACTORS.entries()) {
      combine(sum, [[constant, x]]);
      for (const [side, solver] of solvers[j].entries()) {
        const tail = solveTail(x.tail, side ? conj(pole) : pole, h);
        const driven = forcing.map(([scale, column], i): Term => [mul(mul(h, scale), tail[i]), column]);
        if (members.M) members.M.operator.apply(right, 1, x, driven).run();
        else combine(right, [[1, x], ...driven]);
        if (!solver.solve(solution, right, scratch)) return false;
        solution.tail = tail;
        addMultiple(sum, isMirrored ? mul(2, weight) : side ? conj(weight) : weight, solution).run();
      }
      // A real target takes the real part.
      combine(x, [[1, sum]]);
      if (isMirrored) x.tail = x.tail.map(real);
    }
    state.count(1);
    if (!state.rescale()) return false;
  }
  return true;
}

/** (pole − hJ)⁻¹q, where J moves each entry down by one. */
function solveTail(tail: readonly Scalar[], pole: Scalar, h: Scalar): Scalar[] {
  let previous: Scalar = 0;
  return tail.map((entry) => {
    previous = div(add(entry, mul(h, previous)), pole);
    return previous;
  });
}
