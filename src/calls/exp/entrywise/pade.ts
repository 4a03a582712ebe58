// exp(tA) ≈ r(tA/m)ᵐ for stiff matrices, with m raised until runs agree in every entry.
//
// One rational step errs by a part of the norm, but m of them have a small relative error wherever |z| < 4m or so, and
// vanish with eᶻ beyond. An entry that changes at the relative rate κ/t depends on z near κ. So the number of steps goes
// by how fast the entries still change at the end, and not by ‖tA‖: a few hundred reach e⁻⁷⁴⁵.

import { partsOf } from '../../../control/accuracy/answer.js';
import {
  allowedError,
  bestOf,
  distanceAt,
  type Entries,
  measuredBy,
  modulusAt,
  openEntries,
} from '../../../control/accuracy/entrywise.js';
import { factorizationCost, solveCost, stepCost } from '../../../control/planning/costs.js';
import { logGrowthBound } from '../../../control/spectrum/growth.js';
import { abs, div, imag, isReal, mul, real, type Scalar } from '../../../core/complex.js';
import { UNIT_ROUNDOFF } from '../../../core/numbers.js';
import { lengthOf, raysOf } from '../../../core/rays.js';
import type { CacheKey } from '../../../linalg/operators/cache.js';
import { type Csr, uploadCsr } from '../../../linalg/sparse/csr.js';
import { scoped } from '../../../runtime/index.js';
import type { PencilAnalysis } from '../../../solvers/contract.js';
import { analysePencil } from '../../../solvers/direct/analysis.js';
import { withExactDiagonal } from '../generator.js';
import { march } from './march.js';
import type { EntrywiseMethod, Known } from './method.js';
import { PADE_FACTORS, type PadePencil, padeSteps } from './pade-step.js';
import type { EntrywiseProblem } from './problem.js';

/** A step keeps a mode with |hλ| up to this, to five digits. Far beyond it, every run damps the mode, and they agree. */
const KEPT = 12;
/** No mode can grow or decay by more than e to this power and be in the range of doubles at both ends. */
const WIDEST_RANGE = 1500;
/** The first run takes at least this many steps. A problem is forecast to need the second number, in so many runs. */
const STEPS = { first: 2, usual: 32, runs: 6 };
/** Doubling the steps gains 2²³. So if runs differ by less than `near` times the tolerance, the later is right, and a fifth more will show it. */
const GROWTH = { far: 2, close: 1.2, near: 1e4 };
/** Runs that differ by less than this part of an entry have reached the order of the method there. */
const RESOLVED = 1e-4;
/** A distance that more steps do not cut by this factor, twice running, is rounding. */
const LEAST_GAIN = 8;
/** With so many steps, every rate of decay within the range of doubles is resolved. */
const DEEPEST = 400;
/** A residual in twice the precision takes about as long as so many products. */
const RESIDUAL_COST = 40;

const ANALYSIS: CacheKey<PencilAnalysis> = {};

export function pade(problem: EntrywiseProblem): EntrywiseMethod | undefined {
  const { call, members, times } = problem;
  const costs = members.A.csr && (!members.M || members.M.csr) ? call.resolvents.costs() : undefined;
  if (!costs) return undefined;
  const shape = { ...members.A.operator, isComplex: true };
  const poles = PADE_FACTORS.length * (call.isComplex ? 2 : 1);
  const rays = raysOf(times);
  const shares = rays.flatMap(({ stops }) => stops.map((stop, k) => 1 - (stops[k - 1]?.distance ?? 0) / stop.distance));
  const solves = 2 * poles * shares.reduce((sum, share) => sum + share, 0);
  const perRun = poles * times.length * factorizationCost(shape, costs, false);
  const perStep = solves * (solveCost(shape, costs, false) + (RESIDUAL_COST / 2) * stepCost('series', shape));
  const least = Math.max(...rays.map((ray) => leastSteps(problem, mul(ray.direction, lengthOf(ray)))));
  const steps = 2 * Math.max(least, STEPS.usual);
  const runCost = (count: number) => ({ products: solves * count, nanoseconds: perRun + perStep * count });
  return {
    name: 'pade',
    reason: 'tA is stiff, and rational steps with refined solves keep the digits of small entries.',
    products: solves * steps,
    nanoseconds: STEPS.runs * perRun + steps * perStep,
    rounding: steps * UNIT_ROUNDOFF,
    hasBound: false,
    improve: (known, nanoseconds) =>
      scoped((scope) => {
        const [A, M] = [members.A.csr as Csr, members.M?.csr];
        const analysis = call.cache.obtain(ANALYSIS, () => analysePencil(A, M));
        const exact = call.settings.markov ? withExactDiagonal(A) : A;
        const pencil = { analysis, resident: { A: uploadCsr(scope, exact), M: M && uploadCsr(scope, M) } };
        const affords = (count: number): boolean =>
          runCost(count).products < call.meter.productsLeft && runCost(count).nanoseconds < nanoseconds;
        return improve(problem, pencil, known, least, affords);
      }),
  };
}

/** The steps that keep every mode which turns or grows fast, as far as the entries of A cannot rule such modes out. */
function leastSteps({ call, structure }: EntrywiseProblem, time: Scalar): number {
  const { spectrum, resolvents } = call;
  const { re, im } = structure.box;
  const extent = (factor: number, [low, high]: readonly number[]): number =>
    factor === 0 ? 0 : Math.abs(factor) * Math.max(-low, high);
  const turn = Math.min(abs(time) * spectrum.norm, extent(real(time), im) + extent(imag(time), re));
  const growth = Math.min(WIDEST_RANGE, logGrowthBound(call, time) || 0);
  // Without negative entries off the diagonal, only a cycle through hundreds of unknowns turns further before it dies.
  const enough = Math.max(growth, structure.metzler ? Math.min(turn, WIDEST_RANGE) : turn) / KEPT;
  for (let steps = STEPS.usual; steps < enough && isReal(time); steps *= 4) {
    const modes = { growth: KEPT * steps, turn: KEPT * steps, decay: WIDEST_RANGE / 2 };
    if (resolvents.calmStep(time, modes) >= Math.abs(time)) return steps;
  }
  return Math.ceil(enough);
}

function improve(
  problem: EntrywiseProblem,
  pencil: PadePencil,
  known: Known,
  least: number,
  affords: (steps: number) => boolean,
): ReturnType<EntrywiseMethod['improve']> {
  const histories = known.map((entries) => new PadeHistory(problem, entries));
  /** The steps that each leg took last. Every run takes more, or the two would share their error there. */
  const taken: number[] = [];
  let steps = Math.max(STEPS.first, Math.ceil(least / GROWTH.close));
  const outcome = (isCutShort: boolean) => ({ known: histories.map(({ best }) => best), isCutShort });
  for (let run = 1; affords(steps); run++) {
    let leg = 0;
    const results = march(problem, run, (state, { time, share }) => {
      const count = Math.max(Math.ceil(share * steps), (taken[leg] ?? 0) + 1);
      taken[leg++] = count;
      return scoped((scope) => padeSteps(scope, problem, pencil, state, div(time, count), count));
    });
    // Shorter steps make the solves easier.
    if (!results && steps > DEEPEST) return outcome(false);
    const growths = results?.map((result, k) => histories[k].add(result, steps)) ?? [GROWTH.far ** 2];
    const growth = growths.reduce((most, each) => Math.max(most, each), 0);
    if (growth === 0) return outcome(false);
    steps = Math.ceil(steps * (run === 1 && results && least > STEPS.usual ? GROWTH.close : growth));
  }
  return outcome(true);
}

/** What the runs have shown about the solution at one time. */
class PadeHistory {
  best: Entries | undefined;
  private runs: Entries[] = [];
  /** The largest distance between the last two runs in an entry that is not resolved, or else in any open one. */
  private distance = Infinity;
  private stalls = 0;

  /** `known` comes from another method. */
  constructor(
    private readonly problem: EntrywiseProblem,
    private readonly known: Entries | undefined,
  ) {
    this.best = known;
  }

  /** Returns the factor by which the next run should have more steps, or 0 if it would not help. */
  add(result: Entries, steps: number): number {
    const { settings } = this.problem.call;
    this.runs = [...this.runs.slice(-3), result];
    if (this.runs.length === 1) return GROWTH.far;
    const [latest, previous] = [result, this.runs[this.runs.length - 2]].map(({ y }) => partsOf(y));
    const measured = measuredBy(this.runs);
    const isContradicted = this.contradict(measured);
    this.best = bestOf(measured, this.known);
    const open = openEntries(settings, this.best);
    if (open.length === 0) return 0;
    let [ofAll, ofUnresolved, largest, isNear] = [0, 0, 0, !isContradicted];
    for (let i = 0; i < latest.re.length; i++) largest = Math.max(largest, modulusAt(latest, i));
    for (const i of open) {
      const [own, size] = [distanceAt(latest, previous, i), modulusAt(latest, i)];
      ofAll = Math.max(ofAll, own);
      if (own > RESOLVED * size) ofUnresolved = Math.max(ofUnresolved, own);
      isNear &&= own <= GROWTH.near * allowedError(settings, size, 0);
    }
    const [distance, isResolved] = [ofUnresolved || ofAll, ofUnresolved === 0 && !isContradicted];
    this.stalls = distance * LEAST_GAIN < this.distance ? 0 : this.stalls + 1;
    this.distance = distance;
    // An entry that is lost to cancellation is never resolved.
    const isRounding = isResolved || (steps >= DEEPEST && !isContradicted && distance <= RESOLVED * largest);
    if (this.stalls >= 2 && isRounding) return 0;
    return isNear || (isResolved && this.stalls > 0) ? GROWTH.close : GROWTH.far;
  }

  /** Runs may agree on having damped a mode. Where the other method has kept it, that shows, and counts as error. */
  private contradict({ y, errors }: Entries): boolean {
    if (!this.known) return false;
    const [own, other] = [partsOf(y), partsOf(this.known.y)];
    let isContradicted = false;
    for (let i = 0; i < errors.length; i++) {
      const distance = distanceAt(own, other, i);
      if (distance <= errors[i] + this.known.errors[i]) continue;
      errors[i] = distance + this.known.errors[i];
      isContradicted = true;
    }
    return isContradicted;
  }
}
