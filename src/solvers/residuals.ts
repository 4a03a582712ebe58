// Residuals that follow a sum of corrections: r ← r − Bd. Unlike b − Bx they are not held up by the rounding of x, so
// they can fall as far as the error of x needs, whatever the condition of B.
import { UNIT_ROUNDOFF } from '../core/numbers.js';
import type { LinearOperator } from '../linalg/operators/operator.js';
import { type Csr, uploadCsr } from '../linalg/sparse/csr.js';
import { doublesAt } from '../runtime/heap.js';
import { combine, normOf, Pass, type Scope, type Term, type Vector } from '../runtime/index.js';
import type { Residual } from './iterative/iterate.js';
import type { InexactProducts } from './iterative/relaxation.js';
import { addExactProduct } from './refinement.js';

/**
 * (high + low) −= Bx, to within `error` if B lets one choose. Returns a bound on what it is off by, apart from the
 * rounding of a product in working precision.
 */
export type Subtraction = (high: Vector, low: Vector, x: Vector, error: number) => number;

/** Splitting a number into halves overflows above 2⁹⁹⁶, so larger matrices are held smaller by this factor. */
const HEADROOM = 2 ** 64;

/** In twice the working precision. `norm` is about ‖B‖. */
export function exactSubtraction(scope: Scope, B: Csr, norm: number, count: () => void): Subtraction {
  const factor = norm > 2 ** 990 ? HEADROOM : 1;
  const csr = uploadCsr(scope, B);
  for (const address of factor === 1 ? [] : [csr.re, csr.im].filter(Boolean)) {
    const values = doublesAt(address, csr.entries);
    values.set(values.map((value) => value / factor));
  }
  return (high, low, x) => {
    count();
    addExactProduct(high, low, -factor, csr, x);
    return 4 * UNIT_ROUNDOFF ** 2 * norm * normOf(x);
  };
}

export function plainSubtraction(B: LinearOperator): Subtraction {
  return (high, _, x) => {
    B.apply(high, -1, x, [[1, high]]).run();
    return 0;
  };
}

/** No product is asked to be finer than this part of ‖B‖‖x‖, which its rounding errors hide. */
const FINEST = UNIT_ROUNDOFF / 1000;

export function inexactSubtraction(B: InexactProducts): Subtraction {
  return (high, low, x, error) => {
    const allowed = Math.max(error, FINEST * B.norm * normOf(x));
    return allowed + plainSubtraction(B.within(allowed))(high, low, x, 0);
  };
}

/** A product may be off by this part of the residual that is aimed at. */
const PRODUCT_SHARE = 0.01;

export class RunningResidual implements Residual {
  readonly vector: Vector;
  norm = 0;
  /** Bounds the distance to the true residual, apart from the rounding of products in working precision. */
  gap = 0;
  /** The norms of the corrections, summed. */
  travel = 0;
  private readonly high: Vector;
  private readonly low: Vector;
  private updates = 0;

  /** For x = 0. */
  constructor(
    scope: Scope,
    private readonly subtract: Subtraction,
    b: Vector,
  ) {
    [this.vector, this.high, this.low] = [b.sibling(scope), b.sibling(scope), b.sibling(scope)];
    this.reset(b);
  }

  reset(b: Vector): this {
    combine(this.high, [[1, b]]);
    this.low.clear();
    this.gap = this.travel = this.updates = 0;
    return this.round();
  }

  update(correction: Vector, goal = 0): this {
    // Shares that fall as 1/k keep the gap near the goal's hundredth, however many restarts there are.
    this.gap += this.subtract(this.high, this.low, correction, (PRODUCT_SHARE * goal) / ++this.updates);
    this.travel += normOf(correction);
    return this.round();
  }

  private round(): this {
    const parts = [this.high, this.low].map((part): Term => [1, part]);
    this.norm = normOf(this.vector, new Pass().combine(this.vector, parts));
    return this;
  }
}
