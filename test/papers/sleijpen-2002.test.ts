/**
 * Sleijpen and van den Eshof 2002, "Inexact Krylov subspace methods for linear systems". The paper has figures and no
 * tables: the targets are its bounds and claims, and digits from an independent implementation. Errors are relative to
 * ‖A‖‖y‖ where an operator has its `norm`, and otherwise to ‖y‖, as in section 8.
 */
import { describe, expect, test } from 'vitest';
import { InexactSource } from '../../src/calls/solve/inexact.js';
import { funmv, prepare, SparseMatrix, solve } from '../../src/index.js';
import { normOf } from '../../src/runtime/pass.js';
import { scoped } from '../../src/runtime/scope.js';
import { Vector } from '../../src/runtime/vector.js';
import { improve, RECURRENCES } from '../../src/solvers/iterative/iterate.js';
import { type RelaxedRecurrence, RULES, relax } from '../../src/solvers/iterative/relaxation.js';
import { expectRelative } from '../support/checks.js';
import { gaussian, noisy } from '../support/noise.js';
import { diag, matrixFree, unit, vector } from '../support/problems.js';
import { absoluteError, norm } from '../support/reference.js';

const linspace = (low, high, n) => vector(n, (i) => low + ((high - low) * i) / (n - 1));
const ones = (n) => vector(n, () => n ** -0.5);
const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];
const seeds = (count) => Array.from({ length: count }, (_, k) => k + 1);

function exact(A) {
  const { apply, ...facts } = A.apply ? A : matrixFree(A);
  return { ...facts, norm: 1, applyWithin: apply };
}

/**
 * Runs the library's loop on a unit b, without restarts. `computed` and `truths` are the norms of its residual and of the
 * true one by step, the second at every `stride`. `r` is the last residual vector, for the methods that keep it there.
 */
function run(A, operator, b, method, { steps, until = 0, stride = steps, interval = undefined, ...rule }) {
  return scoped((scope) => {
    const products = new InexactSource(operator).products(scope, () => {});
    const right = Vector.from(scope, b.re ? b : { re: b });
    const [x, r, t] = [right.sibling(scope).clear(), Vector.from(scope, b.re ? b : { re: b }), right.sibling(scope)];
    const B = new InexactSource(exact(A)).products(scope, () => {}).within(0);
    const [computed, truths] = [[1], []];
    const measure = (iterate) => truths.push(normOf(t, B.apply(t, -1, iterate, [[1, right]])));
    let recurrence: RelaxedRecurrence;
    // The paper's rule: a given ε, no watch on the gap, and no stop at rounding or where CG finds A indefinite.
    const watch = (start, system) => {
      recurrence = relax(start, system, products, { rule: 'fixed', epsilon: 0, ...rule });
      const watched = { residual: 1, settle: recurrence.settle, step };
      function step() {
        if (computed.length > 1 && (computed.length - 1) % stride === 0) {
          recurrence.settle();
          measure(system.x);
        }
        const canStep = recurrence.step();
        computed.push(recurrence.residual);
        watched.residual = recurrence.residual < until ? 0 : 1;
        return canStep;
      }
      return watched;
    };
    // A residual that is reported as 0 after the first cycle leaves out the restarts.
    const residual = { vector: r, norm: 1, update: () => Object.assign(residual, { norm: 0 }) };
    improve(B, x, residual, {
      method,
      interval,
      tolerance: 0,
      maxIterations: steps,
      restart: Infinity,
      relaxation: { watch },
    });
    measure(x);
    const [solution, last, truth] = [x, r, t].map((v) => v.read(v.isComplex));
    return { computed, truths, x: solution, r: last, gap: absoluteError(last, truth), bound: recurrence.gap() };
  });
}

const stepsTo = ({ computed }, level) => computed.findIndex((residual) => residual < level);

function expectWithin(found, expected, factor) {
  expect(Math.abs(Math.log(found / expected)), `${found} against ${expected}`).toBeLessThan(Math.log(factor));
}

describe('Richardson iteration (figure 4.1)', () => {
  const [A, b] = [diag(linspace(1, 10, 1000)), ones(1000)];
  const options = { steps: 100, interval: [1, 10] };
  const relaxed = (direction) =>
    run(A, noisy(A, direction, { norm: 10 }), b, 'richardson', { ...options, rule: 'residual', epsilon: 1e-5 });

  test('errors in one direction attain the gap 2kεC/(C + 1), and the residual stays below εC', () => {
    const { gap, bound, computed } = relaxed(b);
    expectRelative(gap, (2 * 100 * 1e-5 * 10) / 11, 1e-8);
    expectRelative(bound, gap, 1e-8);
    expectRelative(computed.at(-1), 3.169e-5, 1e-3);
  });

  test('errors along the first eigenvector attain lemma 4.1, and random ones add up more slowly', () => {
    expectRelative(absoluteError(relaxed(unit(1000, 1)).r, run(A, exact(A), b, 'richardson', options).r), 1e-4, 1e-4);
    expectWithin(relaxed(1).gap, 1.9e-4, 2);
  });
});

describe('Chebyshev iteration (figure 5.1)', () => {
  const [A, b] = [diag(linspace(1, 1000, 100)), ones(100)];
  const options = { steps: 500, interval: [1, 1000] };
  const relaxed = (direction) =>
    run(A, noisy(A, direction, { norm: 1000 }), b, 'chebyshev', { ...options, rule: 'residual', epsilon: 1e-10 });

  test('the gap is half of the bound (5.6), and lemma 5.2 is attained', () => {
    const { gap, bound, computed } = relaxed(b);
    expectRelative(gap, 1.5811e-6, 1e-4);
    expect(bound).toBeLessThan(2 * 500 * 1e-10 * Math.sqrt(1000));
    expectRelative(computed.at(-1), 1.007e-8, 1e-3);
    expectRelative(absoluteError(relaxed(unit(100, 1)).r, run(A, exact(A), b, 'chebyshev', options).r), 1e-7, 1e-3);
  });

  test('relaxation does not delay convergence', () => {
    const runs = [run(A, exact(A), b, 'chebyshev', options), relaxed(b), relaxed(1)];
    expect(runs.map((result) => stepsTo(result, 1e-7))).toEqual([261, 261, 261]);
  });
});

describe('CG and its three-term forms on an indefinite matrix (figure 6.1)', () => {
  const [A, b] = [diag(vector(100, (i) => i + 1 - 5.2025)), ones(100)];
  const runs = (method, rule, size = 1) =>
    seeds(15).map((seed) =>
      run(A, noisy(A, seed, { norm: size }), b, method, { steps: 250, stride: 5, rule, epsilon: 1e-10 }),
    );
  const best = (results) => median(results.map(({ truths }) => Math.min(...truths)));

  test('exact CG has a peak at step 5', () => {
    const result = run(A, exact(A), b, 'cg', { steps: 100 });
    for (const [k, value] of [1.357, 806.4549, 1.358].entries()) expectRelative(result.computed[4 + k], value, 4e-4);
    // Orthogonality is lost by then, so the count depends on the order of the sums.
    expect(Math.abs(stepsTo(result, 1e-8) - 86)).toBeLessThanOrEqual(2);
    expect(Math.abs(stepsTo(result, 1e-10) - 94)).toBeLessThanOrEqual(2);
  });

  test.each([
    ['fixed', 1.9e-8, 5.1e-11, 98],
    ['smoothed', 7.7e-8, 3.9e-10, 130],
  ])('with the %s rule Orthores is more accurate and faster', (rule, ofCg, ofOrthores, leastSteps) => {
    const [cg, orthores] = [runs('cg', rule), runs('orthores', rule)];
    expectWithin(best(cg), ofCg, 3);
    expectWithin(best(orthores), ofOrthores, 3);
    const steps = (results) => median(results.map((result) => stepsTo(result, 1e-8)).map((k) => (k < 0 ? 250 : k)));
    expect(steps(cg)).toBeGreaterThanOrEqual(leastSteps);
    expect(Math.abs(steps(orthores) - 84)).toBeLessThanOrEqual(2);
  });

  test('errors relative to ‖A‖ raise the level as much', () => {
    expectWithin(best(runs('orthores', 'fixed', 94.8)), 95 * 5.1e-11, 3);
  });

  test("Rutishauser's form is Orthores, given the same errors", () => {
    const options = { steps: 30, rule: 'smoothed', epsilon: 1e-10 };
    const [first, second] = ['orthores', 'rutishauser'].map((method) => run(A, noisy(A, 1), b, method, options));
    for (const [k, residual] of first.computed.entries()) expectRelative(second.computed[k], residual, 1e-9);
  });
});

describe('FOM and GMRES on a bidiagonal matrix (figure 7.1)', () => {
  const A = SparseMatrix.diagonals([1, vector(100, (i) => i + 1)], [-1, 0], 100);

  test('with exact products the residuals are 1/j! and their smoothed values', () => {
    const fom = run(A, exact(A), unit(100, 1), 'fom', { steps: 16 });
    for (let j = 1, factorial = 1; j <= 16; factorial *= ++j) expectRelative(fom.computed[j], 1 / factorial, 1e-12);
    expect(stepsTo(fom, 1e-12)).toBe(15);
    const { computed } = run(A, exact(A), unit(100, 1), 'gmres', { steps: 3 });
    for (const [j, rho] of [1, Math.SQRT1_2, 0.4082, 0.1543].entries()) expectRelative(computed[j], rho, 2e-4);
  });

  test.each([ones(100), ...seeds(4)].map((direction) => [direction]))('errors of 1e-12 delay FOM (%#)', (direction) => {
    const options = { steps: 100, until: 1e-12, epsilon: 1e-12 };
    const result = run(A, noisy(A, direction, { norm: 100.5 }), unit(100, 1), 'fom', options);
    expect(Math.abs(stepsTo(result, 1e-12) - 37)).toBeLessThanOrEqual(2);
    expectWithin(result.truths.at(-1), 1e-10, 3);
  });

  test('from a full right side relaxation costs no steps, until η nears 1', () => {
    const options = { steps: 100, until: 1e-8, epsilon: 1e-8 };
    const from = (operator, rule, cap) => run(A, operator, ones(100), 'fom', { ...options, rule, cap });
    const [plain, scaled] = [noisy(A, 1), () => noisy(A, 1, { norm: 100.5 })];
    const runs = [from(exact(A), 'fixed'), from(noisy(A, 1), 'fixed'), from(plain, 'smoothed')];
    expect([...runs, from(scaled(), 'smoothed', 0.1)].map((result) => stepsTo(result, 1e-8))).toEqual([57, 57, 57, 57]);
    expectWithin(runs[2].truths.at(-1), 1.5e-8, 2);
    expectWithin(plain.asked.at(-1), 0.77, 1.1);
    expect(from(scaled(), 'smoothed').computed.length).toBeGreaterThan(70);
  });
});

test.runIf(process.env.PHIKIT_THOROUGH)(
  'on a complex indefinite system the three-term form is the more accurate under both rules (section 8)',
  () => {
    const half = linspace(0.1, 2.4, 1536);
    const A = SparseMatrix.diagonals(
      [{ re: [...half, ...half.map((entry) => -entry)], im: new Float64Array(3072) }],
      [0],
      3072,
    );
    const next = gaussian(8);
    const raw = { re: vector(3072, next), im: vector(3072, next) };
    const size = norm(raw);
    const b = { re: raw.re.map((entry) => entry / size), im: raw.im.map((entry) => entry / size) };
    const best = (method, rule) =>
      Math.min(...run(A, noisy(A, 1), b, method, { steps: 600, stride: 10, rule, epsilon: 1e-8 }).truths);
    for (const [rule, level] of [
      ['fixed', 2e-8],
      ['smoothed', 3e-7],
    ]) {
      const orthores = best('orthores', rule);
      expectWithin(orthores, level, 3);
      expect(best('cg', rule)).toBeGreaterThan(30 * orthores);
    }
  },
);

test.each(Object.keys(RECURRENCES))('the true residual of %s is within the gap of its own, by every rule', (method) => {
  const [A, b] = [diag(linspace(1, 30, 60)), ones(60)];
  for (const rule of RULES.filter((name) => name !== 'step-length' || method === 'cg')) {
    for (const direction of [b, 1]) {
      const options = { steps: 400, until: 1e-7, interval: [1, 30], rule, epsilon: 1e-7, cap: 1e-3 };
      const { computed, truths, bound } = run(A, noisy(A, direction, { norm: 30 }), b, method, options);
      expect(Math.abs(truths.at(-1) - computed.at(-1))).toBeLessThanOrEqual(bound * (1 + 1e-6));
      expect(bound).toBeLessThan(2 * computed.length * 1e-7 * 30);
      if (rule === 'step-length') expect(bound).toBeLessThan(computed.length * 1e-7);
    }
  }
});

describe('the overlap system (r Γ₅ + sign Q) x = b (equation 1.1)', () => {
  const n = 400;
  const half = linspace(0.1, 2, n / 2);
  const q = Float64Array.of(...half, ...half.map((entry) => -entry));
  const dot = (u, v) => u.reduce((sum, entry, i) => sum + entry * v[i], 0);
  // Γ₅ = 2P − I, where P projects on a random subspace of half the dimension.
  const next = gaussian(5);
  const basis = [];
  while (basis.length < n / 2) {
    const v = vector(n, next);
    for (const u of basis) for (let i = 0, c = dot(u, v); i < n; i++) v[i] -= c * u[i];
    const size = norm(v);
    basis.push(v.map((entry) => entry / size));
  }
  const addGamma = (x, y) => {
    for (let i = 0; i < n; i++) y[i] -= 1.1 * x[i];
    for (const u of basis) for (let i = 0, c = 2.2 * dot(u, x); i < n; i++) y[i] += c * u[i];
  };
  const truth = {
    size: n,
    apply(x, y) {
      y.set(x.map((entry, i) => Math.sign(q[i]) * entry));
      addGamma(x, y);
    },
  };

  // The Chebyshev series of z^(−1/2) on the spectrum of Q², and what each cut of it leaves.
  const [centre, radius, nodes] = [2.005, 1.995, 1024];
  const coefficients = vector(330, (k) => {
    const angles = vector(nodes, (j) => (Math.PI * (j + 0.5)) / nodes);
    const sum = angles.reduce((s, angle) => s + Math.cos(k * angle) / Math.sqrt(centre + radius * Math.cos(angle)), 0);
    return ((k === 0 ? 1 : 2) * sum) / nodes;
  });
  const tails = coefficients.map((_, k) => coefficients.subarray(k).reduce((sum, c) => sum + 2 * Math.abs(c), 0));

  function overlap() {
    const operator = { size: n, norm: 2.1, symmetry: 'hermitian', products: 0, applyWithin };
    function applyWithin(x, y, atol) {
      const allowed = atol / norm(x);
      const terms = Math.max(1, tails.findLastIndex((tail) => tail > allowed) + 1);
      operator.products += 2 * terms - 1;
      for (let i = 0; i < n; i++) {
        const z = (q[i] ** 2 - centre) / radius;
        let [later, sum] = [0, 0];
        for (let k = terms - 1; k > 0; k--) {
          const value = coefficients[k] + 2 * z * sum - later;
          later = sum;
          sum = value;
        }
        y[i] = q[i] * (coefficients[0] + z * sum - later) * x[i];
      }
      addGamma(x, y);
    }
    return operator;
  }

  test.runIf(process.env.PHIKIT_THOROUGH)('relaxation halves the products with Q, at the same number of steps', () => {
    const [fixed, relaxed] = ['fixed', 'smoothed'].map((rule) => {
      const operator = overlap();
      const options = { steps: n, until: 1e-8, rule, epsilon: 1e-8, cap: 1e-2 };
      return { ...run(truth, operator, ones(n), 'gmres', options), products: operator.products };
    });
    expect(Math.abs(relaxed.computed.length - fixed.computed.length)).toBeLessThanOrEqual(2);
    expectWithin(fixed.computed.length, 348, 1.05);
    expectWithin(fixed.products / relaxed.products, 2, 1.15);
    expect(fixed.truths.at(-1)).toBeLessThan(1e-7);
    expect(relaxed.truths.at(-1)).toBeLessThan(1e-6);
  });

  test('funmv serves as the inexact sign function', () => {
    const Q = prepare(diag(q));
    const [fixed, relaxed] = ['fixed', 'auto'].map((relaxation) => {
      let products = 0;
      function applyWithin(x, y, atol) {
        const sign = funmv(Q, x, 'sign', { rtol: 0, atol, method: 'multishift' });
        products += sign.stats.products;
        y.set(sign.y);
        addGamma(x, y);
      }
      const operator = { size: n, norm: 2.1, symmetry: 'hermitian', applyWithin };
      const image = new Float64Array(n);
      truth.apply(solve(operator, ones(n), { rtol: 1e-3, control: 'residual', relaxation }).y, image);
      expect(absoluteError(image, ones(n))).toBeLessThanOrEqual(1e-3);
      return products;
    });
    expect(relaxed).toBeLessThan(fixed);
  });

  test('solve meets its tolerance on the true residual, with fewer products for relaxing', () => {
    const [fixed, relaxed] = ['fixed', 'auto'].map((relaxation) => {
      const operator = overlap();
      const { y, residual, warnings } = solve(operator, ones(n), { rtol: 1e-6, control: 'residual', relaxation });
      const image = new Float64Array(n);
      truth.apply(y, image);
      expect(absoluteError(image, ones(n))).toBeLessThanOrEqual(residual);
      expect({ warnings, isMet: residual <= 1e-6 }).toEqual({ warnings: [], isMet: true });
      return operator.products;
    });
    expect(relaxed).toBeLessThan(0.8 * fixed);
  });
});
