import type { Entries } from '../../../control/accuracy/entrywise.js';

/** The methods that only `control: 'entrywise'` runs. */
export type EntrywiseMethodName = 'uniformization' | 'taylor' | 'pade';

/** A method that is ready for one problem, with its forecast. */
export interface EntrywiseMethod {
  readonly name: EntrywiseMethodName;
  readonly reason: string;
  /** Products and solves. */
  readonly products: number;
  readonly nanoseconds: number;
  /** The relative error that it cannot get below. */
  readonly rounding: number;
  /** Whether a theorem bounds the error of its first run. */
  readonly hasBound: boolean;
  /** `nanoseconds` is the longest that one run may take. */
  improve(known: Known, nanoseconds: number): { known: Known; isCutShort: boolean };
}

/** The best entries so far at each time. */
export type Known = readonly (Entries | undefined)[];
