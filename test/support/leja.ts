/** The Leja method exactly as its papers run it, on the library's points, divided differences and recurrence. */
import { complex } from '../../src/core/complex.js';
import { LejaBasis } from '../../src/engines/series/basis.js';
import { combine } from '../../src/runtime/pass.js';
import { Vector } from '../../src/runtime/vector.js';
import { withOperator } from './krylov.js';

/** γᵏφₚ[z₀, …, zₖ] at the Leja points of centre ± halfWidth, where γ is half of that half-width. */
export function dividedDifferences(centre, halfWidth, degree, order = 0, isConjugate = false) {
  const ellipse = { centre, width: isConjugate ? 0 : halfWidth, height: isConjugate ? halfWidth : 0 };
  const [{ re, logScale }] = new LejaBasis(ellipse, 0).expand([{ time: 1, order }], degree, () => {});
  return re.map((entry) => entry * Math.exp(logScale));
}

const NORMS = {
  max: (x) => x.reduce((most, entry) => Math.max(most, Math.abs(entry)), 0),
  one: (x) => x.reduce((sum, entry) => sum + Math.abs(entry), 0),
};

/** exp(A)v in equal steps around a shift, each stopped when its last three terms are small: (27) of Caliari et al. */
export function paperLeja(A, v, shift, { degree, steps, halfWidth, isConjugate }, tolerance, normName = 'max') {
  const size = (x) => NORMS[normName](x.view().re);
  const focus = halfWidth * steps;
  const basis = new LejaBasis({ centre: shift, width: isConjugate ? 0 : focus, height: isConjugate ? focus : 0 }, 0);
  const [{ re, im, logScale }] = basis.expand([{ time: 1 / steps, order: 0 }], degree, () => {});
  return withOperator(A, (operator, scope) => {
    const y = Vector.from(scope, { re: v });
    let [before, w] = [y.sibling(scope).clear(), y.sibling(scope)];
    let products = 0;
    for (let step = 0; step < steps; step++) {
      combine(w, [[1, y]]);
      combine(y, [[re[0], w]]);
      const terms = [Infinity, Infinity, Infinity];
      for (let k = 1; k <= degree && terms.at(-1) + terms.at(-2) + terms.at(-3) > (tolerance / steps) * size(y); k++) {
        const [alpha, beta, gamma] = basis.recurrence(k - 1);
        operator
          .apply(before, alpha, w, [
            [gamma, before],
            [beta, w],
          ])
          .combine(y, [
            [1, y],
            [complex(re[k], im[k]), before],
          ])
          .run();
        [before, w] = [w, before];
        terms.push(Math.abs(re[k]) * size(w));
        products++;
      }
      combine(y, [[Math.exp(logScale), y]]);
    }
    return { y: y.read(false), products };
  });
}
