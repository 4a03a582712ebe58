import type { Triplets } from '../entries.js';
import type { Scanner } from '../scanner.js';
import type { Header } from './header.js';
import { type Progress, readPlainLines } from './plain-lines.js';

/** Reads the lines after the header, to the end of the file. */
export function readEntries(scanner: Scanner, header: Header): Triplets {
  const reader = new EntryReader(scanner, header);
  if (header.format === 'coordinate') reader.readCoordinates();
  else reader.readArray();
  if (scanner.nextRecord()) {
    throw scanner.error(`found more than the ${header.entries} entries declared; check the size line and the banner`);
  }
  return reader.triplets();
}

const VALUE_NAMES = { pattern: [], real: ['value'], integer: ['value'], complex: ['real', 'imaginary'] };

class EntryReader implements Progress {
  /** What one line holds, for messages. */
  private readonly form: string;
  readonly rows: Int32Array;
  readonly columns: Int32Array;
  readonly re: Float64Array;
  private readonly im: Float64Array | undefined;
  stored = 0;
  entriesRead = 0;
  triangle = 0;

  constructor(
    private readonly scanner: Scanner,
    private readonly header: Header,
  ) {
    const names = [...(header.format === 'coordinate' ? ['row', 'column'] : []), ...VALUE_NAMES[header.field]];
    this.form = `"${names.join(' ')}", as the banner says ${header.format} ${header.field}`;

    // A field takes two bytes at least. Sizing by that, a false declaration costs nothing, and the error that follows
    // can still name the line where the file stops.
    const possible = Math.min(header.entries, Math.floor(scanner.remainingBytes / (2 * names.length)));
    const capacity = header.symmetry === 'general' ? possible : 2 * possible;
    this.rows = new Int32Array(capacity);
    this.columns = new Int32Array(capacity);
    this.re = new Float64Array(capacity);
    this.im = header.field === 'complex' ? new Float64Array(capacity) : undefined;
  }

  readCoordinates(): void {
    const { shape, entries, field, symmetry } = this.header;
    const isPlain = field !== 'complex' && (symmetry === 'general' || symmetry === 'symmetric');
    while (this.entriesRead < entries) {
      if (isPlain && this.scanner.nextRecord()) readPlainLines(this.scanner, this.header, this);
      if (this.entriesRead === entries) return;
      this.startEntry();
      const row = this.scanner.count('a row index');
      const column = this.scanner.count('a column index');
      if (row < 1 || row > shape[0] || column < 1 || column > shape[1]) {
        throw this.scanner.error(
          `entry (${row}, ${column}) lies outside the ${shape[0]}×${shape[1]} matrix; indices start at 1`,
          'INDEX_OUT_OF_RANGE',
        );
      }
      this.readValue(row - 1, column - 1);
    }
  }

  /** An array runs down each column in turn. */
  readArray(): void {
    const { shape, symmetry, entries } = this.header;
    for (let column = 0; this.entriesRead < entries; column++) {
      const firstRow = symmetry === 'general' ? 0 : symmetry === 'skew-symmetric' ? column + 1 : column;
      for (let row = firstRow; row < shape[0]; row++) {
        this.startEntry();
        this.readValue(row, column);
      }
    }
  }

  triplets(): Triplets {
    const re = this.re.subarray(0, this.stored);
    return {
      shape: this.header.shape,
      rows: this.rows.subarray(0, this.stored),
      columns: this.columns.subarray(0, this.stored),
      data: this.im ? { re, im: this.im.subarray(0, this.stored) } : re,
    };
  }

  private startEntry(): void {
    if (!this.scanner.nextRecord()) {
      throw this.scanner.error(
        `the file ends after ${this.entriesRead} of the ${this.header.entries} entries declared; ` +
          'it is cut short, or its size line is wrong',
      );
    }
    this.entriesRead++;
  }

  private readValue(row: number, column: number): void {
    const { scanner } = this;
    const { format, field, symmetry } = this.header;
    const re = field === 'pattern' ? 1 : scanner.real('a value');
    const im = field === 'complex' ? scanner.real('an imaginary part') : 0;
    scanner.endLine(this.form);
    if (field === 'integer' && !Number.isInteger(re)) {
      throw scanner.error(`found ${re} in an integer file; correct it, or write "real" in the banner`);
    }
    // The zeros of an array are not entries of the sparse matrix. −0 is kept, so that a vector reads back to the bit.
    if (format === 'array' && Object.is(re, 0) && Object.is(im, 0)) return;

    this.store(row, column, re, im);
    if (symmetry === 'general') return;
    if (row === column) this.checkDiagonal(row, re, im);
    else this.mirror(row, column, re, im);
  }

  private checkDiagonal(row: number, re: number, im: number): void {
    const { symmetry } = this.header;
    if (symmetry === 'symmetric' || (im === 0 && (symmetry === 'hermitian' || re === 0))) return;
    throw this.scanner.error(
      `entry (${row + 1}, ${row + 1}) is not ${symmetry === 'hermitian' ? 'real' : 'zero'}, ` +
        `as the diagonal of a ${symmetry} matrix must be; correct it, or the banner`,
    );
  }

  private mirror(row: number, column: number, re: number, im: number): void {
    const { symmetry } = this.header;
    const triangle = row > column ? 1 : -1;
    // Mirroring a file that lists both triangles would double its entries.
    if (triangle === -this.triangle) {
      throw this.scanner.error(
        `entry (${row + 1}, ${column + 1}) is across the diagonal from those before it, but a ${symmetry} file ` +
          'lists one triangle; if it lists the whole matrix, write "general" in the banner',
      );
    }
    this.triangle = triangle;
    // 0 − x rather than −x, which would turn zero parts into −0.
    this.store(column, row, symmetry === 'skew-symmetric' ? 0 - re : re, symmetry === 'symmetric' ? im : 0 - im);
  }

  private store(row: number, column: number, re: number, im: number): void {
    const slot = this.stored++;
    this.rows[slot] = row;
    this.columns[slot] = column;
    this.re[slot] = re;
    if (this.im) this.im[slot] = im;
  }
}
