// What the probes and the model of growth look at.

import type { Meter } from '../../core/meter.js';
import { NOISE_ROUNDINGS } from '../../core/numbers.js';
import type { Orthogonalization } from '../../engines/krylov/process.js';
import type { OperatorCache } from '../../linalg/operators/cache.js';
import type { LinearOperator } from '../../linalg/operators/operator.js';
import type { Resolvents } from '../../linalg/operators/resolvents.js';
import { isHermitian, type Spectrum } from '../../linalg/operators/spectrum.js';
import type { Csr } from '../../linalg/sparse/csr.js';

/** `operator` is `unit` times M⁻¹A, where M is the mass or the identity. */
export interface ScaledSystem {
  readonly operator: LinearOperator;
  readonly spectrum: Spectrum;
  readonly unit: number;
  /** In the user's units. Absent for an operator that a method has made for itself. */
  readonly resolvents: Resolvents | undefined;
  /** Kept between calls, in the user's units. */
  readonly cache: OperatorCache;
  readonly meter: Meter;
}

/** A system whose operator has a norm of about 1. Its `unit` is a power of two. */
export interface Subject extends ScaledSystem {
  readonly resolvents: Resolvents;
  /** In the inner product of the mass, if there is one. */
  readonly isHermitian: boolean;
  /** A itself, if it is stored and there is no mass. */
  readonly csr: Csr | undefined;
}

/** Rounding moves an eigenvalue by less than this. One that is so near a singularity counts as on it. */
export function noiseOf({ spectrum }: ScaledSystem): number {
  return NOISE_ROUNDINGS * spectrum.roundoff * spectrum.norm;
}

/** Whether the operator is Hermitian, in the inner product of the mass if there is one. */
export function isSelfAdjoint({ spectrum, resolvents }: ScaledSystem): boolean {
  return isHermitian(resolvents ?? spectrum);
}

/** Lanczos on an axis. With a mass, or off an axis, the same two vectors are removed by measured coefficients. */
export function shortRecurrence({ spectrum: { axis }, resolvents }: ScaledSystem): Orthogonalization {
  return axis ? { kind: 'lanczos', axis } : { kind: 'incomplete', window: 2, metric: resolvents?.metric?.operator };
}

export function fullRecurrence({ resolvents }: ScaledSystem): Orthogonalization {
  return { kind: 'arnoldi', metric: resolvents?.metric?.operator };
}

/** The most by which the 2-norm exceeds that of the mass. */
export function stretchOf({ resolvents: { metric } }: Subject): number {
  return metric ? metric.least ** -0.5 : 1;
}
