import type { Command } from 'commander';
import { InputError } from '../../core/errors.js';
import { type EigsOptions, eigs } from '../../index.js';
import { type Action, addRunFlags } from '../action.js';
import { methodArgument, numberArgument, repeatedArgument, scalarArgument } from '../arguments.js';

const action: Action = {
  name: 'eigs',
  description: 'find a few eigenvalues of Ax = λBx',
  vectorHelp: 'a guess at an eigenvector',
  defaultVectors: [],
  givesEigenvalues: (options) => !('eigenvectors' in options),
  examples: ['A.mtx -k 4 --which SA', 'K.mtx --mass M.mtx --shift 0 --eigenvectors --out modes.mtx'],
  run(matrix, vectors, flags) {
    const { eigenvectors, ...options } = flags as EigsOptions & { eigenvectors?: boolean };
    const [start, ...others] = vectors.flat();
    if (others.length > 0)
      throw new InputError('SHAPE_MISMATCH', 'eigs starts from one vector; give --vector one column');
    const { values, vectors: found, residuals, errorEstimates, ...facts } = eigs(matrix, { ...options, start });
    const listed = 're' in values ? { re: [...values.re], im: [...values.im] } : [...values];
    const summary = {
      values: listed,
      residuals: [...residuals],
      residual: Math.max(0, ...residuals),
      errorEstimates: [...errorEstimates],
      ...facts,
    };
    return { y: eigenvectors ? found : values, ...summary };
  },
};

export function addEigs(program: Command): void {
  const command = program
    .command(action.name)
    .description(action.description)
    .option('-k, --k <count>', 'the number of eigenvalues (default: 6)', numberArgument)
    .option('--which <name>', 'LM (default), SM, LR, SR, LA, SA, LI or SI, as in SciPy')
    .option('--shift <number>', 'find the eigenvalues nearest this real or complex number', scalarArgument)
    .option('--mass <file>', 'the matrix B, as a matrix file')
    .option('--eigenvectors', 'write the eigenvectors, a column each, in place of the eigenvalues')
    .option('--vector <file>', action.vectorHelp, repeatedArgument)
    .option(
      '--method <name>',
      'auto (default), krylov, shift-invert, subspace, or name:parameter=value,...',
      methodArgument,
    )
    .option(
      '--rtol <number>',
      'tolerance on each residual, relative to the eigenvalue (default: 1e-10)',
      numberArgument,
    )
    .option('--atol <number>', 'absolute tolerance (default: 0)', numberArgument);
  addRunFlags(command, action);
}
