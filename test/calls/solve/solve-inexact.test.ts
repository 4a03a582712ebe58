import { expect, test } from 'vitest';
import { expmv, solve } from '../../../src/index.js';
import { RECURRENCES } from '../../../src/solvers/iterative/iterate.js';
import { expectAccurate } from '../../support/checks.js';
import { noisy } from '../../support/noise.js';
import { diag, vector } from '../../support/problems.js';
import { absoluteError } from '../../support/reference.js';
import { grid, system, times } from '../../support/systems.js';

const { A, x, b } = system(grid(10, 2));
const facts = { norm: 8, symmetry: 'hermitian', bounds: { re: [0.16, 8] } };

test.each(['auto', ...Object.keys(RECURRENCES)])('%s meets the tolerance on the worst products', (method) => {
  for (const direction of [1, vector(100, () => 1)]) {
    const operator = noisy(A, direction, facts);
    const result = solve(operator, b, { method, rtol: 1e-6 });
    expectAccurate(result, x, 1e-6);
    expect(absoluteError(times(A, result.y), b)).toBeLessThanOrEqual(result.residual);
  }
});

test.each(['fixed', 'bouras-fraysse', 'residual', 'smoothed', 'step-length'])('so does the rule %s', (relaxation) => {
  const operator = noisy(A, 1, { ...facts, bounds: undefined });
  const complex = { re: x, im: x.toReversed() };
  expectAccurate(solve(operator, times(A, complex), { method: 'cg', relaxation, rtol: 1e-6 }), complex, 1e-6);
});

test('an ill-conditioned one is asked for finer products', () => {
  const { A, x, b } = system(grid(8, 2, { isFree: true, shift: 2 ** -20 }));
  const operator = noisy(
    A,
    vector(64, () => 1),
    { norm: 8 },
  );
  expectAccurate(solve(operator, b, { rtol: 1e-4 }), x, 1e-4);
});

test('expmv can be the product: (I + exp(−A))x = b', () => {
  const rates = vector(50, (i) => i / 5);
  const applyWithin = (v, y, atol) => y.set(expmv(diag(rates), v, { t: -1, rtol: 0, atol }).y.map((e, i) => e + v[i]));
  const result = solve(
    { size: 50, norm: 2, symmetry: 'hermitian', applyWithin },
    vector(50, () => 1),
    { rtol: 1e-8 },
  );
  expectAccurate(
    result,
    rates.map((rate) => 1 / (1 + Math.exp(-rate))),
    1e-8,
  );
});
