// What the commands for f(tA)v share: their flags, and the way from files to a report.
import { type Command, Option } from 'commander';
import { type ActionOptions, configure, type SparseMatrix } from '../index.js';
import type { Column } from '../io/entries.js';
import { formatScalar } from '../io/literals.js';
import { methodArgument, numberArgument, repeatedArgument, scalarArgument, scalarListArgument } from './arguments.js';
import { addMatrixArgument, type GraphFlags, loadProblem, STANDARD_STREAM } from './input.js';
import { checkPlotPath, checkResultPath, writeOutput } from './output.js';
import { curveChart, spectrumChart } from './plot/charts.js';
import { withProgressBar } from './progress.js';
import { columnsOf, printReport, type Report, type ReportFlags } from './report.js';

export interface Action {
  readonly name: string;
  readonly description: string;
  /** The help for --vector. */
  readonly vectorHelp: string;
  /** The names for --method, if they are not those of the exponential. */
  readonly methods?: string;
  /** What stands in for --vector when it is not given. */
  readonly defaultVectors: readonly string[];
  readonly isRectangular?: boolean;
  /** Whether `y` holds eigenvalues, and not an entry for each column of the matrix. */
  givesEigenvalues?(options: object): boolean;
  readonly examples: readonly string[];
  /** `vectors` has the columns of each --vector in turn. */
  run(matrix: SparseMatrix, vectors: Column[][], options: ActionOptions): Report;
}

/** The flags that remain after these are the library's options, under the same names. */
type Flags = Omit<ActionOptions, 'mass'> &
  GraphFlags &
  Partial<Pick<ReportFlags, 'out' | 'json'>> & {
    readonly plot?: string;
    readonly vector?: string[];
    readonly mass?: string;
    readonly threads?: number;
  };

export function addAction(program: Command, action: Action): Command {
  const command = program
    .command(action.name)
    .description(action.description)
    .option('--vector <file>', action.vectorHelp, repeatedArgument);
  const names = action.methods ?? 'krylov, chebyshev, leja, shift-invert, rational, contour, dense';
  const methods = `auto (default), ${names}, or name:parameter=value,...`;
  return addRunFlags(addProblemFlags(command).option('--method <name>', methods, methodArgument), action);
}

export const CONTROL_FLAG = [
  '--control <name>',
  'what the tolerance is on: norm (default), or entrywise for each entry',
] as const;

/** The times, the mass and the tolerance. */
export function addProblemFlags(command: Command): Command {
  return command
    .option('-t, --t <time>', 'real or complex time, such as -0.5, -20i or 1+2i (default: 1)', scalarArgument)
    .addOption(
      new Option('--times <list>', 'times with commas between; a column for each')
        .argParser(scalarListArgument)
        .conflicts('t'),
    )
    .option('--mass <file>', "the matrix M of M u' = Au, as a matrix file")
    .option('--rtol <number>', 'tolerance relative to the norm of the result (default: 1e-10)', numberArgument)
    .option('--atol <number>', 'absolute tolerance (default: 0)', numberArgument);
}

/** The flags of every command that computes. */
export function addOutputFlags(command: Command): Command {
  return command
    .option('--time-limit <seconds>', 'give up after this long', numberArgument)
    .option('--threads <count>', 'threads to use; the result is the same for any count', numberArgument)
    .option(
      '-o, --out <file>',
      'write the values here: .npy, .npz, .mtx, .csv, .tsv, .json or plain text, gzipped with .gz',
    )
    .option('--json', 'print the result as JSON')
    .option('--plot <file>', 'draw the result in this .svg file');
}

/** The matrix, the limits and the output, and then the action itself. */
export function addRunFlags(command: Command, action: Action): Command {
  return addOutputFlags(addMatrixArgument(command))
    .option('--max-products <count>', 'give up after this many products with the matrix', numberArgument)
    .addHelpText('after', `\nExamples:\n${action.examples.map((line) => `  phikit ${action.name} ${line}`).join('\n')}`)
    .action((matrixPath: string, flags: Flags) => runAction(action, matrixPath, flags));
}

/** A lone vector as itself and several as a block, so that the result nests no deeper than the input asks. */
export function vectorOrBlock(columns: Column[]): Column | Column[] {
  return columns.length === 1 ? columns[0] : columns;
}

function runAction(action: Action, matrixPath: string, flags: Flags): void {
  const { vector = action.defaultVectors, mass: massPath, edges, directed, laplacian, ...others } = flags;
  const { out = STANDARD_STREAM, json, plot, threads, ...options } = others;
  if (threads !== undefined) configure({ threads });
  checkResultPath(out);
  if (plot !== undefined) checkPlotPath(plot);
  const files = { vectors: vector, mass: massPath, isRectangular: action.isRectangular, edges, directed, laplacian };
  const { matrix, nodes, vectors, mass } = loadProblem(matrixPath, files);
  const start = performance.now();
  const report = withProgressBar((onProgress) => action.run(matrix, vectors, { ...options, mass, onProgress }));
  const seconds = (performance.now() - start) / 1000;
  const columns = columnsOf(report.y);
  const isSpectrum = action.givesEigenvalues?.(options);
  const headings = isSpectrum ? ['eigenvalue'] : headingsOf(columns.length, options.times);
  if (plot !== undefined) {
    const title = `${action.name} ${matrixPath}`;
    writeOutput(plot, [
      isSpectrum ? spectrumChart(title, columns[0]) : curveChart({ title, columns, labels: headings }),
    ]);
  }
  printReport(report, seconds, { out, json, headings, nodes: isSpectrum ? undefined : nodes });
}

/** Every vector at the first time, then every vector at the second. */
function headingsOf(count: number, times: ActionOptions['times']): string[] {
  const width = count / (times?.length ?? 1);
  return Array.from({ length: count }, (_, k) => {
    const name = width > 1 ? `y${(k % width) + 1}` : 'y';
    return times ? `${name}(t=${formatScalar(times[Math.floor(k / width)])})` : name;
  });
}
