// The option `markov`: checks the chain, and makes each answer a distribution.

import { type Answer, logDistance } from '../../control/accuracy/answer.js';
import { logAllowed, type Tolerance } from '../../control/accuracy/tolerance.js';
import { judge, type Verdict } from '../../control/accuracy/verdict.js';
import { format, isReal } from '../../core/complex.js';
import { logAdd } from '../../core/numbers.js';
import { type CacheKey, OperatorCache } from '../../linalg/operators/cache.js';
import type { Resolvents } from '../../linalg/operators/resolvents.js';
import type { OperatorSource } from '../../linalg/operators/source.js';
import type { Spectrum } from '../../linalg/operators/spectrum.js';
import { combine, scoped, Vector } from '../../runtime/index.js';
import { kernels } from '../../runtime/instance.js';
import type { Input } from '../common/input.js';
import { type Members, systemOf } from '../common/system.js';
import type { Call } from './call.js';
import { checkFreeGenerator, checkStoredGenerator, notMarkov, withExactDiagonal } from './generator.js';

/** Probabilities that were rounded to single precision sum to 1 this nearly. */
const SLACK = 1e-6;
/** The earlier time of a test for a steady state aims at this part of the tolerance, and leaves the rest for the distance. */
const EARLY_SHARE = 1 / 8;

/** Returns the spectrum, with what a generator adds to it. */
export function checkChain(source: OperatorSource, { operator, spectrum, settings }: Call): Spectrum {
  const bad = settings.times.find((time) => !isReal(time) || time < 0);
  if (bad !== undefined) throw notMarkov(`a Markov chain runs forward in real time, but t is ${format(bad)}`);
  if (source.isComplex || settings.hasComplexTime)
    throw notMarkov(`a Markov chain is real, but ${source.isComplex ? 'A' : 't'} is complex`);
  if (!source.csr) return checkFreeGenerator(operator, spectrum);
  checkStoredGenerator(source.csr);
  return spectrum;
}

/** Solves with the exact diagonal differ from those with the stored one, so what is learnt about them is kept apart. */
const OF_CHAIN: CacheKey<OperatorCache> = { evict: (cache) => cache.evict(), reset: (cache) => cache.reset() };

/** Resolvents that refine their solves on the exact diagonal, so that its rounding does not act as a slow leak. */
export function chainResolvents({ cache, meter, resolvents }: Call, { A }: Members): Resolvents {
  const { csr } = A;
  if (!csr) return resolvents;
  const own = cache.obtain(OF_CHAIN, () => new OperatorCache());
  return systemOf({ ...A, exactCsr: () => withExactDiagonal(csr) }, own, meter).resolvents;
}

/** The distribution that `input` stands for: it is divided by its sum, which must be 1 but for rounding. */
export function readDistribution({ parts, logNorm }: Input, name: string): Input {
  if (parts.im) throw notMarkov(`a distribution is real, but ${name} is complex`);
  const given = Float64Array.from(parts.re);
  const negative = given.findIndex((entry) => entry < 0);
  if (negative >= 0) throw notMarkov(`${name}[${negative}] is ${given[negative]}, which is not a probability`);
  const { y, sum } = normalized(given);
  if (Math.abs(sum - 1) <= SLACK) return { parts: { re: y }, logNorm: logNorm - Math.log(sum) };
  throw notMarkov(`the entries of ${name} sum to ${sum}, but must sum to 1; divide it by that`);
}

/** Clipping only brings an answer nearer to the exact one. What rescaling then changes counts as truncation error. */
export function asDistribution(answer: Answer): Answer {
  const { y, sum } = normalized(answer.y as Float64Array);
  if (!(sum > 0 && sum < Infinity)) return answer;
  const logChange = logDistance(answer, { ...answer, y });
  const [logTruncation, logFloor] = [logAdd(answer.logTruncation, logChange), logAdd(answer.logFloor, logChange)];
  return { ...answer, y, logTruncation, logFloor };
}

/**
 * The columns of a stored generator sum to 0 only to rounding, so its error grows with t, even after the chain has
 * settled. An answer that misses the tolerance is therefore compared with one so early that it meets it. If nothing has
 * moved in between, the early one is the steady state, and stands for the late one too.
 */
export function bySteadyState(late: Verdict, tolerance: Tolerance, solveAt: (part: number) => Verdict): Verdict {
  const part = EARLY_SHARE * Math.exp(logAllowed(tolerance, late.answer.logNorm) - late.logError);
  if (late.meetsTolerance || !(part > 0 && part < 1)) return late;
  const { answer, logError } = solveAt(part);
  const steady = judge(tolerance, answer, logAdd(logError, Math.LN2 + logDistance(answer, late.answer)));
  return steady.meetsTolerance ? steady : late;
}

function normalized(values: Float64Array): { y: Float64Array; sum: number } {
  return scoped((scope) => {
    const vector = Vector.from(scope, { re: values });
    const sum = kernels().clipNegative(vector.re, vector.length);
    return { y: combine(vector, [[1 / sum, vector]]).read(false) as Float64Array, sum };
  });
}
