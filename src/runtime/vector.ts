import { complex, imag, norm, real, type Scalar } from '../core/complex.js';
import type { Parts } from '../core/read.js';
import type { ComplexArray } from '../core/values.js';
import { doublesAt, heap, roundUp } from './heap.js';
import { kernels } from './instance.js';
import { combine } from './pass.js';
import { SLICE_ROWS } from './program.js';
import type { Scope } from './scope.js';

const NO_TAIL: readonly Scalar[] = [];
/** The part of the free memory that vectors may take. The rest is left for small allocations. */
export const VECTORS_SHARE = 0.9;

/** A real or complex vector in WASM memory. The two parts are separate arrays, so real kernels serve both. */
export class Vector {
  /** Addresses, for the runtime and the layouts alone. `im` is 0 in a real vector. */
  readonly re: number;
  readonly im: number;
  /**
   * The few extra unknowns of an augmented system; missing ones are zero. They take part in linear combinations and
   * inner products, but not in norms, which measure the user's unknowns.
   */
  tail = NO_TAIL;

  /** The entries are whatever was in memory. */
  constructor(
    scope: Scope,
    readonly length: number,
    isComplex: boolean,
  ) {
    this.re = allocatePart(scope, length);
    this.im = isComplex ? allocatePart(scope, length) : 0;
  }

  static bytes(length: number, isComplex: boolean): number {
    return 8 * (roundUp(length, SLICE_ROWS) + 2 * SLICE_ROWS) * (isComplex ? 2 : 1);
  }

  /** How many more fit in memory. */
  static fitting(length: number, isComplex: boolean): number {
    return Math.floor((VECTORS_SHARE * heap.availableBytes) / Vector.bytes(length, isComplex));
  }

  static from(scope: Scope, parts: Parts): Vector {
    return new Vector(scope, parts.re.length, parts.im !== undefined).write(parts);
  }

  get isComplex(): boolean {
    return this.im !== 0;
  }

  /** Another vector of this length. */
  sibling(scope: Scope, isComplex = this.isComplex): Vector {
    return new Vector(scope, this.length, isComplex);
  }

  copy(scope: Scope, isComplex = this.isComplex): Vector {
    return combine(this.sibling(scope, isComplex), [[1, this]]);
  }

  get(index: number): Scalar {
    return complex(heap.doubles[(this.re >>> 3) + index], this.im ? heap.doubles[(this.im >>> 3) + index] : 0);
  }

  set(index: number, value: Scalar): void {
    heap.doubles[(this.re >>> 3) + index] = real(value);
    if (this.im) heap.doubles[(this.im >>> 3) + index] = imag(value);
  }

  /** Views of the parts, to be dropped before the vector's scope ends. */
  view(): { re: Float64Array; im: Float64Array | undefined } {
    return { re: doublesAt(this.re, this.length), im: this.im ? doublesAt(this.im, this.length) : undefined };
  }

  write(parts: Parts): this {
    const { re, im } = this.view();
    re.set(parts.re);
    if (parts.im) im?.set(parts.im);
    else im?.fill(0);
    return this;
  }

  clear(): this {
    this.tail = NO_TAIL;
    return combine(this, []);
  }

  /** A copy in ordinary memory. */
  read(asComplex: boolean): Float64Array | ComplexArray {
    const { re, im } = this.view();
    return asComplex ? { re: re.slice(), im: im?.slice() ?? new Float64Array(this.length) } : re.slice();
  }

  /** Fills both parts with reproducible numbers, uniform in [−1, 1). */
  randomize(seed: number): this {
    kernels().fillRandom(this.re, this.length, 2 * seed);
    if (this.im) kernels().fillRandom(this.im, this.length, 2 * seed + 1);
    return this;
  }

  /** Changes each entry at random, by up to `size` times itself. */
  jitter(seed: number, size: number): this {
    kernels().jitter(this.re, this.length, 2 * seed, size);
    if (this.im) kernels().jitter(this.im, this.length, 2 * seed + 1, size);
    return this;
  }
}

function allocatePart(scope: Scope, length: number): number {
  const bytes = Vector.bytes(length, false);
  const start = scope.allocate(bytes) / 8;
  const { doubles } = heap;
  for (let i = 0; i < SLICE_ROWS; i++) doubles[start + i] = 0;
  for (let i = SLICE_ROWS + length; i < bytes / 8; i++) doubles[start + i] = 0;
  return 8 * (start + SLICE_ROWS);
}

/** The norm of a whole augmented vector, from that of its head. */
export function withTail(headNorm: number, vector: Vector): number {
  return vector.tail.length > 0 ? Math.hypot(headNorm, norm(vector.tail)) : headNorm;
}

/** A coefficient and the vector that it multiplies. */
export type Term = readonly [Scalar, Vector];
