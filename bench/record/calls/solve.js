import { prepare, solve } from 'phikit';
import { noisy } from '../../../test/support/noise.ts';
import { bothForms, complexRough, drift, label, laplacian, magnetic, medium, rough, shifted } from './inputs.js';

const HERMITIAN_METHODS = ['cg', 'minres', 'orthores', 'rutishauser'];
const GENERAL_METHODS = ['gmres', 'fom', { name: 'gmres', restart: 10 }];

export function solveCalls(add) {
  const { K } = laplacian(32);
  // The entries are short binary fractions, so Ax has no rounding and x is the exact solution.
  const x = rough(1024).map((value) => Math.round(100 * value));
  const addExact = (name, matrix, A, options) =>
    add(`solve ${name}, ${label(options)}`, () => solve(A, matrix.multiply(x), options), {
      exact: () => x,
      rtol: options.rtol,
    });

  const systems = [
    ['definite', K, [...HERMITIAN_METHODS, ...GENERAL_METHODS]],
    ['dominant', shifted(K, 0.5), ['richardson', 'chebyshev']],
    ['indefinite', shifted(K, -0.125), ['minres']],
    ['drift', drift(32), GENERAL_METHODS],
  ];
  for (const [name, matrix, methods] of systems) {
    for (const [form, A] of bothForms(matrix)) {
      if (form === 'matrix-free' && name === 'dominant') A.bounds = { re: [0.5, 8.5] };
      for (const method of ['auto', ...methods]) addExact(`${name}, ${form}`, matrix, A, { method });
    }
    addExact(name, matrix, matrix, { method: 'direct' });
    for (const preconditioner of ['none', 'jacobi', 'ilu']) addExact(name, matrix, matrix, { preconditioner });
  }
  for (const ordering of ['minimum-degree', 'dissection', 'natural']) {
    addExact('definite', K, K, { method: { name: 'direct', ordering } });
  }

  const inexact = (facts) => noisy(shifted(K, 0.5), 1, { norm: 8.5, symmetry: 'hermitian', ...facts });
  const addInexact = (options, facts) =>
    add(
      `solve inexact, ${label(options)}`,
      () => solve(inexact(facts), shifted(K, 0.5).multiply(x), { rtol: 1e-8, ...options }),
      {
        exact: () => x,
        rtol: 1e-8,
      },
    );
  for (const relaxation of ['fixed', 'residual', 'bouras-fraysse', 'smoothed', 'step-length']) {
    addInexact({ method: 'cg', relaxation });
  }
  for (const method of ['auto', 'minres', 'gmres', 'fom', 'orthores', 'rutishauser']) addInexact({ method });
  for (const method of ['richardson', 'chebyshev']) addInexact({ method }, { bounds: { re: [0.5, 8.5] } });

  const matrices = {
    magnetic: magnetic(24),
    'complex drift': shifted(drift(24), { re: 0, im: 0.25 }),
    'heat-3d': medium['heat-3d'].A,
    'stiff-2d': medium['stiff-2d'].A,
    graph: shifted(medium['graph-heat'].A, -1),
  };
  for (const [name, matrix] of Object.entries(matrices)) {
    const b = rough(matrix.shape[0]);
    for (const [form, A] of bothForms(matrix)) {
      add(`solve ${name}, ${form}`, () => solve(A, b));
      add(`solve ${name}, ${form}, second call on a handle`, () => {
        const handle = prepare(A);
        return solve(handle, solve(handle, b).y);
      });
    }
    add(`solve ${name}, control=residual`, () => solve(matrix, b, { control: 'residual' }), { rtol: 1e-6 });
  }
  add('solve complex b', () => solve(K, complexRough(1024), { method: 'cg' }));
  add('solve block', () => solve(K, [x, rough(1024, 2), rough(1024, 3)]));
  add('solve with a function as preconditioner', () => {
    const near = prepare(shifted(K, 0.05));
    return solve(K, x, { preconditioner: (r, z) => z.set(solve(near, r).y) });
  });
  add('solve singular', () => solve(medium['graph-heat'].A, medium['graph-heat'].v));
}
