import { aNumber, anInteger, readOptions } from '../core/schema.js';
import { MEMORY_LIMIT } from '../core/values.js';
import { heap } from './heap.js';
import { resizeTeam, teamSize } from './team.js';

export interface Configuration {
  /**
   * Threads that share large sweeps, the caller included; at most 64 are used. Results have the same bits for any
   * number. The default is `PHIKIT_THREADS`, or else the number of cores up to 16.
   */
  threads: number;
  /** Bytes of working memory that phikit may use. The default, and the most there can be, is 4 GiB. */
  memoryLimit: number;
}

export const CONFIGURATION = {
  threads: anInteger(1),
  memoryLimit: aNumber('a number of bytes, 1 MiB or more', (bytes) => bytes >= 2 ** 20),
};

/** Changes the settings that are given, and returns all of them. */
export function configure(settings: Partial<Configuration> = {}): Configuration {
  const { threads, memoryLimit } = readOptions(settings, CONFIGURATION, 'configure');
  if (memoryLimit !== undefined) heap.limitBytes = Math.min(memoryLimit, MEMORY_LIMIT);
  if (threads !== undefined) resizeTeam(threads);
  return { threads: teamSize(), memoryLimit: heap.limitBytes };
}
