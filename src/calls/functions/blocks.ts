// f(tA)v for one independent block of A after another. Each then has its own norm and its own method, so that a hard
// small block neither spoils a large one nor is lost in it.

import { partsOf, scaleByPowerOfTwo } from '../../control/accuracy/answer.js';
import { abs, mul, type Scalar, sub } from '../../core/complex.js';
import { UNIT_ROUNDOFF } from '../../core/numbers.js';
import type { Parts } from '../../core/read.js';
import type { CacheKey } from '../../linalg/operators/cache.js';
import { type OperatorSource, storedSource } from '../../linalg/operators/source.js';
import { entryOf } from '../../linalg/sparse/assemble.js';
import { connectedComponents, submatrices } from '../../linalg/sparse/components.js';
import type { Csr } from '../../linalg/sparse/csr.js';
import { scoped, Vector } from '../../runtime/index.js';
import { measureInput } from '../common/input.js';
import { withSystem } from '../common/system.js';
import { Dilated } from './catalogue.js';
import { hasValue, VALUE_ERROR } from './methods/dense.js';
import { exponentOf, type FunctionRequest, type Opinion, verdictOn } from './request.js';
import { outsideDomain, subjectOf } from './task.js';

/** A block of more than one row takes a millisecond or more, however small it is. */
const MOST_BLOCKS = 2000;

interface BlockSplit {
  readonly blocks: readonly { readonly rows: Uint32Array; readonly source: OperatorSource }[];
  /** The rows that are blocks by themselves, with their diagonal entries. */
  readonly singles: readonly (readonly [number, Scalar])[];
}

const SPLIT: CacheKey<BlockSplit | undefined> = {
  evict(split) {
    for (const { source } of split?.blocks ?? []) source.release();
  },
};

/** There is no opinion unless A splits. */
export function byBlocks(request: FunctionRequest, solve: (part: FunctionRequest) => Opinion): Opinion | undefined {
  const { call, subject, f, input, times } = request;
  const { csr } = subject;
  const split = csr && subject.cache.obtain(SPLIT, () => splitOf(csr));
  if (!split) return undefined;
  return scoped((scope) => {
    const exponent = exponentOf(request);
    const start = scaleByPowerOfTwo(Vector.from(scope, input.parts), -exponent);
    const v = partsOf(start.read(start.isComplex));
    const results = times.map((time) => {
      const y = start.sibling(scope, true).clear();
      return { y, error: onDiagonal(new Dilated(f, time), split.singles, start, y) };
    });
    const atol = Math.exp(Math.log(call.settings.atol) - exponent * Math.LN2) / Math.sqrt(split.blocks.length + 1);
    let chosen: Opinion['chosen'];
    for (const { rows, source } of split.blocks) {
      const given = measureInput(partsAt(v, rows), 'v');
      // A block that v does not hold must be in the domain of f too.
      const isHeld = given.logNorm > -Infinity;
      if (!isHeld && f.singularities === 'none') continue;
      const part = isHeld ? given : measureInput({ re: new Float64Array(rows.length).fill(1) }, 'v');
      const opinion = withSystem(source, undefined, call.meter, (system) => {
        const inner = { ...call, ...system, isComplex: call.isComplex, settings: { ...call.settings, atol } };
        return solve({ call: inner, subject: subjectOf(system, source.csr, call.meter), f, input: part, times });
      });
      chosen = opinion.chosen ?? chosen;
      for (const [k, { answer, logError }] of isHeld ? opinion.verdicts.entries() : []) {
        const y = partsOf(answer.y);
        for (const [i, row] of rows.entries()) results[k].y.set(row, entryOf(y, i));
        results[k].error = Math.hypot(results[k].error, Math.exp(logError));
      }
    }
    const count = split.blocks.length + split.singles.length;
    const reason = `A splits into ${count} independent blocks. ${chosen ? `For the largest: ${chosen.reason}` : 'It is diagonal.'}`;
    return {
      verdicts: results.map(({ y, error }) =>
        verdictOn(request, y, { truncation: 0, rounding: error, isBound: false }),
      ),
      chosen: { method: chosen?.method ?? 'dense', reason },
    };
  });
}

/** Writes these rows of g(A)v to y, and returns their error. */
function onDiagonal(g: Dilated, singles: BlockSplit['singles'], v: Vector, y: Vector): number {
  const isExact = typeof g.factor === 'number' && Number.isInteger(Math.log2(Math.abs(g.factor)));
  let error = 0;
  for (const [row, z] of singles) {
    if (!hasValue(g, z)) throw outsideDomain(g, z, 0);
    const [value, entry] = [g.at(z), v.get(row)];
    if (entry === 0) continue;
    const ofArgument = isExact ? 0 : abs(sub(g.at(mul(z, 1 + 4 * UNIT_ROUNDOFF)), value));
    y.set(row, mul(value, entry));
    error = Math.hypot(error, (VALUE_ERROR * abs(value) + ofArgument) * abs(entry));
  }
  return error;
}

function partsAt({ re, im }: Parts, indices: ArrayLike<number>): Pick<Csr, 're' | 'im'> {
  return { re: Float64Array.from(indices, (k) => re[k]), im: im && Float64Array.from(indices, (k) => im[k]) };
}

/** The smallest blocks come first. */
function splitOf(csr: Csr): BlockSplit | undefined {
  const components = connectedComponents(csr);
  if (!components) return undefined;
  const { order, firsts } = components;
  const members = Array.from(firsts.subarray(1), (end, k) => order.subarray(firsts[k], end));
  const groups = members.filter(({ length }) => length > 1).sort((a, b) => a.length - b.length);
  if (groups.length > MOST_BLOCKS) return undefined;
  const blocks = submatrices(csr, groups).map((block, k) => ({ rows: groups[k], source: storedSource(block) }));
  const diagonalAt = (row: number): Scalar => {
    const k = csr.indices.subarray(csr.indptr[row], csr.indptr[row + 1]).indexOf(row);
    return k < 0 ? 0 : entryOf(csr, csr.indptr[row] + k);
  };
  const singles = members.filter(({ length }) => length === 1).map(([row]) => [row, diagonalAt(row)] as const);
  return { blocks, singles };
}
