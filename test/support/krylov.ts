/** The Krylov process by itself, for tests of the papers' tables. */
import { KrylovProcess } from '../../src/engines/krylov/process.js';
import { readOperator } from '../../src/linalg/operators/source.js';
import { combine } from '../../src/runtime/pass.js';
import { scoped } from '../../src/runtime/scope.js';
import { Vector } from '../../src/runtime/vector.js';

/** Lends `work` the operator of A, a scope and the spectrum. */
export function withOperator(A, work, layout = undefined) {
  const source = readOperator(A, layout);
  try {
    return source.use(
      () => {},
      (operator, spectrum) => scoped((scope) => work(operator, scope, spectrum)),
    );
  } finally {
    source.release();
  }
}

/** Lends `work` a function that grows the process of (A, v) to a dimension, and one that sums its basis. */
export function withProcess(A, v, kind, work) {
  return withOperator(A, (operator, scope, { axis }) => {
    const start = Vector.from(scope, v.re ? v : { re: v });
    const process = new KrylovProcess(scope, operator, start, { kind, axis, window: 2 });
    const grow = (dimension) => {
      process.growTo(dimension);
      return process;
    };
    const sum = (coefficients) =>
      scoped((inner) => combine(start.sibling(inner, true), process.terms(coefficients)).read(true));
    return work(grow, sum);
  });
}
