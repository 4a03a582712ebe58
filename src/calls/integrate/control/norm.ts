import { normOf, type Vector } from '../../../runtime/index.js';
import { kernels } from '../../../runtime/instance.js';
import type { Workspace } from '../problem/workspace.js';

/** One of each for every unknown. */
export interface EntryTolerances {
  readonly rtol: Float64Array;
  readonly atol: Float64Array;
}

/** The root mean square of an error that is divided, entry by entry, by atol + rtol·|y|. */
export class ErrorNorm {
  /** The 2-norm of an error of size 1 that is spread evenly. */
  unit = 0;

  constructor(
    private readonly workspace: Workspace,
    /** Dropped once the workspace has them. */
    private settings: EntryTolerances | undefined,
  ) {}

  /** Takes the larger of two states for y. */
  weigh(a: Vector, b: Vector): this {
    const [weights, rtol, atol] = ['weights', 'rtol', 'atol'].map((name) => this.workspace.vector(name, false));
    if (this.settings) {
      rtol.write({ re: this.settings.rtol });
      atol.write({ re: this.settings.atol });
      this.settings = undefined;
    }
    kernels().fillWeights(a.length, weights.re, rtol.re, atol.re, a.re, a.im, b.re, b.im);
    this.unit = a.length / normOf(weights) || 0;
    return this;
  }

  of(x: Vector): number {
    const weights = this.workspace.vector('weights', false);
    const squares = (part: number): number => (part ? kernels().weightedSquares(x.length, weights.re, part) : 0);
    return Math.sqrt((squares(x.re) + squares(x.im)) / Math.max(1, x.length));
  }
}
