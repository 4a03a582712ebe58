// exp(hA)x = e⁻ᶜ Σₖ (hA + cI)ᵏ x/k!, summed until the terms are negligible in every entry.
//
// A product mixes only neighbours, so its rounding errors are small beside each entry's own surroundings. If hA has no
// negative entry off its diagonal, a shift c leaves it none at all, and no term cancels however long the step is. That
// is uniformization. Other matrices take short steps about the centre of their spectrum.
//
// For terms that are not negative the stopping rule is a bound. Let B = hA + cI and S be the sum before term K. Then
// BS ≤ K(S + term K). So if term K ≤ δS, the later terms add up to about δ√(πK/2)·S at most.

import {
  bestOf,
  type Entries,
  isWorthAnotherRun,
  LOST,
  measuredBy,
  openEntries,
} from '../../../control/accuracy/entrywise.js';
import { stepCost } from '../../../control/planning/costs.js';
import { abs, cis, complex, div, imag, mul, neg, real, type Scalar } from '../../../core/complex.js';
import { UNIT_ROUNDOFF } from '../../../core/numbers.js';
import { lengthOf, raysOf } from '../../../core/rays.js';
import { addMultiple, combine, scoped } from '../../../runtime/index.js';
import { Supports } from '../../../runtime/supports.js';
import { findLargeTerm, type Leg, march, type ScaledState } from './march.js';
import type { EntrywiseMethod, Known } from './method.js';
import { type EntrywiseProblem, isPositive } from './problem.js';

/** ‖hA + cI‖ in a short step, whose terms then cancel by at most e⁶, and about how many terms it takes. */
const SHORT_STEP = { reach: 3, terms: 30 };
/** A series of mean c reaches the end of the range of doubles about c + 40√c + 200 terms out. */
const FAR_TERMS = { deviations: 40, least: 200 };
/** The shift is this much larger than it has to be, so that rounding leaves no entry negative. */
const SHIFT_MARGIN = 2 ** -20;
/** The norm of an operator is estimated from below. */
const NORM_MARGIN = 1.1;
/** Each checking run adds this much to the shift, which changes every rounding. It is no simple ratio. */
const SHIFT_CHANGE = 0.0137;
/** The sum is scaled back once it may have grown by this factor. */
const MOST_GROWTH = 2 ** 60;
/** A long series is tested when it has grown by this factor. */
const TEST_SPACING = 1.005;
/** Beside the sum along a row, a term is rounded so often: in its two coefficients, their products, and two sums. */
const TERM_ROUNDINGS = 6;
/** An inflow below half an ulp of its entry is dropped by every run alike, and by every term. */
const DROPPED_INFLOW = 1 / 2;
/** An operator that rounds more than this does not compute in doubles, and may not have their range. */
const COARSEST = 1e-13;
/** ln 2, in two parts. The first has 32 bits, so that its multiples are exact. */
const LN2 = [0.6931471803691238, 1.9082149292705877e-10];

export function taylor(problem: EntrywiseProblem): EntrywiseMethod | undefined {
  const { call, structure } = problem;
  if (!structure.isLocal || call.spectrum.roundoff > COARSEST) return undefined;
  const rate = structure.metzler?.rate ?? presumedRate(problem);
  const hasBound = isPositive(problem);
  const { products, rounding } = forecast(problem, rate, hasBound);
  const [name, reason] = structure.metzler
    ? (['uniformization', 'tA has no negative entry off its diagonal, so a shifted series does not cancel.'] as const)
    : (['taylor', 'Taylor steps keep the rounding errors of each entry to its neighbourhood.'] as const);
  const nanoseconds = products * stepCost('series', { ...call.operator, isComplex: call.isComplex });
  return {
    name,
    reason,
    products,
    nanoseconds,
    rounding,
    hasBound,
    improve(known) {
      const first = improve(problem, known, rate);
      const isRefuted = !first && !structure.metzler && rate !== undefined;
      const isCutShort = isRefuted && forecast(problem, undefined, false).products > call.meter.productsLeft;
      return { known: (isRefuted && !isCutShort ? improve(problem, known, undefined) : first) ?? known, isCutShort };
    },
  };
}

/** An operator does not show its signs. A real one is uniformized on trial, until a term has a negative entry. */
function presumedRate({ call, members, structure }: EntrywiseProblem): number | undefined {
  return members.A.csr || call.isComplex ? undefined : NORM_MARGIN * structure.norm;
}

/** Here and below, `rate` is the shift of uniformization for each unit of time. Without one, the steps are short. */
function forecast(problem: EntrywiseProblem, rate: number | undefined, hasBound: boolean) {
  const legs = problem.times.length;
  const length = raysOf(problem.times).reduce((sum, ray) => sum + lengthOf(ray), 0);
  const [mean, steps] = [length * (rate ?? 0), legs + (length * discOf(problem).radius) / SHORT_STEP.reach];
  const far = FAR_TERMS.deviations * Math.sqrt(mean * legs) + FAR_TERMS.least * legs;
  const [terms, roundings] = rate === undefined ? [SHORT_STEP.terms * steps, steps] : [mean, DROPPED_INFLOW * mean];
  return { products: (hasBound ? 1 : 2) * (terms + far), rounding: UNIT_ROUNDOFF * roundings };
}

/** A disc that holds the spectrum of M⁻¹A. */
function discOf({ structure }: EntrywiseProblem): { centre: Scalar; radius: number } {
  const { re, im } = structure.box;
  const radius = Math.hypot(re[1] - re[0], im[1] - im[0]) / 2;
  if (!(radius < structure.norm)) return { centre: 0, radius: structure.norm };
  return { centre: complex(re[0] / 2 + re[1] / 2, im[0] / 2 + im[1] / 2), radius };
}

/** Undefined if a run fails before the errors are measured. */
function improve(problem: EntrywiseProblem, known: Known, rate: number | undefined): Known | undefined {
  const { call, structure, times } = problem;
  const runs = times.map((): Entries[] => []);
  // Without cancellation, the worst case is the shared error times this.
  const worst = isPositive(problem)
    ? ((structure.metzler?.longestRow ?? 0) + TERM_ROUNDINGS) / DROPPED_INFLOW
    : Infinity;
  let best: Known | undefined;
  for (let run = 0, isOpen = true; isOpen; run++) {
    const results = march(problem, run, (state, leg) => advance(problem, state, leg, run, rate));
    if (!results) return run > 1 ? best : undefined;
    isOpen = false;
    best = results.map((result, k) => {
      runs[k].push(result);
      const measured = measuredBy(runs[k]);
      const bounded = worst < Infinity ? { ...result, errors: result.errors.map(widenedBy(worst)) } : undefined;
      const entries = bestOf(bestOf(measured, bounded), known[k]);
      isOpen ||= isWorthAnotherRun(call.settings, runs[k], openEntries(call.settings, entries));
      return entries;
    });
  }
  return best;
}

/** The smallest double stands for any error below it, and stays. */
function widenedBy(factor: number): (error: number) => number {
  return (error) => (error > Number.MIN_VALUE ? factor * error : error);
}

function advance(problem: EntrywiseProblem, state: ScaledState, { time }: Leg, run: number, rate?: number): boolean {
  if (rate !== undefined) {
    const shift = abs(time) * state.unit * rate * (1 + SHIFT_MARGIN);
    return step(problem, state, time, shift + SHIFT_CHANGE * run * (1 + shift), true);
  }
  const { centre, radius } = discOf(problem);
  const steps = Math.max(1, Math.ceil((abs(time) * state.unit * radius) / SHORT_STEP.reach)) + run;
  const h = div(time, steps);
  for (let k = 0; k < steps; k++)
    if (!step(problem, state, h, neg(mul(mul(h, state.unit), centre)), false)) return false;
  return true;
}

function step(
  { call, structure }: EntrywiseProblem,
  state: ScaledState,
  h: Scalar,
  shift: Scalar,
  isLong: boolean,
): boolean {
  const { x: sum, operator } = state;
  const reach = abs(h) * (state.unit * structure.norm + state.forcing.length) + abs(shift);
  call.meter.stats.steps++;
  return scoped((scope) => {
    let [term, next] = [sum.copy(scope), sum.sibling(scope)];
    let supports = operator.lag < Infinity ? Supports.from(term) : undefined;
    let [k, growth, large, nextTest] = [0, 1, 0, 1];
    // One term alone may vanish by the symmetry of A, or by chance.
    for (let negligible = 0; negligible < 2; ) {
      k++;
      const pass = addMultiple(sum, 1, next, operator.apply(next, div(h, k), term, [[div(shift, k), term]]));
      if (supports) pass.confine(supports);
      pass.run();
      [term, next] = [next, term];
      if (supports?.measure(term)) supports = undefined;
      supports?.measure(sum);
      growth *= 1 + reach / k;
      if (growth > MOST_GROWTH) {
        if (!state.rescale(term)) return false;
        growth = 1;
      }
      if (k < nextTest) continue;
      if (isLong && !structure.metzler && term.view().re.some((entry) => entry < -LOST)) return false;
      const found = findLargeTerm(term, sum, UNIT_ROUNDOFF, large);
      const isTailDone = term.tail.every((entry, j) => abs(entry) <= UNIT_ROUNDOFF * abs(sum.tail[j]));
      negligible = found < 0 && isTailDone ? negligible + 1 : 0;
      if (negligible === 0) [large, nextTest] = [Math.max(found, 0), k * TEST_SPACING];
    }
    const twos = Math.round(real(shift) / Math.LN2);
    const factor = Math.exp(twos * LN2[0] - real(shift) + twos * LN2[1]);
    combine(sum, [[mul(factor, cis(-imag(shift))), combine(term, [[1, sum]])]]);
    state.exponent -= twos;
    state.count(isLong ? DROPPED_INFLOW * k : 1);
    return state.rescale();
  });
}
