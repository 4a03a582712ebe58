// The one loop of the Krylov methods: grow the space, test the small problem, and stop when it is accurate.

import { mul, norm, type Scalar, sub } from '../../core/complex.js';

/** A Krylov process, or several that grow together. */
export interface GrowingSpace {
  readonly dimension: number;
  readonly isInvariant: boolean;
  growTo(dimension: number): void;
}

/** What a test that has not ended the loop knows about the next one. */
interface NextTest {
  /** Fewer steps are not worth a test: it costs as much as these, or it compares iterates that must be this far apart. */
  readonly leastSteps: number;
  /** The logarithm of the error over what it may be. Its fall since the last test predicts the steps that are left. */
  readonly logExcess?: number;
  /** The most steps to take on that prediction, which limits the waste if it is wrong. By default none. */
  readonly mostSteps?: number;
}

export type Tested<Result> = { readonly result: Result } | NextTest;

export interface StoppingRule<Result> {
  /** The dimension of the first test, and the most that the space may have. */
  readonly first: number;
  readonly most: number;
  /** The `logExcess` of the answer 0, if the first test is to predict from that. */
  readonly startExcess?: number;
  /** How many of the predicted steps to take. By default all; fewer if convergence speeds up, as it does for exp. */
  trust?(predicted: number): number;
  /** Solves the small problem, and judges it. `isLast` says that the space cannot grow further. */
  test(isLast: boolean): Tested<Result>;
}

/** Undefined if the space is full or invariant before the rule has a result. */
export function growUntilAccurate<Result>(space: GrowingSpace, rule: StoppingRule<Result>): Result | undefined {
  const isFull = (): boolean => space.isInvariant || space.dimension >= rule.most;
  let before = { dimension: 0, logExcess: rule.startExcess ?? Infinity };
  for (let due = rule.first; ; ) {
    space.growTo(Math.min(due, rule.most));
    const outcome = rule.test(isFull());
    if ('result' in outcome) return outcome.result;
    if (isFull()) return undefined;
    const { dimension } = space;
    const { logExcess = Number.NaN, leastSteps, mostSteps = 0 } = outcome;
    const rate = (before.logExcess - logExcess) / (dimension - before.dimension);
    const predicted = rate > 0 && rate < Infinity ? logExcess / rate : Infinity;
    due = dimension + Math.ceil(Math.max(1, leastSteps, Math.min(rule.trust?.(predicted) ?? predicted, mostSteps)));
    before = { dimension, logExcess };
  }
}

/** ‖now − factor·before‖ for the coefficients of two iterates, of which the earlier has fewer. */
export function distanceOf(now: readonly Scalar[], before: readonly Scalar[], factor: Scalar = 1): number {
  return norm(now.map((entry, j) => sub(entry, mul(factor, before[j] ?? 0))));
}
