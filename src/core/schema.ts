// Options as tables: each name has a reader, which checks what the user gave and returns the value to work with.
import { InputError, type InputErrorCode } from './errors.js';
import { checkChoice, checkInteger, checkNumber, checkOptionNames, describe, isRecord } from './options.js';
import { isList } from './read.js';

/** Anything but null, undefined or void, so that a reader cannot check a value and forget to return it. */
type Present = NonNullable<unknown>;

/** `name` is the option as an error message should call it. In a schema, a plain reader makes an optional entry. */
export interface Reader<Value extends Present = Present> {
  (value: unknown, name: string): Value;
  /** The values that it takes by name. */
  readonly choices?: readonly (string | boolean)[];
  /** For a choice of method, the parameters of each. */
  readonly methods?: Readonly<Record<string, Schema>>;
  /** Whether null, like undefined, stands for an option that is absent. */
  readonly isNullable?: boolean;
}

/** A reader that is also run when the option is absent, on `fallback`. */
export type Defaulted<Value extends Present> = Reader<Value> & { readonly fallback: unknown };

export type Schema = Readonly<Record<string, Reader>>;

/** What reading by a schema gives. */
export type Read<S extends Schema> = {
  readonly [Name in keyof S as S[Name] extends Defaulted<Present> ? Name : never]: ReturnType<S[Name]>;
} & { readonly [Name in keyof S]?: ReturnType<S[Name]> };

/** With `satisfies`, this holds a schema to exactly the names of a public type. */
export type SchemaFor<Options> = Record<keyof Options, Reader>;

/** For each method of a union of { name, …parameters }, a reader of the right type for each parameter. */
export type ParametersFor<Choice extends { readonly name: string }> = {
  readonly [Method in Choice as Method['name']]: {
    readonly [Name in Exclude<keyof Method, 'name'>]: Reader<NonNullable<Method[Name]>>;
  };
};

/** Refuses unknown names, and takes undefined for absent. `owner` and `prefix` are for error messages. */
export function readOptions<S extends Schema>(options: unknown, schema: S, owner: string, prefix = ''): Read<S> {
  checkOptionNames(options, Object.keys(schema), owner);
  const read: Record<string, unknown> = {};
  for (const [name, reader] of Object.entries(schema)) {
    const value = (options as Record<string, unknown>)[name];
    if (value !== undefined && !(value === null && reader.isNullable)) read[name] = reader(value, prefix + name);
    else if ('fallback' in reader) read[name] = reader(reader.fallback, prefix + name);
  }
  return read as Read<S>;
}

export function withDefault<Value extends Present>(reader: Reader<Value>, fallback: unknown): Defaulted<Value> {
  return Object.assign((value: unknown, name: string) => reader(value, name), reader, { fallback });
}

export function nullable<Given extends Reader>(reader: Given): Given {
  return Object.assign((value: unknown, name: string) => reader(value, name), reader, { isNullable: true });
}

/** If the option is absent, the reader's own error says what it should be. */
export function required<Value extends Present>(reader: Reader<Value>): Defaulted<Value> {
  return withDefault(reader, undefined);
}

/** A number for which `accepts` holds; `expected` says the same in words. */
export function aNumber(expected: string, accepts: (x: number) => boolean): Reader<number> {
  return (value, name) => checkNumber(value, name, expected, accepts);
}

export const aPositiveNumber: Reader<number> = aNumber('a positive number', (x) => x > 0 && x < Infinity);

export function anInteger(least: number, most = Infinity): Reader<number> {
  if (most === Infinity) return (value, name) => checkInteger(value, name, least);
  return aNumber(`an integer from ${least} to ${most}`, (x) => Number.isInteger(x) && x >= least && x <= most);
}

function ofType<Value extends Present>(
  type: string,
  expected: string,
  code: InputErrorCode = 'INVALID_OPTION',
): Reader<Value> {
  return (value, name) => {
    if (typeof value === type) return value as Value;
    throw new InputError(code, `${name} must be ${expected}, but is ${describe(value)}`);
  };
}

export const aBoolean: Reader<boolean> = Object.assign(ofType<boolean>('boolean', 'true or false'), {
  choices: [false, true],
});

export const aString: Reader<string> = ofType('string', 'a string');

export function aFunction<Callback extends (...values: never[]) => unknown>(): Reader<Callback> {
  return ofType('function', 'a function');
}

/** A function that is part of the problem, where `aFunction` is for an option. */
export const aCallback: Reader<(...values: unknown[]) => unknown> = ofType('function', 'a function', 'INVALID_TYPE');

/** For a matrix or a vector, which is checked where the size of A is known. */
export function checkedLater<Value extends Present>(): Reader<Value> {
  return (value) => value as Value;
}

export function oneOf<const Choice extends string>(choices: readonly Choice[]): Reader<Choice> {
  return Object.assign((value: unknown, name: string) => checkChoice(value, choices, name), { choices });
}

/** A string must be one of `choices`. Anything else goes to `other`. */
export function oneOfOr<const Choice extends string, Other extends Present>(
  choices: readonly Choice[],
  other: Reader<Other>,
): Reader<Choice | Other> {
  const read = (value: unknown, name: string): Choice | Other =>
    typeof value === 'string' ? checkChoice(value, choices, name) : other(value, name);
  return Object.assign(read, { choices });
}

export function listOf<Item extends Present>(reader: Reader<Item>): Reader<Item[]> {
  return (value, name) => {
    if (isList(value) && value.length > 0) return Array.from(value, (item, k) => reader(item, `${name}[${k}]`));
    throw new InputError('INVALID_OPTION', `${name} must be a list that is not empty, but is ${describe(value)}`);
  };
}

export function recordOf<S extends Schema>(schema: S): Reader<Read<S>> {
  return (value, name) => readOptions(value, schema, name, `${name}.`);
}

/**
 * A method's name, or { name, …parameters }. Every such option has the method 'auto', which is its default.
 * `conflictIn` words what is wrong with parameters that do not go together.
 */
export function aMethod<Choice extends { readonly name: string }>(
  parameters: ParametersFor<Choice>,
  conflictIn?: (choice: Choice) => string | undefined,
): Defaulted<Choice> {
  const methods = parameters as Record<string, Schema>;
  const read = (value: unknown, option: string): Choice => {
    const { name: given, ...rest } = isRecord(value) ? value : { name: value };
    const name = checkChoice(given, Object.keys(methods), isRecord(value) ? `${option}.name` : option);
    const choice = { ...readOptions(rest, methods[name], `${option} '${name}'`, `${option}.`), name } as Choice;
    refuse(conflictIn?.(choice));
    return choice;
  };
  return Object.assign(read, { methods, fallback: 'auto' });
}

/** Throws `fault`, if there is one: for options that are each valid, but not together. */
export function refuse(fault: string | false | undefined): void {
  if (fault) throw new InputError('INVALID_OPTION', fault);
}
