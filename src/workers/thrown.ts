// Errors as plain data. A structured clone would keep neither the class nor the code nor the partial result.
import { ConvergenceError, InputError, LimitError, PhikitError } from '../core/errors.js';
import { isRecord } from '../core/options.js';

export type Thrown =
  | { readonly value: unknown }
  | { readonly name: string; readonly message: string; readonly properties: object; readonly cause?: Thrown };

/** How a job ended. */
export type Reply = { readonly result: unknown } | { readonly thrown: Thrown };

const CLASSES = {
  ...{ PhikitError, InputError, LimitError, ConvergenceError },
  ...{ TypeError, RangeError, SyntaxError, ReferenceError, EvalError, URIError },
};
/** A deeper chain of causes is cut, since it may be a circle. */
const DEEPEST = 16;

export function encodeError(error: unknown, depth = 0): Thrown {
  if (!(error instanceof Error)) return { value: dataIn(error) };
  const { name, message, stack, cause, ...own } = error;
  const properties = dataIn({ ...own, stack }) as object;
  const hasCause = cause !== undefined && depth < DEEPEST;
  return { name, message, properties, ...(hasCause && { cause: encodeError(cause, depth + 1) }) };
}

/** An error of any other class becomes an Error with its name and properties. */
export function decodeError(thrown: Thrown): unknown {
  if ('value' in thrown) return thrown.value;
  const { name, message, properties, cause } = thrown;
  const Class = Object.hasOwn(CLASSES, name) ? CLASSES[name as keyof typeof CLASSES] : Error;
  const error = Reflect.construct(Error, [message, cause && { cause: decodeError(cause) }], Class);
  return Object.assign(error, properties, { name });
}

export function unwrap(reply: Reply): unknown {
  if ('thrown' in reply) throw decodeError(reply.thrown);
  return reply.result;
}

/** The value without its functions and cycles. The buffers of its arrays are added to `buffers`. */
export function dataIn(value: unknown, buffers?: Set<ArrayBuffer>, parents: readonly unknown[] = []): unknown {
  if (typeof value === 'function' || typeof value === 'symbol') return undefined;
  if (typeof value !== 'object' || value === null) return value;
  if (parents.length > DEEPEST || parents.includes(value)) return undefined;
  if (ArrayBuffer.isView(value)) {
    if (value.buffer instanceof ArrayBuffer) buffers?.add(value.buffer);
    return value;
  }
  const path = [...parents, value];
  if (!isRecord(value)) return (value as unknown[]).map((entry) => dataIn(entry, buffers, path));
  const entries = Object.entries(value).filter(([, entry]) => typeof entry !== 'function');
  return Object.fromEntries(entries.map(([key, entry]) => [key, dataIn(entry, buffers, path)]));
}
