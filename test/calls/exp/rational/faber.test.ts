/** The rational Faber recurrence where A is not Hermitian. */
import { it } from 'vitest';
import { expmv, phimv, SparseMatrix } from '../../../../src/index.js';
import { expectAccurate, expectError } from '../../../support/checks.js';
import { assemble, diag, matrixFree, rough, tri, vector } from '../../../support/problems.js';
import { referenceExpmv, referencePhimv } from '../../../support/reference.js';

const options = { rtol: 1e-8, method: { name: 'shift-invert', recurrence: 'faber' } };
const [A, v] = [tri(105, -200, 95, 40), rough(40)];

it('takes several times, forcing, a complex time and a mass', () => {
  const times = [0.05, 0.2, 1];
  const { y, warnings } = expmv(A, v, { ...options, times });
  for (const [k, t] of times.entries()) expectAccurate({ y: y[k], warnings }, referenceExpmv(A, v, t), 1e-8);
  const b = [v, rough(40, 2), rough(40, 3)];
  expectAccurate(phimv(A, b, { ...options, t: 0.3 }), referencePhimv(A, b, 0.3), 1e-8);
  const t = { re: 0.1, im: 0.02 };
  expectAccurate(expmv(A, v, { ...options, t }), referenceExpmv(A, v, t), 1e-8);
  const weights = vector(40, (i) => 2 ** (i % 3));
  const scaled = SparseMatrix.diagonals(
    [weights.slice(1).map((w) => 105 / w), weights.map((w) => -200 / w), weights.slice(0, -1).map((w) => 95 / w)],
    [-1, 0, 1],
    40,
  );
  expectAccurate(expmv(A, v, { ...options, t: 0.3, mass: diag(weights) }), referenceExpmv(scaled, v, 0.3), 1e-8);
});

it('does not drop a faint mode that oscillates fast and never decays', () => {
  const B = assemble(3, (put) => {
    put(0, 0, -1);
    put(1, 2, 300);
    put(2, 1, -300);
  });
  const start = [1, 3e-3, 0];
  expectAccurate(expmv(B, start, { ...options, rtol: 1e-3 }), referenceExpmv(B, start), 1e-3);
});

it('refuses an A whose field of values is unknown or too large', () => {
  expectError(() => expmv(matrixFree(A), v, options), 'UNSUITABLE_METHOD');
  expectError(() => expmv(tri(1e7, -1, -1e7, 40), v, options), 'UNSUITABLE_METHOD');
  const bounded = matrixFree(A, { bounds: { re: [-400, 0], im: [-10, 10] } });
  expectAccurate(expmv(bounded, v, { ...options, t: 0.1 }), referenceExpmv(A, v, 0.1), 1e-8);
});
