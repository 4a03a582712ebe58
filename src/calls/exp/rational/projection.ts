// The small problem of a rational Krylov process: u(t) = exp(t N K⁻¹) e₁, where K may be as good as singular.
import { abs, add, div, exp, imag, isReal, mul, norm, real, type Scalar, sub } from '../../../core/complex.js';
import { UNIT_ROUNDOFF } from '../../../core/numbers.js';
import type { ProjectedPencil } from '../../../engines/krylov/rational.js';
import { exponential } from '../../../linalg/dense/exponential.js';
import { DenseMatrix, forEachEntry, type Hessenberg } from '../../../linalg/dense/matrix.js';
import { denseEigenvalues, Schur } from '../../../linalg/dense/schur.js';
import { solveInPlace, solveShifted } from '../../../linalg/dense/solve.js';
import type { Pole } from '../../../linalg/operators/resolvents.js';
import { combine, combineTwo, normOf, type Scope, scoped } from '../../../runtime/index.js';

/** u(t), and the size of its rounding errors. */
export interface SmallSolution {
  readonly entries: Scalar[];
  readonly rounding: number;
  /** ‖t²u″(t)‖, unless `rounding` allows for errors in the resolvent already. */
  readonly curvature?: number;
}

/** The true matrix times I − cut. */
interface Capped {
  readonly S: DenseMatrix;
  readonly cut: DenseMatrix;
}

/** A mode is dead once it has decayed by e^−this. */
export const DEAD = 36;
/** Eigenvalues are capped at about 2^SQUARINGS times the scale of those that matter. */
const SQUARINGS = 5;
/** Times within this factor share their capping, which costs the later ones as much in rounding. */
const SHARED_RANGE = 3;
/** An eigenvalue this many times below the scale is changed by at most 3⁻³² of itself, which is about the roundoff. */
const CLEARANCE = 4;
/** Beyond these, the rounding of the exponential would leave hardly a digit. */
const LARGEST = { scale: 1e12, norm: 1e14 };
/** An eigenvalue grows, and does not only turn, if its real part is more than this of its modulus. */
const GROWING = 1e-3;
/** A mode with a faster decay than this underflows in one step. */
const FASTEST_DECAY = 1e3;
/** An exponential is reused for a gap that differs by less than this over ‖S‖. A first-order term mends the rest, to ε. */
const SAME_GAP = 1e-9;
/** The roundings of a small exponential, besides those that grow with its norm. */
const LEAST_ROUNDINGS = 10;
/** Within this of −1, about √ε, the map back to an eigenvalue has lost half its digits, and the mode is long dead. */
const AT_INFINITY = 1e-8;

/** Any poles and any operator. */
export class PencilProjection {
  constructor(readonly pencil: ProjectedPencil) {}

  /**
   * How fast, as a size of tλ, the modes turn or grow that a longer step must not drop. Those that decay and together
   * hold less than `negligible` of u do not count: Schur's form with them last gives that part.
   */
  fastestMode(time: Scalar, u: readonly Scalar[], negligible: number): number {
    return scoped((scope) => {
      const bounded = this.bounded(scope, time, DEAD);
      if (!bounded) return Infinity;
      const schur = new Schur(scope, bounded);
      const values = schur.values.map(unbounded);
      const turns = values.map((z) => (real(z) < -DEAD ? 0 : Math.abs(imag(z))));
      schur.reorder(turns);
      turns.sort((a, b) => a - b);
      const parts = schur.coordinates(u);
      const last = turns.findLast((_, k) => norm(parts.slice(k)) > negligible) ?? 0;
      return Math.max(last, ...values.map((z) => (real(z) > GROWING * abs(z) ? abs(z) + 3 * real(z) : 0)));
    });
  }

  /**
   * u at rising times in one direction, and the eigenvalues of tS at the last, without those too large to tell from
   * infinity. Nearby times share one capped matrix, and equal gaps one exponential. Undefined if that fails.
   */
  solve(times: readonly Scalar[], poll: () => void): { solutions: SmallSolution[]; ritzValues: Scalar[] } | undefined {
    const eigenvalues = scoped((scope) => {
      const bounded = this.bounded(scope, times[times.length - 1], DEAD);
      return bounded && denseEigenvalues(bounded);
    });
    if (!eigenvalues) return undefined;
    const ritzValues = eigenvalues.map(unbounded).filter((z) => z !== -Infinity);
    const solutions: SmallSolution[] = [];
    while (solutions.length < times.length) {
      const first = times[solutions.length];
      const ratios = times.slice(solutions.length).map((time) => abs(time) / abs(first));
      const values = ritzValues.map((z) => mul(z, abs(first) / abs(times[times.length - 1])));
      const shared = ratios.filter((ratio) => ratio <= SHARED_RANGE);
      let group: SmallSolution[] | undefined;
      // Far from normality the capping reaches modes that are alive, and must be moved further out.
      for (let scale = scaleFor(values); !group && scale < LARGEST.scale; scale *= 4) {
        group = scoped((scope) => {
          const capped = this.capped(scope, first, scale);
          return capped && follow(scope, capped, shared, Math.max(...values.map(real)), poll);
        });
      }
      if (!group) return undefined;
      solutions.push(...group);
    }
    return { solutions, ritzValues };
  }

  /**
   * An exponential has rounding errors in proportion to the norm of its argument, which may be 10¹⁴ here. So the
   * eigenvalues λ that are dead anyway are capped: with X = λ/(scale − λ), the sum scale·X(1 − X + X² − …) is cut off.
   */
  private capped(scope: Scope, time: Scalar, scale: number): Capped | undefined {
    const X = this.bounded(scope, time, scale);
    if (!X) return undefined;
    let [sum, power, spare] = [1, 2, 3].map(() => X.sibling(scope));
    combine(sum.entries, [[scale, X.entries]]);
    combine(power.entries, [[-1, X.entries]]);
    for (let k = 0; k < SQUARINGS; k++) {
      combine(spare.entries, [[1, sum.entries]]);
      [sum, spare] = [spare.addProduct(sum, power), sum];
      [power, spare] = [spare.setProduct(power, power), power];
    }
    return sum.norm1() < LARGEST.norm ? { S: sum, cut: power } : undefined;
  }

  /**
   * The error is g(L)vₘ₊₁, where g(λ) = h(m − aλ) eₘᵀ(λK − N)⁻¹(e^(tλ)e₁ − u(t)) for the last pole m/a. This is |g(λ)|/h.
   */
  errorAt(lambda: Scalar, time: Scalar, u: readonly Scalar[], { m, a }: Pole): number {
    const right = u.map((entry, j) => sub(j === 0 ? exp(mul(time, lambda)) : 0, entry));
    const x = solveShifted(this.combination(1, mul(-1, lambda)), 0, right);
    return x ? abs(mul(sub(m, mul(a, lambda)), x[x.length - 1])) : 0;
  }

  /** X = tS(scale − tS)⁻¹ = tN(scale·K − tN)⁻¹, which needs no inverse of K. */
  private bounded(scope: Scope, time: Scalar, scale: number): DenseMatrix | undefined {
    const { N } = this.pencil;
    // `solveInPlace` takes the negative.
    const negative = this.combination(time, -scale);
    const product = new DenseMatrix(scope, N.size, N.size, negative.isComplex);
    const [inverse, numerator] = [product.sibling(scope), product.sibling(scope)];
    for (let i = 0; i < N.size; i++) inverse.set(i, i, 1);
    if (!solveInPlace(negative, 0, inverse.entries)) return undefined;
    forEachEntry(N, (i, j, value) => numerator.set(i, j, mul(time, value)));
    return product.addProduct(numerator, inverse).norm1() < Infinity ? product : undefined;
  }

  /** ofN·N + ofK·K, with its entries worked out once. */
  private combination(ofN: Scalar, ofK: Scalar): Hessenberg {
    const { N, K } = this.pencil;
    // A list with gaps would become a dictionary.
    const entries = new Array<Scalar>(N.size ** 2).fill(0);
    forEachEntry(N, (i, j, value) => {
      entries[j * N.size + i] = add(mul(ofN, value), mul(ofK, K.entry(i, j)));
    });
    return { ...N, isComplex: N.isComplex || !isReal(ofN) || !isReal(ofK), entry: (i, j) => entries[j * N.size + i] };
  }
}

/** Well beyond the eigenvalues that are alive, or that turn too fast to be capped. */
function scaleFor(ritzValues: readonly Scalar[]): number {
  const slowest = Math.min(0, Math.max(-FASTEST_DECAY, ...ritzValues.map(real)));
  const dead = ritzValues.filter((z) => real(z) < slowest - DEAD);
  const alive = ritzValues.filter((z) => !dead.includes(z));
  const margin = (z: Scalar): number => (real(z) < slowest - DEAD / 2 && Math.abs(imag(z)) < 1 ? 1 : CLEARANCE);
  let scale = Math.max(DEAD, ...alive.map((z) => margin(z) * abs(z)));
  const revives = (z: Scalar): boolean =>
    Math.abs(imag(z)) >= -real(z) && scale < CLEARANCE * abs(z) && !(real(cappedValue(z, scale)) < slowest - DEAD);
  while (dead.some(revives)) scale *= 2;
  return scale;
}

/** What the capping makes of an eigenvalue. */
function cappedValue(z: Scalar, scale: number): Scalar {
  let power = div(z, sub(scale, z));
  for (let k = 0; k < SQUARINGS; k++) power = mul(power, power);
  return mul(z, sub(1, power));
}

/** exp(sS)e₁ for s rising from 1, or undefined if the capping shows in it. `abscissa` is the largest real part of an eigenvalue of S. */
function follow(
  scope: Scope,
  { S, cut }: Capped,
  times: readonly number[],
  abscissa: number,
  poll: () => void,
): SmallSolution[] | undefined {
  const [E, u, next, spare] = [S.rows, 1, 1, 1].map((columns) => S.sibling(scope, columns));
  const size = S.norm1();
  let [gap, logStart, logNormOfE] = [Infinity, 0, 0];
  u.set(0, 0, 1);
  let isClean = true;
  const solutions = times.map((time, k) => {
    const wanted = time - (times[k - 1] ?? 0);
    if (!(Math.abs(wanted - gap) * size < SAME_GAP)) {
      poll();
      gap = wanted;
      combine(E.entries, [[gap, S.entries]]);
      scoped((inner) => {
        const { matrix, logScale } = exponential(inner, E, S.rows);
        combine(E.entries, [[Math.exp(logScale), matrix.entries]]);
      });
    }
    next.setProduct(E, u);
    combineTwo(u.setProduct(S, next).entries, wanted - gap, u.entries, 1, next.entries);
    const entries = Array.from({ length: S.rows }, (_, j) => u.get(j, 0));
    if (k === 0) [logStart, logNormOfE] = [Math.log(norm(entries)), Math.log(E.estimateNorm2())];
    const logGrowth = Math.max(abscissa * (time - 1) || 0, Math.log(norm(entries)) - logStart || 0);
    const rounding = UNIT_ROUNDOFF * (size * time + LEAST_ROUNDINGS + k) * Math.exp(logNormOfE + logGrowth);
    const defect = time * normOf(spare.setProduct(S, next.setProduct(cut, u)).entries);
    isClean &&= !(defect > rounding);
    const curvature = time ** 2 * normOf(spare.setProduct(S, next.setProduct(S, u)).entries);
    return { entries, rounding, curvature };
  });
  return isClean ? solutions : undefined;
}

/** The z for which z/(DEAD − z) is x. */
function unbounded(x: Scalar): Scalar {
  return abs(add(x, 1)) > AT_INFINITY ? div(mul(x, DEAD), add(1, x)) : -Infinity;
}
