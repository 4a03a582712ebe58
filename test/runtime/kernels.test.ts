/** Every kernel against a plain loop, in low memory and above 2 GiB. */
import fc from 'fast-check';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { abs, add, complex, conj, mul, sub } from '../../src/core/complex.js';
import { seededRandom } from '../../src/core/random.js';
import { SparseMatrix } from '../../src/index.js';
import { DenseMatrix } from '../../src/linalg/dense/matrix.js';
import { solveShifted } from '../../src/linalg/dense/solve.js';
import { heap } from '../../src/runtime/heap.js';
import { normOf, Pass } from '../../src/runtime/pass.js';
import { Scope, scoped } from '../../src/runtime/scope.js';
import { Vector } from '../../src/runtime/vector.js';
import { withOperator, withProcess } from '../support/krylov.js';
import { assemble, rough, tri } from '../support/problems.js';

const sizes = fc.oneof(fc.integer({ min: 1, max: 70 }), fc.constantFrom(1023, 1025, 2503));
const seeds = fc.nat(1e6);
const holds = (numRuns, ...args) => fc.assert(fc.property(...args), { seed: 2, numRuns });
const entriesOf = (x) => Array.from({ length: x.length }, (_, i) => x.get(i));
const sumOf = (values) => values.reduce(add, 0);

function expectClose(found, expected, tolerance = 1e-12) {
  expect(found).toHaveLength(expected.length);
  expect(found.reduce((most, z, i) => Math.max(most, abs(sub(z, expected[i]))), 0)).toBeLessThan(tolerance);
}

/** Constant, varying and mixed stencils of one to nine diagonals, or scattered entries; some rows are empty. */
function randomMatrix(n, seed, isComplex) {
  const random = seededRandom(seed);
  const kind = Math.floor(4 * random());
  const offsets = Array.from({ length: 1 + Math.floor(9 * random()) }, () => Math.round(60 * (random() - 0.5)));
  return assemble(n, (put) => {
    for (let i = 0; i < n; i++) {
      if (i % 301 === 5 || (kind === 3 && random() < 0.3)) continue;
      offsets.forEach((offset, k) => {
        const value = kind === 0 || (kind === 1 && k > 0) ? k - 2.5 : random();
        put(i, kind === 3 ? Math.floor(n * random()) : i + offset, value, isComplex && k % 2 ? value / 2 : 0);
      });
    }
  });
}

function plainProduct(A, x) {
  const { indptr, indices, data } = A.toCsr();
  return x.map((_, i) => {
    let sum = 0;
    for (let k = indptr[i]; k < indptr[i + 1]; k++) {
      sum = add(sum, mul(data.re ? complex(data.re[k], data.im[k]) : data[k], x[indices[k]]));
    }
    return sum;
  });
}

describe.each([
  ['in low memory', 0],
  ['above 2 GiB', 2 ** 31],
])('%s', (_, ballast) => {
  const reserved = new Scope();
  beforeAll(() => {
    // Small blocks first, to fill the gaps that earlier work has left.
    for (let k = 0; ballast && k < 2 ** 14; k++) reserved.allocate(64);
    reserved.allocate(ballast);
    expect(scoped((scope) => scope.allocate(8))).toBeGreaterThan(ballast);
    // Scratch that is never cleared must not matter.
    scoped((scope) => {
      const start = scope.allocate(2 ** 23) / 8;
      heap.doubles.fill(Number.NaN, start, start + 2 ** 20);
    });
  });
  afterAll(() => reserved.release());

  it.each(['csr', 'ell', 'diagonals', undefined])('the fused product is right in layout %s', (layout) =>
    holds(120, sizes, seeds, fc.nat(3), fc.nat(4), (n, seed, fields, shape) => {
      const A = randomMatrix(n, seed, fields === 3);
      const check = (operator, scope) => {
        const x = new Vector(scope, n, fields >= 2).randomize(seed);
        const [u, y] = [1, 2].map((k) => new Vector(scope, n, fields >= 1).randomize(seed + k));
        const alpha = fields % 2 ? complex(0.5, -2) : 1.5;
        const terms = [
          [],
          [[2, x]],
          [
            [-1, y],
            [0.3, x],
          ],
          [[0.7, u]],
          [
            [1, y],
            [alpha, u],
            [3, x],
          ],
        ][shape];
        const expected = plainProduct(A, entriesOf(x)).map((z, i) =>
          sumOf([mul(alpha, z), ...terms.map(([c, w]) => mul(c, w.get(i)))]),
        );
        const size = normOf(y, operator.apply(y, alpha, x, terms));
        expectClose(entriesOf(y), expected);
        expect(size).toBeCloseTo(Math.hypot(...expected.map(abs)), 9);
      };
      withOperator(A, check, layout);
    }),
  );

  it('combinations and inner products of up to 20 vectors are right', () =>
    holds(60, sizes, fc.nat(20), fc.boolean(), fc.boolean(), (n, count, isBasisComplex, isComplex) =>
      scoped((scope) => {
        const basis = Array.from({ length: count }, (_, j) => new Vector(scope, n, isBasisComplex).randomize(j));
        const w = new Vector(scope, n, isComplex || isBasisComplex);
        const terms = basis.map((x, j) => [complex(1 / (j + 1), isComplex ? 0.3 : 0), x]);
        const pass = new Pass().combine(w, terms);
        const products = pass.dots(basis, w);
        pass.run();
        const expected = Array.from({ length: n }, (_, i) => sumOf(terms.map(([c, x]) => mul(c, x.get(i)))));
        expectClose(entriesOf(w), expected);
        const dot = (x) => sumOf(expected.map((z, i) => mul(conj(x.get(i)), z)));
        expectClose(products(), basis.map(dot), 1e-10);
      }),
    ));

  it('a norm neither overflows nor underflows', () =>
    scoped((scope) => {
      for (const size of [1e300, 1e-300]) {
        expect(normOf(Vector.from(scope, { re: [3 * size, 0, 4 * size] })) / size).toBeCloseTo(5, 14);
      }
    }));

  it('Gram–Schmidt keeps a basis orthonormal where one sweep would not', () => {
    const A = tri(1e-3, 1, 2e-3, 1001).add(assemble(1001, (put) => put(3, 3, 1e9)));
    withProcess(A, { re: rough(1001), im: rough(1001, 2) }, 'arnoldi', (grow, sum) => {
      grow(15);
      const basis = Array.from({ length: 15 }, (_, j) => sum([...Array(j).fill(0), 1]));
      const dot = (a, b) => sumOf(Array.from(a.re, (re, i) => mul(complex(re, -a.im[i]), complex(b.re[i], b.im[i]))));
      for (const a of basis)
        expectClose(
          basis.map((b) => dot(a, b)),
          basis.map((b) => Number(a === b)),
          1e-14,
        );
    });
  });

  it('the dense product is right', () => {
    const side = fc.integer({ min: 1, max: 13 });
    holds(80, side, side, side, fc.boolean(), (m, k, n, isComplex) =>
      scoped((scope) => {
        const [A, B, C] = [
          [m, k],
          [k, n],
          [m, n],
        ].map((shape) => new DenseMatrix(scope, ...shape, isComplex));
        A.entries.randomize(1);
        B.entries.randomize(2);
        const entry = (_, at) =>
          sumOf(Array.from({ length: k }, (_, p) => mul(A.get(at % m, p), B.get(p, Math.floor(at / m)))));
        expectClose(entriesOf(C.setProduct(A, B).entries), Array.from({ length: m * n }, entry));
      }),
    );
  });

  it('tridiagonal and Hessenberg solves leave no residual, also with zeros on the diagonal', () =>
    holds(
      80,
      fc.integer({ min: 1, max: 15 }),
      fc.constantFrom(1, 2, 20),
      fc.boolean(),
      seeds,
      (half, bandwidth, isComplex, seed) => {
        const size = 2 * half - (seed % 2);
        const [re, im] = [rough(size ** 2, seed), rough(size ** 2, seed + 1)];
        const isZero = (i, j) => i > j + 1 || j > i + bandwidth || (i === j && seed % 2 === 0);
        const entry = (i, j) => (isZero(i, j) ? 0 : complex(re[i * size + j], isComplex ? im[i * size + j] : 0));
        const b = Array.from(rough(size));
        const x = solveShifted({ size, bandwidth, isComplex, entry }, 0, b);
        const image = b.map((_, i) => sumOf(x.map((z, j) => mul(mul(-1, entry(i, j)), z))));
        expectClose(image, b, 1e-14 * Math.max(1, ...x.map(abs)));
      },
    ));

  it('a singular Hessenberg matrix is reported', () => {
    expect(solveShifted({ size: 2, bandwidth: 1, isComplex: false, entry: () => 1 }, 2, [1, 0])).toBeUndefined();
  });

  it('unsorted and duplicate entries are sorted and summed, and transposed', () =>
    holds(
      60,
      fc.array(fc.array(fc.tuple(fc.nat(6), fc.integer({ min: 1, max: 9 })), { maxLength: 9 }), { minLength: 1 }),
      (rows) => {
        const indptr = rows.reduce((starts, row) => starts.concat(starts.at(-1) + row.length), [0]);
        const [indices, data] = [0, 1].map((k) => rows.flat().map((pair) => pair[k]));
        const A = SparseMatrix.fromCsr({ shape: [rows.length, 7], indptr, indices, data });
        const dense = rows.map((row) =>
          Array.from({ length: 7 }, (_, j) => sumOf(row.map(([k, x]) => (k === j ? x : 0)))),
        );
        expect(A.toDense()).toEqual(dense);
        expect(A.nnz).toBe(dense.flat().filter(Boolean).length);
        expect(A.transpose().toDense()).toEqual(dense[0].map((_, j) => dense.map((row) => row[j])));
      },
    ));

  it("Gershgorin's rectangle is that of the Hermitian and skew-Hermitian parts", () =>
    holds(40, fc.integer({ min: 1, max: 50 }), seeds, fc.boolean(), (n, seed, isComplex) => {
      const A = randomMatrix(n, seed, isComplex);
      const ends = (part) => {
        const rows = part.toDense();
        const end = (sign) =>
          Math.max(...rows.map((row, i) => sumOf(row.map((z, j) => (i === j ? sign * (z.re ?? z) : abs(z))))));
        return [-end(-1), end(1)];
      };
      const expected = [
        ...ends(A.add(A.adjoint()).scale(0.5)),
        ...ends(A.subtract(A.adjoint()).scale(complex(0, -0.5))),
      ];
      withOperator(A, (_operator, _scope, { field }) => expectClose([...field.re, ...field.im], expected));
    }));
});
