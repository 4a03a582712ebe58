// What the calls share that are made of several actions on one meter.

import type { Values } from '../../control/accuracy/answer.js';
import type { Verdict } from '../../control/accuracy/certify.js';
import { conj, imag, real } from '../../core/complex.js';
import { ConvergenceError } from '../../core/errors.js';
import { Interruption, type Limits, Meter } from '../../core/meter.js';
import type { Parts } from '../../core/read.js';
import type { Scalar } from '../../core/values.js';
import { dotsOf } from '../../runtime/pass.js';
import { scoped } from '../../runtime/scope.js';
import { Vector } from '../../runtime/vector.js';
import type { Input } from '../common/input.js';
import type { System } from '../common/system.js';
import { Column } from './column.js';
import type { Settings } from './options.js';
import { partialOf } from './run.js';

/** Runs `work` within the limits of a call. Its ConvergenceError has no partial result, unless `work` gives it one. */
export function metered<Result>(settings: Limits, work: (meter: Meter) => Result): Result {
  const meter = new Meter(settings);
  try {
    const result = work(meter);
    meter.finish();
    return result;
  } catch (error) {
    throw error instanceof Interruption ? new ConvergenceError(error.code, error.message, undefined) : error;
  }
}

/** The y = exp(tA)v of a derivative, which is the partial result if the call is cut short. */
export class Forward {
  private column: Column | undefined;
  private readonly start: Input;
  private readonly settings: Settings;
  private readonly meter: Meter;

  constructor(start: Input, settings: Settings, meter: Meter) {
    this.start = start;
    this.settings = settings;
    this.meter = meter;
  }

  solve(system: System, isComplex: boolean): ReturnType<typeof evolve> {
    const { settings, meter } = this;
    this.column = new Column({ ...system, settings, meter, isComplex }, [this.start]);
    return { verdicts: this.column.solve(settings.times), plan: this.column.plan };
  }

  /** Runs the rest of the call. `hasComplexMatrix` is for when it stops before y is begun. */
  guard<Result>(hasComplexMatrix: boolean, work: () => Result): Result {
    const { start, settings } = this;
    try {
      return work();
    } catch (error) {
      if (!(error instanceof Interruption)) throw error;
      const isComplex = hasComplexMatrix || settings.hasComplexTime || start.parts.im !== undefined;
      throw new ConvergenceError(
        error.code,
        error.message,
        partialOf(this.column, start, isComplex, settings, this.meter),
      );
    }
  }
}

/** The certified exp(tA)v at the distinct times of the settings, and the plan that gave it. */
export function evolve(
  system: System,
  start: Input,
  settings: Settings,
  meter: Meter,
  isComplex: boolean,
): { verdicts: Verdict[]; plan: Column['plan'] } {
  const column = new Column({ ...system, settings, meter, isComplex }, [start]);
  return { verdicts: column.solve(settings.times), plan: column.plan };
}

export function partsOf(y: Values): Parts {
  return y instanceof Float64Array ? { re: y } : y;
}

/** aᴴb */
export function innerProduct(a: Parts, b: Parts): Scalar {
  return scoped((scope) => conj(dotsOf([Vector.from(scope, b)], Vector.from(scope, a))[0]));
}

/** A scalar as the user gets it: { re, im } if and only if the problem is complex. */
export function scalarOver(isComplex: boolean, z: Scalar): Scalar {
  return isComplex ? { re: real(z), im: imag(z) } : real(z);
}
