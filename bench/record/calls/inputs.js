/** The matrices of the calls, and the helpers that their lists share. */
import { SparseMatrix } from 'phikit';
import { buildProblem } from 'phikit/gallery';
import { assemble, matrixFree, rough, tri, vector } from '../../../test/support/problems.ts';

export { matrixFree, rough, tri, vector };

/** Such as 'krylov process=arnoldi' for { name: 'krylov', process: 'arnoldi' }. */
export function label(options) {
  if (typeof options !== 'object') return String(options);
  const word = (value) =>
    value.nnz ? 'matrix' : typeof value === 'object' ? `(${label(value)})` : String(value).split('\n')[0];
  if (Array.isArray(options)) return options.map(word).join(' ');
  const words = Object.entries(options).map(([key, value]) => (key === 'name' ? value : `${key}=${word(value)}`));
  return words.join(' ') || 'defaults';
}

export const complexRough = (n) => ({ re: rough(n, 2), im: rough(n, 3) });

/** A, and the same as an operator, each with the word for it. */
export const bothForms = (A) => [
  ['stored', A],
  ['matrix-free', { ...matrixFree(A), applyAdjoint: matrixFree(A.adjoint()).apply }],
];

/** Second differences on an m×m grid, positive definite with eigenvalues in (0, 8). `exact(g)` is g(K)v. */
export function laplacian(m) {
  const [line, identity] = [tri(-1, 2, -1, m), SparseMatrix.identity(m)];
  const v = rough(m * m);
  const angle = Math.PI / (m + 1);
  const sines = vector(2 * (m + 1), (k) => Math.sqrt(2 / (m + 1)) * Math.sin(k * angle));
  const eigenvalue = (k) => 4 * Math.sin(((k + 1) * angle) / 2) ** 2;
  // The sine transform of each row, written as a column. Twice that is the transform of the grid, its own inverse.
  const transposed = (x) =>
    vector(m * m, (at) => {
      const [k, row] = [Math.floor(at / m), at % m];
      let sum = 0;
      for (let i = 0; i < m; i++) sum += sines[((k + 1) * (i + 1)) % sines.length] * x[row * m + i];
      return sum;
    });
  const transform = (x) => transposed(transposed(x));
  const exact = (g) =>
    transform(transform(v).map((x, at) => x * g(eigenvalue(at % m) + eigenvalue(Math.floor(at / m)))));
  return { K: line.kron(identity).add(identity.kron(line)), v, exact };
}

/** The same grid with a magnetic field: complex, Hermitian and positive definite. */
export function magnetic(m) {
  return assemble(m * m, (put) => {
    for (let at = 0; at < m * m; at++) {
      const phase = 0.1 * Math.floor(at / m);
      put(at, at, 4);
      put(at, at + m, -1);
      put(at + m, at, -1);
      if (at % m === m - 1) continue;
      put(at, at + 1, -Math.cos(phase), Math.sin(phase));
      put(at + 1, at, -Math.cos(phase), -Math.sin(phase));
    }
  });
}

/** The same grid with a drift: not symmetric, with eigenvalues in the right half-plane. */
export function drift(m) {
  const [line, identity] = [tri(-1.125, 2, -0.875, m), SparseMatrix.identity(m)];
  return line.kron(identity).add(identity.kron(line));
}

export const shifted = (A, shift) => A.add(SparseMatrix.identity(A.shape[0]).scale(shift));

const SIZES = {
  'heat-2d': 60,
  'heat-3d': 14,
  'advection-2d': 50,
  'spin-chain': 10,
  'markov-queue': 20,
  'graph-heat': 3000,
  'wave-2d': 24,
  'stiff-2d': 32,
  'small-1d': 200,
  'maxwell-3d': 4,
  'fem-2d': 24,
};

/** The gallery's problems with a few thousand unknowns at most. */
export const medium = Object.fromEntries(
  Object.entries(SIZES).map(([name, size]) => [name, buildProblem(name, { size })]),
);
