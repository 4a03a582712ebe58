import { abs, add, mul, neg, type Scalar, sub } from '../../core/complex.js';
import { roundUp } from '../../runtime/heap.js';
import { combine, dotsOf, type MatrixLayout, normOf, Pass, scoped, type Term, Vector } from '../../runtime/index.js';
import { TILE_ROWS } from '../../runtime/program.js';

/** A square matrix as the algorithms see it: something that multiplies. */
export interface LinearOperator {
  readonly size: number;
  readonly isComplex: boolean;
  /** The time that a row of a product takes, in multiply-adds on vectors. */
  readonly workPerRow: number;
  /** The `lag` with which its passes can run together. Infinite if each must have run before the next `apply`. */
  readonly lag: number;
  /** Begins a pass with target = α A x + Σ cⱼ vⱼ. The caller may add to it, and runs it. */
  apply(target: Vector, alpha: Scalar, x: Vector, terms?: readonly Term[]): Pass;
}

/** Is told of every product before it is made, and may throw to stop the work. */
export type ProductCounter = () => void;

export function storedOperator(
  size: number,
  isComplex: boolean,
  layout: MatrixLayout,
  count: ProductCounter,
): LinearOperator {
  return {
    size,
    isComplex,
    workPerRow: (layout.re?.workPerRow ?? 0) + (layout.im?.workPerRow ?? 0),
    lag: sharedLag(layout),
    apply(target, alpha, x, terms = []) {
      count();
      return new Pass().multiply(target, alpha, layout, x, terms);
    },
  };
}

/** If the layout of either part can be cut only between tiles, its lag is a whole number of them, and so must this be. */
function sharedLag({ re, im }: MatrixLayout): number {
  const lags = [re?.lag ?? 0, im?.lag ?? 0];
  const lag = Math.max(...lags);
  return re && im && lags.some((own) => own % TILE_ROWS === 0) ? roundUp(lag, TILE_ROWS) : lag;
}

/** factor · A */
export function scaledOperator(A: LinearOperator, factor: number): LinearOperator {
  return { ...A, apply: (target, alpha, x, terms) => A.apply(target, mul(alpha, factor), x, terms) };
}

/** A − shift·I */
export function shiftedOperator(A: LinearOperator, shift: Scalar): LinearOperator {
  return {
    ...A,
    apply: (target, alpha, x, terms = []) => A.apply(target, alpha, x, [...terms, [mul(alpha, neg(shift)), x]]),
  };
}

/**
 * [A W; 0 J], on vectors with a tail q of one entry for each column of W, where J moves each entry down by one. From
 * q(0) = e₁ the tail evolves as qₖ = tᵏ⁻¹/(k−1)!, so the exponential of this operator solves u′ = Au + Σ qₖ wₖ.
 */
export function augmentedOperator(A: LinearOperator, columns: readonly (Term | undefined)[]): LinearOperator {
  return {
    ...A,
    apply(target, alpha, x, terms = []) {
      const forcing = columns.flatMap((column, k): Term[] =>
        column ? [[mul(mul(alpha, column[0]), x.tail[k] ?? 0), column[1]]] : [],
      );
      const pass = A.apply(target, alpha, x, [...terms, ...forcing]);
      target.tail = columns.map((_, k) => add(target.tail[k] ?? 0, mul(alpha, x.tail[k - 1] ?? 0)));
      return pass;
    },
  };
}

/** The operator whose product is `solve(x, b)`. */
export function inverseOperator(
  like: LinearOperator,
  isComplex: boolean,
  solve: (x: Vector, b: Vector) => void,
): LinearOperator {
  return {
    ...like,
    isComplex,
    lag: Infinity,
    apply(target, alpha, x, terms = []) {
      scoped((scope) => {
        const solution = target.sibling(scope);
        solve(solution, x);
        combine(target, [...terms, [alpha, solution]]);
      });
      return new Pass();
    },
  };
}

/** The dot-product test of B = Aᴴ: |yᴴ(Ax) − (By)ᴴx| for random x and y, and the norms of what goes into it. */
export function adjointMismatch(A: LinearOperator, B: LinearOperator, isComplex: boolean) {
  return scoped((scope) => {
    const [x, By, y, Ax] = [B, B, A, A].map(({ size }) => new Vector(scope, size, isComplex));
    const [ofAx, ofBy] = [normOf(Ax, A.apply(Ax, 1, x.randomize(1))), normOf(By, B.apply(By, 1, y.randomize(2)))];
    return { mismatch: abs(sub(dotsOf([y], Ax)[0], dotsOf([By], x)[0])), ofAx, ofBy, ofY: normOf(y) };
  });
}

export function squared(A: LinearOperator): LinearOperator {
  return inverseOperator(A, A.isComplex, (x, b) =>
    scoped((scope) => {
      const image = x.sibling(scope);
      A.apply(image, 1, b).run();
      A.apply(x, 1, image).run();
    }),
  );
}
