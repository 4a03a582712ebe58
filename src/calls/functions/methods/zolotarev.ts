// Zolotarev's best relative approximation of z^(−1/2) on an interval.

import { UNIT_ROUNDOFF } from '../../../core/numbers.js';
import type { Node } from '../stieltjes.js';

/** The arithmetic and geometric means agree to a few roundings. */
const MEANS_AGREE = 1e-15;
/** The error is sampled this often for each pole, and its peaks between samples are higher by less than `between`. */
const SAMPLING = { perPole: 40, between: 1.01 };

/** (sn/cn)(u) for the complementary modulus k′, at u = part·K, by the descending Landen transformation. */
function tangent(part: number, complement: number): number {
  // The second half mirrors the first, where the amplitude is far from π/2 and the tangent keeps its digits.
  if (part > 0.5) return 1 / (complement * tangent(1 - part, complement));
  const ratios: number[] = [];
  for (let [a, b] = [1, complement]; a - b > MEANS_AGREE * a; [a, b] = [(a + b) / 2, Math.sqrt(a * b)])
    ratios.push((a - b) / (a + b));
  const amplitude = ratios.reduceRight(
    (phi, ratio) => (phi + Math.asin(ratio * Math.sin(phi))) / 2,
    2 ** ratios.length * part * (Math.PI / 2),
  );
  return Math.tan(amplitude);
}

/** z^(−1/2) ≈ Σ weight/(z + s) with so many poles, and the largest relative error. */
export function zolotarev(low: number, high: number, poles: number): { nodes: Node[]; error: number } {
  const d = Array.from(
    { length: 2 * poles - 1 },
    (_, l) => low * tangent((l + 1) / (2 * poles), Math.sqrt(low / high)) ** 2,
  );
  const shifts = d.filter((_, l) => l % 2 === 0);
  const zeros = d.filter((_, l) => l % 2 === 1);
  const nodes = shifts.map((s, i) => ({
    s,
    weight: shifts.filter((_, j) => j !== i).reduce((product, other, j) => (product * (zeros[j] - s)) / (other - s), 1),
  }));
  const grid = SAMPLING.perPole * poles;
  const values = Array.from({ length: grid + 1 }, (_, k) => {
    const z = low * (high / low) ** (Math.sin((Math.PI * k) / (2 * grid)) ** 2);
    return Math.sqrt(z) * nodes.reduce((sum, { s, weight }) => sum + weight / (z + s), 0);
  });
  const [least, most] = [Math.min(...values), Math.max(...values)];
  return {
    nodes: nodes.map(({ s, weight }) => ({ s, weight: (2 * weight) / (least + most) })),
    error: (SAMPLING.between * (most - least)) / (most + least),
  };
}

/** With the fewest poles that reach a relative error, which falls as 4·exp(−2π²p / log 16κ). */
export function zolotarevWithin(low: number, high: number, error: number): ReturnType<typeof zolotarev> {
  const poles = (Math.log(4 / Math.max(error, UNIT_ROUNDOFF)) * Math.log((16 * high) / low)) / (2 * Math.PI ** 2);
  return zolotarev(low, high, Math.ceil(poles));
}
