// Rational Krylov for f(A)v: shift-and-invert (Güttel and Schweitzer 2020), and Galerkin's projection on the space of
// any sequence of poles (Xu and Xue 2023). Iterative solves are relaxed as the error falls.

import { fullRecurrence, noiseOf } from '../../../control/spectrum/system.js';
import { abs, div, I, isReal, mul, real, type Scalar, sub } from '../../../core/complex.js';
import { ONE_DIGIT, UNIT_ROUNDOFF } from '../../../core/numbers.js';
import { KrylovProcess } from '../../../engines/krylov/process.js';
import { InnerSolves } from '../../../engines/krylov/rational.js';
import { scaledOperator } from '../../../linalg/operators/operator.js';
import type { SolverKind } from '../../../linalg/operators/resolvents.js';
import { scoped } from '../../../runtime/index.js';
import { Dilated } from '../catalogue.js';
import { rateOf, stepsFor } from '../rates.js';
import type { FunctionTask } from '../task.js';
import { GalerkinProcess } from './galerkin.js';
import { adaptivePoles, blaschkePole, fourPoles, optimalPole } from './poles.js';
import { roomFor } from './polynomial.js';
import { deliverFrom, type ProjectionSpace, problemOf, spectralMapOf } from './projection.js';
import type { SmallProblem } from './small.js';

export interface SolveParameters {
  readonly solver?: SolverKind;
  readonly maxDimension?: number;
}

export interface GalerkinParameters extends SolveParameters {
  /** 'angle' tests after every second step, and compares iterates by their angle. It saves solves, for more dense work. */
  readonly estimator?: 'auto' | 'angle';
}

/** Points are in the units of the user's A. */
export type PoleChoice = 'zero' | 'optimal' | 'blaschke' | Scalar;
export type PolesChoice = 'four' | 'adaptive' | ArrayLike<Scalar>;
/** The j-th pole, in the units of the task. */
type ShiftRule = (j: number) => Scalar;

const CURE = "raise method.maxDimension, or use { name: 'rational', poles: 'adaptive' }";
/** No solve is coarser than this. */
const COARSEST = 1e-5;
/** Galerkin's projection is a dense matrix. */
const MOST_GALERKIN = 1000;
/** The outer steps up to which a Hermitian shift-and-invert relaxes its solves. */
const MOST_RELAXED = 200;
/** Relaxed solves disturb the relation on which Galerkin's error estimate rests, so it must be this much smaller. */
const RELAXED_SAFETY = 10;
/** The errors of up to about so many solves add up. */
const SOLVE_SAFETY = 100;
/** Rounding matters once it is within these factors of rtol: for moving the shift of a checking run, and for projecting the resolvent. */
const ROUNDING_MARGIN = { shift: 10, projection: 100 };
/** Below this condition, projecting the resolvent gains too little to pay for its factorization. */
const LEAST_CONDITION = 1e3;

/** Products with (operator − shift(j))⁻¹, for a result of the relative accuracy `rtol`. */
function resolventOf(task: FunctionTask, { solver = 'auto' }: SolveParameters, shift: ShiftRule, rtol = task.rtol) {
  const { alpha, beta } = rangeOf(task);
  // The solvers get the sign that makes their matrix positive definite.
  const side = task.survey.gap.side || 1;
  // An eigenvalue 0 must stay within rounding of 0, or it would land on the cut. So iterative solves must be exact.
  const isSingular = task.survey.gap.floor === 0;
  const solves = new InnerSolves({
    system: task,
    solver,
    pole: (j) => (shift(j) === Infinity ? { m: 1, a: 0 } : { m: mul(-side, shift(j)), a: -side * task.unit }),
    // An error in the resolvent at √(αβ) is magnified by √κ.
    accuracy: (isDirect) => (isSingular && !isDirect ? 0 : rtol / (SOLVE_SAFETY * Math.sqrt(beta / alpha))),
    limits: [UNIT_ROUNDOFF, COARSEST],
  });
  const relax = (error: number): void => {
    if (!solves.isDirect && !isSingular) solves.outerError = error;
  };
  return { solves, relax, B: scaledOperator(solves.operator(task.operator.isComplex), side) };
}

function rangeOf({ survey }: FunctionTask): { alpha: number; beta: number } {
  const beta = survey.outline.radius || 1;
  return { alpha: Math.min(survey.gap.least, beta), beta };
}

/** The geometric mean of the spectrum's ends. */
function middleShift(task: FunctionTask): number {
  const { alpha, beta } = rangeOf(task);
  const isDelicate = task.spectrum.roundoff * Math.sqrt(beta / alpha) > task.rtol / ROUNDING_MARGIN.shift;
  return -task.survey.gap.side * Math.sqrt(alpha * beta) * (isDelicate ? task.perturbation.shiftFactor : 1);
}

/**
 * The corrected iterate B V h(H)e₁ with h(y) = g(y)/y (Güttel and Schweitzer 2020, equation 3.3). It is V g(H)e₁ plus
 * a multiple of the next basis vector, and its error function is y times that of h. `residual` is hₘ₊₁,ₘ.
 */
function withCorrection(problem: SmallProblem, shift: number, residual: number): SmallProblem {
  return {
    ritzValues: problem.ritzValues,
    evaluate(dilated) {
      const { f, factor } = dilated;
      const at = (z: Scalar): Scalar => mul(f.at(z), sub(div(z, factor), shift));
      const g = problem.evaluate(dilated);
      const h = problem.evaluate(new Dilated({ name: f.name, singularities: f.singularities, at }, factor));
      return {
        norm: g.norm,
        coefficients: () => [...g.coefficients(), mul(residual, h.coefficients().at(-1) ?? 0)],
        slopeAt: g.slopeAt,
        errorAt: (z) => h.errorAt(z) / abs(sub(z, shift)),
        rounding: (samples) => g.rounding(samples) + UNIT_ROUNDOFF * residual * h.norm,
      };
    },
  };
}

/** Lanczos or Arnoldi on the resolvent. */
export function shiftInvert(task: FunctionTask, settings: SolveParameters & { shift?: number; corrected?: boolean }) {
  const { alpha, beta } = rangeOf(task);
  const { side } = task.survey.gap;
  // A real shift has no side to go to if the spectrum is on both, and stays in the gap.
  const shift = settings.shift === undefined ? (side ? middleShift(task) : alpha / 3) : settings.shift * task.unit;
  const { solves, relax, B } = resolventOf(task, settings, () => shift);
  // Relaxed solves leave H a Hessenberg matrix (section 4), whose Schur form needs f off the real axis, and m³ work.
  const isShort = stepsFor(rateOf(Math.sqrt(beta / alpha)), Math.min(task.rtol, ONE_DIGIT)) <= MOST_RELAXED;
  const isPlain = side !== 0 && task.survey.gap.floor > 0 && task.functions[0].f.singularities !== 'unknown';
  const relaxes = !task.isHermitian || (isShort && isPlain);
  const isPerturbed = (): boolean => task.isHermitian && relaxes && !solves.isDirect;
  scoped((scope) => {
    const process = new KrylovProcess(scope, B, task.start, fullRecurrence(task));
    // An iteration cannot see the rounding of its own products, which the condition of the shifted matrix magnifies.
    const unseen = (): number => (solves.isDirect ? 0 : (task.spectrum.roundoff * beta) / (alpha + Math.abs(shift)));
    const map = () =>
      spectralMapOf(task, shift, Math.max(task.spectrum.roundoff, solves.largestError / 8, unseen() / 8));
    const space: ProjectionSpace = {
      process,
      isExact: () => !isPerturbed(),
      project(inner) {
        const problem = problemOf(inner, { ...task, isHermitian: task.isHermitian && !isPerturbed() }, map(), process);
        const corrects = settings.corrected && !process.isInvariant;
        return corrects ? withCorrection(problem, shift, process.subdiagonal[process.dimension - 1]) : problem;
      },
      relax: relaxes ? relax : undefined,
    };
    deliverFrom(task, space, settings.maxDimension ?? roomFor(task, task.start.isComplex), CURE);
  });
}

/** The poles s, ∞, s, ∞, … */
export function extended(task: FunctionTask, settings: GalerkinParameters & { pole?: PoleChoice }): void {
  const { alpha, beta } = rangeOf(task);
  const { side, floor } = task.survey.gap;
  const { pole = side ? 'optimal' : 'zero' } = settings;
  const distance =
    pole === 'zero' ? (floor > 0 ? 0 : alpha) : (pole === 'blaschke' ? blaschkePole : optimalPole)(alpha, beta).pole;
  const poles = typeof pole === 'string' ? placed(task, distance) : [mul(pole, task.unit)];
  galerkin(task, (j) => (j % 2 ? Infinity : poles[(j / 2) % poles.length]), !poles.every(isReal), settings);
}

export function rational(task: FunctionTask, settings: GalerkinParameters & { poles?: PolesChoice }): void {
  const { alpha, beta } = rangeOf(task);
  const { side, floor, points } = task.survey.gap;
  const { poles = 'four' } = settings;
  if (poles !== 'adaptive') {
    const list =
      poles === 'four'
        ? fourPoles(alpha, beta).flatMap((s) => placed(task, s))
        : Array.from(poles, (s) => mul(s, task.unit));
    galerkin(task, (j) => list[j % list.length], !list.every(isReal), settings);
    return;
  }
  const known = [...task.survey.outline.points, ...points].map((z) => mul(side, z));
  const offAxis = known.filter((z) => !isReal(z) && real(z) > 0);
  // Where 0 may be an eigenvalue, no pole may be within rounding of it.
  const nearest = floor === 0 ? 4 * noiseOf(task) : spectralMapOf(task).snap;
  const apart = (s: number): number => (s < nearest ? alpha : s);
  function* sequence(): Generator<Scalar> {
    // Poles in pairs ±is are those of a function of z².
    if (side === 0) for (const s of adaptivePoles(alpha ** 2, beta ** 2)) yield* placed(task, apart(Math.sqrt(s)));
    for (const s of adaptivePoles(alpha, beta, offAxis)) yield* placed(task, apart(s));
  }
  const [more, found] = [sequence(), [] as Scalar[]];
  galerkin(task, (j) => (found[j] ??= more.next().value), side === 0, settings);
}

/** On the side of 0 that the spectrum leaves free, or else on the imaginary axis. */
function placed({ survey }: FunctionTask, distance: number): Scalar[] {
  const { side } = survey.gap;
  return side !== 0 || distance === 0 ? [-side * distance + 0] : [mul(I, distance), mul(I, -distance)];
}

/**
 * The basis vector that a pole is applied to. Any gives the same space, but the newest can cancel by as much as κ under
 * a pole of another scale. So a new real pole takes the vector that the nearest one has made.
 */
function continuation(shift: ShiftRule, j: number): number {
  const pole = shift(j);
  const distances = Array.from({ length: j }, (_, k) => abs(sub(shift(k), pole)) / (abs(shift(k)) + abs(pole)));
  const least = Math.min(...distances);
  return least > 0 && isReal(pole) ? distances.lastIndexOf(least) + 1 : j;
}

function galerkin(task: FunctionTask, poles: ShiftRule, hasComplexPoles: boolean, settings: GalerkinParameters): void {
  const { alpha, beta } = rangeOf(task);
  const { side } = task.survey.gap;
  const { solves, relax } = resolventOf(task, settings, poles);
  const isComplex = task.start.isComplex || hasComplexPoles;
  // Projecting A moves its small eigenvalues by ε‖A‖. Projecting the resolvent at √(αβ) loses only ε√κ at either end.
  const isDelicate =
    side !== 0 &&
    ROUNDING_MARGIN.projection * task.spectrum.roundoff * (beta / alpha) > task.rtol &&
    beta > LEAST_CONDITION * alpha;
  const shift =
    isDelicate && settings.solver !== 'iterative' && task.resolvents.costs() ? middleShift(task) : undefined;
  scoped((scope) => {
    const start = task.start.copy(scope, isComplex);
    const step = solves.operator(isComplex, (j) => process.vector(continuation(poles, j)));
    const B = shift === undefined ? task.operator : resolventOf(task, settings, () => shift, 0).B;
    const projected = { B, isHermitian: task.isHermitian, map: spectralMapOf(task, shift) };
    const process: GalerkinProcess = new GalerkinProcess(projected, scope, step, start, fullRecurrence(task));
    const angleLag = settings.estimator === 'angle' ? 2 : undefined;
    const space = { process, project: process.project.bind(process), isExact: () => false, angleLag, relax };
    const most = settings.maxDimension ?? Math.min(MOST_GALERKIN, roomFor(task, isComplex, task.isHermitian ? 1 : 2));
    const allowed = (norm: number): number => task.allowed(norm) / (solves.isDirect ? 1 : RELAXED_SAFETY);
    deliverFrom({ ...task, allowed }, space, most, CURE);
  });
}
