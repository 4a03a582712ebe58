// Arithmetic on scalars. A result whose imaginary part is zero comes back as a plain number, so that real problems
// run through the same code as complex ones without allocating, and `typeof z === 'number'` says that z is real.

/** A complex number. */
export interface Complex {
  readonly re: number;
  readonly im: number;
}

/** A real or complex number. */
export type Scalar = number | Complex;

export const I: Scalar = { re: 0, im: 1 };

export function complex(re: number, im: number): Scalar {
  return im === 0 ? re : { re, im };
}

export function real(z: Scalar): number {
  return typeof z === 'number' ? z : z.re;
}

export function imag(z: Scalar): number {
  return typeof z === 'number' ? 0 : z.im;
}

export function isReal(z: Scalar): z is number {
  return typeof z === 'number';
}

export function abs(z: Scalar): number {
  return typeof z === 'number' ? Math.abs(z) : Math.hypot(z.re, z.im);
}

export function conj(z: Scalar): Scalar {
  return typeof z === 'number' ? z : { re: z.re, im: -z.im };
}

export function neg(z: Scalar): Scalar {
  return typeof z === 'number' ? -z : { re: -z.re, im: -z.im };
}

export function add(a: Scalar, b: Scalar): Scalar {
  return complex(real(a) + real(b), imag(a) + imag(b));
}

export function sub(a: Scalar, b: Scalar): Scalar {
  return complex(real(a) - real(b), imag(a) - imag(b));
}

export function mul(a: Scalar, b: Scalar): Scalar {
  if (typeof a === 'number') return typeof b === 'number' ? a * b : complex(a * b.re, a * b.im);
  if (typeof b === 'number') return complex(a.re * b, a.im * b);
  return complex(a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re);
}

export function div(a: Scalar, b: Scalar): Scalar {
  if (typeof b === 'number') return typeof a === 'number' ? a / b : complex(a.re / b, a.im / b);
  // Dividing twice by |b| never forms |b|², which could overflow.
  const size = abs(b);
  return div(mul(a, div(conj(b), size)), size);
}

/** e^{iθ} */
export function cis(angle: number): Scalar {
  return complex(Math.cos(angle), Math.sin(angle));
}

export function exp(z: Scalar): Scalar {
  return mul(Math.exp(real(z)), cis(imag(z)));
}

/** The root with nonnegative real part. */
export function sqrt(z: Scalar): Scalar {
  if (z === 0) return 0;
  const larger = Math.sqrt(abs(z) / 2 + Math.abs(real(z)) / 2);
  const smaller = imag(z) / (2 * larger);
  return real(z) >= 0 ? complex(larger, smaller) : complex(Math.abs(smaller), imag(z) < 0 ? -larger : larger);
}

/** The 2-norm of a short list, safe from overflow and underflow. */
export function norm(entries: readonly Scalar[]): number {
  let largest = 0;
  for (const z of entries) largest = Math.max(largest, Math.abs(real(z)), Math.abs(imag(z)));
  if (largest === 0 || !Number.isFinite(largest)) return largest;
  let sum = 0;
  for (const z of entries) sum += (real(z) / largest) ** 2 + (imag(z) / largest) ** 2;
  return largest * Math.sqrt(sum);
}

export function format(z: Scalar): string {
  return typeof z === 'number' ? String(z) : `${z.re}${z.im < 0 ? '' : '+'}${z.im}i`;
}
