// Powers, log and sign of Z = tA as integrals over resolvents, by the trapezoidal rule in log s:
//
//   Z^(k−β) = (sin πβ)/π ∫ s^−β (Z + s)⁻¹ Zᵏ ds,   log Z = ∫ (Z + s)⁻¹(Z − I)/(1 + s) ds,   sign Z = (1/π) ∫ Σ± (Z ± is)⁻¹ ds.
//
// Each node takes a factorization, so this is slow. But it needs no eigenvalue and no norm, and each solve is refined on
// an exact residual. So it holds for penalty rows, graded matrices and strong drift, at any size.

import type { Accuracy } from '../../../control/accuracy/answer.js';
import { factorizationCost, solveCost } from '../../../control/planning/costs.js';
import type { Subject } from '../../../control/spectrum/system.js';
import { abs, I, isReal, mul, neg, type Scalar } from '../../../core/complex.js';
import { UNIT_ROUNDOFF } from '../../../core/numbers.js';
import { type Csr, uploadCsr } from '../../../linalg/sparse/csr.js';
import { addMultiple, combine, combineTwo, normOf, type Scope, scoped, type Vector } from '../../../runtime/index.js';
import { addExactProduct } from '../../../solvers/refinement.js';
import type { ScalarFunction } from '../catalogue.js';

/** The first step in log s, and how often it is halved at most. At 1/2 a positive spectrum has all its digits. */
const [FIRST_STEP, MOST_HALVINGS] = [2, 4];
/** A rule takes about so many nodes, each with so many solves, and may cost this many nanoseconds. */
const [USUAL_NODES, USUAL_SOLVES, MOST_COST] = [400, 6, 5e9];
/** The nodes stay within e^±this. */
const LOG_RANGE = 600;
/** So far in log s beyond the last node, every weight is a power of s to rounding. */
const TAIL = 80;
/** A solve with a larger relative error shows a pole on the path, or factors without a digit. */
const WORST_SOLVE = 1e-3;
/** Solves with a singular Z may fail below this part of its norm. */
const NEAR_POLE = 1e-10;
/** Each tail may have this part of the tolerance. */
const TAIL_SHARE = 1 / 64;
/** Eigenvalues beside 0 may have this part, as nodes that rule them out are near the end of what solves can do. */
const HIDDEN_SHARE = 1 / 2;
/** Halving the step squares the error. One that does not divide the change by this, twice running, has met a pole. */
const LEAST_GAIN = 2;
/** Each whole power takes an exact product or a solve. */
const MOST_POWER = 16;
/** A random vector may hold a direction this many times less than usual. */
const PROBE_SAFETY = 10;

export interface IntegralProblem {
  readonly f: ScalarFunction;
  readonly time: Scalar;
  readonly v: Vector;
  /** The error that a result of this norm may have. */
  allowed(norm: number): number;
}

/** ∫ weight(s)·x(s) ds, where x(s) is the mean of (Z + turn·s)⁻¹(Zᵏ − shift)v over the turns. */
interface IntegralForm {
  readonly weight: (s: number) => number;
  readonly turns: readonly Scalar[];
  readonly k: number;
  readonly shift: number;
  /** That of a positive power, which a singular Z has too. */
  readonly exponent?: number;
}

function integralOf({ elementary: f }: ScalarFunction): IntegralForm | undefined {
  if (f === 'log') return { weight: (s) => 1 / (1 + s), turns: [1], k: 1, shift: 1 };
  if (f === 'sign') return { weight: () => 2 / Math.PI, turns: [I, neg(I)], k: 0, shift: 0 };
  if (typeof f !== 'number' || Number.isInteger(f)) return undefined;
  const k = Math.max(0, Math.ceil(f));
  const factor = Math.abs(Math.sin(Math.PI * (f - Math.round(f)))) / Math.PI;
  return { weight: (s) => factor * s ** (f - Math.ceil(f)), turns: [1], k, shift: 0, ...(f > 0 && { exponent: f }) };
}

/** In nanoseconds for one time. Infinite if there is no such formula for f, or if A cannot be factorized. */
export function integralCost({ operator, resolvents, isHermitian, csr }: Subject, f: ScalarFunction): number {
  const nodes = integralOf(f) ? USUAL_NODES : Number(solvesOf(f) > 0);
  const costs = csr && nodes > 0 && Math.abs(f.exponent ?? 0) <= MOST_POWER ? resolvents.costs() : undefined;
  if (!costs) return Infinity;
  return (
    nodes * (factorizationCost(operator, costs, isHermitian) + USUAL_SOLVES * solveCost(operator, costs, isHermitian))
  );
}

export function suitsIntegral(subject: Subject, f: ScalarFunction): subject is Subject & { csr: Csr } {
  return integralCost(subject, f) <= MOST_COST;
}

/** The whole part of a negative power is taken by so many solves with Z. */
function solvesOf({ exponent = 0 }: ScalarFunction): number {
  return Math.max(0, Math.floor(-exponent));
}

/** Returns the error of the result, which it writes to the complex vector y. There is none if the rule does not converge. */
export function resolventIntegral(
  subject: Subject & { csr: Csr },
  problem: IntegralProblem,
  y: Vector,
): Accuracy | undefined {
  const [integral, solves] = [integralOf(problem.f), solvesOf(problem.f)];
  combine(y, [[1, problem.v]]);
  const exact = { truncation: 0, rounding: 0, isBound: false };
  // Solves that follow may magnify the error, so then it is made as small as can be.
  const found = integral ? integrate(subject, integral, solves ? { ...problem, allowed: () => 0 } : problem, y) : exact;
  if (!found || solves === 0) return found;
  return subject.resolvents.use({ m: 0, a: neg(problem.time) }, 'direct', (resolvent) =>
    scoped((scope) => {
      if (!resolvent) return undefined;
      const [x, probe] = [y.sibling(scope), y.sibling(scope).randomize(1)];
      let [error, inverseNorm] = [found.truncation + found.rounding, 0];
      // A random vector holds about 1/√n of the direction that Z⁻¹ stretches most.
      if (error > 0 || solves > 1) {
        resolvent.apply(x, probe, WORST_SOLVE);
        inverseNorm = (PROBE_SAFETY * Math.sqrt(y.length) * normOf(x)) / normOf(probe);
      }
      for (let k = 0; k < solves; k++) {
        const relative = resolvent.apply(x, y, 0);
        if (!(relative < WORST_SOLVE)) return undefined;
        error = error * inverseNorm + relative * normOf(combine(y, [[1, x]]));
      }
      return { ...exact, rounding: error };
    }),
  );
}

function integrate(
  subject: Subject & { csr: Csr },
  integral: IntegralForm,
  { time, v, allowed }: IntegralProblem,
  y: Vector,
): Accuracy | undefined {
  return scoped((scope) => {
    const rule = new TrapezoidalRule(scope, subject, integral, time, v);
    if (!rule.findEnds(allowed)) return undefined;
    const before = y.sibling(scope);
    rule.sum(y);
    const changes = [Infinity, Infinity];
    for (let halvings = 0; halvings < MOST_HALVINGS; halvings++) {
      combine(before, [[1, y]]);
      if (!rule.halveStep()) return undefined;
      const { tails, rounding } = rule.sum(y);
      const change = normOf(combineTwo(before, 1, y, -1, before));
      const isLast = halvings === MOST_HALVINGS - 1;
      const isSettled = change + tails <= Math.max(allowed(normOf(y)) - rounding, rounding);
      if (isSettled || change <= tails || (isLast && change < WORST_SOLVE * normOf(y)))
        return { truncation: change + tails, rounding, isBound: false };
      changes.unshift(change);
      if ([0, 1].every((k) => LEAST_GAIN * changes[k] > changes[k + 1])) break;
    }
    return undefined;
  });
}

/** What lies beyond the last node: x(s) is taken for `vector`·s^−decay there, with this error in `vector`. */
interface End {
  readonly vector: Vector;
  readonly decay: number;
  readonly direction: -1 | 1;
  u: number;
  error: number;
  /** What eigenvalues beyond it may add to the result without showing in that error. */
  hidden: number;
}

class TrapezoidalRule {
  private step = FIRST_STEP;
  /** The high and the low part of (Zᵏ − shift)v. */
  private readonly rights: Vector[];
  /** Σ s·weight(s)·x(s) over the nodes, and the same of the errors of x. */
  private readonly total: Vector;
  private rounding = 0;
  private readonly x: Vector;
  private readonly ends: readonly [End, End];

  constructor(
    scope: Scope,
    private readonly subject: Subject & { csr: Csr },
    private readonly integral: IntegralForm,
    private readonly time: Scalar,
    private readonly v: Vector,
  ) {
    const isComplex = v.isComplex || subject.operator.isComplex || ![time, ...integral.turns].every(isReal);
    const zero = (): Vector => v.sibling(scope, isComplex).clear();
    const A = uploadCsr(scope, subject.csr);
    let rights = [v.copy(scope, isComplex)];
    for (let k = 0; k < integral.k; k++) {
      const [high, low] = [zero(), zero()];
      for (const part of rights) addExactProduct(high, low, time, A, part);
      rights = [high, low];
    }
    if (integral.shift) addExactProduct(rights[0], rights[1], -integral.shift, undefined, v);
    this.rights = rights.filter((part) => normOf(part) !== 0);
    [this.total, this.x] = [zero(), zero()];
    const u = Math.round(Math.log((abs(time) * subject.spectrum.norm) / subject.unit));
    this.ends = [
      { vector: zero(), decay: 0, direction: -1, u: u + FIRST_STEP, error: Infinity, hidden: 0 },
      { vector: zero(), decay: integral.turns.length, direction: 1, u, error: Infinity, hidden: 0 },
    ];
  }

  /** Adds nodes downwards from ‖Z‖ until x(s) has settled, and upwards until it is a power of s. Says whether it succeeded. */
  findEnds(allowed: (norm: number) => number): boolean {
    const [low, high] = this.ends;
    const isSettled = (end: End): boolean =>
      this.tailWeight(end) * end.error <= this.step * this.allowedInTail(allowed) &&
      end.hidden <= Math.max(HIDDEN_SHARE * allowed(this.step * normOf(this.total)), this.rounding);
    const hasLowEnd = scoped((scope) => {
      const atZero = this.solve(0) < Infinity ? this.x.copy(scope) : undefined;
      const isPositive = this.integral.exponent !== undefined;
      if (!atZero && !isPositive) return false;
      const before = this.x.sibling(scope).clear();
      do {
        // So near an eigenvalue 0 the factors have no digit left. Further up, the pole is on the cut.
        if (!this.extend(low)) return isPositive && low.u < high.u + Math.log(NEAR_POLE);
        const change = this.distanceTo(before);
        const hidden = isPositive ? this.hiddenBelow(low.u, change) : Infinity;
        const toZero = atZero ? this.distanceTo(atZero) : Infinity;
        // x(0) is the limit, unless Z is singular.
        const limit = atZero && this.tailWeight(low) * (toZero - change) <= hidden ? atZero : undefined;
        Object.assign(low, limit ? { error: toZero, hidden: 0 } : { error: change, hidden });
        combine(low.vector, [[1, limit ?? this.x]]);
        combine(before, [[1, this.x]]);
      } while (!isSettled(low));
      return true;
    });
    if (!hasLowEnd) return false;
    do {
      if (!this.extend(high)) return false;
      const scale = Math.exp(high.decay * high.u);
      high.error = this.distanceTo(high.vector, scale);
      combine(high.vector, [[scale, this.x]]);
    } while (!isSettled(high));
    return true;
  }

  private extend(end: End): boolean {
    const u = end.u + end.direction * this.step;
    if (!(Math.abs(u) < LOG_RANGE && this.addNode(u))) return false;
    end.u = u;
    return true;
  }

  private distanceTo(other: Vector, scale = 1): number {
    return scoped((scope) => normOf(combineTwo(other.sibling(scope), scale, this.x, -1, other)));
  }

  private errorOf(end: End): number {
    return this.tailWeight(end) * end.error + end.hidden;
  }

  halveStep(): boolean {
    const [from, to] = this.ends.map(({ u }) => u);
    for (let u = from + this.step / 2; u < to; u += this.step) if (!this.addNode(u)) return false;
    this.step /= 2;
    return true;
  }

  sum(y: Vector): { tails: number; rounding: number } {
    const [low, high] = this.ends;
    const [below, above] = this.ends.map((end) => this.tailWeight(end));
    combine(y, [
      [this.step, this.total],
      [below, low.vector],
      [above, high.vector],
    ]);
    const ofEnds = 4 * UNIT_ROUNDOFF * (below * normOf(low.vector) + above * normOf(high.vector));
    return {
      tails: this.errorOf(low) + this.errorOf(high),
      rounding: this.step * this.rounding + ofEnds,
    };
  }

  /** An eigenvalue λ ≪ s of which v holds c puts λᵏc/s into the change of x(s), and λ^α c into the result. */
  private hiddenBelow(u: number, change: number): number {
    const { exponent = 0, k } = this.integral;
    const length = normOf(this.v);
    return length * ((2 * change * Math.exp(u)) / length) ** (exponent / k);
  }

  /** The sum so far may cancel in the end, so the tails are followed to the rounding unless the tolerance is absolute. */
  private allowedInTail(allowed: (norm: number) => number): number {
    return Math.max(TAIL_SHARE * allowed(TAIL_SHARE * normOf(this.total)), this.rounding);
  }

  /** step·Σ s·weight(s)·s^−decay over the nodes beyond an end. The far ones are a geometric series. */
  private tailWeight({ u, direction, decay }: End): number {
    const term = (j: number): number => {
      const s = Math.exp(u + direction * j * this.step);
      return this.integral.weight(s) * s ** (1 - decay);
    };
    const count = TAIL / this.step;
    let sum = term(count) / (1 - term(count + 1) / term(count)) || 0;
    for (let j = count - 1; j > 0; j--) sum += term(j);
    return this.step * sum;
  }

  private addNode(u: number): boolean {
    const s = Math.exp(u);
    const [error, weight] = [this.solve(s), s * this.integral.weight(s)];
    if (!(weight * error < Infinity)) return false;
    addMultiple(this.total, weight, this.x).run();
    this.rounding += weight * error;
    return true;
  }

  /** Writes x(s), and returns its error, which is infinite if the solves have failed. */
  private solve(s: number): number {
    const { subject, integral, time, x } = this;
    const mustBeDefinite = subject.isHermitian && isReal(time) && integral.turns.length === 1;
    x.clear();
    let error = 0;
    for (const turn of integral.turns)
      error += subject.resolvents.use({ m: mul(turn, s), a: neg(time) }, 'direct', (resolvent) => {
        if (!resolvent || (mustBeDefinite && resolvent.isDefinite === false)) return Infinity;
        return scoped((scope) => {
          const part = x.sibling(scope);
          return this.rights.reduce((sum, right) => {
            const relative = resolvent.apply(part, right, 0);
            addMultiple(x, 1 / integral.turns.length, part).run();
            return relative < WORST_SOLVE ? sum + (relative + 2 * UNIT_ROUNDOFF) * normOf(part) : Infinity;
          }, 0);
        });
      });
    return error / integral.turns.length;
  }
}
