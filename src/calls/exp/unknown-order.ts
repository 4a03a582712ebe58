// The order and the phases of the unknowns in which a call works. They depend on the arguments alone, and so do the result's bits.

import { partsOf } from '../../control/accuracy/answer.js';
import type { Meter } from '../../core/meter.js';
import { UNIT_ROUNDOFF } from '../../core/numbers.js';
import { longestTime } from '../../core/rays.js';
import type { OperatorSource } from '../../linalg/operators/source.js';
import { picked, scatteredWeight } from '../../linalg/sparse/numbering.js';
import { givenOrder, type UnknownOrder } from '../common/columns.js';
import type { Settings } from './options.js';
import { rotatingFrame } from './rotating-frame.js';

/** A new order costs about 25 products, and then saves a third of each or more. */
const LEAST_PRODUCTS = 100;

/** `vectors` is the number of columns, and `isForced` says whether any of b₁, …, bₚ is not zero. */
export function orderFor(
  source: OperatorSource,
  settings: Settings,
  vectors: number,
  meter: Meter,
  isForced = false,
): UnknownOrder {
  const { mass, method, times } = settings;
  // Other methods may bring matrices, poles or callbacks, which belong to the user's A.
  if (mass !== undefined || !['auto', 'chebyshev', 'leja', 'krylov'].includes(method.name)) return givenOrder(source);
  const frame = isForced ? undefined : rotatingFrame(source, times);
  const local = localOrder(frame?.source ?? source, settings, vectors, meter);
  return frame ? { ...frame, ...local, leave: (y, time) => frame.leave(local.leave(y, time), time) } : local;
}

function localOrder(
  source: OperatorSource,
  { times, rtol, control }: Settings,
  vectors: number,
  meter: Meter,
): UnknownOrder {
  // Entrywise warnings name an entry by its index.
  if (!source.csr || source.layout || control === 'entrywise') return givenOrder(source);
  const reach = scatteredWeight(source.csr) * longestTime(times);
  // Diffusion, which needs the fewest.
  const products = Math.sqrt(-reach * Math.log(Math.max(rtol, UNIT_ROUNDOFF)));
  const renumbered = vectors * products >= LEAST_PRODUCTS ? source.renumbered?.(() => meter.poll()) : undefined;
  if (!renumbered) return givenOrder(source);
  return {
    source: renumbered.source,
    enter: ({ parts, logNorm }) => ({ parts: picked(parts, renumbered.order), logNorm }),
    leave(y) {
      const { re, im } = picked(partsOf(y), renumbered.places);
      return im ? { re, im } : re;
    },
  };
}
