// Parsers for the values of flags. They check the form; ranges and names are the library's to check.
import { InvalidArgumentError } from 'commander';
import type { Scalar } from '../core/complex.js';
import { parseReal, parseScalar } from '../io/literals.js';

export function numberArgument(text: string): number {
  const value = parseReal(text.trim());
  if (Number.isFinite(value)) return value;
  throw new InvalidArgumentError('Expected a finite number, such as 20 or 1e-8.');
}

export function scalarArgument(text: string): Scalar {
  // Blanks may surround a sign, as in "1 + 2i", but must not join two numbers.
  const value = parseScalar(text.trim().replace(/\s*([+-])\s*/g, '$1'));
  if (value !== undefined) return value;
  throw new InvalidArgumentError(`Expected a finite number, such as -0.5, -20i or 1+2i, but found "${text}".`);
}

/** A list with commas. A repeated flag adds to the list. */
export function scalarListArgument(text: string, previous: readonly Scalar[] = []): Scalar[] {
  return [...previous, ...text.split(',').map(scalarArgument)];
}

export function numberListArgument(text: string, previous: readonly number[] = []): number[] {
  return [...previous, ...text.split(',').map(numberArgument)];
}

export function repeatedArgument(text: string, previous: readonly string[] = []): string[] {
  return [...previous, text];
}

/** `name`, or `name:parameter=value,parameter=value`. */
export function methodArgument(text: string): string | Record<string, unknown> {
  const [name, ...settings] = text.split(/[:,]/);
  if (settings.length === 0) return name;
  const parameters = settings.map((setting) => {
    const match = /^(\w+)=(.+)$/.exec(setting.trim());
    if (!match) throw new InvalidArgumentError(`Expected parameter=value after the name, but found "${setting}".`);
    const [, parameter, value] = match;
    return [parameter, value === 'true' || value === 'false' ? value === 'true' : (parseScalar(value) ?? value)];
  });
  return { ...Object.fromEntries(parameters), name };
}
