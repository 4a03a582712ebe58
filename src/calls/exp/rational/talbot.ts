// The midpoint rule for exp on Talbot's contour, and what comparing two such rules can show.
import { abs, add, complex, div, exp, I, mul, type Scalar, sub } from '../../../core/complex.js';

/** The rule that checks has this many nodes fewer. */
export const FEWER = 4;
/** A mode is noticed if the rules differ on it by this much. */
const NOTICED = 0.1;
/** The rules are compared at points this far apart, well within one turn of exp. */
const SPACING = 1 / 4;
/** The contour is z(θ) = N(μθ·cot αθ − σ + iνθ), with the parameters of Trefethen, Weideman and Schmelzer (2006). */
const [SIGMA, MU, ALPHA, NU] = [0.6122, 0.5017, 0.6407, 0.2645];

/** exp(x) ≈ Σ weight/(node − x), for an even count of nodes. The first half are the conjugates of the second. */
export function contourRule(count: number): { node: Scalar; weight: Scalar }[] {
  return Array.from({ length: count }, (_, k) => {
    const angle = Math.PI * ((2 * k + 1) / count - 1);
    const [sin, cos] = [Math.sin(ALPHA * angle), Math.cos(ALPHA * angle)];
    const node = mul(count, complex((MU * angle * cos) / sin - SIGMA, NU * angle));
    const slope = complex(MU * (cos / sin - (ALPHA * angle) / sin ** 2), NU);
    return { node, weight: mul(exp(node), mul(slope, complex(0, -1))) };
  });
}

/**
 * Away from the negative axis, two rules agree on a mode well inside the contour, differ on one near it, and both drop
 * one well outside. So a step may only grow by so much that no mode jumps that band.
 */
export class Band {
  /** The sizes of tλ up to which a mode that turns or grows is either right or noticed. */
  readonly seen: { readonly turn: number; readonly growth: number };
  /** The difference of the rules along the imaginary and the positive axis. */
  private readonly gaps: number[][];

  constructor(count: number) {
    const rules = [contourRule(count), contourRule(count - FEWER)];
    this.gaps = [I, 1].map((direction) =>
      Array.from({ length: count / 2 / SPACING }, (_, k) => {
        const x = mul(direction, (k + 1) * SPACING);
        const [fine, rough] = rules.map((rule) =>
          rule.reduce<Scalar>((sum, { node, weight }) => add(sum, div(weight, sub(node, x))), 0),
        );
        return abs(sub(fine, rough));
      }),
    );
    const [turn, growth] = this.gaps.map((gaps) => SPACING * (1 + gaps.findLastIndex((gap) => gap > NOTICED)));
    this.seen = { turn, growth };
  }

  /** By how much a step may grow if the rules differed by this part of the tolerance. */
  growthAfter(part: number): number {
    const [turn, growth] = this.gaps.map(
      (gaps) => SPACING * (1 + gaps.findIndex((gap) => gap > NOTICED * Math.min(part, 1))),
    );
    return Math.min(this.seen.turn / turn, this.seen.growth / growth);
  }
}
