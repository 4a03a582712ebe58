/** Why an input was refused. */
export type InputErrorCode =
  | 'INVALID_TYPE'
  | 'SHAPE_MISMATCH'
  | 'INDEX_OUT_OF_RANGE'
  | 'NOT_FINITE'
  | 'UNKNOWN_OPTION'
  | 'INVALID_OPTION'
  | 'UNSUITABLE_METHOD'
  | 'INVALID_OPERATOR'
  | 'NOT_MARKOV'
  | 'SINGULAR'
  | 'HIGHER_INDEX'
  | 'INCONSISTENT_START'
  | 'BRANCH_CUT'
  | 'NOT_PORTABLE'
  | 'INVALID_MODULE'
  | 'CLOSED'
  | 'CONNECTION_FAILED'
  | 'UNSUPPORTED_FORMAT'
  | 'MALFORMED_FILE'
  | 'FILE_ACCESS';

/** Which limit was met. */
export type LimitErrorCode = 'OUT_OF_MEMORY' | 'OVERFLOW' | 'UNSUPPORTED_PLATFORM' | 'WORKER_LOST';

/** Why the work stopped before it reached the tolerance. */
export type ConvergenceErrorCode =
  'PRODUCT_LIMIT' | 'STEP_LIMIT' | 'TIME_LIMIT' | 'STAGNATION' | 'NOT_FINITE' | 'CALLBACK_FAILED';

export type ErrorCode = InputErrorCode | LimitErrorCode | ConvergenceErrorCode;

/** The base of every error that phikit throws. `code` is stable; the message names the cause and the cure. */
export class PhikitError extends Error {
  /** @internal Node prints the name of the class, which a minifier would change. */
  static override name = 'PhikitError';
  override name = 'PhikitError';
  readonly code: ErrorCode;

  constructor(code: ErrorCode, message: string, options?: { cause?: unknown }) {
    super(message, options);
    this.code = code;
  }
}

/** An argument, an option, a file or a callback's output is not what the call needs. */
export class InputError extends PhikitError {
  /** @internal */
  static override name = 'InputError';
  override name = 'InputError';
  declare readonly code: InputErrorCode;
}

/** The problem needs more memory, or a larger number, than there is. */
export class LimitError extends PhikitError {
  /** @internal */
  static override name = 'LimitError';
  override name = 'LimitError';
  declare readonly code: LimitErrorCode;
}

/** The work stopped short of the answer. `partial` holds what had been reached. */
export class ConvergenceError<Partial = unknown> extends PhikitError {
  /** @internal */
  static override name = 'ConvergenceError';
  override name = 'ConvergenceError';
  declare readonly code: ConvergenceErrorCode;
  readonly partial: Partial;

  constructor(code: ConvergenceErrorCode, message: string, partial: Partial, options?: { cause?: unknown }) {
    super(code, message, options);
    this.partial = partial;
  }
}

export function isOutOfMemory(error: unknown): error is LimitError {
  return error instanceof LimitError && error.code === 'OUT_OF_MEMORY';
}
