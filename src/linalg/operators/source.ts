// Whatever the user gave as A, with all that has been learnt about it.
import { InputError, LimitError } from '../../core/errors.js';
import { describe, isRecord } from '../../core/options.js';
import { Cached, type Scope, scoped } from '../../runtime/index.js';
import { csrFromDense, hasRows } from '../sparse/assemble.js';
import { adjointCsr, type Csr, uploadCsr } from '../sparse/csr.js';
import { type BuiltMatrix, type LayoutKind, layOut } from '../sparse/layout.js';
import { type Numbering, narrowNumbering } from '../sparse/numbering.js';
import { csrOf, SparseMatrix } from '../sparse/sparse-matrix.js';
import { type CacheKey, OperatorCache } from './cache.js';
import {
  adjointCallback,
  type Callback,
  callbackOperator,
  readCallback,
  type ShiftedCallbacks,
  spectrumOfCallback,
} from './matrix-free.js';
import { type LinearOperator, type ProductCounter, storedOperator } from './operator.js';
import { type Spectrum, spectrumOfMatrix } from './spectrum.js';

export interface Renumbered extends Numbering {
  readonly source: OperatorSource;
}

export interface OperatorSource {
  readonly size: number;
  readonly isComplex: boolean;
  readonly cache: OperatorCache;
  /** Absent if it is matrix-free. */
  readonly csr?: Csr;
  /** The layout that was asked for, if one was. */
  readonly layout?: LayoutKind | undefined;
  readonly shifted?: ShiftedCallbacks;
  /** Lends the operator to `work`. Every product, those of the first analysis too, is reported to `count`. */
  use<Result>(count: ProductCounter, work: (A: LinearOperator, spectrum: Spectrum) => Result): Result;
  /** The same matrix, to be analysed afresh. */
  withLayout(layout: LayoutKind | undefined): OperatorSource;
  /** Aᴴ as a source of its own. Absent for an operator without `applyAdjoint`. */
  adjoint(): OperatorSource | undefined;
  /** The matrix with its unknowns in an order that keeps products local, if there is one. It is released with this. */
  renumbered?(poll: () => void): Renumbered | undefined;
  /** Frees the WASM memory. The source still works afterwards. */
  release(): void;
}

export function readOperator(A: unknown, layout?: LayoutKind, name = 'A'): OperatorSource {
  if (A instanceof SparseMatrix) return new StoredSource(csrOf(A), layout, name);
  if (hasRows(A)) return new StoredSource(csrFromDense(A, name), layout, name);
  if (isRecord(A) && ('apply' in A || 'size' in A)) return new CallbackSource(readCallback(A), layout);
  const cure = isRecord(A) && 'indptr' in A ? '; pass CSR arrays through SparseMatrix.fromCsr' : '';
  const expected = 'a SparseMatrix, an array of rows or an operator { size, apply(x, y) }';
  throw new InputError('INVALID_TYPE', `${name} must be ${expected}, but is ${describe(A)}${cure}`);
}

export function storedSource(csr: Csr): OperatorSource {
  return new StoredSource(csr, undefined);
}

const RENUMBERED: CacheKey<Renumbered | undefined> = {
  evict: (renumbered) => renumbered?.source.release(),
  reset: (renumbered) => renumbered?.source.cache.reset(),
};

class StoredSource implements OperatorSource {
  readonly size: number;
  readonly isComplex: boolean;
  readonly cache = new OperatorCache();
  private readonly resident = new Cached<{ layout: BuiltMatrix; spectrum: Spectrum }>();

  constructor(
    readonly csr: Csr,
    readonly layout: LayoutKind | undefined,
    name = 'A',
  ) {
    if (csr.shape[0] !== csr.shape[1]) {
      throw new InputError('SHAPE_MISMATCH', `${name} is ${csr.shape.join('×')}, but must be square`);
    }
    this.size = csr.shape[0];
    this.isComplex = csr.im !== undefined;
  }

  use<Result>(count: ProductCounter, work: (A: LinearOperator, spectrum: Spectrum) => Result): Result {
    return this.resident.use(
      (scope) => this.build(scope),
      ({ layout, spectrum }) => work(storedOperator(this.size, layout.im !== undefined, layout, count), spectrum),
    );
  }

  withLayout(layout: LayoutKind | undefined): OperatorSource {
    return new StoredSource(this.csr, layout);
  }

  adjoint(): OperatorSource {
    return new StoredSource(adjointCsr(this.csr), this.layout);
  }

  renumbered(poll: () => void): Renumbered | undefined {
    return this.cache.obtain(RENUMBERED, () => {
      const numbering = narrowNumbering(this.csr, poll);
      return numbering && { ...numbering, source: storedSource(numbering.csr) };
    });
  }

  release(): void {
    this.resident.evict();
    this.cache.evict();
  }

  private build(scope: Scope): { layout: BuiltMatrix; spectrum: Spectrum } {
    return scoped((scratch) => {
      const csr = uploadCsr(scratch, this.csr);
      let layout!: BuiltMatrix;
      const spectrum = spectrumOfMatrix(csr, () => {
        layout = layOut(scope, csr, this.layout);
      });
      if (spectrum.norm === Infinity) throw new LimitError('OVERFLOW', 'the norm of A overflows; rescale A and t');
      return { spectrum, layout };
    });
  }
}

class CallbackSource implements OperatorSource {
  readonly size: number;
  readonly isComplex: boolean;
  readonly cache = new OperatorCache();
  private spectrum: Spectrum | undefined;

  constructor(
    private readonly callback: Callback,
    layout: LayoutKind | undefined,
  ) {
    if (layout) throw new InputError('INVALID_OPTION', 'a matrix-free operator has no layout; leave the option out');
    this.size = callback.size;
    this.isComplex = callback.isComplex;
  }

  use<Result>(count: ProductCounter, work: (A: LinearOperator, spectrum: Spectrum) => Result): Result {
    return scoped((scope) => {
      const A = callbackOperator(scope, this.callback, count);
      this.spectrum ??= spectrumOfCallback(A, this.callback);
      return work(A, this.spectrum);
    });
  }

  withLayout(layout: LayoutKind | undefined): OperatorSource {
    return new CallbackSource(this.callback, layout);
  }

  adjoint(): OperatorSource | undefined {
    const callback = adjointCallback(this.callback);
    return callback && new CallbackSource(callback, undefined);
  }

  get shifted(): ShiftedCallbacks {
    return this.callback.shifted ?? {};
  }

  release(): void {
    this.cache.evict();
  }
}
