/** Jawecki (2022): defect-based error bounds for Krylov approximations to φₚ(tA)v. */
import { describe, expect, it } from 'vitest';
import { longestStep } from '../../src/calls/exp/krylov/step-size.js';
import { mul } from '../../src/core/complex.js';
import * as estimators from '../../src/engines/krylov/estimators.js';
import { growUntilAccurate } from '../../src/engines/krylov/grow.js';
import { project } from '../../src/engines/krylov/projection.js';
import { expmv, SparseMatrix } from '../../src/index.js';
import { logDividedDifference } from '../../src/linalg/dense/divided-difference.js';
import { expectAccurate, expectRelative } from '../support/checks.js';
import { withProcess } from '../support/krylov.js';
import { assemble, imaginary, rough, tri, unit, vector } from '../support/problems.js';
import { absoluteError, norm, referenceExpmv, referencePhimv } from '../support/reference.js';

const { ESTIMATORS, defectIntegral, effectiveOrder, powerBound, powerLooseness, ritzBound, ritzLooseness } = estimators;
const TOL = 1e-6;
const N = 500;

/** Section 5.1: Δ + ν(∂x + ∂y) on N×N points. */
function convectionDiffusion(nu) {
  const [second, first] = [(N + 1) ** 2, (nu * (N + 1)) / 2];
  const line = tri(second - first, -2 * second, second + first, N);
  const identity = SparseMatrix.identity(N);
  return line.kron(identity).add(identity.kron(line));
}
const constant = vector(N * N, () => 1 / N);

/** The t(m) of (2.13), at which the estimate for φₚ(tA)v is t·tol. */
function stepOf(projection, name, guess = 1e-7) {
  const excess = (t) => ESTIMATORS[name](projection, t, 0).logError - Math.log(TOL * t ** (projection.order + 1));
  return longestStep({ excess, guess, limit: 1, order: projection.dimension - 1, precision: 1e-6 });
}

/** The first dimension at which an indicator passes 0.1, for p = 0 and p = 2. */
function firstLoose(grow, direction, indicator, estimator, most) {
  const found = [undefined, undefined];
  const process = grow(1);
  const test = () => {
    [0, 2].forEach((p, k) => {
      const projection = project(process, direction, p);
      if (indicator(projection, stepOf(projection, estimator)) > 0.1) found[k] ??= process.dimension;
    });
    return { leastSteps: 1 };
  };
  growUntilAccurate(process, { first: 5, most, test });
  return found;
}

describe('the published dimensions', () => {
  it('ac.est.1 passes 0.1 at m = 40 and 36 for ν = 500', () => {
    withProcess(convectionDiffusion(500), constant, 'arnoldi', (grow) => {
      expect(firstLoose(grow, 1, ritzLooseness, 'ritz', 41)).toEqual([40, 36]);
    });
  });

  it('ac.est.1 stays below 0.1 for ν = 100', () => {
    withProcess(convectionDiffusion(100), constant, 'arnoldi', (grow) => {
      expect(firstLoose(grow, 1, ritzLooseness, 'ritz', 50)).toEqual([undefined, undefined]);
    });
  });

  it('ac.est.2 passes 0.1 at m = 15 and 13 for the free Schrödinger equation', () => {
    withProcess(convectionDiffusion(0), constant, 'lanczos', (grow) => {
      expect(firstLoose(grow, imaginary(1), powerLooseness, 'power', 16)).toEqual([15, 13]);
    });
  });
});

it.each([
  [100, 0, 10, [9.6368e-7, 8.9872e-7, 7.3826e-7, 9.6291e-7]],
  [100, 0, 30, [1.8988e-5, 1.1611e-5, 1.6058e-5, 1.896e-5]],
  [100, 2, 30, [2.7406e-5, 1.473e-5, 2.2676e-5, 2.736e-5]],
  [500, 0, 30, [1.2255e-5, 8.6727e-6, 1.0544e-5, 1.2256e-5]],
  [0, 0, 10, [9.3329e-7, 9.3329e-7, 7.2337e-7, 9.346e-7]],
])('each estimator gives its step for ν = %d, p = %d, m = %d', (nu, p, m, steps) => {
  withProcess(convectionDiffusion(nu), constant, nu ? 'arnoldi' : 'lanczos', (grow) => {
    const projection = project(grow(m), nu ? 1 : imaginary(1), p);
    ['ritz', 'power', 'residual', 'effective-order'].forEach((name, k) => {
      expectRelative(stepOf(projection, name), steps[k], 1e-3);
    });
  });
});

it('on the double well the estimates take steps over ten times those of the power bound, and stay accurate', () => {
  const n = 10_000;
  const x = (i) => -10 + (20 * i) / n;
  const B = assemble(n, (put) => {
    for (let i = 0; i < n; i++) {
      put(i, i, 2 * (n / 20) ** 2 + x(i) ** 4 - 15 * x(i) ** 2);
      for (const j of [(i + 1) % n, (i + n - 1) % n]) put(i, j, -((n / 20) ** 2));
    }
  });
  const bump = vector(n, (i) => Math.exp(-((x(i) + 2.5) ** 2) / 0.4));
  const size = norm(bump);
  withProcess(
    B,
    bump.map((entry) => entry / size),
    'lanczos',
    (grow, sum) => {
      const projection = project(grow(30), imaginary(-1), 0);
      const safe = stepOf(projection, 'power');
      // The first crossing counts: later the defect oscillates.
      const holds = (t) => estimators.generalizedResidual(projection, t) <= Math.log(TOL * t);
      let step = safe;
      while (holds(1.05 * step)) step *= 1.05;
      expect(step / safe).toBeGreaterThan(10);
      const found = sum(projection.solve(step).entries);
      const larger = sum(project(grow(1000), imaginary(-1), 0).solve(step).entries);
      expect(absoluteError(found, larger)).toBeLessThan(step * TOL);
    },
  );
});

describe.each([
  ['diffusion', tri(1, -2, 1, 60), 'lanczos'],
  ['a wave', tri(-1, 0, 1, 60), 'lanczos'],
  ['advection', tri(2.5, -2, -0.5, 60), 'arnoldi'],
  ['advection without orthogonality', tri(2.5, -2, -0.5, 60), 'incomplete'],
])('for %s', (_, A, kind) => {
  it.each([0, 1, 3])('error ≤ defect integral ≤ Theorem 4 ≤ Corollary 4, at p = %d', (p) => {
    const size = norm(rough(60));
    const v = rough(60).map((entry) => entry / size);
    withProcess(A, v, kind, (grow, sum) => {
      for (const t of [0.7, 3, 10]) {
        const projection = project(grow(8), 1, p);
        const { entries, logScale } = projection.solve(t);
        const exact = referencePhimv(A, [...Array(p).fill(new Float64Array(60)), v], t);
        const error = absoluteError(sum(entries.map((entry) => mul(entry, Math.exp(logScale)))), exact);
        const [integral, ritz, power] = [defectIntegral, ritzBound, powerBound].map((f) =>
          Math.exp(f(projection, t, 0)),
        );
        // The trapezoidal rule is good to about a percent.
        expect(error).toBeLessThanOrEqual(1.02 * integral);
        expect(integral).toBeLessThanOrEqual(1.02 * ritz);
        expect(error).toBeLessThanOrEqual(ritz);
        expect(ritz).toBeLessThanOrEqual(power * (1 + 1e-8));
      }
    });
  });
});

it('Corollary 4 holds without its printed factor exp(t·ξmax), and Theorem 4 gives 0.100', () => {
  const A = [
    [-10, 1],
    [1, -0.2],
  ];
  const error = absoluteError([Math.exp(-10), 0], referenceExpmv(A, [1, 0]));
  expect(error).toBeCloseTo(0.091, 3);
  withProcess(A, [1, 0], 'arnoldi', (grow) => {
    const projection = project(grow(1), 1, 0);
    expect(Math.exp(ritzBound(projection, 1, 0))).toBeCloseTo(0.1, 3);
    expect(Math.exp(powerBound(projection, 1, 0))).toBeGreaterThan(error);
  });
});

it('a corner entry of 1.02e-60 keeps its digits', () => {
  const nodes = Array.from({ length: 30 }, (_, j) => (-0.2 * j) / 29);
  // At equidistant nodes the divided difference is e^x₀ ((e^h − 1)/h)^k / k!.
  const exact = nodes
    .slice(1)
    .reduce((product, _, k) => (product * 0.1 * Math.expm1(nodes[1])) / nodes[1] / (k + 1), 1);
  expectRelative(exact, 1.02e-60, 0.005);
  expectRelative(0.1 ** 29 * Math.exp(logDividedDifference(nodes)), exact, 1e-8);
  withProcess(SparseMatrix.diagonals([0.1, nodes], [-1, 0], 30), unit(30, 1), 'arnoldi', (grow) => {
    const { entries, logScale } = project(grow(30), 1, 0).solve(1);
    expectRelative(entries[29] * Math.exp(logScale), exact, 1e-12);
  });
});

it('the effective order starts at M − 1', () => {
  withProcess(tri(1, -2, 1, 50), rough(50), 'arnoldi', (grow) => {
    for (const p of [0, 2]) expect(effectiveOrder(project(grow(6), 1, p), 1e-4)).toBeCloseTo(5 + p, 2);
  });
});

it('after a near breakdown the error stays below h·t for all times', () => {
  const A = SparseMatrix.diagonals([[1, 1e-9, 1], -2, [1, 1e-9, 1]], [-1, 0, 1], 4).scale(imaginary(1));
  const v = { re: unit(4, 1), im: new Float64Array(4) };
  withProcess(A, v, 'lanczos', (grow, sum) => {
    const projection = project(grow(2), 1, 0);
    for (const t of [1, 1000]) {
      expectRelative(Math.exp(estimators.breakdownBound(projection, t, 0)), 1e-9 * t, 1e-6);
      expect(absoluteError(sum(projection.solve(t).entries), referenceExpmv(A, v, t))).toBeLessThan(1e-9 * t);
    }
  });
});

it('every estimator meets the tolerance, and a sharper one takes fewer products', () => {
  const [A, v] = [tri(120, -200, 80, 150), rough(150)];
  const exact = referenceExpmv(A, v, 0.5);
  const [power, ritz, order] = ['power', 'ritz', 'effective-order'].map((estimator) => {
    const result = expmv(A, v, { t: 0.5, rtol: TOL, method: { name: 'krylov', estimator, maxDimension: 15 } });
    expectAccurate(result, exact, TOL);
    return result.stats.products;
  });
  expect(Math.max(ritz, order)).toBeLessThan(power);
});
