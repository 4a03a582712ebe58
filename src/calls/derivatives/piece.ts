// Projects one piece of the time interval on a pair of spaces, and judges the projection in two ways: by its change as
// the spaces grow, and by whether it arrives at the certified states at the other end of the piece.
import { abs, conj, mul, norm, type Scalar } from '../../core/complex.js';
import { clamp, UNIT_ROUNDOFF } from '../../core/numbers.js';
import { distanceOf, growUntilAccurate, type Tested } from '../../engines/krylov/grow.js';
import { KrylovProcess } from '../../engines/krylov/process.js';
import { InnerSolves, PoleOnEigenvalue, shiftFor } from '../../engines/krylov/rational.js';
import { hessenbergNorm } from '../../linalg/dense/matrix.js';
import type { SolverKind } from '../../linalg/operators/resolvents.js';
import { entryOf } from '../../linalg/sparse/assemble.js';
import type { Csr } from '../../linalg/sparse/csr.js';
import { addMultiple, combine, heap, normOf, type Scope, scoped, type Term, Vector } from '../../runtime/index.js';
import type { Input } from '../common/input.js';
import type { System } from '../common/system.js';
import { writeUnit } from './outer.js';
import type { GradientProblem } from './problem.js';
import {
  type Coupling,
  couple,
  disturbed,
  polynomialProblem,
  rationalProblem,
  type SmallEvolution,
} from './projection.js';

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

export interface PieceSpace {
  /** Absent for the whole space. */
  readonly process?: KrylovProcess;
  /** The relative error of the operator that spans it. */
  noise(): number;
  /** The error that this makes in a column of the small problem. In the whole space each entry has its own instead. */
  columnError(): number;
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
  /** What growth within the piece adds to the rounding errors, and to those of the starts. */
  readonly magnified: number;
  /** The size of the integrand at the ends, or of X if that is larger. */
  readonly height: number;
  readonly isAccurate: boolean;
}

/** Each test takes an exponential of twice this order, so beyond it a piece is cheaper cut in two. */
export const MOST_DIMENSION = 64;
/** The steps between two projections that are compared; half as many while the spaces are small. */
const LAG = 8;
/** The larger shift of a finer tolerance would save a few solves, but magnify the errors of all. */
const FINEST_FOR_SHIFT = 3e-7;
/** Each of the two bases may take this part of the memory, less a few vectors for the solves and the states. */
const MEMORY = { share: 0.4, otherVectors: 8 };
/** The roundings that forming the small problem costs, and the least that a solve does. */
const ROUNDINGS = { projection: 32, solve: 16 };
/** The change that one random disturbance makes is this many times too small about once in as many tries. */
const SAFETY = 100;

/** The relative errors of some states together. */
export function inheritedBy(states: readonly State[]): number {
  return states.reduce((all, { logError, logNorm }) => all + Math.exp(logError - logNorm), 0);
}

/** The size of the integrand at the ends. An error in one solution is multiplied by the other at the same time. */
export function logHeightOf({ starts, ends }: Piece): number {
  return Math.max(starts[0].logNorm + ends[1].logNorm, starts[1].logNorm + ends[0].logNorm);
}

/** `likely` is the dimension that a piece of the same length took. Far below it, no test is worth its cost. */
export function project(
  scope: Scope,
  { csr, systems, isComplex }: GradientProblem,
  tolerance: number,
  piece: Piece,
  kind: SpaceKind,
  likely: number,
): PieceProjection | undefined {
  const { starts, ends } = piece;
  const reach = abs(piece.step) * systems[0].spectrum.norm;
  const spaces = systems.map((system, side) => {
    const start = writeUnit(new Vector(scope, csr.shape[0], isComplex), starts[side]);
    const step = side ? conj(piece.step) : piece.step;
    if (kind === 'whole') return wholeSpace(scope, csr, start, step, side);
    if (kind === 'polynomial') return polynomialSpace(scope, system, start, step);
    return rationalSpace(scope, system, start, step, kind, tolerance);
  });
  const fitting = Math.floor((MEMORY.share * heap.availableBytes) / Vector.bytes(csr.shape[0], isComplex));
  const most = clamp(fitting - MEMORY.otherVectors, (3 * LAG) / 2, MOST_DIMENSION);
  const pair = {
    dimension: 0,
    isInvariant: false,
    growTo(dimension: number) {
      for (const { process } of spaces) process?.growTo(dimension);
      pair.dimension = dimension;
      pair.isInvariant = spaces.every(({ process }) => process?.isInvariant ?? true);
    },
  };
  let before: Coupling | undefined;
  const test = (isLast: boolean): Tested<PieceProjection | undefined> => {
    const { dimension } = pair;
    const shortfall = { leastSteps: dimension < 2 * LAG ? LAG / 2 : LAG };
    const now = scoped((inner) => couple(spaces[0].problem(inner), spaces[1].problem(inner), isComplex));
    if (!now) return { result: undefined };
    const logUnit = now.logScale + starts[0].logNorm + starts[1].logNorm;
    const size = norm(now.rows.flat());
    const change = pair.isInvariant ? 0 : distance(now, before);
    before = now;
    const height = Math.max(size, Math.exp(logHeightOf(piece) - logUnit));
    const noise = ROUNDINGS.projection * UNIT_ROUNDOFF + spaces[0].noise() + spaces[1].noise();
    const rounding = height * noise;
    const allowed = Math.max(tolerance * size, rounding < Infinity ? rounding : 0);
    if (!(change <= allowed || isLast)) return shortfall;
    const misses = spaces.map((space, side) => {
      const logScale = now.logScale + starts[side].logNorm;
      const logMiss = logDistanceTo(ends[side], space.terms(now.ends[side]), logScale, isComplex);
      return Math.min(
        size * Math.exp(logMiss - ends[side].logNorm) || 0,
        Math.exp(logMiss + starts[1 - side].logNorm - logUnit),
      );
    });
    const miss = misses[0] + misses[1];
    // A space whose dimension is ‖hA‖ cannot have stalled, so that what it misses is the error of the states.
    const isAccurate = change <= allowed && height < Infinity && (miss <= allowed || reach <= dimension);
    if (!isAccurate && !isLast) return shortfall;
    const counted = rounding + inheritedBy(starts) * size;
    // The error ε‖X‖² of a squaring reaches the end between two more powers of X, so a hump counts four times.
    const gain = now.norm * (systems[0].spectrum.axis ? 1 : Math.exp(4 * now.logHump));
    const bound = gain * (noise + inheritedBy(starts));
    const total = bound <= counted + tolerance * size ? bound : sensitivity(spaces, starts, now, isComplex);
    const errors = { truncation: change + miss, rounding, magnified: total > counted ? total - counted : 0 };
    return { result: { spaces, dimension, rows: now.rows, logUnit, size, ...errors, height, isAccurate } };
  };
  try {
    return growUntilAccurate(pair, { first: Math.max(LAG, Math.min(likely, most) - 2 * LAG), most, test });
  } catch (error) {
    // The piece is then split, which moves the pole.
    if (error instanceof PoleOnEigenvalue) return undefined;
    throw error;
  }
}

/**
 * The error that rounding and the errors of the starts leave in X, measured by disturbing the small problems as much.
 * If A is far from normal, no norm tells how they grow.
 */
function sensitivity(
  spaces: readonly PieceSpace[],
  starts: Piece['starts'],
  now: Coupling,
  isComplex: boolean,
): number {
  return scoped((scope) => {
    const [forward, adjoint] = spaces.map((space, side) => {
      // The error of a start is already an upper estimate, so it is not to be multiplied by the safety factor.
      const start = inheritedBy([starts[side]]) / SAFETY;
      return disturbed(
        space.problem(scope),
        { relative: 4 * UNIT_ROUNDOFF, absolute: space.columnError(), start },
        side,
      );
    });
    const change = distance(now, couple(forward, adjoint, isComplex));
    return Number.isNaN(change) ? Infinity : SAFETY * change;
  });
}

function distance(now: Coupling, before: Coupling | undefined): number {
  if (!before) return Infinity;
  const factor = Math.exp(before.logScale - now.logScale);
  return norm(now.rows.map((row, i) => distanceOf(row, before.rows[i] ?? [], factor)));
}

/** The logarithm of how much further e^logScale·Σ terms is from a state than the error of that explains. */
function logDistanceTo(state: State, terms: readonly Term[], logScale: number, isComplex: boolean): number {
  return scoped((scope) => {
    const [own, other] = [1, 2].map(() => new Vector(scope, state.parts.re.length, isComplex));
    const root = Math.exp(logScale / 2);
    if (root === Infinity) return Infinity;
    const scaled = terms.map(([c, vector]): Term => [mul(c, root), vector]);
    combine(own, scaled);
    const gap = normOf(other, addMultiple(other.write(state.parts), -root, own));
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
    noise: () => UNIT_ROUNDOFF * norm(entries),
    columnError: () => 0,
    problem: () => ({ size, isComplex: start.isComplex, start: coordinates, entry: (i, j) => entries[i * size + j] }),
    terms: (c) => c.map((entry, i) => [entry, units[i]]),
  };
}

function polynomialSpace(scope: Scope, { operator, spectrum }: System, start: Vector, step: Scalar): PieceSpace {
  const { axis } = spectrum;
  const process = new KrylovProcess(scope, operator, start, axis ? { kind: 'lanczos', axis } : { kind: 'arnoldi' });
  const noise = (): number => UNIT_ROUNDOFF * abs(step) * spectrum.norm;
  return {
    process,
    noise,
    columnError: noise,
    problem: () => polynomialProblem(process, step),
    terms: (coordinates) => process.terms(coordinates),
  };
}

/** An error δ in the resolvent (shift − hA)⁻¹ moves the eigenvalues of hA that matter by about shift·δ. */
function rationalSpace(
  scope: Scope,
  system: System,
  start: Vector,
  step: Scalar,
  solver: SolverKind,
  tolerance: number,
): PieceSpace {
  const shift = shiftFor(Math.log(Math.max(tolerance, FINEST_FOR_SHIFT)));
  const pole = () => ({ m: shift, a: step });
  const accuracy = () => tolerance / (8 * shift);
  const solves = new InnerSolves({ system: { ...system, unit: 1 }, solver, pole, accuracy });
  const process = new KrylovProcess(scope, solves.operator(start.isComplex), start, { kind: 'arnoldi' });
  const noise = (): number => shift * Math.max(ROUNDINGS.solve * UNIT_ROUNDOFF, solves.largestError);
  return {
    process,
    noise,
    // δ is relative to the resolvent, whose norm can be far above 1/shift.
    columnError: () => noise() * Math.max(1, shift * hessenbergNorm(process.hessenberg)),
    problem: (inner) => rationalProblem(inner, process, shift),
    terms: (coordinates) => process.terms(coordinates),
  };
}
