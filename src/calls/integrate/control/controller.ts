// The length of the next step, from the error and the work of the last (Deka and Einkemmer 2022).
import { clamp } from '../../../core/numbers.js';

export interface Attempt {
  readonly step: number;
  /** In units of the tolerance: above 1 the attempt was rejected. */
  readonly error: number;
  /** Products, solves and evaluations since the last accepted step. */
  readonly work: number;
}

export type Controller = (attempt: Attempt) => number;

/** The usual safety factor and limits on the change of a step (Hairer, Nørsett and Wanner 1993, section II.4). */
const SAFETY = 0.8;
const [MOST_SHRINKING, MOST_GROWTH] = [0.2, 5];

/** The longest step that accuracy allows, for an error that grows like its power `order` + 1. */
function traditional(order: number): Controller {
  let wasRejected = false;
  return ({ step, error }) => {
    const most = wasRejected ? 1 : MOST_GROWTH;
    wasRejected = !(error <= 1);
    return step * clamp(SAFETY * error ** (-1 / (order + 1)) || 0, MOST_SHRINKING, most);
  };
}

const COST_PARAMETERS = {
  cost: { alpha: 0.65241444, beta: 0.26862269, lambda: 1.37412002, delta: 0.64446017 },
  'cost-penalized': { alpha: 1.19735982, beta: 0.44611854, lambda: 1.38440318, delta: 0.73715227 },
};

/** The factor on a step, given the slope of its log cost for a unit of time over its log length. */
export function costFactor(name: keyof typeof COST_PARAMETERS, slope: number): number {
  const { alpha, beta, lambda, delta } = COST_PARAMETERS[name];
  const factor = Math.exp(-alpha * Math.tanh(beta * slope));
  return factor >= 1 ? Math.max(factor, lambda) : Math.min(factor, delta);
}

/** Descends along that slope, under the ceiling of the traditional controller. */
function byCost(name: keyof typeof COST_PARAMETERS, order: number): Controller {
  const ceiling = traditional(order);
  let last: Attempt | undefined;
  return (attempt) => {
    const [longest, before] = [ceiling(attempt), last];
    if (!(attempt.error <= 1)) return longest;
    last = attempt;
    const slope = before ? Math.log(attempt.work / before.work) / Math.log(attempt.step / before.step) - 1 : Number.NaN;
    return Number.isFinite(slope) ? Math.min(longest, attempt.step * costFactor(name, slope)) : longest;
  };
}

export const CONTROLLERS = {
  traditional,
  cost: (order: number) => byCost('cost', order),
  'cost-penalized': (order: number) => byCost('cost-penalized', order),
};

export type ControllerName = keyof typeof CONTROLLERS;
