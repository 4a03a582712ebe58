// One run of an entrywise method through all the times.
//
// The state is held near the top of the range of doubles, with a power of two beside it. So entries that are 1e-300 of
// the largest keep all their digits on the way, and underflow only when the result is written.

import { partsOf, scaleByPowerOfTwo } from '../../../control/accuracy/answer.js';
import { type Entries, hasLostEntry, LOST, modulusAt } from '../../../control/accuracy/entrywise.js';
import { perturbationOf } from '../../../control/accuracy/perturbation.js';
import { logGrowthBound } from '../../../control/spectrum/growth.js';
import { div, isReal, mul, type Scalar } from '../../../core/complex.js';
import { safeExponent, timesPowerOfTwo, UNIT_ROUNDOFF } from '../../../core/numbers.js';
import { longestTime, raysOf } from '../../../core/rays.js';
import { augmentedOperator, type LinearOperator, scaledOperator } from '../../../linalg/operators/operator.js';
import { combine, normOf, type Scope, scoped, type Term, Vector, withTail } from '../../../runtime/index.js';
import { kernels } from '../../../runtime/instance.js';
import type { EntrywiseProblem } from './problem.js';

/** The norm of the state is about 2 to this power. An operator gets less, as it may square the entries. */
const TOP = { stored: 800, operator: 400 };
/** A matrix whose norm is above 2 to this power lowers the top, so that products stay in range. */
const LARGE_NORM = 100;
/** The forcing is held 2 to this power above its size, for the same reason as the state. */
const FORCING_TOP = 600;
/** How much a checking run changes each entry of the data. */
const JITTER = 2 * UNIT_ROUNDOFF;
/** The roundings of perturbing the data, of writing the result, and of turning it out of a rotating frame. */
const END_ROUNDINGS = 8;

/** A stretch of time, in the state's unit. */
export interface Leg {
  readonly time: Scalar;
  /** Its length over the distance of its end from 0. */
  readonly share: number;
}

/** The solution is 2^exponent·x, and the tail of x holds the powers of time that drive the forcing. */
export class ScaledState {
  exponent = 0;
  /** The relative error of each entry so far, in unit roundoffs, which another run would repeat. */
  roundings = END_ROUNDINGS;
  /** What underflow may have taken from an entry, in the user's units. */
  lost = 0;
  /** Times are in this unit, a power of two. */
  readonly unit: number;
  readonly x: Vector;
  /** b₁, …, bₚ, each of which the matching entry of the tail multiplies. */
  readonly forcing: readonly Term[];
  /** unit·M⁻¹A, with the forcing. A mass that is not diagonal is stood in for by its norm, which shows what flows where. */
  readonly operator: LinearOperator;
  private readonly top: number;

  /** Run 0 takes the data as they are. The others change their last bits, and multiply them by `factor`. */
  constructor(
    scope: Scope,
    { call, members, structure, inputs, times }: EntrywiseProblem,
    run: number,
    factor: number,
  ) {
    const timeExponent = safeExponent(Math.ceil(Math.log2(longestTime(times))));
    this.unit = 2 ** timeExponent;
    const norms = [members.A.spectrum.norm, call.spectrum.norm * this.unit, members.M?.spectrum.norm ?? 1];
    const excess = Math.max(0, Math.ceil(Math.log2(Math.max(...norms))) - LARGE_NORM);
    this.top = (members.A.csr ? TOP.stored : TOP.operator) - excess;
    const largest = Math.max(...inputs.map(({ logNorm }, k) => Math.round(logNorm / Math.LN2) + k * timeExponent));
    const isComplex = call.operator.isComplex || !times.every(isReal) || inputs.some(({ parts }) => parts.im);
    const [start, ...columns] = inputs.map(({ parts }, k) => {
      const vector = new Vector(scope, members.A.operator.size, isComplex).write(parts);
      scaleByPowerOfTwo(vector, (k > 0 ? FORCING_TOP : this.top) + k * timeExponent - largest);
      if (hasLostEntry(parts, vector.view())) {
        const logGrowth = Math.max(0, ...times.map((time) => logGrowthBound(call, time)));
        this.lost += Math.exp(Math.log(LOST) + (largest - (k > 0 ? FORCING_TOP : this.top)) * Math.LN2 + logGrowth);
      }
      return run > 0 ? combine(vector, [[factor, vector]]).jitter(run * inputs.length + k, JITTER) : vector;
    });
    this.x = start;
    this.x.tail = columns.map((_, k) => (k > 0 ? 0 : 2 ** this.top));
    this.exponent = largest - this.top;
    this.forcing = columns.map((column) => [2 ** -FORCING_TOP, column]);
    const inverseMass = structure.isLocal ? call.inverseMass : undefined;
    const divisor = structure.isLocal ? 1 : members.M?.spectrum.norm || 1;
    const rates = columns.map((column): Term => {
      const rate = inverseMass ? column.sibling(scope) : column;
      inverseMass?.apply(rate, 1, column).run();
      return [2 ** -FORCING_TOP / divisor, rate];
    });
    const scaled = scaledOperator(structure.isLocal ? call.operator : members.A.operator, this.unit / divisor);
    this.operator = rates.length > 0 ? augmentedOperator(scaled, rates) : scaled;
  }

  /** Brings x back to the top, and `others` along with it. Returns false if it is not finite. */
  rescale(...others: Vector[]): boolean {
    const size = withTail(normOf(this.x), this.x);
    const shift = size > 0 ? this.top - Math.round(Math.log2(size)) : 0;
    if (!Number.isFinite(size)) return false;
    for (const vector of [this.x, ...others]) scaleByPowerOfTwo(vector, shift);
    this.exponent -= shift;
    return true;
  }

  /** Is told of a step that is complete, and of how often it has rounded each entry. */
  count(roundings: number): void {
    this.roundings += roundings;
    // A product with A underflows before it is multiplied by the time.
    const least = Math.max(LOST, this.unit * Number.MIN_VALUE);
    this.lost += timesPowerOfTwo(roundings * least, this.exponent);
  }
}

/** The first i at or after `from`, cyclically, with |termᵢ| > ratio·|sumᵢ|, or −1. Entries that are lost do not count. */
export function findLargeTerm(term: Vector, sum: Vector, ratio: number, from = 0): number {
  return kernels().findLargeTerm(term.length, from, term.re, term.im, sum.re, sum.im, ratio, LOST);
}

/**
 * The solution at each time, with the errors that another run would repeat. Undefined if `advance` returns false,
 * which says that it could not take the state through a leg.
 */
export function march(problem: EntrywiseProblem, run: number, advance: (state: ScaledState, leg: Leg) => boolean) {
  const factor = Math.exp(perturbationOf(run).logRescaling);
  const results: Entries[] = [];
  const isDone = raysOf(problem.times).every(({ direction, stops }) =>
    scoped((scope) => {
      const state = new ScaledState(scope, problem, run, factor);
      return stops.every(({ distance, index }, k) => {
        const length = distance - (stops[k - 1]?.distance ?? 0);
        if (!advance(state, { time: mul(direction, div(length, state.unit)), share: length / distance })) return false;
        results[index] = entriesOf(problem, state, factor);
        return true;
      });
    }),
  );
  return isDone ? results : undefined;
}

/**
 * An entry that is 0 is exact only if its data are 0 and nothing flows into it. Otherwise it has underflowed, or
 * terms have cancelled, which two runs can well do alike.
 */
function entriesOf({ call, inputs }: EntrywiseProblem, state: ScaledState, factor: number): Entries {
  const { x, exponent, roundings, lost } = state;
  return scoped((scope) => {
    const y = scaleByPowerOfTwo(combine(x.sibling(scope), [[1 / factor, x]]), exponent).read(call.isComplex);
    const [inflow, marks] = [x.sibling(scope).clear(), x.sibling(scope, false).clear()];
    const mark = ({ re, im }: Vector): number => kernels().markNonzeros(x.length, re, im, marks.re);
    if (mark(x) < x.length) {
      state.operator.apply(inflow, 1, x.copy(scope).jitter(1, 1 / 2)).run();
      mark(inflow);
      for (const { parts } of inputs) scoped((inner) => mark(Vector.from(inner, parts)));
    }
    const [held, inflows, isInexact, parts] = [x.view(), inflow.view(), marks.view().re, partsOf(y)];
    const errors = new Float64Array(x.length);
    for (let i = 0; i < errors.length; i++) {
      if (!isInexact[i]) continue;
      const rounding =
        modulusAt(held, i) > 0 ? roundings * modulusAt(parts, i) : timesPowerOfTwo(modulusAt(inflows, i), exponent);
      errors[i] = Math.max(Number.MIN_VALUE, UNIT_ROUNDOFF * rounding + lost);
    }
    return { y, errors };
  });
}
