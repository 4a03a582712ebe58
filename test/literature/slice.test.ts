/** The references against facts that do not depend on them, and the start of the gauntlet under `auto`. */
import { describe, expect, it } from 'vitest';
import { exactEigenvalues } from '../support/exact-eigenvalues.js';
import { FixedPoint, list, sum } from '../support/fixed-point.js';
import { Case, drawOf, ROUND } from './cases.js';
import { EMBEDDINGS, Embedding } from './embeddings.js';
import { lineOn, outcomesOf } from './judge.js';
import { FAMILIES } from './matrices.js';

describe('the references', () => {
  const F = new FixedPoint(320);
  const rows = FAMILIES.gallery['gallery(3)']();
  const A = F.from(rows);
  const expectEqual = (X, Y) => expect(F.logNorm(sum(X, F.scaled(Y, -1)))).toBeLessThan(-100);
  const realParts = (matrix) =>
    exactEigenvalues(matrix)
      .map(({ re }) => re)
      .sort((a, b) => a - b);

  it('find the published spectra', () => {
    expect(realParts(rows)).toEqual([1, 2, 3]);
    expect(realParts(FAMILIES.gallery['gallery(5)']())).toEqual([0, 0, 0, 0, 0]);
    expect(realParts(FAMILIES.godunov.whole().rows)).toEqual([-4, -2, -1, 0, 1, 2, 4]);
    expect(realParts(FAMILIES.ward['test 1']())).toEqual([3, 3, 6]);
    expect(realParts(FAMILIES.ward['test 3']())).toEqual([-20, -2, -1]);
    expect(realParts(FAMILIES.symmetric.rosser()).slice(1, 6)).toEqual([
      0,
      expect.closeTo(0.09805),
      1000,
      1000,
      expect.closeTo(1019.902),
    ]);
  });

  it('satisfy the identities of their functions', () => {
    const [{ cos, sin }, [exp, phi1, phi2], root] = [F.cosAndSin(A), F.phis(A, 2), F.sqrt(A)];
    const identity = F.product(A, F.inverse(A));
    expectEqual(F.product(root, root), A);
    expectEqual(F.exp(F.log(A)), A);
    expectEqual(F.sign(A), identity);
    expectEqual(sum(F.product(cos, cos), F.product(sin, sin)), identity);
    expectEqual(F.shifted(F.product(A, phi1)), exp);
    expectEqual(F.shifted(F.product(A, phi2)), phi1);
    expectEqual(F.expDerivative(A, A), F.product(A, exp));
  });

  it.each(EMBEDDINGS)('rest on an exact similarity in the embedding %s', (name) => {
    const embedding = new Embedding(name, { rows, values: exactEigenvalues(rows) }, drawOf(1));
    const x = F.from(list(embedding.size, (i) => 1 + (i % 7)));
    const ofBlock = (block) => F.shifted(F.from(block.rows), F.from(block.shift));
    const [moved, image] = [embedding.outward(x), x.map(() => 0n)];
    for (const [i, j, entry] of embedding.entries) image[i] += F.times(F.from(entry), moved[j]);
    expect(image).toEqual(embedding.outward(embedding.applyBlocks(F, ofBlock, x)));
  });
});

/** Every second matrix has its turn in a thorough run, and every fifth otherwise. Larger cases can take seconds each. */
const [STRIDE, LARGEST] = [process.env.PHIKIT_THOROUGH ? 2 : 5, 48];

it(`no call under auto misses silently in the first round, up to ${LARGEST} rows`, () => {
  const problems = list(Math.ceil(ROUND / STRIDE), (k) => new Case(STRIDE * k)).filter(({ size }) => size <= LARGEST);
  const lines = problems.flatMap((problem) =>
    Array.from(outcomesOf(problem, { modes: ['auto'] }), (outcome) => lineOn(problem, outcome)),
  );
  expect(lines.length).toBeGreaterThan(10 * problems.length);
  expect(lines.filter((line) => /^(missed|crashed)/.test(line))).toEqual([]);
});
