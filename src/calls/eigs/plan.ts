// The plan for eigenpairs: products alone for an end of the spectrum, and solves for its inside or if products are slow.

import { factorizationCost, solveCost, stepCost } from '../../control/planning/costs.js';
import { ASKED_FOR, type PlanStep, type PlanSteps } from '../../control/planning/plan.js';
import { InputError } from '../../core/errors.js';
import type { SolveCosts } from '../../linalg/operators/resolvents.js';
import type { System } from '../common/system.js';
import type { EigsMethod, EigsSettings } from './options.js';
import type { Eigenproblem } from './problem.js';

/** `maxDimension` here overrides the user's. */
export interface EigsStep {
  readonly name: Exclude<EigsMethod['name'], 'auto'> | 'dense';
  readonly maxDimension?: number | undefined;
  /** Whether the pole moves up to the wanted eigenvalues of a real spectrum, slice by slice. */
  readonly slices?: boolean;
}

/** Up to this size a basis of the whole space is cheaper than iterative solves. */
const SMALL = 200;
/** Lanczos gets at least so many products, and so many more for each pair, before a factorization is considered. */
const TRIAL = { products: 200, perPair: 20 };
/** Shift-and-invert takes about so many solves, and so many more for each pair. */
const SOLVES = { least: 20, perPair: 5 };
/** Slicing takes about so many factorizations to reach a cluster. */
const SLICES = 8;
/** Unless one end of a real spectrum is wanted, a single pole may not settle the matter, so products get more trials. */
const LONGER_TRIAL = 4;

const SLICING: PlanStep<EigsStep> = {
  method: { name: 'shift-invert', slices: true },
  reason: 'One pole did not resolve the wanted eigenvalues, so further ones were moved up to them.',
};

/** `mayInvertAtEnd` says that the matrices are stored, and that bounds of the spectrum are known. */
export function* eigsSteps(
  { L, count, meter, isHermitian, rounding }: Eigenproblem,
  { resolvents }: System,
  { method, shift, which }: EigsSettings,
  mayInvertAtEnd: boolean,
): PlanSteps<EigsStep> {
  const whole: EigsStep = { name: 'krylov', maxDimension: L.size };
  const trial = TRIAL.products + TRIAL.perPair * count;
  /** One pole gets about as many solves as slicing would cost. */
  const solvesAtOnePole = (costs: SolveCosts): number =>
    2 * trial + (SLICES * factorizationCost(L, costs, true)) / solveCost(L, costs, true);
  if (method.name === 'krylov' && shift !== undefined) {
    const cure = "use 'shift-invert' or 'auto', or ask for an end of the spectrum";
    if (L.size > (method.maxDimension ?? SMALL))
      throw new InputError('UNSUITABLE_METHOD', `method 'krylov' can miss the eigenvalues nearest a point; ${cure}`);
    yield { method: whole, reason: ASKED_FOR };
  } else if (method.name !== 'auto') yield { method: { name: method.name }, reason: ASKED_FOR };
  else if (shift === undefined) {
    const krylov = {
      method: { name: 'krylov' },
      reason: 'The wanted eigenvalues are outermost, so products alone find them.',
    } as const;
    if (!mayInvertAtEnd) return void (yield krylov);
    const first = L.size < 4 * count ? undefined : trial * (isHermitian && which !== 'LM' ? 1 : LONGER_TRIAL);
    let shortfall = yield { ...krylov, budget: first };
    const costs = resolvents.costs();
    if (!costs) return void (shortfall === 'too slow' && (yield krylov));
    const [factorization, solve] = [factorizationCost(L, costs, true), solveCost(L, costs, true)];
    // A step of Lanczos takes about four trips through its basis.
    const budget = (factorization + (SOLVES.least + SOLVES.perPair * count) * solve) / stepCost('gmres', L, 8 * count);
    if (shortfall === 'too slow' && budget > 2 * meter.spent) shortfall = yield { ...krylov, budget };
    const isSlow = shortfall === 'too slow';
    const reason = isSlow
      ? `${isHermitian ? 'Lanczos' : 'Arnoldi'} was slow, and a factorization beyond that end of the spectrum costs less.`
      : 'Products alone did not reach the tolerance, and solves beyond that end of the spectrum are more accurate.';
    const solves = solvesAtOnePole(costs);
    if (isHermitian) {
      yield { method: { name: 'shift-invert' }, reason, budget: solves };
      yield SLICING;
    } else yield { method: { name: 'shift-invert' }, reason, budget: LONGER_TRIAL * solves };
    // The solves have missed the tolerance, or could not show that nothing better lies elsewhere.
    if (isSlow) yield krylov;
  } else if (resolvents.costs()) {
    const reason = 'Solves at the shift make the eigenvalues nearest it the outermost.';
    const budget = isHermitian && rounding.hasEntries ? solvesAtOnePole(resolvents.costs() as SolveCosts) : undefined;
    yield { method: { name: 'shift-invert' }, reason, budget };
    if (budget) yield SLICING;
  } else if (L.size <= Math.max(SMALL, 3 * count))
    yield { method: whole, reason: 'The matrix is small enough for a basis of the whole space.' };
  else {
    yield {
      method: { name: 'shift-invert' },
      reason: 'There is no factorization, so the solves at the shift are iterative.',
    };
    yield { method: { name: 'subspace' }, reason: 'Iterative solves were too inexact for shift-and-invert Krylov.' };
  }
}
