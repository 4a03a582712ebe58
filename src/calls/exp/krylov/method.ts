// `method: 'krylov'`: chooses the process and its size, and marches along each ray of times.

import { GrowthModel } from '../../../control/spectrum/growth.js';
import { imag, isReal, mul } from '../../../core/complex.js';
import { InputError } from '../../../core/errors.js';
import { lengthOf, longestTime, raysOf } from '../../../core/rays.js';
import { ESTIMATORS, type EstimatorName } from '../../../engines/krylov/estimators.js';
import type { Orthogonalization } from '../../../engines/krylov/process.js';
import { heap, scoped, Vector } from '../../../runtime/index.js';
import { marchByTrials } from '../stepping/trial-steps.js';
import { isSingleTerm, type Task } from '../task.js';
import { firstBasis, marchByBases } from './march.js';
import { Restarts } from './restarts.js';

export const PROCESSES = ['auto', 'lanczos', 'arnoldi', 'incomplete'] as const;

export const RESTARTS = ['time', 'accumulated', 'richardson'] as const;

export interface KrylovSettings {
  /** How the basis is orthogonalized. 'lanczos' needs a Hermitian or skew-Hermitian A. */
  readonly process?: (typeof PROCESSES)[number];
  /** How many vectors back incomplete orthogonalization looks; 2 by default. Giving it selects that process. */
  readonly window?: number;
  /** The most basis vectors in one substep, from 2 up, or from 1 with a restart from the residual. The default depends on the process and on the memory. */
  readonly maxDimension?: number;
  /**
   * What happens when the basis is full. 'time', the default, takes a shorter step. The others go on towards the same
   * time from the residual (Botchev 2010): 'accumulated' with a projected matrix that grows, and 'richardson' with one
   * of fixed size. They bound the error by the integral of the residual, and take no estimator.
   */
  readonly restart?: (typeof RESTARTS)[number];
  /** The error estimator. 'ritz' and 'power' are bounds; 'auto' takes the cheapest tight one. */
  readonly estimator?: EstimatorName;
}

/** For diffusion a basis of m vectors covers a time ∝ m², so more is better until the projected problem is dear. */
const LANCZOS_DIMENSION = 512;
/** For oscillations it covers a time ∝ m, and this many vectors are within a third of the limit. */
const OSCILLATORY_DIMENSION = 128;
/** Defaults for the other processes. Full orthogonalization costs m² sweeps, so its bases are shorter. */
export const INCOMPLETE_DIMENSION = 64;
const ARNOLDI_DIMENSION = 40;
const RESTART_DIMENSION = 30;
/** Past these sizes the projected problem, O(m²) if it is tridiagonal and else O(m³), costs more than it saves. */
const MOST_DIMENSION = { lanczos: 1024, incomplete: 400, arnoldi: 400 };
/** What a basis takes by default, unless that is fewer vectors than `ARNOLDI_DIMENSION`. */
const BASIS_BYTES = 2 ** 29;
/** With fewer vectors than this, steps are too short to be of use. */
const LEAST_DIMENSION = 8;
/** The state before and after a substep, an output, and the product of a matrix-free operator. */
const OTHER_VECTORS = 4;
/** Orthogonalizing fully costs this many multiply-adds a row; next to a dearer product, that is worth paying. */
const ARNOLDI_WORK = 60;

export function krylov(task: Task, settings: KrylovSettings): void {
  const rays = raysOf(task.times);
  const rule = chooseRule(task, settings);
  const restart = task.sources.length > 0 ? 'richardson' : (settings.restart ?? 'time');
  if (restart !== 'time') {
    const usual = Math.max(2, fitDefault(task, RESTART_DIMENSION, 1));
    const dimension = Math.min(settings.maxDimension ?? usual, MOST_DIMENSION.arnoldi);
    for (const ray of rays) marchByTrials(task, ray, new Restarts(task, ray, { rule, dimension, restart }));
    return;
  }
  const dimension = chooseDimension(task, settings, rule, rays.length > 1 ? 2 : 1);
  // A Lanczos march with forcing goes on by incomplete orthogonalization, whose projected problem is dearer.
  const fallback = settings.maxDimension === undefined ? INCOMPLETE_DIMENSION : MOST_DIMENSION.incomplete;
  const maxDimension = ({ kind }: Orthogonalization): number =>
    kind === rule.kind ? dimension : Math.min(dimension, fallback);
  const estimator = ESTIMATORS[settings.estimator ?? 'auto'];
  scoped((scope) => {
    const shared = rays.length > 1 ? firstBasis(scope, task, rule) : undefined;
    for (const ray of rays) {
      const growth = new GrowthModel(task, ray.direction, lengthOf(ray));
      marchByBases({ task, ray, growth, estimator, maxDimension, rule }, shared);
    }
  });
}

/** Whether a basis of useful size fits beside the probe that may be needed. */
export function hasRoomForBasis(task: Task): boolean {
  return fitDefault(task, ARNOLDI_DIMENSION, 1) >= 3 * LEAST_DIMENSION;
}

/** How many vectors a Lanczos basis may have by default; under 8 if memory is short. */
export function lanczosDimension(task: Task): number {
  const direction = task.spectrum.axis?.direction ?? 1;
  const furthest = longestTime(task.times);
  const oscillates = task.times.some((time) => Math.abs(imag(mul(time, direction))) > furthest / 2);
  return fitDefault(task, oscillates ? OSCILLATORY_DIMENSION : LANCZOS_DIMENSION, 1);
}

function chooseRule(task: Task, { process = 'auto', window }: KrylovSettings): Orthogonalization {
  const { axis } = task.spectrum;
  if (process === 'arnoldi') return { kind: 'arnoldi' };
  if (process === 'incomplete' || window !== undefined) return { kind: 'incomplete', window: window ?? 2 };
  // With a mass the operator is symmetric only in its inner product, so the short recurrence is measured instead.
  if (process === 'lanczos' && !axis && task.resolvents?.axis) return { kind: 'incomplete', window: 2 };
  if (process === 'lanczos' && !axis) {
    const cause = 'Lanczos needs a Hermitian or skew-Hermitian A, and this one is neither';
    throw new InputError('UNSUITABLE_METHOD', `${cause}; use process 'arnoldi' or method 'auto'`);
  }
  const { size } = task.operator;
  // A space this small ends exactly, if the basis is kept orthogonal.
  if (process === 'auto' && size + task.forcing.length <= LEAST_DIMENSION) return { kind: 'arnoldi' };
  if (axis && (process === 'lanczos' || isSingleTerm(task))) return { kind: 'lanczos', axis };
  return suitsIncomplete(task) && !task.perturbation.isCheck ? { kind: 'incomplete', window: 2 } : { kind: 'arnoldi' };
}

/** Without orthogonality the projection says nothing about growth, so that must be known beforehand. */
export function suitsIncomplete(task: Task): boolean {
  const { size, workPerRow } = task.operator;
  return size > 4 * INCOMPLETE_DIMENSION && workPerRow < ARNOLDI_WORK && GrowthModel.isTame(task);
}

function chooseDimension(task: Task, { maxDimension }: KrylovSettings, rule: Orthogonalization, bases: number): number {
  const { size } = task.operator;
  const space = size + task.forcing.length;
  const usual = {
    lanczos: lanczosDimension(task),
    incomplete: INCOMPLETE_DIMENSION,
    arnoldi: space <= 2 * ARNOLDI_DIMENSION ? space : ARNOLDI_DIMENSION,
  }[rule.kind];
  const dimension =
    maxDimension === undefined
      ? Math.max(LEAST_DIMENSION, fitDefault(task, usual, bases))
      : Math.min(maxDimension, MOST_DIMENSION[rule.kind]);
  const vectors = bases * (rule.kind === 'arnoldi' ? Math.min(dimension, space) : dimension) + OTHER_VECTORS;
  const leaner = task.spectrum.axis ? "'chebyshev', which needs 4" : "'leja', which needs 5";
  const cure = `${maxDimension === undefined ? 'use a smaller problem' : 'lower maxDimension'}, or use method ${leaner}`;
  heap.require(vectors * vectorBytes(task), `method 'krylov', with ${vectors} vectors of length ${size},`, cure);
  return dimension;
}

function fitDefault(task: Task, wanted: number, bases: number): number {
  const room = Vector.fitting(task.start.length, task.start.isComplex || !task.times.every(isReal));
  const fitting = Math.floor((room - OTHER_VECTORS) / bases);
  return Math.min(wanted, Math.max(ARNOLDI_DIMENSION, Math.floor(BASIS_BYTES / vectorBytes(task))), fitting);
}

function vectorBytes({ start, times }: Task): number {
  return Vector.bytes(start.length, start.isComplex || !times.every(isReal));
}
