/** Small real matrices in whole numbers with hundreds of binary places, for those that defeat double-double arithmetic. */
export const list = (n, entry) => Array.from({ length: n }, (_, i) => entry(i));
export const square = (n, entry) => list(n, (i) => list(n, (j) => entry(i, j)));
export const magnitude = (x) => (x < 0n ? -x : x);
/** Up to three too many. */
export const bitsOf = (x) => 4 * magnitude(x).toString(16).length;

const entrywise = (A, entry) => A.map((row, i) => row.map((a, j) => entry(a, i, j)));
export const sum = (A, B) => entrywise(A, (a, i, j) => a + B[i][j]);
export const halved = (A, times = 1) => entrywise(A, (a) => a >> BigInt(times));

/** The binary places that a double needs. */
export function placesOf(x) {
  let places = 0;
  for (let scaled = x; !Number.isInteger(scaled); scaled *= 2) places++;
  return places;
}

/** Series are summed where the norm is below 2 to minus this, so each term gains as many bits. */
const BITS_PER_TERM = 16;

/** Numbers are BigInts, in units of 2^−places. Matrices are lists of rows. */
export class FixedPoint {
  constructor(places) {
    this.places = places;
    this.shift = BigInt(places);
    this.one = 1n << this.shift;
  }

  from(x) {
    if (Array.isArray(x)) return x.map((entry) => this.from(entry));
    const places = placesOf(x);
    return BigInt(x * 2 ** (places >> 1) * 2 ** (places - (places >> 1))) << BigInt(this.places - places);
  }

  toDouble(x) {
    const excess = Math.max(0, bitsOf(x) - 100);
    const exponent = excess - this.places;
    return Number(x >> BigInt(excess)) * 2 ** (exponent >> 1) * 2 ** (exponent - (exponent >> 1));
  }

  times(x, y) {
    return (x * y) >> this.shift;
  }

  dot(x, y) {
    let total = 0n;
    for (let k = 0; k < x.length; k++) if (x[k] && y[k]) total += x[k] * y[k];
    return total >> this.shift;
  }

  apply(A, x) {
    return A.map((row) => this.dot(row, x));
  }

  product(A, B) {
    const columns = B[0].map((_, j) => B.map((row) => row[j]));
    return A.map((row) => this.apply(columns, row));
  }

  /** factor·A, for a double. */
  scaled(A, factor) {
    const fixed = this.from(factor);
    return entrywise(A, (a) => this.times(a, fixed));
  }

  /** A + shift·I */
  shifted(A, shift = this.one) {
    return entrywise(A, (a, i, j) => (i === j ? a + shift : a));
  }

  /** An upper bound of log₂‖A‖∞. */
  logNorm(A) {
    return Math.max(...A.map((row) => bitsOf(row.reduce((total, a) => total + magnitude(a), 0n)))) - this.places;
  }

  /** By Gauss and Jordan, with partial pivoting. It throws a RangeError if a pivot is 0. */
  inverse(A) {
    const n = A.length;
    const rows = A.map((row, i) => [...row, ...list(n, (j) => (i === j ? this.one : 0n))]);
    for (let k = 0; k < n; k++) {
      for (let i = k + 1; i < n; i++)
        if (magnitude(rows[i][k]) > magnitude(rows[k][k])) [rows[i], rows[k]] = [rows[k], rows[i]];
      const pivot = rows[k].map((a) => (a << this.shift) / rows[k][k]);
      rows.forEach((row, i) => {
        if (i === k) rows[i] = pivot;
        else if (row[k]) rows[i] = row.map((a, j) => (pivot[j] ? a - this.times(row[k], pivot[j]) : a));
      });
    }
    return rows.map((row) => row.slice(n));
  }

  /** The terms Xᵏ/k! for X = A/2^doublings, with enough doublings that few terms count. */
  taylorTerms(A) {
    const doublings = Math.max(0, this.logNorm(A) + BITS_PER_TERM);
    const X = halved(A, doublings);
    const terms = [this.shifted(entrywise(A, () => 0n))];
    for (let k = 1n; k === 1n || this.logNorm(terms.at(-1)) > 4 - this.places; k++)
      terms.push(entrywise(this.product(terms.at(-1), X), (a) => a / k));
    return { terms, doublings };
  }

  /** φ₀(A) to φₚ(A), by 2ᵏφₖ(2X) = φ₀(X)φₖ(X) + Σ φⱼ(X)/(k − j)! over j from 1 to k. */
  phis(A, p) {
    const { terms, doublings } = this.taylorTerms(A);
    const rising = (from, count) => list(count, (i) => BigInt(from + i)).reduce((a, b) => a * b, 1n);
    const over = (X, divisor) => (divisor === 1n ? X : entrywise(X, (a) => a / divisor));
    let phis = list(p + 1, (k) => terms.map((term, j) => over(term, rising(j + 1, k))).reduce(sum));
    for (let step = 0; step < doublings; step++) {
      const doubled = (phi, k) =>
        list(k, (j) => over(phis[k - j], rising(1, j))).reduce(sum, this.product(phis[0], phi));
      phis = phis.map((phi, k) => halved(doubled(phi, k), k));
    }
    return phis;
  }

  exp(A) {
    return this.phis(A, 0)[0];
  }

  /** The Fréchet derivative of exp at A in the direction E: a difference quotient, which keeps half of the places. */
  expDerivative(A, E, exponential = this.exp(A)) {
    const step = this.places >> 1;
    return entrywise(this.exp(sum(A, halved(E, step))), (a, i, j) => (a - exponential[i][j]) << BigInt(step));
  }

  cosAndSin(A) {
    const { terms, doublings } = this.taylorTerms(A);
    const signed = terms.map((term, k) => (k & 2 ? this.scaled(term, -1) : term));
    let [cos, sin] = [0, 1].map((parity) => signed.filter((_, k) => k % 2 === parity).reduce(sum));
    for (let step = 0; step < doublings; step++)
      [cos, sin] = [this.shifted(halved(this.product(cos, cos), -1), -this.one), halved(this.product(sin, cos), -1)];
    return { cos, sin };
  }

  /** Whether an iteration that converges quadratically is one step from the end. It throws a RangeError if it stalls. */
  isNearIdentity(M, step) {
    if (step > this.places) throw new RangeError('the iteration does not converge');
    return this.logNorm(this.shifted(M, -this.one)) < -this.places / 3;
  }

  /** The principal root, by the product form of the iteration of Denman and Beavers. */
  sqrt(A) {
    let [M, root] = [A, A];
    for (let step = 0; ; step++) {
      const inverse = this.inverse(M);
      root = halved(this.product(root, this.shifted(inverse)));
      if (this.isNearIdentity(M, step)) return root;
      M = halved(this.shifted(halved(sum(M, inverse))));
    }
  }

  /** By Newton's iteration. */
  sign(A) {
    for (let [X, step] = [A, 0]; ; step++) {
      const next = halved(sum(X, this.inverse(X)));
      if (this.isNearIdentity(this.product(X, X), step)) return next;
      X = next;
    }
  }

  /** By square roots, until the series of log X = 2 artanh((X − I)/(X + I)) converges fast. */
  log(A) {
    const Z = this.product(this.shifted(A, -this.one), this.inverse(this.shifted(A)));
    const Z2 = this.product(Z, Z);
    // The powers of a matrix that is far from normal fall long before its norm does.
    const Z16 = list(3, () => 0).reduce((X) => this.product(X, X), Z2);
    if (this.logNorm(Z16) > -48) return halved(this.log(this.sqrt(A)), -1);
    let [total, power] = [Z, Z];
    for (let k = 3n; k < this.shift / 3n; k += 2n) {
      power = this.product(power, Z2);
      total = sum(
        total,
        entrywise(power, (a) => a / k),
      );
    }
    return halved(total, -1);
  }
}

/** Σ tᵏφₖ(tA)bₖ for real rows, real vectors and a real time. */
export function exactPhimv(rows, b, t) {
  const F = new FixedPoint(1000);
  const phis = F.phis(F.scaled(F.from(rows), t), b.length - 1);
  const terms = phis.map((phi, k) => [F.apply(phi, F.from(Array.from(b[k])))]);
  const [y] = terms.reduceRight((inner, term) => sum(F.scaled(inner, t), term));
  return Float64Array.from(y, (entry) => F.toDouble(entry));
}

/** exp(tA)v at a complex time, as a real problem of twice the size. */
export function exactAtComplexTime(rows, v, { re, im }) {
  const scaled = (row, factor) => row.map((entry) => factor * entry);
  const whole = [
    ...rows.map((row) => [...scaled(row, re), ...scaled(row, -im)]),
    ...rows.map((row) => [...scaled(row, im), ...scaled(row, re)]),
  ];
  const y = exactPhimv(whole, [[...v, ...v.map(() => 0)]], 1);
  return { re: y.slice(0, v.length), im: y.slice(v.length) };
}
