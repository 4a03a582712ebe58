// Follows one ray of times in substeps, and delivers the solution at each stop. How a substep is taken is a part.

import { type Approximation, logAllowed } from '../../../control/accuracy/tolerance.js';
import type { Growth } from '../../../control/spectrum/growth.js';
import { isReal, mul } from '../../../core/complex.js';
import { LimitError } from '../../../core/errors.js';
import { Interruption } from '../../../core/meter.js';
import { clamp, MOST_EXPONENT, UNIT_ROUNDOFF } from '../../../core/numbers.js';
import { lengthOf, type Ray } from '../../../core/rays.js';
import { combine, normOf, type Scope, scoped, type Vector, withTail } from '../../../runtime/index.js';
import { type Task, tailAt } from '../task.js';
import { Pace } from './pace.js';

/** What lies ahead when a substep starts. */
export interface SubstepStart {
  /** The state so far, with its errors but for the constant of the growth bound. Absent at the start of the ray. */
  readonly from: Approximation | undefined;
  /** The length of the ray, and its parts before and after this point. */
  readonly distance: number;
  readonly position: number;
  readonly remaining: number;
  readonly lastStep: number | undefined;
  /** Where the state after the step goes. */
  readonly out: Vector;
  /** How far ahead the k-th stop is, of those before the end of the ray; infinite if there are fewer. */
  stop(k: number): number;
  /** Takes the solutions at the stops that the step passes, in their order. */
  deliver(approximation: Approximation, logConstant: number): void;
}

/** A step, the state after it, and the constant of the growth bound that it assumed. */
export type Taken = { step: number; end: Approximation; logConstant: number };
type SubstepRule = (leg: SubstepStart, scope: Scope) => Taken;

/** No hump is this high: a solution that has grown to e^this will not come back into range. */
const HOPELESS_GROWTH = 1e4;
/** Nor will one come back from e^this, while errors do not grow. */
export const LOG_VANISHED = -3000;
/** The most decay, beyond the growth of errors, that an early step provides for. */
const MOST_MARGIN = Math.log(1e3);
/** A step gains nothing from a relative error below this: a hundred such steps still add up to one rounding. */
const LEAST_ERROR = UNIT_ROUNDOFF / 100;

/** `cure` says what the user can do if the steps are too short to arrive. */
export function followRay(task: Task, ray: Ray, cure: string, stepper: SubstepRule): void {
  const { direction, stops } = ray;
  const distance = lengthOf(ray);
  const pace = new Pace(task, cure);
  scoped((scope) => {
    const newVector = (): Vector => task.start.sibling(scope, task.start.isComplex || !isReal(direction));
    let [out, spare] = [newVector(), undefined as Vector | undefined];
    let state: Approximation | undefined;
    let [position, next, logConstant] = [0, 0, 0];
    let lastStep: number | undefined;
    const withConstant = (approximation: Approximation, logOwn = 0): Approximation => ({
      ...approximation,
      logTruncation: approximation.logTruncation + Math.max(logConstant, logOwn),
    });
    const deliver: SubstepStart['deliver'] = (approximation, logOwn) => {
      task.meter.poll();
      task.deliver(stops[next++].index, withConstant(approximation, logOwn));
    };

    try {
      for (;;) {
        const [first, remaining] = [next, distance - position];
        const stop = (k: number): number =>
          first + k < stops.length - 1 ? stops[first + k].distance - position : Infinity;
        const leg: SubstepStart = { from: state, distance, position, remaining, lastStep, out, stop, deliver };
        const taken = scoped((inner) => stepper(leg, inner));
        [state, lastStep] = [taken.end, taken.step];
        logConstant = Math.max(logConstant, taken.logConstant);
        position = lastStep === remaining ? distance : position + lastStep;
        pace.record(lastStep, distance - position, state.vector);
        if (position >= distance) break;
        state = normalized(task, state, tailAt(task.forcing, mul(direction, position), Math.exp(-state.logScale)));
        if (state.logScale < LOG_VANISHED) break;
        [out, spare] = [spare ?? newVector(), out];
      }
    } catch (error) {
      if (error instanceof Interruption && state) task.salvage(mul(direction, position), withConstant(state));
      throw error;
    }
    // Delivery may overwrite the vector, so all stops but the last get a copy.
    for (; next < stops.length; next++) {
      const end = withConstant(state);
      scoped((inner) => {
        const vector = next < stops.length - 1 ? end.vector.copy(inner) : end.vector;
        task.deliver(stops[next].index, { ...end, vector });
      });
    }
  });
}

/** The state with its tail made exact and its vector of norm about 1. */
function normalized(task: Task, state: Approximation, tail: Vector['tail']): Approximation {
  const { vector } = state;
  vector.tail = tail;
  // Sources are of size about 1, and must stay in range however far the state has decayed.
  const least = task.sources.length > 0 ? Math.exp(-state.logScale) : 0;
  const size = Math.max(withTail(normOf(vector), vector), least);
  if (size < 2 ** -MOST_EXPONENT) return { ...state, logScale: -Infinity };
  const exponent = Math.round(Math.log2(size));
  const logScale = state.logScale + exponent * Math.LN2;
  if (logScale > HOPELESS_GROWTH) {
    throw new LimitError('OVERFLOW', 'the result overflows the range of doubles; shorten t, or check the sign of A');
  }
  return { ...state, vector: exponent === 0 ? vector : combine(vector, [[2 ** -exponent, vector]]), logScale };
}

/** The logarithm of `LEAST_ERROR`, which a checking run lowers. */
export function logLeastError({ perturbation }: Task): number {
  return Math.log(LEAST_ERROR) - perturbation.logDeeper;
}

/** A step of a march, what is left of the ray after it, the whole, and the rate at which the solution grew in it. */
type StepSpan = Record<'step' | 'rest' | 'distance' | 'solutionRate', number>;

/** A step's share of the tolerance. The step that ends at a wanted time has half, and those before it share the rest. */
export function logShare(task: Task, growth: Growth, span: StepSpan, logNorm: number): number {
  const { step, rest, distance, solutionRate } = span;
  const { tolerance } = task;
  let allowed = logAllowed(tolerance, logNorm);
  if (rest > 0) {
    // This error will grow at the assumed rate, while the solution may go on as it did in this step.
    const margin = clamp((growth.rate - solutionRate) * rest || 0, 0, MOST_MARGIN);
    const logAbsolute = tolerance.logAbsolute - Math.max(0, growth.rate) * rest;
    allowed = logAllowed({ ...tolerance, logAbsolute }, logNorm - margin) + Math.log(step / distance);
  }
  return Math.max(allowed - Math.LN2 - growth.logConstant, logNorm + logLeastError(task));
}
