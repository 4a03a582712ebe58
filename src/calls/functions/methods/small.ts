// The small problem of every projection method. With B V = V H + r cᴴ for a unit r, the error of V g(H)e₁ is e(B)r,
// where e(y) = cᴴ g[H, y] e₁ is a divided difference. B is the operator, or its resolvent at a shift.
import { abs, add, complex, conj, div, imag, mul, norm, real, type Scalar, sub } from '../../../core/complex.js';
import { NOISE_ROUNDINGS, UNIT_ROUNDOFF } from '../../../core/numbers.js';
import { distanceOf } from '../../../engines/krylov/grow.js';
import { DenseMatrix } from '../../../linalg/dense/matrix.js';
import { clustersOf, parlett } from '../../../linalg/dense/parlett.js';
import { Schur } from '../../../linalg/dense/schur.js';
import { Triangular } from '../../../linalg/dense/triangular.js';
import { TridiagonalEigen } from '../../../linalg/dense/tridiagonal-eigen.js';
import { combineTwo, normOf, scoped } from '../../../runtime/index.js';
import type { Dilated } from '../catalogue.js';

/** How an eigenvalue y of B stands for one of the operator. */
export interface SpectralMap {
  /** B = (operator − shift)⁻¹; absent if B is the operator. */
  readonly shift: number | undefined;
  /** A Ritz value this near 0 is 0. */
  readonly snap: number;
  readonly noise: number;
  /** The relative error of a product with B. */
  readonly roundoff: number;
  /** Products round as if B had at least this norm, also where the basis has not met its large eigenvalues. */
  readonly leastNorm: number;
}

export interface Evaluation {
  /** ‖g(H)e₁‖ */
  readonly norm: number;
  coefficients(): Scalar[];
  /** |e| at an eigenvalue of the operator, less what rounding accounts for. */
  errorAt(z: Scalar): number;
  /** ‖g[H, y]e₁‖, by which the result follows a change of B towards its eigenvalue y. */
  slopeAt(y: Scalar): number;
  /** How far rounding in B can move the result. */
  rounding(samples: readonly Scalar[]): number;
}

export interface SmallProblem {
  /** Of the operator. */
  readonly ritzValues: readonly Scalar[];
  evaluate(f: Dilated): Evaluation;
}

/** The slope of f from an exact 0 counts only to points this many times the noise away, as it may be infinite at 0. */
export const CLEAR_OF_ZERO = 1e6;
/** This near a Ritz value, relatively, the divided difference cancels. A step aside hardly changes it. */
const AT_RITZ_VALUE = { within: 1e-7, aside: 1e-4 };
/** The roundings that a Schur form and its back-transformation leave in any result. */
const SCHUR_ROUNDINGS = 32;

const toB = ({ shift }: SpectralMap, z: Scalar): Scalar => (shift === undefined ? z : div(1, sub(z, shift)));

function fromB({ shift, snap }: SpectralMap, y: Scalar): Scalar {
  const z = shift === undefined ? y : add(shift, div(1, y));
  return abs(z) <= snap ? 0 : z;
}

/** For a real tridiagonal H. `last` is c, or its last entry if the others are 0. */
export function hermitianProblem(
  map: SpectralMap,
  diagonal: readonly number[],
  offDiagonal: readonly number[],
  last: number | readonly Scalar[],
): SmallProblem {
  const eigen = new TridiagonalEigen(diagonal, offDiagonal);
  const { first, values } = eigen;
  const ritzValues = Array.from(values, (y) => real(fromB(map, y)));
  const c =
    typeof last === 'number'
      ? [eigen.last.map((x) => x * last)]
      : [real, imag].map((part) => eigen.coordinates(Float64Array.from(last, part)));
  const size = values.reduce((most, y) => Math.max(most, Math.abs(y)), 0);
  const coupling = norm(c.flatMap((part) => Array.from(part)));
  // A null vector that has converged to rounding is exact.
  const [residuals, turned] = c.map((part) =>
    part.map((x, j) => (ritzValues[j] === 0 && Math.abs(x) <= NOISE_ROUNDINGS * map.roundoff * size ? 0 : x)),
  );
  return {
    ritzValues,
    evaluate(f) {
      const images = ritzValues.map((z) => f.at(z));
      const [re, im] = [real, imag].map((part) => Float64Array.from(images, part));
      const length = norm(images.map((value, j) => mul(value, first[j])));
      /** Calls `visit` with g[yⱼ, y] and the size of its rounding errors in units of the roundoff. */
      const slopes = (z: Scalar, visit: (j: number, re: number, im: number, blur: number) => void): void => {
        const [y, value] = [real(toB(map, z)), f.at(z)];
        const [a, b] = [real(value), imag(value)];
        for (let j = 0; j < values.length; j++) {
          const step = values[j] - y;
          if (ritzValues[j] === z || Math.abs(step) <= 8 * UNIT_ROUNDOFF * size) continue;
          visit(j, (re[j] - a) / step, (im[j] - b) / step, (Math.abs(a) + Math.abs(b)) / Math.abs(step));
        }
      };
      return {
        norm: length,
        coefficients() {
          const [x, y] = [re, im].map((part) =>
            part.some(Boolean) ? eigen.transform(part.map((value, j) => value * first[j])) : part,
          );
          return Array.from(x, (entry, j) => complex(entry, y[j]));
        },
        errorAt(z) {
          let [x, y, blurred, squares] = [0, 0, 0, 0];
          slopes(z, (j, a, b, blur) => {
            const weight = residuals[j] * first[j];
            const other = turned ? turned[j] * first[j] : 0;
            x += weight * a + other * b;
            y += weight * b - other * a;
            blurred += (Math.abs(weight) + Math.abs(other)) * blur;
            squares += ((first[j] * a) / length) ** 2 + ((first[j] * b) / length) ** 2;
          });
          return Math.hypot(x, y) - 8 * UNIT_ROUNDOFF * (blurred + coupling * length * Math.sqrt(squares || 0));
        },
        slopeAt(y) {
          const weighted: number[] = [];
          slopes(fromB(map, y), (j, a, b) => weighted.push(Math.hypot(a, b) * first[j]));
          return norm(weighted);
        },
        rounding(samples) {
          const scale = Math.max(size, map.leastNorm);
          const nudge = 8 * map.roundoff * scale;
          const steepest = values.map((y, j) => {
            if (ritzValues[j] === 0 && map.snap > 0) return 0;
            const changes = [-nudge, nudge].map(
              (step) => abs(sub(f.at(fromB({ ...map, snap: 0 }, y + step)), images[j])) / nudge,
            );
            return Math.max(0, ...changes.filter(Number.isFinite));
          });
          for (const z of samples)
            slopes(z, (j, a, b) => {
              if (
                Math.abs(a) + Math.abs(b) > steepest[j] &&
                (ritzValues[j] !== 0 || abs(z) > CLEAR_OF_ZERO * map.noise)
              )
                steepest[j] = Math.abs(a) + Math.abs(b);
            });
          const moved = norm(Array.from(steepest, (slope, j) => slope * first[j]));
          return map.roundoff * (4 + Math.sqrt(values.length)) * (scale * moved + length);
        },
      };
    },
  };
}

const UNMAPPED: SpectralMap = { shift: undefined, snap: 0, noise: 0, roundoff: UNIT_ROUNDOFF, leastNorm: 0 };

/** g(matrix)x, and on the way T, Qᴴx, g(T)Qᴴx and Qᴴc. */
export function bySchur(matrix: DenseMatrix, f: Dilated, x: readonly Scalar[], map = UNMAPPED, c = x) {
  return scoped((scope) => {
    const schur = new Schur(scope, matrix);
    const mapped = (): Triangular => {
      const T = Triangular.from(schur.T);
      const Z = map.shift === undefined ? T : T.power(-1).scaled(1, map.shift);
      for (const [i, y] of schur.values.entries()) Z.set(i, i, fromB(map, y));
      return Z;
    };
    let Z = mapped();
    let first = schur.coordinates(x);
    const dilated = Z.scaled(f.factor);
    let image = f.f.onTriangular?.(dilated, first) ?? f.f.ofTriangular?.(dilated)?.apply(first);
    if (!image) {
      const at = (z: Scalar): Scalar => f.at(z);
      const clusters = clustersOf(at, Z.values, Z.norm() || 1);
      const ranks: number[] = [];
      for (const [rank, { members }] of clusters.entries()) for (const i of members) ranks[i] = rank;
      schur.reorder(ranks);
      [Z, first] = [mapped(), schur.coordinates(x)];
      image = parlett(at, Z, clusters).apply(first);
    }
    const column = schur.Q.sibling(scope, 1).fill((i) => image[i]);
    const coefficients = column.sibling(scope).setProduct(schur.Q, column).column(0);
    return { T: Triangular.from(schur.T), values: Z.values, first, image, coefficients, last: schur.coordinates(c) };
  });
}

/** For any H, by its Schur form. H must outlive the problem. */
export function generalProblem(map: SpectralMap, H: DenseMatrix, c: readonly Scalar[]): SmallProblem {
  /** Known once the first function has been evaluated. */
  let ritzValues: readonly Scalar[] | undefined;
  const unit = c.map((_, j) => Number(j === 0));
  const solve = (matrix: DenseMatrix, f: Dilated) => bySchur(matrix, f, unit, map, c);
  return {
    get ritzValues() {
      return ritzValues ?? [];
    },
    evaluate(f) {
      const solution = solve(H, f);
      ritzValues ??= solution.values;
      const { T, first, image, coefficients, last } = solution;
      const { values } = T;
      /** g[H, y]e₁ in the Schur basis, for the y of an eigenvalue z. It is empty where it would cancel. */
      const dividedAt = (sample: Scalar): Scalar[] => {
        const isRitz = (z: Scalar): boolean =>
          values.some((y) => abs(sub(y, toB(map, z))) <= AT_RITZ_VALUE.within * abs(y));
        const z = isRitz(sample) ? mul(sample, 1 + AT_RITZ_VALUE.aside) : sample;
        if (z !== sample && isRitz(z)) return [];
        const value = f.at(z);
        return T.solve(
          toB(map, z),
          image.map((entry, i) => sub(entry, mul(value, first[i]))),
        );
      };
      return {
        norm: norm(image),
        coefficients: () => coefficients,
        slopeAt: (y) => norm(dividedAt(fromB(map, y))),
        errorAt(z) {
          const x = dividedAt(z);
          const error = x.reduce<Scalar>((sum, entry, i) => add(sum, mul(conj(last[i]), entry)), 0);
          return abs(error) - NOISE_ROUNDINGS * UNIT_ROUNDOFF * norm(c) * norm(x);
        },
        // Measured, as no formula covers both the condition of f(H) and the errors of its evaluation.
        rounding: () =>
          scoped((scope) => {
            const moved = new DenseMatrix(scope, H.rows, H.rows, true);
            const step = (8 * map.roundoff * Math.max(H.norm1(), map.leastNorm)) / normOf(moved.entries.randomize(1));
            combineTwo(moved.entries, step * Math.sqrt(H.rows), moved.entries, 1, H.entries);
            const change = distanceOf(solve(moved, f).coefficients, coefficients);
            // A resolvent this large rounds away the far eigenvalues, whose images are about 1, and every run alike.
            const isBlind =
              map.shift !== undefined && NOISE_ROUNDINGS * map.roundoff * H.norm1() > 1 / (1 + Math.abs(map.shift));
            if (isBlind) return Infinity;
            return 8 * (change < Infinity ? change : norm(image)) + SCHUR_ROUNDINGS * map.roundoff * norm(image);
          }),
      };
    },
  };
}
