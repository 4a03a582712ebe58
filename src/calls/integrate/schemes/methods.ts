// The schemes by name, their parameters, and the default for each form of a problem.
import { InputError } from '../../../core/errors.js';
import { readNumbers } from '../../../core/read.js';
import {
  aMethod,
  aNumber,
  anInteger,
  type ParametersFor,
  type Read,
  refuse,
  required,
  type Schema,
  withDefault,
} from '../../../core/schema.js';
import type { RealVector } from '../../../core/values.js';
import type { Problem } from '../problem/problem.js';
import { CollocationStepper } from './collocation.js';
import type { Builder, Entry } from './entry.js';
import { NODE_FAMILIES } from './nodes.js';
import { RATIONAL_ENTRIES, type RationalSchemeChoice } from './rational/entries.js';
import { ProjectionStepper, type QuadratureRule, RuleStepper } from './sources.js';
import { TABLEAU_PARAMETERS, type Tableau, tableauFrom } from './tableau.js';
import { TableauStepper } from './tableau-stepper.js';
import * as schemes from './tableaux.js';

type Plain =
  | 'auto'
  | 'euler'
  | 'ek2'
  | 'exprk4'
  | 'exprk43'
  | 'exprk54'
  | 'etdrk4'
  | 'krogstad'
  | 'rosenbrock-euler'
  | 'exprb32'
  | 'exprb43'
  | 'exprb54s4'
  | 'epirk5p1'
  | 'exp4'
  | 'trapezoid'
  | 'simpson'
  | 'projection';

type WithDefaults =
  | { readonly name: Plain }
  | { readonly name: 'exprk2a' | 'exprk2b' | 'exprk3a'; readonly c2?: number }
  | { readonly name: 'exprk3b'; readonly c2?: number; readonly c3?: number }
  | { readonly name: keyof typeof NODE_FAMILIES; readonly stages?: number; readonly sweeps?: number };

/** A scheme, with its parameters. */
export type SchemeChoice =
  | WithDefaults['name']
  | WithDefaults
  | RationalSchemeChoice
  | { readonly name: 'collocation'; readonly nodes: RealVector; readonly sweeps?: number }
  | { readonly name: 'rule'; readonly nodes: RealVector; readonly weights: RealVector }
  | ({ readonly name: 'tableau' } & Tableau);

export type SchemeName = Exclude<Exclude<SchemeChoice, string>['name'], 'auto'>;

export interface Scheme {
  readonly name: SchemeName;
  readonly reason: string;
  readonly build: Builder;
}

const MOST_NODES = 8;
/** Nodes that nearly coincide give huge weights, whose terms cancel. These limits keep some digits. */
const [LEAST_GAP, MOST_WEIGHT] = [1e-3, 1e6];
/** Below this rtol the default is the scheme of the higher order, whose longer steps then pay for its stages. */
const TIGHT = 1e-4;
const aNode = aNumber('a number above 0, up to 1', (x) => x > 0 && x <= 1);

function explicit<S extends Schema>(make: Tableau | ((given: Read<S>) => Tableau), parameters?: S): Entry<S> {
  return {
    parameters,
    read(given) {
      const tableau = typeof make === 'function' ? make(given) : make;
      const isSound = tableau.result.every(({ of }) => of.every((weight) => Math.abs(weight) < MOST_WEIGHT));
      refuse(!isSound && 'these nodes give no scheme; c2 must differ from 2/3 and from c3, and not be tiny');
      return (context, usesEmbedded) => new TableauStepper(tableau, context, usesEmbedded);
    },
  };
}

function collocation<S extends Schema>(nodesOf: (given: Read<S>) => number[], parameters: S): Entry {
  return {
    parameters: { ...parameters, sweeps: anInteger(1) },
    forms: ['semilinear', 'linear'],
    read: (given: Read<S> & { sweeps?: number }) => (context) =>
      new CollocationStepper(nodesOf(given), given.sweeps, context),
  };
}

function family(name: keyof typeof NODE_FAMILIES, least: number): Entry {
  return collocation(({ stages }) => NODE_FAMILIES[name](stages), {
    stages: withDefault(anInteger(least, MOST_NODES), 3),
  });
}

function rule<S extends Schema>(ruleOf: (given: Read<S>) => QuadratureRule, parameters?: S): Entry<S> {
  return {
    parameters,
    forms: ['linear'],
    read(given) {
      const chosen = ruleOf(given);
      return (context) => new RuleStepper(chosen, context);
    },
  };
}

function readNodes(nodes: unknown, name: string): number[] {
  const list = Array.from(readNumbers(nodes, name));
  const isGood = list.every((node, j) => node >= 0 && node <= 1 && !(node < list[j - 1] + LEAST_GAP));
  if (isGood && list.length > 0 && list.length <= MOST_NODES) return list;
  throw new InputError(
    'INVALID_OPTION',
    `${name} must be 1 to ${MOST_NODES} numbers in [0, 1] that rise by at least ${LEAST_GAP}, but is [${list}]`,
  );
}

function checkRule({ nodes, weights: given }: { nodes: number[]; weights: RealVector }): QuadratureRule {
  const weights = Array.from(given);
  if (weights.length === nodes.length && Math.abs(weights.reduce((sum, weight) => sum + weight) - 1) < 1e-12)
    return { nodes, weights };
  throw new InputError('INVALID_OPTION', `method.weights must be one for each node and sum to 1, but is [${weights}]`);
}

const ENTRIES: Record<SchemeName, Entry> = {
  euler: explicit(schemes.euler),
  exprk2a: explicit(({ c2 }) => schemes.exprk2a(c2), { c2: aNode }),
  exprk2b: explicit(({ c2 }) => schemes.exprk2b(c2), { c2: aNode }),
  ek2: explicit(() => schemes.exprk2a(1)),
  exprk3a: explicit(({ c2 }) => schemes.exprk3a(c2), { c2: aNode }),
  exprk3b: explicit(({ c2, c3 }) => schemes.exprk3b(c2, c3), { c2: aNode, c3: aNode }),
  exprk4: explicit(schemes.exprk4),
  exprk43: explicit(schemes.exprk43),
  exprk54: explicit(schemes.exprk54),
  etdrk4: explicit(schemes.etdrk4),
  krogstad: explicit(schemes.krogstad),
  'rosenbrock-euler': explicit(schemes.rosenbrockEuler),
  exprb32: explicit(schemes.exprb32),
  exprb43: explicit(schemes.exprb43),
  exprb54s4: explicit(schemes.exprb54s4),
  epirk5p1: explicit(schemes.epirk5p1),
  exp4: explicit(schemes.exp4),
  tableau: explicit(tableauFrom, TABLEAU_PARAMETERS),
  gauss: family('gauss', 1),
  radau: family('radau', 1),
  lobatto: family('lobatto', 2),
  collocation: collocation(({ nodes }) => nodes, { nodes: required(readNodes) }),
  trapezoid: rule(() => ({ nodes: [0, 1], weights: [1 / 2, 1 / 2] })),
  simpson: rule(() => ({ nodes: [0, 1 / 2, 1], weights: [1 / 6, 2 / 3, 1 / 6] })),
  rule: rule(checkRule, { nodes: required(readNodes), weights: required(readNumbers) }),
  ...RATIONAL_ENTRIES,
  projection: {
    forms: ['linear'],
    read(_, { call }) {
      if (!call) return (context) => new ProjectionStepper(context);
      throw new InputError(
        'UNSUITABLE_METHOD',
        "method 'projection' needs the source as a list of { vector, f(t) }; use 'auto'",
      );
    },
  },
};

const NEEDS = { general: 'rhs', semilinear: 'linear and nonlinear', linear: 'linear and source' };

type GivenScheme = { readonly name: SchemeName | 'auto' };

export const aScheme = aMethod<GivenScheme>({
  auto: {},
  ...Object.fromEntries(Object.entries(ENTRIES).map(([name, { parameters = {} }]) => [name, parameters])),
} as ParametersFor<GivenScheme>);

export function schemeFor(given: GivenScheme, problem: Problem, rtol: Float64Array, canProject: boolean): Scheme {
  const asked = given.name;
  const [name, reason] = asked === 'auto' ? defaultFor(problem, rtol, canProject) : [asked, 'It was asked for.'];
  const { forms, takesData, read } = ENTRIES[name];
  if (forms && !forms.includes(problem.form)) {
    const needs = forms.map((form) => NEEDS[form]).join(', or with ');
    throw new InputError('UNSUITABLE_METHOD', `method '${name}' needs a problem with ${needs}; use 'auto'`);
  }
  if (problem.data.length > 0 && !takesData) {
    const cure = "use 'auto', 'sdirk3', 'radau-ia3' or 'gauss3', or add the term to source or nonlinear";
    throw new InputError('UNSUITABLE_METHOD', `method '${name}' cannot take ${problem.data[0].name}; ${cure}`);
  }
  if (name === 'projection' && !canProject)
    throw new InputError(
      'UNSUITABLE_METHOD',
      "method 'projection' needs engine 'krylov' with restart 'richardson'; use 'auto'",
    );
  return { name, reason, build: read(given, problem) };
}

function defaultFor({ form, call, data }: Problem, rtol: Float64Array, canProject: boolean): [SchemeName, string] {
  const isTight = rtol.some((entry) => entry < TIGHT);
  if (data.length > 0) return ['radau-ia3', 'It keeps its order with boundary data and derivatives.'];
  if (form === 'general')
    return [isTight ? 'exprb54s4' : 'exprb43', 'The stiffness may be anywhere in rhs, so each step linearizes it.'];
  if (!call && canProject)
    return ['projection', 'The problem is linear and its sources are separable, so it needs no steps.'];
  return [isTight ? 'exprk54' : 'exprk43', 'The stiffness is taken to be in linear, so no Jacobian is needed.'];
}
