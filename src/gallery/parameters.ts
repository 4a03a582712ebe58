import { InputError } from '../core/errors.js';
import { checkOptionNames } from '../core/options.js';

interface Rule {
  expected: string;
  accepts(value: number): boolean;
}

const count: Rule = { expected: 'a positive integer', accepts: (value) => Number.isInteger(value) && value >= 1 };
const seed: Rule = { expected: 'an integer from 0 to 2³² − 1', accepts: (value) => value >>> 0 === value };
const signed: Rule = { expected: 'a finite number', accepts: Number.isFinite };
const magnitude: Rule = { expected: 'a finite number ≥ 0', accepts: (value) => Number.isFinite(value) && value >= 0 };
const ratio: Rule = { expected: 'a number from 1 to 1e100', accepts: (value) => value >= 1 && value <= 1e100 };

/** An option means the same kind of thing in every problem that has it. */
const rules = {
  size: count,
  links: count,
  seed,
  velocity: signed,
  velocityX: signed,
  velocityY: signed,
  coupling: signed,
  anisotropy: signed,
  diffusivity: magnitude,
  contrast: magnitude,
  speed: magnitude,
  conductivity: magnitude,
  viscosity: magnitude,
  resistivity: magnitude,
  grading: ratio,
  permittivity: ratio,
  permeability: ratio,
  arrivalRate: magnitude,
  firstServiceRate: magnitude,
  secondServiceRate: magnitude,
};

type Parameters = Partial<Record<keyof typeof rules, number>>;

/** Checks the options of a problem and fills in its defaults. */
export function resolveParameters<P extends Parameters>(
  options: Parameters | undefined,
  defaults: P,
  owner: string,
): P {
  if (options === undefined) return defaults;
  const names = Object.keys(defaults) as (keyof Parameters)[];
  checkOptionNames(options, names, owner);
  const given: Parameters = {};
  for (const name of names) {
    const value: unknown = options[name];
    if (value === undefined) continue;
    if (typeof value !== 'number' || !rules[name].accepts(value)) {
      const found = typeof value === 'number' || value === null ? value : `of type ${typeof value}`;
      throw new InputError('INVALID_OPTION', `${name} of ${owner} is ${found} but must be ${rules[name].expected}`);
    }
    given[name] = value;
  }
  return { ...defaults, ...given };
}
