import type { Command } from 'commander';
import { formatBytes } from '../../core/numbers.js';
import { type Csr, csrBytes } from '../../linalg/sparse/csr.js';
import { csrOf } from '../../linalg/sparse/sparse-matrix.js';
import { type MatrixFacts, matrixFacts } from '../facts.js';
import { addMatrixArgument, type GraphFlags, readAnyMatrix, STANDARD_STREAM, withFile } from '../input.js';
import { checkPlotPath, writeOutput } from '../output.js';
import { patternChart } from '../plot/charts.js';
import { shortNumber } from '../plot/frame.js';

type Flags = GraphFlags & { readonly json?: boolean; readonly plot?: string };

export function addInfo(program: Command): void {
  addMatrixArgument(program.command('info').description('describe a matrix'))
    .option('--json', 'print the facts as JSON')
    .option('--plot <file>', 'draw the pattern of the entries in this .svg file')
    .addHelpText('after', '\nExamples:\n  phikit info A.npz\n  phikit info edges.csv --laplacian --plot pattern.svg')
    .action((path: string, flags: Flags) => {
      if (flags.plot !== undefined) checkPlotPath(flags.plot);
      const { matrix, format } = withFile(path, (contents, variable) =>
        readAnyMatrix(contents, variable, flags, 'square'),
      );
      const csr = csrOf(matrix);
      const facts = matrixFacts(csr);
      const name = format.replace(/^an? /, '');
      if (flags.plot !== undefined)
        writeOutput(flags.plot, [patternChart(`${matrix.shape.join('×')}, ${matrix.nnz} entries`, csr)]);
      writeOutput(
        STANDARD_STREAM,
        flags.json ? [`${JSON.stringify({ format: name, ...facts })}\n`] : linesOf(name, facts, csr),
      );
    });
}

function linesOf(format: string, facts: MatrixFacts, csr: Csr): string[] {
  const { shape, field, nnz, rowLengths, bandwidth, norms, square } = facts;
  const interval = (range: readonly number[]): string => `[${range.map((x) => shortNumber(x)).join(', ')}]`;
  const rows = [
    ['format', format],
    ['size', `${shape.join('×')}, ${field}`],
    ['entries', `${nnz}, from ${rowLengths[0]} to ${rowLengths[1]} a row`],
    ['memory', formatBytes(csrBytes(shape[0], nnz, csr.im !== undefined))],
    ['bandwidth', `${bandwidth.lower} below the diagonal, ${bandwidth.upper} above`],
    ['norms', `‖A‖₁ = ${shortNumber(norms.one)}, ‖A‖∞ = ${shortNumber(norms.infinity)}`],
  ];
  if (square) {
    const { symmetry, eigenvalues, zeroSums } = square;
    rows.push(
      ['symmetry', symmetry],
      ['eigenvalues', `within ${interval(eigenvalues.re)} + i${interval(eigenvalues.im)}`],
    );
    if (zeroSums.length > 0) rows.push(['zero sums', zeroSums.join(' and ')]);
  }
  return rows.map(([label, text]) => `${label.padEnd(13)}${text}\n`);
}
