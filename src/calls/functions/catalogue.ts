// The scalar functions. `at` and `singularities` are all that a new one needs; the rest opens further methods to it.
import {
  abs,
  add,
  complex,
  div,
  exp,
  I,
  imag,
  isReal,
  mul,
  neg,
  real,
  type Scalar,
  sqrt,
  sub,
} from '../../core/complex.js';
import { logFactorial, NOISE_ROUNDINGS, UNIT_ROUNDOFF } from '../../core/numbers.js';
import { phi } from '../../linalg/dense/phi.js';
import type { Elementary } from '../../linalg/dense/precise-functions.js';
import type { Triangular } from '../../linalg/dense/triangular.js';
import { type Density, stieltjesValues } from './stieltjes.js';

/** Σ weight·φₖ(turn·z), where k is the order. */
export interface Exponentials {
  readonly order: number;
  readonly terms: readonly { readonly weight: Scalar; readonly turn: Scalar }[];
}

export interface ScalarFunction {
  /** As messages show it. */
  readonly name: string;
  /** Where it is not analytic: nowhere, at 0, on (−∞, 0], on the imaginary axis, or wherever `at` is not finite. */
  readonly singularities: 'none' | 'zero' | 'cut' | 'axis' | 'unknown';
  at(z: Scalar): Scalar;
  /** Whether `at` takes real numbers alone. */
  readonly isRealOnly?: boolean;
  /** −Im f(−s + i0)/π, so that f[x, z] = −∫ density(s) / ((x + s)(z + s)) ds. It keeps one sign. */
  readonly density?: Density;
  /** The α of z^α. */
  readonly exponent?: number;
  /** Its name in the routines that work in more digits. */
  readonly elementary?: Elementary;
  /** The cₖ of a smoothing operator. */
  readonly smoothingWeights?: readonly number[];
  /** f as a sum of φ-functions of one order. */
  readonly exponentials?: Exponentials;
  /** f(T), by a formula that does not divide by differences of eigenvalues; undefined where it does not apply. */
  ofTriangular?(T: Triangular): Triangular | undefined;
  /** The same for f(T)x, where that is much cheaper. */
  onTriangular?(T: Triangular, x: readonly Scalar[]): Scalar[] | undefined;
}

const log = (z: Scalar): Scalar => complex(Math.log(abs(z)), Math.atan2(imag(z), real(z)));
const cos = (z: Scalar): Scalar =>
  complex(Math.cos(real(z)) * Math.cosh(imag(z)), -Math.sin(real(z)) * Math.sinh(imag(z)));
const sin = (z: Scalar): Scalar =>
  complex(Math.sin(real(z)) * Math.cosh(imag(z)), Math.cos(real(z)) * Math.sinh(imag(z)));

/** weight·φₖ(iz) and its mirror image. */
const waves = (order: number, weight: Scalar): Exponentials => ({
  order,
  terms: [
    { weight, turn: I },
    { weight: complex(real(weight), -imag(weight)), turn: neg(I) },
  ],
});

/** Halves and quarters come from square roots, which a singular T may have. */
function triangularPower(T: Triangular, exponent: number): Triangular | undefined {
  if (Number.isInteger(exponent)) return T.power(exponent);
  if (Number.isInteger(4 * exponent)) return triangularPower(T.sqrt(), 2 * exponent);
  return T.values.includes(0) ? undefined : T.log().scaled(exponent).exp();
}

export function power(exponent: number, name = `z^${exponent}`): ScalarFunction {
  const isWhole = Number.isInteger(exponent);
  const at = (z: Scalar): Scalar => (isReal(z) && (z >= 0 || isWhole) ? z ** exponent : exp(mul(exponent, log(z))));
  const ofTriangular = (T: Triangular): Triangular | undefined => triangularPower(T, exponent);
  const singularities = isWhole ? (exponent < 0 ? 'zero' : 'none') : 'cut';
  const f = { name, singularities, at, exponent, elementary: exponent, ofTriangular } as const;
  if (isWhole || Math.abs(exponent) > 1) return f;
  return { ...f, density: (s) => (-Math.sin(Math.PI * exponent) / Math.PI) * s ** exponent };
}

export function phiFunction(order: number): ScalarFunction {
  return {
    name: order === 0 ? 'exp' : `φ${order}`,
    singularities: 'none',
    at: (z) => (z === 0 ? Math.exp(-logFactorial(order)) : phi(order, z)),
    exponentials: { order, terms: [{ weight: 1, turn: 1 }] },
    ofTriangular: (T) => (order === 0 ? T.exp() : undefined),
  };
}

/**
 * The smoothing operator of Grimm and Göckler (2016, Lemma 5.1): the combination of the powers q to 2q − 1 of
 * w = 1/(1 − z) that is 1 + O(z^q). It equals w^q Σ cₖ (1 − w)ᵏ with cₖ = C(q − 1 + k, k) for k < q, where nothing cancels.
 */
export function smoothing(order: number): ScalarFunction {
  const weights = [1];
  for (let k = 1; k < order; k++) weights.push((weights[k - 1] * (order - 1 + k)) / k);
  const at = (z: Scalar): Scalar => {
    const w = div(1, sub(1, z));
    const sum = weights.reduceRight<Scalar>((inner, c) => add(c, mul(inner, sub(1, w))), 0);
    return weights.reduce((product) => mul(product, w), sum);
  };
  return { name: 'the smoothing operator', singularities: 'unknown', at, smoothingWeights: weights };
}

/** ∫₀^∞ density(s)/(z + s) ds */
export function stieltjes(density: Density): ScalarFunction {
  return { name: 'the Stieltjes function', singularities: 'cut', density, ...stieltjesValues(density) };
}

/** tanh(w)/w = 2φ₁(−2w)/(1 + e^(−2w)), with w = √z. It is NaN within rounding of a pole. */
function tanhOverRoot(z: Scalar): Scalar {
  const w = mul(-2, sqrt(z));
  const below = add(1, exp(w));
  if (abs(below) < NOISE_ROUNDINGS * UNIT_ROUNDOFF * Math.abs(imag(w))) return Number.NaN;
  const value = div(mul(2, phi(1, w)), below);
  return isReal(z) ? real(value) : value;
}

/** z/(eᶻ − 1). It is NaN within rounding of a pole 2πik. */
function inverseOfPhi(z: Scalar): Scalar {
  if (real(z) > 1) return mul(exp(neg(z)), inverseOfPhi(neg(z)));
  const value = phi(1, z);
  return abs(imag(z)) > 1 && real(z) > -1 && abs(value) < NOISE_ROUNDINGS * UNIT_ROUNDOFF ? Number.NaN : div(1, value);
}

export const NAMED = {
  sqrt: power(0.5, 'sqrt'),
  invsqrt: power(-0.5, 'invsqrt'),
  log: {
    name: 'log',
    elementary: 'log',
    singularities: 'cut',
    at: log,
    density: () => -1,
    ofTriangular: (T) => T.log(),
  },
  sign: {
    name: 'sign',
    elementary: 'sign',
    singularities: 'axis',
    at: (z) => Math.sign(real(z)) || Number.NaN,
    ofTriangular: (T) => T.sign(),
  },
  exp: phiFunction(0),
  cos: { name: 'cos', elementary: 'cos', singularities: 'none', at: cos, exponentials: waves(0, 0.5) },
  sin: { name: 'sin', elementary: 'sin', singularities: 'none', at: sin, exponentials: waves(0, complex(0, -0.5)) },
  sinc: {
    name: 'sinc',
    singularities: 'none',
    at: (z) => (abs(z) < 1e-5 ? sub(1, div(mul(z, z), 6)) : div(sin(z), z)),
    exponentials: waves(1, 0.5),
  },
  /** exp(−√z) */
  expsqrt: {
    name: 'expsqrt',
    elementary: 'expsqrt',
    singularities: 'cut',
    at: (z) => exp(neg(sqrt(z))),
    ofTriangular: (T) => T.sqrt().scaled(-1).exp(),
  },
  /** tanh(√z)/√z */
  tanhsqrt: { name: 'tanhsqrt', singularities: 'unknown', at: tanhOverRoot },
  /** 1/φ₁ */
  invphi1: { name: '1/φ₁ (with its poles at 2πik)', singularities: 'unknown', at: inverseOfPhi },
} satisfies Record<string, ScalarFunction>;

export type FunctionName = keyof typeof NAMED;

/** z ↦ f(factor·z) */
export class Dilated {
  constructor(
    readonly f: ScalarFunction,
    readonly factor: Scalar,
  ) {}

  at(z: Scalar): Scalar {
    return this.f.at(mul(this.factor, z));
  }

  /** Whether z is within `noise` of a known singularity at which f has no value. */
  isUndefinedAt(z: Scalar, noise: number): boolean {
    const { singularities } = this.f;
    if (singularities === 'none' || singularities === 'unknown') return false;
    if (abs(z) <= noise) return !Number.isFinite(abs(this.f.at(0)));
    const w = mul(div(this.factor, abs(this.factor)), z);
    if (singularities === 'axis') return Math.abs(real(w)) <= noise;
    return singularities === 'cut' && real(w) < 0 && Math.abs(imag(w)) <= noise;
  }
}
