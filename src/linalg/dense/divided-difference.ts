/** The trapezoidal rule on a Gaussian: this step and this many nodes give about ten digits. */
const STEP = 0.4;
const NODES = 13;
/** Newton's method for a point of the path. It converges quadratically, so the step after this miss reaches rounding. */
const NEWTON = { mostSteps: 30, miss: 1e-8 };
/** Up to `count` factors within 1/`far` of 1 are multiplied before their logarithm is taken: their angles cannot add up to π. */
const BATCH = { count: 32, far: 16 };
/** The saddle point only places the contour, so it needs no last digits. */
const SADDLE_PRECISION = 1e-12;

/**
 * log exp[x₁, …, x_N], the divided difference at real nodes, in O(N) time however wide or clustered they are and
 * however small the value is.
 *
 * It is the integral of e^F(z)/2πi around the nodes, with F(z) = z − Σ log(z − xⱼ). On the path of steepest descent
 * through the saddle point z₀, F(z(u)) = F(z₀) − u², so the integral is e^F(z₀)/π ∫₀^∞ e^(−u²) Im z′(u) du, and its
 * integrand is positive: nothing cancels.
 */
export function logDividedDifference(nodes: ArrayLike<number>): number {
  const { distances, logHeight, curvature } = atSaddle(Float64Array.from(nodes).sort().reverse());
  // The path is z₀ + x + iy, and (dx, dy) is z′(u).
  let [x, y, dx, dy] = [0, 0, 0, Math.sqrt(2 / curvature)];
  let sum = dy / 2;
  for (let node = 1; node <= NODES; node++) {
    const u = node * STEP;
    x += STEP * dx;
    y += STEP * dy;
    for (let iteration = 0; iteration < NEWTON.mostSteps; iteration++) {
      let [missRe, missIm, slopeRe, slopeIm] = [x + u * u, y, 1, 0];
      const far = BATCH.far * (Math.abs(x) + y);
      let productRe = 1;
      let productIm = 0;
      for (let j = 0; j < distances.length; j++) {
        const reciprocal = 1 / distances[j];
        const re = 1 + x * reciprocal;
        const im = y * reciprocal;
        const weight = reciprocal / (re * re + im * im);
        slopeRe -= re * weight;
        slopeIm += im * weight;
        const next = productRe * re - productIm * im;
        productIm = productRe * im + productIm * re;
        productRe = next;
        if ((j + 1) % BATCH.count > 0 && j + 1 < distances.length && Math.min(distances[j], distances[j + 1]) > far)
          continue;
        missRe -= Math.log(productRe * productRe + productIm * productIm) / 2;
        missIm -= Math.atan2(productIm, productRe);
        productRe = 1;
        productIm = 0;
      }
      const slopeSquared = slopeRe ** 2 + slopeIm ** 2;
      dx = (-2 * u * slopeRe) / slopeSquared;
      dy = (2 * u * slopeIm) / slopeSquared;
      x -= (missRe * slopeRe + missIm * slopeIm) / slopeSquared;
      y = Math.max(y / 2, y - (missIm * slopeRe - missRe * slopeIm) / slopeSquared);
      if (Math.abs(missRe) + Math.abs(missIm) < NEWTON.miss) break;
    }
    sum += Math.exp(-u * u) * dy;
  }
  return logHeight + Math.log((STEP * sum) / Math.PI);
}

/**
 * An upper bound that is at most 2.8 times too large, for a twentieth of the work. It overwrites the nodes. The integral
 * is the density, at its mean, of a sum of exponential variables, and a log-concave density is at most 1/σ there.
 */
export function logDividedDifferenceBound(nodes: Float64Array): number {
  const { logHeight, curvature } = atSaddle(nodes);
  return logHeight - Math.log(curvature) / 2;
}

/** F(z₀) and F″(z₀). The nodes become their distances from z₀. */
function atSaddle(nodes: Float64Array): { distances: Float64Array; logHeight: number; curvature: number } {
  let largest = -Infinity;
  for (let j = 0; j < nodes.length; j++) largest = Math.max(largest, nodes[j]);
  for (let j = 0; j < nodes.length; j++) nodes[j] = largest - nodes[j];
  const { saddle, curvature } = findSaddle(nodes);
  let logHeight = largest + saddle;
  for (let j = 0; j < nodes.length; j++) {
    nodes[j] += saddle;
    logHeight -= Math.log(nodes[j]);
  }
  return { distances: nodes, logHeight, curvature };
}

/** Solves Σ 1/(z + dⱼ) = 1. The reciprocal of the sum is concave, so Newton's method on it rises to the root from 1. */
function findSaddle(distances: Float64Array): { saddle: number; curvature: number } {
  for (let saddle = 1; ; ) {
    let sum = 0;
    let curvature = 0;
    for (let j = 0; j < distances.length; j++) {
      const reciprocal = 1 / (saddle + distances[j]);
      sum += reciprocal;
      curvature += reciprocal * reciprocal;
    }
    const step = (sum * (sum - 1)) / curvature;
    if (!(step > SADDLE_PRECISION * saddle)) return { saddle, curvature };
    saddle += step;
  }
}
