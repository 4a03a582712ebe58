import { checkChoice, checkOptionNames, isRecord } from '../../core/options.js';

export type Check = (value: unknown, name: string) => unknown;

/** Reads a `method` option, which is a name or { name, …parameters }, by the checks of each method's parameters. */
export function readMethodChoice<Name extends string>(
  method: unknown,
  checks: Record<Name, Record<string, Check>>,
  option = 'method',
): { name: Name } {
  const { name: given, ...parameters } = isRecord(method) ? method : { name: method };
  const name = checkChoice(given, Object.keys(checks) as Name[], isRecord(method) ? `${option}.name` : option);
  checkOptionNames(parameters, Object.keys(checks[name]), `${option} '${name}'`);
  const present = Object.entries(parameters).filter(([, value]) => value !== undefined);
  return {
    ...Object.fromEntries(present.map(([key, value]) => [key, checks[name][key](value, `${option}.${key}`)])),
    name,
  };
}
