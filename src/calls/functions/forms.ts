// uᴴf(tA)v for one pair of vectors after another: by Gauss rules if A is Hermitian, and otherwise from f(tA)v.

import { partsOf, scaleByPowerOfTwo } from '../../control/accuracy/answer.js';
import { despiteCancellation, type Judged } from '../../control/accuracy/retry.js';
import type { UserTolerance } from '../../control/accuracy/verdict.js';
import { Survey } from '../../control/spectrum/survey.js';
import { noiseOf, type Subject } from '../../control/spectrum/system.js';
import { abs, add, div, I, isReal, mul, neg, real, type Scalar, sub } from '../../core/complex.js';
import { InputError, LimitError } from '../../core/errors.js';
import { NEAR_OVERFLOW, NEAR_UNDERFLOW } from '../../core/numbers.js';
import { combineTwo, normOf, scoped, Vector } from '../../runtime/index.js';
import { type Input, innerProduct } from '../common/input.js';
import { NO_PRODUCTS } from '../common/report.js';
import type { Members } from '../common/system.js';
import type { Call } from '../exp/call.js';
import type { EntrywiseMethodName } from '../exp/entrywise/method.js';
import { Dilated, type ScalarFunction } from './catalogue.js';
import { isDoubtful } from './closer-look.js';
import { checkDomain, FunctionColumn } from './column.js';
import type { FunctionResult } from './funmv.js';
import { GaussRule, type Integrand, refineRules } from './methods/gauss.js';
import { needsGap, overflow } from './methods/projection.js';
import { formByEntries } from './small-entries.js';
import { outsideDomain, subjectOf } from './task.js';
import { errorAtZero } from './zero.js';

/** No other method gets a form more accurately than this part of the size of its terms. */
const BEST_ROUNDING = 1e-13;
/** The node of a Gauss–Radau rule stays this far inside the gap, so that it meets no Ritz value. */
const INSIDE_GAP = 0.99;
/** An imaginary part above this, about √ε, of a value of f is no rounding. */
const STRAY = 1e-8;
/** `noiseOf` is a bound; a Ritz value usually moves this many times less. */
const USUAL_NOISE = 16;

export interface Form {
  readonly value: Scalar;
  readonly error: number;
  /** What the value would be without cancellation. */
  readonly size: number;
}

interface FormAttempt extends Judged {
  readonly form: Form;
  readonly needed: UserTolerance;
}

/** The error that a form may have. */
export type Allowance = (form: Form) => number;

export class Forms {
  method: FunctionResult<unknown>['method'] | EntrywiseMethodName | 'gauss' = 'gauss';
  reason = 'A is Hermitian, so Gauss quadrature needs no basis.';
  private readonly subject: Subject;
  private prepared: { integrand: Integrand; atZero: number } | undefined;
  private usesGauss: boolean;

  constructor(
    private readonly call: Call,
    private readonly members: Members,
    private readonly f: ScalarFunction,
  ) {
    this.subject = subjectOf(call, members.A.csr, call.meter);
    const reach = abs(call.settings.times[0]) * call.spectrum.norm;
    this.usesGauss = this.subject.isHermitian && reach > NEAR_UNDERFLOW && reach < NEAR_OVERFLOW;
  }

  of(u: Input, v: Input, allowed: Allowance): Form {
    if (u.logNorm === -Infinity || v.logNorm === -Infinity) return { value: 0, error: 0, size: 0 };
    const form = (this.usesGauss ? this.tryGauss(u, v, allowed) : undefined) ?? this.byAction(u, v, allowed);
    if (Number.isFinite(abs(form.value))) return form;
    throw new LimitError('OVERFLOW', 'the result overflows; scale the vectors down, or rescale A or t');
  }

  /** A form of exp that has missed its tolerance, or a better one from entries that are each accurate. */
  improved(form: Form, u: Input, v: Input): Form {
    const { call, members, f } = this;
    const isExp = f.exponentials?.order === 0 && f.exponentials.terms.length === 1;
    if (!isExp || !members.A.csr) return form;
    let found: ReturnType<typeof formByEntries>;
    call.meter.within(Infinity, () => {
      found = formByEntries(call, members, u, v, form.value);
    });
    if (!found?.chosen || !(found.form.error < form.error)) return form;
    this.method = found.chosen.method;
    this.reason = `The value is far below the norm of exp(tA)v, so each entry got its own tolerance. ${found.chosen.reason}`;
    return found.form;
  }

  /** A refusal is left to `funmv`, which can look closer. */
  private tryGauss(u: Input, v: Input, allowed: Allowance): Form | undefined {
    try {
      return this.byGauss(u, v, allowed);
    } catch (error) {
      if (!isDoubtful(error)) throw error;
      this.usesGauss = false;
      return undefined;
    }
  }

  /** uᴴFv = ¼ Σ c·Q(v + cu) over c = ±1, ±i, where Q(x) = xᴴFx. Real data need ±1 alone. */
  private byGauss(u: Input, v: Input, allowed: Allowance): Form | undefined {
    const { operator, meter } = this.subject;
    this.prepared ??= this.prepareIntegrand();
    const { integrand, atZero } = this.prepared;
    const isComplex = operator.isComplex || Boolean(u.parts.im ?? v.parts.im);
    const exponents = [u, v].map(({ logNorm }) => Math.round(logNorm / Math.LN2));
    const root = 2 ** ((exponents[0] + exponents[1]) / 2);
    const [left, right] = [Math.floor, Math.ceil].map((round) => 2 ** round(Math.log2(root)));
    return scoped((scope) => {
      const upload = ({ parts }: Input, k: number): Vector =>
        scaleByPowerOfTwo(new Vector(scope, operator.size, isComplex).write(parts), -exponents[k]);
      const polarized = (x: Vector, y: Vector): [Scalar, Vector][] =>
        (isComplex ? [1, -1, I, neg(I)] : [1, -1]).map((c) => [div(c, 4), combineTwo(x.sibling(scope), 1, y, c, x)]);
      const starts: [Scalar, Vector][] = u === v ? [[1, upload(v, 1)]] : polarized(upload(u, 0), upload(v, 1));
      const rules = starts
        .filter(([, start]) => normOf(start) > 0)
        .map(([weight, start]) => ({ weight, rule: new GaussRule(scope, operator, start, integrand) }));
      const total = (of: (rule: GaussRule) => number): number =>
        rules.reduce((sum, { weight, rule }) => sum + abs(weight) * of(rule), 0) * left * right;
      meter.stats.steps += rules.length;
      const found = refineRules(
        rules.map(({ rule }) => rule),
        () => {
          const sum = rules.reduce<Scalar>((all, { weight, rule }) => add(all, mul(weight, rule.value)), 0);
          const truncation = total((rule) => rule.truncation);
          const rounding = total((rule) => rule.rounding + atZero * rule.process.startNorm ** 2);
          const value = mul(mul(this.call.isComplex ? sum : real(sum), left), right);
          const form = { value, error: truncation + rounding, size: total((rule) => rule.size) };
          if (form.error <= allowed(form) || form.size === Infinity) return { result: form };
          if (!(truncation <= rounding / 8)) return undefined;
          // Solves may lose fewer digits to the condition of f, but nothing helps against cancellation.
          const isBest = rounding <= Math.max(BEST_ROUNDING * form.size, allowed({ ...form, value: form.size }));
          return { result: isBest ? form : undefined };
        },
      );
      this.usesGauss = found !== undefined;
      return found;
    });
  }

  private prepareIntegrand(): { integrand: Integrand; atZero: number } {
    const { subject, call } = this;
    const f = new Dilated(this.f, div(call.settings.times[0], subject.unit));
    const survey = new Survey(subject);
    checkDomain(subject, survey, [f]);
    const noise = noiseOf(subject);
    const gap = needsGap(f) && this.f.singularities !== 'unknown' ? survey.gap : undefined;
    const isMonotone = this.f.density !== undefined || this.f.exponent !== undefined;
    const integrand: Integrand = {
      edge:
        gap && gap.side !== 0 && isMonotone ? gap.side * (gap.floor > 0 ? INSIDE_GAP * gap.floor : -noise) : undefined,
      at(ritzValue) {
        const node = gap?.floor === 0 && Math.abs(ritzValue) <= 4 * noise ? 0 : ritzValue;
        const value = f.at(node);
        if (!Number.isFinite(abs(value))) throw needsGap(f) ? outsideDomain(f, node, noise) : overflow(f);
        if (!call.isComplex && !isReal(value) && abs(sub(value, real(value))) > STRAY * abs(value)) {
          throw new InputError('INVALID_OPTION', 'f(tA) is complex, but all inputs are real; give t as { re, im }');
        }
        return { value, noise: abs(sub(f.at(node + (Math.sign(node) * noise) / USUAL_NOISE), value)) };
      },
    };
    return { integrand, atZero: gap ? errorAtZero(subject, survey, f) : 0 };
  }

  private byAction(u: Input, v: Input, allowed: Allowance): Form {
    const { call, subject, f } = this;
    const length = Math.exp(u.logNorm);
    let first: FormAttempt | undefined;
    const attempt = (inner: UserTolerance): FormAttempt => {
      const column = new FunctionColumn({ ...call, settings: { ...call.settings, ...inner } }, subject, f, v);
      const [{ answer, logError }] = column.solve(call.settings.times, undefined);
      const why = subject.isHermitian ? 'Gauss quadrature fell short' : 'A is not Hermitian';
      this.method = column.plan?.method ?? this.method;
      this.reason = column.plan ? `${why}, so f(tA)v was formed. ${column.plan.reason}` : NO_PRODUCTS;
      const size = Math.exp(u.logNorm + answer.logNorm);
      const error = Math.exp(u.logNorm + logError) + Number.EPSILON * size;
      const form = { value: innerProduct(u.parts, partsOf(answer.y)), error, size };
      const logMiss = error <= allowed(form) ? -Infinity : Math.log(error);
      return { form, logMiss, needed: { rtol: 0, atol: allowed(form) / length } };
    };
    return despiteCancellation({ rtol: call.settings.rtol, atol: call.settings.atol / length }, (inner) => {
      try {
        const next = attempt(inner);
        first ??= next;
        return next;
      } catch (error) {
        // A slightly indefinite A has a root only within the first, looser tolerance.
        if (first && isDoubtful(error)) return first;
        throw error;
      }
    }).form;
  }
}
