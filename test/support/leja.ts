/** The library's Leja series under the stopping rule and the equal steps of its papers. */
import { LejaBasis } from '../../src/engines/series/basis.js';
import { sumSeries } from '../../src/engines/series/driver.js';
import { weightsOf } from '../../src/engines/series/expansion.js';
import { combine } from '../../src/runtime/pass.js';
import { scoped } from '../../src/runtime/scope.js';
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

/** (27) of Caliari et al.: a sum stops when its last three terms are small beside it, or at the highest degree. */
function byLastThreeTerms(vector, coefficients, highest, tolerance, size) {
  const [weights, terms] = [weightsOf(coefficients), [Infinity, Infinity]];
  const test = (series) => {
    terms.push(weights[series.degree] * size(series.vector(series.degree)));
    const isSmall = terms.at(-1) + terms.at(-2) + terms.at(-3) <= tolerance * size(vector);
    return isSmall || series.degree === highest ? 'closed' : 'open';
  };
  return { vector, coefficients, due: ({ degree }) => degree + 1, test };
}

/** exp(A)v in the equal steps of a schedule, around a shift. */
export function lejaBySchedule(A, v, shift, { degree, steps, halfWidth, isConjugate }, tolerance, normName = 'max') {
  const size = (x) => NORMS[normName](x.view().re);
  const focus = halfWidth * steps;
  const basis = new LejaBasis({ centre: shift, width: isConjugate ? 0 : focus, height: isConjugate ? focus : 0 }, 0);
  const [expansion] = basis.expand([{ time: 1 / steps, order: 0 }], degree, () => {});
  return withOperator(A, (operator, scope) => {
    const [start, y] = [1, 2].map(() => Vector.from(scope, { re: v }));
    let products = 0;
    const announce = (from, to) => (products += to - from);
    const problem = { operator, start, recurrence: basis.recurrence, isBounded: () => true, announce };
    for (let step = 0; step < steps; step++) {
      scoped((inner) => sumSeries(inner, problem, [byLastThreeTerms(y, expansion, degree, tolerance / steps, size)]));
      combine(start, [[Math.exp(expansion.logScale), y]]);
    }
    return { y: start.read(false), products };
  });
}
