// The rate at which polynomial methods converge on a Stieltjes function, in the worst case (Güttel and Schweitzer 2020).

/** The rate of conjugate gradients. */
export function rateOf(condition: number): number {
  return (Math.sqrt(condition) - 1) / (Math.sqrt(condition) + 1);
}

/** The steps at this rate that reach a relative tolerance (equation 4.5). */
export function stepsFor(rate: number, tolerance: number): number {
  return rate > 0 ? Math.max(1, Math.ceil(Math.log(tolerance / Math.sqrt(1 - rate * rate)) / Math.log(rate))) : 1;
}

/** The products of restarts of this length (equation 5.2). */
export function restartedProducts(rate: number, tolerance: number, length: number): number {
  const logCosh = (x: number): number => Math.abs(x) + Math.log1p(Math.exp(-2 * Math.abs(x))) - Math.LN2;
  return rate > 0
    ? (length * logCosh(stepsFor(rate, tolerance) * Math.log(rate))) / logCosh(length * Math.log(rate))
    : 1;
}
