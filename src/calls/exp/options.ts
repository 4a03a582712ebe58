import { aBoolean, aMethod, anInteger, oneOf, refuse, type SchemaFor, withDefault } from '../../core/schema.js';
import { ESTIMATORS, type EstimatorName } from '../../engines/krylov/estimators.js';
import {
  aMatrix,
  type CommonSettings,
  MANY_TIMES,
  type ManyTimesOptions,
  ONE_TIME,
  type OneTimeOptions,
  readCallOptions,
  withTiming,
} from '../common/options.js';
import { type KrylovSettings, PROCESSES, RESTARTS } from './krylov/method.js';
import { RATIONAL_PARAMETERS, type RationalChoice, rationalConflict } from './rational/options.js';
import type { RichardsonSettings } from './richardson.js';
import { LEJA_STEPS, type LejaSettings } from './series/method.js';

const CONTROLS = ['bounds', 'residual'] as const;
const TOLERANCE_CONTROLS = ['norm', 'entrywise'] as const;

/** A method with its parameters. */
export type MethodChoice =
  | { readonly name: 'auto' }
  | {
      readonly name: 'chebyshev';
      /** 'bounds', the default, needs a Hermitian or skew-Hermitian A. 'residual' takes any, in substeps. */
      readonly control?: (typeof CONTROLS)[number];
    }
  | ({ readonly name: 'leja' } & LejaSettings)
  | { readonly name: 'dense' }
  | RationalChoice
  | ({ readonly name: 'richardson' } & RichardsonSettings)
  | ({ readonly name: 'krylov' } & KrylovSettings);

/** A method that can run. */
export type MethodName = Exclude<MethodChoice['name'], 'auto'>;

/** The options of `expmv` and `phimv`. */
export interface ActionOptions extends ManyTimesOptions {
  /** The default is 'auto'. */
  readonly method?: MethodChoice['name'] | MethodChoice | undefined;
  /** With 'entrywise' the tolerance is |yᵢ − exactᵢ| ≤ atol + rtol·|exactᵢ| for every i. The default is 'norm'. */
  readonly control?: (typeof TOLERANCE_CONTROLS)[number] | undefined;
  /**
   * For `expmv`: A is the generator of a Markov chain, with columns that sum to 0, and v a distribution. Both are
   * checked, and `y` is then a distribution too: no entry is negative, and they sum to 1.
   */
  readonly markov?: boolean | undefined;
}

/** The options of `expmv` for one time and no mass. */
export type SingleTimeOptions = OneTimeOptions & Pick<ActionOptions, 'method'>;

/** Checked options. */
export interface Settings extends CommonSettings {
  readonly method: MethodChoice;
  readonly control?: ActionOptions['control'];
  readonly markov?: boolean;
}

/** For the calls that use exponentials on their way, and have no say in their method. */
export const AUTO: MethodChoice = { name: 'auto' };

export const anExponentialMethod = aMethod<MethodChoice>(
  {
    auto: {},
    chebyshev: { control: oneOf(CONTROLS) },
    leja: { steps: oneOf(LEJA_STEPS) },
    dense: {},
    ...RATIONAL_PARAMETERS,
    richardson: { preconditioner: aMatrix },
    krylov: {
      process: oneOf(PROCESSES),
      window: anInteger(1),
      maxDimension: anInteger(1),
      restart: oneOf(RESTARTS),
      estimator: oneOf(Object.keys(ESTIMATORS) as EstimatorName[]),
    },
  },
  conflictIn,
);

export const SINGLE_TIME_OPTIONS = { ...ONE_TIME, method: anExponentialMethod } satisfies SchemaFor<SingleTimeOptions>;
export const PHIMV_OPTIONS = {
  ...MANY_TIMES,
  method: anExponentialMethod,
  control: withDefault(oneOf(TOLERANCE_CONTROLS), 'norm'),
};
export const EXPMV_OPTIONS = {
  ...PHIMV_OPTIONS,
  markov: withDefault(aBoolean, false),
} satisfies SchemaFor<ActionOptions>;

export function readActionOptions(options: unknown, schema: typeof SINGLE_TIME_OPTIONS, owner: string): Settings {
  const settings: Settings = withTiming(readCallOptions(options, schema, owner));
  refuse(settings.markov && settings.mass !== undefined && 'a Markov chain has no mass; give markov or mass');
  return settings;
}

function conflictIn(choice: MethodChoice): string | undefined {
  if (choice.name === 'richardson' && choice.preconditioner === undefined) {
    return "method 'richardson' needs a matrix near A: pass { name: 'richardson', preconditioner }";
  }
  if (choice.name === 'shift-invert' || choice.name === 'rational') return rationalConflict(choice);
  if (choice.name !== 'krylov') return undefined;
  const { process = 'auto', window, restart = 'time', estimator = 'auto', maxDimension } = choice;
  if (window !== undefined && process !== 'auto' && process !== 'incomplete') {
    return `method.window belongs to process 'incomplete', not to '${process}'`;
  }
  if (restart !== 'time' && estimator !== 'auto')
    return `method.estimator belongs to restart 'time', not to '${restart}'`;
  if (restart === 'time' && maxDimension === 1) return "method.maxDimension must be at least 2 with restart 'time'";
  return undefined;
}
