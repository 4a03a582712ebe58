import { type Command, InvalidArgumentError } from 'commander';
import { type FunctionOptions, funmv, type MatrixFunction } from '../../index.js';
import { addAction, vectorOrBlock } from '../action.js';
import { numberArgument } from '../arguments.js';

/** A name, or form:number. The library checks both. */
function functionArgument(text: string): MatrixFunction {
  const [form, value, ...rest] = text.split(/[:=]/);
  if (rest.length > 0 || (value === undefined && ['power', 'phi', 'smooth'].includes(form)))
    throw new InvalidArgumentError('Write a name, power:NUMBER or phi:INTEGER.');
  return (value === undefined ? form : { [form]: numberArgument(value) }) as MatrixFunction;
}

export function addFunmv(program: Command): void {
  addAction(program, {
    name: 'funmv',
    description: 'compute f(tA)v',
    vectorHelp: 'v, in any format; each column is a vector (default: ones)',
    methods: 'chebyshev, lanczos, arnoldi, restarted, multishift, shift-invert, extended, rational, partial-fractions',
    defaultVectors: ['ones'],
    examples: [
      'A.mtx --function invsqrt',
      'A.mtx -f power:0.3 --vector v.txt',
      'A.mtx -f log --method extended:pole=blaschke',
    ],
    run(matrix, vectors, flags) {
      const { function: f, ...options } = flags as FunctionOptions & { function: MatrixFunction };
      return funmv(matrix, vectorOrBlock(vectors.flat()), f, options);
    },
  }).requiredOption(
    '-f, --function <f>',
    'sqrt, invsqrt, log, sign, exp, cos, sin, sinc, expsqrt, tanhsqrt, invphi1, power:NUMBER, phi:INTEGER or smooth:INTEGER',
    functionArgument,
  );
}
