import { type Complex, imag, real, type Scalar } from '../../core/complex.js';
import { InputError, LimitError } from '../../core/errors.js';
import { checkInteger, checkOptionNames, describe, isRecord } from '../../core/options.js';
import { findNotFinite, readNumbers, readParts, readScalar } from '../../core/read.js';
import type {
  ArrayOver,
  ComplexVector,
  Field,
  FieldOf,
  ForeignMatrix,
  RealVector,
  VectorLike,
} from '../../core/values.js';
import { Pass, scoped, Vector } from '../../runtime/index.js';
import {
  csrFromDense,
  csrFromDiagonals,
  csrFromTriplets,
  entryOf,
  kroneckerProduct,
  linearCombination,
  matrixProduct,
  sumOfTwo,
} from './assemble.js';
import { adjointCsr, type Csr, canonicalCsr, readIndices, readShape, transposeCsr, uploadCsr } from './csr.js';
import { layOut } from './layout.js';

type EntryValues = RealVector | ComplexVector;
type Indices = ArrayLike<number> | ArrayLike<bigint>;
/** Rows of numbers or of scalars, { re, im } of two lists of rows, or the matrix of another package. */
export type DenseRows =
  | ForeignMatrix
  | readonly (ArrayLike<Scalar> | ComplexVector)[]
  | { readonly re: readonly RealVector[]; readonly im: readonly RealVector[] };

/** JavaScript arrays hold 8 bytes an entry, and engines end the process when their heap is full. */
const MOST_DENSE_ENTRIES = 2 ** 26;

/** The arrays inside a matrix, which must not be changed or handed to users. */
export let csrOf: (matrix: SparseMatrix) => Csr;

/** An immutable sparse matrix. Constructors check and copy their input; indices count from 0. */
export class SparseMatrix<F extends Field = Field> {
  /** @internal What `console.log` shows, also after a minifier. */
  static readonly name = 'SparseMatrix';
  readonly #csr: Csr;
  readonly shape: readonly [rows: number, columns: number];
  /** The number of stored entries. */
  readonly nnz: number;
  readonly field: F;

  static {
    csrOf = (matrix) => matrix.#csr;
  }

  private constructor(csr: Csr, key: symbol) {
    if (key !== PRIVATE) {
      throw new InputError(
        'INVALID_TYPE',
        'SparseMatrix has no public constructor; use SparseMatrix.fromCsr or a sibling',
      );
    }
    this.#csr = csr;
    this.shape = csr.shape;
    this.nnz = csr.indices.length;
    this.field = (csr.im ? 'complex' : 'real') as F;
    Object.freeze(this);
  }

  static #of<F extends Field>(csr: Csr): SparseMatrix<F> {
    return new SparseMatrix(csr, PRIVATE);
  }

  /** From compressed sparse rows, as in SciPy. Rows may be unsorted, and duplicate entries are summed. */
  static fromCsr<Data extends EntryValues>(arrays: {
    shape: ArrayLike<number>;
    indptr: Indices;
    indices: Indices;
    data: Data;
  }): SparseMatrix<FieldOf<Data>> {
    checkOptionNames(arrays, ['shape', 'indptr', 'indices', 'data'], 'fromCsr');
    const shape = readShape(arrays.shape);
    const indptr = readIndices(arrays.indptr, 'indptr');
    const indices = readIndices(arrays.indices, 'indices');
    return SparseMatrix.#of(canonicalCsr(shape, indptr, indices, readParts(arrays.data, 'data')));
  }

  /** From entries (rows[k], columns[k]) = data[k], in any order. Duplicates are summed. */
  static fromTriplets<Data extends EntryValues>(triplets: {
    shape: ArrayLike<number>;
    rows: Indices;
    columns: Indices;
    data: Data;
  }): SparseMatrix<FieldOf<Data>> {
    checkOptionNames(triplets, ['shape', 'rows', 'columns', 'data'], 'fromTriplets');
    const shape = readShape(triplets.shape);
    const rows = readIndices(triplets.rows, 'rows');
    const columns = readIndices(triplets.columns, 'columns');
    return SparseMatrix.#of(csrFromTriplets(shape, rows, columns, readParts(triplets.data, 'data')));
  }

  /** From a list of rows, { re, im } of two, or a matrix of mathjs, ml-matrix or ml-sparse-matrix. Zeros are not stored. */
  static fromDense<Rows extends DenseRows>(rows: Rows): SparseMatrix<FieldOf<Rows>> {
    return SparseMatrix.#of(csrFromDense(rows, 'rows'));
  }

  /**
   * From diagonals, as SciPy's `diags`: each is a vector, or one scalar for its whole length. Offsets above the main
   * diagonal are positive. `SparseMatrix.diagonals([1, -2, 1], [-1, 0, 1], n)` is the second difference.
   */
  static diagonals<Diagonals extends ArrayLike<Scalar | EntryValues>>(
    diagonals: Diagonals,
    offsets: ArrayLike<number>,
    shape: number | ArrayLike<number>,
  ): SparseMatrix<FieldOf<Diagonals>> {
    const sides = readShape(typeof shape === 'number' ? [shape, shape] : shape);
    return SparseMatrix.#of(csrFromDiagonals(sides, readNumbers(offsets, 'offsets'), diagonals));
  }

  static identity(size: number): SparseMatrix<'real'> {
    return SparseMatrix.diagonals([1], [0], checkInteger(size, 'size', 0));
  }

  /** Copies of the compressed sparse rows, sorted and without duplicates. */
  toCsr(): { shape: [number, number]; indptr: Int32Array; indices: Int32Array; data: ArrayOver<F> } {
    const { shape, indptr, indices, re, im } = this.#csr;
    const data = (im ? { re: re.slice(), im: im.slice() } : re.slice()) as ArrayOver<F>;
    return { shape: [...shape], indptr: new Int32Array(indptr), indices: new Int32Array(indices), data };
  }

  /** The rows, with every entry a number or, in a complex matrix, { re, im }. */
  toDense(): (F extends 'complex' ? Complex : number)[][] {
    const csr = this.#csr;
    const [rows, columns] = csr.shape;
    if (rows * (columns + 8) * (csr.im ? 8 : 1) > MOST_DENSE_ENTRIES) {
      throw new LimitError('OUT_OF_MEMORY', `a ${rows}×${columns} matrix is too large for toDense; use toCsr`);
    }
    return Array.from({ length: rows }, (_, i) => {
      const row = new Array<Scalar>(columns).fill(0);
      for (let k = csr.indptr[i]; k < csr.indptr[i + 1]; k++) row[csr.indices[k]] = entryOf(csr, k);
      return csr.im ? row.map((entry) => ({ re: real(entry), im: imag(entry) })) : row;
    }) as (F extends 'complex' ? Complex : number)[][];
  }

  add<G extends Field>(other: SparseMatrix<G>): SparseMatrix<FieldOf<{ field: F } | { field: G }>> {
    return this.#plus(1, other, 'add');
  }

  subtract<G extends Field>(other: SparseMatrix<G>): SparseMatrix<FieldOf<{ field: F } | { field: G }>> {
    return this.#plus(-1, other, 'subtract');
  }

  scale<Factor extends Scalar>(factor: Factor): SparseMatrix<FieldOf<{ field: F } | Factor>> {
    return SparseMatrix.#of(linearCombination([[readScalar(factor, 'factor'), this.#csr]], isRecord(factor)));
  }

  /** The product with a matrix or with a vector. */
  multiply<G extends Field>(other: SparseMatrix<G>): SparseMatrix<FieldOf<{ field: F } | { field: G }>>;
  multiply<X extends VectorLike>(x: X): ArrayOver<FieldOf<{ field: F } | X>>;
  multiply(other: SparseMatrix | VectorLike): SparseMatrix | ArrayOver<Field> {
    if (!(other instanceof SparseMatrix)) return this.#times(other);
    if (other.shape[0] !== this.shape[1]) throw this.#mismatch('multiply', other);
    return SparseMatrix.#of(matrixProduct(this.#csr, other.#csr));
  }

  /** The Kronecker product. */
  kron<G extends Field>(other: SparseMatrix<G>): SparseMatrix<FieldOf<{ field: F } | { field: G }>> {
    return SparseMatrix.#of(kroneckerProduct(this.#csr, csrOfOperand(other, 'kron')));
  }

  transpose(): SparseMatrix<F> {
    return SparseMatrix.#of(transposeCsr(this.#csr));
  }

  /** The conjugate transpose. */
  adjoint(): SparseMatrix<F> {
    return SparseMatrix.#of(adjointCsr(this.#csr));
  }

  #plus<G extends Field>(sign: number, other: SparseMatrix, verb: string): SparseMatrix<G> {
    const csr = csrOfOperand(other, verb);
    if (csr.shape[0] !== this.shape[0] || csr.shape[1] !== this.shape[1]) throw this.#mismatch(verb, other);
    return SparseMatrix.#of(sumOfTwo(1, this.#csr, sign, csr));
  }

  #times(values: VectorLike): ArrayOver<Field> {
    const parts = readParts(values, 'x');
    if (parts.re.length !== this.shape[1]) {
      throw new InputError('SHAPE_MISMATCH', `x has ${parts.re.length} entries but A is ${this.shape.join('×')}`);
    }
    const fault = findNotFinite(parts, 'x');
    if (fault) throw new InputError('NOT_FINITE', `${fault}, but must be finite`);
    return scoped((scope) => {
      const layout = layOut(scope, uploadCsr(scope, this.#csr), 'csr');
      const y = new Vector(scope, this.shape[0], Boolean(this.#csr.im ?? parts.im));
      new Pass().multiply(y, 1, layout, Vector.from(scope, parts), []).run();
      return y.read(y.isComplex);
    });
  }

  #mismatch(verb: string, other: SparseMatrix): InputError {
    const shapes = `a ${this.shape.join('×')} and a ${other.shape.join('×')} matrix`;
    return new InputError('SHAPE_MISMATCH', `cannot ${verb} ${shapes}`);
  }
}

/** Keeps unchecked arrays, which could corrupt WASM memory, out of the constructor in plain JavaScript too. */
const PRIVATE = Symbol();

function csrOfOperand(other: unknown, method: string): Csr {
  if (other instanceof SparseMatrix) return csrOf(other);
  throw new InputError('INVALID_TYPE', `${method} takes a SparseMatrix, but got ${describe(other)}`);
}
