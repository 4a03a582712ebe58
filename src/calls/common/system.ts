import { calmStep } from '../../control/spectrum/fast-modes.js';
import { spectralRadius } from '../../control/spectrum/power-method.js';
import type { Meter } from '../../core/meter.js';
import { type CacheKey, OperatorCache } from '../../linalg/operators/cache.js';
import { type LinearOperator, scaledOperator } from '../../linalg/operators/operator.js';
import type { Metric, Resolvents } from '../../linalg/operators/resolvents.js';
import type { OperatorSource } from '../../linalg/operators/source.js';
import {
  type Interval,
  isHermitian,
  type Spectrum,
  unknownSpectrum,
  WHOLE_PLANE,
} from '../../linalg/operators/spectrum.js';
import { connectedComponents } from '../../linalg/sparse/components.js';
import type { Csr } from '../../linalg/sparse/csr.js';
import { SparseMatrix } from '../../linalg/sparse/sparse-matrix.js';
import { scoped } from '../../runtime/index.js';
import type { Member } from '../../solvers/contract.js';
import { Pencil } from '../../solvers/pencil.js';
import { isPrepared, type Matrix } from './prepare.js';
import { roundTripError, withInverse, withMatrix } from './second-matrix.js';

export interface System {
  readonly operator: LinearOperator;
  readonly spectrum: Spectrum;
  readonly cache: OperatorCache;
  readonly resolvents: Resolvents;
  /** The entries of the operator, if it is a stored matrix without a mass. */
  readonly csr?: Csr | undefined;
  /** M⁻¹, if there is a mass. */
  readonly inverseMass: LinearOperator | undefined;
  readonly isComplex: boolean;
}

/** A and the mass, each by itself. */
export interface Members {
  readonly A: Member;
  readonly M: Member | undefined;
}

/** What is known about A together with one mass. */
const WITH_MASS: CacheKey<{ mass: Matrix; cache: OperatorCache }> = {
  evict: ({ cache }) => cache.evict(),
  reset: ({ cache }) => cache.reset(),
};
const SPECTRUM_WITH_MASS: CacheKey<Spectrum> = {};

/** Up to this condition, the residual of a shifted solve weighs all rows about alike. */
const EVEN_CONDITION = 12;

export function withSystem<Result>(
  source: OperatorSource,
  mass: Matrix | undefined,
  meter: Meter,
  work: (system: System, members: Members) => Result,
): Result {
  if (mass === undefined)
    return withA(source, meter, (A) => work(systemOf(A, source.cache, meter), { A, M: undefined }));
  return withPencil(source, mass, meter, (members, cache, massCache) =>
    withInverse(members.M, massCache, meter, 'mass', (inverse, metric) =>
      work(systemWithMass(members, inverse, metric, cache, meter), members),
    ),
  );
}

/** Lends A, whose products are counted. */
export function withA<Result>(source: OperatorSource, meter: Meter, work: (A: Member) => Result): Result {
  const { csr, shifted } = source;
  return source.use(meter.countProduct, (operator, spectrum) => work({ operator, spectrum, csr, shifted }));
}

/** Lends A and the mass, with what is known about the two together and about the mass alone. */
export function withPencil<Result>(
  source: OperatorSource,
  mass: Matrix,
  meter: Meter,
  work: (members: { A: Member; M: Member }, cache: OperatorCache, massCache: OperatorCache) => Result,
): Result {
  return withA(source, meter, (A) =>
    withMatrix(mass, 'mass', source.size, meter, (M, own) => work({ A, M }, cacheWith(source, mass), own.cache)),
  );
}

/** With a regular mass, whose inverse and inner product are given. */
export function systemWithMass(
  { A, M }: { A: Member; M: Member },
  inverse: LinearOperator,
  metric: Metric | undefined,
  cache: OperatorCache,
  meter: Meter,
): System {
  const operator = productOf(inverse, A.operator);
  const spectrum = cache.obtain(SPECTRUM_WITH_MASS, () =>
    spectrumWithMass(operator, A.spectrum, M.spectrum, metric, roundTripError(M.operator, inverse)),
  );
  const isEven = metric !== undefined && metric.least > 1 / EVEN_CONDITION;
  const resolvents = resolventsOf(new Pencil(A, M, cache, meter, isEven ? undefined : inverse), { A, M }, metric);
  return { operator, spectrum, resolvents, cache, csr: undefined, inverseMass: inverse, isComplex: operator.isComplex };
}

/** Without a mass. */
export function systemOf(A: Member, cache: OperatorCache, meter: Meter): System {
  const { operator, spectrum } = A;
  const resolvents = resolventsOf(new Pencil(A, undefined, cache, meter), { A, M: undefined });
  return { operator, spectrum, resolvents, cache, csr: A.csr, inverseMass: undefined, isComplex: operator.isComplex };
}

export function resolventsOf(pencil: Pencil, { A, M }: Members, metric?: Metric): Resolvents {
  const { axis } = A.spectrum;
  return {
    hasMass: M !== undefined,
    metric,
    axis: !M || (metric && axis?.origin === 0) ? axis : undefined,
    calmStep: (time, modes) =>
      A.csr && (!M || metric) ? calmStep(A.csr, time, modes, M && metric && metric.least * M.spectrum.norm) : 0,
    showsInertia: () => true,
    components: () => (A.csr && !M ? connectedComponents(A.csr) : undefined),
    isAnalysed: () => pencil.isAnalysed(),
    costs: () => pencil.costs(),
    use: (pole, kind, work) => pencil.use(pole, kind, work),
  };
}

/** Only a mass that cannot change is recognised in a later call. */
function cacheWith({ cache }: OperatorSource, mass: Matrix): OperatorCache {
  const kept = cache.get(WITH_MASS);
  if (kept?.mass === mass && (mass instanceof SparseMatrix || isPrepared(mass))) return kept.cache;
  kept?.cache.evict();
  return cache.set(WITH_MASS, { mass, cache: new OperatorCache() }).cache;
}

function productOf(inverse: LinearOperator, A: LinearOperator): LinearOperator {
  const isComplex = A.isComplex || inverse.isComplex;
  return {
    size: A.size,
    isComplex,
    workPerRow: A.workPerRow + inverse.workPerRow,
    lag: Infinity,
    apply: (target, alpha, x, terms) =>
      scoped((scope) => {
        const image = x.sibling(scope, isComplex || x.isComplex);
        A.apply(image, 1, x).run();
        return inverse.apply(target, alpha, image, terms);
      }),
  };
}

/** In the inner product of the mass, the field of values of M⁻¹A is that of A divided by numbers in the spectrum of M. */
export function spectrumWithMass(
  product: LinearOperator,
  A: Spectrum,
  M: Spectrum,
  metric: Metric | undefined,
  solveError: number,
): Spectrum {
  const ratio = A.norm > 0 ? A.norm / M.norm : 0;
  const norm = ratio > 0 ? ratio * (spectralRadius(scaledOperator(product, 1 / ratio)) || 1) : 0;
  const plain = unknownSpectrum(norm, Math.max(8 * A.roundoff, M.roundoff, solveError / 8));
  if (!metric) return plain;
  const [least, most] = [metric.least * M.norm, M.norm];
  const divided = ([low, high]: Interval): Interval => [
    low / (low < 0 ? least : most),
    high / (high > 0 ? least : most),
  ];
  const field = A.isDeclared ? WHOLE_PLANE : A.field;
  const im: Interval = isHermitian(A) ? [0, 0] : divided(field.im);
  return { ...plain, weighted: { field: { re: divided(field.re), im }, logConstant: -Math.log(metric.least) / 2 } };
}
