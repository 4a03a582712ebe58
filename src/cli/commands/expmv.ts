import type { Command } from 'commander';
import { expmv } from '../../index.js';
import { addAction, CONTROL_FLAG, vectorOrBlock } from '../action.js';

export function addExpmv(program: Command): void {
  addAction(program, {
    name: 'expmv',
    description: 'compute exp(tA)v',
    vectorHelp: 'v, in any format; each column is a vector (default: ones)',
    defaultVectors: ['ones'],
    examples: ['A.mtx --t -0.5', 'H.mtx.gz --vector psi.txt --t -20i --out y.mtx', 'A.mtx --times 0.1,1,10 --json'],
    run: (matrix, vectors, options) => expmv(matrix, vectorOrBlock(vectors.flat()), options),
  })
    .option(...CONTROL_FLAG)
    .option('--markov', 'check that A is a generator whose columns sum to 0, and give a true distribution');
}
