import { expect, it } from 'vitest';
import { abs, cis, complex, mul, sub } from '../../../src/core/complex.js';
import { expmv } from '../../../src/index.js';
import { phi } from '../../../src/linalg/dense/phi.js';
import { hessenbergEigenvalues } from '../../../src/linalg/dense/schur.js';
import { TridiagonalEigen } from '../../../src/linalg/dense/tridiagonal-eigen.js';
import { expectAccurate } from '../../support/checks.js';
import { unit, vector } from '../../support/problems.js';
import { referencePhimv } from '../../support/reference.js';

it.each([0, 1, 2, 5, 20])('φ%d is accurate at every size and in every direction', (k) => {
  for (const size of [1e-12, 1e-3, 0.9, 1.1, 4.9, 5.1, 21, 100]) {
    for (const angle of [0, 1, 2, Math.PI]) {
      const z = mul(size, cis(angle));
      const { re, im } = referencePhimv([[z]], [...Array(k).fill([0]), [1]]);
      const exact = complex(re[0], im[0]);
      expect(abs(sub(phi(k, z), exact)) / abs(exact)).toBeLessThan(5e-14);
    }
  }
});

it('the tridiagonal eigensolver gives the sines of the second difference', () => {
  const m = 41;
  const eigen = new TridiagonalEigen(Array(m).fill(-2), Array(m).fill(1));
  for (const [j, value] of eigen.values.entries()) {
    const k = Math.round((Math.acos(1 + value / 2) * (m + 1)) / Math.PI);
    const angle = (k * Math.PI) / (m + 1);
    expect(value).toBeCloseTo(2 * Math.cos(angle) - 2, 13);
    const found = eigen.transform(unit(m, j + 1)).map((entry) => entry * Math.sign(eigen.first[j]));
    const exact = vector(m, (i) => Math.sqrt(2 / (m + 1)) * Math.sin((i + 1) * angle));
    expectAccurate({ y: found, warnings: [] }, exact, 1e-12);
  }
  expect(new Set(eigen.values.map((value) => value.toFixed(8))).size).toBe(m);
});

it('the Hessenberg eigensolver gives the roots of unity of a cyclic shift', () => {
  const entry = (i, j) => Number(i === (j + 1) % 9);
  const values = hessenbergEigenvalues({ size: 9, bandwidth: 9, isComplex: false, entry });
  for (let k = 0; k < 9; k++) {
    expect(Math.min(...values.map((z) => abs(sub(z, cis((2 * Math.PI * k) / 9)))))).toBeLessThan(1e-13);
  }
});

it('the dense exponential keeps a slow rate beside one 10¹² times faster', () => {
  const A = [
    [-1, 0],
    [1, -1e12],
  ];
  expectAccurate(expmv(A, [1, 0], { rtol: 1e-13, method: 'dense' }), [1 / Math.E, 1 / Math.E / (1e12 - 1)], 1e-13);
});
