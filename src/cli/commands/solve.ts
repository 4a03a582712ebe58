import type { Command } from 'commander';
import { type SolveOptions, solve } from '../../index.js';
import { type Action, addRunFlags, vectorOrBlock } from '../action.js';
import { methodArgument, numberArgument, repeatedArgument } from '../arguments.js';

const action: Action = {
  name: 'solve',
  description: 'solve the linear system Ay = b',
  vectorHelp: 'b, in any format; each column is a vector (default: ones)',
  defaultVectors: ['ones'],
  examples: ['A.mtx --vector b.txt', 'A.mtx --method gmres:restart=100 --preconditioner ilu --out y.mtx'],
  run(matrix, vectors, flags) {
    // The flags that this command does not have are undefined.
    const options: SolveOptions = Object.fromEntries(Object.entries(flags).filter(([, value]) => value !== undefined));
    return solve(matrix, vectorOrBlock(vectors.flat()), options);
  },
};

export function addSolve(program: Command): void {
  const command = program
    .command(action.name)
    .description(action.description)
    .option('--vector <file>', action.vectorHelp, repeatedArgument)
    .option('--method <name>', 'auto (default), direct, cg, minres, gmres, or name:parameter=value,...', methodArgument)
    .option('--preconditioner <name>', 'auto (default), none, jacobi or ilu')
    .option(
      '--control <name>',
      'what the tolerance is on: error (default), residual, or entrywise for the error of each entry',
    )
    .option('--rtol <number>', 'tolerance relative to the norm of the result (default: 1e-10)', numberArgument)
    .option('--atol <number>', 'absolute tolerance (default: 0)', numberArgument);
  addRunFlags(command, action);
}
