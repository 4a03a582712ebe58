// Projects one piece of the time interval on a pair of spaces, and judges the projection in two ways: by its change as
// the spaces grow, and by whether it arrives at the certified states at the other end of the piece.
import { abs, conj, mul, norm, sub } from '../../core/complex.js';
import { clamp, UNIT_ROUNDOFF } from '../../core/numbers.js';
import type { Scalar } from '../../core/values.js';
import { KrylovProcess } from '../../engines/krylov/process.js';
import { inverseOperator } from '../../linalg/operators/operator.js';
import type { SolverKind } from '../../linalg/operators/resolvents.js';
import { entryOf } from '../../linalg/sparse/assemble.js';
import type { Csr } from '../../linalg/sparse/csr.js';
import { heap } from '../../runtime/heap.js';
import { combine, normOf, Pass } from '../../runtime/pass.js';
import { type Scope, scoped } from '../../runtime/scope.js';
import { type Term, Vector } from '../../runtime/vector.js';
import type { Input } from '../common/input.js';
import type { System } from '../common/system.js';
import { writeUnit } from './outer.js';
import { type Coupling, couple, polynomialProblem, rationalProblem, type SmallEvolution } from './projection.js';

/** A value of u or λ. */
export interface State extends Input {
  readonly logError: number;
}

/** In each pair u comes first and λ second. λ starts where u ends. */
export interface Piece {
  readonly step: Scalar;
  readonly starts: readonly State[];
  readonly ends: readonly State[];
}

/** The whole space, a Krylov space of A, or one of a resolvent with this solver. */
export type SpaceKind = 'whole' | 'polynomial' | SolverKind;

export interface Setting {
  readonly csr: Csr;
  readonly systems: readonly System[];
  readonly isComplex: boolean;
  readonly tolerance: number;
}

export interface PieceSpace {
  /** The relative error of the operator that spans it. */
  noise: number;
  grow(dimension: number): void;
  isExhausted(): boolean;
  problem(scope: Scope): SmallEvolution;
  terms(coordinates: readonly Scalar[]): Term[];
}

/** The sizes are those of X in the Frobenius norm, in units of e^logUnit. */
export interface PieceProjection {
  readonly spaces: readonly PieceSpace[];
  readonly dimension: number;
  readonly rows: Coupling['rows'];
  readonly logUnit: number;
  readonly size: number;
  readonly truncation: number;
  readonly rounding: number;
  /** The size of the integrand at the ends, or of X if that is larger. */
  readonly height: number;
  readonly isAccurate: boolean;
}

export const MOST_DIMENSION = 64;
/** The pole in units of 1/step that suits about ten digits (van den Eshof and Hochbruck 2006). */
const SHIFT = 12;

/** `likely` is the dimension that a piece of the same length took. Far below it, no look is worth its cost. */
export function project(
  scope: Scope,
  setting: Setting,
  piece: Piece,
  kind: SpaceKind,
  likely: number,
): PieceProjection | undefined {
  const { csr, systems, isComplex, tolerance } = setting;
  const { starts, ends } = piece;
  const reach = abs(piece.step) * systems[0].spectrum.norm;
  const spaces = systems.map((system, side) => {
    const start = writeUnit(new Vector(scope, csr.shape[0], isComplex), starts[side]);
    const step = side ? conj(piece.step) : piece.step;
    return kind === 'whole'
      ? wholeSpace(scope, csr, start, step, side)
      : krylovSpace(scope, system, start, step, kind, tolerance);
  });
  const most = clamp(
    Math.floor((0.4 * heap.availableBytes) / Vector.bytes(csr.shape[0], isComplex)) - 8,
    12,
    MOST_DIMENSION,
  );
  let before: Coupling | undefined;
  for (
    let dimension = clamp(Math.min(likely, most) - 16, 8, most);
    ;
    dimension = Math.min(most, dimension + (dimension < 16 ? 4 : 8))
  ) {
    for (const space of spaces) space.grow(dimension);
    const isExhausted = spaces.every((space) => space.isExhausted());
    const isLast = isExhausted || dimension === most;
    const now = scoped((inner) => couple(spaces[0].problem(inner), spaces[1].problem(inner), isComplex));
    if (!now) return undefined;
    const logUnit = now.logScale + starts[0].logNorm + starts[1].logNorm;
    const size = norm(now.rows.flat());
    const change = isExhausted ? 0 : distance(now, before);
    before = now;
    // An error in one solution is multiplied by the other solution at the same time.
    const height = Math.max(
      size,
      ...[0, 1].map((side) => Math.exp(starts[side].logNorm + ends[1 - side].logNorm - logUnit)),
    );
    const rounding = height * (32 * UNIT_ROUNDOFF + spaces[0].noise + spaces[1].noise);
    const allowed = Math.max(tolerance * size, rounding < Infinity ? rounding : 0);
    if (!(change <= allowed || isLast)) continue;
    const misses = spaces.map((space, side) => {
      const logMiss = logDistanceTo(
        ends[side],
        space.terms(now.ends[side]),
        now.logScale + starts[side].logNorm,
        isComplex,
      );
      return Math.min(
        size * Math.exp(logMiss - ends[side].logNorm) || 0,
        Math.exp(logMiss + starts[1 - side].logNorm - logUnit),
      );
    });
    const miss = misses[0] + misses[1];
    // A space whose dimension is ‖hA‖ cannot have stalled, so that what it misses is the error of the states.
    const isAccurate = change <= allowed && height < Infinity && (miss <= allowed || reach <= dimension);
    if (isAccurate || isLast)
      return {
        spaces,
        dimension,
        rows: now.rows,
        logUnit,
        size,
        truncation: change + miss,
        rounding,
        height,
        isAccurate,
      };
  }
}

function distance(now: Coupling, before: Coupling | undefined): number {
  if (!before) return Infinity;
  const factor = Math.exp(before.logScale - now.logScale);
  return norm(now.rows.flatMap((row, i) => row.map((entry, j) => sub(entry, mul(factor, before.rows[i]?.[j] ?? 0)))));
}

/** The logarithm of how much further e^logScale·Σ terms is from a state than the error of that explains. */
function logDistanceTo(state: State, terms: readonly Term[], logScale: number, isComplex: boolean): number {
  return scoped((scope) => {
    const [own, other] = [1, 2].map(() => new Vector(scope, state.parts.re.length, isComplex));
    const root = Math.exp(logScale / 2);
    if (root === Infinity) return Infinity;
    combine(
      own,
      terms.map(([c, vector]): Term => [mul(c, root), vector]),
    );
    const difference = new Pass().combine(own, [
      [root, own],
      [-1, other.write(state.parts)],
    ]);
    const gap = normOf(own, difference);
    return Number.isNaN(gap) ? Infinity : Math.log(Math.max(0, gap - Math.exp(state.logError)));
  });
}

function wholeSpace(scope: Scope, csr: Csr, start: Vector, step: Scalar, side: number): PieceSpace {
  const size = start.length;
  const entries = new Array<Scalar>(size * size).fill(0);
  for (let i = 0; i < size; i++) {
    for (let k = csr.indptr[i]; k < csr.indptr[i + 1]; k++) {
      if (side) entries[csr.indices[k] * size + i] = mul(step, conj(entryOf(csr, k)));
      else entries[i * size + csr.indices[k]] = mul(step, entryOf(csr, k));
    }
  }
  const units = Array.from({ length: size }, () => start.sibling(scope).clear());
  for (const [i, unit] of units.entries()) unit.set(i, 1);
  const coordinates = units.map((_, i) => start.get(i));
  return {
    noise: UNIT_ROUNDOFF * norm(entries),
    grow: () => {},
    isExhausted: () => true,
    problem: () => ({ size, isComplex: start.isComplex, start: coordinates, entry: (i, j) => entries[i * size + j] }),
    terms: (c) => c.map((entry, i) => [entry, units[i]]),
  };
}

function krylovSpace(
  scope: Scope,
  { operator, spectrum, resolvents }: System,
  start: Vector,
  step: Scalar,
  kind: Exclude<SpaceKind, 'whole'>,
  tolerance: number,
): PieceSpace {
  const solve = (solver: SolverKind) => (x: Vector, b: Vector) => {
    // A pole on an eigenvalue gives an invariant space that misses the end state, and the piece is split.
    resolvents.use({ m: SHIFT, a: step }, solver, (resolvent) => {
      if (resolvent) space.noise = Math.max(space.noise, SHIFT * resolvent.apply(x, b, tolerance / (8 * SHIFT)));
      else x.clear();
    });
  };
  const isPolynomial = kind === 'polynomial';
  const process = new KrylovProcess(
    scope,
    isPolynomial ? operator : inverseOperator(operator, start.isComplex, solve(kind)),
    start,
    isPolynomial && spectrum.axis ? { kind: 'lanczos', axis: spectrum.axis } : { kind: 'arnoldi' },
  );
  const space: PieceSpace = {
    noise: UNIT_ROUNDOFF * (isPolynomial ? abs(step) * spectrum.norm : 16 * SHIFT),
    grow(dimension) {
      process.growTo(dimension);
    },
    isExhausted: () => process.isInvariant,
    problem: (inner) => (isPolynomial ? polynomialProblem(process, step) : rationalProblem(inner, process, SHIFT)),
    terms: (coordinates) => process.terms(coordinates),
  };
  return space;
}
