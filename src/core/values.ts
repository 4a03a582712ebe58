import type { Complex } from './complex.js';

/** An array or typed array of numbers. */
export type RealVector = ArrayLike<number>;

/** A complex vector, as its real and imaginary parts. */
export interface ComplexVector {
  readonly re: RealVector;
  readonly im: RealVector;
}

/** A matrix of mathjs, dense or sparse, or one of ml-matrix or ml-sparse-matrix. */
export type ForeignMatrix =
  | { storage(): string; size(): number[]; toJSON(): unknown }
  | { readonly rows: number; readonly columns: number; get(row: number, column: number): number; to2DArray(): unknown };

/** A list of mathjs's complex numbers. */
type MathjsComplexList = readonly (Complex & { toPolar(): unknown })[];

/** Anything that can be a vector. A foreign matrix must have one column or one row. */
export type VectorLike = RealVector | ComplexVector | ForeignMatrix | MathjsComplexList;

/** A complex vector that phikit returns, or hands to a callback. */
export interface ComplexArray {
  re: Float64Array;
  im: Float64Array;
}

/** The numbers that a matrix or a vector is made of. */
export type Field = 'real' | 'complex';

/** The array that holds a vector over a field. */
export type ArrayOver<F extends Field> = F extends 'complex' ? ComplexArray : Float64Array;

/** The most memory that one WASM instance can address, in bytes. */
export const MEMORY_LIMIT = 2 ** 32;

/** The fields of the values, lists of values, matrices and operators in the union T; 'maybe' for a `Field` that is open. */
type Fields<T> = T extends number | undefined
  ? 'real'
  : T extends { readonly im: unknown }
    ? 'complex'
    : T extends { readonly field: infer F }
      ? Field extends F
        ? 'maybe'
        : F
      : T extends ArrayLike<infer Entry>
        ? Fields<Entry>
        : T extends { storage(): string }
          ? 'maybe'
          : 'real';

/** The field of a result whose inputs have the types in the union T: complex if any of them is. */
export type FieldOf<T> = 'complex' extends Fields<T> ? 'complex' : 'maybe' extends Fields<T> ? Field : 'real';
