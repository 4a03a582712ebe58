// A plan is a list of methods, each with a budget and a reason. The next takes over when one falls short.

import { isOutOfMemory, type LimitError } from '../../core/errors.js';
import type { Interruption, Meter } from '../../core/meter.js';

export interface PlanStep<Method> {
  readonly method: Method;
  /** Why it was chosen, as the user reads it. */
  readonly reason: string;
  /** The products and solves that one run may take. Without one, only the user's limit ends it. */
  readonly budget?: number | undefined;
}

/** It ran past its budget; it stalled, ran out of memory or gave up; its answer has lost many digits; or that misses a tolerance near the precision of doubles. */
export type Shortfall = 'too slow' | 'failed' | 'inaccurate' | 'marginal';

/** A step is worked out only when it is needed, and may depend on how the one before fell short. */
export type PlanSteps<Method> = Generator<PlanStep<Method>, void, Shortfall>;

export const ASKED_FOR = 'It was asked for.';

export class Plan<Method extends { readonly name: string }> {
  /** It stays the step for later runs, until it falls short. */
  step: PlanStep<Method>;

  /** There is at least one step. */
  constructor(
    private readonly steps: PlanSteps<Method>,
    private readonly meter: Meter,
  ) {
    this.step = steps.next().value as PlanStep<Method>;
  }

  get method(): Method['name'] {
    return this.step.method.name;
  }

  get reason(): string {
    return this.step.reason;
  }

  /** Runs steps until `attempt` returns true. If it returns false for the last, what that has left stands. */
  run(attempt: (method: Method) => boolean): void {
    const { meter } = this;
    for (;;) {
      const { method, budget } = this.step;
      let isDone = false;
      let failure: Interruption | LimitError | undefined;
      try {
        failure = meter.within(budget ?? Infinity, () => {
          isDone = attempt(method);
        });
      } catch (error) {
        if (!isOutOfMemory(error)) throw error;
        failure = error;
      }
      if (isDone) return;
      const isSlow = failure?.code === 'PRODUCT_LIMIT';
      // If the user's limit has run out too, this throws the error that names it.
      if (isSlow && meter.productsLeft < 1) meter.countProduct();
      if (!(isSlow && budget === undefined) && this.advance(isSlow ? 'too slow' : 'failed')) continue;
      if (failure) throw failure;
      return;
    }
  }

  /** Goes on to the next step, if there is one. */
  advance(shortfall: Shortfall): boolean {
    const { value } = this.steps.next(shortfall);
    this.step = value ?? this.step;
    return value !== undefined;
  }
}
