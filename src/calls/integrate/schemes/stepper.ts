// What a family of schemes offers to the driver, and what it may use.

import type { Read, Schema } from '../../../core/schema.js';
import { addMultiple, combine, combineTwo, scoped, type Term, Vector } from '../../../runtime/index.js';
import type { ErrorNorm } from '../control/norm.js';
import type { LinearPart, PhiEngine, PhiSum } from '../phi/engine.js';
import type { Equation } from '../problem/equation.js';
import { type Linearizer, pack, unpack } from '../problem/jacobian.js';
import type { Problem } from '../problem/problem.js';
import type { StepGap } from './nodes.js';

export interface Stepper {
  /** The error of a step is about h to this power plus 1, also on a stiff problem. */
  readonly order: number;
  /** The same for the embedded solution, if there is one. */
  readonly embeddedOrder?: number | undefined;
  /** The ends of a step that have no node, where a jump of the right side would not show in the estimate. */
  readonly gaps?: readonly StepGap[];
  /** Whether it meets the tolerance at any step, and over breakpoints. */
  readonly isExact?: boolean;
  /**
   * Writes the state at t + h, and if asked its distance from the embedded one. It may throw a StepFailure. `y` and
   * `out` name vectors of the workspace, and y stays unchanged until the next attempt.
   */
  attempt(t: number, y: string, h: number, out: string, error?: Vector): void;
  /** Writes the states at t + θh in the last attempt, for distinct θ in (0, 1). Without it, the driver takes a step. */
  readonly interpolate?: ((at: readonly number[], out: readonly Vector[]) => void) | undefined;
  /** Is told that the last attempt stands. A scheme that keeps a history needs it, and cannot be used out of turn. */
  accept?(): void;
  /** The step, no longer than this one, that the scheme would rather take when it adapts. */
  shorten?(length: number): number;
}

/** The part of a step's tolerance that a sum of φ-functions gets. */
const PHI_SHARE = 0.03;

export class StepContext {
  constructor(
    readonly equation: Equation,
    readonly norm: ErrorNorm,
    readonly linearizer: Linearizer,
    private readonly engine: PhiEngine,
    /** Those at which the user wants the state. */
    readonly times: readonly number[],
  ) {}

  vector(name: string): Vector {
    return this.equation.workspace.vector(name);
  }

  /** Writes the remainder at the start of a step into 'g', and the slope there into 'V0'. */
  begin(t: number, y: string): void {
    const [start, g, slope] = [y, 'g', 'V0'].map((name) => this.vector(name));
    this.equation.slope(start, this.equation.remainder(t, start, g), slope);
  }

  phi(L: LinearPart, sum: Omit<PhiSum, 'allowed'>, slack = 1): void {
    const allowed = slack * PHI_SHARE * this.norm.unit;
    if (!L.isRealified) {
      this.engine.evaluate(L, { ...sum, allowed }, L === this.equation.linear);
      return;
    }
    scoped((scope) => {
      const long = (): Vector => new Vector(scope, 2 * this.equation.problem.size, false);
      const b = sum.b.map((terms): Term[] => {
        if (terms.length === 0) return [];
        const packed = long();
        pack(combine(this.vector('packed'), terms), packed.view().re);
        return [[1, packed]];
      });
      const out = sum.out.map(long);
      this.engine.evaluate(L, { ...sum, b, out, allowed });
      for (const [k, vector] of out.entries()) unpack(vector.view().re, sum.out[k]);
    });
  }

  /** out = Lx + Σ terms. */
  multiply(L: LinearPart, out: Vector, x: Vector, terms: readonly Term[]): void {
    L.use(({ operator }) => {
      if (operator.size === x.length) return operator.apply(out, 1, x, terms).run();
      scoped((scope) => {
        const [packed, image] = [1, 2].map(() => new Vector(scope, operator.size, false));
        pack(x, packed.view().re);
        operator.apply(image, 1, packed).run();
        combine(out, [...terms, [1, unpack(image.view().re, this.vector('packed'))]]);
      });
    });
  }
}

/**
 * Gives any one-step scheme an error estimate: two half steps, less one whole step, over 2ᵖ − 1. The result is corrected
 * by it, as otherwise the errors of many steps would add up to far more than the tolerance.
 */
export class RichardsonStepper implements Stepper {
  readonly order: number;
  readonly embeddedOrder: number;
  readonly gaps: readonly StepGap[];

  constructor(
    private readonly inner: Stepper,
    private readonly context: StepContext,
  ) {
    this.order = this.embeddedOrder = inner.order;
    this.gaps = (inner.gaps ?? []).map(([from, to]) => (from === 0 ? [0, to / 2] : [(1 + from) / 2, 1]));
  }

  shorten(length: number): number {
    return this.inner.shorten?.(length) ?? length;
  }

  attempt(t: number, y: string, h: number, out: string, error?: Vector): void {
    const { inner, context } = this;
    inner.attempt(t, y, h, 'whole step');
    inner.attempt(t, y, h / 2, 'half step');
    inner.attempt(t + h / 2, 'half step', h / 2, out);
    const weight = 1 / (2 ** this.order - 1);
    const [halves, whole] = [context.vector(out), context.vector('whole step')];
    const correction = combineTwo(error ?? whole, weight, halves, -weight, whole);
    addMultiple(halves, 1, correction).run();
  }
}

export type Builder = (context: StepContext, usesEmbedded: boolean, step: number | undefined) => Stepper;

export interface Entry<S extends Schema = Schema> {
  readonly parameters?: S;
  /** The forms that it takes, if not all. */
  readonly forms?: readonly Problem['form'][];
  /** Whether it takes `boundary` and `derivatives`. */
  readonly takesData?: boolean;
  read(given: Read<S>, problem: Problem): Builder;
}
