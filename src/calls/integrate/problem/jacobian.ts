// The Jacobian of F at the start of a step: stored, as the user's product, or from differences.

import { clamp, UNIT_ROUNDOFF } from '../../../core/numbers.js';
import { OperatorCache } from '../../../linalg/operators/cache.js';
import type { LinearOperator } from '../../../linalg/operators/operator.js';
import { type OperatorSource, readOperator, storedSource } from '../../../linalg/operators/source.js';
import { linearCombination } from '../../../linalg/sparse/assemble.js';
import { combine, combineTwo, normOf, Pass, scoped, type Vector } from '../../../runtime/index.js';
import { isPrepared, type Matrix, sourceOf } from '../../common/prepare.js';
import { systemOf, withSystem } from '../../common/system.js';
import type { EntryTolerances } from '../control/norm.js';
import { type LinearPart, StepFailure } from '../phi/engine.js';
import { CallbackFailure } from './callbacks.js';
import type { Equation } from './equation.js';
import { JacobianSpectrum } from './jacobian-spectrum.js';

/** Up to this size, differences give the whole matrix, each column with an increment that suits its unknown. */
const MOST_COLUMNS = 48;
/** The relative increments that balance truncation and rounding, in one-sided and in central differences. */
const ONE_SIDED = 1.5e-8;
const CENTRAL = 6e-6;
/** Below this rtol the noise of a difference matters, and its relative increment may grow up to `WIDEST`. */
const TIGHT = 1e-7;
const WIDEST = 1e-5;
/** A guess at a call of the user's function and the copies around it, in multiply-adds a row. */
const CALL_WORK = 30;

export class Linearizer {
  /** How often a Jacobian has been made as a matrix. */
  count = 0;
  private readonly tracked = new JacobianSpectrum();
  /** For each unknown, the size below which it counts as small. */
  private readonly typical: Float64Array;
  private readonly typicalNorm: number;
  private readonly isTight: boolean;
  private stored: OperatorSource | undefined;
  /** Whether that holds the linear part too. */
  private isWhole = false;

  constructor(
    private readonly equation: Equation,
    { rtol, atol }: EntryTolerances,
  ) {
    this.isTight = rtol.every((entry) => entry < TIGHT);
    this.typical = atol.map((entry, i) => (rtol[i] > 0 ? entry / rtol[i] : 1));
    this.typicalNorm = Math.sqrt(this.typical.reduce((sum, entry) => sum + entry * entry, 0));
  }

  /** It stays valid until the next one, as long as the workspace keeps y and g = g(t, y) under these names. */
  at(t: number, y: string, g: string): LinearPart {
    const { problem, workspace, caller } = this.equation;
    const { jacobian, jacobianProduct } = problem;
    if (typeof jacobian === 'function')
      return this.ofMatrix(caller.ask('jacobian(t, y)', jacobian, t, [workspace.vector(y)]) as Matrix);
    if (jacobian !== undefined) return this.ofMatrix(this.stored ? undefined : jacobian);
    if (jacobianProduct) {
      const name = 'jacobianProduct(t, y, v, product)';
      return this.ofProduct(UNIT_ROUNDOFF, (v, out) =>
        this.equation.overMass(caller.fill(name, jacobianProduct, t, [workspace.vector(y), v], out)),
      );
    }
    if (problem.size <= MOST_COLUMNS && !problem.isComplex) return this.ofColumns(t, workspace.vector(y));
    const scale = normOf(workspace.vector(y)) + this.typicalNorm || 1;
    const reach = scale * (this.isTight ? this.balancedIncrement(t, y, g, scale) : ONE_SIDED);
    return this.ofProduct(ONE_SIDED, (v, out) => {
      const increment = reach / normOf(v);
      if (!Number.isFinite(increment)) return out.clear();
      const moved = combineTwo(workspace.vector('moved'), 1, workspace.vector(y), increment, v);
      this.equation.remainder(t, moved, out);
      return combineTwo(out, 1 / increment, out, -1 / increment, workspace.vector(g));
    });
  }

  dispose(): void {
    this.stored?.release();
  }

  /**
   * A stiff linear part makes the rounding of F large beside its curvature, which calls for a longer increment. A second
   * difference shows the rounding at the shortest increment, and the curvature at the widest.
   */
  private balancedIncrement(t: number, y: string, g: string, scale: number): number {
    const { equation } = this;
    const names = [y, g, 'moved', 'ahead', 'behind', 'image'];
    const [start, middle, moved, ahead, behind, direction] = names.map((name) => equation.workspace.vector(name));
    const unit = scale / normOf(direction.randomize(1));
    const secondDifference = (increment: number): number => {
      equation.remainder(t, combineTwo(moved, 1, start, increment * unit, direction), ahead);
      equation.remainder(t, combineTwo(moved, 1, start, -increment * unit, direction), behind);
      return normOf(
        combine(ahead, [
          [1, ahead],
          [1, behind],
          [-2, middle],
        ]),
      );
    };
    try {
      const ratio = secondDifference(ONE_SIDED) / secondDifference(WIDEST);
      return clamp(WIDEST * Math.sqrt(ratio) || 0, ONE_SIDED, WIDEST);
    } catch (error) {
      // F is not defined so far from y.
      if (error instanceof StepFailure || error instanceof CallbackFailure) return ONE_SIDED;
      throw error;
    }
  }

  /** `matrix` is the derivative of the user's function. Without it, the last one is used again. */
  private ofMatrix(matrix: Matrix | undefined, isOverMass = false): LinearPart {
    const { equation } = this;
    const { linearMatrix, mass, meter } = equation;
    if (matrix !== undefined || !this.stored) {
      this.dispose();
      const own = isPrepared(matrix as Matrix)
        ? sourceOf(matrix as Matrix).withLayout(undefined)
        : readOperator(matrix, undefined, 'the Jacobian');
      equation.checkFits('the Jacobian', own.size, own.isComplex);
      const A = linearMatrix && !isOverMass ? sourceOf(linearMatrix).csr : undefined;
      this.stored = A && own.csr ? storedSource(linearCombination([A, own.csr].map((part) => [1, part]))) : own;
      this.isWhole = isOverMass || !linearMatrix || this.stored !== own;
      this.count++;
    }
    const source = this.stored;
    if (this.isWhole && source.csr) {
      return { use: (work) => withSystem(source, isOverMass ? undefined : mass, meter, work) };
    }
    return this.ofProduct(UNIT_ROUNDOFF, (v, out) => {
      source.use(
        () => {},
        (J) => J.apply(out, 1, v).run(),
      );
      return equation.overMass(out);
    });
  }

  private ofColumns(t: number, y: Vector): LinearPart {
    const { equation } = this;
    const { workspace } = equation;
    const [moved, ahead, behind] = ['moved', 'ahead', 'behind'].map((name) => workspace.vector(name));
    const rows = Array.from({ length: y.length }, () => new Float64Array(y.length));
    combine(moved, [[1, y]]);
    for (let j = 0; j < y.length; j++) {
      const entry = y.get(j) as number;
      const increment = CENTRAL * (Math.max(Math.abs(entry), this.typical[j]) || 1);
      // An unknown near 0 keeps its sign, as F may not be defined beyond.
      const [low, high] =
        Math.abs(entry) > increment
          ? [entry - increment, entry + increment]
          : [entry, entry + (entry < 0 ? -1 : 1) * (ONE_SIDED / CENTRAL) * increment];
      moved.set(j, high);
      equation.remainder(t, moved, ahead);
      moved.set(j, low);
      equation.remainder(t, moved, behind);
      moved.clear().set(j, 1);
      combineTwo(ahead, 1 / (high - low), ahead, -1 / (high - low), behind);
      const column = equation.slope(moved, ahead, behind);
      for (const [i, row] of rows.entries()) row[j] = column.get(i) as number;
      combine(moved, [[1, y]]);
    }
    return this.ofMatrix(rows, true);
  }

  /** `ofRemainder` writes the derivative of g in the direction v, with this relative error. */
  private ofProduct(roundoff: number, ofRemainder: (v: Vector, out: Vector) => Vector): LinearPart {
    const { equation, tracked } = this;
    const { problem, workspace, meter } = equation;
    const isRealified = problem.isComplex;
    const product = (v: Vector): Vector => {
      const image = ofRemainder(v, workspace.vector('image'));
      if (problem.form !== 'general') return equation.slope(v, image, workspace.vector('whole image'));
      meter.countProduct();
      return image;
    };
    const size = problem.size * (isRealified ? 2 : 1);
    const operator: LinearOperator = {
      size,
      isComplex: false,
      workPerRow: CALL_WORK,
      lag: Infinity,
      apply(target, alpha, x, terms = []) {
        if (!isRealified && !x.isComplex) {
          const { tail } = x;
          x.tail = [];
          const image = product(x);
          x.tail = tail;
          return new Pass().combine(target, [...terms, [alpha, image]]);
        }
        // The operator is real, and takes the parts of a complex vector in turn.
        scoped((scope) => {
          const [v, image] = [workspace.vector('direction'), x.sibling(scope)];
          const [from, to] = [x.view(), image.view()];
          for (const part of x.isComplex ? (['re', 'im'] as const) : (['re'] as const)) {
            pack(product(unpack(from[part] as Float64Array, v)), to[part] as Float64Array);
          }
          combine(target, [...terms, [alpha, image]]);
        });
        return new Pass();
      },
    };
    tracked.age();
    const cache = new OperatorCache();
    return {
      isRealified,
      use: (work) => work(systemOf({ operator, spectrum: tracked.spectrum(operator, roundoff, meter) }, cache, meter)),
      doubt: () => tracked.doubt(),
    };
  }
}

/** Writes the real part of a vector and then, if it has one, the imaginary part. */
export function pack(vector: Vector, entries: Float64Array): void {
  const { re, im } = vector.view();
  entries.set(re);
  if (im) entries.set(im, re.length);
}

export function unpack(entries: Float64Array, vector: Vector): Vector {
  return vector.write({ re: entries.subarray(0, vector.length), im: entries.subarray(vector.length) });
}
