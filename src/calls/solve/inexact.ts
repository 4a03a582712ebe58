// Operators whose products are themselves approximations, such as those that contain f(Q).
import { UNIT_ROUNDOFF } from '../../core/numbers.js';
import { checkNumber, isRecord } from '../../core/options.js';
import type { ComplexArray } from '../../core/values.js';
import { OperatorCache } from '../../linalg/operators/cache.js';
import {
  type Callback,
  callbackOperator,
  type RealOperator,
  readCallback,
  readMethod,
} from '../../linalg/operators/matrix-free.js';
import type { ProductCounter } from '../../linalg/operators/operator.js';
import { REAL_AXIS, type Spectrum, WHOLE_PLANE } from '../../linalg/operators/spectrum.js';
import type { Scope } from '../../runtime/index.js';
import type { InexactProducts } from '../../solvers/iterative/relaxation.js';

interface InexactFacts extends Pick<RealOperator, 'size' | 'bounds'> {
  /** About ‖A‖₂. */
  readonly norm: number;
  /** Taken on trust, as checking it would cost exact products. The default is 'general'. */
  readonly symmetry?: RealOperator['symmetry'];
}

/** A matrix whose products cost less if they may be less exact. `applyWithin` writes a y with ‖y − Ax‖₂ ≤ atol. */
export type InexactOperator =
  | (InexactFacts & { readonly field?: 'real'; applyWithin(x: Float64Array, y: Float64Array, atol: number): void })
  | (InexactFacts & { readonly field: 'complex'; applyWithin(x: ComplexArray, y: ComplexArray, atol: number): void });

export function isInexact(A: unknown): A is InexactOperator {
  return isRecord(A) && 'applyWithin' in A;
}

export class InexactSource {
  readonly size: number;
  readonly isComplex: boolean;
  readonly cache = new OperatorCache();
  readonly spectrum: Spectrum;
  private readonly callback: Callback;
  private allowed = 0;

  constructor(A: InexactOperator) {
    const { size, field, symmetry, bounds } = A;
    const applyWithin = readMethod(A, 'applyWithin');
    const apply = (x: unknown, y: unknown): unknown => applyWithin(x, y, this.allowed);
    this.callback = readCallback({ size, field, symmetry, bounds, apply });
    this.size = this.callback.size;
    this.isComplex = this.callback.isComplex;
    const norm = checkNumber(A.norm, "an inexact operator's norm", 'about ‖A‖', (x) => x > 0 && x < Infinity);
    this.spectrum = {
      axis: symmetry === 'hermitian' ? REAL_AXIS : undefined,
      field: this.callback.bounds ?? WHOLE_PLANE,
      discs: [],
      isDeclared: true,
      norm,
      meanRowSum: norm,
      roundoff: UNIT_ROUNDOFF,
    };
  }

  products(scope: Scope, count: ProductCounter): InexactProducts {
    const A = callbackOperator(scope, this.callback, count);
    return {
      norm: this.spectrum.norm,
      within: (error) => ({
        ...A,
        apply: (target, alpha, x, terms) => {
          // A real operator takes the two parts of a complex vector in turn. A tolerance of 0 would be refused.
          this.allowed = Math.max(x.isComplex && !A.isComplex ? error * Math.SQRT1_2 : error, Number.MIN_VALUE);
          return A.apply(target, alpha, x, terms);
        },
      }),
    };
  }
}
