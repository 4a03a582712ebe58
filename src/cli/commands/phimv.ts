import type { Command } from 'commander';
import { phimv } from '../../index.js';
import { addAction, CONTROL_FLAG, vectorOrBlock } from '../action.js';

export function addPhimv(program: Command): void {
  addAction(program, {
    name: 'phimv',
    description: 'compute exp(tA)b0 + t φ1(tA)b1 + … + t^p φp(tA)bp',
    vectorHelp:
      'one file with the columns b0 … bp, or repeated for each in turn; the words ones and zeros stand in for a ' +
      'file (default: b0 = b1 = ones)',
    defaultVectors: ['ones', 'ones'],
    examples: ['A.mtx --vector u0.txt --vector source.txt --t 0.1', 'A.mtx --vector zeros --vector ones'],
    run: (matrix, vectors, options) =>
      phimv(matrix, vectors.length === 1 ? vectors[0] : vectors.map(vectorOrBlock), options),
  }).option(...CONTROL_FLAG);
}
