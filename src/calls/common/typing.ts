// How the type of a result follows from the types of the arguments.

import type { Complex } from '../../core/complex.js';
import type { ArrayOver, Field, FieldOf, VectorLike } from '../../core/values.js';

/** One vector, or a block: a list of them. */
export type Vectors = VectorLike | readonly VectorLike[];

export type ScalarOver<F extends Field> = F extends 'complex' ? Complex : number;

export type NoOptions = Record<never, never>;

/** The type of an option that is given, and never for one that is not. */
export type Given<Options, Name extends string> = Name extends keyof Options
  ? Exclude<Options[Name], undefined>
  : never;

/** Makes a misspelt option a type error, which an inferred type alone would not be. */
export type Exactly<Options, Known> = Options & Known & Record<Exclude<keyof Options, keyof Known>, never>;

type ListIf<Condition, Entry> = Condition extends true ? Entry[] : Entry;
type IsBlock<V> = V extends VectorLike ? false : true;
type HasTimes<Options> = Options extends { readonly times: ArrayLike<unknown> }
  ? true
  : [Given<Options, 'times'>] extends [never]
    ? false
    : boolean;

/** A list over the times if there are several, of a list over a block if there is one, of real or complex vectors. */
export type Output<A, V, Options> = ListIf<
  HasTimes<Options>,
  ListIf<IsBlock<V>, ArrayOver<FieldOf<A | V | Given<Options, 't' | 'times' | 'mass'>>>>
>;
