import { InputError, type InputErrorCode } from '../core/errors.js';
import { EXACT_DIGITS, roundDecimal } from './decimal.js';
import { isNotFinite, parseReal } from './literals.js';

const TAB = 0x09;
const LINE_FEED = 0x0a;
const RETURN = 0x0d;
const SPACE = 0x20;
const HASH = 0x23;
const PERCENT = 0x25;
const PLUS = 0x2b;
const MINUS = 0x2d;
const POINT = 0x2e;
const ZERO = 0x30;
const LOWER_D = 0x64;
const LOWER_E = 0x65;
/** The bit that turns an ASCII capital into its small letter. */
const LOWER_CASE = 0x20;

/** The exact decimal form of a double has under 1,100 characters; a longer field is not a number but a binary file. */
const LONGEST_FIELD = 4096;

const decoder = new TextDecoder('utf-8', { ignoreBOM: true });

/** Walks through lines of blank-separated fields, and knows the line for error messages. */
export class Scanner {
  /** Counted from 1. */
  line = 1;
  position = 0;
  /** In this piece, or −1. */
  lastLineFeed: number;

  /** With `rest`, the file comes in pieces of whole lines. */
  constructor(
    /** The piece of the file that is being read. */
    public bytes: Uint8Array,
    private readonly rest?: Iterator<Uint8Array>,
  ) {
    this.lastLineFeed = bytes.lastIndexOf(LINE_FEED);
  }

  /** An upper bound. */
  get remainingBytes(): number {
    return this.rest && this.bytes.at(-1) === LINE_FEED ? Infinity : this.bytes.length - this.position;
  }

  /** Moves to the next field, past blanks and line ends. False at the end of the file. */
  skipBlankLines(): boolean {
    for (;;) {
      const found = this.skipWithinPiece();
      if (found !== undefined) return found;
    }
  }

  /** Undefined if it has moved on to the next piece. */
  private skipWithinPiece(): boolean | undefined {
    const { bytes } = this;
    for (; this.position < bytes.length; this.position++) {
      const byte = bytes[this.position];
      if (byte === LINE_FEED) this.line++;
      else if (byte === RETURN) this.line += this.peek(this.position + 1) === LINE_FEED ? 0 : 1;
      else if (byte !== SPACE && byte !== TAB) return true;
    }
    const next = this.rest?.next();
    if (!next || next.done) return false;
    this.bytes = next.value;
    this.lastLineFeed = next.value.lastIndexOf(LINE_FEED);
    this.position = 0;
    return undefined;
  }

  /** Moves to the next field, past comments too. False at the end of the file. */
  nextRecord(): boolean {
    while (this.skipBlankLines()) {
      const byte = this.bytes[this.position];
      if (byte !== PERCENT && byte !== HASH) return true;
      while (!isLineEnd(this.peek(this.position))) this.position++;
    }
    return false;
  }

  /** Whether the line has another field before its end or its comment. */
  hasField(): boolean {
    const byte = this.skipBlanks();
    // After a field, # needs a blank to open a comment: a spreadsheet writes a failed cell as #N/A or #DIV/0!.
    if (byte === HASH) return !isFieldEnd(this.peek(this.position + 1));
    return !isLineEnd(byte) && byte !== PERCENT;
  }

  /** Reads the next field of the line as text, which is empty at the end of the line. */
  word(): string {
    this.skipBlanks();
    const start = this.position;
    while (!isFieldEnd(this.peek(this.position))) {
      if (this.position++ - start > LONGEST_FIELD) {
        throw this.error(`found a field of over ${LONGEST_FIELD} bytes; expected text with blanks between its values`);
      }
    }
    return decoder.decode(this.bytes.subarray(start, this.position));
  }

  /** Reads a whole number that is not negative. `what` names it in an error. */
  count(what: string): number {
    let digit = this.skipBlanks() - ZERO;
    let position = this.position;
    let value = 0;
    for (; digit >= 0 && digit <= 9; digit = this.peek(++position) - ZERO) value = 10 * value + digit;
    if (position > this.position && isFieldEnd(digit + ZERO)) {
      this.position = position;
      return value;
    }
    // MATLAB's save -ascii and NumPy's savetxt write indices as 1.0e+00.
    const text = this.word();
    value = parseReal(text);
    if (Number.isInteger(value) && value >= 0) return value;
    throw this.unexpected(text, `${what}, a whole number that is not negative`);
  }

  /** Reads a finite number, correctly rounded. `what` names it in an error. */
  real(what: string): number {
    const quick = this.tryReal();
    if (!Number.isNaN(quick)) return quick;
    const text = this.word();
    const value = parseReal(text);
    if (Number.isFinite(value)) return value;
    throw this.notANumber(text, what);
  }

  /** Reads a number in its usual form straight from the bytes. Otherwise gives NaN, and leaves the field unread. */
  tryReal(): number {
    const first = this.skipBlanks();
    const start = this.position + (first === MINUS || first === PLUS ? 1 : 0);
    let position = start;
    let head = 0;
    let tail = 0;
    let significant = 0;
    let point = -1;
    for (; ; position++) {
      const digit = this.peek(position) - ZERO;
      if (digit >= 0 && digit <= 9) {
        if (significant < EXACT_DIGITS) head = 10 * head + digit;
        else if (significant < 2 * EXACT_DIGITS) tail = 10 * tail + digit;
        if (head > 0) significant++;
      } else if (digit === POINT - ZERO && point < 0) point = position;
      else break;
    }
    if (position - start === (point < 0 ? 0 : 1)) return Number.NaN;

    const kept = Math.min(significant, 2 * EXACT_DIGITS);
    let exponent = significant - kept - (point < 0 ? 0 : position - point - 1);
    const mark = this.peek(position) | LOWER_CASE;
    if (mark === LOWER_E || mark === LOWER_D) {
      const sign = this.peek(++position);
      if (sign === MINUS || sign === PLUS) position++;
      const digitsStart = position;
      let written = 0;
      for (let digit = this.peek(position) - ZERO; digit >= 0 && digit <= 9; digit = this.peek(++position) - ZERO) {
        written = 10 * written + digit;
      }
      if (position === digitsStart) return Number.NaN;
      exponent += sign === MINUS ? -written : written;
    }
    if (!isFieldEnd(this.peek(position))) return Number.NaN;

    const magnitude = roundDecimal(head, tail, Math.max(kept - EXACT_DIGITS, 0), exponent);
    if (!Number.isNaN(magnitude)) this.position = position;
    return first === MINUS ? -magnitude : magnitude;
  }

  /** Checks that the line has no more fields. `form` says what a line should hold. */
  endLine(form: string): void {
    if (this.hasField()) throw this.unexpected(this.word(), `the end of the line after ${form}`);
  }

  /** An error on the current line. */
  error(message: string, code: InputErrorCode = 'MALFORMED_FILE'): InputError {
    return new InputError(code, `line ${this.line}: ${message}`);
  }

  /** An error for the field `text`, just read. */
  unexpected(text: string, expected: string): InputError {
    if (text !== '') return this.error(`found ${quote(text)}; expected ${expected}`);
    if (this.remainingBytes === 0) return this.error(`the file is cut short; expected ${expected}`);
    return this.error(`the line ends early; expected ${expected}`);
  }

  /** An error for the field `text`, just read, that says why it is not a finite number. */
  notANumber(text: string, what: string): InputError {
    if (isNotFinite(text)) {
      return this.error(`found ${quote(text)}; expected ${what}, finite in double precision`, 'NOT_FINITE');
    }
    const hint = /\d[,;]/.test(text) ? ' (write decimals with a point, and put blanks between values)' : '';
    return this.unexpected(text, `${what}${hint}`);
  }

  /** The end of the file reads as the end of a line, so a last line needs no line feed. */
  private peek(position: number): number {
    return position < this.bytes.length ? this.bytes[position] : LINE_FEED;
  }

  /** Returns the byte that it stops at. */
  private skipBlanks(): number {
    let byte = this.peek(this.position);
    while (byte === SPACE || byte === TAB) byte = this.peek(++this.position);
    return byte;
  }
}

function isLineEnd(byte: number): boolean {
  return byte === LINE_FEED || byte === RETURN;
}

function isFieldEnd(byte: number): boolean {
  return byte === SPACE || byte === TAB || isLineEnd(byte);
}

/** Text from a file, made fit for a message: short, with invisible and control characters spelt out. */
export function quote(text: string): string {
  const short = text.length > 40 ? `${text.slice(0, 40)}…` : text;
  const spell = (character: string) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`;
  return `"${short.replace(/[\p{C}\p{Z}]/gu, spell)}"`;
}
