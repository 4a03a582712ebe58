/** The work of an integration, in products and steps. */
import { expect, it } from 'vitest';
import { buildOde } from '../../../src/gallery/index.js';
import { integrate } from '../../../src/index.js';
import { tri, vector } from '../../support/problems.js';
import { referencePhimv, relativeError } from '../../support/reference.js';

it('smooth solutions take far fewer products than a series needs', () => {
  const { problem, split } = buildOde('allen-cahn-2d', { size: 48 });
  for (const form of [problem, split]) {
    const [own, series] = ['auto', 'leja'].map((engine) => integrate(form, { rtol: 1e-4, engine }));
    expect(own.stats.products).toBeLessThan(0.6 * series.stats.products);
    expect(relativeError(own.y[1], series.y[1])).toBeLessThan(1e-4);
  }
});

it.each([
  ['waves', 30, 0, -30],
  ['transport', 60, -60, 0],
  ['diffusion', 1000, -2000, 1000],
  ['growth', 2, 1, 2],
])('rough data under %s keep the tolerance', (_, below, centre, above) => {
  const A = tri(below, centre, above, 120);
  const [y0, force] = [vector(120, (i) => Math.sin(i * i)), vector(120, (i) => Math.cos(i * i * i))];
  const exact = referencePhimv(A, [y0, force], 1);
  for (const rtol of [1e-3, 1e-6, 1e-9]) {
    const { y } = integrate({ y0, tspan: [0, 1], linear: A, nonlinear: (_t, _y, g) => g.set(force) }, { rtol });
    expect(relativeError(y[1], exact)).toBeLessThan(rtol);
  }
});

it('the noise of a difference Jacobian does not shorten the steps of a stiff problem', () => {
  const n = 100;
  const shape = vector(n, (i) => ((i + 1) / (n + 1)) * (1 - (i + 1) / (n + 1)));
  const rhs = (t, u, du) => {
    const growth = Math.exp(t);
    for (let i = 0; i < n; i++) {
      const source = (2 + shape[i]) * growth - 1 / (1 + (shape[i] * growth) ** 2);
      du[i] =
        (n + 1) ** 2 * ((i > 0 ? u[i - 1] : 0) - 2 * u[i] + (i < n - 1 ? u[i + 1] : 0)) + 1 / (1 + u[i] ** 2) + source;
    }
  };
  const { y, stats } = integrate({ y0: shape, tspan: [0, 0.25], rhs }, { rtol: 1e-9 });
  expect(
    relativeError(
      y[1],
      shape.map((entry) => entry * Math.exp(0.25)),
    ),
  ).toBeLessThan(1e-9);
  expect(stats.steps).toBeLessThan(25);
});
