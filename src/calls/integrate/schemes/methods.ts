// The schemes by name, their parameters, and the default for each form of a problem.

import { ASKED_FOR } from '../../../control/planning/plan.js';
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
import { NODE_FAMILIES } from './nodes.js';
import { RATIONAL_ENTRIES, type RationalSchemeChoice } from './rational/entries.js';
import { ProjectionStepper, type QuadratureRule, RuleStepper } from './sources.js';
import type { Builder, Entry } from './stepper.js';
import { TABLEAU_PARAMETERS, type Tableau, tableauFrom } from './tableau.js';
import { TableauStepper } from './tableau-stepper.js';
import * as schemes from './tableaux.js';

type WithDefaults =
  | { readonly name: 'auto' | keyof typeof PLAIN | 'projection' }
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

/** Interpolation at more nodes loses too many digits to gain from its order. */
const MOST_NODES = 8;
/** Nodes that nearly coincide give huge weights, whose terms cancel. These limits keep some digits. */
const [LEAST_GAP, MOST_WEIGHT] = [1e-3, 1e6];
/** Below this rtol the default is the scheme of the higher order, whose longer steps then pay for its stages. */
const TIGHT = 1e-4;
/** Weights copied from a table of twelve digits add up to 1 within this. */
const SUM_SLACK = 1e-12;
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
  const expected = `1 to ${MOST_NODES} numbers in [0, 1] that rise by at least ${LEAST_GAP}`;
  refuse(!(isGood && list.length > 0 && list.length <= MOST_NODES) && `${name} must be ${expected}, but is [${list}]`);
  return list;
}

function checkRule({ nodes, weights: given }: { nodes: number[]; weights: RealVector }): QuadratureRule {
  const weights = Array.from(given);
  if (weights.length === nodes.length && Math.abs(weights.reduce((sum, weight) => sum + weight) - 1) < SUM_SLACK)
    return { nodes, weights };
  throw new InputError('INVALID_OPTION', `method.weights must be one for each node and sum to 1, but is [${weights}]`);
}

/** The schemes without parameters. */
const PLAIN = {
  euler: explicit(schemes.euler),
  ek2: explicit(() => schemes.exprk2a(1)),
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
  trapezoid: rule(() => ({ nodes: [0, 1], weights: [1 / 2, 1 / 2] })),
  simpson: rule(() => ({ nodes: [0, 1 / 2, 1], weights: [1 / 6, 2 / 3, 1 / 6] })),
};

const ENTRIES: Record<SchemeName, Entry> = {
  ...PLAIN,
  exprk2a: explicit(({ c2 }) => schemes.exprk2a(c2), { c2: aNode }),
  exprk2b: explicit(({ c2 }) => schemes.exprk2b(c2), { c2: aNode }),
  exprk3a: explicit(({ c2 }) => schemes.exprk3a(c2), { c2: aNode }),
  exprk3b: explicit(({ c2, c3 }) => schemes.exprk3b(c2, c3), { c2: aNode, c3: aNode }),
  tableau: explicit(tableauFrom, TABLEAU_PARAMETERS),
  gauss: family('gauss', 1),
  radau: family('radau', 1),
  lobatto: family('lobatto', 2),
  collocation: collocation(({ nodes }) => nodes, { nodes: required(readNodes) }),
  rule: rule(checkRule, { nodes: required(readNodes), weights: required(readNumbers) }),
  ...RATIONAL_ENTRIES,
  projection: {
    forms: ['linear'],
    read(_, { call }) {
      if (!call) return (context) => new ProjectionStepper(context);
      throw unsuitable('projection', "needs the source as a list of { vector, f(t) }; use 'auto'");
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
  const [name, reason] = asked === 'auto' ? defaultFor(problem, rtol, canProject) : [asked, ASKED_FOR];
  const { forms, takesData, read } = ENTRIES[name];
  if (forms && !forms.includes(problem.form)) {
    const needs = forms.map((form) => NEEDS[form]).join(', or with ');
    throw unsuitable(name, `needs a problem with ${needs}; use 'auto'`);
  }
  if (problem.data.length > 0 && !takesData) {
    const cure = "use 'auto', 'sdirk3', 'radau-ia3' or 'gauss3', or add the term to source or nonlinear";
    throw unsuitable(name, `cannot take ${problem.data[0].name}; ${cure}`);
  }
  if (name === 'projection' && !canProject)
    throw unsuitable(name, "needs engine 'krylov' with restart 'richardson'; use 'auto'");
  return { name, reason, build: read(given, problem) };
}

export function unsuitable(name: SchemeName, cause: string): InputError {
  return new InputError('UNSUITABLE_METHOD', `method '${name}' ${cause}`);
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
