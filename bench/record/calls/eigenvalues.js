import { eigs, prepare } from 'phikit';
import { bothForms, drift, label, laplacian, magnetic, medium, rough } from './inputs.js';

export function eigenvalueCalls(add) {
  const addCall = (name, A, options) => add(`eigs ${name}, ${label(options)}`, () => eigs(A, { k: 4, ...options }));
  const { K } = laplacian(20);
  for (const [name, matrix] of Object.entries({ Laplacian: K, magnetic: magnetic(14), drift: drift(14) })) {
    for (const [form, A] of bothForms(matrix)) {
      for (const which of ['LM', 'SR', 'SM']) addCall(`${name}, ${form}`, A, { which });
    }
    addCall(name, matrix, { shift: 1.03 });
    for (const method of ['shift-invert', 'subspace']) addCall(name, matrix, { which: 'SM', method });
  }
  for (const method of [
    { name: 'shift-invert', solver: 'iterative' },
    { name: 'shift-invert', maxDimension: 12 },
    { name: 'subspace', solver: 'iterative' },
    { name: 'subspace', solver: 'iterative', gamma: 0.5, blockSize: 8 },
  ]) {
    addCall('Laplacian', K, { shift: 0, method });
  }
  addCall('Laplacian', K, { which: 'LA', method: { name: 'krylov', maxDimension: 12 } });
  addCall('Laplacian', K, { which: 'SA', k: 20 });
  addCall('drift', drift(14), { shift: { re: 1, im: 0.5 } });
  addCall('wave-2d', medium['wave-2d'].A, { which: 'LI', k: 2 });
  addCall('stiff-2d', medium['stiff-2d'].A, { which: 'LA' });
  addCall('spin-chain', medium['spin-chain'].A, { which: 'SA' });
  addCall('markov-queue', medium['markov-queue'].A, { shift: 0, k: 2 });
  const { A, mass } = medium['fem-2d'];
  for (const which of ['LM', 'LA', 'SM']) addCall('fem-2d', A, { which, mass });
  add('eigs Laplacian, with a start', () => eigs(K, { k: 1, start: rough(400) }));
  add('eigs Laplacian, second call on a handle', () => {
    const handle = prepare(K);
    eigs(handle, { k: 2, which: 'SM' });
    return eigs(handle, { k: 4, which: 'SM' });
  });
}
