// Boito, Eidelman and Gemignani (2018): the inverse of φ₁ by a polynomial plus partial fractions.
import { expect, it } from 'vitest';
import { withSource } from '../../src/calls/common/prepare.js';
import { withSystem } from '../../src/calls/common/system.js';
import { inversePhi, scaledHurwitz } from '../../src/calls/functions/methods/inverse-phi.js';
import { abs, cis, div, exp, imag, mul, real, sub } from '../../src/core/complex.js';
import { Meter } from '../../src/core/meter.js';
import { recoverSource, SparseMatrix } from '../../src/index.js';
import { DenseMatrix } from '../../src/linalg/dense/matrix.js';
import { denseEigenvalues } from '../../src/linalg/dense/schur.js';
import { TridiagonalEigen } from '../../src/linalg/dense/tridiagonal-eigen.js';
import { scoped } from '../../src/runtime/scope.js';
import { Vector } from '../../src/runtime/vector.js';
import { expectRelative } from '../support/checks.js';
import { tri, unit, vector } from '../support/problems.js';
import { referencePhimv, relativeError } from '../support/reference.js';

const psi = (z) => (z === 0 ? 1 : div(z, typeof z === 'number' ? Math.expm1(z) : sub(exp(z), 1)));

/** ψₙ,ₛ(A)v, entry by entry. */
function family(A, v, terms, poles) {
  const meter = new Meter({ maxProducts: Infinity, timeLimit: Infinity, onProgress: undefined });
  return withSource(A, (source) =>
    withSystem(source, undefined, meter, (system) =>
      scoped((scope) => {
        const [x, y] = [1, 2].map(() => new Vector(scope, v.length, system.isComplex).write({ re: v }));
        inversePhi({ ...system, unit: 1, time: 1 }, { poles, terms, tolerance: 0 }, y, x);
        return Array.from(v, (_, i) => y.get(i));
      }),
    ),
  );
}

function errorsAt(points, n, s) {
  const entries = points.every((z) => typeof z === 'number') ? points : { re: points.map(real), im: points.map(imag) };
  const A = SparseMatrix.diagonals([entries], [0], points.length);
  return family(A, new Float64Array(points.length).fill(1), n, s).map((value, k) => abs(sub(value, psi(points[k]))));
}

/** The error in the 2-norm, relative to ‖ψ(A)‖, for a normal matrix with these eigenvalues. */
const errorOn = (points, n, s) => Math.max(...errorsAt(points, n, s)) / Math.max(...points.map((z) => abs(psi(z))));
const range = (n, entry) => Array.from({ length: n }, (_, i) => entry(i));
const circle = (radius) => range(1024, (k) => mul(radius, cis((2 * Math.PI * k) / 1024)));

it('has the Hurwitz tails', () => {
  expectRelative(scaledHurwitz(2, 1), Math.PI ** 2 / 6, 1e-15);
  expectRelative(scaledHurwitz(4, 2), 16 * (Math.PI ** 4 / 90 - 1), 1e-14);
});

it('reproduces Table 1', () => {
  const points = range(256, (k) => 4 - 2 * Math.cos((Math.PI * (k + 1)) / 257));
  expectRelative(errorOn(points, 24, 0), 0.333, 0.03);
  expectRelative(errorOn(points, 3, 47), 1.15e-12, 0.1);
});

it.each([[1024, 7.94e-3, 2.78e-11], ...(process.env.PHIKIT_THOROUGH ? [[2048, 2.8e77, 2.06e-2]] : [])])(
  'reproduces Table 2 for d = %d',
  (d, polynomial, mostRational) => {
    const { values } = new TridiagonalEigen(
      range(d, (i) => d - i),
      new Array(d).fill(d / 2),
    );
    const points = Array.from(values, (value) => 0.7 / value);
    expectRelative(errorOn(points, 24, 0), polynomial, 0.03);
    expect(errorOn(points, 3, 47)).toBeLessThan(mostRational);
  },
);

it('reproduces Table 3, whose matrix is half the printed one', () => {
  // The inverse of (0.8^|i−j|) is tridiagonal.
  const diagonal = range(256, (i) => (i % 255 ? 1.64 : 1) / 0.36);
  const points = Array.from(new TridiagonalEigen(diagonal, new Array(256).fill(0.8 / 0.36)).values, (x) => 0.5 / x);
  expectRelative(errorOn(points, 24, 0), 6.68e-8, 0.03);
  expectRelative(errorOn(points, 3, 47), 3.7e-14, 0.1);
});

it('reproduces the last row of Table 4', () => {
  expectRelative(errorOn(circle(64), 3, 47), 9e-7, 0.03);
});

it.runIf(process.env.PHIKIT_THOROUGH)('reproduces the rest of Tables 4 and 5', () => {
  expectRelative(errorOn(circle(8), 24, 0), 6.9e4, 0.03);
  expect(errorOn(circle(8), 3, 47)).toBeLessThan(1.26e-11);
  expect(errorOn(circle(16), 3, 47)).toBeLessThan(7e-11);
  expectRelative(errorOn(circle(32), 24, 0), 3.1e32, 0.03);
  expectRelative(errorOn(circle(32), 3, 47), 4.2e-9, 0.03);
  expectRelative(errorOn(circle(64), 24, 0), 7e46, 0.03);
  expectRelative(errorOn(circle(64), 3, 97), 5.7e-9, 0.03);
  expect(errorOn(circle(64), 3, 197)).toBeLessThan(5.3e-11);
  expect(errorOn(circle(64), 3, 397)).toBeLessThan(1.28e-11);
});

it('reproduces Figure 3, and does not cancel far out', () => {
  const points = range(101, (k) => (3 * Math.PI * (k - 50)) / 50);
  expectRelative(Math.max(...errorsAt(points, 4, 16)), 1.4e-10, 0.1);
  expectRelative(Math.max(...errorsAt(points, 20, 0)), 1.5e7, 0.05);
  expect(errorOn([-64], 8, 47)).toBeLessThan(1e-13);
});

it.each([
  [0, 0.431],
  [1, 0.757],
])('has the zeros of the member with %d terms and 80 poles in the right half plane (Figure 6)', (terms, least) => {
  // 2 + 4s − z + gz² + Σ 2c/(z − c) = 0 over the poles c, so the zeros are the eigenvalues of an arrow matrix. The
  // term in z² borders it with one more row, for z times the last unknown.
  const poles = range(160, (k) => ({ re: 0, im: 2 * Math.PI * ((k >> 1) + 1) * (-1) ** k }));
  const g = scaledHurwitz(2, 81) / (81 * Math.PI) ** 2;
  const [size, factor] = terms ? [162, -1 / g] : [161, 1];
  const zeros = scoped((scope) => {
    const arrow = new DenseMatrix(scope, size, size, true);
    arrow.set(size - 1, 160, 322 * factor);
    if (terms) {
      arrow.set(160, 161, 1);
      arrow.set(161, 161, 1 / g);
    }
    poles.forEach((pole, k) => {
      arrow.set(k, k, pole);
      arrow.set(k, 160, 1);
      arrow.set(size - 1, k, mul(2 * factor, pole));
    });
    return denseEigenvalues(arrow);
  });
  expectRelative(Math.min(...zeros.map(real)), least, 0.01);
  const A = SparseMatrix.diagonals([{ re: zeros.map(real), im: zeros.map(imag) }], [0], size);
  expect(Math.max(...family(A, new Float64Array(size).fill(1), terms, 80).map(abs))).toBeLessThan(1e-7);
});

it('keeps to the truncation bound and the decay of Theorem 3, with their factor 2', () => {
  const tail = (n, s, W) => (2 * W ** (n + 1) * scaledHurwitz(2 * n + 2, s + 1)) / (s + 1) ** (2 * n + 2);
  const [error] = errorsAt([1], 1, 2);
  expectRelative(error, 2.54e-5, 0.01);
  expect(error).toBeLessThan(tail(1, 2, 1 / (2 * Math.PI) ** 2));
  const [n, s, W, j] = [2, 20, (6 / (2 * Math.PI)) ** 2, 30];
  const column = family(tri(-1, 4, -1, 60), unit(60, j + 1), 30, 4);
  for (let i = j + 2 * n + 1; i < 60; i++) {
    let sum = 0;
    for (let l = j - 2 * (n + 1); l <= j + 2 * (n + 1); l++) {
      for (let k = 1; k <= s; k++) {
        const root = Math.sqrt(1 + W / k ** 2);
        sum +=
          Math.max(1, (1 + root) ** 2 / (2 * root ** 2)) *
          k ** (-2 * n - 2) *
          ((root - 1) / (root + 1)) ** (Math.abs(i - l) / 2);
      }
    }
    expect(abs(column[i])).toBeLessThan(2 * W ** (n + 1) * sum + tail(n, s, W));
  }
});

it('recovers a source by (1.7)', () => {
  const [A, g, p] = [tri(-1, 4, -1, 256), vector(256, () => 1), vector(256, Math.cos)];
  const forcing = A.multiply(g).map((entry, i) => entry + p[i]);
  const h = referencePhimv(A, [new Float64Array(256), forcing]).re.map((entry) => entry + 1);
  expect(relativeError(recoverSource(A, g, h, { rtol: 1e-12 }).y, p)).toBeLessThan(1e-12);
});
