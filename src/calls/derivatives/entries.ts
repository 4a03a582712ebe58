// ∂(wᴴexp(tA)v)/∂Aᵢⱼ = t ∫₀¹ conj(λᵢ(s)) uⱼ(s) ds, on the pattern of A. A piece of the interval that no series and no
// pair of small spaces holds is cut into several, whose states come from the certified exponential. So the memory is that
// of one piece, and a number of states that grows like the logarithm of the number of pieces.

import { type Answer, answerWithin, partsOf } from '../../control/accuracy/answer.js';
import { certify } from '../../control/accuracy/certify.js';
import { LOG_SMALLEST, SHARED_ROUNDING } from '../../control/accuracy/tolerance.js';
import { toleranceOf, type Verdict } from '../../control/accuracy/verdict.js';
import { factorizationCost, LAST_RESORT, solveCost, stepCost } from '../../control/planning/costs.js';
import { abs, conj, mul } from '../../core/complex.js';
import { LimitError } from '../../core/errors.js';
import { clamp, logAdd, UNIT_ROUNDOFF } from '../../core/numbers.js';
import { isHermitian } from '../../linalg/operators/spectrum.js';
import { type ResidentCsr, uploadCsr } from '../../linalg/sparse/csr.js';
import { addMultiple, combine, normOf, type Scope, scoped, Vector } from '../../runtime/index.js';
import { Column } from '../exp/column.js';
import { addOuter, shareOnPattern } from './outer.js';
import {
  inheritedBy,
  logHeightOf,
  MOST_DIMENSION,
  type Piece,
  type PieceProjection,
  project,
  type SpaceKind,
  type State,
} from './piece.js';
import { preciseCost, preciseGradient } from './precise.js';
import type { GradientProblem } from './problem.js';
import { roundingOf, SeriesPlan } from './series.js';
import { type FaberExpansion, reverseSweep } from './sweep.js';

/** Up to this size, one dense exponential of twice the size is the cheapest. */
const LARGEST_WHOLE = 48;
/** One cut keeps a state for each of its parts, so this bounds the memory of a level. */
const MOST_PARTS = 16;
/** Beyond so many failures of spaces that should not mind ‖tA‖, cutting does not help, and errors are reported instead. */
const MOST_FAILURES = 256;
/** A failure brings four more pieces, in up to four runs. They take about this many nanoseconds. */
const FAILURE_COST = 2e8;
/** About the solves of one rational space, for the forecast. */
const USUAL_SOLVES = 40;
/** Iterative solves take about this many times the products of a series. */
const ITERATIVE_COST = 20;
/** However loose atol is, a gradient keeps three digits. */
const LOOSEST_RTOL = 1e-3;
/** The first piece is planned to fill this part of a basis. After one that overfills it, the limit shrinks by `afterFailure`. */
const PIECE = { filling: 0.6, afterFailure: 0.7 };
/** A state below e^this has digits that underflow, and adds nothing. */
const LOG_NEGLIGIBLE = LOG_SMALLEST + 40;

/** Ends the work on pieces once twice the precision would be cheaper. */
class TooManyFailures extends Error {}

/** In working precision if that is enough, and otherwise, where A is small, in twice that. */
export function entryGradient(problem: GradientProblem): Verdict {
  const cost = preciseCost(problem);
  const verdict = cost <= LAST_RESORT ? withLastResort(problem, cost) : byPieces(problem, Infinity);
  if (verdict.answer.hasOverflowed)
    throw new LimitError(
      'OVERFLOW',
      'the gradient overflows, or its rounding errors do; shorten t, or scale v or w down',
    );
  return verdict;
}

function withLastResort(problem: GradientProblem, cost: number): Verdict {
  let first: Verdict | undefined;
  try {
    if (!problem.effort.isDoubleDouble) first = byPieces(problem, cost / FAILURE_COST);
  } catch (error) {
    if (!(error instanceof TooManyFailures)) throw error;
  }
  if (first?.meetsTolerance) return first;
  const precise = preciseGradient(problem);
  if (precise.meetsTolerance) return precise;
  // One scale for the whole matrix can lose a result that pieces keep.
  first ??= byPieces(problem, Infinity);
  return first.logError < precise.logError ? first : precise;
}

/** `patience` is the number of failures after which it throws. */
function byPieces(problem: GradientProblem, patience: number): Verdict {
  const { rtol, atol, times } = problem.settings;
  const tolerance = toleranceOf(problem.settings);
  const starts = problem.starts.map((input): State => ({ ...input, logError: -Infinity }));
  const whole: Piece = { step: times[0], starts, ends: problem.ends.map(stateOf) };
  const logLikely = Math.log(abs(times[0])) + starts[1].logNorm + whole.ends[0].logNorm;
  const relative = Math.min(LOOSEST_RTOL, Math.max(rtol, Math.exp(Math.log(atol) - logLikely) || 0));
  const mayUseSeries = problem.csr.shape[0] > LARGEST_WHOLE && !problem.effort.isStiff;
  const [verdict] = certify(1, tolerance, (_, perturbation, tightening) =>
    scoped((scope) => {
      const series = mayUseSeries ? new SeriesPlan(scope, problem, relative / 8, perturbation) : undefined;
      const parts = series?.partsFor(whole.step, lossOf(whole)) ?? Infinity;
      const goal = Math.max(UNIT_ROUNDOFF, (relative * Math.exp(-tightening)) / 4);
      const kind = series && parts < Infinity ? series : chooseKind(problem);
      const integral = new Integral(scope, problem, kind, goal, patience);
      if (!perturbation.isCheck || parts === 1) integral.add(whole);
      else integral.addParts(whole, [perturbation.cut]);
      return [integral.answer()];
    }),
  );
  return verdict;
}

/** The logarithm of how far the integrand at the ends of a piece is below its starts times e^logScale. */
function lossOf(piece: Piece): (logScale: number) => number {
  return (logScale) => logScale + piece.starts[0].logNorm + piece.starts[1].logNorm - logHeightOf(piece);
}

function stateOf({ answer, logError }: Verdict): State {
  return { parts: partsOf(answer.y), logNorm: answer.logNorm, logError };
}

/** The space for a long piece. Where a series has the degree d ≈ √‖tA‖, polynomial spaces need d²/m products in all. */
function chooseKind({ csr, systems: [system], effort, settings }: GradientProblem): SpaceKind {
  const { operator } = system;
  const reach = abs(settings.times[0]) * system.spectrum.norm;
  if (csr.shape[0] <= LARGEST_WHOLE) return 'whole';
  if (effort.isStiff) return 'auto';
  if (effort.products <= MOST_DIMENSION || effort.products > reach / 2) return 'polynomial';
  const isSymmetric = isHermitian(system.spectrum);
  const polynomial = (effort.products ** 2 / MOST_DIMENSION) * stepCost('gmres', operator);
  const iterative = ITERATIVE_COST * effort.products * stepCost('cg', operator);
  const costs = system.resolvents.costs();
  const direct = costs
    ? factorizationCost(operator, costs, isSymmetric) +
      USUAL_SOLVES * (solveCost(operator, costs, isSymmetric) + stepCost('gmres', operator))
    : Infinity;
  return polynomial <= Math.min(direct, iterative) ? 'polynomial' : direct <= iterative ? 'auto' : 'iterative';
}

class Integral {
  private readonly kind: SpaceKind;
  private readonly series: SeriesPlan | undefined;
  private readonly pattern: ResidentCsr;
  private readonly sum: Vector;
  private readonly errors = { truncation: 0, rounding: 0, floor: 0 };
  /** Polynomial spaces are not tried on longer pieces. */
  private longest: number;
  private failures = 0;
  private last = { length: 0, dimension: 0 };

  constructor(
    scope: Scope,
    private readonly problem: GradientProblem,
    kind: SpaceKind | SeriesPlan,
    private readonly tolerance: number,
    private readonly patience: number,
  ) {
    [this.kind, this.series] = typeof kind === 'string' ? [kind, undefined] : ['polynomial', kind];
    this.pattern = uploadCsr(scope, problem.csr);
    this.sum = new Vector(scope, this.pattern.entries, problem.isComplex).clear();
    const length = abs(problem.settings.times[0]);
    const safe = MOST_DIMENSION / 4 / problem.systems[0].spectrum.norm;
    const likely = (length * PIECE.filling * MOST_DIMENSION) / problem.effort.products;
    this.longest = this.kind === 'polynomial' ? Math.max(safe, likely) : safe;
  }

  add(piece: Piece): void {
    const length = abs(piece.step);
    if (length === 0 || this.sum.length === 0 || piece.starts.some(({ logNorm }) => logNorm < LOG_NEGLIGIBLE)) return;
    const { problem, tolerance, series } = this;
    const expansion = series?.expand(piece.step, lossOf(piece));
    if (expansion) {
      this.addSeries(piece, expansion);
      return;
    }
    const count = series?.partsFor(piece.step, lossOf(piece)) ?? Infinity;
    if (count < Infinity) {
      this.addEqualParts(piece, count);
      return;
    }
    const kind = length <= this.longest && this.kind !== 'whole' ? 'polynomial' : this.kind;
    if (kind !== 'polynomial' || length <= this.longest) {
      problem.meter.poll();
      const isFinal = length * problem.systems[0].spectrum.norm <= 1 || this.failures > MOST_FAILURES;
      const isDone = scoped((scope) => {
        const likely = length === this.last.length ? this.last.dimension : 0;
        const projection = project(scope, problem, tolerance, piece, kind, likely);
        if (!projection || !(projection.isAccurate || isFinal)) return false;
        this.last = { length, dimension: projection.dimension };
        this.accumulate(scope, piece, projection, kind);
        return true;
      });
      if (isDone) return;
      if (kind === 'polynomial') this.longest = PIECE.afterFailure * length;
      else if (++this.failures > this.patience) throw new TooManyFailures();
    }
    this.addEqualParts(piece, this.kind === 'polynomial' ? Math.ceil(length / this.longest) : 4);
  }

  /** Cuts a piece at rising fractions of its length. */
  addParts({ step, starts, ends }: Piece, cuts: readonly number[]): void {
    const { systems, settings, meter, isComplex, effort } = this.problem;
    // Asking products for more than rounding leaves them would bring in solves.
    const attainable = effort.isStiff ? 0 : 8 * UNIT_ROUNDOFF * abs(step) * systems[0].spectrum.norm;
    const rtol = Math.max(this.tolerance, Math.min(attainable, settings.rtol / 4));
    const [u, lambda] = systems.map((system, side) => {
      const times = cuts.map((cut) => (side ? mul(conj(step), 1 - cut) : mul(step, cut)));
      const call = { ...system, settings: { ...settings, times, rtol, atol: 0 }, meter, isComplex };
      const verdicts = new Column(call, [starts[side]]).solve(times);
      const logInherited = starts[side].logError - starts[side].logNorm;
      return verdicts
        .map(stateOf)
        .map((state) => ({ ...state, logError: logAdd(state.logError, logInherited + state.logNorm) }));
    });
    const us = [starts[0], ...u, ends[0]];
    const lambdas = [ends[1], ...lambda, starts[1]];
    const at = [0, ...cuts, 1];
    for (let k = 0; k <= cuts.length; k++) {
      // Equal parts get the very same step, and so share a factorization.
      const fraction = cuts.length > 1 ? cuts[0] : at[k + 1] - at[k];
      this.add({ step: mul(step, fraction), starts: [us[k], lambdas[k + 1]], ends: [us[k + 1], lambdas[k]] });
    }
  }

  answer(): Answer {
    return answerWithin(this.sum, { ...this.errors, isBound: false }, 0, this.problem.isComplex);
  }

  /** Every level of cuts costs a sweep in each direction, so the levels are as few as MOST_PARTS allows. */
  private addEqualParts(piece: Piece, pieces: number): void {
    const levels = Math.ceil(Math.log(pieces) / Math.log(MOST_PARTS));
    const parts = clamp(Math.ceil(pieces ** (1 / levels)) || 2, 2, MOST_PARTS);
    const cuts = Array.from({ length: parts - 1 }, (_, k) => (k + 1) / parts);
    this.addParts(piece, cuts);
  }

  private addSeries(piece: Piece, expansion: FaberExpansion): void {
    const { step, starts } = piece;
    const { problem, pattern, sum, errors } = this;
    scoped((scope) => {
      const part = sum.sibling(scope);
      const swept = reverseSweep(problem.systems, starts, expansion, pattern, part);
      const [size, length] = [normOf(part), abs(step)];
      const root = Math.exp((expansion.logScale + starts[0].logNorm + starts[1].logNorm) / 2);
      addMultiple(sum, root, combine(part, [[root, part]])).run();
      const height = length * swept.seen * Math.exp(-lossOf(piece)(expansion.logScale));
      const floor = UNIT_ROUNDOFF * (height + length * problem.systems[0].spectrum.norm * size);
      errors.truncation += inheritedBy(starts) * Math.max(size, height) * root * root;
      errors.rounding += (floor + roundingOf(expansion, swept, length)) * root * root;
      errors.floor += floor * root * root;
    });
    problem.meter.stats.steps++;
  }

  private accumulate(scope: Scope, { step, starts }: Piece, projection: PieceProjection, kind: SpaceKind): void {
    const { spaces, rows, size, logUnit } = projection;
    const { pattern, sum, errors } = this;
    const [a, b] = [1, 2].map(() => new Vector(scope, pattern.shape[0], sum.isComplex));
    const part = sum.sibling(scope);
    const basisVector = (side: number, index: number): Vector => {
      const coordinates = Array.from({ length: index + 1 }, (_, k) => Number(k === index));
      return combine(a, spaces[side].terms(coordinates).slice(-1));
    };
    // The errors are known for the dense matrix. The pattern sees as much of them as it does of the newest vectors.
    const shareOf = (side: number, count: number): number =>
      shareOnPattern(pattern, part, basisVector(side, count - 1));
    let seen = Math.max(shareOf(0, rows[0].length), shareOf(1, rows.length));
    part.clear();
    for (const [i, row] of rows.entries()) addOuter(pattern, part, basisVector(1, i), combine(b, spaces[0].terms(row)));
    seen = Math.max(seen, normOf(part) / size || 0);
    const root = Math.exp(logUnit / 2);
    addMultiple(sum, mul(step, root), combine(part, [[root, part]])).run();
    const absolute = (error: number): number => Math.exp(Math.log(error * seen) + Math.log(abs(step)) + logUnit);
    errors.truncation += absolute(projection.truncation + inheritedBy(starts) * size);
    errors.rounding += absolute(projection.rounding + projection.magnified);
    errors.floor += absolute(
      Math.max(UNIT_ROUNDOFF * projection.height, kind === 'polynomial' ? SHARED_ROUNDING * projection.rounding : 0),
    );
    this.problem.meter.stats.steps++;
  }
}
