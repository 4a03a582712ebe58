/** What the author of a problem knows about it. The peers are told this at no cost; phikit finds it out on the clock. */

/** A column of a generator sums to zero, up to this share of its diagonal entry. */
const ROUNDING = 1e-12;

export function structureOf({ A, mass, t }) {
  const isRealTime = typeof t === 'number';
  return {
    isRealTime,
    isSymmetric: isSymmetric(A) && (!mass || isSymmetric(mass)),
    isMarkov: !mass && isRealTime && t > 0 && isTransposedGenerator(A),
    mass: mass ? (isDiagonal(mass) ? 'diagonal' : 'general') : 'none',
  };
}

function isSymmetric(A) {
  const { data } = A.subtract(A.transpose()).toCsr();
  return data.every((entry) => entry === 0);
}

function isDiagonal(M) {
  const { shape, indices } = M.toCsr();
  return indices.length === shape[0] && indices.every((column, row) => column === row);
}

function isTransposedGenerator(A) {
  const { shape, indptr, indices, data } = A.transpose().toCsr();
  for (let i = 0; i < shape[0]; i++) {
    let [sum, diagonal] = [0, 0];
    for (let k = indptr[i]; k < indptr[i + 1]; k++) {
      if (indices[k] === i) diagonal = data[k];
      else if (data[k] < 0) return false;
      sum += data[k];
    }
    if (Math.abs(sum) > ROUNDING * Math.abs(diagonal)) return false;
  }
  return true;
}
