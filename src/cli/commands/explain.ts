import type { Command } from 'commander';
import { type Explanation, explain } from '../../calls/exp/explain.js';
import type { ActionOptions } from '../../index.js';
import { addProblemFlags } from '../action.js';
import { addMatrixArgument, type GraphFlags, loadProblem, STANDARD_STREAM } from '../input.js';
import { writeOutput } from '../output.js';

type Flags = Omit<ActionOptions, 'mass'> & GraphFlags & { readonly mass?: string; readonly json?: boolean };

export function addExplain(program: Command): void {
  const command = program
    .command('explain')
    .description('show what each method would cost for exp(tA)v, without solving');
  addProblemFlags(addMatrixArgument(command))
    .option('--json', 'print the estimates as JSON')
    .addHelpText('after', '\nExample:\n  phikit explain A.mtx --t 0.1')
    .action((path: string, { json, mass: massPath, edges, directed, laplacian, ...options }: Flags) => {
      const { matrix, mass } = loadProblem(path, { mass: massPath, edges, directed, laplacian });
      const explanation = explain(matrix, { ...options, mass });
      writeOutput(
        STANDARD_STREAM,
        json ? [`${JSON.stringify(explanation)}\n`] : linesOf(explanation).map((line) => `${line}\n`),
      );
    });
}

function linesOf({ size, symmetry, field, normOfTA, method, reason, forecasts }: Explanation): string[] {
  const short = (x: number | undefined): string =>
    x === undefined ? '' : String(Number(x.toPrecision(2))).replace(/^\d{7,}$/, () => x.toExponential(1));
  const rows = forecasts.map(({ method: name, nanoseconds, products, solves, factorizations, remark }) => [
    name,
    nanoseconds < Infinity ? short(nanoseconds / 1e9) : '-',
    ...[products, solves, factorizations].map(short),
    remark,
  ]);
  const table = [['method', 'seconds', 'products', 'solves', 'factorizations', ''], ...rows];
  const widths = table[0].map((_, k) => Math.max(...table.map((row) => row[k].length)));
  return [
    `A is ${size}×${size} and ${symmetry}, and ‖tA‖ is about ${short(normOfTA)}.`,
    `Its field of values lies within [${field.re.map(short).join(', ')}] + i[${field.im.map(short).join(', ')}].`,
    '',
    ...table.map((row) =>
      row
        .map((cell, k) => cell.padEnd(widths[k]))
        .join('  ')
        .trimEnd(),
    ),
    '',
    `${method}: ${reason}`,
  ];
}
