// Real and complex numbers as text. What is formatted here parses back to the same bits.
import type { Scalar } from '../core/complex.js';

/** Fortran writes D for the exponent of a double. */
const UNSIGNED = String.raw`(?:\d+(?:\.\d*)?|\.\d+)(?:[ed][+-]?\d+)?`;
const REAL = new RegExp(`^[+-]?${UNSIGNED}$`, 'i');
const COMPLEX = new RegExp(`^(?:([+-]?${UNSIGNED})(?=[+-]))?([+-]?)(${UNSIGNED})?[ij]$`, 'i');

/** The value of a decimal number, or NaN. Unlike Number(), it takes neither "", "0x10" nor "Infinity". */
export function parseReal(text: string): number {
  const plain = withAsciiMinus(text);
  return REAL.test(plain) ? Number(plain.replace(/d/i, 'e')) : Number.NaN;
}

/** The value of `1.5`, `-2i`, `1+2i` or NumPy's `(1+2j)`; undefined for anything else, and on overflow. */
export function parseScalar(text: string): Scalar | undefined {
  const real = parseReal(text);
  if (Number.isFinite(real)) return real;
  const match = COMPLEX.exec(withAsciiMinus(text).replace(/^\((.*)\)$/, '$1'));
  if (!match) return undefined;
  const re = parseReal(match[1] ?? '0');
  const im = parseReal(match[2] + (match[3] ?? '1'));
  return Number.isFinite(re) && Number.isFinite(im) ? { re, im } : undefined;
}

/** Whether the text is NaN, an infinity, or a number too large for a double. */
export function isNotFinite(text: string): boolean {
  return /^[+-]?(nan|inf|infinity)$/i.test(text) || Math.abs(parseReal(text)) === Infinity;
}

export function formatReal(value: number): string {
  return Object.is(value, -0) ? '-0' : String(value);
}

export function formatScalar(value: Scalar): string {
  if (typeof value === 'number') return formatReal(value);
  const im = formatReal(value.im);
  return `${formatReal(value.re)}${im.startsWith('-') ? '' : '+'}${im}i`;
}

/** Text copied from a typeset page has U+2212. */
function withAsciiMinus(text: string): string {
  return text.replaceAll('\u2212', '-');
}
