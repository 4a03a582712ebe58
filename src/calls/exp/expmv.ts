import { InputError } from '../../core/errors.js';
import { describe } from '../../core/options.js';
import { isList } from '../../core/read.js';
import type { ArrayOver, FieldOf, VectorLike } from '../../core/values.js';
import type { Matrix } from '../common/prepare.js';
import { type ActionOptions, readOptions } from './options.js';
import type { ActionResult } from './result.js';
import { runAction } from './run.js';

/** One vector, or a block: a list of them. */
export type Vectors = VectorLike | readonly VectorLike[];

type ListIf<Condition, Entry> = Condition extends true ? Entry[] : Entry;
type IsBlock<V> = V extends VectorLike ? false : true;
/** The type of an option that is given, and never for one that is not. */
type Given<Options, Name extends string> = Name extends keyof Options ? Exclude<Options[Name], undefined> : never;
type HasTimes<Options> = Options extends { readonly times: ArrayLike<unknown> }
  ? true
  : [Given<Options, 'times'>] extends [never]
    ? false
    : boolean;
/** A list over the times if there are several, of a list over a block if there is one, of real or complex vectors. */
export type Output<A, V, Options> = ListIf<
  HasTimes<Options>,
  ListIf<IsBlock<V>, ArrayOver<FieldOf<A | V | Given<Options, 't'> | Given<Options, 'times'> | Given<Options, 'mass'>>>>
>;
/** Makes a misspelt option a type error, which an inferred type alone would not be. */
type Exactly<Options> = Options & ActionOptions & Record<Exclude<keyof Options, keyof ActionOptions>, never>;
export type NoOptions = Record<never, never>;

/** More terms than this are beyond any use, and the scale of φₖ, 1/k!, nears the end of the range of doubles. */
const HIGHEST_ORDER = 100;

/** exp(tA)v. */
export function expmv<A extends Matrix, V extends Vectors, Options extends ActionOptions = NoOptions>(
  A: A,
  v: V,
  options?: Exactly<Options>,
): ActionResult<Output<A, V, Options>> {
  return runAction(A, [v], () => 'v', readOptions(options ?? {}, 'expmv')) as ActionResult<Output<A, V, Options>>;
}

/**
 * Σₖ tᵏ φₖ(tA) bₖ: the solution at t of u′ = Au + Σₖ≥₁ tᵏ⁻¹/(k−1)! bₖ with u(0) = b₀. For a block, every bₖ is a list
 * of the same number of vectors.
 */
export function phimv<A extends Matrix, B extends readonly Vectors[], Options extends ActionOptions = NoOptions>(
  A: A,
  b: B,
  options?: Exactly<Options>,
): ActionResult<Output<A, B[number], Options>> {
  if (!Array.isArray(b) || b.length === 0 || typeof b[0] === 'number') {
    throw new InputError('INVALID_TYPE', `phimv takes a list of vectors [b0, …, bp], but got ${describeList(b)}`);
  }
  if (b.length > HIGHEST_ORDER + 1) {
    throw new InputError('SHAPE_MISMATCH', `phimv takes at most ${HIGHEST_ORDER + 1} vectors, but got ${b.length}`);
  }
  const result = runAction(A, Array.from(b), (k) => `b[${k}]`, readOptions(options ?? {}, 'phimv'));
  return result as ActionResult<Output<A, B[number], Options>>;
}

function describeList(value: unknown): string {
  return isList(value) && typeof value[0] === 'number' ? 'a list of numbers' : describe(value);
}
