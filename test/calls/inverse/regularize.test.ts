import { expect, it } from 'vitest';
import { regularize, SparseMatrix } from '../../../src/index.js';
import { errorOf, expectError, expectRelative } from '../../support/checks.js';
import { diag, rough, vector } from '../../support/problems.js';
import { absoluteError, norm, relativeError } from '../../support/reference.js';

const kernel = (m, n) =>
  SparseMatrix.fromDense(Array.from({ length: m }, (_, i) => vector(n, (j) => Math.exp(-50 * (i / m - j / n) ** 2))));

function operatorOf(A, adjoint = A.adjoint()) {
  const by = (B) => (x, y) => {
    const image = B.multiply(x);
    if (A.field === 'real') y.set(image);
    else for (const part of ['re', 'im']) y[part].set(image[part]);
  };
  return { shape: A.shape, field: A.field, apply: by(A), applyAdjoint: by(adjoint) };
}

it.each([
  [45, 20, 1],
  [20, 45, { re: 0.6, im: 0.8 }],
  [30, 30, 1e-150],
])('%d×%d times %j: stored and matrix-free agree', (m, n, factor) => {
  const A = kernel(m, n).scale(factor);
  const exact = vector(n, (j) => Math.sin((Math.PI * j) / n) ** 2);
  const b = A.multiply(exact);
  const noise = 1e-3 * norm(b);
  for (const [i, entry] of rough(m).entries()) (b.re ?? b)[i] += (noise * entry) / norm(rough(m));
  for (const method of ['cgne', 'sine', { name: 'sine', form: 'cg' }]) {
    const { y, residual, history } = regularize(A, b, { noise, method });
    expectRelative(absoluteError(A.multiply(y), b), residual, 1e-9);
    expect([residual <= 1.01 * noise, history.at(-2) > 1.01 * noise]).toEqual([true, true]);
    expect(relativeError(y, exact)).toBeLessThan(0.05);
    expect(relativeError(regularize(operatorOf(A), b, { noise, method }).y, y)).toBeLessThan(1e-6);
  }
});

it("turns to SINE where CGNE is slow, and uses an operator's own solver", () => {
  const d = vector(500, (i) => 0.98 ** i);
  const stored = regularize(diag(d), d, { noise: 1e-4 });
  const solveNormal = (gamma, b, x) => x.set(b.map((entry, i) => entry / (d[i] ** 2 + gamma)));
  const free = regularize({ ...operatorOf(diag(d)), solveNormal }, d, { noise: 1e-4 });
  expect([stored.method, free.method]).toEqual(['sine', 'sine']);
  expect(relativeError(free.y, stored.y)).toBeLessThan(1e-2);
});

it('stops at a start that fits, and says when the noise level is out of reach', () => {
  expect(regularize([[1, 1]], [3], { noise: 0.1, start: [1, 2] })).toMatchObject({
    steps: 0,
    y: Float64Array.of(1, 2),
  });
  const { code, partial } = errorOf(() => regularize([[1], [1]], [1, 3], { noise: 0.1 }));
  expect([code, ...partial.y]).toEqual(['STAGNATION', expect.closeTo(2, 12)]);
  expectError(() => regularize(kernel(30, 30), rough(30), { noise: 1e-9, maxSteps: 20 }), 'STAGNATION', /20 steps/);
});

it('refuses bad input', () => {
  const A = kernel(4, 3);
  expectError(() => regularize(A, rough(4)), 'INVALID_OPTION', /noise/);
  expectError(() => regularize(A, rough(3), { noise: 1 }), 'SHAPE_MISMATCH', /4×3/);
  expectError(() => regularize(operatorOf(A, A.adjoint().scale(2)), rough(4), { noise: 1 }), 'INVALID_OPERATOR');
});
