import type { Meter } from '../../core/meter.js';
import type { System } from '../common/system.js';
import type { Settings } from './options.js';

/** What the columns of one call share. */
export interface Call extends System {
  readonly settings: Settings;
  readonly meter: Meter;
  /** The number of columns. */
  readonly sharing?: number;
  /** Whether the result is complex. */
  readonly isComplex: boolean;
}
