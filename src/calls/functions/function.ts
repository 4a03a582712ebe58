// The f of `funmv`, as the user gives it.
import { type Complex, complex, imag, real, type Scalar } from '../../core/complex.js';
import { InputError } from '../../core/errors.js';
import { checkChoice, checkNumber, checkOptionNames, describe, isRecord } from '../../core/options.js';
import { aCallback, anInteger } from '../../core/schema.js';
import {
  type FunctionName,
  NAMED,
  phiFunction,
  power,
  type ScalarFunction,
  smoothing,
  stieltjes,
} from './catalogue.js';

/** The f of f(tA): a name, a power, a φ-function, a smoothing operator, a Stieltjes density, or a function of your own. */
export type MatrixFunction =
  | FunctionName
  | { readonly power: number }
  | { readonly phi: number }
  /** The smoothing operator of order q: a rational function that is 1 + O(z^q) at 0 and O(z^−q) at infinity. */
  | { readonly smooth: number }
  /** f(z) = ∫₀^∞ density(s)/(z + s) ds, with density(s) ≥ 0. */
  | { readonly density: (s: number) => number }
  /** An analytic function, for any A. */
  | { readonly complex: (z: Complex) => Scalar }
  /** A function of a real number, for a Hermitian A and a real t. */
  | ((x: number) => number);

function returned(value: unknown, name: string, allowsComplex: boolean): Scalar {
  if (typeof value === 'number') return value;
  if (allowsComplex && isRecord(value) && typeof value.re === 'number' && typeof value.im === 'number')
    return complex(value.re, value.im);
  const expected = allowsComplex ? 'a number or { re, im }' : 'a number';
  throw new InputError('INVALID_TYPE', `${name} must return ${expected}, but returned ${describe(value)}`);
}

const FORMS: Record<string, (value: unknown) => ScalarFunction> = {
  power: (value) => power(checkNumber(value, 'f.power', 'a finite number', Number.isFinite)),
  phi: (value) => phiFunction(anInteger(0, 100)(value, 'f.phi')),
  smooth: (value) => smoothing(anInteger(1, 10)(value, 'f.smooth')),
  density(value) {
    const density = aCallback(value, 'f.density');
    return stieltjes((s) =>
      checkNumber(density(s), `f.density(${s})`, 'finite and not negative', (x) => x >= 0 && x < Infinity),
    );
  },
  complex(value) {
    const f = aCallback(value, 'f.complex');
    const at = (z: Scalar): Scalar => returned(f({ re: real(z), im: imag(z) }), 'f.complex', true);
    // A function of a number makes NaN of an object, wherever it is.
    if ([0.7, 31, -0.7].every((x) => Number.isNaN(at(x))))
      throw new InputError(
        'INVALID_TYPE',
        'f.complex must take { re, im }, but gives NaN; pass a real function as f itself',
      );
    return { name: 'f', singularities: 'unknown', at };
  },
};

export function readFunction(f: unknown): ScalarFunction {
  if (typeof f === 'string') return NAMED[checkChoice(f, Object.keys(NAMED) as FunctionName[], 'f')];
  if (typeof f === 'function')
    return { name: 'f', singularities: 'unknown', isRealOnly: true, at: (z) => returned(f(real(z)), 'f', false) };
  if (!isRecord(f) || Object.keys(f).length !== 1) {
    const expected = `a name such as 'sqrt', a function, or an object with one of ${Object.keys(FORMS).join(', ')}`;
    throw new InputError('INVALID_TYPE', `f must be ${expected}, but is ${describe(f)}`);
  }
  checkOptionNames(f, Object.keys(FORMS), 'f');
  const [[form, value]] = Object.entries(f);
  return FORMS[form](value);
}
