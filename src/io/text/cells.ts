// The numbers in the cells of one file, whose decimal mark may be a point or a comma.
import type { Scalar } from '../../core/complex.js';
import { isNotFinite, parseScalar } from '../literals.js';
import { quote } from '../scanner.js';
import { lineError } from './records.js';

/** Whether a cell is meant as a number, be it a bad or a missing one. */
export function looksNumeric(cell: string): boolean {
  return /^[-+−–－('$€£]*[.,]?\p{Nd}|^[-+−]?(nan|inf|infinity|na|n\/a|null|none)$|^#[A-Z]/iu.test(cell);
}

interface Sighting {
  readonly cell: string;
  readonly line: number;
  /** Whether every number with this mark could have it between thousands, as 1,234 could. */
  mayGroup: boolean;
}

export class CellReader {
  private readonly seen = new Map<string, Sighting>();
  /** The mark that, with this delimiter, is likelier to part thousands than to start decimals. */
  private readonly suspect: string;

  constructor(delimiter: string) {
    this.suspect = delimiter === ';' ? '.' : ',';
  }

  read(cell: string, line: number): Scalar {
    const mark = cell.includes(',') ? ',' : cell.includes('.') ? '.' : undefined;
    const plain = mark === ',' ? cell.replaceAll(',', '.') : cell;
    // MATLAB's display and Julia put blanks around the sign of an imaginary part.
    const value = parseScalar(plain) ?? parseScalar(plain.replace(/ ([+-]) (?=\S+[ij]$)/, '$1'));
    if (value === undefined) {
      if (isNotFinite(plain)) throw lineError(line, `found ${quote(cell)}; expected a finite number`, 'NOT_FINITE');
      const found = cell === '' ? 'an empty cell' : quote(cell);
      throw lineError(line, `found ${found}; expected a number such as 1.5 or 1+2i, without units or thousands marks`);
    }
    if (mark) this.note(mark, cell, line);
    return value;
  }

  /** Refuses a file that leaves the meaning of its mark open. */
  finish(): void {
    const sighting = this.seen.get(this.suspect);
    if (!sighting?.mayGroup) return;
    const { cell, line } = sighting;
    const cure = `write ${cell}0 for decimals, or ${cell.replace(this.suspect, '')} for thousands`;
    throw lineError(line, `${quote(cell)} may have a decimal mark or a thousands mark; ${cure}`);
  }

  private note(mark: string, cell: string, line: number): void {
    const other = this.seen.get(mark === ',' ? '.' : ',');
    if (other) {
      const found = `found ${quote(cell)}, but line ${other.line} has ${quote(other.cell)}`;
      throw lineError(line, `${found}; use one decimal mark, and none between thousands`);
    }
    const sighting = this.seen.get(mark) ?? { cell, line, mayGroup: true };
    sighting.mayGroup &&= /^[-+−]?[1-9]\d{0,2}[.,]\d{3}$/.test(cell);
    this.seen.set(mark, sighting);
  }
}

/** A list of numbers that stays off the JavaScript heap, whose exhaustion cannot be caught. */
export class GrowingArray {
  private room = new Float64Array(1024);
  private length = 0;

  get values(): Float64Array {
    return this.room.subarray(0, this.length);
  }

  push(value: number): void {
    if (this.length === this.room.length) {
      const larger = new Float64Array(2 * this.length);
      larger.set(this.room);
      this.room = larger;
    }
    this.room[this.length++] = value;
  }
}
