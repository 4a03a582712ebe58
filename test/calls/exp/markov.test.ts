import { expect, it } from 'vitest';
import { buildProblem } from '../../../src/gallery/index.js';
import { expmv, phimv } from '../../../src/index.js';
import { expectAccurate, expectError, GENERAL } from '../../support/checks.js';
import { imaginary, matrixFree, tri, unit } from '../../support/problems.js';
import { referenceExpmv } from '../../support/reference.js';

const { A, v } = buildProblem('markov-queue', { size: 25 });
const markov = true;
const times = [0, 0.5, 30];
const exact = times.map((t) => referenceExpmv(A, v, t));

it.each(Object.entries(GENERAL))('%s gives true distributions within the tolerance', (_, method) => {
  for (const form of [A, matrixFree(A)]) {
    for (const rtol of [1e-3, 1e-10]) {
      const { y, warnings } = expmv(form, v, { times, rtol, markov, method });
      for (const [k, p] of y.entries()) {
        expectAccurate({ y: p, warnings }, exact[k], rtol);
        expect(Math.min(...p)).toBeGreaterThanOrEqual(0);
        expect(Math.abs(p.reduce((a, b) => a + b) - 1)).toBeLessThan(1e-14);
      }
    }
  }
});

it('two states relax as their closed form says, however stiff', () => {
  const rates = [
    [-3e9, 1],
    [3e9, -1],
  ];
  expectAccurate(expmv(rates, [1, 0], { t: 100, markov }), [1 / (3e9 + 1), 3e9 / (3e9 + 1)]);
});

it.each([
  [/rows of A sum to 0.*transpose/, () => expmv(A.transpose(), v, { markov })],
  [/rows of A sum to 0.*transpose/, () => expmv(matrixFree(A.transpose()), v, { markov })],
  [/A\[0, 1\] is -.*negative/, () => expmv(A.scale(-1), v, { markov })],
  [/column 0 of A sums to -1/, () => expmv(tri(1, -2, 1, 5), unit(5, 1), { markov })],
  [/conserve/, () => expmv(matrixFree(tri(1, -2, 1, 5)), unit(5, 1), { markov })],
  [/v\[1\] is -0.5/, () => expmv(A, v.with(0, 1.5).with(1, -0.5), { markov })],
  [/sum to 2/, () => expmv(A, v.with(1, 1), { markov })],
  [/t is -1/, () => expmv(A, v, { t: -1, markov })],
  [/A is complex/, () => expmv(A.scale(imaginary(1)), v, { markov })],
])('refuses what is no chain: %s', (message, work) => expectError(work, 'NOT_MARKOV', message));

it('belongs to expmv alone', () => expectError(() => phimv(A, [v, v], { markov }), 'UNKNOWN_OPTION'));
