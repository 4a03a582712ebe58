/** Grimm and Göckler (2016): the resolvent Krylov method converges faster on smoother data, on every mesh. */
import { describe, expect, it } from 'vitest';
import { expmv, funmv, SparseMatrix, solve } from '../../src/index.js';
import { expectAccurate, expectError, expectRelative } from '../support/checks.js';
import { assemble, diag, imaginary, matrixFree, rough, tri, vector } from '../support/problems.js';
import { byShift, secondDifference, withRational } from '../support/rational.js';
import { absoluteError } from '../support/reference.js';

const isGalerkin = true;

it.each([
  [2, [1.21e-5, 1.6e-6, 3.0e-7]],
  [4, [7.13e-7, 3.2e-8, 1.8e-9]],
  [6, [4.87e-8, 1.3e-9, 4.9e-11]],
  [8, [6.96e-8, 6.3e-11, 3.7e-12]],
])("Figure 2.1: Schrödinger's equation from data of smoothness %d", (q, errors) => {
  const [n, t] = [4096, 0.02];
  const samples = vector(n / 2, (l) => (((8 * l) / n) * ((2 * l) / n - 1)) ** (2 * q));
  const cosines = vector(n, (k) => Math.cos((2 * Math.PI * k) / n));
  // The data have the period π and are even, so only even modes are there, and are real.
  const modes = vector(n, (k) => k - n / 2);
  const v = modes.map((j) =>
    j % 2 ? 0 : (2 / n) * samples.reduce((sum, u, l) => sum + u * cosines[(Math.abs(j) * l) % n], 0),
  );
  const exact = {
    re: v.map((x, k) => x * Math.cos(t * modes[k] ** 2)),
    im: v.map((x, k) => -x * Math.sin(t * modes[k] ** 2)),
  };
  withRational({ A: diag(modes.map((j) => j * j)).scale(imaginary(-1)), v, pole: byShift(1, t) }, (run) => {
    const found = [10, 20, 40].map((m) => run.grow(m).error(t, exact, { isGalerkin }));
    expectRelative(found[0], errors[0], 0.05);
    // The later figures come from data with rounding errors in the odd modes too, which cost steps.
    for (const k of [1, 2]) expect(found[k]).toBeLessThanOrEqual(errors[k]);
  });
});

describe('Figure 8.1, the wave equation in its energy norm', () => {
  const t = 0.5;
  const block = (i, j, matrix) => assemble(2, (put) => put(i, j, 1)).kron(matrix);

  /** In the basis of the sines that the data hold. On the grid, rounding would break their symmetry and cost steps. */
  function wave(d, q) {
    const modes = vector((d + 1) / 2, (k) => 2 * k + 1);
    const line = vector(d, (i) => (((i + 1) / (d + 1)) * (1 - (i + 1) / (d + 1))) ** (2 * q));
    const weights = modes.map((k) =>
      line.reduce((sum, u, i) => sum + u * Math.sin((Math.PI * k * (i + 1)) / (d + 1)), 0),
    );
    const squares = modes.map((k) => (2 * (d + 1) * Math.sin((Math.PI * k) / (2 * d + 2))) ** 2);
    const pairs = Array.from(modes).flatMap((_, i) => Array.from({ length: i + 1 }, (_entry, j) => [i, j]));
    const u = pairs.map(([i, j]) => weights[i] * weights[j] * (i === j ? 1 : Math.SQRT2));
    const frequencies = pairs.map(([i, j]) => Math.sqrt(squares[i] + squares[j]));
    const [K, identity] = [diag(frequencies.map((w) => w * w)), SparseMatrix.identity(u.length)];
    const halves = [(w) => Math.cos(t * w) + Math.sin(t * w) / w, (w) => Math.cos(t * w) - w * Math.sin(t * w)];
    const exact = halves.flatMap((f) => frequencies.map((w, k) => f(w) * u[k]));
    const [A, B] = [block(0, 1, identity).subtract(block(1, 0, K)), block(0, 0, K).add(block(1, 1, identity))];
    return { A, B, v: [...u, ...u], exact };
  }

  it.each([
    [31, 2, [3.6e-2, 7.02e-3, 1.82e-4]],
    [63, 2, [3.84e-2, 8.9e-3, 1.26e-3]],
    [127, 2, [3.89e-2, 9.37e-3, 1.35e-3]],
    [63, 4, [1.07e-1, 8.04e-4, 1.7e-5]],
  ])('has the known errors on %d² points for smoothness %d', (d, q, errors) => {
    const { A, B, v, exact } = wave(d, q);
    const energy = (x) => Math.sqrt(B.multiply(x).reduce((sum, entry, i) => sum + entry * x[i], 0));
    withRational({ A: B.multiply(A), mass: B, v, pole: byShift(1, t) }, (run) => {
      for (const [k, error] of errors.entries()) {
        const y = run.grow(10 * 2 ** k).approximation(t, { isGalerkin });
        expectRelative(energy(y.map((entry, i) => entry - exact[i])) / energy(v), error, 0.2);
        expectRelative(energy(y), energy(v), 1e-10);
      }
    });
  });

  it("is solved in the user's inner product, and also without it", () => {
    const { A, B, v, exact } = wave(31, 4);
    for (const innerProduct of [B, undefined]) {
      const method = { name: 'shift-invert', extraction: 'galerkin', innerProduct };
      expectAccurate(expmv(A, v, { t, rtol: 1e-6, method }), exact, 1e-6);
    }
  });
});

describe.each([[[1]], [[3, -2]], [[10, -15, 6]], [[35, -84, 70, -20]]])(
  'Lemma 5.1, the smoothing operator %j',
  (weights) => {
    const q = weights.length;

    it.each([
      ['diffusion', secondDifference(60)],
      ['transport', tri(60, -60, 0, 60)],
      ['waves', tri(-30, 0, 30, 60)],
    ])('is that combination of the powers of the resolvent, for %s', (_, A) => {
      const [v, t] = [rough(60), 0.05];
      const B = SparseMatrix.identity(60).subtract(A.scale(t));
      let [power, exact] = [v, v.map(() => 0)];
      for (let j = 1; j < 2 * q; j++) {
        power = solve(B, power, { method: 'direct', rtol: 1e-15 }).y;
        exact = exact.map((entry, i) => entry + (weights[j - q] ?? 0) * power[i]);
      }
      expectAccurate(funmv(A, v, { smooth: q }, { t }), exact);
      expectAccurate(funmv(matrixFree(A), v, { smooth: q }, { t, rtol: 1e-8 }), exact, 1e-8);
    });

    it('has the same values as a scalar function, and a pole at 1', () => {
      const [A, v] = [secondDifference(30), rough(30)];
      const options = { t: { re: 0.01, im: 0.02 }, mass: tri(1, 4, 1, 30) };
      const [byProjection, bySolves] = ['arnoldi', 'auto'].map((method) =>
        funmv(A, v, { smooth: q }, { ...options, method }),
      );
      expectAccurate(bySolves, byProjection.y, 1e-9);
      expectError(() => funmv(diag([-1, 1]), [1, 1], { smooth: q }), 'SINGULAR');
    });

    it('changes smooth data by O(n^(−q/2)), where t = 1/√n', () => {
      const [A, v] = [diag([-1, -2, -3]), [1, 1, 1]];
      const change = (n) => absoluteError(funmv(A, v, { smooth: q }, { t: n ** -0.5, rtol: 1e-13 }).y, v);
      expectRelative(change(1e6) / change(4e6), 2 ** q, 0.02);
    });
  },
);
