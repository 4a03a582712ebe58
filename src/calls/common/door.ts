// What every call does around its own work: keeps to its limits, reads A and the vectors, and hands over a partial
// result if it is cut short.

import { ConvergenceError } from '../../core/errors.js';
import { Interruption, type Limits, Meter } from '../../core/meter.js';
import type { OperatorSource } from '../../linalg/operators/source.js';
import { type Input, readInput } from './input.js';
import type { CommonSettings } from './options.js';
import { type Matrix, withSource } from './prepare.js';
import { type ReducibleSystem, withReducibleSystem } from './singular/reduced-system.js';
import { type Members, withSystem } from './system.js';

/** What the work of one call shares. Its `isComplex` says whether the result is. */
export interface CallWith<Settings> extends ReducibleSystem {
  readonly settings: Settings;
  readonly meter: Meter;
  /** The number of columns. */
  readonly sharing?: number;
}

type DoorSettings = Limits & Partial<Pick<CommonSettings, 'mass' | 'hasComplexTime' | 'takesSingularMass'>>;

/** Runs `work` within the limits. If they stop it, the ConvergenceError carries the meter's partial result. */
export function metered<Result>(limits: Limits, work: (meter: Meter) => Result): Result {
  const meter = new Meter(limits);
  try {
    const result = work(meter);
    meter.finish();
    return result;
  } catch (error) {
    throw error instanceof Interruption ? new ConvergenceError(error.code, error.message, meter.partial?.()) : error;
  }
}

/** `metered`, for a call on a square matrix. */
export function throughDoor<Settings extends DoorSettings, Result>(
  A: Matrix,
  settings: Settings,
  work: (door: Door<Settings>) => Result,
): Result {
  return metered(settings, (meter) => withSource(A, (source) => work(new Door(source, settings, meter))));
}

export class Door<Settings extends DoorSettings> {
  /** Whether anything that has been read so far is complex, and so the result. */
  isComplex: boolean;

  constructor(
    readonly source: OperatorSource,
    readonly settings: Settings,
    readonly meter: Meter,
  ) {
    this.isComplex = source.isComplex || Boolean(settings.hasComplexTime);
  }

  read(vector: unknown, name: string): Input {
    const input = readInput(vector, name, this.source.size);
    this.isComplex ||= input.parts.im !== undefined;
    return input;
  }

  /** Lends A with its mass to `work`. `source` is A in another order of the unknowns. */
  withCall<Result>(work: (call: CallWith<Settings>, members: Members) => Result, source = this.source): Result {
    const { settings, meter } = this;
    const lend = settings.takesSingularMass ? withReducibleSystem : withSystem;
    return lend(source, settings.mass, meter, (system, members) => {
      this.isComplex ||= system.isComplex;
      return work({ ...system, settings, meter, isComplex: this.isComplex }, members);
    });
  }
}
