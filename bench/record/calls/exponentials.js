import { expmv, expmvFrechet, expmvGradient, phimv, prepare, SparseMatrix } from 'phikit';
import { buildProblem } from 'phikit/gallery';
import { referenceExpmv } from '../../../test/support/reference.ts';
import {
  bothForms,
  complexRough,
  drift,
  label,
  laplacian,
  magnetic,
  matrixFree,
  medium,
  rough,
  shifted,
  tri,
  vector,
} from './inputs.js';

const POLYNOMIAL = [
  'krylov',
  'chebyshev',
  'leja',
  ...['lanczos', 'arnoldi', 'incomplete'].map((process) => ({ name: 'krylov', process })),
  ...['ritz', 'power', 'defect', 'residual', 'effective-order', 'max-residual', 'extra-steps'].map((estimator) => ({
    name: 'krylov',
    estimator,
  })),
  ...['time', 'accumulated', 'richardson'].map((restart) => ({ name: 'krylov', restart, maxDimension: 20 })),
  { name: 'chebyshev', control: 'residual' },
  ...['norm', 'ellipse', 'combined'].map((steps) => ({ name: 'leja', steps })),
];

const RATIONAL = [
  'shift-invert',
  'rational',
  { name: 'shift-invert', extraction: 'galerkin' },
  { name: 'shift-invert', maxDimension: 8 },
  { name: 'shift-invert', solver: 'iterative' },
  { name: 'shift-invert', recurrence: 'faber' },
  { name: 'shift-invert', shift: 0 },
  { name: 'rational', poles: 'decreasing' },
  { name: 'rational', poles: [0.01, 0.04] },
];

export function exponentialCalls(add) {
  namedMethods(add);
  regimes(add);
  optionsAndHandles(add);
}

function namedMethods(add) {
  const { K, v, exact } = laplacian(24);
  const A = K.scale(-1);
  for (const [t, methods] of [
    [20, POLYNOMIAL],
    [1000, RATIONAL],
  ]) {
    for (const method of methods) {
      add(`expmv Laplacian, t=${t}, ${label(method)}`, () => expmv(A, v, { t, method }), {
        exact: () => exact((x) => Math.exp(-t * x)),
      });
    }
  }
  const near = { name: 'richardson', preconditioner: A };
  add('expmv shifted Laplacian, richardson', () => expmv(shifted(A, -0.05), v, { method: near, rtol: 1e-6 }), {
    exact: () => exact((x) => Math.exp(-x - 0.05)),
    rtol: 1e-6,
  });
  const [small, w] = [tri(1.5, -2, 0.5, 60), rough(60)];
  for (const method of ['auto', 'dense', 'contour']) {
    add(`expmv small drift, ${method}`, () => expmv(small, w, { t: 50, method }), {
      exact: () => referenceExpmv(small, w, 50),
    });
  }
  for (const [name, methods] of Object.entries({
    'advection-2d': ['krylov', 'leja', 'shift-invert', 'rational'],
    'spin-chain': ['krylov', 'leja', 'chebyshev'],
    'wave-2d': ['krylov', 'leja', 'chebyshev'],
    'stiff-2d': ['chebyshev', 'shift-invert', 'rational'],
    'fem-2d': ['shift-invert', 'rational'],
  })) {
    const { A, v, t, mass } = medium[name];
    for (const method of methods) add(`expmv ${name}, ${method}`, () => expmv(A, v, { t, mass, method }));
  }
}

function regimes(add) {
  for (const [name, { A, v, t, mass }] of Object.entries(medium)) {
    const b = [v, rough(v.length, 2), rough(v.length, 3)];
    for (const [form, B] of bothForms(A)) {
      // Without a factorization these take minutes.
      if (form === 'matrix-free' && (mass || name === 'maxwell-3d')) continue;
      add(`expmv ${name}, ${form}`, () => expmv(B, v, { t, mass }));
      add(`phimv ${name}, ${form}`, () => phimv(B, b, { t, mass }));
    }
    add(`expmv ${name}, rtol=1e-4`, () => expmv(A, v, { t, mass, rtol: 1e-4 }), { rtol: 1e-4 });
    const times = [0.1, 0.25, 0.5, 1].map((part) => (t.im ? { re: 0, im: part * t.im } : part * t));
    add(`expmv ${name}, times`, () => expmv(A, v, { times, mass }));
  }
  const { K, v, exact } = laplacian(64);
  for (const t of [1, 100, 1000]) {
    const reference = { exact: () => exact((x) => Math.exp(-t * x)) };
    for (const [form, A] of bothForms(K)) add(`expmv decay, t=${t}, ${form}`, () => expmv(A, v, { t: -t }), reference);
  }
  add('expmv growth', () => expmv(K, v, { t: 10 }), { exact: () => exact((x) => Math.exp(10 * x)) });
  add('phimv steady state', () => phimv(K.scale(-1), [new Float64Array(v.length), v], { t: 1e8 }), {
    exact: () => exact((x) => 1 / x),
  });
  for (const [name, A] of Object.entries({ magnetic: magnetic(32), drift: drift(32) })) {
    for (const t of [-5, -300, { re: -100, im: 30 }]) {
      add(`expmv ${name}, complex v, t=${label(t)}`, () => expmv(A, complexRough(1024), { t }));
    }
  }
  const rates = vector(300, (i) => 10 ** (6 - ((7 * i) % 15)));
  const chain = SparseMatrix.diagonals([rates.subarray(0, -1), rates.map((x) => -x)], [-1, 0], 300);
  add('expmv decay chain', () => expmv(chain, rates.map(Math.sign), { t: 1e6 }));
  for (const [name, size, t] of [
    ['heat-3d', 24, 2],
    ['graph-heat', 4000, 300],
    ['stiff-2d', 100, 0.02],
  ]) {
    add(`expmv ${name}, size=${size}, t=${t}`, () => {
      const { A, v } = buildProblem(name, { size });
      return expmv(A, v, { t });
    });
  }
}

function optionsAndHandles(add) {
  const queue = medium['markov-queue'];
  for (const t of [5, 200, 1e5]) add(`expmv markov, t=${t}`, () => expmv(queue.A, queue.v, { t, markov: true }));
  add('expmv markov, matrix-free', () => expmv(matrixFree(queue.A), queue.v, { t: 50, markov: true }));
  add('expmv markov, times', () => expmv(queue.A, queue.v, { times: [1, 10, 100, 1000], markov: true }));

  const { K, v } = laplacian(20);
  const masses = {
    lumped: SparseMatrix.diagonals([rough(400).map((x) => x + 1)], [0], 400),
    consistent: tri(1 / 6, 2 / 3, 1 / 6, 400),
  };
  for (const [kind, mass] of Object.entries(masses)) {
    for (const method of ['auto', 'krylov', 'leja', 'contour']) {
      add(`expmv ${kind} mass, ${method}`, () => expmv(K, v, { t: -3, mass, method }));
    }
    add(`expmv ${kind} mass, matrix-free`, () => expmv(matrixFree(K), v, { t: -3, mass: matrixFree(mass) }));
  }
  const bounded = matrixFree(K, { symmetry: 'hermitian', bounds: { re: [0, 8] } });
  add('expmv operator with bounds', () => expmv(bounded, v, { t: -50 }));
  add('expmv atol', () => expmv(K, v, { t: -500, atol: 1e-12 }), { rtol: 1e-3 });
  add('expmv product limit', () => expmv(K, v, { t: -50, method: 'krylov', maxProducts: 10 }));

  for (const name of ['heat-2d', 'advection-2d', 'stiff-2d']) {
    const { A, v, t } = medium[name];
    add(`expmv ${name}, block`, () => expmv(A, [v, rough(v.length, 2), rough(v.length, 3)], { t }));
    for (const [form, B] of bothForms(A)) {
      add(`expmv ${name}, ${form}, second call on a handle`, () => {
        const handle = prepare(B);
        return expmv(handle, expmv(handle, v, { t }).y, { t });
      });
    }
  }
}

export function derivativeCalls(add) {
  for (const name of ['heat-2d', 'stiff-2d', 'advection-2d', 'markov-queue', 'spin-chain', 'wave-2d', 'graph-heat']) {
    const { A, v, t } = medium[name];
    const [E, w] = [tri(0.5, -1, 0.25, v.length), rough(v.length, 5)];
    add(`expmvFrechet ${name}`, () => expmvFrechet(A, E, v, { t }));
    add(`expmvGradient ${name}`, () => expmvGradient(A, v, w, { t }));
  }
  const [v, w, E] = [rough(400), complexRough(400), tri(0.5, -1, 0.25, 400)];
  for (const [name, matrix] of Object.entries({ magnetic: magnetic(20), drift: drift(20) })) {
    for (const [form, A] of bothForms(matrix)) {
      add(`expmvFrechet ${name}, ${form}`, () => expmvFrechet(A, E, v, { t: -5 }));
      add(`expmvGradient ${name}, ${form}`, () => expmvGradient(A, v, w, { t: -5 }));
    }
  }
  for (const method of ['krylov', 'leja', 'shift-invert']) {
    add(`expmvFrechet drift, ${method}`, () => expmvFrechet(drift(20), E, v, { t: -5, method }));
    add(`expmvGradient drift, ${method}`, () => expmvGradient(drift(20), v, v, { t: -5, method }));
  }
}
