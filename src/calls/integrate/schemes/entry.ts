// What a scheme gives to the list of schemes by name.

import type { Read, Schema } from '../../../core/schema.js';
import type { Problem } from '../problem/problem.js';
import type { StepContext, Stepper } from './stepper.js';

export type Builder = (context: StepContext, usesEmbedded: boolean, step: number | undefined) => Stepper;

export interface Entry<S extends Schema = Schema> {
  readonly parameters?: S;
  /** The forms that it takes, if not all. */
  readonly forms?: readonly Problem['form'][];
  /** Whether it takes `boundary` and `derivatives`. */
  readonly takesData?: boolean;
  read(given: Read<S>, problem: Problem): Builder;
}
