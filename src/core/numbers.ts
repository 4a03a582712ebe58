/** The unit roundoff of double precision. */
export const UNIT_ROUNDOFF = 2 ** -53;
/** The loosest relative tolerance that is planned for. Models of convergence say nothing above it. */
export const ONE_DIGIT = 0.1;
/** A computed value within this many roundings of 0 cannot be told from it: a short formula may lose that much. */
export const NOISE_ROUNDINGS = 64;
/** The range of doubles, less room for a long sum; and the same as an exponent of two. */
export const [NEAR_UNDERFLOW, NEAR_OVERFLOW, MOST_EXPONENT] = [1e-300, 1e300, 1000];
/** A product of three numbers between these is still a double. */
export const [LEAST_FACTOR, MOST_FACTOR] = [1e-100, 1e100];

/** The integer nearest to `log2`, within the range in which 2 to its power is a double with room to spare. */
export function safeExponent(log2: number): number {
  return clamp(Math.round(log2), -MOST_EXPONENT, MOST_EXPONENT);
}

/** log(eᵃ + eᵇ), for sizes that are kept as logarithms because they can leave the range of doubles. */
export function logAdd(a: number, b: number): number {
  const larger = Math.max(a, b);
  return Number.isFinite(larger) ? larger + Math.log1p(Math.exp(-Math.abs(a - b))) : larger;
}

/** The 2-norm of some sizes, all as logarithms. */
export function logLength(logSizes: readonly number[]): number {
  return logSizes.reduce((sum, logSize) => logAdd(sum, 2 * logSize), -Infinity) / 2;
}

export function logFactorial(k: number): number {
  let sum = 0;
  for (let j = 2; j <= k; j++) sum += Math.log(j);
  return sum;
}

/** x·2ᵏ without rounding, also where 2ᵏ alone is not a double. */
export function timesPowerOfTwo(x: number, k: number): number {
  const half = Math.max(-1022, Math.min(1023, Math.trunc(k / 2)));
  return x * 2 ** half * 2 ** Math.min(1023, k - half);
}

/** a·b minus its rounded value, exactly (Dekker 1971), while neither nears the ends of the range of doubles. */
export function productError(a: number, b: number): number {
  const upper = (x: number, spread = (2 ** 27 + 1) * x): number => spread - (spread - x);
  const [aHigh, bHigh] = [upper(a), upper(b)];
  const [aLow, bLow] = [a - aHigh, b - bHigh];
  return aHigh * bHigh - a * b + aHigh * bLow + aLow * bHigh + aLow * bLow;
}

export function clamp(x: number, low: number, high: number): number {
  return Math.min(Math.max(x, low), high);
}

export function formatBytes(bytes: number): string {
  if (bytes >= 2 ** 30) return `${(bytes / 2 ** 30).toFixed(2)} GiB`;
  return bytes >= 2 ** 20 ? `${(bytes / 2 ** 20).toFixed(1)} MiB` : `${Math.ceil(bytes / 2 ** 10)} KiB`;
}
