import { afterEach, expect, it } from 'vitest';
import { configure, eigs, expmv, funmv, integrate, phimv, prepare, SparseMatrix } from '../../../src/index.js';
import { heap } from '../../../src/runtime/heap.js';
import { expectAccurate, expectError, ON_AXIS } from '../../support/checks.js';
import { matrixFree, rough, tri } from '../../support/problems.js';
import { referenceExpmv } from '../../support/reference.js';

const A = tri(1, -2, 1, 100);
const v = rough(100);
const { apply } = matrixFree(A);
const csr = (changes) =>
  SparseMatrix.fromCsr({ shape: [2, 2], indptr: [0, 1, 2], indices: [0, 1], data: [1, 2], ...changes });
const first = expmv(A, v, { t: 5 }).y;

afterEach(() => {
  configure({ memoryLimit: 2 ** 32 });
  expect(expmv(A, v, { t: 5 }).y, 'the library is as before').toEqual(first);
  expect(v, 'the input is as before').toEqual(rough(100));
  expect(heap.usedBytes, 'no scratch is left').toBeLessThan(2 ** 19);
});

it.each([
  ['SHAPE_MISMATCH', /v has 99 entries but A is 100×100/, () => expmv(A, v.subarray(1))],
  ['SHAPE_MISMATCH', /1×2.*square/, () => expmv([[1, 2]], [1])],
  ['SHAPE_MISMATCH', /b\[1\] has 3/, () => phimv(A, [v, [1, 2, 3]])],
  ['SHAPE_MISMATCH', /block of 2/, () => phimv(A, [v, [v, v]])],
  ['SHAPE_MISMATCH', /v.re has 100.*v.im has 1/, () => expmv(A, { re: v, im: [1] })],
  ['SHAPE_MISMATCH', /indptr has 2/, () => csr({ indptr: [0, 2] })],
  ['SHAPE_MISMATCH', /data has 1/, () => csr({ data: [1] })],
  ['INDEX_OUT_OF_RANGE', /indices\[1\] is 2/, () => csr({ indices: [0, 2] })],
  ['INDEX_OUT_OF_RANGE', /indices\[1\] is -1/, () => csr({ indices: Int32Array.of(0, -1) })],
  ['INDEX_OUT_OF_RANGE', /indices\[0\] is 0.5/, () => csr({ indices: [0.5, 1] })],
  ['INDEX_OUT_OF_RANGE', /indptr\[1\] is 1000000/, () => csr({ indptr: [0, 1e6, 2] })],
  ['NOT_FINITE', /row 1, column 1 is NaN/, () => csr({ data: [1, Number.NaN] })],
  ['NOT_FINITE', /v\[3\] is Infinity/, () => expmv(A, v.with(3, Infinity))],
  ['NOT_FINITE', /times\[1\] is NaN/, () => expmv(A, v, { times: [1, Number.NaN] })],
  ['NOT_FINITE', /apply.*y\[4\] is NaN/, () => expmv({ size: 100, apply: (_, y) => y.fill(Number.NaN, 4, 5) }, v)],
  ['INVALID_TYPE', /v\[0\] must be a number/, () => expmv([[1]], ['1'])],
  ['INVALID_TYPE', /fromCsr/, () => expmv(A.toCsr(), v)],
  ['INVALID_TYPE', /list of vectors/, () => phimv(A, v)],
  ['INVALID_TYPE', /a time goes in \{ t \}/, () => expmv(A, v, 0.5)],
  ['INVALID_TYPE', /a time goes in \{ t \}/, () => expmv(0.5, A, v)],
  ['INVALID_TYPE', /several go in times/, () => expmv(A, v, { t: [1, 2] })],
  ['INVALID_OPERATOR', /returned a number/, () => expmv({ size: 1, apply: (x) => -x[0] }, [1])],
  ['INVALID_OPERATOR', /returned a number/, () => integrate({ rhs: (_, y) => -y[0], y0: [1], tspan: [0, 1] })],
  ['INVALID_OPERATOR', /returned a number/, () => integrate({ linear: A, source: Math.cos, y0: v, tspan: [0, 1] })],
  ['UNKNOWN_OPTION', /did you mean 'shift'/, () => eigs(A, { sigma: 0 })],
  ['UNKNOWN_OPTION', /did you mean 'rtol'/, () => expmv(A, v, { rTol: 1e-3 })],
  ['UNKNOWN_OPTION', /maxDimension/, () => expmv(A, v, { method: { name: 'krylov', maxDimensions: 9 } })],
  ['UNKNOWN_OPTION', /threads/, () => configure({ thread: 1 })],
  ['INVALID_OPTION', /did you mean 'krylov'/, () => expmv(A, v, { method: 'krilov' })],
  ['INVALID_OPTION', /rtol/, () => expmv(A, v, { rtol: -1 })],
  ['INVALID_OPTION', /not both/, () => expmv(A, v, { t: 1, times: [1] })],
  ['INVALID_OPTION', /layout/, () => prepare(A, { layout: 'coo' })],
  ['INVALID_OPERATOR', /not linear/, () => expmv({ size: 100, apply: (x, y) => y.set(x.map(Math.abs)) }, v)],
  ['INVALID_OPERATOR', /returned a new vector/, () => expmv({ size: 100, apply: (x) => x.map((e) => -e) }, v)],
  ['INVALID_OPERATOR', /promise/, () => expmv({ size: 100, apply: async () => {} }, v)],
  ['INVALID_OPERATOR', /declared/, () => expmv(matrixFree(A, { symmetry: 'skew-hermitian' }), v)],
  ['OUT_OF_MEMORY', /GiB/, () => SparseMatrix.identity(2e9)],
  ['OUT_OF_MEMORY', /fewer times/, () => expmv(tri(1, -2, 1, 1e5), rough(1e5), { times: new Float64Array(1e4) })],
  ['PRODUCT_LIMIT', /maxProducts/, () => expmv(tri(-1, 0, 1, 2000), rough(2000), { t: 1e12 })],
])('%s: %s', (code, message, work) => expectError(work, code, message));

it('names a leaner method when memory is short, and auto takes it', () => {
  const [B, w] = [tri(1, -2, 1, 50_000), rough(50_000)];
  const exact = expmv(B, w, { t: 20 }).y;
  configure({ memoryLimit: 2 ** 22.4 });
  expectError(() => expmv(B, w, { t: 20, method: { name: 'krylov', maxDimension: 50 } }), 'OUT_OF_MEMORY', /chebyshev/);
  expectAccurate(expmv(B, w, { t: 20 }), exact);
});

it.each(Object.entries(ON_AXIS))("%s passes on a callback's own error", (_, method) => {
  let calls = 0;
  const own = new Error('mine');
  const failing = (x, y) => {
    if (++calls === 12) throw own;
    apply(x, y);
  };
  expect(() => expmv({ size: 100, apply: failing }, v, { t: 9, method })).toThrow(own);
});

it.each(Object.entries(ON_AXIS))(
  '%s lets a callback keep and change its arguments, and call the library',
  (_, method) => {
    const kept = [];
    const unruly = (x, y) => {
      for (const array of kept) if (array !== x && array !== y) array.fill(Number.NaN);
      y.set(A.multiply(x));
      expmv([[-1]], [1]);
      kept.push(x.fill(Number.NaN), y);
    };
    expectAccurate(expmv({ size: 100, apply: unruly }, v, { t: 9, method }), referenceExpmv(A, v, 9));
  },
);

it.each(Object.entries(ON_AXIS))('%s is not misled by declared bounds that are wrong', (_, method) => {
  const exact = referenceExpmv(A, v, 9);
  for (const re of [
    [-2, 0],
    [-4, -1],
    [-0.1, 0.1],
  ]) {
    expectAccurate(expmv(matrixFree(A, { bounds: { re } }), v, { t: 9, method }), exact);
  }
});

it('takes null for an absent method, layout, or option of integrate', () => {
  const problem = { y0: v, tspan: [0, 1], linear: A, source: (t, g) => g.fill(t) };
  const nulls = { method: null, rtol: null, times: null, engine: null, maxSteps: null };
  expect(integrate(problem, nulls).y).toEqual(integrate(problem).y);
  expect(funmv(prepare(A, { layout: null }), v, 'cos', { method: null }).y).toEqual(funmv(A, v, 'cos').y);
});
