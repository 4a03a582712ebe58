import { abs, add, div, exp, mul, type Scalar, sub } from '../../core/complex.js';
import { logFactorial, UNIT_ROUNDOFF } from '../../core/numbers.js';

/** The terms after one that is this small add up to less than a rounding. */
const LAST_TERM = UNIT_ROUNDOFF / 16;

/** e^(−shift)·φₖ(z), where φ₀ = exp and φₖ(z) = Σⱼ zʲ/(j + k)!. The shift keeps large values in range. */
export function phi(k: number, z: Scalar, shift = 0): Scalar {
  if (k === 0) return exp(sub(z, shift));
  // Within this radius the terms of the series only fall; outside it the recurrence does not cancel.
  if (abs(z) <= k) {
    let term: Scalar = 1;
    let sum: Scalar = 1;
    for (let j = k + 1; abs(term) > LAST_TERM; j++) {
      term = div(mul(term, z), j);
      sum = add(sum, term);
    }
    return mul(sum, Math.exp(-shift - logFactorial(k)));
  }
  let value = exp(sub(z, shift));
  let constant = Math.exp(-shift);
  for (let j = 1; j <= k; j++) {
    value = div(sub(value, constant), z);
    constant /= j;
  }
  return value;
}
