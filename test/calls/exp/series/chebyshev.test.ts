import { expect, it } from 'vitest';
import { faberCoefficients } from '../../../../src/engines/series/faber.js';
import { buildProblem } from '../../../../src/gallery/index.js';
import { expmv, prepare, SparseMatrix } from '../../../../src/index.js';
import { heap } from '../../../../src/runtime/heap.js';
import { expectAccurate, expectRelative } from '../../../support/checks.js';
import { imaginary, matrixFree, rough, tri, vector } from '../../../support/problems.js';
import { referenceExpmv } from '../../../support/reference.js';

it('has Bessel coefficients that are accurate however small', () => {
  // Iₖ(z) = Σ (z/2)²ʲ⁺ᵏ/(j!(j + k)!), whose terms are all positive.
  const besselI = (k, z) => {
    let term = vector(k, (j) => z / 2 / (j + 1)).reduce((a, b) => a * b, 1);
    let sum = 0;
    for (let j = 1; j < 100; j++) [sum, term] = [sum + term, (term * z * z) / (4 * j * (j + k))];
    return sum;
  };
  const { re } = faberCoefficients(5, 1, 80);
  for (const k of [1, 7, 60]) expectRelative(re[k], Math.exp(-10) * besselI(k, 10), 1e-13);
  const turned = faberCoefficients(imaginary(100), 1, 300);
  expectRelative(Math.hypot(turned.re[0], turned.im[0]), 0.0154374399305651, 1e-12);
});

it('needs at most six vectors beyond the matrix, its result included', () => {
  const { A, v, t } = buildProblem('heat-2d', { size: 300 });
  const handle = prepare(A);
  const before = heap.usedBytes;
  heap.peakBytes = before;
  expmv(handle, v, { t, method: 'chebyshev' });
  expect((heap.peakBytes - before) / v.byteLength + 1).toBeLessThanOrEqual(6);
});

it("finds bounds that are tighter than Gershgorin's", () => {
  const { A, v, t } = buildProblem('wave-2d', { size: 100 });
  // The spectral radius is under 2√2/h and Gershgorin's is 4/h; the degree is a little above either.
  expect(expmv(A, v, { t: 2 * t, method: 'chebyshev' }).stats.products).toBeLessThan(0.9 * 2 * 4 * 101);
});

it('costs about √‖tA‖ products for diffusion', () => {
  const [A, v] = [tri(1, -2, 1, 3000), rough(3000)];
  const [short, long] = [100, 10_000].map((t) => expmv(A, v, { t, method: 'chebyshev' }).stats.products);
  expect(long / short).toBeLessThan(12);
});

it.each(['chebyshev', 'auto'])("under '%s', a sum that cancels is made again on a tighter interval", (method) => {
  // Gershgorin's interval ends at 0, but the spectrum at 2√2 − 4, so the first sum is e⁻³⁵ of its terms.
  const [beside, diagonal] = [vector(299, (i) => (i % 2 ? 1.5 : 0.5)), vector(300, (i) => (i % 2 ? -2 : -6))];
  const [A, v] = [SparseMatrix.diagonals([beside, diagonal, beside], [-1, 0, 1], 300), rough(300)];
  const result = expmv(A, v, { t: 30, method });
  expectAccurate(result, referenceExpmv(A, v, 30));
  expect(result).toMatchObject({ method: 'chebyshev', stats: { steps: 2 } });
  expect(result.stats.products).toBeLessThan(250);
});

it('notices an eigenvalue outside its bounds, and recovers', () => {
  const [A, v] = [tri(1, 0, 1, 200), rough(200)];
  const t = imaginary(60);
  const run = (radius) => expmv(matrixFree(A, { bounds: { re: [-radius, radius] } }), v, { t, method: 'chebyshev' });
  for (const radius of [1.99, 1.9, 0.5]) expectAccurate(run(radius), referenceExpmv(A, v, t));
});
