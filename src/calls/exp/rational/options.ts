// The parameters of the rational methods, as the user gives them.
import { InputError } from '../../../core/errors.js';
import { readScalar } from '../../../core/read.js';
import { anInteger, listOf, oneOf, oneOfOr, type ParametersFor } from '../../../core/schema.js';
import type { Scalar } from '../../../core/values.js';
import type { SolverKind } from '../../../linalg/operators/resolvents.js';
import { aMatrix, aSolver } from '../../common/options.js';
import type { Matrix } from '../../common/prepare.js';
import { withInverse, withMatrix } from '../../common/second-matrix.js';
import type { Task } from '../task.js';
import { contour } from './contour.js';
import { rational } from './method.js';
import type { PoleRule } from './poles.js';

const EXTRACTIONS = ['hessenberg', 'galerkin'] as const;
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
}

export type RationalChoice =
  | (Projecting & {
      readonly name: 'shift-invert';
      /** The σ of (σM − A)⁻¹. By default it comes from t and the tolerance; 0 gives inverse Lanczos. */
      readonly shift?: Scalar;
      /** 'faber' takes about twice the solves, but no basis. It suits diffusion, with or without drift. */
      readonly recurrence?: (typeof RECURRENCES)[number];
    })
  | (Projecting & {
      readonly name: 'rational';
      /** Shifts that are taken in turn, or 'decreasing' for (N − j)/t. The default is two real ones. */
      readonly poles?: ArrayLike<Scalar> | 'decreasing';
    })
  | (Solving & { readonly name: 'contour' });

const PROJECTING = {
  solver: aSolver,
  maxDimension: anInteger(2),
  extraction: oneOf(EXTRACTIONS),
  innerProduct: aMatrix,
};

export const RATIONAL_PARAMETERS: ParametersFor<RationalChoice> = {
  'shift-invert': { ...PROJECTING, shift: readScalar, recurrence: oneOf(RECURRENCES) },
  rational: { ...PROJECTING, poles: oneOfOr(['decreasing'], listOf(readScalar)) },
  contour: { solver: aSolver },
};

export function rationalConflict(choice: RationalChoice): string | undefined {
  if (choice.name !== 'shift-invert' || choice.recurrence !== 'faber') return undefined;
  const other = (['shift', 'maxDimension', 'extraction', 'innerProduct'] as const).find(
    (key) => choice[key] !== undefined,
  );
  return other && `method.${other} belongs to recurrence 'arnoldi', not to 'faber'`;
}

export function runRational(task: Task, choice: RationalChoice): void {
  const { name, solver = 'auto' } = choice;
  if (choice.name === 'contour') {
    contour(task, solver);
    return;
  }
  const { maxDimension, extraction, innerProduct } = choice;
  const poles = polesOf(choice);
  const isFaber = choice.name === 'shift-invert' && choice.recurrence === 'faber';
  const settings = { name, solver, poles, maxDimension, isFaber, isGalerkin: extraction === 'galerkin' };
  if (innerProduct === undefined) {
    rational(task, settings);
    return;
  }
  withMatrix(innerProduct, 'innerProduct', task.operator.size, task.meter, (B, { cache }) =>
    withInverse(B, cache, task.meter, 'innerProduct', (_, metric) => {
      if (!metric)
        throw new InputError('INVALID_OPTION', 'innerProduct must be Hermitian and positive definite, but is not');
      if (B.operator.isComplex && !task.start.isComplex) {
        throw new InputError('INVALID_OPTION', 'innerProduct is complex, but A and v are real; use its real part');
      }
      rational(task, { ...settings, metric });
    }),
  );
}

function polesOf(choice: Exclude<RationalChoice, { name: 'contour' }>): PoleRule {
  if (choice.name === 'shift-invert') return choice.shift === undefined ? 'single' : [choice.shift];
  return typeof choice.poles === 'object' ? Array.from(choice.poles) : (choice.poles ?? 'pair');
}
