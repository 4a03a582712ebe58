import { it } from 'vitest';
import { expmv, phimv } from '../../../src/index.js';
import { expectAccurate, expectError, expectHonest } from '../../support/checks.js';
import { diag, hardProblem, imaginary, matrixFree, rough, tri } from '../../support/problems.js';
import { referenceExpmv, referencePhimv } from '../../support/reference.js';

const [A, v] = [tri(1.2, -2, 0.8, 40), rough(40)];
const by = (preconditioner) => ({ name: 'richardson', preconditioner });

it.runIf(process.env.PHIKIT_THOROUGH)('meets the tolerance at times in any direction, with any preconditioner', () => {
  const times = [3, 0.4, -1, imaginary(2)];
  for (const M of [A, tri(1, -2, 1, 40), matrixFree(tri(0, -2, 0, 40)), tri(0, 0, 0, 40)]) {
    const { y, warnings } = expmv(A, v, { times, method: by(M) });
    for (const [k, t] of times.entries()) expectAccurate({ y: y[k], warnings }, referenceExpmv(A, v, t));
  }
});

it.each(Array.from({ length: 25 }, (_, seed) => seed))('is honest on the hard problem %d', (seed) => {
  const { A: B, b, t, rtol, label } = hardProblem(seed, 20);
  expectHonest(phimv(B, b, { t, rtol, method: by(B.scale(0.9)) }), referencePhimv(B, b, t), rtol, label);
});

it('refuses a preconditioner that is missing or does not fit', () => {
  expectError(() => expmv(A, v, { method: 'richardson' }), 'INVALID_OPTION', /preconditioner/);
  expectError(() => expmv(A, v, { method: by(diag([1])) }), 'SHAPE_MISMATCH', /preconditioner is 1×1/);
});
