/** A problem with its matrices as CSR arrays. */
export function toArrays({ A, mass, v, t }) {
  return { ...A.toCsr(), mass: mass?.toCsr(), v, t };
}

/** A result as one array: a complex vector is its real part followed by its imaginary part. */
export function flatten(y) {
  if (!('re' in y)) return y;
  const flat = new Float64Array(2 * y.re.length);
  flat.set(y.re);
  flat.set(y.im, y.re.length);
  return flat;
}

/** ‖y − exact‖₂ / ‖exact‖₂. */
export function relativeError(y, exact) {
  if (y.length !== exact.length) throw new Error(`y has ${y.length} entries but the reference has ${exact.length}`);
  let errorSquared = 0;
  let normSquared = 0;
  for (let i = 0; i < y.length; i++) {
    errorSquared += (y[i] - exact[i]) ** 2;
    normSquared += exact[i] ** 2;
  }
  return Math.sqrt(errorSquared / normSquared);
}
