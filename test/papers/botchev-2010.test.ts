/** Botchev (2010): residuals, restarts and Richardson iteration for the exponential. */
import { describe, expect, it } from 'vitest';
import { abs, mul, sub } from '../../src/core/complex.js';
import { accumulatedResidual, runCycles, sampledResidual } from '../../src/engines/krylov/cycles.js';
import { changeOfLastSteps, largestResidual } from '../../src/engines/krylov/estimators.js';
import { KrylovProcess } from '../../src/engines/krylov/process.js';
import { project } from '../../src/engines/krylov/projection.js';
import { sumSeries } from '../../src/engines/series/driver.js';
import { chebyshevCoefficients } from '../../src/engines/series/expansion.js';
import { chebyshevOn, expandExponential, faberRecurrence } from '../../src/engines/series/faber.js';
import { expmv, phimv, SparseMatrix } from '../../src/index.js';
import { SILENCE } from '../../src/linalg/dense/signal.js';
import { combine } from '../../src/runtime/pass.js';
import { Vector } from '../../src/runtime/vector.js';
import { expectAccurate, expectRelative } from '../support/checks.js';
import { withOperator, withProcess } from '../support/krylov.js';
import { assemble, diag, rough, tri, vector } from '../support/problems.js';
import { byTime, withRational } from '../support/rational.js';
import { absoluteError, norm, referenceExpmv } from '../support/reference.js';

/** Section 6.2: −h²L on 100×100 points. `keep` selects the offsets to assemble. */
function convectionDiffusion(peclet, keep = () => true) {
  const h = 1 / 101;
  const D = (x, y) => (Math.max(Math.abs(x - 0.5), Math.abs(y - 0.5)) <= 0.25 ? 1000 : 1);
  return assemble(1e4, (put) => {
    for (let k = 0; k < 1e4; k++) {
      const [i, j] = [k % 100, Math.floor(k / 100)];
      for (const [di, dj] of [
        [1, 0],
        [-1, 0],
        [0, 1],
        [0, -1],
      ]) {
        const [x, y] = [(i + 1 + di / 2) * h, (j + 1 + dj / 2) * h];
        const diffusion = D(x, y) / (dj ? 2 : 1);
        put(k, k, -diffusion);
        const isInside = Math.min(i + di, j + dj) >= 0 && Math.max(i + di, j + dj) < 100;
        if (isInside && keep(di, dj))
          put(k, k + di + 100 * dj, diffusion - (peclet * h * (di * (x + y) + dj * (x - y))) / 2);
      }
    }
  });
}
const v = vector(1e4, () => 0.01);
const oneNorm = (A) => {
  const { indices, data } = A.toCsr();
  const sums = new Float64Array(A.shape[1]);
  for (const [k, entry] of data.entries()) sums[indices[k]] += Math.abs(entry);
  return Math.max(...sums);
};

describe.each([
  [0, 0, 0.98150671184, [228, 211], [136, 149], 8],
  [10, 3.26e-5, 0.9814696602, [221, 219], [141, 154], 8],
  [100, 3.26e-4, 0.9801954675, [241, 246], [165, 187], 9],
])('convection and diffusion at Pe = %d', (peclet, asymmetry, size, restart15, restart100, iterations) => {
  const A = convectionDiffusion(peclet);
  const exact = expmv(A, v, { rtol: 1e-11, method: 'leja' }).y;

  it('is the matrix of the paper', () => {
    expect(oneNorm(A.subtract(A.transpose())) / oneNorm(A.add(A.transpose()))).toBeCloseTo(asymmetry, 6);
    expect(oneNorm(A)).toBeCloseTo(6000, 0);
    expect(norm(exact)).toBeCloseTo(size, 10);
  });

  it.each([
    [15, restart15],
    [100, restart100],
  ])('Table 6.2: restarts after %d steps reach a residual of 1e-8 in about %j', (length, published) => {
    withOperator(A, (operator, scope) => {
      const window = { direction: 1, rate: 0, offsets: [1], poll() {} };
      const y = new Vector(scope, 1e4, false).clear();
      const start = Vector.from(scope, { re: v });
      let [accumulated, steps, current] = [accumulatedResidual(window, 400, 1), 0, undefined];
      // The paper looks at the residual at the end time, after every step. Every fifth is near enough.
      const isEnough = ({ coefficients }) =>
        steps + current.dimension >= 110 && current.subdiagonal.at(-1) * abs(coefficients[0].at(-1)) < 1e-8;
      runCycles(start, sampledResidual(window, 1, SILENCE), start.sibling(scope), {
        most: length,
        begin(inner, from) {
          current = new KrylovProcess(inner, operator, from, { kind: 'arnoldi' });
          return { process: current, leastSteps: steps + length < 110 ? length : 5, tolerance: 1e-13 };
        },
        isEnough,
        accept(correction, process) {
          const oracle = accumulated.correct(process);
          const gaps = oracle.coefficients[0].map((entry, j) => abs(sub(entry, correction.coefficients[0][j])));
          expect(Math.max(...gaps), 'both restarts have the same iterates').toBeLessThan(1e-11);
          combine(y, [[1, y], ...process.terms(correction.coefficients[0])]);
          const verdict = isEnough(correction) ? 'converged' : 'open';
          [accumulated, steps] = [oracle.next, steps + process.dimension];
          return verdict;
        },
      });
      expect(Math.min(...published.map((count) => Math.abs(steps / count - 1))), `${steps} steps`).toBeLessThan(0.15);
      expect(absoluteError(y.read(false), exact)).toBeLessThan(1e-9);
    });
  });

  it.each(['accumulated', 'richardson'])("the restart '%s' meets the tolerance in 15 vectors", (restart) => {
    expectAccurate(expmv(A, v, { rtol: 1e-8, method: { name: 'krylov', restart, maxDimension: 15 } }), exact, 1e-8);
  });

  it('Table 6.2: shift-and-invert reaches that residual in about ten steps', () => {
    withRational({ A, v, pole: byTime(0.1) }, (run) => {
      const steps = run.until(() => run.residual(1) < 1e-8);
      expect(Math.abs(steps - (peclet < 100 ? 9 : 10)), `${steps} steps`).toBeLessThanOrEqual(2);
      expect(run.error(1, exact)).toBeLessThan(1e-9);
    });
  });

  const M = convectionDiffusion(peclet, (_, dj) => dj !== 0);

  it(`Table 6.1: Richardson's iteration on 20 samples takes about ${iterations} iterations`, () => {
    const rest = A.subtract(M);
    let residuals = Array(20).fill(A.multiply(v));
    let [y, count] = [v, 0];
    for (; Math.max(...residuals.map(norm)) > 1e-4; count++) {
      const d = [new Float64Array(1e4)];
      for (let k = 0; k < 19; k++) {
        const slope = residuals[k + 1].map((entry, i) => 19 * (entry - residuals[k][i]));
        d.push(phimv(M, [d[k], residuals[k], slope], { t: 1 / 19, rtol: 1e-7 }).y);
      }
      residuals = d.map((correction) => rest.multiply(correction));
      y = y.map((entry, i) => entry + d[19][i]);
    }
    expect(Math.abs(count - iterations), `${count} iterations`).toBeLessThanOrEqual(1);
    expect(absoluteError(y, exact)).toBeLessThan(4e-5);
  });
});

describe('Chebyshev, section 6.1', () => {
  const n = 1e4;
  const diagonal = diag(vector(n, (i) => 1 - (2 * i) / (n - 1)));
  const w = rough(n).map((entry, _, all) => entry / Math.sqrt(all.length / 12));

  const polynomials = chebyshevOn([-1, 1]);
  const bessel = expandExponential(polynomials, 1, 80);

  /**
   * Sums until the residual is below a tolerance, or to the highest degree. The residual at degree k needs Tₖ₊₁, so this
   * gives the degree and the error of the sum before the last.
   */
  function stopByResidual(A, coefficients, tolerance, highest = 40) {
    const [exact, unit] = [referenceExpmv(A, w), Math.exp(coefficients.logScale ?? 0)];
    const half = (k) => (unit * coefficients.re[k]) / 2;
    return withOperator(A, (operator, scope) => {
      const [start, y] = [1, 2].map(() => Vector.from(scope, { re: w }));
      let [found, error] = [{}, Infinity];
      const test = (series) => {
        const degree = series.degree - 1;
        const [T, next] = [degree, degree + 1].map((k) => series.vector(k).read(false));
        const residual = norm(next.map((entry, i) => half(degree) * entry - half(degree + 1) * T[i]));
        found = { degree, error, residual };
        error = absoluteError(
          y.read(false).map((entry) => unit * entry),
          exact,
        );
        return residual < tolerance || degree === highest ? 'closed' : 'open';
      };
      const problem = { operator, start, recurrence: faberRecurrence(polynomials), isBounded: () => true };
      sumSeries(scope, problem, [{ vector: y, coefficients, due: ({ degree }) => degree + 1, test }]);
      return found;
    });
  }

  it('the residual tracks the error', () => {
    const { degree, error, residual } = stopByResidual(diagonal, bessel, 1e-9);
    expect(degree).toBe(10);
    expectRelative(error, 1.8e-11, 0.1);
    // The paper's residual is that of a fixed polynomial; that of the series in t differs from it by the last term.
    expect(residual / error).toBeGreaterThan(5);
    expect(residual / error).toBeLessThan(25);
  });

  it('the non-normal case diverges with coefficients from samples, and converges with accurate ones', () => {
    const A = diagonal.add(tri(0, 0, -1, n));
    expect(stopByResidual(A, chebyshevCoefficients(Math.exp, [-1, 1], 256), 0).error).toBeGreaterThan(1);
    expect(stopByResidual(A, bessel, 0).error).toBeLessThan(2e-15);
    const result = expmv(A, w, { rtol: 1e-13, method: { name: 'chebyshev', control: 'residual' } });
    expectAccurate(result, referenceExpmv(A, w), 1e-13);
    expect(result.stats.products).toBeLessThan(30);
  });
});

describe('the residual', () => {
  const [A, w] = [tri(120, -200, 80, 150), rough(150).map((entry, _, all) => entry / norm(all))];
  const errorOf = (projection, sum) => {
    const { entries, logScale } = projection.solve(0.2);
    return absoluteError(sum(entries.map((entry) => mul(entry, Math.exp(logScale)))), referenceExpmv(A, w, 0.2));
  };

  it('can be tiny at the end time while the error is not, and bounds it over the whole interval', () => {
    withProcess(A, w, 'arnoldi', (grow, sum) => {
      const first = project(grow(1), 1, 0);
      expect(first.logResidual + first.sampleDefect(0.2, 1)[0]).toBeLessThan(Math.log(1e-10));
      expect(errorOf(first, sum)).toBeGreaterThan(0.01);
      for (const m of [1, 10, 30]) {
        const projection = project(grow(m), 1, 0);
        expect(Math.exp(largestResidual(projection, 0.2, 0))).toBeGreaterThan(errorOf(projection, sum));
      }
    });
  });

  it('of shift-and-invert is A y − y′ (Lemma 2.2)', () => {
    withRational({ A, v: w, pole: byTime(0.02) }, (run) => {
      const [before, y, after] = [0.2 - 1e-5, 0.2, 0.2 + 1e-5].map((s) => run.grow(5).approximation(s));
      const residual = A.multiply(y).map((entry, i) => entry - (after[i] - before[i]) / 2e-5);
      expectRelative(run.residual(0.2), norm(residual), 1e-4);
    });
  });

  it('of shift-and-invert can be made to meet the tolerance too, for more solves', () => {
    const [usual, waiting] = ['auto', 'residual'].map((estimator) => {
      const result = expmv(A, w, { t: 0.2, rtol: 1e-6, method: { name: 'shift-invert', estimator } });
      expectAccurate(result, referenceExpmv(A, w, 0.2), 1e-6);
      return result.stats.solves;
    });
    expect(waiting).toBeGreaterThan(usual);
  });

  it.each([6, 12])('restarts shift-and-invert with a small problem of the fixed size %d', (maxDimension) => {
    const method = { name: 'shift-invert', restart: 'richardson', maxDimension };
    const result = expmv(A, w, { t: 0.2, rtol: 1e-6, method });
    expectAccurate(result, referenceExpmv(A, w, 0.2), 1e-6);
    expect(result.stats.solves).toBeGreaterThan(maxDimension * result.stats.steps);
  });

  it('(2.9): ten more steps show the error', () => {
    withProcess(A, w, 'arnoldi', (grow, sum) => {
      const error = errorOf(project(grow(25), 1, 0), sum);
      expectRelative(Math.exp(changeOfLastSteps(project(grow(35), 1, 0), 0.2, 10).logChange), error, 0.05);
    });
  });

  it('(12) of Botchev (2016): a constant source is one φ₁ of the first slope', () => {
    const g = rough(150, 2);
    const slope = A.multiply(w).map((entry, i) => entry + g[i]);
    const method = { name: 'krylov', estimator: 'max-residual' };
    const { y, warnings } = phimv(A, [g.map(() => 0), slope], { t: 0.2, rtol: 1e-12, method });
    expectAccurate(
      { y: y.map((entry, i) => entry + w[i]), warnings },
      phimv(A, [w, g], { t: 0.2, rtol: 1e-12, method: 'dense' }).y,
    );
  });
});

it('with a good preconditioner, Richardson needs far fewer products with A than a series does', () => {
  const stiff = diag(vector(400, (i) => -(10 ** (i / 70))));
  const A = stiff.add(tri(0.1, 0, -0.2, 400)).add(SparseMatrix.identity(400));
  const w = vector(400, (i) => 10 ** (-i / 70));
  const series = expmv(A, w, { rtol: 1e-5, method: 'leja' });
  const result = expmv(A, w, { rtol: 1e-5, method: { name: 'richardson', preconditioner: stiff } });
  expectAccurate(result, expmv(A, w, { method: 'dense' }).y, 1e-5);
  expect(result.stats.products).toBeLessThan(series.stats.products / 3);
});
