// Rational approximations of e^z in partial fractions: r(z) = r∞ + Σₗ Σⱼ rₗⱼ (1 − wₗz)⁻ʲ (Arranz Simón 2025, (1.25)).
import { abs, add, div, imag, isReal, mul, real, type Scalar, sub } from '../../../../core/complex.js';

/** The terms of one pole 1/w, for j = 1, 2, …. A complex one also stands for its conjugate. */
export interface Fraction {
  readonly w: Scalar;
  readonly residues: readonly Scalar[];
}

/** r∞ follows from r(0) = 1. */
export interface RationalFunction {
  readonly order: number;
  readonly poles: readonly Fraction[];
  /** The residues of a function of lower order with the same pole, if there is only one. */
  readonly companion?: { readonly order: number; readonly residues: readonly number[] };
}

/** The stability functions of three Runge–Kutta methods. The last two are the Padé approximants (2, 3) and (3, 3). */
export const FUNCTIONS = {
  sdirk3: {
    order: 4,
    poles: [{ w: 1.0685790213016289, residues: [2.521659752767237, -1.0878969184831342, 0.19665210390770638] }],
    companion: { order: 2, residues: [1.931703441044118, -0.497940606760015, 0] },
  },
  'radau-ia3': {
    order: 5,
    poles: [
      { w: 0.27488882959567734, residues: [5.029777857812417] },
      {
        w: { re: 0.16255558520216132, im: 0.1849493244071408 },
        residues: [{ re: -2.0148889289062084, im: -0.7365075550407968 }],
      },
    ],
  },
  gauss3: {
    order: 6,
    poles: [
      { w: 0.21531442311611218, residues: [12.316531954090976] },
      {
        w: { re: 0.14234278844194392, im: 0.1357999257081538 },
        residues: [{ re: -5.158265977045488, im: 0.6754165958999486 }],
      },
    ],
  },
} satisfies Record<string, RationalFunction>;

/** The first Taylor coefficients of (1 − wz)⁻ʲ. */
export function seriesOf(w: Scalar, j: number, count: number): Scalar[] {
  const series: Scalar[] = [1];
  for (let q = 1; q < count; q++) series.push(mul(series[q - 1], mul(w, (q + j - 1) / q)));
  return series;
}

/** What each fraction, with its conjugate, adds to the coefficient of z^q. */
function sharesOf(poles: readonly Fraction[], q: number): number[] {
  return poles.flatMap(({ w, residues }) =>
    residues.map((residue, j) => (isReal(w) ? 1 : 2) * real(mul(residue, seriesOf(w, j + 1, q + 1)[q]))),
  );
}

export function atInfinity(poles: readonly Fraction[]): number {
  return sharesOf(poles, 0).reduce((rest, share) => rest - share, 1);
}

/** The coefficient of z^q in r(z) − e^z for q ≥ 1, and the size of the terms that cancel in it. */
export function defectOf(poles: readonly Fraction[], q: number): { defect: number; size: number } {
  let exact = 1;
  for (let k = 2; k <= q; k++) exact /= k;
  const shares = sharesOf(poles, q);
  return {
    defect: shares.reduce((sum, share) => sum + share, -exact),
    size: shares.reduce((sum, share) => sum + Math.abs(share), exact),
  };
}

/** The poles with the most nearly real one first. Further powers of it give the estimate and the dense output. */
export function withLeadFirst(poles: readonly Fraction[]): Fraction[] {
  const slope = ({ w }: Fraction): number => Math.abs(imag(w)) / real(w);
  return [...poles].sort((a, b) => slope(a) - slope(b));
}

/** From the coefficients of a polynomial in 1 − R to those in R. */
function reflected(coefficients: readonly Scalar[]): Scalar[] {
  let sum: Scalar[] = [];
  for (let n = coefficients.length - 1; n >= 0; n--) {
    const before = sum;
    sum = [...before, 0].map((entry, j) => (j === 0 ? add(entry, coefficients[n]) : sub(entry, before[j - 1])));
  }
  return sum;
}

/**
 * The error estimate, as the coefficients of 1, R, R², … with R = (1 − wz)⁻¹ at the first pole. It is r less its
 * companion, (2.37). Without one it is (1 − R)ᵖ(|r∞| + (1 − |r∞|)R): of order p − 1, zero for no z but 0, and as large
 * at infinity as the error of r.
 */
export function estimateOf({ order, poles, companion }: RationalFunction): Scalar[] {
  const [{ w, residues }] = poles;
  if (companion) {
    const differences = residues.map((residue, j) => real(residue) - companion.residues[j]);
    return [differences.reduce((sum, difference) => sum - difference, 0), ...differences];
  }
  const damping = 1 - Math.abs(atInfinity(poles));
  let factor: Scalar = Math.max(1, Math.abs(defectOf(poles, order + 1).defect) / abs(w) ** (order + 1));
  // The leading term is made real, as a real problem keeps only that part.
  for (let k = 0; k < order; k++) factor = mul(factor, div(abs(w), w));
  return reflected([...new Array(order).fill(0), factor, ...(damping > 1e-9 ? [mul(-damping, factor)] : [])]);
}

/** e^{θz} = R Σₙ Lₙ(θ/w)(1 − R)ⁿ with Laguerre's polynomials, up to n = `order`, as the coefficients of 1, R, R², …. */
export function interpolantOf(w: Scalar, theta: number, order: number): Scalar[] {
  const x = div(theta, w);
  const L: Scalar[] = [1];
  for (let n = 0; n < order; n++) L.push(div(sub(mul(sub(2 * n + 1, x), L[n]), mul(n, L[n - 1] ?? 0)), n + 1));
  return [0, ...reflected(L)];
}
