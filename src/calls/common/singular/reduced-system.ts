// A with a mass that may be singular. The methods then get the reduced equation, which has a regular one.
import { calmStep } from '../../../control/spectrum/fast-modes.js';
import { InputError } from '../../../core/errors.js';
import type { Meter } from '../../../core/meter.js';
import { UNIT_ROUNDOFF } from '../../../core/numbers.js';
import type { CacheKey, OperatorCache } from '../../../linalg/operators/cache.js';
import { entriesOf } from '../../../linalg/operators/entries.js';
import { inverseOperator, type LinearOperator } from '../../../linalg/operators/operator.js';
import type { Metric, Resolvent, Resolvents } from '../../../linalg/operators/resolvents.js';
import type { OperatorSource } from '../../../linalg/operators/source.js';
import {
  type Interval,
  isHermitian,
  type Spectrum,
  spectrumOfMatrix,
  unknownSpectrum,
} from '../../../linalg/operators/spectrum.js';
import { uploadCsr } from '../../../linalg/sparse/csr.js';
import { Selection } from '../../../linalg/sparse/selection.js';
import { combine, normOf, type Scope, scoped } from '../../../runtime/index.js';
import type { Member } from '../../../solvers/contract.js';
import { Pencil } from '../../../solvers/pencil.js';
import type { Matrix } from '../prepare.js';
import { roundTripError, SingularMatrix, withInverse, withMember } from '../second-matrix.js';
import {
  type Members,
  resolventsOf,
  type System,
  spectrumWithMass,
  systemWithMass,
  withA,
  withPencil,
  withSystem,
} from '../system.js';
import { Blocks, type StoredMember } from './blocks.js';
import { pivotsByElimination, pivotsOnDiagonal } from './rank.js';
import { Reduction } from './reduction.js';

/** How a reduced system stands to the user's. */
export interface Reduced {
  readonly reduction: Reduction;
  /** About the most by which an error in x grows in u. */
  readonly gain: number;
  /** Those of the user's pencil. */
  readonly resolvents: Resolvents;
}

export interface ReducibleSystem extends System {
  /** Present if the mass is singular. */
  readonly reduced?: Reduced | undefined;
}

type StoredPencil = { A: StoredMember; M: StoredMember };

const BLOCKS: CacheKey<Blocks> = { evict: (blocks) => blocks.release() };
const MEASURED: CacheKey<{ gain: number; spectrum: Spectrum }> = {};

/** A refined solve with the bordered matrix takes about as long as so many products with A. */
const WORK = 80;
/** Reading an operator takes two products for each row, which up to this size is about a second at most. */
const LARGEST_READ = 2000;
/** Assembly leaves the sum of a row that should be 0 within this part of the norm. */
const ROUNDED_SUM = 8 * UNIT_ROUNDOFF;

/** Like `withSystem`. The `members` are always the user's. */
export function withReducibleSystem<Result>(
  source: OperatorSource,
  mass: Matrix | undefined,
  meter: Meter,
  work: (system: ReducibleSystem, members: Members) => Result,
): Result {
  if (mass === undefined) return withSystem(source, mass, meter, work);
  return withPencil(source, mass, meter, (members, cache, massCache) => {
    const { A, M } = members;
    let hasBegun = false;
    let pencil: StoredPencil | undefined;
    const stored = (): StoredPencil => {
      pencil ??= { A: withEntries(A, 'A'), M: withEntries(M, 'mass') };
      return pencil;
    };
    const begin = (system: ReducibleSystem): Result => {
      hasBegun = true;
      return work(system, members);
    };
    const reduce = (blocks: Blocks): Result => withReduced(stored(), cache.set(BLOCKS, blocks), cache, meter, begin);
    try {
      const kept = cache.get(BLOCKS);
      if (kept) return reduce(kept);
      const pivots = M.csr && pivotsOnDiagonal(M.csr);
      if (pivots) return reduce(new Blocks(stored(), pivots));
      return withInverse(M, massCache, meter, 'mass', (...inverse) =>
        begin(systemWithMass(members, ...inverse, cache, meter)),
      );
    } catch (error) {
      if (hasBegun || !(error instanceof SingularMatrix)) throw error;
    }
    cache.get(BLOCKS)?.release();
    const pivots = pivotsByElimination(stored().M.csr, () => meter.poll());
    if (pivots.rows.length === source.size) throw new SingularMatrix('mass');
    return reduce(new Blocks(stored(), pivots));
  });
}

/** A small operator is read column by column. */
function withEntries(member: Member, name: string): StoredMember {
  const { operator, csr } = member;
  if (csr) return { ...member, csr };
  const entries = operator.size <= LARGEST_READ ? entriesOf(operator) : undefined;
  if (entries)
    return { operator, spectrum: scoped((scope) => spectrumOfMatrix(uploadCsr(scope, entries))), csr: entries };
  const cause = `mass is singular, or too nearly so, and that needs the entries of ${name}`;
  throw new InputError('SINGULAR', `${cause}; pass it as a stored matrix, and not as an operator`);
}

function withReduced<Result>(
  whole: StoredPencil,
  blocks: Blocks,
  cache: OperatorCache,
  meter: Meter,
  work: (system: ReducibleSystem) => Result,
): Result {
  const resolvents = resolventsOf(new Pencil(whole.A, whole.M, cache, meter), whole);
  return withMember(blocks.mass, meter, (mass) =>
    withInverse(mass, blocks.mass.cache, meter, 'mass', (inverse, metric) =>
      withFreePencil(whole, blocks, meter, (free) =>
        scoped((scope) => {
          const reduction = new Reduction(scope, blocks, whole, mass, inverse, meter);
          const { system, gain } = blocks.isExplicit
            ? { system: systemWithMass(free, inverse, metric, blocks.cache, meter), gain: 1 }
            : condense(scope, { free, blocks, reduction, inverse, metric, meter });
          return work({ ...system, reduced: { reduction, gain, resolvents } });
        }),
      ),
    ),
  );
}

/** Without its boundary rows and their columns a pencil is often Hermitian. */
function withFreePencil<Result>(
  whole: StoredPencil,
  { freePencil }: Blocks,
  meter: Meter,
  work: (free: StoredPencil) => Result,
): Result {
  if (!freePencil) return work(whole);
  return withA(freePencil.A, meter, (A) => withMember(freePencil.M, meter, (M) => work({ A, M } as StoredPencil)));
}

interface Condensation {
  readonly free: StoredPencil;
  readonly blocks: Blocks;
  readonly reduction: Reduction;
  /** M̂⁻¹ */
  readonly inverse: LinearOperator;
  readonly metric: Metric | undefined;
  readonly meter: Meter;
}

/**
 * L = M̂⁻¹S for a Schur complement S of A, which is never formed. If M is Hermitian, then xᴴSx = uᴴAu for the u of x. So
 * S has the symmetry of A, and its field of values is that of A times numbers up to the square of the gain.
 */
function condense(scope: Scope, parts: Condensation): { system: System; gain: number } {
  const { free, blocks, reduction, inverse, metric, meter } = parts;
  const { mass, isComplex } = reduction;
  const isCongruent = blocks.isPrincipal && isHermitian(free.M.spectrum);
  const axis = isCongruent && free.A.spectrum.axis?.origin === 0 ? free.A.spectrum.axis : undefined;
  const operator = productOf(parts);
  const { gain, spectrum } = blocks.cache.obtain(MEASURED, () => {
    reduction.checkIndex();
    const gain = reduction.findGain(isHermitian({ axis }));
    const widened = ([low, high]: Interval): Interval => [gain ** 2 * Math.min(0, low), gain ** 2 * Math.max(0, high)];
    const { field, norm } = free.A.spectrum;
    const plain = unknownSpectrum(norm, UNIT_ROUNDOFF);
    const S = isCongruent ? { ...plain, axis, field: { re: widened(field.re), im: widened(field.im) } } : plain;
    const error = Math.max(roundTripError(mass.operator, inverse), reduction.roundoff);
    return { gain, spectrum: spectrumWithMass(operator, S, mass.spectrum, metric, error) };
  });
  const pencil = new Pencil(free.A, free.M, blocks.cache, meter);
  const unknowns = new Selection(scope, blocks.free, blocks.size);
  const resolvents: Resolvents = {
    ...resolventsOf(pencil, free),
    metric,
    axis: metric && axis,
    calmStep: (time, modes) =>
      isCongruent && metric ? calmStep(free.A.csr, time, modes, (metric.least * mass.spectrum.norm) / gain ** 2) : 0,
    showsInertia: (side) => showsInertia(pencil, free.A.spectrum, spectrum.norm, side),
    use: (pole, kind, work) =>
      pencil.use(pole, kind, (resolvent) => work(resolvent && restricted(resolvent, reduction, unknowns, gain))),
  };
  return { system: { operator, spectrum, resolvents, cache: blocks.cache, inverseMass: inverse, isComplex }, gain };
}

function productOf({ free, reduction, meter }: Condensation): LinearOperator {
  const workPerRow = WORK * (free.A.operator.workPerRow + 1);
  return inverseOperator({ ...reduction.mass.operator, workPerRow }, reduction.isComplex, (image, x) => {
    meter.countProduct();
    scoped((scope) => combine(image, [[1, reduction.unforced(scope, x).rate]]));
  });
}

/** (m·M̂ − a·S)⁻¹M̂b is the x of (m·M − a·A)⁻¹Mu, for any u whose x is b. */
function restricted(resolvent: Resolvent, reduction: Reduction, free: Selection, gain: number): Resolvent {
  return {
    isDefinite: resolvent.isDefinite,
    apply: (x, b, goal) =>
      scoped((scope) => {
        const right = free.pick(scope, reduction.embed(scope, b));
        const u = right.sibling(scope, x.isComplex);
        const error = resolvent.apply(u, right, goal / gain);
        combine(x, [[1, reduction.restrict(scope, free.spread(scope, u))]]);
        return error * Math.max(1, normOf(u) / normOf(x) || 1);
      }),
  };
}

/**
 * m·M − a·A is positive definite if its Schur complement is, and −a·A is so on the null space of M. The latter holds if
 * it is semidefinite everywhere, and otherwise shows at a pole beyond the spectrum.
 */
function showsInertia(pencil: Pencil, { field, norm }: Spectrum, radius: number, side: number): boolean {
  if (side * field.re[side > 0 ? 1 : 0] <= ROUNDED_SUM * norm) return true;
  return pencil.use({ m: 2 * radius, a: side }, 'auto', (resolvent) => resolvent?.isDefinite === true);
}
