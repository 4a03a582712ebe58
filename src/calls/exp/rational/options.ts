// The parameters of the rational methods, as the user gives them.

import type { Scalar } from '../../../core/complex.js';
import { readScalar } from '../../../core/read.js';
import { anInteger, listOf, oneOf, oneOfOr, type ParametersFor, refuse } from '../../../core/schema.js';
import type { SolverKind } from '../../../linalg/operators/resolvents.js';
import { aMatrix, aSolver } from '../../common/options.js';
import type { Matrix } from '../../common/prepare.js';
import { withInverse, withMatrix } from '../../common/second-matrix.js';
import { refuseComplex, type Task } from '../task.js';
import { contour } from './contour.js';
import { type RationalSettings, rational } from './method.js';
import type { PoleSettings } from './poles.js';
import { shiftedRichardson } from './richardson.js';

const EXTRACTIONS = ['hessenberg', 'galerkin'] as const;
const ESTIMATORS = ['auto', 'residual', 'leading-term'] as const;
const FORMS = ['exp', 'phi1'] as const;
const RESTARTS = ['accumulated', 'richardson'] as const;
const RECURRENCES = ['arnoldi', 'faber'] as const;

interface Solving {
  /** 'auto' factorizes stored matrices if the factors fit, and iterates otherwise. */
  readonly solver?: SolverKind;
}

interface Projecting extends Solving {
  /** The most basis vectors. Below 64 the process restarts when they are full. */
  readonly maxDimension?: number;
  /** 'galerkin' projects A itself, for one more product at each test. It keeps the energy of a wave. */
  readonly extraction?: (typeof EXTRACTIONS)[number];
  /** A positive definite B, in whose inner product yᴴBx the system does not grow. The default is the mass. */
  readonly innerProduct?: Matrix;
  /** An estimate that must meet the tolerance besides the usual one: the residual, or its integral over time. */
  readonly estimator?: (typeof ESTIMATORS)[number];
  /** 'phi1' takes exp(tA)v as v + tφ₁(tA)Av, whose rate of convergence is proven for waves too. It needs a smooth v. */
  readonly form?: (typeof FORMS)[number];
}

export type RationalChoice =
  | (Projecting & {
      readonly name: 'shift-invert';
      /**
       * The σ of (σM − A)⁻¹. By default it comes from t and the tolerance; 0 gives inverse Lanczos. 'dimension' takes a
       * power of `maxDimension` over t, which suits waves.
       */
      readonly shift?: Scalar | 'dimension';
      /** After a full basis the projected matrix grows by default; with 'richardson' it keeps its size. */
      readonly restart?: (typeof RESTARTS)[number];
      /** 'faber' takes about twice the solves, but no basis. It suits diffusion, with or without drift. */
      readonly recurrence?: (typeof RECURRENCES)[number];
    })
  | (Projecting & {
      readonly name: 'rational';
      /** Shifts that are taken in turn, or 'decreasing' for (N − j)/t. The default is two real ones. */
      readonly poles?: ArrayLike<Scalar> | 'decreasing';
      /** The N − 1 of the decreasing shifts, 32 by default. Giving it selects them. */
      readonly firstShift?: number;
    })
  | (Solving & { readonly name: 'contour' });

const PROJECTING = {
  solver: aSolver,
  maxDimension: anInteger(2),
  extraction: oneOf(EXTRACTIONS),
  innerProduct: aMatrix,
  estimator: oneOf(ESTIMATORS),
  form: oneOf(FORMS),
};

export const RATIONAL_PARAMETERS: ParametersFor<RationalChoice> = {
  'shift-invert': {
    ...PROJECTING,
    shift: oneOfOr(['dimension'], readScalar),
    restart: oneOf(RESTARTS),
    recurrence: oneOf(RECURRENCES),
  },
  rational: { ...PROJECTING, poles: oneOfOr(['decreasing'], listOf(readScalar)), firstShift: anInteger(2) },
  contour: { solver: aSolver },
};

export function rationalConflict(choice: RationalChoice): string | undefined {
  if (choice.name === 'rational' && choice.firstShift !== undefined && typeof choice.poles === 'object')
    return "method.firstShift belongs to poles 'decreasing', not to a list";
  if (choice.name !== 'shift-invert') return undefined;
  const firstOf = (...keys: (keyof typeof choice)[]) => keys.find((key) => choice[key] !== undefined);
  const projecting = firstOf('extraction', 'innerProduct', 'estimator', 'form');
  const other = firstOf('shift', 'maxDimension', 'restart') ?? projecting;
  if (other && choice.recurrence === 'faber') return `method.${other} belongs to recurrence 'arnoldi', not to 'faber'`;
  if (projecting && choice.restart === 'richardson')
    return `method.${projecting} belongs to restart 'accumulated', not to 'richardson'`;
  return undefined;
}

export function runRational(task: Task, choice: RationalChoice): void {
  if (choice.name === 'contour') contour(task, choice.solver ?? 'auto');
  else project(task, choice);
}

function project(task: Task, choice: Exclude<RationalChoice, { name: 'contour' }>): void {
  const { name, solver = 'auto', maxDimension, extraction, innerProduct, estimator, form } = choice;
  const settings: RationalSettings = {
    name,
    solver,
    maxDimension,
    ...polesOf(choice),
    isFaber: choice.name === 'shift-invert' && choice.recurrence === 'faber',
    isGalerkin: extraction === 'galerkin',
    throughPhi: form === 'phi1',
    estimator: estimator === 'auto' ? undefined : estimator,
  };
  if (choice.name === 'shift-invert' && choice.restart === 'richardson') shiftedRichardson(task, settings);
  else if (innerProduct === undefined) rational(task, settings);
  else
    withMatrix(innerProduct, 'innerProduct', task.operator.size, task.meter, (B, { cache }) =>
      withInverse(B, cache, task.meter, 'innerProduct', (_, metric) => {
        refuse(!metric && 'innerProduct must be Hermitian and positive definite, but is not');
        refuseComplex(task, B.operator, 'innerProduct');
        rational(task, { ...settings, metric });
      }),
    );
}

function polesOf(choice: Exclude<RationalChoice, { name: 'contour' }>): PoleSettings {
  if (choice.name === 'shift-invert') {
    const { shift } = choice;
    return { poles: shift === undefined ? 'single' : shift === 'dimension' ? shift : [shift] };
  }
  const { firstShift, poles = firstShift ? 'decreasing' : 'pair' } = choice;
  return { poles: typeof poles === 'object' ? Array.from(poles) : poles, firstShift };
}
