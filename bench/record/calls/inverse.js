import { funmv, recoverSource, regularize, solveNonlocal } from 'phikit';
import { assemble } from '../../../test/support/problems.ts';
import { bothForms, drift, label, laplacian, magnetic, rough, vector } from './inputs.js';

export function inverseCalls(add) {
  regularizations(add);
  const { K, v, exact } = laplacian(20);
  const end = rough(400, 2);
  for (const [name, matrix] of Object.entries({ Laplacian: K, magnetic: magnetic(20), drift: drift(20) })) {
    const A = matrix.scale(-1);
    for (const t of [0.25, 5, 500]) add(`recoverSource ${name}, t=${t}`, () => recoverSource(A, v, end, { t }));
    for (const [form, B] of bothForms(A)) {
      add(`solveNonlocal ${name}, ${form}, times`, () => solveNonlocal(B, v, { t: 2, times: [0.5, 1] }));
    }
  }
  for (const method of ['auto', 'partial-fractions', 'extended', 'chebyshev', 'lanczos']) {
    add(`funmv invphi1, ${method}`, () => funmv(K, v, 'invphi1', { t: -3, method }), {
      exact: () => exact((x) => (-3 * x) / Math.expm1(-3 * x)),
    });
  }
}

function regularizations(add) {
  const n = 200;
  const blur = (turn) =>
    assemble(n, (put) => {
      for (let i = 0; i < n; i++) {
        for (let k = -20; k <= 20; k++) {
          const weight = Math.exp(-(((k - 1) / 5) ** 2)) / 9;
          put(i, i + k, weight * Math.cos(turn * k), weight * Math.sin(turn * k));
        }
      }
    });
  const signal = vector(n, (i) => Number(i > 80 && i < 150) + Math.sin(i / 20));
  const sine = (parameters) => ({ name: 'sine', ...parameters });
  const methods = [
    'cgne',
    'sine',
    sine({ form: 'cg' }),
    sine({ form: 'orthogonal' }),
    sine({ solver: 'iterative' }),
    sine({ gamma: 0.01 }),
  ];
  for (const [field, A] of Object.entries({ real: blur(0), complex: blur(0.05) })) {
    const addCall = (form, B, level, options) => {
      const errors = rough(n).map((x) => level * x);
      const spoil = (part) => part.map((x, i) => x + errors[i]);
      const clean = A.multiply(signal);
      const b = clean.re ? { re: spoil(clean.re), im: clean.im } : spoil(clean);
      const run = () => regularize(B, b, { noise: Math.hypot(...errors), ...options });
      add(`regularize ${field}, ${form}, noise ${level}, ${label(options)}`, run, { rtol: level / 100 });
    };
    for (const [form, B] of bothForms(A)) for (const level of [1e-2, 1e-5]) addCall(form, B, level, {});
    for (const method of methods) addCall('stored', A, 1e-3, { method });
    addCall('stored', A, 1e-3, { diagnostics: true, tau: 1.1 });
  }
}
