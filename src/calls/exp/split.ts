// Solves the small independent blocks of A apart from the large ones. A small block that is stiff or far from normal
// then goes to the dense method, and no longer sets the norm and the growth for all the rest.

import { type Answer, partsOf } from '../../control/accuracy/answer.js';
import { judge, toleranceOf, type Verdict } from '../../control/accuracy/verdict.js';
import type { Scalar } from '../../core/complex.js';
import { logLength } from '../../core/numbers.js';
import { longestTime } from '../../core/rays.js';
import type { CacheKey } from '../../linalg/operators/cache.js';
import { type OperatorSource, storedSource } from '../../linalg/operators/source.js';
import { type Components, submatrices } from '../../linalg/sparse/components.js';
import { picked } from '../../linalg/sparse/numbering.js';
import { type Input, measureInput } from '../common/input.js';
import { withSystem } from '../common/system.js';
import type { Call } from './call.js';
import { VERY_STIFF } from './forecast/evidence.js';

/** The small blocks together, or the large ones. */
interface Part {
  readonly rows: Uint32Array;
  readonly source: OperatorSource;
}

/** The small part comes first. */
export type Split = readonly [Part, Part];

/** Up to this size an exponential in twice the precision takes about a second. */
const LARGEST_SMALL = 200;
/** A few rows set the norm if it is this many times the mean row. */
const OUTLYING = 16;
/** Each part gets this much of the tolerance, and the large one also `ofSmall` of what the small one's norm allows. */
const SHARE = { own: 1 / 2, ofSmall: 1 / 4 };

const SPLIT: CacheKey<Split | undefined> = {
  evict(split) {
    for (const { source } of split ?? []) source.release();
  },
};

/** Undefined unless A has both small and large blocks. A part of a distribution is none, and a named method is for all of A. */
export function splitOf({ resolvents, cache, settings }: Call): Split | undefined {
  if (settings.markov || settings.method.name !== 'auto') return undefined;
  return cache.obtain(SPLIT, () => {
    const components = resolvents.components();
    const lists = components ? [true, false].map((isSmall) => rowsOf(components, isSmall)) : [];
    if (!components || lists.some(({ length }) => length === 0)) return undefined;
    const [small, large] = submatrices(components.csr, lists).map((csr, k) => ({
      rows: lists[k],
      source: storedSource(csr),
    }));
    return [small, large];
  });
}

function rowsOf({ order, firsts }: Components, isSmall: boolean): Uint32Array {
  const rows = new Uint32Array(order.length);
  let count = 0;
  for (let k = 1; k < firsts.length; k++) {
    if (firsts[k] - firsts[k - 1] <= LARGEST_SMALL !== isSmall) continue;
    for (let at = firsts[k - 1]; at < firsts[k]; at++) rows[count++] = order[at];
  }
  return rows.slice(0, count).sort();
}

/** Whether the small blocks make tA very stiff, so that a run on the whole would be wasted. */
export function smallBlocksDominate({ spectrum, resolvents }: Call, times: readonly Scalar[]): boolean {
  const { norm, meanRowSum } = spectrum;
  const components = norm * longestTime(times) > VERY_STIFF && norm > OUTLYING * meanRowSum && resolvents.components();
  if (!components) return false;
  const { indptr, re, im } = components.csr;
  return rowsOf(components, true).some((row) => {
    let sum = 0;
    for (let k = indptr[row]; k < indptr[row + 1]; k++) sum += Math.hypot(re[k], im?.[k] ?? 0);
    return sum > norm / OUTLYING;
  });
}

/** `solve` gives the verdicts of one part, at the same times for both. */
export function solveInParts(
  call: Call,
  split: Split,
  inputs: readonly Input[],
  solve: (call: Call, inputs: readonly Input[]) => Verdict[],
): Verdict[] {
  const { settings, meter, isComplex } = call;
  const solvePart = ({ rows, source }: Part, spare: number): Verdict[] =>
    withSystem(source, undefined, meter, (system) => {
      const own = { ...settings, rtol: SHARE.own * settings.rtol, atol: SHARE.own * settings.atol + spare };
      const data = inputs.map(({ parts }) => measureInput(picked(parts, rows), 'b'));
      return solve({ ...call, ...system, isComplex, settings: own }, data);
    });
  const small = solvePart(split[0], 0);
  const leastNorm = Math.exp(Math.min(...small.map(({ answer }) => answer.logNorm)));
  const large = solvePart(split[1], SHARE.ofSmall * settings.rtol * Math.min(leastNorm, Number.MAX_VALUE));
  return small.map((first, k) => {
    const verdicts = [first, large[k]];
    const answer = joined(split, [first.answer, large[k].answer]);
    const isBound = verdicts.every((verdict) => verdict.isBound);
    return judge(toleranceOf(settings), answer, logLength(verdicts.map(({ logError }) => logError)), isBound);
  });
}

function joined(split: Split, answers: readonly Answer[]): Answer {
  const gather = (part: 're' | 'im'): Float64Array => {
    const values = new Float64Array(split[0].rows.length + split[1].rows.length);
    split.forEach(({ rows }, k) => {
      const own = partsOf(answers[k].y)[part];
      for (let i = 0; own && i < rows.length; i++) values[rows[i]] = own[i];
    });
    return values;
  };
  const total = (name: keyof Answer & `log${string}`): number => logLength(answers.map((answer) => answer[name]));
  return {
    y: answers[0].y instanceof Float64Array ? gather('re') : { re: gather('re'), im: gather('im') },
    logNorm: total('logNorm'),
    logTruncation: total('logTruncation'),
    logRounding: total('logRounding'),
    logFloor: total('logFloor'),
    hasOverflowed: false,
    isBound: answers.every(({ isBound }) => isBound),
  };
}
