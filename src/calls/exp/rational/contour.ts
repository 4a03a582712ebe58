// `method: 'contour'`: a fixed rational approximation for spectra near the negative real axis, from the midpoint rule
// on a contour around it. It mixes no rows, so each entry of a decay network keeps its own digits.

import { logAllowed } from '../../../control/accuracy/tolerance.js';
import type { ErrorGrowth, GrowthModel } from '../../../control/spectrum/growth.js';
import { abs, isReal, mul } from '../../../core/complex.js';
import { clamp, UNIT_ROUNDOFF } from '../../../core/numbers.js';
import { lengthOf, type Ray, raysOf } from '../../../core/rays.js';
import type { Resolvent, Resolvents, SolverKind } from '../../../linalg/operators/resolvents.js';
import { addMultiple, combine, normOf, type Scope, scoped, type Vector, withTail } from '../../../runtime/index.js';
import { marchByTrials, type Trial, type TrialMethod, type TrialResult } from '../stepping/trial-steps.js';
import { type Task, tailScale } from '../task.js';
import { rational } from './method.js';
import { ModeBounds } from './step-limits.js';
import { withForcing } from './tail.js';
import { Band, contourRule, FEWER } from './talbot.js';

/** On the negative axis each node gains this factor, until rounding takes over at `ENOUGH_NODES`. */
const GAIN = 3.89;
const ENOUGH_NODES = 30;
/** More nodes reach further from the axis, but magnify rounding. */
const [FEWEST_NODES, MOST_NODES] = [14, 38];
/** The first rule is chosen e^this more accurate than the tolerance, as a second try needs all new factorizations. */
const LOG_MARGIN = 6;
/** The weights magnify the errors of the solves, which are therefore this many times more accurate. */
const SOLVE_MARGIN = 1e3;
/** The rules are accurate beside the start, so a step that decays by e^this is too long even if they only differ by rounding. */
const MOST_DECAY = 5;
/** Each order of forcing is a pole at 0, and takes this many more. */
const NODES_PER_ORDER = 4;
/** A step grows by at most this, as its estimate says little of a much longer one. */
const MOST_GROWTH = 6;
/** After a failure, so many steps keep their length and thus their factorizations. */
const PATIENCE = 8;
/** The run that looks for the size of the result needs only a few digits. */
const LOG_ROUGH = Math.log(1e-3);
/** A step whose node has met an eigenvalue shrinks by this, which moves all nodes. */
const OFF_EIGENVALUE = 0.9;

export function contour(task: Task, solver: SolverKind): void {
  for (const ray of raysOf(task.times)) marchByTrials(task, ray, new ContourMethod(task, ray, solver));
}

/** The rules miss a mode that grows while it is faint. A random vector holds every mode, and so shows the fastest rate. */
function growthOfRandom(task: Task, ray: Ray, solver: SolverKind): number {
  return scoped((scope) => {
    const start = task.start.sibling(scope).randomize(1);
    const startNorm = normOf(start);
    let logNorm = 0;
    const probe: Task = {
      ...task,
      start,
      startNorm,
      forcing: [],
      times: [mul(ray.direction, lengthOf(ray))],
      tolerance: { logRelative: LOG_ROUGH, logAbsolute: LOG_ROUGH },
      deliver(_, { vector, logScale }) {
        logNorm = logScale + Math.log(normOf(vector));
      },
      salvage() {},
    };
    rational(probe, { name: 'contour', poles: 'single', solver });
    // Each mode has a weight of about 1.
    return Math.max(0, logNorm) / lengthOf(ray);
  });
}

class ContourMethod implements TrialMethod {
  readonly name = 'contour';
  readonly vectors = 12;
  readonly mostStops = 0;
  readonly firstStep: number;
  growth: ErrorGrowth;
  private readonly model: GrowthModel;
  /** Whether the spectrum may hold modes that a long step would drop. */
  private readonly isBlind: boolean;
  private readonly rate: number;
  private readonly mostNodes: number;
  private nodes = 0;
  private band = new Band(ENOUGH_NODES);
  private wait = 0;

  constructor(
    private readonly task: Task,
    private readonly ray: Ray,
    private readonly solver: SolverKind,
  ) {
    const bound = new ModeBounds(task, ray);
    this.model = bound.model;
    this.rate = this.model.isTame ? 0 : growthOfRandom(task, ray, solver);
    this.growth = this.model.fromResolvents(this.rate);
    this.firstStep = Math.min(bound.stepThatResolves(this.band.seen), 1 / this.rate);
    this.isBlind = this.firstStep < lengthOf(ray);
    const order = task.forcing.length;
    const wanted = this.isBlind
      ? Infinity
      : (LOG_MARGIN - task.tolerance.logRelative) / Math.log(GAIN) + FEWER + 2 * order;
    this.mostNodes = MOST_NODES + NODES_PER_ORDER * Math.min(order, 8);
    this.setNodes(2 * Math.ceil(clamp(wanted, FEWEST_NODES, this.mostNodes - MOST_NODES + ENOUGH_NODES) / 2));
  }

  attempt({ start, startSize, logScale, step, targets, expect }: Trial, scope: Scope): TrialResult {
    expect(this.nodes);
    const end = targets[targets.length - 1];
    const coarse = end.vector.sibling(scope);
    const goal = Math.exp(end.logAllowed(Math.log(startSize))) / (SOLVE_MARGIN * startSize);
    const [fine, rough] = [end.vector, coarse].map((sum, k) =>
      this.sum(scope, sum, start, step, this.nodes - k * FEWER, goal),
    );
    if (fine === undefined || rough === undefined) return { resize: OFF_EIGENVALUE };
    const logNorm = Math.log(normOf(end.vector));
    const change = normOf(coarse, addMultiple(coarse, -1, end.vector));
    const isAccurate = Math.log(change) <= end.logAllowed(logNorm);
    const logDecay = Math.log(startSize) - Math.log(withTail(Math.exp(logNorm), end.vector));
    const isNoise =
      change <= 3 * (fine + rough) ||
      (this.nodes === this.mostNodes && change <= this.noiseOfForcing(end.vector, step));
    if (!isAccurate && !(isNoise && logDecay < MOST_DECAY)) {
      const isFinest = isNoise || this.nodes === this.mostNodes;
      if (isFinest) this.wait = PATIENCE;
      else this.setNodes(this.nodes + FEWER);
      return { resize: isFinest ? 0.5 : 1 };
    }
    this.growth = this.model.fromResolvents(Math.max(this.rate, -logDecay / step));
    for (const { vector } of targets.slice(0, -1)) combine(vector, [[1, end.vector]]);
    const logRounding = Math.log(fine);
    // Another run has the same rounded weights.
    const outcome = { logNorm, logTruncation: Math.log(change / 2), logRounding, logShared: logRounding };
    const part = change / Math.exp(logAllowed(this.task.tolerance, logNorm + logScale) - logScale);
    const growth = this.isBlind ? Math.min(this.band.growthAfter(part), MOST_GROWTH) : MOST_GROWTH;
    const resize = this.wait-- > 0 ? 1 : clamp(1 / (this.rate * step), 1, growth);
    return { estimates: targets.map(() => outcome), resize };
  }

  /** What rounding the right-hand sides leaves in modes that do not decay, however small the solution is. */
  private noiseOfForcing({ tail }: Vector, step: number): number {
    const { forcing } = this.task;
    const scale = tailScale(forcing);
    const size = forcing.reduce((sum, term, k) => sum + (term ? (term.norm / scale) * abs(tail[k]) : 0), 0);
    const gain = contourRule(this.nodes).reduce((sum, { node, weight }) => sum + abs(weight) / abs(node), 0);
    return UNIT_ROUNDOFF * gain * step * size;
  }

  private setNodes(count: number): void {
    this.nodes = Math.min(count, this.mostNodes);
    if (this.isBlind) this.band = new Band(this.nodes);
  }

  /** Writes the rule's approximation, and returns its rounding error; undefined if a node is an eigenvalue. */
  private sum(scope: Scope, sum: Vector, start: Vector, step: number, count: number, goal: number): number | undefined {
    const { task } = this;
    const time = mul(this.ray.direction, step);
    const isSymmetric = !start.isComplex && isReal(time);
    const [b, x] = [start.copy(scope, true), start.sibling(scope, true)];
    let rounding = 0;
    sum.clear();
    for (const { node, weight } of contourRule(count).slice(isSymmetric ? count / 2 : 0)) {
      const solve = (resolvent?: Resolvent) =>
        resolvent && withForcing(task, resolvent, { m: node, a: time }).apply(x, b, goal);
      const error = (task.resolvents as Resolvents).use({ m: node, a: mul(time, task.unit) }, this.solver, solve);
      if (error === undefined) return undefined;
      const factor = mul(weight, isSymmetric ? 2 : 1);
      rounding += abs(factor) * normOf(x) * (error + (4 + abs(node) / 2) * UNIT_ROUNDOFF);
      addMultiple(sum, factor, x).run();
    }
    return rounding;
  }
}
