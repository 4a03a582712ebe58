// The rational schemes by name, and their parameters.
import { complex, imag, isReal, real, type Scalar } from '../../../../core/complex.js';
import { InputError } from '../../../../core/errors.js';
import { checkNumber, isRecord } from '../../../../core/options.js';
import { readNumbers } from '../../../../core/read.js';
import {
  anInteger,
  listOf,
  nullable,
  oneOf,
  oneOfOr,
  type Read,
  recordOf,
  refuse,
  required,
  type Schema,
} from '../../../../core/schema.js';
import type { RealVector } from '../../../../core/values.js';
import type { Entry } from '../stepper.js';
import { atInfinity, defectOf, type Fraction, FUNCTIONS, type RationalFunction, withLeadFirst } from './fractions.js';
import { MODES, type Mode } from './history.js';
import type { Nodes } from './samples.js';
import { RationalStepper } from './stepper.js';

const FAMILIES = ['explicit', 'implicit', 'centered', 'chebyshev'] as const;

interface SamplingParameters {
  /** Where a source is sampled: a family, or as many numbers as the order, in steps from the start of a step. */
  readonly nodes?: (typeof FAMILIES)[number] | RealVector;
  /** How a nonlinear part is sampled. */
  readonly mode?: Mode;
}

export type RationalSchemeChoice =
  | keyof typeof FUNCTIONS
  | ({ readonly name: keyof typeof FUNCTIONS } & SamplingParameters)
  | ({ readonly name: 'rational'; readonly order: number; readonly poles: readonly Fraction[] } & SamplingParameters);

/** Beyond this, polynomials through equispaced nodes magnify rounding too much. */
const MOST_ORDER = 8;
/** How far a user's coefficients may be from their conditions. */
const SLACK = 1e-11;
/** Interpolation at closer nodes would magnify rounding. */
const LEAST_GAP = 0.01;
/** r(∞) sums the weights over their poles, and may pass 1 by this when it should equal it. */
const MOST_LIMIT = 1 + 100 * SLACK;

const SAMPLING = { nodes: nullable(oneOfOr(FAMILIES, readNumbers)), mode: nullable(oneOf(MODES)) };

function entry<S extends Schema>(functionOf: (given: Read<S>) => RationalFunction, parameters?: S): Entry {
  return {
    parameters: { ...SAMPLING, ...parameters },
    forms: ['semilinear', 'linear'],
    takesData: true,
    read(given: Read<S> & Read<typeof SAMPLING>, { form, data }) {
      const [own, other, part] = form === 'linear' ? ['nodes', 'mode', 'nonlinear'] : ['mode', 'nodes', 'source'];
      refuse(given[other] !== undefined && `method.${other} is for a problem with ${part}; use method.${own}`);
      const r = functionOf(given);
      const nodes = nodesFor(given.nodes ?? 'implicit', r.order);
      const mode = given.mode ?? 'semiexplicit';
      return (context, _, step) => {
        const steep = data.find(({ order }) => order > 1);
        if (!steep || step !== undefined) return new RationalStepper({ r, nodes, mode }, context, step);
        const cause = `${steep.name} is differentiated ${steep.order} times, so short steps magnify its rounding`;
        throw new InputError('UNSUITABLE_METHOD', `${cause}; give a fixed step`);
      };
    },
  };
}

function nodesFor(given: NonNullable<SamplingParameters['nodes']>, order: number): Nodes {
  if (given === 'chebyshev')
    return Array.from({ length: order }, (_, k) => Math.cos(((2 * k + 1) * Math.PI) / (2 * order)));
  if (typeof given === 'string') return given;
  const nodes = Array.from(given);
  const isGood = nodes.every((node, k) => Math.abs(node) <= MOST_ORDER && !(node < nodes[k - 1] + LEAST_GAP));
  const expected = `${order} numbers within ±${MOST_ORDER} that rise by at least ${LEAST_GAP}`;
  refuse(!(isGood && nodes.length === order) && `method.nodes must be ${expected}, but is [${nodes}]`);
  return nodes;
}

function readCoefficient(value: unknown, name: string): Scalar {
  const part = (x: unknown): number => checkNumber(x, name, 'a finite number or { re, im }', Number.isFinite);
  return isRecord(value) ? complex(part(value.re), part(value.im)) : part(value);
}

function readFraction(value: unknown, name: string): Fraction {
  const schema = { w: required(readCoefficient), residues: required(listOf(readCoefficient)) };
  const { w, residues } = recordOf(schema)(value, name);
  if (real(w) > 0 && (imag(w) !== 0 || residues.every(isReal))) return { w, residues };
  throw new InputError('INVALID_OPTION', `${name}.w must have a positive real part, and real residues if it is real`);
}

function checkFunction({ order, poles: given }: { order: number; poles: Fraction[] }): RationalFunction {
  const poles = withLeadFirst(given);
  for (let q = 1; q <= order; q++) {
    const { defect, size } = defectOf(poles, q);
    if (Math.abs(defect) <= SLACK * size) continue;
    const found = `the order ${q - 1}, not ${order}: the coefficient of z^${q} is off by ${defect.toPrecision(2)}`;
    refuse(`method.poles give ${found}; give all digits, and only one pole of a conjugate pair`);
  }
  const limit = atInfinity(poles);
  if (Math.abs(limit) <= MOST_LIMIT) return { order, poles };
  throw new InputError('INVALID_OPTION', `method.poles give r(∞) = ${limit}, but stiff modes need it within ±1`);
}

export const RATIONAL_ENTRIES = {
  sdirk3: entry(() => FUNCTIONS.sdirk3),
  'radau-ia3': entry(() => FUNCTIONS['radau-ia3']),
  gauss3: entry(() => FUNCTIONS.gauss3),
  rational: entry(checkFunction, { order: required(anInteger(1, MOST_ORDER)), poles: required(listOf(readFraction)) }),
};
