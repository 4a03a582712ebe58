// The three forms of an initial value problem, as the user gives them.

import type { Complex } from '../../../core/complex.js';
import { InputError } from '../../../core/errors.js';
import { checkOptionNames, describe } from '../../../core/options.js';
import { findNotFinite, type Parts, readNumbers, readParts } from '../../../core/read.js';
import { aCallback, anInteger, recordOf, refuse, required } from '../../../core/schema.js';
import type { ArrayOver, ComplexVector, Field, ForeignMatrix, RealVector, VectorLike } from '../../../core/values.js';
import { type Input, measureInput } from '../../common/input.js';
import { type Matrix, withSource } from '../../common/prepare.js';

/**
 * The term f(t)·vector. A complex f is two sources. f may have jumps, but is known only by samples: a pulse shorter
 * than 1/2000 of the time can go unseen, unless it holds a wanted time or its ends are among the breakpoints.
 */
export interface SeparableSource {
  readonly vector: RealVector | ComplexVector;
  readonly breakpoints?: readonly number[];
  f(t: number): number;
}

interface Common<F extends Field> {
  /** The state is complex if this is, or `linear`, `mass` or the vector of a source. */
  readonly y0: F extends 'complex' ? VectorLike : RealVector | ForeignMatrix;
  /** The start and the end, which may be earlier. */
  readonly tspan: ArrayLike<number>;
  /** The M of M y′ = …. It must not be singular. */
  readonly mass?: Matrix | undefined;
  /** Times at which the right side jumps, or a pulse starts or ends. No step passes over one. */
  readonly breakpoints?: RealVector | undefined;
}

/** The derivative with respect to y of `rhs`, or of `nonlinear`. Without it, differences stand in. */
interface Derivative<F extends Field> {
  readonly jacobian?: Matrix | ((t: number, y: ArrayOver<F>) => Matrix) | undefined;
  /** Writes the Jacobian times v into `product`. */
  jacobianProduct?(t: number, y: ArrayOver<F>, v: ArrayOver<F>, product: ArrayOver<F>): void;
}

/** Further terms of the right side, which the rational schemes take. */
interface Data<F extends Field> {
  /** Writes Cb(t), what boundary values b add to the product with A. It may be as large as A is. */
  readonly boundary?: ((t: number, out: ArrayOver<F>) => void) | undefined;
  /** Each adds a derivative in time of what `of` writes. */
  readonly derivatives?: readonly { readonly order: number; of(t: number, out: ArrayOver<F>): void }[] | undefined;
}

/** y′ = rhs(t, y). Like every callback, `rhs` writes into its last argument, which starts as zeros. */
export interface GeneralProblem<F extends Field = 'real'> extends Common<F>, Derivative<F> {
  rhs(t: number, y: ArrayOver<F>, dy: ArrayOver<F>): void;
}

/** y′ = Ay + nonlinear(t, y), with the stiffness in A. */
export interface SemilinearProblem<F extends Field = 'real'> extends Common<F>, Data<F>, Derivative<F> {
  readonly linear: Matrix;
  nonlinear(t: number, y: ArrayOver<F>, g: ArrayOver<F>): void;
}

/** y′ = Ay + source(t), or Ay + Σ f(t)·vector for a list. */
export interface LinearProblem<F extends Field = 'real'> extends Common<F>, Data<F> {
  readonly linear: Matrix;
  readonly source?: ((t: number, g: ArrayOver<F>) => void) | readonly SeparableSource[] | undefined;
}

/** M y′ = rhs(t, y), or M y′ = linear·y + nonlinear(t, y), or M y′ = linear·y + source(t). */
export type InitialValueProblem<F extends Field = 'real'> = GeneralProblem<F> | SemilinearProblem<F> | LinearProblem<F>;

type ComplexMatrix = { readonly field: 'complex' } | readonly (readonly Complex[])[];

/** A problem whose type shows that its state is complex. */
export type ComplexProblem = InitialValueProblem<'complex'> &
  (
    | { readonly y0: ComplexVector }
    | { readonly linear: ComplexMatrix }
    | { readonly mass: ComplexMatrix }
    | { readonly source: readonly (SeparableSource & { readonly vector: ComplexVector })[] }
  );

export type UserFunction = (t: number, ...arrays: unknown[]) => unknown;

interface CheckedSource extends Required<Omit<SeparableSource, 'vector'>> {
  readonly parts: Parts;
}

/** A checked problem, read once so that later changes to the object cannot matter. */
export interface Problem {
  readonly form: 'general' | 'semilinear' | 'linear';
  readonly y0: Input;
  readonly size: number;
  readonly isComplex: boolean;
  readonly start: number;
  readonly end: number;
  /** The user's `tspan`, which stays when a part of it is integrated anew. */
  readonly domain: readonly [number, number];
  readonly linear: Matrix | undefined;
  readonly mass: Matrix | undefined;
  /** `rhs`, `nonlinear` or `source`, and which of them it is. */
  readonly call: UserFunction | undefined;
  readonly callName: string;
  readonly sources: readonly CheckedSource[];
  /** Those of the problem and of its sources. */
  readonly breakpoints: readonly number[];
  /** `boundary`, with the order 0, and `derivatives`. */
  readonly data: readonly { readonly name: string; readonly order: number; readonly call: UserFunction }[];
  readonly jacobian: Matrix | UserFunction | undefined;
  readonly jacobianProduct: UserFunction | undefined;
}

/** Differences of a higher order are mostly rounding. */
const MOST_DERIVATIVES = 4;
const aDerivative = recordOf({ order: required(anInteger(1, MOST_DERIVATIVES)), of: required(aCallback) });
const TERMS = ['rhs', 'linear', 'nonlinear', 'source', 'boundary', 'derivatives'];
const NAMES = ['y0', 'tspan', 'mass', 'breakpoints', ...TERMS, 'jacobian', 'jacobianProduct'];

export function readProblem(value: unknown): Problem {
  checkOptionNames(value, NAMES, 'the problem');
  const given = value as Record<string, unknown>;
  const has = (name: string): boolean => given[name] !== undefined;
  refuse(conflictIn(has));
  const readFunction = (name: string): UserFunction | undefined =>
    has(name) ? aCallback(given[name], name).bind(given) : undefined;
  const parts = readParts(given.y0, 'y0');
  const size = parts.re.length;
  const sources = Array.isArray(given.source) ? Array.from(given.source, (term, k) => readSource(term, k, size)) : [];
  const source = Array.isArray(given.source) ? undefined : readFunction('source');
  const hasComplexMatrix = ['linear', 'mass'].some(
    (name) => has(name) && withSource(given[name] as Matrix, ({ isComplex }) => isComplex, name),
  );
  const boundary = readFunction('boundary');
  return {
    form: has('rhs') ? 'general' : has('nonlinear') ? 'semilinear' : 'linear',
    y0: measureInput(parts, 'y0'),
    size,
    isComplex: hasComplexMatrix || [{ parts }, ...sources].some((input) => input.parts.im),
    ...readSpan(given.tspan),
    linear: given.linear as Matrix | undefined,
    mass: given.mass as Matrix | undefined,
    call: readFunction('rhs') ?? readFunction('nonlinear') ?? source,
    callName: has('rhs') ? 'rhs(t, y, dy)' : has('nonlinear') ? 'nonlinear(t, y, g)' : 'source(t, g)',
    sources,
    breakpoints: [...readBreakpoints(given.breakpoints, 'breakpoints'), ...sources.flatMap((term) => term.breakpoints)],
    data: [
      ...(boundary ? [{ name: 'boundary(t, out)', order: 0, call: boundary }] : []),
      ...readDerivatives(given.derivatives),
    ],
    jacobian: typeof given.jacobian === 'function' ? readFunction('jacobian') : (given.jacobian as Matrix | undefined),
    jacobianProduct: readFunction('jacobianProduct'),
  };
}

function conflictIn(has: (name: string) => boolean): string | undefined {
  if (has('rhs') === has('linear')) return 'a problem has either rhs, or linear with nonlinear or source';
  if (has('rhs') && (has('nonlinear') || has('source')))
    return 'nonlinear and source go with linear; rhs is the whole right side';
  if (has('rhs') && (has('boundary') || has('derivatives')))
    return 'boundary and derivatives go with linear; rhs is the whole right side';
  if (has('nonlinear') && has('source')) return 'give nonlinear or source, not both; add the source within nonlinear';
  if (has('jacobian') && has('jacobianProduct')) return 'give jacobian or jacobianProduct, not both';
  const isDerived = has('jacobian') || has('jacobianProduct');
  if (isDerived && !has('rhs') && !has('nonlinear')) return 'a linear problem has no Jacobian but linear itself';
  return undefined;
}

function readSource(source: SeparableSource, index: number, size: number): CheckedSource {
  const name = `source[${index}]`;
  checkOptionNames(source, ['vector', 'f', 'breakpoints'], name);
  aCallback(source.f, `${name}.f`);
  const { re, im } = measureInput(readParts(source.vector, `${name}.vector`), `${name}.vector`).parts;
  if (re.length !== size)
    throw new InputError('SHAPE_MISMATCH', `${name}.vector has ${re.length} entries but y0 has ${size}`);
  return {
    parts: { re: Float64Array.from(re), im: im && Float64Array.from(im) },
    f: source.f.bind(source),
    breakpoints: readBreakpoints(source.breakpoints, `${name}.breakpoints`),
  };
}

function readBreakpoints(value: unknown, name: string): number[] {
  const times = readNumbers(value ?? [], name);
  const fault = findNotFinite({ re: times }, name);
  if (fault) throw new InputError('NOT_FINITE', `${fault}, but must be finite`);
  return Array.from(times);
}

function readDerivatives(list: unknown = []): Problem['data'] {
  const expected = 'derivatives must be a list of { order, of(t, out) }';
  if (!Array.isArray(list)) throw new InputError('INVALID_TYPE', `${expected}, but is ${describe(list)}`);
  return Array.from(list, (term, k) => {
    const name = `derivatives[${k}]`;
    const { order, of } = aDerivative(term, name);
    return { name: `${name}.of(t, out)`, order, call: of.bind(term) };
  });
}

function readSpan(value: unknown): Pick<Problem, 'start' | 'end' | 'domain'> {
  const span = readNumbers(value, 'tspan');
  if (span.length !== 2) {
    const cause = `tspan must be [start, end], but has ${span.length} entries`;
    throw new InputError('SHAPE_MISMATCH', `${cause}; outputs go in times`);
  }
  const fault = findNotFinite({ re: span }, 'tspan');
  if (fault || !Number.isFinite(span[1] - span[0]))
    throw new InputError('NOT_FINITE', `${fault ?? 'the length of tspan overflows'}, but must be finite`);
  return { start: span[0], end: span[1], domain: [span[0], span[1]] };
}
