import { InputError } from '../../core/errors.js';
import { describe } from '../../core/options.js';
import { isList } from '../../core/read.js';
import type { Matrix } from '../common/prepare.js';
import type { Exactly, NoOptions, Output, Vectors } from '../common/typing.js';
import { type ActionOptions, EXPMV_OPTIONS, PHIMV_OPTIONS, readActionOptions } from './options.js';
import type { ActionResult } from './result.js';
import { runAction } from './run.js';

/** More terms than this are beyond any use, and the scale of φₖ, 1/k!, nears the end of the range of doubles. */
const HIGHEST_ORDER = 100;

/** exp(tA)v. */
export function expmv<A extends Matrix, V extends Vectors, Options extends ActionOptions = NoOptions>(
  A: A,
  v: V,
  options?: Exactly<Options, ActionOptions>,
): ActionResult<Output<A, V, Options>> {
  return runAction(A, { v }, readActionOptions(options, EXPMV_OPTIONS, 'expmv')) as ActionResult<Output<A, V, Options>>;
}

/**
 * Σₖ tᵏ φₖ(tA) bₖ: the solution at t of u′ = Au + Σₖ≥₁ tᵏ⁻¹/(k−1)! bₖ with u(0) = b₀. For a block, every bₖ is a list
 * of the same number of vectors.
 */
export function phimv<A extends Matrix, B extends readonly Vectors[], Options extends ActionOptions = NoOptions>(
  A: A,
  b: B,
  options?: Exactly<Options, ActionOptions>,
): ActionResult<Output<A, B[number], Options>> {
  if (!Array.isArray(b) || b.length === 0 || typeof b[0] === 'number') {
    const found = isList(b) && typeof b[0] === 'number' ? 'a list of numbers' : describe(b);
    throw new InputError('INVALID_TYPE', `phimv takes a list of vectors [b0, …, bp], but got ${found}`);
  }
  if (b.length > HIGHEST_ORDER + 1) {
    throw new InputError('SHAPE_MISMATCH', `phimv takes at most ${HIGHEST_ORDER + 1} vectors, but got ${b.length}`);
  }
  const named = Object.fromEntries(Array.from(b, (vector, k) => [`b[${k}]`, vector]));
  const result = runAction(A, named, readActionOptions(options, PHIMV_OPTIONS, 'phimv'));
  return result as ActionResult<Output<A, B[number], Options>>;
}
