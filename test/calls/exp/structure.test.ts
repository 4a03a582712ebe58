// Problems that are cheap and well conditioned only by their structure: fast phases, small blocks, chains that settle.
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { expmv, phimv, prepare, SparseMatrix } from '../../../src/index.js';
import { Case } from '../../literature/cases.js';
import { outcomesOf } from '../../literature/judge.js';

const list = (n, f) => Array.from({ length: n }, (_, i) => f(i));
const diagonal = (d) => SparseMatrix.diagonals([d], [0], d.length);
const flat = (y) => (y.re ? [...y.re, ...y.im] : [...y]);
const errorOf = (y, exact) => Math.hypot(...flat(y).map((x, i) => x - exact[i])) / Math.hypot(...exact);

/** A cavity with these energies that loses photons, in a coherent state of this amplitude. */
function cavity(energies, loss, amplitude) {
  const n = energies.length;
  const [one, H, count] = [SparseMatrix.identity(n), diagonal(energies), diagonal(list(n, (i) => i))];
  const a = SparseMatrix.diagonals([list(n - 1, (i) => Math.sqrt(i + 1))], [1], n);
  const decay = a.kron(a).subtract(count.kron(one).add(one.kron(count)).scale(0.5));
  const L = H.kron(one).subtract(one.kron(H)).scale({ re: 0, im: -1 }).add(decay.scale(loss));
  const c = [Math.exp(-(amplitude ** 2) / 2)];
  for (let i = 1; i < n; i++) c[i] = (c[i - 1] * amplitude) / Math.sqrt(i);
  return { L, rho: c.flatMap((x) => c.map((y) => x * y)) };
}

describe('fast phases', () => {
  // Whole frequencies and times make every angle exact.
  const [n, frequency, loss] = [24, 30_000, 1 / 8];
  const energies = list(n, (i) => frequency * i);
  const coherentAt = (t) => {
    const { rho } = cavity(energies, loss, Math.exp((-loss * t) / 2));
    const angle = (k) => -frequency * t * (Math.floor(k / n) - (k % n));
    return [Math.cos, Math.sin].flatMap((part) => rho.map((x, k) => x * part(angle(k))));
  };

  it('cost a damped cavity neither products nor digits, at any of several times', () => {
    const { L, rho } = cavity(energies, loss, 1);
    const times = [0, 16, 3];
    const { y, warnings, stats } = expmv(prepare(L), rho, { times });
    for (const [k, t] of times.entries()) expect(errorOf(y[k], coherentAt(t))).toBeLessThan(1e-10);
    expect(warnings).toEqual([]);
    expect(stats.products).toBeLessThan(300);
    expect(phimv(L, [rho, rho.map(() => 0)], { times }).y).toEqual(y);
  });

  it('stay in A where there is forcing', () => {
    const [rates, t] = [[1e5, 1.5e5, -2e5], 2];
    const A = SparseMatrix.diagonals([{ re: [0, 0, 0], im: rates }], [0], 3);
    const { y } = phimv(A, [list(3, () => 0), list(3, () => 1)], { t, rtol: 1e-8 });
    const exact = [...rates.map((w) => Math.sin(w * t) / w), ...rates.map((w) => (1 - Math.cos(w * t)) / w)];
    expect(errorOf(y, exact)).toBeLessThan(1e-8);
  });

  it('take their angle from the exact product of t and an energy offset', () => {
    const [offset, t] = [2 ** 40 + 1, 1 + 2 ** -30];
    const H = SparseMatrix.diagonals([1, offset, 1], [-1, 0, 1], 2);
    const { y, warnings, errorEstimate } = expmv(H, [1, 0], { t: { re: 0, im: -t }, rtol: 1e-13 });
    const [big, small] = [2 ** 40 + 2 ** 10 + 1, 2 ** -30];
    const [cos, sin] = [Math.cos(big) - small * Math.sin(big), Math.sin(big) + small * Math.cos(big)];
    const exact = [cos * Math.cos(t), -sin * Math.sin(t), -sin * Math.cos(t), -cos * Math.sin(t)];
    expect(errorOf(y, exact)).toBeLessThan(Math.min(1e-13, errorEstimate));
    expect(warnings).toEqual([]);
  });

  it('that differ within small blocks go to the dense method', () => {
    // A Kerr term spreads the frequencies. The loss joins the blocks, but is too small to show.
    const kerr = list(40, (i) => frequency * i + 256 * i * i);
    const { L, rho } = cavity(kerr, 2 ** -80, 1.5);
    const { y, method, reason, warnings } = expmv(L, rho, { t: 8, rtol: 1e-8 });
    const angle = (k) => -8 * (kerr[Math.floor(k / 40)] - kerr[k % 40]);
    const exact = [Math.cos, Math.sin].flatMap((part) => rho.map((x, k) => x * part(angle(k))));
    expect(errorOf(y, exact)).toBeLessThan(1e-8);
    expect([method, warnings]).toEqual(['dense', []]);
    expect(reason).toMatch(/independent blocks of at most 40 rows/);
  });
});

describe('independent blocks', () => {
  it('give the same solution in any order of the unknowns, with forcing and with scales far apart', () => {
    const block = fc.record({ rate: fc.integer({ min: -900, max: 20 }), link: fc.integer({ min: -1e4, max: 1e4 }) });
    fc.assert(
      fc.property(fc.array(block, { minLength: 1, maxLength: 6 }), fc.boolean(), (blocks, isForced) => {
        // Block k is [λ, link; 0, λ] on the rows k and 2m − 1 − k.
        const m = blocks.length;
        const A = list(2 * m, () => list(2 * m, () => 0));
        const exact = list(2 * m, () => 0);
        for (const [k, { rate, link }] of blocks.entries()) {
          const [j, x] = [2 * m - 1 - k, rate + 0.5];
          [A[k][k], A[j][j], A[k][j]] = [x, x, link];
          const [value, phi] = [Math.exp(x), Math.expm1(x) / x];
          exact[j] = value + (isForced ? phi : 0);
          exact[k] = exact[j] + link * (value + (isForced ? (value - phi) / x : 0));
        }
        fc.pre(Math.hypot(...exact) > 1e-200);
        const ones = list(2 * m, () => 1);
        const { y } = phimv(A, isForced ? [ones, ones] : [ones], { method: 'dense' });
        expect(errorOf(y, exact)).toBeLessThan(1e-10);
      }),
      { seed: 13, numRuns: 60 },
    );
  });

  it.each([1e3, 1e5, 1e7])('keep a nilpotent part of size %f from spoiling a large block', (size) => {
    // The small block is −I + N with N² = 0, on the first and the last row. The large one has a sine for an eigenvector.
    const n = 3002;
    const links = list(n - 1, (i) => Number(i > 0 && i < n - 2));
    const corners = {
      rows: [0, 0, n - 1, n - 1],
      columns: [0, n - 1, 0, n - 1],
      data: [1 - size, size, -size, 1 + size],
    };
    const A = SparseMatrix.diagonals([links, -2, links], [-1, 0, 1], n).add(
      SparseMatrix.fromTriplets({ shape: [n, n], ...corners }),
    );
    const angle = (1000 * Math.PI) / (n - 1);
    const v = list(n, (i) => (i === 0 ? 1 / size : i < n - 1 ? Math.sin(angle * i) : 0));
    const exact = v.map((x) => x * Math.exp(2 * Math.cos(angle) - 2));
    [exact[0], exact[n - 1]] = [(1 / size - 1) / Math.E, -1 / Math.E];
    const { y, warnings, stats } = expmv(A, v, { rtol: 1e-11 });
    expect(errorOf(y, exact)).toBeLessThan(1e-11);
    expect(warnings).toEqual([]);
    expect(stats.products + stats.solves).toBeLessThan(1000);
  });

  it('leave out a large block that the start does not touch, but refuse one that it does', () => {
    const n = 1200;
    const links = list(n - 1, (i) => Number(i !== 1));
    const A = SparseMatrix.diagonals([links, -1, links], [-1, 0, 1], n);
    const unit = (k) => list(n, (i) => Number(i === k));
    const exact = list(n, (i) => [1 + Math.exp(-2), 1 - Math.exp(-2)][i] / 2 || 0);
    expect(errorOf(expmv(A, unit(0), { method: 'dense' }).y, exact)).toBeLessThan(1e-14);
    expect(() => expmv(A, unit(2), { method: 'dense' })).toThrow(/does not split into blocks that small/);
  });
});

describe('a chain that settles', () => {
  /** Births and deaths at these rates. */
  function chain(n, birth, death) {
    const out = list(n, (i) => -(i < n - 1 ? birth(i) : 0) - (i > 0 ? death(i) : 0));
    return SparseMatrix.diagonals([list(n - 1, birth), out, list(n - 1, (i) => death(i + 1))], [-1, 0, 1], n);
  }

  it.each([30, 1500])('gives its steady state at t = 1e15 without a warning, with %i states', (n) => {
    const Q = chain(
      n,
      () => 0.1,
      () => 0.3,
    );
    const { y, warnings } = expmv(
      Q,
      list(n, (i) => Number(i === 5)),
      { t: 1e15, markov: true },
    );
    expect(
      errorOf(
        y,
        list(n, (i) => (2 / 3) * 3 ** -i),
      ),
    ).toBeLessThan(1e-10);
    expect(warnings).toEqual([]);
  });

  /** Two pairs of states that mix at the rate 1, and swap at the slow one. Their diagonals are off in opposite ways. */
  const pairs = (slow, off = 0) =>
    list(4, (i) => list(4, (j) => [-1 - slow + (i < 2 ? off : -off), 1, slow, 0][i ^ j]));

  it.each([{}, { method: 'krylov' }, { method: 'shift-invert' }, { control: 'entrywise' }])(
    'mends a diagonal that was rounded to nine digits, with %o',
    (options) => {
      const { y, warnings } = expmv(pairs(0, 1e-9), [0.5, 0, 0.5, 0], { t: 100, markov: true, ...options });
      expect(errorOf(y, [0.25, 0.25, 0.25, 0.25])).toBeLessThan(1e-10);
      expect(warnings).toEqual([]);
    },
  );

  it.each([
    [1e-13, 1e9],
    [1e-20, 1e12],
    [1e-25, 1e25],
  ])('gives every entry of a chain with the slow rate %d at t = %d', (slow, t) => {
    const { y, warnings } = expmv(pairs(slow), [1, 0, 0, 0], { t, markov: true, control: 'entrywise', atol: 1e-300 });
    const moved = -Math.expm1(-2 * slow * t) / 2;
    for (const [i, entry] of y.entries()) expect((2 * entry) / (i < 2 ? 1 - moved : moved)).toBeCloseTo(1, 10);
    expect(warnings).toEqual([]);
  });

  it('does not take the rounding of its diagonal for a leak, on a handle that has served without markov', () => {
    const [Q, t] = [prepare(pairs(1e-18)), 1e12];
    expmv(Q, [1, 0, 0, 0], { t, method: 'shift-invert' });
    const { y, warnings } = expmv(Q, [1, 0, 0, 0], { t, method: 'shift-invert', markov: true });
    const moved = -Math.expm1(-2e-6) / 4;
    expect(errorOf(y, [0.5 - moved, 0.5 - moved, moved, moved])).toBeLessThan(1e-10);
    expect(warnings).toEqual([]);
  });

  it('keeps a rate that is below the rounding of its diagonal', () => {
    // States 0 and 1 mix at once, and leak into state 2 at half the slow rate.
    const slow = 1e-17;
    const Q = chain(
      3,
      (i) => [1, slow][i],
      (i) => [0, 1, 0][i],
    );
    const { y, warnings } = expmv(Q, [1, 0, 0], { t: 2 / slow, markov: true, method: 'dense' });
    expect(errorOf(y, [0.5 / Math.E, 0.5 / Math.E, 1 - 1 / Math.E])).toBeLessThan(1e-13);
    expect(warnings).toEqual([]);
  });

  it('is not refused for the short steps of its transient', () => {
    const [n, mean] = [1100, 800];
    const Q = chain(
      n,
      () => mean,
      (i) => i,
    );
    const p = [1];
    for (let i = 1; i < n; i++) p[i] = (p[i - 1] * mean) / i / Math.exp(mean / n);
    const poisson = p.map((x, i) => x * Math.exp((mean * i) / n - mean));
    const options = { t: 1e4, method: 'shift-invert', maxProducts: 20_000 };
    expect(
      errorOf(
        expmv(
          Q,
          list(n, (i) => Number(i === 0)),
          options,
        ).y,
        poisson,
      ),
    ).toBeLessThan(1e-10);
  });
});

describe('a badly scaled matrix', () => {
  it('does not pass for a decayed solution where Lanczos has no digit of the slow eigenvalues', () => {
    const penalty = 3.3751330204631774e27;
    const A = [
      [2, -1, 0, -1],
      [-1, 2, -1, 0],
      [0, -1, penalty, 0],
      [-1, 0, 0, penalty],
    ];
    const method = { name: 'krylov', process: 'lanczos' };
    const { y, errorEstimate, warnings } = expmv(A, [1, 1, 1, 1], { t: -1 / 8, atol: 1e-10, method });
    const exact = [Math.exp(-1 / 8), Math.exp(-1 / 8), 0, 0];
    expect(warnings.map(({ code }) => code)).toEqual(['TOLERANCE_NOT_MET']);
    expect(errorOf(y, exact) * Math.hypot(...exact)).toBeLessThanOrEqual(errorEstimate);
  });

  it.runIf(process.env.PHIKIT_THOROUGH)('is mended by Padé steps if it is too large for the dense method', () => {
    const [{ verdict, result }] = outcomesOf(new Case(19), { calls: ['expmv'], modes: ['auto'] });
    expect(verdict).toBe('met');
    expect(result.reason).toMatch(/Padé steps/);
  });
});
