/** exp(tA)v on public Harwell-Boeing matrices, from the folder that PHIKIT_MATRICES names. */
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { expmv, type Scalar } from '../src/index.js';
import { readMatrixMarket } from '../src/io/index.js';
import { expectAccurate } from './support/checks.js';
import { vector } from './support/problems.js';
import { type ReferenceVector, referenceExpmv, relativeError } from './support/reference.js';
import { stiffReference } from './support/stiff-reference.js';

const RTOL = 1e-10;
const folder = process.env.PHIKIT_MATRICES;

const GENERAL = ['auto', 'krylov', 'leja'] as const;
const HERMITIAN = ['auto', 'krylov', 'chebyshev', 'leja'] as const;

const cases: { name: string; t: Scalar; what: string; methods: typeof GENERAL | typeof HERMITIAN }[] = [
  { name: 'gr_30_30', t: 1, what: 'growing at t = 1', methods: HERMITIAN },
  { name: 'gr_30_30', t: -50, what: 'decaying at t = −50', methods: HERMITIAN },
  { name: 'gr_30_30', t: { re: 0, im: -10 }, what: 'unitary at t = −10i', methods: HERMITIAN },
  { name: 'bcspwr10', t: 2, what: 'growing at t = 2', methods: HERMITIAN },
  { name: 'bcspwr10', t: -2, what: 'indefinite at t = −2', methods: HERMITIAN },
  { name: 'orani678', t: 1, what: 'non-normal at t = 1', methods: GENERAL },
  { name: 'young1c', t: 1, what: 'complex and growing at t = 1', methods: GENERAL },
  { name: 'young1c', t: { re: 0, im: -0.5 }, what: 'a damped wave at t = −0.5i', methods: GENERAL },
  { name: 'orsirr_1', t: 0.01, what: 'stiff and non-normal at t = 0.01', methods: GENERAL },
];

const startVectors = {
  ones: () => 1,
  // The fractional parts of i²·(golden ratio) have weight on the whole spectrum.
  'a rough vector': (i: number) => ((i * i * 0.6180339887498949) % 1) - 0.5,
};

it.runIf(process.env.CI && existsSync(new URL('../../shared/matrices', import.meta.url)))(
  'CI sets PHIKIT_MATRICES where the matrices are at hand',
  () => expect(folder, 'PHIKIT_MATRICES').toBeTruthy(),
);

describe.each(cases)('$name, $what', ({ name, t, methods }) => {
  describe.each(Object.entries(startVectors))('from %s', (_, entry) => {
    let exact: ReferenceVector | undefined;

    it.for(methods)('meets rtol 1e-10 with no warning by %s', { timeout: 60_000 }, (method, { skip }) => {
      if (!folder) return skip(`set PHIKIT_MATRICES to a folder with ${name}.mtx.gz`);
      const A = read(name);
      const v = Float64Array.from({ length: A.shape[0] }, (_, i) => entry(i));
      exact ??= referenceExpmv(A, v, t);
      const { y, warnings } = expmv(A, v, { t, rtol: RTOL, method });
      expect(relativeError(y, exact)).toBeLessThanOrEqual(RTOL);
      expect(warnings).toEqual([]);
    });
  });
});

const read = (name) => readMatrixMarket(readFileSync(join(folder, `${name}.mtx.gz`)));

it.runIf(folder).each([
  { name: 'orsirr_1', t: 1 },
  { name: 'bcsstk08', massName: 'bcsstm08', t: 1 },
  { name: 'pwru50', t: 30 * 86_400, entry: (i) => ({ 3143: 0.04, 3171: 0.96 })[i] ?? 0 },
])('the stiff $name at t = $t meets rtol 1e-10 in a few hundred solves', ({ name, massName, t, entry = () => 1 }) => {
  const [A, mass] = massName ? [read(name).scale(-1), read(massName)] : [read(name)];
  const v = vector(A.shape[0], entry);
  const [result, exact] = [expmv(A, v, { t, mass }), stiffReference(A, mass, v, t)];
  expectAccurate(result, exact);
  expect(result.stats.products + result.stats.solves).toBeLessThan(500);
  expectAccurate(expmv(A, v, { t, mass, method: 'contour', rtol: 1e-9 }), exact, 1e-9);
});

it.runIf(folder)("control 'entrywise' gives the trace nuclides of pwru50 their digits", () => {
  // By Talbot's contour with 110 nodes, in arithmetic of 380 bits.
  const amounts = {
    3182: 7.544552662291462e-4,
    1732: 4.3514230386961623e-7,
    2888: 6.997786028995864e-21,
    70: 9.064056383301278e-36,
    2489: 1.1349885023236654e-50,
  };
  const fuel = vector(3498, (i) => ({ 3143: 0.04, 3171: 0.96 })[i] ?? 0);
  const { y, warnings } = expmv(read('pwru50'), fuel, { t: 30 * 86_400, control: 'entrywise' });
  expect([warnings, Math.min(...y)]).toEqual([[], 0]);
  for (const [i, amount] of Object.entries(amounts)) expect(Math.abs(y[i] / amount - 1)).toBeLessThan(RTOL);
});
