import { funmv, logdet, prepare, quadraticForm, trace } from 'phikit';
import { builtProblem, FUNCTION_METHODS, FUNCTIONS } from '../../../test/support/functions.ts';
import { bothForms, complexRough, drift, label, laplacian, magnetic, medium, rough, shifted, tri } from './inputs.js';

export function functionCalls(add) {
  const { K, v, exact } = laplacian(32);
  const reference = (name, t = 1) => ({ exact: () => exact((x) => FUNCTIONS[name][1]([t * x, 0])[0]) });
  for (const [name, [f, , scale = 1]] of Object.entries(FUNCTIONS)) {
    const t = name === 'sign' ? 1 : scale / 4;
    for (const [form, A] of bothForms(K))
      add(`funmv ${name}, ${form}`, () => funmv(A, v, f, { t }), reference(name, t));
  }
  add('funmv real function', () => funmv(K, v, Math.atan), { exact: () => exact(Math.atan) });
  add('funmv sign, indefinite', () => funmv(shifted(K, -0.5), v, 'sign'), {
    exact: () => exact((x) => Math.sign(x - 0.5)),
  });

  const others = ['hermitian', 'non-symmetric'].map((kind) => [kind, builtProblem({ kind, n: 48, condition: 1e3 })]);
  for (const [name, method] of Object.entries(FUNCTION_METHODS)) {
    for (const f of ['invsqrt', 'log']) {
      if (f === 'log' && name.startsWith('multishift')) continue;
      add(`funmv ${f}, ${name}`, () => funmv(K, v, f, { method }), reference(f));
    }
    for (const [kind, { A, v, exact }] of others) {
      if (kind === 'non-symmetric' && /chebyshev|lanczos|multishift/.test(name)) continue;
      add(`funmv sqrt, ${kind}, ${name}`, () => funmv(A, v, 'sqrt', { method }), {
        exact: () => exact(FUNCTIONS.sqrt[1]),
      });
    }
  }

  const matrices = {
    'stiff-2d': medium['stiff-2d'].A.scale(-1),
    'heat-3d': medium['heat-3d'].A.scale(-1),
    'long line': tri(-1, 2, -1, 1000),
    'well conditioned': shifted(K, 2),
    magnetic: magnetic(24),
    drift: drift(24),
  };
  for (const [name, matrix] of Object.entries(matrices)) {
    const [w, rtol] = [rough(matrix.shape[0]), 1e-8];
    for (const [form, A] of bothForms(matrix)) {
      add(`funmv invsqrt, ${name}, ${form}`, () => funmv(A, w, 'invsqrt', { rtol }), { rtol });
    }
    add(`funmv log, ${name}, times`, () => funmv(matrix, w, 'log', { times: [1, 2, 10] }));
    add(`funmv sqrt, ${name}, second call on a handle`, () => {
      const handle = prepare(matrix);
      return funmv(handle, funmv(handle, w, 'sqrt').y, 'sqrt');
    });
  }
  const [graph, fem] = [medium['graph-heat'], medium['fem-2d']];
  add('funmv sqrt, singular', () => funmv(graph.A, graph.v, 'sqrt', { t: -1, rtol: 1e-6 }), { rtol: 1e-6 });
  for (const f of ['invsqrt', 'log', 'exp']) {
    add(`funmv ${f}, mass`, () => funmv(fem.A, fem.v, f, { t: f === 'exp' ? fem.t : -1, mass: fem.mass }));
  }
  add('funmv cos, drift', () => funmv(matrices.drift, rough(576), 'cos', { t: 3 }));
  add('funmv sqrt, complex v and t', () => funmv(K, complexRough(1024), 'sqrt', { t: { re: 1, im: 1 } }));
  add('funmv sqrt, block', () => funmv(K, [v, rough(1024, 2)], 'sqrt'));
  add('funmv log, on the branch cut', () => funmv(shifted(K, -0.5), v, 'log'));
}

export function formCalls(add) {
  const matrices = { Laplacian: laplacian(20).K, magnetic: magnetic(20), drift: drift(20) };
  const [u, v, sampling] = [rough(400, 2), rough(400), { rtol: 1e-6 }];
  for (const [name, matrix] of Object.entries(matrices)) {
    for (const [form, A] of bothForms(matrix)) {
      add(`quadraticForm invsqrt, ${name}, ${form}`, () => quadraticForm(A, v, v, 'invsqrt'));
      add(`quadraticForm exp, ${name}, ${form}, u is not v`, () => quadraticForm(A, u, v, 'exp', { t: -5 }));
      add(`trace exp, ${name}, ${form}`, () => trace(A, 'exp', { t: -2, samples: 8 }), sampling);
      add(`logdet ${name}, ${form}`, () => logdet(A, { samples: 2 }), sampling);
    }
  }
  for (const f of ['log', 'cos', { power: -1 }, { power: 0.3 }]) {
    add(`quadraticForm ${label(f)}, Laplacian`, () => quadraticForm(matrices.Laplacian, v, v, f));
  }
  const stiff = medium['stiff-2d'];
  add('quadraticForm invsqrt, stiff-2d', () => quadraticForm(stiff.A, stiff.v, stiff.v, 'invsqrt', { t: -1 }));
  add('logdet stiff-2d, handle', () => logdet(prepare(stiff.A), { t: -1, samples: 2, seed: 1 }), sampling);
  add('trace sqrt, summed exactly', () => trace(tri(-1, 2, -1, 20), 'sqrt'), sampling);
}
