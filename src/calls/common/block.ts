// One vector or a block of them, at one time or several: how they are read, and how the result is nested.

import { copyValues, type Values } from '../../control/accuracy/answer.js';
import { format, type Scalar } from '../../core/complex.js';
import { InputError } from '../../core/errors.js';
import { isForeign } from '../../core/foreign.js';
import { isRecord } from '../../core/options.js';
import { isList } from '../../core/read.js';
import type { Input } from './input.js';

/** Each time once, and for each of the given times its place in that list. */
export function distinctTimes(times: readonly Scalar[]): { distinct: Scalar[]; places: number[] } {
  const distinct = new Map(times.map((time) => [format(time), time]));
  const placeOf = new Map([...distinct.keys()].map((key, place) => [key, place]));
  return { distinct: [...distinct.values()], places: times.map((time) => placeOf.get(format(time)) as number) };
}

/** The vector at each place. A place that is repeated gets arrays of its own. */
export function atPlaces(places: readonly number[], vectors: readonly Values[]): Values[] {
  const used = new Set<number>();
  return places.map((place) => {
    const isRepeat = used.has(place);
    used.add(place);
    return isRepeat ? copyValues(vectors[place]) : vectors[place];
  });
}

function holdsVectors(value: unknown): value is unknown[] {
  return (
    Array.isArray(value) && (isList(value[0]) || isForeign(value[0]) || (isRecord(value[0]) && isList(value[0].re)))
  );
}

export class VectorBlock {
  /** For each vector of the block, its entry in each argument: for `phimv`, its b₀, …, bₚ. */
  readonly columns: readonly Input[][];
  readonly isList: boolean;

  /** The arguments, by name, are all single vectors or all blocks of one width. */
  constructor(given: Record<string, unknown>, read: (vector: unknown, name: string) => Input) {
    const named = Object.entries(given);
    const widths = named.map(([, value]) => (holdsVectors(value) ? value.length : undefined));
    const odd = widths.findIndex((width) => width !== widths[0]);
    if (odd >= 0) {
      const kind = (k: number): string => `${named[k][0]} is ${widths[k] ? `a block of ${widths[k]}` : 'one vector'}`;
      throw new InputError('SHAPE_MISMATCH', `${kind(0)} but ${kind(odd)}`);
    }
    this.isList = widths[0] !== undefined;
    this.columns = Array.from({ length: widths[0] ?? 1 }, (_, j) =>
      named.map(([name, value]) => (holdsVectors(value) ? read(value[j], `${name}[${j}]`) : read(value, name))),
    );
  }

  /** The result's `y` at one time, from a vector for each column. */
  shape(vectors: Values[]): Values | Values[] {
    return this.isList ? vectors : vectors[0];
  }
}
