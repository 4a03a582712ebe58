import { aNumber, type Reader, readOptions } from '../core/schema.js';

const count = aNumber('a positive integer', (value) => Number.isInteger(value) && value >= 1);
const seed = aNumber('an integer from 0 to 2³² − 1', (value) => value >>> 0 === value);
const signed = aNumber('a finite number', Number.isFinite);
const magnitude = aNumber('a finite number ≥ 0', (value) => Number.isFinite(value) && value >= 0);
const ratio = aNumber('a number from 1 to 1e100', (value) => value >= 1 && value <= 1e100);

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
  const readers = names.map((name): [string, Reader] => [name, (value) => rules[name](value, `${name} of ${owner}`)]);
  return { ...defaults, ...readOptions(options, Object.fromEntries(readers), owner) };
}
