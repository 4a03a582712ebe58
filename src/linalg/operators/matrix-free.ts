// Operators that the user gives as a function.
import { abs, add, type Complex, type Scalar, sub } from '../../core/complex.js';
import { InputError } from '../../core/errors.js';
import { NOISE_ROUNDINGS, UNIT_ROUNDOFF } from '../../core/numbers.js';
import { checkChoice, checkInteger, checkOptionNames, describe, isRecord } from '../../core/options.js';
import { findNotFinite, isList, type Parts } from '../../core/read.js';
import { aCallback } from '../../core/schema.js';
import type { ComplexArray } from '../../core/values.js';
import { combineTwo, normOf, Pass, type Scope, scoped, type Term, Vector } from '../../runtime/index.js';
import type { LinearOperator, ProductCounter } from './operator.js';
import {
  IMAGINARY_AXIS,
  type Interval,
  REAL_AXIS,
  type Rectangle,
  radiusOf,
  type Spectrum,
  WHOLE_LINE,
} from './spectrum.js';

const SYMMETRIES = ['hermitian', 'skew-hermitian', 'general'] as const;
export type Symmetry = (typeof SYMMETRIES)[number];

interface OperatorFacts {
  /** The number of rows and of columns. */
  readonly size: number;
  /** Detected if absent, and checked if given. A real symmetric operator is 'hermitian'. */
  readonly symmetry?: Symmetry;
  /** Intervals that hold Re and Im of xᴴAx for every unit vector x. They save the products that would estimate them. */
  readonly bounds?: { readonly re?: readonly [number, number]; readonly im?: readonly [number, number] };
}

/** A real matrix given by its product. It also serves complex vectors, one part at a time. */
export interface RealOperator extends OperatorFacts {
  readonly field?: 'real';
  /** Writes Ax into y, which starts as zeros. Both arrays are reused; changing or keeping them does no harm. */
  apply(x: Float64Array, y: Float64Array): void;
  /** Writes Aᴴx into y in the same way. Gradients need it, unless A is Hermitian. */
  applyAdjoint?(x: Float64Array, y: Float64Array): void;
  /** Writes the solution of (shift·M − A)x = b into x, where M is the mass or the identity. The result is checked. */
  solveShifted?(shift: number, b: Float64Array, x: Float64Array): void;
  /** The same, but only roughly: a fixed linear map that speeds up iterative solves. */
  precondition?(shift: number, b: Float64Array, x: Float64Array): void;
}

/** A complex matrix given by its product. */
export interface ComplexOperator extends OperatorFacts {
  readonly field: 'complex';
  apply(x: ComplexArray, y: ComplexArray): void;
  applyAdjoint?(x: ComplexArray, y: ComplexArray): void;
  solveShifted?(shift: Complex, b: ComplexArray, x: ComplexArray): void;
  precondition?(shift: Complex, b: ComplexArray, x: ComplexArray): void;
}

type ShiftedCall = (shift: Scalar, b: unknown, x: unknown) => unknown;

export interface ShiftedCallbacks {
  readonly solve?: ShiftedCall | undefined;
  readonly precondition?: ShiftedCall | undefined;
}

/** A user's operator, checked, and read once so that later changes to the object cannot matter. */
export interface Callback {
  readonly size: number;
  /** The length of x, if it is not `size`. */
  readonly columns?: number;
  readonly isComplex: boolean;
  readonly symmetry?: Symmetry | undefined;
  readonly bounds?: Rectangle | undefined;
  readonly shifted?: ShiftedCallbacks;
  apply(x: unknown, y: unknown): unknown;
  readonly applyAdjoint?: Callback['apply'] | undefined;
}

/** A guess at a JavaScript stencil and the copies around it. */
const CALLBACK_WORK = 30;
/** Single precision and difference quotients stay well below this relative departure from linearity. */
const MOST_NONLINEARITY = 1e-4;

export const invalidOperator = (message: string): InputError => new InputError('INVALID_OPERATOR', message);

/** A method of the user's operator, bound to it. */
export function readMethod(operator: object, name: string): (...values: unknown[]) => unknown {
  return aCallback(Reflect.get(operator, name), `an operator's ${name}`).bind(operator);
}

export function readCallback(operator: Record<string, unknown>): Callback {
  const { size, field = 'real', symmetry, bounds } = operator;
  const optional = (name: string) => (operator[name] === undefined ? undefined : readMethod(operator, name));
  return {
    apply: readMethod(operator, 'apply'),
    applyAdjoint: optional('applyAdjoint'),
    shifted: { solve: optional('solveShifted'), precondition: optional('precondition') },
    size: checkInteger(size, "an operator's size", 0),
    isComplex: checkChoice(field, ['real', 'complex'], "an operator's field") === 'complex',
    symmetry: symmetry === undefined ? undefined : checkChoice(symmetry, SYMMETRIES, "an operator's symmetry"),
    bounds: bounds === undefined ? undefined : readBounds(bounds),
  };
}

/** Aᴴ, if the user gave it. Its field of values is the mirror image of that of A. */
export function adjointCallback({ applyAdjoint, size, isComplex, symmetry, bounds }: Callback): Callback | undefined {
  const mirrored: Rectangle | undefined = bounds && { re: bounds.re, im: [-bounds.im[1], -bounds.im[0]] };
  return applyAdjoint && { size, isComplex, symmetry, bounds: mirrored, apply: applyAdjoint };
}

/** `condition` says in words what `accepts` asks. */
export function readInterval(value: unknown, name: string, condition: string, accepts: (x: Interval) => boolean) {
  const [low, high] = isList(value) && value.length === 2 ? Array.from(value) : [];
  const areNumbers = typeof low === 'number' && typeof high === 'number';
  if (areNumbers && accepts([low, high])) return [low, high] as Interval;
  const found = areNumbers ? `[${low}, ${high}]` : describe(value);
  throw new InputError('INVALID_OPTION', `${name} must be [low, high]${condition}, but is ${found}`);
}

function readBounds(bounds: unknown): Rectangle {
  checkOptionNames(bounds, ['re', 'im'], "an operator's bounds");
  const isSide = ([low, high]: Interval): boolean => low <= high && low < Infinity && high > -Infinity;
  const readSide = (name: string): Interval =>
    readInterval((bounds as Record<string, unknown>)[name] ?? WHOLE_LINE, `bounds.${name}`, ' with low ≤ high', isSide);
  return { re: readSide('re'), im: readSide('im') };
}

/**
 * The callback works on ordinary arrays. A view of WASM memory would let it, then or at any later time, overwrite the
 * Krylov basis or another call's matrix.
 */
export function callbackOperator(scope: Scope, callback: Callback, count: ProductCounter): LinearOperator {
  const { size, columns = size, isComplex } = callback;
  const own = new Vector(scope, size, isComplex);
  /** For a real operator on complex vectors. */
  let wider: Vector | undefined;
  const [xRe, yRe, xIm, yIm] = [columns, size, isComplex ? columns : 0, isComplex ? size : 0].map(
    (n) => new Float64Array(n),
  );

  const call = (from: Parts, toRe: Float64Array, toIm?: Float64Array): void => {
    count();
    xRe.set(from.re);
    if (from.im) xIm.set(from.im);
    const y = { re: yRe.fill(0), im: yIm.fill(0) };
    const returned = isComplex ? callback.apply({ re: xRe, im: xIm }, y) : callback.apply(xRe, yRe);
    const fault = otherWayOut(returned, y, yRe, yIm, size);
    if (fault) throw invalidOperator(`apply(x, y) must write Ax into y before it returns, but it ${fault}`);
    toRe.set(yRe);
    toIm?.set(yIm);
  };

  return {
    size,
    isComplex,
    workPerRow: CALLBACK_WORK,
    lag: Infinity,
    apply(target, alpha, x, terms = []) {
      let product = own;
      if (x.isComplex && !isComplex) product = wider ??= own.sibling(scope, true);
      const [from, to] = [x.view(), product.view()];
      if (isComplex) call({ re: from.re, im: from.im ?? xIm.fill(0) }, to.re, to.im);
      else {
        call({ re: from.re }, to.re);
        if (from.im && to.im) call({ re: from.im }, to.im);
      }
      const fault = Number.isFinite(normOf(product)) ? undefined : findNotFinite(to, 'y');
      if (fault)
        throw new InputError('NOT_FINITE', `the operator's apply(x, y) must write finite numbers, but ${fault}`);
      return new Pass().combine(target, [...terms, [alpha, product]]);
    },
  };
}

/** How a callback has handed back its result, if not in `y`. It would be taken for zero. */
export function otherWayOut(
  returned: unknown,
  y: ComplexArray,
  re: Float64Array,
  im: Float64Array,
  size: number,
): string | undefined {
  const isOther = returned !== y && returned !== re && returned !== im;
  const holdsVector = isList(returned) || (isRecord(returned) && isList(returned.re));
  const isUntouched = (): boolean => re.every((entry) => entry === 0) && im.every((entry) => entry === 0);
  const isZero = (): boolean => isList(returned) && Array.from(returned).every((entry) => entry === 0);
  if (isRecord(returned) && typeof returned.then === 'function') return 'returned a promise';
  if (y.re !== re || y.im !== im) return 'replaced y.re or y.im';
  if (re.length !== size) return 'transferred the buffer of y';
  if (typeof returned === 'number' && returned !== 0 && isUntouched()) return 'returned a number and wrote nothing';
  return isOther && holdsVector && isUntouched() && !isZero() ? 'returned a new vector' : undefined;
}

/** Learns from three products with random vectors whether A is linear, how precise it is, and its symmetry. */
export function spectrumOfCallback(A: LinearOperator, { symmetry, bounds }: Callback): Spectrum {
  return scoped((scope) => {
    const [x, y, Ax, Ay, mixture] = [1, 2, 3, 4, 5].map(() => new Vector(scope, A.size, A.isComplex));
    const [xNorm, yNorm] = [normOf(x.randomize(1)), normOf(y.randomize(2))];
    const imageNorm = Math.max(normOf(Ax, A.apply(Ax, 1, x)), normOf(Ay, A.apply(Ay, 1, y)));
    const pass = new Pass();
    const [direct, mirrored] = [pass.dots([y], Ax), pass.dots([Ay], x)];
    pass.run();
    // A(ax + by) − aAx − bAy. With a + b ≠ 1 it shows a constant term too, and with a complex b a conjugation.
    const [a, b] = [0.61, A.isComplex ? { re: -0.43, im: 0.5 } : -0.43];
    combineTwo(mixture, a, x, b, y);
    const expected: Term[] = [
      [a, Ax],
      [b, Ay],
    ];
    const defect = normOf(x, A.apply(x, -1, mixture, expected));
    const nonlinearity = defect === 0 ? 0 : defect / imageNorm;
    if (nonlinearity > MOST_NONLINEARITY) {
      const found = `A(ax + by) differs from aAx + bAy by ${nonlinearity.toPrecision(2)} of its size`;
      throw invalidOperator(`the operator is not linear: ${found}; a constant term belongs in phimv`);
    }
    const roundoff = Math.max(UNIT_ROUNDOFF, nonlinearity / 4);
    // Rounding moves an inner product of random vectors by about this, as it does not add up in one direction.
    const noise = (NOISE_ROUNDINGS * roundoff * imageNorm * yNorm) / Math.sqrt(A.size);
    const holds: Record<Symmetry, boolean> = {
      hermitian: abs(sub(direct()[0], mirrored()[0])) <= noise,
      'skew-hermitian': abs(add(direct()[0], mirrored()[0])) <= noise,
      general: true,
    };
    if (symmetry && !holds[symmetry])
      throw invalidOperator(`the operator is declared '${symmetry}', but is not; leave symmetry out`);
    const found = symmetry ?? SYMMETRIES.find((candidate) => holds[candidate]);
    const field: Rectangle = {
      re: found === 'skew-hermitian' ? [0, 0] : (bounds?.re ?? WHOLE_LINE),
      im: found === 'hermitian' ? [0, 0] : (bounds?.im ?? WHOLE_LINE),
    };
    const typical = imageNorm / Math.min(xNorm, yNorm);
    // The largest eigenvalue of a difference operator is up to twice the root mean square.
    const norm = Math.max(typical, Number.isFinite(radiusOf(field)) ? radiusOf(field) : 2 * typical);
    const axis = found === 'hermitian' ? REAL_AXIS : found === 'skew-hermitian' ? IMAGINARY_AXIS : undefined;
    return { axis, field, discs: [], isDeclared: bounds !== undefined, norm, meanRowSum: typical, roundoff };
  });
}
