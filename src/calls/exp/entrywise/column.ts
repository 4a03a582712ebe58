// `control: 'entrywise'` for one vector b₀ with its forcing: the plan, and the verdicts.
//
// An error that is small enough in norm is small enough in every entry, so the ordinary methods come first. Where the
// entries span too many orders for that, a method follows whose errors stay in proportion to each entry.

import { type Answer, partsOf } from '../../../control/accuracy/answer.js';
import {
  allowedError,
  bestOf,
  type Entries,
  errorNorm,
  missesOf,
  modulusAt,
  openEntries,
  withErrorNorm,
} from '../../../control/accuracy/entrywise.js';
import { NO_ERRORS } from '../../../control/accuracy/tolerance.js';
import { largestError, type UserTolerance, type Verdict } from '../../../control/accuracy/verdict.js';
import { roundingMagnified } from '../../../control/accuracy/warnings.js';
import { analysisCost } from '../../../control/planning/costs.js';
import type { Scalar } from '../../../core/complex.js';
import { isOutOfMemory } from '../../../core/errors.js';
import { UNIT_ROUNDOFF } from '../../../core/numbers.js';
import { measureInput } from '../../common/input.js';
import type { ChosenMethod, Reached } from '../../common/report.js';
import type { Column } from '../column.js';
import type { MethodName } from '../options.js';
import { groupBySize } from '../scaling.js';
import type { EntrywiseMethod, EntrywiseMethodName, Known } from './method.js';
import { pade } from './pade.js';
import { type EntrywiseProblem, isPositive } from './problem.js';
import { taylor } from './taylor.js';

/** The first run in norm is at least this tight, so that it shows how small the entries are. */
const FIRST_RTOL = 1e-10;
/** The ordinary methods seldom vouch for less than this part of the norm. */
const FINEST_RTOL = 2e-14;
/** A series with a bound that takes fewer products than this is not worth a try in norm first. */
const SHORT_SERIES = 3000;
/** Before a longer one, that try gets this part of its products. A step of Arnoldi or a solve can cost fifty of them. */
const NORM_SHARE = { hermitian: 1 / 10, general: 1 / 100 };
/** Solves are forecast only if the series would take so many times as long as ordering the matrix. */
const WORTH_ORDERING = 20;
/** The second method runs if it takes at most so many times as long as the first, or else this many nanoseconds. */
const SECOND_METHOD = { ratio: 3, nanoseconds: 1e9 };

export class EntrywiseColumn {
  plan: ChosenMethod<MethodName | EntrywiseMethodName> | undefined;
  private ordinary: Column | undefined;
  /** What keeps the entries from the tolerance, if they miss it. */
  private obstacle = roundingMagnified('cancellation or by the size of tA');

  /** `inNorm` makes the ordinary column, with another tolerance. */
  constructor(
    private readonly given: Omit<EntrywiseProblem, 'times'>,
    private readonly inNorm: (tolerance: UserTolerance) => Column,
  ) {}

  get reached(): Reached | undefined {
    return this.ordinary?.reached;
  }

  /** A verdict for each of some distinct times. */
  solve(times: readonly Scalar[]): Verdict[] {
    const { call, inputs } = this.given;
    const isIdle = inputs.every(({ logNorm }) => logNorm === -Infinity);
    const open = isIdle ? [] : times.filter((time) => time !== 0);
    const verdicts = new Map<Scalar, Verdict>();
    for (const group of groupBySize(open, inputs.length - 1)) {
      const problem = { ...this.given, times: group };
      for (const [k, entries] of this.entriesOf(problem).entries())
        verdicts.set(group[k], this.verdictOn(problem, entries));
    }
    return times.map((time) => verdicts.get(time) ?? this.inNorm(call.settings).solve([time])[0]);
  }

  /** For times that are not 0. */
  entriesOf(problem: EntrywiseProblem): readonly Entries[] {
    const { settings, meter, spectrum } = problem.call;
    const isMet = (): boolean => known.every((one) => one && openEntries(settings, one).length === 0);
    let known: Known = problem.times.map(() => undefined);
    /** Returns whether the method was cut short. */
    const run = (method: EntrywiseMethod, nanoseconds = Infinity): boolean => {
      meter.expect(0, 1, method.products);
      try {
        const outcome = method.improve(known, nanoseconds);
        if (outcome.known.some((one, k) => one !== known[k]))
          this.plan = { method: method.name, reason: method.reason };
        known = outcome.known;
        return outcome.isCutShort;
      } catch (error) {
        if (!isOutOfMemory(error)) throw error;
        return true;
      }
    };
    const series = settings.method.name === 'auto' ? taylor(problem) : undefined;
    const isShort = series?.hasBound && series.products <= Math.min(SHORT_SERIES, meter.productsLeft);
    if (series && isShort) run(series);
    if (isMet()) return known as Entries[];
    const isSure = series?.hasBound && !isShort && series.products < meter.productsLeft && reaches(series, settings);
    const failure = meter.within(
      isSure ? NORM_SHARE[spectrum.axis ? 'hermitian' : 'general'] * series.products : Infinity,
      () => {
        known = this.improveInNorm(problem, known);
      },
    );
    const [first, second] = isMet() ? [] : this.methodsFor(problem, series).filter((one) => !isShort || one !== series);
    if (first) {
      const isSecondSure = second && reaches(second, settings);
      let isCutShort = run(first, isSecondSure ? second.nanoseconds : Infinity);
      const patience = Math.max(SECOND_METHOD.ratio * first.nanoseconds, SECOND_METHOD.nanoseconds);
      if (second && !isMet() && (isCutShort || second.nanoseconds < patience))
        isCutShort = run(second, isCutShort ? Infinity : patience) && isCutShort;
      if (isCutShort) this.obstacle = 'the limits on memory and on maxProducts';
    }
    if (known.every(Boolean)) return known as Entries[];
    throw failure;
  }

  /** Those that fit within the limits, the quickest that can reach the tolerance first. */
  private methodsFor(problem: EntrywiseProblem, series: EntrywiseMethod | undefined): EntrywiseMethod[] {
    const { settings, meter, operator } = problem.call;
    if (settings.method.name !== 'auto') {
      this.obstacle = `the errors of method '${settings.method.name}', which unlike those of 'auto' go by the norm,`;
      return [];
    }
    const fits = ({ products }: EntrywiseMethod): boolean => products < meter.productsLeft;
    const isQuick = series && series.nanoseconds < WORTH_ORDERING * analysisCost(operator, false);
    const all = [series, isQuick && fits(series) && reaches(series, settings) ? undefined : pade(problem)].flatMap(
      (m) => m ?? [],
    );
    if (all.length === 0) this.obstacle = 'the errors of the operator or of the mass, which go by the norm,';
    else if (!all.some(fits)) {
      const need = Math.min(...all.map(({ products }) => products)).toExponential(0);
      this.obstacle = `the limits, as the small entries need maxProducts above ${need},`;
    }
    return all
      .filter(fits)
      .sort((a, b) => Number(reaches(b, settings)) - Number(reaches(a, settings)) || a.nanoseconds - b.nanoseconds);
  }

  /** One run shows how small the entries are, and a second aims at half the tolerance of the smallest, if it can. */
  private improveInNorm({ call: { settings }, times }: EntrywiseProblem, known: Known): Entries[] {
    const run = (tolerance: UserTolerance, before: Known): Entries[] => {
      this.ordinary = this.inNorm(tolerance);
      const verdicts = this.ordinary.solve(times);
      this.plan = this.ordinary.plan ?? this.plan;
      return verdicts.map(({ answer, logError, meetsTolerance }, k) => {
        // The tolerance is a promise, and an estimate below it is not.
        const promised = meetsTolerance ? largestError(tolerance, Math.exp(answer.logNorm)) : 0;
        const error = logError === -Infinity ? 0 : Math.max(Math.exp(logError), promised, Number.MIN_VALUE);
        return bestOf(withErrorNorm(answer.y, error), before[k]);
      });
    };
    const first = run({ rtol: Math.min(settings.rtol, FIRST_RTOL), atol: settings.atol / 2 }, known);
    let rtol = Infinity;
    for (const entries of first) {
      const parts = partsOf(entries.y);
      const norm = Math.exp(measureInput(parts, 'y').logNorm);
      for (const i of openEntries(settings, entries))
        rtol = Math.min(rtol, allowedError(settings, modulusAt(parts, i), entries.errors[i]) / (2 * norm) || 0);
    }
    return rtol >= FINEST_RTOL && rtol < 1 ? run({ rtol, atol: 0 }, first) : first;
  }

  private verdictOn(problem: EntrywiseProblem, entries: Entries): Verdict {
    const { settings } = problem.call;
    const { y, errors } = entries;
    const { re, im } = partsOf(y);
    // The exact entries are not negative, so this only brings an entry nearer.
    if (isPositive(problem)) for (let i = 0; i < re.length; i++) re[i] = Math.max(0, re[i]);
    if (settings.markov) normalize(re, errors);
    const logError = Math.log(errorNorm(entries));
    const { logNorm } = measureInput({ re, im }, 'y');
    const answer: Answer = { ...NO_ERRORS, y, logNorm, logRounding: logError, hasOverflowed: false };
    const entrywise = missesOf(settings, entries, this.obstacle);
    return { answer, logError, isBound: false, meetsTolerance: entrywise.count === 0, entrywise };
  }
}

function reaches({ rounding }: EntrywiseMethod, { rtol }: UserTolerance): boolean {
  return rounding < rtol || rtol === 0;
}

/** Makes the entries sum to 1, and counts the change as error. */
function normalize(y: Float64Array, errors: Float64Array): void {
  const sum = y.reduce((total, entry) => total + entry, 0);
  for (let i = 0; i < y.length && sum > 0; i++) {
    errors[i] += y[i] * (Math.abs(1 - 1 / sum) + UNIT_ROUNDOFF);
    y[i] /= sum;
  }
}
