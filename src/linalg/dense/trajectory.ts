import type { Scalar } from '../../core/complex.js';
import { addMultiple, combine, scoped } from '../../runtime/index.js';
import { exponential } from './exponential.js';
import { DenseMatrix, type Hessenberg } from './matrix.js';

/** At this norm, so many terms of Taylor's series reach the roundoff. */
const TAYLOR = { reach: 2, terms: 24 };

/** exp(tH)e₁ at rising times. Short gaps between them take Taylor steps on the vector, and long ones an exponential. */
export function firstColumns(H: Hessenberg, times: readonly number[], poll: () => void): Scalar[][] {
  return scoped((scope) => {
    const matrix = DenseMatrix.from(scope, H);
    const norm = matrix.norm1();
    const [y, term, next] = [1, 2, 3].map(() => matrix.sibling(scope, 1));
    y.set(0, 0, 1);
    return times.map((time, k) => {
      poll();
      const gap = time - (times[k - 1] ?? 0);
      // The first gap must reach the far entries of y, as only an exponential does.
      const steps = k === 0 ? Infinity : Math.ceil((gap * norm) / TAYLOR.reach);
      if (steps > H.size / 4) {
        scoped((inner) => {
          const scaled = matrix.sibling(inner);
          combine(scaled.entries, [[gap, matrix.entries]]);
          const { matrix: E, logScale } = exponential(inner, scaled, H.size);
          combine(y.entries, [[Math.exp(logScale), next.setProduct(E, y).entries]]);
        });
      }
      for (let step = 0; step < steps && steps <= H.size / 4; step++) {
        combine(term.entries, [[1, y.entries]]);
        for (let j = 1; j <= TAYLOR.terms; j++) {
          combine(term.entries, [[gap / steps / j, next.setProduct(matrix, term).entries]]);
          addMultiple(y.entries, 1, term.entries).run();
        }
      }
      return y.column(0);
    });
  });
}
