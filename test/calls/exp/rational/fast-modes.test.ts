/** Where the entries of a matrix spare a rational method its short first steps, and where they must not. */
import { expect, it } from 'vitest';
import { calmStep } from '../../../../src/control/spectrum/fast-modes.js';
import { seededRandom } from '../../../../src/core/random.js';
import { expmv } from '../../../../src/index.js';
import { csrOf } from '../../../../src/linalg/sparse/sparse-matrix.js';
import { expectAccurate, expectHonest } from '../../../support/checks.js';
import { assemble, rough, tri, vector } from '../../../support/problems.js';
import { referenceExpmv } from '../../../support/reference.js';
import { stiffReference } from '../../../support/stiff-reference.js';

const MODES = { growth: 8, decay: 60, turn: 40 };
const method = 'shift-invert';

/** Each nuclide decays to one or two later ones, and slow captures lead back. */
function network(n, seed, extra = () => {}) {
  const random = seededRandom(seed);
  return assemble(n, (put) => {
    const flow = (from, to, rate) => {
      put(to, from, rate);
      put(from, from, -rate);
    };
    for (let i = 0; i < n - 1; i++) {
      const rate = 10 ** (14 * random() - 2);
      for (const share of [0.9, 0.1]) flow(i, i + 1 + Math.floor(random() * (n - 1 - i)), share * rate);
      flow(i + 1, Math.floor(random() * i), 0.1 * random());
    }
    extra(put);
  });
}

it.each([1, 2, 3, 4])('seed %i: a decay network and its transpose take one factorization', (seed) => {
  for (const A of [network(40, seed), network(40, seed).transpose()]) {
    const v = rough(40).map(Math.abs);
    const result = expmv(A, v, { method, rtol: 1e-9 });
    expectAccurate(result, referenceExpmv(A, v), 1e-9);
    expect(result.stats.factorizations).toBe(1);
  }
});

it.each([false, true])('diffusion with drift takes one step on any grid; with a mass: %s', (hasMass) => {
  for (const n of [100, 1000]) {
    const [drift, diffusion] = [3 * (n + 1), (n + 1) ** 2];
    const A = tri(diffusion + drift, -2 * diffusion, diffusion - drift, n);
    const mass = hasMass ? tri(1 / 6, 2 / 3, 1 / 6, n) : undefined;
    const result = expmv(A, rough(n), { t: 0.1, mass, method, rtol: 1e-8 });
    expectAccurate(result, stiffReference(A, mass, rough(n), 0.1), 1e-8);
    expect(result.stats.steps).toBe(1);
  }
});

it('rules out no mode that a circulant matrix has', () => {
  const random = seededRandom(1);
  let shown = 0;
  for (let trial = 0; trial < 300; trial++) {
    const n = 3 + Math.floor(60 * random());
    const size = () => 10 ** (5 * random());
    const [ahead, sign] = [size(), trial % 2 ? 1 : -1];
    const behind = [0, size(), ahead * (1 - random() ** 4), -size()][(trial >> 1) % 4];
    const centre = -(ahead + Math.abs(behind)) * [1, 1, 0.999, 3][Math.floor(4 * random())];
    const A = assemble(n, (put) => {
      for (let i = 0; i < n; i++) {
        put(i, i, sign * centre);
        put(i, (i + 1) % n, sign * ahead);
        put((i + 1) % n, i, sign * behind);
      }
    });
    const step = calmStep(csrOf(A), sign, MODES);
    shown += Number(step * Math.abs(ahead - behind) > MODES.turn);
    for (let k = 0; k < n; k++) {
      const angle = (2 * Math.PI * k) / n;
      const [re, im] = [centre + (ahead + behind) * Math.cos(angle), (ahead - behind) * Math.sin(angle)];
      expect(step * re).toBeLessThan(MODES.growth + 1e-9);
      if (step * re > -MODES.decay) expect(Math.abs(step * im)).toBeLessThan(MODES.turn + 1e-9);
    }
  }
  expect(shown).toBeGreaterThan(50);
});

it('sees a faint rotation in a decay network', () => {
  const A = network(40, 1, (put) => {
    put(39, 0, 500);
    put(0, 39, -500);
  });
  const v = vector(40, (i) => (i === 39 ? 1e-5 : 1));
  expectHonest(expmv(A, v, { method, rtol: 1e-8 }), referenceExpmv(A, v), 1e-8);
});

it.each([
  [100, 65, 30, 1e-12],
  [100, 65, 30, 1e-18],
  [100, 80, 42, 1e-8],
  [280, 250, 170, 1e-8],
])('where the rest decays by e^−%d, keeps a pair at −%d ± %di with a share of %d', (rest, rate, turn, share) => {
  const A = assemble(62, (put) => {
    for (let i = 0; i < 62; i++) put(i, i, i < 60 ? -rest * 1.2 ** i : -rate);
    put(60, 61, turn);
    put(61, 60, -turn);
  });
  const v = vector(62, (i) => (i < 60 ? 1 : share));
  const exact = vector(62, (i) =>
    i < 60
      ? Math.exp(-rest * 1.2 ** i)
      : share * Math.exp(-rate) * (Math.cos(turn) + (i === 60 ? 1 : -1) * Math.sin(turn)),
  );
  for (const name of [method, 'rational']) expectHonest(expmv(A, v, { method: name, rtol: 1e-3 }), exact, 1e-3);
});
