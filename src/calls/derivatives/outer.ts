// Outer products on the pattern of a matrix.
import type { ResidentCsr } from '../../linalg/sparse/csr.js';
import { combine, normOf, type Vector } from '../../runtime/index.js';
import { kernels } from '../../runtime/instance.js';
import type { Input } from '../common/input.js';

/** target += factor·conj(a) bᵀ */
export function addOuter(pattern: ResidentCsr, target: Vector, a: Vector, b: Vector, factor = 1): Vector {
  const { shape, starts, columns } = pattern;
  const add = (values: number, sign: number, left: number, right: number): number =>
    kernels().addOuterProduct(shape[0], starts, columns, values, sign * factor, left, right);
  add(target.re, 1, a.re, b.re);
  if (a.isComplex && b.isComplex) add(target.re, 1, a.im, b.im);
  if (b.isComplex) add(target.im, 1, a.re, b.im);
  if (a.isComplex) add(target.im, -1, a.im, b.re);
  return target;
}

/** The part of conj(x) xᵀ that lies on the pattern, or that of a full matrix if that is more. */
export function shareOnPattern(pattern: ResidentCsr, scratch: Vector, x: Vector): number {
  const share = normOf(addOuter(pattern, scratch.clear(), x, x)) / normOf(x) ** 2;
  return Math.max(Math.sqrt(pattern.entries) / pattern.shape[0], share || 0);
}

/** Writes an input that is not zero, with the norm 1. */
export function writeUnit(target: Vector, { parts, logNorm }: Input): Vector {
  combine(target.write(parts), [[Math.exp(-logNorm / 2), target]]);
  return combine(target, [[1 / normOf(target), target]]);
}
