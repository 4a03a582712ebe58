// Vector operations, real or complex, recorded and then run together in one pass through memory.
import { add, complex, conj, I, imag, mul, real, type Scalar } from '../core/complex.js';
import { COMBINE, type Confiner, DOTS, Program, type RealLayout, SQUARES } from './program.js';

/** What a pass needs of a vector: the addresses of its parts, and its tail. */
export interface Operand {
  readonly length: number;
  readonly re: number;
  readonly im: number;
  readonly isComplex: boolean;
  tail: readonly Scalar[];
}

type Summand = readonly [Scalar, Operand];

/** A matrix as its real and imaginary parts. A part that is zero is absent. */
export interface MatrixLayout {
  readonly re: RealLayout | undefined;
  readonly im: RealLayout | undefined;
}

/** A value that can be read once its pass has run. */
export type Pending<Value> = () => Value;

/**
 * Operations take effect in the order in which they are recorded, row by row. So a product's x must be complete
 * before the pass starts, and stay unchanged in it. A target may appear in its own sum as the first term, with a real
 * coefficient.
 */
export class Pass {
  private readonly program = new Program();
  private length = 0;
  private sums: readonly number[] = [];

  /** target = Σ cⱼ vⱼ */
  combine(target: Operand, terms: readonly Summand[]): this {
    this.aimAt(target, terms);
    for (let part = 0; part < (target.isComplex ? 2 : 1); part++) {
      this.program.instruction(COMBINE, part ? target.im : target.re, 0);
      this.addTerms(terms, part);
    }
    return this;
  }

  /** target = α A x + Σ cⱼ vⱼ */
  multiply(target: Operand, alpha: Scalar, A: MatrixLayout, x: Operand, terms: readonly Summand[]): this {
    this.aimAt(target, terms);
    const { program } = this;
    for (let part = 0; part < (target.isComplex ? 2 : 1); part++) {
      const address = part ? target.im : target.re;
      // Up to four real products make this part. The first brings the terms along, and the others add to it.
      let isFirst = true;
      for (let k = 0; k < 4; k++) {
        const layout = k & 2 ? A.im : A.re;
        const source = k & 1 ? x.im : x.re;
        if (!layout || !source) continue;
        const factor = share(k & 2 ? mul(I, alpha) : alpha, k & 1, part);
        if (factor === 0) continue;
        program.product(address, layout);
        program.term(factor, source);
        if (isFirst) this.addTerms(terms, part);
        else program.term(1, address);
        isFirst = false;
      }
      if (isFirst) {
        program.instruction(COMBINE, address, 0);
        this.addTerms(terms, part);
      }
    }
    return this;
  }

  /** The inner products vⱼᴴw. The vⱼ are all real or all complex. */
  dots(vectors: readonly Operand[], w: Operand): Pending<Scalar[]> {
    this.length = w.length;
    const stride = vectors[0]?.isComplex ? 2 : 1;
    const withRe = this.dotParts(vectors, w.re, stride);
    const withIm = w.isComplex ? this.dotParts(vectors, w.im, stride) : -1;
    const tails = w.tail.length > 0 ? vectors.map((v) => dotTails(v.tail, w.tail)) : undefined;
    return () =>
      vectors.map((_, j) => {
        const { sums } = this;
        const at = j * stride;
        let re = sums[withRe + at];
        let im = stride === 2 ? -sums[withRe + at + 1] : 0;
        if (withIm >= 0) {
          im += sums[withIm + at];
          if (stride === 2) re += sums[withIm + at + 1];
        }
        return tails ? add(complex(re, im), tails[j]) : complex(re, im);
      });
  }

  /** ‖w‖₂ without the tail; NaN or infinite only if an entry is. Read it before w changes again. */
  norm(w: Operand): Pending<number> {
    const squares = this.squares(w, 1);
    return () => {
      const sum = squares();
      if (sum > 1e-280 && sum < Infinity) return Math.sqrt(sum);
      // The squares left the range of doubles; 2^±600 brings any of them back.
      const factor = sum < 1 ? 2 ** 600 : 2 ** -600;
      const again = new Pass();
      const scaled = again.squares(w, factor);
      again.run();
      return Math.sqrt(scaled()) / factor;
    };
  }

  /** Leaves out the rows in which a pass without sums would only write zeros over zeros. It must be complete. */
  confine(supports: Confiner): void {
    this.program.confine(supports, this.length);
  }

  run(): void {
    this.sums = this.program.run(this.length);
  }

  /**
   * Runs passes without inner products or norms one after the other, but in one trip through memory. `lag` is the
   * largest of their layouts'.
   */
  static runTogether(passes: readonly Pass[], lag: number): void {
    const programs = passes.map(({ program }) => program);
    if (passes.length === 1) passes[0].run();
    else if (passes.length > 1) Program.runStages(programs, passes[0].length, lag);
  }

  private aimAt(target: Operand, terms: readonly Summand[]): void {
    this.length = target.length;
    let tail: Scalar[] | undefined;
    for (const term of terms) {
      const entries = term[1].tail;
      for (let k = 0; k < entries.length; k++) {
        tail ??= [];
        tail[k] = add(tail[k] ?? 0, mul(term[0], entries[k]));
      }
    }
    if (tail || target.tail.length > 0) target.tail = tail ?? [];
  }

  private addTerms(terms: readonly Summand[], part: number): void {
    for (const term of terms) {
      const fromRe = share(term[0], 0, part);
      if (fromRe !== 0) this.program.term(fromRe, term[1].re);
      const fromIm = term[1].isComplex ? share(term[0], 1, part) : 0;
      if (fromIm !== 0) this.program.term(fromIm, term[1].im);
    }
  }

  private dotParts(vectors: readonly Operand[], address: number, stride: number): number {
    const slot = this.program.reserveSums(vectors.length * stride);
    this.program.instruction(DOTS, address, slot);
    for (const v of vectors) {
      this.program.term(1, v.re);
      if (stride === 2) this.program.term(1, v.im);
    }
    return slot;
  }

  private squares(w: Operand, factor: number): Pending<number> {
    this.length = w.length;
    const slot = this.program.reserveSums(1);
    this.program.instruction(SQUARES, 0, slot);
    this.program.term(factor, w.re);
    if (w.isComplex) this.program.term(factor, w.im);
    return () => this.sums[slot];
  }
}

/** The factor by which part `from` of v (0 real, 1 imaginary) enters part `to` of c·v. */
function share(c: Scalar, from: number, to: number): number {
  return from === to ? real(c) : to === 1 ? imag(c) : -imag(c);
}

function dotTails(v: readonly Scalar[], w: readonly Scalar[]): Scalar {
  return v.reduce<Scalar>((sum, entry, k) => add(sum, mul(conj(entry), w[k] ?? 0)), 0);
}

/** target = Σ cⱼ vⱼ, in a pass of its own. */
export function combine<Target extends Operand>(target: Target, terms: readonly Summand[]): Target {
  new Pass().combine(target, terms).run();
  return target;
}

/** ‖w‖₂, after whatever `pass` holds has run. */
export function normOf(w: Operand, pass = new Pass()): number {
  const norm = pass.norm(w);
  pass.run();
  return norm();
}

/** The inner products vⱼᴴw, after whatever `pass` holds has run. */
export function dotsOf(vectors: readonly Operand[], w: Operand, pass = new Pass()): Scalar[] {
  const products = pass.dots(vectors, w);
  pass.run();
  return products();
}

/** Re vᴴw, after whatever `pass` holds has run. */
export function realDot(v: Operand, w: Operand, pass?: Pass): number {
  return real(dotsOf([v], w, pass)[0]);
}

/** Records target += c·v. */
export function addMultiple(target: Operand, c: Scalar, v: Operand, pass = new Pass()): Pass {
  return pass.combine(target, [
    [1, target],
    [c, v],
  ]);
}

/** target = a·x + b·y, at once. The target may be x if a is real. */
export function combineTwo<Target extends Operand>(
  target: Target,
  a: Scalar,
  x: Operand,
  b: Scalar,
  y: Operand,
): Target {
  return combine(target, [
    [a, x],
    [b, y],
  ]);
}
