// Quadratic forms, and Hutchinson's estimate of a trace as their mean over vectors of random signs.
// A log-determinant is such a trace where A cannot be factorized.

import { partsOf } from '../../control/accuracy/answer.js';
import { largestError } from '../../control/accuracy/verdict.js';
import { errorMayBe, missedTolerance, roundingMagnified, type Warning } from '../../control/accuracy/warnings.js';
import { Plan, type PlanSteps } from '../../control/planning/plan.js';
import { abs, add, mul, norm, type Scalar, sub } from '../../core/complex.js';
import type { Stats } from '../../core/meter.js';
import { seededRandom } from '../../core/random.js';
import { anInteger, type SchemaFor, withDefault } from '../../core/schema.js';
import type { FieldOf, VectorLike } from '../../core/values.js';
import type { Csr } from '../../linalg/sparse/csr.js';
import { scoped, Vector } from '../../runtime/index.js';
import { kernels } from '../../runtime/instance.js';
import { throughDoor } from '../common/door.js';
import type { Input } from '../common/input.js';
import {
  aRelativeTolerance,
  type CommonSettings,
  ONE_TIME,
  type OneTimeOptions,
  readCallOptions,
  withTiming,
} from '../common/options.js';
import type { Matrix } from '../common/prepare.js';
import { scalarOver } from '../common/report.js';
import type { Given, NoOptions, ScalarOver } from '../common/typing.js';
import type { Call } from '../exp/call.js';
import { AUTO } from '../exp/options.js';
import { logDeterminant } from './determinant.js';
import { type Allowance, type Form, Forms } from './forms.js';
import { type MatrixFunction, readFunction } from './function.js';

/** The options of `quadraticForm`. */
export type FormOptions = OneTimeOptions;

/** The options of `trace` and `logdet`. */
export interface TraceOptions extends FormOptions {
  /**
   * The number of random vectors, 30 by default. If A has no more rows than that, the trace is summed exactly. If it is
   * given, `logdet` does not factorize A.
   */
  readonly samples?: number | undefined;
  /** The default is 0. */
  readonly seed?: number | undefined;
  /** For the truncation error of each sample, relative to its size without cancellation. The default is 1e-6. */
  readonly rtol?: number | undefined;
}

/** The result of `quadraticForm`. */
export interface FormResult<Value> {
  value: Value;
  /** Absolute, rounding included. For a trace it is the bias, which more samples do not lessen. */
  errorEstimate: number;
  /** 'gauss', the method of `funmv` or `expmv` that ran, or 'direct' if `logdet` factorized A. */
  method: Forms['method'] | 'direct';
  reason: string;
  stats: Stats;
  warnings: Warning[];
}

/** The result of `trace` and `logdet`. */
export interface TraceResult<Value> extends FormResult<Value> {
  /** Of the mean of the samples. It is 0 if the trace was summed exactly, or if A was factorized. */
  standardError: number;
  /** 0 if A was factorized. */
  samples: number;
}

interface TraceSampling {
  readonly samples?: number | undefined;
  readonly seed: number;
}

const SAMPLES = 30;

export const TRACE_OPTIONS = {
  ...ONE_TIME,
  rtol: withDefault(aRelativeTolerance, 1e-6),
  samples: anInteger(2),
  seed: withDefault(anInteger(0, 2 ** 32 - 1), 0),
} satisfies SchemaFor<TraceOptions>;

/** uᴴf(tA)v. For a Hermitian A no basis is stored. */
export function quadraticForm<
  A extends Matrix,
  U extends VectorLike,
  V extends VectorLike,
  Options extends FormOptions = NoOptions,
>(
  A: A,
  u: U,
  v: V,
  f: MatrixFunction,
  options?: Options & FormOptions,
): FormResult<ScalarOver<FieldOf<A | U | V | Given<Options, 't'>>>> {
  const settings = withTiming(readCallOptions(options, ONE_TIME, 'quadraticForm'));
  const result = withForms(A, f, (u as VectorLike) === v ? { v } : { u, v }, settings, (forms, call, inputs) => {
    const allowed = ({ value }: Form): number => largestError(settings, abs(value));
    const [left, right] = [inputs[0], inputs[inputs.length - 1]];
    const form = forms.of(left, right, allowed);
    return resultOf(forms, call, form.error <= allowed(form) ? form : forms.improved(form, left, right), allowed);
  });
  return result as FormResult<ScalarOver<FieldOf<A | U | V | Given<Options, 't'>>>>;
}

/** An estimate of the trace of f(tA), with its standard error. The same seed gives the same bits. */
export function trace<A extends Matrix, Options extends TraceOptions = NoOptions>(
  A: A,
  f: MatrixFunction,
  options?: Options & TraceOptions,
): TraceResult<ScalarOver<FieldOf<A | Given<Options, 't'>>>> {
  const settings = withTiming(readCallOptions(options, TRACE_OPTIONS, 'trace'));
  const result = withForms(A, f, {}, settings, (forms, call) => estimateTrace(forms, call, settings));
  return result as TraceResult<ScalarOver<FieldOf<A | Given<Options, 't'>>>>;
}

/**
 * log det(tA), from a factorization if A is stored and its factors fit. Otherwise, or if `samples` is given, it is
 * estimated as the trace of the principal logarithm, and then no eigenvalue may lie on (−∞, 0].
 */
export function logdet<A extends Matrix, Options extends TraceOptions = NoOptions>(
  A: A,
  options?: Options & TraceOptions,
): TraceResult<ScalarOver<FieldOf<A | Given<Options, 't'>>>> {
  const settings = withTiming(readCallOptions(options, TRACE_OPTIONS, 'logdet'));
  const result = throughDoor(A, { ...settings, method: AUTO }, (door) =>
    door.withCall((call, members) => {
      const { csr } = door.source;
      const plan = new Plan(determinantSteps(csr, settings), call.meter);
      let found!: TraceResult<Scalar>;
      plan.run((method) => {
        if (method.name === 'direct') {
          const { reason, ...form } = logDeterminant(call, method.csr);
          const how = { method: method.name, reason: `${plan.reason} ${reason}` };
          const allowed = largestError(settings, form.size);
          found = { ...resultOf(how, call, form, () => allowed, 'the condition of A'), standardError: 0, samples: 0 };
        } else {
          found = estimateTrace(new Forms(call, members, readFunction('log')), call, settings);
          found.reason = `${plan.reason} ${found.reason}`;
        }
        return true;
      });
      return found;
    }),
  );
  return result as TraceResult<ScalarOver<FieldOf<A | Given<Options, 't'>>>>;
}

function* determinantSteps(
  csr: Csr | undefined,
  { samples }: TraceSampling,
): PlanSteps<{ name: 'direct'; csr: Csr } | { name: 'trace' }> {
  const byTrace = (why: string) =>
    ({ method: { name: 'trace' }, reason: `${why}, so this is the trace of log(tA).` }) as const;
  if (samples !== undefined) yield byTrace('Samples were asked for');
  else if (!csr) yield byTrace('A is matrix-free');
  else if (csr.shape[0] === 0) yield byTrace('A is empty');
  else {
    yield { method: { name: 'direct', csr }, reason: 'A is stored, and its factors fit in memory.' };
    yield byTrace('The factors of A do not fit in memory');
  }
}

function estimateTrace(
  forms: Forms,
  call: Call,
  { samples: wanted = SAMPLES, seed }: TraceSampling,
): TraceResult<Scalar> {
  const { settings } = call;
  const { rtol, atol } = settings;
  const random = seededRandom(seed);
  const { size } = call.operator;
  const isExact = size <= wanted;
  const samples = isExact ? size : wanted;
  const weight = isExact ? 1 : 1 / samples;
  const found = Array.from({ length: samples }, (_, k) => {
    call.meter.beginPart(k, samples);
    const z = probeVector(size, isExact ? { index: k } : { seed: random() * 2 ** 32 });
    return forms.of(z, z, (form) => largestError({ rtol, atol: atol / (weight * samples) }, form.size));
  });
  const total = (of: (form: Form) => Scalar): Scalar =>
    found.reduce<Scalar>((sum, form) => add(sum, mul(weight, of(form))), 0);
  const form = {
    value: total(({ value }) => value),
    error: abs(total(({ error }) => error)),
    size: abs(total((one) => one.size)),
  };
  const spread = norm(found.map(({ value }) => sub(value, form.value)));
  const standardError = isExact ? 0 : spread / Math.sqrt(samples * (samples - 1));
  return { ...resultOf(forms, call, form, ({ size }) => largestError(settings, size)), standardError, samples };
}

function probeVector(size: number, kind: { index: number } | { seed: number }): Input {
  return scoped((scope) => {
    const z = new Vector(scope, size, false).clear();
    if ('index' in kind) z.set(kind.index, 1);
    else kernels().fillSigns(z.re, size, kind.seed);
    return { parts: partsOf(z.read(false)), logNorm: 'index' in kind ? 0 : Math.log(size) / 2 };
  });
}

function withForms<Result>(
  A: Matrix,
  given: MatrixFunction,
  vectors: Record<string, unknown>,
  settings: CommonSettings,
  work: (forms: Forms, call: Call, inputs: Input[]) => Result,
): Result {
  const f = readFunction(given);
  return throughDoor(A, { ...settings, method: AUTO }, (door) => {
    const inputs = Object.entries(vectors).map(([name, value]) => door.read(value, name));
    return door.withCall((call, members) => work(new Forms(call, members, f), call, inputs));
  });
}

function resultOf(
  { method, reason }: Pick<FormResult<Scalar>, 'method' | 'reason'>,
  call: Call,
  form: Form,
  allowed: Allowance,
  magnifier = 'cancellation or by the condition of f(tA)',
): FormResult<Scalar> {
  const { value, error } = form;
  const cause = roundingMagnified(magnifier);
  const warnings =
    error <= allowed(form) ? [] : [missedTolerance(call.settings.rtol, errorMayBe(error / abs(value)), cause)];
  return {
    value: scalarOver(call.isComplex, value),
    errorEstimate: error,
    method,
    reason,
    stats: call.meter.stats,
    warnings,
  };
}
