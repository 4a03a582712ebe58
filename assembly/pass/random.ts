import { getF64, setF64 } from '../access';

/** Uniform in [−1, 1), and a function of seed and index alone: the SplitMix64 finalizer on a counter. */
export function uniform(seed: u32, index: u32): f64 {
  let bits = ((u64(seed) << 32) + u64(index) + 1) * join(0x9e3779b9, 0x7f4a7c15);
  bits = (bits ^ (bits >> 30)) * join(0xbf58476d, 0x1ce4e5b9);
  bits = (bits ^ (bits >> 27)) * join(0x94d049bb, 0x133111eb);
  return f64(i64(bits ^ (bits >> 31)) >> 11) * f64.EPSILON;
}

function join(high: u32, low: u32): u64 {
  return (u64(high) << 32) | u64(low);
}

export function fillRandom(vector: usize, length: u32, seed: u32): void {
  for (let i: u32 = 0; i < length; i++) setF64(vector, i, uniform(seed, i));
}

/** Changes every entry at random by up to `size` times itself. */
export function jitter(vector: usize, length: u32, seed: u32, size: f64): void {
  for (let i: u32 = 0; i < length; i++) {
    const entry = getF64(vector, i);
    setF64(vector, i, entry + entry * size * uniform(seed, i));
  }
}

/** Entries of ±1, each as likely. */
export function fillSigns(vector: usize, length: u32, seed: u32): void {
  for (let i: u32 = 0; i < length; i++) setF64(vector, i, uniform(seed, i) < 0 ? -1 : 1);
}
