// Takes fast phases out of A before any method runs.
//
// Let D be constant on each independent block of A. Then it commutes with A, and exp(tA) = exp(tD)·exp(t(A − D)). If tD is
// imaginary, the first factor only turns each entry: it changes no norm and no error. An energy offset of a Hamiltonian
// and the free rotation of a Lindblad operator are of this kind, and cost both products and digits while they stay in A.

import { partsOf, type Values } from '../../control/accuracy/answer.js';
import { cis, imag, isReal, mul, real, type Scalar } from '../../core/complex.js';
import { MOST_FACTOR, productError, UNIT_ROUNDOFF } from '../../core/numbers.js';
import { longestTime } from '../../core/rays.js';
import type { CacheKey } from '../../linalg/operators/cache.js';
import { type OperatorSource, storedSource } from '../../linalg/operators/source.js';
import { labelComponents } from '../../linalg/sparse/components.js';
import { type Csr, csrBytes, downloadCsr, uploadCsr } from '../../linalg/sparse/csr.js';
import { doublesAt, wordsAt } from '../../runtime/heap.js';
import { heap, scoped, uploadWords, Vector } from '../../runtime/index.js';
import { kernels } from '../../runtime/instance.js';
import type { UnknownOrder } from '../common/columns.js';
import { STIFF } from './forecast/evidence.js';

/** The part of the diagonal that turns: the imaginary one in real time, and the real one in imaginary time. */
type TurningPart = 're' | 'im';

interface Frame {
  /** A − D */
  readonly source: OperatorSource;
  /** The block of each row, and that part of D on each block. */
  readonly labels: Uint32Array;
  readonly offsets: Float64Array;
}

/** So many rows are looked at for a fast phase, at multiples of the golden ratio, which fall in step with no grid. */
const [SAMPLES, GOLDEN] = [16, (Math.sqrt(5) - 1) / 2];
/** A phase is worth taking out if it is this many times the rest of its row. */
const DOMINANCE = 4;
/** The roundings of two sines and cosines and two complex products. */
const TURN_ROUNDINGS = 4;
/** The frame holds a second copy of A, and has a third while it is made. */
const COPIES = 3;

const frameKey = (): CacheKey<Frame | undefined> => ({
  evict: (frame) => frame?.source.release(),
  reset: (frame) => frame?.source.cache.reset(),
});
const FRAMES = { re: frameKey(), im: frameKey() };

/** A without its fast phases, and the way back; undefined if it has none. It does not hold with forcing or a mass. */
export function rotatingFrame(source: OperatorSource, times: readonly Scalar[]): UnknownOrder | undefined {
  const { csr, cache } = source;
  const part = times.every(isReal) ? 'im' : times.every((time) => real(time) === 0) ? 're' : undefined;
  if (!csr || !part || !hasFastPhase(csr, part, longestTime(times))) return undefined;
  const frame = cache.obtain(FRAMES[part], () => centred(source, csr, part));
  if (!frame) return undefined;
  return {
    source: frame.source,
    rounding: TURN_ROUNDINGS * UNIT_ROUNDOFF,
    enter: (input) => input,
    leave: (y, time) => turned(frame, y, part === 'im' ? real(time) : imag(time)),
  };
}

function hasFastPhase(csr: Csr, part: TurningPart, time: number): boolean {
  const { shape, indptr, indices, re, im, [part]: turning } = csr;
  if (!turning || !(time < MOST_FACTOR) || COPIES * csrBytes(shape[0], indices.length, true) > heap.capacityBytes)
    return false;
  return Array.from({ length: SAMPLES }, (_, j) => Math.floor(((j * GOLDEN) % 1) * shape[0])).some((row) => {
    let [phase, sum] = [0, 0];
    for (let k = indptr[row]; k < indptr[row + 1]; k++) {
      if (indices[k] === row) phase = Math.abs(turning[k]);
      sum += Math.abs(re[k]) + Math.abs(im?.[k] ?? 0);
    }
    return phase * time > STIFF && phase > DOMINANCE * (sum - phase);
  });
}

function centred({ layout }: OperatorSource, csr: Csr, part: TurningPart): Frame | undefined {
  return scoped((scope) => {
    const A = uploadCsr(scope, csr);
    const { count, labels, order, firsts } = labelComponents(scope, A);
    const address = scope.allocate(8 * count);
    kernels().centreDiagonals(A.starts, A.columns, A[part], count, order, firsts, address);
    const offsets = doublesAt(address, count).slice();
    if (offsets.every((offset) => offset === 0) || offsets.some((offset) => Math.abs(offset) > MOST_FACTOR))
      return undefined;
    const source = storedSource(downloadCsr(A)).withLayout(layout);
    return { source, labels: wordsAt(labels, csr.shape[0]).slice(), offsets };
  });
}

/** The angles are exact products, since their rounding would be the very error that the frame avoids. */
function turned({ labels, offsets }: Frame, y: Values, time: number): Values {
  return scoped((scope) => {
    const vector = new Vector(scope, labels.length, true).write(partsOf(y));
    const address = scope.allocate(16 * offsets.length);
    const factors = doublesAt(address, 2 * offsets.length);
    offsets.forEach((offset, k) => {
      const factor = mul(cis(time * offset), cis(productError(time, offset)));
      [factors[2 * k], factors[2 * k + 1]] = [real(factor), imag(factor)];
    });
    kernels().turnComponents(labels.length, uploadWords(scope, labels), address, vector.re, vector.im);
    return vector.read(true);
  });
}
