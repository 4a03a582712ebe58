// Quadratic forms, and Hutchinson's estimate of a trace as their mean over vectors of random signs.
import { abs, add, mul, norm, sub } from '../../core/complex.js';
import type { Stats } from '../../core/meter.js';
import { checkInteger, checkNumber, checkOptionNames } from '../../core/options.js';
import { seededRandom } from '../../core/random.js';
import type { FieldOf, Scalar, VectorLike } from '../../core/values.js';
import { kernels } from '../../runtime/instance.js';
import { scoped } from '../../runtime/scope.js';
import { Vector } from '../../runtime/vector.js';
import { type Input, readInput } from '../common/input.js';
import { type Matrix, withSource } from '../common/prepare.js';
import { withSystem } from '../common/system.js';
import type { Call } from '../exp/call.js';
import {
  metered,
  partsOf,
  type ScalarOver,
  type SingleTimeOptions,
  scalarOver,
  type TimeOf,
} from '../exp/composite.js';
import { readOptions, type Settings } from '../exp/options.js';
import type { Warning } from '../exp/result.js';
import { type Form, Forms } from './forms.js';
import { type MatrixFunction, readFunction } from './function.js';

/** The options of `quadraticForm`. */
export type FormOptions = Omit<SingleTimeOptions, 'method'>;

/** The options of `trace` and `logdet`. */
export interface TraceOptions extends FormOptions {
  /** The number of random vectors, 30 by default. If A has no more rows than that, the trace is summed exactly. */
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
  /** 'gauss', or the method of `funmv` that ran. */
  method: Forms['method'];
  reason: string;
  stats: Stats;
  warnings: Warning[];
}

/** The result of `trace` and `logdet`. */
export interface TraceResult<Value> extends FormResult<Value> {
  /** Of the mean of the samples. It is 0 if the trace was summed exactly. */
  standardError: number;
  samples: number;
}

type NoOptions = Record<never, never>;

const NAMES = ['t', 'rtol', 'atol', 'maxProducts', 'timeLimit', 'onProgress'];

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
): FormResult<ScalarOver<FieldOf<A | U | V | TimeOf<Options>>>> {
  checkOptionNames(options ?? {}, NAMES, 'quadraticForm');
  const settings = readOptions(options ?? {}, 'quadraticForm');
  const result = withForms(A, f, (u as VectorLike) === v ? { v } : { u, v }, settings, (forms, call, inputs) => {
    const allowed = ({ value }: Form): number => settings.atol + settings.rtol * abs(value);
    const form = forms.of(inputs[0], inputs[inputs.length - 1], allowed);
    return resultOf(forms, call, form, form.error <= allowed(form));
  });
  return result as FormResult<ScalarOver<FieldOf<A | U | V | TimeOf<Options>>>>;
}

/** An estimate of the trace of f(tA), with its standard error. The same seed gives the same bits. */
export function trace<A extends Matrix, Options extends TraceOptions = NoOptions>(
  A: A,
  f: MatrixFunction,
  options?: Options & TraceOptions,
): TraceResult<ScalarOver<FieldOf<A | TimeOf<Options>>>> {
  return estimateTrace(A, f, options ?? {}, 'trace') as TraceResult<ScalarOver<FieldOf<A | TimeOf<Options>>>>;
}

/** An estimate of log det(tA), as the trace of the principal logarithm. No eigenvalue may lie on (−∞, 0]. */
export function logdet<A extends Matrix, Options extends TraceOptions = NoOptions>(
  A: A,
  options?: Options & TraceOptions,
): TraceResult<ScalarOver<FieldOf<A | TimeOf<Options>>>> {
  return estimateTrace(A, 'log', options ?? {}, 'logdet') as TraceResult<ScalarOver<FieldOf<A | TimeOf<Options>>>>;
}

function estimateTrace(A: Matrix, f: MatrixFunction, options: TraceOptions, owner: string): TraceResult<Scalar> {
  checkOptionNames(options, [...NAMES, 'samples', 'seed'], owner);
  const { samples: wanted = 30, seed = 0, rtol = 1e-6, ...rest } = options;
  checkInteger(wanted, 'samples', 2);
  const random = seededRandom(checkNumber(seed, 'seed', 'an integer from 0 to 2³² − 1', (x) => x >>> 0 === x));
  const settings = readOptions({ ...rest, rtol }, owner);
  return withForms(A, f, {}, settings, (forms, call) => {
    const { size } = call.operator;
    const isExact = size <= wanted;
    const samples = isExact ? size : wanted;
    const weight = isExact ? 1 : 1 / samples;
    const found = Array.from({ length: samples }, (_, k) => {
      call.meter.beginPart(k, samples);
      const z = probeVector(size, isExact ? { index: k } : { seed: random() * 2 ** 32 });
      return forms.of(z, z, (form) => settings.atol / (weight * samples) + rtol * form.size);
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
    return { ...resultOf(forms, call, form, form.error <= settings.atol + rtol * form.size), standardError, samples };
  });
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
  settings: Settings,
  work: (forms: Forms, call: Call, inputs: Input[]) => Result,
): Result {
  const f = readFunction(given);
  return metered(settings, (meter) =>
    withSource(A, (source) => {
      const inputs = Object.entries(vectors).map(([name, value]) => readInput(value, name, source.size));
      return withSystem(source, undefined, meter, (system) => {
        const isComplex = system.isComplex || settings.hasComplexTime || inputs.some(({ parts }) => parts.im);
        const call: Call = { ...system, settings, meter, isComplex };
        return work(new Forms(call, source.csr, f), call, inputs);
      });
    }),
  );
}

function resultOf(
  { method, reason }: Forms,
  call: Call,
  { value, error }: Form,
  isAccurate: boolean,
): FormResult<Scalar> {
  const found = `the tolerance (rtol ${call.settings.rtol}) may be missed: the error may be ${error.toExponential(0)}`;
  const cause = 'rounding errors, magnified by cancellation or by the condition of f(tA), prevent more';
  const warning: Warning = { code: 'TOLERANCE_NOT_MET', message: `${found}; ${cause}; loosen rtol, or set atol` };
  const warnings = isAccurate ? [] : [warning];
  return {
    value: scalarOver(call.isComplex, value),
    errorEstimate: error,
    method,
    reason,
    stats: call.meter.stats,
    warnings,
  };
}
