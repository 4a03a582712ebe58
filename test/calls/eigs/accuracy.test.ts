import { describe, expect, it } from 'vitest';
import { eigs, SparseMatrix } from '../../../src/index.js';
import { Case } from '../../literature/cases.js';
import { lengthOf, listOf, residualOf } from '../../support/eigen.js';
import { chain, errorsOf, hardSpectrum, list, queue, sturm, tridiagonal } from '../../support/hard-spectra.js';
import { diag, matrixFree, tri } from '../../support/problems.js';
import { kroneckerSum } from '../../support/rational.js';

const modes = (n) => list(n, (j) => 4 * Math.sin(((j + 1) * Math.PI) / (2 * n + 2)) ** 2);
const constant = (n, value) => list(n, () => value);
/** Its n inner nodes make a string with fixed ends. */
const string = (n, penalty) =>
  tridiagonal(constant(n + 1, -1), [penalty, ...constant(n, 2), penalty], constant(n + 1, -1));

function expectRight({ A, values }, options) {
  const result = eigs(A, options);
  expect(result.warnings).toEqual([]);
  for (const { relative } of errorsOf({ values, options }, result)) expect(relative).toBeLessThan(1e-10);
  return result;
}

describe('bad scaling', () => {
  it.each([1e13, 1e30])('is not misled by penalty rows of %d', (penalty) => {
    const problem = { A: string(100, penalty), values: [...modes(100), penalty, penalty] };
    for (const which of ['SA', 'SM', 'LM']) expectRight(problem, { k: 4, which });
    const values = modes(100).map((value) => value / (1 - value / 6));
    expectRight({ ...problem, values }, { k: 3, which: 'SA', mass: tri(1 / 6, 4 / 6, 1 / 6, 102) });
    const plate = modes(10).flatMap((a) => modes(10).map((b) => a + b));
    expectRight({ A: kroneckerSum(string(10, penalty)), values: plate }, { k: 4, which: 'SA' });
  });

  it('finds all of a spectrum that spans 0 to 1e16', () => {
    const values = [0, 0, 1, 2, 3, 1e16];
    expectRight({ A: diag(values), values }, { k: 6, which: 'SA' });
  });

  it('finds the bound states beside a steep wall', () => {
    const diagonal = list(300, (i) => 2e4 + 1600 * ((100 / (i + 1)) ** 12 - (100 / (i + 1)) ** 6));
    expectRight(chain(constant(299, -1e4), diagonal), { k: 2, which: 'SA' });
  });

  it('takes solves whose tiny solutions have no correct digit', () => {
    const problem = hardSpectrum(442, [6, 12, 30]);
    expectRight(problem, problem.options);
  });

  it('warns where products are all that there is', () => {
    const { values, errorEstimates, warnings } = eigs(matrixFree(string(40, 1e13)), {
      k: 1,
      which: 'SA',
      method: 'krylov',
    });
    expect(warnings[0].code).toBe('TOLERANCE_NOT_MET');
    expect(errorEstimates[0]).toBeGreaterThan(Math.abs(values[0] - modes(40)[0]));
  });
});

describe('far from normal', () => {
  it.each([50, 400])('finds the real gap of a queue of %d states, with its vectors', (n) => {
    const { A: Q, values } = queue(n, 10);
    for (const A of [Q, Q.adjoint()]) {
      const result = expectRight({ A, values }, { k: 2, shift: 0 });
      expect([result.hermitian, ...result.values.im]).toEqual([false, 0, 0]);
      for (const [j, x] of result.vectors.entries()) {
        expect(lengthOf(listOf(x))).toBeCloseTo(1, 12);
        expect(residualOf(A, undefined, result.values.re[j], x)).toBeLessThan(1e-9);
      }
    }
  });

  it('balances a long chain with a complex spectrum', () => {
    // T² + 3T has five diagonals, and no scaling makes it Hermitian.
    const T = tri(4, 0, -1, 120);
    const values = modes(120).map((value) => ({ re: -4 * (value - 2) ** 2, im: 6 * (value - 2) }));
    expectRight({ A: T.multiply(T).add(T.scale(3)), values }, { k: 2, which: 'LM' });
  });

  it('balances a complex matrix, and one with a diagonal mass', () => {
    const values = modes(80).map((value) => 2 * value + 1);
    const turned = tri(4, 5, 1, 80).scale({ re: 0.6, im: 0.8 });
    expectRight({ A: turned, values: values.map((x) => ({ re: 0.6 * x, im: 0.8 * x })) }, { k: 2, which: 'SM' });
    const mass = diag(list(80, (i) => 1 + (i % 3)));
    expectRight({ A: mass.multiply(tri(4, 5, 1, 80)), values }, { k: 2, which: 'SR', mass });
  });

  it('keeps the tiny gap of a chain with fast and slow rates', () => {
    // Two pairs of states, with the rate f within and s between them. The gap solves λ² + 2(f + s)λ + 2fs = 0.
    const [f, s] = [2 ** 20, 2 ** -20];
    const A = tridiagonal([2 * f, 2 * s, 2 * f], [-f, -f - s, -f - s, -f], [f / 2, s / 2, f / 2]);
    const gap = (-2 * f * s) / (f + s + Math.hypot(f, s));
    const { values, errorEstimates, warnings } = eigs(A, { k: 2, which: 'LR' });
    expect(warnings).toEqual([]);
    expect(Math.abs(values.re[0])).toBeLessThanOrEqual(errorEstimates[0]);
    expect(Math.abs(values.re[1] / gap - 1)).toBeLessThan(1e-10);
  });

  it('refines the small eigenvalues of the Frank matrix', () => {
    const n = 10;
    const A = list(n, (i) => list(n, (j) => (j < i - 1 ? 0 : n - Math.max(i, j))));
    const zeros = sturm(
      list(n - 1, (i) => i + 1),
      constant(n, 0),
      constant(n - 1, 1),
    );
    expectRight({ A, values: zeros.map((z) => (z / 2 + Math.hypot(z / 2, 1)) ** 2) }, { k: 2, which: 'SR' });
  });

  it('checks an eigenvalue whose condition the basis shows only in part', () => {
    const problem = hardSpectrum(259, [100, 150]);
    expectRight(problem, problem.options);
  });

  it.runIf(process.env.PHIKIT_THOROUGH)('warns if solves or a second run refute a value with a tiny residual', () => {
    const { A, values } = new Case(2212);
    for (const matrix of process.env.PHIKIT_THOROUGH ? [A, matrixFree(A)] : [A]) {
      const result = eigs(matrix, { k: 1 });
      expect(result.warnings[0].code).toBe('TOLERANCE_NOT_MET');
      expect(errorsOf({ values, options: {} }, result)[0].error).toBeLessThan(result.errorEstimates[0]);
    }
  });

  it('warns where it cannot balance', () => {
    const { A, values: exact } = queue(100, 10);
    const { values, warnings, errorEstimates } = eigs(matrixFree(A), { k: 2, which: 'LR', method: 'krylov' });
    expect(warnings[0].message).toMatch(/eigenvalue 1 may be off .* its condition/);
    expect(errorEstimates[1]).toBeGreaterThan(Math.hypot(values.re[1] - exact[1], values.im[1]));
  });
});

describe('a small matrix that double precision cannot settle', () => {
  it('has its defective eigenvalue found by the dense method', () => {
    const A = [
      [-100001, 1e5],
      [-1e5, 99999],
    ];
    expect(expectRight({ A, values: [-1, -1] }, { k: 2 }).method).toBe('dense');
  });

  it('is read from an operator', () => {
    const { A, values } = queue(50, 10);
    expectRight({ A: matrixFree(A), values }, { k: 2, shift: 0 });
    expectRight({ A: matrixFree(string(40, 1e13)), values: modes(40) }, { k: 1, which: 'SA' });
  });

  it('gets an estimate that covers a Jordan block of five rows', () => {
    const S = tri(1, 1, 0, 5);
    const inverse = SparseMatrix.fromDense(list(5, (i) => list(5, (j) => (j <= i ? (-1) ** (i - j) : 0))));
    for (const method of ['auto', 'krylov']) {
      const { values, errorEstimates } = eigs(S.multiply(tri(0, 2, 3, 5)).multiply(inverse), { k: 2, method });
      for (const [j, error] of errorEstimates.entries())
        expect(Math.hypot(values.re[j] - 2, values.im[j])).toBeLessThanOrEqual(error);
    }
  });
});

describe('near zero', () => {
  it('tells a tiny eigenvalue from 0', () => {
    // The columns sum to −2⁻⁴⁰, which is an eigenvalue.
    const A = queue(250, 1.25).A.add(SparseMatrix.identity(250).scale(-(2 ** -40)));
    const { values, warnings } = eigs(A, { k: 1, shift: 0.001 });
    expect(warnings).toEqual([]);
    expect(Math.abs(values.re[0] * 2 ** 40 + 1)).toBeLessThan(1e-10);
  });

  it('keeps the digits of small double eigenvalues', () => {
    const n = 8000;
    const A = SparseMatrix.diagonals([-1, 2, -1, -1, -1], [-1, 0, 1, n - 1, 1 - n], n);
    expectRight(
      { A, values: list(n, (j) => 4 * Math.sin((Math.PI * Math.min(j, n - j)) / n) ** 2) },
      { k: 4, shift: -1e-6 },
    );
  });
});

describe('a clustered end', () => {
  const n = 1500;
  const ring = list(n, (j) => ({
    re: -4 * Math.sin((Math.PI * j) / n) ** 2,
    im: 0.5 * Math.sin((2 * Math.PI * j) / n),
  }));
  const square = tri(-1, 2, -1, n).multiply(tri(-1, 2, -1, n));
  it.each([
    ['both ends', tri(-1, 0, -1, n), modes(n).map((value) => value - 2), 'LM'],
    ['a drift', tri(4, -5, 1, n), modes(n).map((value) => 2 * value - 9), 'LR'],
    ['a ring', SparseMatrix.diagonals([1.25, -2, 0.75, 1.25, 0.75], [-1, 0, 1, n - 1, 1 - n], n), ring, 'LR'],
    ['an end far from its bound', square.add(tri(-1, 3, -1, n)), modes(n).map((x) => x * x + x + 1), 'SA'],
  ])('is resolved by solves: %s', (_, A, values, which) => {
    const { method, stats } = expectRight({ A, values }, { k: 3, which });
    expect(method).toBe('shift-invert');
    expect(stats.products + stats.solves).toBeLessThan(2000);
  });

  it('is reached by slices if it lies far from the shift, behind another eigenvalue', () => {
    const { stats } = expectRight(queue(n, 2), { k: 3, shift: 0 });
    expect(stats.solves).toBeLessThan(2000);
  });

  it('is reached on both sides of a gap', () => {
    // Couplings that alternate between 1 and 2 give 0, and ±√(5 + 4 cos θ).
    const couplings = list(2 * n, (i) => 1 + (i % 2));
    const band = list(n, (j) => Math.sqrt(5 + 4 * Math.cos(((j + 1) * Math.PI) / (n + 1))));
    const A = tridiagonal(couplings, constant(2 * n + 1, 0), couplings);
    const { stats } = expectRight({ A, values: [0, ...band, ...band.map((x) => -x)] }, { k: 4, shift: 1e-6 });
    expect(stats.solves).toBeLessThan(3000);
  });
});

it('is right or warns on graded, penalty, triangular and transformed matrices, and seldom warns', () => {
  const count = process.env.PHIKIT_THOROUGH ? 1000 : 60;
  let warned = 0;
  for (let seed = 0; seed < count; seed++) {
    const problem = hardSpectrum(seed, [6, 12, 30]);
    const result = eigs(problem.A, problem.options);
    if (result.warnings.length > 0) warned++;
    else for (const { relative } of errorsOf(problem, result)) expect(relative, problem.label).toBeLessThan(1e-10);
  }
  expect(warned).toBeLessThanOrEqual(0.05 * count);
}, 120_000);
