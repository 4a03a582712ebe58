import fc from 'fast-check';
import { expect, test } from 'vitest';
import { abs, add, complex, conj, imag, mul, norm, real, sub } from '../../src/core/complex.js';
import { readOperator } from '../../src/linalg/operators/source.js';
import { csrFromDense } from '../../src/linalg/sparse/assemble.js';
import { scoped } from '../../src/runtime/scope.js';
import { Vector } from '../../src/runtime/vector.js';
import { iterate } from '../../src/solvers/iterative/iterate.js';
import { incompleteFactors, jacobi } from '../../src/solvers/iterative/preconditioners.js';

const range = (n) => Array.from({ length: n }, (_, i) => i);
const entriesOf = (v) => range(v.length).map((i) => v.get(i));
const times = (rows, x) => rows.map((row) => row.reduce((sum, a, j) => add(sum, mul(a, x[j])), 0));
const distance = (u, v) => norm(u.map((entry, i) => sub(entry, v[i]))) / norm(v);
const tridiagonal = (n, below, on, above) =>
  range(n).map((i) => range(n).map((j) => [below, on, above][j - i + 1] ?? 0));

/** Sparse, with a dominant diagonal of the signs `signOf`. */
function randomRows(n, seed, isComplex, isHermitian, signOf = (_) => 1) {
  const noise = scoped((scope) => entriesOf(new Vector(scope, n * n, isComplex).randomize(seed)));
  const entry = (i, j) => (i !== j && abs(noise[i * n + j]) < 0.5 ? noise[i * n + j] : 0);
  const rows = range(n).map((i) => range(n).map((j) => (isHermitian && j > i ? conj(entry(j, i)) : entry(i, j))));
  rows.forEach((row, i) => {
    const size = signOf(i) * row.reduce((sum, a) => sum + abs(a), 0.1);
    row[i] = isComplex && !isHermitian ? complex(size, 0.3 * size) : size;
  });
  return rows;
}

function run(rows, { precondition = undefined, isComplex = false, scale = 1, ...iteration }) {
  const source = readOperator(rows);
  let products = 0;
  const result = source.use(
    () => products++,
    (B) =>
      scoped((scope) => {
        const b = new Vector(scope, B.size, isComplex).randomize(7);
        for (const i of range(B.size)) b.set(i, mul(scale, b.get(i)));
        const x = b.sibling(scope, isComplex || B.isComplex).randomize(1);
        const preconditioner = precondition?.(scope, source.csr, iteration.method === 'minres');
        const outcome = iterate(B, x, b, { tolerance: 1e-10, preconditioner, ...iteration });
        return { ...outcome, x: entriesOf(x), truth: distance(times(rows, entriesOf(x)), entriesOf(b)) };
      }),
  );
  source.release();
  return { ...result, products };
}

const invert = (make, rows, b) =>
  scoped((scope) => {
    const from = Vector.from(scope, { re: b.map(real), im: b.map(imag) });
    const x = from.sibling(scope);
    const inverse = make(scope, csrFromDense(rows, 'B'));
    inverse?.solve(x, from);
    return inverse && entriesOf(x);
  });

test.each([
  ['cg', true, false],
  ['orthores', true, false],
  ['rutishauser', true, false],
  ['minres', true, true],
  ['gmres', false, true],
  ['fom', false, false],
])('%s meets its tolerance in one cycle, and reports the true residual', (method, isHermitian, isIndefinite) => {
  const cases = [fc.integer({ min: 1, max: 30 }), fc.nat(1000), fc.boolean(), fc.boolean()];
  const property = fc.property(
    ...cases,
    fc.constantFrom(undefined, jacobi, incompleteFactors),
    (n, seed, inB, isComplex, precondition) => {
      const rows = randomRows(n, seed, inB, isHermitian, (i) => (isIndefinite && i % 3 === 1 ? -1 : 1));
      const result = run(rows, { method, isComplex, precondition });
      expect(result).toMatchObject({ hasConverged: true, isIndefinite: false, products: result.iterations + 1 });
      expect(result.truth).toBeLessThan(1e-10);
      expect(Math.abs(result.residual - result.truth)).toBeLessThan(1e-14);
    },
  );
  fc.assert(property, { seed: 11, numRuns: 40 });
});

test.each(['cg', 'minres', 'gmres', 'orthores'])('%s does not depend on the scale of B or b', (method) => {
  for (const precondition of [undefined, incompleteFactors]) {
    for (const size of [1e-200, 1e200]) {
      const rows = randomRows(20, 3, false, true);
      const scaled = rows.map((row) => row.map((a) => a * size));
      const { iterations } = run(rows, { method, precondition });
      expect(run(scaled, { method, precondition, scale: size })).toMatchObject({ iterations, hasConverged: true });
    }
  }
});

test('restarted GMRES converges, and gives up where it stagnates', () => {
  const result = run(tridiagonal(60, -1.4, 2.2, -0.6), { method: 'gmres', restart: 4 });
  expect(result.truth).toBeLessThan(1e-10);
  expect(result.products).toBe(result.iterations + Math.ceil(result.iterations / 4));
  expect(run(tridiagonal(10, -1, 0, 1), { method: 'gmres', restart: 1 })).toMatchObject({
    hasConverged: false,
    iterations: 1,
  });
});

test.each(['cg', 'minres', 'gmres'])('%s copes with tolerances and limits at the extremes', (method) => {
  const rows = tridiagonal(40, -1, 2, -1);
  expect(run(rows, { method, tolerance: 5 }).truth).toBeLessThan(1);
  expect(run(rows, { method, maxIterations: 3 })).toMatchObject({ iterations: 3, hasConverged: false });
  expect(run(rows, { method, scale: 0 })).toMatchObject({ x: range(40).fill(0), hasConverged: true, products: 0 });
  const exact = run(rows, { method, tolerance: 0 });
  expect(exact.truth).toBeLessThan(1e-13);
  expect(exact.iterations).toBeLessThan(400);
  rows[0][0] = rows[39][39] = 1;
  expect(run(rows, { method }).hasConverged).toBe(false);
});

test('CG stops where the curvature changes sign, and solves a negative definite system', () => {
  expect(run(tridiagonal(40, -1, 1, -1), { method: 'cg' })).toMatchObject({ isIndefinite: true, hasConverged: false });
  expect(run(tridiagonal(40, 1, -2, 1), { method: 'cg' })).toMatchObject({ isIndefinite: true, hasConverged: true });
});

test('ILU(0) is the inverse where no fill is dropped, and Jacobi where B is diagonal', () => {
  const x = range(9).map((i) => complex(i + 1, 2 - i));
  const full = randomRows(9, 5, true, false).map((row) => row.map((a) => a || 0.01));
  for (const rows of [tridiagonal(9, -1, 3, 0.5), tridiagonal(9, complex(1, 1), complex(1, 4), -1), full]) {
    expect(distance(invert(incompleteFactors, rows, times(rows, x)), x)).toBeLessThan(1e-14);
  }
  const diagonal = tridiagonal(9, 0, complex(3, -4), 0);
  expect(distance(invert(jacobi, diagonal, times(diagonal, x)), x)).toBeLessThan(1e-15);
});

test("ILU(0) stays positive definite on Kershaw's matrix, where it meets a negative pivot", () => {
  const rows = [
    [3, -2, 0, 2],
    [-2, 3, -2, 0],
    [0, -2, 3, -2],
    [2, 0, -2, 3],
  ];
  const inverse = tridiagonal(4, 0, 1, 0).map((unit) => invert(incompleteFactors, rows, unit));
  for (const i of range(4)) {
    expect(inverse[i][i]).toBeGreaterThan(0);
    for (const j of range(i)) expect(inverse[i][j]).toBeCloseTo(inverse[j][i], 10);
  }
  expect(run(rows, { method: 'cg', precondition: incompleteFactors }).truth).toBeLessThan(1e-10);
});

test('a zero on the diagonal defeats Jacobi alone, and an empty row both', () => {
  const rows = tridiagonal(10, 1, 0, 2);
  expect(invert(jacobi, rows, range(10))).toBeUndefined();
  expect(run(rows, { method: 'gmres', precondition: incompleteFactors }).truth).toBeLessThan(1e-10);
  rows[4].fill(0);
  expect(invert(incompleteFactors, rows, range(10))).toBeUndefined();
});
