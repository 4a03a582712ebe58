/** A singular mass of index 1, in `expmv`, `phimv` and `eigs`. */
import { describe, expect, it } from 'vitest';
import { eigs, expmv, funmv, phimv, prepare, SparseMatrix } from '../../src/index.js';
import { expectAccurate, expectError, expectHonest, expectRelative, GENERAL, RATIONAL } from '../support/checks.js';
import { faultOf } from '../support/eigen.js';
import { errorsOf, list, tridiagonal } from '../support/hard-spectra.js';
import { assemble, diag, imaginary, matrixFree, tri, vector } from '../support/problems.js';
import { SHAPES, singularPencil } from '../support/singular-pencils.js';

const ones = (n) => vector(n, () => 1);

/** A string of 2m + 1 nodes of which every other has no mass. Its mode k has this rate. */
function beads(m) {
  const angle = (k) => (k * Math.PI) / (m + 1);
  const atMass = (k, i) => Math.sin((angle(k) * (i + 1)) / 2);
  return {
    A: tri(1, -2, 1, 2 * m + 1),
    mass: diag(vector(2 * m + 1, (i) => i % 2)),
    rate: (k) => -2 * Math.sin(angle(k) / 2) ** 2,
    mode: (k) => vector(2 * m + 1, (i) => (i % 2 ? atMass(k, i) : (atMass(k, i - 1) + atMass(k, i + 1)) / 2)),
  };
}

/** Linear elements with m inner nodes. The rows of the two ends are replaced, and their columns are not. */
function rod(m) {
  const withEnds = (side, middle, end) =>
    assemble(m + 2, (add) => {
      for (const i of [0, m + 1]) add(i, i, end);
      for (let i = 1; i <= m; i++) for (const step of [-1, 0, 1]) add(i, i + step, step ? side : middle);
    });
  const curvature = (k) => 4 * Math.sin((k * Math.PI) / (2 * m + 2)) ** 2;
  return {
    A: withEnds(1, -2, 1),
    mass: withEnds(1, 4, 0),
    rate: (k) => -curvature(k) / (6 - curvature(k)),
    mode: (k) => vector(m + 2, (i) => Math.sin((k * Math.PI * i) / (m + 1))),
  };
}

/** The modes 1 and 3, each times f of its rate. */
function twoModes({ rate, mode }, f) {
  const [first, third] = [mode(1), mode(3)];
  return first.map((entry, i) => f(rate(1)) * entry + f(rate(3)) * third[i]);
}

describe.each(Object.entries({ 'massless nodes': beads, 'boundary rows': rod }))('%s', (_, build) => {
  const small = build(12);
  const start = twoModes(small, () => 1);

  it.each(Object.entries({ ...GENERAL, ...RATIONAL, dense: 'dense' }))('work in %s', (_name, method) => {
    const exact = twoModes(small, (rate) => Math.exp(9 * rate));
    expectAccurate(expmv(small.A, start, { t: 9, mass: small.mass, method }), exact);
  });

  it('may come as small operators', () => {
    const [A, mass] = [small.A, small.mass].map((matrix) => matrixFree(matrix));
    expectAccurate(expmv(A, start, { mass }), twoModes(small, Math.exp));
    const { values, warnings } = eigs(A, { mass, k: 1, shift: 0, hermitian: true });
    expect(warnings).toEqual([]);
    expectRelative(values[0], small.rate(1), 1e-10);
  });

  it('take several times, complex ones too, and a block', () => {
    const times = [imaginary(5), 0, -2];
    const { y, warnings } = expmv(small.A, [start, start], { times, mass: small.mass });
    const part = (f) => twoModes(small, (rate) => f(5 * rate));
    expectAccurate({ y: y[0][1], warnings }, { re: part(Math.cos), im: part(Math.sin) });
    expect(y[1][0].re).toEqual(start);
    expectAccurate(
      { y: y[2][0], warnings },
      twoModes(small, (rate) => Math.exp(-2 * rate)),
    );
  });

  it('keep the tolerance after a decay by forty orders, and at any scale', () => {
    const t = -92 / small.rate(1);
    for (const scale of [1, 2 ** -600, 2 ** 600]) {
      const result = expmv(small.A.scale(scale), start, { t, mass: small.mass.scale(scale) });
      expectAccurate(
        result,
        twoModes(small, (rate) => Math.exp(t * rate)),
      );
    }
  });

  it('get one factorization if they are stiff, and `prepare` keeps it', () => {
    const large = build(3000);
    const [A, t, v] = [prepare(large.A), -1 / large.rate(2), twoModes(large, () => 1)];
    const first = expmv(A, v, { t, mass: large.mass });
    expect(first).toMatchObject({ method: 'shift-invert', stats: { factorizations: 1, steps: 1 } });
    const second = expmv(A, first.y, { t, mass: large.mass });
    expect(second.stats.factorizations).toBe(0);
    expectAccurate(
      second,
      twoModes(large, (rate) => Math.exp(2 * t * rate)),
    );
    const { values, warnings } = eigs(A, { k: 3, which: 'LA', mass: large.mass, hermitian: true, start: v });
    expect(warnings).toEqual([]);
    for (const [j, value] of values.entries()) expectRelative(value, large.rate(j + 1), 1e-10);
  });

  it.each([{ which: 'LM' }, { shift: -0.5 }, { shift: 0, method: 'subspace' }, { which: 'SR', k: 12 }])(
    'have only finite eigenvalues: %o',
    (choice) => {
      const problem = {
        A: small.A,
        options: { k: 3, ...choice, mass: small.mass },
        values: list(12, (j) => small.rate(j + 1)),
      };
      expect(faultOf(problem, eigs(small.A, problem.options))).toBeUndefined();
    },
  );
});

it('follows boundary values that change with time', () => {
  // u = t + 3(i − 5)² has Mu′ = 6 = Au in every inner row.
  const { A, mass } = rod(9);
  const at = (t) => vector(11, (i) => t + 3 * (i - 5) ** 2);
  const atEnds = (value) => vector(11, (i) => (i % 10 ? 0 : value));
  expectAccurate(phimv(A, [at(0), atEnds(-75), atEnds(-1)], { t: 7, mass }), at(7));
});

it('keeps the digits of a soft spring behind a stiff link', () => {
  const link = 2 ** 40;
  const A = tridiagonal([link], [-link, -link - 1], [link]);
  const share = link / (link + 1);
  expectAccurate(
    expmv(A, [1, share], { t: 3, mass: diag([1, 0]) }),
    [1, share].map((x) => x * Math.exp(-3 * share)),
  );
});

it('holds the tolerance in algebraic unknowns that magnify the others', () => {
  // The last unknown is a million times the first, which is far from where the heat is.
  const { rate, mode } = rod(60);
  const A = assemble(61, (add) => {
    for (let i = 0; i < 60; i++) for (const j of [i - 1, i, i + 1]) if (j >= 0 && j < 60) add(i, j, i === j ? -2 : 1);
    add(60, 0, 1e6);
    add(60, 60, -1);
  });
  const at = (t) => {
    const terms = list(60, (k) =>
      mode(k + 1).map((x) => (2 / 61) * x * mode(k + 1)[20] * Math.exp((6 * t * rate(k + 1)) / (1 - rate(k + 1)))),
    );
    const u = list(60, (i) => terms.reduce((sum, term) => sum + term[i + 1], 0));
    return [...u, 1e6 * u[0]];
  };
  const v = vector(61, (i) => Number(i === 19));
  expectAccurate(expmv(A, v, { t: 5, rtol: 1e-4, mass: diag(vector(61, (i) => Number(i < 60))) }), at(5), 1e-4);
});

it('takes long steps on a mixed form, whose pivots are of both signs', () => {
  // u′ = q_{i+1} − q_i and 0 = q_i − (u_i − u_{i−1}), with the fluxes q between the nodes.
  const m = 1500;
  const A = tridiagonal(
    list(2 * m, (i) => (i % 2 ? 1 : -1)),
    list(2 * m + 1, (i) => 1 - (i % 2)),
    list(2 * m, (i) => (i % 2 ? 1 : -1)),
  );
  const node = (i) => Math.sin((Math.PI * (i + 1)) / (2 * m + 2));
  const v = vector(2 * m + 1, (i) => (i % 2 ? node(i) : node(i + 1) - node(i - 1)));
  const t = 1 / (2 * Math.sin(Math.PI / (2 * m + 2))) ** 2;
  const result = expmv(A, v, { t, mass: beads(m).mass });
  expectAccurate(
    result,
    v.map((entry) => entry / Math.E),
  );
  expect(result.stats.steps).toBeLessThan(30);
});

describe('a mass with no zero row', () => {
  it('solves a floating capacitor', () => {
    const [A, mass] = [diag([-1, -3]), tri(-1, 1, -1, 2)];
    expectAccurate(
      expmv(A, [3, -1], { t: 2, mass }),
      [3, -1].map((x) => x * Math.exp(-1.5)),
    );
    expectRelative(eigs(A, { mass, hermitian: true }).values[0], -0.75, 1e-14);
  });

  it('solves a long chain of capacitors whose sums are rounded', () => {
    const [n, c] = [400, list(399, (i) => 0.1 + Math.sin(i) ** 2)];
    const mass = tridiagonal(
      c.map((x) => -x),
      list(n, (i) => (c[i - 1] ?? 0) + (c[i] ?? 0)),
      c.map((x) => -x),
    );
    // With a resistor beside each capacitor and one to the ground, all differences decay alike.
    const A = mass.scale(-2).add(diag(vector(n, (i) => -Number(i === 0))));
    const v = vector(n, (i) => Math.sin(i));
    expectAccurate(
      expmv(A, v, { mass }),
      v.map((x) => x * Math.exp(-2)),
    );
  });
});

it('gives the algebraic solution if there is no mass at all', () => {
  const options = { t: 2, mass: diag([0, 0]) };
  expectAccurate(phimv(tri(1, -2, 1, 2), [ones(2), ones(2), ones(2)], options), [3, 3]);
  expect(eigs(tri(1, -2, 1, 2), { mass: options.mass }).vectors).toEqual([]);
});

describe('refusals', () => {
  const { A, mass, mode } = beads(2);

  it('name an inconsistent start, and the entry at fault', () => {
    const v = mode(1).with(2, 5);
    expectError(() => expmv(A, v, { mass }), 'INCONSISTENT_START', /inconsistent.*entry 2 is 5.*need 0\.866/);
    expectError(() => phimv(A, [mode(1), ones(5)], { mass }), 'INCONSISTENT_START', /b\[1\]/);
    expectError(() => expmv(rod(3).A, ones(5), { mass: rod(3).mass }), 'INCONSISTENT_START');
  });

  it.each([
    [
      'a Lagrange multiplier',
      [
        [-1, 0, 1],
        [0, -1, 1],
        [1, 1, 0],
      ],
      diag([1, 1, 0]),
    ],
    [
      'a nilpotent mass',
      diag([1, 1]),
      [
        [0, 1],
        [0, 0],
      ],
    ],
    ['a singular pencil', diag([1, 0]), diag([1, 0])],
    ['cancellation', diag([0.1 + 0.2, -0.3]), tri(-1, 1, -1, 2)],
  ])('name a higher index: %s', (_, matrix, singular) => {
    const start = vector(matrix.length ?? matrix.shape[0], () => 0);
    expectError(() => expmv(matrix, start, { mass: singular }), 'HIGHER_INDEX', /index is above 1/);
    expectError(() => eigs(matrix, { mass: singular, k: 1 }), 'HIGHER_INDEX');
  });

  it('name what a singular mass does not go with', () => {
    const large = beads(1000);
    expectError(() => eigs(A, { mass, k: 3 }), 'INVALID_OPTION', /2 finite eigenvalues/);
    expectError(() => expmv(matrixFree(large.A), large.mode(1), { mass: large.mass }), 'SINGULAR', /stored matrix/);
    expectError(() => funmv(A, mode(1), 'cos', { mass }), 'SINGULAR');
    const innerProduct = SparseMatrix.identity(5);
    for (const method of [
      { name: 'rational', innerProduct },
      { name: 'richardson', preconditioner: A },
    ])
      expectError(() => expmv(A, mode(1), { mass, method }), 'INVALID_OPTION', /singular mass/);
  });
});

it.each(Object.keys(SHAPES))('is right or warns on transformed pencils with %s, and seldom warns', (shape) => {
  const count = process.env.PHIKIT_THOROUGH ? 100 : 10;
  let warned = 0;
  for (let seed = 0; seed < count; seed++) {
    const { A, mass, b, exactAt, values, label } = singularPencil(seed, shape, [2, 3, 6, 15]);
    const t = [0.5, 1e-6, 40][seed % 3];
    const result = phimv(A, b, { t, mass });
    expectHonest(result, exactAt(t), 1e-10, label);
    const options = { mass, which: ['LM', 'SM', 'LR', 'SR'][seed % 4], k: Math.min(3, values.length) };
    const pairs = eigs(A, options);
    warned += result.warnings.length + pairs.warnings.length;
    for (const { relative } of errorsOf({ values, options }, pairs)) expect(relative, label).toBeLessThan(1e-10);
  }
  expect(warned).toBeLessThanOrEqual(0.05 * count);
});
