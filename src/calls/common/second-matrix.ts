// A matrix beside A, such as a mass or an inner product, and its inverse.

import { spectralRadius } from '../../control/spectrum/power-method.js';
import { InputError } from '../../core/errors.js';
import type { Meter } from '../../core/meter.js';
import { UNIT_ROUNDOFF } from '../../core/numbers.js';
import type { OperatorCache } from '../../linalg/operators/cache.js';
import { type LinearOperator, scaledOperator } from '../../linalg/operators/operator.js';
import type { Metric } from '../../linalg/operators/resolvents.js';
import type { OperatorSource } from '../../linalg/operators/source.js';
import { isHermitian } from '../../linalg/operators/spectrum.js';
import { addMultiple, normOf, Pass, scoped, Vector } from '../../runtime/index.js';
import type { Member } from '../../solvers/contract.js';
import { iterate } from '../../solvers/iterative/iterate.js';
import { jacobi } from '../../solvers/iterative/preconditioners.js';
import { Pencil } from '../../solvers/pencil.js';
import { type Matrix, withSource } from './prepare.js';

/** What solves with a mass aim for. Its own condition is usually mild. */
const MASS_GOAL = 64 * UNIT_ROUNDOFF;
/** Past this condition a small residual is no small error, and an iterative solve gets a second one as its correction. */
const MILD_CONDITION = 100;
/** A solve that cannot do better than this has met a singular matrix. */
export const WORST_SOLVE = 1e-6;
/** A solve with the matrix is forecast to cost this many products with it. */
const PRODUCTS_PER_SOLVE = 10;
/** Conjugate gradients get this far on a random vector only if it has next to nothing in a negative direction. */
const DEFINITE_RESIDUAL = 1e-7;

export class SingularMatrix extends InputError {
  constructor(name: string) {
    super('SINGULAR', `${name} is singular, or too nearly so; eliminate the unknowns that have no mass`);
  }
}

/** Lends a matrix whose products are not counted. */
export function withMember<Result>(source: OperatorSource, meter: Meter, work: (member: Member) => Result): Result {
  const poll = (): void => meter.poll();
  return source.use(poll, (operator, spectrum) => work({ operator, spectrum, csr: source.csr }));
}

/** Lends a second matrix of the size of A. Its products are not counted. */
export function withMatrix<Result>(
  matrix: Matrix,
  name: string,
  size: number,
  meter: Meter,
  work: (member: Member, source: OperatorSource) => Result,
): Result {
  const lend = (source: OperatorSource): Result => {
    if (source.size !== size)
      throw new InputError('SHAPE_MISMATCH', `${name} is ${source.size}×${source.size} but A is ${size}×${size}`);
    return withMember(source, meter, (member) => work(member, source));
  };
  return withSource(matrix, lend, name);
}

/** Lends B⁻¹, and the inner product of B if that is positive definite. */
export function withInverse<Result>(
  B: Member,
  cache: OperatorCache,
  meter: Meter,
  name: string,
  work: (inverse: LinearOperator, metric: Metric | undefined) => Result,
): Result {
  const { size, isComplex } = B.operator;
  const { norm } = B.spectrum;
  // These solves are part of a product, and are not counted.
  return new Pencil(B, undefined, cache, meter.silent()).use({ m: 0, a: -1 }, 'auto', (resolvent) => {
    if (!resolvent || (size > 0 && norm === 0)) throw new SingularMatrix(name);
    let isCorrected = false;
    const inverse: LinearOperator = {
      size,
      isComplex,
      workPerRow: PRODUCTS_PER_SOLVE * B.operator.workPerRow,
      lag: Infinity,
      apply: (target, alpha, x, terms = []) =>
        scoped((scope) => {
          const solution = x.sibling(scope, isComplex || x.isComplex);
          if (!(resolvent.apply(solution, x, MASS_GOAL) <= WORST_SOLVE)) throw new SingularMatrix(name);
          solution.tail = [];
          if (isCorrected) {
            const [residual, correction] = [solution.sibling(scope), solution.sibling(scope)];
            B.operator.apply(residual, -1, solution, [[1, x]]).run();
            resolvent.apply(correction, residual, MASS_GOAL);
            addMultiple(solution, 1, correction).run();
            solution.tail = [];
          }
          new Pass().combine(target, [...terms, [alpha, solution]]).run();
          return new Pass();
        }),
    };
    // The power method squares the scale of its operator.
    const least = 1 / spectralRadius(scaledOperator(inverse, norm));
    isCorrected = resolvent.isDefinite === undefined && least < 1 / MILD_CONDITION;
    if (size > 0 && !(least > UNIT_ROUNDOFF ** 2)) throw new SingularMatrix(name);
    const isDefinite = isHermitian(B.spectrum) && (resolvent.isDefinite ?? isPositive(B));
    return work(inverse, isDefinite ? { operator: scaledOperator(B.operator, 1 / norm), least } : undefined);
  });
}

/** The relative error of M⁻¹(Mx), which every product with M⁻¹A has too. */
export function roundTripError(M: LinearOperator, inverse: LinearOperator): number {
  return scoped((scope) => {
    const [x, image, error] = [1, 2, 3].map(() => new Vector(scope, M.size, M.isComplex));
    M.apply(image, 1, x.randomize(3)).run();
    return normOf(error, inverse.apply(error, 1, image, [[-1, x]])) / normOf(x) || 0;
  });
}

/**
 * Whether a Hermitian B is positive definite. While its curvatures are positive, CG cannot reduce the residual along an
 * eigenvector of a negative eigenvalue, and a random vector holds them all.
 */
function isPositive({ operator, csr }: Member): boolean {
  return scoped((scope) => {
    const [x, b] = [1, 2].map(() => new Vector(scope, operator.size, operator.isComplex).randomize(2));
    const preconditioner = csr && jacobi(scope, csr, true);
    const { hasConverged, isIndefinite } = iterate(operator, x, b, {
      method: 'cg',
      tolerance: DEFINITE_RESIDUAL,
      preconditioner,
    });
    return hasConverged && !isIndefinite;
  });
}
