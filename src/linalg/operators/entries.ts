// The entries of a small operator, from its products with the unit vectors.
import { abs, mul, sub } from '../../core/complex.js';
import { UNIT_ROUNDOFF } from '../../core/numbers.js';
import type { ComplexArray } from '../../core/values.js';
import { scoped, Vector } from '../../runtime/index.js';
import { csrFromDense } from '../sparse/assemble.js';
import { type Csr, transposeCsr } from '../sparse/csr.js';
import type { LinearOperator } from './operator.js';

/** Products with this multiple of the unit vectors round differently. Entries that agree to so many roundings count as exact. */
const SECOND_READING = { factor: Math.SQRT2, roundings: 4 };

/** Absent if the products have errors beyond the last bit of each, as those by an FFT do. */
export function entriesOf(A: LinearOperator): Csr | undefined {
  const { factor, roundings } = SECOND_READING;
  return scoped((scope) => {
    const [unit, first, second] = [1, 2, 3].map(() => new Vector(scope, A.size, A.isComplex));
    const columns: (Float64Array | ComplexArray)[] = [];
    for (let j = 0; j < A.size; j++) {
      unit.clear().set(j, 1);
      A.apply(first, 1, unit).run();
      unit.set(j, factor);
      A.apply(second, 1, unit).run();
      for (let i = 0; i < A.size; i++) {
        const expected = mul(factor, first.get(i));
        if (!(abs(sub(second.get(i), expected)) <= roundings * UNIT_ROUNDOFF * abs(expected))) return undefined;
      }
      columns.push(first.read(A.isComplex));
    }
    return transposeCsr(csrFromDense(columns, 'A'));
  });
}
