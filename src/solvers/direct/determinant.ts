// The determinant of a factored matrix, as the product of its pivots.
import { UNIT_ROUNDOFF } from '../../core/numbers.js';
import { scoped } from '../../runtime/index.js';
import type { Determinant } from '../contract.js';
import type { Factors, Shifted } from './method.js';
import { KernelRecord } from './records.js';

/** The fields of `Product` in assembly/direct/determinant.ts. */
const FIELDS = ['re', 'im', 'exponent'] as const;
/** A pivot is rounded when it is formed, inverted and multiplied in. Complex arithmetic takes a few more roundings. */
const ROUNDINGS = { real: 3, complex: 8 };

export function determinantOf({ csr, isHermitian }: Shifted, factors: Factors): Determinant {
  return scoped((scope) => {
    const inverse = new KernelRecord(scope, FIELDS, []).set({ re: 1 });
    factors.divideByDeterminant(inverse.address);
    const [re, im, exponent] = FIELDS.map((field) => inverse.get(field));
    const isReal = isHermitian || csr.im === 0;
    return {
      modulus: 1 / Math.hypot(re, im),
      exponent: -exponent,
      phase: isReal ? (re < 0 ? Math.PI : 0) : Math.atan2(-im, re),
      rounding: ROUNDINGS[csr.im ? 'complex' : 'real'] * UNIT_ROUNDOFF * csr.shape[0],
    };
  });
}
