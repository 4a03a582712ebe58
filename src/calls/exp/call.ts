import type { CallWith } from '../common/door.js';
import type { Settings } from './options.js';

/** What the columns of one call share. */
export type Call = CallWith<Settings>;
