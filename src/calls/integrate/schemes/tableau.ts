// Explicit exponential schemes as data, and the sums of φ-functions that they come down to.
import { InputError } from '../../../core/errors.js';
import { logFactorial } from '../../../core/numbers.js';
import { describe } from '../../../core/options.js';
import { readNumbers } from '../../../core/read.js';
import {
  aNumber,
  anInteger,
  aPositiveNumber,
  oneOf,
  type Read,
  type Reader,
  recordOf,
  refuse,
  required,
  type Schema,
  withDefault,
} from '../../../core/schema.js';
import { CONDITION_SLACK } from './nodes.js';

/** Weights that agree to this many digits differ by rounding alone, and share a call of the φ engine. */
const SAME_DIGITS = 13;
/** Far above any scheme's order; it only stops a mistake from taking all memory. */
const HIGHEST_PHI = 20;

/**
 * h·φₖ(at·hL)·(of[0]·F + of[1]·D₂ + of[2]·D₃ + …), where F is the slope at the start of the step, and Dⱼ is by how much
 * the remainder at stage j differs from that at the start. `at` defaults to the time of its row.
 */
export interface TableauTerm {
  readonly phi: number;
  readonly at?: number;
  readonly of: readonly number[];
}

/** A row is y plus its terms. One without any weight on F gets c·h·φ₁(c·hL)·F as well, with c = 1 for the result. */
export interface Tableau {
  /** L is `linear` for 'runge-kutta', and the Jacobian for 'rosenbrock'. */
  readonly kind: 'runge-kutta' | 'rosenbrock';
  /** The order on stiff problems. */
  readonly order: number;
  /** From the second on. */
  readonly stages: readonly { readonly c: number; readonly terms?: readonly TableauTerm[] }[];
  readonly result: readonly TableauTerm[];
  readonly embedded?: { readonly order: number; readonly terms: readonly TableauTerm[] };
}

/** Σₖ θᵏφₖ(θhL)·h·Σⱼ weights[k][j]·Vⱼ for V = (F, D₂, …), at the θ that the rows ask for. One series gives them all. */
export interface PhiCall {
  readonly weights: readonly (readonly number[])[];
  readonly at: number[];
}

/** factor times the value of a call at its `index`-th time. */
export interface Use {
  readonly call: PhiCall;
  readonly index: number;
  readonly factor: number;
}

/**
 * Rows as uses of shared calls. Unless `joinsSlope`, F has a call of its own: it is the only large vector, and so is
 * paid for once.
 */
export function callsFor(rows: readonly { c: number; terms: readonly TableauTerm[] }[], joinsSlope: boolean): Use[][] {
  const calls = new Map<string, PhiCall>();
  return rows.map(({ c, terms }) => {
    const all = terms.some(({ of }) => of[0]) || c === 0 ? terms : [{ phi: 1, of: [c] }, ...terms];
    const groups = new Map<string, { at: number; weights: number[][] }>();
    for (const { phi, at = c, of } of all) {
      of.forEach((weight, j) => {
        if (weight === 0) return;
        const key = `${at} ${j === 0 && !joinsSlope}`;
        const group = groups.get(key) ?? { at, weights: [] };
        groups.set(key, group);
        while (group.weights.length <= phi) group.weights.push([]);
        while (group.weights[phi].length <= j) group.weights[phi].push(0);
        group.weights[phi][j] += weight / at ** phi;
      });
    }
    return [...groups.values()].map(({ at, weights }) => {
      const factor = weights.flat().find(Boolean) ?? 1;
      const scaled = weights.map((row) => row.map((weight) => weight / factor));
      const key = scaled.map((row) => row.map((weight) => weight.toPrecision(SAME_DIGITS))).join(';');
      const call = calls.get(key) ?? { weights: scaled, at: [] };
      calls.set(key, call);
      if (!call.at.includes(at)) call.at.push(at);
      return { call, index: call.at.indexOf(at), factor };
    });
  });
}

/** Whether the result, taken at θ < 1, is exact for remainders of so high a degree that it can serve as dense output. */
export function isContinuous({ kind, order, stages, result }: Tableau): boolean {
  if (result.some(({ at = 1, of }) => at !== 1 || of[0])) return false;
  const highest = Math.max(order - 1, ...result.map(({ phi }) => phi));
  for (let degree = kind === 'rosenbrock' ? 2 : 1; degree <= order - 2; degree++) {
    for (let k = 0; k <= highest; k++) {
      const moments = result.flatMap(({ phi, of }) =>
        phi === k ? of.map((weight, j) => (j > 0 ? weight * stages[j - 1].c ** degree : 0)) : [],
      );
      const wanted = k === degree + 1 ? Math.exp(logFactorial(degree)) : 0;
      if (Math.abs(moments.reduce((sum, moment) => sum + moment, 0) - wanted) > CONDITION_SLACK) return false;
    }
  }
  return true;
}

function arrayOf<S extends Schema>(schema: S): Reader<Read<S>[]> {
  return (value, name) => {
    if (Array.isArray(value)) return value.map((item, k) => recordOf(schema)(item, `${name}[${k}]`));
    throw new InputError('INVALID_TYPE', `${name} must be an array, but is ${describe(value)}`);
  };
}

const aWeight = aNumber('finite', Number.isFinite);
const someTerms = arrayOf({
  phi: required(anInteger(0, HIGHEST_PHI)),
  at: aPositiveNumber,
  of: required((value, name) => Array.from(readNumbers(value, name), (weight) => aWeight(weight, name))),
});

export const TABLEAU_PARAMETERS = {
  kind: required(oneOf(['runge-kutta', 'rosenbrock'])),
  order: required(anInteger(1)),
  stages: required(arrayOf({ c: required(aPositiveNumber), terms: withDefault(someTerms, []) })),
  result: required(someTerms),
  embedded: recordOf({ order: required(anInteger(1)), terms: required(someTerms) }),
};

/** The user's tableau, with each term's time filled in. */
export function tableauFrom({ kind, order, stages, result, embedded }: Read<typeof TABLEAU_PARAMETERS>): Tableau {
  const complete = (terms: typeof result, name: string, c = 1, known = stages.length + 1): TableauTerm[] =>
    terms.map(({ phi, at = c, of }, k) => {
      const isImplicit = of.slice(known).some(Boolean);
      refuse(isImplicit && `method.${name}[${k}] uses a stage that is not yet known; a tableau must be explicit`);
      return { phi, at, of: of.slice(0, known) };
    });
  return {
    kind,
    order,
    stages: stages.map(({ c, terms }, k) => ({ c, terms: complete(terms, `stages[${k}].terms`, c, k + 1) })),
    result: complete(result, 'result'),
    ...(embedded && { embedded: { order: embedded.order, terms: complete(embedded.terms, 'embedded.terms') } }),
  };
}
