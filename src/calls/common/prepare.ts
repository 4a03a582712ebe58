import { nullable, oneOf, readOptions, withDefault } from '../../core/schema.js';
import type { Field, FieldOf } from '../../core/values.js';
import type { ComplexOperator, RealOperator, Symmetry } from '../../linalg/operators/matrix-free.js';
import { type OperatorSource, readOperator } from '../../linalg/operators/source.js';
import type { Spectrum } from '../../linalg/operators/spectrum.js';
import { LAYOUT_KINDS, type LayoutKind } from '../../linalg/sparse/layout.js';
import type { DenseRows, SparseMatrix } from '../../linalg/sparse/sparse-matrix.js';

/** With a `field` in every member of the union, TypeScript infers the arguments of an inline `apply` from it. */
type PlainRows = DenseRows & { readonly field?: undefined };

/** Anything that can be A: a `SparseMatrix`, a list of rows, an operator, a handle, or a matrix of mathjs or ml-matrix. */
export type Matrix = SparseMatrix | PreparedOperator | RealOperator | ComplexOperator | PlainRows;

export interface PrepareOptions {
  /** How a stored matrix is laid out for products. By default its pattern decides. */
  readonly layout?: 'auto' | LayoutKind | undefined;
}

export const PREPARE_OPTIONS = { layout: nullable(withDefault(oneOf(['auto', ...LAYOUT_KINDS]), 'auto')) };

/** Stands in for A, and keeps its layout, spectral bounds and factorizations between calls. */
export interface PreparedOperator<F extends Field = Field> {
  readonly size: number;
  readonly field: F;
  readonly symmetry: Symmetry;
  /** Frees the memory now, and not when the handle is collected or memory runs short. The handle stays usable. */
  dispose(): void;
}

const sources = new WeakMap<object, OperatorSource>();
let collector: FinalizationRegistry<OperatorSource> | undefined;

/** Analyses A once, for many calls. A matrix-free operator must stay the same matrix while the handle is in use. */
export function prepare<A extends Matrix>(A: A, options: PrepareOptions = {}): PreparedOperator<FieldOf<A>> {
  const { layout } = readOptions(options, PREPARE_OPTIONS, 'prepare');
  const kind = layout === 'auto' ? undefined : layout;
  const source = sources.get(A)?.withLayout(kind) ?? readOperator(A, kind);
  const axis = source.use(
    () => {},
    (_, spectrum) => spectrum.axis,
  );
  const handle = Object.freeze({
    size: source.size,
    field: (source.isComplex ? 'complex' : 'real') as FieldOf<A>,
    symmetry: symmetryOf(axis),
    dispose: () => source.release(),
  } as const);
  sources.set(handle, source);
  collector ??= new FinalizationRegistry((unreachable) => unreachable.release());
  collector.register(handle, source);
  return handle;
}

export function symmetryOf(axis: Spectrum['axis']): Symmetry {
  return axis?.origin !== 0 ? 'general' : axis.direction === 1 ? 'hermitian' : 'skew-hermitian';
}

export function isPrepared(A: Matrix): boolean {
  return sources.has(A);
}

export function sourceOf(handle: Matrix): OperatorSource {
  return sources.get(handle) as OperatorSource;
}

/** Lends the source behind A to `work`. Only a prepared one keeps its memory afterwards. */
export function withSource<Result>(A: Matrix, work: (source: OperatorSource) => Result, name = 'A'): Result {
  const prepared = sources.get(A);
  const source = prepared ?? readOperator(A, undefined, name);
  try {
    return work(source);
  } finally {
    if (!prepared) source.release();
  }
}
